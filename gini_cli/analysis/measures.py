"""Every sum that a score needs, unrounded, for each model on each group."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from gini_cli.analysis.deviance import Calibration, calibration
from gini_cli.analysis.intervals import floor_error
from gini_cli.analysis.summary import is_constant
from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.options import ScoreOptions
from gini_cli.score.protocol import (
    Concordance,
    Engine,
    Grouping,
    InfluenceSums,
    Leverage,
    LoadSummary,
    ModelGinis,
    Totals,
    require_balance,
)

# A smaller concordance is made of products that underflow, whose errors have no known bound.
_LEAST_CHECKED_CONCORDANCE = 1e-280


@dataclass
class Measures:
    """One model on one group. What the options did not ask for is None."""

    concordance: Concordance
    best_case: float | None = None  # the concordance with every tie in the best order
    largest_gap: float | None = None  # over the Lorenz order's concordance, the KS statistic
    influence: InfluenceSums | None = None
    diff_influence: InfluenceSums | None = None  # on the lead over the baseline, which has none
    floor: float = 0.0  # the least that the error of that lead is taken to be
    calibration: Calibration | None = None


@dataclass
class Group:
    """The whole portfolio, one segment or one period, with each model's measures on it."""

    totals: Totals
    lorenz: Concordance  # of the response's own order
    is_defined: bool  # whether the group has a score
    models: dict[Model, Measures] = field(default_factory=dict)
    leverage: Leverage | None = None

    def gini(self, model: Model) -> float:
        """Returns the model's concordance over the Lorenz order's, or 0 if there is no score."""
        if not self.is_defined:
            return 0.0
        return self.models[model].concordance.value / self.lorenz.value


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
        groups.append(Group(totals, lorenz, is_defined))

    challengers = [model for model in loaded.models if model != baseline]
    for number, model in enumerate([baseline, *challengers], 1):
        subject = f"{model.name} ({number} of {1 + len(challengers)}){scope}"
        monitor.stage(f"Scoring {subject}")
        for group, concordance in zip(groups, grouping.concordance(model), strict=True):
            group.models[model] = Measures(concordance)
        if options.deviance is not None:
            fits = calibration(grouping, model, options.deviance)
            for group, fit in zip(groups, fits, strict=True):
                group.models[model].calibration = fit
        if options.ks:
            for group, gap in zip(groups, grouping.largest_gap(model), strict=True):
                group.models[model].largest_gap = gap
        if options.ties:
            monitor.stage(f"Ordering the ties of {subject}")
            _add_best_cases(groups, grouping, model, loaded)
        # A challenger's pass yields the baseline's standard error too.
        if options.interval_level is not None and (model != baseline or not challengers):
            monitor.stage(f"Estimating the error of {subject}")
            _add_influences(groups, grouping, model, baseline, loaded)
    return groups


def _add_best_cases(
    groups: Sequence[Group], grouping: Grouping, model: Model, loaded: LoadSummary
) -> None:
    """Sets `best_case`. Without ties it is the concordance itself, which saves a sort."""
    concordances = [group.models[model].concordance for group in groups]
    if loaded.may_have_ties(sum(each.distinct for each in concordances)):
        concordances = grouping.concordance(model, "best")
    for group, best in zip(groups, concordances, strict=True):
        group.models[model].best_case = best.value


def _add_influences(
    groups: Sequence[Group], grouping: Grouping, model: Model, baseline: Model, loaded: LoadSummary
) -> None:
    """Sets the groups' leverage, and the influences on both scores and on their difference."""
    perfect = [group.lorenz.value for group in groups]
    found = grouping.influence_sums(_ginis(groups, model), _ginis(groups, baseline), perfect)
    for group, sums in zip(groups, found, strict=True):
        if group.is_defined and group.lorenz.value > _LEAST_CHECKED_CONCORDANCE:
            require_balance(sums.imbalance, loaded, group.totals.centring_loss(group.lorenz.value))
        group.leverage = sums.leverage
        group.models[baseline].influence = sums.baseline
        if model != baseline:
            measures = group.models[model]
            measures.influence = sums.own
            measures.diff_influence = sums.difference
            measures.floor = floor_error(sums.leverage, sums.disagreement)


def _ginis(groups: Sequence[Group], model: Model) -> ModelGinis:
    return ModelGinis(model, [group.gini(model) for group in groups])
