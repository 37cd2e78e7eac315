"""One value is one key, whichever way a part stores or spells it."""

import json
import re
from collections.abc import Collection, Iterable
from typing import Literal

import polars as pl

from gini_cli.errors import quoted
from gini_cli.notices import Code, Notice

#: What a column holds, if some part's type says so. In plain text, 007 and 7 may be two codes.
Kind = Literal["text", "number", "boolean", "timestamp"]

ZERO_FRACTION = r"[.,]0+$"
ISO_DAY = re.compile(r"(\d{4})-(\d\d)-(\d\d)")
_PADDING = " \t\r\n\x0b\x0c\x85\u00a0\u2000\u2002\u2003\u2009\u202f\u3000\x00"
_BOOLEANS = {
    **dict.fromkeys(("true", "wahr", "vrai", "1"), "true"),
    **dict.fromkeys(("false", "falsch", "faux", "0"), "false"),
}
_FLOAT_DIGITS = 15


def kind_of(dtypes: Collection[pl.DataType]) -> Kind:
    if pl.Boolean in dtypes:
        return "boolean"
    if any(dtype in (pl.Date, pl.Datetime) for dtype in dtypes):
        return "timestamp"
    return "number" if any(dtype.is_numeric() for dtype in dtypes) else "text"


def trimmed_text(column: pl.Expr) -> pl.Expr:
    """As text, with null for empty."""
    text = column.cast(pl.String).str.strip_chars()
    return pl.when(text != "").then(text)


def as_key(column: pl.Expr, dtype: pl.DataType, kind: Kind, mark: str | None = ".") -> pl.Expr:
    """The text that stands for each value, with null for empty. `mark` is the decimal mark."""
    text = column.cast(pl.String)
    if dtype == pl.Datetime:
        return _shortest_time(text)
    if dtype == pl.Binary:
        text = _from_bytes(column)
    if dtype.is_float():
        text = text.str.strip_suffix(".0")
        text = pl.when(column == 0).then(pl.lit("0")).otherwise(text)
    elif not dtype.is_integer():
        text = text.str.strip_chars(_PADDING)
        # String kernels skip nulls, so only text with accents pays for this.
        accented = pl.when(text.str.len_bytes() != text.str.len_chars()).then(text)
        text = pl.coalesce(accented.str.normalize("NFC"), pl.when(text != "").then(text))
        if kind == "timestamp":
            spaced = text.str.replace(r"^([\d-]{10})[T ](\d\d:\d\d)$", "$1 $2:00")
            spaced = spaced.str.replace(r"^([\d-]{10})T", "$1 ")
            is_time = spaced.str.contains(r"^[\d-]{10} ")
            return pl.when(is_time).then(_shortest_time(spaced)).otherwise(text)
        text = text if kind == "text" else _as_number(text, mark)
    if kind == "boolean":
        known = text.str.to_lowercase().replace_strict(_BOOLEANS, default=None)
        return pl.coalesce(known, text)
    return text


def _shortest_time(text: pl.Expr) -> pl.Expr:
    """Midnight is spelt as its date."""
    return text.str.replace(r"(?:\.0+|(\.\d*[1-9])0+)\b", "$1").str.strip_suffix(" 00:00:00")


def _from_bytes(column: pl.Expr) -> pl.Expr:
    """What is no UTF-8 comes in hexadecimal. Parquet stores a UUID as 16 bytes."""
    digits, more = column.bin.encode("hex"), "[89ab]."
    letter = f"[2-7].|0[09ad]|(?:c[2-9a-f]|d.){more}|e.(?:{more}){{2}}|f0(?:{more}){{3}}"
    is_text = digits.str.contains(f"^(?:{letter})*$")
    uuid = digits.str.replace(r"^(.{8})(.{4})(.{4})(.{4})(.{12})$", "${1}-${2}-${3}-${4}-${5}")
    return pl.when(is_text).then(column).otherwise(uuid.cast(pl.Binary)).cast(pl.String)


def key_of_user_text(value: object, kind: Kind) -> str | None:
    """The key for what the user typed."""
    key = as_key(pl.lit(str(value), pl.String), pl.String(), kind)
    found: str | None = pl.select(key).item()
    return found


def _as_number(text: pl.Expr, mark: str | None) -> pl.Expr:
    """Spelt as a float or an integer of the same value is. Other text stays as it is."""
    number = text.str.replace(r"^([-+]?\d+),(\d+)$", "${1}.${2}") if mark == "," else text
    number = pl.when(number.str.contains(r"^[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?$")).then(
        number
    )
    bare = number.str.replace(r"^(?:\+|(-))?0*(\d)", "${1}${2}").str.replace(
        r"(?:\.0*|(\.\d*[1-9])0+)$", "$1"
    )
    as_float = as_key(number.cast(pl.Float64, strict=False), pl.Float64(), "number")
    digits = bare.str.replace(r"^-?[0.]*", "").str.len_bytes()
    fits_float = (digits <= _FLOAT_DIGITS) | number.str.contains("[eE]")
    return pl.coalesce(pl.when(fits_float).then(as_float).otherwise(bare), text)


def from_extension(column: pl.Expr, dtype: pl.Extension) -> pl.Expr | None:
    """A pandas period as pandas prints it, and other such types as they are stored."""
    stored = column.ext.storage()
    if dtype.ext_name() != "pandas.period":
        return stored
    unit = json.loads(dtype.ext_metadata() or "{}").get("freq", "").partition("-")[0]
    month = (stored % 12 + 1).cast(pl.String).str.zfill(2)
    return {
        "D": stored.cast(pl.Int32).cast(pl.Date),
        "M": pl.format("{}-{}", 1970 + stored // 12, month),
        "Q": pl.format("{}Q{}", 1970 + stored // 4, stored % 4 + 1),
        **dict.fromkeys("AY", 1970 + stored),
    }.get(unit)


def is_lookalike(column: str, key: str) -> pl.Expr:
    """Whether a key is this one but for letter case, a zero fraction, or a day's form or time."""
    if day := ISO_DAY.fullmatch(key):
        year, month, number = day.groups()
        forms = f"{key}|0?{int(number)}[./]0?{int(month)}[./]{year}"
        return pl.col(column).str.contains(f"^(?:{forms})(?:[T ].*)?$")
    pattern = f"(?i)^{pl.escape_regex(re.sub(ZERO_FRACTION, '', key))}(?:[.,]0+)?$"
    return pl.col(column).str.contains(pattern)


def lookalike_notice(name: str, keys: Iterable[str | None]) -> list[Notice]:
    """pandas writes 7 as 7.0 in just those files where the column has a null."""
    spellings: dict[str, str] = {}
    for key in filter(None, keys):
        if (other := spellings.setdefault(re.sub(ZERO_FRACTION, "", key).lower(), key)) != key:
            text = (
                f"Column {quoted(name)} has both {quoted(other)} and {quoted(key)}, which count "
                "as different keys. If they are one, write them alike."
            )
            return [Notice(Code.KEY_SPELLING, text)]
    return []
