"""Cells and charts as Excel takes them. Numbers stay numbers, and text is never a formula."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from gini_cli.output.document import (
    BARS_HEIGHT,
    MOST_LABELLED,
    MOST_MARKERS,
    Chart,
    Line,
    Points,
    model_colour,
    percent_decimals,
    round_ticks,
)
from gini_cli.output.wording import Cell, xml_safe

# Excel's limits
MOST_ROWS = 1_048_576
_LONGEST_TEXT = 32_767
_MOST_SERIES = 255

_CUT_MARK = " [cut at the most that a cell can hold]"
_A4 = 9
MARGIN_INCHES = 0.6
HEADER_STYLE = {
    "bold": True,
    "bottom": 1,
    "bg_color": "#F2F2F2",
    "text_wrap": True,
    "valign": "bottom",
}


class Sheet:
    """A new worksheet in a workbook of XlsxWriter. It prints one A4 page wide."""

    def __init__(self, workbook: Any, name: str) -> None:
        self.name = name
        self.workbook = workbook
        self.worksheet = workbook.add_worksheet(name)
        self.worksheet.set_paper(_A4)
        self.worksheet.set_margins(*[MARGIN_INCHES] * 4)
        self.worksheet.fit_to_pages(1, 0)  # 0 is as many pages down as it takes
        self.worksheet.set_footer("&L&A&RPage &P of &N")
        self._styles: dict[object, Any] = {}

    def style(self, **properties: object) -> Any:
        key = tuple(properties.items())
        if key not in self._styles:
            self._styles[key] = self.workbook.add_format(properties)
        return self._styles[key]

    def set_widths(self, letters: Sequence[int]) -> None:
        for column, width in enumerate(letters):
            self.worksheet.set_column(column, column, width)

    def keep_in_view(self, header_row: int) -> None:
        """Keeps a header on the screen, and on each printed page."""
        self.worksheet.freeze_panes(header_row + 1, 0)
        self.worksheet.repeat_rows(header_row)

    def write_row(
        self, row: int, cells: Sequence[str], text_columns: Collection[int], **style: Any
    ) -> None:
        """An empty cell is left out, since a chart would remember a blank one as 0."""
        for column, cell in enumerate(cells):
            if style or _holds_number(cell) or text_of(cell):
                self.write(row, column, cell, **style, **alignment(column, text_columns))

    def write(self, row: int, column: int, cell: str, **style: Any) -> None:
        """Writes the number that a Cell holds, and else text."""
        if isinstance(cell, Cell) and _holds_number(cell):
            number_style = self.style(num_format=cell.number_format, **style)
            self.worksheet.write_number(row, column, cell.value, number_style)
        elif text := text_of(cell):
            if len(text) > _LONGEST_TEXT:
                text = text[: _LONGEST_TEXT - len(_CUT_MARK)] + _CUT_MARK
            if text.startswith("<r>") and text.endswith("</r>"):
                text += " "  # or XlsxWriter would copy it into the file as XML
            self.worksheet.write_string(row, column, text, self.style(**style))
        else:
            self.worksheet.write_blank(row, column, None, self.style(**style))


def alignment(column: int, text_columns: Collection[int]) -> dict[str, object]:
    """Returns the style that a column's header and its cells share."""
    if column not in text_columns:
        return {"align": "right"}
    follows_numbers = column > 0 and column - 1 not in text_columns
    return {"align": "left", "indent": int(follows_numbers)}


def text_of(cell: str) -> str:
    """Returns what a cell shows. One that is blank for people repeats the text above it."""
    return xml_safe(cell.value if isinstance(cell, Cell) and isinstance(cell.value, str) else cell)


def _holds_number(cell: str) -> bool:
    value = cell.value if isinstance(cell, Cell) else None
    return isinstance(value, int | float) and math.isfinite(value)


# Charts

_NAME, _X, _Y, _BELOW, _ABOVE = range(5)  # the columns of the sheet of points
_WIDTHS = (36, 24, 24, 12, 12)
_HEADER_PIXELS = 60
_INTRODUCTION = "The points that the charts draw. The tables on the other sheets have the figures."
# A curve with more corners is thinned. It then strays by at most this share of the axes.
_MOST_CORNERS = 2000
_LARGEST_DEVIATION = 0.001

_COLOURS = {"bound": "#000000", "guide": "#999999", "weight": "#8C8C8C"}
_LINE_WIDTHS = {"model": 1.5, "bound": 2.0, "guide": 0.75, "edge": 0.5}
_DASHES = ("solid", "dash", "square_dot", "dash_dot", "long_dash", "round_dot", "long_dash_dot")
_MARKERS = ("square", "triangle", "diamond", "x")
_SMALL_FONT = {"size": 9, "bold": False}
_AXIS = {"label_position": "low", "num_font": _SMALL_FONT, "line": {"color": "#999999"}}


