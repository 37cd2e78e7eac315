"""The list of formats. Each is a module here with `render(document, target) -> Rendered`."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gini_cli.errors import GiniError
from gini_cli.extras import PLOT, Extra
from gini_cli.notices import Notice
from gini_cli.output.document import Document
from gini_cli.output.screen import Screen


class Target(NamedTuple):
    screen: Screen
    suffix: str = ""


class Rendered(NamedTuple):
    content: bytes
    notices: Sequence[Notice] = ()


@dataclass(frozen=True)
class Format:
    name: str  # that of its module too
    suffixes: tuple[str, ...]
    only_draws: bool = False  # it is chosen by a file's suffix, for a command with charts
    needs_file: bool = False
    draws_with: Extra | None = None

    def require(self, path: Path | None, *, draws: bool) -> None:
        if self.needs_file and path is None:
            raise GiniError(f"--format {self.name} writes a file. Give --output FILE.{self.name}.")
        if draws and self.draws_with:
            self.draws_with.require(f"A chart in {path or self.name}")

    def render(self, document: Document, target: Target) -> Rendered:
        # Imported only now, since start-up is most of a small run's time.
        module = importlib.import_module(f"{__name__}.{self.name}")
        rendered: Rendered = module.render(document, target)
        return rendered


FORMATS = {
    each.name: each
    for each in (
        Format("table", ("txt",)),
        Format("json", ("json",)),
        Format("csv", ("csv",)),
        Format("markdown", ("md", "markdown")),
        Format("html", ("html", "htm"), draws_with=PLOT),
        Format("xlsx", ("xlsx",), needs_file=True),
        Format("picture", ("png", "svg", "pdf"), only_draws=True, draws_with=PLOT),
    )
}


REPORT_FORMATS = [FORMATS[name] for name in ("html", "xlsx", "json")]


def by_suffix(path: Path, usable: Sequence[Format]) -> Format:
    known = {f".{suffix}": each for each in usable for suffix in each.suffixes}
    if path.suffix.lower() not in known:
        raise GiniError(
            f"--output {path} has no suffix that this command writes ({', '.join(known)}). "
            "Use one of them, or give --format."
        )
    return known[path.suffix.lower()]


def as_bytes(text: str, encoding: str = "utf-8") -> Rendered:
    return Rendered(text.encode(encoding, "backslashreplace"))
