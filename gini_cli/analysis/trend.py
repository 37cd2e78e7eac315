"""`gini trend`: does each model's ranking hold over time, and do its predictions stay alike?

A period is known by its index into `LoadSummary.periods`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from gini_cli.analysis.cause import CauseFinder
from gini_cli.analysis.change import DropVerdict, disputed_notice, granularity_notice, judge_drops
from gini_cli.analysis.doubts import Doubts, input_doubts
from gini_cli.analysis.doubts.scores import on_leaks, on_ranking, reversed_limit, rough_scores
from gini_cli.analysis.gates import gated_models, on_unscored
from gini_cli.analysis.intervals import p_limit
from gini_cli.analysis.means import pooled_rates, rates_by_period
from gini_cli.analysis.measuring import Group, measure, score_group
from gini_cli.analysis.periods import FEWEST_EVENTS, Timeline, timeline, with_enough_events
from gini_cli.analysis.rounding import rounded, significant
from gini_cli.analysis.stability import EMPTY_SHARE, Stability, stabilities
from gini_cli.analysis.summary import located, summarise
from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import ScoreOptions, TrendOptions
from gini_cli.phrasing import flag, switch
from gini_cli.results import Gate, ModelScore, Segment
from gini_cli.results.monitoring import ModelTrend, Period, PsiBin, TrendResult, estimate_of
from gini_cli.score.protocol import Engine, Grouping, LoadSummary

_NO_OUTCOMES = "no score: there are no outcomes"
_NO_PREDICTIONS = "no score: every row lacks a prediction or another value"
_MOST_PERIODS_NAMED = 5


def trend(
    engine: Engine, options: TrendOptions, *, in_report: bool = False, rebase: bool = False
) -> TrendResult:
    """Scores each period, compares it with the reference, and judges the gates.

    With a gate, or in a report, the warnings are only about the periods that are compared.
    `rebase` scales each model to the total of all the rows that have outcomes. With a factor for
    each period, the level could never move.
    """
    loaded = engine.loaded
    times = timeline(loaded, options)
    notices = list(times.notices)
    if not options.reference and times.with_outcomes:
        times, has_enough = with_enough_events(engine, times)
        if not has_enough:
            notices.append(_small_reference(times, _events(loaded)))
    _require_reference(loaded, times)
    _require_judgeable(loaded, times, options)
    gated = gated_models(options.gate_model, [model.name for model in loaded.models])
    # A period in which no row has a weight has not even a PSI.
    shown = [period for period in times.in_order if loaded.periods[period].population]
    if times.current not in shown:
        times = replace(times, current=shown[-1])

    comparison = _PeriodComparison(engine, times, options, gated, rebase=rebase)
    periods = {period: comparison.period(period) for period in shown}
    gates: list[Gate] = []
    if options.fail_on_drop and times.latest_with_outcomes is not None:
        gates += _fail_on_drop(
            periods[times.latest_with_outcomes], gated, times, options.level, _events(loaded)
        )
    if options.max_psi is not None:
        gates += _max_psi(periods[times.current], gated, options.max_psi)
    if gates or in_report:
        shown = [period for period in shown if period in times.compared]
    notices += comparison.notices(shown, gates)
    notices += _on_noise(gates, times)

    if times.with_outcomes:
        summary = summarise(engine, notices)
    else:  # it describes the rows that the PSI counts
        summary = summarise(engine.population, notices)
        summary = replace(summary, mean_obs=None, total_obs=None, rows_without_outcome=summary.rows)
    return TrendResult(
        **vars(replace(summary, period_labels=times.labels_by_name)),
        period=", ".join(options.period),
        reference=times.reference_name,
        reference_periods=tuple(times.names[period] for period in times.reference),
        reference_extended=not options.reference and len(times.reference) > 1,
        current=times.names[times.current],
        level=options.level,
        cluster=options.cluster,
        periods=tuple(periods.values()),
        pooled_reference=comparison.pooled_reference(),
        psi_bins=comparison.psi_bins(),
        rebased_by=comparison.rebased_by() or None,
        gates=tuple(gates),
    )


class _ScoredRows(NamedTuple):
    """A period, or the pooled reference."""

    group: Group
    scores: Segment


class _PeriodComparison:
    """Each period's scores, stability and level, and its tests against the reference."""

    def __init__(
        self,
        engine: Engine,
        times: Timeline,
        options: TrendOptions,
        gated: Sequence[str],
        *,
        rebase: bool,
    ) -> None:
        self._engine = engine
        self._times = times
        self._options = options
        self._gated = gated
        self._models = engine.loaded.models
        self._scored = self._score_periods()
        self._reference = self._score_reference()
        self._verdicts = {period: self._test_for_drops(period) for period in times.in_order}
        self._causes = CauseFinder(engine, times.reference, options.level)
        self._rates = rates_by_period(engine)
        self._factors = self._rebasing_factors() if rebase else {}
        self._stabilities = stabilities(
            engine, times.reference, times.current, options.level, self._factors
        )

    def period(self, period: int) -> Period:
        found = self._scored.get(period)
        scores = found.scores if found else self._without_scores(period)
        stability = [self._stabilities[model].periods[period] for model in self._models]
        entry = self._described([period], scores, stability)
        if self._reference is None:
            return entry
        models = []
        olds = self._reference.scores.models
        for column, model, old in zip(self._models, entry.models, olds, strict=True):
            if model.gini is not None and old.gini is not None:
                model = replace(model, change=rounded(model.gini - old.gini))
            if verdict := self._verdicts[period].get(model.name):
                model = replace(
                    model,
                    p_value=verdict.change.p_value,
                    p_holm=verdict.p_holm if model.name in self._gated else None,
                    tested=verdict.change.tested,
                    change_tested=verdict.change.change_tested,
                )
            if model.has_dropped(self._options.level):
                model = replace(model, cause=self._causes.cause(column, period))
            models.append(model)
        return replace(entry, models=tuple(models))

    def pooled_reference(self) -> Period | None:
        """Returns the scores of the reference if it pools several periods."""
        if len(self._times.reference) == 1 or self._reference is None:
            return None
        stability = [self._stabilities[model].reference for model in self._models]
        return self._described(self._times.reference, self._reference.scores, stability)

    def psi_bins(self) -> tuple[PsiBin, ...]:
        return tuple(each for found in self._stabilities.values() for each in found.bins)

    def rebased_by(self) -> dict[str, float]:
        return {model.name: significant(factor) or 0.0 for model, factor in self._factors.items()}

    def _rebasing_factors(self) -> dict[Model, float]:
        factors = {}
        for model, rates in self._rates.items():
            observed, predicted = pooled_rates(rates, list(rates))
            if observed and predicted:
                factors[model] = observed / predicted
        return factors

    def _described(
        self, periods: Sequence[int], scores: Segment, stability: Sequence[Stability]
    ) -> Period:
        """Returns the figures of these periods together, but for the change from the reference."""
        models = []
        for model, score, found in zip(self._models, scores.models, stability, strict=True):
            observed, predicted = pooled_rates(self._rates.get(model, {}), periods)
            if predicted is not None:
                predicted *= self._factors.get(model, 1.0)
            ratio = observed / predicted if observed is not None and predicted else None
            entry = ModelTrend(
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
                mean_pred=significant(predicted),
                actual_to_expected=significant(ratio),
            )
            models.append(entry)
        summaries = [self._engine.loaded.periods[period] for period in periods]
        return Period(
            period=", ".join(self._times.names[period] for period in periods),
            rows=scores.rows,
            total_weight=scores.total_weight,
            mean_obs=scores.mean_obs,
            note=scores.note,
            models=tuple(models),
            rows_without_outcome=sum(summary.rows_without_outcome for summary in summaries),
        )

    def _score(self, engine: Engine, grouping: Grouping, scope: str) -> list[_ScoredRows]:
        options = ScoreOptions(level=self._options.level, cluster=self._options.cluster)
        first = self._models[0]
        return [
            _ScoredRows(group, score_group(group, self._models, first, options))
            for group in measure(engine, first, options, grouping, scope)
        ]

    def _score_periods(self) -> dict[int, _ScoredRows]:
        """Scores the periods that have outcomes."""
        engine = self._engine
        if not self._times.with_outcomes:
            return {}
        scored = self._score(engine, engine.by_period, " by period")
        if not any(each.group.is_defined for each in scored):
            raise GiniError(
                f"No period has a score: in each, {quoted(engine.loaded.options.obs)} is constant.",
                f"Choose longer periods, as in {flag('--period', 'date:month')}, or leave "
                f"{flag('--obs')} out for the PSI alone.",
            )
        return dict(zip(sorted(self._times.with_outcomes), scored, strict=True))

    def _score_reference(self) -> _ScoredRows | None:
        periods = [period for period in self._times.reference if period in self._scored]
        if len(periods) > 1:
            pool = self._engine.in_periods(periods)
            return self._score(pool, pool.whole, " in the reference")[0]
        return self._scored[periods[0]] if periods else None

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

    def _test_for_drops(self, period: int) -> dict[str, DropVerdict]:
        """Judges the gated models together, and any other by itself."""
        if self._reference is None or period not in self._scored or period in self._times.reference:
            return {}
        sides = (self._reference.scores, self._scored[period].scores)
        counts = self._engine.loaded.options.counts
        pairs = {}
        for index, model in enumerate(self._models):
            old, new = (
                estimate_of(vars(side.models[index]), vars(side), counts=counts) for side in sides
            )
            if old and new and old.can_be_judged and new.can_be_judged:
                pairs[model.name] = (old, new)
        gated = [name for name in pairs if name in self._gated]
        verdicts: dict[str, DropVerdict] = {}
        for names in [gated, *([name] for name in pairs if name not in gated)]:
            found = judge_drops([pairs[name] for name in names], self._options.level)
            verdicts.update(zip(names, found, strict=True))
        return verdicts

    def notices(self, periods: Sequence[int], gates: Sequence[Gate]) -> Iterator[Notice]:
        """Yields the doubts about the input and about the gates, and the notes on these periods."""
        later = [period for period in periods if period not in self._times.reference]
        if self._scored:
            doubts = input_doubts(self._engine, has_intervals=True)
            drop_gates = [gate for gate in gates if gate.gate == "fail-on-drop"]
            yield from doubts.notices
            yield from self._on_unscored(drop_gates)
            yield from self._on_reference(doubts)
            yield from self._on_passed(drop_gates)
            yield from self._on_granularity(later)
            yield from self._on_few_rows(later)
        yield from self._on_empty_bins(later)

    def _on_unscored(self, drop_gates: Sequence[Gate]) -> Iterator[Notice]:
        """Each side of the test counts by itself, since other periods would dilute its share."""
        times, judged = self._times, self._times.latest_with_outcomes
        if not drop_gates or judged is None or not any(self._engine.loaded.rows_unscored.values()):
            return
        sides = {times.labels[judged]: [judged], times.reference_label: times.reference}
        for label, periods in sides.items():
            notices = on_unscored(self._engine.in_periods(periods), drop_gates)
            yield from located(quoted(label), notices)

    def _on_reference(self, doubts: Doubts) -> list[Notice]:
        """Only the reference shows a leaked, reversed or constant model. Later, it is a finding."""
        if self._reference is None or not self._reference.group.is_defined:
            return []
        group, scores = self._reference
        notices = list(on_leaks(self._engine, group, scores.models, doubts.notices))
        for score in scores.models:
            is_gated = self._options.fail_on_drop and score.name in self._gated
            if is_gated or score.name not in doubts.misread:
                limit = reversed_limit(self._engine, group, [score])
                notices += on_ranking(score, limit, Effect.STOP if is_gated else Effect.STRICT)
        return located(f"the reference {quoted(self._times.reference_label)}", notices)

    def _on_passed(self, drop_gates: Sequence[Gate]) -> list[Notice]:
        """A reference may be too small to show that a model is reversed. That earns it no pass."""
        judged = self._times.latest_with_outcomes
        if judged is None:
            return []
        group, scores = self._scored[judged]
        passed = {gate.model for gate in drop_gates if gate.passed}
        notices: list[Notice] = []
        for score in scores.models:
            if score.name in passed:
                limit = reversed_limit(self._engine, group, [score])
                notices += on_ranking(score, limit, Effect.STOP)
        return located(quoted(self._times.labels[judged]), notices)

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
            yield disputed_notice(f"{names} in {labels} against {reference}", effect)
        if regrouped:
            rows = f"The rows of {self._listed(regrouped)} and those of {reference}"
            yield granularity_notice(rows)

    def _on_few_rows(self, periods: Sequence[int]) -> Iterator[Notice]:
        """A pooled reference counts as one, since no test rests on its periods by themselves."""
        scored = {self._times.reference_label: self._reference}
        scored |= {self._times.labels[period]: self._scored.get(period) for period in periods}
        rough = [label for label, each in scored.items() if each and rough_scores(each.group)]
        if rough:
            unit = "rows" if self._options.cluster is None else "clusters"
            remedy = "Choose longer periods"
            if not self._engine.loaded.options.counts:
                remedy += f", or if those are large claims, limit them with {flag('--cap')}"
            yield Notice(
                Code.FEW_ROWS,
                f"In {listed(rough, _MOST_PERIODS_NAMED)}, a few {unit} carry the variance, so "
                f"intervals and p-values there may be off. {remedy}.",
            )

    def _on_empty_bins(self, periods: Sequence[int]) -> Iterator[Notice]:
        gaps = [
            (period, model.name)
            for period in periods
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


def _events(loaded: LoadSummary) -> str:
    return "defaults" if loaded.options.counts else "events"


def _small_reference(times: Timeline, events: str) -> Notice:
    return Notice(
        Code.SMALL_REFERENCE,
        f"The reference {quoted(times.reference_label)} has under {FEWEST_EVENTS} {events}, and "
        "no further period before the judged one to take in. A drop from it is hard to find, and "
        "its p-value is rough. Add earlier data if there is any.",
    )


def _require_reference(loaded: LoadSummary, times: Timeline) -> None:
    """Raises GiniError if a model has nothing in the reference to compare with."""
    for model in loaded.models:
        if not any(loaded.periods[each].rows_predicted[model.name] for each in times.reference):
            raise GiniError(
                f"The reference {quoted(times.reference_label)} has no row with a weight and a "
                f"prediction of {quoted(model.name)}.",
                f"Check that column, or name another period with {flag('--reference')}.",
            )


def _require_judgeable(loaded: LoadSummary, times: Timeline, options: TrendOptions) -> None:
    """Raises GiniError before the work if a gate has no two periods to compare."""
    if options.has_gates and times.current in times.reference:
        raise GiniError(
            f"The gates judge {quoted(times.labels[times.current])}, and that is the reference "
            "itself.",
            f"Give another {flag('--reference')} or {flag('--current')}.",
        )
    needs_current = options.max_psi is not None or options.current is not None
    if needs_current and not loaded.periods[times.current].population:
        raise _lost(times.labels[times.current])
    if not options.fail_on_drop:
        return
    if times.lost_since_judged is not None:
        raise _lost(times.labels[times.lost_since_judged])
    if not set(times.reference) & set(times.with_outcomes):
        raise GiniError(
            f"{switch('--fail-on-drop')} cannot be judged: the reference "
            f"{quoted(times.reference_label)} has no outcomes.",
            f"Name a period that has some with {flag('--reference')}.",
        )
    if options.current is not None and times.current not in times.with_outcomes:
        raise GiniError(
            f"{switch('--fail-on-drop')} cannot be judged: "
            f"{flag_with_text('--current', options.current)} has no outcomes.",
            f"Name a period that has some, or until they are in, use {flag('--max-psi')} alone.",
        )
    if times.latest_with_outcomes in (None, *times.reference):
        raise GiniError(
            f"{switch('--fail-on-drop')} cannot be judged: {quoted(times.labels[times.current])} "
            "has no outcomes, nor has any period since the reference.",
            f"Until they are in, use {flag('--max-psi')} alone.",
        )


def _lost(label: str) -> GiniError:
    return GiniError(
        f"The period {quoted(label)} cannot be judged: every row of it lacks a prediction or "
        "another value.",
        f"Fill those in, or name an earlier period with {flag('--current')}.",
    )


def _fail_on_drop(
    period: Period, gated: Sequence[str], times: Timeline, level: float, events: str
) -> Iterator[Gate]:
    """A model passes unless its score is significantly below the reference's, after Holm."""
    for model in period.models:
        if model.name not in gated:
            continue
        if model.p_holm is None:
            label = times.label_of(period.period)
            raise GiniError(
                f"{switch('--fail-on-drop')} cannot be judged: {quoted(label)} or "
                f"{quoted(times.reference_label)} has too few {events} for a score and its error.",
                f"Choose longer periods, pool several with {flag('--reference')}, or judge "
                f"another with {flag('--current')}.",
            )
        passed = not model.has_dropped(level)
        yield Gate("fail-on-drop", model.name, p_limit(level), model.p_holm, passed, period.period)


def _max_psi(period: Period, gated: Sequence[str], limit: float) -> Iterator[Gate]:
    """A model fails only if its PSI is above the limit, and the shift is beyond noise."""
    for model in period.models:
        if model.name in gated:
            passed = model.psi <= limit or (model.psi_bounded or 0) <= (model.psi_noise or 0)
            yield Gate("max-psi", model.name, limit, model.psi, passed, period.period)


def _on_noise(gates: Sequence[Gate], times: Timeline) -> Iterator[Notice]:
    """Warns if a PSI is above its maximum, and passes only because noise reaches further."""
    excused = [g.model for g in gates if g.gate == "max-psi" and g.passed and g.value > g.limit]
    if not excused:
        return
    yield Notice(
        Code.PSI_NOISE,
        f"The PSI of {listed(excused)} in {quoted(times.labels[times.current])} is above "
        f"{flag('--max-psi')} but passes, since with so few rows, or such uneven weights, noise "
        "alone can give such a shift. Choose longer periods to see a smaller one.",
    )
