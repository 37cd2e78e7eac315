"""The view of `gini curve`."""

import functools
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from gini_cli.output.chart import Chart, Line
from gini_cli.output.document import Block, Figure, Grid, Text
from gini_cli.output.views.common import View, headline, response_name, summary_keys
from gini_cli.output.wording import percent
from gini_cli.results.charts import CurveResult, line_of

if TYPE_CHECKING:
    import polars as pl


class CurveView(View[CurveResult]):
    title = "Curves"

    def blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result))
        yield self.figure()

    def figure(self) -> Figure:
        result, chart = self.result, _chart(self.result)
        in_words: list[Text | Grid] = [Text(f"Lorenz area {result.lorenz_area:.4f}")]
        if result.ginis:
            rows = [[name, percent(gini)] for name, gini in result.ginis.items()]
            in_words.append(Grid(["Model", "Gini"], rows, (0,)))
        return Figure(chart, [chart], headline(result), in_words)

    def records(self) -> "pl.DataFrame":
        return self.result.corners

    def gist(self) -> list[str]:
        return [f"{name} {gini:.4f}" for name, gini in self.result.ginis.items()] or [
            "Lorenz curve"
        ]

    def tree(self) -> dict[str, Any]:
        result = self.result
        own = {
            "kind": result.kind,
            "lorenz_area": result.lorenz_area,
            "models": [{"name": name, "gini": gini} for name, gini in result.ginis.items()],
            "corners": result.corners.to_dicts(),
        }
        return self.framed(summary_keys(result) | own)


def _chart(result: CurveResult) -> Chart:
    line = functools.partial(line_of, result.corners)
    guide = Line("Random order", ([0.0, 1.0], [0.0, 1.0]), "guide")
    if result.kind == "roc":
        lines = [
            Line(f"{n} (AUC {(g + 1) / 2:.3f})", line(n, "roc")) for n, g in result.ginis.items()
        ]
        return Chart(
            "ROC curve", "False positive rate", "True positive rate", [*lines, guide], True, False
        )
    lines = [Line(f"Lorenz curve (area {result.lorenz_area:.4f})", line(None, "lorenz"), "bound")]
    for name, gini in result.ginis.items():
        cases = ("worst", "mid", "best") if result.kind == "paper" else ("cap",) * 3
        worst, mid, best = (line(name, curve) for curve in cases)
        band = None if worst == best else (worst, best)
        lines.append(Line(f"{name} (Gini {percent(gini)})", mid, band=band))
    lines.append(guide)
    order = "predicted risk" if result.ginis else "response"
    return Chart(
        title="Cumulative accuracy profile" if result.ginis else "Lorenz curve",
        x_label=f"Share of {result.weight or 'rows'}, highest {order} first",
        y_label=f"Share of total {result.obs if result.obs_total else response_name(result)}",
        lines=lines,
        y_in_percent=True,
        has_markers=False,
    )
