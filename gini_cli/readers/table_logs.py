"""Delta Lake, Hudi and Iceberg keep deleted rows in files beside the current ones.

A file that was picked out of such a table is checked against the log above it.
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
from gini_cli.readers.sources import STDIN, Source, is_url, table_format
from gini_cli.readers.tables import READ_ERRORS

_HUDI_FILE = re.compile(r"(?P<group>[^_]+)_[^_]+_(?P<instant>\d+)\.parquet")


class _CannotTellError(Exception):
    """The log does not settle it."""


def check(sources: Sequence[Source]) -> list[Notice]:
    """Refuses a file that holds deleted rows, and warns where that cannot be told."""
    format_of = functools.cache(table_format)
    tables = defaultdict[tuple[Path, str], list[Path]](list)
    for source in sources:
        path = Path(os.path.realpath(source.path))
        found = ((folder, name) for folder in path.parents if (name := format_of(str(folder))))
        is_file = source.path != STDIN and not source.is_delta and not is_url(source.path)
        if is_file and (table := next(found, None)):
            tables[table].append(path)
    return [
        notice
        for (root, kind), files in tables.items()
        for notice in check_table(str(root), kind, [str(f.relative_to(root)) for f in files], root)
    ]


def check_table(label: str, kind: str, files: Sequence[str], root: Path | None) -> list[Notice]:
    """`files` are paths within the table. `root` has its log, or a copy, if that is at hand."""
    try:
        if root is None:
            raise _CannotTellError
        stale = next(_STALE_FILES[kind](root, [root / file for file in files]), None)
    except (_CannotTellError, ValueError, LookupError, TypeError, *READ_ERRORS):
        text = (
            f"{label}/{files[0]} belongs to a table of {kind}, whose log does not tell gini "
            f"whether the file holds deleted rows. {_remedy(label, kind)}"
        )
        return [Notice(Code.DELETED_ROWS, text)]
    if stale:
        raise GiniError(
            f"{stale.replace(str(root), label, 1)} holds rows that its {kind} table has deleted or "
            f"replaced. {_remedy(label, kind)}"
        )
    return []


def _remedy(label: str, kind: str) -> str:
    if kind == "Delta Lake":
        return f"Give the table's folder, {label}, and choose rows with --where."
    return "Export the table's current version as plain Parquet."


def _delta(root: Path, files: list[Path]) -> Iterator[str]:
    live: dict[str, bool] = {}  # whether each current file is whole
    for actions in _delta_versions(root / "_delta_log"):
        for action in (each["remove"] for each in actions if each.get("remove")):
            live.pop(action["path"], None)
        for action in (each["add"] for each in actions if each.get("add")):
            live[action["path"]] = not (action.get("deletionVector") or {}).get("storageType")
    whole = {root / unquote(path) for path, is_whole in live.items() if is_whole}
    for file in (file for file in files if file not in whole):
        if any(re.match(r"\w+:/", path) for path in live):  # they may lead to this very file
            raise _CannotTellError
        yield str(file)


def _delta_versions(log: Path) -> Iterator[list[dict[str, Any]]]:
    """The actions of the last checkpoint, then those of each later commit."""
    commits = {int(path.stem): path for path in log.glob("*.json") if path.stem.isdigit()}
    start = 0
    if checkpoints := sorted(log.glob("*.checkpoint*.parquet")):
        version = checkpoints[-1].name.partition(".")[0]
        start, actions = int(version) + 1, []
        for path in (path for path in checkpoints if path.name.startswith(version)):
            frame = pl.scan_parquet(path, glob=False, hive_partitioning=False)
            if (
                "sidecar" in frame.collect_schema()
                and frame.select(pl.col("sidecar").count()).collect().item()
            ):
                raise _CannotTellError
            fields = pl.col("add").struct.field("^(path|deletionVector)$")
            actions += [
                {"add": add} for add in frame.select(fields).drop_nulls("path").collect().to_dicts()
            ]
        yield actions
    for number in range(start, max(commits, default=0 if not start else -1) + 1):
        yield [json.loads(line) for line in commits[number].read_bytes().splitlines() if line]


def _hudi(root: Path, files: list[Path]) -> Iterator[str]:
    """Each rewrite of a group of rows is a file with a later instant, and each update a log."""
    timeline = [
        path.name for folder in ("", "timeline") for path in (root / ".hoodie" / folder).glob("*")
    ]
    done = {re.split(r"[._]", name)[0] for name in timeline if name.endswith("commit")}
    listing = functools.cache(os.listdir)
    is_certain = not any("replacecommit" in name for name in timeline)
    for file in files:
        own = _HUDI_FILE.fullmatch(file.name)
        if own is None:
            raise _CannotTellError
        for name in listing(file.parent):
            other = _HUDI_FILE.fullmatch(name)
            is_later = (
                other and other["group"] == own["group"] and other["instant"] > own["instant"]
            )
            update = re.match(rf"\.{re.escape(own['group'])}_(\d+)\.log", name)
            if (other and is_later and other["instant"] in done) or (
                update and update[1] >= own["instant"]
            ):
                yield str(file)
            is_certain &= not is_later
        is_certain &= own["instant"] in done
    if not is_certain:
        raise _CannotTellError


def _iceberg(root: Path, files: list[Path]) -> Iterator[str]:
    """Its list of files is in Avro. The summaries in its JSON settle the plain cases."""
    versions = (
        json.loads(path.read_bytes()) for path in (root / "metadata").glob("*.metadata.json")
    )
    table = max(versions, key=lambda each: each["last-updated-ms"])
    snapshots = {each["snapshot-id"]: each for each in table["snapshots"]}
    current = snapshots[table["current-snapshot-id"]]
    count = int(current["summary"]["total-data-files"])
    has_deletes = int(current["summary"].get("total-delete-files", 0))
    if len(files) > count or (has_deletes and len(files) == count):
        yield f"One of the files in {root}"
    history = [current]
    while (parent := history[-1].get("parent-snapshot-id")) is not None:
        history.append(snapshots[parent])
    is_appended = all(each["summary"]["operation"] == "append" for each in history)
    if not is_appended or count != sum(1 for _ in (root / "data").rglob("*.parquet")):
        raise _CannotTellError


_STALE_FILES: dict[str, Callable[[Path, list[Path]], Iterator[str]]] = {
    "Delta Lake": _delta,
    "Hudi": _hudi,
    "Iceberg": _iceberg,
}
