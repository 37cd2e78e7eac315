"""What a chart shows, before it is drawn in the terminal or in a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

#: The x values and the y values of a line.
Points = tuple[list[float], list[float]]
#: A `bound` is the truth that models aim at. A `guide` is what no model at all would give.
LineRole = Literal["model", "bound", "guide"]

DIAGONAL: Points = ([0.0, 1.0], [0.0, 1.0])


@dataclass(frozen=True)
class Line:
    label: str
    points: Points
    role: LineRole = "model"
    band: tuple[Points, Points] | None = None  # the lower and the upper edge of a shaded area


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

    @property
    def has_bands(self) -> bool:
        return any(line.band for line in self.lines)
