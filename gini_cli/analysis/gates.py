"""Pass or fail, for scripts. Gates judge the rounded scores of the whole portfolio."""

from collections.abc import Sequence

from gini_cli.analysis.intervals import normal_quantile
from gini_cli.analysis.rounding import bounded, rounded
from gini_cli.errors import GiniError
from gini_cli.options import ScoreOptions
from gini_cli.results import Gate, ModelScore


def check_judgeable(options: ScoreOptions, models: int) -> None:
    if models < 2 and (options.max_drop is not None or options.beat_baseline):
        flag = "--beat-baseline" if options.beat_baseline else "--max-drop"
        raise GiniError(
            f"{flag} compares models with the baseline, but there is only one model. "
            "Add another --pred, or use --min-gini."
        )


def judge(models: Sequence[ModelScore], baseline: str, options: ScoreOptions) -> tuple[Gate, ...]:
    others = [model for model in models if model.name != baseline]
    gates = []
    if (limit := options.min_gini) is not None:
        ginis = {model.name: model.gini for model in models if model.gini is not None}
        gates += [Gate("min-gini", n, limit, gini, gini >= limit) for n, gini in ginis.items()]
    if (limit := options.max_drop) is not None:
        drops = {model.name: rounded(-model.diff) for model in others if model.diff is not None}
        gates += [Gate("max-drop", n, limit, drop, drop <= limit) for n, drop in drops.items()]
    if options.beat_baseline:
        lows = {model.name: model.diff_ci_low for model in others if model.diff_ci_low is not None}
        gates += [Gate("beat-baseline", n, 0.0, low, low > 0) for n, low in lows.items()]
    if options.target is not None and options.interval_level is not None:
        gates += [_against(model, options.target, options.interval_level) for model in models]
    return tuple(gates)


def _against(model: ModelScore, target: float, level: float) -> Gate:
    """The value is the highest target that the model would pass."""
    if model.gini is None or model.se_delong is None:
        raise GiniError(
            "--target cannot be judged: one row or cluster holds all that the score rests on, as "
            "a single default does. Score more data, or use --min-gini."
        )
    bound = bounded(model.gini + max(0.0, normal_quantile(level)) * model.se_delong)
    return Gate("target", model.name, target, bound, bound >= target)
