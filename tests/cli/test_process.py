"""What only a real process shows: imports, pipes, signals, terminals and a full disk."""

import json
import os
import pty
import signal
import subprocess
import sys
import time

import pytest

from gini_cli.cli import messages
from tests.support import GLMS, NO_BYTECODE, PROGRAM, SAMPLES, fill_the_disk

PIPED = ["score", "-", "--obs", "loan", "--pred", "pd"]


def launch(*arguments, env=None, **options):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    environment = os.environ | (env or {})
    return subprocess.run([*PROGRAM, *arguments], env=environment, **streams | options)


def imported_modules(*arguments):
    lines = launch(*arguments, env={"PYTHONPROFILEIMPORTTIME": "1"}).stderr.decode().splitlines()
    return {line.split("|")[-1].strip() for line in lines}


def imported(*arguments):
    return {module.split(".")[0] for module in imported_modules(*arguments)}


def test_help_does_not_import_polars():
    assert imported("score", "--help") & {"typer", "polars"} == {"typer"}


def test_score_imports_nothing_heavy():
    watched = {"polars", "matplotlib", "plotille", "numpy", "pandas", "pyarrow"}
    watched |= {
        "fastexcel",
        "obstore",
        "deltalake",
        "pyreadstat",
        "boto3",
        "jinja2",
        "xlsxwriter",
    }
    assert imported("score", *GLMS, "--ci", "--ties", "--by", "Area") & watched == {"polars"}


def test_a_plain_score_imports_no_part_that_it_does_not_use():
    watched = {"duckdb", "rich.console", "scipy", "sqlglot", "sqlite3"}
    parts = ("values.dates", "prepare.timestamps", "prepare.joining", "prepare.long_tables")
    watched |= {f"gini_cli.{part}" for part in parts}
    used = "gini_cli.prepare.combining"
    assert imported_modules("score", *GLMS) & {used, *watched} == {used}


@pytest.mark.parametrize(
    ("line", "offered"), [("gini score --ti", b"--ties"), ("gini curve --kind r", b"roc")]
)
def test_shell_completion(line, offered):
    position = str(line.count(" "))
    words = {"_GINI_COMPLETE": "complete_bash", "COMP_WORDS": line, "COMP_CWORD": position}
    assert launch(env=words).stdout.split() == [offered]


@pytest.mark.parametrize("arguments", [["score", *GLMS], ["--help"], ["--version"]])
def test_closed_pipe(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    done = launch(*arguments, stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("command", ["score", "lift"])
def test_console_that_is_not_utf8(tmp_path, command):
    (tmp_path / "d.csv").write_text("y,模型\n0,1\n1,2\n", "utf-8")
    arguments = [command, tmp_path / "d.csv", "--obs", "y", "--pred", "模型"]
    done = launch(*arguments, env={"PYTHONIOENCODING": "ascii"})
    assert done.returncode == 0
    assert b"\\u6a21\\u578b" in done.stdout
    assert b"\\u25" not in done.stdout  # no escaped box-drawing characters


@pytest.mark.parametrize(("no_color", "is_styled"), [("", True), ("1", False)])
def test_no_color(no_color, is_styled):
    screen, terminal = pty.openpty()
    launch("score", *GLMS, env={"NO_COLOR": no_color, "TERM": "xterm"}, stdout=terminal)
    shown = os.read(screen, 4096)
    os.close(screen)
    os.close(terminal)
    assert (b"\x1b[" in shown) == is_styled


@pytest.mark.parametrize(("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
def test_a_signal_removes_temporary_files(tmp_path, number, status):
    with subprocess.Popen(
        [*PROGRAM, *PIPED],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        stdin=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        process.stdin.write(b"loan,pd\n" + b"1,1\n" * 600_000)
        process.stdin.flush()
        while process.poll() is None and not any(path.is_file() for path in tmp_path.rglob("*")):
            time.sleep(0.02)
        time.sleep(0.1)  # until it waits for more
        process.send_signal(number)
        assert process.wait(30) == status
    assert not list(tmp_path.iterdir())


def test_full_disk(tmp_path):
    done = launch(
        *PIPED,
        env=NO_BYTECODE | {"TMPDIR": str(tmp_path)},
        input=(SAMPLES / "credit.csv").read_bytes(),
        preexec_fn=fill_the_disk,
    )
    assert (done.returncode, done.stdout) == (2, b"")
    assert done.stderr.startswith(b"Error: The disk is full")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("is_terminal", "flags", "is_shown"),
    [(True, [], True), (True, ["--quiet"], False), (False, [], False)],
)
def test_progress_shows_only_on_a_terminal(gini, monkeypatch, is_terminal, flags, is_shown):
    monkeypatch.setattr(messages, "_PATIENCE_SECONDS", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: is_terminal)
    said = gini("score", *GLMS, "--ci", *flags).err
    if is_shown:
        assert said.endswith("\r\x1b[K")
    else:
        assert said == ""


def test_a_full_standard_output_is_named():
    with open("/dev/full", "wb") as full:
        done = launch("score", *GLMS, stdout=full)
    assert done.returncode == 2
    assert b"standard output" in done.stderr
    assert b"TMPDIR" not in done.stderr


def test_a_file_needs_no_standard_output(tmp_path):
    path, closed = tmp_path / "result.json", {"preexec_fn": lambda: os.close(1)}
    assert launch("score", *GLMS, "--output", path, **closed).returncode == 0
    assert json.loads(path.read_text())["rows"] == 20_000
    refused = launch("score", *GLMS, **closed)
    assert (refused.returncode, b"--output" in refused.stderr) == (2, True)


def test_sigterm_ends_a_run_that_no_longer_unwinds(tmp_path):
    script = """
import os, signal, time
from gini_cli.cli import process
from gini_cli.runtime import machine
process._GRACE_SECONDS = 0.1
process.Interruption()
signal.signal(signal.SIGINT, signal.SIG_IGN)
os.mkdir(machine.new_folder_name())
os.kill(os.getpid(), signal.SIGTERM)
time.sleep(30)
"""
    env = os.environ | {"TMPDIR": str(tmp_path)}
    assert subprocess.run([sys.executable, "-c", script], env=env).returncode == 143
    assert not list(tmp_path.iterdir())
