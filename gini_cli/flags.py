"""A flag is declared once: as a field of an options class, annotated with a Flag.

The command line builds its parameters from these fields, and the Python functions pass their
keywords to the same classes.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Flag:
    panel: str  # its group in --help
    value: str | None  # what --help calls the value; None for a switch
    help: str
    name: str | None = None  # where it is not the field's
    typed: object = None  # the type on the command line, where it is not the field's
    parse: Callable[[Any], object] | None = None  # from that type to the field's
