"""A CSV file of many blocks: what is odd must be found wherever it stands."""

import csv
import io
import random

import pytest

from gini_cli.read import encoding
from gini_cli.read.csv import survey, table
from tests import oracle
from tests.support import near

ROWS = 60
COLUMNS = ("--obs", "y", "--pred", "p", "--json")
NOTES = {
    "plain": ["a", "b"],
    "quoted": ["a", "b, c; d", 'say "é"', "é,é"],
    "line breaks": ["a", "b\nc", "d\n\ne", '"\n"', "f\n# g\n", "é\ny,note,p\n"],
}


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(survey, "_BLOCK_BYTES", 100)
    monkeypatch.setattr(encoding, "_BLOCK_SIZE", 5)
    monkeypatch.setattr("gini_cli.read.csv.layout._MOST_SAMPLE_LINES", 10)


@pytest.fixture
def fast_path_only(monkeypatch):
    monkeypatch.delattr(table, "read_row_by_row")


def rows_with(notes):
    rng = random.Random(1)
    return [[rng.randrange(3), rng.choice(notes), rng.randrange(40) / 8] for _ in range(ROWS)]


def records_of(rows, line_end="\n", **dialect):
    """The text of the header and of each row, as the csv module writes it."""
    records = []
    for row in [["y", "note", "p"], *rows]:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n", **dialect).writerow(row)
        records.append(text.getvalue().replace("\n", line_end))
    return records


def score(gini, records, *flags, encoding="utf-8"):
    with open("data.csv", "w", encoding=encoding, newline="") as file:
        file.writelines(records)
    return gini("score", "data.csv", *COLUMNS, *flags)


def assert_scored(outcome, rows):
    y, _, p = zip(*rows, strict=True)
    assert (outcome.json["rows"], outcome.gini) == (len(rows), near(oracle.pairwise_gini(y, p)))


@pytest.mark.usefixtures("fast_path_only")
@pytest.mark.parametrize("notes", NOTES)
@pytest.mark.parametrize(
    ("line_end", "quoting"), [("\n", csv.QUOTE_MINIMAL), ("\r\n", csv.QUOTE_ALL)]
)
def test_polars_reads_quotes_and_passes_over_odd_lines(gini, notes, line_end, quoting):
    rows = rows_with(NOTES[notes])
    records = records_of(rows, line_end, quoting=quoting)
    for at, line in ((55, records[0]), (40, "# a comment\n"), (30, ",,\n"), (20, "\n")):
        records.insert(at, line)
    outcome = score(gini, records, "--by", "note")
    assert_scored(outcome, rows)
    found = {each["by"]["note"]: each["rows"] for each in outcome.json["segments"]}
    written = [note.strip() for _, note, _ in rows]
    assert found == {note: written.count(note) for note in written}


@pytest.mark.usefixtures("fast_path_only")
@pytest.mark.parametrize("at", [15, 16, 17, ROWS - 1])
def test_a_row_is_named_by_its_line_below_line_breaks(gini, at):
    rows = rows_with(NOTES["line breaks"])
    rows[at][2] = "high"
    records = records_of(rows)
    records.insert(12, "\n")
    line = "".join(records[: at + 2]).count("\n") + 1
    assert f"line {line} of" in score(gini, records).error


@pytest.mark.parametrize("notes", NOTES)
def test_a_long_row_does_not_hide_a_short_one(gini, notes):
    records = records_of(rows_with(NOTES[notes]))
    records[40:42] = ["1,a,2,3\n", "1,2\n"]
    line = "".join(records[:40]).count("\n") + 1
    assert f"Line {line} of data.csv has 4 fields" in score(gini, records).error


def test_late_stray_quotes_swallow_no_rows(gini):
    rows = rows_with(NOTES["plain"])
    records = records_of(rows)
    records[40] = '{},"a,{}\n'.format(*rows[39][::2])
    assert_scored(score(gini, records), rows)
    records[43] = '{},a",{}\n'.format(*rows[42][::2])
    assert "--no-multiline" in score(gini, records).error
    assert_scored(score(gini, records, "--no-multiline"), rows)


@pytest.mark.parametrize("at", [30, ROWS - 1])
@pytest.mark.parametrize("first_note", ["a", '5" rim'], ids=["fast", "row by row"])
def test_another_encoding_shows_late(gini, at, first_note):
    rows = rows_with(NOTES["plain"])
    rows[0][1], rows[at][1] = first_note, "Köln"
    records = ["y,note,p\n", *("{},{},{}\n".format(*row) for row in rows)]
    outcome = score(gini, records, "--by", "note", encoding="cp1252")
    assert_scored(outcome, rows)
    assert "Köln" in [each["by"]["note"] for each in outcome.json["segments"]]


def test_a_lone_carriage_return_shows_late(gini):
    rows = rows_with(NOTES["plain"])
    records = records_of(rows)
    records[35] = records[35].replace("\n", "\r")
    assert_scored(score(gini, records), rows)


def test_a_thousands_point_shows_late(gini):
    lines = [f'{at % 2};"1.2.{at}";{at},5\n' for at in range(ROWS)]
    lines[40] = '0;"x";1.000\n'
    rows = [(at % 2, "", 1000 if at == 40 else at + 0.5) for at in range(ROWS)]
    assert_scored(score(gini, ["y;note;p\n", *lines], "--decimal", ","), rows)
