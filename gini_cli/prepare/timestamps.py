"""A column as points in time, whether its parts store dates, text, or counts of days or seconds.

Polars takes each text's time off, and `dates` parses the few distinct days that are left. Dates
that a spreadsheet or a column of numbers has damaged are refused here.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime, timedelta, timezone

import polars as pl

from gini_cli.columns.conditions import Condition
from gini_cli.errors import GiniError, flag_with_text, quoted
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import flag
from gini_cli.read import many_parts
from gini_cli.read.table import ROW, ScannedTable
from gini_cli.values import dates, numbers, spelling
from gini_cli.values.dates import SECONDS_IN_A_DAY, TIME
from gini_cli.values.private import values_to_show

_MOST_DISTINCT_DAYS = 200_000
_ROWS_SEARCHED_FOR_FORMS = 1000  # in each part
# A date can be put in a period if it is given at least as finely as the period needs.
_FINENESS = {"year": 0, "quarter": 1, "month": 1, "week": 2, "day": 2}
_UNIX_MILLISECONDS = r"^\d{13}$"
_COUNT = r"^-?(?:\d+(?:\.\d+)?(?:[eE][-+]?\d+)?|\d{4,},\d+)$"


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
        tables: Sequence[ScannedTable],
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
        parts = zip(frames, tables, strict=True)
        self._text_parts = [part for part in parts if not self._has_date_type(part[0])]
        self._unit = None
        if date_format in dates.UNITS:
            self._unit = self._find_unit(date_format)
            date_format = None  # any text among the counts is read as usual
        self._rewrites = self._rewrites_in_use(date_format)
        self._day_texts = self._distinct_day_texts()
        self._date_format = _format_for(self._day_texts, date_format)
        self._day_format = self._date_format and _without_time(self._date_format)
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
        typed = _rewritten(pl.lit(text.strip()), self._rewrites | dates.TIME_REWRITES)
        text, day_text, time, offset = pl.select(
            text=typed, day=_day_part(typed), time=_time_part(typed), offset=_zone_offset(typed)
        ).row(0)
        if spelling.ISO_DAY.fullmatch(day_text):
            readings = dates.readings([day_text])
        else:
            readings = dates.readings({*self._day_texts, day_text}, self._day_format)
        days = {reading[day_text].date for reading in readings}
        if len(days) != 1 or (offset and abs(offset) >= timedelta(days=1)):
            return None
        if day_text == text:
            return days.pop()
        zone = None if offset is None else timezone(offset)
        timestamp: datetime = datetime.combine(days.pop(), datetime.min.time(), zone) + time
        return timestamp

    def local_time(self, frame: pl.LazyFrame) -> pl.Expr:
        """Returns a part's column as a Datetime that shows the time in each value's own zone."""
        if self._has_date_type(frame):
            column = pl.col(self._alias)
            if frame.collect_schema()[self._alias] == pl.Datetime:
                column = column.dt.replace_time_zone(None)
            return column.cast(pl.Datetime("us"))
        text = self._date_text(frame)
        day = _day_part(text).replace_strict(
            self._dates_by_text, default=None, return_dtype=pl.Date
        )
        timestamp = day.cast(pl.Datetime("us"))
        if not self._period:
            timestamp += _time_part(text)
        if self._unit is not None:
            timestamp = pl.coalesce(_from_count(self._as_count(frame), self._unit), timestamp)
        return timestamp.alias(self._alias)

    def zone_offset(self, frame: pl.LazyFrame) -> pl.Expr:
        """Returns how far each value's zone is ahead of UTC, or null if it has no zone."""
        dtype = frame.collect_schema()[self._alias]
        if isinstance(dtype, pl.Datetime) and dtype.time_zone is not None:
            column = pl.col(self._alias).dt
            return (column.base_utc_offset() + column.dst_offset()).cast(pl.Duration("us"))
        if self._has_date_type(frame):
            return pl.lit(None, pl.Duration("us"))
        offset = _zone_offset(self._date_text(frame))
        if self._unit is not None and self._unit.is_utc:
            return pl.when(self._as_count(frame).is_null()).then(offset).otherwise(pl.duration())
        return offset

    def _has_date_type(self, frame: pl.LazyFrame) -> bool:
        return frame.collect_schema()[self._alias] in (pl.Date, pl.Datetime)

    def _as_text(self, frame: pl.LazyFrame) -> pl.Expr:
        """Returns the column as text, with null for a missing value."""
        dtype = frame.collect_schema()[self._alias]
        text = spelling.as_key(pl.col(self._alias), dtype, "text")
        # pandas writes 20240131 as 20240131.0 where the column has a null.
        text = text.str.replace(r"^(\d+)\.0+$", "$1")
        is_present = ~numbers.is_missing(text) & (text != "NaT")
        return pl.when(is_present).then(text).alias(self._alias)

    def _as_count(self, frame: pl.LazyFrame) -> pl.Expr:
        """Returns the values that are numbers, and null for the others."""
        text = self._as_text(frame)
        number = pl.when(text.str.contains(_COUNT)).then(text)
        return number.str.replace(",", ".", literal=True).cast(pl.Float64)

    def _date_text(self, frame: pl.LazyFrame) -> pl.Expr:
        """Returns the values that are not counts as text, with any time in the usual form."""
        text = self._as_text(frame)
        if self._unit is not None:
            text = pl.when(self._as_count(frame).is_null()).then(text)
        # In JSON, pandas writes a date as the milliseconds since 1970.
        milliseconds = pl.when(text.str.contains(_UNIX_MILLISECONDS)).then(text).cast(pl.Int64)
        text = pl.coalesce(milliseconds.cast(pl.Datetime("ms")).cast(pl.String) + "Z", text)
        return _rewritten(text, self._rewrites).alias(self._alias)

    def _stacked_texts(self, first_rows: int | None = None) -> list[pl.LazyFrame]:
        """Returns the values of the parts without a date type, or just the first of each part."""
        frames = [frame.select(self._alias).drop_nulls() for frame, _ in self._text_parts]
        if first_rows is not None:
            frames = [frame.head(first_rows) for frame in frames]
        return many_parts.stacked_by_schema(frames, [table for _, table in self._text_parts])

    def _extreme_counts(self) -> list[float]:
        """Returns the counts that decide the unit, which are none unless the column has counts.

        They are the lowest, the highest, and the nearest to 0 of those that could not be midnight.
        """
        counts = [frame.select(self._as_count(frame)) for frame in self._stacked_texts()]
        if not counts:
            return []
        count = pl.col(self._alias)
        within_day = pl.when(count % SECONDS_IN_A_DAY != 0).then(count)
        found = pl.concat(counts).select(
            lowest=count.min(),
            highest=count.max(),
            above_zero=pl.when(count > 0).then(within_day).min(),
            below_zero=pl.when(count < 0).then(within_day).max(),
        )
        extremes = [value for value in found.collect().row(0) if value is not None]
        return [] if dates.are_spelt_dates(extremes) else extremes

    def _find_unit(self, format_name: str) -> dates.Unit | None:
        counts = self._extreme_counts()
        if not counts:
            return None
        unit = dates.unit_of(counts, format_name)
        if unit is None:
            label = self._text_parts[0][1].label if len(self._text_parts) == 1 else "the files"
            raise not_a_count(self._name, label, counts, format_name)
        return unit

    def _rewrites_in_use(self, date_format: str | None) -> dict[str, str]:
        """Returns the rewrites that the first values need. The others would only cost time."""
        if not self._text_parts:
            return {}
        starts = self._stacked_texts(first_rows=_ROWS_SEARCHED_FOR_FORMS)
        sample = pl.concat(start.select(self._as_text(start)) for start in starts).collect()
        texts = sample.to_series()
        in_use = {}
        for pattern, replacement in (_rewrite_for(date_format or "") | dates.TIME_REWRITES).items():
            if texts.str.contains(pattern).any():
                in_use[pattern] = replacement
                texts = texts.str.replace(pattern, replacement)
        return in_use

    def _distinct_day_texts(self) -> list[str]:
        queries = [
            frame.select(_day_part(self._date_text(frame))).drop_nulls().unique()
            for frame in self._stacked_texts()
        ]
        found = pl.collect_all(query.head(_MOST_DISTINCT_DAYS) for query in queries)
        return sorted({text for texts in found for text in texts.to_series()})

    def _parse_days(self) -> dates.Reading:
        """Returns each text's date. The whole column decides whether day or month comes first."""
        needs_month = self._period != "year"
        if needs_month:
            self._check_not_damaged()
        readings = dates.readings(self._day_texts, self._day_format)
        if not readings:
            raise self._not_a_date_error()
        days = readings[0]
        if dates.years_of(days) != dates.years_of(readings[-1]):
            example, where = self._first_value(t for t in days if days[t] != readings[-1][t])
            raise AmbiguousDatesError(
                f"{where}, which has the year first or last.",
                f"Give {', or '.join(self._formats_to_give(example))}.",
            )
        if needs_month and len(readings) > 1:
            example, where = self._first_value(t for t in days if days[t] != readings[1][t])
            day_first, month_first = dates.day_and_month_first(example)
            raise AmbiguousDatesError(
                f"{where}, which has the day or the month first.",
                f"Give {flag_with_text('--date-format', day_first)} if the day comes first, or "
                f"{flag_with_text('--date-format', month_first)} if the month does.",
            )
        needed = _FINENESS[self._period or "year"]
        too_coarse = [text for text, day in days.items() if _FINENESS[day.precision] < needed]
        if too_coarse:
            _, where = self._first_value(too_coarse)
            raise GiniError(f"{where}, which names no {self._period}.", "Choose a longer period.")
        return days

    def _check_not_damaged(self) -> None:
        is_iso = {spelling.ISO_DAY.fullmatch(text) is not None for text in self._day_texts}
        if len(is_iso) > 1:
            for frame, table in self._text_parts:
                check(frame.with_columns(self._as_text(frame)), self._alias, self._name, table)
        are_floats = any(frame.collect_schema()[self._alias].is_float() for frame in self._frames)
        _check_months_differ(self._name, self._day_texts, are_numbers=are_floats)

    def _not_a_date_error(self) -> GiniError:
        """Names a value that the best reading cannot read, and each format that reads them all."""
        best = max(dates.usual_readings(self._day_texts, self._day_format), key=len)
        example, where = self._first_value(text for text in self._day_texts if text not in best)
        problem = "is not a date"
        if best:
            problem += " like the others"
        elif self._date_format is not None:
            problem += f" in the form {quoted(self._date_format)}"

        choices = []
        if re.match(_COUNT, example):
            days = _day_by_format(self._extreme_counts(), float(example.replace(",", ".")))
            choices += [f"{flag('--date-format', name)} if that is {days[name]}" for name in days]
        choices += self._formats_to_give(example)
        remedy = f"Give {', or '.join(choices)}."
        if not choices:
            remedy = (
                f"Correct it, or give its form with {flag('--date-format')}, in the codes of "
                "strptime: %Y is the year, %m the month and %d the day."
            )
        return GiniError(f"{where}, which {problem}.", remedy)

    def _formats_to_give(self, example: str) -> list[str]:
        choices = []
        for date_format, day in dates.formats_that_fit(self._day_texts, example).items():
            shown = f"{day.date:%Y-%m}" if day.precision == "month" else day.date
            choices.append(f"{flag_with_text('--date-format', date_format)} if that is {shown}")
        return choices

    def _first_value(self, day_texts: Iterable[str]) -> tuple[str, str]:
        """Finds the first value with one of these days. Returns its day, and words that name it."""
        is_wanted = pl.col("day").is_in(list(day_texts))
        for frame, table in self._text_parts:
            day = _day_part(self._date_text(frame))
            matches = frame.select(ROW, value=self._as_text(frame), day=day).filter(is_wanted)
            first = matches.head(1).collect()
            if first.height:
                row, value, day_text = first.row(0)
                if not re.match(r"\d{1,4}[-/. ]", value):  # a date's own digits help to read it
                    [value] = values_to_show([value], matches, "value")
                place = table.locate(row, self._alias)
                break
        return day_text, f"Column {quoted(self._name)} has {quoted(value)} at {place}"


