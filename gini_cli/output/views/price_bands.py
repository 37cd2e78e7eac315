"""A double lift that is cut at given ratios: who pays more under the new model, and is it right?"""

from gini_cli.output.document import Block, Chart, Grid, Heading, Line, Text
from gini_cli.output.views.common import headings
from gini_cli.output.wording import amount, count, decimal, level, percent
from gini_cli.phrasing import for_command, switch
from gini_cli.results.charts import LiftBin, LiftResult

# The sentence passes over a band with less of the weight, whose losses are mostly chance.
_LEAST_TELLING_SHARE = 0.01
# Two totals that differ by more than this share move many prices for that reason alone.
_LARGEST_SHIFT = 0.05


class PriceBands:
    """The table, the sentence and the chart. The first model is the old one."""

    def __init__(self, result: LiftResult) -> None:
        self._result = result
        self._bins = result.by_model()
        self._old, self._new = self._bins
        self._rebased = ", rebased" if result.rebase else ""

    def table(self) -> list[Block]:
        header = ["Change", "Rows", "Share", "Observed", *(f"A/E {name}" for name in self._bins)]
        rows = []
        for old, new in zip(*self._bins.values(), strict=True):
            sizes = [count(old.rows), percent(old.weight_share)]
            ratios = [decimal(each.actual_to_expected, 2) for each in (old, new)]
            rows.append([self._band_name(old), *sizes, amount(old.mean_obs), *ratios])
        guide = (
            f"Share is of {self._weight()}. A/E is actual over expected, and the model that stays "
            "nearer to 1 is right about the change."
        )
        return [
            Heading(f"Change from {self._old} to {self._new}{self._rebased}"),
            Grid(header, rows, text_columns=(0,), optional_columns=(3, 1)),
            Text(guide, is_note=True),
        ]

    def sentence(self) -> str:
        """Speaks of the greatest rise and the greatest fall."""
        bands = self._bins[self._old]
        telling = [band for band in bands if (band.weight_share or 0) >= _LEAST_TELLING_SHARE]
        rises = [band for band in telling if (self._cuts_around(band)[0] or 0) >= 1]
        falls = [band for band in telling if (self._cuts_around(band)[1] or 2) <= 1]
        opening = f"From {self._old} to {self._new}{self._rebased}"
        if not rises and not falls:
            largest = max(bands, key=lambda band: band.weight)
            share = f"{percent(largest.weight_share, 0)} of {self._weight()}"
            return f"{opening}, the change is {self._band_name(largest)} for {share}."
        clauses: list[str] = []
        for band in (*rises[-1:], *falls[:1]):
            share = percent(band.weight_share, 0) + ("" if clauses else f" of {self._weight()}")
            clauses.append(f"{share} {self._movement(band)}, {self._outcome(band)}")
        return f"{opening}, {'; '.join(clauses)}."

    def on_level(self) -> list[Block]:
        """Says so if the change is largely one of level, as from a premium with its loading."""
        old, new = (
            sum((each.weight_share or 0) * (each.mean_pred or 0) for each in bins)
            for bins in self._bins.values()
        )
        if abs(new - old) <= _LARGEST_SHIFT * old:
            return []
        shift = f"{percent(abs(new / old - 1), 0)} {'above' if new > old else 'below'}"
        remedy = for_command(f"{switch('--rebase')} compares them at the same total.")
        return [Text(f"On the whole, {self._new} is {shift} {self._old}. {remedy}")]

    def chart(self) -> Chart:
        bands = self._bins[self._old]
        names = [self._band_name(band) for band in bands]
        places = [(number + 0.5) / len(bands) for number in range(len(bands))]
        lines = [
            Line(name, (places, [each.actual_to_expected or 0 for each in bins]), model=name)
            for name, bins in self._bins.items()
        ]
        return Chart(
            title=f"By change in price{self._rebased}",
            x_label=f"Change from {self._old} to {self._new}",
            y_label="Actual over expected",
            lines=[*lines, Line("Actual = expected", (places, [1.0] * len(places)), role="guide")],
            y_in_percent=False,
            has_markers=True,
            x_ticks=list(zip(places, names, strict=True)),
            categories=names,
            weight_bars=(places, [band.weight for band in bands]),
            weight_label=f"Share of {self._result.weight or 'rows'}",
            shows_zero=False,
        )

    def _weight(self) -> str:
        return f"the {headings(self._result).weight.lower() if self._result.weight else 'rows'}"

    def _cuts_around(self, band: LiftBin) -> tuple[float | None, float | None]:
        edges = (None, *(self._result.cuts or ()), None)
        return edges[band.bin - 1], edges[band.bin]

    def _band_name(self, band: LiftBin) -> str:
        low, high = (_change(cut) for cut in self._cuts_around(band))
        if not low:
            return f"below {high}"
        return f"{low} to {high}" if high else f"{low} or more"

    def _movement(self, band: LiftBin) -> str:
        """Returns words such as "rises by 20% or more", for a band on one side of no change."""
        low, high = self._cuts_around(band)
        near, *far = sorted(abs(cut - 1) for cut in (low, high) if cut is not None)
        verb = "rises" if (low or 0) >= 1 else "falls"
        if far:
            return f"{verb} by {level(near)} to {level(far[0])}"
        if verb == "rises":
            return f"rises by {level(near)} or more" if near else "rises or stays"
        return f"falls by over {level(near)}" if near else "falls"

    def _outcome(self, band: LiftBin) -> str:
        excess = (band.actual_to_expected or 0) - 1
        side = "above" if excess > 0 else "below"
        return f"where actual is {percent(abs(excess), 0)} {side} what {self._old} expects"


def _change(ratio: float | None) -> str:
    """Returns "+20%" for 1.2."""
    if ratio is None:
        return ""
    return ("+" if ratio > 1 else "") + level(ratio - 1)
