"""Delta tables come from their real writer. Hudi's and Iceberg's layouts are made by hand."""

import json
import shutil
import sys
from pathlib import Path

import polars as pl
import pytest
from deltalake import DeltaTable, write_deltalake

from tests.read.small_table import COLUMNS, FRAME, assert_read


@pytest.fixture(params=["commits", "checkpoint"])
def delta(request, gini):
    """2024 was only appended to, and 2025 has lost a row."""
    for year, rows in ((2024, FRAME[:3]), (2024, FRAME[3:]), (2025, FRAME)):
        part = rows.with_columns(year=year).to_arrow()
        write_deltalake("t", part, mode="append", partition_by=["year"])
    DeltaTable("t").delete("year = 2025 and y = 1")
    if request.param == "checkpoint":
        DeltaTable("t").create_checkpoint()
        for commit in Path("t/_delta_log").glob("*.json"):
            commit.unlink()


@pytest.mark.usefixtures("delta")
def test_delta(gini):
    for chosen in ("t/*", "t/**/*.parquet", "t/year=2025", *Path("t").glob("*")):
        outcome = gini("score", chosen, *COLUMNS)
        if str(chosen) == "t/year=2024":
            assert_read(outcome)
            assert outcome.err == ""
        elif "_delta_log" not in str(chosen):
            assert "Delta Lake table has deleted" in outcome.error
    assert "has deleted" in gini("score", *Path("t").glob("*"), *COLUMNS).error


@pytest.mark.usefixtures("delta")
def test_a_log_that_cannot_be_read_is_a_doubt(gini):
    Path("t/_delta_log", f"{9:020}.json").write_text("{}")  # some commits are missing
    assert "--allow deleted-rows" in gini("score", "t/year=2024", *COLUMNS).error
    assert_read(gini("score", "t/year=2024", *COLUMNS, "--allow", "deleted-rows"))
    shutil.rmtree("t/_delta_log")
    assert gini("score", "t/year=2024", *COLUMNS).err == ""


def lay_out(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, pl.DataFrame):
            content.write_parquet(name)
        else:
            Path(name).write_text(json.dumps(content))


def verdict(outcome):
    if not outcome.status:
        assert outcome.err == ""
        return "clean"
    if "--allow deleted-rows" in outcome.error:
        return "doubted"
    assert "has deleted or replaced" in outcome.error
    return "refused"


def test_a_folder_called_metadata_does_not_stop_a_csv(gini):
    lay_out({"metadata/run.metadata.json": {"model": "glm"}})
    FRAME.write_csv("a.csv")
    assert verdict(gini("score", "a.csv", *COLUMNS)) == "clean"


def test_a_deletion_vector(gini):
    add = {"path": "a%20b.parquet", "deletionVector": {"storageType": "u"}}
    lay_out({"t/a b.parquet": FRAME, f"t/_delta_log/{0:020}.json": {"add": {"path": add["path"]}}})
    assert verdict(gini("score", "t/*", *COLUMNS)) == "clean"
    lay_out({f"t/_delta_log/{1:020}.json": {"add": add}})
    assert verdict(gini("score", "t/*", *COLUMNS)) == "refused"


@pytest.mark.parametrize(
    ("more", "expected"),
    [
        ({}, "clean"),
        ({"t/p/g1_0-0-1_200.parquet": FRAME, "t/.hoodie/200.commit": {}}, "refused"),
        ({"t/p/.g1_100.log.1_0-0-1": {}}, "refused"),
        ({"t/.hoodie/200.replacecommit": {}}, "doubted"),
    ],
)
def test_hudi(gini, more, expected):
    lay_out({"t/p/g1_0-0-0_100.parquet": FRAME, "t/.hoodie/100.commit": {}} | more)
    assert verdict(gini("score", "t/p", *COLUMNS)) == expected


@pytest.mark.parametrize(
    ("operation", "current", "pattern", "expected"),
    [
        ("append", 2, "*", "clean"),
        ("overwrite", 1, "*", "refused"),
        ("overwrite", 1, "a*", "doubted"),
    ],
)
def test_iceberg(gini, operation, current, pattern, expected):
    first = {"snapshot-id": 1, "summary": {"operation": "append", "total-data-files": "1"}}
    summary = {"operation": operation, "total-data-files": str(current)}
    snapshots = [first, {"snapshot-id": 2, "parent-snapshot-id": 1, "summary": summary}]
    metadata = {"last-updated-ms": 1, "current-snapshot-id": 2, "snapshots": snapshots}
    lay_out({"t/data/a.parquet": FRAME, "t/data/b.parquet": FRAME})
    lay_out({"t/metadata/v2.metadata.json": metadata})
    assert verdict(gini("score", f"t/data/{pattern}", *COLUMNS)) == expected
    assert "Iceberg" in gini("score", "t", *COLUMNS).error


@pytest.mark.usefixtures("delta")
def test_the_table_itself_is_read_in_its_current_version(gini, monkeypatch):
    result = gini("score", "t", *COLUMNS, "--by", "year").json
    assert [segment["rows"] for segment in result["segments"]] == [6, 5]
    assert result["delta_version"] == 3
    assert_read(gini("score", "t", *COLUMNS, "--where", "year=2024"))
    assert "Its latest is 3" in gini("score", "t", *COLUMNS, "--delta-version", 4).error
    monkeypatch.setitem(sys.modules, "deltalake", None)
    assert "'.[delta]'" in gini("score", "t", *COLUMNS).error


def test_an_earlier_version(gini):
    write_deltalake("t", FRAME.to_arrow())
    write_deltalake("t", FRAME[:2].to_arrow(), mode="overwrite")
    outcome = gini("score", "t", *COLUMNS, "--delta-version", 0)
    assert_read(outcome)
    assert outcome.json["delta_version"] == 0