def period_key(timestamp: pl.Expr, period: str) -> pl.Expr:
    """Returns each timestamp's period as a number that sorts in order of time.

    It is year · 10,000 + part · 100 + day, where the part is the quarter, the week or the month.
    What the period does not have is 0, so the third quarter of 2024 is 20240300.
    """
    time = timestamp.dt
    year = time.iso_year() if period == "week" else time.year()
    parts = {"year": pl.lit(0), "quarter": time.quarter(), "week": time.week()}
    part = parts.get(period, time.month())
    day = time.day() if period == "day" else pl.lit(0)
    return year.cast(pl.Int64) * 10_000 + part.cast(pl.Int64) * 100 + day.cast(pl.Int64)


# Times of day in text


def _rewritten(text: pl.Expr, rewrites: dict[str, str]) -> pl.Expr:
    for pattern, replacement in rewrites.items():
        text = text.str.replace(pattern, replacement)
    return text


def _day_part(text: pl.Expr) -> pl.Expr:
    return text.str.replace(TIME, "")


def _time_part(text: pl.Expr) -> pl.Expr:
    """Returns the text's time as a duration from midnight, which is 0 if it has none."""
    hour = text.str.extract(TIME, 1).cast(pl.Int64)
    minute = text.str.extract(TIME, 2).cast(pl.Int64)
    second = text.str.extract(TIME, 3).str.replace(",", ".").cast(pl.Float64).fill_null(0.0)
    am_or_pm = text.str.extract(TIME, 4)
    afternoon_hours = 12 * (am_or_pm.str.to_uppercase() == "PM").cast(pl.Int64)
    hour = pl.when(am_or_pm.is_null()).then(hour).otherwise(hour % 12 + afternoon_hours)
    seconds = (hour * 3600 + minute * 60 + second).fill_null(0.0)
    return pl.duration(microseconds=(seconds * 1e6).round().cast(pl.Int64))


