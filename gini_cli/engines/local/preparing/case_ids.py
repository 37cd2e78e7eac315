"""Finding a column that the user did not name, and by which two parts name the same cases."""

import copy
import re
from collections.abc import Sequence

import polars as pl

from gini_cli.columns import names
from gini_cli.errors import GiniError
from gini_cli.readers.tables import READ_ERRORS, Table

_ID_NAME = re.compile(r"(?i:(?:^|[\W_])(?:id|uuid|key|no|nr|number)$|^id)|[a-z]I[Dd]$")
_MOST_ROWS = 1_000_000  # of a part that is read again
_MOST_COLUMNS = 3  # that are tried


def shared_id_column(first: Table, second: Table, used: Sequence[str]) -> str | None:
    """Returns a column with a name like an id's, no repeats, and the same values in both tables."""
    if first.rows > _MOST_ROWS or first.is_read_once or second.is_read_once:
        return None
    candidates = []
    for name in first.names:
        is_once_in_each = first.names.count(name) == second.names.count(name) == 1
        if _ID_NAME.search(name) and is_once_in_each and not names.matching(name, used):
            candidates.append(name)
    for name in candidates[:_MOST_COLUMNS]:
        try:
            ids, other_ids = _read_again(first, name), _read_again(second, name)
        except (GiniError, *READ_ERRORS):  # a column that is not used must not stop the run
            continue
        if ids.equals(other_ids) and not ids.has_nulls() and ids.is_unique().all():
            return name
    return None


def _read_again(table: Table, name: str) -> pl.Series:
    """Returns a column as text. The scan goes through a copy, since it changes a table's state."""
    reader = copy.copy(table)
    reader.notices = []
    reader.scanned = {"id": table.names.index(name)}
    column = pl.col("id").cast(pl.String).str.strip_chars()
    return reader.scan(reader.scanned, ()).select(column).collect().to_series()
