"""One value is one key, and two codes are two."""

import unicodedata
from decimal import Decimal
from pathlib import Path

import polars as pl
import pytest

import gini_cli
from tests.advice import advised
from tests.support import scored

COLUMNS = ("--obs", "y", "--pred", "p", "--json")
FORMS = [unicodedata.normalize(form, "Zürich") for form in ("NFC", "NFD")]


@pytest.mark.parametrize("typed", FORMS)
def test_either_unicode_form(typed):
    columns = {"y": [0, 1, 0, 1], "p": [1, 2, 1, 2], "k": [*FORMS, "Bern", "Bern"]}
    assert scored(columns, where={"k": typed}).rows == 2
    assert [s.by["k"] for s in scored(columns, by=["k"]).segments] == ["Bern", FORMS[0]]
    assert scored(columns | {"y": columns["k"]}, positive=typed).events == 2
    graded = scored(columns | {"p": columns["k"]}, order=["Bern", typed])
    assert graded.models[0].distinct == scored(columns, cluster="k").clusters == 2


@pytest.mark.parametrize(
    ("stored", "text", "typed", "key"),
    [
        (7.5, "7.50", "7.500", "7.5"),
        (Decimal("7.50"), "7.5", "+7.5", "7.5"),
        (-0.0, "-0", "0.0", "0"),
        (7, "007", "7.0", "7"),
        (1e-7, "0.0000001", "1E-07", "1e-7"),
        (2**63 - 1, f"{2**63 - 1}.0", str(2**63 - 1), str(2**63 - 1)),
        (True, "TRUE", "1", "true"),
        (False, "0", "False", "false"),
    ],
)
def test_a_typed_part_says_what_the_text_means(gini, stored, text, typed, key):
    pl.DataFrame({"y": [0], "p": [1], "k": [stored]}).write_parquet("a")
    Path("b").write_text(f"y,p,k\n1,2,{text}\n")
    assert gini("score", "a", "b", *COLUMNS, "--where", f"k={typed}").json["rows"] == 2
    [segment] = gini("score", "a", "b", *COLUMNS, "--by", "k").json["segments"]
    assert segment["by"] == {"k": key}


def test_codes_in_text_stay_apart():
    result = scored({"y": [0, 1] * 2, "p": [1, 2] * 2, "k": ["007", "7", "1.1", "1.10"]}, by=["k"])
    assert (len(result.segments), result.warnings) == (4, ())


def test_numeric_grades_in_another_spelling():
    assert scored({"y": [1, 0], "p": [1.5, 2.0]}, order=["2.0", "1.50"]).models[0].gini == 1


@pytest.mark.parametrize(
    "y", [["0", "1", "1.0", "0.0"], [False, True, True, False], [0, 1.0, 1, 0]]
)
@pytest.mark.parametrize("label", ["1", "1.0"])
def test_positive_one(y, label):
    result = scored({"y": pl.Series(y, strict=False), "p": [1, 2, 3, 1]}, positive=label)
    assert (result.models[0].gini, result.events, result.warnings) == (1, 2, ())


SPLITS = "y,w,p,r\n0,1,1,test\n1,1,2,test\n0,1,3,Test\n1,1,4,TEST\n0,1,5,train\n1,1,6,train\n"


def test_letter_case_in_segments_is_a_note(score_file):
    assert "key-spelling" in score_file(SPLITS, "--by", "r").json["warning_codes"]
    assert "--allow key-spelling" in score_file(SPLITS, "--by", "r", "--strict").error


@pytest.mark.parametrize(("test", "as_typed", "in_any_case"), [("r=test", 2, 4), ("r!=test", 4, 2)])
def test_letter_case_in_a_filter_stops(score_file, test, as_typed, in_any_case):
    error = score_file(SPLITS, "--where", test).error
    additions = [word for use in advised(error, "--where") for word in use]
    assert score_file(SPLITS, "--where", test, *additions).json["rows"] == in_any_case
    assert score_file(SPLITS, "--where", test, "--allow", "key-spelling").json["rows"] == as_typed


@pytest.mark.parametrize("flag", ["--fold", "--model-from"])
def test_letter_case_in_folds_and_models_stops(score_file, flag):
    text = "y,w,p,r\n0,1,1,a\n1,1,2,a\n0,1,3,A\n1,1,4,A\n"
    keys = ["--on", "row"] if flag == "--model-from" else []
    assert "key-spelling" in score_file(text, flag, "r", *keys).error


def test_letter_case_in_periods_stops():
    rows = {"y": [0, 1] * 3, "p": range(6), "t": ["2024Q1"] * 2 + ["2024Q2"] * 2 + ["2024q2"] * 2}
    with pytest.raises(gini_cli.GiniError, match="2024q2"):
        gini_cli.trend(rows, obs="y", preds="p", period="t")


def test_spellings_of_another_key_do_not_stop(score_file):
    assert score_file(SPLITS, "--where", "r=train", "--strict").json["rows"] == 2


def test_a_guessed_label_is_pointed_out(score_file):
    polish = "y;w;p;city\n0;1;1;Łódź\n1;1;2;Łódź\n".encode("cp1250")
    assert score_file(polish).err == ""  # no label is shown
    assert "[encoding-guessed]" in score_file(polish, "--by", "city").err
    assert "cp1250" in score_file(polish, "--where", "city=Łódź").error
    result = score_file(polish, "--by", "city", "--encoding", "cp1250").json
    assert (result["segments"][0]["by"], result["warnings"]) == ({"city": "Łódź"}, [])
    german = "y;w;p;city\n0;1;1;Gießen\n1;1;2;Köln\n".encode("cp1252")
    assert score_file(german, "--by", "city").err == ""
