"""Files that hold the figures but are no table: the error says why, and its advice works."""

from pathlib import Path

import pandas as pd
import pytest

from tests.read.small_table import COLUMNS, FRAME, P, assert_read


@pytest.mark.parametrize("orient", ["split", "columns", "index", "table", "records"])
def test_a_json_document(gini, orient):
    frame = pd.DataFrame(FRAME.to_dict(as_series=False))
    frame.to_json("data.json", orient=orient)
    error = gini("score", "data.json", *COLUMNS).error
    assert "one JSON document" in error
    assert "to_json(orient='records', lines=True)" in error
    frame.to_json("data.json", orient="records", lines=True)
    assert_read(gini("score", "data.json", *COLUMNS))


def test_json_lines_with_a_row_to_a_file(gini):
    for number, row in enumerate(FRAME.with_columns(tags=[1, 2]).iter_slices(1)):
        row.write_ndjson(f"{number}.jsonl")
    assert_read(gini("score", "*.jsonl", *COLUMNS))


def test_a_joined_column_without_a_header(gini):
    FRAME.drop("p").write_csv("labels.csv")
    values = "".join(f"{value}\n" for value in P)
    arguments = ("score", "labels.csv", "--join", "p.txt", "--on", "row", *COLUMNS)
    Path("p.txt").write_text(values)
    assert "p.txt has no header" in gini(*arguments).error
    Path("p.txt").write_text("p\n" + values)
    assert_read(gini(*arguments))
