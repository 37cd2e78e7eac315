"""`gini calibration`: actual against expected on the whole, in each model's bins and by factors."""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from gini_cli.analysis.bias import Amounts, BiasTest
from gini_cli.analysis.doubts import level_doubts
from gini_cli.analysis.doubts.response import on_few_losses
from gini_cli.analysis.doubts.scores import on_few_clusters
from gini_cli.analysis.gates import gated_models, on_unscored
from gini_cli.analysis.means import PredictionRange, ranges_of, why_no_mean
from gini_cli.analysis.rounding import significant
from gini_cli.analysis.summary import cap_effect, require_several_clusters, rows_where, summarise
from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import (
    DEFAULT_BINS,
    MOST_CALIBRATION_BINS,
    MOST_VALUES_WITH_OWN_BINS,
    CalibrationOptions,
)
from gini_cli.phrasing import flag, switch
from gini_cli.results import Gate
from gini_cli.results.calibration import (
    CalibrationGroup,
    CalibrationResult,
    FactorCalibration,
    ModelCalibration,
)
from gini_cli.score.protocol import Engine, FactorSummary, unit_scale
from gini_cli.score.terms import (
    CLUSTER_COUNT,
    LINES,
    OBS,
    SCALED_OBS,
    EdgeBins,
    FactorBins,
    QuantileBins,
    Sums,
    Term,
    W,
    clusters_where,
    count_where,
    maximum,
    merged,
    minimum,
    number,
    prediction,
    square,
    squared_cluster_sums,
    sum_of,
    sum_of_squares,
    weighted_sum,
)

_AGENCY_GRADE = re.compile("(A{1,3}|B{1,3}|C{1,3}|D|Aaa|Aa|Baa|Ba|Caa|Ca)[-+123]?")
# A scaled prediction under this counts as 0, so that no product underflows in a database.
_SMALLEST_SCALED = 1e-100
# Beyond this, adding up the cells of crossed factors takes longer than another pass.
_MOST_CELLS = 20_000
# A fair model is never off by the first factor, so it may be in other units. Few claims can give
# such a ratio by chance, so its whole interval must also lie beyond the second.
_OTHER_UNITS_FACTOR = 5
_SURELY_FACTOR = 2
# A probability is the other class's if 1 − p has at most this share of its squared error.
_OTHER_CLASS_ERROR = 0.25
# Under --direction a bin can be clearly off without a verdict. Its p-value is then below this.
_CLEARLY_OFF = 0.001
# A sum of squares under this share of those that it was made from is only their rounding.
_ROUNDING_NOISE = 1e-12


class _KindOfRows(NamedTuple):
    """What decides between the ECB's two tests: Jeffreys' for 0 and 1, and otherwise the t-test."""

    are_binary: bool
    are_weighted: bool  # a count of equal rows is no weight
    are_clustered: bool

    @property
    def get_t_test(self) -> bool:
        return not (self.are_binary or self.are_weighted or self.are_clustered)

    def why_no_test(self, highest_prediction: float) -> str | None:
        if self.are_clustered:
            reason = "it needs independent rows, and these are in clusters"
        elif self.are_weighted:
            reason = "it counts rows, and these have weights"
        elif self.are_binary and highest_prediction > 1:
            reason = "it needs probabilities, and a prediction is above 1"
        else:
            return None
        test = "Jeffreys' test" if self.are_binary else "The t-test"
        return f"{test} is left out, since {reason}."


