"""One self-contained page, with no script and no request to any address."""

import math
import re
from collections.abc import Sequence
from importlib import resources
from typing import NamedTuple

import jinja2
from markupsafe import Markup, escape

from gini_cli.output.chart import model_colour
from gini_cli.output.document import (
    Block,
    Document,
    Figure,
    Finding,
    Grid,
    Heading,
    IntervalPlot,
    Section,
)
from gini_cli.output.fitting import columns_without_room, fitted, parts_of_name
from gini_cli.output.formats import Rendered, Target, rendered_text
from gini_cli.output.wording import Verbatim, percent, printable

_TICK_STEPS = (0.05, 0.1, 0.2, 0.25, 0.5)
_MOST_TICK_STEPS = 4
# The percentage of an axis's width that stays free at each end, for the labels there.
_AXIS_MARGIN = 7
# How many letters a table may have across an A4 page, and across a phone, where intervals wrap.
_LETTERS_ON_A4, _LETTERS_ON_PHONE = 102, 62
_WORD = re.compile(r"\S+")
_FLAG_WITH_VALUE_OR_WORD = re.compile(r"--\S+ [^-\s]\S*|\S+")
_LONGEST_WHOLE_WORD = 24
_LONGEST_WHOLE_PART = 14  # of a longer name


class _ScoreAxis:
    """The axis of an IntervalPlot. It takes in zero and every interval, and ends on ticks."""

    def __init__(self, plot: IntervalPlot) -> None:
        low = min(0, *(row.low for row in plot.rows))
        high = max(_TICK_STEPS[0], *(row.high for row in plot.rows))
        self._step = min(step for step in _TICK_STEPS if (high - low) / step <= _MOST_TICK_STEPS)
        self._first = math.floor(low / self._step)
        self._last = math.ceil(high / self._step)
        self.ticks = [self._step * index for index in range(self._first, self._last + 1)]

    def place(self, score: float) -> str:
        """Returns where a score lies, as a percentage of the width."""
        steps_along = score / self._step - self._first
        usable_width = 100 - 2 * _AXIS_MARGIN
        return f"{_AXIS_MARGIN + usable_width * steps_along / (self._last - self._first):.2f}%"


class _PagePart(NamedTuple):
    """A block, with what page.html needs to show it."""

    kind: str  # the name of the block's class
    block: Block
    svgs: Sequence[Markup] = ()  # of a Figure's panels
    axis: _ScoreAxis | None = None  # of an IntervalPlot
    wide_only: Sequence[int] = ()  # the columns of a Grid that a phone has no room for


def render(document: Document, target: Target) -> Rendered:
    blocks = [block for block in document.blocks() if not _is_detail(block)]
    parts = [_page_part(block, number) for number, block in enumerate(blocks)]
    # Gates and warnings belong on the first screen: under the headline and the findings.
    opening_length = 1 + sum(isinstance(block, Finding) for block in blocks)
    # A report's last section says what it was made from, and stays on one sheet of paper.
    section_starts = [index for index, block in enumerate(blocks) if isinstance(block, Section)]
    closing_start = max(section_starts, default=len(blocks))
    page = _template().render(
        title=document.title,
        opening=parts[:opening_length],
        verdicts=document.failures_first(),
        warnings=document.warning_lines(),
        middle=parts[opening_length:closing_start],
        closing=parts[closing_start:],
    )
    return rendered_text(page + "\n")


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_printable_unless_markup,
    )
    environment.filters.update(percent=percent, colour=model_colour, words=_with_whole_words)
    source = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    return environment.from_string(source)


def _printable_unless_markup(value: object) -> str:
    if isinstance(value, Markup):
        return value
    return printable(str(value))


def _with_whole_words(text: str) -> Markup:
    """Returns the text, marked up so that only a word too long for any column may break.

    It breaks between its parts if it has any. A browser would also break at every hyphen, and so
    inside a flag.
    """

    def marked(match: re.Match[str]) -> str:
        word = match[0]
        if isinstance(text, Verbatim):
            return f"<span>{escape(word)}</span>"
        if len(word) > _LONGEST_WHOLE_WORD:
            parts = [_marked_word(part, _LONGEST_WHOLE_PART) for part in parts_of_name(word)]
            return f'<span class="name">{"<wbr>".join(parts)}</span>'
        return _marked_word(word, _LONGEST_WHOLE_WORD)

    if isinstance(text, Verbatim):
        return Markup(f"<code>{_FLAG_WITH_VALUE_OR_WORD.sub(marked, printable(text))}</code>")
    return Markup(_WORD.sub(marked, printable(text)))


def _marked_word(word: str, longest_whole: int) -> str:
    if len(word) > longest_whole:
        return f'<span class="long">{escape(word)}</span>'
    if "-" in word[1:]:  # a minus sign is no place to break
        return f'<span class="whole">{escape(word)}</span>'
    return escape(word)


def _is_detail(block: Block) -> bool:
    return isinstance(block, Heading | Grid) and block.is_detail


def _page_part(block: Block, number: int) -> _PagePart:
    kind = type(block).__name__
    if isinstance(block, Figure):
        # Imported only now, since a page with no chart needs no Matplotlib.
        from gini_cli.output.drawing import inline_svgs

        # Matplotlib has escaped the text in these.
        svgs = [Markup(svg) for svg in inline_svgs(block.panels, f"f{number}")]
        return _PagePart(kind, block, svgs=svgs)
    if isinstance(block, IntervalPlot):
        return _PagePart(kind, block, axis=_ScoreAxis(block))
    if isinstance(block, Grid):
        grid = fitted(block, _LETTERS_ON_A4)
        return _PagePart(kind, grid, wide_only=columns_without_room(grid, _LETTERS_ON_PHONE))
    return _PagePart(kind, block)
