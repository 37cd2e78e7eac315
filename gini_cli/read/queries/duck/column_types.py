"""The SQL that fetches a column of each of DuckDB's types, and the type that it then gets.

Only plain numbers, dates and text cross over. Arrow has no 128-bit integer, and a connection's own
settings decide how DuckDB exports a boolean, a decimal or a UUID.
"""

from typing import Any, NamedTuple

import polars as pl

_PLAIN_TYPES = {
    "tinyint": pl.Int8,
    "smallint": pl.Int16,
    "integer": pl.Int32,
    "bigint": pl.Int64,
    "utinyint": pl.UInt8,
    "usmallint": pl.UInt16,
    "uinteger": pl.UInt32,
    "ubigint": pl.UInt64,
    "float": pl.Float32,
    "double": pl.Float64,
}
#: The type that crosses over, and the type that Polars makes of it.
_RECAST_TYPES = {
    "null": ("INTEGER", pl.Int32),
    "boolean": ("TINYINT", pl.Boolean),
    "hugeint": ("VARCHAR", pl.Int128),
    "uhugeint": ("VARCHAR", pl.UInt128),
}
_MOST_DIGITS = 38  # of a decimal
# These stand for -infinity and infinity. They lie beyond any date that can be typed as a limit.
_EARLIEST, _LATEST = "0002-01-01 (BC)", "10001-01-01"


class Fetched(NamedTuple):
    sql: str
    dtype: pl.DataType


def identifier(name: str) -> str:
    """Returns the name of a table or a field in quotes."""
    return '"' + name.replace('"', '""') + '"'


def fetched(term: str, native_type: Any, zone: str | None, *, is_compared: bool) -> Fetched:
    """Says how to fetch the SQL term, which has this type.

    Without a `zone`, a timestamp becomes what the session's clock shows. With the session's zone,
    it stays a point in time. One that `is_compared` with a limit has microseconds, as limits do.
    """
    kind = native_type.id
    if kind in _PLAIN_TYPES:
        return Fetched(term, _PLAIN_TYPES[kind]())
    if kind in _RECAST_TYPES:
        crossing_type, dtype = _RECAST_TYPES[kind]
        return Fetched(f"CAST({term} AS {crossing_type})", dtype())
    if kind == "decimal":
        scale = dict(native_type.children)["scale"]
        sql = f"CAST({term} AS DECIMAL({_MOST_DIGITS}, {scale}))"
        return Fetched(sql, pl.Decimal(_MOST_DIGITS, scale))
    if kind == "date":
        if zone is None:
            return Fetched(f"CASE WHEN ISFINITE({term}) THEN {term} END", pl.Date())
        return Fetched(_finite(term, "DATE"), pl.Date())
    if kind in ("timestamp_ns", "timestamptz_ns"):
        if not is_compared:
            return _in_nanoseconds(term, kind, zone)
        term = _without_nanoseconds(term, kind.removesuffix("_ns").upper())
    if kind.startswith("timestamp"):
        return _timestamp(term, kind, zone)
    if kind in ("list", "array"):
        _, item_type = native_type.children[0]
        item = fetched("item", item_type, zone, is_compared=is_compared)
        return Fetched(f"LIST_TRANSFORM({term}, LAMBDA item: {item.sql})", pl.List(item.dtype))
    if kind == "struct" and native_type.children:
        return _struct(term, native_type, zone, is_compared=is_compared)
    return _text(term)  # also an enum, a UUID, a time of day and all the rest


def is_text(native_type: Any) -> bool:
    return native_type.id in ("varchar", "enum")


def _text(term: str) -> Fetched:
    return Fetched(f"CAST({term} AS VARCHAR)", pl.String())


def _timestamp(term: str, kind: str, zone: str | None) -> Fetched:
    clock_time = f"CAST({term} AS TIMESTAMP)"
    if zone is None:
        return Fetched(clock_time, pl.Datetime("us"))
    has_zone = "zone" in kind or "tz" in kind
    if not has_zone:
        return Fetched(_finite(clock_time, "TIMESTAMP"), pl.Datetime("us"))
    if not _is_known_to_polars(zone):
        return _text(term)  # each value then states its own offset
    instant = _finite(f"CAST({term} AS TIMESTAMPTZ)", "TIMESTAMPTZ")
    return Fetched(f"EPOCH_US({instant})", pl.Datetime("us", zone))


def _in_nanoseconds(term: str, kind: str, zone: str | None) -> Fetched:
    """Keys that differ only below the microsecond must stay apart."""
    clock_time = f"CAST({term} AS TIMESTAMP_NS)"
    if zone is None:  # infinity would pass for a day in 2262
        return Fetched(f"CASE WHEN ISFINITE({clock_time}) THEN {clock_time} END", pl.Datetime("ns"))
    if "tz" not in kind:
        return Fetched(clock_time, pl.Datetime("ns"))
    if not _is_known_to_polars(zone):
        return _text(term)
    return Fetched(f"EPOCH_NS({term})", pl.Datetime("ns", zone))


def _without_nanoseconds(term: str, type_name: str) -> str:
    """A cast would round a month's last moment into the next month. Infinity has no EPOCH_NS."""
    nanoseconds = f"EPOCH_NS({term})"
    # DuckDB divides towards 0, which would round a time before 1970 up.
    excess = f"({nanoseconds} % 1000 + 1000) % 1000"
    microseconds = f"({nanoseconds} - {excess}) // 1000"
    return f"COALESCE(MAKE_{type_name}({microseconds}), CAST({term} AS {type_name}))"


def _finite(term: str, type_name: str) -> str:
    """Polars has no infinite date."""
    return (
        f"CASE {term} WHEN {type_name} 'infinity' THEN {type_name} '{_LATEST}' "
        f"WHEN {type_name} '-infinity' THEN {type_name} '{_EARLIEST}' ELSE {term} END"
    )


def _is_known_to_polars(zone: str) -> bool:
    """DuckDB also takes names such as PST and GMT+2."""
    try:
        pl.Series([0], dtype=pl.Datetime("us")).dt.replace_time_zone(zone)
    except pl.exceptions.PolarsError:
        return False
    return True


def _struct(term: str, native_type: Any, zone: str | None, *, is_compared: bool) -> Fetched:
    terms, dtypes = [], {}
    for name, field_type in native_type.children:
        field = fetched(f"({term}).{identifier(name)}", field_type, zone, is_compared=is_compared)
        terms.append(f"{identifier(name)} := {field.sql}")
        dtypes[name] = field.dtype
    return Fetched(f"STRUCT_PACK({', '.join(terms)})", pl.Struct(dtypes))
