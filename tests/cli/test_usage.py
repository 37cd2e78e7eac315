import json
from pathlib import Path

import pytest

import gini_cli
from tests.support import GLMS, MOTOR


def test_version(gini):
    assert gini("--version").out == f"gini {gini_cli.__version__}\n"


def test_no_arguments_show_help_but_do_not_pass(gini):
    outcome = gini()
    assert (outcome.status, "Usage" in outcome.out) == (2, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["score", MOTOR[0]], "--obs"),
        (["score", *MOTOR], "--pred"),
        (["score", *GLMS, "--tise"], "--ties"),
        (["score", *GLMS, "--json", "--format", "csv"], "disagree"),
        (["score", *GLMS, "--where", "Area"], "COLUMN=VALUE"),
        (["score", *GLMS, "--where", "Area==A"], "COLUMN=VALUE"),
        (["score", *GLMS, "--join", MOTOR[0]], "--on"),
        (["score", *GLMS, "--on", "Area"], "--model-from"),
        (["score", *GLMS, "--sheet", "Data"], "needs a workbook"),
        (["score", *GLMS, "--delta-version", "1"], "Delta table"),
        (["score", *GLMS, "--by", "Year:decade"], "needs a period"),
        (["score", *GLMS, "--by", "Year:3,2"], "rising numbers"),
        (["score", *GLMS, "--max-memory", "lots"], "not a size"),
        (["score", *GLMS, "--order", "A,A"], "repeated grade"),
        (["score", *GLMS, "--encoding", "klingon"], "not a known text encoding"),
        (["score", *GLMS, "--output", "absent/result.json"], "Create the folder"),
        (["score", *GLMS, "--output", "result.png"], "no suffix that this command writes"),
        (["score", *GLMS, "--output", "."], "is a folder"),
        (["score", "--obs", "y"], "DATA"),
        (["scor", *GLMS], "'score'"),
        (["score", *GLMS, "--format", "xml"], "'junit'"),
        (["score", *GLMS, "--missing", "skip"], "'drop'"),
        (["score", *GLMS, "--cap", "much"], "--cap 'much'"),
        (["lift", *GLMS, "--bins", "2.5"], "--bins '2.5'"),
        (["curve", *GLMS, "--points", "1"], "4 or more"),
        (["lift", *GLMS, "--bins", "-1"], "out of range"),
    ],
)
def test_bad_usage(gini, arguments, message):
    assert message in gini(*arguments).error


def test_anything_unexpected_exits_with_3(gini, monkeypatch):
    monkeypatch.setattr("gini_cli.engines.open_engine", lambda *_: 1 / 0)
    outcome = gini("score", *GLMS)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (3, "", 1)


def test_output_takes_its_format_from_the_suffix_and_still_shows_the_table(gini):
    assert gini("score", *GLMS, "--output", "result.json").out == gini("score", *GLMS).out
    assert json.loads(Path("result.json").read_text())["rows"] == 20_000
    gini("score", *GLMS, "--output", "result.json", "--format", "csv")
    assert Path("result.json").read_text().startswith("name,rank,")


@pytest.mark.parametrize("output", ["data.csv", "link.csv"])
def test_output_never_overwrites_an_input(score_file, output):
    Path("link.csv").symlink_to("data.csv")
    content = "y,w,p\n0,1,1\n1,1,2\n"
    assert "overwrite an input" in score_file(content, "--output", output).error
    assert Path("data.csv").read_text() == content


def test_a_failed_run_leaves_the_old_output(score_file):
    Path("result.json").write_text("old")
    assert "constant" in score_file("y,w,p\n1,1,1\n", "--output", "result.json").error
    assert Path("result.json").read_text() == "old"
