"""`gini report`: each question that applies, put to one reading of the data."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any, NamedTuple

from gini_cli.analysis.calibration import calibration
from gini_cli.analysis.curves import curves
from gini_cli.analysis.deviance import check_domains
from gini_cli.analysis.doubts import input_doubts
from gini_cli.analysis.gates import gated_models, judge_scores
from gini_cli.analysis.lift import lift
from gini_cli.analysis.means import ranges_of, why_no_mean, why_no_means_on_scale, why_no_ratio
from gini_cli.analysis.measuring import measure, model_scores, score_segments
from gini_cli.analysis.minimax import minimax
from gini_cli.analysis.periods import Timeline, timeline
from gini_cli.analysis.score import find_baseline, score
from gini_cli.analysis.summary import advice_for_labels, require_varying_response, summarise
from gini_cli.analysis.trend import trend
from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.notices import Code, Notice, screened
from gini_cli.options import (
    DEFAULT_BINS,
    DEFAULT_LEVEL,
    MOST_VALUES_WITH_OWN_BINS,
    CalibrationOptions,
    CurveOptions,
    LiftOptions,
    PeriodOptions,
    ReportOptions,
    ScoreOptions,
    TrendOptions,
)
from gini_cli.phrasing import flag, for_command, worded
from gini_cli.results import DataSummary, Gate, ModelScore, ScoreResult, Segment
from gini_cli.results.calibration import (
    CalibrationGroup,
    CalibrationResult,
    FactorCalibration,
    ModelCalibration,
)
from gini_cli.results.charts import CurveResult, LiftBin, LiftResult, MinimaxResult
from gini_cli.results.report import ReportResult
from gini_cli.score.protocol import Engine

_CURVE_POINTS = 200
_PRICE_CUTS = (0.8, 0.9, 0.95, 1.05, 1.1, 1.2)
_MOST_REASONS = 3  # the report's first screen has them in one sentence
# The last digits of a parallel sum vary, and the same input must give the same bytes. The twelve
# digits of a score are too many for the tables: of thousands of figures, one would round otherwise.
_TABLE_DIGITS = 8

# With these codes, another part's warning says the same as the score's, perhaps of other rows.
_SAID_ONCE = {Code.REVERSED, Code.CONSTANT, Code.LEAK, Code.PLACEHOLDER, Code.AMOUNTS_AS_COUNTS}
# The parts whose warnings follow the score's, each with the codes that it would only repeat.
_REPEATED_BY = {
    "curve": _SAID_ONCE,
    "lift": _SAID_ONCE,
    "double_lift": _SAID_ONCE,
    "price_bands": _SAID_ONCE,
    "trend": _SAID_ONCE,
    "calibration": _SAID_ONCE | {Code.FEW_ROWS, Code.FEW_CLUSTERS},
    "minimax": _SAID_ONCE | {Code.FEW_ROWS, Code.FEW_CLUSTERS},
}


class _Scope(NamedTuple):
    """The rows that a part of the report is about."""

    engine: Engine
    times: Timeline | None = None
    periods: Sequence[int] = ()  # in order of time


class _Collector:
    """Gathers the parts of a report, the reasons why some are left out, and their warnings.

    A part is known by the name of its field in ReportResult.
    """

    def __init__(self, scope: _Scope) -> None:
        self.scope = scope
        self.parts: dict[str, Any] = dict.fromkeys(_REPEATED_BY)
        self.left_out: dict[str, str] = {}

    def add(self, name: str, part: DataSummary, scope: _Scope | None = None) -> None:
        """Keeps a part, rounded and with the names of the periods that it covers."""
        _, times, periods = scope or self.scope
        if times is not None:
            names = tuple(times.names[period] for period in periods)
            part = replace(part, scored_periods=names, period_labels=times.labels_by_name)
        self.parts[name] = _reproducible(part)

    @contextmanager
    def if_possible(self, name: str) -> Iterator[None]:
        """Leaves the part out if the data does not allow it. A doubt still stops the run."""
        try:
            yield
        except GiniError as error:
            if error.code is not None:
                raise
            self.left_out[name], _remedy = error.phrases

    def result(self, first_notices: Sequence[Notice], **other_fields: Any) -> ReportResult:
        """Returns the report with these warnings, and then each warning of its parts once."""
        options, scores = self.scope.engine.loaded.options, self.parts["score"]
        notices = screened(first_notices, strict=options.strict, allow=options.allow)
        notices += scores.notices
        allowed = list(scores.allowed)
        for name, repeated in _REPEATED_BY.items():
            if (part := self.parts[name]) is not None:
                said = repeated.intersection(scores.warning_codes)
                notices += [notice for notice in part.notices if notice.code not in said]
                allowed += part.allowed
        names = [name for name in ("score", *_REPEATED_BY) if name in self.left_out]
        reasons = {name: for_command(self.left_out[name]) for name in names}
        result = ReportResult(**self.parts, **other_fields, left_out=reasons, allowed=(*allowed,))
        return result.with_notices(dict.fromkeys(notices))


def report(
    engine: Engine,
    score_options: ScoreOptions,
    period_options: PeriodOptions,
    options: ReportOptions,
    command: str,
) -> ReportResult:
    """Returns the scores with intervals, the charts, the test of the level and any trend.

    With a current period, all but the trend are about that period alone. A part that the data does
    not allow is None, and `left_out` has the reason. `command` is the command line or the call to
    record in the report.
    """
    score_options = replace(score_options, ci=True)
    scope = _scope_of(engine, period_options)
    rows, collector = scope.engine, _Collector(scope)
    baseline = find_baseline(rows.loaded, score_options)
    rows.keep_orders(baseline)
    totals = rows.whole.totals[0]
    has_score = not totals.lowest == totals.highest == 0
    if has_score:
        scores = score(rows, score_options)
    else:
        scores = _without_scores(collector, baseline, score_options)
    collector.add("score", scores)
    ranks = {entry.name: entry.rank or 0 for entry in scores.models}
    best_first = sorted(rows.loaded.models, key=lambda model: ranks[model.name])
    against_best = scores.models
    if has_score:
        against_best = _against_best(rows, scores, best_first[0], score_options)

    _add_curves(collector, scores, options)
    latest = _latest_alone(scope)
    not_means = _not_means(rows, trusts_chances=options.asks_for_calibration or not has_score)
    _add_calibrations(collector, latest, not_means, score_options, options)
    if not has_score and collector.parts["calibration"] is None:
        require_varying_response(rows)  # the report would have nothing to say
    _add_lifts(collector, scores, options)
    _add_double_lifts(collector, best_first, baseline, options)
    if options.minimax:
        collector.add("minimax", minimax(rows))
    if period_options.period:
        trend_options = TrendOptions(
            **vars(period_options),
            level=score_options.interval_level or DEFAULT_LEVEL,
            cluster=score_options.cluster,
            gate_model=score_options.gate_model,
        )
        is_needed = has_score or period_options.has_gates  # no period may have a default
        with nullcontext() if is_needed else collector.if_possible("trend"):
            found = trend(engine, trend_options, in_report=True, rebase=options.rebase)
            collector.add("trend", found, _Scope(engine))

    return collector.result(
        list(_on_pooled_periods(collector, latest, score_options)),
        command=command,
        title=options.title,
        against_best=against_best,
        not_means=not_means,
    )


def _without_scores(collector: _Collector, baseline: Model, options: ScoreOptions) -> ScoreResult:
    """A year with no defaults has no ranking to judge, but its level can still be tested."""
    engine = collector.scope.engine
    reason = f"{quoted(engine.loaded.options.obs)} is 0 in every row, so there is nothing to rank."
    if options.has_gates:
        raise GiniError(
            f"No gate on the score can be judged: {reason}",
            f"Leave those gates out, and judge the level with {flag('--max-bias')}.",
        )
    collector.left_out["score"] = reason
    if options.deviance:
        check_domains(engine, options.deviance, rebase=False)
    only_loss, models = ScoreOptions(deviance=options.deviance), engine.loaded.models
    [whole] = measure(engine, baseline, only_loss, engine.whole)
    groups = []
    if engine.loaded.segments:
        groups = measure(engine, baseline, only_loss, engine.by_segment, " by segment")
    return ScoreResult(
        **vars(summarise(engine, input_doubts(engine, has_intervals=True).notices)),
        baseline=baseline.name,
        lorenz_area=None,
        ties=options.ties,
        deviance_family=options.deviance,
        level=options.interval_level,
        models=model_scores(whole, models, baseline, only_loss),
        segments=score_segments(engine, groups, baseline, only_loss),
        gates=(),
        gauc=options.gauc,
    )


def _scope_of(engine: Engine, options: PeriodOptions) -> _Scope:
    """A report is about the current period, or else about all that have outcomes."""
    if not options.period:
        return _Scope(engine)
    times = timeline(engine.loaded, options)
    trend_command = worded("gini trend", python="trend()")
    if not times.with_outcomes:
        raise GiniError(
            f"Column {quoted(engine.loaded.options.obs)} is empty, so there is nothing to score.",
            f"Check {flag('--obs')}, or use {trend_command} for the PSI alone.",
        )
    if options.current is None:
        return _Scope(engine, times, times.with_outcomes)
    if times.current not in times.with_outcomes:
        lacking = "no complete row" if times.current in times.lost else "no outcomes"
        raise GiniError(
            f"{flag_with_text('--current', options.current)} has {lacking} to score.",
            f"Name an earlier period, or use {trend_command} for its PSI.",
        )
    return _Scope(engine.in_periods([times.current]), times, [times.current])


def _latest_alone(scope: _Scope) -> _Scope | None:
    """Good years can hide a bad one, so the latest of several is also judged by itself."""
    engine, times, periods = scope
    if times is None or len(periods) == 1 or times.latest_with_outcomes is None:
        return None
    latest = [times.latest_with_outcomes]
    return _Scope(engine.in_periods(latest), times, latest)


def _against_best(
    engine: Engine, scores: ScoreResult, best: Model, options: ScoreOptions
) -> tuple[ModelScore, ...]:
    """Returns each model's paired difference from the best, which need not be the baseline."""
    if best.name == scores.baseline:
        return scores.models
    if len(scores.models) == 2:  # no new pass over the rows is needed
        by_name = {entry.name: entry for entry in scores.models}
        return _with_roles_swapped(by_name[best.name], by_name[scores.baseline])
    paired_options = ScoreOptions(level=options.interval_level, cluster=options.cluster)
    [whole] = measure(engine, best, paired_options, engine.whole)
    return model_scores(whole, engine.loaded.models, best, paired_options)


