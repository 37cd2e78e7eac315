"""Timing whole processes in alternation, and checking that they agree."""

import json
import math
import statistics
import subprocess
import sys
from dataclasses import dataclass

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
