"""Many files are worked on together, yet each keeps its own dialect and its own faults."""

import itertools
import subprocess
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from gini_cli.prepare import totals
from gini_cli.read import many_parts
from gini_cli.runtime.workspace import Workspace
from gini_cli.values import numbers
from tests import oracle
from tests.support import PROGRAM, near

FILES = 8  # just enough to be held together
ROWS = 12
ODD_FILE = 5
FLAGS = ("--obs", "y", "--weight", "w", "--pred", "p", "--json")


def loans(number):
    """Each file has exactly two events, so one row always holds half of the response."""
    rng = np.random.default_rng(number)
    columns = {
        "day": [f"2024-{number + 1:02}-{day + 13}" for day in range(ROWS)],
        "name": "north",
        "y": rng.permutation([1, 1] + [0] * (ROWS - 2)),
        "w": rng.integers(1000, 99999, ROWS) / 100,
        "p": rng.integers(1, 9999, ROWS) / 10000,
    }
    return pl.DataFrame(columns)


ALL_LOANS = pl.concat(map(loans, range(FILES)))
ODD_LOANS = loans(ODD_FILE)


def expected(rows=ALL_LOANS):
    return near(oracle.pairwise_gini(*rows.select("y", "p", "w").to_dict(as_series=False).values()))


def total_of(rows, name):
    return rows.select(pl.first("day"), pl.lit(name).alias("name"), pl.col("y", "w", "p").sum())


def with_total(rows, name):
    return pl.concat([rows[:3], total_of(rows, name), rows[3:]])


def with_cell(column, text):
    """Returns the odd file's rows with this text on its line 4."""
    values = ODD_LOANS[column].cast(pl.String).scatter(2, text)
    return ODD_LOANS.with_columns(values)


@pytest.fixture
def score_days(gini):
    """Scores the files, of which one has this text."""

    def invoke(odd_text, *flags):
        for number in range(FILES):
            loans(number).write_csv(f"{number}.csv")
        Path(f"{ODD_FILE}.csv").write_bytes(odd_text.encode())
        return gini("score", "*.csv", *FLAGS, *flags)

    return invoke


@pytest.fixture
def read_in_turn(monkeypatch):
    """As with hundreds of files that do not fit in memory."""
    monkeypatch.setattr(Workspace, "can_hold", lambda *_: False)
    monkeypatch.setattr(many_parts, "_MOST_PARTS_IN_UNION", 2)
    monkeypatch.setattr(many_parts, "_MOST_ROWS_IN_BATCH", 3 * ROWS)


