"""The workbook that a command writes: its sheets, its charts, and what its cells hold."""

import math
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

import openpyxl
import polars as pl
import pytest
from scipy import stats

import gini_cli
from gini_cli.output.document import Chart, Document, Figure, Grid, Heading, Line, Records, Text
from gini_cli.output.formats import Target, workbook
from gini_cli.output.screen import Screen
from gini_cli.output.wording import count, p_value
from tests import oracle
from tests.support import near

ROWS = {
    "y": [0, 0, 1, 0, 1, 1, 0, 1, 0, 0, 0, 1] * 4,
    "w": [1.5, 1, 2, 1, 1, 2] * 8,
    "p": [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.2, 0.7, 0.3, 0.1, 0.5, 0.8] * 4,
    "q": [0.4, 0.2, 0.5, 0.5, 0.3, 0.6, 0.3, 0.4] * 6,
    "zone": ["north"] * 12 + ["south"] * 36,
    "month": [f"2025-{row // 6 + 1:02}" for row in range(48)],
}
NAMES = {"obs": "y", "weight": "w", "preds": ["p", "q"]}
FLAGS = ["--obs", "y", "--weight", "w"]
CHART = "{http://schemas.openxmlformats.org/drawingml/2006/chart}"


@pytest.fixture(scope="module")
def report_path(tmp_path_factory):
    path = tmp_path_factory.mktemp("workbook") / "report.xlsx"
    asked = {"by": "zone", "factor": "zone", "period": "month", "deviance": "bernoulli"}
    gini_cli.report(ROWS, **NAMES, **asked, minimax=True, min_gini=0.7, output=path)
    return path


@pytest.fixture(scope="module")
def report(report_path):
    return openpyxl.load_workbook(report_path)


@pytest.fixture(scope="module")
def charts(report_path):
    return charts_in(report_path)


def texts(sheet):
    return [cell.value for row in sheet for cell in row if cell.data_type == "s"]


def referred_to(book, reference):
    sheet, _, cells = reference.partition("!")
    cells = cells.replace("$", "")
    if ":" not in cells:
        cells = f"{cells}:{cells}"
    return [row[0].value for row in book[sheet.strip("'")][cells]]


def charts_in(path):
    """Each chart by its title. A series has the values of the cells that it refers to."""
    book = openpyxl.load_workbook(path)
    charts = {}
    with zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if not re.fullmatch(r"xl/charts/chart\d+\.xml", name):
                continue
            root = ElementTree.fromstring(archive.read(name))
            [title] = referred_to(book, root.find(f"{CHART}chart/{CHART}title//{CHART}f").text)
            charts[title] = {}
            for series in root.iter(f"{CHART}ser"):
                parts = {
                    "colour": next(each.get("val") for each in series.iterfind(".//{*}srgbClr"))
                }
                for part in series.iter():
                    reference = part.find(f"*/{CHART}f")
                    if reference is not None:
                        parts[part.tag.removeprefix(CHART)] = referred_to(book, reference.text)
                charts[title][parts["tx"][0]] = parts
    return charts


class Made(Document):
    title = "Made"
    notices = ()

    def __init__(self, *blocks):
        self._blocks = blocks

    def blocks(self):
        return self._blocks

    def records(self):
        return Records([], [])

    json_keys = key_figures = None


def written(folder, *blocks):
    path = folder / "made.xlsx"
    path.write_bytes(workbook.render(Made(Text("Headline"), *blocks), Target(Screen())).content)
    return path


def figure(*lines, **more):
    chart = Chart("Title", "x", "y", list(lines), y_in_percent=True, has_markers=False, **more)
    return Figure(chart, [chart], "")


def test_a_report_has_a_summary_a_sheet_for_each_section_and_the_corners_last(report):
    charts_by_sheet = {sheet.title: len(sheet._charts) for sheet in report}
    assert list(charts_by_sheet.items()) == [
        *[("Summary", 0), ("Scores", 0), ("Curves", 1), ("Who pays more", 2)],
        *[("Lift and calibration", 3), ("Minimax", 1), ("Loss", 0), ("Segments", 0), ("Trend", 1)],
        *[("How to repeat this", 0), ("Chart data", 0), ("Corners", 0)],
    ]