def calibration(
    engine: Engine,
    options: CalibrationOptions,
    not_means: Mapping[str, str] | None = None,
    *,
    is_asked_for: bool = True,
) -> CalibrationResult:
    """Compares actual with expected for each model whose predictions are means.

    `not_means` names models that are known to be none, each with the reason. A test that nobody
    asked for stops nothing, and leaves the doubts about the input to the caller.
    """
    ranges, passed_over = {}, {}
    for model, values in ranges_of(engine).items():
        if reason := (not_means or {}).get(model.name) or why_no_mean(model, values):
            passed_over[model.name] = reason
        else:
            ranges[model] = values
    gated = []
    if options.max_bias is not None:
        gated = gated_models(options.gate_model, [model.name for model in engine.loaded.models])
    _require_means(list(ranges), passed_over, gated if options.gate_model else [])
    clusters = None
    if options.cluster is not None:
        clusters = int(engine.whole.sums({"clusters": CLUSTER_COUNT})[0]["clusters"])
        require_several_clusters(options.cluster, clusters)
    rows = _kind_of_rows(engine, is_clustered=clusters is not None)

    engine.monitor.stage("Summing the predictions")
    sums = _AmountSums(engine, ranges, rows, is_rebased=options.rebase)
    by_factors = sums.by_factors()
    results, gates = [], []
    for model in ranges:
        engine.monitor.stage(f"Binning {model.name}")
        whole, bins = sums.by_own_bins(model, _edges(engine, model, options.bins))
        # The bins come last: where they repeat a factor, such as the grade, its names say more.
        tables = [*by_factors[model], bins]
        result, bias = _judged(engine, model, whole, tables, options, rows)
        results.append(result)
        if options.max_bias is not None and model.name in gated:
            is_off = any(group.verdict for group in result.groups)
            gates.append(Gate("max-bias", model.name, options.max_bias, bias, passed=not is_off))

    notices = [
        *_on_meaning(engine, results, gated, options.direction),
        *_on_cap(engine, results, gated),
        *_on_capped_prudence(engine, results, gated, options),
        *on_few_clusters(options.cluster, clusters),
        *on_few_losses(engine),
    ]
    if is_asked_for:
        notices = [
            *level_doubts(engine, has_intervals=True),
            *_on_passed_over(passed_over, gated),
            *on_unscored(engine, gates),
            *notices,
        ]
    else:
        notices = [replace(notice, effect=Effect.NOTE) for notice in notices]
    return CalibrationResult(
        **vars(summarise(engine, notices)),
        level=options.level,
        cluster=options.cluster,
        clusters=clusters,
        rebase=options.rebase,
        max_bias=options.max_bias,
        direction=options.direction,
        models=tuple(results),
        passed_over=passed_over,
        gates=tuple(gates),
    )


def _judged(
    engine: Engine,
    model: Model,
    whole: Amounts,
    tables: Sequence[Sequence[Amounts]],
    options: CalibrationOptions,
    rows: _KindOfRows,
) -> tuple[ModelCalibration, float]:
    """Tests one model's tables. Also returns the bias that is beyond noise in any of them."""
    if options.rebase:
        rebase = switch("--rebase")
        _require_claims(engine, f"{rebase} scales each model to it", f", or leave {rebase} out")
    scale = whole.actual / whole.expected if options.rebase else 1.0

    def rebased(amounts: Amounts) -> Amounts:
        return amounts._replace(
            expected=scale * amounts.expected,
            lowest_pred=scale * float(amounts.lowest_pred),
            highest_pred=scale * float(amounts.highest_pred),
        )

    whole = rebased(whole)
    ruled_out = rows.why_no_test(whole.highest_pred)
    is_binomial = rows.are_binary and ruled_out is None
    if not is_binomial:
        _require_claims(engine, "the noise is estimated from the claims")
    tolerance = options.max_bias or 0.0
    test = BiasTest(whole, is_binomial, options.rebase, options.level, tolerance, options.direction)
    overall, (*by_factor, bins), bias = test.run([list(map(rebased, table)) for table in tables])
    result = ModelCalibration(
        name=model.name,
        test="jeffreys" if is_binomial else "gamma",
        ruled_out=ruled_out,
        rebased_by=significant(scale) if options.rebase else None,
        whole=overall,
        bins=bins,
        factors=tuple(
            FactorCalibration(factor.name, factor.column, groups)
            for factor, groups in zip(engine.loaded.factors, by_factor, strict=True)
        ),
    )
    return result, bias


