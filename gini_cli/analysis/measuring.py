"""Asks the engine for the sums of each group of rows, and turns them into each model's scores.

With C(p) as the concordance of the order by p, and y as the response, the score is G = C(p) / C(y).
`measure` leaves every figure unrounded. `model_scores` rounds, ranks and compares them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from gini_cli.analysis.deviance import mean_deviances, rebasing_factor
from gini_cli.analysis.generalised_auc import GeneralisedAuc, generalised_aucs
from gini_cli.analysis.intervals import (
    MeanOfFolds,
    Statistic,
    critical_value,
    floor_error,
    lower_tail,
)
from gini_cli.analysis.rounding import bounded, rounded, significant
from gini_cli.analysis.summary import is_constant
from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.options import DEFAULT_LEVEL, ScoreOptions
from gini_cli.results import ModelScore, Segment
from gini_cli.score.protocol import (
    Concordance,
    Engine,
    Grouping,
    Leverage,
    LoadSummary,
    ModelGinis,
    Totals,
    require_balance,
)

# A smaller concordance is made of products that underflow, whose errors have no known bound.
_LEAST_CHECKED_CONCORDANCE = 1e-280
# Scores closer than this differ only by the order of summation, and must round alike.
_SUMMATION_NOISE = 1e-13
_LARGEST_DIFFERENCE = 2  # between two scores from −1 to 1


@dataclass
class Measures:
    """One model on one group. What the options did not ask for is None."""

    concordance: Concordance
    best_case: float | None = None  # the concordance with every tie in the best order
    largest_gap: float | None = None  # over the Lorenz order's concordance, the KS statistic
    score: Statistic | None = None  # G with its errors
    lead: Statistic | None = None  # the same for G minus the baseline's, in any other model
    deviance: float | None = None
    mean_pred: float | None = None
    rebased_by: float | None = None  # the factor on the predictions in those two
    gauc: GeneralisedAuc | None = None


@dataclass
class Group:
    """The whole portfolio, one segment or one period, with each model's measures on it."""

    totals: Totals
    lorenz: Concordance  # of the response's own order
    is_defined: bool  # whether the group has a score
    models: dict[Model, Measures]
    leverage: Leverage | None = None
    clusters: int | None = None

    def gini(self, model: Model) -> float:
        """Returns the model's concordance over the Lorenz order's, or 0 if there is no score."""
        if not self.is_defined:
            return 0.0
        return self.models[model].concordance.value / self.lorenz.value

    def area(self, concordance: Concordance) -> float | None:
        """Returns the area between an order's curve and the diagonal, if the total is positive."""
        area = self.totals.area(concordance.value)
        return None if area is None else rounded(area)


def measure(
    engine: Engine, baseline: Model, options: ScoreOptions, grouping: Grouping, scope: str = ""
) -> list[Group]:
    """Measures every model on each group. `scope` ends the progress lines, as in " by period".

    It takes one model at a time, so that memory does not grow with their number.
    """
    loaded, monitor = engine.loaded, engine.monitor
    monitor.stage(f"Ranking the response{scope}")
    groups = []
    for totals, lorenz in zip(grouping.totals, grouping.concordance(RESPONSE), strict=True):
        is_defined = lorenz.value > 0 and not is_constant(totals, loaded)
        groups.append(Group(totals, lorenz, is_defined, models={}))

    challengers = [model for model in loaded.models if model != baseline]
    for position, model in enumerate([baseline, *challengers], 1):
        progress = f"{model.name} ({position} of {1 + len(challengers)}){scope}"
        monitor.stage(f"Scoring {progress}")
        concordances = grouping.concordance(model)
        measures = [Measures(concordance) for concordance in concordances]
        for group, each in zip(groups, measures, strict=True):
            group.models[model] = each
        if options.deviance is not None:
            factor = rebasing_factor(engine, model) if options.rebase else None
            fits = mean_deviances(grouping, model, options.deviance, factor)
            for each, fit in zip(measures, fits, strict=True):
                each.deviance, each.mean_pred = fit
                each.rebased_by = factor
        if options.wants_gauc:
            for each, gauc in zip(measures, generalised_aucs(engine, grouping, model), strict=True):
                each.gauc = gauc
        if options.ks:
            for each, gap in zip(measures, grouping.largest_gap(model), strict=True):
                each.largest_gap = gap
        if options.ties:
            monitor.stage(f"Ordering the ties of {progress}")
            # Without ties the best case is the concordance itself, which saves a sort.
            if loaded.may_have_ties(sum(each.distinct for each in concordances)):
                concordances = grouping.concordance(model, "best")
            for each, best in zip(measures, concordances, strict=True):
                each.best_case = best.value
        # A challenger's pass yields the baseline's standard error too.
        if options.interval_level is not None and (model != baseline or not challengers):
            monitor.stage(f"Estimating the error of {progress}")
            _add_errors(groups, grouping, model, baseline, loaded)
    for group in groups:
        if options.cluster is not None and group.leverage is not None:
            group.clusters = int(group.leverage.units)
    return groups


