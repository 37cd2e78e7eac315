"""A response with only a few values: how often each occurs, and whether two are just labels."""

from collections.abc import Iterator
from typing import NamedTuple

from gini_cli.columns.selection import RESPONSE
from gini_cli.errors import quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.phrasing import flag
from gini_cli.score.protocol import FEW_VALUES, RECOMPUTATION_NOISE, Engine
from gini_cli.score.terms import OBS, Term, W, count_where, maximum, minimum, number, sum_of

# Two values that are fewer margins apart than this are compared exactly.
_FEWEST_MARGINS_APART = 1e6
_HIGHEST_LABEL = 9
_AGREEING_SHARE = 0.1  # of the actual total, within which a model predicts the values as amounts


class _RangeTests(NamedTuple):
    """Conditions on the response, for two of its values."""

    at_low: str
    between: str
    at_high: str


def _range_tests(engine: Engine, low: float, high: float) -> _RangeTests:
    """A database may compute the two values anew, so there each has a margin for its last bits."""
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
    return _RangeTests(is_at(low), f"{OBS} > {above_low} AND {OBS} < {below_high}", is_at(high))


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
    tests = _range_tests(engine, totals.lowest, totals.highest)
    events, in_between = rows_where(engine, tests.at_high), count_where(tests.between)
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


def on_labels(engine: Engine) -> Iterator[Notice]:
    """Doubts a response such as 1 and 2, for a result that depends on the response's level."""
    remedy = advice_for_labels(engine)
    if remedy is None:
        return
    totals = engine.whole.totals[0]
    yield Notice(
        Code.LABELS_AS_AMOUNTS,
        f"{quoted(engine.loaded.options.obs)} has only the values {as_typed(totals.lowest)} and "
        f"{as_typed(totals.highest)}, and they are read as amounts. That leaves the Gini score "
        f"alone, but changes lifts, curves, deviances, calibration and minimax indices. {remedy}",
        Effect.STRICT if _may_be_amounts(engine) else Effect.STOP,
    )


def _may_be_amounts(engine: Engine) -> bool:
    """Tells whether the two values are unlike class labels, or a model predicts them as amounts.

    Among the policies with a claim, the claim count may be just 1 or 2.
    """
    totals, columns = engine.whole.totals[0], engine.sample_stats.columns
    ends = (totals.lowest, totals.highest)
    if not all(float(end).is_integer() and abs(end) <= _HIGHEST_LABEL for end in ends):
        return True
    actual = columns[RESPONSE].as_rate
    return totals.lowest > 0 and any(
        abs(columns[model].as_rate - actual) < _AGREEING_SHARE * actual
        for model in engine.loaded.models
    )


def advice_for_labels(engine: Engine) -> str | None:
    """Returns the advice for a response of two values whose lower one is not 0, or else None."""
    totals = engine.whole.totals[0]
    # A total was declared to be an amount, and two rows cannot have more than two values.
    if totals.lowest == 0 or engine.loaded.options.obs_total or totals.rows <= 2:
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


def as_typed(value: float) -> str:
    """Returns a number as a user would type it: in full, and without a final ".0"."""
    return repr(float(value)).removesuffix(".0")
