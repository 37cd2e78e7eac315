"""The view of `gini lift`."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, Literal

from gini_cli.output.chart import Chart, Line
from gini_cli.output.document import Block, Figure, Grid, Heading, Records, Text
from gini_cli.output.views.common import View, headline, records_of, response_name, summary_keys
from gini_cli.output.wording import UNDEFINED, amount, percent
from gini_cli.results import LiftResult


class LiftView(View[LiftResult]):
    def blocks(self) -> Iterator[Block]:
        result = self.result
        yield Text(headline(result))
        yield from _tables(result)
        [overview] = _charts(result, overlaid=True)
        yield Figure(overview, _charts(result, overlaid=False), headline(result))

    def records(self) -> Records:
        return records_of(self.result.bins)

    def tree(self) -> dict[str, Any]:
        own = {"double": self.result.double, "bins": list(map(vars, self.result.bins))}
        return self.framed(summary_keys(self.result) | own)


def _tables(result: LiftResult) -> Iterator[Block]:
    tables = result.by_model()
    for names in [list(tables)] if result.double else [[name] for name in tables]:
        if result.double:
            yield Heading(f"Bins by {' / '.join(names)}, from the lowest ratio to the highest")
        else:
            yield Heading(f"{names[0]}, from the lowest predicted risk to the highest")
        rows = [
            [
                str(row.bin),
                f"{row.rows:,}",
                amount(row.weight),
                *(amount(tables[name][index].mean_pred) for name in names),
                amount(row.mean_obs),
                UNDEFINED if row.lift is None else f"{row.lift:.2f}",
                percent(row.cum_share),
            ]
            for index, row in enumerate(tables[names[0]])
        ]
        predicted = names if result.double else ["Predicted"]
        yield Grid(["Bin", "Rows", "Weight", *predicted, "Observed", "Lift", "Cum share"], rows, ())


def _charts(result: LiftResult, *, overlaid: bool) -> list[Chart]:
    """Each model's predictions against the response; or all models' responses in one chart."""
    tables = result.by_model()
    # Relative to the mean response, every chart is in percent. That needs a positive mean.
    is_relative = result.bins[0].lift is not None and bool(result.mean_obs)
    unit = result.mean_obs if is_relative and result.mean_obs else 1.0

    def line(name: str, column: str, label: str, role: Literal["model", "bound"]) -> Line:
        ends = [0.0, *itertools.accumulate(each.weight for each in tables[name])]
        middles = [(start + end) / 2 / ends[-1] for start, end in itertools.pairwise(ends)]
        values = (getattr(each, column) for each in tables[name])
        return Line(label, (middles, [math.nan if v is None else v / unit for v in values]), role)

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