class _AmountSums:
    """Finds the actual and the expected amount in each group of rows, and the noise around them.

    The variance of a group's actual amount is V = Σ(w·y − R·w·p)², where R is its own ratio of
    actual to expected. R is not known until the rows are summed, so the square is multiplied out.
    With the prediction q rebased to the whole portfolio, and with d = y − q and ρ = Σw·y / Σw·q,

        V = ρ·Σ(w·d)² + (ρ − 1)·(ρ·Σ(w·q)² − Σ(w·y)²)

    Little cancels in that, because ρ is near 1.
    """

    def __init__(
        self,
        engine: Engine,
        ranges: dict[Model, PredictionRange],
        rows: _KindOfRows,
        *,
        is_rebased: bool,
    ) -> None:
        self._engine = engine
        self._ranges = ranges
        self._is_clustered = rows.are_clustered
        self._has_t_test = rows.get_t_test
        self._is_rebased = is_rebased
        self._totals = engine.whole.totals[0]
        #: What turns each model's prediction into q, on the scale of SCALED_OBS.
        self._scales = {model: unit_scale(values.largest) for model, values in ranges.items()}
        if self._totals.is_positive:
            terms = {model.column: weighted_sum(self._scaled(model)) for model in ranges}
            [expected] = engine.whole.sums(terms)
            for model in ranges:
                self._scales[model] *= self._totals.response / expected[model.column]

    def by_own_bins(self, model: Model, edges: Sequence[Any]) -> tuple[Amounts, list[Amounts]]:
        """Returns a model's amounts on the whole portfolio, and in the bins between these edges."""
        terms = self._terms([model])
        bins = self._engine.whole.sums(terms, EdgeBins(model, edges))
        if self._is_clustered:  # a cluster may have rows in several bins
            [whole] = self._engine.whole.sums(terms)
        else:
            whole = merged(bins, terms)
        table = [self._amounts(sums, model, str(key)) for key, sums in enumerate(bins, start=1)]
        return self._amounts(whole, model, "all"), table

    def by_factors(self) -> dict[Model, list[list[Amounts]]]:
        """Returns each model's table for each factor. One period's rows may lack some levels."""
        terms = self._terms(list(self._ranges))
        tables: dict[Model, list[list[Amounts]]] = {model: [] for model in self._ranges}
        for crossing in self._crossings():
            cells = self._engine.whole.sums(terms, crossing)
            for factor in crossing.level_counts:
                cells_by_level: dict[int, list[Sums]] = {}
                for cell in cells:
                    cells_by_level.setdefault(crossing.level_of(cell.bin, factor), []).append(cell)
                levels = {key: merged(cells_by_level[key], terms) for key in sorted(cells_by_level)}
                for model in tables:
                    tables[model].append(self._table(model, factor, levels))
        return tables

    def _table(self, model: Model, factor: int, levels: Mapping[int, Sums]) -> list[Amounts]:
        """The grades of a rating go in the order of their predictions."""
        summary = self._engine.loaded.factors[factor]
        labels = self._engine.loaded.value_labels.get(summary.name, {})
        table = []
        for level, sums in levels.items():
            key = summary.keys[level]
            table.append(self._amounts(sums, model, key)._replace(label=labels.get(key or "")))
        return sorted(table, key=_risk_of) if _are_grades(summary, table) else table

    def _crossings(self) -> list[FactorBins]:
        """Crosses factors of few levels, so that one pass over the rows serves them all."""
        most_cells = 0 if self._is_clustered else _MOST_CELLS
        crossings: list[dict[int, int]] = []
        for index, factor in enumerate(self._engine.loaded.factors):
            levels = len(factor.keys)
            if crossings and levels * math.prod(crossings[-1].values()) <= most_cells:
                crossings[-1][index] = levels
            else:
                crossings.append({index: levels})
        return list(map(FactorBins, crossings))

    def _terms(self, models: Sequence[Model]) -> dict[str, Term]:
        has_claim = f"{OBS} > 0"
        claims = rows_where(self._engine, has_claim)
        terms = {
            "claims": clusters_where(has_claim) if self._is_clustered else claims,
            "rows": count_where(f"{LINES} = 1"),
            "weight": sum_of(W),
            "actual": weighted_sum(SCALED_OBS),
            "squares of y": self._squares(SCALED_OBS),
        }
        for model in models:
            q = self._scaled(model)
            terms[f"expected {model.column}"] = weighted_sum(q)
            terms[f"squares of q {model.column}"] = self._squares(q)
            terms[f"squares of d {model.column}"] = self._squares(f"({SCALED_OBS} - {q})")
            terms[f"lowest {model.column}"] = minimum(model.column)
            terms[f"highest {model.column}"] = maximum(model.column)
        return terms

    def _scaled(self, model: Model) -> str:
        value, scale = prediction(model), self._scales[model]
        scaled = f"{value} * {number(scale)}"
        smallest = _SMALLEST_SCALED / scale
        if self._ranges[model].lowest >= smallest:
            return scaled
        return f"CASE WHEN ABS({value}) < {number(smallest)} THEN 0 ELSE {scaled} END"

    def _squares(self, formula: str) -> Term:
        """Asks for Σ(w·x)² over the independent units. Under --counts a line is w of those."""
        if self._is_clustered:
            return squared_cluster_sums(f"{W} * {formula}")
        if self._engine.loaded.options.counts:
            return weighted_sum(square(formula))
        return sum_of_squares(f"{W} * {formula}")

    def _amounts(self, sums: Sums, model: Model, key: str | None) -> Amounts:
        totals = self._totals
        actual, expected = sums["actual"], sums[f"expected {model.column}"]
        rho = actual / expected if expected > 0 else 0.0
        variance = _squared_errors(sums, model, rho)
        event_size = 0.0
        if actual > 0:
            event_size = max(0.0, variance) / actual / totals.obs_scale
            # Under --counts the squares have the weight's scale once, as the actual amount has.
            if self._is_clustered or not self._engine.loaded.options.counts:
                event_size /= totals.weight_scale
        return Amounts(
            key=key,
            rows=sums["rows"],
            weight=sums["weight"] / totals.weight_scale,
            actual=actual / totals.weight_scale / totals.obs_scale,
            expected=expected / totals.weight_scale / self._scales[model],
            claims=sums["claims"],
            squares=sums["squares of y"],
            event_size=event_size,
            t_statistic=self._t_statistic(sums, model) if self._has_t_test else None,
            lowest_pred=sums[f"lowest {model.column}"],
            highest_pred=sums[f"highest {model.column}"],
        )

    def _t_statistic(self, sums: Sums, model: Model) -> float | None:
        """Returns √N·mean(y − p)/sd(y − p), or None if all rows have the same error."""
        weight_scale = self._totals.weight_scale
        rows = sums["weight"] / weight_scale
        rho = 1.0 if self._is_rebased else self._totals.obs_scale / self._scales[model]
        mean = (sums["actual"] - rho * sums[f"expected {model.column}"]) / sums["weight"]
        unit = weight_scale if self._engine.loaded.options.counts else weight_scale**2
        squares = _squared_errors(sums, model, rho) / unit
        spread = squares - rows * mean * mean
        if rows < 2 or not spread > _ROUNDING_NOISE * (squares + sums["squares of y"] / unit):
            return None
        return float(mean / math.sqrt(spread / (rows - 1) / rows))


