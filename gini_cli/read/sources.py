"""From the paths, globs and folders that the user names to a list of files, and their names.

The command line needs this before Polars may be imported, so nothing here imports it.
"""

import contextlib
import glob
import os
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from pathlib import Path
from urllib.parse import unquote

from gini_cli.addresses import is_address, is_server, name_without_secrets, with_home
from gini_cli.errors import GiniError
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import worded

STDIN = "-"
#: How long a server may stay silent. A transfer that keeps moving may take as long as it needs.
SILENCE_SECONDS = 10.0

# Such a table keeps its deleted and replaced rows in files beside the current ones.
DELTA_LAKE = "Delta Lake"
HUDI = "Hudi"
ICEBERG = "Iceberg"
LOG_FOLDERS = {DELTA_LAKE: "_delta_log", HUDI: ".hoodie", ICEBERG: "metadata"}

_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
# What writers and file managers leave beside the data. A shell's glob names them like any file.
_LEFT_BESIDE_DATA = re.compile(
    r"_(?:SUCCESS|temporary|(?:committed|started)_.+|(?:common_|spark_)?metadata|delta_log"
    r"|change_data|symlink_format_manifest)|.*\.crc|.*_\$folder\$|Thumbs\.db|desktop\.ini|~\$.*"
    r"|.*\.(?:db|sqlite3?)-(?:wal|shm|journal)|.*\.(?:duck)?db\.wal(?:\.checkpoint|\.recovery)?"
)
# A database's file is whole only with its logs, whose names are its own with these endings.
SQLITE_LOGS = ("-wal", "-journal")
DUCKDB_LOGS = (".wal", ".wal.checkpoint", ".wal.recovery")


@dataclass(frozen=True)
class Source:
    """One file to read, or the folder of a Delta table."""

    path: str  # or a URL, with any secret that it has
    is_delta: bool = False
    depth: int = 0  # the number of archives around it
    is_in_memory: bool = False  # it is a frame, and `path` is only its label
    #: Which of the user's paths it came from, counted from 0. A glob's files have the same.
    argument: int = field(default=0, compare=False)
    #: For a file in an object store, the URLs of the folders that may have a table's log.
    possible_tables: tuple[str, ...] = field(default=(), compare=False)

    @cached_property
    def label(self) -> str:
        """Its name in messages, which holds no secret."""
        return "standard input" if self.path == STDIN else legible(self.path)

    @cached_property
    def partitions(self) -> dict[str, str | None]:
        """The columns that `key=value` folders give to every row of this file."""
        columns = {}
        for folder in Path(legible(self.path)).parent.parts:
            key, equals_sign, value = folder.partition("=")
            if key and equals_sign:
                columns[unquote(key)] = None if value == _HIVE_NULL else unquote(value)
        return columns


def find_sources(
    inputs: Sequence[str], expand_url: Callable[[str], list[Source]] = lambda url: [Source(url)]
) -> tuple[list[Source], list[Notice]]:
    """Returns the files to read, each once, and a warning if one was named more often."""
    if not inputs:
        raise GiniError("No input was given.", "Name at least one file.")
    data_names = [name for name in inputs if not _LEFT_BESIDE_DATA.fullmatch(Path(name).name)]
    sources = []
    # If there is nothing else, the user means these.
    for argument, name in enumerate(data_names or inputs):
        found = expand_url(name) if is_url(name) else _expand_path(with_home(name))
        sources += [replace(source, argument=argument) for source in found]
    return _without_repeats(sources)


def is_url(name: str) -> bool:
    return re.match(r"(?i)(?:s3a?|gs|gcs|az|azure|abfss?|https?)://", name) is not None


def legible(path: str) -> str:
    """Returns a path fit to print: with no secret, and with bytes outside UTF-8 escaped."""
    return escaped(name_without_secrets(path))


def escaped(text: str) -> str:
    """Returns a path or an argument with its bytes outside UTF-8 escaped."""
    return os.fsencode(text).decode(errors="backslashreplace")


def name_of_log(database: str, ending: str) -> str:
    """The log of a.db.gz is a.db-wal.gz. Any a.db-wal would belong to another file, a.db."""
    stem, suffix = os.path.splitext(database)
    if suffix in (".gz", ".zst", ".bz2", ".xz"):
        return stem + ending + suffix
    return database + ending


