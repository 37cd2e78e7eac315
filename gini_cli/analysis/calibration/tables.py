"""The result of `gini calibration`: each model on the whole, by its own bins and by factors."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from gini_cli.analysis import input_checks
from gini_cli.analysis.calibration import warnings
from gini_cli.analysis.calibration.amounts import AmountFinder, Amounts
from gini_cli.analysis.calibration.judging import Judge, Subject
from gini_cli.analysis.calibration.means import ranges_of, why_no_mean
from gini_cli.analysis.gated_models import gated_models
from gini_cli.analysis.gates import on_unscored
from gini_cli.analysis.response_values import on_labels
from gini_cli.analysis.rounding import significant
from gini_cli.analysis.summary import only_one_cluster, summarise
from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Effect, Notice
from gini_cli.options import (
    DEFAULT_BINS,
    MOST_CALIBRATION_BINS,
    MOST_VALUES_WITH_OWN_BINS,
    CalibrationOptions,
)
from gini_cli.phrasing import flag, switch
from gini_cli.results import Gate
from gini_cli.results.calibration import CalibrationResult, FactorCalibration, ModelCalibration
from gini_cli.score.protocol import Engine, FactorSummary
from gini_cli.score.terms import CLUSTER_COUNT, OBS, QuantileBins, W, count_where, maximum, minimum

WHOLE_KEY = "all"
_AGENCY_GRADE = re.compile("(A{1,3}|B{1,3}|C{1,3}|D|Aaa|Aa|Baa|Ba|Caa|Ca)[-+123]?")


def calibration(
    engine: Engine,
    options: CalibrationOptions,
    not_means: Mapping[str, str] | None = None,
    *,
    is_asked_for: bool = True,
) -> CalibrationResult:
    """Compares actual with expected for each model whose predictions are means.

    `not_means` names models that are known to be none, each with the reason. A test that nobody
    asked for stops nothing, and leaves it to the caller to look at `on_input` first.
    """
    ranges = ranges_of(engine)
    models = []
    passed_over = {}
    for model, values in ranges.items():
        reason = (not_means or {}).get(model.name) or why_no_mean(model, values)
        if reason is None:
            models.append(model)
        else:
            passed_over[model.name] = reason
    gated = []
    if options.max_bias is not None:
        gated = gated_models(options.gate_model, [model.name for model in ranges])
    _require_means(models, passed_over, gated if options.gate_model else [])
    clusters = _count_clusters(engine, options)
    has_trials = clusters is None and _rows_are_trials(engine)

    engine.monitor.stage("Summing the predictions")
    finder = AmountFinder(
        engine, {model: ranges[model] for model in models}, is_clustered=clusters is not None
    )
    by_factors = finder.by_factors()

    results, gates = [], []
    for model in models:
        engine.monitor.stage(f"Binning {model.name}")
        whole, bins = finder.by_own_bins(model, _edges(engine, model, options.bins))
        tables = _ModelTables(engine, model, whole, options, has_trials=has_trials)
        result, bias = tables.judged(bins, by_factors[model])
        results.append(result)
        if options.max_bias is not None and model.name in gated:
            is_off = any(group.verdict for group in result.groups)
            gates.append(Gate("max-bias", model.name, options.max_bias, bias, passed=not is_off))

    notices = [
        *warnings.on_meaning(engine, results, gated),
        *warnings.on_cap(engine, results, gated),
        *warnings.on_clusters(options.cluster, clusters),
        *warnings.on_few_losses(engine),
    ]
    if is_asked_for:
        on_passed_over = warnings.on_passed_over(passed_over, gated)
        notices = [*on_input(engine), *on_passed_over, *on_unscored(engine, gates), *notices]
    else:
        notices = [replace(notice, effect=Effect.NOTE) for notice in notices]
    return CalibrationResult(
        **vars(summarise(engine, notices)),
        level=options.level,
        cluster=options.cluster,
        clusters=clusters,
        rebase=options.rebase,
        max_bias=options.max_bias,
        models=tuple(results),
        passed_over=passed_over,
        gates=tuple(gates),
    )


def on_input(engine: Engine) -> list[Notice]:
    """Returns the doubts about the input under which no level would mean what it seems to."""
    return [*input_checks.doubts(engine, has_intervals=True).notices, *on_labels(engine)]


class _ModelTables:
    """Turns one model's amounts into its judged tables."""

    def __init__(
        self,
        engine: Engine,
        model: Model,
        whole: Amounts,
        options: CalibrationOptions,
        *,
        has_trials: bool,
    ) -> None:
        self._engine = engine
        self._model = model
        self._options = options
        if options.rebase:
            _require_claims(engine, f"{switch('--rebase')} scales each model to it")
        self._factor = whole.actual / whole.expected if options.rebase else 1.0
        self._whole = self._rebased(whole)
        self._is_binomial = has_trials and self._whole.highest_pred <= 1
        if not self._is_binomial:
            _require_claims(engine, "the noise is estimated from the claims")

    def judged(
        self, bins: Sequence[Amounts], factors: Sequence[Mapping[int, Amounts]]
    ) -> tuple[ModelCalibration, float]:
        """Returns the tables, and the bias that is beyond noise in any of their groups."""
        options, summaries = self._options, self._engine.loaded.factors
        subjects = [
            list(self._levels(summary, levels))
            for summary, levels in zip(summaries, factors, strict=True)
        ]
        # The bins come last: where they repeat a factor, such as the grade, its names say more.
        subjects.append(
            [Subject(str(number), self._rebased(each)) for number, each in enumerate(bins, start=1)]
        )
        judge = Judge(
            Subject(WHOLE_KEY, self._whole),
            is_binomial=self._is_binomial,
            is_rebased=options.rebase,
            level=options.level,
            tolerance=options.max_bias or 0.0,
        )
        whole, (*level_groups, bin_groups), bias = judge.judge(subjects)
        tables = [
            FactorCalibration(summary.name, summary.column, groups)
            for summary, groups in zip(summaries, level_groups, strict=True)
        ]
        result = ModelCalibration(
            name=self._model.name,
            test="jeffreys" if self._is_binomial else "gamma",
            rebased_by=significant(self._factor) if options.rebase else None,
            whole=whole,
            bins=bin_groups,
            factors=tuple(tables),
        )
        return result, bias

    def _levels(self, factor: FactorSummary, levels: Mapping[int, Amounts]) -> Iterator[Subject]:
        """The grades of a rating go in the order of their predictions."""
        numbers = list(levels)
        if _are_grades(factor, list(levels.values())):
            numbers.sort(key=lambda number: _risk_of(levels[number]))
        labels = self._engine.loaded.value_labels.get(factor.name, {})
        for number in numbers:
            key = factor.keys[number]
            yield Subject(key, self._rebased(levels[number]), labels.get(key or ""))

    def _rebased(self, amounts: Amounts) -> Amounts:
        return amounts._replace(
            expected=self._factor * amounts.expected,
            lowest_pred=self._factor * float(amounts.lowest_pred),
            highest_pred=self._factor * float(amounts.highest_pred),
        )


