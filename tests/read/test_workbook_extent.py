"""A stray cell does not fill the memory, in any format."""

import re
import struct
import zipfile

import pytest
import xlsxwriter
import xlwt

from tests.read.small_table import COLUMNS, FRAME, assert_read

TABLE = [FRAME.columns, *FRAME.rows()]


def write_xlsx(stray=None, sheet="Data"):
    with xlsxwriter.Workbook("data.xlsx") as workbook:
        sheets = {name: workbook.add_worksheet(name) for name in ("Data", "Notes")}
        for number, row in enumerate(TABLE):
            sheets["Data"].write_row(number, 0, row)
        sheets["Notes"].write("A1", "Notes")
        if stray:
            sheets[sheet].write(stray, "x")


def edit_member(path, member, edit):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members[member] = edit(members[member].decode())
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("sheet", ["Data", "Notes"])
def test_a_stray_cell_outside_the_tables_columns(gini, sheet):
    write_xlsx("Z1048576", sheet)
    assert_read(gini("score", "data.xlsx", *COLUMNS))


SPELLINGS = {
    "a wrong dimension": lambda xml: re.sub(r'<dimension ref="[^"]*"', '<dimension ref="A1"', xml),
    "no addresses": lambda xml: re.sub(r'<c r="\w+"', "<c", xml),
    "addresses last": lambda xml: re.sub(r'<c r="(\w+)"([^>]*)>', r"<c\2 r='\1'>", xml),
    "prefixes": lambda xml: re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x="),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("limit", "is_refused"), [(3000, False), (2999, True)])
def test_the_limit(gini, monkeypatch, spelling, limit, is_refused):
    monkeypatch.setattr("gini_cli.read.workbook.survey._MOST_CELLS_IF_SPARSE", limit)
    write_xlsx("A1000")
    edit_member("data.xlsx", "xl/worksheets/sheet1.xml", SPELLINGS[spelling])
    outcome = gini("score", "data.xlsx", *COLUMNS)
    if is_refused:
        assert "down to cell A1000 and across to cell C" in outcome.error
    else:
        assert_read(outcome)


def test_a_full_sheet_has_no_limit(gini, monkeypatch):
    monkeypatch.setattr("gini_cli.read.workbook.survey._MOST_CELLS_IF_SPARSE", 1)
    write_xlsx()
    assert_read(gini("score", "data.xlsx", *COLUMNS))


def test_xls(gini):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Data")
    for number, row in enumerate([*TABLE[:3], [], *TABLE[3:]]):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell)
    workbook.add_sheet("Notes").write(65535, 255, "x")
    workbook.save("data.xls")
    assert_read(gini("score", "data.xls", *COLUMNS))


def test_ods(gini):
    def add_rows(rows):
        end = "</table:table>"
        edit_member("data.ods", "content.xml", lambda xml: xml.replace(end, rows + end))

    FRAME.to_pandas().to_excel("data.ods", index=False)
    add_rows(
        '<table:table-row table:number-rows-repeated="999992">'
        '<table:table-cell table:number-columns-repeated="1024"/></table:table-row>'
    )
    assert_read(gini("score", "data.ods", *COLUMNS))
    add_rows(
        '<table:table-row><table:table-cell table:number-columns-repeated="25"/>'
        '<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    assert "down to cell Z1000000" in gini("score", "data.ods", *COLUMNS).error


def test_xlsb(gini):
    def record(kind, data):
        return bytes([kind, len(data)]) + data

    def cell(row, column):
        row_start = record(0, struct.pack("<I", row - 1) + bytes(13))
        return row_start + record(5, struct.pack("<IId", column, 0, 1.5))

    with zipfile.ZipFile("data.xlsb", "w") as archive:
        archive.writestr("xl/workbook.bin", "")
        start = b"\x81\x01\x00"  # a type that takes two bytes
        archive.writestr("xl/worksheets/sheet1.bin", start + cell(1, 0) + cell(1048576, 25))
    assert "Z1048576" in gini("score", "data.xlsb", *COLUMNS).error