def _add_errors(
    groups: Sequence[Group], grouping: Grouping, model: Model, baseline: Model, loaded: LoadSummary
) -> None:
    """Sets the groups' leverage, and the errors of both scores and of their difference."""
    own, other = (
        ModelGinis(each, [group.gini(each) for group in groups]) for each in (model, baseline)
    )
    found = grouping.influence_sums(own, other, [group.lorenz.value for group in groups])
    for group, sums in zip(groups, found, strict=True):
        leverage = group.leverage = sums.leverage
        if not group.is_defined:
            continue
        if group.lorenz.value > _LEAST_CHECKED_CONCORDANCE:
            require_balance(sums.imbalance, loaded, group.totals.centring_loss(group.lorenz.value))
        group.models[baseline].score = Statistic.of(group.gini(baseline), sums.baseline, leverage)
        if model != baseline:
            lead = group.gini(model) - group.gini(baseline)
            floor = floor_error(leverage, sums.disagreement)
            group.models[model].score = Statistic.of(group.gini(model), sums.own, leverage)
            group.models[model].lead = Statistic.of(lead, sums.difference, leverage, floor)


def score_segments(
    engine: Engine, groups: Sequence[Group], baseline: Model, options: ScoreOptions
) -> tuple[Segment, ...]:
    """Returns the scores of each of the engine's segments, given their sums."""
    loaded = engine.loaded
    segments = []
    for keys, group in zip(loaded.segments, groups, strict=True):
        segment = score_group(group, loaded.models, baseline, options)
        segments.append(replace(segment, by=keys, by_labels=loaded.labels_of(keys)))
    return tuple(segments)


def score_group(
    group: Group, models: Sequence[Model], baseline: Model, options: ScoreOptions
) -> Segment:
    """Returns the scores of one segment or period, or a note that says why it has none."""
    totals = group.totals
    if group.is_defined:
        note = None
    elif totals.rows == 1:
        note = "no score: one row"
    else:
        note = f"no score: the response is {totals.lowest:g} throughout"
    return Segment(
        by={},
        rows=totals.rows,
        total_weight=significant(totals.total_weight),
        mean_obs=significant(totals.mean_obs),
        total_obs=significant(totals.mean_obs * totals.total_weight),
        lorenz_area=group.area(group.lorenz),
        models=model_scores(group, models, baseline, options),
        note=note,
        clusters=group.clusters,
    )


def model_scores(
    group: Group, models: Sequence[Model], baseline: Model, options: ScoreOptions
) -> tuple[ModelScore, ...]:
    """Returns every figure that the options ask for, for each model in the order given."""
    if not group.is_defined:
        return tuple(without_score(group, model) for model in models)
    entries = ranked_scores(group, {model: group.gini(model) for model in models}, baseline)
    return tuple(_with_details(entries[model], group, model, options) for model in models)


def ranked_scores(
    group: Group, exact: Mapping[Model, float], baseline: Model
) -> dict[Model, ModelScore]:
    """Rounds these scores, ranks them, and takes their differences from the baseline's."""
    # Each takes the value of the first model that is within noise of it, which may be itself.
    ginis = {
        model: next(bounded(each) for each in exact.values() if abs(each - gini) < _SUMMATION_NOISE)
        for model, gini in exact.items()
    }
    return {
        model: replace(
            without_score(group, model),
            gini=gini,
            rank=1 + sum(other > gini for other in ginis.values()),
            diff=rounded(gini - ginis[baseline]),
            area=group.area(group.models[model].concordance),
            auc=bounded((exact[model] + 1) / 2) if group.lorenz.distinct == 2 else None,
        )
        for model, gini in ginis.items()
    }


