"""--max-memory. It rests on undocumented settings of Polars, so real processes are measured."""

import json
import os
import re
import resource
import shutil
import signal
import subprocess
import time

import duckdb
import polars as pl
import pytest

from gini_cli.errors import GiniError
from gini_cli.runtime import memory
from tests.benchmarks.portfolio import portfolio
from tests.benchmarks.timing import run_once
from tests.support import GLMS, NO_BYTECODE, PROGRAM, fill_the_disk, near

CAP = ["--max-memory", "500MB"]
COPIES = ["--allow", "stacked-models"]  # the files are copies of one, which is quick to write
TOLERATED_BYTES = 625e6


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    """The arguments for a file whose sort takes more memory than the cap."""
    path = tmp_path_factory.mktemp("large") / "data.parquet"
    portfolio(10_000_000).select("Severity", "Exposure", "fine", "Policy").write_parquet(path)
    yield ["score", str(path), "--obs", "Severity", "--weight", "Exposure", "--pred", "fine"]
    path.unlink()


@pytest.mark.memory
@pytest.mark.parametrize("flags", [["--ci"], ["--cluster", "Policy"]])
def test_the_cap_holds_and_changes_no_figure(large, tmp_path, flags):
    env = os.environ | {"TMPDIR": str(tmp_path)}
    command = [*PROGRAM, *large, *flags, "--json"]
    free, capped = run_once([*command, "--max-memory", "8GB"], env), run_once([*command, *CAP], env)
    assert capped.peak_bytes < TOLERATED_BYTES < free.peak_bytes
    [expected], [found] = (json.loads(run.output)["models"] for run in (free, capped))
    for key in ("gini", "se", "ci_low", "distinct"):
        assert found[key] == near(expected[key])
    assert not list(tmp_path.iterdir())


@pytest.mark.memory
@pytest.mark.parametrize(
    "command",
    [
        "score --ties --deviance poisson --by Band --where Exposure>0.01",
        "curve",
        "lift --double",
        "trend --period Band",
        "minimax",
    ],
)
def test_no_step_holds_a_whole_column(tmp_path, command):
    """Each column alone is over half the cap. Few values keep the runs short."""
    part = portfolio(1_000_000).select(
        "Y", "Exposure", "coarse", Band=pl.col("Segment") % 3, other=pl.col("coarse").round(2) + 1
    )
    (tmp_path / "data").mkdir()
    part.write_parquet(tmp_path / "part")
    for copy in range(40):
        shutil.copy(tmp_path / "part", tmp_path / f"data/{copy}.parquet")
    name, *flags = command.split()
    columns = ["--obs", "Y", "--weight", "Exposure", "--pred", "coarse", "--pred", "other"]
    run = run_once([*PROGRAM, name, tmp_path / "data", *columns, *flags, *CAP, *COPIES])
    assert run.peak_bytes < TOLERATED_BYTES


@pytest.mark.memory
def test_the_first_rows_of_many_csv_files_are_not_held(tmp_path):
    """As Python's texts, the fields in these files' first rows would take more than the cap."""
    unused = {f"unused{index}": pl.col("Policy") + 100 for index in range(60)}
    text = portfolio(1200).with_columns(**unused).write_csv()
    for day in range(200):
        (tmp_path / f"{day}.csv").write_text(text)
    run = run_once([*PROGRAM, "score", tmp_path, "--obs", "Bad", "--pred", "fine", *CAP, *COPIES])
    assert run.peak_bytes < TOLERATED_BYTES


@pytest.mark.memory
@pytest.mark.parametrize("command", ["report", "minimax"])
def test_sorted_rows_are_kept_only_within_the_cap(tmp_path, command):
    """2GB leaves just enough room to keep one model's order, or a pair's, and 500MB none."""
    path = tmp_path / "data.parquet"
    portfolio(4_500_000, extra_models=1).write_parquet(path)
    columns = ["--obs", "Y", "--weight", "Exposure", "--pred", "fine", "--pred", "extra0"]
    arguments = [*PROGRAM, command, path, *columns, "--json"]
    kept, spilled = run_once([*arguments, "--max-memory", "2GB"]), run_once([*arguments, *CAP])
    assert spilled.peak_bytes < TOLERATED_BYTES
    assert kept.peak_bytes < 2e9
    found, expected = (json.loads(run.output) for run in (kept, spilled))
    if command == "report":
        found, expected = found["score"]["models"], expected["score"]["models"]
    else:
        found, expected = found["pairs"], expected["pairs"]
    assert [each["se"] for each in found] == [near(each["se"]) for each in expected]


@pytest.mark.memory
def test_a_join_keeps_to_the_cap(large, tmp_path):
    cases = pl.scan_parquet(large[1]).with_row_index("id")
    cases.select("id", "fine").sink_parquet(tmp_path / "scores")
    cases.drop("fine").reverse().sink_parquet(tmp_path / "labels")
    join = ["score", tmp_path / "scores", "--join", tmp_path / "labels", "--on", "id", *large[2:]]
    whole, joined = (run_once([*PROGRAM, *each, "--json"]) for each in (large, [*join, *CAP]))
    assert joined.peak_bytes < TOLERATED_BYTES
    [expected], [found] = (json.loads(run.output)["models"] for run in (whole, joined))
    assert found["gini"] == near(expected["gini"])