def _with_roles_swapped(challenger: ModelScore, baseline: ModelScore) -> tuple[ModelScore, ...]:
    """Makes the challenger the baseline: Δ in [low, high] becomes −Δ in [−high, −low]."""
    new_baseline = replace(challenger, diff=0, diff_ci_low=0, diff_ci_high=0, p_value=1)
    new_challenger = replace(
        baseline,
        diff=-(challenger.diff or 0),
        diff_ci_low=-(challenger.diff_ci_high or 0),
        diff_ci_high=-(challenger.diff_ci_low or 0),
        p_value=challenger.p_value,
    )
    return new_baseline, new_challenger


def _add_curves(collector: _Collector, scores: ScoreResult, options: ReportOptions) -> None:
    """The paper's curves draw a rating of defaults as a staircase, so that also gets a CAP."""
    engine, usual = collector.scope.engine, CurveOptions(points=_CURVE_POINTS)
    if options.kind is not None:
        collector.add("curve", curves(engine, replace(usual, kind=options.kind)))
        return
    with collector.if_possible("curve"):
        collector.add("curve", curves(engine, usual))
    # Without ties the two kinds are the same lines.
    has_ties = any(engine.loaded.may_have_ties(model.distinct) for model in scores.models)
    if collector.parts["curve"] and scores.events is not None and has_ties:
        collector.add("plain_curve", curves(engine, replace(usual, kind="cap")))


