"""The views of curve and minimax, which draw the corners that they are given."""

from dataclasses import replace
from itertools import permutations

import pytest

from gini_cli.output.document import Chart, Line
from gini_cli.output.views import present
from gini_cli.results.charts import Pair
from tests.output.by_hand import (
    HEADLINE,
    corners,
    curve_result,
    figure_of,
    lines_of,
    minimax_result,
    own_keys,
    paragraphs,
    records,
    tables,
    through,
)


def points(x, y):
    return [0, x, 1], [0, y, 1]


LORENZ = Line("Lorenz curve (area 0.3891)", points(0.1, 0.9), "bound")
RANDOM = Line("Random order", ([0, 1], [0, 1]), "guide")


def test_the_papers_curves_have_a_band_only_where_ties_matter():
    figure = figure_of(curve_result())
    band = (points(0.45, 0.55), points(0.35, 0.65))
    assert figure.overview == Chart(
        title="Cumulative accuracy profile",
        x_label="Share of years, highest predicted risk first",
        y_label="Share of total claims",
        lines=[
            LORENZ,
            Line("old (Gini 31.2%)", points(0.4, 0.6), band=band, model="old"),
            Line("new (Gini 41.8%)", points(0.2, 0.8), model="new"),
            RANDOM,
        ],
        y_in_percent=True,
        has_markers=False,
    )
    assert (figure.panels, figure.caption) == ([figure.overview], HEADLINE)


@pytest.mark.parametrize(("gap", "is_drawn"), [(0.0041, True), (0.0039, False)])
def test_a_band_too_thin_to_see_has_no_legend_and_no_note(gap, is_drawn):
    """Raising the one corner by the gap adds half of it to the area."""
    curves = {(None, "lorenz"): through(0.1, 0.9), ("old", "best"): through(0.4, 0.6 + gap)}
    curves |= {("old", name): through(0.4, 0.6) for name in ("worst", "mid")}
    result = curve_result(ginis={"old": 0.312}, corners=corners(curves))
    assert figure_of(result).overview.has_bands is is_drawn
    assert ("no confidence band" in present(result).guide()) is is_drawn


def test_for_a_response_of_two_values_the_bound_is_the_perfect_model():
    assert figure_of(curve_result(events=30)).overview.lines[0].label == "Perfect model"
    assert figure_of(curve_result(events=30, ginis={})).overview.lines[0] == LORENZ


def test_the_curves_in_words():
    area, grid = figure_of(curve_result()).in_words
    assert area.text == "Lorenz area 0.3891"
    assert lines_of(grid) == ["<Model|Gini", "old|31.2%", "new|41.8%"]
    assert paragraphs(curve_result()) == [HEADLINE]
    assert present(curve_result()).key_figures() == ["old 31.20%", "new 41.80%"]


def test_cap():
    curves = corners({(None, "lorenz"): through(0.1, 0.9), ("old", "cap"): through(0.3, 0.7)})
    result = curve_result(kind="cap", ginis={"old": 0.312}, corners=curves, obs_total=True)
    chart = figure_of(result).overview
    assert chart.lines == [LORENZ, Line("old (Gini 31.2%)", points(0.3, 0.7), model="old"), RANDOM]
    assert chart.y_label == "Share of total claims"


def test_roc():
    curves = corners({("old", "roc"): through(0.3, 0.7)})
    result = curve_result(kind="roc", ginis={"old": 0.312}, corners=curves)
    lines = [Line("old (AUC 0.656)", points(0.3, 0.7), model="old"), RANDOM]
    assert figure_of(result).overview == Chart(
        "ROC curve", "False positive rate", "True positive rate", lines, True, False
    )
    assert own_keys(result) == {
        "kind": "roc",
        "lorenz_area": 0.3891,
        "models": [{"name": "old", "gini": 0.312}],
        "corners": [{"model": "old", "curve": "roc", "x": x, "y": y} for x, y in through(0.3, 0.7)],
    }
    assert present(result).records() is curves


def test_the_lorenz_curve_alone():
    result = curve_result(ginis={}, weight=None, positive="Bad")
    figure = figure_of(result)
    assert figure.overview == Chart(
        title="Lorenz curve",
        x_label="Share of rows, highest response first",
        y_label="Share of total claims=Bad",
        lines=[LORENZ, RANDOM],
        y_in_percent=True,
        has_markers=False,
    )
    assert len(figure.in_words) == 1
    assert present(result).key_figures() == ["Lorenz curve"]


def test_every_column_of_minimax():
    assert tables(minimax_result()) == {
        "Ordered-Lorenz index of each challenger (columns) against each base (rows)": [
            "<Base|a|b|c",
            "a||24.1%|5.2%",
            "b|1.3%||7.4%",
            "c|16.5%|-2.6%|",
        ],
        "Standard error of each challenger (columns) against each base (rows)": [
            "<Base|a|b|c",
            "a||1.11%|1.22%",
            "b|1.33%||1.44%",
            "c|1.55%|1.66%|",
        ],
        "Worst case of each base (lower is safer)": [
            "<Base|<Challenger|Index|95% interval",
            "b|c|7.4%|5.4% to 10.4%",
            "c|a|16.5%|14.5% to 19.5%",
            "a|b|24.1%|22.1% to 27.1%",
        ],
    }
    assert paragraphs(minimax_result()) == [HEADLINE, "The minimax choice is b."]


def test_a_wide_matrix_comes_in_parts():
    pairs = [
        Pair(base, challenger, 0.1, 0.01, 0.08, 0.12)
        for base, challenger in permutations("abcdefg", 2)
    ]
    result = replace(minimax_result(), pairs=pairs, worst_cases=pairs[::6])
    _, _, first, _, second, *_ = present(result).blocks()
    assert (first.header, second.header) == (["Base", *"abcdef"], ["Base", "g"])


def test_the_minimax_chart():
    figure = figure_of(minimax_result())
    assert figure.overview == Chart(
        title="Ordered Lorenz curves of the worst cases",
        x_label="Share of the base's premium, lowest challenger's price first",
        y_label="Share of losses",
        lines=[
            Line("b against c (7.4%)", points(0.5, 0.45), model="b"),
            Line("c against a (16.5%)", points(0.4, 0.2), model="c"),
            Line("a against b (24.1%)", points(0.6, 0.3), model="a"),
            replace(RANDOM, label="Nothing to pick off"),
        ],
        y_in_percent=True,
        has_markers=False,
    )
    assert (figure.panels, figure.caption) == ([figure.overview], HEADLINE)


def test_minimax_records_json_and_key_figures():
    result = minimax_result()
    assert records(result)[:2] == [
        "base,challenger,index,se,ci_low,ci_high",
        "a,b,0.241,0.0111,0.221,0.271",
    ]
    assert len(records(result)) == 7
    assert own_keys(result) == {
        "pairs": list(map(vars, result.pairs)),
        "choice": "b",
        "inconclusive": False,
    }
    assert present(result).key_figures() == [
        "choice b",
        "a at worst 24.10%",
        "b at worst 7.40%",
        "c at worst 16.50%",
    ]
