"""Charts as Matplotlib figures and picture files, drawn with no display.

Matplotlib's settings belong to the program that calls us. So each style is set on the figure's own
parts, pyplot is never imported, and the few settings that saving needs last only as long as that.
"""

import io
import math
import re
import textwrap
import threading
import warnings
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.ticker import PercentFormatter, ScalarFormatter

from gini_cli.notices import Code, Notice
from gini_cli.output import document
from gini_cli.output.document import (
    BARS_HEIGHT,
    MOST_LABELLED,
    MOST_MARKERS,
    Chart,
    Line,
    Points,
    model_colour,
)
from gini_cli.output.formats import Rendered, Target
from gini_cli.output.wording import printable

# Text stays text, which can be searched and edited (42 is TrueType), and no id is random.
_SAVE_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "gini",
    "pdf.fonttype": 42,
}
# Settings and warnings filters are the whole process's, so one thread at a time may change them.
_SAVING = threading.RLock()
# With a date in it, the same input would not give the same bytes.
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_NO_METADATA = dict.fromkeys(("Date", "Creator", "Format", "Type"))
_FILE_DPI = 150
_MISSING_LETTER = "Glyph .* missing from|Matplotlib currently does not support"  # its warnings
_FONT_NOTICE = Notice(
    Code.FONT, "The font lacks some letters of a name. An .svg file leaves the font to its viewer."
)

_SOLID = ()
_DASHES = (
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
    "bound": {"color": "black", "linewidth": 2.2, "zorder": 1.9, "marker": "o"},
    "guide": {"color": "0.6", "linewidth": 0.8, "zorder": 1.8, "marker": ""},
}
# On a web page, the letters that fit across a legend, and the letters that a line's sample takes.
_LEGEND_LETTERS = 62
_SAMPLE_LETTERS = 4
_MOST_LEGEND_COLUMNS = 3
# The letters that fit along an x axis, and the most that a label keeps if it has to be turned.
_AXIS_LETTERS = 44
_LONGEST_TURNED_LABEL = 20
_MOST_SLANTED_LABELS = 15  # more stand upright, in a smaller font


class _WholeFigure(Figure):
    """Its legend stands beside the axes, where it covers no curve, and is saved with them."""

    def savefig(self, fname: Any, **keywords: Any) -> None:
        keywords.setdefault("bbox_inches", "tight")
        keywords.setdefault("bbox_extra_artists", [*self.legends, *self.texts, *self.axes])
        with _SAVING, matplotlib.rc_context(_SAVE_SETTINGS):
            super().savefig(fname, **keywords)

    def _repr_png_(self) -> bytes:
        """Without this, a notebook shows a figure by itself only once pyplot is imported."""
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()


def as_figure(charts: Sequence[Chart], caption: str) -> Figure:
    """Returns one figure with a panel for each chart, and one legend."""
    columns = {1: 1, 2: 2, 4: 2}.get(len(charts), 3)
    rows = math.ceil(len(charts) / columns)
    inches = (6.4, 5.4) if len(charts) == 1 else (4.2 * columns, 3.6 * rows)
    figure = _WholeFigure(figsize=inches, layout="constrained")
    legend_entries: dict[str, Artist] = {}
    for number, chart in enumerate(charts, start=1):
        first_axes = figure.axes[0] if figure.axes and chart.shares_y_axis else None
        axes = figure.add_subplot(rows, columns, number, sharey=first_axes)
        legend_entries.update(_draw(axes, chart))
    figure.legend(
        list(legend_entries.values()),
        [_wrapped(label, 40) for label in legend_entries],
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
        handlelength=3.5,
    )
    figure.supxlabel(_wrapped(caption, 90), fontsize="small", color="0.35")
    _show_texts_as_typed(figure)
    return figure