def _add_lifts(collector: _Collector, scores: ScoreResult, options: ReportOptions) -> None:
    engine = collector.scope.engine
    bins = DEFAULT_BINS if options.bins is None else options.bins
    lift_options = LiftOptions(bins=bins, rebase=options.rebase)
    collector.add("lift", lift(engine, lift_options))
    ratings = [model.name for model in scores.models if model.distinct <= MOST_VALUES_WITH_OWN_BINS]
    if ratings and options.bins is None:
        collector.add("lift_by_grade", lift(engine, lift_options, by_value=ratings))


def _add_double_lifts(
    collector: _Collector, best_first: Sequence[Model], baseline: Model, options: ReportOptions
) -> None:
    """Sets the baseline against its best challenger, in equal bins and by the change in price."""
    engine = collector.scope.engine
    challenger = next((model for model in best_first if model != baseline), None)
    pair = [model for model in best_first if model in (baseline, challenger)]
    if challenger is None:
        collector.left_out["double_lift"] = "It compares two models, and there is one."
    elif "score" in collector.left_out:
        collector.left_out["double_lift"] = collector.left_out["score"]
    elif reason := why_no_ratio(engine, pair):
        collector.left_out["double_lift"] = f"It needs {reason}."
    else:
        double = LiftOptions(double=True, rebase=options.rebase)
        # A ratio has no grades, so --bins 0 cannot apply to it.
        in_bins = replace(double, bins=options.bins or DEFAULT_BINS)
        collector.add("double_lift", lift(engine, in_bins, pair))
        in_bands = replace(double, cuts=_PRICE_CUTS)
        collector.add("price_bands", lift(engine, in_bands, [baseline, challenger]))


