"""Arrow IPC, as a file (Feather 2) or as a stream."""

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.readers import columnar, footers
from gini_cli.readers.content import Content
from gini_cli.readers.tables import Request, Table

_FILE, _STREAM = b"ARROW1\x00", b"\xff\xff\xff\xff"


def recognises(content: Content) -> bool:
    return content.start.startswith((_FILE, _STREAM))


def read(content: Content, request: Request) -> list[Table]:
    source, path, is_file = content.source, content.as_file(), content.head.startswith(_FILE)
    request.workspace.monitor.detected(f"{source.label}: Arrow {'IPC' if is_file else 'stream'}")
    if not is_file and path.stat().st_size > request.workspace.room:
        raise GiniError(
            f"{source.label} is an Arrow stream, which must be read whole, and is too large for "
            "memory. Write it as Parquet or as an Arrow file, or raise --max-memory."
        )

    def scan() -> pl.LazyFrame:
        if is_file and footers.repeated(path):  # Polars would take them for one column
            raise pl.exceptions.DuplicateError
        if is_file:
            return pl.scan_ipc(path, glob=False, hive_partitioning=False)
        return pl.read_ipc_stream(path).lazy()

    return [columnar.open_table(path, scan, source, request.workspace)]
