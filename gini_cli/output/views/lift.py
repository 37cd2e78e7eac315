"""The view of `gini lift`."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from gini_cli.errors import counted
from gini_cli.output.document import (
    Block,
    Chart,
    Figure,
    Grid,
    Heading,
    Line,
    Points,
    Records,
    Text,
)
from gini_cli.output.views.common import (
    View,
    figure_of,
    headings,
    headline,
    keys_if_set,
    keys_of,
    records_of,
    response_name,
    summary_keys,
)
from gini_cli.output.views.price_bands import PriceBands
from gini_cli.output.wording import UNDEFINED, amount, count, decimal, percent, weight
from gini_cli.results.charts import LiftBin, LiftResult


class LiftView(View[LiftResult]):
    title = "Lift"

    def blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result))
        if self.result.cuts:
            bands = PriceBands(self.result)
            yield from (*bands.table(), Text(bands.sentence()), *bands.on_level())
            yield figure_of(self.result, bands.chart())
        else:
            yield from (*self.tables(), self.figure())

    def records(self) -> Records:
        return records_of(self.result.bins)

    def key_figures(self) -> list[str]:
        bins_by_model = self.result.by_model()
        return [f"{name} in {counted(len(bins), 'bin')}" for name, bins in bins_by_model.items()]

    def own_keys(self) -> dict[str, Any]:
        keys = summary_keys(self.result) | keys_of(self.result, "double", "rebase")
        keys |= keys_if_set(self.result, "cuts")
        return keys | {"bins": [vars(lift_bin) for lift_bin in self.result.bins]}

    def tables(self, *, is_detail: bool = False) -> Iterator[Block]:
        """Yields a table for each model, or one for both models of a double lift."""
        bins_by_model = self.result.by_model()
        ending = "to the highest, rebased" if self.result.rebase else "to the highest"
        if self.result.double:
            ratio = " / ".join(bins_by_model)
            yield Heading(f"Bins by {ratio}, from the lowest ratio {ending}", is_detail)
            # Both models have the same rows in each bin, so only their predictions differ.
            rows = []
            for first, second in zip(*bins_by_model.values(), strict=True):
                means = amount(first.mean_pred), amount(second.mean_pred)
                edges = [amount(first.ratio_low, 3), amount(first.ratio_high, 3)]
                rows.append(self._row(first, *means, edges=edges))
            header = self._header(*bins_by_model, edges=["From", "To"])
            yield Grid(header, rows, (), is_detail, optional_columns=(len(header) - 1,))
            return
        for name, bins in bins_by_model.items():
            yield Heading(f"{name}, from the lowest predicted risk {ending}", is_detail)
            if bins[0].grade is None:
                header = self._header("Predicted", edges=["From", "To"])
                rows = []
                for each in bins:
                    edges = [amount(each.pred_low), amount(each.pred_high)]
                    rows.append(self._row(each, amount(each.mean_pred), edges=edges))
                yield Grid(header, rows, (), is_detail)
            else:
                header = self._header("Grade")
                rows = [self._row(each, each.grade or UNDEFINED) for each in bins]
                yield Grid(header, rows, (header.index("Grade"),), is_detail)

    def figure(self) -> Figure:
        """Returns a panel for each model, or one for both models of a double lift."""
        result, bins_by_model = self.result, self.result.by_model()
        rebased = ", rebased" if result.rebase else ""
        if result.double:
            lines = [Line("Observed", self._observed(bins_by_model[result.bins[0].model]), "bound")]
            for name, bins in bins_by_model.items():
                lines.append(Line(name, self._predicted(bins), model=name))
            return figure_of(
                result, self._chart(f"Double lift{rebased}", lines, " / ".join(bins_by_model))
            )
        panels = []
        for name, bins in bins_by_model.items():
            observed = Line("Observed", self._observed(bins), role="bound")
            if name in result.mere_scores:
                panels.append(self._chart(f"{name} (predictions on another scale)", [observed]))
            else:
                predicted = Line("Predicted", self._predicted(bins), model=name)
                panels.append(self._chart(name + rebased, [observed, predicted]))
        overview = self.observed_chart() if len(panels) > 1 else panels[0]
        return Figure(overview, panels, caption=headline(result))

    def observed_chart(self) -> Chart:
        """Returns the response in each model's own bins."""
        lines = [
            Line(f"Observed by {name}", self._observed(bins), model=name)
            for name, bins in self.result.by_model().items()
        ]
        return self._chart("Lift", lines)

    def _chart(self, title: str, lines: list[Line], ordered_by: str = "predicted risk") -> Chart:
        x_label = f"Share of {self.result.weight or 'rows'}, lowest {ordered_by} first"
        response = response_name(self.result)
        if self._positive_mean() is None:
            y_label = f"Mean {response}"
            return Chart(title, x_label, y_label, lines, y_in_percent=False, has_markers=True)
        mean = Line("Portfolio mean", ([0.0, 1.0], [1.0, 1.0]), role="guide")
        return Chart(title, x_label, f"{response}, % of its mean", [*lines, mean], has_markers=True)

    def _observed(self, bins: Sequence[LiftBin]) -> Points:
        return _middles(bins), [self._height(lift_bin.mean_obs) for lift_bin in bins]

    def _predicted(self, bins: Sequence[LiftBin]) -> Points:
        return _middles(bins), [self._height(lift_bin.mean_pred) for lift_bin in bins]

    def _height(self, value: float | None) -> float:
        """Returns a bin's mean as it is drawn: over the portfolio's mean, if that is positive."""
        return math.nan if value is None else value / (self._positive_mean() or 1)

    def _positive_mean(self) -> float | None:
        """Returns the mean response, or None if it is not positive. The bins then have no lift."""
        return None if self.result.bins[0].lift is None else self.result.mean_obs or None

    def _header(self, *predictions: str, edges: Sequence[str] = ()) -> list[str]:
        sizes = ["Rows", headings(self.result).weight]
        return ["Bin", *edges, *sizes, *predictions, "Observed", "Lift", "Cum share"]

    def _row(self, lift_bin: LiftBin, *predictions: str, edges: Sequence[str] = ()) -> list[str]:
        sizes = [count(lift_bin.rows), (weight if self.result.counts else amount)(lift_bin.weight)]
        lift, cum_share = decimal(lift_bin.lift, 2), percent(lift_bin.cum_share)
        response = [amount(lift_bin.mean_obs), lift, cum_share]
        return [count(lift_bin.bin), *edges, *sizes, *predictions, *response]


def _middles(bins: Sequence[LiftBin]) -> list[float]:
    """Returns the middle of each bin, as a share of the total weight."""
    edges = [0.0, *itertools.accumulate(lift_bin.weight for lift_bin in bins)]
    return [(start + end) / 2 / edges[-1] for start, end in itertools.pairwise(edges)]
