"""Which blocks of a document go on which sheet."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gini_cli.output.document import (
    Block,
    Document,
    Figure,
    Finding,
    Grid,
    Heading,
    IntervalPlot,
    Section,
    Text,
)

_MOST_ROWS_IN_SUMMARY = 30


@dataclass(frozen=True)
class Verdict:
    """A line on how a gate went."""

    text: str


SheetBlock = Text | Finding | Verdict | Heading | Grid | Figure


class SheetOutline(NamedTuple):
    sheet_name: str  # never a user's text, so Excel accepts it
    title: str
    blocks: list[SheetBlock]


def outline(document: Document) -> list[SheetOutline]:
    """Returns the summary and then the sections. A document without sections is one section."""
    blocks = list(document.blocks())
    opening: list[SheetBlock] = []
    for block in blocks:
        if not isinstance(block, Text | Finding):
            break
        opening.append(block)
    rest = blocks[len(opening) :]

    if rest and not isinstance(rest[0], Section):
        opening += [block for block in rest if isinstance(block, Finding)]
        opening += _conclusion(rest)
        rest.insert(0, Section(document.title))
    sections = _sections(rest)
    summary = [*opening, *_gates(document), *_main_table(sections), *_warnings(document)]
    return [SheetOutline("Summary", document.title, summary), *sections]


def _conclusion(blocks: Sequence[Block]) -> list[Text]:
    """Returns the sentence that stands between the last table and a closing chart, if any."""
    match blocks:
        case [*_, Text(is_note=False) as sentence, Figure()]:
            return [sentence]
    return []


def _sections(blocks: Sequence[Block]) -> list[SheetOutline]:
    sections = []
    for block in blocks:
        if isinstance(block, Section):
            sheet_name, _, _ = block.text.partition(":")
            sections.append(SheetOutline(sheet_name, block.text, []))
        elif isinstance(block, Figure):
            _add_figure(sections[-1].blocks, block)
        elif not isinstance(block, IntervalPlot):
            sections[-1].blocks.append(block)
    return sections


def _add_figure(blocks: list[SheetBlock], figure: Figure) -> None:
    """Puts the charts above all tables, where they are seen as soon as the sheet is opened."""
    position = 0
    while position < len(blocks) and not isinstance(blocks[position], Heading | Grid):
        position += 1
    blocks.insert(position, figure)
    blocks.extend(figure.in_words)


def _gates(document: Document) -> list[SheetBlock]:
    verdicts = document.failures_first()
    if not verdicts:
        return []
    return [Heading("Gates"), *map(Verdict, verdicts)]


def _main_table(sections: Sequence[SheetOutline]) -> list[SheetBlock]:
    """Returns the first table and the texts below it, if it is short and has no heading.

    Such a table is the result itself, such as the ranking of the models.
    """
    blocks = [block for section in sections[:1] for block in section.blocks]
    for position, block in enumerate(blocks):
        if isinstance(block, Heading):
            break
        if isinstance(block, Grid) and len(block.rows) <= _MOST_ROWS_IN_SUMMARY:
            texts = itertools.takewhile(lambda each: isinstance(each, Text), blocks[position + 1 :])
            return [block, *texts]
    return []


def _warnings(document: Document) -> list[SheetBlock]:
    # A workbook reads the same whether the command or Python wrote it.
    lines = [Text(line) for line in document.warning_lines()]
    if not lines:
        return []
    return [Heading("Warnings"), *lines]
