"""Arrow IPC, as a file (Feather 2) or as a stream."""

from pathlib import Path

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.phrasing import worded
from gini_cli.read import columnar
from gini_cli.read.content import Content
from gini_cli.read.table import Request, Table
from gini_cli.runtime import failures

_FILE_MAGIC = b"ARROW1\x00"
_STREAM_MAGIC = b"\xff\xff\xff\xff"


def recognises(content: Content) -> bool:
    return content.start.startswith((_FILE_MAGIC, _STREAM_MAGIC))


def read(content: Content, request: Request) -> list[Table]:
    source, workspace = content.source, request.workspace
    path = content.as_file()
    if content.start.startswith(_FILE_MAGIC):
        workspace.monitor.detected(f"{source.label}: Arrow IPC")
        return [columnar.open_table(path, _scan_file, source, workspace)]
    workspace.monitor.detected(f"{source.label}: Arrow stream")
    if path.stat().st_size > workspace.room:
        raise GiniError(
            f"{source.label} is an Arrow stream, which must be read whole, and is too large for "
            "memory.",
            worded(
                "Write it as Parquet or as an Arrow file, or raise --max-memory.",
                python="Write it as Parquet or as an Arrow file.",
            ),
        )
    return [columnar.open_table(path, _read_stream, source, workspace)]


def _read_stream(path: Path) -> pl.LazyFrame:
    return pl.read_ipc_stream(path).lazy()


def _scan_file(path: Path) -> pl.LazyFrame:
    frame = pl.scan_ipc(path, glob=False, hive_partitioning=False)
    _try_one_value(frame)
    return frame


def _try_one_value(frame: pl.LazyFrame) -> None:
    """Makes Polars panic now, rather than in mid-run, if two columns have the same name.

    Its schema shows such columns as one. It notices the difference only when it decodes a value,
    from whichever column.
    """
    # A column of an unusual type could panic for reasons of its own, though no one asked for it.
    position = 0
    for index, dtype in enumerate(frame.collect_schema().dtypes()):
        if dtype.is_float() or dtype.is_integer() or dtype == pl.Boolean:
            position = index
            break
    try:
        frame.select(pl.nth(position)).head(1).collect()
    except (pl.exceptions.PolarsError, OSError) as error:
        # Damage to this column matters only if it is used, and then it is reported.
        if failures.is_shortage(error):
            raise
