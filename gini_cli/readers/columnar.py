"""What Parquet and Arrow share: Polars reads them, and PyArrow what Polars cannot."""

from collections.abc import Callable
from pathlib import Path

import polars as pl

from gini_cli.errors import GiniError, first_line, listed
from gini_cli.extras import ARROW
from gini_cli.readers import footers
from gini_cli.readers.sources import Source
from gini_cli.readers.tables import READ_ERRORS, Table, TypedTable, reading
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace


def open_table(
    path: Path, scan: Callable[[], pl.LazyFrame], source: Source, workspace: Workspace
) -> Table:
    with reading(source.label):
        try:
            return _FileTable(scan(), path, source, workspace)
        except READ_ERRORS as error:
            suspects = footers.suspects(path, str(error))
            is_whole = suspects or isinstance(error, pl.exceptions.PanicException)
            if failures.is_shortage(error) or not is_whole:
                raise
            culprit = (
                f"column {listed(suspects)}" if suspects else f"a column ({first_line(error)})"
            )
            return _through_pyarrow(path, source, workspace, culprit)


class _FileTable(TypedTable):
    def __init__(self, frame: pl.LazyFrame, path: Path, source: Source, space: Workspace) -> None:
        super().__init__(frame, source)
        self._path, self._workspace = path, space

    def fallback(self) -> Table:
        failing = [
            self.names[index] for index in sorted({*self.scanned.values()}) if self._fails(index)
        ]
        if not failing:
            return self
        return _through_pyarrow(
            self._path, self.source, self._workspace, f"column {listed(failing)}"
        )

    def _fails(self, index: int) -> bool:
        try:
            self._frame.select(pl.nth(index).hash().max()).collect()
        except READ_ERRORS:
            return True
        return False


def _through_pyarrow(path: Path, source: Source, workspace: Workspace, culprit: str) -> Table:
    if not ARROW.is_installed:
        raise GiniError(
            f"Polars cannot read {culprit} of {source.label}. {ARROW.needed_for('That')}"
        )
    from gini_cli.readers.pyarrow_table import PyArrowTable

    workspace.monitor.detected(f"{source.label}: read with PyArrow, because of {culprit}")
    return PyArrowTable(path, source, workspace)
