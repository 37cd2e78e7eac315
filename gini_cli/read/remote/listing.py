"""From a folder or a glob in an object store to its files, checked against any table's log."""

import fnmatch
import glob
import itertools
import re
from collections.abc import Iterator
from pathlib import Path

from gini_cli.errors import GiniError
from gini_cli.notices import Code, Notice
from gini_cli.read import table_logs
from gini_cli.read.remote import fetching
from gini_cli.read.sources import (
    DELTA_LAKE,
    ICEBERG,
    LOG_FOLDERS,
    Source,
    is_marker,
    legible,
    unreadable_table,
)
from gini_cli.runtime.workspace import Workspace

_MOST_LOG_KEYS = 1000  # that are looked at to tell whether a folder is a table
_KEY_IN_LOG = re.compile(r"(?P<root>.*?)/(?:_delta_log/|\.hoodie/|metadata/[^/]*\.metadata\.json$)")
_DELTA_LOG_FILE = re.compile(r"(?P<version>\d{20})\.")
_UUID = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}"
# Where a table's writers put a data file, and what they call it.
_FILE_OF_TABLE = re.compile(
    r"(?:data/|\w\w/)?(?:[^/]+=[^/]*/)*"  # Iceberg's folder or Delta's prefix, and partitions
    rf"(?:(?:part-)?(?:\d+-)+{_UUID}[^/]*|{_UUID}-\d+_[\d-]+_\d+)\.parquet"
)


class UrlExpander:
    """Finds the files that URLs stand for, and gathers the warnings about them."""

    def __init__(self, workspace: Workspace) -> None:
        self.notices: list[Notice] = []
        self._workspace = workspace

    def expand(self, url: str) -> list[Source]:
        """Returns the one file, the Delta table, or the files of the folder or the glob."""
        if fetching.is_web(url):
            return [Source(url)]
        if legible(url) != url:
            raise GiniError(
                f"{legible(url)}: an object store's URL cannot hold a login or a query.",
                "Give its keys in the environment, not in the URL.",
            )
        with fetching.plain_errors(url):
            return self._expand_in_store(url)

    def _expand_in_store(self, url: str) -> list[Source]:
        bucket_url, key = fetching.bucket_and_key(url.rstrip("/"))
        bucket = _Bucket(bucket_url)
        if bucket.has_object(key):
            folder = key.rpartition("/")[0]
            keys_in_folder = []
            keys = [key]
        else:
            kind = None if glob.has_magic(key) else bucket.table_format(key)
            if kind == DELTA_LAKE:
                return [Source(url.rstrip("/"), is_delta=True)]
            if kind is not None:
                raise unreadable_table(url, kind)
            folder, pattern = _split_glob(key)
            keys_in_folder = sorted(bucket.keys_below(folder))
            keys = _matching_keys(keys_in_folder, folder, pattern)
        if not keys:
            raise GiniError(
                f"{url}: no such object that you may read, and none below or like it.",
                "Check the URL.",
            )
        for root in _possible_table_roots(folder, keys_in_folder):
            self._check_against_log(bucket, root, keys)
        return [Source(f"{bucket_url}/{key}") for key in keys]

    def _check_against_log(self, bucket: "_Bucket", root: str, keys: list[str]) -> None:
        """If `root` is a table, checks that it has deleted no rows of these files."""
        prefix = _join(root, "")
        files = [_relative_key(key, root) for key in keys if key.startswith(prefix)]
        if not files:
            return
        label = f"{bucket.url}/{root}".rstrip("/")
        try:
            kind = bucket.table_format(root)
            log_copy = self._copy_delta_log(bucket, root) if kind == DELTA_LAKE else None
        except Exception as error:  # each client has classes of its own
            if not fetching.is_denial(error):
                raise
            # A role that is limited to a prefix is denied every folder above that.
            if _look_like_a_table(bucket, root, files):
                self.notices.append(_unseen_log(label, files[0]))
            return
        if kind is not None:
            self.notices += table_logs.check_table(label, kind, files, log_copy)

    def _copy_delta_log(self, bucket: "_Bucket", root: str) -> Path:
        """Downloads the log from its last checkpoint on, and returns the folder above the copy."""
        log = _join(root, LOG_FOLDERS[DELTA_LAKE])
        versions = {}
        last_checkpoint = 0
        for key in bucket.keys_below(log):
            name = key.removeprefix(f"{log}/")
            match = _DELTA_LOG_FILE.match(name)
            if match is None:
                continue
            versions[name] = int(match["version"])
            if ".checkpoint." in name:
                last_checkpoint = max(last_checkpoint, versions[name])
        local_root = self._workspace.new_file()
        local_log = local_root / LOG_FOLDERS[DELTA_LAKE]
        local_log.mkdir(parents=True)
        for name, version in versions.items():
            if version >= last_checkpoint and "/" not in name:
                fetching.download(f"{bucket.url}/{log}/{name}", local_log / name)
        return local_root


