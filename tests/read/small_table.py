"""One small table that the reader's tests write in many forms, and the check that it was read."""

import polars as pl
import pytest

from tests import oracle
from tests.support import near

Y = [0.0, 2.5, 1.0, 0.0, 4.25, 0.5]
W = [1.0, 0.5, 1.5, 0.25, 0.75, 2.0]
P = [0.1, 0.3, 0.2, 0.2, 0.25, 0.05]
FRAME = pl.DataFrame({"y": Y, "w": W, "p": P})
ROWS = [f"{y},{w},{p}" for y, w, p in FRAME.rows()]
BODY = "".join(f"{row}\n" for row in ROWS)
CSV = f"y,w,p\n{BODY}"
COLUMNS = ["--obs", "y", "--weight", "w", "--pred", "p", "--json"]


def each_row(header, template):
    """The table with each row filled into a template, where {n} is its number."""
    return "\n".join([header, *(template.format(row, n=n) for n, row in enumerate(ROWS, 1)), ""])


def assert_read(outcome, y=Y, w=W, p=P):
    result = outcome.json
    assert result["rows"] == len(y)
    assert result["models"][0]["gini"] == near(oracle.pairwise_gini(y, p, w))
    # The score is blind to scale, so these show that no value is off by a thousand.
    assert result["total_weight"] == pytest.approx(sum(w), rel=1e-11)
    mean = sum(a * b for a, b in zip(y, w, strict=True)) / sum(w)
    assert result["mean_obs"] == pytest.approx(mean, rel=1e-11)