def _zone_offset(text: pl.Expr) -> pl.Expr:
    """Returns how far the text's zone is ahead of UTC, or null if it names no zone."""
    zone = text.str.extract(TIME, 5)
    sign = pl.when(zone.str.starts_with("-")).then(-1).otherwise(1)
    hours, minutes = (part.fill_null(0) for part in _two_numbers(zone, r"(\d\d):?(\d\d)?"))
    return pl.when(zone.is_not_null()).then(pl.duration(minutes=sign * (hours * 60 + minutes)))


def _two_numbers(text: pl.Expr, pattern: str) -> list[pl.Expr]:
    return [text.str.extract(pattern, group).cast(pl.Int32, strict=False) for group in (1, 2)]


def no_zone(name: str) -> GiniError:
    """Returns the error for a limit with a zone, on a column that has values without one."""
    return GiniError(
        f"The limit for {quoted(name)} has a time zone, but the column has values without one.",
        "Leave the zone out, and give the time as the column's own clock shows it.",
    )


# The user's format, which is split into a format for the day and a rewrite for the time

_SHORTHANDS = {
    "%F": "%Y-%m-%d",
    "%D": "%m/%d/%y",
    "%T": "%H:%M:%S",
    "%X": "%H:%M:%S",
    "%R": "%H:%M",
    "%e": "%d",
    "%h": "%b",
    "%:z": "%z",
    "%.f": ".%f",
    "%-": "%",
}
_PATTERNS = {
    **dict.fromkeys(("%Y", "%G"), r"\d{4}"),
    **dict.fromkeys(("%m", "%d", "%U", "%V", "%W"), r"\d\d?"),
    **dict.fromkeys(("%b", "%B", "%a", "%A"), r"\pL+"),
    **dict.fromkeys(("%u", "%w"), r"\d"),
    "%y": r"\d\d",
    "%j": r"\d{1,3}",
    **dict.fromkeys(("%H", "%I"), r"(?P<hour>[01]?\d|2[0-3])"),
    "%M": r"(?P<minute>[0-5]\d)",
    "%S": r"(?P<second>[0-6]\d)",
    "%f": r"(?P<fraction>\d+)",
    "%p": r"(?P<half>[AP]M)",
    "%z": rf"(?P<zone>{dates.ZONE})",
    "%Z": r"(?:(?P<zone_name>UTC|GMT)|[\pL/_]+)",
    " ": r"\s+",
}
_AROUND_TIME = re.compile(r"(.*?)([T :,_-]*%[HI](?:[^%]*%[MSfpzZ])*Z?)(.*)")


