"""The system's refusals, faked: the tests may run as root, on a disk with room."""

import errno
import os
from pathlib import Path

import polars as pl
import pytest

from gini_cli.runtime import machine
from tests.support import GLMS, failing


@pytest.mark.parametrize(
    ("error", "is_full"),
    [
        (OSError(errno.ENOSPC, "Auf dem Gerät ist kein Speicherplatz mehr verfügbar"), True),
        (pl.exceptions.ComputeError(f"IO error: Disque plein (os error {errno.ENOSPC})"), True),
        (pl.exceptions.PanicException(f"Os {{ code: {errno.EDQUOT}, kind: Other }}"), True),
        (pl.exceptions.ComputeError("could not parse `No space left on device`"), False),
        (OSError(errno.EIO, "Input/output error"), False),
    ],
)
def test_a_full_disk_is_known_by_its_number(error, is_full):
    assert machine.is_disk_full(error) == is_full


@pytest.mark.parametrize(
    ("number", "remedy"),
    [(errno.EACCES, "read-only for you"), (errno.EROFS, "read-only"), (errno.ENOSPC, "is full")],
)
def test_an_unwritable_folder_names_the_cause(gini, monkeypatch, number, remedy):
    monkeypatch.setattr(Path, "touch", failing(number))
    message = gini("score", *GLMS, "--output", "result.json").error
    assert remedy in message
    assert "Create the folder" not in message


def test_a_full_output_file_is_named(gini):
    message = gini("score", *GLMS, "--json", "--output", "/dev/full").error
    assert "/dev/full" in message
    assert "is full" in message


def test_an_unwritable_temporary_folder(score_file, monkeypatch):
    monkeypatch.setattr(os, "mkdir", failing(errno.EACCES))
    assert "Point TMPDIR" in score_file("y,w,p\r0,1,1\r1,1,2\r").error


def test_a_lack_of_memory_is_not_blamed_on_the_file(gini, monkeypatch):
    monkeypatch.setattr(pl, "scan_parquet", failing(errno.ENOMEM))
    assert "Memory is short" in gini("score", *GLMS).error
