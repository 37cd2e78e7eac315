"""Delta Lake, Hudi and Iceberg keep deleted rows in files beside the current ones.

A file that was picked out of such a table is checked against the log above it. The file is stale
if the table has deleted or replaced any of its rows.
"""

import functools
import json
import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import flag
from gini_cli.read.sources import (
    DELTA_LAKE,
    HUDI,
    ICEBERG,
    LOG_FOLDERS,
    STDIN,
    Source,
    is_url,
    table_format,
)
from gini_cli.read.table import READ_ERRORS

_HUDI_FILE = re.compile(r"(?P<group>[^_]+)_[^_]+_(?P<instant>\d+)\.parquet")


class _CannotTellError(Exception):
    """The log does not tell whether a file is stale."""


def check(sources: Sequence[Source]) -> list[Notice]:
    """Refuses a local file that holds deleted rows, and gives a doubt where that cannot be told."""
    format_of = functools.cache(table_format)
    files_by_table = defaultdict[tuple[Path, str], list[str]](list)
    for source in sources:
        if source.path == STDIN or source.is_delta or is_url(source.path):
            continue
        path = Path(os.path.realpath(source.path))
        for folder in path.parents:
            kind = format_of(str(folder))
            if kind is not None:
                files_by_table[folder, kind].append(str(path.relative_to(folder)))
                break
    notices = []
    for (root, kind), files in files_by_table.items():
        notices += check_table(str(root), kind, files, root)
    return notices


def check_table(label: str, kind: str, files: Sequence[str], root: Path | None) -> list[Notice]:
    """Does the same for the files of one table, whose paths are given within it.

    `root` is a folder with the table's log or a copy of it, or None if neither is at hand.
    """
    if kind != DELTA_LAKE:  # Delta's log lists its files, whatever they are called
        files = [file for file in files if file.endswith(".parquet")]
        if not files:
            return []
    try:
        if root is None:
            raise _CannotTellError
        stale = _FIND_STALE[kind](label, root, files)
    except (_CannotTellError, ValueError, LookupError, TypeError, *READ_ERRORS):
        cause = (
            f"{label}/{files[0]} belongs to a table of {kind}, whose log does not tell gini "
            "whether the file holds deleted rows."
        )
        return [Notice(Code.DELETED_ROWS, cause + " " + _remedy(label, kind))]
    if stale is not None:
        raise GiniError(
            f"{stale} holds rows that its {kind} table has deleted or replaced.",
            _remedy(label, kind),
        )
    return []


def _remedy(label: str, kind: str) -> str:
    if kind == DELTA_LAKE:
        return f"Give the table's folder, {label}, and choose rows with {flag('--where')}."
    return "Export the table's current version as plain Parquet."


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
    intact_files = set()
    for path in has_deleted_rows:
        if not has_deleted_rows[path]:
            intact_files.add(root / unquote(path))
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
_FIND_STALE: dict[str, Callable[[str, Path, Sequence[str]], str | None]] = {
    DELTA_LAKE: _find_stale_in_delta,
    HUDI: _find_stale_in_hudi,
    ICEBERG: _find_stale_in_iceberg,
}