def _format_for(day_texts: Collection[str], date_format: str | None) -> str | None:
    """Returns the user's format, or None if it must be meant for another column or file.

    That is so if it reads none of the texts, and their form is beyond doubt.
    """
    if date_format is None or any(dates.usual_readings(day_texts, _without_time(date_format))):
        return date_format
    return None if len(dates.readings(day_texts)) == 1 else date_format


def _split_format(date_format: str) -> tuple[str, ...]:
    """Returns what comes before the time in a format, the time, and what comes after it."""
    for shorthand, codes in _SHORTHANDS.items():
        date_format = date_format.replace(shorthand, codes)
    parts = _AROUND_TIME.fullmatch(date_format)
    if parts is None:
        return date_format, "", ""
    before, time, after = parts.groups()
    if before:
        return before, time, after
    day = after.lstrip(" ,")  # what parts the time from the day goes with the time
    return "", time + after.removesuffix(day), day


def _without_time(date_format: str) -> str:
    before, _, after = _split_format(date_format)
    return before + after


def _rewrite_for(date_format: str) -> dict[str, str]:
    """Returns the rewrite that brings a time in this format to the usual form, if it has a time."""
    before, time, after = _split_format(date_format)
    pattern = f"(?i)^(?P<before>{_as_pattern(before)}){_as_pattern(time)}"
    pattern += f"(?P<after>{_as_pattern(after)})$"
    groups = re.findall(r"\(\?P<(\w+)>", pattern)
    if not time or len(set(groups)) < len(groups):  # as in strptime, no code may come twice
        return {}
    minute = "${minute}" if "minute" in groups else "00"
    second = "${second}" if "second" in groups else "00"
    if "fraction" in groups:
        second += ".${fraction}"
    zone = "Z" if time.endswith("Z") and not time.endswith("%Z") else "${zone}${zone_name}"
    return {pattern: f"${{before}}${{after}} ${{hour}}:{minute}:{second} ${{half}}{zone}"}


