"""The view of `gini curve`."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from gini_cli.output.document import DIAGONAL, Block, Chart, Figure, Grid, Line, Points, Text
from gini_cli.output.views.common import (
    View,
    headline,
    keys_of,
    response_name,
    score_in_short,
    summary_keys,
)
from gini_cli.output.wording import percent
from gini_cli.results.charts import CurveResult, line_of

if TYPE_CHECKING:
    import polars as pl

_RANDOM_ORDER = Line("Random order", DIAGONAL, role="guide")
# A band with less area than this hides under its own line, and would only fill the legend.
_THINNEST_BAND = 0.002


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

    def guide(self) -> str:
        """Says how to read the chart."""
        if self.result.kind == "roc":
            return "The nearer a curve comes to the upper left corner, the better the ranking."
        bound = "the Lorenz curve" if self.result.events is None else "the perfect model"
        text = (
            "A curve shows how much of the response lies in the part that its model thinks "
            f"riskiest. Higher is better, and hindsight gives {bound}."
        )
        if _lorenz_chart(self.result).has_bands:
            text += " A band shows what tied predictions leave open, and is no confidence band."
        return text

    def records(self) -> "pl.DataFrame":
        return self.result.corners

    def key_figures(self) -> list[str]:
        if not self.result.ginis:
            return ["Lorenz curve"]
        return [score_in_short(name, gini) for name, gini in self.result.ginis.items()]

    def own_keys(self) -> dict[str, Any]:
        result = self.result
        keys = summary_keys(result) | keys_of(result, "kind", "lorenz_area")
        keys["models"] = [{"name": name, "gini": gini} for name, gini in result.ginis.items()]
        return keys | {"corners": result.corners.to_dicts()}


def _roc_chart(result: CurveResult) -> Chart:
    lines = []
    for name, gini in result.ginis.items():
        label = f"{name} (AUC {(gini + 1) / 2:.3f})"
        lines.append(Line(label, line_of(result.corners, name, "roc"), model=name))
    return Chart("ROC curve", "False positive rate", "True positive rate", [*lines, _RANDOM_ORDER])


def _lorenz_chart(result: CurveResult) -> Chart:
    """Returns the Lorenz curve, with each model's cumulative accuracy profile below it."""
    lorenz_label = f"Lorenz curve (area {result.lorenz_area:.4f})"
    if result.ginis and result.events is not None:
        lorenz_label = "Perfect model"  # as credit risk calls it
    lines = [Line(lorenz_label, line_of(result.corners, None, "lorenz"), role="bound")]
    lines += [_model_line(result, name) for name in result.ginis]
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
    )


def _model_line(result: CurveResult, name: str) -> Line:
    """Returns a model's curve. The paper's has a band from the worst order of ties to the best."""
    label = f"{name} (Gini {percent(result.ginis[name])})"
    if result.kind == "cap":
        return Line(label, line_of(result.corners, name, "cap"), model=name)
    worst, mid, best = (line_of(result.corners, name, order) for order in ("worst", "mid", "best"))
    has_band = _area_under(best) - _area_under(worst) >= _THINNEST_BAND
    return Line(label, mid, band=(worst, best) if has_band else None, model=name)


def _area_under(curve: Points) -> float:
    xs, ys = curve
    return sum((xs[i] - xs[i - 1]) * (ys[i] + ys[i - 1]) / 2 for i in range(1, len(xs)))
