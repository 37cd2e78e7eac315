"""Which periods a report is about: the current one, or all that have outcomes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from gini_cli.analysis import gates, segment_guard
from gini_cli.analysis.measures import measure
from gini_cli.analysis.model_scores import model_scores
from gini_cli.analysis.periods.timeline import Timeline, timeline
from gini_cli.analysis.score import segments_of
from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.notices import Code, Notice, screened
from gini_cli.options import PeriodOptions, ScoreOptions
from gini_cli.phrasing import flag, worded
from gini_cli.results import DataSummary, Gate
from gini_cli.results.report import ReportResult
from gini_cli.score.protocol import Engine

_Part = TypeVar("_Part", bound=DataSummary)


@dataclass(frozen=True)
class ReportScope:
    engine: Engine  # it has just the rows of `periods`
    periods: list[int]  # in order of time
    times: Timeline

    @cached_property
    def latest_alone(self) -> "ReportScope | None":
        """The latest period with outcomes, if it is known and is pooled with others."""
        latest = self.times.latest_with_outcomes
        if len(self.periods) == 1 or latest is None:
            return None
        return ReportScope(self.engine.in_periods([latest]), [latest], self.times)

    def stamped(self, part: _Part) -> _Part:
        """Returns a part of the report with the names of the periods that it covers."""
        names = tuple(self.times.names[period] for period in self.periods)
        return replace(part, scored_periods=names, period_labels=self.times.labels_by_name)


def scope_of(engine: Engine, options: PeriodOptions) -> ReportScope:
    times = timeline(engine.loaded, options)
    trend_command = worded("gini trend", python="trend()")
    if not times.with_outcomes:
        raise GiniError(
            f"Column {quoted(engine.loaded.options.obs)} is empty, so there is nothing to score.",
            f"Check {flag('--obs')}, or use {trend_command} for the PSI alone.",
        )
    if options.current is None:
        return ReportScope(engine, list(times.with_outcomes), times)
    if times.current not in times.with_outcomes:
        lacking = "no complete row" if times.current in times.lost else "no outcomes"
        raise GiniError(
            f"{flag_with_text('--current', options.current)} has {lacking} to score.",
            f"Name an earlier period, or use {trend_command} for its PSI.",
        )
    return ReportScope(engine.in_periods([times.current]), [times.current], times)


def on_pooling(scope: ReportScope, pooled: ReportResult, options: ScoreOptions) -> list[Notice]:
    """Stops if the pooled periods pass a gate, but the latest would fail it or has no part."""
    notices = [*_on_lost_period(scope, pooled), *_on_hidden_failure(scope, pooled, options)]
    data_options = scope.engine.loaded.options
    return screened(notices, strict=data_options.strict, allow=data_options.allow)


def _on_lost_period(scope: ReportScope, pooled: ReportResult) -> Iterator[Notice]:
    lost = scope.times.lost_since_judged
    verdicts = [*pooled.score.gates, *(pooled.calibration.gates if pooled.calibration else ())]
    if lost is not None and verdicts and all(gate.passed for gate in verdicts):
        yield Notice(
            Code.POOLED_PERIODS,
            "The gates judge all periods pooled, but every row of "
            f"{quoted(scope.times.labels[lost])} lacks a prediction or another value. Fill those "
            f"in, or name an earlier period with {flag('--current')}.",
        )


def _on_hidden_failure(
    scope: ReportScope, pooled: ReportResult, options: ScoreOptions
) -> Iterator[Notice]:
    if scope.latest_alone is None:
        return
    pooled_gates = list(pooled.score.gates)
    latest_gates: list[Gate] = []
    if any(gate.passed for gate in pooled_gates):
        latest_gates += _gates_in(scope.latest_alone.engine, pooled.score.baseline, options)
    if pooled.calibration is not None and pooled.latest_calibration is not None:
        pooled_gates += pooled.calibration.gates
        latest_gates += pooled.latest_calibration.gates

    passed = {(gate.gate, gate.model) for gate in pooled_gates if gate.passed}
    # A guard has an entry for each segment, and passes only if all of them do.
    passed -= {(gate.gate, gate.model) for gate in pooled_gates if not gate.passed}
    hidden = []
    for gate in latest_gates:
        if not gate.passed and (gate.gate, gate.model) in passed:
            hidden.append(gate)
    if not hidden:
        return
    [latest] = scope.latest_alone.periods
    name = scope.times.labels[latest]
    current = flag_with_text("--current", scope.times.key_to_type(latest))
    models = dict.fromkeys(gate.model for gate in hidden)
    kinds = " and ".join(dict.fromkeys(gate.gate for gate in hidden))
    yield Notice(
        Code.POOLED_PERIODS,
        f"The gates judge all periods pooled. In {quoted(name)} alone, {listed(models)} would "
        f"fail {kinds}. To judge that period, give {current}.",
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
    verdicts = gates.judge(scores, baseline_name, options)
    if options.guard_segments:
        groups = measure(engine, baseline, options, engine.by_segment, " in the latest period")
        segments = segments_of(engine, groups, baseline, options)
        verdicts += tuple(segment_guard.judge(segments, baseline_name, options))
    return verdicts
