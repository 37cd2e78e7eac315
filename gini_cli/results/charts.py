"""The results of curve, lift and minimax."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from gini_cli.results.base import DataSummary

if TYPE_CHECKING:
    import polars as pl

#: The confidence level of a minimax index's interval.
MINIMAX_LEVEL = 0.95


@dataclass(frozen=True, kw_only=True, repr=False)
class CurveResult(DataSummary):
    """The Lorenz curve and each model's curve: what `gini curve` draws.

    It also has the attributes of a `DataSummary`, such as `rows` and `total_weight`, and those of
    a `Result`, such as `warnings`.

    Attributes:
        lorenz_area: The area between the Lorenz curve and the diagonal.
        kind: Which curves these are: "paper", "cap" or "roc".
        ginis: The Gini score of each model, by its name.
        corners: A Polars DataFrame with the columns model, curve, x and y, and a row for each
            corner of each curve. The Lorenz curve's model is null.

    Methods:
        to_frame: Returns `corners`.
        to_json: Returns the text that the command writes as JSON.
        to_figure: Returns the curves as a Matplotlib Figure.
    """

    lorenz_area: float
    kind: str
    ginis: dict[str, float]
    corners: "pl.DataFrame"


def line_of(
    corners: "pl.DataFrame", model: str | None, curve: str
) -> tuple[list[float], list[float]]:
    """Returns the x and y values of one curve. The Lorenz curve belongs to no model."""
    is_of_model = corners["model"].eq_missing(model)
    chosen = corners.filter(is_of_model & (corners["curve"] == curve))
    return chosen["x"].to_list(), chosen["y"].to_list()


@dataclass(frozen=True, kw_only=True)
class LiftBin:
    """One bin of one model's lift table.

    Attributes:
        model: The name of the model.
        bin: The number of the bin. Bin 1 has the lowest predicted risk, or the lowest ratio.
            With `cuts`, an empty band keeps its number and is left out.
        rows: The number of its rows.
        weight: The sum of their weights.
        mean_pred: The weighted mean of their predictions. It is None for grades.
        mean_obs: The weighted mean of their response.
        lift: `mean_obs` over the portfolio's mean, if the total response is positive.
        cum_share: The share of the total response in this bin and those before it, if that
            total is positive.
        pred_low: The lowest prediction in the bin. It is None for grades.
        pred_high: The highest prediction in the bin. It is None for grades.
        grade: The bin's grade or range of grades, if the predictions are grades.
        ratio_low: In a double lift, the bin's lowest ratio. That is the first model over the
            second, or with `cuts` the second over the first.
        ratio_high: Its highest ratio.
        weight_share: The bin's share of the total weight.
        actual_to_expected: `mean_obs` over `mean_pred`, if that is a positive mean.
    """

    model: str
    bin: int
    rows: int
    weight: float
    mean_pred: float | None
    mean_obs: float
    lift: float | None
    cum_share: float | None
    pred_low: float | None
    pred_high: float | None
    grade: str | None
    ratio_low: float | None = None
    ratio_high: float | None = None
    weight_share: float | None = None
    actual_to_expected: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class LiftResult(DataSummary):
    """The response in bins of predicted risk: what `gini lift` prints.

    It also has the attributes of a `DataSummary`, such as `rows` and `total_weight`, and those of
    a `Result`, such as `warnings`.

    Attributes:
        bins: A `LiftBin` for each bin of each model.
        double: Whether the rows were binned by the ratio of two models.
        cuts: The ratios at which they were cut, if any were given.
        rebase: Whether each model was scaled so that its total is the observed one.
        mere_scores: The names of the models that rank, but are not on the response's scale, such
            as a scorecard's points. The chart leaves out their predictions.

    Methods:
        by_model: Returns each model's bins, by its name.
        to_frame: Returns a Polars DataFrame with a row for each of `bins`.
        to_json: Returns the text that the command writes as JSON.
        to_figure: Returns the lift chart as a Matplotlib Figure.
    """

    double: bool
    rebase: bool
    mere_scores: tuple[str, ...]
    bins: tuple[LiftBin, ...]
    cuts: tuple[float, ...] | None = None

    def by_model(self) -> dict[str, list[LiftBin]]:
        """Returns each model's bins, by its name."""
        tables: dict[str, list[LiftBin]] = {}
        for lift_bin in self.bins:
            tables.setdefault(lift_bin.model, []).append(lift_bin)
        return tables


@dataclass(frozen=True)
class Pair:
    """How well a challenger could pick off the customers whom a base tariff overcharges.

    Attributes:
        base: The name of the model that sets the prices.
        challenger: The name of the rival's model.
        index: Twice the area between the diagonal and the ordered Lorenz curve. The higher it is,
            the more the base has to lose.
        se: The standard error of the index.
        ci_low: The lower end of its 95% confidence interval.
        ci_high: The upper end of that interval.
    """

    base: str
    challenger: str
    index: float
    se: float
    ci_low: float
    ci_high: float


def safest_bases(worst_cases: Sequence[Pair]) -> list[str]:
    """Returns the base with the lowest worst case, and those whose interval overlaps with its own.

    Overlap is a cautious test in general, but nearly exact where two bases are each other's worst
    challenger, since luck then moves their indices in opposite ways.
    """
    best, *others = sorted(worst_cases, key=lambda pair: pair.index)
    return [best.base, *(pair.base for pair in others if pair.ci_low <= best.ci_high)]


@dataclass(frozen=True, kw_only=True, repr=False)
class MinimaxResult(DataSummary):
    """Each model against each other one, and the safest: what `gini minimax` prints.

    It also has the attributes of a `DataSummary`, such as `rows` and `total_weight`, and those of
    a `Result`, such as `warnings`.

    Attributes:
        pairs: A `Pair` for each base and each challenger.
        worst_cases: For each base, its `Pair` with the highest index.
        choice: The name of the base whose highest index is lowest.
        inconclusive: Whether another base's highest index is within noise of that.
        corners: The ordered Lorenz curves of the worst cases, as a Polars DataFrame with the
            columns model (the base), curve (the challenger), x and y.

    Methods:
        to_frame: Returns a Polars DataFrame with a row for each of `pairs`.
        to_json: Returns the text that the command writes as JSON.
        to_figure: Returns the curves of the worst cases as a Matplotlib Figure.
    """

    pairs: tuple[Pair, ...]
    worst_cases: tuple[Pair, ...]
    choice: str
    corners: "pl.DataFrame"

    @property
    def inconclusive(self) -> bool:
        """Whether another base's highest index is within noise of the choice's."""
        return len(safest_bases(self.worst_cases)) > 1
