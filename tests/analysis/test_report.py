import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import gini_cli
from tests.support import GLMS, MOTOR, SAMPLES

FLAGS = ["--by", "Fuel", "--deviance", "poisson", "--min-gini", "0.25"]


def test_the_parts_are_those_of_the_commands(gini):
    outcome = gini("report", *GLMS, *FLAGS, "--period", "Year", "--json")
    assert outcome.status == 1
    assert outcome.json["score"] == gini("score", *GLMS, *FLAGS, "--ci", "--json").json
    assert outcome.json["trend"] == gini("trend", *GLMS, "--period", "Year", "--json").json
    lifts = gini("lift", *GLMS, "--json").json["bins"]
    assert_frame_equal(
        pl.DataFrame(outcome.json["lift"]["bins"]), pl.DataFrame(lifts), rel_tol=1e-7
    )
    Path("report.json").write_text(outcome.out)
    assert (
        gini("drift", "report.json", "report.json", "--segments", "--allow", "same-result").status
        == 0
    )


@pytest.mark.parametrize(
    ("models", "finding"),
    [
        (["useless"], "cannot be told from a random ranking"),
        (["good"], "ranks risk better than chance"),
        (["useless", "good"], "^good beats the baseline, useless, by"),
        (["good", "useless"], "^No challenger beats the baseline, good. good ranks risk best"),
        (["useless", "good", "twin"], r"^\w+ and \w+ beat the baseline, useless. No winner stands"),
        (["useless", "fair", "good"], r"good ranks risk best.*points over fair"),
    ],
)
def test_the_finding_is_what_the_numbers_bear_out(gini, models, finding):
    risk, luck, a, b, c = np.random.default_rng(1).normal(size=(5, 3000))
    columns = {
        "y": risk + luck > 1,
        "good": risk + a / 5,
        "twin": risk + b / 5,
        "fair": risk + b,
        "useless": c,
    }
    pl.DataFrame(columns).write_parquet("data")
    flags = [
        "data",
        "--obs",
        "y",
        *(word for name in models for word in ("--pred", name)),
        "--json",
    ]
    said = gini("report", *flags).json["finding"]
    assert re.search(finding, said)
    if lead := re.search(r"over (\w+) \(95% interval (\S+) to (\S+)\)", said):
        paired = gini("score", *flags, "--ci", "--baseline", lead[1]).json["models"][
            models.index("good")
        ]
        assert [float(lead[2]), float(lead[3])] == [
            round(100 * paired[f"diff_ci_{end}"], 1) for end in ("low", "high")
        ]


def test_the_same_input_gives_the_same_bytes(gini):
    for suffix in ("html", "xlsx", "json"):
        for name in "ab":
            gini("report", *GLMS, *FLAGS, "--output", f"{name}.{suffix}")
        assert Path(f"a.{suffix}").read_bytes() == Path(f"b.{suffix}").read_bytes()
    page = Path("a.html").read_text("utf-8")
    assert page.index("ranks risk best") < page.index("FAIL min-gini") < page.index("<h2>Scores")
    assert "--min-gini 0.25" in page
    assert not re.search("https?:|<script", page)


def test_a_section_that_does_not_apply_has_its_reason(gini):
    credit = [SAMPLES / "credit.csv", "--obs", "outcome", "--positive", "Bad", "--pred", "pd"]
    gini("report", *credit, "--pred", "scorecard", "--reverse", "scorecard", "--output", "r.html")
    page = Path("r.html").read_text("utf-8")
    assert "is a reversed score" in page.partition("<h2>Who pays more?")[2].partition("<h2>")[0]
    for never_asked_for in ("Loss", "Segments", "Trend", "Minimax"):
        assert f"<h2>{never_asked_for}" not in page


def test_every_figure_is_rebased_so_a_loading_changes_none(gini):
    pl.read_parquet(MOTOR[0]).with_columns(pl.col("glm1") * 1.5).write_parquet("loaded")
    flags = [*GLMS[1:], "--rebase", "--deviance", "poisson", "--factor", "Fuel", "--period", "Year"]

    def figures(keys):
        levels = keys["calibration"]["models"][0]["factors"][0]["groups"]
        return [
            keys["score"]["models"][0]["deviance"],
            *(each["mean_pred"] for each in (*keys["lift"]["bins"], *levels)),
            *(each["ratio_low"] for each in keys["double_lift"]["bins"]),
            *(each["weight_share"] for each in keys["price_bands"]["bins"]),
            *(each["models"][0]["actual_to_expected"] for each in keys["trend"]["periods"]),
        ]

    plain, loaded = (gini("report", data, *flags, "--json").json for data in (MOTOR[0], "loaded"))
    assert figures(loaded) == pytest.approx(figures(plain), rel=1e-6)
    page = gini("report", "loaded", *flags, "--format", "markdown").out
    assert "level is right" not in page
    for title in ("Who pays more?", "Lift and calibration", "Loss", "Trend"):
        assert "rebas" in page.partition(f"## {title}")[2].partition("\n## ")[0], title


@pytest.mark.parametrize(
    "flags", [[], ["--format", "csv"], ["--output", "r.png"], ["--format", "xlsx"]]
)
def test_only_its_own_formats(gini, flags):
    assert "--output" in gini("report", *GLMS, *flags).error


def test_from_python(tmp_path):
    flags = {"obs": "Y", "weight": "Exposure", "preds": ["glm1"], "period": "Year", "min_gini": 1}
    result = gini_cli.report(MOTOR[0], output=tmp_path / "r.json", **flags)
    assert (result.passed, list(result.left_out)) == (False, ["double_lift"])
    assert json.loads((tmp_path / "r.json").read_text())["trend"]["reference"] == "2024"


@pytest.mark.parametrize(
    "command",
    [["score"], ["curve"], ["lift"], ["minimax"], ["trend", "--period", "Year"], ["drift"]],
    ids=lambda c: c[0],
)
def test_every_command_has_every_format(gini, command):
    arguments = [*command, *GLMS]
    if command == ["drift"]:
        gini("score", *GLMS, "--ci", "--output", "saved.json")
        arguments = ["drift", "saved.json", "saved.json", "--allow", "same-result"]
    draws = command[0] not in ("score", "drift")
    for suffix in ("html", "md", "csv", "json", "txt", *["svg"] * draws):
        assert gini(*arguments, "--output", f"r.{suffix}").status == 0
        assert "glm2" in Path(f"r.{suffix}").read_text("utf-8")
    assert ("<svg" in Path("r.html").read_text("utf-8")) == draws
    gini(*arguments, "--output", "r.xlsx")
    cells = [cell for sheet in openpyxl.load_workbook("r.xlsx") for row in sheet for cell in row]
    assert any(cell.data_type == "n" and "%" in cell.number_format for cell in cells)
