"""Every figure asked for, unrounded, for each model on each group of a portfolio."""

from dataclasses import dataclass, field

from gini_cli.engines.local import inference
from gini_cli.engines.local.dataset import Model
from gini_cli.engines.local.deviance import Calibration, calibration
from gini_cli.engines.local.inference import Scored, Spread
from gini_cli.engines.local.keys import Key, model_key
from gini_cli.engines.local.portfolio import Portfolio, Totals, Y
from gini_cli.engines.local.ranking import Concordance, Ranking
from gini_cli.options import ScoreOptions


@dataclass
class Measures:
    """One model on one group. The Gini score is its concordance over the Lorenz order's."""

    concordance: Concordance
    best_case: float | None = None  # the concordance with every tie in the best order
    spread: Spread | None = None
    diff_spread: Spread | None = None
    calibration: Calibration | None = None


@dataclass
class Group:
    totals: Totals
    lorenz: Concordance
    is_defined: bool
    models: dict[Model, Measures] = field(default_factory=dict)


def measure(portfolio: Portfolio, baseline: Model, options: ScoreOptions) -> list[Group]:
    """Takes one model at a time, so that memory does not grow with their number."""
    monitor = portfolio.dataset.workspace.monitor
    scope = " by segment" if portfolio.by_segment else ""
    monitor.stage(f"Ranking the response{scope}")
    lorenz = Ranking(portfolio, Key(Y))
    groups = [
        Group(totals, perfect, is_defined=perfect.value > 0 and not portfolio.is_constant(totals))
        for totals, perfect in zip(portfolio.totals, lorenz.concordance(), strict=True)
    ]
    models = [baseline, *(model for model in portfolio.dataset.models if model != baseline)]
    reference = None
    for number, model in enumerate(models, 1):
        subject = f"{model.name} ({number} of {len(models)}){scope}"
        monitor.stage(f"Scoring {subject}")
        scored = _add_score(groups, portfolio, model, options.deviance)
        reference = reference or scored
        if options.ties:
            monitor.stage(f"Ordering the ties of {subject}")
            _add_best_case(groups, portfolio, model)
        # Another model's pass yields the baseline's standard error too.
        if options.interval_level is not None and (model != baseline or len(models) == 1):
            monitor.stage(f"Estimating the error of {subject}")
            _add_spreads(groups, scored, reference, lorenz)
    return groups


def _add_score(
    groups: list[Group], portfolio: Portfolio, model: Model, family: str | None
) -> Scored:
    # First, so that a value outside the family's domain fails before the sort.
    fits = calibration(portfolio, model, family) if family else [None] * len(groups)
    ranking = Ranking(portfolio, model_key(model))
    ginis = []
    for group, concordance, fit in zip(groups, ranking.concordance(), fits, strict=True):
        group.models[model] = Measures(concordance, calibration=fit)
        ginis.append(concordance.value / group.lorenz.value if group.is_defined else 0.0)
    return Scored(model, ranking, ginis)


def _add_best_case(groups: list[Group], portfolio: Portfolio, model: Model) -> None:
    best = [group.models[model].concordance for group in groups]
    if portfolio.dataset.may_have_ties(sum(each.distinct for each in best)):
        best = Ranking(portfolio, model_key(model), Key(Y)).concordance()
    for group, concordance in zip(groups, best, strict=True):
        group.models[model].best_case = concordance.value


def _add_spreads(groups: list[Group], scored: Scored, baseline: Scored, lorenz: Ranking) -> None:
    spreads = inference.spreads(scored, baseline, lorenz, [group.lorenz.value for group in groups])
    for group, own, base, difference in zip(groups, *spreads, strict=True):
        group.models[baseline.model].spread = base
        group.models[scored.model].spread = own
        group.models[scored.model].diff_spread = difference
