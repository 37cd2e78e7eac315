"""A result as a Python user takes it: a frame, JSON, a figure, and what a notebook displays."""

import html
from collections.abc import Iterable
from typing import TYPE_CHECKING

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.output.document import Figure, Grid, Heading, without_pictures
from gini_cli.output.formats import FORMATS, Target
from gini_cli.output.screen import Screen
from gini_cli.output.views import present
from gini_cli.output.wording import printable
from gini_cli.phrasing import for_python
from gini_cli.results import Result
from gini_cli.results.report import ReportResult

if TYPE_CHECKING:
    import matplotlib.figure

_MOST_KEY_FIGURES = 6
_MOST_ROWS = 60
_TEXT_COLUMNS = ("note", "grade", "tested", "by", "key", "label", "verdict")


def as_json(result: Result) -> str:
    return FORMATS["json"].render(present(result), Target(Screen())).content.decode()


def as_frame(result: Result) -> pl.DataFrame:
    if isinstance(result, ReportResult):
        result = result.score
    records = present(result).records()
    if isinstance(records, pl.DataFrame):
        return records
    frame = pl.DataFrame(list(records.rows), records.header, orient="row", infer_schema_length=None)
    # A column with no value gets the type that its values would have.
    for name, dtype in frame.schema.items():
        if dtype == pl.Null:
            frame = frame.cast({name: pl.String if name in _TEXT_COLUMNS else pl.Float64})
    return frame


def as_figure(result: Result) -> "matplotlib.figure.Figure":
    figures = [block for block in present(result).blocks() if isinstance(block, Figure)]
    if len(figures) != 1:
        raise GiniError(
            f"A {type(result).__name__} has no one chart.",
            "Use curves_figure() or lift_figure(), or to_figure() of a report's curve, lift or "
            "trend.",
        )
    from gini_cli.output import drawing

    return drawing.as_figure(figures[0].panels, figures[0].caption)


def as_summary(result: Result) -> str:
    """Returns one line with the main figures, and one more for each warning."""
    document = present(result)
    key_figures = document.key_figures()
    summary = ", ".join(key_figures[:_MOST_KEY_FIGURES])
    if len(key_figures) > _MOST_KEY_FIGURES:
        summary += ", ..."
    if not result.passed:
        summary += "; a gate failed"
    lines = [f"<{type(result).__name__}: {summary}>", *document.warning_lines(for_python)]
    return "\n".join(map(printable, lines))


def as_html(result: Result) -> str:
    """Returns HTML with no style of its own, so that it follows the notebook's."""
    document = present(result)
    elements = []
    for block in without_pictures(document.screen_blocks()):
        if isinstance(block, Grid):
            elements.append(_table(block))
        else:
            elements.append(_element("h4" if isinstance(block, Heading) else "p", block.text))
    for line in document.verdicts() + document.warning_lines(for_python):
        elements.append(_element("p", line))
    # The class keeps Jupyter from setting what stands between two $ as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(elements)}</div>'


def _table(grid: Grid) -> str:
    header = _row(grid, "th", grid.header)
    rows = "".join(_row(grid, "td", row) for row in grid.rows[:_MOST_ROWS])
    table = f"<table><thead>{header}</thead><tbody>{rows}</tbody></table>"
    hidden_rows = len(grid.rows) - _MOST_ROWS
    if hidden_rows > 0:
        table += _element("p", f"{hidden_rows:,} more rows are in to_frame().")
    return table


def _row(grid: Grid, tag: str, cells: Iterable[str]) -> str:
    elements = []
    for column, cell in enumerate(cells):
        side = "left" if column in grid.text_columns else "right"
        elements.append(_element(tag, cell, f' style="text-align: {side}"'))
    return f"<tr>{''.join(elements)}</tr>"


def _element(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{html.escape(printable(text))}</{tag}>"
