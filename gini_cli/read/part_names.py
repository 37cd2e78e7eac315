"""The name by which each file of an input goes in the column `file`."""

import os
import re
import unicodedata
from collections.abc import Sequence
from urllib.parse import unquote

from gini_cli.read.sources import STDIN, Source, is_url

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
