"""What every result becomes, and all that a format knows: blocks, flat records and JSON keys."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, Self

from gini_cli.notices import Notice
from gini_cli.phrasing import for_command

if TYPE_CHECKING:
    import polars as pl


class Document(ABC):
    """A result as a format sees it. Each part is made only when a format asks for it."""

    title: str
    has_chosen_title: bool = False  # the user gave it, so a format without titles shows it too
    notices: Sequence[Notice]
    command: str | None = None  # the command line, if its flags came from a file

    @abstractmethod
    def blocks(self) -> Iterable["Block"]:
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

    def screen_blocks(self) -> Iterable["Block"]:
        """Returns the blocks that a terminal or a notebook shows."""
        return self.blocks()

    def gate_checks(self) -> list["GateCheck"]:
        """Returns a check for each gate and model."""
        return []

    def verdicts(self) -> list[str]:
        """Returns the lines that tell people how the gates went."""
        return [check.line for check in self.gate_checks()]

    def failures_first(self) -> list[str]:
        """Returns the same lines, for a page that is read from the top."""
        return sorted(self.verdicts(), key=lambda line: not line.startswith("FAIL"))

    def warning_lines(self, wording: Callable[[str], str] = for_command) -> list[str]:
        return [wording(warning_line(notice)) for notice in self.notices]


def warning_line(notice: Notice) -> str:
    """Returns the line that shows a warning, as a template."""
    return f"Warning: {notice.text} [{notice.code}]"


class Records(NamedTuple):
    """One flat table of plain values. Scripts count its columns, so a new one goes last."""

    header: Sequence[str]
    rows: Iterable[Sequence[object]]


class GateCheck(NamedTuple):
    """What one gate found of one model."""

    gate: str
    subject: str  # the model, and the segment if the gate judged one
    passed: bool
    finding: str  # why, as a sentence without its full stop

    @property
    def line(self) -> str:
        return f"{'PASS' if self.passed else 'FAIL'} {self.gate}: {self.finding}."


# Texts and tables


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


@dataclass(frozen=True)
class Heading:
    """The title of the block that follows."""

    text: str
    is_detail: bool = False  # A web page leaves it out, with its table.


COLUMN_GAP = 2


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
    widest_text: int = 24  # A longer text is wrapped before a column is left out for it.

    def columns_without_room(self, letters: int) -> list[int]:
        """Returns the optional columns that must go, for the table to be at most so wide."""
        widths = [max(map(len, cells)) for cells in zip(self.header, *self.rows, strict=True)]
        for column in self.text_columns:
            widths[column] = min(widths[column], self.widest_text)
        width = sum(widths) + COLUMN_GAP * (len(widths) - 1)
        left_out = []
        for column in self.optional_columns:
            if width > letters:
                left_out.append(column)
                width -= widths[column] + COLUMN_GAP
        return left_out

    def fitted(self, letters: int) -> Self:
        """Returns the table without those columns."""
        left_out = self.columns_without_room(letters)
        kept = [column for column in range(len(self.header)) if column not in left_out]

        def renumbered(columns: tuple[int, ...]) -> tuple[int, ...]:
            return tuple(kept.index(column) for column in columns if column in kept)

        return replace(
            self,
            header=[self.header[column] for column in kept],
            rows=[[row[column] for column in kept] for row in self.rows],
            text_columns=renumbered(self.text_columns),
            optional_columns=renumbered(self.optional_columns),
        )


# Charts, before they are drawn in the terminal, in a picture or in a workbook

#: The x values and the y values of a line.
Points = tuple[list[float], list[float]]
DIAGONAL: Points = ([0.0, 1.0], [0.0, 1.0])
BARS_HEIGHT = 0.25
MOST_LABELLED = 30  # In a picture or a workbook, up to so many categories all have their label.
MOST_MARKERS = 40  # A line with more points is drawn without them.

# Okabe and Ito's colour-blind-safe palette without its faint yellow, then three of Paul Tol's.
_MODEL_COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#882255", "#999933"),
)
_ROUND_STEPS = (1, 2.5, 5, 10, 25)
_MOST_STEPS = 4.5
_ROUNDING_NOISE = 1e-9


@dataclass(frozen=True)
class Line:
    label: str
    points: Points
    #: A `bound` is the truth that models aim at. A `guide` is what no model at all would give.
    role: Literal["model", "bound", "guide"] = "model"
    band: tuple[Points, Points] | None = None  # the lower and the upper edge of a shaded area
    error_bars: tuple[list[float], list[float]] | None = None  # each point's lower and upper end
    model: str | None = None  # the name of the model that it belongs to


@dataclass(frozen=True)
class Chart:
    """Lines over an x axis that runs from 0 to 1."""

    title: str
    x_label: str
    y_label: str
    lines: list[Line]
    y_in_percent: bool = True
    has_markers: bool = False  # The points are separate figures, and not the corners of a curve.
    band_label: str = "Worst to best order of ties"
    #: Places from 0 to 1 and their labels, where the axis is not a share.
    x_ticks: Sequence[tuple[float, str]] = ()
    #: If the x axis is divided into equal parts, such as periods, the name of every one.
    categories: Sequence[str] = ()
    #: If the x axis is an amount from 0 up, its value at the right end.
    x_end: float | None = None
    #: Bars behind the lines. They have no axis: the highest is BARS_HEIGHT of the chart.
    weight_bars: Points | None = None
    weight_label: str = ""
    #: Whether the y axis of the terminal takes in 0. That of a picture always fits its lines.
    shows_zero: bool = True
    #: All the models of a document with several charts, so that each has one colour throughout.
    all_models: Sequence[str] = ()

    def model_number(self, line: Line) -> int:
        """Returns the number, from 0, that gives a model's line its colour and its dashes."""
        if line.model in self.all_models:
            return self.all_models.index(line.model)
        model_lines = [each for each in self.lines if each.role == "model"]
        return next(number for number, each in enumerate(model_lines) if each is line)

    @property
    def shares_y_axis(self) -> bool:
        """The panels of a figure whose x axis is a share have one y axis, so that they compare."""
        return not self.categories and self.x_end is None

    @property
    def has_bands(self) -> bool:
        return any(line.band and line.points[0] for line in self.lines)

    @property
    def has_error_bars(self) -> bool:
        return any(line.error_bars for line in self.lines)

    def heights(self, panels: Sequence["Chart"] = ()) -> list[float]:
        """Returns every value that its y axis must take in, as one of these panels."""
        sharing = [panel for panel in panels if panel.shares_y_axis and self.shares_y_axis]
        values: list[float] = []
        for chart in sharing or [self]:
            for line in chart.lines:
                edges = [ys for _, ys in line.band or ()]
                for ys in (line.points[1], *edges, *(line.error_bars or ())):
                    values += filter(math.isfinite, ys)
        return values