def render(result: document.Document, target: Target) -> Rendered:
    """Returns a document's one figure as a PNG, SVG or PDF file. Only the command calls it."""
    [block] = [block for block in result.blocks() if isinstance(block, document.Figure)]
    figure = as_figure(block.panels, block.caption)
    content, suffix = io.BytesIO(), target.suffix
    with _SAVING, warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", _MISSING_LETTER)
        figure.savefig(content, format=suffix, dpi=_FILE_DPI, metadata=_NO_DATE.get(suffix))
    lacks_letters = any(re.match(_MISSING_LETTER, str(each.message)) for each in caught)
    return Rendered(content.getvalue(), [_FONT_NOTICE] if lacks_letters and suffix != "svg" else [])


def inline_svgs(charts: Sequence[Chart], name: str) -> list[str]:
    """Returns a picture for each chart, so that they suit a web page of any width."""
    is_low = len(charts) > 1 and not any(chart.categories for chart in charts)
    inches = (5.2, 3.1) if is_low else (5.2, 3.5)  # the labels of categories may be turned
    on_one_scale = sum(chart.shares_y_axis for chart in charts)
    pictures = []
    for number, chart in enumerate(charts):
        figure = _WholeFigure(figsize=inches, layout="constrained")
        axes = figure.add_subplot()
        _add_legend_below(figure, _draw(axes, chart))
        if on_one_scale > 1 and chart.shares_y_axis:
            heights = chart.heights(charts)
            margin = 0.05 * (max(heights) - min(heights)) or 0.05
            axes.set_ylim(min(heights) - margin, max(heights) + margin)
        _show_texts_as_typed(figure)
        text = io.StringIO()
        with _SAVING, warnings.catch_warnings():
            # Our font only measures the text. The browser draws it, with letters that ours lacks.
            warnings.filterwarnings("ignore", _MISSING_LETTER)
            figure.savefig(text, format="svg", metadata=_NO_METADATA)
        pictures.append(_embeddable(text.getvalue(), id_prefix=f"{name}-{number}-"))
    return pictures