def without_score(group: Group, model: Model) -> ModelScore:
    """Returns the figures that are defined even where the Gini score is not."""
    measures = group.models[model]
    ratio = group.totals.mean_obs / measures.mean_pred if measures.mean_pred else None
    return ModelScore(
        name=model.name,
        reversed=model.reversed,
        pred_total=model.pred_total,
        distinct=measures.concordance.distinct,
        deviance=significant(measures.deviance),
        actual_to_expected=significant(ratio),
        rebased_by=significant(measures.rebased_by),
    )


def _with_details(
    entry: ModelScore, group: Group, model: Model, options: ScoreOptions
) -> ModelScore:
    measures, gini, perfect = group.models[model], group.gini(model), group.lorenz.value
    if measures.largest_gap is not None:
        entry = replace(entry, ks=bounded(measures.largest_gap / perfect))
    if measures.gauc is not None:
        entry = with_gauc(entry, measures.gauc, options)
    if measures.best_case is not None:
        # The worst order of the ties loses what the best one gains.
        gain = (measures.best_case - measures.concordance.value) / perfect
        if gain <= _SUMMATION_NOISE:
            entry = replace(entry, gini_worst=entry.gini, gini_best=entry.gini)
        else:
            entry = replace(entry, gini_worst=bounded(gini - gain), gini_best=bounded(gini + gain))
    if measures.score is None or group.leverage is None:
        return entry

    entry = replace(entry, leverage=significant(group.leverage.sum_of_squares))
    if measures.score.jackknife is not None:
        s, nu, _ = measures.score.jackknife
        entry = replace(entry, se_jackknife=rounded(s), degrees_of_freedom=significant(float(nu)))
    lead = measures.lead
    if lead is not None and entry.diff == 0:  # whatever noise is left between the two scores
        lead = lead._replace(value=0.0)
    return with_intervals(entry, measures.score, lead, options)


def with_intervals(
    entry: ModelScore,
    score: Statistic | MeanOfFolds,
    lead: Statistic | MeanOfFolds | None,
    options: ScoreOptions,
) -> ModelScore:
    """Adds the errors, intervals and tests of a score, and of its lead unless it is the baseline.

    The lead's p-value is 2Φ(−x), where x is the z at which its interval would just reach 0. So it
    is below 1 − level exactly when the interval excludes 0.
    """
    z = critical_value(options.interval_level or DEFAULT_LEVEL)
    low, high = score.interval_at(z)
    diff_low, diff_high = (0, 0) if lead is None else lead.interval_at(z)
    z_at_zero = lead.z_at_zero() if lead is not None and entry.diff else 0.0
    entry = replace(
        entry,
        se=rounded(score.se),
        ci_low=bounded(low),
        ci_high=bounded(high),
        diff_se=0.0 if lead is None else rounded(lead.se),
        diff_ci_low=bounded(diff_low, _LARGEST_DIFFERENCE),
        diff_ci_high=bounded(diff_high, _LARGEST_DIFFERENCE),
        p_value=bounded(2 * lower_tail(-z_at_zero, 1)),
    )
    if options.target is None or score.se_delong is None:
        return entry
    target_z, target_p = _target_test(score.value, score.se_delong, options.target)
    return replace(entry, se_delong=rounded(score.se_delong), target_z=target_z, target_p=target_p)


def with_gauc(entry: ModelScore, gauc: GeneralisedAuc, options: ScoreOptions) -> ModelScore:
    """Adds the generalised AUC. Its error takes the rows for independent, so clusters get none."""
    se = rounded(gauc.se) if options.cluster is None else None
    entry = replace(entry, gauc=bounded(gauc.value), gauc_se=se)
    if options.target_gauc is None:
        return entry
    z, p_value = _target_test(gauc.value, gauc.se, options.target_gauc)
    return replace(entry, target_gauc_z=z, target_gauc_p=p_value)


def _target_test(value: float, se: float, target: float) -> tuple[float | None, float]:
    """Returns z = (target − value) / se and the one-sided p = Φ(−z).

    Where the se is 0 there is no z, and p is 1 if the value reaches the target and else 0.
    """
    if rounded(se) == 0:
        return None, lower_tail(rounded(value) - target, 0.0)
    return rounded((target - value) / se), rounded(lower_tail(value - target, se))
