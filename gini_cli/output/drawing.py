"""Charts as Matplotlib figures, drawn with no display.

Matplotlib's settings and Python's warnings filter belong to the program that calls us. So each
style is set on the figure's own parts, and pyplot is never imported.
"""

import io
import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Text
from matplotlib.ticker import PercentFormatter, ScalarFormatter

from gini_cli.output import fonts, svg
from gini_cli.output.chart import BARS_HEIGHT, Chart, Line, Points, model_colour
from gini_cli.output.wording import printable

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
_MOST_MARKERS = 40
_FILE_DPI = 150
# With a date in it, the same input would not give the same bytes.
_NO_DATE: dict[str, dict[str, Any]] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
_NO_METADATA = dict.fromkeys(("Date", "Creator", "Format", "Type"))
_TRUETYPE = 42
# On a web page, the letters that fit across a legend, and the letters that a line's sample takes.
_LEGEND_LETTERS = 62
_SAMPLE_LETTERS = 4
_MOST_LEGEND_COLUMNS = 3


class PictureFile(NamedTuple):
    content: bytes
    lacks_letters: bool  # The font has no glyph for some letters of a name.


class _WholeFigure(Figure):
    """Its legend stands beside the axes, where it covers no curve, and is saved with them."""

    def savefig(self, fname: Any, **keywords: Any) -> None:
        keywords.setdefault("bbox_inches", "tight")
        keywords.setdefault("bbox_extra_artists", [*self.legends, *self.texts, *self.axes])
        if _is_svg(fname, keywords.get("format")):
            keywords.setdefault("backend", svg.BACKEND)
        super().savefig(fname, **keywords)

    def _repr_png_(self) -> bytes:
        """Without this, a notebook shows a figure by itself only once pyplot is imported."""
        content = io.BytesIO()
        self.savefig(content, format="png")
        return content.getvalue()


def as_figure(charts: Sequence[Chart], caption: str) -> Figure:
    """Returns one figure with a panel for each chart, and one legend."""
    columns = _panels_in_a_row(len(charts))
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


def as_file(charts: Sequence[Chart], caption: str, file_format: str) -> PictureFile:
    """Returns the figure as the content of a PNG, SVG or PDF file. Only the command calls it."""
    figure = as_figure(charts, caption)
    lacks_letters = False
    if file_format != "svg":  # which leaves the font to its viewer
        lacks_letters = _replace_missing_letters(figure, charts)
    content = io.BytesIO()
    keywords: dict[str, Any] = {
        "format": file_format,
        "dpi": _FILE_DPI,
        "metadata": _NO_DATE.get(file_format),
    }
    if file_format == "pdf":
        # Text in TrueType can be searched and edited. Matplotlib has no way to ask for it but
        # this setting of the whole process, which is why no library call comes here.
        with matplotlib.rc_context({"pdf.fonttype": _TRUETYPE}):
            figure.savefig(content, **keywords)
    else:
        figure.savefig(content, **keywords)
    return PictureFile(content.getvalue(), lacks_letters)


def inline_svgs(charts: Sequence[Chart], name: str) -> list[str]:
    """Returns a picture for each chart, so that they suit a page of any width."""
    inches = (5.2, 3.5) if len(charts) == 1 else (5.2, 3.1)
    on_one_scale = [chart for chart in charts if chart.shares_y_axis]
    pictures = []
    for number, chart in enumerate(charts):
        figure = _WholeFigure(figsize=inches, layout="constrained")
        axes = figure.add_subplot()
        legend_entries = _draw(axes, chart)
        if chart.shares_y_axis and len(on_one_scale) > 1:
            axes.set_ylim(_shared_y_limits(on_one_scale))
        _add_legend_below(figure, legend_entries)
        _show_texts_as_typed(figure)
        text = io.StringIO()
        figure.savefig(text, format="svg", metadata=_NO_METADATA)
        pictures.append(svg.embeddable(text.getvalue(), id_prefix=f"{name}-{number}-"))
    return pictures


def _is_svg(target: object, file_format: str | None) -> bool:
    """Returns whether `savefig` was asked for SVG, by its format or else by the file's name."""
    if file_format is not None:
        return file_format.lower() == "svg"
    return str(target).lower().endswith(".svg")


def _panels_in_a_row(panels: int) -> int:
    if panels == 1:
        return 1
    if panels in (2, 4):
        return 2
    return 3


def _shared_y_limits(charts: Sequence[Chart]) -> tuple[float, float]:
    """Returns limits that take in every line of every chart, with a margin."""
    values: list[float] = []
    for chart in charts:
        for line in chart.lines:
            _, ys = line.points
            values.extend(y for y in ys if not math.isnan(y))
            for ends in line.error_bars or ():
                values.extend(ends)
    low, high = min(values), max(values)
    margin = 0.05 * (high - low) or 0.05
    return low - margin, high + margin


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
        if not chart.has_markers or len(xs) > _MOST_MARKERS:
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
    if chart.x_ticks:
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


def _show_texts_as_typed(figure: Figure) -> None:
    """Makes a $ in a name a dollar sign, and not the start of a formula."""
    for text in figure.findobj(Text):
        text.set_parse_math(False)
        text.set_usetex(False)


def _replace_missing_letters(figure: Figure, charts: Sequence[Chart]) -> bool:
    """Puts placeholders where the font lacks a letter, and returns whether it lacks any."""
    lacks_letters = False
    for text in figure.findobj(Text):
        if fonts.missing_letters(text.get_text(), text.get_fontproperties()):
            lacks_letters = True
            letters, font = fonts.with_placeholders(text.get_text(), text.get_fontproperties())
            text.set_text(letters)
            text.set_fontproperties(font)
    for axes, chart in zip(figure.axes, charts, strict=True):
        if chart.x_ticks:
            # An axis sets its ticks' texts afresh at each drawing, so it must have the new ones.
            ticks = axes.xaxis.get_major_ticks()
            axes.set_xticklabels([tick.label1.get_text() for tick in ticks])
    return lacks_letters


def _wrapped(text: str, width: int) -> str:
    return textwrap.fill(printable(text), width, break_on_hyphens=False)