def _embeddable(svg: str, id_prefix: str) -> str:
    """Returns the picture without its preamble and any address, and with ids of its own."""

    def rewritten(match: re.Match[str]) -> str:
        tag = re.sub(r' xmlns(?::xlink)?="[^"]*"', "", match[0])
        tag = re.sub(r' id="|href="#|url\(#', rf"\g<0>{id_prefix}", tag)
        if tag.startswith("<path"):
            # Two decimals are finer than a screen, and keep the page small.
            tag = re.sub(r'(\.\d\d)\d+(?=[\s"])', r"\1", tag)
        return tag

    picture = re.sub("<!--.*?-->", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    # Only tags are rewritten. Between them stands the user's text, in which < is escaped.
    return re.sub("<[^<>]*>", rewritten, picture)


def _add_legend_below(figure: Figure, legend_entries: dict[str, Artist]) -> None:
    if not legend_entries:
        return
    labels = [_wrapped(label, 60) for label in legend_entries]
    entry_letters = max(map(len, labels)) + _SAMPLE_LETTERS
    columns = min(_MOST_LEGEND_COLUMNS, _LEGEND_LETTERS // entry_letters)
    figure.legend(
        list(legend_entries.values()),
        labels,
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=max(1, columns),
        frameon=False,
        fontsize=9,
        columnspacing=1.2,
        handlelength=2.6,
    )


def _draw(axes: Axes, chart: Chart) -> dict[str, Artist]:
    """Draws one chart and returns its legend entries."""
    legend_entries: dict[str, Artist] = {}
    for line in chart.lines:
        style = _style(line, chart)
        xs, ys = line.points
        if not chart.has_markers or len(xs) > MOST_MARKERS:
            style["marker"] = ""
        [drawn_line] = axes.plot(xs, ys, markersize=4.5, **style)
        if xs:
            legend_entries[line.label] = drawn_line
        if line.band:
            # The outline runs out along the lower edge and back along the upper one.
            (lower_xs, lower_ys), (upper_xs, upper_ys) = line.band
            outline = (lower_xs + upper_xs[::-1], lower_ys + upper_ys[::-1])
            axes.fill(*outline, color=style["color"], alpha=0.2, linewidth=0)
        if line.error_bars:
            axes.vlines(xs, *line.error_bars, color=style["color"], alpha=0.55, linewidth=1.2)
    if chart.has_error_bars:
        sample = Line2D([], [], color="0.4", marker="|", markersize=12, linestyle="")
        legend_entries[chart.band_label] = sample
    if chart.weight_bars is not None:
        legend_entries[chart.weight_label] = _draw_weight_bars(axes, chart.weight_bars)
    if chart.has_bands:
        legend_entries[chart.band_label] = Patch(color="0.4", alpha=0.25, linewidth=0)
    _label_axes(axes, chart)
    return legend_entries


def _draw_weight_bars(axes: Axes, bars: Points) -> Artist:
    """Draws bars that rise from the x axis, whatever the y axis shows, and returns one of them."""
    xs, weights = bars
    heights = [BARS_HEIGHT * weight / max(weights) for weight in weights]
    drawn = axes.bar(
        xs, heights, width=0.7 / len(xs), color="0.85", transform=axes.get_xaxis_transform()
    )
    for bar in drawn:
        bar.sticky_edges.y.clear()  # or the y axis would keep no margin below 0
    return drawn.patches[0]


def _style(line: Line, chart: Chart) -> dict[str, Any]:
    """There are different numbers of colours, dashes and markers, so few models look alike."""
    if line.role != "model":
        return dict(_ROLE_STYLES[line.role])
    number = chart.model_number(line)
    # Where lines have markers they run close to the solid observed one, so no other is solid.
    patterns = _DASHES if chart.has_markers else (_SOLID, *_DASHES)
    return {
        "color": model_colour(number),
        "dashes": patterns[number % len(patterns)],
        "linewidth": 1.6,
        "marker": _MARKERS[number % len(_MARKERS)],
    }


def _label_axes(axes: Axes, chart: Chart) -> None:
    axes.set_title(_wrapped(chart.title, 40))
    axes.set_xlabel(_wrapped(chart.x_label, 55))
    axes.set_ylabel(_wrapped(chart.y_label, 45))
    axes.set_xlim(-0.01, 1.01)
    # `is_latex` keeps the % sign from being escaped where the caller's own figures use TeX.
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0, is_latex=True))
    if 0 < len(chart.categories) <= MOST_LABELLED:
        _label_every_category(axes, chart.categories)
    elif chart.x_ticks:
        places = [place for place, _ in chart.x_ticks]
        axes.set_xticks(places, [_wrapped(label, 12) for _, label in chart.x_ticks])
    if chart.y_in_percent:
        axes.yaxis.set_major_formatter(PercentFormatter(1, is_latex=True))
    else:
        axes.yaxis.set_major_formatter(ScalarFormatter(useMathText=False, usetex=False))
    axes.set_ymargin(0.03)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def _label_every_category(axes: Axes, categories: Sequence[str]) -> None:
    """The labels lie flat if they fit on two lines, and are turned if not."""
    places = [(number + 0.5) / len(categories) for number in range(len(categories))]
    labels, room = list(map(printable, categories)), _AXIS_LETTERS // len(categories) - 1
    wrapped = [
        textwrap.wrap(label, max(1, room), break_long_words=False, break_on_hyphens=False)
        for label in labels
    ]
    if all(len(lines) <= 2 and all(len(line) <= room for line in lines) for lines in wrapped):
        axes.set_xticks(places, ["\n".join(lines) for lines in wrapped])
    elif len(labels) <= _MOST_SLANTED_LABELS:
        style: dict[str, Any] = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        axes.set_xticks(places, list(map(_shortened, labels)), fontsize=9, **style)
    else:
        axes.set_xticks(places, list(map(_shortened, labels)), fontsize=8, rotation=90)


def _shortened(label: str) -> str:
    """Takes letters out of the middle, since long names often differ only in their ends."""
    half = _LONGEST_TURNED_LABEL // 2
    return label if len(label) <= _LONGEST_TURNED_LABEL else f"{label[: half - 1]}…{label[-half:]}"


def _show_texts_as_typed(figure: Figure) -> None:
    """Makes a $ in a name a dollar sign, and not the start of a formula."""
    for text in figure.findobj(Text):
        text.set_parse_math(False)
        text.set_usetex(False)


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, break_on_hyphens=False)
