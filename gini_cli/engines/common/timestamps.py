"""A column as points in time, however its parts store them, and the periods that they fall in."""

import re
from collections.abc import Sequence
from datetime import date, datetime

import polars as pl

from gini_cli.engines.common import spelling
from gini_cli.errors import GiniError, flag_with_text, quoted
from gini_cli.phrasing import flag
from gini_cli.readers.tables import ROW, Table
from gini_cli.readers.text import dates, number_forms

_MOST_DISTINCT_DAYS = 200_000
# A date can be put in a period if it is given at least as finely as the period needs.
_FINENESS = {"year": 0, "quarter": 1, "month": 1, "week": 2, "day": 2}


class TimestampColumn:
    """One column of a source's parts, read as points in time.

    `frames` has the parts, with that column as a Datetime without a zone. With a `period`, the
    dates need only be known well enough to tell that period, and times in text are not read.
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
        self._alias = alias
        self._name = name
        self._date_format = date_format
        self._period = period
        self._text_parts: list[tuple[pl.LazyFrame, Table]] = []
        for frame, table in zip(frames, tables, strict=True):
            if not self._has_date_type(frame):
                self._text_parts.append((frame.with_columns(self._as_text(frame)), table))
        self._day_texts = self._distinct_day_texts()
        self._dates_by_text = self._parse_days()
        self.frames = [frame.with_columns(self._as_datetime(frame)) for frame in frames]

    def parse_user_text(self, text: str) -> date | datetime | None:
        """Reads what the user typed as the column is read. It is a date unless it has a time.

        It returns None if the text has no reading, or two.
        """
        text = text.strip()
        day_text = re.sub(dates.TIME, "", text)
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
        midnight = pl.lit(day.date).cast(pl.Datetime("us"))
        timestamp: datetime = pl.select(midnight + dates.time_part(pl.lit(text))).item()
        return timestamp

    def _has_date_type(self, frame: pl.LazyFrame) -> bool:
        return frame.collect_schema()[self._alias] in (pl.Date, pl.Datetime)

    def _as_text(self, frame: pl.LazyFrame) -> pl.Expr:
        """Returns the column as text, with null for a missing value."""
        dtype = frame.collect_schema()[self._alias]
        text = spelling.as_key(pl.col(self._alias), dtype, "text")
        # pandas writes 20240131 as 20240131.0 where the column has a null.
        text = text.str.replace(r"^(\d+)\.0$", "$1")
        # In JSON, pandas writes a date as the milliseconds since 1970.
        milliseconds = pl.when(text.str.contains(r"^\d{13}$")).then(text).cast(pl.Int64)
        text = pl.coalesce(milliseconds.cast(pl.Datetime("ms")).cast(pl.String), text)
        is_present = ~number_forms.is_missing(text) & (text != "NaT")
        return pl.when(is_present).then(text).alias(self._alias)

    def _as_datetime(self, frame: pl.LazyFrame) -> pl.Expr:
        if self._has_date_type(frame):
            column = pl.col(self._alias)
            if frame.collect_schema()[self._alias] == pl.Datetime:
                column = column.dt.replace_time_zone(None)  # it counts in its own zone
            return column.cast(pl.Datetime("us"))
        text = self._as_text(frame)
        day = dates.day_part(text).replace_strict(
            self._dates_by_text, default=None, return_dtype=pl.Date
        )
        midnight = day.cast(pl.Datetime("us"))
        if self._period:
            return midnight.alias(self._alias)
        return (midnight + dates.time_part(text)).alias(self._alias)

    def _distinct_day_texts(self) -> list[str]:
        day_text = dates.day_part(pl.col(self._alias))
        queries = []
        for frame, _ in self._text_parts:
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

    def _parse_days(self) -> dict[str, date]:
        """Returns each text's date. The whole column decides whether day or month comes first."""
        readings = self._complete_readings(self._day_texts)
        if not readings:
            raise self._not_a_date_error()
        days = readings[0]
        if self._period != "year":  # the year is the same under both readings
            for other_days in readings[1:]:
                self._check_readings_agree(days, other_days)
        if self._period:
            self._check_fine_enough(days, self._period)
        return {text: day.date for text, day in days.items()}

    def _check_readings_agree(
        self, days: dict[str, dates.Day], other_days: dict[str, dates.Day]
    ) -> None:
        ambiguous = [text for text in days if days[text] != other_days[text]]
        if ambiguous:
            remedy = "Give " + flag_with_text("--date-format", "%d/%m/%Y")
            remedy += " or '%m/%d/%Y', with the column's own marks."
            raise self._error(ambiguous, "has the day or the month first", remedy)

    def _check_fine_enough(self, days: dict[str, dates.Day], period: str) -> None:
        too_coarse = []
        for text, day in days.items():
            if _FINENESS[day.precision] < _FINENESS[period]:
                too_coarse.append(text)
        if too_coarse:
            raise self._error(too_coarse, f"names no {period}", "Choose a longer period.")

    def _not_a_date_error(self) -> GiniError:
        """Returns the error for the texts that fail under the reading with the fewest failures."""
        failures = []
        for reading in dates.readings(self._day_texts, self._date_format):
            failures.append([text for text, day in reading.items() if day is None])
        unreadable = min(failures, key=len)
        problem = "is not a date"
        if len(unreadable) < len(self._day_texts):
            problem = "is not a date like the others"
        remedy = "Correct it, or give its form with " + flag("--date-format")
        return self._error(unreadable, problem, remedy + ", such as '%d/%m/%Y'.")

    def _error(self, day_texts: list[str], problem: str, remedy: str) -> GiniError:
        """Returns an error that names the first value with one of these days."""
        has_such_day = dates.day_part(pl.col(self._alias)).is_in(day_texts)
        for frame, table in self._text_parts:
            first = frame.filter(has_such_day).select(self._alias, ROW).head(1).collect()
            if first.height:
                value, row = first.row(0)
                place = table.locate(row, self._alias)
                break
        return GiniError(
            f"Column {quoted(self._name)} has {quoted(value)} at {place}, which {problem}.", remedy
        )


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
