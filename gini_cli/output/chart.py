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
    #: Bars behind the lines. They have no axis: the highest is BARS_HEIGHT of the chart.
    weight_bars: Points | None = None
    weight_label: str = ""

    @property
    def has_bands(self) -> bool:
        return any(line.band for line in self.lines)

    @property
    def has_error_bars(self) -> bool:
        return any(line.error_bars for line in self.lines)


def round_ticks(low: float, high: float) -> list[float]:
    """Returns a few round values, at least two, that reach from below `low` to above `high`."""
    span = high - low or 1.0
    power_of_ten = 10.0 ** math.floor(math.log10(span / 5))
    steps = [power_of_ten * multiple for multiple in _ROUND_STEPS]
    step = min(step for step in steps if span / step <= _MOST_STEPS)
    first = math.floor(low / step + _ROUNDING_NOISE)
    last = max(math.ceil(high / step - _ROUNDING_NOISE), first + 1)
    return [step * index for index in range(first, last + 1)]
