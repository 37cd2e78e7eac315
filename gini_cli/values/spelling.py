"""Keys: the one text that stands for a value, whichever way a part stores or spells it.

The integer 7, the float 7.0 and the decimal 7.00 all have the key "7".
"""

import json
import re
from collections.abc import Collection, Iterable
from typing import Literal

import polars as pl

from gini_cli.errors import quoted
from gini_cli.notices import Code, Notice

#: What a column holds, if some part's type says so. In plain text, 007 and 7 may be two codes.
Kind = Literal["text", "number", "boolean", "timestamp"]

ISO_DAY = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_ZERO_FRACTION = r"[.,]0+$"
_PLAIN_NUMBER = r"^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$"
_PADDING = " \t\r\n\x0b\x0c\x85\u00a0\u2000\u2002\u2003\u2009\u202f\u3000\x00"
_NO_BREAK_SPACE = "[\u00a0\u2007\u202f]"
_INVISIBLE = "[\u200b\u2060\ufeff]"  # spaces without width
#: Two spellings of one key are equal in the form NFC once these characters are taken out.
SPACES = _PADDING + _NO_BREAK_SPACE.strip("[]") + _INVISIBLE.strip("[]")
_BOOLEANS = {
    **dict.fromkeys(("true", "wahr", "vrai", "1"), "true"),
    **dict.fromkeys(("false", "falsch", "faux", "0"), "false"),
}
_FLOAT_DIGITS = 15  # a Float64 keeps any number of this many significant digits
_INFINITE_TICKS = 2**63 - 1
_PANDAS_FIRST_YEAR = 1970  # pandas stores a period as the count of periods since then


def kind_of(dtypes: Collection[pl.DataType]) -> Kind:
    """Returns what a column holds, given the type that it has in each part."""
    if pl.Boolean in dtypes:
        return "boolean"
    if any(dtype in (pl.Date, pl.Datetime) for dtype in dtypes):
        return "timestamp"
    if any(dtype.is_numeric() for dtype in dtypes):
        return "number"
    return "text"


def trimmed_text(column: pl.Expr) -> pl.Expr:
    """Returns the column as text without spaces around it, and null where that is empty."""
    text = column.cast(pl.String).str.strip_chars()
    return pl.when(text != "").then(text)


def as_key(column: pl.Expr, dtype: pl.DataType, kind: Kind, mark: str | None = ".") -> pl.Expr:
    """Returns the key of each value, and null for an empty one.

    `dtype` is the column's type in this part, and `mark` is the part's decimal mark.
    """
    if dtype == pl.Datetime:
        return _datetime_key(column)
    if dtype.is_float():
        key = _float_key(column)
    elif dtype.is_integer():
        key = column.cast(pl.String)
    elif dtype == pl.Binary:
        key = _text_key(_bytes_as_text(column), kind, mark)
    else:
        key = _text_key(column.cast(pl.String), kind, mark)
    if kind == "boolean":
        true_or_false = key.str.to_lowercase().replace_strict(_BOOLEANS, default=None)
        return pl.coalesce(true_or_false, key)
    return key


def key_of_user_text(value: object, kind: Kind) -> str | None:
    """Returns the key of a value that the user typed, for a column of this kind."""
    text = pl.lit(str(value), pl.String)
    key: str | None = pl.select(as_key(text, pl.String(), kind)).item()
    return key


def _datetime_key(column: pl.Expr) -> pl.Expr:
    """DuckDB has infinite timestamps, also in its Parquet files, which Polars cannot print."""
    ticks = column.to_physical()
    finite = pl.when(ticks.is_between(-_INFINITE_TICKS, _INFINITE_TICKS, "none")).then(column)
    infinity = pl.when(ticks > 0).then(pl.lit("infinity")).when(ticks < 0).then(pl.lit("-infinity"))
    return pl.coalesce(_shortest_timestamp(finite.cast(pl.String)), infinity)


def _float_key(column: pl.Expr) -> pl.Expr:
    """Spells 7.0 as 7, and -0.0 as 0."""
    text = column.cast(pl.String).str.strip_suffix(".0")
    return pl.when(column == 0).then(pl.lit("0")).otherwise(text)


def _text_key(text: pl.Expr, kind: Kind, mark: str | None) -> pl.Expr:
    text = text.str.strip_chars(_PADDING)
    # Polars' string functions skip nulls, so only text with accents pays for being normalized.
    accented = pl.when(text.str.len_bytes() != text.str.len_chars()).then(text)
    not_empty = pl.when(text != "").then(text)
    normalized = accented.str.normalize("NFC").str.replace_all(_NO_BREAK_SPACE, " ")
    text = pl.coalesce(normalized.str.replace_all(_INVISIBLE, ""), not_empty)
    if kind == "text":
        return text
    if kind == "timestamp":
        return _timestamp_key(text)
    return _number_key(text, mark)


def _timestamp_key(text: pl.Expr) -> pl.Expr:
    """Spells an ISO timestamp as a Datetime of that value is spelt, and keeps other text."""
    with_seconds = text.str.replace(r"^([\d-]{10})[T ](\d\d:\d\d)$", "$1 $2:00")
    with_space = with_seconds.str.replace(r"^([\d-]{10})T", "$1 ")
    is_timestamp = with_space.str.contains(r"^[\d-]{10} ")
    return pl.when(is_timestamp).then(_shortest_timestamp(with_space)).otherwise(text)


