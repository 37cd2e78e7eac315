"""The results of curve, lift and minimax."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from gini_cli.results import DataSummary

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, kw_only=True, repr=False)
class CurveResult(DataSummary):
    lorenz_area: float
    kind: str
    ginis: dict[str, float]
    corners: "pl.DataFrame"  # model, curve, x, y


def line_of(
    corners: "pl.DataFrame", model: str | None, curve: str
) -> tuple[list[float], list[float]]:
    """The x and y values of one curve. The Lorenz curve belongs to no model."""
    chosen = corners.filter(corners["model"].eq_missing(model) & (corners["curve"] == curve))
    return chosen["x"].to_list(), chosen["y"].to_list()


@dataclass(frozen=True, kw_only=True)
class LiftBin:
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


@dataclass(frozen=True, kw_only=True, repr=False)
class LiftResult(DataSummary):
    double: bool
    rebase: bool
    mere_scores: tuple[str, ...]  # models that rank, but are not on the response's scale
    bins: tuple[LiftBin, ...]

    def by_model(self) -> dict[str, list[LiftBin]]:
        tables: dict[str, list[LiftBin]] = {}
        for each in self.bins:
            tables.setdefault(each.model, []).append(each)
        return tables


@dataclass(frozen=True)
class Pair:
    base: str
    challenger: str
    index: float
    se: float


@dataclass(frozen=True, kw_only=True, repr=False)
class MinimaxResult(DataSummary):
    pairs: tuple[Pair, ...]
    worst_cases: tuple[Pair, ...]  # one for each base
    choice: str
    corners: "pl.DataFrame"  # of the worst cases, with the base as model and the rival as curve
