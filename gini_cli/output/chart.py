"""What a chart shows, before it is drawn in the terminal or in a file."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

Points = tuple[list[float], list[float]]


@dataclass(frozen=True)
class Line:
    label: str
    points: Points
    #: A `bound` is the truth that models aim at; a `guide` is what no model at all would give.
    role: Literal["model", "bound", "guide"] = "model"
    band: tuple[Points, Points] | None = None  # its lower and upper edge


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    lines: list[Line]
    y_in_percent: bool
    has_markers: bool
    band_label: str = "Worst to best order of ties"
    #: Places from 0 to 1 and their labels, where the axis is not a share.
    x_ticks: Sequence[tuple[float, str]] = ()