def _shortest_timestamp(text: pl.Expr) -> pl.Expr:
    """Drops the zeros that end a fraction of a second, and spells midnight as its date."""
    without_zeros = text.str.replace(r"(?:\.0+|(\.\d*[1-9])0+)\b", "$1")
    return without_zeros.str.strip_suffix(" 00:00:00")


def _number_key(text: pl.Expr, mark: str | None) -> pl.Expr:
    """Spells a number as a float or an integer of that value is spelt, and keeps other text."""
    with_point = text
    if mark == ",":
        with_point = text.str.replace(r"^([-+]?\d+),(\d+)$", "${1}.${2}")
    number = pl.when(with_point.str.contains(_PLAIN_NUMBER)).then(with_point)

    # A number that is too long for a float only loses its plus sign and its needless zeros.
    without_leading_zeros = number.str.replace(r"^(?:\+|(-))?0*(\d)", "${1}${2}")
    shortest = without_leading_zeros.str.replace(r"(?:\.0*|(\.\d*[1-9])0+)$", "$1")
    significant_digits = shortest.str.replace(r"^-?[0.]*", "").str.len_bytes()
    fits_float = (significant_digits <= _FLOAT_DIGITS) | number.str.contains("[eE]")
    as_float = _float_key(number.cast(pl.Float64, strict=False))
    return pl.coalesce(pl.when(fits_float).then(as_float).otherwise(shortest), text)


def _bytes_as_text(column: pl.Expr) -> pl.Expr:
    """Decodes the values that are UTF-8 text, and gives the others in hexadecimal.

    Parquet stores a UUID as 16 bytes, so a value of that length gets a UUID's hyphens.
    """
    hexadecimal = column.bin.encode("hex")
    # These patterns match one UTF-8 character, written with two hexadecimal digits to a byte.
    continuation = "[89ab]."
    one_byte = "[2-7].|0[09ad]"
    two_bytes = f"(?:c[2-9a-f]|d.){continuation}"
    three_bytes = f"e.(?:{continuation}){{2}}"
    four_bytes = f"f0(?:{continuation}){{3}}"
    is_text = hexadecimal.str.contains(f"^(?:{one_byte}|{two_bytes}|{three_bytes}|{four_bytes})*$")
    hyphenated = hexadecimal.str.replace(
        r"^(.{8})(.{4})(.{4})(.{4})(.{12})$", "${1}-${2}-${3}-${4}-${5}"
    )
    return pl.when(is_text).then(column).otherwise(hyphenated.cast(pl.Binary)).cast(pl.String)


def from_extension(column: pl.Expr, dtype: pl.Extension) -> pl.Expr | None:
    """Returns a pandas period as pandas prints it, and another extension type as it is stored.

    It returns None for a period that is not a day, a month, a quarter or a year.
    """
    stored = column.ext.storage()
    if dtype.ext_name() != "pandas.period":
        return stored
    metadata = json.loads(dtype.ext_metadata() or "{}")
    unit = metadata.get("freq", "").partition("-")[0]  # "Q-DEC" has the unit Q
    if unit == "D":
        return stored.cast(pl.Int32).cast(pl.Date)
    if unit == "M":
        month = (stored % 12 + 1).cast(pl.String).str.zfill(2)
        return pl.format("{}-{}", _PANDAS_FIRST_YEAR + stored // 12, month)
    if unit == "Q":
        return pl.format("{}Q{}", _PANDAS_FIRST_YEAR + stored // 4, stored % 4 + 1)
    if unit in ("A", "Y"):
        return _PANDAS_FIRST_YEAR + stored
    return None


def is_lookalike(column: str, key: str) -> pl.Expr:
    """Tests whether each key of a column could be meant as this key.

    It could if it differs only in letter case or by a fraction of zeros, or if it is the same day
    written in another form or with a time.
    """
    iso_day = ISO_DAY.fullmatch(key)
    if iso_day:
        year, month, day = iso_day.groups()
        day_first = f"0?{int(day)}[./]0?{int(month)}[./]{year}"
        return pl.col(column).str.contains(f"^(?:{key}|{day_first})(?:[T ].*)?$")
    without_fraction = pl.escape_regex(re.sub(_ZERO_FRACTION, "", key))
    return pl.col(column).str.contains(f"(?i)^{without_fraction}(?:[.,]0+)?$")


def lookalike_notice(name: str, keys: Iterable[str | None]) -> list[Notice]:
    """Returns a notice if two keys differ only in letter case or by a fraction of zeros.

    That happens easily: pandas writes 7 as 7.0 in just those files where the column has a null.
    """
    first_spellings: dict[str, str] = {}
    for key in keys:
        if not key:
            continue
        plain_key = re.sub(_ZERO_FRACTION, "", key).lower()
        first_spelling = first_spellings.setdefault(plain_key, key)
        if first_spelling != key:
            text = (
                f"Column {quoted(name)} has both {quoted(first_spelling)} and {quoted(key)}, "
                "which count as different keys. If they are one, write them alike."
            )
            return [Notice(Code.KEY_SPELLING, text)]
    return []
