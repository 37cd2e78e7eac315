"""A table that is costly to read: its needed columns are fetched once, and no others."""

from collections.abc import Callable, Collection, Mapping

import polars as pl

from gini_cli.read.sources import Source
from gini_cli.read.table import READ_ERRORS, ROW, Table, TypedTable, UndecodableError
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace


class RemoteTable(TypedTable):
    """`download` fetches the whole file and opens the copy, in case reading in place fails."""

    def __init__(
        self,
        frame: pl.LazyFrame,
        source: Source,
        workspace: Workspace,
        download: Callable[[], Table] | None = None,
    ) -> None:
        super().__init__(frame, source)
        self._workspace = workspace
        self._download = download
        self._fetched: TypedTable | None = None

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        try:
            fetched = self._workspace.keep(super().scan(columns, numeric), self.rows)
        except READ_ERRORS as error:
            if failures.is_shortage(error):
                raise
            raise UndecodableError(
                f"{self.label} could not be read to its end.",
                "Check the network and the keys, and that none of its files is gone.",
            ) from None
        self._fetched = TypedTable(fetched.drop(ROW), self.source)
        return fetched

    def text_sample(self) -> pl.DataFrame:
        if self._fetched is None:
            return pl.DataFrame()
        return self._fetched.text_sample()

    def total_labels(self) -> dict[int, str]:
        if self._fetched is None:
            return {}
        return self._fetched.total_labels()

    def fallback(self) -> Table:
        if self._download is None:
            return self
        return self._download()
