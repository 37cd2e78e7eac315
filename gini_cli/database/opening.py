"""A job's time in a database, from connecting to confirming that the rows did not change."""

import contextlib
import importlib
from collections.abc import Iterator

from gini_cli.columns.selection import Keys
from gini_cli.database.connection import Database
from gini_cli.database.engine import SqlEngine
from gini_cli.database.locations import Location
from gini_cli.database.preparing.load import load
from gini_cli.database.preparing.source import SourceRelation
from gini_cli.errors import GiniError
from gini_cli.options import DataOptions
from gini_cli.runtime.workspace import Workspace
from gini_cli.score.protocol import Engine

#: Each engine's module. Only the one in use is imported, with its driver.
_MODULES = {
    "spark": "gini_cli.database.spark",
    "postgres": "gini_cli.database.postgres",
}


@contextlib.contextmanager
def open_database(
    location: Location, options: DataOptions, workspace: Workspace, keys: Keys
) -> Iterator[Engine]:
    """Yields an engine for the rows. Leaving the block is an error if they changed meanwhile."""
    monitor = workspace.monitor
    with _connect(location, workspace) as database:
        dataset, fingerprint = load(database, location, options, keys, monitor)
        try:
            yield SqlEngine(dataset, monitor)
        except GiniError:
            raise
        except Exception:
            # If the rows changed, sums that do not fit together may have broken the arithmetic.
            fingerprint.confirm()
            raise
        monitor.stage("Confirming that the rows did not change")
        fingerprint.confirm()


def read_header(location: Location, options: DataOptions, workspace: Workspace) -> list[str]:
    """Returns the names of the columns in the table or the query."""
    with _connect(location, workspace) as database:
        return SourceRelation(database, options).header


@contextlib.contextmanager
def _connect(location: Location, workspace: Workspace) -> Iterator[Database]:
    label = location.named[0] if location.named else "the database"
    workspace.monitor.stage(f"Connecting to {label}")
    module = importlib.import_module(_MODULES[location.engine])
    with module.connect(location.target, label, workspace) as database:
        yield database
