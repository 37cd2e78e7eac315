"""The warning `disk-space` and the refusal, for the job at hand."""

import types

import numpy as np
import polars as pl
import pytest

from gini_cli import GiniError
from gini_cli.runtime import spilling
from gini_cli.runtime.spilling import RowBytes, Sorts

GB = 10**9


def check(monkeypatch, free, least=16, likely=24):
    """A billion rows under a cap of 2GB, which leaves Polars 1.4 GB for data."""
    monkeypatch.setattr("shutil.disk_usage", lambda _: types.SimpleNamespace(free=free))
    return spilling.check_disk(2 * GB, Sorts(GB, lambda: RowBytes(least, likely)), "/spill")


def test_both_sides_of_the_warning(monkeypatch):
    assert check(monkeypatch, free=24 * GB) == []
    [notice] = check(monkeypatch, free=24 * GB - 1)
    assert notice.code == "disk-space"
    assert "up to 24,000 MB of temporary files, and /spill has 23,999 MB free" in notice.text


def test_both_sides_of_the_refusal(monkeypatch):
    assert len(check(monkeypatch, free=14_600_000_000)) == 1
    with pytest.raises(GiniError, match="at least 14,600 MB"):
        check(monkeypatch, free=14_599_999_999)


def test_a_job_without_a_sort_needs_no_disk(monkeypatch):
    assert check(monkeypatch, free=0, least=0, likely=0) == []


@pytest.mark.parametrize(
    ("job", "least", "likely"),
    [
        ("score --obs y --pred few", 0, 0),
        ("score --obs y --pred few --ci", 0, 0),
        ("score --obs y --pred many", 16, 24),  # the key, the weight and the response
        ("score --obs many --pred few", 16, 24),
        ("score --obs y --pred many --pred other", 16, 24),
        ("score --obs y --pred many --ties", 16, 32),
        ("score --obs y --pred few --by group", 0, 36),  # 20 values in each of 7 segments
        ("score --obs y --pred many --pred other --ci", 16, 48 + 40),  # a sort and a file
        ("score --obs y --pred few --cluster many", 0, 40),
        ("curve --obs y --pred many", 16, 48),
        ("lift --obs y --pred many", 16, 32),
        ("minimax --obs y --pred few --pred group", 0, 40),  # their ratio has up to 140 values
    ],
)
def test_the_estimate_follows_the_job(gini, monkeypatch, job, least, likely):
    found = []

    def note_and_stop(cap, sorts, folder):
        found.append(sorts.bytes_per_row())
        raise GiniError("That is all.", "Stop.")

    monkeypatch.setattr("gini_cli.prepare.disk_use.MOST_GROUPS", 100)
    monkeypatch.setattr(spilling, "fits_in_memory", lambda cap, rows: False)
    monkeypatch.setattr(spilling, "check_disk", note_and_stop)
    row = np.arange(1, 501)
    columns = {"y": row % 2, "few": 1 + row % 20, "group": 1 + row % 7, "many": row, "other": -row}
    pl.DataFrame(columns).write_parquet("data")
    assert "That is all" in gini(*job.split(), "data").error
    assert found == [(least, likely)]
