"""Files with two readings get the right one, a question or a warning, but never silence."""

from datetime import date, datetime
from decimal import Decimal

import polars as pl
import pytest

from tests.doubts import stop_of

AMOUNTS = "y;w;p;code\n0;{};1;47.11\n1;1.500;2;47.19\n0;2.500;3;01.2024\n"
LOANS = "id;y;w;p\nA;0;1;0,1\nB;1;1;0,9\nC;0;1;0,2\nD;1;1;0,8\n"
COLUMNS = ("--obs", "y", "--pred", "p", "--json")


def test_codes_in_an_unused_column_do_not_make_thousands_a_decimal(score_file):
    assert "--decimal" in score_file(AMOUNTS.format("900")).error
    assert score_file(AMOUNTS.format("900"), "--decimal", ",").json["total_weight"] == 4900
    assert "--decimal" in score_file('y,w,p,ids\n0,900,1,"1,2"\n1,"1,500",2,"3,4"\n').error


def test_an_unusual_mark_from_an_unused_column_stops(score_file):
    text = AMOUNTS.format("1.000")
    assert stop_of(score_file(text)) == "decimal-guessed"
    assert score_file(text, "--allow", "decimal-guessed").json["total_weight"] == 5
    assert score_file(text, "--decimal", ",").json["total_weight"] == 5000


def test_one_part_settles_the_mark_of_another(gini):
    pl.DataFrame({"y": [0], "w": ["1.200,50"], "p": [1]}).write_parquet("a")
    pl.DataFrame({"y": [1], "w": ["2.500"], "p": [2]}).write_parquet("b")
    assert gini("score", "a", "b", "--weight", "w", *COLUMNS).json["total_weight"] == 3700.5


@pytest.mark.parametrize("zero", [" -   € ", " $-   "])
def test_the_accounting_dash_is_zero(score_file, zero):
    assert score_file(f"y;w;p\n{zero};1;1\n12,50 €;1;2\n").json["mean_obs"] == 6.25


@pytest.mark.parametrize("marker", [".A", "._", "#NOM?", "#ÜBERLAUF!", "#SPILL!"])
def test_rarer_missing_markers(score_file, marker):
    assert score_file(f"{LOANS}E;1;1;{marker}\n", "--missing", "drop").json["rows_dropped"] == 1


@pytest.mark.parametrize(
    "footer",
    [
        "Summe;2;4;0,5\nQuelle: DWH;;;\n",
        "Summe;2;4;0,5\nMittelwert;0,5;1;0,5\n",
        "Total/Average;2;4;0,5\n",
    ],
)
def test_a_total_among_other_closing_lines(score_file, footer):
    lines = footer.count("\n")
    assert f"--skip-footer {lines} to drop" in score_file(LOANS + footer, "--missing", "drop").error
    assert score_file(LOANS + footer, "--skip-footer", lines).gini == 1
    assert score_file(LOANS + footer, "--drop-totals").json["rows"] == 4


def test_a_total_with_no_label_shows_in_its_weight(score_file):
    text = LOANS.replace("\n", "\n;2;4;0,5\n", 1)
    assert stop_of(score_file(text)) == "total-row"
    assert score_file(text, "--drop-totals").gini == score_file(LOANS).gini
    assert "sum of all the others" not in score_file(text, "--skip-footer", 0).err


def test_row_numbers_before_an_empty_last_column(score_file):
    rows = "1\t5\t1\t0.1\t\n2\t9\t1\t0.9\t\n3\t5\t1\t0.2\t\n"
    assert "row.names = FALSE" in score_file(f"y\tw\tp\tnote\n{rows}").err
    assert score_file(f"id\ty\tw\tp\n{rows}").json["warnings"] == []


def test_an_empty_column_between_tabs_still_counts(score_file):
    result = score_file("y\tnote\tw\tp\n1\t0\t\t1\t0.1\n2\t1\t\t3\t0.9\n").json
    assert result["mean_obs"] == 0.75


@pytest.mark.parametrize(
    ("first", "second", "key"),
    [
        (pl.Series([7]), pl.Series([Decimal("7.00")]), "7"),
        (pl.Series([7], dtype=pl.Int8), pl.Series(["7"]), "7"),
        (pl.Series([date(2024, 1, 20)]), pl.Series([datetime(2024, 1, 20)]), "2024-01-20"),
        (
            pl.Series([datetime(2024, 1, 20, 0, 0, 10, 250_000)]),
            pl.Series([datetime(2024, 1, 20, 0, 0, 10, 250_000)], dtype=pl.Datetime("ns")),
            "2024-01-20 00:00:10.25",
        ),
    ],
)
def test_a_key_is_one_key_in_any_type(gini, first, second, key):
    pl.DataFrame({"y": [0], "p": [1], "k": first}).write_parquet("a")
    pl.DataFrame({"y": [1], "p": [2], "k": second}).write_parquet("b")
    assert gini("score", "a", "b", *COLUMNS, "--where", f"k={key}").json["rows"] == 2
    [segment] = gini("score", "a", "b", *COLUMNS, "--by", "k").json["segments"]
    assert (segment["by"], segment["rows"]) == ({"k": key}, 2)


@pytest.mark.parametrize("flags", [("--by", "year"), ("--where", "year=2024")])
def test_two_spellings_of_a_whole_number_are_pointed_out(score_file, flags):
    said = score_file("y,w,p,year\n0,1,1,2024\n1,1,2,2024\n1,1,3,2024.0\n", *flags).err
    assert all(each in said for each in ("'2024'", "'2024.0'", "key-spelling"))
