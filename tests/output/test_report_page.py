"""What a report's page shows in place of the JSON's defaults, and what ties it to its data."""

import hashlib
import html
import itertools
import re
from pathlib import Path

import polars as pl
import pytest

import gini_cli
from gini_cli.output.document import Finding, Grid, Text
from gini_cli.output.views import present
from tests.support import GLMS, MOTOR, SAMPLES

RATINGS = [SAMPLES / "ratings.csv", "--obs", "defaults", "--weight", "obligors", "--counts"]
RATINGS += ["--obs-total", "--pred", "grade", "--order", "AAA,AA,A,BBB,BB,B,CCC"]


def page_and_json(gini, *arguments):
    outcome = gini("report", *arguments, "--output", "r.html", "--output", "-", "--json")
    assert outcome.status < 2, outcome.err
    body = Path("r.html").read_text("utf-8").partition("<body>")[2]
    return html.unescape(re.sub("<[^>]*>", "", body)), outcome.json


def test_a_rating_gets_the_plain_cap_and_a_bin_for_each_grade(gini):
    loans = [300, 3000, 2500, 900, 200, 80, 20]
    pl.read_csv(RATINGS[0]).with_columns(
        obligors=pl.Series(loans), defaults=pl.Series(range(7))
    ).write_csv("uneven.csv")
    page, keys = page_and_json(gini, "uneven.csv", *RATINGS[1:])
    assert "Perfect model" in page
    assert "order of ties" not in page
    assert "never split" not in page
    assert (keys["curve"]["kind"], keys["plain_curve"]["kind"]) == ("paper", "cap")
    grades = [each["grade"] for each in keys["lift_by_grade"]["bins"]]
    assert grades == RATINGS[-1].split(",")
    assert len(keys["lift"]["bins"]) < len(grades)


def test_with_one_model_nothing_is_said_of_comparing(gini):
    page, _ = page_and_json(gini, *MOTOR, "--pred", "gbm", "--by", "Fuel", "--period", "Year")
    words = "best|compar|baseline|Diff|Rank|Double lift|picked|paired|This is left out|Who pays"
    assert re.findall(words, page) == []


def test_flags_choose_the_charts_of_the_page_and_of_the_json(gini):
    flags = ["--bins", 4, "--kind", "cap", "--minimax", "--factor", "Fuel", "--title", "<b>Q3</b>"]
    page, keys = page_and_json(gini, *GLMS, *flags)
    assert page.strip().startswith("<b>Q3</b>")
    assert (keys["title"], keys["curve"]["kind"]) == ("<b>Q3</b>", "cap")
    assert not {"plain_curve", "lift_by_grade"} & set(keys)
    assert len(keys["lift"]["bins"]) == len(keys["double_lift"]["bins"]) == 2 * 4
    assert [len(model["bins"]) for model in keys["calibration"]["models"]] == [4, 4]
    assert "By Fuel" in page
    assert "The minimax choice is glm1." in page
    assert keys["minimax"]["pairs"] == gini("minimax", *GLMS, "--json").json["pairs"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--minimax"], "sets models against each other"),
        (["--kind", "roc"], "needs a response of two values"),
        (["--bins", 101], "Give 0 to 100"),
        (["--factor", "Colour"], "Colour"),
    ],
)
def test_a_section_that_was_asked_for_is_never_just_left_out(gini, flags, cause):
    assert cause in gini("report", *MOTOR, "--pred", "gbm", *flags, "--json").error


def test_failed_gates_come_first_and_a_note_on_a_chart_stands_beside_it(gini):
    page, keys = page_and_json(gini, *GLMS, "--min-gini", "25%")
    parts = ["Which model", "Is its level", "FAIL min-gini", "PASS min-gini", "Scores", "Who pays"]
    places = [page.index(part) for part in [*parts, "Lift and", "never split"]]
    assert places == sorted(places)
    assert "uneven-bins" in keys["warning_codes"]
    assert "Warning" not in page


def test_the_baseline_is_in_the_calibration_however_low_it_ranks_and_nothing_is_said_twice():
    more = {"a": pl.col("gbm") * 1.01, "b": pl.col("gbm") * 0.99}
    policies = pl.read_parquet(MOTOR[0]).with_columns(**more)
    keywords = {"obs": "Y", "weight": "Exposure", "factor": "Fuel", "max_bias": 0}
    result = gini_cli.report(policies, preds=["glm2", "glm1", "gbm", "a", "b"], **keywords)
    view = present(result)
    blocks = [block for block in view.blocks() if not getattr(block, "is_detail", False)]
    charts = {each.title: each for block in blocks for each in getattr(block, "panels", ())}
    for title in ("By predicted risk", "By Fuel"):
        assert {line.model for line in charts[title].lines} == {None, "glm2", "gbm", "a", "b"}
    [by_fuel] = [each for each in blocks if isinstance(each, Grid) and each.rows[0][0] == "Diesel"]
    assert "glm2" in by_fuel.header
    texts = [block.text for block in blocks if isinstance(block, Text | Finding)] + view.verdicts()
    assert not [a for a, b in itertools.permutations(texts, 2) if a.rstrip(".") in b]


