"""The report and minimax beside a plain score: the commands that share their sorts."""

import json

import polars as pl

from tests.benchmarks.portfolio import cached, parquet
from tests.benchmarks.timing import run_once


def report_and_minimax(gini, folder, rows):
    """Returns the commands by name. `gini` makes a command line from a path and flags."""
    path = parquet(folder, rows)
    # No flag switches the calibration off, but it passes over predictions on another scale.
    # Multiplying by a power of two leaves every order and every ratio exactly as it was.
    points = pl.scan_parquet(path).with_columns(pl.col("fine", "coarse") * 1024)
    points_path = cached(folder, f"{rows}-points", points.sink_parquet)
    for data, expected in ((path, set()), (points_path, {"calibration"})):
        left_out = json.loads(run_once(gini(data, "--json", command="report")).output)["left_out"]
        if set(left_out) != expected:
            raise RuntimeError(f"The report of {data} has other sections than meant: {left_out}")

    page = ("--output", folder / "sections.html")
    return {
        "`score`": gini(path),
        "`report`, without calibration": gini(points_path, *page, command="report"),
        "`report`": gini(path, *page, command="report"),
        "`minimax`": gini(path, command="minimax"),
        "`lift --double`": gini(path, "--double", command="lift"),
    }
