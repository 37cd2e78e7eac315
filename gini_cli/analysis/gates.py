"""Pass or fail, for scripts. Gates judge the portfolio's rounded scores, or the folds' mean."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from gini_cli.analysis.gated_models import gated_models
from gini_cli.analysis.intervals import normal_quantile
from gini_cli.analysis.rounding import bounded, rounded
from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import ScoreOptions
from gini_cli.phrasing import flag, worded
from gini_cli.results import Gate, ModelScore
from gini_cli.score.protocol import Engine

_MOST_UNSCORED = 0.05  # the share of the rows that a gated model may leave without a prediction


def check_judgeable(options: ScoreOptions, model_names: Sequence[str], baseline: str) -> None:
    """Raises GiniError if a gate compares models and has none to judge, since it could not fail."""
    gate = options.comparing_gate
    if gate is None or gated_models(options.gate_model, model_names) != [baseline]:
        return
    cause = f"{gate} compares models with the baseline, but "
    if len(model_names) > 1:
        raise GiniError(
            f"{cause}{flag('--gate-model')} names only {quoted(baseline)}, the baseline itself.",
            f"Name the challenger there, or make another model the {flag('--baseline')}.",
        )
    add_model = worded("Add another --pred", python="Add another model to `preds`")
    raise GiniError(
        f"{cause}there is only one model.", f"{add_model}, or use {flag('--min-gini')}."
    )


def judge(scores: Sequence[ModelScore], baseline: str, options: ScoreOptions) -> tuple[Gate, ...]:
    """Returns a verdict for each gate in the options and each model that it applies to."""
    gated = gated_models(options.gate_model, [model.name for model in scores])
    models = [model for model in scores if model.name in gated]
    challengers = [model for model in models if model.name != baseline]
    gates: list[Gate] = []
    if options.min_gini is not None:
        gates += _min_gini(models, options.min_gini)
    if options.max_drop is not None:
        gates += _max_drop(challengers, options.max_drop)
    if options.lead_needed is not None:
        gates += _beat_baseline(challengers, options.lead_needed)
    if options.target is not None and options.interval_level is not None:
        gates += _target(models, options.target, options.interval_level)
    return tuple(gates)


def on_unscored(engine: Engine, gates: Sequence[Gate]) -> Iterator[Notice]:
    """Stops a gate whose model skips many rows: it would be judged on the rows that suit it."""
    loaded = engine.loaded
    models = dict.fromkeys(gate.model for gate in gates)
    return on_skipped_rows(models, loaded.rows_unscored, loaded.rows + loaded.rows_dropped)


def on_skipped_rows(
    models: Iterable[str], rows_unscored: Mapping[str, int], rows: int
) -> Iterator[Notice]:
    """The same for these models, given the counts. `rows` includes those that were left out."""
    for model in models:
        unscored = rows_unscored.get(model, 0)
        if unscored > _MOST_UNSCORED * rows:
            yield Notice(
                Code.ROWS_DROPPED,
                f"{quoted(model)} has no prediction in {unscored:,} of {rows:,} rows, so its gate "
                "would judge only the rows that it chose to score. Fill those predictions in, or "
                f"select the rows that it is meant for with {flag('--where')}.",
                Effect.STOP,
            )


def _min_gini(models: Sequence[ModelScore], limit: float) -> Iterator[Gate]:
    """A model passes if G ≥ limit."""
    for model in models:
        if model.gini is not None:
            yield Gate("min-gini", model.name, limit, model.gini, passed=model.gini >= limit)


def _max_drop(challengers: Sequence[ModelScore], limit: float) -> Iterator[Gate]:
    """A challenger passes if G(baseline) − G ≤ limit."""
    for model in challengers:
        if model.diff is not None:
            drop = rounded(-model.diff)
            yield Gate("max-drop", model.name, limit, drop, passed=drop <= limit)


def _beat_baseline(challengers: Sequence[ModelScore], margin: float) -> Iterator[Gate]:
    """A challenger passes if the interval of G − G(baseline) lies strictly above the margin.

    A copy of the baseline has the interval from 0 to 0, and fails unless the margin is negative.
    """
    for model in challengers:
        low = model.diff_ci_low
        if low is not None:
            yield Gate("beat-baseline", model.name, margin, low, passed=low > margin)


def _target(models: Sequence[ModelScore], target: float, level: float) -> Iterator[Gate]:
    """A model passes if G + z·se ≥ target, with DeLong's se and the one-sided z of the level.

    The gate's value is the left side: the highest target that the model would pass.
    """
    z = normal_quantile(level)
    for model in models:
        if model.gini is None or model.se_delong is None:
            score = "the score" if model.fold_sd is None else "a fold's score"
            raise GiniError(
                f"{flag('--target')} cannot be judged: one row or cluster holds all that {score} "
                "rests on, as a single default does.",
                f"Score more data, or use {flag('--min-gini')}.",
            )
        upper_bound = bounded(model.gini + z * model.se_delong)
        yield Gate("target", model.name, target, upper_bound, passed=upper_bound >= target)