class _Bucket:
    """The objects in one bucket. Empty ones are passed over, since they often stand for folders."""

    def __init__(self, url: str) -> None:
        self.url = url
        self._store = fetching.open_store(url)

    def has_object(self, key: str) -> bool:
        return bool(key and self.size_of(key))

    def size_of(self, key: str) -> int | None:
        """Returns None if there is no such object, which a limited role is told as a denial."""
        try:
            return int(self._store.head(key)["size"])
        except Exception as error:
            if isinstance(error, FileNotFoundError) or fetching.is_denial(error):
                return None
            raise

    def keys_below(self, folder: str) -> Iterator[str]:
        for batch in self._store.list(folder or None):
            for metadata in batch:
                if metadata["size"]:
                    yield metadata["path"]

    def table_format(self, folder: str) -> str | None:
        """Returns the kind of table whose log is in this folder, if there is one."""
        for kind, log in LOG_FOLDERS.items():
            for key in itertools.islice(self.keys_below(_join(folder, log)), _MOST_LOG_KEYS):
                # Any folder may be called metadata, so Iceberg is known by the files in it.
                if kind != ICEBERG or key.endswith(".metadata.json"):
                    return kind
        return None


def _look_like_a_table(bucket: _Bucket, root: str, files: list[str]) -> bool:
    """Spark names plain Parquet files as it names a table's, but marks their folder _SUCCESS."""
    if not any(map(_FILE_OF_TABLE.fullmatch, files)):
        return False
    return bucket.size_of(_join(root, "_SUCCESS")) is None


def _unseen_log(label: str, file: str) -> Notice:
    return Notice(
        Code.DELETED_ROWS,
        f"{label}/{file} is named like a file of Delta Lake, Hudi or Iceberg, and may hold deleted "
        f"rows. To have that checked, use a role that may list and read all of {label}.",
    )


def _split_glob(key: str) -> tuple[str, re.Pattern[str]]:
    """Returns the folder before the first wildcard, and a regular expression for the rest.

    The expression ends each part of a path with a slash, the last one too.
    """
    parts = key.split("/")
    literal_parts = list(itertools.takewhile(lambda part: not glob.has_magic(part), parts))
    pattern = ""
    for part in parts[len(literal_parts) :]:
        if part == "**":
            pattern += "(?:[^/]+/)*"
        else:
            # fnmatch anchors the end, and lets a star run across slashes. Neither is wanted here.
            unanchored = fnmatch.translate(part).removesuffix(r"\Z").removesuffix(r"\z")
            pattern += unanchored.replace(".*", "[^/]*") + "/"
    return "/".join(literal_parts), re.compile(pattern)


def _matching_keys(keys: list[str], folder: str, pattern: re.Pattern[str]) -> list[str]:
    """Returns the data files that the pattern matches, or that lie in a folder that it matches."""
    matches = []
    for key in keys:
        path = _relative_key(key, folder)
        if pattern.match(path + "/") and not any(map(is_marker, path.split("/"))):
            matches.append(key)
    return matches


def _possible_table_roots(folder: str, keys_in_folder: list[str]) -> list[str]:
    """Returns the folder, those above it, and those below it in which a log was seen."""
    parts = folder.split("/")
    roots = {"/".join(parts[:depth]) for depth in range(len(parts) + 1)}
    for key in keys_in_folder:
        match = _KEY_IN_LOG.match(key)
        if match:
            roots.add(match["root"])
    return sorted(roots)


def _join(folder: str, name: str) -> str:
    """Returns the key of a name in a folder. The top folder of a bucket is the empty text."""
    return f"{folder}/{name}".lstrip("/")


def _relative_key(key: str, folder: str) -> str:
    return key.removeprefix(folder).lstrip("/")
