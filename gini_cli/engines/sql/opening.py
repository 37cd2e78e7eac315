"""A job's time in a database, from connecting to the proof that the rows stood still."""

import contextlib
import importlib
from collections.abc import Iterator

from gini_cli.columns.selection import Keys
from gini_cli.engines.protocol import Engine
from gini_cli.engines.sql.locations import Location
from gini_cli.engines.sql.preparing.load import load
from gini_cli.engines.sql.summing.engine import SqlEngine
from gini_cli.errors import GiniError
from gini_cli.options import DataOptions
from gini_cli.runtime.workspace import Workspace

_MODULES = {"spark": "spark", "postgres": "postgres", "duckdb": "duck"}


@contextlib.contextmanager
def opened(
    location: Location, options: DataOptions, workspace: Workspace, keys: Keys
) -> Iterator[Engine]:
    label, monitor = next(iter(location.named), "the database"), workspace.monitor
    monitor.stage(f"Connecting to {label}")
    module = importlib.import_module(f"{__package__}.databases.{_MODULES[location.engine]}")
    with module.connect(location.target, label, workspace) as database:
        dataset, fingerprint = load(database, location, options, keys, monitor)
        try:
            yield SqlEngine(dataset, monitor)
        except GiniError:
            raise
        except Exception:  # sums that do not fit together break the arithmetic in many ways
            fingerprint.confirm()
            raise
        monitor.stage("Confirming that the rows did not change")
        fingerprint.confirm()
