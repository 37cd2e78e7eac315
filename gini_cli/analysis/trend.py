"""Does a model's ranking hold from period to period, and do its predictions stay alike?"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from gini_cli.analysis import advice, change, input_checks, reliability, trend_gates
from gini_cli.analysis.chance import reversed_limit
from gini_cli.analysis.gated_models import gated_models
from gini_cli.analysis.gates import on_unscored
from gini_cli.analysis.measures import Group, measure
from gini_cli.analysis.period_levels import Level, PeriodLevels
from gini_cli.analysis.periods.default_reference import FEWEST_EVENTS, with_enough_events
from gini_cli.analysis.periods.timeline import Timeline, timeline
from gini_cli.analysis.rounding import rounded, significant
from gini_cli.analysis.score import segment_of
from gini_cli.analysis.stability import EMPTY_SHARE, Stability, stabilities
from gini_cli.analysis.summary import summarise
from gini_cli.analysis.suspect_predictions import on_leaks
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import ScoreOptions, TrendOptions
from gini_cli.phrasing import flag
from gini_cli.results import DataSummary, Gate, ModelScore, Segment
from gini_cli.results.monitoring import ModelTrend, Period, TrendResult
from gini_cli.score.protocol import Engine

_NO_OUTCOMES = "no score: there are no outcomes"
_NO_PREDICTIONS = "no score: every row lacks a prediction or another value"
_MOST_PERIODS_NAMED = 5


def trend(engine: Engine, options: TrendOptions, *, in_report: bool = False) -> TrendResult:
    """Scores each period, compares it with the reference, and judges the gates.

    With a gate, or in a report, the warnings are only about the periods that are compared.
    """
    times = timeline(engine.loaded, options)
    notices = list(times.notices)
    if not options.reference and times.with_outcomes:
        times, has_enough = with_enough_events(engine, times)
        if not has_enough:
            notices.append(_small_reference(times))
    trend_gates.check_reference(engine.loaded, times)
    trend_gates.check_judgeable(engine.loaded, times, options)
    gated = gated_models(options.gate_model, [model.name for model in engine.loaded.models])
    # A period in which no row has a weight has not even a PSI.
    shown = [period for period in times.in_order if engine.loaded.periods[period].population]
    if times.current not in shown:
        times = replace(times, current=shown[-1])
    analysis = _Trend(engine, times, options, gated)
    periods = {period: analysis.period(period) for period in shown}
    gates = trend_gates.judge(periods, times, options, gated)
    if gates or in_report:
        shown = [period for period in shown if period in times.compared]
    notices += analysis.notices(shown, gates)
    notices += trend_gates.on_noise(gates, times)
    summary = replace(_summary(engine, times, notices), period_labels=times.labels_by_name)
    return TrendResult(
        **vars(summary),
        period=", ".join(options.period),
        reference=times.reference_name,
        reference_periods=tuple(times.names[period] for period in times.reference),
        reference_extended=not options.reference and len(times.reference) > 1,
        current=times.names[times.current],
        level=options.level,
        cluster=options.cluster,
        periods=tuple(periods.values()),
        pooled_reference=analysis.pooled_reference(),
        gates=gates,
    )


class _Trend:
    """The sums of each period and of the reference. A period is known by its index."""

    def __init__(
        self, engine: Engine, times: Timeline, options: TrendOptions, gated: Sequence[str]
    ) -> None:
        self._engine = engine
        self._times = times
        self._options = options
        self._gated = gated
        self._models = engine.loaded.models
        self._scoring = ScoreOptions(level=options.level, cluster=options.cluster)
        self._groups = self._measure_periods()
        self._scores = {period: self._scores_of(group) for period, group in self._groups.items()}
        self._reference_group = self._measure_reference()
        self._reference = None
        if self._reference_group is not None:
            self._reference = self._scores_of(self._reference_group)
        self._verdicts = {period: self._test_for_drops(period) for period in times.in_order}
        self._stabilities = stabilities(engine, times.reference, times.current, options.level)
        self._levels = PeriodLevels(engine)

    def period(self, period: int) -> Period:
        scores = self._scores.get(period) or self._without_scores(period)
        models = []
        for index, model in enumerate(self._models):
            stability = self._stabilities[model].periods[period]
            entry = _model_trend(scores.models[index], stability, self._levels.of(model, [period]))
            models.append(self._with_change(entry, index, self._verdicts[period].get(model.name)))
        rows_without_outcome = self._engine.loaded.periods[period].rows_without_outcome
        return _period(self._times.names[period], scores, models, rows_without_outcome)

    def pooled_reference(self) -> Period | None:
        """Returns the scores of the reference if it pools several periods."""
        if len(self._times.reference) == 1 or self._reference is None:
            return None
        summaries = [self._engine.loaded.periods[period] for period in self._times.reference]
        rows_without_outcome = sum(summary.rows_without_outcome for summary in summaries)
        models = []
        for model, score in zip(self._models, self._reference.models, strict=True):
            level = self._levels.of(model, self._times.reference)
            models.append(_model_trend(score, self._stabilities[model].reference, level))
        return _period(self._times.reference_name, self._reference, models, rows_without_outcome)

    def notices(self, periods: Sequence[int], gates: Sequence[Gate]) -> Iterator[Notice]:
        """Yields the doubts about the input and about the gates, and the notes on these periods."""
        drop_gates = [gate for gate in gates if gate.gate == "fail-on-drop"]
        if self._groups:
            doubts = input_checks.doubts(self._engine, has_intervals=True)
            yield from doubts.notices
            yield from self._on_unscored(drop_gates)
            yield from self._on_reference(doubts)
            yield from self._on_passed(drop_gates)
            yield from self._on_granularity(periods)
            yield from self._on_few_rows(periods)
        yield from self._on_empty_bins(periods)

    def _measure_periods(self) -> dict[int, Group]:
        """Measures the periods that have outcomes."""
        engine = self._engine
        if not self._times.with_outcomes:
            return {}
        groups = measure(engine, self._models[0], self._scoring, engine.by_period, " by period")
        if not any(group.is_defined for group in groups):
            raise GiniError(
                f"No period has a score: in each, {quoted(engine.loaded.options.obs)} is constant.",
                f"Choose longer periods, as in {flag('--period', 'date:month')}, or leave "
                f"{flag('--obs')} out for the PSI alone.",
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

    def _scores_of(self, group: Group) -> Segment:
        return segment_of({}, group, self._models, self._models[0], self._scoring)

    def _without_scores(self, period: int) -> Segment:
        population = self._engine.population
        totals = population.by_period.totals[population.loaded.scored_periods.index(period)]
        return Segment(
            by={},
            rows=totals.rows,
            total_weight=significant(totals.total_weight),
            mean_obs=None,
            lorenz_area=None,
            models=tuple(ModelScore(name=model.name, distinct=0) for model in self._models),
            note=_NO_PREDICTIONS if period in self._times.lost else _NO_OUTCOMES,
        )

    def _test_for_drops(self, period: int) -> dict[str, change.DropVerdict]:
        """Judges the gated models together, and any other by itself."""
        old_rows, new_rows = self._reference, self._scores.get(period)
        if old_rows is None or new_rows is None or period in self._times.reference:
            return {}
        counts = self._engine.loaded.options.counts
        comparisons = {}
        for old_score, new_score in zip(old_rows.models, new_rows.models, strict=True):
            old = change.estimate_of(old_score, old_rows, counts=counts)
            new = change.estimate_of(new_score, new_rows, counts=counts)
            if old and new and change.can_be_judged(old) and change.can_be_judged(new):
                comparisons[new_score.name] = change.compare(old, new)
        gated = [name for name in comparisons if name in self._gated]
        verdicts: dict[str, change.DropVerdict] = {}
        for names in [gated, *([name] for name in comparisons if name not in gated)]:
            found = change.judge([comparisons[name] for name in names], self._options.level)
            verdicts.update(zip(names, found, strict=True))
        return verdicts

    def _with_change(
        self, entry: ModelTrend, index: int, verdict: change.DropVerdict | None
    ) -> ModelTrend:
        """Adds the change from the reference of the model at this index, and its test."""
        old_gini = None if self._reference is None else self._reference.models[index].gini
        if old_gini is None or entry.gini is None:
            return entry
        entry = replace(entry, change=rounded(entry.gini - old_gini))
        if verdict is None:
            return entry
        return replace(
            entry,
            p_value=verdict.change.p_value,
            p_holm=verdict.p_holm if entry.name in self._gated else None,
            tested=verdict.change.tested,
            change_tested=verdict.change.change_tested,
        )

    def _on_unscored(self, drop_gates: Sequence[Gate]) -> Iterator[Notice]:
        """Each side of the test counts by itself, since other periods would dilute its share."""
        times, judged = self._times, self._times.latest_with_outcomes
        if not drop_gates or judged is None or not any(self._engine.loaded.rows_unscored.values()):
            return
        sides = {times.labels[judged]: [judged], times.reference_label: times.reference}
        for label, periods in sides.items():
            for notice in on_unscored(self._engine.in_periods(periods), drop_gates):
                yield _about(quoted(label), notice)

    def _on_reference(self, doubts: input_checks.Doubts) -> Iterator[Notice]:
        """Only the reference shows a leaked, reversed or constant model. Later, it is a finding."""
        group = self._reference_group
        if group is None or self._reference is None or not group.is_defined:
            return
        where = f"the reference {quoted(self._times.reference_label)}"
        for notice in on_leaks(self._engine, group, self._reference.models, doubts.notices):
            yield _about(where, notice)
        misread = {model.name for model in doubts.misread}
        for score in self._reference.models:
            if self._options.fail_on_drop and score.name in self._gated:
                yield from self._on_ranking(score, group, where, Effect.STOP)
            elif score.name not in misread:
                yield from self._on_ranking(score, group, where, Effect.STRICT)

    def _on_passed(self, drop_gates: Sequence[Gate]) -> Iterator[Notice]:
        """A reference may be too small to show that a model is reversed. That earns it no pass."""
        passed = {gate.model for gate in drop_gates if gate.passed}
        judged = self._times.latest_with_outcomes
        if judged is not None:
            where = quoted(self._times.labels[judged])
            for score in self._scores[judged].models:
                if score.name in passed:
                    yield from self._on_ranking(score, self._groups[judged], where, Effect.STOP)

    def _on_ranking(
        self, score: ModelScore, group: Group, where: str, effect: Effect
    ) -> Iterator[Notice]:
        """Gives a notice if the model is constant on these rows, or ranks them the wrong way."""
        limit = reversed_limit(self._engine, group, [score])
        found = advice.on_scores([score], (), score.name, reversed_below=limit, of_suspect=effect)
        return (_about(where, notice) for notice in found)

    def _on_granularity(self, periods: Sequence[int]) -> Iterator[Notice]:
        regrouped, disputed = [], []
        for period in periods:
            for name, verdict in self._verdicts[period].items():
                if verdict.is_disputed:
                    disputed.append((period, name))
                elif verdict.change.tested == "area":
                    regrouped.append(period)
        reference = f"the reference {quoted(self._times.reference_label)}"
        if disputed:
            judged = self._times.latest_with_outcomes if self._options.fail_on_drop else None
            at_gate = [(judged, name) for name in self._gated if (judged, name) in disputed]
            names = listed(dict.fromkeys(name for _, name in at_gate or disputed))
            labels = self._listed([period for period, _ in disputed])
            effect = Effect.STOP if at_gate else Effect.NOTE
            yield change.disputed_notice(f"{names} in {labels} against {reference}", effect)
        if regrouped:
            yield change.granularity_notice(
                f"The rows of {self._listed(regrouped)} and those of {reference}"
            )

    def _on_few_rows(self, periods: Sequence[int]) -> Iterator[Notice]:
        """A pooled reference counts as one, since no test rests on its periods by themselves."""
        groups = {self._times.reference_label: self._reference_group}
        for period in periods:
            if period not in self._times.reference:
                groups[self._times.labels[period]] = self._groups.get(period)
        rough = {
            label: group
            for label, group in groups.items()
            if group and any(reliability.on_groups([group], "period", self._scoring, paired=False))
        }
        if rough:
            unit = "rows" if self._options.cluster is None else "clusters"
            yield Notice(
                Code.FEW_ROWS,
                f"In {listed(rough, _MOST_PERIODS_NAMED)}, a few {unit} carry the variance, so "
                "intervals and p-values there may be off. Choose longer periods, or if those are "
                f"large claims, limit them with {flag('--cap')}.",
            )

    def _on_empty_bins(self, periods: Sequence[int]) -> Iterator[Notice]:
        later = [period for period in periods if period not in self._times.reference]
        gaps = [
            (period, model.name)
            for period in later
            for model, found in self._stabilities.items()
            if found.periods[period].has_empty_bin
        ]
        if gaps:
            yield Notice(
                Code.EMPTY_BIN,
                f"Some bin of {listed(dict.fromkeys(name for _, name in gaps))} is empty in "
                f"{self._listed([period for period, _ in gaps])} or in the reference, and counts "
                f"as {EMPTY_SHARE}, so the PSI is rough. Look for a grade that is new or gone, or "
                "choose longer periods.",
            )

    def _listed(self, periods: Sequence[int]) -> str:
        labels = [self._times.labels[period] for period in dict.fromkeys(periods)]
        return listed(labels, _MOST_PERIODS_NAMED)


def _about(where: str, notice: Notice) -> Notice:
    return replace(notice, text=f"In {where}: " + notice.text)


def _small_reference(times: Timeline) -> Notice:
    return Notice(
        Code.SMALL_REFERENCE,
        f"The reference {quoted(times.reference_label)} has under {FEWEST_EVENTS} events, and no "
        "further period before the judged one to take in. A drop from it is hard to find, and its "
        "p-value is rough. Add earlier data if there is any.",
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
        psi_bounded=found.bounded,
        share_unscored=found.share_unscored,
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
