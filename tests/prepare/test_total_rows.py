"""A row that sums others is refused or dropped, and one that is only called Total is data."""

import numpy as np
import polars as pl
import pytest

import gini_cli
from tests.doubts import stop_of
from tests.read.small_table import COLUMNS, FRAME, ROWS, assert_read
from tests.support import scored

NORTH = [f"North,{row}" for row in ROWS[:3]]
SOUTH = [f"South,{row}" for row in ROWS[3:]]
NORTH_TOTAL, SOUTH_TOTAL = "North Total,3.5,3,0.6", "South Total,4.75,3,0.5"
# Each has its rows, and the line of the first total.
LAYOUTS = {
    "on top": (["Total,8.25,6,1.1", *NORTH, *SOUTH], 2),
    "in the middle": ([*NORTH, "Summe,8.25,6,1.1", *SOUTH], 5),
    "subtotals below": ([*NORTH, NORTH_TOTAL, *SOUTH, SOUTH_TOTAL], 5),
    "subtotals above": (["All,8.25,6,1.1", NORTH_TOTAL, *NORTH, SOUTH_TOTAL, *SOUTH], 2),
    "one label twice": ([*NORTH, "Subtotal,3.5,3,0.6", *SOUTH, "Subtotal,4.75,3,0.5"], 5),
    "of means": ([*NORTH, "Total North,0.917,3,0.2", *SOUTH], 5),
    "with blanks": ([*NORTH, "Nord Ergebnis,,3,", *SOUTH], 5),
    "in a column of numbers": ([*NORTH, ",3.5,3,Total", *SOUTH], 5),
    "of one row": ([*NORTH, NORTH_TOTAL, SOUTH[0], f"A Total,{ROWS[3]}", *SOUTH[1:]], 5),
}


def table(rows):
    return "\n".join(["region,y,w,p", *rows, ""])


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_labelled_total_is_refused_wherever_it_stands(score_file, layout):
    rows, line = LAYOUTS[layout]
    message = score_file(table(rows), "--missing", "drop").error
    assert f"line {line} of data.csv" in message
    assert "--drop-totals" in message
    outcome = score_file(table(rows), "--drop-totals")
    assert_read(outcome)
    assert (outcome.json["rows_dropped"], outcome.err) == (len(rows) - 6, "")


def test_subtotals_under_a_grand_total_in_german(score_file):
    rows = [*NORTH, NORTH_TOTAL, *SOUTH, SOUTH_TOTAL, "Gesamtergebnis,8.25,6,1.1"]
    text = table(rows).replace(",", ";").replace(".", ",")
    assert "line 5" in score_file(text, "--skip-footer", 2).error
    assert_read(score_file(text, "--drop-totals"))
    assert score_file(text, "--skip-footer", 0).json["rows"] == 9


def test_totals_in_parquet(gini):
    pl.read_csv(table(LAYOUTS["subtotals below"][0]).encode()).write_parquet("data")
    assert "row 4 of data" in gini("score", "data", *COLUMNS).error
    assert_read(gini("score", "data", *COLUMNS, "--drop-totals"))


@pytest.mark.parametrize("place", range(6))
@pytest.mark.parametrize("name", ["Total Energies", "Sum Insurance Ltd", "Groupe Total"])
def test_a_customer_is_data(score_file, name, place):
    outcome = score_file(table(f"{name if i == place else i},{row}" for i, row in enumerate(ROWS)))
    assert_read(outcome)
    assert outcome.err == ""


@pytest.mark.parametrize("label", ["Total", "Total loss"])
def test_a_category_is_data(label):
    rng = np.random.default_rng(1)
    cover = rng.choice([label, "Partial"], 3000, p=[0.3, 0.7])
    y, w, p = rng.poisson(0.5, 3000), rng.choice([0.25, 0.5, 1], 3000), rng.integers(1, 4, 3000)
    result = scored({"cover": cover, "y": y, "w": w, "p": p}, obs_total=True, drop_totals=True)
    assert (result.rows, result.rows_dropped) == (3000, 0)


