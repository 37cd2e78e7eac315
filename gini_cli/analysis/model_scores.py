"""Turns the sums of one group of rows into each model's rounded, ranked and compared score.

With C(p) as the concordance of the order by p, and y as the response, the score is G = C(p) / C(y).
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

from gini_cli.analysis import intervals
from gini_cli.analysis.measures import Group
from gini_cli.analysis.rounding import bounded, rounded, significant
from gini_cli.columns.selection import Model
from gini_cli.options import ScoreOptions
from gini_cli.results import ModelScore

# Scores closer than this differ only by the order of summation, and must round alike.
_SUMMATION_NOISE = 1e-13
LARGEST_DIFFERENCE = 2  # between two scores from −1 to 1


def model_scores(
    group: Group, models: Sequence[Model], baseline: Model, options: ScoreOptions
) -> tuple[ModelScore, ...]:
    """Returns every figure that the options ask for, for each model in the order given."""
    if not group.is_defined:
        return tuple(_without_score(group, model) for model in models)

    ginis = rounded_ginis({model: group.gini(model) for model in models})
    scores = []
    for model, gini in ginis.items():
        entry = replace(
            _without_score(group, model),
            rank=rank_of(gini, ginis.values()),
            gini=gini,
            area=curve_area(group, group.models[model].concordance.value),
            auc=_auc(group, model),
            ks=_kolmogorov_smirnov(group, model),
            diff=rounded(gini - ginis[baseline]),
        )
        entry = _with_range_of_ties(entry, group, model)
        if options.interval_level is not None:
            entry = _with_intervals(entry, group, model, baseline, options.interval_level)
        if options.target is not None:
            entry = with_target_test(
                entry, group.gini(model), delong_error(group, model), options.target
            )
        scores.append(entry)
    return tuple(scores)


def curve_area(group: Group, concordance: float) -> float | None:
    """Returns the area between the diagonal and the curve of an order with this concordance.

    It is None unless the response has a positive total.
    """
    area = group.totals.area(concordance)
    if area is None:
        return None
    return rounded(area)


def rounded_ginis(exact: Mapping[Model, float]) -> dict[Model, float]:
    """Rounds the scores so that two which differ only by noise come out equal.

    Each takes the value of the first model that is that close to it, which may be itself.
    """
    ginis = {}
    for model, gini in exact.items():
        for other in exact.values():
            if abs(other - gini) < _SUMMATION_NOISE:
                ginis[model] = bounded(other)
                break
    return ginis


def rank_of(gini: float, ginis: Iterable[float]) -> int:
    """Returns 1 for the highest of the scores. Equal scores share a rank."""
    return 1 + sum(other > gini for other in ginis)


def _without_score(group: Group, model: Model) -> ModelScore:
    """Returns the figures that are defined even where the Gini score is not."""
    measures = group.models[model]
    calibration = measures.calibration
    deviance = actual_to_expected = None
    if calibration is not None:
        deviance = significant(calibration.deviance)
        if calibration.prediction != 0:
            actual_to_expected = significant(group.totals.mean_obs / calibration.prediction)
    return ModelScore(
        name=model.name,
        reversed=model.reversed,
        pred_total=model.pred_total,
        distinct=measures.concordance.distinct,
        deviance=deviance,
        actual_to_expected=actual_to_expected,
    )


def _auc(group: Group, model: Model) -> float | None:
    """Returns AUC = (G + 1) / 2, which holds for a response of two values."""
    if group.lorenz.distinct != 2:
        return None
    return bounded((group.gini(model) + 1) / 2)


def _kolmogorov_smirnov(group: Group, model: Model) -> float | None:
    """Returns the largest gap between the distributions of events and other rows, if asked for."""
    largest_gap = group.models[model].largest_gap
    if largest_gap is None:
        return None
    return bounded(largest_gap / group.lorenz.value)


def _with_range_of_ties(entry: ModelScore, group: Group, model: Model) -> ModelScore:
    """Adds the scores with ties in their worst and best order, if they were asked for.

    These are G ∓ (C(best order) − C(p)) / C(y): the worst order loses what the best one gains.
    """
    measures = group.models[model]
    if measures.best_case is None:
        return entry
    gain = (measures.best_case - measures.concordance.value) / group.lorenz.value
    if gain <= _SUMMATION_NOISE:
        return replace(entry, gini_worst=entry.gini, gini_best=entry.gini)
    gini = group.gini(model)
    return replace(entry, gini_worst=bounded(gini - gain), gini_best=bounded(gini + gain))


def _with_intervals(
    entry: ModelScore, group: Group, model: Model, baseline: Model, level: float
) -> ModelScore:
    """Adds the error and the interval of the score, and of its difference from the baseline."""
    measures, leverage = group.models[model], group.leverage
    if leverage is None or measures.influence is None:
        return entry
    gini = group.gini(model)
    interval = intervals.score_interval(gini, measures.influence, leverage, level)

    if measures.diff_influence is None:  # the baseline itself
        diff_se = 0.0
        paired = intervals.Comparison(intervals.Interval(0, 0), p_value=1)
    else:
        # Scores that round alike are equal, whatever noise is left between them.
        diff = 0.0 if entry.diff == 0 else gini - group.gini(baseline)
        diff_se = intervals.standard_error(measures.diff_influence)
        paired = intervals.compare(diff, measures.diff_influence, leverage, measures.floor, level)

    errors = intervals.jackknife(measures.influence, leverage)
    if errors is not None:
        entry = replace(
            entry,
            se_jackknife=rounded(errors.se),
            degrees_of_freedom=significant(float(errors.degrees_of_freedom)),
        )
    return replace(
        entry,
        leverage=significant(leverage.sum_of_squares),
        se=rounded(intervals.standard_error(measures.influence)),
        ci_low=bounded(interval.low),
        ci_high=bounded(interval.high),
        diff_se=rounded(diff_se),
        diff_ci_low=bounded(paired.interval.low, LARGEST_DIFFERENCE),
        diff_ci_high=bounded(paired.interval.high, LARGEST_DIFFERENCE),
        p_value=bounded(paired.p_value),
    )


def delong_error(group: Group, model: Model) -> float | None:
    """Returns DeLong's standard error of a model's score, or None if the group has none."""
    influence = group.models[model].influence
    if group.leverage is None or influence is None:
        return None
    return intervals.delong_error(influence, group.leverage)


def with_target_test(entry: ModelScore, gini: float, se: float | None, target: float) -> ModelScore:
    """Adds the one-sided test of G against a target: z = (target − G) / se and p = Φ(−z).

    The se is DeLong's. Where it is 0 there is no z, and p is 1 if G reaches the target and else 0.
    """
    if se is None:
        return entry
    if rounded(se) == 0:
        p_value = intervals.lower_tail(rounded(gini) - target, 0.0)
        return replace(entry, se_delong=0.0, target_z=None, target_p=p_value)
    return replace(
        entry,
        se_delong=rounded(se),
        target_z=rounded((target - gini) / se),
        target_p=rounded(intervals.lower_tail(gini - target, se)),
    )