@dataclass(frozen=True)
class Figure:
    """One or more charts that belong together."""

    overview: Chart  # It stands for the panels where there is room for only one chart.
    panels: Sequence[Chart]
    caption: str
    in_words: Sequence[Text | Grid] = ()  # A format that cannot draw shows these.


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


Block = Text | Heading | Grid | Figure | Finding | Section | IntervalPlot


def without_pictures(
    blocks: Iterable[Block],
) -> Iterator[Text | Heading | Grid | Finding | Section]:
    """Yields the blocks for a format that cannot draw, with each figure's words in its place."""
    for block in blocks:
        if isinstance(block, Figure):
            yield from block.in_words
        elif not isinstance(block, IntervalPlot):
            yield block


def model_colour(number: int) -> str:
    return _MODEL_COLOURS[number % len(_MODEL_COLOURS)]


def round_ticks(low: float, high: float) -> list[float]:
    """Returns a few round values, at least two, that reach from below `low` to above `high`."""
    span = high - low or 1.0
    power_of_ten = 10.0 ** math.floor(math.log10(span / 5))
    steps = [power_of_ten * multiple for multiple in _ROUND_STEPS]
    step = min(step for step in steps if span / step <= _MOST_STEPS)
    first = math.floor(low / step + _ROUNDING_NOISE)
    last = max(math.ceil(high / step - _ROUNDING_NOISE), first + 1)
    return [step * index for index in range(first, last + 1)]


def percent_decimals(ticks: Sequence[float]) -> int:
    """Returns the decimals that these ticks need as percentages. A step of 2.5% needs one."""
    step = f"{100 * (ticks[1] - ticks[0]):.6f}".rstrip("0")
    return len(step.partition(".")[2])
