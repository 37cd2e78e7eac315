"""Every sum that a score needs, unrounded, for each model on each group."""

from dataclasses import dataclass, field

from gini_cli.analysis.deviance import check_possible
from gini_cli.analysis.intervals import floor_error
from gini_cli.analysis.summary import is_constant
from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.engines.protocol import (
    Calibration,
    Concordance,
    Engine,
    Grouping,
    InfluenceSums,
    Leverage,
    ModelGinis,
    Totals,
)
from gini_cli.options import ScoreOptions, tweedie_power


@dataclass
class Measures:
    """One model on one group. The Gini score is its concordance over the Lorenz order's."""

    concordance: Concordance
    best_case: float | None = None  # the concordance with every tie in the best order
    largest_gap: float | None = None
    influence: InfluenceSums | None = None
    diff_influence: InfluenceSums | None = None  # None for the baseline
    floor: float = 0.0  # under the error of the difference
    calibration: Calibration | None = None


@dataclass
class Group:
    totals: Totals
    lorenz: Concordance
    is_defined: bool
    models: dict[Model, Measures] = field(default_factory=dict)
    leverage: Leverage | None = None

    def gini(self, model: Model) -> float:
        return self.models[model].concordance.value / self.lorenz.value if self.is_defined else 0.0


def measure(
    engine: Engine, baseline: Model, options: ScoreOptions, grouping: Grouping, scope: str = ""
) -> list[Group]:
    """Takes one model at a time, so that memory does not grow with their number."""
    loaded, monitor = engine.loaded, engine.monitor
    monitor.stage(f"Ranking the response{scope}")
    groups = [
        Group(totals, perfect, is_defined=perfect.value > 0 and not is_constant(totals, loaded))
        for totals, perfect in zip(grouping.totals, grouping.concordance(RESPONSE), strict=True)
    ]
    models = [baseline, *(model for model in loaded.models if model != baseline)]
    for number, model in enumerate(models, 1):
        subject = f"{model.name} ({number} of {len(models)}){scope}"
        monitor.stage(f"Scoring {subject}")
        found = grouping.concordance(model)
        for group, concordance in zip(groups, found, strict=True):
            group.models[model] = Measures(concordance)
        if options.deviance is not None:
            fits = grouping.calibration(model, tweedie_power(options.deviance))
            check_possible(fits, model, options.deviance)
            for group, fit in zip(groups, fits, strict=True):
                group.models[model].calibration = fit
        if options.ks:
            for group, gap in zip(groups, grouping.largest_gap(model), strict=True):
                group.models[model].largest_gap = gap
        if options.ties:
            monitor.stage(f"Ordering the ties of {subject}")
            if loaded.may_have_ties(sum(each.distinct for each in found)):
                found = grouping.concordance(model, "best")
            for group, best in zip(groups, found, strict=True):
                group.models[model].best_case = best.value
        # Another model's pass yields the baseline's standard error too.
        if options.interval_level is not None and (model != baseline or len(models) == 1):
            monitor.stage(f"Estimating the error of {subject}")
            _add_spreads(groups, grouping, model, baseline)
    return groups


def _add_spreads(groups: list[Group], grouping: Grouping, model: Model, baseline: Model) -> None:
    scored = {each: ModelGinis(each, [g.gini(each) for g in groups]) for each in (model, baseline)}
    found = grouping.influence_sums(
        scored[model], scored[baseline], [g.lorenz.value for g in groups]
    )
    for group, spreads in zip(groups, found, strict=True):
        group.leverage = spreads.leverage
        group.models[baseline].influence = spreads.baseline
        if model != baseline:
            measures = group.models[model]
            measures.influence, measures.diff_influence = spreads.own, spreads.difference
            measures.floor = floor_error(spreads.leverage, spreads.disagreement)
