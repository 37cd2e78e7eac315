"""The flags that a message advises lead to the right answer, for DATA and for a joined file."""

import re
import shlex
from pathlib import Path

import pytest
import xlsxwriter

from tests.read.small_table import COLUMNS, FRAME, assert_read

HEAD = ["id", "y", "w", "p"]
ROWS = [[f"P{number}", *row] for number, row in enumerate(FRAME.rows())]
TABLE = [HEAD, *ROWS]
TOTAL = ["Total", 8.25, 6, 1.1]
WITH_SUBTOTALS = [HEAD, ["North", 3.5, 3, 0.6], *ROWS[:3], ["South", 4.75, 3, 0.5], *ROWS[3:]]
ADVISED_FLAG = re.compile(r"--[a-z-]+(?: '[^']*'| \d+)?")

# A list is the lines of a CSV file, and a dictionary is the sheets of a workbook.
ALWAYS_A_FLAG = {
    "a closing total": [*TABLE, TOTAL],
    "a total and a note": [*TABLE, TOTAL, ["Made up"]],
    "a total on top": [HEAD, TOTAL, *ROWS],
    "subtotals": [*WITH_SUBTOTALS, TOTAL],
    "a sheet's total and note": {"Data": [*TABLE, TOTAL, [], ["Made up"]]},
    "two sheets": {"Final": TABLE, "Draft": TABLE[:4]},
    "a hidden sheet": {"Notes": [["Nothing"]], "Hidden": TABLE},
}
A_FLAG_ONLY_FOR_DATA = {
    "data above the header": [ROWS[0], *TABLE],
    "data above a sheet's header": {"Data": [[7, 1, 1, 1], *TABLE]},
    "closing notes": [*TABLE, ["Made up"], [], ["by us"]],
}


def write(name, content):
    if isinstance(content, list):
        Path(name).write_text("\n".join(",".join(map(str, line)) for line in content))
        return
    with xlsxwriter.Workbook(name) as workbook:
        for title, rows in content.items():
            sheet = workbook.add_worksheet(title)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            if title == "Hidden":
                sheet.hide()


def joined_to_a_workbook(name):
    write("ids", {"Ids": [row[:1] for row in TABLE]})
    return ["ids", "--join", name, "--on", "id"]


def follow_advice(gini, arguments):
    """Runs the command, and again with the first flag that its refusal names."""
    message = gini("score", *arguments, *COLUMNS).error
    advised = shlex.split(ADVISED_FLAG.search(message)[0])
    return gini("score", *arguments, *COLUMNS, *advised)


@pytest.mark.parametrize("case", [*ALWAYS_A_FLAG, *A_FLAG_ONLY_FOR_DATA])
def test_advice_for_data(gini, case):
    write("file", (ALWAYS_A_FLAG | A_FLAG_ONLY_FOR_DATA)[case])
    assert_read(follow_advice(gini, ["file"]))


@pytest.mark.parametrize("case", ALWAYS_A_FLAG)
def test_advice_for_a_joined_file(gini, case):
    write("file", ALWAYS_A_FLAG[case])
    assert_read(follow_advice(gini, joined_to_a_workbook("file")))


@pytest.mark.parametrize("case", A_FLAG_ONLY_FOR_DATA)
def test_a_joined_file_gets_no_flag_that_goes_to_data(gini, case):
    write("file", A_FLAG_ONLY_FOR_DATA[case])
    message = gini("score", *joined_to_a_workbook("file"), *COLUMNS).error
    assert "delete" in message
    assert not ADVISED_FLAG.search(message)


def test_a_sheet_that_no_joined_file_has(gini):
    write("file", TABLE)
    outcome = gini("score", *joined_to_a_workbook("file"), *COLUMNS, "--join-sheet", "Final")
    assert "No joined file has a sheet 'Final'" in outcome.error


def test_a_joined_files_sheet_given_as_that_of_data(gini):
    write("file", ALWAYS_A_FLAG["two sheets"])
    outcome = gini("score", *joined_to_a_workbook("file"), *COLUMNS, "--sheet", "Final")
    assert "with --join-sheet" in outcome.error
