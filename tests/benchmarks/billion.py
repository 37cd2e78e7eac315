"""A billion distinct predictions under --max-memory 2GB, checked against a known answer.

The rows are a hundred copies of one portfolio, and each copy has its own number in the last bits of
every prediction. So a row's copies rank next to each other. They have the same response, and such a
pair adds nothing to the score. Every other pair occurs 100² times, in the numerator and in the
denominator alike. The copies therefore score as the one portfolio does.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl

from tests.benchmarks.peers import numpy_suborders
from tests.benchmarks.portfolio import portfolio
from tests.benchmarks.timing import run_watching_disk

COPIES = 100
CAP = "2GB"
_LAST_BITS = 0b111_1111  # enough to number the copies
_DISK_BYTES_PER_ROW = 12 + 26  # the Parquet files, and the temporary files of the sort
_TOLERANCE = 1e-9


def write_copies(folder, rows):
    """Writes the copies of a portfolio with this many rows. Returns their score and `distinct`."""
    one = portfolio(rows).select("Y", "Exposure", "fine")
    bits = one["fine"].to_numpy().view(np.int64) & ~_LAST_BITS
    for copy in range(COPIES):
        predictions = pl.Series("fine", (bits | copy).view(np.float64))
        frame = one.with_columns(predictions)
        # Files that agree row by row would be taken for the files of several models.
        first_row = copy * rows // COPIES
        rotated = pl.concat([frame.slice(first_row), frame.head(first_row)])
        rotated.write_parquet(folder / f"{copy}.parquet")
    [gini] = numpy_suborders(folder / "0.parquet", "Y", "Exposure", ["fine"])
    return gini, COPIES * len(np.unique(bits))


def billion(folder, rows, repeats):
    """Each copy has --rows rows. It runs once, and its files are removed afterwards."""
    size = COPIES * rows
    folder.mkdir(parents=True, exist_ok=True)
    needed, free = _DISK_BYTES_PER_ROW * size, shutil.disk_usage(folder).free
    if free < needed:
        sys.exit(
            f"{size:,} rows need {needed / 1e9:,.1f} GB of disk, and {folder} has "
            f"{free / 1e9:,.1f} GB free. Give --data another folder, or fewer --rows."
        )
    with (
        tempfile.TemporaryDirectory(dir=folder) as data,
        tempfile.TemporaryDirectory(dir=folder) as scratch,
    ):
        gini, distinct = write_copies(Path(data), rows)
        command = [sys.executable, "-m", "gini_cli", "score", data, "--max-memory", CAP, "--json"]
        columns = ["--obs", "Y", "--weight", "Exposure", "--pred", "fine"]
        run, peak_on_disk = run_watching_disk([*command, *columns], scratch)
    result = json.loads(run.output)
    [model] = result["models"]
    if abs(model["gini"] - gini) > _TOLERANCE or model["distinct"] != distinct:
        raise RuntimeError(f"The score is {gini}, of {distinct} distinct values. Found: {model}")
    print(f"\n| {size:,} rows | time | peak memory | peak temporary files |\n|:--|--:|--:|--:|")
    print(
        f"| `--max-memory {CAP}` | {run.seconds:,.0f} s | {run.peak_bytes / 1e6:,.0f} MB "
        f"| {peak_on_disk / 1e6:,.0f} MB |"
    )
    print(f"\nThe score is {model['gini']}, and the known answer is {gini:.12f}.")
    print(f"{distinct:,} predictions are distinct.", *result["warnings"], sep="\n")
