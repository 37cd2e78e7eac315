"""An option is declared once, as a field of an options class that is made with `option`.

Its flag, its Python keyword, and the help for both are all derived from that field.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, get_args, get_origin

REQUIRED: Any = dataclasses.MISSING


class Description(NamedTuple):
    """All that is known of an option beyond its name, its type and its default."""

    help: str  # a template, if it names other options; -h shows its first sentence
    panel: str | None  # its group in --help, from panels.py; None if it has no flag
    metavar: str | None  # what --help calls the value; None for a switch
    flag_type: object  # the type on the command line, where it is not the field's
    parse: Callable[[Any], object] | None  # from that type to the field's
    python_type: object  # what the keyword accepts, where the field's type does not tell
    is_fraction: bool  # whether it may be typed as a percentage too


def option(
    help: str,
    *,
    default: object,
    panel: str | None,
    metavar: str | None = None,
    flag_type: object = None,
    parse: Callable[[Any], object] | None = None,
    python_type: object = None,
    is_fraction: bool = False,
) -> Any:
    """A field of an options class. `Description` explains the arguments."""
    description = Description(help, panel, metavar, flag_type, parse, python_type, is_fraction)
    metadata = {"description": description}
    if isinstance(default, dict):  # a dataclass refuses a default that could be changed
        return dataclasses.field(default_factory=default.copy, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


class Option(NamedTuple):
    """A declared option, as the command line and the Python functions read it."""

    name: str
    type: Any
    default: Any
    description: Description

    @property
    def is_list(self) -> bool:
        """Whether its flag may be repeated."""
        alternatives = (self.type, *get_args(self.type))  # as in Sequence[str] | None
        return any(get_origin(each) is Sequence for each in alternatives)


def options_of(options_class: Any) -> list[Option]:
    options = []
    for field in dataclasses.fields(options_class):
        default = field.default
        if callable(field.default_factory):
            default = field.default_factory()
        options.append(Option(field.name, field.type, default, field.metadata["description"]))
    return options
