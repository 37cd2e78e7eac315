"""What a chart shows, before it is drawn in the terminal or in a file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

#: The x values and the y values of a line.
Points = tuple[list[float], list[float]]
#: A `bound` is the truth that models aim at. A `guide` is what no model at all would give.
LineRole = Literal["model", "bound", "guide"]

DIAGONAL: Points = ([0.0, 1.0], [0.0, 1.0])
BARS_HEIGHT = 0.25

# Okabe and Ito's colour-blind-safe palette without its faint yellow, then three of Paul Tol's.
_OKABE_ITO_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_TOL_MUTED_COLOURS = ("#332288", "#882255", "#999933")
_MODEL_COLOURS = _OKABE_ITO_COLOURS + _TOL_MUTED_COLOURS

_ROUND_STEPS = (1, 2.5, 5, 10, 25)
_MOST_STEPS = 4.5
_ROUNDING_NOISE = 1e-9


@dataclass(frozen=True)
class Line:
    label: str
    points: Points
    role: LineRole = "model"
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
    y_in_percent: bool
    has_markers: bool  # The points are separate figures, and not the corners of a curve.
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
    #: Whether it has the y axis of the other panels of its figure, so that they compare.
    shares_y_axis: bool = True
    #: All the models of a document with several charts, so that each has one colour throughout.
    all_models: Sequence[str] = ()

    def model_number(self, line: Line) -> int:
        """Returns the number, from 0, that gives a model's line its colour and its dashes."""
        if line.model in self.all_models:
            return self.all_models.index(line.model)
        model_lines = [each for each in self.lines if each.role == "model"]
        return next(number for number, each in enumerate(model_lines) if each is line)

    @property
    def has_bands(self) -> bool:
        return any(line.band and line.points[0] for line in self.lines)

    @property
    def has_error_bars(self) -> bool:
        return any(line.error_bars for line in self.lines)


def model_colour(number: int) -> str:
    """Returns the colour of the model with this number, as #RRGGBB."""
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