DIALECTS = {
    "decimal commas": ODD_LOANS.write_csv(separator=";", decimal_comma=True),
    "quotes and CRLF": ODD_LOANS.write_csv(quote_style="always", line_terminator="\r\n"),
    "columns reversed, no last line end": ODD_LOANS[:, ::-1].write_csv().strip(),
    "a title and blank lines": "Loans\n" + ODD_LOANS.write_csv(line_terminator="\n\n"),
    "percentages": ODD_LOANS.with_columns(
        pl.format("{}%", (100 * pl.col("p")).round(2)).alias("p")
    ).write_csv(),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_one_file_has_another_dialect(score_days, dialect):
    outcome = score_days(DIALECTS[dialect], "--where", "w>300")
    assert (outcome.gini, outcome.err) == (expected(ALL_LOANS.filter(pl.col("w") > 300)), "")


def test_each_file_has_its_own_decimal_mark_in_a_column_of_text(gini):
    """In the files with a decimal comma, 1.500 is fifteen hundred."""
    for number in range(FILES):
        rows = ["y;w;p", "0;1;0.25", "1;1;1.500", "0;1;NA"]
        if number % 2:
            rows = ["y;w;p", "1;1;2,5", "0;1;1.500", "0;1;NA"]
        Path(f"{number}.csv").write_text("\n".join(rows))
    outcome = gini("score", "*.csv", *FLAGS, "--missing", "drop")
    assert outcome.gini == near(oracle.pairwise_gini([0, 1, 1, 0], [0.25, 1.5, 2.5, 1500]))


PIVOT = pl.concat(pl.concat([rows, total_of(rows, "north")]) for rows in ODD_LOANS.iter_slices(4))
FAULTS = {
    "text": (with_cell("p", "high").write_csv(), "first 'high' at line 4 of 5.csv"),
    "missing": (with_cell("p", "NA").write_csv(), "in 1 row, first at line 4 of 5.csv"),
    "no date": (with_cell("day", "soon").write_csv(), "'soon' at line 4 of 5.csv"),
    "a short row": (ODD_LOANS.write_csv() + "2024-06-30,north,1,2\n", "ine 14 of 5.csv"),
    "a total": (with_total(ODD_LOANS, "Total").write_csv(), "line 5 of 5.csv is the total"),
    "subtotals": (PIVOT.write_csv(), "line 6 of 5.csv is the subtotal"),
    "subtotals beside text": (
        PIVOT.with_columns(pl.format("${}", "w").alias("w")).write_csv(),
        "line 6 of 5.csv is the subtotal",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_one_file_has_a_fault(score_days, fault):
    text, message = FAULTS[fault]
    assert message in score_days(text, "--by", "day:year").error


def test_periods_are_read_from_every_file(score_days):
    day_first = ODD_LOANS.with_columns(pl.col("day").str.to_date().dt.strftime("%d.%m.%Y"))
    outcome = score_days(day_first.write_csv(), "--where", "day>=2024-06-15", "--by", "day:quarter")
    assert outcome.gini == expected(ALL_LOANS.filter(pl.col("day") >= "2024-06-15"))
    assert [segment["rows"] for segment in outcome.json["segments"]] == [ROWS - 2, 2 * ROWS]


def test_unlabelled_totals_in_two_parquet_files(gini):
    for number in range(FILES):
        rows = with_total(loans(number), "north") if number in (2, 6) else loans(number)
        rows.write_parquet(f"{number}.parquet")
    assert "row 4 of 2.parquet is the sum" in gini("score", "*.parquet", *FLAGS).err
    outcome = gini("score", "*.parquet", *FLAGS, "--drop-totals")
    assert (outcome.gini, outcome.json["rows_dropped"]) == (expected(), 2)


@pytest.mark.parametrize("position", [0, 12])
def test_a_total_that_ties_with_the_only_event(position):
    rows = [(0.0, 0.01 * number) for number in range(1, 12)] + [(1.0, 0.34)]
    rows.insert(position, (1.0, 1.0))
    frame = pl.LazyFrame(rows, schema=["obs", "p"], orient="row").with_row_index("row")
    figures = {"obs max": 1.0, "obs sum": 2.0}
    found = totals.find_unlabelled(frame.with_columns(part=0), [None], ["obs", "p"], figures)
    assert found == [(0, position)]


def test_a_damaged_file_among_many_is_named(gini):
    for number in range(FILES):
        loans(number).write_parquet(f"{number}.parquet")
    content = bytearray(Path("5.parquet").read_bytes())
    content[10:600] = b"\xff" * 590
    Path("5.parquet").write_bytes(content)
    assert "5.parquet is corrupt" in gini("score", "*.parquet", *FLAGS).error


@pytest.mark.usefixtures("read_in_turn")
def test_files_that_are_read_in_turn(score_days):
    large = pl.concat([ODD_LOANS, *map(loans, range(FILES, FILES + 3))])  # alone in its batch
    outcome = score_days(large.write_csv(), "--where", "name=north")
    assert outcome.gini == expected(pl.concat(map(loans, range(FILES + 3))))
    assert "line 4 of 5.csv" in score_days(with_cell("w", "-1").write_csv()).error


@pytest.mark.usefixtures("read_in_turn")
def test_a_query_on_parts_that_are_read_in_turn():
    class Part:
        rows, is_held = ROWS, False

    frames = [loans(number).lazy() for number in range(FILES)]
    frames[1] = frames[1].cast({"y": pl.Int8})
    stack = many_parts.stacked(frames, [Part] * FILES)
    assert stack.collect().equals(ALL_LOANS)
    events = stack.head(50).filter(pl.col("y") == 1).select("p").collect()
    assert events.equals(ALL_LOANS.head(50).filter(pl.col("y") == 1).select("p"))


@pytest.mark.memory
@pytest.mark.parametrize(("rows", "cap"), [(10, []), (2000, ["--max-memory", "600MB"])])
def test_a_thousand_files_leave_polars_nothing_to_warn_of(tmp_path, rows, cap):
    """Under the cap they do not fit in memory. Polars warns once in a process, so this is one."""
    position = pl.int_range(rows)
    for number in range(1000):
        part = pl.select(y=(position + number) % 2, w=1.0, p=(position + number) % 2 + number / 1e4)
        part.write_parquet(tmp_path / f"{number}.parquet")
    command = [*PROGRAM, "score", tmp_path, *FLAGS, *cap, "--allow", "stacked-models"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0
    assert "deadlock" not in done.stderr
    assert f'"rows": {1000 * rows}' in done.stdout


def test_plain_numbers_show_the_marks_that_the_full_patterns_do():
    wholes = ["0", "7", "-7", "012", "123", "1234"]
    fractions = ["", ".5", ",5", ".123", ",123", ".1234", ",12"]
    texts = ["".join(parts) for parts in itertools.product(wholes, fractions, ["", "e-3"])]
    columns = [pl.LazyFrame({"text": [text, "NA", ""]}) for text in texts]
    all_counts = numbers.count_spellings_together(columns, ["text"])
    for text, counts in zip(texts, all_counts, strict=True):
        assert not counts["text"].unreadable
        assert numbers.sampled_marks(pl.DataFrame([[text, "NA", ""]])) == counts["text"].marks, text
    assert numbers.sampled_marks(pl.DataFrame({"a": ["0,123"], "b": ["1.123"]})) == {","}
    assert numbers.sampled_marks(pl.DataFrame({"a": ["0,5", "high"], "b": ["$0.5", ""]})) == {"."}
