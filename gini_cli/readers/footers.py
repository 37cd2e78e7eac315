"""The columns of a Parquet or Arrow file that Polars cannot open, read from its own metadata.

This serves only to name the column at fault where PyArrow is not installed to read the others.
"""

import base64
import io
import struct
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

#: A column's name, and the unusual types in it.
Column = tuple[str, set[str]]

# Parquet's LogicalType and ConvertedType, and Arrow's Type, by their numbers.
_LOGICAL = {8: "time zone", 16: "variant", 17: "geometry", 18: "geography"}
_CONVERTED = {5: "decimal", 21: "interval"}
_ARROW = {
    7: "decimal",
    10: "time zone",
    11: "interval",
    14: "union",
    22: "runend",
    25: "view",
    26: "view",
}
_USUALLY_FINE = ("time zone", "decimal")  # suspect only if Polars' complaint names them
_LAST_KNOWN_LOGICAL = 15
_ARROW_KEY = b"ARROW:schema\x18"
_ARROW_FILE = b"ARROW1\x00\x00"


def suspects(path: Path, complaint: str) -> list[str]:
    """Empty if no column explains Polars' complaint, or if the metadata is damaged."""
    words = complaint.lower().replace("int256", "decimal")
    unusual = (
        name
        for name, kinds in _columns(path)
        if any(kind not in _USUALLY_FINE or kind in words for kind in kinds)
    )
    return list(dict.fromkeys([*unusual, *repeated(path)]))


def repeated(path: Path) -> list[str]:
    return [name for name, uses in Counter(name for name, _ in _columns(path)).items() if uses > 1]


def _columns(path: Path) -> list[Column]:
    try:
        with path.open("rb") as file:
            return list((_parquet if file.read(4) == b"PAR1" else _arrow)(file))
    except (OSError, ValueError, LookupError, TypeError, struct.error, RecursionError):
        return []


def _parquet(file: BinaryIO) -> Iterator[Column]:
    file.seek(-8, 2)
    size, magic = struct.unpack("<I4s", file.read(8))
    if magic != b"PAR1":
        raise ValueError(magic)
    file.seek(-8 - size, 2)
    # An Arrow writer adds its own schema, which has the types that Parquet lacks.
    if (start := (footer := file.read(size)).rfind(_ARROW_KEY)) >= 0:
        encoded = _value(io.BytesIO(footer[start + len(_ARROW_KEY) :]), 8)
        yield from _arrow(io.BytesIO(base64.b64decode(encoded)))
        return
    file = io.BytesIO(footer)
    schema: list[dict[int, Any]] = next((value for key, value in _fields(file) if key == 2), [])
    elements = iter(schema[1:])

    def kinds(element: dict[int, Any]) -> set[str]:
        logical = next(iter(element.get(10, {})), 0)
        own = _LOGICAL.get(logical) or _CONVERTED.get(element.get(6, -1))
        found = {own or "new"} if own or logical > _LAST_KNOWN_LOGICAL else set()
        return found.union(
            *(kinds(next(elements, {})) for _ in range(min(element.get(5, 0), size)))
        )

    for element in elements:
        yield element[4].decode(errors="replace"), kinds(element)


def _fields(file: BinaryIO) -> Iterator[tuple[int, Any]]:
    """A struct in Thrift's compact protocol."""
    key = 0
    while head := file.read(1)[0]:
        key = key + (head >> 4) if head >> 4 else _unsigned(file) // 2
        yield key, _value(file, head & 15)


def _value(file: BinaryIO, kind: int) -> Any:
    if kind in (1, 2):
        return kind == 1
    if kind == 3:
        return file.read(1)[0]
    if kind in (4, 5, 6):
        return _unsigned(file) // 2  # no number that matters here is negative
    if kind == 8:
        return file.read(min(_unsigned(file), 2**24))
    if kind == 9:
        head = file.read(1)[0]
        count = head >> 4 if head >> 4 < 15 else _unsigned(file)
        return [_value(file, head & 15) for _ in range(min(count, 2**20))]
    if kind == 12:
        return dict(_fields(file))
    raise ValueError(kind)


def _unsigned(file: BinaryIO) -> int:
    byte = file.read(1)[0]
    return byte if byte < 128 else byte - 128 + 128 * _unsigned(file)


def _arrow(file: BinaryIO) -> Iterator[Column]:
    """The first message is the schema, as a FlatBuffer."""
    file.seek(0)
    file.seek(12 if file.read(8) == _ARROW_FILE else 4)
    data = file.read(min(struct.unpack("<I", file.read(4))[0], 2**26))

    def number(form: str, at: int) -> int:
        return int(struct.unpack_from(f"<{form}", data, at)[0])

    def slot(table: int, index: int) -> int:
        layout = table - number("i", table)
        offset = number("H", layout + 4 + 2 * index) if 4 + 2 * index < number("H", layout) else 0
        return offset and table + offset

    def target(at: int) -> int:
        return at + number("I", at)

    def tables(at: int) -> list[int]:
        start = target(at)
        return [target(start + 4 + 4 * i) for i in range(number("I", start))] if at else []

    def kinds(field: int) -> set[str]:
        own = _ARROW.get(number("B", slot(field, 2)))
        return ({own} if own else set()).union(*map(kinds, tables(slot(field, 5))))

    for field in tables(slot(target(slot(target(0), 2)), 1)):
        name = target(slot(field, 0))
        yield data[name + 4 : name + 4 + number("I", name)].decode(errors="replace"), kinds(field)
