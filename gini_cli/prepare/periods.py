"""The periods of the rows, and the rows in them that count only in the PSI."""

from collections.abc import Mapping, Sequence

from gini_cli.columns.selection import OBS, WEIGHT, Model, Selection
from gini_cli.database.text import count_if, one_of, string
from gini_cli.phrasing import flag
from gini_cli.prepare.dataset import HAS_OUTCOME, IS_DROPPED, IS_IN_POPULATION, IS_SCORED, PERIOD
from gini_cli.prepare.rows import Rows
from gini_cli.prepare.segments import MOST_SEGMENTS, Labels, too_many
from gini_cli.score.protocol import LoadSummary, PeriodSummary

#: A missing weight counts too, since it is a fault and a weight of 0 is none.
HAS_WEIGHT = f"COALESCE({WEIGHT}, 1) <> 0"
_BETWEEN_KEYS = "\x1f"  # ASCII's separator of fields


def is_in_open_period(rows: Rows, periods: Mapping[str, str]) -> str:
    """Returns a test for the rows of the periods in which no row has an outcome."""
    if not periods:
        return "FALSE"
    aliases = list(periods)
    outcomes = rows.filter(HAS_WEIGHT).grouped(aliases, outcomes=f"COUNT({OBS})")
    found = outcomes.filter("outcomes = 0").head(MOST_SEGMENTS + 1).fetch()
    if len(found) > MOST_SEGMENTS:
        raise too_many(flag("--period"), periods.values())
    open_keys = [[period[alias] for alias in aliases] for period in found]
    open_keys = [keys for keys in open_keys if None not in keys]  # that is a fault of its own
    if not open_keys:
        return "FALSE"
    if len(aliases) == 1:
        return f"COALESCE({one_of(aliases[0], [key for [key] in open_keys])}, FALSE)"
    joined = f" || {string(_BETWEEN_KEYS)} || ".join(f"CAST({each} AS TEXT)" for each in aliases)
    texts = [_BETWEEN_KEYS.join(map(str, keys)) for keys in open_keys]
    return f"COALESCE({one_of(f'({joined})', texts)}, FALSE)"


def summarise_periods(
    rows: Rows, labels: Labels, models: Sequence[Model]
) -> tuple[PeriodSummary, ...]:
    """Counts each period's rows. If they have no marks, all are scored."""
    if not labels:
        return ()
    tests = {}
    if HAS_OUTCOME in rows.columns:
        tests = {
            "population": IS_IN_POPULATION,
            "scored": IS_SCORED,
            "without_outcome": f"{IS_IN_POPULATION} AND NOT {HAS_OUTCOME}",
            "dropped": IS_DROPPED,
        }
        for column in (model.column for model in models):
            tests[f"has_{column}"] = f"{IS_IN_POPULATION} AND {column} IS NOT NULL"
            tests[f"lacks_{column}"] = f"{IS_IN_POPULATION} AND {HAS_OUTCOME} AND {column} IS NULL"
    counts = {name: count_if(test) for name, test in tests.items()}

    periods = []
    for keys, count in zip(
        labels, rows.by_number(PERIOD, all_rows="COUNT(*)", **counts), strict=True
    ):
        all_rows = count["all_rows"]
        predicted = {model.name: count.get(f"has_{model.column}", all_rows) for model in models}
        summary = PeriodSummary(
            keys=tuple(map(str, keys.values())),
            rows_with_outcome=count.get("scored", all_rows),
            rows_without_outcome=count.get("without_outcome", 0),
            population=count.get("population", all_rows),
            rows_dropped=count.get("dropped", 0),
            rows_predicted=predicted,
            rows_unscored={model.name: count.get(f"lacks_{model.column}", 0) for model in models},
            is_lost=count.get("dropped") == all_rows or not all(predicted.values()),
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


def predicts_all(loaded: LoadSummary) -> bool:
    """Tells whether every row of the population has every model's prediction."""
    return all(
        rows == period.population
        for period in loaded.periods
        for rows in period.rows_predicted.values()
    )
