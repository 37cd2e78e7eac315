"""What every result says about its data and its response, and what commands require of that."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

from gini_cli.addresses import sql_without_secrets
from gini_cli.analysis.rounding import rounded, significant
from gini_cli.columns.selection import RESPONSE
from gini_cli.errors import GiniError, flag_with_text, quoted
from gini_cli.notices import Notice, screened
from gini_cli.phrasing import flag, worded
from gini_cli.results import DataSummary, Segment, ValueCount
from gini_cli.score.protocol import FEW_VALUES, RECOMPUTATION_NOISE, Engine, LoadSummary, Totals
from gini_cli.score.terms import (
    OBS,
    UNCAPPED_OBS,
    Term,
    W,
    count_where,
    maximum,
    minimum,
    number,
    sum_of,
    weighted_sum,
)

if TYPE_CHECKING:
    from gini_cli.results.monitoring import SavedSegment

# Equal rates can come out this far apart when each is a total divided by a weight.
_DIVISION_NOISE = 1e-15
# Two values that are fewer margins apart than this are compared exactly.
_FEWEST_MARGINS_APART = 1e6


def summarise(engine: Engine, notices: Iterable[Notice]) -> DataSummary:
    """Returns the fields that every result has, with the engine's notices before these."""
    loaded, totals = engine.loaded, engine.whole.totals[0]
    options = loaded.options
    kept = screened([*loaded.notices, *notices], strict=options.strict, allow=options.allow)
    events = _as_count(count_events(engine))
    rows_capped, share_capped = cap_effect(engine)
    return DataSummary(
        inputs=loaded.inputs,
        engine=loaded.engine,
        table=options.table,
        query=sql_without_secrets(options.query) if options.query else options.query,
        obs=options.obs,
        weight=options.weight,
        obs_total=options.obs_total,
        counts=options.counts,
        positive=one_or_several(options.positive_labels),
        order=None if options.order is None else tuple(options.order),
        where=loaded.where,
        filters=tuple(options.filters),
        joins=loaded.joins,
        claims=None if options.claims is None else loaded.joins[-1].input,
        model_from=options.model_from,
        delta_version=next(iter(loaded.delta_versions.values()), None),
        delta_versions=loaded.delta_versions or None,
        rows=loaded.rows,
        rows_dropped=loaded.rows_dropped,
        rows_unscored={name: rows for name, rows in loaded.rows_unscored.items() if rows} or None,
        rows_without_outcome=sum(period.rows_without_outcome for period in loaded.periods),
        total_weight=significant(totals.total_weight),
        mean_obs=significant(totals.mean_obs),
        total_obs=significant(totals.mean_obs * totals.total_weight),
        events=events,
        obs_counts=_value_counts(engine) if events is None else (),
        cap=options.cap,
        rows_capped=rows_capped,
        share_capped=share_capped,
    ).with_notices(kept)


def one_or_several(values: Sequence[str]) -> str | tuple[str, ...] | None:
    """Returns the values of a repeatable flag as the JSON has them."""
    distinct = tuple(dict.fromkeys(values))
    if len(distinct) == 1:
        return distinct[0]
    return distinct or None


def segment_name(segment: "Segment | SavedSegment") -> str:
    """Returns a segment's values for a message, with any value label in place of its code."""
    keys = segment.by | (segment.by_labels or {})
    return ", ".join(key or "(empty)" for key in keys.values())


def located(where: str, notices: Iterable[Notice]) -> list[Notice]:
    """Says which period or which result these notices are about."""
    return [replace(notice, text=f"In {where}: {notice.text}") for notice in notices]


def as_typed(value: float) -> str:
    """Returns a number as a user would type it: in full, and without a final ".0"."""
    return repr(float(value)).removesuffix(".0")


def rows_where(engine: Engine, condition: str) -> Term:
    """Asks for the number of rows that meet the condition, or under --counts for their weight."""
    if not engine.loaded.options.counts:
        return count_where(condition)
    weight = f"{W} / {number(engine.whole.totals[0].weight_scale)}"
    return sum_of(f"CASE WHEN {condition} THEN {weight} ELSE 0 END")


