"""The population stability index: have a model's predictions shifted since the reference?

With a and b as a bin's share of the weight in a period and in the reference,

    PSI = Σ (a − b)·ln(a/b)

The logarithm explodes on a nearly empty bin, so it is the bounded Σ 2(a − b)²/(a + b) that is
compared with the noise. Neither needs outcomes.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from gini_cli.analysis.doubts.predictions import placeholders
from gini_cli.analysis.intervals import solve
from gini_cli.analysis.rounding import rounded, significant
from gini_cli.columns.selection import WEIGHT, Model
from gini_cli.options import DEFAULT_BINS
from gini_cli.results.monitoring import PsiBin
from gini_cli.score.protocol import RECOMPUTATION_NOISE, Engine, Grouping
from gini_cli.score.terms import (
    EdgeBins,
    FactorBins,
    QuantileBins,
    W,
    maximum,
    minimum,
    number,
    prediction,
    square,
    sum_of,
)

#: What an empty bin's share counts as, since the logarithm of 0 is infinite.
EMPTY_SHARE = 0.0001
_MOST_VALUES_WITH_OWN_BINS = 20  # a rating has about so many grades, which deciles would merge
# A value on an edge goes below it, even if the edge was rounded down in its last digits.
_EDGE_NUDGE = 1e-14
_LARGEST_CHI_SQUARE = 1000.0  # beyond twice the degrees of freedom
_PLACEHOLDER_BIN, _MISSING_BIN = -1, -2


class Stability(NamedTuple):
    """One model in one period. The defaults are those of the reference itself."""

    psi: float = 0.0
    bounded: float = 0.0
    noise: float | None = None  # chance alone takes `bounded` up to this
    has_empty_bin: bool = False  # one that is empty on just one side
    share_unscored: float = 0.0


class Stabilities(NamedTuple):
    """One model in the reference, and in each period that has a population, by its index."""

    reference: Stability
    periods: dict[int, Stability]
    bins: list[PsiBin]  # of the current period alone, or a long trend would have thousands


@dataclass(frozen=True)
class _GradeBins(FactorBins):
    """Grades are numbered already, as a factor's levels are. Edges would cost a test for each."""

    model: Model

    @property
    def formula(self) -> str:
        return f"COALESCE(CAST({self.model.column} AS INT), 1) - 1"


class _Histogram(NamedTuple):
    shares: dict[int, float]  # of the weight, in each bin that is not empty
    sample_size: float
    ends: dict[int, tuple[float, float]]  # the lowest and highest prediction in each scored bin

    @property
    def share_unscored(self) -> float:
        return rounded(self.shares.get(_PLACEHOLDER_BIN, 0.0) + self.shares.get(_MISSING_BIN, 0.0))


def stabilities(
    engine: Engine,
    reference: Sequence[int],
    current: int,
    level: float,
    factors: Mapping[Model, float],
) -> dict[Model, Stabilities]:
    """Compares each model's predictions in each period with those in the reference periods.

    Each model must have some prediction in the reference. A rebased one has a factor, which moves
    the ends of its bins and nothing else.
    """
    population, loaded = engine.population, engine.loaded
    in_reference = population.in_periods(reference)
    # A placeholder that is new in the current period may be too rare to show among all of them.
    compared_periods = [*reference, current]
    in_compared = population.in_periods(compared_periods)

    found = {}
    for model in loaded.models:
        engine.monitor.stage(f"Binning {model.name} by period")
        predicted = engine.population_of(model)
        ranked, searched = in_reference, in_compared
        if predicted is not population:
            ranked, searched = map(predicted.in_periods, (reference, compared_periods))
        bins: EdgeBins | _GradeBins = _GradeBins({}, model)
        if not model.graded:
            bins = EdgeBins(model, _edges(model, ranked.whole))
        is_placeholder = _placeholder_test(model, [predicted, searched])
        [expected], actuals = (
            _histograms(grouping, bins, is_placeholder, counts=loaded.options.counts)
            for grouping in (in_reference.whole, population.by_period)
        )
        chi_square = chi_square_quantile(level, degrees_of_freedom=len(expected.shares) - 1)
        compared = [_compared(actual, expected, chi_square) for actual in actuals]
        in_current = actuals[population.loaded.scored_periods.index(current)]
        found[model] = Stabilities(
            reference=Stability(share_unscored=expected.share_unscored),
            periods=dict(zip(population.loaded.scored_periods, compared, strict=True)),
            bins=list(_side_by_side(model, in_current, expected, factors.get(model, 1.0))),
        )
    return found


