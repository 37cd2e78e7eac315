"""Whether DATA is a database, and which. Every run asks, so this imports none of them."""

import os
from typing import Any, NamedTuple

from gini_cli import addresses, extras
from gini_cli.errors import GiniError
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag_of
from gini_cli.readers.sources import legible

_EXTRAS = {"spark": extras.SPARK, "postgres": extras.POSTGRES, "duckdb": extras.DUCKDB}
_PACKAGES = {"pyspark": "spark", "psycopg": "postgres", "duckdb": "duckdb", "_duckdb": "duckdb"}
_FOR_FILES = (
    *("sheet", "delta_version", "separator", "decimal", "encoding", "skip_rows", "skip_footer"),
    "multiline",
)


class Location(NamedTuple):
    engine: str
    target: Any  # an address or a path as text, or an object of the database's own package

    @property
    def named(self) -> tuple[str, ...]:
        return (legible(self.target),) if isinstance(self.target, str) else ()


def find(data: object, options: DataOptions) -> Location | None:
    """Also refuses the flags that do not go with what was found."""
    given = data if isinstance(data, list | tuple) else [data]
    found = next(filter(None, map(_location, given)), None)
    if any(map(_location, options.join)):
        raise GiniError("--join takes files. Join a database's tables with --query.")
    if found is None:
        if options.table is not None or options.query is not None:
            raise GiniError(
                f"{'--query' if options.table is None else '--table'} needs a database as the "
                "data: sc://host for Spark, postgresql://host/db, or a DuckDB file that exists."
            )
        return None
    if given[1:]:
        raise GiniError("A database must be the only input. Combine its tables with --query.")
    _refuse_flags(options)
    _EXTRAS[found.engine].require("Scoring in this database")
    is_address = isinstance(found.target, str) and found.engine != "duckdb"
    if is_address and not addresses.is_well_formed(found.target):
        raise GiniError(
            "The server's address cannot be read. Write it like postgresql://user@host:5432/db or "
            "sc://host:15002. In a password, write @ as %40, / as %2F and ? as %3F, or give it in "
            "PGPASSWORD."
        )
    return found


def _location(data: object) -> Location | None:
    if not isinstance(data, str | os.PathLike):
        if type(data).__name__ == "DuckDBPyRelation":  # it is read as an Arrow stream
            return None
        packages = (kind.__module__.partition(".")[0] for kind in type(data).__mro__)
        return next((Location(_PACKAGES[p], data) for p in packages if p in _PACKAGES), None)
    name = os.fsdecode(data)
    if addresses.is_server(name):
        return Location("spark" if name.lower().startswith("sc:") else "postgres", name)
    return Location("duckdb", name) if _is_duckdb(name) else None


def _is_duckdb(path: str) -> bool:
    if not os.path.isfile(path):  # reading a pipe would use it up
        return False
    try:
        with open(path, "rb") as file:
            head = file.read(16)
    except OSError:  # the reader says why
        return False
    return head[8:12] == b"DUCK" and b"\0" in head[12:]


def _refuse_flags(options: DataOptions) -> None:
    if options.join or options.model_from is not None:
        flag, work = ("--join", "join") if options.join else ("--model-from", "pivot")
        raise GiniError(f"{flag} is for files. In a database, write the {work} in --query.")
    if options.drop_totals:
        raise GiniError(
            "--drop-totals goes by the order of a file's rows, which a table lacks. Leave totals "
            "out with --where or --query."
        )
    for name in _FOR_FILES:
        if getattr(options, name) is not None:
            raise GiniError(f"{flag_of(name)} is about reading files. Leave it out.")
