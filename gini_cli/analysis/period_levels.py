"""Each period's predicted rate, and the observed one over it, where the predictions are means."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gini_cli.analysis.calibration.means import is_on_scale, means_among, ranges_of
from gini_cli.analysis.response_values import advice_for_labels
from gini_cli.analysis.rounding import significant
from gini_cli.columns.selection import Model
from gini_cli.engines.protocol import Engine, Grouping, Totals
from gini_cli.engines.terms import prediction, weighted_sum


class Level(NamedTuple):
    """The fields of a ModelTrend with the same names."""

    mean_pred: float | None = None
    actual_to_expected: float | None = None


class _PeriodMeans(NamedTuple):
    totals: Totals
    predictions: Mapping[Model, float]  # each model's weighted mean


class PeriodLevels:
    """A period is known by its index. Its predictions are those of the rows with an outcome.

    In a period with no outcomes they are those of all its rows.
    """

    def __init__(self, engine: Engine, with_outcomes: Sequence[int]) -> None:
        self._models = list(means_among(ranges_of(engine.population)))
        self._scored: dict[int, _PeriodMeans] = {}
        self._all_rows: list[_PeriodMeans] = []
        if not self._models:
            return
        if len(with_outcomes) < len(engine.loaded.periods):
            self._all_rows = _means(engine.population.by_period, self._models)
        if with_outcomes:
            if advice_for_labels(engine) is not None:  # classes such as 1 and 2 have no rate
                self._models = []
                return
            means = _means(engine.by_period, self._models)
            self._scored = dict(zip(sorted(with_outcomes), means, strict=True))
            self._models = [model for model in self._models if _is_on_scale(model, means)]

    def of(self, model: Model, periods: Sequence[int]) -> Level:
        """Returns the model's level in these periods together."""
        if model not in self._models:
            return Level()
        scored = [self._scored[period] for period in periods if period in self._scored]
        if not scored:
            _, predicted = _pooled(model, [self._all_rows[period] for period in periods])
            return Level(significant(predicted))
        observed, predicted = _pooled(model, scored)
        ratio = significant(observed / predicted) if predicted else None
        return Level(significant(predicted), ratio)


def _means(by_period: Grouping, models: Sequence[Model]) -> list[_PeriodMeans]:
    terms = {model.column: weighted_sum(prediction(model)) for model in models}
    periods = []
    for sums, totals in zip(by_period.sums(terms), by_period.totals, strict=True):
        predictions = {model: sums[model.column] / totals.weight for model in models}
        periods.append(_PeriodMeans(totals, predictions))
    return periods


def _pooled(model: Model, periods: Sequence[_PeriodMeans]) -> tuple[float, float]:
    """Returns the observed and the predicted rate of these periods together."""
    common_scale = min(period.totals.weight_scale for period in periods)
    total_weight = actual = expected = 0.0
    for totals, predictions in periods:
        weight = totals.weight * (common_scale / totals.weight_scale)
        total_weight += weight
        actual += weight * totals.mean_obs
        expected += weight * predictions[model]
    return actual / total_weight, expected / total_weight


def _is_on_scale(model: Model, periods: Sequence[_PeriodMeans]) -> bool:
    observed, predicted = _pooled(model, periods)
    is_a_share = all(period.totals.highest <= 1 for period in periods)
    return is_on_scale(observed, predicted, is_a_share=is_a_share)
