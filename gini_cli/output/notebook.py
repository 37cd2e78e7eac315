"""A result as a Python user takes it: a frame, JSON, a figure, and what a notebook displays."""

import html
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import polars as pl

from gini_cli.errors import GiniError
from gini_cli.extras import PLOT
from gini_cli.output.document import Block, Figure, Finding, Grid, Heading, Text
from gini_cli.output.formats import FORMATS, Target
from gini_cli.output.screen import Screen
from gini_cli.output.views import present
from gini_cli.output.wording import printable
from gini_cli.phrasing import for_python
from gini_cli.results import Result

if TYPE_CHECKING:
    import matplotlib.figure

_MOST_NAMED = 6
_MOST_ROWS = 60
_TEXTS = ("note", "grade")


class Notebook:
    def __init__(self, result: Result) -> None:
        self._result, self._document = result, present(result)

    def json(self) -> str:
        return FORMATS["json"].render(self._document, Target(Screen())).content.decode()

    def frame(self) -> pl.DataFrame:
        records = present(getattr(self._result, "score", self._result)).records()
        if isinstance(records, pl.DataFrame):
            return records
        rows = list(records.rows)
        frame = pl.DataFrame(rows, records.header, orient="row", infer_schema_length=None)
        empty = (name for name, dtype in frame.schema.items() if dtype == pl.Null)
        return frame.cast({name: pl.String if name in _TEXTS else pl.Float64 for name in empty})

    def figure(self) -> "matplotlib.figure.Figure":
        figures = [block for block in self._document.blocks() if isinstance(block, Figure)]
        if len(figures) != 1:
            raise GiniError(
                f"A {type(self._result).__name__} has no one chart. Use curves_figure() or "
                "lift_figure(), or to_figure() of a report's curve, lift or trend."
            )
        PLOT.require("A figure")
        from gini_cli.output.drawing import as_figure

        return as_figure(figures[0].panels, figures[0].caption)

    def summary(self) -> str:
        """One line, and one for each warning."""
        parts = self._document.gist()
        shown = ", ".join([*parts[:_MOST_NAMED], *["..."] * bool(parts[_MOST_NAMED:])])
        verdict = "" if self._result.passed else "; a gate failed"
        line = f"<{type(self._result).__name__}: {shown}{verdict}>"
        return "\n".join(map(printable, [line, *self._remarks()]))

    def html(self) -> str:
        """With no style of its own, so that it follows the notebook's."""
        lines = (_element("p", line) for line in (*self._document.verdicts(), *self._remarks()))
        body = "".join([*_markup(self._document.brief()), *lines])
        # The class keeps Jupyter from setting what stands between two $ as a formula.
        return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'

    def _remarks(self) -> list[str]:
        return [for_python(remark) for remark in self._document.warning_lines()]


def _markup(blocks: Iterable[Block]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Figure):
            yield from _markup(block.in_words)
        elif isinstance(block, Text | Finding | Heading):
            yield _element("h4" if isinstance(block, Heading) else "p", block.text)
        elif isinstance(block, Grid):
            rows = "".join(_row(block, "td", row) for row in block.rows[:_MOST_ROWS])
            header = _row(block, "th", block.header)
            yield f"<table><thead>{header}</thead><tbody>{rows}</tbody></table>"
            if left := len(block.rows[_MOST_ROWS:]):
                yield _element("p", f"{left:,} more rows are in to_frame().")


def _row(grid: Grid, tag: str, cells: Iterable[str]) -> str:
    sides = ("left" if index in grid.text_columns else "right" for index in range(len(grid.header)))
    styled = (
        _element(tag, cell, f' style="text-align: {side}"')
        for cell, side in zip(cells, sides, strict=True)
    )
    return f"<tr>{''.join(styled)}</tr>"


def _element(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{html.escape(printable(text))}</{tag}>"
