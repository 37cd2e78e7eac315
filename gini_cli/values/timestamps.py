"""A column as points in time, however its parts store them, and the periods that they fall in.

What to tell a user whose dates cannot be read. Each format that is named reads the column.

Dates of which a spreadsheet has converted only some, with day and month swapped.

A spreadsheet that expects the month first makes 2 June of 06/02/2024, and leaves 23/02/2024 as
text. So no converted cell has a day above 12, and every cell that is still text has one.

What is said about a column of months such as 2024.10, which do not behave as numbers.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime

import polars as pl

from gini_cli.columns.conditions import Condition
from gini_cli.errors import GiniError, flag_with_text, quoted
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import flag
from gini_cli.read import many_parts
from gini_cli.read.table import ROW, Table
from gini_cli.values import dates, number_forms, spelling
from gini_cli.values.private import values_to_show

_MOST_DISTINCT_DAYS = 200_000
_ROWS_SEARCHED_FOR_FORMS = 1000  # in each part
# A date can be put in a period if it is given at least as finely as the period needs.
_FINENESS = {"year": 0, "quarter": 1, "month": 1, "week": 2, "day": 2}
_UNIX_MILLISECONDS = r"^\d{13}$"


class AmbiguousDatesError(GiniError):
    """A column holds dates, but nothing tells whether the day or the month comes first."""


class TimestampColumn:
    """One column of a source's parts, read as points in time.

    With a `period`, the dates need only be known well enough to tell that period, and times in
    text are not read.
    """

    def __init__(
        self,
        frames: Sequence[pl.LazyFrame],
        tables: Sequence[Table],
        *,
        alias: str,
        name: str,
        date_format: str | None,
        period: str | None = None,
    ) -> None:
        self._frames = frames
        self._tables = tables
        self._alias = alias
        self._name = name
        self._period = period
        self._text_parts: list[tuple[pl.LazyFrame, Table]] = []
        for frame, table in zip(frames, tables, strict=True):
            if not self._has_date_type(frame):
                self._text_parts.append((frame, table))
        self._unit = None
        if date_format in dates.UNITS:
            self._unit = self._find_unit(date_format)
            date_format = None  # any text among the counts is read as usual
        self._rewrites = self._rewrites_in_use(date_format)
        self._day_texts = self._distinct_day_texts()
        self._date_format = dates.format_for(self._day_texts, date_format)
        days = self._parse_days()
        self._dates_by_text = {text: day.date for text, day in days.items()}
        #: Whether its values name days, months or years.
        self.precisions = frozenset(day.precision for day in days.values()) or frozenset(["day"])

    @property
    def frames(self) -> list[pl.LazyFrame]:
        """The parts, with the column as a Datetime that shows the time in each value's own zone."""
        return many_parts.changed(
            self._frames, self._tables, lambda frame, _: frame.with_columns(self.local_time(frame))
        )

    def frames_in_utc(self, *, needs_zones: bool) -> list[pl.LazyFrame]:
        """Returns the parts, with the column as a Datetime that shows the time in UTC.

        A value without a zone stays as it is, or with `needs_zones` is an error.
        """

        def in_utc(frame: pl.LazyFrame, _: int) -> pl.LazyFrame:
            local_time, offset = self.local_time(frame), self.zone_offset(frame)
            lacks_zone = local_time.is_not_null() & offset.is_null()
            if needs_zones and frame.select(lacks_zone.any()).collect().item():
                raise no_zone(self._name)
            return frame.with_columns(local_time - offset.fill_null(pl.duration()))

        return many_parts.changed(self._frames, self._tables, in_utc)

    def parse_user_text(self, text: str) -> date | datetime | None:
        """Reads what the user typed as the column is read. It is a date unless it has a time.

        It returns None if the text has no reading, or two.
        """
        typed = _rewritten(pl.lit(text.strip()), [*self._rewrites, *dates.rewrites(None)])
        text, day_text = pl.select(text=typed, day=dates.day_part(typed)).row(0)
        if spelling.ISO_DAY.fullmatch(day_text):
            days = {reading[day_text] for reading in dates.readings([day_text], None)}
        else:
            readings = self._complete_readings([*self._day_texts, day_text])
            days = {reading[day_text] for reading in readings}
        if len(days) != 1:
            return None
        day = days.pop()
        if day is None:
            return None
        if day_text == text:
            return day.date
        return dates.on_day(datetime.combine(day.date, datetime.min.time()), text)

    def local_time(self, frame: pl.LazyFrame) -> pl.Expr:
        """Returns a part's column as a Datetime that shows the time in each value's own zone."""
        if self._has_date_type(frame):
            column = pl.col(self._alias)
            if frame.collect_schema()[self._alias] == pl.Datetime:
                column = column.dt.replace_time_zone(None)
            return column.cast(pl.Datetime("us"))
        text = self._date_text(frame)
        day = dates.day_part(text).replace_strict(
            self._dates_by_text, default=None, return_dtype=pl.Date
        )
        timestamp = day.cast(pl.Datetime("us"))
        if not self._period:
            timestamp += dates.time_part(text)
        if self._unit is not None:
            count = dates.as_count(self._as_text(frame))
            timestamp = pl.coalesce(dates.as_timestamp(count, self._unit), timestamp)
        return timestamp.alias(self._alias)

    def zone_offset(self, frame: pl.LazyFrame) -> pl.Expr:
        """Returns how far each value's zone is ahead of UTC, or null if it has no zone."""
        dtype = frame.collect_schema()[self._alias]
        if isinstance(dtype, pl.Datetime) and dtype.time_zone is not None:
            column = pl.col(self._alias).dt
            return (column.base_utc_offset() + column.dst_offset()).cast(pl.Duration("us"))
        if self._has_date_type(frame):
            return pl.lit(None, pl.Duration("us"))
        offset = dates.zone_offset(self._date_text(frame))
        if self._unit is not None and self._unit.is_utc:
            is_count = dates.as_count(self._as_text(frame)).is_not_null()
            return pl.when(is_count).then(pl.duration()).otherwise(offset)
        return offset

    def _has_date_type(self, frame: pl.LazyFrame) -> bool:
        return frame.collect_schema()[self._alias] in (pl.Date, pl.Datetime)

    def _as_text(self, frame: pl.LazyFrame) -> pl.Expr:
        """Returns the column as text, with null for a missing value."""
        dtype = frame.collect_schema()[self._alias]
        text = spelling.as_key(pl.col(self._alias), dtype, "text")
        # pandas writes 20240131 as 20240131.0 where the column has a null.
        text = text.str.replace(r"^(\d+)\.0+$", "$1")
        is_present = ~number_forms.is_missing(text) & (text != "NaT")
        return pl.when(is_present).then(text).alias(self._alias)

    def _date_text(self, frame: pl.LazyFrame) -> pl.Expr:
        """Returns the values that are not counts as text, with any time in the usual form."""
        text = self._as_text(frame)
        if self._unit is not None:
            text = pl.when(dates.as_count(text).is_null()).then(text)
        # In JSON, pandas writes a date as the milliseconds since 1970.
        milliseconds = pl.when(text.str.contains(_UNIX_MILLISECONDS)).then(text).cast(pl.Int64)
        text = pl.coalesce(milliseconds.cast(pl.Datetime("ms")).cast(pl.String) + "Z", text)
        return _rewritten(text, self._rewrites).alias(self._alias)

    def _stacked_texts(self, first_rows: int | None = None) -> list[pl.LazyFrame]:
        """Returns the values of the parts without a date type, or just the first of each part."""
        frames, tables = [], []
        for frame, table in self._text_parts:
            values = frame.select(self._alias).drop_nulls()
            frames.append(values if first_rows is None else values.head(first_rows))
            tables.append(table)
        return many_parts.stacked_by_schema(frames, tables)

    def _count_extremes(self) -> list[float]:
        counts = []
        for frame in self._stacked_texts():
            counts.append(frame.select(count=dates.as_count(self._as_text(frame))))
        return dates.extremes(pl.concat(counts)) if counts else []

    def _find_unit(self, format_name: str) -> dates.Unit | None:
        """Returns the unit in which the column counts, or None if it holds no counts."""
        extremes = self._count_extremes()
        if dates.are_spelt_dates(extremes):
            return None
        unit = dates.unit_of(extremes, format_name)
        if unit is None:
            _, table = self._text_parts[0]
            label = table.label if len(self._text_parts) == 1 else "the files"
            raise not_a_count(self._name, label, extremes, format_name)
        return unit

    def _rewrites_in_use(self, date_format: str | None) -> list[dates.Rewrite]:
        """Returns the rewrites that the first values need. The others would only cost time."""
        samples = []
        for frame in self._stacked_texts(first_rows=_ROWS_SEARCHED_FOR_FORMS):
            samples.append(frame.select(self._as_text(frame)))
        if not samples:
            return []
        sample = pl.concat(samples).collect().to_series()
        in_use = []
        for rewrite in dates.rewrites(date_format):
            if sample.str.contains(rewrite.pattern).any():
                in_use.append(rewrite)
                sample = sample.str.replace(*rewrite)
        return in_use

    def _distinct_day_texts(self) -> list[str]:
        queries = []
        for frame in self._stacked_texts():
            day_text = dates.day_part(self._date_text(frame))
            queries.append(frame.select(day_text).drop_nulls().unique().head(_MOST_DISTINCT_DAYS))
        day_texts: set[str] = set()
        for found in pl.collect_all(queries):
            day_texts.update(found.to_series())
        return sorted(day_texts)

    def _complete_readings(self, texts: list[str]) -> list[dict[str, dates.Day]]:
        """Returns those readings under which every one of the texts is a date."""
        complete = []
        for reading in dates.readings(texts, self._date_format):
            days = {text: day for text, day in reading.items() if day is not None}
            if len(days) == len(reading):
                complete.append(days)
        return complete

    def _parse_days(self) -> dict[str, dates.Day]:
        """Returns each text's date. The whole column decides whether day or month comes first."""
        if self._period != "year":  # none of these doubts is about the year
            self._check_not_half_converted()
            dtypes = [frame.collect_schema()[self._alias] for frame in self._frames]
            are_floats = any(dtype.is_float() for dtype in dtypes)
            check_months_differ(self._name, self._day_texts, are_numbers=are_floats)
        readings = self._complete_readings(self._day_texts)
        if not readings:
            raise self._not_a_date_error()
        days = readings[0]
        if self._period != "year":
            for other_days in readings[1:]:
                self._check_readings_agree(days, other_days)
        if self._period:
            self._check_fine_enough(days, self._period)
        return days

    def _check_not_half_converted(self) -> None:
        is_iso = {spelling.ISO_DAY.fullmatch(text) is not None for text in self._day_texts}
        if len(is_iso) > 1:
            for frame, table in self._text_parts:
                texts = frame.with_columns(self._as_text(frame))
                check(texts, self._alias, self._name, table)

    def _check_readings_agree(
        self, days: dict[str, dates.Day], other_days: dict[str, dates.Day]
    ) -> None:
        ambiguous = [text for text in days if days[text] != other_days[text]]
        if ambiguous:
            day_text, where = self._first_value(ambiguous)
            raise AmbiguousDatesError(
                f"{where}, which has the day or the month first.",
                day_or_month_first(day_text),
            )

    def _check_fine_enough(self, days: dict[str, dates.Day], period: str) -> None:
        too_coarse = []
        for text, day in days.items():
            if _FINENESS[day.precision] < _FINENESS[period]:
                too_coarse.append(text)
        if too_coarse:
            _, where = self._first_value(too_coarse)
            raise GiniError(f"{where}, which names no {period}.", "Choose a longer period.")

    def _not_a_date_error(self) -> GiniError:
        """Returns the error for the texts that fail under the reading with the fewest failures."""
        failures = []
        for reading in dates.readings(self._day_texts, self._date_format):
            failures.append([text for text, day in reading.items() if day is None])
        unreadable = min(failures, key=len)
        day_text, where = self._first_value(unreadable)
        problem = "is not a date"
        if len(unreadable) < len(self._day_texts):
            problem = "is not a date like the others"
        elif self._date_format is not None:
            problem = f"is not a date in the form {quoted(self._date_format)}"
        remedy = formats_that_fit(self._day_texts, day_text, self._count_extremes())
        return GiniError(f"{where}, which {problem}.", remedy)

    def _first_value(self, day_texts: list[str]) -> tuple[str, str]:
        """Finds the first value with one of these days. Returns its day, and words that name it."""
        for frame, table in self._text_parts:
            values = frame.select(
                ROW, value=self._as_text(frame), day=dates.day_part(self._date_text(frame))
            )
            matches = values.filter(pl.col("day").is_in(day_texts))
            first = matches.head(1).collect()
            if first.height:
                row, value, day_text = first.row(0)
                if not re.match(r"\d{1,4}[-/. ]", value):  # a date's own digits help to read it
                    [value] = values_to_show([value], matches, "value")
                place = table.locate(row, self._alias)
                break
        return day_text, f"Column {quoted(self._name)} has {quoted(value)} at {place}"


