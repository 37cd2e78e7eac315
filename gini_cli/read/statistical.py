"""SAS, Stata and SPSS files, through pyreadstat, with their value labels and their dates."""

import mmap
import re
import struct
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path
from typing import Any, Literal, NamedTuple

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.extras import SAS
from gini_cli.read.content import Content
from gini_cli.read.encoding import WESTERN
from gini_cli.read.sources import Source
from gini_cli.read.table import (
    ROW,
    TEXT_SAMPLE_ROWS,
    ColumnRequest,
    Request,
    Scan,
    Table,
    check_width,
    corrupt,
    count_rows,
    is_searched_for_totals,
    search_labels,
)
from gini_cli.runtime import machine, memory
from gini_cli.runtime.workspace import Workspace


class _Format(NamedTuple):
    magic: bytes  # a regular expression for the first bytes
    description: str
    function: str  # pyreadstat's


_SAS = _Format(rb"\x00{12}\xc2\xea\x81\x60", "SAS data set", "read_sas7bdat")
_TRANSPORT = _Format(rb"HEADER RECORD\*{7}LIB", "SAS transport file", "read_xport")
# Before it had tags, a file began with its format's number: 110, as R writes it, or 113 to 115.
_STATA = _Format(rb"<stata_dta>|[\x6e\x71-\x73][\x01\x02]\x01\x00", "Stata file", "read_dta")
_SPSS = _Format(rb"\$FL[23]@", "SPSS file", "read_sav")
_FORMATS = (_SAS, _TRANSPORT, _STATA, _SPSS)

_SAS_SIZES_OFFSET = 196
_TRANSPORT_RECORD_BYTES = 80  # a transport file is made of records of this length
_STATA_TAIL_BYTES = 20  # the closing tag, and room for blanks after it

_TYPES = {
    "string": pl.String(),
    "int8": pl.Int8(),
    "int16": pl.Int16(),
    "int32": pl.Int32(),
    "float": pl.Float32(),
    "double": pl.Float64(),
}
_BYTES_AS_LETTERS = "ISO-8859-1"  # every byte is a letter, so the bytes can be had back
_RENAMING = r"column '(?P<stored>.*)' is duplicated, renamed to '(?P<new>.*)'"
# What a value takes as a Python object in a list and then in a frame, besides a text's letters.
_NUMBER_BYTES = 50
_TEXT_BYTES = 100
# A larger batch saves little time, and Ctrl-C has to wait for its end.
_LARGEST_BATCH = 500 * memory.MB


def recognises(content: Content) -> bool:
    return any(re.match(known.magic, content.start) for known in _FORMATS)


def read(content: Content, request: Request) -> list[Table]:
    source, workspace = content.source, request.workspace
    file_format = next(known for known in _FORMATS if re.match(known.magic, content.start))
    SAS.require(f"The {file_format.description} {source.label}")
    path = content.as_file()
    workspace.monitor.detected(f"{source.label}: {file_format.description}")
    file = _File(path, file_format, source.label, request.options.encoding)
    row_length = sum(variable.stored_bytes for variable in file.variables)
    if _is_cut_short(path, file_format, row_length, source.label):
        raise corrupt(source.label, EOFError("it ends too early"))
    check_width(len(file.variables), source.label)
    return [_table(file, source, workspace)]