def test_the_lead_in_the_first_answer_stands_in_a_table(gini):
    paired = gini("score", *MOTOR, "--pred", "gbm", "--pred", "glm1", "--ci", "--json").json
    keys = ("diff", "diff_ci_low", "diff_ci_high")
    diff, low, high = (f"{100 * paired['models'][1][key]:.1f}" for key in keys)
    page, _ = page_and_json(gini, *GLMS, "--pred", "gbm", "--baseline", "glm2")
    assert f"glm1{diff}{low} to {high}" in page.partition("Difference from gbm, in points")[2]
    assert "Difference from" not in page_and_json(gini, *GLMS, "--pred", "gbm")[0]


def test_numbered_grades_and_premiums_are_not_drawn_as_means(gini):
    loans = {"y": [0, 0, 0, 1, 0, 1, 1, 1] * 5, "grade": [1, 1, 1, 2, 2, 3, 3, 3] * 5}
    pl.DataFrame(loans).write_csv("loans")
    page, _ = page_and_json(gini, "loans", "--obs", "y", "--pred", "grade")
    assert "grade (predictions on another scale)" in page
    assert "predicted line" not in page

    pl.read_parquet(MOTOR[0]).with_columns(pl.col("glm1") * 2000).write_parquet("premiums")
    page, keys = page_and_json(gini, "premiums", *GLMS[1:])
    assert "This is left out, since glm1 is on another scale" in page
    assert "double_lift" in keys
    assert "disagree most" in page_and_json(gini, "premiums", *GLMS[1:], "--rebase")[0]


def test_markdown_has_a_title_only_if_one_is_given(gini):
    flags = ["report", *MOTOR, "--pred", "gbm", "--format", "markdown"]
    assert gini(*flags, "--title", "PD *2025*").out.startswith("# PD \\*2025\\*\n\n")
    assert not gini(*flags).out.startswith("#")


def test_a_long_name_breaks_between_its_parts(gini, monkeypatch):
    name = "challenger_xgboost_tuned_on_all_years_2025"
    pl.read_parquet(MOTOR[0]).rename({"glm2": name}).write_parquet("data")
    flags = ["data", *MOTOR[1:], "--pred", "glm1", "--pred", name]
    gini("report", *flags, "--output", "r.html")
    assert name.replace("_", "_<wbr>") in Path("r.html").read_text("utf-8")
    monkeypatch.setenv("COLUMNS", "80")
    words = gini("score", *flags, "--ci").out.split()
    pieces = [word for word in words if "_" in word or word == "2025"]
    assert len(pieces) > 1
    assert "".join(pieces) == name
    assert all(piece.endswith("_") for piece in pieces[:-1])


def sha256(content):
    return hashlib.sha256(content).hexdigest()


def test_each_local_input_has_its_size_and_checksum(gini):
    contents = {"a.csv": b"id,y\n1,0\n2,1\n3,1\n", "b.csv": b"id,p\n1,0.2\n2,0.7\n3,0.6\n"}
    for name, content in contents.items():
        Path(name).write_bytes(content)
    page, keys = page_and_json(
        gini, "a.csv", "--join", "b.csv", "--on", "id", "--obs", "y", "--pred", "p"
    )
    assert keys["files"] == [
        {"path": name, "size": len(content), "sha256": sha256(content)}
        for name, content in contents.items()
    ]
    assert f"a.csv17{sha256(contents['a.csv'])}" in page


def test_many_files_share_one_checksum_on_the_page_and_a_frame_has_none(tmp_path):
    contents = [f"y,p\n0,0.{day}\n1,0.{day + 1}\n".encode() for day in range(10, 31)]
    for day, content in enumerate(contents):
        (tmp_path / f"{day}.csv").write_bytes(content)
    *_, together, _note, each = present(gini_cli.report(tmp_path, obs="y", preds="p")).blocks()
    lines = b"".join(sorted(sha256(content).encode() + b"\n" for content in contents))
    assert together.rows == [["All 21 files", str(21 * 18), sha256(lines)]]
    assert (len(each.rows), each.is_detail) == (21, True)
    assert gini_cli.report({"y": [0, 1], "p": [1, 2]}, obs="y", preds="p").files == ()


def test_a_delta_table_is_all_its_files(tmp_path):
    pl.DataFrame({"y": [0, 1], "p": [0.1, 0.2]}).write_delta(tmp_path / "table")
    files = gini_cli.report(tmp_path / "table", obs="y", preds="p").files
    assert {Path(file.path).suffix for file in files} == {".json", ".parquet"}
    assert all(file.sha256 == sha256(Path(file.path).read_bytes()) for file in files)