def _rewritten(text: pl.Expr, rewrites: Sequence[dates.Rewrite]) -> pl.Expr:
    for rewrite in rewrites:
        text = text.str.replace(rewrite.pattern, rewrite.replacement)
    return text


def period_key(timestamp: pl.Expr, period: str) -> pl.Expr:
    """Returns each timestamp's period as a number that sorts in order of time.

    It is year · 10,000 + part · 100 + day, where the part is the quarter, the week or the month.
    What the period does not have is 0, so the third quarter of 2024 is 20240300.
    """
    year = timestamp.dt.year()
    part = pl.lit(0)
    day = pl.lit(0)
    if period == "quarter":
        part = timestamp.dt.quarter()
    elif period == "month":
        part = timestamp.dt.month()
    elif period == "week":
        year = timestamp.dt.iso_year()
        part = timestamp.dt.week()
    elif period == "day":
        part = timestamp.dt.month()
        day = timestamp.dt.day()
    return year.cast(pl.Int64) * 10_000 + part.cast(pl.Int64) * 100 + day.cast(pl.Int64)


# These are not detected, because a text in one of them could as well be in another.
_DOUBTFUL_FORMATS = (
    *("%d%m%Y", "%m%d%Y", "%m%Y", "%y%m%d", "%d%m%y", "%m%d%y", "%m.%d.%Y", "%m.%d.%y"),
    *("%b-%y", "%b %y", "%b%y", "%B %y", "%B-%y", "%y-%b", "%m/%y", "%m-%y", "%y/%m/%d"),
)
_LIKELY_YEARS = range(1900, 2200)
_SLASHED_DATE = re.compile(r"\d\d?([-/])\d\d?([-/])(\d+)")


