"""Windows, faked from its documented answers. These tests have not run on the real one."""

import ctypes
import errno
import os
import sys
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest

from gini_cli.cli import messages
from gini_cli.runtime import machine, memory
from tests.support import GLMS, MOTOR, failing


class Kernel:
    def __init__(self):
        self.mode, self.knows_vt = 3, True

    def GlobalMemoryStatusEx(self, status):
        assert (
            ctypes.cast(status, ctypes.POINTER(ctypes.c_uint32))[0] == ctypes.sizeof(status) == 64
        )
        status[1], status[2] = 64 * 10**9, 10**9  # total and free
        return 1

    def GetConsoleMode(self, _handle, mode):
        mode[0] = self.mode
        return 1

    def SetConsoleMode(self, _handle, mode):
        self.mode = mode if self.knows_vt else self.mode
        return self.knows_vt


@pytest.fixture(autouse=True)
def kernel(monkeypatch):
    kernel = Kernel()
    monkeypatch.setattr("gini_cli.runtime.machine.sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(get_osfhandle=int))
    return kernel


def test_the_default_cap_follows_the_machine(tmp_path):
    assert memory.default_cap(tmp_path) == 48 * 10**9


def test_an_unwritable_folder_is_tried_once(gini, monkeypatch):
    with monkeypatch.context() as unwritable:
        unwritable.setattr(os, "open", refusal := failing(errno.EACCES))
        assert "read-only" in gini("score", *GLMS, "--output", "result.json").error
    assert refusal.calls == 1


def test_a_closed_pipe(gini, monkeypatch):
    monkeypatch.setattr("gini_cli.cli.delivery._write_all", failing(errno.EINVAL))
    outcome = gini("score", *GLMS)
    assert (outcome.status, outcome.err) == (141, "")


@pytest.mark.parametrize("step", ["open", "replace"])
def test_a_file_that_is_open_in_excel(gini, monkeypatch, step):
    Path("result.csv").write_text("old")
    with monkeypatch.context() as locked:
        locked.setattr(Path, step, failing(errno.EACCES))
        message = gini("score", *GLMS, "--output", "result.csv").error
    assert "open in Excel" in message
    assert (os.listdir(), Path("result.csv").read_text()) == (["result.csv"], "old")


def test_polars_reports_the_native_number_of_a_full_disk():
    assert machine.is_disk_full(pl.exceptions.ComputeError("Datenträger voll (os error 112)"))
    assert not machine.is_disk_full(pl.exceptions.ComputeError("Kein Papier (os error 28)"))


@pytest.mark.parametrize("knows_vt", [True, False])
def test_escapes_are_sent_only_in_vt_mode(gini, monkeypatch, kernel, knows_vt):
    kernel.knows_vt = knows_vt
    monkeypatch.setattr(messages, "_PATIENCE_SECONDS", 0)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    for stream in ("stdout", "stderr"):
        monkeypatch.setattr(f"sys.{stream}.isatty", lambda: True)
        monkeypatch.setattr(f"sys.{stream}.fileno", lambda: 1)
    outcome = gini("score", *GLMS, "--ci")
    assert ["\x1b" in outcome.out, "\x1b" in outcome.err, kernel.mode == 7] == [knows_vt] * 3


def test_cmd_passes_single_quotes_on(gini):
    assert gini("score", *MOTOR, "--pred", "'glm*'").out == gini("score", *GLMS).out


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        (["'my", "model'", "','"], ["my model", ","]),
        (["'t", "Hooft", "O'Neil", "'A','B'"], None),
        (["--positive", "'bad'"], None),
    ],
)
def test_quotes(typed, meant):
    assert machine.unquoted(typed) == (meant or typed)


def test_a_name_with_quotes_of_its_own_is_still_found(gini):
    Path("data.csv").write_text("y,'p'\n0,1\n1,2\n")
    assert gini("score", "data.csv", "--obs", "y", "--pred", "'p'", "--json").gini == 1