def _table(file: "_File", source: Source, workspace: Workspace) -> Table:
    names = tuple(variable.name for variable in file.variables)
    name_counts = Counter(names)  # the library cannot pick a column whose name occurs twice
    text_positions = [
        position
        for position, variable in enumerate(file.variables)
        if variable.dtype == pl.String and name_counts[variable.name] == 1
    ]

    def decoded(positions: Sequence[int]) -> pl.LazyFrame:
        """The columns are kept, as decoding is too slow to repeat for each pass."""
        batches = file.batches(positions, min(_LARGEST_BATCH, workspace.room // 2))
        return pl.concat([workspace.keep(batch.lazy(), batch.height) for batch in batches])

    def text_sample() -> pl.DataFrame:
        return file.rows(text_positions, 0, TEXT_SAMPLE_ROWS) if text_positions else pl.DataFrame()

    def read(request: ColumnRequest) -> Scan:
        # With no column to read, the first one still counts the rows.
        frame = decoded(sorted(set(request.positions.values())) or [0])
        rows = count_rows(frame)
        chosen = []
        code_labels = {}
        for alias, position in request.positions.items():
            column, variable = pl.col(str(position)), file.variables[position]
            if variable.date_format is None:
                code_labels[alias] = variable.value_labels
            else:
                column = _as_dates(frame, column, variable.date_format)
            chosen.append(column.alias(alias))
        searches = text_positions and is_searched_for_totals(rows)
        return Scan(
            frame=frame.with_row_index(ROW, offset=1).select(ROW, *chosen),
            rows=rows,
            text_sample=text_sample,
            total_labels=lambda: search_labels(decoded(text_positions), rows) if searches else {},
            guessed_letters=frozenset(file.guessed_letters),
            code_labels=code_labels,
        )

    is_empty = not names or file.rows([0], start=0, most=1).is_empty()
    return Table(source=source, label=source.label, names=names, is_empty=is_empty, read=read)


class _Variable(NamedTuple):
    name: str
    dtype: pl.DataType
    date_format: "_DateFormat | None"
    stored_bytes: int
    value_labels: dict[str, str]  # by the code


class _UndecodableTextError(Exception):
    """Some text is not in the encoding that the file states or that its format implies."""


class _File:
    """One file. `encoding` is the user's, for any text that is not in the file's own encoding."""

    def __init__(self, path: Path, file_format: _Format, label: str, encoding: str | None) -> None:
        self._path = path
        self._format = file_format
        self._label = label
        self._user_encoding = encoding
        self._own_encoding = "utf-8"
        self._decodes_text_itself = False
        # The library renames a column whose name is taken, as happens when xpt cuts names short.
        self._stored_names: dict[str, str] = {}
        #: The letters that were taken from a code page by guess.
        self.guessed_letters: set[str] = set()
        try:
            _, self._header = self._call(metadataonly=True)
            self._own_encoding = self._header.file_encoding or self._own_encoding
        except _UndecodableTextError:
            self._take_over_decoding()
        self.variables = [self._variable(name) for name in self._header.column_names]

    def batches(self, positions: Sequence[int], most_bytes: int) -> Iterator[pl.DataFrame]:
        """Yields all the rows of some columns, in at least one batch.

        The library makes a Python object of every value, and `most_bytes` limits their memory.
        The batches are as large as that allows, since the library skips to each from the start.
        """
        row_bytes = 0
        for position in positions:
            variable = self.variables[position]
            if variable.dtype == pl.String:
                row_bytes += _TEXT_BYTES + 2 * variable.stored_bytes
            else:
                row_bytes += _NUMBER_BYTES
        batch_rows = max(1, most_bytes // row_bytes)
        start = 0
        while True:
            batch = self.rows(positions, start, batch_rows)
            yield batch
            start += batch.height
            if batch.height < batch_rows or start == self._header.number_rows:
                return

    def rows(self, positions: Sequence[int], start: int, most: int) -> pl.DataFrame:
        """Returns some rows of some columns. Each column is named by its position."""
        names = [self._header.column_names[position] for position in positions]
        stored_names = [self._stored_names.get(name, name) for name in names]
        try:
            values, _ = self._call(usecols=stored_names, row_offset=start, row_limit=most)
        except _UndecodableTextError:
            self._take_over_decoding()
            return self.rows(positions, start, most)
        columns = []
        for position, name in zip(positions, names, strict=True):
            column = pl.Series(str(position), values[name], self.variables[position].dtype)
            if self._decodes_text_itself and column.dtype == pl.String:
                texts = {text: self._decoded(text) for text in column.drop_nulls().unique()}
                column = column.replace(texts)
            columns.append(column)
        return pl.DataFrame(columns)

    def _variable(self, name: str) -> _Variable:
        header = self._header
        dtype = _TYPES[header.readstat_variable_types[name]]
        labels = {}
        for code, label in header.variable_value_labels.get(name, {}).items():
            if dtype == pl.String:
                labels[self._decoded(str(code)).strip()] = self._decoded(label).strip()
            elif not isinstance(code, str):  # text would be a special missing value, such as .a
                labels[str(code).removesuffix(".0")] = self._decoded(label).strip()
        display_format = header.original_variable_types[name] or ""
        return _Variable(
            name=self._decoded(self._stored_names.get(name, name)),
            dtype=dtype,
            date_format=None if dtype == pl.String else _date_format(display_format, self._format),
            stored_bytes=header.variable_storage_width[name],
            value_labels=labels,
        )

    def _take_over_decoding(self) -> None:
        """From now on the library passes text on byte for byte, where it would refuse the file."""
        self._decodes_text_itself = True
        _, self._header = self._call(metadataonly=True)

    def _decoded(self, text: str) -> str:
        if not self._decodes_text_itself:
            return text
        stored = text.encode(_BYTES_AS_LETTERS)
        for encoding in filter(None, (self._own_encoding, self._user_encoding, "utf-8")):
            try:
                return stored.decode(encoding)
            except (UnicodeError, LookupError):
                continue
        text = stored.decode(WESTERN, "backslashreplace")
        self.guessed_letters.update(letter for letter in text if not letter.isascii())
        return text

    def _call(self, **arguments: Any) -> tuple[dict[str, list[Any]], Any]:
        """Returns the library's columns and header, and turns its complaints into a GiniError."""
        import pyreadstat

        if self._decodes_text_itself:
            arguments["encoding"] = _BYTES_AS_LETTERS
        try:
            # Given a path, the library would make a system call for every row.
            with self._path.open("rb") as file, warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                values, header = getattr(pyreadstat, self._format.function)(
                    file, output_format="dict", disable_datetime_conversion=True, **arguments
                )
        except (
            pyreadstat.ReadstatError,
            pyreadstat.PyreadstatError,
            ValueError,
            OverflowError,
            OSError,
        ) as error:
            if machine.is_shortage(error):
                raise
            names_text = re.search("convert string|character set", str(error))
            if (isinstance(error, UnicodeError) or names_text) and not self._decodes_text_itself:
                raise _UndecodableTextError from None
            raise corrupt(self._label, error) from None
        for warning in caught:
            if renaming := re.fullmatch(_RENAMING, str(warning.message)):
                self._stored_names[renaming["new"]] = renaming["stored"]
        return values, header


# Files that are cut short


def _is_cut_short(path: Path, file_format: _Format, row_length: int, label: str) -> bool:
    """Checks the file's end, since the library would silently read some files up to a cut."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if file_format is _SAS:
            return len(data) < _stated_sas_size(data)
        if file_format is _STATA:
            has_tags = data[:1] == b"<"  # the older formats have none
            return has_tags and not data[-_STATA_TAIL_BYTES:].rstrip().endswith(b"</stata_dta>")
        if file_format is _TRANSPORT and row_length:
            return _is_transport_file_cut_short(data, row_length, label)
        return False


def _stated_sas_size(data: mmap.mmap) -> int:
    """Returns the bytes that a sas7bdat file has according to its header."""
    has_64_bits = data[32] == 0x33
    padding = 4 if data[35] == 0x33 else 0
    byte_order = "<" if data[37] == 1 else ">"
    layout = byte_order + ("IIQ" if has_64_bits else "III")
    sizes: tuple[int, ...] = struct.unpack_from(layout, data, _SAS_SIZES_OFFSET + padding)
    header_bytes, page_bytes, pages = sizes
    return header_bytes + pages * page_bytes


def _is_transport_file_cut_short(data: mmap.mmap, row_length: int, label: str) -> bool:
    """A whole file has whole rows, and then only the blanks that fill up its last record."""
    rows_start = data.find(b"HEADER RECORD*******OBS") + _TRANSPORT_RECORD_BYTES
    if data.find(b"HEADER RECORD*******MEMB", rows_start) >= 0:
        raise GiniError(f"{label} holds several data sets.", "Export the one to score by itself.")
    if len(data) % _TRANSPORT_RECORD_BYTES != 0:
        return True
    bytes_after_rows = (len(data) - rows_start) % row_length
    if bytes_after_rows >= _TRANSPORT_RECORD_BYTES:
        return True
    padding = data[len(data) - bytes_after_rows :]
    return padding.strip(b" ") != b""


# Dates. All three store them as numbers, and only the display format tells what a number counts.

_Unit = Literal[
    "year",
    "half-year",
    "quarter",
    "month",
    "week",
    "day",
    "day in seconds",
    "second",
    "millisecond",
    "millisecond with leap seconds",
    "time in seconds",
    "time in milliseconds",
    "duration in seconds",
]


class _DateFormat(NamedTuple):
    unit: _Unit
    epoch: date = date(1960, 1, 1)  # that of SAS and Stata


_SPSS_EPOCH = date(1582, 10, 14)
_UNIX_EPOCH = date(1970, 1, 1)
_DAY_SECONDS = 86_400
_MICROSECONDS = 1_000_000  # in a second
_PERIODS_IN_YEAR = {"year": 1, "half-year": 2, "quarter": 4, "month": 12, "week": 52}

# The first pattern that matches the whole name counts. EURDF and the like start the names of a
# language's formats, and a closing B, C, D, N, P or S chooses the separator.
_LANGUAGE = "(?:EUR|AFR|CAT|CRO|CSY|DAN|DES|DEU|ENG|ESP|FIN|FRA|FRS|HUN|ITA|MAC|NLD|NOR|POL|PTG"
_LANGUAGE += "|RUS|SLO|SVE)DF"
_SAS_FORMATS: dict[str, _Unit] = {
    "DATETIME|DATEAMPM|MDYAMPM|TOD|DT(?:DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)": "second",
    f"NLDATM[A-Z]*|[BE]8601(?:D[NTXZ]|LX)|IS8601D[NTZ]|{_LANGUAGE}DT": "second",
    "DATE|DAY|DOWNAME|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH|MONYY|QTRR?|YEAR|YYMON": "day",
    "(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|YYQZ": "day",
    "WEEKDAT[EX]|WEEKDAY|(?:YY)?WEEK[UVW]|WORDDAT[EX]|HDATE|HEBDATE|MINGUO|NENGO": "day",
    f"NLDATE[A-Z]*|(?:B|E|IS)8601DA|{_LANGUAGE}(?:DD|DE|DN|DWN|MN|MY|WDX|WKX)": "day",
    "TIME|TIMEAMPM|HHMM|(?:B|E|IS)8601TM": "time in seconds",
}
_SPSS_FORMATS: dict[str, _Unit] = {
    "[AEJS]?DATE|MOYR|QYR|WKYR": "day in seconds",
    "DATETIME|YMDHMS": "second",
    "TIME": "time in seconds",
    "DTIME": "duration in seconds",
}
_STATA_UNITS: dict[str, _Unit] = {
    "y": "year",
    "h": "half-year",
    "q": "quarter",
    "m": "month",
    "w": "week",
    "d": "day",
    "c": "millisecond",
    "C": "millisecond with leap seconds",
}
# A minus sign aligns to the left, and %d is the old form of %td.
_STATA_FORMAT = r"%-?(?:t|(?=d))(?P<unit>[yhqmwdcC])(?P<display>.*)"

# A leap second came just before 1 January, or 1 July, of these years.
_LEAP_JANUARIES = (*range(1973, 1981), 1988, 1990, 1991, 1996, 1999, 2006, 2009, 2017)
_LEAP_JULIES = (1972, 1981, 1982, 1983, 1985, 1992, 1993, 1994, 1997, 2012, 2015)


def _date_format(display_format: str, file_format: _Format) -> _DateFormat | None:
    """Returns what a display format says of a number, or None if it is no date or time."""
    if file_format is _STATA:
        match = re.fullmatch(_STATA_FORMAT, display_format)
        if match is None:
            return None
        is_time = match["unit"] == "c" and match["display"].upper().startswith("HH")
        return _DateFormat("time in milliseconds" if is_time else _STATA_UNITS[match["unit"]])
    name = display_format.upper().rstrip("0123456789.")  # without the width and the decimals
    for pattern, unit in (_SPSS_FORMATS if file_format is _SPSS else _SAS_FORMATS).items():
        if re.fullmatch(pattern, name):
            return _DateFormat(unit, _SPSS_EPOCH) if file_format is _SPSS else _DateFormat(unit)
    return None


def _as_dates(frame: pl.LazyFrame, column: pl.Expr, date_format: _DateFormat) -> pl.Expr:
    """Returns a column of the frame as dates or times.

    A week, a month or a longer period becomes its first day. The numbers stay as they are if the
    format cannot be meant, because it would put one of them outside the years 1 to 9999.
    """
    unit, epoch = date_format
    number = column.cast(pl.Float64).fill_nan(None)
    lowest, highest = frame.select(lowest=number.min(), highest=number.max()).collect().row(0)
    if lowest is None:  # every value is missing, and 1 is valid in every format
        lowest = highest = 1
    if unit in _PERIODS_IN_YEAR:
        periods_in_year = _PERIODS_IN_YEAR[unit]
        first_year = 0 if unit == "year" else epoch.year
        years = (first_year + lowest // periods_in_year, first_year + highest // periods_in_year)
        if not date.min.year <= years[0] <= years[1] <= date.max.year:
            return number
        return _first_day(number.floor().cast(pl.Int32), unit, first_year)

    units_in_day = _DAY_SECONDS
    if unit == "day":
        units_in_day = 1
    elif "millisecond" in unit:
        units_in_day = 1000 * _DAY_SECONDS
    first_day, last_day = lowest // units_in_day, highest // units_in_day
    if not (date.min - epoch).days <= first_day <= last_day <= (date.max - epoch).days:
        return number

    epoch_days = (epoch - _UNIX_EPOCH).days
    if unit in ("day", "day in seconds"):
        return ((number // units_in_day).cast(pl.Int32) + epoch_days).cast(pl.Date)
    microseconds = _microseconds(number, _DAY_SECONDS * _MICROSECONDS // units_in_day)
    if unit == "duration in seconds":
        return microseconds.cast(pl.Duration("us"))
    if unit.startswith("time") and first_day == last_day == 0:
        return (microseconds * 1000).cast(pl.Time)
    if unit == "time in seconds":  # a length of time, such as 36 hours
        return number
    if unit == "millisecond with leap seconds":
        microseconds = _without_leap_seconds(microseconds, epoch)
    timestamp = (microseconds + epoch_days * _DAY_SECONDS * _MICROSECONDS).cast(pl.Datetime("us"))
    if epoch == _SPSS_EPOCH:
        # So many seconds leave a double too few digits for microseconds.
        return timestamp.dt.round("1ms")
    return timestamp


def _first_day(count: pl.Expr, unit: _Unit, first_year: int) -> pl.Expr:
    """Returns the first day of each period, given how many came before it since a year's start."""
    periods_in_year = _PERIODS_IN_YEAR[unit]
    year = first_year + count // periods_in_year
    earlier_in_year = count % periods_in_year
    if unit == "week":
        # Stata's first week starts on 1 January, and its 52nd has 8 or 9 days.
        return (pl.date(year, 1, 1).cast(pl.Int32) + 7 * earlier_in_year).cast(pl.Date)
    return pl.date(year, 1 + earlier_in_year * (12 // periods_in_year), 1)


def _microseconds(number: pl.Expr, in_one_unit: int) -> pl.Expr:
    """Converts the whole part and the fraction separately, since a double would round the sum."""
    whole = number.floor()
    fraction = ((number - whole) * in_one_unit).round()
    return whole.cast(pl.Int64) * in_one_unit + fraction.cast(pl.Int64)


def _without_leap_seconds(microseconds: pl.Expr, epoch: date) -> pl.Expr:
    """Takes off the leap seconds that have begun, so that 23:59:60 reads as 23:59:59."""
    days_after = [date(year, 1, 1) for year in _LEAP_JANUARIES]
    days_after += [date(year, 7, 1) for year in _LEAP_JULIES]
    has_begun = []
    for earlier_leaps, day in enumerate(sorted(days_after)):
        start = (day - epoch).days * _DAY_SECONDS + earlier_leaps
        has_begun.append((microseconds >= start * _MICROSECONDS).cast(pl.Int64))
    return microseconds - pl.sum_horizontal(has_begun) * _MICROSECONDS
