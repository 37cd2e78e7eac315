"""One self-contained page, with no script and no request to any address."""

import math
import re
from importlib import resources

import jinja2
from markupsafe import Markup, escape

from gini_cli.output.document import Document, Figure, Finding, IntervalPlot, Section, model_colour
from gini_cli.output.formats import Target
from gini_cli.output.wording import Verbatim, parts_of_name, percent, printable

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


def render(document: Document, target: Target) -> str:
    blocks = [block for block in document.blocks() if not getattr(block, "is_detail", False)]
    parts = [(type(block).__name__, block, number) for number, block in enumerate(blocks)]
    # Gates and warnings belong on the first screen: under the headline and the findings.
    opening_length = 1 + sum(isinstance(block, Finding) for block in blocks)
    # A report's last section says what it was made from, and stays on one sheet of paper.
    section_starts = [index for index, block in enumerate(blocks) if isinstance(block, Section)]
    closing_start = max(section_starts, default=len(blocks))
    return _template().render(
        title=document.title,
        opening=parts[:opening_length],
        verdicts=document.failures_first(),
        warnings=document.warning_lines(),
        middle=parts[opening_length:closing_start],
        closing=parts[closing_start:],
        letters_on_a4=_LETTERS_ON_A4,
        letters_on_phone=_LETTERS_ON_PHONE,
    )


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        finalize=lambda value: value if isinstance(value, Markup) else printable(str(value)),
    )
    environment.filters.update(
        percent=percent, colour=model_colour, words=_with_whole_words, svgs=_svgs, axis=_ScoreAxis
    )
    source = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    return environment.from_string(source)


def _svgs(figure: Figure, number: int) -> list[Markup]:
    # Imported only now, since a page with no chart needs no Matplotlib.
    from gini_cli.output.drawing import inline_svgs

    # Matplotlib has escaped the text in these.
    return [Markup(svg) for svg in inline_svgs(figure.panels, f"f{number}")]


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
