"""One input table, whatever its format, before its columns have a meaning."""

import contextlib
import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns.names import matching
from gini_cli.columns.selection import Wanted
from gini_cli.errors import GiniError, first_line
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.read.encoding import check_width
from gini_cli.read.sources import Source
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace
from gini_cli.values import total_labels

ROW = "row"  # the number by which the user finds a row in its file
READ_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)

_MOST_SEARCHED_ROWS = 100_000  # in which totals' labels are looked for
_MOST_ROWS_IF_SMALL = 20_000
TEXT_SAMPLE_ROWS = 1000


class UndecodableError(GiniError):
    """The file is sound, but uses something that Polars lacks."""


class Request(NamedTuple):
    """What a reader is told about the job."""

    wanted: Wanted
    options: DataOptions
    workspace: Workspace
    is_joined: bool = False
    #: For a joined file, whether --skip-footer is taken, since it drops lines of DATA.
    data_has_footer: bool = False

    def remedy_for_rows_above(self, rows: int) -> str:
        """Returns the advice for data above a header. --skip-rows is not for a joined file."""
        if self.is_joined:
            return "Move the header to the top, or delete what stands above it."
        return (
            f"Move the header to the top, or give {flag('--skip-rows', rows)} to leave out the "
            "lines above it."
        )


class Table(ABC):
    """What a reader gives.

    Columns are picked by position, so that no user's name is ever read as a pattern.
    """

    #: What a message calls one of its rows.
    row_word = "row"
    #: The decimal mark that this kind of table mostly has, if there is one.
    usual_mark: str | None = "."
    #: The letters whose encoding was a guess.
    guessed_letters: frozenset[str] = frozenset()
    #: Why its columns may be shifted, for the message about text among numbers.
    likely_misreading: str | None = None
    #: The number of closing rows that --drop-totals has left out.
    totals_dropped = 0
    #: The fields of the first of those rows, which is the total itself.
    dropped_total: Sequence[str] = ()
    #: The number of the header's last row, if blank rows below it are passed over.
    header_row: int | None = None
    #: Whether a spreadsheet may have written it, with subtotals that have no label.
    may_be_pivot = False
    #: Whether a closing row with a bare label such as Total is a total, whatever its figures.
    is_report = False
    #: Whether it is a query or a stream, which a second scan would run again.
    is_read_once = False
    #: Whether its scanned columns are held in memory, as one of many small parts.
    is_held = False
    #: Whether its rows are those that --table or --query names.
    is_from_database = False
    #: What a result calls the database that it is from, if results name that one.
    engine: str | None = None
    #: The columns in which a timestamp must stay a point in time, and not what a clock shows.
    instant_columns: Collection[str] = ()
    #: Those of them that are compared with a limit. The others name a case or a cluster.
    limit_columns: Collection[str] = ()
    #: The columns that nobody named. They serve only to find repeats, and so must stop nothing.
    identifier_columns: Collection[str] = ()
    sheet: str | None = None
    #: What its file is called among the others of its input. A lone frame has no name.
    file_name: str | None = None
    version: int | None = None  # of a Delta Lake table

    def __init__(self, source: Source, names: list[str]) -> None:
        self.source = source
        self.label = source.label
        self.names = names
        self.rows = 0  # known at the latest after scan()
        self.notices: list[Notice] = []
        #: The position of each column that scan() was asked for.
        self.scanned: Mapping[str, int] = {}
        #: Its value in `file` and `sheet`, if those columns are asked for and are not real ones.
        self.part_columns: dict[str, str] = {}

    @property
    def constant_columns(self) -> dict[str, str | None]:
        """The columns that it does not store, each with the value that all its rows have."""
        return {**self.source.partitions, **self.part_columns}

    @property
    def all_names(self) -> list[str]:
        """Its own columns, then those that only its folders and its name give it."""
        constants = [key for key in self.constant_columns if not matching(key, self.names)]
        return self.names + constants

    @property
    @abstractmethod
    def is_empty(self) -> bool: ...

    @abstractmethod
    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        """Returns ROW and the columns at these positions, each under the name that is its key.

        `numeric` names those that should hold numbers. They may still come as text.
        """

    @abstractmethod
    def text_sample(self) -> pl.DataFrame:
        """Returns the first rows of the columns that are stored as text."""

    @property
    def is_small(self) -> bool:
        """Whether planning a query takes longer than running it. Ask after scan()."""
        return self.rows <= _MOST_ROWS_IF_SMALL

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        """Runs a query on its scanned rows. Streaming takes long to start, so few rows skip it."""
        return query.collect(engine="in-memory" if self.is_small else "auto")

    @property
    def may_have_total(self) -> bool:
        """Whether to look for totals' labels. In a large table that costs more than the score."""
        return self.rows <= _MOST_SEARCHED_ROWS

    @abstractmethod
    def total_labels(self) -> dict[int, str]:
        """Returns, by row, each label such as Total in any column. Call it after scan()."""

    def fallback(self) -> "Table":
        """Returns the table to try after an UndecodableError: the same, read in another way."""
        return self

    def value_labels(self, column: str) -> dict[str, str]:
        """Returns the label of each code in a scanned column, as Stata and SPSS store them."""
        return {}

    def ordered_categories(self, position: int) -> pl.Series | None:
        """Returns a column's categories in their order, if it is an ordered categorical.

        Only a table in memory has these. In a file, such a prediction is text like any other.
        """
        return None

    def category_order(self, position: int) -> list[str]:
        """Returns the same categories as text, or none. A file may have them too, for periods."""
        categories = self.ordered_categories(position)
        if categories is None:
            return []
        return [str(category).strip() for category in categories]

    def locate(self, row: int, column: str | None = None) -> str:
        """Returns the words by which the user finds this row, or this cell, in the file."""
        return f"{self.row_word} {row} of {self.label}"


