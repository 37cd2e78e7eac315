"""One input table, whatever its format, before its columns have a meaning.

A reader opens a file as a `Table`, which knows little more than its header. `scan` reads the
columns that a `ColumnRequest` asks for, and returns a `ScannedTable`. None of them can be changed.
"""

import contextlib
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any, NamedTuple

import polars as pl

from gini_cli.columns.names import matching
from gini_cli.columns.selection import Wanted
from gini_cli.errors import GiniError, first_line
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.read.sources import Source
from gini_cli.runtime import machine
from gini_cli.runtime.workspace import Workspace
from gini_cli.values import total_labels

ROW = "row"  # the number by which the user finds a row in its file
READ_ERRORS = (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError)

_MOST_COLUMNS = 100_000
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


class ColumnRequest(NamedTuple):
    """The columns to scan. Each goes by an alias."""

    #: Columns are picked by position, so that no user's name is ever read as a pattern.
    positions: Mapping[str, int]
    #: Those that should hold numbers. They may still come as text.
    numeric: Collection[str] = ()
    #: Those in which a timestamp must stay a point in time, and not what a clock shows.
    instants: Collection[str] = ()
    #: The instants that are compared with a limit. The others name a case or a cluster.
    limits: Collection[str] = ()
    #: Those that nobody named. They serve only to find repeats, and so must stop nothing.
    identifiers: Collection[str] = ()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Table:
    """A file, a sheet, a frame or a query that is open, and whose rows are yet to be read."""

    source: Source
    label: str  # its name in messages
    names: tuple[str, ...]
    #: How its format reads columns. Call `scan`, which calls this.
    read: "Callable[[ColumnRequest], Scan]"
    #: The number of its rows, or 0 if only a scan can tell.
    known_rows: int = 0
    is_empty: bool = False
    #: After an UndecodableError, opens it in another way if the columns at these positions need it.
    reopen: "Callable[[Collection[int]], Table | None]" = lambda positions: None
    #: Whether it is a query or a stream, which a second scan would run again.
    is_read_once: bool = False
    #: Whether its rows are those that --table or --query names.
    is_from_database: bool = False
    #: What a result calls the database that it is from, if results name that one.
    engine: str | None = None
    version: int | None = None  # of a Delta Lake table
    sheet: str | None = None
    #: What its file is called among the others of its input. A lone frame has no name.
    file_name: str | None = None
    #: Its value in `file` and `sheet`, if those columns are asked for and are not real ones.
    part_columns: Mapping[str, str] = field(default_factory=lambda: MappingProxyType({}))

    @property
    def constant_columns(self) -> dict[str, str | None]:
        """The columns that it does not store, each with the value that all its rows have."""
        # An engine's table has only its own columns, whatever the folder of its file is called.
        from_folders = {} if self.engine else self.source.partitions
        return {**from_folders, **self.part_columns}

    @property
    def all_names(self) -> list[str]:
        """Its own columns, then those that only its folders and its name give it."""
        constants = [key for key in self.constant_columns if not matching(key, self.names)]
        return [*self.names, *constants]

    def fallback(self, positions: Collection[int]) -> "Table":
        """Returns the table to try after an UndecodableError in a scan of these columns."""
        other = self.reopen(positions)
        if other is None:
            return self
        return replace(self, names=other.names, read=other.read, reopen=other.reopen)

    def with_scan_fields(self, **fields: Any) -> "Table":
        """Returns the same table, each of whose scans has these values of the fields of `Scan`."""
        return replace(self, read=lambda request: replace(self.read(request), **fields))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Scan:
    """What a format finds out when it reads columns. Only some formats have what has a default."""

    #: ROW, and each column under its alias.
    frame: pl.LazyFrame
    rows: int
    #: Returns the first rows of the columns that are stored as text.
    text_sample: Callable[[], pl.DataFrame]
    #: Returns, by row, each label such as Total in any column.
    total_labels: Callable[[], dict[int, str]]
    notices: tuple[Notice, ...] = ()

    #: What a message calls one of its rows.
    row_word: str = "row"
    #: In a sheet, the letters of each alias's column.
    column_letters: Mapping[str, str] = field(default_factory=dict)
    #: The number of the header's last row, if blank rows below it are passed over.
    header_row: int | None = None

    #: The decimal mark that this kind of table mostly has, if there is one.
    usual_mark: str | None = "."
    #: The letters whose encoding was a guess.
    guessed_letters: frozenset[str] = frozenset()
    #: Why its columns may be shifted, for the message about text among numbers.
    likely_misreading: str | None = None

    #: Whether a spreadsheet may have written it, with totals and with subtotals without a label.
    may_be_pivot: bool = False
    #: Whether a closing row with a bare label such as Total is a total, whatever its figures.
    is_report: bool = False
    #: The number of closing rows that --drop-totals has left out.
    totals_dropped: int = 0
    #: The fields of the first of those rows, which is the total itself.
    dropped_total: Sequence[str] = ()

    #: For each alias, the label of each code, as Stata and SPSS store them.
    code_labels: Mapping[str, dict[str, str]] = field(default_factory=dict)
    #: Returns the categories of the column at a position, if it is an ordered categorical in
    #: memory. In a file, such a prediction is text like any other.
    ordered_categories: Callable[[int], pl.Series | None] = lambda position: None
    #: Returns the categories that a file stores in order, which count only for periods.
    stored_categories: Callable[[int], Sequence[object]] = lambda position: ()


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ScannedTable(Table, Scan):
    """A table together with what a scan of it found."""

    #: The position of each alias.
    scanned: Mapping[str, int]
    #: Whether `frame` is held in memory, as one of many small parts.
    is_held: bool = False

    @property
    def is_small(self) -> bool:
        return is_small(self.rows)

    @property
    def may_have_total(self) -> bool:
        return self.may_be_pivot or is_searched_for_totals(self.rows)

    def collect(self, query: pl.LazyFrame) -> pl.DataFrame:
        return collect(query, self.rows)

    def value_labels(self, alias: str) -> dict[str, str]:
        return self.code_labels.get(alias, {})

    def category_order(self, alias: str) -> list[str]:
        """Returns a column's categories as text if they have an order, or else none."""
        position = self.scanned[alias]
        in_memory = self.ordered_categories(position)
        categories = self.stored_categories(position) if in_memory is None else in_memory
        return [str(category).strip() for category in categories]

    def locate(self, row: int, column: str | None = None) -> str:
        """Returns the words by which the user finds this row, or this cell, in the file."""
        if column is not None and column in self.column_letters:
            return f"cell {self.column_letters[column]}{row} of {self.label}"
        return f"{self.row_word} {row} of {self.label}"


