"""GitHub-flavoured Markdown."""

import re
from collections.abc import Iterable

from gini_cli.output.document import Document, Grid, without_pictures
from gini_cli.output.formats import Rendered, Target, rendered_text
from gini_cli.output.wording import printable

_MARKUP = re.compile(
    r"""
    [\\`*\[\]<>|&~$\#@]
    # An underscore at the edge of a word. Inside one it has no meaning, and names are full of them.
    | (?<![^\W_])_ | _(?![^\W_])
    # The colon of an address or of an :emoji:, and the dot after www
    | :(?=//|\w+:) | (?<=www)\.
    """,
    re.VERBOSE,
)
_LIST_MARKER = re.compile(r"^(?P<number>\d*)(?P<mark>[-+.)])(?= )")


def render(document: Document, target: Target) -> Rendered:
    parts = []
    for block in without_pictures(document.blocks()):
        if isinstance(block, Grid):
            parts.append(_table(block))
        else:
            parts.append(_paragraph(block.text))
    # These also go to standard error, which a reader of the page never sees.
    notes = document.verdicts() + document.warning_lines()
    if notes:
        parts.append("\n".join(f"- {_paragraph(note)}" for note in notes))
    return rendered_text("\n\n".join(parts) + "\n")


def _table(grid: Grid) -> str:
    alignments = ["--:"] * len(grid.header)
    for column in grid.text_columns:
        alignments[column] = ":--"
    lines = [_row(map(_escaped, grid.header)), _row(alignments)]
    for row in grid.rows:
        lines.append(_row(map(_escaped, row)))
    return "\n".join(lines)


def _row(cells: Iterable[str]) -> str:
    return f"| {' | '.join(cells)} |"


def _paragraph(text: str) -> str:
    """Returns the text escaped, so that a start such as "1. " does not make it a list either."""
    return _LIST_MARKER.sub(r"\g<number>\\\g<mark>", _escaped(text))


def _escaped(text: str) -> str:
    return _MARKUP.sub(r"\\\g<0>", printable(text))
