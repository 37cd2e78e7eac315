"""The temporary files that each job writes, which the note `disk-space` must bound."""

import sys
import tempfile

from tests.benchmarks.portfolio import parquet
from tests.benchmarks.timing import run_watching_disk

PROGRAM = [sys.executable, "-m", "gini_cli"]
CAP = "500MB"
JOBS = (
    "score --obs Y --pred coarse",
    "score --obs Y --pred fine",
    "score --obs Y --pred fine --ties --by Segment",
    "score --obs Y --pred fine --pred coarse --ci",
    "score --obs Y --pred fine --pred Severity --ci",
    "score --obs Y --pred coarse --cluster Policy",
    "curve --obs Y --pred fine",
    "lift --obs Y --pred fine --pred coarse --double",
    "calibration --obs Y --pred fine",
    "trend --obs Y --pred fine --period Segment:500",
    "minimax --obs Y --pred fine --pred coarse",
    "report --obs Y --pred fine --pred coarse",
)


def disk(folder, rows, repeats, jobs=JOBS):
    path = parquet(folder, rows)
    print(f"\n| `--max-memory {CAP}` | temporary bytes for each row | peak memory |")
    print("|:--|--:|--:|")
    for job in jobs:
        command = [*PROGRAM, *job.split(), path, "--weight", "Exposure", "--max-memory", CAP]
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            run, peak = run_watching_disk([*command, "--json"], scratch)
        print(f"| `{job}` | {peak / rows:,.0f} | {run.peak_bytes / 1e6:,.0f} MB |", flush=True)