def scan(table: Table, request: ColumnRequest) -> ScannedTable:
    """Reads these columns of a table that is not scanned yet."""
    positions = MappingProxyType(dict(request.positions))
    return ScannedTable(**vars(table), **vars(table.read(request)), scanned=positions)


def typed_table(frame: pl.LazyFrame | pl.DataFrame, source: Source) -> Table:
    """Returns a table whose columns come with their types: Parquet, Arrow or a Polars frame."""
    names = tuple(frame.collect_schema())
    check_width(len(names), source.label)
    rows = frame.height if isinstance(frame, pl.DataFrame) else count_rows(frame)
    return Table(
        source=source,
        label=source.label,
        names=names,
        known_rows=rows,
        is_empty=rows == 0,
        read=lambda request: scan_typed(frame.lazy(), rows, request.positions),
    )


def scan_typed(frame: pl.LazyFrame, rows: int, positions: Mapping[str, int]) -> Scan:
    """Returns the columns at these positions. The others serve for the sample and the labels."""
    return Scan(
        frame=_numbered(frame, positions),
        rows=rows,
        text_sample=lambda: _text_sample(frame),
        total_labels=lambda: search_labels(frame, rows) if is_searched_for_totals(rows) else {},
    )


def copied_table(
    source: Source,
    names: Sequence[str],
    rows: int,
    text_positions: Collection[int],
    copy_columns: Callable[[list[int]], pl.LazyFrame],
) -> Table:
    """Returns a table that Polars cannot read, but whose columns another library can copy."""

    def read(request: ColumnRequest) -> Scan:
        may_have_labels = text_positions if is_searched_for_totals(rows) else ()
        copied = sorted({*request.positions.values(), *may_have_labels})
        return scan_copy(copy_columns(copied), rows, copied, request)

    return Table(
        source=source,
        label=source.label,
        names=tuple(names),
        known_rows=rows,
        is_empty=rows == 0,
        read=read,
    )