def count_events(engine: Engine) -> float | None:
    """Counts the rows with the higher of the response's two values, or under --counts their weight.

    Returns None unless the response has exactly two values.
    """
    totals = engine.whole.totals[0]
    # A third value in the sample saves a pass over the rows, unless a cap may have removed it.
    has_third_value = engine.loaded.options.cap is None and not engine.sample_stats.is_two_valued
    if has_third_value or totals.lowest == totals.highest:
        return None
    _, is_between, is_at_high = _range_tests(engine, totals.lowest, totals.highest)
    events, in_between = rows_where(engine, is_at_high), count_where(is_between)
    [sums] = engine.whole.sums({"events": events, "in_between": in_between})
    if sums["in_between"]:
        return None
    return float(sums["events"])


def count_values(engine: Engine) -> dict[float, float] | None:
    """Counts the rows with each value of the response, or under --counts their weight.

    The values are in rising order. Returns None if there are more than FEW_VALUES. Each pass over
    the rows works inwards: it counts two values, and finds the two ends of what lies between them.
    """
    # Many values in the sample save every pass, unless a cap may have merged them.
    if engine.loaded.options.cap is None and engine.sample_stats.has_many_values:
        return None
    totals = engine.whole.totals[0]
    low, high = totals.lowest, totals.highest
    counts = {}
    while True:
        is_at_low, is_between, is_at_high = _range_tests(engine, low, high)
        terms = {
            "at_low": rows_where(engine, is_at_low),
            "at_high": rows_where(engine, is_at_high),
            "between": rows_where(engine, is_between),
            "next_low": minimum(f"CASE WHEN {is_between} THEN {OBS} ELSE {number(high)} END"),
            "next_high": maximum(f"CASE WHEN {is_between} THEN {OBS} ELSE {number(low)} END"),
        }
        [sums] = engine.whole.sums(terms)
        counts[low], counts[high] = sums["at_low"], sums["at_high"]
        if not sums["between"]:
            break
        low, high = sums["next_low"], sums["next_high"]
        if len(counts) + len({low, high}) > FEW_VALUES:
            return None
        if low == high:
            counts[low] = sums["between"]
            break
    return dict(sorted(counts.items()))


def _range_tests(engine: Engine, low: float, high: float) -> tuple[str, str, str]:
    """Returns the conditions that the response is at `low`, between the two, and at `high`.

    A database may compute the two values anew, so there each has a margin for its last bits.
    """
    share = RECOMPUTATION_NOISE
    are_close = high - low < _FEWEST_MARGINS_APART * share * max(abs(low), abs(high))
    if engine.loaded.engine is None or are_close:
        share = 0.0

    def is_at(value: float) -> str:
        margin = share * abs(value)
        if not margin:
            return f"{OBS} = {number(value)}"
        return f"{OBS} >= {number(value - margin)} AND {OBS} <= {number(value + margin)}"

    above_low, below_high = number(low + share * abs(low)), number(high - share * abs(high))
    return is_at(low), f"{OBS} > {above_low} AND {OBS} < {below_high}", is_at(high)


def _value_counts(engine: Engine) -> tuple[ValueCount, ...]:
    """Counts each value of a response that is not two-valued, if it has three to five."""
    if is_constant(engine.whole.totals[0], engine.loaded):
        return ()
    entries = []
    for value, count in (count_values(engine) or {}).items():
        entries.append(ValueCount(value + 0.0, _as_count(count) or 0))  # the sum makes -0.0 into 0
    return tuple(entries)


def _as_count(count: float | None) -> float | None:
    """Rounds a number of rows, which under --counts is a sum of weights, to an int if it is one."""
    if count is None:
        return None
    rounded = significant(float(count))
    if rounded is not None and rounded.is_integer():
        return int(rounded)
    return rounded


class CapEffect(NamedTuple):
    """Both figures are None without a cap."""

    rows: float | None  # those that the cap lowered; under --counts, their weight
    share: float | None  # of the uncapped Σw·y that it took off; None unless that is positive


