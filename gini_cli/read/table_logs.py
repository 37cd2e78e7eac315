"""Delta Lake, Hudi and Iceberg, whose logs tell a table's current rows from its deleted ones.

`read_delta` reads a whole Delta table, through deltalake. `check` is for files that were picked out
of any such table, and needs no extra. A file is stale if the table has deleted or replaced any of
its rows.
"""

import contextlib
import functools
import json
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import unquote

import polars as pl

from gini_cli.errors import GiniError, first_line
from gini_cli.extras import DELTA
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import flag
from gini_cli.read import remote
from gini_cli.read.sources import (
    DELTA_LAKE,
    HUDI,
    ICEBERG,
    LOG_FOLDERS,
    Source,
    is_url,
    legible,
    table_format,
)
from gini_cli.read.table import READ_ERRORS, Request, Table, copied_table, translating, typed_table
from gini_cli.runtime.workspace import Workspace

if TYPE_CHECKING:
    from deltalake import DeltaTable

# With one partition the rows come in the same order in every run.
_IN_ORDER = {"datafusion.execution.target_partitions": "1"}

_HUDI_FILE = re.compile(r"(?P<group>[^_]+)_[^_]+_(?P<instant>\d+)\.parquet")
_UUID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
# Where a table's writers put a data file, and what they call it.
_FILE_OF_TABLE = re.compile(
    r"(?:data/|\w\w/)?(?:[^/]+=[^/]*/)*"  # Iceberg's folder or Delta's prefix, and partitions
    rf"(?:(?:part-)?(?:\d+-)+{_UUID}[^/]*|{_UUID}-\d+_[\d-]+_\d+)\.parquet"
)


def read_delta(source: Source, request: Request) -> Table:
    """Returns a Delta table in its current version, or in the one that the user names."""
    DELTA.require(f"The Delta Lake table {source.label}")
    from deltalake import DeltaTable
    from deltalake.exceptions import DeltaProtocolError

    version, workspace = request.options.delta_version, request.workspace
    is_remote = is_url(source.path)
    _refuse_escapes(source.path if is_remote else os.path.realpath(source.path))
    with _reading(source, version):
        options = remote.deltalake_options(source.path) if is_remote else None
        log = DeltaTable(source.path, storage_options=options)
        if version is not None:
            if version > log.version():
                raise GiniError(
                    f"{source.label} has no version {version}.", f"Its latest is {log.version()}."
                )
            log.load_as_version(version)
        try:
            if is_remote:
                frame = pl.scan_delta(log, storage_options=remote.polars_options(source.path))
                table = remote.fetched_once(frame, source, workspace)
            else:
                table = typed_table(pl.scan_delta(log), source)
        except DeltaProtocolError:  # Polars lacks a feature of this table, such as column mapping
            table = _read_with_deltalake(log, source, request)
    workspace.monitor.detected(f"{source.label}: Delta Lake, version {log.version()}")
    return replace(table, version=log.version())


def _refuse_escapes(path: str) -> None:
    """deltalake looks for the log of a%2Fb in a/b, where there may even be another table's."""
    if escape := re.search("%[0-9A-Fa-f]{2}", path):
        raise GiniError(
            f"The path {legible(path)} has {escape[0]} in it, which deltalake misreads.",
            "Rename that folder, or copy the table to another.",
        )


def _read_with_deltalake(log: "DeltaTable", source: Source, request: Request) -> Table:
    from deltalake import QueryBuilder

    engine = QueryBuilder(_IN_ORDER).register("delta", log)
    fields = log.schema().fields

    def select(columns: str) -> pl.LazyFrame:
        """Returns a frame that can be read only once."""
        return pl.scan_arrow_c_stream(engine.execute(f"SELECT {columns} FROM delta"))

    def copy_columns(positions: list[int]) -> pl.LazyFrame:
        terms = []
        for position in positions:
            name = fields[position].name.replace('"', '""')
            terms.append(f'"{name}" AS column_{position}')
        with _reading(source, request.options.delta_version):
            return request.workspace.keep(select(", ".join(terms)), rows)

    rows = select("count(*)").collect().item()
    texts = [position for position, field in enumerate(fields) if field.type.type == "string"]
    return copied_table(source, [field.name for field in fields], rows, texts, copy_columns)


def _reading(source: Source, asked_version: int | None) -> contextlib.AbstractContextManager[None]:
    """Turns the complaints of deltalake and of Polars into a GiniError."""
    from deltalake.exceptions import DeltaError

    def translate(error: BaseException) -> GiniError:
        if re.search("Generic (S3|GCS|MicrosoftAzure) error|status code: 40[013]", str(error)):
            problem, remedy = remote.diagnose(
                error, source.path
            )  # a store's words may hold a token
            return GiniError(f"Cannot read the Delta Lake table {source.label}: {problem}", remedy)
        if "unsupported" in str(error).lower():
            remedy = "Upgrade deltalake, or export the table as plain Parquet."
        elif asked_version is not None:
            remedy = "That version may have been vacuumed."
        else:
            remedy = "Check its log, and that none of its files is gone."
        return GiniError(
            f"Cannot read the Delta Lake table {source.label} ({first_line(error)}).", remedy
        )

    return translating((DeltaError, *READ_ERRORS), translate)


