"""SAS, Stata and SPSS files, from pyreadstat and pandas."""

import json
import struct
import sys
from datetime import date, datetime
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

from gini_cli.read import statistical
from tests.doubts import stop_of
from tests.read.sas_writer import write_sas7bdat
from tests.read.small_table import COLUMNS, FRAME, P, W, Y, assert_read

TABLE = FRAME.to_pandas()


def write_dta_110(table, path):
    """Writes doubles in the layout that is the default of R's foreign::write.dta."""
    rows, count = table.shape
    parts = [b"\x6e\x02\x01\x00", struct.pack("<hi81s18x", count, rows, b"Written by R.")]
    names = [name.encode() for name in table]
    parts += [b"d" * count, *(struct.pack("33s", name) for name in names), bytes(2 * count + 2)]
    parts += [struct.pack("12s", b"%9.0g") * count, bytes(33 * count)]  # formats, and value labels
    parts += [*(struct.pack("81s", name) for name in names), bytes(5)]
    Path(path).write_bytes(b"".join(parts) + table.to_numpy("<f8").tobytes())
    assert pd.read_stata(path).equals(table)


WRITERS = {
    "sas7bdat": lambda table, path: write_sas7bdat(path, table.to_dict("list")),
    "xpt 5": lambda *given: pyreadstat.write_xport(*given, file_format_version=5),
    "xpt 8": pyreadstat.write_xport,
    "dta": pyreadstat.write_dta,
    "old dta": lambda table, path: table.to_stata(path, write_index=False, version=114),
    "dta of R": write_dta_110,
    "sav": pyreadstat.write_sav,
    "packed sav": lambda *given: pyreadstat.write_sav(*given, row_compress=True),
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
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    assert "'.[sas]'" in gini("score", "data", *COLUMNS).error


@pytest.mark.parametrize("kind", WRITERS)
@pytest.mark.parametrize("batch_rows", [3, 4])
def test_batches_lose_and_repeat_no_row(gini, monkeypatch, kind, batch_rows):
    monkeypatch.setattr(statistical, "_LARGEST_BATCH", 150 * batch_rows)
    WRITERS[kind](TABLE, "data")
    assert_read(gini("score", "data", *COLUMNS))


@pytest.mark.parametrize("batch_bytes", [600, 10**6])
def test_deleted_sas_rows_are_left_out(gini, monkeypatch, batch_bytes):
    monkeypatch.setattr(statistical, "_LARGEST_BATCH", batch_bytes)
    # The deleted rows fill more than a page, and lie before, between and after the live ones.
    live = [1, 2, 9, 170, 171, 398]
    columns = {name: [9.0] * 400 for name in "ywp"}
    for row, y, w, p in zip(live, Y, W, P, strict=True):
        columns["y"][row], columns["w"][row], columns["p"][row] = y, w, p
    write_sas7bdat("data", columns, deleted=set(range(400)) - set(live))
    assert_read(gini("score", "data", *COLUMNS))


DAYS = (date(2024, 3, 9) - date(1960, 1, 1)).days
SECONDS = DAYS * 86_400 + 3600.5
SPSS_SECONDS = (datetime(2024, 3, 9, 1) - datetime(1582, 10, 14)).total_seconds()
SAS_DATES = [
    ("DATE9. MONYY7. YYQ6. YYMMN6. E8601DA10. NLDATE20. EURDFDE9. DOWNAME.", DAYS, "2024-03-09"),
    ("DATETIME20. DTDATE9. E8601DN10. NLDATM30. MDYAMPM.", SECONDS, "2024-03-09 01:00:00.5"),
    ("TIME8.", 3600, "01:00:00"),
    ("TIME9.", 129_600, "129600"),
    ("BEST12. YEARS. DATEGRP.", 7, "7"),  # the last two are a user's own
    ("DATE11.", 2e9, "2000000000"),
]
STATA_DATES = [
    ("%td %d %-td %tdCCYY-NN-DD %dD_m_Y", DAYS, "2024-03-09"),
    ("%tw", 64 * 52 + 51, "2024-12-23"),
    ("%tm %-tm %tmMon_CCYY", 64 * 12 + 2, "2024-03-01"),
    ("%tmCCYY", -1, "1959-12-01"),
    ("%tq", 64 * 4 + 3, "2024-10-01"),
    ("%th", 64 * 2 + 1, "2024-07-01"),
    ("%ty", 2024, "2024-01-01"),
    ("%tc %tcCCYY-NN-DD_HH:MM %tcHH:MM", 1000 * SECONDS, "2024-03-09 01:00:00.5"),
    ("%tC", 1000 * (SECONDS + 27), "2024-03-09 01:00:00.5"),
    ("%tcHH:MM:SS", 3_600_000, "01:00:00"),
    ("%tg %tbsimple %9.0g", 7, "7"),
]
SPSS_DATES = [
    ("DATE11 ADATE10 EDATE10 JDATE7 SDATE10 QYR8 MOYR8 WKYR10", SPSS_SECONDS, "2024-03-09"),
    ("DATETIME20 YMDHMS20", SPSS_SECONDS + 0.123, "2024-03-09 01:00:00.123"),
    ("MONTH3 WKDAY3", 7, "7"),
]


def write_sas(table, path, variable_format):
    write_sas7bdat(path, table.to_dict("list"), variable_format)


@pytest.mark.parametrize(
    ("write", "cases"),
    [
        (write_sas, SAS_DATES),
        (pyreadstat.write_xport, SAS_DATES),
        (pyreadstat.write_dta, STATA_DATES),
        (pyreadstat.write_sav, SPSS_DATES),
    ],
)
def test_date_formats(gini, write, cases):
    columns, formats, expected, flags = {"y": [0, 1, 1], "p": [1, 2, 3]}, {}, {}, []
    for names, stored, key in cases:
        for display_format in names.split():
            name = f"c{len(formats)}"
            columns[name] = [stored, stored, float("nan")]
            formats[name] = display_format
            expected[name] = key
            flags += ["--by", name]
    write(pd.DataFrame(columns), "data", variable_format=formats)
    result = gini("score", "data", "--obs", "y", "--pred", "p", *flags, "--json").json
    assert [segment["by"] for segment in result["segments"]] == [expected, dict.fromkeys(expected)]


def test_stata_months_in_segments_filters_and_joins(gini):
    table = pd.DataFrame({"month": [767, 768, 769, 770], "y": [0, 0, 1, 1]})
    pyreadstat.write_dta(table, "data", variable_format={"month": "%tm"})
    Path("p.csv").write_text("month,p\n2024-03-01,3\n2024-02-01,2\n2024-01-01,1\n2023-12-01,4\n")
    flags = ["--obs", "y", "--pred", "p", "--join", "p.csv", "--on", "month", "--json"]
    outcome = gini("score", "data", *flags, "--where", "month>=2024-01-01", "--by", "month:month")
    months = [segment["by"]["month:month"] for segment in outcome.json["segments"]]
    assert (months, outcome.gini) == (["2024-01", "2024-02", "2024-03"], 1)


@pytest.mark.parametrize("kind", ["xpt 8", "dta", "sav"])
def test_text_in_another_encoding(gini, kind):
    WRITERS[kind](TABLE.assign(town=["Köln"] * 3 + ["P?erov"] * 3), "data")
    Path("data").write_bytes(
        Path("data").read_bytes().replace(b"P?erov", "Přerov".encode("cp1250"))
    )
    for flags, town in (([], "Pøerov"), (["--encoding", "cp1250"], "Přerov")):
        outcome = gini("score", "data", *COLUMNS, "--by", "town", *flags)
        assert_read(outcome)
        assert [segment["by"]["town"] for segment in outcome.json["segments"]] == ["Köln", town]


def test_a_total_is_found_by_its_label_in_an_unused_column(gini):
    table = pd.DataFrame({"id": [*"abc", "Total"], "y": [1, 2, 4, 7], "p": [1, 3, 5, 9]})
    pyreadstat.write_dta(table, "data")
    flags = ["--obs", "y", "--pred", "p", "--drop-totals", "--json"]
    assert gini("score", "data", *flags).json["rows"] == 3


def write_regions(path, labels, write=pyreadstat.write_dta, sign=1):
    """Writes regions 1 to 3. The prediction ranks well, or in region 1 as `sign` says."""
    rows = []
    for region in (1, 2, 3):
        for step in range(60):
            is_bad = (step >= 30) != (step % 10 == 0)
            rows.append((region, int(is_bad), step * sign if region == 1 else step))
    table = pd.DataFrame(rows, columns=["region", "y", "p"])
    write(table, path, variable_value_labels={"region": labels})


BY_REGION = ["--obs", "y", "--pred", "p", "--by", "region"]


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_people_see_labels_and_programs_get_codes(gini, write):
    write_regions("data", {1: "South", 2: "North"}, write)
    lines = gini("score", "data", *BY_REGION).out.splitlines()
    assert [line.split()[0] for line in lines[-3:]] == ["South", "North", "3"]
    first, _, last = gini("score", "data", *BY_REGION, "--json").json["segments"]
    assert (first["by"], first["by_labels"]) == ({"region": "1"}, {"region": "South"})
    assert "by_labels" not in last
    records = gini("score", "data", *BY_REGION, "--format", "csv").out
    assert "segment,1," in records
    assert "South" not in records


def test_bands_get_no_labels_and_a_shared_label_shows_its_codes(gini):
    write_regions("data", {0: "None", 1: "Other", 2: "Other"})
    assert "Other (2)" in gini("score", "data", *BY_REGION).out
    assert "by_labels" not in gini("score", "data", *BY_REGION[:-1], "region:2", "--json").out


@pytest.mark.parametrize(("second", "is_recoded"), [("North", True), ("Sud", False)])
def test_a_label_with_another_code_in_another_file(gini, second, is_recoded):
    write_regions("old", {1: "South", 2: "North"})
    write_regions("new", {1: second}, sign=-1)
    both = ["score", "old", "new", "--allow", "stacked-models"]
    stacked = gini(*both, *BY_REGION, "--json").json
    assert ("key-spelling" in stacked["warning_codes"]) == is_recoded
    assert "by_labels" not in stacked["segments"][0]
    if is_recoded:
        assert stop_of(gini(*both, *BY_REGION, "--where", "region=North")) == "key-spelling"

    for name in ("old", "new"):
        gini("score", name, *BY_REGION, "--ci", "--output", f"{name}.json")
    drift = ["drift", "old.json", "new.json", "--segments", "--allow", "scored-differently"]
    outcome = gini(*drift)
    assert f"% in {second}, " in outcome.out + outcome.err
    result = json.loads(gini(*drift, "--json").out)
    assert ("scored-differently" in result["allowed"]) == is_recoded
    assert result["segments"][0]["by_labels"] == {"region": second}


def test_a_repeated_name_is_refused_only_if_it_is_used(gini):
    WRITERS["xpt 5"](TABLE.assign(nameA="a", nameB="b", nameC=P), "data")
    content = Path("data").read_bytes()
    Path("data").write_bytes(content.replace(b"nameB", b"nameA").replace(b"nameC", b"nameA"))
    assert "'nameA'" in gini("score", "data", *COLUMNS, "--by", "nameA").error
    assert_read(gini("score", "data", *COLUMNS))


BY_PERIOD = ["--obs", "y", "--pred", "p", "--period", "region", "--fail-on-drop"]


@pytest.mark.parametrize(
    ("labels", "is_in_doubt"),
    [
        ("oot test train", True),
        ("Feb Jan Mar", True),
        ("train test oot", False),
        ("south north east", False),
    ],
)
def test_periods_go_by_their_codes(gini, labels, is_in_doubt):
    by_code = dict(enumerate(labels.split(), 1))
    write_regions("data", by_code)
    result = gini("trend", "data", *BY_PERIOD, "--allow", "period-order", "--json").json
    assert [period["period"] for period in result["periods"]] == ["1", "2", "3"]
    assert list(result["period_labels"].items()) == list(zip("123", labels.split(), strict=True))
    assert ("period-order" in result["allowed"]) == is_in_doubt


@pytest.mark.parametrize(("reference", "current"), [("Train", "oot"), ("3", "1")])
def test_periods_are_named_and_shown_by_their_labels(gini, reference, current):
    write_regions("data", {1: "oot", 2: "test", 3: "train"}, sign=-1)
    flags = [*BY_PERIOD, "--reference", reference, "--current", current, "--strict"]
    outcome = gini("trend", "data", *flags)
    assert "against train" in outcome.out
    assert "in oot, 160.0 points below its score in train" in outcome.err


def test_a_report_names_its_period_by_the_label(gini):
    write_regions("data", {1: "train", 2: "test", 3: "oot"})
    gini("report", "data", *BY_PERIOD, "--current", "test", "--output", "report.html")
    assert "60 rows in test" in Path("report.html").read_text()
