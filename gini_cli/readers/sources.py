"""From the paths, globs and folders that the user names to a list of files."""

import glob
import os
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import unquote

from gini_cli.addresses import is_server, without_secrets
from gini_cli.errors import GiniError
from gini_cli.notices import Code, Notice

STDIN = "-"
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"
# Such a table keeps its deleted and replaced rows in files beside the current ones.
_TABLE_LOGS = {"_delta_log": "Delta Lake", ".hoodie": "Hudi"}
# What writers leave beside the data. A shell's glob names them like any other file.
_WRITERS_FILE = re.compile(
    r"_(?:SUCCESS|temporary|(?:committed|started)_.+|(?:common_|spark_)?metadata|delta_log"
    r"|change_data|symlink_format_manifest)|.*\.crc|.*_\$folder\$|Thumbs\.db|desktop\.ini|~\$.*"
)


@dataclass(frozen=True)
class Source:
    path: str  # or a URL, with any secret that it has
    is_delta: bool = False
    depth: int = 0  # the number of archives around it

    @property
    def label(self) -> str:
        return "standard input" if self.path == STDIN else legible(self.path)

    @property
    def partitions(self) -> dict[str, str | None]:
        """The columns that `key=value` folders give to every row of this file."""
        pairs = (folder.partition("=") for folder in Path(legible(self.path)).parent.parts)
        return {
            unquote(key): None if value == _HIVE_NULL else unquote(value)
            for key, equals, value in pairs
            if key and equals
        }


def find_sources(
    inputs: Sequence[str], expand_url: Callable[[str], list[Source]] = lambda url: [Source(url)]
) -> tuple[list[Source], list[Notice]]:
    """The files to read, each once, and a warning if some were named more often."""
    if not inputs:
        raise GiniError("No input was given. Name at least one file.")
    found: dict[str, Source] = {}
    repeats = []
    named = [name for name in inputs if not _WRITERS_FILE.fullmatch(Path(name).name)] or inputs
    for source in (
        each for name in named for each in (expand_url if is_url(name) else _expand)(name)
    ):
        is_file = source.path != STDIN and not is_url(source.path)
        identity = os.path.realpath(source.path) if is_file else source.path
        if identity in found:
            repeats.append(source.label)
        found.setdefault(identity, source)
    notices = [
        Notice(Code.REPEATED_INPUT, f"{label} is among the inputs twice and was read once.")
        for label in repeats[:1]
    ]
    return list(found.values()), notices


def is_url(name: str) -> bool:
    return re.match(r"(?i)(?:s3a?|gs|gcs|az|azure|abfss?|https?)://", name) is not None


def legible(path: str) -> str:
    """Without a URL's password and query, and with any bytes that are not UTF-8 spelt out."""
    return without_secrets(os.fsencode(path).decode(errors="backslashreplace"), is_one_name=True)


def refuse_table(label: str, kind: str) -> None:
    """Only Delta Lake's log can be read."""
    if kind != "Delta Lake":
        raise GiniError(
            f"{label} holds a table of {kind}, whose files also hold deleted rows. "
            "Export its current version as plain Parquet."
        )


def table_format(folder: str) -> str | None:
    """The kind of table whose log is in this folder, if there is one."""
    if glob.glob(os.path.join(glob.escape(folder), "metadata", "*.metadata.json")):
        return "Iceberg"
    return next(
        (kind for log, kind in _TABLE_LOGS.items() if os.path.isdir(Path(folder, log))), None
    )


def _literal_start(pattern: str) -> str:
    """A folder that exists is meant literally, even if it is called run [v2]."""
    folder = next((each for each in Path(pattern).parents if os.path.isdir(each)), Path())
    if not glob.has_magic(str(folder)):
        return pattern
    return os.path.join(glob.escape(str(folder)), Path(pattern).relative_to(folder))


def _expand(name: str) -> list[Source]:
    if name == STDIN or is_server(name):
        return [Source(name)]
    if os.path.exists(name):
        matches = [name]
    else:
        matches = [
            path
            for path in sorted(glob.glob(_literal_start(name), recursive=True))
            if not any(
                is_marker(part) and part not in Path(name).parts for part in Path(path).parts
            )
        ]
        if not matches:
            problem = "no file matches this pattern" if glob.has_magic(name) else "no such file"
            raise GiniError(f"{legible(name)}: {problem}. Check the path.")
        if "**" in name:  # it has walked the folders already
            matches = [path for path in matches if not os.path.isdir(path)]
    files = [file for path in matches for file in _walk(path)]
    if not files:
        raise GiniError(f"{name}: this folder holds no data files. Check the path.")
    return files


def _walk(path: str) -> Iterator[Source]:
    if not os.path.isdir(path):
        yield Source(path)
        return
    try:
        names = sorted(os.listdir(path))
    except OSError as error:
        raise GiniError(f"{path}: cannot list this folder ({error.strerror}).") from None
    if kind := table_format(path):
        refuse_table(path, kind)
        yield Source(path, is_delta=True)
        return
    for name in names:
        if not is_marker(name):
            yield from _walk(os.path.join(path, name))


def is_marker(name: str) -> bool:
    """Whether a writer or a file manager left this beside the data."""
    hidden = name.startswith(("_", ".")) and "=" not in name and name not in (".", "..")
    return hidden or _WRITERS_FILE.fullmatch(name) is not None