@pytest.mark.memory
@pytest.mark.parametrize(("cap", "most_bytes"), [([], 1500e6), (CAP, TOLERATED_BYTES)])
def test_a_long_table_needs_little_memory(large, tmp_path, cap, most_bytes):
    cases = pl.scan_parquet(large[1]).with_row_index("id").drop("Policy")
    lines = pl.concat(cases.with_columns(model=pl.lit(name)) for name in "ab")
    lines.sink_parquet(tmp_path / "long")
    long = ["score", tmp_path / "long", "--model-from", "model", "--on", "id", *large[2:], *cap]
    whole, widened = (run_once([*PROGRAM, *each, "--json"]) for each in (large, long))
    assert widened.peak_bytes < most_bytes
    [expected], found = (json.loads(run.output)["models"] for run in (whole, widened))
    assert [model["gini"] for model in found] == [near(expected["gini"])] * 2


@pytest.mark.memory
def test_duckdb_keeps_to_the_cap(large, tmp_path):
    """Its query has a sort of its own, which would take more than the cap."""
    with duckdb.connect(tmp_path / "data") as connection:
        connection.read_parquet(large[1]).create("scores")
    stored = ["score", tmp_path / "data", "--query", "from scores order by Policy", *large[2:]]
    whole, streamed = (run_once([*PROGRAM, *each, "--json"]) for each in (large, [*stored, *CAP]))
    assert streamed.peak_bytes < TOLERATED_BYTES
    [expected], [found] = (json.loads(run.output)["models"] for run in (whole, streamed))
    assert found["gini"] == near(expected["gini"])


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_a_sort_and_removes_its_spill_files(large, tmp_path, number):
    with subprocess.Popen(
        [*PROGRAM, *large, *CAP],
        env=os.environ | {"TMPDIR": str(tmp_path)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        # A file in the folder itself is only Python's test of whether it may write there.
        while process.poll() is None and not any(
            files for folder, _, files in os.walk(tmp_path) if folder != str(tmp_path)
        ):
            time.sleep(0.02)
        process.send_signal(number)
        assert process.wait(60) == 128 + number
    assert not list(tmp_path.iterdir())


def test_a_disk_that_fills_up_while_spilling(large, tmp_path):
    done = subprocess.run(
        [*PROGRAM, *large, *CAP],
        env=os.environ | NO_BYTECODE | {"TMPDIR": str(tmp_path)},
        capture_output=True,
        text=True,
        timeout=120,
        preexec_fn=fill_the_disk,
    )
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"Error: The disk is full at {tmp_path}")
    assert done.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_a_cap_that_cannot_hold_is_refused(gini, large):
    assert "Give --max-memory 500MB or more" in gini(*large, "--max-memory", "300MB").error


def test_small_data_needs_no_room_to_spill(gini):
    assert gini("score", *GLMS, "--max-memory", "200MB").status == 0


def test_results_that_cannot_be_spilled_are_refused(gini, large):
    assert "smaller number of --points" in gini("curve", *large[1:], "--points", "0", *CAP).error


def test_a_large_arrow_stream_is_refused(gini):
    pl.select(y=pl.int_range(7_000_000)).write_ipc_stream("data")
    refusal = gini("score", "data", "--obs", "y", "--pred", "y", "--max-memory", "200MB").error
    assert "Arrow stream" in refusal


@pytest.mark.parametrize(
    ("version", "warned"), [("2.2.7", False), ("2.3.0", True), ("2.20.0", True)]
)
def test_a_polars_that_is_not_known_to_spill_is_pointed_out(gini, monkeypatch, version, warned):
    monkeypatch.setattr(pl, "__version__", version)
    assert (f"not known to work with Polars {version}" in gini("score", *GLMS, *CAP).err) == warned
    assert gini("score", *GLMS).err == ""


def limited(arguments, kilobytes):
    size = (kilobytes * 1024,) * 2
    return subprocess.run(
        [*PROGRAM, *arguments],
        capture_output=True,
        text=True,
        timeout=120,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, size),
    )


@pytest.mark.parametrize(
    ("kilobytes", "status"), [(30_000, 2), (300_000, 2), (520_000, 0), (1_000_000, 0)]
)
def test_a_limit_on_addresses_is_kept_or_refused(kilobytes, status):
    done = limited(["score", *GLMS, "--ci"], kilobytes)
    assert done.returncode == status
    if status == 0:
        assert "30.7%" in done.stdout
    else:
        assert done.stderr.startswith("Error: Memory is short")


@pytest.mark.memory
def test_the_limit_that_is_advised_is_enough(large):
    [advised] = re.findall(r"Raise it to (\d+)", limited(large, 1_000_000).stderr)
    assert limited(large, int(advised)).returncode == 0


@pytest.mark.parametrize(
    ("text", "size"), [("800MB", 8e8), ("1.5gb", 1.5e9), ("2GiB", 2**31), ("4 G", 4e9)]
)
def test_sizes(text, size):
    assert memory.parse_size(text) == size


@pytest.mark.parametrize("text", ["1000", "lots", "-1GB", "1,5GB", "10MB"])
def test_bad_sizes(text):
    with pytest.raises(GiniError, match="--max-memory"):
        memory.parse_size(text)
