"""The list of formats, and the files that a result is written to in each.

The code of a format is imported only when it is used.
"""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gini_cli.errors import GiniError
from gini_cli.notices import Notice
from gini_cli.output.destination import identity, output_option, write_all_or_none
from gini_cli.output.document import Document
from gini_cli.output.screen import Screen
from gini_cli.phrasing import flag, worded


class Target(NamedTuple):
    """Where a document is going: what can be shown there, and the suffix of its file."""

    screen: Screen
    suffix: str = ""


class Rendered(NamedTuple):
    """A document in one format, with any warnings that rendering it gave."""

    content: bytes
    notices: Sequence[Notice] = ()


@dataclass(frozen=True)
class Format:
    """One way to write a document.

    Attributes:
        name: The value of --format.
        renderer: The function in `gini_cli.output` that renders it. It takes a Document and a
            Target, and returns either a Rendered or a text to be written in UTF-8.
        suffixes: The suffixes of an --output file that choose it.
        only_draws: It holds only a chart. Only a suffix chooses it, in a command with a chart.
        needs_file: It cannot go to standard output.
    """

    name: str
    renderer: str
    suffixes: tuple[str, ...]
    only_draws: bool = False
    needs_file: bool = False

    def require(self, path: Path | None) -> None:
        """Raises GiniError if the format needs a file, and has none."""
        if self.needs_file and path is None:
            example = flag("--output", typed=f"FILE.{self.name}")
            raise GiniError(f"{flag('--format', self.name)} writes a file.", f"Give {example}.")

    def render(self, document: Document, target: Target) -> Rendered:
        # Imported only now, since start-up is most of a small run's time.
        module, _, function = f"gini_cli.output.{self.renderer}".rpartition(".")
        made: Rendered | str = getattr(importlib.import_module(module), function)(document, target)
        return Rendered(made.encode("utf-8", "backslashreplace")) if isinstance(made, str) else made


_ALL_FORMATS = (
    Format("table", "formats.terminal.render", ("txt",)),
    Format("json", "formats.text.render_json", ("json",)),
    Format("csv", "formats.text.render_csv", ("csv",)),
    Format("markdown", "formats.text.render_markdown", ("md", "markdown")),
    Format("html", "formats.html.render", ("html", "htm")),
    Format("xlsx", "formats.workbook.render", ("xlsx",), needs_file=True),
    Format("junit", "formats.text.render_junit", ("xml",)),
    Format("picture", "drawing.render", ("png", "svg", "pdf"), only_draws=True),
)
FORMATS = {file_format.name: file_format for file_format in _ALL_FORMATS}
REPORT_FORMATS = [FORMATS[name] for name in ("html", "xlsx", "json", "markdown", "junit")]


def by_suffix(path: Path, usable: Sequence[Format]) -> Format:
    """Returns the usable format that the file's suffix stands for, or raises GiniError."""
    formats_by_suffix = {f".{suffix}": each for each in usable for suffix in each.suffixes}
    if path.suffix.lower() in formats_by_suffix:
        return formats_by_suffix[path.suffix.lower()]
    writer = worded("this command", python="this function")
    suffixes = ", ".join(formats_by_suffix)
    raise GiniError(
        f"{output_option(path)} has no suffix that {writer} writes ({suffixes}).",
        worded("Use one of them, or give --format.", python="Use one of them."),
    )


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
