"""The view of `gini lift`."""

import dataclasses
import itertools
import math
from collections.abc import Iterator
from typing import Any, Literal

from gini_cli.errors import counted
from gini_cli.output.chart import Chart, Line
from gini_cli.output.document import Block, Figure, Grid, Heading, Records, Text
from gini_cli.output.views.common import View, headline, records_of, response_name, summary_keys
from gini_cli.output.wording import amount, count, decimal, percent
from gini_cli.results.charts import LiftResult


class LiftView(View[LiftResult]):
    title = "Lift"

    def blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result))
        yield from self.tables()
        yield self.figure()

    def tables(self, *, is_detail: bool = False) -> Iterator[Block]:
        return (dataclasses.replace(block, is_detail=is_detail) for block in _tables(self.result))

    def figure(self) -> Figure:
        [overview] = _charts(self.result, overlaid=True)
        return Figure(overview, _charts(self.result, overlaid=False), headline(self.result))

    def records(self) -> Records:
        return records_of(self.result.bins)

    def gist(self) -> list[str]:
        tables = self.result.by_model().items()
        return [f"{name} in {counted(len(bins), 'bin')}" for name, bins in tables]

    def tree(self) -> dict[str, Any]:
        own = {
            "double": self.result.double,
            "rebase": self.result.rebase,
            "bins": list(map(vars, self.result.bins)),
        }
        return self.framed(summary_keys(self.result) | own)


def _tables(result: LiftResult) -> Iterator[Heading | Grid]:
    end = "highest, rebased" if result.rebase else "highest"
    tables = result.by_model()
    for names in [list(tables)] if result.double else [[name] for name in tables]:
        if result.double:
            yield Heading(f"Bins by {' / '.join(names)}, from the lowest ratio to the {end}")
        else:
            yield Heading(f"{names[0]}, from the lowest predicted risk to the {end}")
        own = tables[names[0]]
        is_graded = own[0].grade is not None
        rows = [
            [
                count(row.bin),
                *(
                    []
                    if result.double or is_graded
                    else [amount(row.pred_low), amount(row.pred_high)]
                ),
                count(row.rows),
                amount(row.weight),
                *(row.grade or amount(tables[name][index].mean_pred) for name in names),
                amount(row.mean_obs),
                decimal(row.lift, 2),
                percent(row.cum_share),
            ]
            for index, row in enumerate(own)
        ]
        limits = [] if result.double or is_graded else ["From", "To"]
        predicted = names if result.double else ["Grade" if is_graded else "Predicted"]
        header = ["Bin", *limits, "Rows", "Weight", *predicted, "Observed", "Lift", "Cum share"]
        yield Grid(header, rows, (3,) if is_graded else ())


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
