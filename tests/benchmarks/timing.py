"""Timing whole processes in alternation, and checking that they agree."""

import contextlib
import json
import math
import os
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass

_SECONDS_BETWEEN_LOOKS = 0.2
_BLOCK_BYTES = 512  # the unit of st_blocks

# A child's peak memory starts from its parent's, so a bare interpreter does the measuring.
_METER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)
unit = 1 if sys.platform == "darwin" else 1024
print(f"\\n{time.perf_counter() - start} {usage.ru_maxrss * unit}", file=sys.stderr)
sys.exit(os.waitstatus_to_exitcode(status))
"""


@dataclass(frozen=True)
class Run:
    seconds: float
    peak_bytes: int
    output: str


def run_once(command, env=None):
    meter = [sys.executable, "-S", "-c", _METER, *map(str, command)]
    done = subprocess.run(meter, capture_output=True, text=True, env=env)
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr}")
    seconds, peak = done.stderr.split()[-2:]
    return Run(float(seconds), int(peak), done.stdout)


def run_watching_disk(command, folder):
    """Runs a command with this folder as its TMPDIR. Returns the run and its peak bytes there."""
    with ThreadPoolExecutor(1) as worker:
        running = worker.submit(run_once, command, os.environ | {"TMPDIR": str(folder)})
        peak = 0
        while not wait([running], _SECONDS_BETWEEN_LOOKS).done:
            peak = max(peak, _bytes_on_disk(folder))
    return running.result(), peak


def _bytes_on_disk(folder):
    total = 0
    for parent, _, names in os.walk(folder):
        for name in names:
            with contextlib.suppress(FileNotFoundError):  # the run has just removed it
                total += os.stat(os.path.join(parent, name)).st_blocks * _BLOCK_BYTES
    return total


def race(commands, repeats):
    """Each command's median time and highest peak. All that print scores must print the same."""
    rounds = [[run_once(command) for command in commands] for _ in range(repeats)]
    answers = [scores for runs in rounds for run in runs if (scores := _scores(run.output))]
    for answer in answers:
        pairs = zip(answers[0], answer, strict=False)
        if not all(math.isclose(a, b, abs_tol=1e-9) for a, b in pairs):
            raise RuntimeError(f"The contenders disagree: {answers[0]} and {answer}")
    return [
        Run(statistics.median(r.seconds for r in runs), max(r.peak_bytes for r in runs), "")
        for runs in zip(*rounds, strict=True)
    ]


def _scores(output):
    if output.startswith("{"):
        return [model["gini"] for model in json.loads(output).get("models", [])]
    try:
        return [float(line) for line in output.splitlines()]
    except ValueError:  # a table or a chart
        return []