def day_or_month_first(example: str) -> str:
    """Returns the remedy for dates such as 01/02/2024, with the example's own marks."""
    match = _SLASHED_DATE.fullmatch(example)
    assert match is not None  # no other form has two readings
    first_mark, second_mark, year = match.groups()
    ending = second_mark + ("%y" if len(year) == 2 else "%Y")
    return (
        "Give "
        + flag_with_text("--date-format", f"%d{first_mark}%m{ending}")
        + " if the day comes first, or "
        + flag_with_text("--date-format", f"%m{first_mark}%d{ending}")
        + " if the month does."
    )


def formats_that_fit(day_texts: Sequence[str], example: str, counts: Sequence[float]) -> str:
    """Returns the remedy for a column that is not read, with what each format makes of `example`.

    `counts` has the column's extremes, if it holds numbers.
    """
    choices = []
    if counts and not dates.are_spelt_dates(counts):
        for name in dates.UNITS:
            unit = dates.unit_of(counts, name)
            day = unit and _day_of_count(example, unit)
            if day:
                choices.append(f"{flag('--date-format', name)} if that is {day}")
    for date_format in _DOUBTFUL_FORMATS:
        parsed = dates.parse_in_format(example, date_format)
        if parsed is None or parsed.date.year not in _LIKELY_YEARS:
            continue
        if all(dates.parse_in_format(text, date_format) for text in day_texts):
            shown = f"{parsed.date:%Y-%m}" if parsed.precision == "month" else str(parsed.date)
            choices.append(f"{flag_with_text('--date-format', date_format)} if that is {shown}")
    if choices:
        return f"Give {', or '.join(choices)}."
    return (
        f"Correct it, or give its form with {flag('--date-format')}, in the codes of strptime: %Y "
        "is the year, %m the month and %d the day."
    )


