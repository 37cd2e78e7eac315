"""The numbers in drawn charts, and that drawing changes nothing in the program that calls it."""

import re
import warnings
from dataclasses import replace

import matplotlib
import plotext
import pytest

from gini_cli.output import drawing, fonts
from gini_cli.output.chart import Chart, Line
from gini_cli.output.formats import FORMATS, Target
from gini_cli.output.screen import Screen
from gini_cli.output.terminal_chart import chart_lines
from gini_cli.output.views import present
from tests.output.by_hand import curve_result, lift_result, report_result, trend_result

# DejaVu Sans, Matplotlib's font, has no Chinese letters.
AWKWARD_NAME = "$a_b$ 模型"
SMALL_CHART = Chart(
    title=AWKWARD_NAME,
    x_label="x",
    y_label="y",
    lines=[Line("model", ([0.0, 1.0], [0.0, 1.0]))],
    y_in_percent=True,
    has_markers=False,
    x_ticks=[(0.5, "年")],
)


def drawn_lines(axes):
    return [line.get_xydata().tolist() for line in axes.lines]


def drawn_bands(axes):
    """Each outline, without the point that closes it."""
    return [band.get_xy().tolist()[:-1] for band in axes.patches]


def legend_of(figure):
    [legend] = figure.legends
    colours = [handle.get_color() for handle in legend.get_lines()]
    assert colours == [line.get_color() for line in figure.axes[0].lines]
    return [text.get_text() for text in legend.get_texts()]


def test_the_lines_and_band_of_the_curves():
    figure = curve_result().to_figure()
    [axes] = figure.axes
    assert drawn_lines(axes) == [
        [[0, 0], [0.1, 0.9], [1, 1]],
        [[0, 0], [0.4, 0.6], [1, 1]],
        [[0, 0], [0.2, 0.8], [1, 1]],
        [[0, 0], [1, 1]],
    ]
    assert drawn_bands(axes) == [[[0, 0], [0.45, 0.55], [1, 1], [1, 1], [0.35, 0.65]]]
    assert legend_of(figure) == [
        "Lorenz curve (area 0.3891)",
        "old (Gini 31.2%)",
        "new (Gini 41.8%)",
        "Random order",
        "Worst to best order of ties",
    ]
    assert axes.xaxis.get_major_formatter()(0.4) == axes.yaxis.get_major_formatter()(0.4) == "40%"


def test_each_lift_panel_has_its_own_models_lines():
    old, new = lift_result().to_figure().axes
    mean = [[0, 1], [1, 1]]
    assert (old.get_title(), new.get_title()) == ("old", "new")
    assert drawn_lines(old) == [[[0.125, 0.4], [0.625, 1.2]], [[0.125, 0.6], [0.625, 1.4]], mean]
    assert drawn_lines(new) == [[[0.3, 0.2], [0.8, 2.2]], [[0.3, 0.3], [0.8, 1.8]], mean]
    assert old.get_ylim() == new.get_ylim()


def test_the_lines_and_intervals_of_the_trend():
    figure = trend_result().to_figure()
    [axes] = figure.axes
    first, last = 1 / 6, 5 / 6
    assert drawn_lines(axes) == [[[first, 0.31], [last, 0.22]], [[first, 0.42], [last, 0.47]]]
    assert drawn_bands(axes) == [
        [[first, 0.28], [last, 0.17], [last, 0.27], [first, 0.34]],
        [[first, 0.39], [last, 0.41], [last, 0.53], [first, 0.45]],
    ]
    ticks = [(label.get_position()[0], label.get_text()) for label in axes.get_xticklabels()]
    assert ticks == [(first, "2023"), (0.5, "2024"), (last, "2025")]
    assert legend_of(figure) == ["old", "new", "90% interval"]


def test_the_error_bars_of_a_report(monkeypatch):
    monkeypatch.setattr(drawing, "inline_svgs", lambda charts, name: [])
    page = FORMATS["html"].render(present(report_result()), Target(Screen())).content.decode()
    ticks = re.findall(r'<text x="([\d.]+)%" y="16">(\d+)%', page)
    assert [label for _, label in ticks] == ["0", "20", "40", "60"]
    left, right = float(ticks[0][0]), float(ticks[-1][0])
    bars = re.findall(r'"range" x1="([\d.]+)%" x2="([\d.]+)%".*\s*<circle cx="([\d.]+)%"', page)
    scores = []
    for places in bars:
        scores.append([round(0.6 * (float(place) - left) / (right - left), 3) for place in places])
    assert scores == [[0.385, 0.449, 0.417], [0.284, 0.339, 0.311]]


def symbols_by_tick(lines):
    """What is drawn in each row of a terminal chart that has a tick, by that tick's label."""
    rows = {}
    for line in lines:
        label, tick, canvas = line.partition("┤")
        if tick:
            rows[label.strip()] = canvas.removesuffix("│")
    return rows