@dataclass(frozen=True)
class _Series:
    name: str
    points: Points
    role: str  # that of a Line, or "edge" for the edge of a band, or "weight" for the bars
    colour: str
    model_number: int = 0
    error_bars: tuple[list[float], list[float]] | None = None


class ChartMaker:
    """Makes Excel's own charts, and writes the points that they draw on a sheet.

    Every title and name in a chart is a reference to a cell of that sheet. Given as text, a name
    such as Data!A1 would be taken for a formula.
    """

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        sheet.set_widths(_WIDTHS)
        sheet.write(0, 0, _INTRODUCTION)
        self._row = 2

    def chart(self, panel: Chart, panels: Sequence[Chart]) -> Any:
        """Returns a chart of XlsxWriter for one of a figure's panels."""
        sheet, all_series = self._sheet, _series_of(panel)
        title_row, header_row = self._row, self._row + 1
        sheet.write(title_row, _NAME, panel.title, bold=True)
        header = ["Line", panel.x_label, panel.y_label]
        if any(series.error_bars for series in all_series):
            header += [f"{panel.band_label}, bar {side}" for side in ("below", "above")]
        sheet.write_row(header_row, header, _text_columns(panel), **HEADER_STYLE)
        sheet.worksheet.set_row_pixels(header_row, _HEADER_PIXELS)
        self._row += 2

        kind = {"type": "line"} if panel.categories else {"type": "scatter", "subtype": "straight"}
        chart = sheet.workbook.add_chart(kind)
        for series in all_series:
            references = self._write_points(panel, series)
            if series.role == "weight":
                chart.combine(self._weight_bars(series, references))
            else:
                chart.add_series(references | _line_style(panel, series))
        self._row += 1

        heights = panel.heights(panels)
        y_ticks = round_ticks(min(heights, default=0), max(heights, default=1))
        y_axis = _value_axis(y_ticks, in_percent=panel.y_in_percent)
        chart.set_title({"name": [sheet.name, title_row, _NAME], "name_font": {"size": 12}})
        font = {"name_font": _SMALL_FONT}
        chart.set_x_axis({**_x_axis(panel), **font, "name": [sheet.name, header_row, _X]})
        chart.set_y_axis({**y_axis, **font, "name": [sheet.name, header_row, _Y]})
        # One entry in the legend stands for all edges.
        edges = [number for number, series in enumerate(all_series) if series.role == "edge"]
        chart.set_legend({"position": "bottom", "font": _SMALL_FONT, "delete_series": edges[1:]})
        chart.set_chartarea({"border": {"color": "#D9D9D9"}})
        return chart

    def _write_points(self, panel: Chart, series: _Series) -> dict[str, Any]:
        """Writes them in the units of the axes, and returns the options that refer to them."""
        places, ys = series.points
        y_format = "0.00%" if panel.y_in_percent or series.role == "weight" else "General"
        x_format = "0.00%" if panel.x_end is None else "General"
        # Every category has a row, so that one without a point leaves a gap.
        rows = [[series.name, category] for category in panel.categories]
        for index, (place, y) in enumerate(zip(places, ys, strict=True)):
            values = [y]
            if series.error_bars:
                lows, highs = series.error_bars
                values += [y - lows[index], highs[index] - y]
            cells = [Cell("", value, y_format) for value in values]
            if panel.categories:
                rows[int(place * len(rows))] += cells
            else:
                rows.append([series.name, Cell("", place * (panel.x_end or 1), x_format), *cells])
        first = self._row
        for row in rows:
            self._sheet.write_row(self._row, row, _text_columns(panel))
            self._row += 1

        def cells_of(column: int) -> str:
            letter = chr(ord("A") + column)
            return f"='{self._sheet.name}'!${letter}${first + 1}:${letter}${self._row}"

        name = [self._sheet.name, first, _NAME]
        options: dict[str, Any] = {"name": name, "categories": cells_of(_X), "values": cells_of(_Y)}
        if series.error_bars:
            options["y_error_bars"] = {
                "type": "custom",
                "minus_values": cells_of(_BELOW),
                "plus_values": cells_of(_ABOVE),
                "line": {"color": series.colour, "width": 0.75},
            }
        return options

    def _weight_bars(self, series: _Series, references: dict[str, Any]) -> Any:
        """They have an axis of their own. Excel draws those in front, so they are transparent."""
        bars = self._sheet.workbook.add_chart({"type": "column"})
        fill = {"color": series.colour, "transparency": 70}
        bars.add_series(references | {"fill": fill, "gap": 40, "y2_axis": True})
        axis = _value_axis(round_ticks(0, max(series.points[1]) / BARS_HEIGHT), in_percent=True)
        axis["major_gridlines"] = {"visible": False}
        axis["num_font"] = _SMALL_FONT | {"color": series.colour}
        axis["num_format"] = f'[>1]"";{axis["num_format"]}'  # no share is above 100%
        del axis["label_position"]
        bars.set_y2_axis(axis)
        return bars


