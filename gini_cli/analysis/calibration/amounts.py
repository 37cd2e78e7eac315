"""The actual and the expected amount in each group of rows, and the noise around them.

The variance of a group's actual amount is V = Σ(w·y − R·w·p)², where R is its own ratio of actual
to expected. R is not known until the rows are summed, so the square is multiplied out. With the
prediction q rebased to the whole portfolio, and with d = y − q and ρ = Σw·y / Σw·q,

    V = ρ·Σ(w·d)² + (ρ − 1)·(ρ·Σ(w·q)² − Σ(w·y)²)

Little cancels in that, because ρ is near 1.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from gini_cli.analysis.calibration.means import PredictionRange
from gini_cli.analysis.response_values import rows_where
from gini_cli.columns.selection import Model
from gini_cli.score.protocol import Engine, unit_scale
from gini_cli.score.terms import (
    LINES,
    OBS,
    SCALED_OBS,
    EdgeBins,
    FactorBins,
    Sums,
    Term,
    W,
    clusters_where,
    count_where,
    maximum,
    merged,
    minimum,
    number,
    prediction,
    square,
    squared_cluster_sums,
    sum_of,
    sum_of_squares,
    weighted_sum,
)

# A scaled prediction under this counts as 0, so that no product underflows in a database.
_SMALLEST_SCALED = 1e-100
# Beyond this, adding up the cells of crossed factors takes longer than another pass.
_MOST_CELLS = 20_000


class Amounts(NamedTuple):
    """One model in one group, in the user's units."""

    rows: int
    weight: float
    actual: float  # Σw·y
    expected: float  # Σw·p
    claims: float  # the number of rows with y > 0, or of the clusters that have one
    squares: float  # Σ(w·y)², in the engine's units: it only tells groups apart
    event_size: float  # V over the actual amount, or 0 if that is not positive
    lowest_pred: Any  # in the column's own type
    highest_pred: Any


class AmountFinder:
    """Sums some models over the whole portfolio, or over its bins."""

    def __init__(
        self, engine: Engine, ranges: dict[Model, PredictionRange], *, is_clustered: bool
    ) -> None:
        self._engine = engine
        self._ranges = ranges
        self._is_clustered = is_clustered
        self._totals = engine.whole.totals[0]
        #: What turns each model's prediction into q, on the scale of SCALED_OBS.
        self._scales = {model: unit_scale(values.largest) for model, values in ranges.items()}
        if self._totals.is_positive:
            terms = {model.column: weighted_sum(self._scaled(model)) for model in ranges}
            [expected] = engine.whole.sums(terms)
            for model in ranges:
                self._scales[model] *= self._totals.response / expected[model.column]

    def by_own_bins(self, model: Model, edges: Sequence[Any]) -> tuple[Amounts, list[Amounts]]:
        """Returns a model's amounts on the whole portfolio, and in the bins between these edges."""
        terms = self._terms([model])
        bins = self._engine.whole.sums(terms, EdgeBins(model, edges))
        if self._is_clustered:  # a cluster may have rows in several bins
            [whole] = self._engine.whole.sums(terms)
        else:
            whole = merged(bins, terms)
        return self._amounts(whole, model), [self._amounts(sums, model) for sums in bins]

    def by_factors(self) -> dict[Model, list[dict[int, Amounts]]]:
        """Returns each model's amounts for each factor, by the index of the factor's key.

        The rows of one period may lack some of the keys.
        """
        terms = self._terms(list(self._ranges))
        amounts: dict[Model, list[dict[int, Amounts]]] = {model: [] for model in self._ranges}
        for crossing in self._crossings():
            cells = self._engine.whole.sums(terms, crossing)
            for factor in crossing.level_counts:
                cells_by_level: dict[int, list[Sums]] = {}
                for cell in cells:
                    cells_by_level.setdefault(crossing.level_of(cell.bin, factor), []).append(cell)
                levels = {key: merged(cells_by_level[key], terms) for key in sorted(cells_by_level)}
                for model, factors in amounts.items():
                    factors.append({key: self._amounts(levels[key], model) for key in levels})
        return amounts

    def _crossings(self) -> list[FactorBins]:
        """Crosses factors of few levels, so that one pass over the rows serves them all."""
        most_cells = 0 if self._is_clustered else _MOST_CELLS
        crossings: list[dict[int, int]] = []
        for index, factor in enumerate(self._engine.loaded.factors):
            levels = len(factor.keys)
            if crossings and levels * math.prod(crossings[-1].values()) <= most_cells:
                crossings[-1][index] = levels
            else:
                crossings.append({index: levels})
        return list(map(FactorBins, crossings))

    def _terms(self, models: Sequence[Model]) -> dict[str, Term]:
        has_claim = f"{OBS} > 0"
        claims = rows_where(self._engine, has_claim)
        terms = {
            "claims": clusters_where(has_claim) if self._is_clustered else claims,
            "rows": count_where(f"{LINES} = 1"),
            "weight": sum_of(W),
            "actual": weighted_sum(SCALED_OBS),
            "squares of y": self._squares(SCALED_OBS),
        }
        for model in models:
            q = self._scaled(model)
            terms[f"expected {model.column}"] = weighted_sum(q)
            terms[f"squares of q {model.column}"] = self._squares(q)
            terms[f"squares of d {model.column}"] = self._squares(f"({SCALED_OBS} - {q})")
            terms[f"lowest {model.column}"] = minimum(model.column)
            terms[f"highest {model.column}"] = maximum(model.column)
        return terms

    def _scaled(self, model: Model) -> str:
        value, scale = prediction(model), self._scales[model]
        scaled = f"{value} * {number(scale)}"
        smallest = _SMALLEST_SCALED / scale
        if self._ranges[model].lowest >= smallest:
            return scaled
        return f"CASE WHEN ABS({value}) < {number(smallest)} THEN 0 ELSE {scaled} END"

    def _squares(self, formula: str) -> Term:
        """Asks for Σ(w·x)² over the independent units. Under --counts a line is w of those."""
        if self._is_clustered:
            return squared_cluster_sums(f"{W} * {formula}")
        if self._engine.loaded.options.counts:
            return weighted_sum(square(formula))
        return sum_of_squares(f"{W} * {formula}")

    def _amounts(self, sums: Sums, model: Model) -> Amounts:
        totals = self._totals
        actual, expected = sums["actual"], sums[f"expected {model.column}"]
        rho = actual / expected if expected > 0 else 0.0
        variance = rho * sums[f"squares of d {model.column}"] + (rho - 1) * (
            rho * sums[f"squares of q {model.column}"] - sums["squares of y"]
        )
        event_size = 0.0
        if actual > 0:
            event_size = max(0.0, variance) / actual / totals.obs_scale
            # Under --counts the squares have the weight's scale once, as the actual amount has.
            if self._is_clustered or not self._engine.loaded.options.counts:
                event_size /= totals.weight_scale
        return Amounts(
            rows=sums["rows"],
            weight=sums["weight"] / totals.weight_scale,
            actual=actual / totals.weight_scale / totals.obs_scale,
            expected=expected / totals.weight_scale / self._scales[model],
            claims=sums["claims"],
            squares=sums["squares of y"],
            event_size=event_size,
            lowest_pred=sums[f"lowest {model.column}"],
            highest_pred=sums[f"highest {model.column}"],
        )
