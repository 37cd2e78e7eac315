"""A database is read as committed, wherever it lies, and a report's checksums cover its log."""

import contextlib
import gzip
import hashlib
import os
import sqlite3
import zipfile
from pathlib import Path

import pytest

from gini_cli.analysis import report
from gini_cli.read import queries
from tests.read.databases_with_logs import COMMITTED, FLAGS, WRITERS


def lay_out(files):
    for name, content in files.items():
        Path(name).write_bytes(content)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("packing", ["zip", "gzip"])
def test_a_packed_database_keeps_its_log(gini, tmp_path_factory, writer, packing):
    files = writer(tmp_path_factory.mktemp("live"))
    name = "a.db.gz"
    if packing == "gzip":
        lay_out({f"{name}.gz": gzip.compress(content) for name, content in files.items()})
    else:
        name = "a.zip"
        with zipfile.ZipFile(name, "w") as archive:
            for member, content in files.items():
                archive.writestr(f"in/{member}", content)
    run = gini("score", name, *FLAGS)
    assert (run.json["rows"], run.gini) == COMMITTED


def test_an_unfinished_transaction_in_place_stops_until_it_is_rolled_back(gini, tmp_path_factory):
    lay_out(WRITERS[1](tmp_path_factory.mktemp("live")))
    assert "unfinished transaction" in gini("score", "a.db", *FLAGS).error
    with contextlib.closing(sqlite3.connect("a.db")) as connection:
        connection.execute("select * from t")
    assert gini("score", "a.db", *FLAGS).gini == COMMITTED[1]


@pytest.mark.parametrize("writer", [WRITERS[0], WRITERS[2]])
def test_a_report_has_the_checksum_of_the_log(gini, tmp_path_factory, writer):
    files = writer(tmp_path_factory.mktemp("live"))
    lay_out(files)
    found = gini("report", "a.db", *FLAGS).json["files"]
    assert {each["path"]: each["sha256"] for each in found} == {
        name: hashlib.sha256(content).hexdigest() for name, content in files.items()
    }


@pytest.mark.parametrize("mode", ["delete", "wal"])
def test_a_writer_in_a_folder_that_gini_may_only_read(gini, monkeypatch, mode):
    with contextlib.closing(sqlite3.connect("a.db")) as connection:
        connection.executescript(f"pragma journal_mode = {mode}; create table t (y, p, filler)")
        rows = [(p % 2, p % 2, "x" * 1000) for p in range(200)]
        connection.executemany("insert into t values (?, ?, ?)", rows)
        connection.commit()
    os.utime("a.db", (0, 0))
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert gini("score", "a.db", *FLAGS).gini == 1
    add = queries.FetchedColumn.add

    def add_while_another_writes(self, *batch):
        with (
            contextlib.closing(sqlite3.connect("a.db", timeout=0)) as writer,
            contextlib.suppress(sqlite3.OperationalError),
        ):
            writer.executescript("update t set y = 1 - p")
        return add(self, *batch)

    monkeypatch.setattr(queries, "BATCH_VALUES", 150)
    monkeypatch.setattr(queries.FetchedColumn, "add", add_while_another_writes)
    run = gini("score", "a.db", *FLAGS)
    if mode == "wal":
        assert "a.db changed" in run.error
    else:
        assert run.gini == 1  # the lock has kept the writer out


@pytest.mark.parametrize("journal", ["none", "wal"])
def test_a_report_stops_if_its_file_changes(gini, monkeypatch, journal):
    with contextlib.closing(sqlite3.connect("a.db")) as writer:
        writer.executescript("create table t (y, p); insert into t values (0, 1), (1, 2)")
        if journal == "wal":
            writer.execute("pragma journal_mode = wal")
        os.utime("a.db", (0, 0))
        assert [file["path"] for file in gini("report", "a.db", *FLAGS).json["files"]] == ["a.db"]
        analyse = report.report

        def write_and_analyse(*arguments):
            writer.executescript("update t set y = 1 - y")
            return analyse(*arguments)

        monkeypatch.setattr(report, "report", write_and_analyse)
        assert "changed while" in gini("report", "a.db", *FLAGS).error