def _day_of_count(text: str, unit: dates.Unit) -> str | None:
    try:
        day = dates.day_of(float(text.replace(",", ".")), unit)
    except ValueError:
        return None
    return str(day) if day else None


def not_a_count(name: str, label: str, counts: Sequence[float], format_name: str) -> GiniError:
    """Returns the error for a column whose extremes fit no unit of this format."""
    remedy: str = "Correct the values that are no dates, and keep the column in one unit."
    choices = []
    for other_name in dates.UNITS:
        unit = dates.unit_of(counts, other_name)
        if unit is not None:
            first_day = dates.day_of(min(counts), unit)
            choices.append(f"{flag('--date-format', other_name)} if they start on {first_day}")
    if choices:
        remedy += f" Or give {', or '.join(choices)}."
    return GiniError(
        f"Column {quoted(name)} of {label} has numbers from {min(counts):.16g} to "
        f"{max(counts):.16g}, which are not all likely dates under "
        f"{flag('--date-format', format_name)}.",
        remedy,
    )


def no_zone(name: str) -> GiniError:
    """Returns the error for a limit with a zone, on a column that has values without one."""
    return GiniError(
        f"The limit for {quoted(name)} has a time zone, but the column has values without one.",
        "Leave the zone out, and give the time as the column's own clock shows it.",
    )


