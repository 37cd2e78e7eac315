"""A column as points in time, however its parts store them, and the periods that they fall in."""

import re
from collections.abc import Sequence
from datetime import date, datetime

import polars as pl

from gini_cli.engines.common import date_advice, half_converted, many_parts, month_numbers, spelling
from gini_cli.errors import GiniError, quoted
from gini_cli.readers.private_values import values_to_show
from gini_cli.readers.tables import ROW, Table
from gini_cli.readers.text import date_counts, dates, number_forms, times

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
        if date_format in date_counts.UNITS:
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
                raise date_advice.no_zone(self._name)
            return frame.with_columns(local_time - offset.fill_null(pl.duration()))

        return many_parts.changed(self._frames, self._tables, in_utc)

    def parse_user_text(self, text: str) -> date | datetime | None:
        """Reads what the user typed as the column is read. It is a date unless it has a time.

        It returns None if the text has no reading, or two.
        """
        typed = _rewritten(pl.lit(text.strip()), [*self._rewrites, *times.rewrites(None)])
        text, day_text = pl.select(text=typed, day=times.day_part(typed)).row(0)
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
        return times.on_day(datetime.combine(day.date, datetime.min.time()), text)

    def local_time(self, frame: pl.LazyFrame) -> pl.Expr:
        """Returns a part's column as a Datetime that shows the time in each value's own zone."""
        if self._has_date_type(frame):
            column = pl.col(self._alias)
            if frame.collect_schema()[self._alias] == pl.Datetime:
                column = column.dt.replace_time_zone(None)
            return column.cast(pl.Datetime("us"))
        text = self._date_text(frame)
        day = times.day_part(text).replace_strict(
            self._dates_by_text, default=None, return_dtype=pl.Date
        )
        timestamp = day.cast(pl.Datetime("us"))
        if not self._period:
            timestamp += times.time_part(text)
        if self._unit is not None:
            count = date_counts.as_count(self._as_text(frame))
            timestamp = pl.coalesce(date_counts.as_timestamp(count, self._unit), timestamp)
        return timestamp.alias(self._alias)

    def zone_offset(self, frame: pl.LazyFrame) -> pl.Expr:
        """Returns how far each value's zone is ahead of UTC, or null if it has no zone."""
        dtype = frame.collect_schema()[self._alias]
        if isinstance(dtype, pl.Datetime) and dtype.time_zone is not None:
            column = pl.col(self._alias).dt
            return (column.base_utc_offset() + column.dst_offset()).cast(pl.Duration("us"))
        if self._has_date_type(frame):
            return pl.lit(None, pl.Duration("us"))
        offset = times.zone_offset(self._date_text(frame))
        if self._unit is not None and self._unit.is_utc:
            is_count = date_counts.as_count(self._as_text(frame)).is_not_null()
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
            text = pl.when(date_counts.as_count(text).is_null()).then(text)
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
            counts.append(frame.select(count=date_counts.as_count(self._as_text(frame))))
        return date_counts.extremes(pl.concat(counts)) if counts else []

    def _find_unit(self, format_name: str) -> date_counts.Unit | None:
        """Returns the unit in which the column counts, or None if it holds no counts."""
        extremes = self._count_extremes()
        if date_counts.are_spelt_dates(extremes):
            return None
        unit = date_counts.unit_of(extremes, format_name)
        if unit is None:
            _, table = self._text_parts[0]
            label = table.label if len(self._text_parts) == 1 else "the files"
            raise date_advice.not_a_count(self._name, label, extremes, format_name)
        return unit

    def _rewrites_in_use(self, date_format: str | None) -> list[times.Rewrite]:
        """Returns the rewrites that the first values need. The others would only cost time."""
        samples = []
        for frame in self._stacked_texts(first_rows=_ROWS_SEARCHED_FOR_FORMS):
            samples.append(frame.select(self._as_text(frame)))
        if not samples:
            return []
        sample = pl.concat(samples).collect().to_series()
        in_use = []
        for rewrite in times.rewrites(date_format):
            if sample.str.contains(rewrite.pattern).any():
                in_use.append(rewrite)
                sample = sample.str.replace(*rewrite)
        return in_use

    def _distinct_day_texts(self) -> list[str]:
        queries = []
        for frame in self._stacked_texts():
            day_text = times.day_part(self._date_text(frame))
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
            month_numbers.check_months_differ(self._name, self._day_texts, are_numbers=are_floats)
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
                half_converted.check(texts, self._alias, self._name, table)

    def _check_readings_agree(
        self, days: dict[str, dates.Day], other_days: dict[str, dates.Day]
    ) -> None:
        ambiguous = [text for text in days if days[text] != other_days[text]]
        if ambiguous:
            day_text, where = self._first_value(ambiguous)
            raise AmbiguousDatesError(
                f"{where}, which has the day or the month first.",
                date_advice.day_or_month_first(day_text),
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
        remedy = date_advice.formats_that_fit(self._day_texts, day_text, self._count_extremes())
        return GiniError(f"{where}, which {problem}.", remedy)

    def _first_value(self, day_texts: list[str]) -> tuple[str, str]:
        """Finds the first value with one of these days. Returns its day, and words that name it."""
        for frame, table in self._text_parts:
            values = frame.select(
                ROW, value=self._as_text(frame), day=times.day_part(self._date_text(frame))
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


def _rewritten(text: pl.Expr, rewrites: Sequence[times.Rewrite]) -> pl.Expr:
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