def _squared_errors(sums: Sums, model: Model, rho: float) -> float:
    """Returns Σ(w·y − ρ·w·q)², multiplied out as in `_AmountSums`."""
    of_d, of_q = sums[f"squares of d {model.column}"], sums[f"squares of q {model.column}"]
    return float(rho * of_d + (rho - 1) * (rho * of_q - sums["squares of y"]))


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


def _kind_of_rows(engine: Engine, *, is_clustered: bool) -> _KindOfRows:
    totals = engine.whole.totals[0]
    [sums] = engine.whole.sums(
        {
            "between": count_where(f"{OBS} > 0 AND {OBS} < 1"),
            "lightest": minimum(W),
            "heaviest": maximum(W),
        }
    )
    has_unit_weights = sums["lightest"] == sums["heaviest"] == totals.weight_scale
    return _KindOfRows(
        are_binary={totals.lowest, totals.highest} <= {0, 1} and sums["between"] == 0,
        are_weighted=not (has_unit_weights or engine.loaded.options.counts),
        are_clustered=is_clustered,
    )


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


def _require_claims(engine: Engine, reason: str, way_out: str = "") -> None:
    totals = engine.whole.totals[0]
    if not totals.is_positive:
        name = quoted(engine.loaded.options.obs)
        raise GiniError(
            f"The total of {name} is not positive, and {reason}.",
            f"Check {flag('--obs')} and the rows that you selected{way_out}.",
        )
    if totals.rows == 1 and not engine.loaded.options.counts:
        raise GiniError("There is only one row, which shows no variation.", "Give more data.")


def _on_passed_over(reasons: Mapping[str, str], gated: Collection[str]) -> Iterator[Notice]:
    for name, reason in reasons.items():
        text = (
            f"{quoted(name)} {reason}, so it has no level to judge and is passed over. Give "
            "predicted means in its place, such as each grade's probability of default"
        )
        if name in gated:
            remedy = f", or name the models to judge with {flag('--gate-model')}."
            yield Notice(Code.NOT_A_MEAN, text + remedy, Effect.STOP)
        else:
            yield Notice(Code.NOT_A_MEAN, f"{text}.")


