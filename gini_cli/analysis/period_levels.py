"""Each period's predicted rate, and the observed one over it, where the predictions are means."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gini_cli.analysis.calibration.means import is_on_scale, means_among, ranges_of
from gini_cli.analysis.response_values import advice_for_labels
from gini_cli.analysis.rounding import significant
from gini_cli.columns.selection import Model
from gini_cli.score.protocol import Engine, Totals
from gini_cli.score.terms import prediction, weighted_sum


class Level(NamedTuple):
    """The fields of a ModelTrend with the same names."""

    mean_pred: float | None = None
    actual_to_expected: float | None = None


class _PeriodMeans(NamedTuple):
    totals: Totals
    predictions: Mapping[Model, float]  # each model's weighted mean


class PeriodLevels:
    """A period is known by its index. Its predictions are those of the rows with an outcome.

    In a period with no outcomes they are all that it has.
    """

    def __init__(self, engine: Engine) -> None:
        self._scored: dict[Model, dict[int, _PeriodMeans]] = {}
        self._unscored: dict[Model, dict[int, _PeriodMeans]] = {}
        with_outcomes = engine.loaded.scored_periods
        if with_outcomes and advice_for_labels(engine) is not None:
            return  # classes such as 1 and 2 have no rate
        models = means_among(ranges_of(engine.population))
        scored = _means(engine, models) if models and with_outcomes else {}
        for model in models:
            if scored and not _is_on_scale(model, list(scored.values())):
                continue
            self._scored[model] = scored
            if len(scored) < len(engine.loaded.periods):
                self._unscored[model] = _means(engine.population_of(model), [model])

    def of(self, model: Model, periods: Sequence[int]) -> Level:
        """Returns the model's level in these periods together."""
        scored, unscored = (
            [means[period] for period in periods if period in means]
            for means in (self._scored.get(model, {}), self._unscored.get(model, {}))
        )
        if scored:
            observed, predicted = _pooled(model, scored)
            ratio = significant(observed / predicted) if predicted else None
            return Level(significant(predicted), ratio)
        if unscored:
            _, predicted = _pooled(model, unscored)
            return Level(significant(predicted))
        return Level()


def _means(engine: Engine, models: Sequence[Model]) -> dict[int, _PeriodMeans]:
    terms = {model.column: weighted_sum(prediction(model)) for model in models}
    periods = {}
    for period, sums in zip(
        engine.loaded.scored_periods, engine.by_period.sums(terms), strict=True
    ):
        totals = engine.by_period.totals[sums.group]
        predictions = {model: sums[model.column] / totals.weight for model in models}
        periods[period] = _PeriodMeans(totals, predictions)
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