def is_marker(name: str) -> bool:
    """Tells whether a writer or a file manager left this file or folder beside the data."""
    is_hidden = name.startswith(("_", ".")) and "=" not in name and name not in (".", "..")
    return is_hidden or _LEFT_BESIDE_DATA.fullmatch(name) is not None


def files_by_table(sources: Sequence[Source]) -> dict[str, list[str]]:
    """Returns the folders of the tables that files were picked out of, each with those files."""
    format_of = cache(table_format)
    tables: dict[str, list[str]] = {}
    for source in sources:
        if is_url(source.path):
            for folder in source.possible_tables:
                tables.setdefault(folder, []).append(source.path.removeprefix(f"{folder}/"))
        elif source.path != STDIN and not source.is_delta:
            path = Path(os.path.realpath(source.path))
            root = next((folder for folder in path.parents if format_of(str(folder))), None)
            if root is not None:
                tables.setdefault(str(root), []).append(str(path.relative_to(root)))
    return tables


def table_format(folder: str) -> str | None:
    """Returns the kind of table whose log is in this folder, if there is one."""
    # Any folder may be called metadata, so Iceberg is known by the files in it.
    if glob.glob(os.path.join(glob.escape(folder), LOG_FOLDERS[ICEBERG], "*.metadata.json")):
        return ICEBERG
    for kind in (DELTA_LAKE, HUDI):
        if os.path.isdir(Path(folder, LOG_FOLDERS[kind])):
            return kind
    return None


def unreadable_table(label: str, kind: str) -> GiniError:
    """Returns the error for a table whose current rows cannot be told from its deleted ones."""
    return GiniError(
        f"{label} holds a table of {kind}, whose files also hold deleted rows.",
        "Export its current version as plain Parquet.",
    )


@contextlib.contextmanager
def unchanged(list_files: Callable[[], Sequence[str]]) -> Iterator[None]:
    """Raises GiniError if one of the files is written, replaced, added or removed meanwhile."""
    before = {(path, _version(path)) for path in list_files()}
    yield
    after = {(path, _version(path)) for path in list_files()}
    if before != after:
        changed = min(path for path, _ in before ^ after)
        raise GiniError(
            f"{legible(changed)} changed while it was being read, so there is no result.",
            "Run it again when nothing writes there, or on a copy.",
        )


def _version(path: str) -> tuple[int, ...]:
    try:
        status = os.stat(path)
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns


def _without_repeats(sources: list[Source]) -> tuple[list[Source], list[Notice]]:
    by_real_path: dict[str, Source] = {}
    notices: list[Notice] = []
    for source in sources:
        is_file = source.path != STDIN and not is_url(source.path)
        real_path = os.path.realpath(source.path) if is_file else source.path
        if real_path not in by_real_path:
            by_real_path[real_path] = source
        elif not notices:  # one warning is enough
            text = f"{source.label} is among the inputs twice and was read once."
            notices.append(Notice(Code.REPEATED_INPUT, text))
    return list(by_real_path.values()), notices


def _expand_path(name: str) -> list[Source]:
    """Returns the files that a path, a folder or a glob stands for."""
    if name == STDIN or is_server(name):
        return [Source(name)]
    paths = [name] if os.path.exists(name) else _match_glob(name)
    sources: list[Source] = []
    for path in paths:
        sources += _walk(path)
    if not sources:
        raise GiniError(f"{name}: this folder holds no data files.", "Check the path.")
    return sources


def _match_glob(pattern: str) -> list[str]:
    """Returns the paths that match, without markers that the pattern does not spell out."""
    typed_parts = Path(pattern).parts
    matches = []
    for path in sorted(glob.glob(_escape_existing_folder(pattern), recursive=True)):
        if not any(is_marker(part) and part not in typed_parts for part in Path(path).parts):
            matches.append(path)
    if not matches and is_address(pattern):
        raise _unknown_address(pattern)
    if not matches:
        problem = "no file matches this pattern" if glob.has_magic(pattern) else "no such file"
        remedy = "Check the path."
        if re.fullmatch(r"\w+", pattern):  # such as the b of --pred a b
            remedy += worded(" If it is a flag's second value, repeat the flag.", python="")
        raise GiniError(f"{legible(pattern)}: {problem}.", remedy)
    if "**" in pattern:  # it has matched the files in each folder already
        return [path for path in matches if not os.path.isdir(path)]
    return matches