def test_the_summary_has_the_answers_the_failed_gates_first_and_links(report):
    summary = texts(report["Summary"])
    assert {"Which model ranks risk best?", "Is its level right?", "Has it held?"} <= set(summary)
    assert [text[:4] for text in summary if "min-gini" in text] == ["FAIL", "PASS"]
    links = [cell.hyperlink.location for row in report["Summary"] for cell in row if cell.hyperlink]
    assert links == [f"'{name}'!A1" for name in report.sheetnames[1:]]


@pytest.mark.parametrize(
    ("command", "sheets"),
    [
        ("score --ci --by zone", ["Gini scores"]),
        ("curve", ["Curves", "Chart data", "Corners"]),
        ("lift", ["Lift", "Chart data"]),
        ("calibration --by zone", ["Calibration", "Chart data"]),
        ("trend --period month", ["Gini score by period", "Chart data"]),
        ("minimax", ["Minimax choice of a tariff", "Chart data"]),
    ],
)
def test_the_sheets_of_the_other_commands(gini, command, sheets):
    pl.DataFrame(ROWS).write_csv("data.csv")
    arguments = [*command.split(), "data.csv", *FLAGS, "--pred", "p", "--pred", "q"]
    gini(*arguments, "--output", "first.xlsx", "--output", "second.xlsx")
    book = openpyxl.load_workbook("first.xlsx")
    assert book.sheetnames == ["Summary", *sheets]
    assert bool(book[sheets[0]]._charts) == ("Chart data" in sheets)
    assert any("minimax choice is p" in text for text in texts(book["Summary"])) == (
        command == "minimax"
    )
    assert Path("first.xlsx").read_bytes() == Path("second.xlsx").read_bytes()


def test_each_sheet_prints_one_page_wide(report):
    for sheet in report:
        assert sheet.sheet_properties.pageSetUpPr.fitToPage
        assert (sheet.page_setup.fitToWidth or 1, sheet.page_setup.fitToHeight) == (1, 0)


def test_headers_align_with_their_columns_and_numbers_are_numbers(report):
    cells_checked = 0
    for sheet in report:
        headers = {}
        for row in sheet:
            if row[0].border.bottom and row[0].border.bottom.style:
                headers = {cell.column: cell for cell in row if cell.value}
            elif all(cell.value is None for cell in row):
                headers = {}
            for cell in row:
                if cell.value is None or cell.column not in headers:
                    continue
                side = headers[cell.column].alignment.horizontal
                assert cell.alignment.horizontal == side, (sheet, cell)
                if side == "right" and cell is not headers[cell.column]:
                    assert cell.data_type == "n" or cell.value == "<0.001", (sheet, cell)
                    cells_checked += 1
    assert cells_checked > 500


def test_the_scores_are_stored_unrounded(report):
    rows = [[cell.value for cell in row] for row in report["Scores"]]
    header = next(row for row in rows if "Gini" in row)
    first = rows[rows.index(header) + 1]
    assert first[header.index("Gini")] == near(
        oracle.pairwise_gini(ROWS["y"], ROWS["p"], ROWS["w"])
    )
    assert header[header.index("Gini") + 1 :][:2] == ["95% interval, from", "95% interval, to"]


def test_every_row_of_a_segment_names_it(report):
    zones = [row[0].value for row in report["Segments"] if row[0].value in ROWS["zone"]]
    assert zones[:4] == ["north", "north", "south", "south"]


def test_the_curves_enclose_the_models_scores(charts):
    lines = charts["Cumulative accuracy profile"]
    areas = {}
    for name, line in lines.items():
        areas[name.split()[0]] = oracle.area(list(zip(line["xVal"], line["yVal"], strict=True)))
    for model in ("p", "q"):
        expected = oracle.pairwise_gini(ROWS["y"], ROWS[model], ROWS["w"])
        assert areas[model] / areas["Perfect"] == pytest.approx(float(expected))


def test_a_trend_has_every_period_by_name(charts):
    line = charts["Gini score by period"]["q"]
    assert line["cat"] == [f"2025-{month:02}" for month in range(1, 9)]
    y, q, w = (ROWS[name][:6] for name in ("y", "q", "w"))
    assert line["val"][0] == near(oracle.pairwise_gini(y, q, w))


def test_calibration_is_drawn_in_the_units_of_the_predictions(charts):
    assert charts["By predicted risk"]["q"]["xVal"] == pytest.approx([0.2, 0.3, 0.4, 0.5, 0.6])
    bars = charts["By zone"]["Share of w"]
    assert (bars["cat"], bars["val"]) == (["north", "south"], [0.25, 0.75])


