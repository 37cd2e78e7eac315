"""The list of formats. Each is a module here with `render(document, target) -> Rendered`."""

import importlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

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
    extra: Extra | None = None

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
        Format("picture", ("png", "svg", "pdf"), only_draws=True, extra=PLOT),
    )
}


def as_bytes(text: str, encoding: str = "utf-8") -> Rendered:
    return Rendered(text.encode(encoding, "backslashreplace"))
