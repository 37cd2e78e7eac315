"""The periods of the rows, and the rows in them that count only in the PSI."""

from collections.abc import Sequence

from gini_cli.columns.selection import OBS, WEIGHT, Model
from gini_cli.database import text
from gini_cli.database.connection import rows_changed
from gini_cli.database.dataset import PERIOD
from gini_cli.database.query import Query
from gini_cli.prepare.periods import HAS_OUTCOME, IS_DROPPED, row_tests
from gini_cli.prepare.segments import MOST_SEGMENTS


def is_in_open_period(rows: Query, aliases: Sequence[str]) -> str:
    """Returns a test for the rows of the periods in which no row has an outcome.

    The columns hold the numbers of their keys.
    """
    counts_as_outcome = f"{OBS} IS NOT NULL AND COALESCE({WEIGHT}, 1) <> 0"
    periods = rows.grouped(aliases, outcomes=text.count_if(counts_as_outcome))
    open_periods = periods.filter("outcomes = 0").head(MOST_SEGMENTS).fetch()
    open_keys = []
    for period in open_periods:
        numbers = [period[alias] for alias in aliases]
        if None not in numbers:  # a row with no period has a fault of its own
            open_keys.append("/".join(map(str, numbers)))
    if not open_keys:
        return "FALSE"
    key = " || '/' || ".join(f"CAST({alias} AS TEXT)" for alias in aliases)
    return f"COALESCE({text.one_of(f'({key})', open_keys)}, FALSE)"


def marked(rows: Query, is_dropped: str) -> Query:
    """Adds HAS_OUTCOME and IS_DROPPED, and puts 0 in the place of an outcome that is missing."""
    marks = {HAS_OUTCOME: f"{OBS} IS NOT NULL", IS_DROPPED: is_dropped}
    return rows.with_columns(**marks, **{OBS: f"COALESCE({OBS}, {text.ZERO})"})


def count_rows(rows: Query, models: Sequence[Model]) -> list[dict[str, int]]:
    """Returns each period's counts, as `summaries` takes them."""
    counts = {"all_rows": "COUNT(*)"}
    if HAS_OUTCOME in rows.columns:
        counts |= {name: text.count_if(test) for name, test in row_tests(models).items()}
    periods = rows.grouped([PERIOD], **counts).fetch()
    if any(period[PERIOD] is None for period in periods):
        raise rows_changed()
    periods.sort(key=lambda period: period[PERIOD])
    return [{name: int(period[name]) for name in counts} for period in periods]
