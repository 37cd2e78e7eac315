"""The view of `gini curve`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from gini_cli.output.chart import DIAGONAL, Chart, Line
from gini_cli.output.document import Block, Figure, Grid, Text
from gini_cli.output.views.common import View, headline, response_name, summary_keys
from gini_cli.output.wording import percent
from gini_cli.results.charts import CurveResult, line_of

if TYPE_CHECKING:
    import polars as pl

_RANDOM_ORDER = Line("Random order", DIAGONAL, role="guide")


class CurveView(View[CurveResult]):
    title = "Curves"

    def blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result))
        yield self.figure()

    def figure(self) -> Figure:
        result = self.result
        chart = _roc_chart(result) if result.kind == "roc" else _lorenz_chart(result)
        in_words: list[Text | Grid] = [Text(f"Lorenz area {result.lorenz_area:.4f}")]
        if result.ginis:
            rows = [[name, percent(gini)] for name, gini in result.ginis.items()]
            in_words.append(Grid(["Model", "Gini"], rows, text_columns=(0,)))
        return Figure(overview=chart, panels=[chart], caption=headline(result), in_words=in_words)

    def records(self) -> "pl.DataFrame":
        return self.result.corners

    def key_figures(self) -> list[str]:
        if not self.result.ginis:
            return ["Lorenz curve"]
        return [f"{name} {gini:.4f}" for name, gini in self.result.ginis.items()]

    def json_keys(self) -> dict[str, Any]:
        result = self.result
        keys = summary_keys(result)
        keys["kind"] = result.kind
        keys["lorenz_area"] = result.lorenz_area
        keys["models"] = [{"name": name, "gini": gini} for name, gini in result.ginis.items()]
        keys["corners"] = result.corners.to_dicts()
        return self.with_common_keys(keys)


def _roc_chart(result: CurveResult) -> Chart:
    lines = []
    for name, gini in result.ginis.items():
        auc = (gini + 1) / 2
        lines.append(Line(f"{name} (AUC {auc:.3f})", line_of(result.corners, name, "roc")))
    return Chart(
        title="ROC curve",
        x_label="False positive rate",
        y_label="True positive rate",
        lines=[*lines, _RANDOM_ORDER],
        y_in_percent=True,
        has_markers=False,
    )


def _lorenz_chart(result: CurveResult) -> Chart:
    """Returns the Lorenz curve, with each model's cumulative accuracy profile below it."""
    lorenz_label = f"Lorenz curve (area {result.lorenz_area:.4f})"
    lines = [Line(lorenz_label, line_of(result.corners, None, "lorenz"), role="bound")]
    for name in result.ginis:
        lines.append(_model_line(result, name))
    if result.ginis:
        title, ordered_by = "Cumulative accuracy profile", "predicted risk"
    else:
        title, ordered_by = "Lorenz curve", "response"
    # The total of claims/exposure, weighted by exposure, is the total of claims.
    total_name = result.obs if result.obs_total else response_name(result)
    return Chart(
        title=title,
        x_label=f"Share of {result.weight or 'rows'}, highest {ordered_by} first",
        y_label=f"Share of total {total_name}",
        lines=[*lines, _RANDOM_ORDER],
        y_in_percent=True,
        has_markers=False,
    )


def _model_line(result: CurveResult, name: str) -> Line:
    """Returns a model's curve. The paper's has a band from the worst order of ties to the best."""
    label = f"{name} (Gini {percent(result.ginis[name])})"
    if result.kind == "cap":
        return Line(label, line_of(result.corners, name, "cap"))
    worst = line_of(result.corners, name, "worst")
    best = line_of(result.corners, name, "best")
    band = None if worst == best else (worst, best)
    return Line(label, line_of(result.corners, name, "mid"), band=band)
