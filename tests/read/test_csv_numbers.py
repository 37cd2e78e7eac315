"""The ways in which numbers and missing values are written in text."""

import polars as pl
import pytest

from tests.read.small_table import COLUMNS, CSV, FRAME, assert_read


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1 234,5", 1234.5),
        ("1\u202f234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("0,125", 0.125),
        ("12%", 0.12),
        ("12,5 %", 0.125),
        ("$1,234.50", 1234.5),
        ("1.234,50 €", 1234.5),
        ("CHF 12.50", 12.5),
        ("-£12.50", -12.5),
        ("(12.5)", -12.5),
        ("($1,234.50)", -1234.5),
        ("−12.5", -12.5),
        ("12,5-", -12.5),
        ("+.5", 0.5),
        ("1E-05", 1e-5),
        ("1,5E+03", 1500),
        (" 7 ", 7),
        ("TRUE", 1),
        ("wahr", 1),
    ],
)
def test_spellings(score_file, text, value):
    assert_read(score_file(f"y;w;p\n{text};1;2\n0;1;1\n"), [value, 0], [1, 1], [2, 1])


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize(
    "text", ["1,23,4", "12abc", "1.2.3", "--1", "1e", "0x10", "1_000", "(-1)", "1 2", "<5", "1d"]
)
def test_text_among_numbers(score_file, text, separator):
    content = CSV.replace(",", separator) + separator.join(["1", "1", f'"{text}"\n'])
    assert f"first '{text}' at line 8" in score_file(content, "--missing", "drop").error


@pytest.mark.parametrize(
    "text", ["", " ", '""', "NA", "NaN", "NULL", "None", "#N/A", "#DIV/0!", "\\N", "."]
)
def test_missing_values(score_file, text):
    content = f"{CSV}1,1,{text}\n"
    assert "'p' has a missing value in 1 row, first at line 8" in score_file(content).error
    outcome = score_file(content, "--missing", "drop")
    assert_read(outcome)
    assert outcome.json["rows_dropped"] == 1


@pytest.mark.parametrize(
    ("rest", "value"),
    [
        ("0,5;1;1;", 1.234),  # its own column
        ("0.5;1;1;", 1234),
        ("0;1;0,5;", 1.234),  # another column in use
        ("0;1;1;0.5", 1234),  # a column that is not in use
    ],
)
def test_the_file_settles_an_ambiguous_number(score_file, rest, value):
    other = float(rest.split(";")[0].replace(",", "."))
    text = f"y;w;p;a\n1,234;1;2;\n{rest}\n"
    assert_read(score_file(text, "--allow", "decimal-guessed"), [value, other], [1, 1], [2, 1])


@pytest.mark.parametrize(
    ("text", "point", "comma"), [("1,234", 1234, 1.234), ("1.234", 1.234, 1234)]
)
def test_nothing_settles_it(score_file, text, point, comma):
    content = f"y;w;p\n{text};1;2\n0;1;1\n"
    assert "--decimal" in score_file(content).error
    for mark, value in ((".", point), (",", comma)):
        assert_read(score_file(content, "--decimal", mark), [value, 0], [1, 1], [2, 1])


def test_two_decimal_marks_in_one_column(score_file):
    assert "one decimal mark" in score_file("y;w;p\n0.5;1;1\n1.5;1;2\n2,5;1;3\n").error


def test_fractions_after_a_million_whole_numbers(score_file):
    content = "y,w,p\n" + "0,1,1\n" * 1_000_000 + "0.5,0.5,1.5\n"
    result = score_file(content).json
    assert (result["total_weight"], result["models"][0]["distinct"]) == (1_000_000.5, 2)


def test_the_deciding_value_comes_late(score_file):
    content = "y;w;p\n" + "0;1.000;1\n" * 5000 + "1;0,5;2\n"
    assert score_file(content).json["total_weight"] == 5_000_000.5


def test_infinite_predictions_and_long_integers(score_file):
    assert score_file("y,w,p\n0,1,-Inf\n1,1,0\n2,1,Inf\n").gini == 1
    assert score_file(f"y,w,p\n0,1,{2**60}\n1,1,{2**60 + 1}\n").gini == 1


def test_a_percentage_ties_with_the_same_fraction(score_file):
    assert score_file("y,w,p\n0,1,0.07\n1,1,7%\n").json["models"][0]["distinct"] == 1


@pytest.mark.parametrize("kind", ["String", "Categorical", "Enum"])
def test_numbers_stored_as_text_in_parquet(gini, kind):
    texts = FRAME.select(pl.all().cast(pl.String).str.replace(".", ",", literal=True))
    levels = pl.Enum(texts.unpivot()["value"].unique().sort(descending=True))
    texts.cast(levels if kind == "Enum" else getattr(pl, kind)).write_parquet("data.parquet")
    assert_read(gini("score", "data.parquet", *COLUMNS))
