"""The files that one result is written to, and the format of each."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from gini_cli.errors import GiniError
from gini_cli.notices import Notice
from gini_cli.output.destination import identity, output_option, write_all_or_none
from gini_cli.output.document import Document
from gini_cli.output.formats import FORMATS, Format, Target
from gini_cli.output.screen import Screen


class OutputFile(NamedTuple):
    path: Path
    format: Format


def distinct_paths(paths: Sequence[Path]) -> list[Path]:
    """Returns each file once. Two names of one file are an error if their suffixes differ."""
    by_identity: dict[str, Path] = {}
    for path in paths:
        first = by_identity.setdefault(identity(path), path)
        if first.suffix.lower() != path.suffix.lower():
            raise GiniError(
                f"{output_option(first)} and {output_option(path)} are the same file.",
                "Give each format a file of its own.",
            )
    return list(by_identity.values())


def has_format_suffix(path: Path) -> bool:
    """Tells whether the file's suffix stands for a format, in any command."""
    return any(_suffix(path) in each.suffixes for each in FORMATS.values())


def write_files(document: Document, files: Sequence[OutputFile]) -> list[Notice]:
    """Writes all of the files or none, and returns the warnings that rendering them gave."""
    contents = {}
    notices: list[Notice] = []
    for file in files:
        rendered = file.format.render(document, Target(Screen(), _suffix(file.path)))
        contents[file.path] = rendered.content
        notices += [notice for notice in rendered.notices if notice not in notices]
    write_all_or_none(contents)
    return notices


def _suffix(path: Path) -> str:
    return path.suffix.lower().removeprefix(".")
