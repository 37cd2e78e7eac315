"""The numbers in drawn charts, and that drawing changes nothing in the program that calls it."""

import io
import itertools
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import matplotlib
import pytest

from gini_cli.output import drawing
from gini_cli.output.document import Chart, Line
from gini_cli.output.formats import FORMATS, Target
from gini_cli.output.formats.terminal import chart_lines
from gini_cli.output.screen import Screen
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
        assert {label: set(row) for label, row in rows.items()} == {
            "0.0%": {"*"},
            "-2.5%": {" "},
            "-5.0%": {"o"},
        }


@pytest.mark.parametrize(
    "screen", [Screen(), Screen(encoding="ascii"), Screen(colour=True, has_braille=True)]
)
@pytest.mark.parametrize("symbols", ["*o", "*o+", "*o+x"])
def test_models_with_the_same_curve_all_show_their_symbol(screen, symbols):
    lines = [Line(symbol, ([0.0, 1.0], [0.5, 0.5])) for symbol in symbols]
    chart = replace(SMALL_CHART, lines=lines, has_markers=True, x_ticks=())
    rows = [re.sub("\x1b.*?m", "", row) for row in chart_lines(chart, screen, lines_above=0)]
    [row] = [row for row in rows if row.startswith("50%")]
    assert set(symbols) <= set(row[4:-1])
    assert all(map(str.isascii, rows)) == (screen.encoding == "ascii")


def test_a_terminal_chart_takes_a_lone_point_a_missing_one_and_an_empty_line():
    lines = [Line("a", ([0.5], [1.0])), Line("b", ([0.0, 1.0], [float("nan"), 0.0]))]
    chart = replace(SMALL_CHART, lines=[*lines, Line("c", ([], []))], has_markers=True)
    rows = symbols_by_tick(chart_lines(chart, Screen(), lines_above=0))
    assert (rows["100%"].strip(), rows["0%"].lstrip()) == ("*", "o")


def test_ticks_without_room_are_left_out_and_the_chart_keeps_its_width():
    ticks = [(number / 4, f"long period {number}") for number in range(5)]
    lines = chart_lines(replace(SMALL_CHART, x_ticks=ticks), Screen(width=40), lines_above=0)
    axis, labels = lines[-4:-2]
    assert axis.count("┬") == len(re.findall(r"\blong period \d\b", labels)) == 2
    assert max(len(line.rstrip()) for line in lines) == 40


def test_drawing_in_several_threads_gives_the_same_bytes_and_leaves_no_setting_changed():
    def state():
        return dict(dict.items(matplotlib.rcParams)), list(warnings.filters)

    before = state()
    with ThreadPoolExecutor(3) as pool:
        pictures = list(pool.map(drawing.inline_svgs, [[SMALL_CHART]] * 3, ["page"] * 3))
    assert pictures == [pictures[0]] * 3
    assert state() == before


def test_svg_keeps_names_as_text_and_its_bytes_whatever_the_callers_settings():
    [usual] = drawing.inline_svgs([SMALL_CHART], "page")
    assert f">{AWKWARD_NAME}</text>" in usual
    with matplotlib.rc_context({"text.usetex": True, "svg.hashsalt": "theirs"}):
        assert drawing.inline_svgs([SMALL_CHART], "page") == [usual]


def test_a_figure_that_the_caller_saves_keeps_its_text(tmp_path):
    figure, pdf = trend_result().to_figure(), io.BytesIO()
    figure.savefig(tmp_path / "chart.svg")
    assert ">Gini score by period</text>" in (tmp_path / "chart.svg").read_text("utf-8")
    figure.savefig(pdf, format="pdf")
    assert b"/FontFile2" in pdf.getvalue()  # where a PDF embeds TrueType


@pytest.mark.parametrize(
    ("suffix", "name", "codes"),
    [
        ("png", AWKWARD_NAME, ["font"]),
        ("pdf", AWKWARD_NAME, ["font"]),
        ("svg", AWKWARD_NAME, []),
        ("png", "Wüthrich Σ", []),
    ],
)
def test_letters_that_the_font_lacks_are_reported_and_raise_no_python_warning(suffix, name, codes):
    document = present(trend_result(period=name))
    for _ in range(2):  # Matplotlib remembers the texts that it has laid out
        picture = FORMATS["picture"].render(document, Target(Screen(), suffix))
        assert [notice.code for notice in picture.notices] == codes


@pytest.mark.parametrize(("levels", "labelled"), [(2, 2), (11, 11), (30, 30), (31, 1)])
def test_up_to_30_levels_all_have_their_label_and_none_covers_another(levels, labelled):
    names = [f"Province {number}" for number in range(levels)]
    figure = drawing.as_figure(
        [replace(SMALL_CHART, title="", x_ticks=[(0.5, "x")], categories=names)], ""
    )
    figure.draw_without_rendering()
    labels = figure.axes[0].get_xticklabels()
    assert len(labels) == labelled
    if labels[0].get_rotation() in (0, 90):
        boxes = [label.get_window_extent() for label in labels]
        assert not any(left.overlaps(right) for left, right in itertools.pairwise(boxes))