_CONVERTED = r"^\d{4}-(\d\d)-(\d\d)\b"
_STILL_TEXT = r"^(\d\d?)[-/](\d\d?)[-/](?:\d{4}|\d\d)\b"
_MONTHS = 12
# Outside a workbook nothing shows that a cell was converted, so chance must be ruled out.
_FEWEST_DAYS_IN_TEXT_FILE = 5


def check(frame: pl.LazyFrame, alias: str, name: str, table: Table) -> None:
    """Raises an error if this column of text has such dates."""
    text = pl.col(alias)
    month, day = _two_numbers(text, _CONVERTED)
    larger_in_text = pl.max_horizontal(_two_numbers(text, _STILL_TEXT))
    is_changed_by_swap = month != day
    fewest_days = 1 if table.sheet else _FEWEST_DAYS_IN_TEXT_FILE
    changed_days = pl.when(is_changed_by_swap).then(month * 100 + day).drop_nulls().n_unique()
    is_half_converted = (
        (day.max() <= _MONTHS) & (larger_in_text.min() > _MONTHS) & (changed_days >= fewest_days)
    )
    if not frame.select(is_half_converted).collect().item():
        return
    converted, row = frame.filter(is_changed_by_swap).select(alias, ROW).head(1).collect().row(0)
    still_text = frame.filter(larger_in_text.is_not_null()).select(alias).head(1).collect().item()
    raise GiniError(
        f"Column {quoted(name)} has dates such as {quoted(converted)} at "
        f"{table.locate(row, alias)}, none with a day above 12, and text such as "
        f"{quoted(still_text)}. A spreadsheet has probably swapped day and month in the cells "
        "that it could convert.",
        "Score the file that the spreadsheet opened, or import that again with the column as text.",
    )


def _two_numbers(text: pl.Expr, pattern: str) -> list[pl.Expr]:
    return [text.str.extract(pattern, group).cast(pl.Int32, strict=False) for group in (1, 2)]


def distinct_texts(frames: Iterable[pl.LazyFrame], alias: str) -> list[str]:
    """Returns a column's values as text: all of them if it holds such months, and else enough."""
    texts = pl.concat(frame.select(pl.col(alias).cast(pl.String)) for frame in frames)
    found = texts.drop_nulls().unique().head(dates.MOST_TEXTS + 1).collect().to_series()
    return [text for text in found if text != "NaN"]


def check_months_differ(name: str, texts: Collection[str], *, are_numbers: bool) -> None:
    """Raises an error if January cannot be told from October."""
    doubtful = dates.january_or_october(texts, are_numbers=are_numbers)
    if doubtful:
        raise GiniError(_two_months(name, doubtful), "Write the months like 2024-10 or 202410.")


def notices(name: str, keys: Collection[str], *, are_numbers: bool) -> list[Notice]:
    """Returns a warning if one of these keys may stand for both January and October."""
    doubtful = dates.january_or_october(keys, are_numbers=are_numbers)
    if not doubtful:
        return []
    text = f"{_two_months(name, doubtful)} If it can be both, write them like 2024-10 or 202410."
    return [Notice(Code.KEY_SPELLING, text)]


def check_comparison(condition: Condition, texts: Collection[str], *, are_numbers: bool) -> None:
    """Raises an error if comparing as numbers would put these months out of order."""
    limit = dates.YEAR_MONTH.fullmatch(condition.values[0].strip())
    if limit is None or not dates.months_of(texts):
        return
    check_months_differ(condition.column, texts, are_numbers=are_numbers)
    octobers = dates.restored_octobers(texts)
    months = dates.months_of([octobers.get(text, text) for text in texts])
    year, month = limit.groups()
    if len({len(other) for other in months | {month}}) == 1:
        return
    as_date = f"{condition.column}{condition.operator}{year}-{month:0>2}-01"
    raise GiniError(
        f"Column {quoted(condition.column)} holds months, which are out of order as numbers: "
        f"{year}.10 is less than {year}.9.",
        f"For month {int(month)} of {year}, give {flag_with_text('--where', as_date)}.",
    )


def _two_months(name: str, text: str) -> str:
    return (
        f"Column {quoted(name)} has {text}, which may be January or October: as a number, "
        f"{text}0 is {text}."
    )
