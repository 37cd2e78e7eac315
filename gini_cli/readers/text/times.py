"""Times of day in text. Each is brought to one form, in which it follows the day."""

import re
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

import polars as pl

_ZONE = r"Z|UTC|GMT|[-+]\d\d(?::?\d\d)?"
#: A time in the usual form. The groups are the hour, minute, second, AM or PM, and zone.
_TIME = rf"(?i)[T :,]\s*(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*([AP]M)?\s*({_ZONE})?$"
_ZONE_GROUP = 5
_OFFSET = r"^([-+])(\d\d):?(\d\d)?$"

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
_DAY_CODES = {
    **dict.fromkeys(("%Y", "%G"), r"\d{4}"),
    **dict.fromkeys(("%m", "%d", "%U", "%V", "%W"), r"\d\d?"),
    **dict.fromkeys(("%b", "%B", "%a", "%A"), r"\pL+"),
    **dict.fromkeys(("%u", "%w"), r"\d"),
    "%y": r"\d\d",
    "%j": r"\d{1,3}",
}
_TIME_CODES = {
    **dict.fromkeys(("%H", "%I"), r"(?P<hour>[01]?\d|2[0-3])"),
    "%M": r"(?P<minute>[0-5]\d)",
    "%S": r"(?P<second>[0-6]\d)",
    "%f": r"(?P<fraction>\d+)",
    "%p": r"(?P<half>[AP]M)",
    "%z": rf"(?P<zone>{_ZONE})",
    "%Z": r"(?:(?P<zone_name>UTC|GMT)|[\pL/_]+)",
}
_FORMAT_PARTS = re.compile(r"(.*?)([T :,_-]*%[HI](?:[^%]*%[MSfpzZ])*Z?)(.*)")


class Rewrite(NamedTuple):
    """A replacement that brings one form of timestamp to the usual one."""

    pattern: str
    replacement: str


_KNOWN_REWRITES = (
    # 20240223120000 and 20240223T120000Z
    Rewrite(
        rf"^(\d{{8}})[T ]?([01]\d|2[0-3])([0-5]\d)([0-5]\d)((?:\.\d+)?(?:{_ZONE})?)$",
        "${1} ${2}:${3}:${4}${5}",
    ),
    # Oracle's 23-Feb-24 10.00.00.000000 AM, and Db2's 2024-02-23-10.00.00
    Rewrite(r"(\d)[ -](\d\d?)\.(\d\d)\.(\d\d)\b", "${1} ${2}:${3}:${4}"),
)


def rewrites(date_format: str | None) -> list[Rewrite]:
    """Returns the rewrites to try on a column, with that for the user's format first."""
    parts = _FORMAT_PARTS.fullmatch(_spelt_out(date_format or ""))
    if parts is None:
        return list(_KNOWN_REWRITES)
    before, time, after = parts.groups()
    codes = re.findall("%.", time)
    if len(set(codes)) < len(codes) or {"%H", "%I"} <= set(codes):
        return list(_KNOWN_REWRITES)
    if not before:  # the time comes first, and what parts it from the day goes with it
        time += after[: len(after) - len(after.lstrip(" ,"))]
        after = after.lstrip(" ,")
    pattern = f"(?i)^(?P<before>{_as_pattern(before)}){_as_pattern(time)}"
    pattern += f"(?P<after>{_as_pattern(after)})$"
    minute = "${minute}" if "%M" in codes else "00"
    second = "${second}" if "%S" in codes else "00"
    if "%f" in codes:
        second += ".${fraction}"
    zone = "Z" if time.endswith("Z") and not time.endswith("%Z") else "${zone}${zone_name}"
    replacement = "${before}${after} ${hour}:" + minute + ":" + second + " ${half}" + zone
    return [Rewrite(pattern, replacement), *_KNOWN_REWRITES]


def format_of_day(date_format: str) -> str:
    """Returns the format of what `day_part` leaves of a text in this format."""
    date_format = _spelt_out(date_format)
    parts = _FORMAT_PARTS.fullmatch(date_format)
    if parts is None:
        return date_format
    before, _, after = parts.groups()
    return (before + after).lstrip(" ,")


def _spelt_out(date_format: str) -> str:
    for shorthand, codes in _SHORTHANDS.items():
        date_format = date_format.replace(shorthand, codes)
    return date_format


def _as_pattern(date_format: str) -> str:
    pattern = ""
    for piece in re.findall("%.|.", date_format):
        if piece in _DAY_CODES:
            pattern += _DAY_CODES[piece]
        elif piece in _TIME_CODES:
            # A second use of a code must not repeat its group's name.
            is_repeat = _TIME_CODES[piece] in pattern
            pattern += r"\S+" if is_repeat else _TIME_CODES[piece]
        elif piece == " ":
            pattern += r"\s+"
        else:
            pattern += pl.escape_regex(piece)
    return pattern


def day_part(text: pl.Expr) -> pl.Expr:
    """Returns the text without its time."""
    return text.str.replace(_TIME, "")


def time_part(text: pl.Expr) -> pl.Expr:
    """Returns the text's time as a duration from midnight, which is 0 if it has none."""
    hour = text.str.extract(_TIME, 1).cast(pl.Int64)
    minute = text.str.extract(_TIME, 2).cast(pl.Int64)
    second = text.str.extract(_TIME, 3).str.replace(",", ".").cast(pl.Float64).fill_null(0.0)
    am_or_pm = text.str.extract(_TIME, 4)
    afternoon_hours = 12 * (am_or_pm.str.to_uppercase() == "PM").cast(pl.Int64)
    hour = pl.when(am_or_pm.is_null()).then(hour).otherwise(hour % 12 + afternoon_hours)
    seconds = (hour * 3600 + minute * 60 + second).fill_null(0.0)
    return pl.duration(microseconds=(seconds * 1e6).round().cast(pl.Int64))


def zone_offset(text: pl.Expr) -> pl.Expr:
    """Returns how far the text's zone is ahead of UTC, or null if it names no zone."""
    zone = text.str.extract(_TIME, _ZONE_GROUP)
    sign = pl.when(zone.str.starts_with("-")).then(-1).otherwise(1)
    hours = zone.str.extract(_OFFSET, 2).cast(pl.Int64).fill_null(0)
    minutes = zone.str.extract(_OFFSET, 3).cast(pl.Int64).fill_null(0)
    return pl.when(zone.is_not_null()).then(pl.duration(minutes=sign * (hours * 60 + minutes)))


def on_day(midnight: datetime, text: str) -> datetime | None:
    """Returns the text's time on this day, in the text's zone. None if there is no such zone."""
    time, offset = pl.select(time=time_part(pl.lit(text)), zone=zone_offset(pl.lit(text))).row(0)
    timestamp: datetime = midnight + time
    if offset is None:
        return timestamp
    if abs(offset) >= timedelta(days=1):
        return None
    return timestamp.replace(tzinfo=timezone(offset))