def test_each_line_of_a_terminal_chart_lies_at_its_height_and_over_its_range():
    lines = [
        Line("top", ([0.0, 0.25], [1.0, 1.0]), "bound"),
        Line("first", ([0.25, 0.5], [0.75, 0.75])),
        Line("second", ([0.5, 0.75], [0.25, 0.25])),
        Line("bottom", ([0.75, 1.0], [0.0, 0.0]), "guide"),
    ]
    chart = replace(SMALL_CHART, lines=lines, has_markers=True, x_ticks=())
    # Inside the frame there are 41 columns and 17 rows, so each tick has a cell of its own.
    text = chart_lines(chart, Screen(width=47, height=24), lines_above=0)
    assert symbols_by_tick(text) == {
        "100%": "#" * 11 + " " * 30,
        "75%": " " * 10 + "*" * 11 + " " * 20,
        "50%": " " * 41,
        "25%": " " * 20 + "o" * 11 + " " * 10,
        "0%": " " * 30 + "." * 11,
    }
    assert text[-3].split() == ["0%", "25%", "50%", "75%", "100%"]
    assert text[-1].split() == ["#", "top", "*", "first", "o", "second", ".", "bottom"]


def test_an_axis_that_need_not_show_zero_fits_its_data():
    chart = replace(SMALL_CHART, lines=[Line("a", ([0.0, 1.0], [0.51, 0.595]))], shows_zero=False)
    labels = list(symbols_by_tick(chart_lines(chart, Screen(), lines_above=0)))
    assert labels == ["60.0%", "57.5%", "55.0%", "52.5%", "50.0%"]


@pytest.mark.parametrize(("second", "is_enlarged"), [(0.45, True), (0.42, False)])
def test_close_curves_get_a_plot_of_their_difference(second, is_enlarged):
    lines = [
        Line(name, ([0.0, 1.0], [y, y]), model=name) for name, y in (("a", 0.5), ("b", second))
    ]
    caption = "Enlarged: how far each curve lies above that of a"
    text = chart_lines(replace(SMALL_CHART, lines=lines), Screen(), lines_above=0)
    assert (caption in text) == is_enlarged
    if is_enlarged:
        rows = symbols_by_tick(text[text.index(caption) :])
        assert {label: set(row) for label, row in rows.items()} == {"0%": {"*"}, "-5%": {"o"}}


def test_a_terminal_chart_leaves_plotexts_own_figure_alone(monkeypatch):
    used = []
    monkeypatch.setattr(plotext.figure, "draw", used.append, raising=False)
    monkeypatch.setattr(plotext.figure, "clear", lambda: used.append("clear"))
    terminal = repr(plotext.terminal)
    assert chart_lines(SMALL_CHART, Screen(), lines_above=0)
    assert (used, repr(plotext.terminal)) == ([], terminal)


def test_drawing_changes_no_setting_and_no_warnings_filter_even_for_a_moment(monkeypatch):
    def state():
        return dict(dict.items(matplotlib.rcParams)), list(warnings.filters)

    before, seen = state(), []
    set_title, draw = matplotlib.axes.Axes.set_title, matplotlib.axes.Axes.draw

    def watched(method):
        def call(*arguments):
            seen.append(state())
            return method(*arguments)

        return call

    monkeypatch.setattr(matplotlib.axes.Axes, "set_title", watched(set_title))
    monkeypatch.setattr(matplotlib.axes.Axes, "draw", watched(draw))
    drawing.inline_svgs([SMALL_CHART], "page")
    assert len(seen) >= 2
    assert all(each == before for each in seen)


def test_svg_keeps_names_as_text_and_its_bytes_whatever_the_callers_settings():
    [usual] = drawing.inline_svgs([SMALL_CHART], "page")
    assert f">{AWKWARD_NAME}</text>" in usual
    with matplotlib.rc_context({"text.usetex": True, "svg.hashsalt": "theirs"}):
        assert drawing.inline_svgs([SMALL_CHART], "page") == [usual]


def test_a_figure_saved_by_name_as_svg_keeps_its_text(tmp_path):
    drawing.as_figure([SMALL_CHART], "caption").savefig(tmp_path / "chart.svg")
    assert ">caption</text>" in (tmp_path / "chart.svg").read_text("utf-8")


@pytest.mark.parametrize("fallback_font", [fonts._LAST_RESORT_FONT, "none, as before 3.11"])
def test_missing_letters_are_reported_and_raise_no_python_warning(monkeypatch, fallback_font):
    monkeypatch.setattr(fonts, "_LAST_RESORT_FONT", fallback_font)
    assert drawing.as_file([SMALL_CHART], "caption", "png").lacks_letters


def test_letters_that_the_font_has_are_not_reported():
    chart = replace(SMALL_CHART, title="Wüthrich Σ", x_ticks=())
    assert not drawing.as_file([chart], "caption", "png").lacks_letters
