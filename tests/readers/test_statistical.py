"""SAS, Stata and SPSS files, from pyreadstat and pandas."""

import sys
from datetime import date
from pathlib import Path

import pyreadstat
import pytest

from tests.readers.small_table import COLUMNS, FRAME, assert_read

TABLE = FRAME.to_pandas()
WRITERS = {
    "xpt 5": lambda *given: pyreadstat.write_xport(*given, file_format_version=5),
    "xpt 8": pyreadstat.write_xport,
    "dta": pyreadstat.write_dta,
    "old dta": lambda table, path: table.to_stata(path, write_index=False, version=114),
    "sav": pyreadstat.write_sav,
    "zsav": lambda *given: pyreadstat.write_sav(*given, compress=True),
}


@pytest.mark.parametrize("kind", WRITERS)
def test_read_by_content_and_refused_when_cut(gini, kind):
    WRITERS[kind](TABLE, "data")
    assert_read(gini("score", "data", *COLUMNS))
    content = Path("data").read_bytes()
    for lost in (30, 80):
        Path("data").write_bytes(content[:-lost])
        assert "cut short" in gini("score", "data", *COLUMNS).error


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_value_labels(gini, write):
    labels = {"bad": {1: "Good", 2: "Bad"}, "part": {1: "train", 2: "test"}}
    table = TABLE.assign(bad=[1, 2, 1, 1, 2, 2], part=[2, 2, 2, 2, 2, 1])
    write(table, "data", variable_value_labels=labels)
    for label, part in (("Bad", "test"), ("2", "2")):
        flags = ["--obs", "bad", "--positive", label, "--where", f"part={part}", "--pred", "p"]
        assert gini("score", "data", *flags, "--json").gini == 1
    Path("more.csv").write_text("bad,part,p\nBad,test,0.9\nGood,train,0.1\n")
    result = gini("score", "data", "more.csv", *flags, "--json").json
    assert (result["rows"], result["events"]) == (6, 3)


def test_special_missing_values_and_dates(gini):
    table = TABLE.assign(day=[date(2024, 1 + row // 3, 9) for row in range(6)])
    table.loc[6] = [1, 1, 99, date(2024, 1, 1)]
    pyreadstat.write_sav(table, "spss", missing_ranges={"p": [99]})
    table["p"] = [*table["p"][:6], "a"]
    pyreadstat.write_dta(table, "stata", missing_user_values={"p": ["a"]})
    for name in ("spss", "stata"):
        assert "missing value in 1 row, first at row 7" in gini("score", name, *COLUMNS).error
        outcome = gini("score", name, *COLUMNS, "--missing", "drop", "--by", "day:month")
        assert_read(outcome)
        months = [segment["by"]["day:month"] for segment in outcome.json["segments"]]
        assert months == ["2024-01", "2024-02"]


def test_the_extra_is_named(gini, monkeypatch):
    pyreadstat.write_sav(TABLE, "data")
    monkeypatch.setitem(sys.modules, "polars_readstat", None)
    assert "'.[sas]'" in gini("score", "data", *COLUMNS).error
