"""The words, tables and charts of `gini calibration`."""

import csv
import io
from pathlib import Path

import polars as pl
import pytest

import gini_cli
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
    assert list(tables(result)) == ["p, on the whole and by g", "q, on the whole and by g"]
    assert tables(result)["p, on the whole and by g"] == [
        "<Value|Weight|Actual|Expected|Obs|Pred|A/E|Interval|p|<Too",
        "all|1,500|59|35.0|0.0393|0.0233|1.69|1.30-2.15|<0.001|low",
        "<A>|1,000|9|10.0|0.00900|0.0100|0.90|0.45-1.64|0.606|",
        "=B|500|50|25.0|0.100|0.0500|2.00|1.52-2.57|<0.001|low",
    ]


def test_each_model_has_a_sentence_and_a_gate_line(result):
    first, second = (model["finding"] for model in present(result).json_keys()["models"])
    assert first.startswith(
        "p is too low on the whole: actual is 1.69 times expected (1.30 to 2.15)"
    )
    assert "too low where g is =B: actual is 2.00 times expected (1.52 to 2.57)" in first
    assert second.startswith("q is well calibrated")
    failed, passed = present(result).verdicts()
    assert failed.startswith("FAIL max-bias: p is clearly off by more than 5% in 2 of 3 groups")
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
    [[_header, *rows]] = tables(result).values()
    assert [row.split("|")[-1] for row in rows] == cells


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
    assert "| Share of n" in outcome.out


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
