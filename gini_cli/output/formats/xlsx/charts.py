"""Excel's own charts, and the sheet of the points that they draw.

Every title and name in a chart is a reference to a cell of that sheet. Given as text, a name such
as Data!A1 would be taken for a formula.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gini_cli.output.chart import BARS_HEIGHT, Chart, round_ticks
from gini_cli.output.formats.xlsx.series import Series, series_of
from gini_cli.output.formats.xlsx.sheet import Book, Sheet
from gini_cli.output.wording import Cell

_NAME, _X, _Y, _BELOW, _ABOVE = range(5)  # the columns
_WIDTHS = (36, 24, 24, 12, 12)
_HEADER_PIXELS = 60
_INTRODUCTION = "The points that the charts draw. The tables on the other sheets have the figures."

_DASHES = ("solid", "dash", "square_dot", "dash_dot", "long_dash", "round_dot", "long_dash_dot")
_MARKERS = ("square", "triangle", "diamond", "x")
_MOST_MARKERS = 40
_LINE_WIDTHS = {"model": 1.5, "bound": 2.0, "guide": 0.75, "edge": 0.5}
_GRID = {"visible": True, "line": {"color": "#E8E8E8", "width": 0.5}}
_AXIS_LINE = {"color": "#999999"}
_SMALL_FONT = {"size": 9, "bold": False}


class _Rows(NamedTuple):
    """Where the points of one series are."""

    first: int
    last: int


class ChartMaker:
    def __init__(self, book: Book, data_sheet: Sheet) -> None:
        self._book = book
        self._sheet = data_sheet
        data_sheet.set_widths(_WIDTHS)
        data_sheet.write(0, 0, _INTRODUCTION)
        self._row = 2

    def charts_of(self, panels: Sequence[Chart]) -> list[Any]:
        """Returns a chart of XlsxWriter for each panel.

        They share a scale, except that each factor has its own: the sparse values of one would
        flatten the others.
        """
        series_by_panel = [series_of(panel) for panel in panels]
        on_shared_scale: list[Series] = []
        for panel, all_series in zip(panels, series_by_panel, strict=True):
            if not panel.categories:
                on_shared_scale += all_series
        shared_ticks = _y_ticks(on_shared_scale)
        charts = []
        for panel, all_series in zip(panels, series_by_panel, strict=True):
            y_ticks = _y_ticks(all_series) if panel.categories else shared_ticks
            charts.append(self._chart(panel, all_series, y_ticks))
        return charts

    def _chart(self, panel: Chart, all_series: Sequence[Series], y_ticks: Sequence[float]) -> Any:
        title_row, header_row = self._write_titles(panel, all_series)
        if panel.categories:
            chart = self._book.workbook.add_chart({"type": "line"})
        else:
            chart = self._book.workbook.add_chart({"type": "scatter", "subtype": "straight"})
        for series in all_series:
            rows = self._write_points(panel, series)
            if series.role == "weight":
                chart.combine(self._weight_bars(series, rows))
            else:
                chart.add_series(self._references(rows) | self._line_style(panel, series, rows))
        self._row += 1

        chart.set_title({"name": self._cell(title_row, _NAME), "name_font": {"size": 12}})
        chart.set_x_axis(_x_axis(panel) | self._axis_title(header_row, _X))
        y_axis = _value_axis(y_ticks, in_percent=panel.y_in_percent)
        chart.set_y_axis(y_axis | self._axis_title(header_row, _Y))
        hidden = [number for number, series in enumerate(all_series) if not series.is_in_legend]
        chart.set_legend({"position": "bottom", "font": _SMALL_FONT, "delete_series": hidden})
        chart.set_chartarea({"border": {"color": "#D9D9D9"}})
        return chart

    def _write_titles(self, panel: Chart, all_series: Sequence[Series]) -> tuple[int, int]:
        """Returns the rows of the chart's title and of the titles of its axes."""
        title_row, header_row = self._row, self._row + 1
        self._sheet.write(title_row, _NAME, panel.title, bold=True)
        header = ["Line", panel.x_label, panel.y_label]
        if any(series.error_bars for series in all_series):
            header += [f"{panel.band_label}, bar {side}" for side in ("below", "above")]
        self._sheet.write_header(header_row, header, _text_columns(panel))
        self._sheet.worksheet.set_row_pixels(header_row, _HEADER_PIXELS)
        self._row += 2
        return title_row, header_row

    def _write_points(self, panel: Chart, series: Series) -> _Rows:
        x_format = "0.00%" if panel.x_end is None else "General"
        y_format = "0.00%" if panel.y_in_percent or series.role == "weight" else "General"
        first = self._row
        for index, (x, y) in enumerate(zip(series.xs, series.ys, strict=True)):
            cells = [series.name, x if isinstance(x, str) else Cell("", x, x_format)]
            cells.append(Cell("", y, y_format))
            if series.error_bars:
                lows, highs = series.error_bars
                cells += [Cell("", y - lows[index], y_format), Cell("", highs[index] - y, y_format)]
            self._sheet.write_row(self._row, cells, _text_columns(panel))
            self._row += 1
        return _Rows(first, self._row - 1)

    def _line_style(self, panel: Chart, series: Series, rows: _Rows) -> dict[str, Any]:
        """Models differ in dashes and markers too, so that they can be told apart in grey."""
        line = {"color": series.colour, "width": _LINE_WIDTHS[series.role]}
        marker = "circle"
        if series.role == "model":
            # Lines with markers run close to the solid observed one, so no other is solid.
            dashes = _DASHES[1:] if panel.has_markers else _DASHES
            line["dash_type"] = dashes[series.model_number % len(dashes)]
            marker = _MARKERS[series.model_number % len(_MARKERS)]
        has_markers = panel.has_markers and len(series.xs) <= _MOST_MARKERS
        if not has_markers or series.role not in ("model", "bound"):
            marker = "none"
        paint = {"color": series.colour}
        style: dict[str, Any] = {
            "line": line,
            "marker": {"type": marker, "size": 5, "border": paint, "fill": paint},
        }
        if series.error_bars:
            style["y_error_bars"] = {
                "type": "custom",
                "minus_values": self._formula(rows, _BELOW),
                "plus_values": self._formula(rows, _ABOVE),
                "line": {"color": series.colour, "width": 0.75},
            }
        return style

    def _weight_bars(self, series: Series, rows: _Rows) -> Any:
        """They have an axis of their own. Excel draws those in front, so they are transparent."""
        bars = self._book.workbook.add_chart({"type": "column"})
        fill = {"color": series.colour, "transparency": 70}
        bars.add_series(self._references(rows) | {"fill": fill, "gap": 40, "y2_axis": True})
        ticks = round_ticks(0, max(series.ys) / BARS_HEIGHT)
        axis = _value_axis(ticks, in_percent=True)
        axis["major_gridlines"] = {"visible": False}
        axis["num_font"] = _SMALL_FONT | {"color": series.colour}
        axis["num_format"] = f'[>1]"";{axis["num_format"]}'  # no share is above 100%
        del axis["label_position"]
        bars.set_y2_axis(axis)
        return bars

    def _references(self, rows: _Rows) -> dict[str, Any]:
        return {
            "name": self._cell(rows.first, _NAME),
            "categories": self._formula(rows, _X),
            "values": self._formula(rows, _Y),
        }

    def _axis_title(self, row: int, column: int) -> dict[str, Any]:
        return {"name": self._cell(row, column), "name_font": _SMALL_FONT}

    def _cell(self, row: int, column: int) -> list[object]:
        return [self._sheet.name, row, column]

    def _formula(self, rows: _Rows, column: int) -> str:
        letter = chr(ord("A") + column)
        return f"='{self._sheet.name}'!${letter}${rows.first + 1}:${letter}${rows.last + 1}"


