"""Does a model's ranking hold from period to period, and do its predictions stay alike?"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from gini_cli.analysis import advice, change, input_checks, reliability, trend_gates
from gini_cli.analysis.chance import reversed_limit
from gini_cli.analysis.gated_models import gated_models
from gini_cli.analysis.measures import Group, measure
from gini_cli.analysis.period_levels import Level, PeriodLevels
from gini_cli.analysis.periods.timeline import Timeline, timeline
from gini_cli.analysis.rounding import rounded, significant
from gini_cli.analysis.score import segment_of
from gini_cli.analysis.stability import EMPTY_SHARE, Stability, stability
from gini_cli.analysis.summary import summarise
from gini_cli.analysis.suspect_predictions import on_leaks
from gini_cli.columns.selection import Model
from gini_cli.engines.protocol import Engine
from gini_cli.errors import GiniError, counted, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import ScoreOptions, TrendOptions
from gini_cli.phrasing import flag
from gini_cli.results import DataSummary, ModelScore, Segment
from gini_cli.results.monitoring import ModelTrend, Period, TrendResult

_NO_OUTCOMES = "no score: there are no outcomes"
_FEWEST_EVENTS_IN_REFERENCE = 20
_MOST_PERIODS_NAMED = 5


def trend(engine: Engine, options: TrendOptions) -> TrendResult:
    """Scores each period, compares it with the reference, and judges the gates."""
    times = timeline(engine.loaded, options)
    trend_gates.check_judgeable(times, options)
    gated = gated_models(options.gate_model, [model.name for model in engine.loaded.models])
    analysis = _Trend(engine, times, options)
    periods = {period: analysis.period(period) for period in times.in_order}
    gates = trend_gates.judge(periods, times, options, gated)
    notices = [
        *times.notices,
        *analysis.notices(),
        *_on_granularity(list(periods.values()), times),
        *trend_gates.on_noise(gates, periods[times.current], times),
    ]
    summary = replace(_summary(engine, times, notices), period_labels=times.labels_by_name)
    return TrendResult(
        **vars(summary),
        period=", ".join(options.period),
        reference=times.reference_name,
        reference_periods=tuple(times.names[period] for period in times.reference),
        current=times.names[times.current],
        level=options.level,
        cluster=options.cluster,
        periods=tuple(periods.values()),
        pooled_reference=analysis.pooled_reference(),
        gates=gates,
    )


class _Trend:
    """The sums of each period and of the reference. A period is known by its index."""

    def __init__(self, engine: Engine, times: Timeline, options: TrendOptions) -> None:
        self._engine = engine
        self._times = times
        self._options = options
        self._models = engine.loaded.models
        self._scoring = ScoreOptions(level=options.level, cluster=options.cluster)
        self._groups = self._measure_periods()
        self._reference_group = self._measure_reference()
        self._reference = None
        if self._reference_group is not None:
            self._reference = self._scores_of(self._reference_group)
        self._stabilities = self._measure_stability()
        self._levels = PeriodLevels(engine, sorted(times.with_outcomes))

    def period(self, period: int) -> Period:
        stabilities = [self._stabilities[model][period] for model in self._models]
        rows_without_outcome = self._engine.loaded.periods[period].rows_without_outcome
        if period in self._groups:
            scores = self._scores_of(self._groups[period])
        else:
            scores = self._without_scores(period)
        is_reference = period in self._times.reference
        models = []
        for index, model_stability in enumerate(stabilities):
            level = self._levels.of(self._models[index], [period])
            entry = _model_trend(scores.models[index], model_stability, level)
            models.append(self._with_change(entry, scores, index, is_tested=not is_reference))
        return _period(self._times.names[period], scores, models, rows_without_outcome)

    def pooled_reference(self) -> Period | None:
        """Returns the scores of the reference if it pools several periods."""
        if len(self._times.reference) == 1 or self._reference is None:
            return None
        summaries = [self._engine.loaded.periods[period] for period in self._times.reference]
        rows_without_outcome = sum(summary.rows_without_outcome for summary in summaries)
        unchanged = Stability(psi=0.0, noise=None, has_empty_bin=False)
        models = []
        for model, score in zip(self._models, self._reference.models, strict=True):
            level = self._levels.of(model, self._times.reference)
            models.append(_model_trend(score, unchanged, level))
        return _period(self._times.reference_name, self._reference, models, rows_without_outcome)

    def notices(self) -> Iterator[Notice]:
        if self._groups:
            doubts = input_checks.doubts(self._engine, [], has_intervals=True)
            yield from doubts.notices
            yield from self._on_reference_scores(doubts)
            groups = list(self._groups.values())
            yield from reliability.on_groups(groups, "period", self._scoring, paired=False)
            yield from self._on_small_reference()
        yield from _on_empty_bins(self._stabilities)

    def _measure_periods(self) -> dict[int, Group]:
        """Measures the periods that have outcomes."""
        engine = self._engine
        if not self._times.with_outcomes:
            return {}
        groups = measure(engine, self._models[0], self._scoring, engine.by_period, " by period")
        if not any(group.is_defined for group in groups):
            raise GiniError(
                f"No period has a score: in each, {quoted(engine.loaded.options.obs)} is constant.",
                "Choose longer periods, as in "
                + flag("--period", "date:month")
                + ", or leave "
                + flag("--obs")
                + " out for the PSI alone.",
            )
        return dict(zip(sorted(self._times.with_outcomes), groups, strict=True))

    def _measure_reference(self) -> Group | None:
        periods = [period for period in self._times.reference if period in self._groups]
        if not periods:
            return None
        if len(periods) == 1:
            return self._groups[periods[0]]
        pool = self._engine.in_periods(periods)
        [group] = measure(pool, self._models[0], self._scoring, pool.whole, " in the reference")
        return group

    def _measure_stability(self) -> dict[Model, list[Stability]]:
        """Rows with no outcome count here too."""
        population = self._engine.population
        reference = population.in_periods(self._times.reference).whole
        counts = population.loaded.options.counts
        found = {}
        for model in self._models:
            population.monitor.stage(f"Binning {model.name} by period")
            found[model] = stability(
                model, reference, population.by_period, self._options.level, counts=counts
            )
        return found

    def _scores_of(self, group: Group) -> Segment:
        return segment_of({}, group, self._models, self._models[0], self._scoring)

    def _without_scores(self, period: int) -> Segment:
        totals = self._engine.population.by_period.totals[period]
        return Segment(
            by={},
            rows=totals.rows,
            total_weight=significant(totals.total_weight),
            mean_obs=None,
            lorenz_area=None,
            models=tuple(ModelScore(name=model.name, distinct=0) for model in self._models),
            note=_NO_OUTCOMES,
        )

    def _with_change(
        self, entry: ModelTrend, scores: Segment, index: int, *, is_tested: bool
    ) -> ModelTrend:
        """Adds the change from the reference of the model at this index, and its test."""
        if self._reference is None:
            return entry
        counts = self._engine.loaded.options.counts
        old = change.estimate_of(self._reference.models[index], self._reference, counts=counts)
        new = change.estimate_of(scores.models[index], scores, counts=counts)
        if old is None or new is None:
            return entry
        if not (is_tested and change.can_be_judged(old) and change.can_be_judged(new)):
            return replace(entry, change=rounded(new.gini - old.gini))
        found = change.change_between(old, new)
        return replace(
            entry,
            change=found.change,
            p_value=found.p_value,
            tested=found.tested,
            change_tested=found.change_tested,
        )

    def _on_reference_scores(self, doubts: input_checks.Doubts) -> Iterator[Notice]:
        """Only the reference shows a leaked, reversed or constant model. Later, it is a finding."""
        group = self._reference_group
        if group is None or self._reference is None or not group.is_defined:
            return
        yield from on_leaks(self._engine, group, self._reference.models, doubts.notices)
        misread = {model.name for model in doubts.misread}
        limit = reversed_limit(self._engine, group, self._reference.models)
        yield from advice.on_scores(self._reference.models, misread, None, reversed_below=limit)

    def _on_small_reference(self) -> Iterator[Notice]:
        """With E events among many rows H is about 1/E, so 1/H counts the events in effect."""
        group = self._reference_group
        if self._options.reference or group is None or group.leverage is None:
            return
        if group.is_defined and group.leverage.sum_of_squares * _FEWEST_EVENTS_IN_REFERENCE <= 1:
            return
        yield Notice(
            Code.SMALL_REFERENCE,
            f"The reference {quoted(self._times.reference_label)} rests on few events, so a drop "
            "from it is hard to find and its p-value is rough. Pool several early periods by "
            "naming each with " + flag("--reference") + ".",
        )


def _model_trend(score: ModelScore, found: Stability, level: Level) -> ModelTrend:
    return ModelTrend(
        name=score.name,
        gini=score.gini,
        se=score.se,
        ci_low=score.ci_low,
        ci_high=score.ci_high,
        change=None,
        p_value=None,
        psi=found.psi,
        psi_noise=found.noise,
        mean_pred=level.mean_pred,
        actual_to_expected=level.actual_to_expected,
    )


def _period(
    name: str, scores: Segment, models: Sequence[ModelTrend], rows_without_outcome: int
) -> Period:
    return Period(
        period=name,
        rows=scores.rows,
        total_weight=scores.total_weight,
        mean_obs=scores.mean_obs,
        note=scores.note,
        models=tuple(models),
        rows_without_outcome=rows_without_outcome,
    )


def _summary(engine: Engine, times: Timeline, notices: Sequence[Notice]) -> DataSummary:
    """Describes the rows that were scored, or if there are none, those that the PSI counts."""
    if times.with_outcomes:
        return summarise(engine, notices)
    summary = summarise(engine.population, notices)
    return replace(summary, mean_obs=None, total_obs=None, rows_without_outcome=summary.rows)


def _on_empty_bins(stabilities: Mapping[Model, Sequence[Stability]]) -> Iterator[Notice]:
    period_counts = {}
    for model, periods in stabilities.items():
        count = sum(period.has_empty_bin for period in periods)
        if count:
            period_counts[model.name] = count
    if period_counts:
        yield Notice(
            Code.EMPTY_BIN,
            f"In up to {counted(max(period_counts.values()), 'period')}, some bin of "
            f"{listed(period_counts)} is empty there or in the reference, and counts as "
            f"{EMPTY_SHARE}, so the PSI is rough. Look for a grade that is new or gone, or choose "
            "longer periods.",
        )


def _on_granularity(periods: Sequence[Period], times: Timeline) -> Iterator[Notice]:
    regrouped = []
    for period in periods:
        if any(model.tested == "area" for model in period.models):
            regrouped.append(times.label_of(period.period))
    if regrouped:
        yield change.granularity_notice(
            f"The rows of {listed(regrouped, _MOST_PERIODS_NAMED)} and those of the reference "
            f"{quoted(times.reference_label)}"
        )
