"""Whether DATA is a database to score in, and which. Every run asks, so this imports none."""

import os
from collections.abc import Iterable
from typing import Any, NamedTuple

from gini_cli import addresses, extras
from gini_cli.errors import GiniError
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, flag_of, switch
from gini_cli.read.sources import legible

_EXTRAS = {"spark": extras.SPARK, "postgres": extras.POSTGRES}
_ENGINE_OF_PACKAGE = {"pyspark": "spark", "psycopg": "postgres"}
_OPTIONS_FOR_FILES = (
    "sheet",
    "join_sheet",
    "delta_version",
    "separator",
    "decimal",
    "encoding",
    "skip_rows",
    "skip_footer",
    "multiline",
)


class Location(NamedTuple):
    """A database, as the user gave it."""

    engine: str
    target: Any  # an address as text, or an object of the database's own package

    @property
    def named(self) -> tuple[str, ...]:
        """The address without secrets, if the user gave one."""
        if isinstance(self.target, str):
            return (legible(self.target),)
        return ()


def find(data: object, options: DataOptions) -> Location | None:
    """Returns the database that DATA is, or None. Options that do not go with that are errors."""
    inputs = data if isinstance(data, list | tuple) else [data]
    location = _first_database(inputs)
    if _first_database(options.join) is not None:
        raise GiniError(
            f"{flag('--join')} takes files.",
            f"Join a database's tables with {flag('--query')}.",
        )
    if location is None:
        return None
    if len(inputs) > 1:
        raise GiniError(
            "A database must be the only input.", f"Combine its tables with {flag('--query')}."
        )
    _refuse_file_options(options)
    _EXTRAS[location.engine].require("Scoring in this database")
    if isinstance(location.target, str) and not addresses.is_well_formed(location.target):
        raise GiniError(
            "The server's address cannot be read.",
            "Write it like postgresql://user@host:5432/db or sc://host:15002. In a password, "
            "write @ as %40, / as %2F and ? as %3F, or give it in PGPASSWORD.",
        )
    return location


def _first_database(inputs: Iterable[object]) -> Location | None:
    for data in inputs:
        if isinstance(data, str | os.PathLike):
            location = _location_of_name(os.fsdecode(data))
        else:
            location = _location_of_object(data)
        if location is not None:
            return location
    return None


def _location_of_name(name: str) -> Location | None:
    if addresses.is_server(name):
        engine = "spark" if name.lower().startswith("sc:") else "postgres"
        return Location(engine, name)
    return None


def _location_of_object(data: object) -> Location | None:
    for base_class in type(data).__mro__:
        package = base_class.__module__.partition(".")[0]
        if package in _ENGINE_OF_PACKAGE:
            return Location(_ENGINE_OF_PACKAGE[package], data)
    return None


def _refuse_file_options(options: DataOptions) -> None:
    if options.join:
        raise GiniError(
            f"{flag('--join')} is for files.",
            f"In a database, write the join in {flag('--query')}.",
        )
    if options.model_from is not None:
        raise GiniError(
            f"{flag('--model-from')} is for files.",
            f"In a database, write the pivot in {flag('--query')}.",
        )
    if options.drop_totals:
        raise GiniError(
            f"{switch('--drop-totals')} goes by the order of a file's rows, which a table lacks.",
            f"Leave totals out with {flag('--where')} or {flag('--query')}.",
        )
    for name in _OPTIONS_FOR_FILES:
        if getattr(options, name) not in (None, (), []):
            raise GiniError(f"{flag(flag_of(name))} is about reading files.", "Leave it out.")
