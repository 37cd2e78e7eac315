"""The words, tables and charts of `gini calibration`."""

import csv
import io
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import gini_cli
from gini_cli.output.document import Figure, Grid, Heading, Text
from gini_cli.output.views import present
from tests.output.by_hand import tables

GRADES = {"g": ["=B", "<A>"], "n": [500, 1000], "y": [50, 9], "p": [0.05, 0.01], "q": [0.1, 0.009]}
TABLE = {"obs": "y", "weight": "n", "obs_total": True, "counts": True, "by": "g"}
FLAGS = ["--obs", "y", "--weight", "n", "--obs-total", "--counts", "--by", "g", "--pred", "p"]


@pytest.fixture(scope="module")
def result():
    return gini_cli.calibration(GRADES, **TABLE, preds=["p", "q"], max_bias=0.05)


def test_the_table_by_grade(result):
    # The intervals are the 2.5% and 97.5% quantiles of Beta(9.5, 991.5) and Beta(50.5, 450.5).
    assert tables(result)["p, on the whole and by g"] == [
        "<Value|Obligors|Defaults|Expected|Obs|Pred|A/E|Interval|p|<Verdict",
        "all|1,500|59|35.0|0.0393|0.0233|1.69|1.30-2.15|<0.001|too low",
        "<A>|1,000|9|10.0|0.00900|0.0100|0.90|0.45-1.64|0.606|",
        "=B|500|50|25.0|0.100|0.0500|2.00|1.52-2.57|<0.001|too low",
    ]
    assert tables(result)["q, on the whole and by g"][0].endswith("|Interval|p")


def test_several_models_share_a_table_for_each_factor(result):
    assert list(tables(result))[:2] == ["Each model on the whole", "A/E by g"]
    assert tables(result)["A/E by g"] == [
        "<Value|Obligors|Defaults|<p|<q",
        "<A>|1,000|9|0.90|1.00",
        "=B|500|50|2.00 *|1.00",
    ]


def test_each_model_has_a_sentence_and_a_gate_line(result):
    first, second = (model["finding"] for model in present(result).json_keys()["models"])
    assert first.startswith(
        "p is too low on the whole: actual is 1.69 times expected (1.30 to 2.15)"
    )
    assert "too low where g is =B: actual is 2.00 times expected (1.52 to 2.57)" in first
    assert second.startswith("q is well calibrated")
    failed, passed = present(result).verdicts()
    assert failed.startswith("FAIL max-bias: p is off by more than 5% in 2 of 3 groups")
    assert "where g is =B (A/E 2.00)" in failed
    assert passed.startswith("PASS max-bias: q is not clearly off by more than 5% in any of 3 ")


@pytest.mark.parametrize(
    ("defaults", "words", "cells"),
    [
        ([100, 200, 300], "no group is off", ["", "", "", ""]),
        ([120, 229, 300], "may be too low on the whole", ["low?", "low?", "low?", ""]),
        ([80, 229, 300], "may be too low where g is b", ["", "high?", "low?", ""]),
        ([78, 227, 300], "may be too high where g is a", ["", "high?", "low?", ""]),
    ],
)
def test_no_sentence_denies_an_interval_that_misses(defaults, words, cells):
    table = {"g": list("abc"), "n": [1000] * 3, "y": defaults, "p": [0.1, 0.2, 0.3]}
    result = gini_cli.calibration(table, **TABLE, preds="p", max_bias=0)
    [model], [gate] = present(result).json_keys()["models"], present(result).verdicts()
    assert result.passed
    assert words in model["finding"]
    assert ("well calibrated" in model["finding"]) != any(cells)
    assert (words in gate) == any(cells)
    [[header, *rows]] = tables(result).values()
    assert header.endswith("Verdict") == any(cells)
    if any(cells):
        assert [row.split("|")[-1].removeprefix("too ") for row in rows] == cells


def test_a_factor_that_repeats_another_is_shown_once():
    table = {"g": list("aabb"), "h": list("xxyy"), "n": [90] * 4, "y": [9, 20] * 2}
    result = gini_cli.calibration(
        table | {"p": [0.1, 0.2] * 2}, **TABLE | {"by": ["g", "h"]}, preds="p"
    )
    assert list(tables(result)) == ["p, on the whole and from the lowest prediction up", "p by g"]
    assert [len(factor.groups) for factor in result.models[0].factors] == [2, 2]