def _on_meaning(
    engine: Engine,
    models: Sequence[ModelCalibration],
    gated: Collection[str],
    direction: str | None,
) -> Iterator[Notice]:
    """Warns of each model that seems to predict something else than the response."""
    totals = engine.whole.totals[0]
    is_a_share = totals.lowest >= 0 and totals.highest <= 1
    for model in models:
        if is_a_share and _is_other_class(model):
            yield Notice(
                Code.REVERSED,
                f"{quoted(model.name)} looks like the probability of the other class: it has a "
                f"mean of {model.whole.mean_pred:.3g} against {model.whole.mean_obs:.3g}, and 1 "
                "minus it fits far better. Give the probability of the event, or name the class "
                f"that it is for with {flag('--positive')}.",
                Effect.STOP if model.name in gated else None,
            )
        elif _is_in_other_units(model.whole):
            would_pass = model.name in gated and _is_hidden_by(direction, model.whole)
            ratio = float(f"{model.whole.ratio:.3g}")
            way_out = ""
            if would_pass and len(gated) > 1:
                way_out = f" To judge only the other models, name them with {flag('--gate-model')}."
            yield Notice(
                Code.UNITS,
                f"The actual total is {ratio:,g} times what {quoted(model.name)} "
                "expects, so they may be in different units, as a claim frequency and losses are, "
                "or a percentage and a share. Correct that. If it is proportional to the mean, as "
                f"points on a scorecard are not, {switch('--rebase')} judges its shape alone."
                + way_out,
                Effect.STOP if would_pass else None,
            )


def _is_hidden_by(direction: str | None, whole: CalibrationGroup) -> bool:
    """Tells whether other units lie on the side that a one-sided gate does not judge.

    A share, such as the PD of a book with few defaults, can be many times too high by design.
    """
    if (whole.ratio or 0) > 1:
        return direction == "too-high"
    return direction == "too-low" and (whole.pred_high or 0) > 1


def _is_other_class(model: ModelCalibration) -> bool:
    """Tells whether a probability is clearly off, falls as the risk rises, and fits as 1 − p."""
    whole = model.whole
    if model.rebased_by is not None or (whole.pred_high or 0) > 1:
        return False
    error = error_of_complement = covariance = 0.0
    for group in model.bins:
        weight, observed, predicted = group.weight or 0, group.mean_obs or 0, group.mean_pred or 0
        error += weight * (observed - predicted) ** 2
        error_of_complement += weight * (observed - (1 - predicted)) ** 2
        covariance += (
            weight * (observed - (whole.mean_obs or 0)) * (predicted - (whole.mean_pred or 0))
        )
    p_values = [group.p_value for group in model.bins if group.p_value is not None]
    is_off = any(group.verdict for group in model.groups) or min(p_values, default=1) < _CLEARLY_OFF
    return is_off and covariance <= 0 and error_of_complement < _OTHER_CLASS_ERROR * error


def _is_in_other_units(whole: CalibrationGroup) -> bool:
    # A total of 0 is the same in any unit.
    if not whole.ratio or whole.ci_low is None or whole.ci_high is None:
        return False
    is_far_above = whole.ratio > _OTHER_UNITS_FACTOR and whole.ci_low > _SURELY_FACTOR
    is_far_below = whole.ratio < 1 / _OTHER_UNITS_FACTOR and whole.ci_high < 1 / _SURELY_FACTOR
    return is_far_above or is_far_below


def _on_cap(
    engine: Engine, models: Sequence[ModelCalibration], gated: Collection[str]
) -> Iterator[Notice]:
    """Warns if a model is called too high against losses that --cap has lowered."""
    too_high = []
    for model in models:
        if model.rebased_by is None and any(group.verdict == "too high" for group in model.groups):
            too_high.append(model.name)
    if too_high and cap_effect(engine).rows:
        yield Notice(
            Code.CAPPED_LEVEL,
            f"{flag('--cap')} lowers the actual amounts and not the predictions, so "
            f"{listed(too_high)} may be too high only for that reason. For a model of uncapped "
            f"losses, give {switch('--rebase')} to judge its shape alone.",
            Effect.STOP if any(name in gated for name in too_high) else None,
        )


def _on_capped_prudence(
    engine: Engine,
    models: Sequence[ModelCalibration],
    gated: Collection[str],
    options: CalibrationOptions,
) -> Iterator[Notice]:
    """Warns if a model is clearly above the capped losses, and yet short of the uncapped ones."""
    if options.direction != "too-low" or options.rebase:
        return
    limit = (1 + (options.max_bias or 0)) * (1 - (cap_effect(engine).share or 0))
    names = [
        model.name
        for model in models
        if (model.whole.ci_high or 1) < 1
        and (model.whole.ratio or 0) > limit
        and not any(group.verdict for group in model.groups)
    ]
    if names:
        yield Notice(
            Code.CAPPED_LEVEL,
            f"{listed(names)} may look prudent only since {flag('--cap')} lowers the actual "
            "amounts: without it, they total more than is expected. For a model of uncapped "
            f"losses, leave {flag('--cap')} out, or give {switch('--rebase')} to judge its shape.",
            Effect.STOP if any(name in gated for name in names) else None,
        )
