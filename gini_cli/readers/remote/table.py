"""A table that is costly to read: its needed columns are fetched once, and no others."""

from collections.abc import Callable, Collection, Mapping

import polars as pl

from gini_cli.readers.sources import Source
from gini_cli.readers.tables import READ_ERRORS, ROW, Table, TypedTable, UndecodableError
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace


class RemoteTable(TypedTable):
    def __init__(
        self,
        frame: pl.LazyFrame,
        source: Source,
        workspace: Workspace,
        download: Callable[[], Table] | None = None,
    ) -> None:
        super().__init__(frame, source)
        self._workspace, self._download = workspace, download
        self._fetched: TypedTable | None = None

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        try:
            kept = self._workspace.keep(super().scan(columns, numeric), self.rows)
        except READ_ERRORS as error:
            if failures.is_shortage(error):
                raise
            raise UndecodableError(
                f"{self.label} could not be read to its end. Check the network and the keys, and "
                "that none of its files is gone."
            ) from None
        self._fetched = TypedTable(kept.drop(ROW), self.source)
        return kept

    def text_sample(self) -> pl.DataFrame:
        return self._fetched.text_sample() if self._fetched else pl.DataFrame()

    def total_labels(self) -> dict[int, str]:
        return self._fetched.total_labels() if self._fetched else {}

    def fallback(self) -> Table:
        return self._download() if self._download else self
