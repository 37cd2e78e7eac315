"""One input table, whatever its format, before its columns have a meaning."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import polars as pl

from gini_cli.columns.names import matching
from gini_cli.errors import GiniError, first_line
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.readers.sources import Source
from gini_cli.readers.text.encoding import check_width
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace

ROW = "row"  # the number by which the user finds a row in its file
READ_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)


class Request(NamedTuple):
    """What a reader is told about the job."""

    wanted: list[str]  # the user's names and patterns, by which a header can be found
    options: DataOptions
    workspace: Workspace


class Table(ABC):
    """Columns are picked by position, so that no user's name is ever read as a pattern."""

    row_word = "row"
    #: The decimal mark that this kind of table mostly has, if there is one.
    usual_mark: str | None = "."
    #: Whether a row could be a spreadsheet's total that the user has not ruled on.
    may_have_total = False

    def __init__(self, source: Source, names: list[str]) -> None:
        self.source = source
        self.label = source.label
        self.names = names
        self.rows = 0  # known at the latest after scan()
        self.notices: list[Notice] = []

    @property
    def all_names(self) -> list[str]:
        """Its own columns, then those that only its folders give it."""
        return [*self.names, *(k for k in self.source.partitions if not matching(k, self.names))]

    @property
    @abstractmethod
    def is_empty(self) -> bool: ...

    @abstractmethod
    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        """ROW and the columns at these positions. A numeric one may still come as text."""

    @abstractmethod
    def text_sample(self) -> pl.DataFrame:
        """The first rows of the columns that are stored as text."""

    def locate(self, row: int) -> str:
        return f"{self.row_word} {row} of {self.label}"


class TypedTable(Table):
    """Parquet, Arrow or a Polars frame."""

    def __init__(self, frame: pl.LazyFrame, source: Source) -> None:
        self._frame = frame
        self._schema = frame.collect_schema()
        check_width(len(self._schema), source.label)
        super().__init__(source, self._schema.names())
        self.rows = frame.select(pl.len()).collect().item()

    @property
    def is_empty(self) -> bool:
        return self.rows == 0

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        chosen = self._frame.select(pl.nth(index).alias(name) for name, index in columns.items())
        return chosen.with_row_index(ROW, offset=1)

    def text_sample(self) -> pl.DataFrame:
        return self._frame.select(pl.selectors.string()).head(1000).collect()


@contextlib.contextmanager
def reading(label: str) -> Iterator[None]:
    """Turns Polars' complaints about a file's content into a plain error."""
    try:
        yield
    except READ_ERRORS as error:
        if failures.is_shortage(error):
            raise
        if isinstance(error, pl.exceptions.DuplicateError):
            raise GiniError(
                f"{label} has a column name twice ({first_line(error)}). Rename one of them."
            ) from None
        raise corrupt(label, error) from None


def corrupt(label: str, error: BaseException) -> GiniError:
    return GiniError(
        f"{label} is corrupt or cut short ({first_line(error)}). Copy or export it again."
    )
