"""A pivot table's subtotals are found by their figures, and ordinary rows are left alone."""

import random

import pytest
import xlsxwriter

from gini_cli.prepare.totals import find_subtotals
from tests.read.small_table import COLUMNS, assert_read

# Each group has its rows of y, w and p, where y and p are rates.
GROUPED = ("--allow", "grouped")  # these tests count a table's lines, so they leave them unsplit
AS_LINES = ("--drop-totals", *GROUPED)
NORTH = [(0.017, 531, 0.01), (0.044, 776, 0.04), (0.142, 650, 0.16)]
SOUTH = [(0.031, 772, 0.02), (0.084, 287, 0.08)]
EAST = [(0.059, 539, 0.08)]
WEST = [(0.012, 413, 0.01), (0.154, 708, 0.16)]
ROWS = NORTH + SOUTH + EAST + WEST


def summary(label, rows):
    weight = sum(w for _, w, _ in rows)
    means = [sum(row[column] * row[1] for row in rows) / weight for column in (0, 2)]
    return [label, means[0], weight, means[1]]


def pivot(groups, *, above):
    """The rows of nested lists, with a subtotal for each list. Also returns the rows alone."""
    lines, rows = [], []
    for group in groups:
        if isinstance(group, tuple):
            lines.append(["grade", *group])
            rows.append(group)
            continue
        inner_lines, inner_rows = pivot(group, above=above)
        subtotal = summary("region", inner_rows)
        lines += [subtotal, *inner_lines] if above else [*inner_lines, subtotal]
        rows += inner_rows
    return lines, rows


def as_csv(lines):
    return "\n".join(["name,y,w,p", *(",".join(map(str, line)) for line in lines)])


def assert_rows(outcome):
    assert_read(outcome, *map(list, zip(*ROWS, strict=True)))


LEVELS = {
    "one": [NORTH, SOUTH, EAST, WEST],
    "two": [[NORTH, SOUTH], [EAST, WEST]],
    "a collapsed group": [NORTH, SOUTH, *EAST, WEST],
}


@pytest.mark.parametrize("levels", LEVELS)
@pytest.mark.parametrize(
    ("above", "total"), [(True, "Grand Total"), (True, "Celkem"), (False, None)]
)
def test_subtotals_in_a_csv_file(score_file, levels, above, total):
    lines, _ = pivot(LEVELS[levels], above=above)
    if total:
        lines.append(summary(total, ROWS))
    assert "--drop-totals" in score_file(as_csv(lines)).error
    assert_rows(score_file(as_csv(lines), *AS_LINES))


def test_excels_default_layout(gini):
    lines, _ = pivot(LEVELS["two"], above=True)
    with xlsxwriter.Workbook("pivot.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        for number, line in enumerate([["", "y", "w", "p"], *lines, summary("Grand Total", ROWS)]):
            sheet.write_row(number, 0, line)
    assert "row 2 of sheet" in gini("score", "pivot.xlsx", *COLUMNS).error
    assert_rows(gini("score", "pivot.xlsx", *COLUMNS, *AS_LINES))
    assert gini("score", "pivot.xlsx", *COLUMNS, "--skip-footer", 0, *GROUPED).json["rows"] == 15


def test_a_table_longer_than_the_first_look(score_file):
    lines, rows = pivot([NORTH, SOUTH, WEST] * 50, above=True)
    assert score_file(as_csv(lines), *AS_LINES).json["rows"] == len(rows)


def test_a_remainder_that_is_a_multiple_of_the_total(score_file):
    grades = [["grade", *row] for row in ROWS]
    regions = [summary("region", group) for group in LEVELS["one"]]
    text = as_csv([*regions, *grades, summary("Total", ROWS)])
    assert "add up to 2 times its total" in score_file(text, "--drop-totals").error
    assert_rows(score_file(text, *AS_LINES, "--where", "name!=region"))


def ordinary_row(kind, rng):
    """Returns the weight, the response and the prediction."""
    if kind == "small counts":
        count = rng.randint(1, 4)
        return count, rng.randint(0, count), rng.choice([0.01, 0.02, 0.04, 0.08])
    if kind == "exposures":
        exposure = rng.choice([1, 1, 0.5, 0.25, rng.randint(1, 100) / 100])
        return exposure, int(rng.random() < 0.1), round(rng.random(), 3)
    return round(rng.lognormvariate(6, 2)), int(rng.random() < 0.1), round(rng.random(), 4)


@pytest.mark.parametrize("kind", ["small counts", "exposures", "amounts"])
def test_sums_by_chance_are_no_subtotals(kind):
    rng = random.Random(1)
    for size in [6] * 100 + [12] * 50 + [100] * 3:
        rows = [ordinary_row(kind, rng) for _ in range(size)]
        assert find_subtotals(rows, lead=0) == []


def test_two_parts_of_a_year_beside_a_whole_year_are_no_group():
    rows = []
    for policy in range(1, 81):
        risk = 0.02 + policy / 997
        rows += [(4 * policy, 0, risk), (365 - 4 * policy, 0, risk), (365, 0, risk)]
    assert find_subtotals(rows, 0) == []
