"""The mean of the scores over K folds, each of which is scored by itself.

Pooling the folds would also compare rows whose predictions come from different fits. The mean's
interval reaches √(Σ below²)/K under it and √(Σ above²)/K over it, where below and above are how
far the folds' own intervals reach. docs/uncertainty.md has the rest.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from gini_cli.analysis import intervals
from gini_cli.analysis.intervals import Interval
from gini_cli.analysis.measures import Group
from gini_cli.analysis.model_scores import (
    LARGEST_DIFFERENCE,
    delong_error,
    rank_of,
    rounded_ginis,
    with_target_test,
)
from gini_cli.analysis.rounding import bounded, rounded, significant
from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import ScoreOptions
from gini_cli.phrasing import flag
from gini_cli.results import ModelScore, Segment
from gini_cli.score.protocol import Engine

_MOST_NAMED = 5


def check_count(engine: Engine, columns: Sequence[str]) -> None:
    """Raises GiniError before the work unless there are several folds."""
    if len(engine.loaded.segments) == 1:
        raise GiniError(
            f"{flag('--fold')} {listed(columns)} has one value, so there is only one fold.",
            f"Give the held-out rows of every fold, or leave {flag('--fold')} out.",
        )


def check_scored(folds: Sequence[Segment], columns: Sequence[str]) -> None:
    """Raises GiniError if a fold has no score. A mean of the others would hide that."""
    unscored = [fold for fold in folds if fold.note is not None]
    if not unscored:
        return
    names = [_name_of(fold) for fold in unscored]
    raise GiniError(
        f"{flag('--fold')} {listed(columns)} gives no score in {len(names):,} of {len(folds):,} "
        f"folds ({listed(names, _MOST_NAMED)}), since the response does not vary there.",
        "Check that the column names the folds. With few claims, use fewer folds or stratify them.",
    )


def mean_lorenz_area(folds: Sequence[Segment]) -> float | None:
    return _rounded_mean(fold.lorenz_area for fold in folds)


def with_most_distinct(
    scores: Sequence[ModelScore], folds: Sequence[Segment]
) -> tuple[ModelScore, ...]:
    """Returns the scores with the most distinct predictions that any one fold has.

    A model that is another constant in each fold ranks nothing, though it has several values.
    """
    entries = []
    for index, score in enumerate(scores):
        entries.append(replace(score, distinct=max(fold.models[index].distinct for fold in folds)))
    return tuple(entries)


class FoldMeans:
    """Each model's figures as means over the folds.

    `whole` is all rows pooled, of which only counts are used. `groups` has each fold's sums, and
    `folds` its scores.
    """

    def __init__(
        self,
        whole: Group,
        groups: Sequence[Group],
        folds: Sequence[Segment],
        options: ScoreOptions,
    ) -> None:
        self._whole = whole
        self._groups = groups
        self._folds = folds
        self._options = options
        # A cluster counts once in the whole, and once in each fold where it has rows.
        self._folds_share_clusters = False
        if options.cluster is not None and whole.leverage is not None:
            in_folds = sum(fold.clusters or 0 for fold in folds)
            self._folds_share_clusters = in_folds > whole.leverage.units

    def scores(self, models: Sequence[Model], baseline: Model) -> tuple[ModelScore, ...]:
        """Returns every figure that the options ask for, for each model in the order given."""
        ginis = rounded_ginis({model: self._gini(model) for model in models})
        scores = []
        for index, model in enumerate(models):
            entry = replace(
                self._plain_means(index, model),
                rank=rank_of(ginis[model], ginis.values()),
                gini=ginis[model],
                diff=rounded(ginis[model] - ginis[baseline]),
            )
            level = self._options.interval_level
            if level is not None:
                entry = self._with_interval(entry, model, level)
                entry = self._with_comparison(entry, model, baseline, level)
            if self._options.target is not None:
                entry = self._with_target_test(entry, model, self._options.target)
            scores.append(entry)
        return tuple(scores)

    def notices(self) -> Iterator[Notice]:
        if self._folds_share_clusters:
            yield Notice(
                Code.CLUSTERS_SPAN_FOLDS,
                f"Some clusters of {quoted(self._options.cluster)} have rows in several folds, so "
                "the folds are not independent, and the intervals of the mean are widened for the "
                "worst case. A model may also have been fitted on the clusters that it is scored "
                "on. Keep each cluster in one fold, as a grouped split does.",
            )

    def _gini(self, model: Model) -> float:
        return _mean([group.gini(model) for group in self._groups])

    def _plain_means(self, index: int, model: Model) -> ModelScore:
        """Returns the figures of the model at this index that need no other model and no error."""
        in_folds = [fold.models[index] for fold in self._folds]
        gini = self._gini(model)
        squares = [(group.gini(model) - gini) ** 2 for group in self._groups]
        auc = None
        if self._whole.lorenz.distinct == 2:
            auc = bounded((gini + 1) / 2)
        entry = ModelScore(
            name=model.name,
            reversed=model.reversed,
            pred_total=model.pred_total,
            distinct=self._whole.models[model].concordance.distinct,
            auc=auc,
            area=_rounded_mean(score.area for score in in_folds),
            ks=_rounded_mean(score.ks for score in in_folds),
            deviance=_significant_mean(score.deviance for score in in_folds),
            actual_to_expected=_significant_mean(score.actual_to_expected for score in in_folds),
            fold_sd=rounded(math.sqrt(math.fsum(squares) / (len(squares) - 1))),
            folds_won=sum(_is_won_by(model.name, fold) for fold in self._folds),
        )
        if not self._options.ties:
            return entry
        # From the gains, so that with no ties both are the score itself, to the last digit.
        gain = _mean([(score.gini_best or 0) - (score.gini or 0) for score in in_folds])
        return replace(entry, gini_worst=bounded(gini - gain), gini_best=bounded(gini + gain))

    def _with_interval(self, entry: ModelScore, model: Model, level: float) -> ModelScore:
        ginis, fold_intervals, errors = [], [], []
        for group in self._groups:
            influence = group.models[model].influence
            if influence is None or group.leverage is None:
                return entry
            gini = group.gini(model)
            ginis.append(gini)
            fold_intervals.append(intervals.score_interval(gini, influence, group.leverage, level))
            errors.append(intervals.standard_error(influence))
        low, high = self._interval_of_mean(ginis, fold_intervals)
        se = rounded(self._error_of_mean(errors))
        return replace(entry, se=se, ci_low=bounded(low), ci_high=bounded(high))

    def _with_comparison(
        self, entry: ModelScore, model: Model, baseline: Model, level: float
    ) -> ModelScore:
        """Adds the error, the interval and the p-value of the mean of the paired differences.

        The p-value is 2Φ(−x), where x is the z at which the interval would just reach 0.
        """
        if model == baseline:
            return replace(entry, diff_se=0.0, diff_ci_low=0.0, diff_ci_high=0.0, p_value=1.0)
        pairs = []
        for group in self._groups:
            measures = group.models[model]
            if measures.diff_influence is None or group.leverage is None:
                return entry
            pairs.append(
                intervals.PairedDifference(
                    group.gini(model) - group.gini(baseline),
                    intervals.jackknife(measures.diff_influence, group.leverage),
                    measures.floor,
                    intervals.standard_error(measures.diff_influence),
                )
            )
        differences = [pair.value for pair in pairs]

        def interval_at(z: float) -> Interval:
            return self._interval_of_mean(differences, [pair.interval_at(z) for pair in pairs])

        def reach_towards_zero(z: float) -> float:
            if difference > 0:
                return difference - interval_at(z).low
            return interval_at(z).high - difference

        difference = _mean(differences)
        z_at_zero = 0.0
        if entry.diff != 0:
            z_at_zero = intervals.solve(reach_towards_zero, abs(difference), intervals.LARGEST_Z)
        low, high = interval_at(intervals.critical_value(level))
        return replace(
            entry,
            diff_se=rounded(self._error_of_mean([pair.se for pair in pairs])),
            diff_ci_low=bounded(low, LARGEST_DIFFERENCE),
            diff_ci_high=bounded(high, LARGEST_DIFFERENCE),
            p_value=bounded(2 * intervals.lower_tail(-z_at_zero, 1)),
        )

    def _with_target_test(self, entry: ModelScore, model: Model, target: float) -> ModelScore:
        errors = []
        for group in self._groups:
            error = delong_error(group, model)
            if error is None:
                return entry
            errors.append(error)
        return with_target_test(entry, self._gini(model), self._error_of_mean(errors), target)

    def _interval_of_mean(self, values: Sequence[float], own: Sequence[Interval]) -> Interval:
        """Returns the interval of the mean of these values, given each one's own interval."""
        below, above = [], []
        for value, interval in zip(values, own, strict=True):
            below.append(value - interval.low)
            above.append(interval.high - value)
        mean = _mean(values)
        return Interval(mean - self._error_of_mean(below), mean + self._error_of_mean(above))

    def _error_of_mean(self, errors: Sequence[float]) -> float:
        """Returns √(Σe²)/K for independent folds, and else Σe/K, which no correlation exceeds."""
        if self._folds_share_clusters:
            return _mean(errors)
        return math.hypot(*errors) / len(errors)


def _is_won_by(name: str, fold: Segment) -> bool:
    """A fold in which several models share the highest score is won by none."""
    return [model.name for model in fold.models if model.rank == 1] == [name]


def _name_of(fold: Segment) -> str:
    keys = fold.by | (fold.by_labels or {})
    return " ".join(map(str, keys.values()))


def _mean(values: Sequence[float]) -> float:
    return math.fsum(value / len(values) for value in values)


def _mean_if_known(values: Iterable[float | None]) -> float | None:
    """Returns the mean of a figure over the folds, or None if any of them lacks it."""
    figures = list(values)
    known = [figure for figure in figures if figure is not None]
    if len(known) < len(figures):
        return None
    return _mean(known)


def _rounded_mean(values: Iterable[float | None]) -> float | None:
    mean = _mean_if_known(values)
    return None if mean is None else rounded(mean)


def _significant_mean(values: Iterable[float | None]) -> float | None:
    mean = _mean_if_known(values)
    return None if mean is None else significant(mean)
