"""The type of a fetched column, which follows from all its values and never from the first ones.

A column that no one type holds exactly becomes text, and is then read as a CSV's column is.
"""

import datetime
import uuid
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, Literal, cast

import polars as pl

from gini_cli.values.numbers import LARGEST_EXACT_INTEGER

_Kind = Literal["boolean", "integer", "decimal", "float", "timestamp", "date", "text", "other"]

# A bool is an integer too, and a datetime is a date, so the order matters.
_KIND_OF_CLASS: dict[type, _Kind] = {
    bool: "boolean",
    Integral: "integer",
    Decimal: "decimal",
    Real: "float",
    datetime.datetime: "timestamp",
    datetime.date: "date",
    str: "text",
}
_MOST_DIGITS = 38  # of Polars' decimals, and of its widest integers
_UUID_BYTES = 16
_INT64_DIGITS = 18  # any integer that is no longer fits


class FetchedColumn:
    """Converts a column batch by batch, and notes what the type of the whole must hold."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._kinds: set[_Kind] = set()
        self._largest_integer = 0  # without its sign
        self._digits_before_point = 0  # of its decimals
        self._digits_after_point = 0

    def add(self, values: list[Any]) -> pl.Series:
        """Returns one batch in a type that loses nothing. Decimals are text until all are known."""
        kinds = _kinds_of(values)
        if "decimal" in kinds:
            values = [_finite_or_float(value) for value in values]
            kinds = _kinds_of(values)
            self._measure_decimals(values)
        if "integer" in kinds:
            self._measure_integers(values, kinds)
        self._kinds |= kinds
        dtype = self._type_for(kinds)
        if dtype == pl.Datetime:
            return pl.Series([_as_clock_time(value) for value in values], dtype=dtype)
        if dtype in (pl.String, pl.Decimal) and kinds != {"text"}:
            return _as_texts(values)
        return pl.Series(values, dtype=dtype)

    def in_final_type(self, batch: pl.Expr, stored_type: pl.DataType) -> pl.Expr:
        """Returns a batch that `add` gave, in the type of the whole column."""
        dtype = self._type_for(self._kinds)
        if dtype == pl.String and stored_type == pl.Float64:
            return _float_as_text(batch)
        return batch.cast(dtype)

    @property
    def has_fractions_as_text(self) -> bool:
        """Whether floats or decimals have become text, in which a point is the decimal mark."""
        has_fractions = not self._kinds.isdisjoint({"float", "decimal"})
        return has_fractions and self._type_for(self._kinds) == pl.String

    def _type_for(self, kinds: set[_Kind]) -> pl.DataType:
        integer_digits = Decimal(self._largest_integer).adjusted() + 1
        if not kinds:
            return pl.Null()
        if kinds == {"boolean"}:
            return pl.Boolean()
        if kinds == {"date"}:
            return pl.Date()
        if kinds <= {"date", "timestamp"}:
            return pl.Datetime("us")
        if kinds == {"integer"} and integer_digits <= _INT64_DIGITS:
            return pl.Int64()
        if kinds == {"integer"} and integer_digits <= _MOST_DIGITS:
            return pl.Int128()
        if kinds <= {"integer", "decimal"}:
            digits = max(integer_digits, self._digits_before_point) + self._digits_after_point
            if digits <= _MOST_DIGITS:
                return pl.Decimal(_MOST_DIGITS, self._digits_after_point)
        if kinds <= {"integer", "float"} and self._largest_integer <= LARGEST_EXACT_INTEGER:
            return pl.Float64()
        return pl.String()

    def _measure_integers(self, values: list[Any], kinds: set[_Kind]) -> None:
        if kinds == {"integer"}:
            integers = list(filter(None, values))
        else:
            classes = set(map(type, values))
            integer_classes = {each for each in classes if issubclass(each, Integral)}
            integers = [value for value in values if type(value) in integer_classes]
        lowest, highest = int(min(integers, default=0)), int(max(integers, default=0))
        self._largest_integer = max(self._largest_integer, -lowest, highest)

    def _measure_decimals(self, values: list[Any]) -> None:
        for value in values:
            if isinstance(value, Decimal):
                exponent = cast(int, value.as_tuple().exponent)
                self._digits_before_point = max(self._digits_before_point, value.adjusted() + 1)
                self._digits_after_point = max(self._digits_after_point, -exponent)


def _kinds_of(values: list[Any]) -> set[_Kind]:
    classes = set(map(type, values)) - {type(None)}
    return set(map(_kind_of, classes))


def _kind_of(value_class: type) -> _Kind:
    for base_class, kind in _KIND_OF_CLASS.items():
        if issubclass(value_class, base_class):
            return kind
    return "other"


def _finite_or_float(value: Any) -> Any:
    """Polars' decimals have neither NaN, which is a missing value, nor infinity."""
    if not isinstance(value, Decimal) or value.is_finite():
        return value
    return None if value.is_nan() else float(value)


def _as_clock_time(value: datetime.date | None) -> datetime.datetime | None:
    """A timestamp keeps the time that the driver shows, which is in the session's zone."""
    if value is None:
        return None
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None)
    return datetime.datetime.combine(value, datetime.time())


def _as_texts(values: list[Any]) -> pl.Series:
    """Spells each value as it is spelt when a whole batch of its type is cast to text."""
    floats: list[float | None] = []
    texts: list[str | None] = []
    for value in values:
        if isinstance(value, float):
            floats.append(value)
            texts.append(None)
        else:
            floats.append(None)
            texts.append(_as_text(value))
    frame = pl.DataFrame([floats, texts], {"float": pl.Float64, "text": pl.String}, orient="col")
    return frame.select(pl.coalesce("text", _float_as_text(pl.col("float")))).to_series()


def _as_text(value: Any) -> str | None:
    if value is None:
        return None
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, datetime.datetime):
        return value.replace(tzinfo=None).isoformat(" ", "microseconds")
    if isinstance(value, bytes | bytearray | memoryview):
        return _bytes_as_text(bytes(value))
    return str(value)


def _bytes_as_text(value: bytes) -> str:
    """Spells bytes as a Parquet file's are spelt in a key, so that the two can be joined."""
    try:
        return value.decode()
    except UnicodeDecodeError:
        if len(value) == _UUID_BYTES:
            return str(uuid.UUID(bytes=value))
        return value.hex()


def _float_as_text(column: pl.Expr) -> pl.Expr:
    """Spells 7.0 as 7, since it may have been an integer in a batch with floats."""
    return column.cast(pl.String).str.strip_suffix(".0")
