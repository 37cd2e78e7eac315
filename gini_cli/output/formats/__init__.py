"""The list of formats. Each is a module here with `render(document, target) -> Rendered`."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gini_cli.errors import GiniError
from gini_cli.notices import Notice
from gini_cli.output.destination import output_option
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
        name: The value of --format, and the name of the module that renders it.
        suffixes: The suffixes of an --output file that choose it.
        only_draws: It holds only a chart. Only a suffix chooses it, in a command with a chart.
        needs_file: It cannot go to standard output.
    """

    name: str
    suffixes: tuple[str, ...]
    only_draws: bool = False
    needs_file: bool = False

    def require(self, path: Path | None) -> None:
        """Raises GiniError if the format needs a file, and has none."""
        if self.needs_file and path is None:
            raise GiniError(
                f"{flag('--format', self.name)} writes a file.",
                "Give " + flag("--output", typed=f"FILE.{self.name}") + ".",
            )

    def render(self, document: Document, target: Target) -> Rendered:
        # Imported only now, since start-up is most of a small run's time.
        module = importlib.import_module(f"{__name__}.{self.name}")
        rendered: Rendered = module.render(document, target)
        return rendered


_ALL_FORMATS = (
    Format("table", ("txt",)),
    Format("json", ("json",)),
    Format("csv", ("csv",)),
    Format("markdown", ("md", "markdown")),
    Format("html", ("html", "htm")),
    Format("xlsx", ("xlsx",), needs_file=True),
    Format("junit", ("xml",)),
    Format("picture", ("png", "svg", "pdf"), only_draws=True),
)
FORMATS = {file_format.name: file_format for file_format in _ALL_FORMATS}
REPORT_FORMATS = [FORMATS[name] for name in ("html", "xlsx", "json", "markdown", "junit")]


def by_suffix(path: Path, usable: Sequence[Format]) -> Format:
    """Returns the usable format that the file's suffix stands for, or raises GiniError."""
    formats_by_suffix = {}
    for file_format in usable:
        for suffix in file_format.suffixes:
            formats_by_suffix[f".{suffix}"] = file_format
    if path.suffix.lower() in formats_by_suffix:
        return formats_by_suffix[path.suffix.lower()]
    writer = worded("this command", python="this function")
    suffixes = ", ".join(formats_by_suffix)
    raise GiniError(
        f"{output_option(path)} has no suffix that {writer} writes ({suffixes}).",
        worded("Use one of them, or give --format.", python="Use one of them."),
    )


def rendered_text(text: str, encoding: str = "utf-8") -> Rendered:
    return Rendered(text.encode(encoding, "backslashreplace"))