def scan_copy(copy: pl.LazyFrame, rows: int, copied: Sequence[int], request: ColumnRequest) -> Scan:
    """Scans a copy that has only the table's columns at the positions `copied`, in that order."""
    in_copy = {alias: copied.index(position) for alias, position in request.positions.items()}
    return scan_typed(copy, rows, in_copy)


def search_labels(frame: pl.LazyFrame, rows: int) -> dict[int, str]:
    """Returns, by row from 1, each label such as Total in any column of text."""
    text_columns = {}
    for position, dtype in enumerate(frame.collect_schema().dtypes()):
        if dtype in (pl.String, pl.Categorical, pl.Enum):
            text_columns[f"text_{position}"] = position
    if not text_columns:
        return {}
    texts = [pl.col(name).cast(pl.String) for name in text_columns]
    may_have_label = pl.any_horizontal(map(total_labels.may_have_label, texts))
    candidates = _numbered(frame, text_columns).filter(may_have_label).select(ROW, *texts)
    try:
        found = collect(candidates.head(total_labels.MOST_ROWS + 1), rows)
    except READ_ERRORS:  # a column that is not used must not stop the run
        return {}
    return total_labels.by_row((row, cells) for row, *cells in found.iter_rows())


def _text_sample(frame: pl.LazyFrame) -> pl.DataFrame:
    try:
        return frame.select(pl.selectors.string()).head(TEXT_SAMPLE_ROWS).collect()
    except READ_ERRORS:  # a column that is not used must not stop the run
        return pl.DataFrame()


def _numbered(frame: pl.LazyFrame, positions: Mapping[str, int]) -> pl.LazyFrame:
    chosen = [pl.nth(position).alias(alias) for alias, position in positions.items()]
    return frame.select(chosen).with_row_index(ROW, offset=1)


def count_rows(frame: pl.LazyFrame) -> int:
    return int(frame.select(pl.len()).collect().item())


def is_searched_for_totals(rows: int) -> bool:
    """In a large table, looking for totals' labels costs more than the score."""
    return rows <= _MOST_SEARCHED_ROWS


def is_small(rows: int) -> bool:
    """Whether planning a query on so many rows takes longer than running it."""
    return rows <= _MOST_ROWS_IF_SMALL


def collect(query: pl.LazyFrame, rows: int) -> pl.DataFrame:
    """Runs a query on so many rows. Streaming takes long to start, so few rows skip it."""
    return query.collect(engine="in-memory" if is_small(rows) else "auto")


@contextlib.contextmanager
def translating(
    errors: tuple[type[BaseException], ...], translate: Callable[[BaseException], BaseException]
) -> Iterator[None]:
    """Raises our own error in place of a library's, which is dropped since it may hold a secret.

    A full disk or a lack of memory passes as it is, since it says nothing about the input.
    """
    try:
        yield
    except errors as error:
        if isinstance(error, GiniError) or machine.is_shortage(error):
            raise
        raise translate(error) from None


def reading(label: str) -> contextlib.AbstractContextManager[None]:
    """Turns Polars' complaints about a file's content into a GiniError."""

    def translate(error: BaseException) -> GiniError:
        if re.search("rt64|bigidx", str(error)):  # Polars' names for its 64-bit build
            return too_many_rows(label)
        if re.search("not (yet )?(supported|implemented)", str(error), re.IGNORECASE):
            return UndecodableError(
                f"Polars cannot read {label} ({first_line(error)}).",
                "Export the needed columns in plain types.",
            )
        return corrupt(label, error)

    return translating(READ_ERRORS, translate)


def check_width(columns: int, label: str) -> None:
    """Raises an error if a table has more columns than the limit."""
    if columns > _MOST_COLUMNS:
        raise GiniError(
            f"{label} has more than {_MOST_COLUMNS:,} columns, which is the limit.",
            "Export only the columns that you need.",
        )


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
