"""A library call changes nothing in the program that makes it.

The host is this file, run as a program. In pytest's own process, standard error is already
redirected, and earlier tests have already made every change that happens only once.
"""

import json
import os
import resource
import signal
import subprocess
import sys
import tempfile
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import polars as pl
import pytest

FILES = ["data.parquet", "data.arrow", "data.csv", "data.xlsx"]


def process_state():
    limits = [name for name in dir(resource) if name.startswith("RLIMIT_")]
    return {
        "environment": dict(os.environ),
        "warnings filters": [repr(entry) for entry in warnings.filters],
        "signal handlers": [repr(signal.getsignal(number)) for number in signal.valid_signals()],
        "resource limits": {name: resource.getrlimit(getattr(resource, name)) for name in limits},
        "working folder": os.getcwd(),
        "temporary folder": tempfile.tempdir,
        "Polars settings": pl.Config.state(),
    }


def score_while_another_thread_logs(path):
    """Returns the number of rows scored, and of lines that the thread wrote to descriptor 2.

    Whenever gini's own code calls a function, it waits until the thread has written a line. So no
    stretch with standard error muted is too short to lose one.
    """
    import gini_cli

    lines_written = 0

    def on_call(frame, event, _):
        nonlocal lines_written
        caller = frame.f_back
        if event == "call" and caller.f_globals.get("__name__", "").startswith("gini_cli"):
            logger.submit(os.write, 2, f"{path}\n".encode()).result()
            lines_written += 1

    with ThreadPoolExecutor(max_workers=1) as logger:
        sys.setprofile(on_call)
        try:
            result = gini_cli.score(path, obs="y", preds=["p"])
        finally:
            sys.setprofile(None)
    return {"rows": result.rows, "lines written": lines_written}


def run_as_host():
    tempfile.gettempdir()  # Python itself fills in tempfile.tempdir at the first use
    before = process_state()
    calls = {path: score_while_another_thread_logs(path) for path in FILES}
    print(json.dumps({"before": before, "calls": calls, "after": process_state()}))


@pytest.fixture(scope="module")
def host(tmp_path_factory):
    """What the host printed, and under `log` the lines that reached its standard error."""
    folder = tmp_path_factory.mktemp("host")
    frame = pl.DataFrame({"y": [0, 1, 0, 1], "p": [0.1, 0.4, 0.3, 0.2]})
    frame.write_parquet(folder / "data.parquet")
    frame.write_ipc(folder / "data.arrow")
    frame.write_csv(folder / "data.csv")
    frame.write_excel(folder / "data.xlsx")
    # Not this process's environment: an earlier call could have left its mark there.
    environment = {"PYTHONPATH": str(Path(__file__).parents[2])}
    done = subprocess.run(
        [sys.executable, "-P", __file__],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr[-2000:]
    return json.loads(done.stdout) | {"log": done.stderr.splitlines()}


@pytest.mark.parametrize("path", FILES)
def test_another_threads_lines_all_arrive(host, path):
    call = host["calls"][path]
    assert call["rows"] == 4
    assert call["lines written"] > 0
    assert host["log"].count(path) == call["lines written"]


def test_nothing_else_is_written_to_standard_error(host):
    assert set(host["log"]) == set(FILES)


@pytest.mark.parametrize("part", process_state())
def test_the_process_is_as_it_was(host, part):
    assert host["after"][part] == host["before"][part]


if __name__ == "__main__":
    run_as_host()
