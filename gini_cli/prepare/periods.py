"""What both engines say about periods, and about the rows in them that count only in the PSI."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from gini_cli.columns.selection import WEIGHT, Model, Selection
from gini_cli.notices import Effect, Notice
from gini_cli.prepare.segments import Labels
from gini_cli.score.protocol import LoadSummary, PeriodSummary
from gini_cli.values import spelling, timestamps

# Where some rows of the periods cannot be scored, they are kept with these two columns.
HAS_OUTCOME = "has_outcome"
IS_DROPPED = "is_dropped"  # by --missing drop, and so only from the scores
#: The tests for the rows that are scored and for those that the PSI counts, in every engine's SQL.
IS_SCORED = f"{HAS_OUTCOME} AND NOT {IS_DROPPED}"
IS_IN_POPULATION = f"{WEIGHT} IS NOT NULL"


def row_tests(models: Sequence[Model]) -> dict[str, str]:
    """Returns the test for each count that `summaries` needs where the rows have those columns."""
    tests = {
        "population": IS_IN_POPULATION,
        "scored": IS_SCORED,
        "without_outcome": f"{IS_IN_POPULATION} AND NOT {HAS_OUTCOME}",
        "dropped": IS_DROPPED,
    }
    for model in models:
        tests[f"has_{model.column}"] = f"{IS_IN_POPULATION} AND {model.column} IS NOT NULL"
        tests[f"lacks_{model.column}"] = (
            f"{IS_IN_POPULATION} AND {HAS_OUTCOME} AND {model.column} IS NULL"
        )
    return tests


def summaries(
    labels: Labels, counts: Sequence[Mapping[str, int]], models: Sequence[Model]
) -> tuple[PeriodSummary, ...]:
    """`counts` has each period's `all_rows`, and those of `row_tests` unless all are scored."""
    periods = []
    for keys, count in zip(labels, counts, strict=True):
        rows = count["all_rows"]
        predicted = {model.name: count.get(f"has_{model.column}", rows) for model in models}
        summary = PeriodSummary(
            keys=tuple(map(str, keys.values())),
            rows_with_outcome=count.get("scored", rows),
            rows_without_outcome=count.get("without_outcome", 0),
            population=count.get("population", rows),
            rows_dropped=count.get("dropped", 0),
            rows_predicted=predicted,
            rows_unscored={model.name: count.get(f"lacks_{model.column}", 0) for model in models},
            is_lost=count.get("dropped") == rows or not all(predicted.values()),
        )
        periods.append(summary)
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
        notices += timestamps.notices(name, set(filter(None, column)), are_numbers=True)
    return [replace(notice, effect=effect) for notice in notices]


def scored_only(loaded: LoadSummary, segments: Sequence[int]) -> LoadSummary:
    """Counts just the rows that are scored, which are in just these segments."""
    return replace(
        loaded,
        rows=sum(period.rows_with_outcome for period in loaded.periods),
        segments=tuple(loaded.segments[index] for index in segments),
    )


def narrowed(loaded: LoadSummary, periods: Sequence[int], segments: Sequence[int]) -> LoadSummary:
    """Describes the rows of some periods, which are in just these segments."""
    kept, dropped_elsewhere = [], 0
    for index, period in enumerate(loaded.periods):
        if index in periods:
            kept.append(period._replace(rows_without_outcome=0))
        else:
            kept.append(PeriodSummary(period.keys))
            dropped_elsewhere += period.rows_dropped
    rows_unscored = {
        model.name: sum(period.rows_unscored.get(model.name, 0) for period in kept)
        for model in loaded.models
    }
    in_periods = replace(
        loaded,
        periods=tuple(kept),
        rows_dropped=loaded.rows_dropped - dropped_elsewhere,
        rows_unscored=rows_unscored,
    )
    return scored_only(in_periods, segments)


def as_population(loaded: LoadSummary, model: Model | None) -> LoadSummary:
    """Describes all the rows, or all that this model predicts, as if each had an outcome."""
    periods = []
    for period in loaded.periods:
        rows = period.population if model is None else period.rows_predicted[model.name]
        periods.append(period._replace(rows_with_outcome=rows, rows_without_outcome=0))
    models = loaded.models if model is None else (model,)
    return scored_only(replace(loaded, periods=tuple(periods), models=models), segments=())


def predicts_all(loaded: LoadSummary) -> bool:
    """Tells whether every row of the population has every model's prediction."""
    return all(
        rows == period.population
        for period in loaded.periods
        for rows in period.rows_predicted.values()
    )