def _unknown_address(address: str) -> GiniError:
    cause = f"{legible(address)}: no such file, and no address that gini can read."
    if re.match(r"(?i)(?:jdbc:)?(?:sqlite|duckdb)[\w+]*:", address):
        return GiniError(cause, "Give the path of the database's file, with nothing before it.")
    pass_it = worded("pass its connection to Python's", python="open a connection and pass it:")
    return GiniError(
        cause,
        "Give a file, a URL such as s3://bucket/key, postgresql://host/db or sc://host. For any "
        f"other database, {pass_it} gini_cli.score(connection, query='select ...'). Or pipe its "
        "client's CSV to the command: set -o pipefail; CLIENT | gini score - ... Without pipefail, "
        "an export that breaks off can pass.",
    )


def _escape_existing_folder(pattern: str) -> str:
    """Escapes the start of a glob. A folder that exists is meant literally, even `run [v2]`."""
    for folder in Path(pattern).parents:
        if not os.path.isdir(folder):
            continue
        if glob.has_magic(str(folder)):
            return os.path.join(glob.escape(str(folder)), Path(pattern).relative_to(folder))
        break
    return pattern


def _walk(path: str) -> Iterator[Source]:
    """Yields the file itself, or every data file and Delta table in and below the folder."""
    if not os.path.isdir(path):
        yield Source(path)
        return
    try:
        names = sorted(os.listdir(path))
    except OSError as error:
        raise GiniError(
            f"{path}: cannot list this folder ({error.strerror}).", "Check its permissions."
        ) from None
    kind = table_format(path)
    if kind == DELTA_LAKE:
        yield Source(path, is_delta=True)
        return
    if kind is not None:
        raise unreadable_table(path, kind)
    for name in names:
        if not is_marker(name):
            yield from _walk(os.path.join(path, name))


# A suffix starts with a letter, so that 2024.01 and rate0.5 keep their numbers.
_SUFFIX = re.compile(r"(?<=[^/])\.[A-Za-z][A-Za-z0-9]*$")


def file_names(sources: Sequence[Source]) -> list[str]:
    """Returns a different name for each file: its path less the folders and suffixes all share."""
    paths = [_steps(source) for source in sources if source.path != STDIN]
    shortened = iter(_without_shared_suffixes(_without_shared_folders(paths)))
    return distinct_names(["stdin" if each.path == STDIN else next(shortened) for each in sources])


def distinct_names(names: Sequence[str]) -> list[str]:
    """Returns the names as a key is spelt, with a number after any that would be a repeat."""
    taken: dict[str, None] = {}
    for name in names:
        plain = _as_key(name)
        candidate, copy = plain, 1
        while candidate in taken:
            copy += 1
            candidate = f"{plain} ({copy})"
        taken[candidate] = None
    return list(taken)


def _as_key(name: str) -> str:
    visible = re.sub("[\u200b\u2060\ufeff]", "", unicodedata.normalize("NFC", name))
    return re.sub(r"\s", " ", visible).strip() or "unnamed"


def _steps(source: Source) -> list[str]:
    """Returns the folders and the name of a file. Its label has no secret."""
    if is_url(source.label):
        return unquote(source.label).split("/")
    return os.path.normpath(source.label).split(os.sep)


def _without_shared_folders(paths: Sequence[list[str]]) -> list[str]:
    shared = 0
    for folders in zip(*(steps[:-1] for steps in paths), strict=False):
        if len(set(folders)) > 1:
            break
        shared += 1
    return ["/".join(steps[shared:]) for steps in paths]


def _without_shared_suffixes(names: list[str]) -> list[str]:
    while True:
        suffixes = set()
        for name in names:
            match = _SUFFIX.search(name)
            suffixes.add(match[0].lower() if match else "")
        if len(suffixes) != 1 or "" in suffixes:
            return names
        shorter = [_SUFFIX.sub("", name) for name in names]
        if len(set(shorter)) < len(set(names)):  # as a.csv and a.CSV would be
            return names
        names = shorter