def _are_grades(factor: FactorSummary, levels: Sequence[Amounts]) -> bool:
    """Tells whether the levels have an agency's names, or predictions that do not overlap."""
    if factor.has_own_order:
        return False
    names = [key for key in factor.keys if key is not None]
    # Areas are often called A to D too.
    if all(map(_AGENCY_GRADE.fullmatch, names)) and any(len(name) > 1 for name in names):
        return True
    ranges = sorted((each.lowest_pred, each.highest_pred) for each in levels)
    return all(high <= next_low for (_, high), (next_low, _) in pairwise(ranges))


def _risk_of(level: Amounts) -> float:
    """Returns the mean prediction. A single one is taken as it is, so that equal ones tie."""
    if level.lowest_pred == level.highest_pred:
        return float(level.lowest_pred)
    return level.expected / level.weight


def _edges(engine: Engine, model: Model, wanted: int | None) -> list[object]:
    """Returns the highest prediction of each bin but the last. The bins are those of a lift."""
    highest = {"highest": maximum(model.column)}
    bins = engine.whole.sums(highest, QuantileBins(model, wanted or DEFAULT_BINS))
    values = sum(each.ties for each in bins)
    if wanted == 0 and values > MOST_CALIBRATION_BINS:
        raise GiniError(
            f"{flag('--bins', 0)} would give {quoted(model.name)} {values:,} bins, and the limit "
            f"is {MOST_CALIBRATION_BINS}.",
            "Give a number of bins.",
        )
    has_own_bins = wanted == 0 or (wanted is None and values <= MOST_VALUES_WITH_OWN_BINS)
    if has_own_bins and values > len(bins):
        bins = engine.whole.sums(highest, QuantileBins(model, 0))
    return [each["highest"] for each in bins[:-1]]


def _rows_are_trials(engine: Engine) -> bool:
    """Tells whether the response is 0 or 1, and each row counts once or as many equal rows."""
    totals = engine.whole.totals[0]
    if not {totals.lowest, totals.highest} <= {0, 1}:
        return False
    [sums] = engine.whole.sums(
        {
            "between": count_where(f"{OBS} > 0 AND {OBS} < 1"),
            "lightest": minimum(W),
            "heaviest": maximum(W),
        }
    )
    has_unit_weights = sums["lightest"] == sums["heaviest"] == totals.weight_scale
    return sums["between"] == 0 and (has_unit_weights or engine.loaded.options.counts)


def _count_clusters(engine: Engine, options: CalibrationOptions) -> int | None:
    if options.cluster is None:
        return None
    [sums] = engine.whole.sums({"clusters": CLUSTER_COUNT})
    if sums["clusters"] == 1:
        raise only_one_cluster(options.cluster)
    return int(sums["clusters"])


def _require_means(
    means: Sequence[Model], passed_over: dict[str, str], named_for_gates: Sequence[str]
) -> None:
    needed = [name for name in named_for_gates if name in passed_over]
    if means and not needed:
        return
    reasons = [f"{quoted(name)} {passed_over[name]}" for name in needed or passed_over]
    raise GiniError(
        f"Calibration needs predicted means, but {', and '.join(reasons)}.",
        "Give means on the scale of the response, such as each grade's probability of default.",
    )


def _require_claims(engine: Engine, reason: str) -> None:
    totals = engine.whole.totals[0]
    if not totals.is_positive:
        name = quoted(engine.loaded.options.obs)
        raise GiniError(
            f"The total of {name} is not positive, and {reason}.",
            f"Check {flag('--obs')} and the rows that you selected.",
        )
    if totals.rows == 1 and not engine.loaded.options.counts:
        raise GiniError("There is only one row, which shows no variation.", "Give more data.")