def _side_by_side(
    model: Model, actual: _Histogram, expected: _Histogram, factor: float
) -> Iterator[PsiBin]:
    in_use = actual.shares.keys() | expected.shares.keys()
    for each_bin in sorted(in_use, key=lambda each: (each < 0, abs(each))):
        contents: dict[str, Any] = {"kind": "scored"}
        if each_bin < 0:
            contents["kind"] = "missing" if each_bin == _MISSING_BIN else "placeholder"
        elif model.graded:
            contents["grade"] = model.grades[each_bin]
        else:
            ends = [*actual.ends.get(each_bin, ()), *expected.ends.get(each_bin, ())]
            contents["pred_low"] = significant(factor * min(ends))
            contents["pred_high"] = significant(factor * max(ends))
        yield PsiBin(
            model=model.name,
            **contents,
            share_reference=rounded(expected.shares.get(each_bin, 0.0)),
            share_current=rounded(actual.shares.get(each_bin, 0.0)),
        )


def _compared(actual: _Histogram, expected: _Histogram, chi_square: float) -> Stability:
    psi = bounded = 0.0
    for each_bin in sorted(actual.shares.keys() | expected.shares.keys()):
        a, b = actual.shares.get(each_bin, 0.0), expected.shares.get(each_bin, 0.0)
        bounded += 2 * (a - b) ** 2 / (a + b)
        a, b = a or EMPTY_SHARE, b or EMPTY_SHARE
        psi += (a - b) * math.log(a / b)
    return Stability(
        psi=rounded(psi),
        bounded=rounded(bounded),
        noise=rounded(chi_square * (1 / expected.sample_size + 1 / actual.sample_size)),
        has_empty_bin=actual.shares.keys() != expected.shares.keys(),
        share_unscored=actual.share_unscored,
    )


def chi_square_quantile(probability: float, degrees_of_freedom: int) -> float:
    """SciPy has this too, but importing it would take longer than most trends do."""
    if degrees_of_freedom == 0:
        return 0.0
    highest = _LARGEST_CHI_SQUARE + 2 * degrees_of_freedom
    return solve(lambda x: 1 - _chi_square_tail(x, degrees_of_freedom), probability, highest)


def _chi_square_tail(x: float, degrees_of_freedom: int) -> float:
    """Returns P(χ² > x). Going from k to k + 2 degrees adds (x/2)^(k/2)·exp(−x/2) / Γ(k/2 + 1)."""
    is_odd = degrees_of_freedom % 2
    tail = math.erfc(math.sqrt(x / 2)) if is_odd else 0.0
    for k in range(is_odd, degrees_of_freedom, 2):
        # With hundreds of bins, each of the three factors would overflow or vanish by itself.
        tail += math.exp(k / 2 * math.log(x / 2) - x / 2 - math.lgamma(k / 2 + 1))
    return tail


def _placeholder_test(model: Model, searched: Iterable[Engine]) -> str:
    """Returns the condition that a prediction is nearer to a code such as -999 than to the rest."""
    tests = []
    for engine in searched:
        given = prediction(model)
        if model.pred_total and not engine.loaded.options.is_rating_table:
            given += f" * {WEIGHT}"
        for found in placeholders(engine, model):
            lowest, highest = found.rest
            if found.code < lowest:
                tests.append(f"{given} < {number(found.code / 2 + lowest / 2)}")
            else:
                tests.append(f"{given} > {number(found.code / 2 + highest / 2)}")
    return " OR ".join(tests) or f"{W} < 0"


