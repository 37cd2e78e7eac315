"""The view of `gini lift`."""

from collections.abc import Iterator, Sequence
from typing import Any

from gini_cli.errors import counted
from gini_cli.output.document import Block, Figure, Grid, Heading, Records, Text
from gini_cli.output.views.common import View, headline, records_of, summary_keys
from gini_cli.output.views.lift_charts import lift_figure
from gini_cli.output.wording import UNDEFINED, amount, count, decimal, percent
from gini_cli.results.charts import LiftBin, LiftResult

_SIZE_HEADER = ("Rows", "Weight")
_RESPONSE_HEADER = ("Observed", "Lift", "Cum share")


class LiftView(View[LiftResult]):
    title = "Lift"

    def blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result))
        yield from self.tables()
        yield self.figure()

    def tables(self, *, is_detail: bool = False) -> Iterator[Block]:
        """Yields a table for each model, or one for both models of a double lift."""
        bins_by_model = self.result.by_model()
        ending = "to the highest, rebased" if self.result.rebase else "to the highest"
        if self.result.double:
            ratio = " / ".join(bins_by_model)
            yield Heading(f"Bins by {ratio}, from the lowest ratio {ending}", is_detail)
            yield _double_lift_table(bins_by_model, is_detail)
            return
        for name, bins in bins_by_model.items():
            yield Heading(f"{name}, from the lowest predicted risk {ending}", is_detail)
            if bins[0].grade is None:
                yield _prediction_table(bins, is_detail)
            else:
                yield _grade_table(bins, is_detail)

    def figure(self) -> Figure:
        return lift_figure(self.result)

    def records(self) -> Records:
        return records_of(self.result.bins)

    def key_figures(self) -> list[str]:
        bins_by_model = self.result.by_model()
        return [f"{name} in {counted(len(bins), 'bin')}" for name, bins in bins_by_model.items()]

    def json_keys(self) -> dict[str, Any]:
        keys = summary_keys(self.result)
        keys["double"] = self.result.double
        keys["rebase"] = self.result.rebase
        keys["bins"] = [vars(lift_bin) for lift_bin in self.result.bins]
        return self.with_common_keys(keys)


def _prediction_table(bins: Sequence[LiftBin], is_detail: bool) -> Grid:
    header = ["Bin", "From", "To", *_SIZE_HEADER, "Predicted", *_RESPONSE_HEADER]
    rows = []
    for lift_bin in bins:
        rows.append(
            [
                count(lift_bin.bin),
                amount(lift_bin.pred_low),
                amount(lift_bin.pred_high),
                *_size_cells(lift_bin),
                amount(lift_bin.mean_pred),
                *_response_cells(lift_bin),
            ]
        )
    return Grid(header, rows, text_columns=(), is_detail=is_detail)


def _grade_table(bins: Sequence[LiftBin], is_detail: bool) -> Grid:
    header = ["Bin", *_SIZE_HEADER, "Grade", *_RESPONSE_HEADER]
    rows = []
    for lift_bin in bins:
        grade = lift_bin.grade or UNDEFINED
        rows.append(
            [count(lift_bin.bin), *_size_cells(lift_bin), grade, *_response_cells(lift_bin)]
        )
    return Grid(header, rows, text_columns=(header.index("Grade"),), is_detail=is_detail)


def _double_lift_table(bins_by_model: dict[str, list[LiftBin]], is_detail: bool) -> Grid:
    header = ["Bin", *_SIZE_HEADER, *bins_by_model, *_RESPONSE_HEADER]
    rows = []
    # Both models have the same rows in each bin, so only their predictions differ.
    for first, second in zip(*bins_by_model.values(), strict=True):
        predictions = [amount(first.mean_pred), amount(second.mean_pred)]
        rows.append([count(first.bin), *_size_cells(first), *predictions, *_response_cells(first)])
    return Grid(header, rows, text_columns=(), is_detail=is_detail)


def _size_cells(lift_bin: LiftBin) -> list[str]:
    return [count(lift_bin.rows), amount(lift_bin.weight)]


def _response_cells(lift_bin: LiftBin) -> list[str]:
    return [amount(lift_bin.mean_obs), decimal(lift_bin.lift, 2), percent(lift_bin.cum_share)]
