"""From the keywords of a Python call to the options that the command line would have given."""

from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any, TypeVar

from gini_cli.errors import GiniError, quoted
from gini_cli.options import Option, is_percentage, options_of, parse_fraction

_Options = TypeVar("_Options")


def options_from(options_class: type[_Options], keywords: Mapping[str, Any]) -> _Options:
    """An instance of the class, from those keywords that are its options and are not None."""
    values = {}
    for option in options_of(options_class):
        value = keywords.get(option.name)
        if value is not None:
            values[option.name] = _converted(option, value)
    return options_class(**values)


def _converted(option: Option, value: Any) -> object:
    if option.name == "join":  # a frame is iterable too, yet it is one table
        return list(value) if isinstance(value, list | tuple) else [value]
    if option.name == "where":
        return _as_equalities(value)
    if option.is_list:
        return _as_texts(value)
    if option.type in (bool, bool | None):
        return as_switch(option.name, value)
    if option.description.is_fraction and isinstance(value, str) and is_percentage(value):
        return parse_fraction(option.name, value)
    # NumPy's numbers become Python's, since they could not be written as JSON.
    if option.type in (int, int | None):
        _require_type(option.name, value, Integral, "a whole number")
        return int(value)
    if option.type in (float, float | None):
        _require_type(option.name, value, Real, "a number")
        return float(value)
    return _as_text(option.name, value)


def _require_type(name: str, value: object, kind: type, words: str) -> None:
    if not isinstance(value, kind):
        raise GiniError(f"`{name}` takes {words}, not {_described(value)}.", f"Pass {words}.")


def as_switch(name: str, value: Any) -> bool:
    """Text is refused, since to Python even "False" is true."""
    is_numpy_scalar = getattr(value, "ndim", None) == 0
    plain_value = value.item() if is_numpy_scalar else value
    if not isinstance(plain_value, Real) or plain_value not in (0, 1):
        raise GiniError(
            f"`{name}` is a switch, and {_described(value)} is neither on nor off.",
            "Pass True or False.",
        )
    return bool(plain_value)


def _as_text(name: str, value: object) -> str:
    """A pandas column may well be called 3, or by a tuple."""
    if _is_collection(value) and not isinstance(value, tuple):
        raise GiniError(
            f"`{name}` takes one name or value, not {_described(value)}.",
            "Pass a single one. A column must be in `data`, and is given by its name.",
        )
    return str(value)


def _as_texts(value: Any) -> list[str]:
    if _is_collection(value):
        return [str(item) for item in value]
    return [str(value)]


def _as_equalities(where: object) -> dict[str, str]:
    if not isinstance(where, Mapping) or any(map(_is_collection, where.values())):
        raise GiniError(
            "`where` takes one value for each column, as in {'split': 'test'}.",
            "For any other test use `filters`, as in ['n=1', 'n=2', 'age>=18'].",
        )
    equalities = {}
    for column, value in where.items():
        equalities[str(column)] = "" if value is None else str(value)
    return equalities


def _is_collection(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def _described(value: object) -> str:
    """A value for a one-line message. An array or a frame would print many lines."""
    if isinstance(value, str):
        return quoted(value)
    if _is_collection(value):
        return f"a value of the type {type(value).__name__}"
    return repr(value)
