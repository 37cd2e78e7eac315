"""The default reference: the first period, and those after it that it needs for enough events."""

from dataclasses import replace

from gini_cli.analysis.periods.timeline import Timeline
from gini_cli.score.protocol import Engine
from gini_cli.score.terms import OBS, W, count_where, number, sum_of

#: Against a reference with fewer events, even a collapse is seldom significant.
FEWEST_EVENTS = 20


def with_enough_events(engine: Engine, times: Timeline) -> tuple[Timeline, bool]:
    """Pools the first periods, short of the one that is judged, until they have enough events.

    Also returns whether they then have enough.
    """
    events = _events_by_period(engine, times)
    judged = times.latest_with_outcomes
    start = times.in_order.index(times.reference[0])
    end = start if judged is None else times.in_order.index(judged)
    reference = list(times.reference)
    total = events.get(reference[0], 0)
    for period in times.in_order[start + 1 : end]:
        if total >= FEWEST_EVENTS:
            break
        reference.append(period)
        total += events.get(period, 0)
    return replace(times, reference=reference), total >= FEWEST_EVENTS


def _events_by_period(engine: Engine, times: Timeline) -> dict[int, float]:
    """Counts the rows with a claim or a default, or those without if they are the rarer."""
    by_period, counts = engine.by_period, engine.loaded.options.counts
    lowest = min(totals.lowest for totals in by_period.totals)
    highest = max(totals.highest for totals in by_period.totals)
    no_claim = 0.0 if lowest < 0 < highest else lowest  # a recovery does not make 0 a claim
    sides = {"above": f"{OBS} > {number(no_claim)}", "below": f"{OBS} < {number(highest)}"}
    terms = {
        side: sum_of(f"CASE WHEN {test} THEN {W} ELSE 0 END") if counts else count_where(test)
        for side, test in sides.items()
    }
    events = {}
    for period, sums in zip(sorted(times.with_outcomes), by_period.sums(terms), strict=True):
        scale = by_period.totals[sums.group].weight_scale if counts else 1
        events[period] = min(sums["above"], sums["below"]) / scale
    return events