def _histograms(
    grouping: Grouping, bins: EdgeBins | _GradeBins, is_placeholder: str, *, counts: bool
) -> list[_Histogram]:
    """The sample size is (Σw)²/Σw², which uneven weights lower, or for counts Σw."""
    is_missing = f"{bins.model.column} IS NULL"
    if_scored = f"CASE WHEN {is_placeholder} THEN NULL ELSE {prediction(bins.model)} END"
    terms = {
        "lowest": minimum(if_scored),
        "highest": maximum(if_scored),
        "scored": sum_of(f"CASE WHEN {is_missing} OR {is_placeholder} THEN 0 ELSE {W} END"),
        "missing": sum_of(f"CASE WHEN {is_missing} THEN {W} ELSE 0 END"),
        "placeholder": sum_of(f"CASE WHEN {is_placeholder} THEN {W} ELSE 0 END"),
        "squares": sum_of(square(W)),
    }
    shares: list[dict[int, float]] = [{} for _ in grouping.totals]
    ends: list[dict[int, tuple[float, float]]] = [{} for _ in grouping.totals]
    sums_of_squares = [0.0] * len(grouping.totals)
    for sums in grouping.sums(terms, bins):
        in_group = shares[sums.group]
        parts = {"scored": sums.bin, "missing": _MISSING_BIN, "placeholder": _PLACEHOLDER_BIN}
        for name, each_bin in parts.items():
            share = sums[name] / grouping.totals[sums.group].weight
            if share > 0:
                in_group[each_bin] = in_group.get(each_bin, 0.0) + share
        if sums["scored"] > 0:
            ends[sums.group][sums.bin] = (sums["lowest"], sums["highest"])
        sums_of_squares[sums.group] += sums["squares"]

    histograms = []
    for group, totals in enumerate(grouping.totals):
        sample_size = totals.total_weight if counts else totals.weight**2 / sums_of_squares[group]
        histograms.append(_Histogram(shares[group], sample_size, ends[group]))
    return histograms


def _edges(model: Model, reference: Grouping) -> list[Any]:
    """Returns the reference's deciles, or for a model of few values the edges between those."""
    highest = {"highest": maximum(model.column)}
    ends = {"lowest": minimum(model.column), **highest}
    deciles = reference.sums(ends, QuantileBins(model, DEFAULT_BINS))
    if sum(decile.ties for decile in deciles) > _MOST_VALUES_WITH_OWN_BINS:
        neighbours = itertools.pairwise(sorted(deciles, key=lambda decile: decile["highest"]))
        return [_just_above(lower["highest"], upper["lowest"]) for lower, upper in neighbours]
    values = sorted(tie["highest"] for tie in reference.sums(highest, QuantileBins(model, 0)))
    return _edges_around(list(filter(math.isfinite, values)))


def _just_above(value: Any, next_value: Any) -> Any:
    """Returns an edge that keeps a value below it, even if a database computes the value anew."""
    if not isinstance(value, float):
        return value
    edge = value + RECOMPUTATION_NOISE * abs(value)
    return edge if edge < next_value else value


def _edges_around(values: Sequence[Any]) -> list[Any]:
    """Returns edges that send a number to the nearest of these values, or beyond them all."""
    if not values:
        return [0.0]
    if len(values) == 1:
        lowest, highest = -_just_above(-values[0], math.inf), _just_above(values[0], math.inf)
        return [math.nextafter(lowest, -math.inf), highest]
    is_geometric = values[0] > 0
    inner_edges = []
    for low, high in itertools.pairwise(values):
        middle = _step(float(low), float(high), 0.5, is_geometric=is_geometric)
        # No double lies between two very close values, so there the lower is the edge.
        inner_edges.append(middle if float(low) < middle < float(high) else low)
    first = _step(float(values[0]), float(values[1]), -0.5, is_geometric=is_geometric)
    last = _step(float(values[-1]), float(values[-2]), -0.5, is_geometric=is_geometric)
    below_all = math.nextafter(values[0], -math.inf)
    return [min(first, below_all), *inner_edges, max(last, float(values[-1]))]


def _step(start: float, towards: float, share: float, *, is_geometric: bool) -> float:
    """Returns the edge this share of the way from one value towards another."""
    if is_geometric:
        edge = start * (math.pow(towards, share) / math.pow(start, share))
        return edge * (1 + _EDGE_NUDGE)
    edge = start * (1 - share) + towards * share
    return edge + _EDGE_NUDGE * max(abs(start), abs(towards))
