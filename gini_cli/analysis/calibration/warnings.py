"""What can make a verdict on the level wrong: other units, large claims, or too few clusters."""

from collections.abc import Iterator, Mapping, Sequence

from gini_cli.analysis import large_claims, reliability
from gini_cli.analysis.capping import cap_effect
from gini_cli.analysis.rounding import rounded
from gini_cli.engines.protocol import Engine
from gini_cli.engines.terms import SCALED_OBS, W, square, sum_of, weighted_sum
from gini_cli.errors import listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import flag, switch
from gini_cli.results.calibration import ModelCalibration

# A model may be in other units if it is off by the first factor, and surely by the second.
_OTHER_UNITS_FACTOR = 5
_SURELY_FACTOR = 2


def on_passed_over(reasons: Mapping[str, str]) -> Iterator[Notice]:
    for name, reason in reasons.items():
        yield Notice(
            Code.NOT_A_MEAN,
            f"{quoted(name)} {reason}, so it has no level to judge and is passed over. Give "
            "predicted means in its place, such as each grade's probability of default.",
        )


def on_units(models: Sequence[ModelCalibration]) -> Iterator[Notice]:
    for model in models:
        whole = model.whole
        # A total of 0 is the same in any unit.
        if not whole.ratio or whole.ci_low is None or whole.ci_high is None:
            continue
        is_far_above = whole.ratio > _OTHER_UNITS_FACTOR and whole.ci_low > _SURELY_FACTOR
        is_far_below = whole.ratio < 1 / _OTHER_UNITS_FACTOR and whole.ci_high < 1 / _SURELY_FACTOR
        if is_far_above or is_far_below:
            yield Notice(
                Code.UNITS,
                f"The actual total is {whole.ratio:.3g} times what {quoted(model.name)} expects, "
                "so they may be in different units, as a claim frequency and losses are, or a "
                "percentage and a share. Correct that. If it is proportional to the mean, as "
                "points on a scorecard are not, " + switch("--rebase") + " judges its shape alone.",
            )


def on_cap(engine: Engine, models: Sequence[ModelCalibration]) -> Iterator[Notice]:
    """Warns if a model is called too high against losses that --cap has lowered."""
    too_high = []
    for model in models:
        if model.rebased_by is None and any(group.verdict == "too high" for group in model.groups):
            too_high.append(model.name)
    if too_high and cap_effect(engine).rows:
        yield Notice(
            Code.CAPPED_LEVEL,
            flag("--cap") + f" lowers the actual amounts and not the predictions, so "
            f"{listed(too_high)} may be too high only for that reason. For a model of uncapped "
            "losses, give " + switch("--rebase") + " to judge its shape alone.",
        )


def on_large_claims(engine: Engine) -> Iterator[Notice]:
    """Warns if (Σx²)²/Σx⁴ is small for x = w·y: so few rows carry the variance of the total."""
    counts = engine.loaded.options.counts
    amount = SCALED_OBS if counts else f"{W} * {SCALED_OBS}"
    add_up = weighted_sum if counts else sum_of
    [sums] = engine.whole.sums(
        {"squares": add_up(square(amount)), "fourth powers": add_up(square(square(amount)))}
    )
    if sums["fourth powers"] == 0:
        return
    carrying_rows = sums["squares"] ** 2 / sums["fourth powers"]
    if counts:
        carrying_rows /= engine.whole.totals[0].weight_scale
    if rounded(carrying_rows) < large_claims.FEWEST_LARGE_UNITS:
        [largest] = large_claims.largest_rows(engine.whole, counts=counts)
        notice = large_claims.on_whole(largest, "row", "the intervals and verdicts")
        advice = " With " + flag("--cap") + ", also give " + switch("--rebase") + "."
        yield Notice(notice.code, notice.text + advice)


def on_clusters(cluster: str | None, clusters: int | None) -> Iterator[Notice]:
    if cluster is not None and clusters is not None and clusters < reliability.FEWEST_CLUSTERS:
        yield Notice(
            Code.FEW_CLUSTERS,
            f"Column {quoted(cluster)} has only {clusters} clusters, and under "
            f"{reliability.FEWEST_CLUSTERS} the intervals are rough. Check that "
            + flag("--cluster")
            + " names the policy or the obligor; for a table of its values, use "
            + flag("--by")
            + ".",
        )
