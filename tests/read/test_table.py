"""A table cannot be changed, and a scan gives what it finds as its result."""

import dataclasses

import polars as pl
import pytest

from gini_cli.read.frames import as_table
from gini_cli.read.table import ROW, ColumnRequest, scan

LOANS = {"y": [0, 1, 1], "p": [0.1, 0.7, 0.4]}


@pytest.fixture(params=[dict, pl.DataFrame, pl.LazyFrame])
def table(request):
    return as_table(request.param(LOANS), "the loans")


def test_neither_a_table_nor_its_scan_can_be_changed(table):
    scanned = scan(table, ColumnRequest({"obs": 0}))
    for each in (table, scanned):
        for name in [*vars(each), "anything_new"]:
            with pytest.raises(dataclasses.FrozenInstanceError):
                setattr(each, name, None)
    for collection in (table.names, table.part_columns, scanned.scanned, scanned.notices):
        with pytest.raises(TypeError):
            collection[0] = None


def test_two_scans_of_a_table_leave_it_and_each_other_alone(table):
    before = dict(vars(table))
    first = scan(table, ColumnRequest({"obs": 0}, numeric=["obs"]))
    second = scan(table, ColumnRequest({"pred": 1}))
    assert vars(table) == before
    assert (first.rows, first.scanned, second.scanned) == (3, {"obs": 0}, {"pred": 1})
    assert first.frame.collect().to_dict(as_series=False) == {ROW: [1, 2, 3], "obs": LOANS["y"]}
    assert second.frame.collect()["pred"].to_list() == LOANS["p"]