def cap_effect(engine: Engine) -> CapEffect:
    """Returns what --cap did to the rows. It takes a pass over them only if there is a cap."""
    if engine.loaded.options.cap is None:
        return CapEffect(None, None)
    rows = rows_where(engine, f"{UNCAPPED_OBS} > {OBS}")
    [sums] = engine.whole.sums({"rows": rows, "excess": weighted_sum(f"{UNCAPPED_OBS} - {OBS}")})
    totals = engine.whole.totals[0]
    uncapped_total = totals.response / totals.obs_scale + sums["excess"]
    share = rounded(sums["excess"] / uncapped_total) if uncapped_total > 0 else None
    return CapEffect(_as_count(sums["rows"]), significant(share))


def advice_for_labels(engine: Engine) -> str | None:
    """Returns the advice for a response of two values whose lower one is not 0, or else None."""
    totals = engine.whole.totals[0]
    # A total was declared to be an amount, and two rows cannot have more than two values.
    if totals.lowest == 0 or engine.loaded.options.is_total or totals.rows <= 2:
        return None
    given = engine.sample_stats.columns[RESPONSE]
    was_capped = engine.loaded.options.cap is not None and given.highest != totals.highest
    if was_capped or count_events(engine) is None:
        return None
    low, high = as_typed(totals.lowest), as_typed(totals.highest)
    return (
        f"If {high} marks the event, give {flag('--positive', high)}, and if {low} does, give "
        f"{flag('--positive', low)}."
    )


def is_constant(totals: Totals, loaded: LoadSummary) -> bool:
    """Tells whether a group's response is the same in every row."""
    is_quotient = loaded.options.obs_total or loaded.options.cap is not None
    noise = _DIVISION_NOISE if is_quotient else 0.0
    return math.isclose(totals.lowest, totals.highest, rel_tol=noise)


def require_varying_response(engine: Engine) -> None:
    totals, obs = engine.whole.totals[0], quoted(engine.loaded.options.obs)
    if not is_constant(totals, engine.loaded):
        return
    if cap_effect(engine).rows:
        raise GiniError(
            f"Under {flag('--cap')} the response {obs} is {totals.lowest:g} in every row, so the "
            "Gini score is undefined.",
            "Give a higher cap. It limits weight x response, in the response's own units.",
        )
    raise GiniError(
        f"The response {obs} is constant ({totals.lowest:g} in every row), so the Gini score is "
        "undefined.",
        worded(
            f"Check {flag('--obs')} and the rows that you selected.",
            metric="Check that it has both claims and none.",
        ),
    )


def require_two_values(engine: Engine, option: str) -> None:
    """Raises GiniError unless the response has two values, as `option` needs."""
    if count_events(engine) is not None:
        return
    needs, obs = f"{option} needs a response of two values", quoted(engine.loaded.options.obs)
    if engine.sample_stats.is_two_valued and cap_effect(engine).rows:
        raise GiniError(f"{needs}, and {flag('--cap')} gives {obs} more.", "Leave one of them out.")
    raise GiniError(f"{needs}, such as default or not, and {obs} has more.", "Leave it out.")


def require_positive_total(engine: Engine) -> None:
    totals = engine.whole.totals[0]
    if not totals.is_positive:
        command = worded("gini score", python="gini_cli.score()")
        remedy = f"{command} still works, since the score does not depend on the total."
        if totals.lowest == totals.highest == 0:
            command = worded("gini calibration", python="gini_cli.calibration()")
            remedy = f"It is 0 in every row, so only the level can be judged, with {command}."
        raise GiniError(
            f"The total of {quoted(engine.loaded.options.obs)} is not positive, so it has no "
            "shares to draw.",
            advice_for_labels(engine) or remedy,
        )


def require_several_clusters(column: str | None, clusters: int | None) -> None:
    if clusters == 1:
        raise GiniError(
            f"{flag_with_text('--cluster', column)} has one value, and one cluster shows no "
            "variation.",
            f"Name a column such as the policy or the obligor, or leave {flag('--cluster')} out.",
        )
