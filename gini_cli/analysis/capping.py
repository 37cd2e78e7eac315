"""What --cap did to the rows."""

from typing import NamedTuple

from gini_cli.analysis.rounding import rounded, significant
from gini_cli.score.protocol import Engine
from gini_cli.score.terms import OBS, UNCAPPED_OBS, W, count_where, sum_of, weighted_sum


class CapEffect(NamedTuple):
    """Both figures are None without a cap."""

    rows: float | None  # those that the cap lowered; under --counts, their weight
    share: float | None  # of the uncapped Σw·y that it took off; None unless that is positive


def cap_effect(engine: Engine) -> CapEffect:
    """Returns the effect on the rows of `engine.whole`. It takes a pass only if there is a cap."""
    options, totals = engine.loaded.options, engine.whole.totals[0]
    if options.cap is None:
        return CapEffect(None, None)
    is_capped = f"{UNCAPPED_OBS} > {OBS}"
    [sums] = engine.whole.sums(
        {
            "lines": count_where(is_capped),
            "weight": sum_of(f"CASE WHEN {is_capped} THEN {W} ELSE 0 END"),
            "excess": weighted_sum(f"{UNCAPPED_OBS} - {OBS}"),
        }
    )

    rows = sums["lines"]
    if options.counts:
        rows = significant(sums["weight"] / totals.weight_scale)
        if rows is not None and rows.is_integer():
            rows = int(rows)
    uncapped_total = totals.response / totals.obs_scale + sums["excess"]
    if uncapped_total <= 0:
        return CapEffect(rows, None)
    return CapEffect(rows, significant(rounded(sums["excess"] / uncapped_total)))
