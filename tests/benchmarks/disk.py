"""The temporary files that the warning `disk-space` expects, beside those that a job writes."""

import re
import sys
import tempfile

from tests.benchmarks.portfolio import parquet
from tests.benchmarks.timing import run_watching_disk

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
_FREE_BYTES_PER_ROW = 16  # too few for any sort, but enough not to be refused
_ON_A_SMALL_DISK = """
import shutil, types
shutil.disk_usage = lambda folder: types.SimpleNamespace(free={free})
from gini_cli.cli.main import main
main()
"""


def disk(folder, rows, repeats, jobs=JOBS):
    """Each job is told that the disk is small, so that it states its estimate."""
    path = parquet(folder, rows)
    program = [sys.executable, "-c", _ON_A_SMALL_DISK.format(free=_FREE_BYTES_PER_ROW * rows)]
    print(f"\n| `--max-memory {CAP}` | estimate | peak temporary files | peak memory |")
    print("|:--|--:|--:|--:|")
    for job in jobs:
        command = [*program, *job.split(), path, "--weight", "Exposure", "--max-memory", CAP]
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            run, peak = run_watching_disk([*command, "--json"], scratch)
        warned = re.search(r"may need up to ([\d,]+ MB)", run.output)
        estimate = warned[1] if warned else "no warning"
        memory = run.peak_bytes / 1e6
        print(f"| `{job}` | {estimate} | {peak / 1e6:,.0f} MB | {memory:,.0f} MB |", flush=True)
