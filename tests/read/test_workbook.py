import zipfile
from datetime import datetime
from pathlib import Path

import fastexcel
import openpyxl
import pytest
import xlsxwriter
import xlwt

import gini_cli
from tests.doubts import stop_of
from tests.read.small_table import COLUMNS, FRAME, P, W, Y, assert_read
from tests.read.test_workbook_extent import edit_member

HEAD, ROWS = FRAME.columns, [list(row) for row in FRAME.rows()]


@pytest.fixture
def book(gini):
    """Scores a sheet of these rows, after `edit` has had the workbook and the sheet."""

    def score(rows, *flags, edit=None, top=0, left=0):
        with xlsxwriter.Workbook("data.xlsx") as workbook:
            sheet = workbook.add_worksheet("Data")
            for number, row in enumerate(rows, top):
                sheet.write_row(number, left, row)
            if edit:
                edit(workbook, sheet)
        return gini("score", "data.xlsx", *COLUMNS, *flags)

    return score


def changed(row, column, value, rows=ROWS):
    """The header and the rows, with another value in one cell."""
    copies = [list(each) for each in rows]
    copies[row][column] = value
    return [HEAD, *copies]


def with_columns(**columns):
    """The header and the rows, with more columns on their right."""
    table = [[*HEAD, *columns]]
    for row, *added in zip(ROWS, *columns.values(), strict=True):
        table.append([*row, *added])
    return table