def test_the_charts_draw_the_rates_the_intervals_and_the_weights(result):
    by_risk, by_grade = result.to_figure().axes
    end = float(by_risk.get_xticklabels()[-1].get_text())
    p, q, diagonal = (line.get_xydata() * [end, 1] for line in by_risk.lines)
    assert p.ravel() == pytest.approx([0.01, 0.009, 0.05, 0.1])
    assert q.ravel() == pytest.approx([0.009, 0.009, 0.1, 0.1])
    assert diagonal.ravel() == pytest.approx([0, 0, end, end])

    rates = [list(line.get_ydata()) for line in by_grade.lines]
    assert rates == [[0.009, 0.1], [0.01, 0.05], [0.009, 0.1]]
    ends = [y for segment in by_grade.collections[0].get_segments() for _, y in segment]
    assert ends == pytest.approx([0.0045, 0.0164, 0.076, 0.1286], rel=0.01)
    assert [bar.get_height() for bar in by_grade.patches] == [0.25, 0.125]
    assert [label.get_text() for label in by_grade.get_xticklabels()] == ["<A>", "=B"]


def test_csv_has_a_line_for_each_group(gini):
    pl.DataFrame(GRADES).write_csv("grades.csv")
    outcome = gini("calibration", "grades.csv", *FLAGS, "--format", "csv")
    lines = list(csv.DictReader(io.StringIO(outcome.out)))
    assert [(line["scope"], line["by"], line["verdict"]) for line in lines] == [
        ("whole", "", "too low"),
        ("bin", "", ""),
        ("bin", "", "too low"),
        ("factor", "g", ""),
        ("factor", "g", "too low"),
    ]
    assert (outcome.status, float(lines[-1]["ratio"])) == (0, 2)


@pytest.mark.parametrize(
    ("suffix", "start"), [("html", b"<!"), ("xlsx", b"PK"), ("png", b"\x89PNG"), ("md", b"")]
)
def test_files_are_written_and_the_screen_fits_80_columns(gini, suffix, start):
    pl.DataFrame(GRADES).write_csv("grades.csv")
    outcome = gini(
        "calibration", "grades.csv", *FLAGS, "--max-bias", "5%", "--output", f"out.{suffix}"
    )
    assert (outcome.status, outcome.err.startswith("FAIL max-bias")) == (1, True)
    content = Path(f"out.{suffix}").read_bytes()
    assert (content.startswith(start), b"<A>" in content) == (True, False)
    assert max(map(len, outcome.out.splitlines())) <= 80
    assert outcome.out.endswith("(1.52 to 2.57).\n")  # the finding


def test_a_clear_bias_within_the_tolerance_is_not_denied():
    table = pl.DataFrame({"g": ["a"], "n": [1_000_000], "y": [103_000], "p": [0.1]})
    result = gini_cli.calibration(table, **TABLE, preds="p", max_bias=0.05)
    [model] = present(result).json_keys()["models"]
    assert model["finding"].startswith("p is not clearly off by more than 5% on the whole")


def test_a_page_has_all_findings_before_the_gates(gini):
    pl.DataFrame(GRADES).write_csv("grades.csv")
    flags = [*FLAGS, "--pred", "q", "--max-bias", "5%", "--format", "html"]
    page = gini("calibration", "grades.csv", *flags).out
    assert page.index("q is well calibrated") < page.index("FAIL max-bias")


def book(*names):
    """Policies with factors of 6, 22 and 11 levels. The first model misses the first factor."""
    rng = np.random.default_rng(1)
    columns = {name: rng.integers(0, n, 3000) for name, n in (("a", 6), ("b", 22), ("c", 11))}
    base = rng.gamma(4, 0.1, 3000)
    mean = base * (1 + columns["a"])
    models = {name: mean if index else base for index, name in enumerate(names)}
    return pl.DataFrame(columns | models | {"y": rng.poisson(mean)})


