"""Charts as files or as SVG for a page, drawn by Matplotlib with no display."""

import contextlib
import io
import math
import re
import textwrap
import threading
import warnings
from collections.abc import Iterator, Sequence
from itertools import cycle
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from gini_cli.output.chart import Chart
from gini_cli.output.wording import printable

_COLOURS = (
    # Okabe and Ito's colour-blind-safe palette without its faint yellow
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    # from Paul Tol's muted one
    *("#332288", "#882255", "#999933"),
)
_DASHES = (
    (),
    (5, 2),
    (1, 1.5),
    (6, 2, 1, 2),
    (10, 3),
    (3, 1.5, 1, 1.5, 1, 1.5),
    (2, 3),
    (9, 2, 3, 2),
)
_MARKERS = "s^Dv"
_ROLE_STYLES: dict[str, dict[str, Any]] = {
    "bound": {"color": "black", "linewidth": 2.2, "zorder": 1.9},
    "guide": {"color": "0.6", "linewidth": 0.8, "zorder": 1.8},
}
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,  # a $ in a name is a dollar sign
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "gini",
    "pdf.fonttype": 42,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
_NO_DATE: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_NO_METADATA = dict.fromkeys(("Date", "Creator", "Format", "Type"))
_MOST_MARKERS = 40
_turn = threading.RLock()


class _WholeFigure(Figure):
    """Its legend stands beside the axes, where it covers no curve, and is saved with them."""

    def savefig(self, fname: Any, **given: Any) -> None:
        whole: dict[str, Any] = {
            "bbox_inches": "tight",
            "bbox_extra_artists": [*self.legends, *self.texts, *self.axes],
        }
        with _styled():
            super().savefig(fname, **whole | given)

    def _repr_png_(self) -> bytes:
        """A notebook shows a figure by itself only once pyplot is imported."""
        self.savefig(content := io.BytesIO(), format="png")
        return content.getvalue()


@contextlib.contextmanager
def _styled() -> Iterator[None]:
    """Matplotlib's settings belong to the whole process, so threads take turns."""
    with _turn, matplotlib.rc_context(_SETTINGS):
        yield


def as_figure(charts: Sequence[Chart], caption: str) -> Figure:
    columns = 1 if len(charts) == 1 else 2 if len(charts) in (2, 4) else 3
    rows = math.ceil(len(charts) / columns)
    size = (6.4, 5.4) if len(charts) == 1 else (4.2 * columns, 3.6 * rows)
    with _styled():
        figure = _WholeFigure(figsize=size, layout="constrained")
        entries: dict[str, Artist] = {}
        first = None
        for number, chart in enumerate(charts, 1):
            axes = figure.add_subplot(rows, columns, number, sharey=first)
            first = first or axes
            entries |= _draw(axes, chart)
        figure.legend(
            list(entries.values()),
            [_text(label, 40) for label in entries],
            loc="center left",
            bbox_to_anchor=(1, 0.5),
            frameon=False,
            handlelength=3.5,
        )
        figure.supxlabel(_text(caption, 90), fontsize="small", color="0.35")
    return figure


def as_file(charts: Sequence[Chart], caption: str, file_format: str) -> tuple[bytes, bool]:
    """The file's bytes, and whether the font lacks some letters of a name."""
    content, metadata = io.BytesIO(), _NO_DATE.get(file_format)
    with _turn, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        as_figure(charts, caption).savefig(content, format=file_format, dpi=150, metadata=metadata)
    lacks_letters = file_format != "svg" and any("Glyph" in str(w.message) for w in caught)
    return content.getvalue(), lacks_letters


def inline_svgs(charts: Sequence[Chart], name: str) -> list[str]:
    """A picture for each chart, on one scale and with its legend below, for a page of any width."""
    values = [y for chart in charts for line in chart.lines for y in line.points[1] if y == y]
    margin = 0.05 * (max(values) - min(values)) or 0.05
    pictures = []
    for number, chart in enumerate(charts):
        with _styled(), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the browser chooses the font
            figure = Figure(figsize=(5.2, 3.1 if charts[1:] else 3.5), layout="constrained")
            entries = _draw(axes := figure.add_subplot(), chart)
            if charts[1:]:
                axes.set_ylim(min(values) - margin, max(values) + margin)
            labels = [_text(label, 60) for label in entries]
            legend = figure.legend(
                list(entries.values()),
                labels,
                loc="upper center",
                bbox_to_anchor=(0.5, 0),
                ncols=max(1, min(3, 62 // (max(map(len, labels)) + 4))),
                frameon=False,
                fontsize=9,
                columnspacing=1.2,
                handlelength=2.6,
            )
            text = io.StringIO()
            figure.savefig(
                text,
                format="svg",
                bbox_inches="tight",
                bbox_extra_artists=[legend, axes],
                metadata=_NO_METADATA,
            )
        pictures.append(_embeddable(text.getvalue(), f"{name}-{number}-"))
    return pictures


def _embeddable(svg: str, prefix: str) -> str:
    """Without the preamble and its addresses, and with names that no other picture has."""

    def tag(found: re.Match[str]) -> str:
        text = re.sub(r' xmlns(?::xlink)?="[^"]*"', "", found[0])
        text = re.sub(r'( id="|href="#|url\(#)', rf"\g<1>{prefix}", text)
        return re.sub(r"(\.\d\d)\d+(?=[\s\"])", r"\1", text) if text.startswith("<path") else text

    # Only inside tags: in between stands the user's text, in which < is escaped.
    return re.sub("<[^<>]*>", tag, re.sub("(?s)<!--.*?-->", "", svg[svg.index("<svg") :]))


def _draw(axes: Axes, chart: Chart) -> dict[str, Artist]:
    """Draws one chart and returns its legend entries."""
    # Where lines have markers they run close to the solid observed one, so none other is solid.
    patterns = _DASHES[1:] if chart.has_markers else _DASHES
    # The three cycles differ in length, so that a style is slow to repeat.
    styles = zip(cycle(_COLOURS), cycle(patterns), cycle(_MARKERS), strict=True)
    entries: dict[str, Artist] = {}
    for line in chart.lines:
        style, marker = _ROLE_STYLES.get(line.role), "o" if line.role == "bound" else ""
        if style is None:
            colour, dashes, marker = next(styles)
            style = {"color": colour, "dashes": dashes, "linewidth": 1.6}
        if not chart.has_markers or len(line.points[0]) > _MOST_MARKERS:
            marker = ""
        [entries[line.label]] = axes.plot(*line.points, marker=marker, markersize=4.5, **style)
        if line.band:
            (worst_x, worst_y), (best_x, best_y) = line.band
            outline = (worst_x + best_x[::-1], worst_y + best_y[::-1])
            axes.fill(*outline, color=style["color"], alpha=0.2, linewidth=0)
    if any(line.band for line in chart.lines):
        entries[chart.band_label] = Patch(color="0.4", alpha=0.25, linewidth=0)
    axes.set_title(_text(chart.title, 40))
    axes.set_xlabel(_text(chart.x_label, 55))
    axes.set_ylabel(_text(chart.y_label, 45))
    axes.set_xlim(-0.01, 1.01)
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    if chart.x_ticks:
        axes.set_xticks([x for x, _ in chart.x_ticks], [_text(t, 12) for _, t in chart.x_ticks])
    if chart.y_in_percent:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.set_ymargin(0.03)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    return entries


def _text(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, break_on_hyphens=False)
