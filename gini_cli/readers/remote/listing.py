"""From a folder or a glob in an object store to its files, with the guard of a table's log."""

import contextlib
import glob
import itertools
import re
from collections.abc import Iterator
from fnmatch import translate
from pathlib import Path

from gini_cli.errors import GiniError
from gini_cli.notices import Notice
from gini_cli.readers import table_logs
from gini_cli.readers.remote import fetching
from gini_cli.readers.sources import Source, is_marker, legible, refuse_table
from gini_cli.runtime.workspace import Workspace

_LOGS = {"Delta Lake": "_delta_log", "Hudi": ".hoodie", "Iceberg": "metadata"}


class Listing:
    def __init__(self, workspace: Workspace) -> None:
        self.notices: list[Notice] = []
        self._workspace = workspace
        self._listed: list[str] = []

    def expand(self, url: str) -> list[Source]:
        if fetching.is_web(url):
            return [Source(url)]
        if legible(url) != url:
            raise GiniError(f"{legible(url)}: give its keys in the environment, not in the URL.")
        bucket, key = fetching.split(url.rstrip("/"))
        with fetching.plain_errors(url):
            self._store, self._listed = fetching.store(bucket), []
            if self._is_object(key):
                folder, keys = key.rpartition("/")[0], [key]
            elif not glob.has_magic(key) and (kind := self._table_at(key)):
                refuse_table(url, kind)
                return [Source(url.rstrip("/"), is_delta=True)]
            else:
                folder, keys = self._matching(key)
            if not keys:
                raise GiniError(f"{url}: no such object, and none below or like it. Check the URL.")
            self._guard(bucket, folder, keys)
        return [Source(f"{bucket}/{each}") for each in keys]

    def _is_object(self, key: str) -> bool:
        try:
            return bool(key and self._store.head(key)["size"])
        except FileNotFoundError:
            return False

    def _keys(self, folder: str) -> Iterator[str]:
        return (
            each["path"]
            for batch in self._store.list(folder or None)
            for each in batch
            if each["size"]
        )

    def _matching(self, key: str) -> tuple[str, list[str]]:
        """The folder that is meant literally, and the data files that the rest picks in it."""
        parts = key.split("/")
        literal = list(itertools.takewhile(lambda part: not glob.has_magic(part), parts))
        folder = "/".join(literal)
        steps = (
            "(?:[^/]+/)*"
            if part == "**"
            else translate(part).removesuffix(r"\Z").removesuffix(r"\z").replace(".*", "[^/]*")
            + "/"
            for part in parts[len(literal) :]
        )
        pattern = re.compile("".join(steps))
        self._listed = sorted(self._keys(folder))
        below = ((each, each.removeprefix(folder).lstrip("/")) for each in self._listed)
        return folder, [
            each
            for each, rest in below
            if pattern.match(rest + "/") and not any(map(is_marker, rest.split("/")))
        ]

    def _table_at(self, folder: str) -> str | None:
        for kind, log in _LOGS.items():
            keys = itertools.islice(self._keys(f"{folder}/{log}".lstrip("/")), 1000)
            if any(kind != "Iceberg" or key.endswith(".metadata.json") for key in keys):
                return kind
        return None

    def _guard(self, bucket: str, folder: str, keys: list[str]) -> None:
        """Looks for a log in the folder, above it and below it."""
        parts = folder.split("/") if folder else []
        roots = {"/".join(parts[:end]) for end in range(len(parts) + 1)}
        logs = re.compile(r"(.*?)/(?:_delta_log/|\.hoodie/|metadata/[^/]*\.metadata\.json$)")
        roots |= {found[1] for key in self._listed if (found := logs.match(key))}
        for root in sorted(roots):
            kind = None
            with contextlib.suppress(Exception):  # a role may read objects and list nothing
                kind = self._table_at(root)
            inside = [
                key.removeprefix(root).lstrip("/")
                for key in keys
                if key.startswith(f"{root}/".lstrip("/"))
            ]
            if kind and inside:
                copy = (
                    self._copy_of_log(bucket, root, _LOGS[kind]) if kind == "Delta Lake" else None
                )
                shown = f"{bucket}/{root}".rstrip("/")
                self.notices += table_logs.check_table(shown, kind, inside, copy)

    def _copy_of_log(self, bucket: str, root: str, log: str) -> Path:
        """From its last checkpoint on."""
        folder = f"{root}/{log}".lstrip("/")
        names = [
            name
            for key in self._keys(folder)
            if re.match(r"\d{20}\.", name := key[len(folder) + 1 :])
        ]
        start = max((name[:20] for name in names if ".checkpoint." in name), default="")
        copy = self._workspace.new_file()
        (copy / log).mkdir(parents=True)
        for name in (name for name in names if name[:20] >= start and "/" not in name):
            self._workspace.spool(fetching.chunks(f"{bucket}/{folder}/{name}")).rename(
                copy / log / name
            )
        return copy