@pytest.mark.parametrize("count", [3, 6])
def test_a_terminal_gets_few_lines_and_whole_names(gini, count):
    names = [f"frequency_x_severity{number}" for number in range(count)]
    book(*names).write_csv("book.csv")
    flags = ["--obs", "y", "--pred", "freq*", "--by", "a", "--by", "b", "--by", "c"]
    lines = gini("calibration", "book.csv", *flags).out.splitlines()
    assert len(lines) < 50 * count
    assert max(map(len, lines)) <= 80
    headers = " ".join(line for line in lines if line.startswith("Value"))
    assert [headers.split().count(name) for name in names] == [3] * count
    assert "\n".join(lines).split("\n\n")[-1].startswith(names[-1])


@pytest.mark.parametrize("preds", ["p", ["p", "q"]])
def test_each_rebased_table_and_chart_says_so_and_none_is_of_the_whole(preds):
    result = gini_cli.calibration(book("p", "q"), obs="y", preds=preds, by="a", rebase=True)
    view = present(result)
    for blocks in (view.blocks(), view.screen_blocks(), view.section(list(preds), result)):
        for block in blocks:
            if isinstance(block, Heading):
                assert "rebased" in block.text
                assert "whole" not in block.text
            elif isinstance(block, Figure):
                assert all("rebased" in chart.title for chart in block.panels)


def test_no_chart_is_one_dot():
    table = {"g": ["a"], "n": [1000], "y": [100], "p": [0.1]}
    view = present(gini_cli.calibration(table, **TABLE, preds="p"))
    blocks = [*view.blocks(), *view.screen_blocks(), *view.section(["p"], None)]
    assert not any(isinstance(block, Figure) for block in blocks)


def test_a_section_has_the_chosen_models_side_by_side_and_all_in_its_details():
    result = gini_cli.calibration(book("p", "q", "r"), obs="y", preds=["p", "q", "r"], by="a")
    blocks = list(present(result).section(["r", "p"], None))
    on_page = [block for block in blocks if isinstance(block, Grid) and not block.is_detail]
    assert [grid.header[-2:] for grid in on_page[1:]] == [["r", "p"]] * 2
    details = [block.text for block in blocks if isinstance(block, Heading) and block.is_detail]
    assert {"p by a", "q by a", "r by a"} <= set(details)
    findings = [block.text[0] for block in blocks if isinstance(block, Text) and not block.is_note]
    assert findings == ["p"]  # the report's answer is about the first


@pytest.mark.parametrize(
    ("keywords", "words"),
    [({}, "t-test, and is small"), ({"weight": "w"}, "weights"), ({"cluster": "w"}, "clusters")],
)
def test_the_column_p_is_the_t_test_or_a_line_says_why_not(keywords, words):
    # The errors are 0.1, 0.2 and 0.3, so T = √12, and with 2 degrees of freedom p = 0.037.
    losses = {"y": [0.3, 0.4, 0.5], "p": [0.2] * 3, "w": [1, 2, 3]}
    result = gini_cli.calibration(losses, obs="y", preds="p", **keywords)
    [[header, whole]] = tables(result).values()
    assert dict(zip(header.split("|"), whole.split("|"), strict=True)).get("p") == (
        None if keywords else "0.037"
    )
    assert words in result._repr_html_()


def test_a_one_sided_finding_does_not_call_a_prudent_model_right():
    table = {"g": list("ab"), "n": [1000] * 2, "y": [50, 100], "p": [0.1, 0.2]}
    result = gini_cli.calibration(table, **TABLE, preds="p", max_bias=0, direction="too-low")
    keys, [gate] = present(result).json_keys(), present(result).verdicts()
    assert keys["direction"] == "too-low"
    assert keys["models"][0]["finding"].startswith("p is not clearly too low on the whole")
    assert gate.startswith("PASS max-bias: p is not clearly too low in any of 3 groups")


@pytest.mark.parametrize("count", [1, 2])
def test_a_column_goes_before_a_long_name_wraps(gini, count):
    names = [f"frequency_glm_times_severity_glm{number}" for number in range(count)]
    level = pl.format("East Flanders and the region of {}", "a")
    book(*names).with_columns(a=level).write_csv("book.csv")
    out = gini("calibration", "book.csv", "--obs", "y", "--pred", "freq*", "--by", "a").out
    assert out.count("\nEast Flanders and the region of 5  ") == count
    assert count == 1 or f"\n{names[0]}  " in out
