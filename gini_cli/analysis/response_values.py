"""A response with only a few values: how often each occurs, and whether two are just labels."""

from collections.abc import Iterator

from gini_cli.columns.selection import RESPONSE
from gini_cli.engines.protocol import FEW_VALUES, Engine
from gini_cli.engines.terms import OBS, Term, W, count_where, maximum, minimum, number, sum_of
from gini_cli.errors import quoted
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import Phrase, flag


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
    lowest, highest = number(totals.lowest), number(totals.highest)
    events = rows_where(engine, f"{OBS} = {highest}")
    in_between = count_where(f"{OBS} > {lowest} AND {OBS} < {highest}")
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
        is_between = f"{OBS} > {number(low)} AND {OBS} < {number(high)}"
        terms = {
            "at_low": rows_where(engine, f"{OBS} = {number(low)}"),
            "at_high": rows_where(engine, f"{OBS} = {number(high)}"),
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
    """Warns of a response such as 1 and 2, for a result that depends on the response's level."""
    remedy = advice_for_labels(engine)
    if remedy is None:
        return
    totals = engine.whole.totals[0]
    yield Notice(
        Code.LABELS_AS_AMOUNTS,
        f"{quoted(engine.loaded.options.obs)} has only the values {as_typed(totals.lowest)} and "
        f"{as_typed(totals.highest)}, and they are read as amounts. That leaves the Gini score "
        "alone, but changes lifts, curves, deviances and minimax indices. " + remedy,
    )


def advice_for_labels(engine: Engine) -> Phrase | None:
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
        f"If {high} marks the event, give "
        + flag("--positive", high)
        + f", and if {low} does, give "
        + flag("--positive", low)
        + "."
    )


def as_typed(value: float) -> str:
    """Returns a number as a user would type it: in full, and without a final ".0"."""
    return repr(float(value)).removesuffix(".0")