class _CannotTellError(Exception):
    """The log does not tell whether a file is stale."""


def check(files_by_table: Mapping[str, list[str]], workspace: Workspace) -> list[Notice]:
    """Refuses a stale file, and gives a doubt where the log does not tell.

    Each table goes by its folder or its URL, and its files by their paths within that.
    """
    notices = []
    for table, files in files_by_table.items():
        if is_url(table):
            with remote.plain_errors(table):
                notices += _check_in_store(table, files, workspace)
        else:
            notices += _check_table(table, table_format(table), files, Path(table))
    return notices


def _check_in_store(url: str, files: list[str], workspace: Workspace) -> list[Notice]:
    bucket = remote.BucketClient(url)
    try:
        kind = bucket.table_format(url)
        copy = _copy_delta_log(bucket, url, workspace) if kind == DELTA_LAKE else None
    except Exception as error:  # each client has classes of its own
        if not remote.is_denial(error):
            raise
        # A role that is limited to a prefix is denied every folder above that, so names must tell.
        # Spark names plain Parquet files as it names a table's, but marks their folder _SUCCESS.
        is_named_so = any(map(_FILE_OF_TABLE.fullmatch, files))
        if not is_named_so or bucket.size_of(f"{url}/_SUCCESS") is not None:
            return []
        text = (
            f"{url}/{files[0]} is named like a file of Delta Lake, Hudi or Iceberg, and may hold "
            f"deleted rows. To have that checked, use a role that may list and read all of {url}."
        )
        return [Notice(Code.DELETED_ROWS, text)]
    return _check_table(url, kind, files, copy)


def _copy_delta_log(bucket: remote.BucketClient, url: str, workspace: Workspace) -> Path:
    """Downloads the log from its last checkpoint on, and returns the folder above the copy."""
    log = f"{url}/{LOG_FOLDERS[DELTA_LAKE]}"
    names = [file.removeprefix(f"{log}/") for file in bucket.files_below(log)]
    versions = {name: int(name[:20]) for name in names if re.fullmatch(r"\d{20}\.[^/]*", name)}
    last_checkpoint = max(
        (versions[name] for name in versions if ".checkpoint." in name), default=0
    )
    copy = workspace.new_file() / LOG_FOLDERS[DELTA_LAKE]
    copy.mkdir(parents=True)
    for name, version in versions.items():
        if version >= last_checkpoint:
            remote.download(f"{log}/{name}", copy / name)
    return copy.parent


def _check_table(label: str, kind: str | None, files: list[str], root: Path | None) -> list[Notice]:
    """`root` is a folder with the table's log or a copy of it, or None if neither is at hand."""
    if kind != DELTA_LAKE:  # Delta's log lists its files, whatever they are called
        files = [file for file in files if file.endswith(".parquet")]
    if kind is None or not files:
        return []
    remedy = "Export the table's current version as plain Parquet."
    if kind == DELTA_LAKE:
        remedy = f"Give the table's folder, {label}, and choose rows with {flag('--where')}."
    try:
        if root is None:
            raise _CannotTellError
        stale = _FIND_STALE[kind](label, root, files)
    except (_CannotTellError, ValueError, LookupError, TypeError, *READ_ERRORS):
        text = (
            f"{label}/{files[0]} belongs to a table of {kind}, whose log does not tell gini "
            f"whether the file holds deleted rows. {remedy}"
        )
        return [Notice(Code.DELETED_ROWS, text)]
    if stale is not None:
        raise GiniError(
            f"{stale} holds rows that its {kind} table has deleted or replaced.", remedy
        )
    return []


def _find_stale_in_delta(label: str, root: Path, files: Sequence[str]) -> str | None:
    """A file is stale unless the log lists it as current, and with no deletion vector."""
    has_deleted_rows: dict[str, bool] = {}  # for each current file, by its path in the log
    for actions in _delta_versions(root / LOG_FOLDERS[DELTA_LAKE]):
        # A commit may remove a file and add it again, so the removals come first.
        for action in actions:
            if action.get("remove"):
                has_deleted_rows.pop(action["remove"]["path"], None)
        for action in actions:
            if action.get("add"):
                deletion_vector = action["add"].get("deletionVector") or {}
                has_deleted_rows[action["add"]["path"]] = bool(deletion_vector.get("storageType"))
    intact_files = {root / unquote(path) for path, lost in has_deleted_rows.items() if not lost}
    for file in files:
        if root / file in intact_files:
            continue
        # The log may name a file by a full URL, which could lead to this very file.
        if any(re.match(r"\w+:/", path) for path in has_deleted_rows):
            raise _CannotTellError
        return f"{label}/{file}"
    return None