def _add_calibrations(
    collector: _Collector,
    latest: _Scope | None,
    not_means: dict[str, str],
    scoring: ScoreOptions,
    options: ReportOptions,
) -> None:
    """Tests the level of the models whose predictions are means.

    If a flag asks for the test, it goes as in `gini calibration`, errors included. Otherwise
    nobody has said that the predictions are means, so a doubt about the level leaves the test
    out, with the doubt as the reason.
    """
    engine = collector.scope.engine
    test = CalibrationOptions(
        by=options.factor,
        bins=options.bins,
        rebase=options.rebase,
        level=scoring.interval_level or DEFAULT_LEVEL,
        cluster=scoring.cluster,
        max_bias=options.max_bias,
        direction=options.direction,
        gate_model=scoring.gate_model if options.max_bias is not None else (),
    )
    if options.asks_for_calibration:
        collector.add("calibration", calibration(engine, test, _unasked(engine, not_means, test)))
    elif reason := _why_no_level(engine):
        collector.left_out["calibration"] = reason
    elif len(not_means) == len(engine.loaded.models):
        collector.left_out["calibration"] = _why_no_model_is_tested(not_means)
    else:
        with collector.if_possible("calibration"):
            collector.add("calibration", calibration(engine, test, not_means, is_asked_for=False))

    if latest is not None and (pooled := collector.parts["calibration"]):
        with collector.if_possible("latest_calibration"):  # it may have too few claims
            found = calibration(latest.engine, test, pooled.passed_over, is_asked_for=False)
            collector.add("latest_calibration", found, latest)


def _not_means(engine: Engine, *, trusts_chances: bool) -> dict[str, str]:
    """Says what each model is that is no mean of the response.

    With few defaults or none, a sound PD can be many times their rate. `trusts_chances` takes any
    probability for a mean of a response from 0 to 1.
    """
    reasons, totals = why_no_means_on_scale(engine), engine.whole.totals[0]
    if reasons and trusts_chances and 0 <= totals.lowest <= totals.highest <= 1:
        for model, values in ranges_of(engine).items():
            if values.highest <= 1 and why_no_mean(model, values) is None:
                reasons.pop(model.name, None)
    return reasons


def _unasked(engine: Engine, not_means: dict[str, str], test: CalibrationOptions) -> dict[str, str]:
    """Returns the models on another scale that a test which was asked for can pass over.

    It cannot if they are rebased or gated, or if no other is left.
    """
    names = [model.name for model in engine.loaded.models]
    if test.rebase or len(not_means) == len(names):
        return {}
    gated = gated_models(test.gate_model, names) if test.max_bias is not None else []
    return {name: reason for name, reason in not_means.items() if name not in gated}


def _why_no_level(engine: Engine) -> str | None:
    if advice_for_labels(engine) is not None:
        return "The response holds labels, and no amounts."
    # The score has come through these, so any that is left is a doubt about the level alone.
    for notice in input_doubts(engine, has_intervals=True).notices:
        if notice.stops() and notice.code not in engine.loaded.options.allow:
            return notice.text
    return None