def _as_pattern(date_format: str) -> str:
    pieces = re.findall("%.|.", date_format)
    return "".join(_PATTERNS.get(piece) or pl.escape_regex(piece) for piece in pieces)


# Counts of days or seconds


def _from_count(count: pl.Expr, unit: dates.Unit) -> pl.Expr:
    """Returns the counts as a Datetime. A fraction of a day is rounded to a second of that day."""
    if unit.per_day == 1:
        day = (count + dates.DAY_TOLERANCE).floor()
        second = ((count - day) * SECONDS_IN_A_DAY + 0.5).floor().clip(0, SECONDS_IN_A_DAY - 1)
        microseconds = (day * SECONDS_IN_A_DAY + second).cast(pl.Int64) * 10**6
    else:
        factor = SECONDS_IN_A_DAY * 10**6 // unit.per_day
        whole = count.floor()
        fraction = ((count - whole) * factor).round()
        microseconds = whole.cast(pl.Int64) * factor + fraction.cast(pl.Int64)
    epoch = datetime.combine(unit.epoch, datetime.min.time())
    return pl.lit(epoch, pl.Datetime("us")) + pl.duration(microseconds=microseconds)


def not_a_count(name: str, label: str, counts: Sequence[float], format_name: str) -> GiniError:
    """Returns the error for a column whose extremes fit no unit of this format."""
    remedy = "Correct the values that are no dates, and keep the column in one unit."
    starts = _day_by_format(counts, min(counts))
    choices = [f"{flag('--date-format', each)} if they start on {starts[each]}" for each in starts]
    if choices:
        remedy += f" Or give {', or '.join(choices)}."
    return GiniError(
        f"Column {quoted(name)} of {label} has numbers from {min(counts):.16g} to "
        f"{max(counts):.16g}, which are not all likely dates under "
        f"{flag('--date-format', format_name)}.",
        remedy,
    )


def _day_by_format(counts: Sequence[float], example: float) -> dict[str, date]:
    """Returns the example's day under each format that fits all the counts."""
    days = {}
    for name in dates.UNITS:
        unit = dates.unit_of(counts, name) if counts else None
        if unit and (day := dates.day_of(example, unit)):
            days[name] = day
    return days


