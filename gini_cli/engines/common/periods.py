"""What both engines say about periods, and about the rows in them that have no outcome yet."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gini_cli.columns.selection import Selection
from gini_cli.engines.common import month_numbers, spelling
from gini_cli.engines.common.segments import Labels
from gini_cli.engines.protocol import LoadSummary, PeriodSummary
from gini_cli.notices import Effect, Notice

#: The column that is true in the rows that are scored. The others count only in the PSI.
HAS_OUTCOME = "has_outcome"


def summaries(labels: Labels, counts: Sequence[tuple[int, int]]) -> tuple[PeriodSummary, ...]:
    """`counts` has each period's number of rows, and how many of those have an outcome."""
    periods = []
    for keys, (rows, with_outcome) in zip(labels, counts, strict=True):
        periods.append(
            PeriodSummary(tuple(map(str, keys.values())), with_outcome, rows - with_outcome)
        )
    return tuple(periods)


def declared_orders(
    selection: Selection, categories: Mapping[str, Sequence[str]]
) -> tuple[tuple[str, ...], ...]:
    """Returns, for each column of periods, its bands or its ordered categories, or nothing."""
    orders = []
    for alias in selection.periods:
        segmenting = selection.segmentings[alias]
        keys = categories.get(alias, ())
        if segmenting.cuts:
            keys = [str(segmenting.label(band)) for band in range(len(segmenting.cuts) + 1)]
        orders.append(tuple(keys))
    return tuple(orders)


def lookalike_notices(by: Mapping[str, str], labels: Labels, option: str) -> list[Notice]:
    """Warns of keys that are nearly the same, in any of the columns of segments or of periods."""
    # Each segment's figure is right as shown, but a period or a fold would lack some of its rows.
    effect = Effect.STRICT if option in ("--by", "--factor") else Effect.STOP
    notices = []
    for name in by.values():
        column = [keys[name] for keys in labels]
        notices += spelling.lookalike_notice(name, column)
        # A text file too may have been written from numbers.
        notices += month_numbers.notices(name, set(filter(None, column)), are_numbers=True)
    return [replace(notice, effect=effect) for notice in notices]


def scored_periods(loaded: LoadSummary) -> list[int]:
    """Returns the indices of the periods that have rows with an outcome."""
    return [index for index, period in enumerate(loaded.periods) if period.rows_with_outcome]


def with_outcomes_only(loaded: LoadSummary) -> LoadSummary:
    """Counts just the rows that are scored."""
    return replace(loaded, rows=sum(period.rows_with_outcome for period in loaded.periods))


def narrowed(loaded: LoadSummary, periods: Sequence[int], segments: Sequence[int]) -> LoadSummary:
    """Describes the rows of some periods, which are in just these segments."""
    kept = []
    for index, period in enumerate(loaded.periods):
        rows = period.rows_with_outcome if index in periods else 0
        kept.append(PeriodSummary(period.keys, rows, rows_without_outcome=0))
    return replace(
        loaded,
        periods=tuple(kept),
        rows=sum(period.rows_with_outcome for period in kept),
        segments=tuple(loaded.segments[index] for index in segments),
    )


def as_population(loaded: LoadSummary) -> LoadSummary:
    """Describes all the rows, as if each had an outcome."""
    periods = []
    for period in loaded.periods:
        rows = period.rows_with_outcome + period.rows_without_outcome
        periods.append(PeriodSummary(period.keys, rows, rows_without_outcome=0))
    all_rows = sum(period.rows_with_outcome for period in periods)
    return replace(loaded, periods=tuple(periods), rows=all_rows, segments=())
