"""Parquet and Arrow files that Polars cannot read, whether they are sound or damaged."""

import itertools
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import duckdb
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.read.small_table import COLUMNS, FRAME, P, assert_read
from tests.support import PROGRAM, ROOT, near

CASES = ROOT / "tests/fixtures/cases"
TABLE = FRAME.to_arrow()
ODD = {
    "offset zone": pa.array([0] * 6, pa.timestamp("ms", "+05:30")),
    "list view": pa.array([[1]] * 6, pa.list_view(pa.int8())),
    "wide decimal": pa.array([Decimal(1)] * 6, pa.decimal256(50, 2)),
    "interval": pa.array([(1, 2, 3)] * 6, pa.month_day_nano_interval()),
    "run ends": pa.RunEndEncodedArray.from_arrays([6], ["a"]),
}


def write_ipc(table, path, opener=pa.ipc.new_file):
    with opener(path, table.schema) as writer:
        writer.write_table(table)


WRITERS = {
    "Parquet": pq.write_table,
    "Arrow": write_ipc,
    "stream": lambda table, path: write_ipc(table, path, pa.ipc.new_stream),
}
KINDS = list(itertools.product(WRITERS, ODD))
KINDS.remove(("Parquet", "interval"))  # PyArrow does not write these two types to Parquet
KINDS.remove(("Parquet", "run ends"))
NEEDS_PYARROW = "in which a column has an unusual type or a repeated name"


def assert_read_or_extra_named(gini, monkeypatch):
    """With PyArrow the file is read. Without it the file is read too, or the extra is named."""
    assert_read(gini("score", "data", *COLUMNS))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    outcome = gini("score", "data", *COLUMNS)
    if outcome.status:
        assert NEEDS_PYARROW in outcome.error
        assert "'.[arrow]'" in outcome.error
    else:  # this release of Polars copes
        assert_read(outcome)


@pytest.mark.parametrize("writer", WRITERS)
def test_an_ordinary_file_needs_no_pyarrow(gini, monkeypatch, writer):
    WRITERS[writer](TABLE, "data")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert_read(gini("score", "data", *COLUMNS))


def test_an_unused_first_column_that_polars_cannot_decode_needs_no_pyarrow(gini, monkeypatch):
    write_ipc(TABLE.add_column(0, "odd", ODD["wide decimal"]), "data")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert_read(gini("score", "data", *COLUMNS))


@pytest.mark.parametrize(("writer", "kind"), KINDS)
def test_an_unused_column_of_any_type(gini, monkeypatch, writer, kind):
    try:
        WRITERS[writer](TABLE.add_column(0, "odd", ODD[kind]), "data")
    except pa.ArrowNotImplementedError:
        pytest.skip("this release of PyArrow cannot write such a file")
    assert_read_or_extra_named(gini, monkeypatch)


@pytest.mark.parametrize("value", ["interval 1 day", "1::variant", "'POINT(1 2)'::geometry"])
def test_an_unused_column_from_duckdb(gini, monkeypatch, value):
    FRAME.write_parquet("plain")
    duckdb.sql(
        f"copy (select {value} as odd, * from read_parquet('plain')) to 'data' (format parquet)"
    )
    assert_read_or_extra_named(gini, monkeypatch)


@pytest.mark.parametrize("writer", WRITERS)
def test_a_name_that_occurs_twice(gini, monkeypatch, writer):
    WRITERS[writer](TABLE.append_column("p", pa.array(P[::-1])), "data")
    assert "they differ" in gini("score", "data", *COLUMNS).error
    twice = TABLE.append_column("p", TABLE["p"]).add_column(0, "a", TABLE["y"])
    WRITERS[writer](twice, "data")
    assert_read_or_extra_named(gini, monkeypatch)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("values", [pa.array(P), pa.array(list("abcabc")).dictionary_encode()])
def test_an_unused_name_that_occurs_twice_shifts_no_column(gini, monkeypatch, writer, values):
    WRITERS[writer](TABLE.add_column(0, "a", values).add_column(0, "a", values), "data")
    assert_read_or_extra_named(gini, monkeypatch)


@pytest.mark.parametrize("writer", WRITERS)
def test_without_pyarrow_neither_of_two_namesakes_is_scored(gini, monkeypatch, writer):
    WRITERS[writer](TABLE.append_column("p", pa.array(P[::-1])), "data")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert NEEDS_PYARROW in gini("score", "data", *COLUMNS).error


def test_an_encoding_that_polars_lacks(gini, monkeypatch):
    arguments = ["score", CASES / "byte-stream-split-decimal.parquet", "--obs", "y", "--pred", "p"]
    assert gini(*arguments, "--json").gini == near(5 / 7)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "column 'p'" in gini(*arguments).error


def test_a_zone_that_is_an_offset_can_be_a_key(gini):
    pq.write_table(TABLE.append_column("t", ODD["offset zone"]), "data")
    [segment] = gini("score", "data", *COLUMNS, "--by", "t").json["segments"]
    assert segment["by"] == {"t": "1970-01-01 05:30:00"}


def test_a_pandas_period_is_a_key(gini):
    path = CASES / "pandas-period-segment.parquet"
    result = gini("score", path, "--obs", "y", "--pred", "p", "--by", "month", "--json").json
    found = {each["by"]["month"]: each["models"][0]["gini"] for each in result["segments"]}
    assert found == {"2024-01": 0, "2024-02": 1}


def test_damage_is_still_called_corrupt(gini):
    pq.write_table(TABLE.append_column("t", ODD["offset zone"]), "whole", write_page_checksum=True)
    content = Path("whole").read_bytes()
    for damaged in (content[:-30], content[:4] + bytes(60) + content[64:]):
        Path("data").write_bytes(damaged)
        assert "corrupt" in gini("score", "data", *COLUMNS).error


@pytest.mark.parametrize("writer", WRITERS)
def test_damage_does_not_ask_for_pyarrow(gini, monkeypatch, writer):
    WRITERS[writer](TABLE, "whole")
    content = Path("whole").read_bytes()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    for damaged in (content[:-30], content[:-400] + b"\xff" * 380 + content[-20:]):
        Path("data").write_bytes(damaged)
        assert "corrupt or cut short" in gini("score", "data", *COLUMNS).error


def test_no_backtrace_reaches_the_user_of_the_command():
    command = [*PROGRAM, "score", CASES / "unused-interval.parquet", "--obs", "y", "--pred", "p"]
    done = subprocess.run(command, capture_output=True)
    assert (done.returncode, done.stderr) == (0, b"")