# Damaged dates

# Outside a workbook nothing shows that a cell was converted, so chance must be ruled out.
_FEWEST_DAYS_IN_TEXT_FILE = 5


def check(frame: pl.LazyFrame, alias: str, name: str, table: ScannedTable) -> None:
    """Raises an error if a spreadsheet has swapped day and month in some of a column's texts.

    One that expects the month first makes 2 June of 06/02/2024, and leaves 23/02/2024 as text. So
    no converted cell has a day above 12, and every cell that is still text has one.
    """
    text = pl.col(alias)
    month, day = _two_numbers(text, r"^\d{4}-(\d\d)-(\d\d)\b")
    in_text = pl.max_horizontal(_two_numbers(text, r"^(\d\d?)[-/](\d\d?)[-/](?:\d{4}|\d\d)\b"))
    is_changed_by_swap = month != day
    fewest_days = 1 if table.sheet else _FEWEST_DAYS_IN_TEXT_FILE
    changed_days = pl.when(is_changed_by_swap).then(month * 100 + day).drop_nulls().n_unique()
    is_half_converted = (day.max() <= 12) & (in_text.min() > 12) & (changed_days >= fewest_days)
    if not frame.select(is_half_converted).collect().item():
        return
    converted, row = frame.filter(is_changed_by_swap).select(alias, ROW).head(1).collect().row(0)
    still_text = frame.filter(in_text.is_not_null()).select(alias).head(1).collect().item()
    raise GiniError(
        f"Column {quoted(name)} has dates such as {quoted(converted)} at "
        f"{table.locate(row, alias)}, none with a day above 12, and text such as "
        f"{quoted(still_text)}. A spreadsheet has probably swapped day and month in the cells "
        "that it could convert.",
        "Score the file that the spreadsheet opened, or import that again with the column as text.",
    )


def distinct_texts(frames: Iterable[pl.LazyFrame], alias: str) -> list[str]:
    """Returns a column's values as text: all if they are months like 2024.10, and else enough."""
    texts = pl.concat(frame.select(pl.col(alias).cast(pl.String)) for frame in frames)
    found = texts.drop_nulls().unique().head(dates.MOST_TEXTS + 1).collect().to_series()
    return [text for text in found if text != "NaN"]


def notices(name: str, keys: Collection[str], *, are_numbers: bool) -> list[Notice]:
    """Returns a warning if one of these keys may stand for both January and October."""
    doubtful = dates.january_or_october(keys, are_numbers=are_numbers)
    if not doubtful:
        return []
    text = f"{_two_months(name, doubtful)} If it can be both, write them like 2024-10 or 202410."
    return [Notice(Code.KEY_SPELLING, text)]


def check_comparison(condition: Condition, texts: Collection[str], *, are_numbers: bool) -> None:
    """Raises an error if comparing as numbers would put months such as 2024.10 out of order."""
    limit = dates.YEAR_MONTH.fullmatch(condition.values[0].strip())
    if limit is None or not dates.months_of(texts):
        return
    _check_months_differ(condition.column, texts, are_numbers=are_numbers)
    octobers = dates.restored_octobers(texts)
    months = dates.months_of([octobers.get(text, text) for text in texts])
    year, month = limit.groups()
    if all(len(other) == len(month) for other in months):
        return
    as_date = f"{condition.column}{condition.operator}{year}-{month:0>2}-01"
    raise GiniError(
        f"Column {quoted(condition.column)} holds months, which are out of order as numbers: "
        f"{year}.10 is less than {year}.9.",
        f"For month {int(month)} of {year}, give {flag_with_text('--where', as_date)}.",
    )


def _check_months_differ(name: str, texts: Collection[str], *, are_numbers: bool) -> None:
    doubtful = dates.january_or_october(texts, are_numbers=are_numbers)
    if doubtful:
        raise GiniError(_two_months(name, doubtful), "Write the months like 2024-10 or 202410.")


def _two_months(name: str, text: str) -> str:
    return (
        f"Column {quoted(name)} has {text}, which may be January or October: as a number, "
        f"{text}0 is {text}."
    )