class TypedTable(Table):
    """A table whose columns come with their types: Parquet, Arrow or a Polars frame."""

    def __init__(self, frame: pl.LazyFrame | pl.DataFrame, source: Source) -> None:
        self._frame = frame.lazy()
        self._schema = frame.collect_schema()
        check_width(len(self._schema), source.label)
        super().__init__(source, self._schema.names())
        if isinstance(frame, pl.DataFrame):
            self.rows = frame.height
        else:
            self.rows = frame.select(pl.len()).collect().item()

    @property
    def is_empty(self) -> bool:
        return self.rows == 0

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        return self._select(columns)

    def _select(self, columns: Mapping[str, int]) -> pl.LazyFrame:
        chosen = [pl.nth(position).alias(name) for name, position in columns.items()]
        return self._frame.select(chosen).with_row_index(ROW, offset=1)

    def text_sample(self) -> pl.DataFrame:
        try:
            return self._frame.select(pl.selectors.string()).head(TEXT_SAMPLE_ROWS).collect()
        except READ_ERRORS:  # a column that is not used must not stop the run
            return pl.DataFrame()

    def total_labels(self) -> dict[int, str]:
        if not self.may_have_total:
            return {}
        return self.search_labels()

    def search_labels(self) -> dict[int, str]:
        """Returns what total_labels() does, however large the table is."""
        text_columns = {}
        for position, dtype in enumerate(self._schema.dtypes()):
            if dtype in (pl.String, pl.Categorical, pl.Enum):
                text_columns[f"text_{position}"] = position
        if not text_columns:
            return {}
        texts = [pl.col(name).cast(pl.String) for name in text_columns]
        may_have_label = pl.any_horizontal(map(total_labels.may_have_label, texts))
        candidates = self._select(text_columns).filter(may_have_label).select(ROW, *texts)
        try:
            found = self.collect(candidates.head(total_labels.MOST_ROWS + 1))
        except READ_ERRORS:  # a column that is not used must not stop the run
            return {}
        return total_labels.by_row((row, cells) for row, *cells in found.iter_rows())


@contextlib.contextmanager
def reading(label: str) -> Iterator[None]:
    """Turns Polars' complaints about a file's content into a GiniError."""
    try:
        yield
    except READ_ERRORS as error:
        if failures.is_shortage(error):
            raise
        if re.search("rt64|bigidx", str(error)):  # Polars' names for its 64-bit build
            raise too_many_rows(label) from None
        if re.search("not (yet )?(supported|implemented)", str(error), re.IGNORECASE):
            raise UndecodableError(
                f"Polars cannot read {label} ({first_line(error)}).",
                "Export the needed columns in plain types.",
            ) from None
        raise corrupt(label, error) from None


def no_rows(label: str) -> GiniError:
    return GiniError(f"There are no rows in {label}.", "Check the step that wrote it.")


def too_many_rows(label: str) -> GiniError:
    return GiniError(
        f"There are more rows in {label} than the 4.29 billion that this build of Polars can "
        "count.",
        "Its 64-bit build scores them: pip install 'polars[rt64]'.",
    )


def corrupt(label: str, error: BaseException) -> GiniError:
    return GiniError(
        f"{label} is corrupt or cut short ({first_line(error)}).", "Copy or export it again."
    )