LAYOUTS = {
    "plain": [HEAD, *ROWS],
    "titles": [["Back-test"], ["y", "is the response"], [], HEAD, *ROWS],
    "a blank row": [HEAD, *ROWS[:3], [], *ROWS[3:]],
    "a number as text": changed(1, 2, "0.3"),
    "a decimal comma": changed(4, 2, "0,25"),
    "a percentage as text": changed(4, 2, "25 %"),
    "equal twins": with_columns(p=P),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(("top", "left"), [(0, 0), (3, 27)])
def test_layouts(book, layout, top, left):
    outcome = book(LAYOUTS[layout], top=top, left=left)
    assert_read(outcome)
    assert outcome.err == ""


def test_other_kinds_by_their_content(gini):
    FRAME.to_pandas().to_excel("a.ods", index=False)
    FRAME.to_pandas().to_excel("b.xlsm", index=False, engine="openpyxl")
    old = xlwt.Workbook()
    sheet = old.add_sheet("Data")
    for i, row in enumerate([HEAD, *ROWS]):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    old.save("c.xls")
    for name in ("a.ods", "b.xlsm", "c.xls"):
        assert_read(gini("score", name, *COLUMNS))
        assert_read(gini("score", Path(name).rename("data"), *COLUMNS))


def test_late_text_is_named_by_its_cell(book):
    message = book(changed(1400, 2, "n.a.", ROWS * 250), left=26).error
    assert "first 'n.a.' at cell AC1402 of sheet 'Data' of data.xlsx" in message


def test_a_date_among_numbers_is_named(book):
    def edit(workbook, sheet):
        sheet.write_datetime(
            3, 2, datetime(2025, 5, 1), workbook.add_format({"num_format": "d-mmm"})
        )

    assert "'2025-05-01 00:00:00' at cell C4" in book([HEAD, *ROWS], edit=edit).error


@pytest.mark.parametrize("text", ["NA", "0,5"])
def test_numbers_beside_text_stay_exact(book, text):
    rows = [HEAD, [1, 1, text], [0, 1, 1.1e-11], [1, 1, 1.2e-11], [0, 1, -1.234], [1, 1, 1.234]]
    assert book(rows, "--missing", "drop").gini == 1


def test_booleans_and_then_a_number(book):
    y = [False, True] * 3
    y[5] = 2
    assert_read(book([HEAD, *zip(y, W, P, strict=True)]), y=[int(each) for each in y])


@pytest.mark.parametrize("columns", [[2], [0, 1, 2]])
def test_errors_are_missing(book, columns):
    def edit(_, sheet):
        for column in columns:
            sheet.write_formula(3, column, "=NA()", None, "#N/A")

    rows = [HEAD, *ROWS[:2], ROWS[0], *ROWS[2:]]
    assert "missing value in 1 row, first at cell" in book(rows, edit=edit).error
    outcome = book(rows, "--missing", "drop", edit=edit)
    assert_read(outcome)
    assert outcome.json["rows_dropped"] == 1


def test_formulas_that_were_never_calculated(gini):
    workbook = openpyxl.Workbook()
    for row in [HEAD, *([y, w, "=B2/2"] for y, w, _ in ROWS)]:
        workbook.active.append(row)
    workbook.save("data.xlsx")
    assert "never calculated" in gini("score", "data.xlsx", *COLUMNS).error


@pytest.mark.parametrize("figures", [[sum(Y), sum(W), sum(P)], [7, 7, 7]])
def test_a_totals_row(book, figures):
    rows = [["id", *HEAD], *([n, *row] for n, row in enumerate(ROWS)), ["Total", *figures]]
    assert "row 8 of sheet 'Data'" in book(rows).error
    assert_read(book(rows, "--drop-totals"))
    assert_read(book(rows, "--skip-footer", 1))


def test_twins_that_differ_and_data_above_the_header(book):
    assert "they differ" in book(with_columns(p=[1] * 6)).error
    assert "--skip-rows 1" in book([ROWS[0], HEAD, *ROWS]).error


def test_keys(book):
    def edit(workbook, sheet):
        sheet.merge_range(1, 3, 3, 3, "Retail")
        sheet.merge_range(4, 3, 6, 3, "NA")
        for row in range(6):
            day = datetime(2024, 1 + row // 3, 31 - 2 * row)
            sheet.write_datetime(row + 1, 5, day, workbook.add_format({"num_format": "dd.mm.yy"}))

    rows = with_columns(line=[None] * 6, code=["007"] * 3 + [7] * 3, day=[None] * 6)
    result = book(rows, "--by", "line", "--by", "code", "--by", "day:month", edit=edit).json
    assert [(*s["by"].values(), s["rows"]) for s in result["segments"]] == [
        ("NA", "7", "2024-02", 3),
        ("Retail", "007", "2024-01", 3),
    ]


def test_keys_that_stand_once_above_their_rows(book):
    outline = with_columns(line=["a", None, None, "b", None, None])
    assert stop_of(book(outline, "--by", "line")) == "merged-cells"


@pytest.mark.parametrize(
    ("is_hidden", "head"), [(True, HEAD), (False, ["y", "note"]), (False, HEAD)]
)
def test_the_choice_of_sheet(book, is_hidden, head):
    def edit(workbook, _):
        other = workbook.add_worksheet("Old")
        for number, row in enumerate([head, *ROWS[:2]]):
            other.write_row(number, 0, row)
        if is_hidden:
            other.hide()
        chart = workbook.add_chart({"type": "line"})
        chart.add_series({"values": "=Data!A2:A7"})
        workbook.add_chartsheet().set_chart(chart)

    rows = [HEAD, *ROWS]
    if head == HEAD and not is_hidden:
        assert "'Data', 'Old'. Choose one with --sheet" in book(rows, edit=edit).error
    else:
        assert_read(book(rows, edit=edit))
    if head == HEAD:
        assert book(rows, "--sheet", "old", edit=edit).json["rows"] == 2
    assert "Its sheets: 'Data', 'Old'" in book(rows, "--sheet", "New", edit=edit).error


def test_a_hidden_sheet_is_read_only_on_request(book):
    def edit(workbook, _):
        hidden = workbook.add_worksheet("Old")
        for number, row in enumerate([HEAD, *ROWS]):
            hidden.write_row(number, 0, row)
        hidden.hide()

    notes = [["Nothing to see here"]]
    assert "Give --sheet 'Old' if that is the one" in book(notes, edit=edit).error
    assert_read(book(notes, "--sheet", "Old", edit=edit))


def test_an_encrypted_workbook(score_file):
    content = b"\xd0\xcf\x11\xe0" + bytes(999) + "EncryptedPackage".encode("utf-16-le")
    assert "is encrypted" in score_file(content).error


def test_true_and_one_are_one_key(book):
    rows = with_columns(new=[True] * 3 + [1] * 3)
    assert_read(book(rows, "--where", "new=true"))


def named(rows=ROWS):
    """The header and the rows, with each policy's name on the left."""
    return [["policy", *HEAD], *([f"P{number}", *row] for number, row in enumerate(rows))]


NAMED_HEAD, *NAMED_ROWS = named()
# Each has its rows, and the warnings that it gets.
REPORTS = {
    "a name below a heading": (
        [["policy", "y", "w", "Models"], [None] * 3 + ["p"], *NAMED_ROWS],
        [],
    ),
    "units": ([NAMED_HEAD, [None, "EUR", "years", "-"], *NAMED_ROWS], ["rows-skipped"]),
    "notes after a gap": ([*named(), [], ["Made up"], [None, "by us"]], ["rows-skipped"]),
    "a source": ([*named(), ["Source: claims system"]], ["rows-skipped"]),
    "a sum at the side": ([*named()[:-1], [*NAMED_ROWS[-1], None, "Total", 6]], []),
    "a sum below the side": ([*named(), [None] * 5 + ["Total", 6]], []),
}


@pytest.mark.parametrize("layout", REPORTS)
def test_what_surrounds_a_table(book, layout):
    rows, codes = REPORTS[layout]
    outcome = book(rows)
    assert_read(outcome)
    assert outcome.json["warning_codes"] == codes


@pytest.mark.parametrize(
    "rows",
    [
        [NAMED_HEAD, ["P9", "open", "open", "open"], *NAMED_ROWS],
        [NAMED_HEAD, [None, "NA", "NA", "NA"], *NAMED_ROWS],
        [*named(), ["P9"]],
        [*named(), [], ["P9", 1]],
    ],
)
def test_a_policy_without_values_is_neither_units_nor_a_note(book, rows):
    assert "at cell" in book(rows).error


@pytest.mark.parametrize(("column", "is_used"), [(2, True), (4, False)])
def test_an_error_of_newer_excel(book, gini, column, is_used):
    def edit(_, sheet):
        sheet.write_formula(3, column, "=A1:A9", None, "#N/A")

    book([HEAD, *ROWS], edit=edit)
    edit_member("data.xlsx", "xl/worksheets/sheet1.xml", lambda xml: xml.replace("#N/A", "#SPILL!"))
    outcome = gini("score", "data.xlsx", *COLUMNS)
    if is_used:
        assert "missing value in 1 row, first at cell C4" in outcome.error
    else:
        assert_read(outcome)


@pytest.mark.parametrize(("results", "stops"), [((0, 0), True), ((0, 0.3), False)])
def test_formulas_saved_as_zero(book, results, stops):
    def edit(_, sheet):
        for row, result in enumerate(results, 1):
            sheet.write_formula(row, 2, "=B2/2", None, result)

    outcome = book([HEAD, *ROWS], edit=edit)
    if stops:
        assert stop_of(outcome) == "not-calculated"
    else:
        assert outcome.json["warning_codes"] == []


def test_one_formula_without_a_result_is_not_a_missing_value(gini):
    workbook = openpyxl.Workbook()
    for row in changed(2, 2, "=B2/2"):
        workbook.active.append(row)
    workbook.save("data.xlsx")
    message = gini("score", "data.xlsx", *COLUMNS, "--missing", "drop").error
    assert "1 formula with no result, first at cell C4" in message


def test_hidden_rows_are_scored_and_counted(book):
    def edit(_, sheet):
        for row in (2, 3, 20):
            sheet.set_row(row, options={"hidden": True})

    outcome = book([HEAD, *ROWS], "--strict", edit=edit)
    assert_read(outcome)
    assert "hides 2 of the 6 rows" in outcome.err


def test_keys_that_stand_once_under_each_outer_key(book):
    line = ["a", None, None, None, "b", None]
    outline = with_columns(line=line, region=["N", None, "S", None, "N", None])
    assert stop_of(book(outline, "--by", "region")) == "merged-cells"
    sparse = with_columns(line=line, region=["N", None, "N", None, "N", None])
    assert book(sparse, "--by", "region").json["warning_codes"] == []


def test_sheets_are_stacked(book):
    def edit(workbook, _):
        other = workbook.add_worksheet("2024")
        for number, row in enumerate([HEAD, *ROWS[2:]]):
            other.write_row(number, 0, row[::-1])

    sheets = ["--sheet", "Data", "--sheet", "2024", "--sheet", "data"]
    assert_read(book([HEAD, *ROWS[:2]], *sheets, edit=edit))
    for sheet, rows in ((2024, 4), (["Data", "2024"], 6)):
        assert gini_cli.score("data.xlsx", obs="y", preds="p", sheet=sheet).rows == rows


@pytest.mark.parametrize("sheets", [["Data"], ["Data", "Notes"]])
def test_backslashes_in_the_names_of_members(gini, sheets):
    with xlsxwriter.Workbook("usual.xlsx") as workbook:
        FRAME.write_excel(workbook, sheets[0])
        for name in sheets[1:]:
            workbook.add_worksheet(name)
    with zipfile.ZipFile("usual.xlsx") as usual, zipfile.ZipFile("data.xlsx", "w") as copy:
        for name in usual.namelist():
            member = zipfile.ZipInfo()
            member.filename = name.replace("/", "\\")
            copy.writestr(member, usual.read(name))
    assert_read(gini("score", "data.xlsx", *COLUMNS))


def test_an_ordinary_sheet_is_loaded_once_and_keeps_every_digit(book, monkeypatch):
    loads = []
    load_sheet = fastexcel.ExcelReader.load_sheet

    def counted(*arguments, **keywords):
        loads.append(keywords)
        return load_sheet(*arguments, **keywords)

    monkeypatch.setattr(fastexcel.ExcelReader, "load_sheet", counted)
    rows = [[y, w, 1 + p * 1e-12, "north"] for y, w, p in zip(Y, W, P, strict=True)]
    assert_read(book([["y", "w", "p", "region"], *rows], "--by", "region"))
    assert len(loads) == 1