def _text_columns(panel: Chart) -> tuple[int, ...]:
    return (_NAME, _X) if panel.categories else (_NAME,)


def _y_ticks(all_series: Sequence[Series]) -> list[float]:
    heights: list[float] = []
    for series in all_series:
        if series.role != "weight":
            heights += series.ys
        for ends in series.error_bars or ():
            heights += ends
    finite = list(filter(math.isfinite, heights))
    return round_ticks(min(finite, default=0), max(finite, default=1))


def _x_axis(panel: Chart) -> dict[str, Any]:
    if panel.categories:
        return {"label_position": "low", "num_font": _SMALL_FONT, "line": _AXIS_LINE}
    if panel.x_end is None:
        return _value_axis(round_ticks(0, 1), in_percent=True)
    return _value_axis([place * panel.x_end for place, _ in panel.x_ticks], in_percent=False)


def _value_axis(ticks: Sequence[float], *, in_percent: bool) -> dict[str, Any]:
    step = float(f"{ticks[1] - ticks[0]:.3g}")
    number_format = "General"
    if in_percent:
        _, _, decimals = f"{100 * step:.6f}".rstrip("0").partition(".")
        number_format = f"0.{'0' * len(decimals)}%" if decimals else "0%"
    return {
        "min": ticks[0],
        "max": ticks[-1],
        "major_unit": step,
        "num_format": number_format,
        "num_font": _SMALL_FONT,
        "label_position": "low",
        "major_gridlines": _GRID,
        "line": _AXIS_LINE,
    }
