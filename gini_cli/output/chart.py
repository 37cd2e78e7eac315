"""What a chart shows, before it is drawn in the terminal or in a file."""

from dataclasses import dataclass
from typing import Literal

from gini_cli.output.document import percent
from gini_cli.output.report import response_name
from gini_cli.results import CurveResult, LiftResult

Points = tuple[list[float], list[float]]


@dataclass(frozen=True)
class Line:
    label: str
    points: Points
    #: A `bound` is the truth that models aim at; a `guide` is what no model at all would give.
    role: Literal["model", "bound", "guide"] = "model"
    band: tuple[Points, Points] | None = None  # worst and best case


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    lines: list[Line]
    y_in_percent: bool
    has_markers: bool


BAND_LABEL = "Worst to best order of ties"


def curve_chart(result: CurveResult) -> Chart:
    lorenz = f"Lorenz curve (area {result.lorenz_area:.4f})"
    lines = [Line(lorenz, result.line(None, "lorenz"), "bound")]
    for name, gini in result.ginis.items():
        worst, mid, best = (result.line(name, curve) for curve in ("worst", "mid", "best"))
        band = None if worst == best else (worst, best)
        lines.append(Line(f"{name} (Gini {percent(gini)})", mid, band=band))
    lines.append(Line("Random order", ([0.0, 1.0], [0.0, 1.0]), "guide"))
    order = "predicted risk" if result.ginis else "response"
    return Chart(
        title="Cumulative accuracy profile" if result.ginis else "Lorenz curve",
        x_label=f"Share of {result.weight or 'rows'}, highest {order} first",
        y_label=f"Share of total {result.obs if result.obs_total else response_name(result)}",
        lines=lines,
        y_in_percent=True,
        has_markers=False,
    )


def lift_charts(result: LiftResult, *, overlaid: bool) -> list[Chart]:
    """Each model's predictions against the response; or all models' responses in one chart."""
    tables = result.by_model()
    # Relative to the mean response, every chart is in percent. That needs a positive mean.
    is_relative = result.bins["lift"].null_count() == 0 and bool(result.mean_obs)
    unit = result.mean_obs if is_relative and result.mean_obs else 1.0

    def line(name: str, column: str, label: str, role: Literal["model", "bound"]) -> Line:
        table = tables[name]
        middles = (table["weight"].cum_sum() - table["weight"] / 2) / table["weight"].sum()
        return Line(label, (middles.to_list(), (table[column] / unit).to_list()), role)

    def chart(title: str, order: str, lines: list[Line]) -> Chart:
        response = response_name(result)
        if is_relative:
            lines = [*lines, Line("Portfolio mean", ([0.0, 1.0], [1.0, 1.0]), "guide")]
        return Chart(
            title=title,
            x_label=f"Share of {result.weight or 'rows'}, lowest {order} first",
            y_label=f"{response}, % of its mean" if is_relative else f"Mean {response}",
            lines=lines,
            y_in_percent=is_relative,
            has_markers=True,
        )

    if result.double:
        first = next(iter(tables))
        predicted = [line(name, "mean_pred", name, "model") for name in tables]
        observed = line(first, "mean_obs", "Observed", "bound")
        return [chart("Double lift", " / ".join(tables), [observed, *predicted])]
    if overlaid and len(tables) > 1:
        lines = [line(name, "mean_obs", f"Observed by {name}", "model") for name in tables]
        return [chart("Lift", "predicted risk", lines)]
    charts = []
    for name in tables:
        lines = [line(name, "mean_obs", "Observed", "bound")]
        is_on_scale = name not in result.mere_scores
        if is_on_scale:
            lines.append(line(name, "mean_pred", "Predicted", "model"))
        title = name if is_on_scale else f"{name} (predictions on another scale)"
        charts.append(chart(title, "predicted risk", lines))
    return charts