def test_a_total_with_no_label_is_a_doubt_whose_advice_leads_to_the_answer(gini, tmp_path):
    for name in "ab":
        (tmp_path / name).write_text(table([*NORTH, *SOUTH, ",8.25,6,1.1"]))
    for parts in (["a"], ["a", "b"]):
        unweighted = ["score", *parts, "--obs", "y", "--pred", "p", "--json"]
        stopped = gini(*unweighted)
        assert (stop_of(stopped), "line 8 of a" in stopped.err) == ("total-row", True)
        assert gini(*unweighted, "--drop-totals").json["rows"] == 6 * len(parts)
        assert gini(*unweighted, "--skip-footer", 0).err == ""


def test_half_of_a_sum_can_be_chance():
    assert scored({"y": [0, 1, 0, 1, 2, 0], "p": FRAME["p"]}).warnings == ()


def test_a_constant_column_is_no_evidence_of_a_mean():
    y = [0.0, 0.3, 0, 2, 0.7, 1]  # the 2 is the sum of the others
    assert scored({"y": y, "p": [0.1] * 6}).rows == 6
    with pytest.raises(gini_cli.GiniError) as stop:
        scored({"y": y, "p": [0.1, 0.2, 0.4, 0.3, 0.3, 0.5]})
    assert stop.value.code == "total-row"


@pytest.mark.parametrize(("test", "rows"), [("region!=South", 3), ("p>=0.2", 4)])
def test_a_filter_that_lets_a_total_through_without_its_rows(score_file, test, rows):
    text = table(LAYOUTS["subtotals below"][0])
    assert "--drop-totals" in score_file(text, "--where", test).error
    assert score_file(text, "--where", test, "--drop-totals").json["rows"] == rows
    assert score_file(text, "--where", "region=South").json["rows"] == 3


def test_a_filter_that_keeps_no_row_of_a_table_with_a_label(score_file):
    text = table([f"Total loss,{ROWS[0]}", *SOUTH])
    assert "--where" in score_file(text, "--where", "p>100").error


@pytest.mark.parametrize("cover", [["all"] * 24, ["Total"] * 24, ["fire"] * 4 + ["all"] * 20])
def test_a_category_is_data_even_if_its_rows_sum_each_other(cover):
    frame = {"cover": cover, "y": [0, 0, 1, 1] * 6, "p": [1, 2, 3, 4] * 6, "q": [1, 3, 2, 4] * 6}
    result = gini_cli.score(pl.DataFrame(frame), obs="y", preds=["p", "q"], drop_totals=True)
    assert result.rows == 24


@pytest.mark.parametrize("layout", ["in the middle", "subtotals below", "one label twice"])
def test_a_column_that_always_says_all_hides_no_total(score_file, layout):
    rows, line = LAYOUTS[layout]
    text = "cover," + table(f"all,{row}" for row in rows)
    assert f"line {line} of data.csv" in score_file(text).error
    assert_read(score_file(text, "--drop-totals"))


@pytest.mark.parametrize("grades", [2, 6])
def test_both_margins_of_a_cross_table(score_file, grades):
    rng = np.random.default_rng(2)
    counts, bads = rng.integers(100, 900, (3, grades)), rng.integers(1, 60, (3, grades))
    lines = ["region,grade,y,w,p"]
    for region in [0, 1, 2, "All"]:
        for grade in [*range(grades), "All"]:
            cells = tuple(slice(None) if key == "All" else key for key in (region, grade))
            risk = 0.05 if grade == "All" else (grade + 1) / 64
            lines.append(f"{region},{grade},{bads[cells].sum()},{counts[cells].sum()},{risk}")
    text = "\n".join(lines)
    assert "--drop-totals" in score_file(text).error
    assert score_file(text, "--drop-totals", "--allow", "grouped").json["rows"] == 3 * grades


def test_a_sum_that_overflows_shows_no_total():
    columns = {"y": [1] + [2] * 11, "w": [5e306] * 11 + [1.25e308], "p": [1, 2] * 6}
    assert gini_cli.score(columns, obs="y", weight="w", preds="p").rows == 12
