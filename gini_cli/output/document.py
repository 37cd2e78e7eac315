"""What every result becomes, and all that a format knows: blocks, flat records and JSON keys."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from gini_cli.notices import Notice
from gini_cli.output.chart import Chart
from gini_cli.phrasing import for_command

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class Text:
    """A paragraph."""

    text: str
    is_note: bool = False  # A note says how to read what stands above it.


@dataclass(frozen=True)
class Finding:
    """An answer, in one sentence."""

    text: str
    question: str = ""  # A web page shows it above the answer.


@dataclass(frozen=True)
class Section:
    """The title of a part of a report."""

    text: str


class ScoreInterval(NamedTuple):
    """A model's score, between the ends of its confidence interval."""

    name: str
    low: float
    score: float
    high: float
    model_number: int = 0  # for its colour


@dataclass(frozen=True)
class IntervalPlot:
    """Scores drawn with their intervals, one below the other. Only a web page shows it."""

    rows: Sequence[ScoreInterval]


@dataclass(frozen=True)
class Heading:
    """The title of the block that follows."""

    text: str
    is_detail: bool = False  # A web page leaves it out, with its table.


@dataclass(frozen=True)
class Grid:
    """A table. Its text columns may wrap; the others hold numbers, which never do."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: tuple[int, ...]
    is_detail: bool = False  # A web page leaves it out, and shows only its figure.
    #: The columns that may go where there is no room for all, the least important first.
    optional_columns: tuple[int, ...] = ()
    is_list: bool = False  # Each row is an item with long texts, which a phone shows one by one.


@dataclass(frozen=True)
class Figure:
    """One or more charts that belong together."""

    overview: Chart  # It stands for the panels where there is room for only one chart.
    panels: Sequence[Chart]
    caption: str
    in_words: Sequence[Text | Grid] = ()  # A format that cannot draw shows these.


Block = Text | Heading | Grid | Figure | Finding | Section | IntervalPlot


class Records(NamedTuple):
    """One flat table of plain values, for programs."""

    header: Sequence[str]
    rows: Iterable[Sequence[object]]


class GateCheck(NamedTuple):
    """What one gate found of one model."""

    gate: str
    subject: str  # the model, and the segment if the gate judged one
    passed: bool
    line: str  # the verdict in words


class Document(ABC):
    """A result as a format sees it. Each part is made only when a format asks for it."""

    title: str
    has_chosen_title: bool = False  # the user gave it, so a format without titles shows it too
    notices: Sequence[Notice]
    command: str | None = None  # the command line, if its flags came from a file

    @abstractmethod
    def blocks(self) -> Iterable[Block]:
        """Returns the paragraphs, tables and figures that people read."""

    @abstractmethod
    def records(self) -> "Records | pl.DataFrame":
        """Returns the table for CSV. It is a frame where it can have millions of rows."""

    @abstractmethod
    def json_keys(self) -> dict[str, Any]:
        """Returns the JSON object. Users' scripts rely on its keys: add, but never change."""

    @abstractmethod
    def key_figures(self) -> list[str]:
        """Returns a few words on each main figure, for a Python prompt."""

    def screen_blocks(self) -> Iterable[Block]:
        """Returns the blocks that a terminal or a notebook shows."""
        return self.blocks()

    def gate_checks(self) -> list[GateCheck]:
        """Returns a check for each gate and model."""
        return []

    def verdicts(self) -> list[str]:
        """Returns the lines that tell people how the gates went."""
        return [check.line for check in self.gate_checks()]

    def failures_first(self) -> list[str]:
        """Returns the same lines, for a page that is read from the top."""
        return sorted(self.verdicts(), key=lambda line: not line.startswith("FAIL"))

    def warning_lines(self, wording: Callable[[str], str] = for_command) -> list[str]:
        """Returns one line for each warning."""
        return [wording(warning_line(notice)) for notice in self.notices]


def warning_line(notice: Notice) -> str:
    """Returns the line that shows a warning, as a template."""
    return f"Warning: {notice.text} [{notice.code}]"


def without_pictures(
    blocks: Iterable[Block],
) -> Iterator[Text | Heading | Grid | Finding | Section]:
    """Yields the blocks for a format that cannot draw, with each figure's words in its place."""
    for block in blocks:
        if isinstance(block, Figure):
            yield from block.in_words
        elif not isinstance(block, IntervalPlot):
            yield block