def _delta_versions(log: Path) -> Iterator[list[dict[str, Any]]]:
    """Yields the actions of the last checkpoint, and then those of each later commit.

    A commit that is missing raises a KeyError.
    """
    commits = {int(path.stem): path for path in log.glob("*.json") if path.stem.isdigit()}
    checkpoints = sorted(log.glob("*.checkpoint*.parquet"))
    first_commit = 0
    last_commit = max(commits, default=0)
    if checkpoints:
        version = checkpoints[-1].name.partition(".")[0]
        actions = []
        for path in checkpoints:
            if path.name.startswith(version):  # a checkpoint may have several parts
                actions += _delta_checkpoint_actions(path)
        yield actions
        first_commit = int(version) + 1
    for number in range(first_commit, last_commit + 1):
        lines = commits[number].read_bytes().splitlines()
        yield [json.loads(line) for line in lines if line]


def _delta_checkpoint_actions(path: Path) -> list[dict[str, Any]]:
    frame = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    if "sidecar" in frame.collect_schema():
        sidecars = frame.select(pl.col("sidecar").count()).collect().item()
        if sidecars > 0:  # they hold the list of files, and are not read
            raise _CannotTellError
    fields = pl.col("add").struct.field("^(path|deletionVector)$")
    added_files = frame.select(fields).drop_nulls("path").collect()
    return [{"add": added} for added in added_files.to_dicts()]


def _find_stale_in_hudi(label: str, root: Path, files: Sequence[str]) -> str | None:
    """A file is stale if its group of rows has been rewritten or updated since.

    A rewrite is a file of the same group with a later instant, and an update is a log file.
    """
    log = root / LOG_FOLDERS[HUDI]
    timeline = [path.name for path in [*log.glob("*"), *log.glob("timeline/*")]]
    committed = {re.split(r"[._]", name)[0] for name in timeline if name.endswith("commit")}
    # Such a commit retires whole groups, which the files' names do not show.
    is_certain = not any("replacecommit" in name for name in timeline)
    list_folder = functools.cache(os.listdir)
    for file in files:
        path = root / file
        name_parts = _HUDI_FILE.fullmatch(path.name)
        if name_parts is None:
            raise _CannotTellError
        group, instant = name_parts["group"], name_parts["instant"]
        if instant not in committed:
            is_certain = False
        for neighbour in list_folder(path.parent):
            update = re.match(rf"\.{re.escape(group)}_(?P<instant>\d+)\.log", neighbour)
            if update and update["instant"] >= instant:
                return f"{label}/{file}"
            rewrite = _HUDI_FILE.fullmatch(neighbour)
            if rewrite and rewrite["group"] == group and rewrite["instant"] > instant:
                if rewrite["instant"] in committed:
                    return f"{label}/{file}"
                is_certain = False
    if not is_certain:
        raise _CannotTellError
    return None


def _find_stale_in_iceberg(label: str, root: Path, files: Sequence[str]) -> str | None:
    """Its list of files is in Avro, which is not read. The counts in its JSON tell plain cases."""
    paths = (root / LOG_FOLDERS[ICEBERG]).glob("*.metadata.json")
    versions = (json.loads(path.read_bytes()) for path in paths)
    metadata = max(versions, key=lambda version: version["last-updated-ms"])
    snapshots = {snapshot["snapshot-id"]: snapshot for snapshot in metadata["snapshots"]}
    snapshot = snapshots[metadata["current-snapshot-id"]]
    current_files = int(snapshot["summary"]["total-data-files"])
    has_deletes = int(snapshot["summary"].get("total-delete-files", 0)) > 0
    if len(files) > current_files or (has_deletes and len(files) == current_files):
        return f"One of the files in {label}"
    # No file is stale if rows were only ever appended, and every file on disk is current.
    while True:
        if snapshot["summary"]["operation"] != "append":
            raise _CannotTellError
        if snapshot.get("parent-snapshot-id") is None:
            break
        snapshot = snapshots[snapshot["parent-snapshot-id"]]
    files_on_disk = list((root / "data").rglob("*.parquet"))
    if len(files_on_disk) != current_files:
        raise _CannotTellError
    return None


#: Each returns the words that name a stale file in a message, or None if no file is stale.
_FIND_STALE = {
    DELTA_LAKE: _find_stale_in_delta,
    HUDI: _find_stale_in_hudi,
    ICEBERG: _find_stale_in_iceberg,
}
