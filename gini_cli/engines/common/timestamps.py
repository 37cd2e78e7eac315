"""A column as points in time, however its parts store them, and the periods that they fall in."""

import re
from collections.abc import Sequence
from datetime import date, datetime

import polars as pl

from gini_cli.engines.common import spelling
from gini_cli.errors import GiniError, quoted
from gini_cli.readers.tables import ROW, Table
from gini_cli.readers.text import dates, number_forms

_MOST_DAYS = 200_000
_FINENESS = {"year": 0, "quarter": 1, "month": 1, "week": 2, "day": 2}
_GIVE_FORMAT = "Give --date-format '%d/%m/%Y' or '%m/%d/%Y', with the column's own marks."


class Moments:
    """`frames` has the column as a Datetime without a zone."""

    def __init__(
        self,
        frames: Sequence[pl.LazyFrame],
        tables: Sequence[Table],
        column: tuple[str, str],
        form: str | None,
        period: str | None = None,
    ) -> None:
        """`column` is its alias and its name. `period` is all that needs to be known of a date."""
        (self._alias, self._name), self._form, self._period = column, form, period
        self._texts = [
            (frame.with_columns(self._as_text(frame)), table)
            for frame, table in zip(frames, tables, strict=True)
            if not self._is_typed(frame)
        ]
        days = dates.day_part(pl.col(self._alias))
        found = (f.select(days).drop_nulls().unique().head(_MOST_DAYS) for f, _ in self._texts)
        self._seen = sorted({day for each in pl.collect_all(found) for day in each.to_series()})
        self._days = self._settled(self._seen)
        self.frames = [frame.with_columns(self._parsed(frame)) for frame in frames]

    def typed(self, text: str) -> date | datetime | None:
        """What the user typed, read as the column is. It is a date unless it has a time."""
        day = re.sub(dates.TIME, "", text.strip())
        is_iso = re.fullmatch(r"\d{4}-\d\d-\d\d", day)
        found = dates.readings([day], None) if is_iso else self._valid([*self._seen, day])
        days = {each[day] for each in found}
        if len(days) != 1 or (only := days.pop()) is None:
            return None
        if day == text.strip():
            return only.date
        midnight = pl.lit(only.date).cast(pl.Datetime("us"))
        moment: datetime = pl.select(midnight + dates.time_part(pl.lit(text.strip()))).item()
        return moment

    def _is_typed(self, frame: pl.LazyFrame) -> bool:
        return frame.collect_schema()[self._alias] in (pl.Date, pl.Datetime)

    def _as_text(self, frame: pl.LazyFrame) -> pl.Expr:
        text = spelling.as_key(pl.col(self._alias), frame.collect_schema()[self._alias], "text")
        text = text.str.replace(r"^(\d+)\.0$", "$1")  # as pandas writes 20240131 beside a null
        epoch = pl.when(text.str.contains(r"^\d{13}$")).then(text).cast(pl.Int64)  # pandas' JSON
        text = pl.coalesce(epoch.cast(pl.Datetime("ms")).cast(pl.String), text)
        is_there = ~number_forms.is_missing(text) & (text != "NaT")
        return pl.when(is_there).then(text).alias(self._alias)

    def _parsed(self, frame: pl.LazyFrame) -> pl.Expr:
        column, dtype = pl.col(self._alias), frame.collect_schema()[self._alias]
        if self._is_typed(frame):
            local = column.dt.replace_time_zone(None) if dtype == pl.Datetime else column
            return local.cast(pl.Datetime("us"))
        text = self._as_text(frame)
        day = dates.day_part(text).replace_strict(self._days, default=None, return_dtype=pl.Date)
        midnight = day.cast(pl.Datetime("us"))
        return (midnight if self._period else midnight + dates.time_part(text)).alias(self._alias)

    def _valid(self, texts: list[str]) -> list[dict[str, dates.Day | None]]:
        return [each for each in dates.readings(texts, self._form) if all(each.values())]

    def _settled(self, texts: list[str]) -> dict[str, date]:
        """The whole column settles day against month."""
        valid = self._valid(texts)
        if not valid:
            best = min(
                dates.readings(texts, self._form), key=lambda r: list(r.values()).count(None)
            )
            raise self._error(
                [text for text, day in best.items() if day is None],
                "is not a date like the others" if any(best.values()) else "is not a date",
                "Correct it, or give its form with --date-format, such as '%d/%m/%Y'.",
            )
        first, *others = ({text: day for text, day in each.items() if day} for each in valid)
        if self._period != "year" and (
            open_ones := [text for each in others for text in texts if each[text] != first[text]]
        ):
            raise self._error(open_ones, "has the day or the month first", _GIVE_FORMAT)
        needed = _FINENESS[self._period] if self._period else 0
        if coarse := [text for text, day in first.items() if _FINENESS[day.is_given_to] < needed]:
            raise self._error(coarse, f"names no {self._period}", "Choose a longer period.")
        return {text: day.date for text, day in first.items()}

    def _error(self, days: list[str], problem: str, remedy: str) -> GiniError:
        is_one = dates.day_part(pl.col(self._alias)).is_in(days)
        value, place = next(
            (value, table.locate(row, self._alias))
            for frame, table in self._texts
            for value, row in frame.filter(is_one).select(self._alias, ROW).head(1).collect().rows()
        )
        return GiniError(
            f"Column {quoted(self._name)} has {quoted(value)} at {place}, which {problem}. {remedy}"
        )


def period_key(moment: pl.Expr, period: str) -> pl.Expr:
    """The digits of year, part and day as one number, which sorts in order of time."""
    time = moment.dt
    year = time.iso_year() if period == "week" else time.year()
    part = {"year": pl.lit(0), "quarter": time.quarter(), "week": time.week()}.get(
        period, time.month()
    )
    day = time.day() if period == "day" else pl.lit(0)
    return year.cast(pl.Int64) * 10_000 + part.cast(pl.Int64) * 100 + day.cast(pl.Int64)