def _why_no_model_is_tested(passed_over: dict[str, str]) -> str:
    clauses = [f"{name} {reason}" for name, reason in passed_over.items()]
    if len(clauses) > _MOST_REASONS:
        clauses = [clauses[0], "no other model is a mean either"]
    return f"The test needs predicted means, but {', and '.join(clauses)}."


def _on_pooled_periods(
    collector: _Collector, latest: _Scope | None, options: ScoreOptions
) -> Iterator[Notice]:
    """Stops if the pooled periods pass a gate, but the latest would fail it or has no part."""
    times, parts = collector.scope.times, collector.parts
    if times is None:
        return
    pooled = [*parts["score"].gates, *(parts["calibration"].gates if parts["calibration"] else ())]
    if times.lost_since_judged is not None and pooled and all(gate.passed for gate in pooled):
        yield Notice(
            Code.POOLED_PERIODS,
            "The gates judge all periods pooled, but every row of "
            f"{quoted(times.labels[times.lost_since_judged])} lacks a prediction or another "
            f"value. Fill those in, or name an earlier period with {flag('--current')}.",
        )
    if latest is None:
        return

    alone: list[Gate] = []
    if any(gate.passed for gate in parts["score"].gates):
        alone += _gates_in(latest.engine, parts["score"].baseline, options)
    if "latest_calibration" in parts:
        alone += parts["latest_calibration"].gates
    passed = {(gate.gate, gate.model) for gate in pooled if gate.passed}
    # A guard has an entry for each segment, and passes only if all of them do.
    passed -= {(gate.gate, gate.model) for gate in pooled if not gate.passed}
    if hidden := [gate for gate in alone if not gate.passed and (gate.gate, gate.model) in passed]:
        [period] = latest.periods
        models = listed(dict.fromkeys(gate.model for gate in hidden))
        kinds = " and ".join(dict.fromkeys(gate.gate for gate in hidden))
        yield Notice(
            Code.POOLED_PERIODS,
            f"The gates judge all periods pooled. In {quoted(times.labels[period])} alone, "
            f"{models} would fail {kinds}. To judge that period, give "
            f"{flag_with_text('--current', times.key_to_type(period))}.",
        )


def _gates_in(engine: Engine, baseline_name: str, options: ScoreOptions) -> tuple[Gate, ...]:
    """Returns the verdicts on these rows, without those that they have too few claims for."""
    models = engine.loaded.models
    [baseline] = [model for model in models if model.name == baseline_name]
    options = replace(options, ties=False, ks=False, deviance=None)  # no gate needs these
    [group] = measure(engine, baseline, options, engine.whole, " in the latest period")
    scores = model_scores(group, models, baseline, options)
    if any(score.se_delong is None for score in scores):
        options = replace(options, target=None)
    if group.is_defined:  # estimates that have all fallen into one class rank nothing
        scores = tuple(
            replace(score, gauc=0.5, gauc_se=0.0) if score.gauc is None else score
            for score in scores
        )
    if any(score.gauc is None for score in scores):
        options = replace(options, target_gauc=None)
    segments: tuple[Segment, ...] = ()
    if options.guard_segments:
        groups = measure(engine, baseline, options, engine.by_segment, " in the latest period")
        segments = score_segments(engine, groups, baseline, options)
    return judge_scores(scores, segments, baseline_name, options)


def _reproducible(value: Any) -> Any:
    """Rounds the curves and the rows of the tables within a part, and leaves the rest as it is."""
    if isinstance(value, CurveResult | MinimaxResult):
        x, y = (value.corners[axis].round(_TABLE_DIGITS) for axis in "xy")
        return replace(value, corners=value.corners.with_columns(x, y))
    if isinstance(value, LiftBin | CalibrationGroup):
        figures: dict[str, Any] = {
            name: float(f"{figure:.{_TABLE_DIGITS}g}")
            for name, figure in vars(value).items()
            if isinstance(figure, float)
        }
        return replace(value, **figures)
    if isinstance(value, LiftResult | CalibrationResult | ModelCalibration | FactorCalibration):
        return replace(value, **{name: _reproducible(each) for name, each in vars(value).items()})
    return tuple(map(_reproducible, value)) if type(value) is tuple else value
