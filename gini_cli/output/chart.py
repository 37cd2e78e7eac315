"""What a chart shows, before it is drawn in the terminal or in a file."""

from dataclasses import dataclass
from typing import Literal

Points = tuple[list[float], list[float]]


@dataclass(frozen=True)
class Line:
    label: str
    points: Points
    #: A `bound` is the truth that models aim at; a `guide` is what no model at all would give.
    role: Literal["model", "bound", "guide"] = "model"
    band: tuple[Points, Points] | None = None  # worst and best case


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    lines: list[Line]
    y_in_percent: bool
    has_markers: bool


BAND_LABEL = "Worst to best order of ties"