def lines_left_out(chart: Chart) -> int:
    """Returns how many of the last lines Excel has no room for."""
    wanted = sum(bool(line.points[0]) for line in chart.lines) + (chart.weight_bars is not None)
    return max(0, wanted - _MOST_SERIES)


def _series_of(chart: Chart) -> list[_Series]:
    """Returns the lines, the edges of their bands as far as there is room, and the bars."""
    lines, edges, bars = [], [], []
    for line in chart.lines:
        if line.points[0]:
            lines.append(_line_series(chart, line))
        if line.band and not chart.categories:
            for edge in line.band:
                edges.append(_Series(chart.band_label, _thinned(edge), "edge", lines[-1].colour))
    if len(lines) + len(edges) > _MOST_SERIES:
        edges = []
    if chart.weight_bars is not None:
        places, weights = chart.weight_bars
        shares = [weight / sum(weights) for weight in weights]
        bars.append(_Series(chart.weight_label, (places, shares), "weight", _COLOURS["weight"]))
    return [*lines[: len(lines) - lines_left_out(chart)], *edges, *bars]


def _line_series(chart: Chart, line: Line) -> _Series:
    number = chart.model_number(line) if line.role == "model" else 0
    colour = _COLOURS.get(line.role) or model_colour(number)
    points = line.points if chart.has_markers else _thinned(line.points)
    error_bars = line.error_bars
    if line.band and chart.categories:  # Excel cannot shade it, so each point gets a bar
        (_, lows), (_, highs) = line.band
        error_bars = (lows, highs)
    return _Series(line.label, points, line.role, colour, number, error_bars)


def _thinned(curve: Points) -> Points:
    """Leaves out each corner whose successor is still close to the last one that was kept."""
    xs, ys = curve
    if len(xs) <= _MOST_CORNERS:
        return curve
    kept = [0]
    for index in range(1, len(xs) - 1):
        distance = abs(xs[index + 1] - xs[kept[-1]]) + abs(ys[index + 1] - ys[kept[-1]])
        if distance > _LARGEST_DEVIATION:
            kept.append(index)
    kept.append(len(xs) - 1)
    return [xs[index] for index in kept], [ys[index] for index in kept]


def _line_style(panel: Chart, series: _Series) -> dict[str, Any]:
    """Models differ in dashes and markers too, so that they can be told apart in grey."""
    paint = {"color": series.colour}
    line: dict[str, Any] = {**paint, "width": _LINE_WIDTHS[series.role]}
    marker = "circle" if series.role == "bound" else "none"
    if series.role == "model":
        # Lines with markers run close to the solid observed one, so no other is solid.
        dashes = _DASHES[1:] if panel.has_markers else _DASHES
        line["dash_type"] = dashes[series.model_number % len(dashes)]
        marker = _MARKERS[series.model_number % len(_MARKERS)]
    if not panel.has_markers or len(panel.categories or series.points[0]) > MOST_MARKERS:
        marker = "none"
    return {"line": line, "marker": {"type": marker, "size": 5, "border": paint, "fill": paint}}


def _text_columns(panel: Chart) -> tuple[int, ...]:
    return (_NAME, _X) if panel.categories else (_NAME,)


def _x_axis(panel: Chart) -> dict[str, Any]:
    if panel.categories:
        return _AXIS | ({"interval_unit": 1} if len(panel.categories) <= MOST_LABELLED else {})
    if panel.x_end is None:
        return _value_axis(round_ticks(0, 1), in_percent=True)
    return _value_axis([place * panel.x_end for place, _ in panel.x_ticks], in_percent=False)


def _value_axis(ticks: Sequence[float], *, in_percent: bool) -> dict[str, Any]:
    decimals = percent_decimals(ticks)
    percent_format = f"0.{'0' * decimals}%" if decimals else "0%"
    return _AXIS | {
        "min": ticks[0],
        "max": ticks[-1],
        "major_unit": float(f"{ticks[1] - ticks[0]:.3g}"),
        "num_format": percent_format if in_percent else "General",
        "major_gridlines": {"visible": True, "line": {"color": "#E8E8E8", "width": 0.5}},
    }
