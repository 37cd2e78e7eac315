"""Arrow IPC, as a file (Feather 2) or as a stream."""

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.readers.content import Content
from gini_cli.readers.tables import Request, Table, TypedTable, reading

_FILE, _STREAM = b"ARROW1\x00", b"\xff\xff\xff\xff"


def recognises(head: bytes) -> bool:
    return head.startswith((_FILE, _STREAM))


def read(content: Content, request: Request) -> list[Table]:
    source, path, is_file = content.source, content.as_file(), content.head.startswith(_FILE)
    request.workspace.monitor.detected(f"{source.label}: Arrow {'IPC' if is_file else 'stream'}")
    if not is_file and path.stat().st_size > request.workspace.room:
        raise GiniError(
            f"{source.label} is an Arrow stream, which must be read whole, and is too large for "
            "memory. Write it as Parquet or as an Arrow file, or raise --max-memory."
        )
    with reading(source.label):
        if is_file:
            return [TypedTable(pl.scan_ipc(path, glob=False, hive_partitioning=False), source)]
        return [TypedTable(pl.read_ipc_stream(path).lazy(), source)]
