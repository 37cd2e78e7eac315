"""GitHub-flavoured Markdown."""

import re
from collections.abc import Iterable

from gini_cli.errors import counted
from gini_cli.output.document import Document, Grid, Section, without_pictures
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
    parts = _verdict(document)
    if document.has_chosen_title:
        parts.insert(0, f"# {_escaped(document.title)}")
    for block in without_pictures(document.blocks()):
        if isinstance(block, Grid):
            parts.append(_table(block))
        elif isinstance(block, Section):
            parts.append(f"## {_escaped(block.text)}")
        else:
            parts.append(_paragraph(block.text))
    # These also go to standard error, which a reader of the page never sees.
    warnings = document.warning_lines()
    if warnings:
        parts.append(_list(warnings))
    return rendered_text("\n\n".join(parts) + "\n")


def _verdict(document: Document) -> list[str]:
    """Returns the outcome of all gates and then the list of them, or nothing if there is none."""
    checks = document.gate_checks()
    if not checks:
        return []
    failures = sum(not check.passed for check in checks)
    if failures:
        outcome = f"**FAIL**: {failures:,} of {counted(len(checks), 'check')} failed."
    else:
        outcome = f"**PASS**: {counted(len(checks), 'check')} passed."
    return [outcome, _list(document.failures_first())]


def _list(lines: Iterable[str]) -> str:
    return "\n".join(f"- {_paragraph(line)}" for line in lines)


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