def test_a_model_keeps_its_colour(charts):
    for model, colour in (("p", "0072B2"), ("q", "D55E00")):
        lines = [
            charts[title][model] for title in ("Double lift", "By zone", "Gini score by period")
        ]
        assert {line["colour"] for line in (*lines, charts["Lift"][f"Observed by {model}"])} == {
            colour
        }


def test_a_period_without_a_score_is_a_gap_and_a_band_becomes_error_bars(tmp_path):
    places = [1 / 6, 5 / 6]
    line = Line("m", (places, [0.5, 0.25]), band=((places, [0.25, 0.125]), (places, [1, 0.5])))
    path = written(tmp_path, figure(line, categories=["a", "b", "c"]))
    series = charts_in(path)["Title"]["m"]
    assert series["val"] == [0.5, None, 0.25]
    assert (series["minus"], series["plus"]) == ([0.25, None, 0.125], [0.5, None, 0.25])


def test_a_long_curve_is_thinned_but_keeps_its_bends(tmp_path):
    xs = [*(step / 100_000 for step in range(10_001)), 0.5, 1]
    path = written(tmp_path, figure(Line("m", (xs, list(map(math.sqrt, xs))))))
    drawn = charts_in(path)["Title"]["m"]["xVal"]
    assert len(drawn) < 1000
    assert (drawn[0], drawn[-3:]) == (0, [0.1, 0.5, 1])


def test_a_chart_stays_within_the_series_that_excel_allows(tmp_path):
    lines = [Line(f"m{number}", ([0, 1], [0, 1])) for number in range(260)]
    path = written(tmp_path, figure(*lines))
    assert len(charts_in(path)["Title"]) == 255
    assert any("5 lines" in text for text in texts(openpyxl.load_workbook(path)["Made"]))


@pytest.mark.parametrize("name", ["=1+1", "Data!A1", "https://x.org", "<r>&</r>"])
def test_text_stays_text_in_cells_and_charts(gini, name):
    frame = pl.DataFrame(ROWS).with_columns(pl.col("zone").replace("north", name))
    frame.rename({"p": name}).write_parquet("data")
    flags = ["--pred", name, "--factor", "zone", "--title", name, "--output", "r.xlsx"]
    assert gini("report", "data", *FLAGS, *flags).status == 0
    book = openpyxl.load_workbook("r.xlsx")
    cells = [cell for sheet in book.worksheets[1:] for row in sheet for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    assert (book["Summary"]["A1"].value.strip(), book["Summary"]["A1"].data_type) == (name, "s")
    charts = {title.strip(): lines for title, lines in charts_in("r.xlsx").items()}
    assert name in [label.strip() for label in charts["By predicted risk"]]
    lines = {label.strip(): line for label, line in charts["By zone"].items()}
    assert name in [category.strip() for category in lines[name]["cat"]]


def test_a_tiny_p_value_is_not_stored_as_0(tmp_path):
    tiny = 2 * stats.norm.sf(6)
    rows = [[p_value(value)] for value in (0.25, tiny, 0.0)]
    path = written(tmp_path, Grid(["p"], rows, text_columns=()))
    _, _, plain, small, lost = (row[0] for row in openpyxl.load_workbook(path)["Made"])
    assert (plain.value, small.value, lost.value) == (0.25, pytest.approx(tiny, abs=0), "<0.001")
    assert small.number_format == '[<0.001]"<0.001";0.000'


def test_a_page_never_breaks_inside_a_short_table_or_after_its_heading(tmp_path):
    table = Grid(["n"], [[count(number)] for number in range(20)], text_columns=())
    sheet = openpyxl.load_workbook(written(tmp_path, *[Heading("Table"), table] * 8))["Made"]
    first_cells = [sheet.cell(page.id + 1, 1).value for page in sheet.row_breaks.brk]
    assert len(first_cells) >= 2
    assert set(first_cells) == {"Table"}


def test_too_many_rows_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("gini_cli.output.formats.workbook.MOST_ROWS", 10)
    with pytest.raises(gini_cli.GiniError, match="sheet Summary"):
        written(tmp_path, Grid(["n"], [["1"]] * 10, text_columns=()))
