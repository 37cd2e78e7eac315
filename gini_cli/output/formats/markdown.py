"""GitHub-flavoured Markdown."""

import re
from collections.abc import Iterable

from gini_cli.output.document import Document, Figure, Grid, IntervalPlot
from gini_cli.output.formats import Rendered, Target, as_bytes
from gini_cli.output.wording import printable

# An underscore inside a word has no meaning in Markdown, and names are full of them.
_MARKUP = re.compile(r"[\\`*\[\]<>|&~$#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//|\w+:)|(?<=www)\.")
_LIST_MARKER = re.compile(r"^(\d*)([-+.)])(?= )")


def render(document: Document, target: Target) -> Rendered:
    parts = [
        _table(part) if isinstance(part, Grid) else _line(part.text)
        for block in document.blocks()
        for part in (block.in_words if isinstance(block, Figure) else [block])
        if not isinstance(part, IntervalPlot)
    ]
    # A reader of the page would otherwise never see these.
    if notes := [*document.verdicts(), *document.warning_lines()]:
        parts.append("\n".join(f"- {_line(note)}" for note in notes))
    return as_bytes("\n\n".join(parts) + "\n")


def _table(grid: Grid) -> str:
    rules = (":--" if i in grid.text_columns else "--:" for i in range(len(grid.header)))
    header, *rows = (_row(map(_escaped, row)) for row in (grid.header, *grid.rows))
    return "\n".join([header, _row(rules), *rows])


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _line(text: str) -> str:
    return _LIST_MARKER.sub(r"\1\\\2", _escaped(text))


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", printable(text))
