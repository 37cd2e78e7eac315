"""The view of `gini trend`: each model by period, and whether it has held."""

import dataclasses
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

from gini_cli.errors import counted
from gini_cli.output.document import (
    Block,
    Chart,
    Figure,
    GateCheck,
    Grid,
    Heading,
    Line,
    Records,
    Text,
)
from gini_cli.output.views.common import (
    View,
    decimals_to_differ,
    figure_of,
    gates_json,
    headings,
    headline,
    keys_if_set,
    keys_of,
    p_in_words,
    period_label,
    score_in_short,
    summary_keys,
)
from gini_cli.output.views.drift import change_in_words, tested_cell
from gini_cli.output.views.shares import share_table
from gini_cli.output.wording import (
    amount,
    count,
    decimal,
    interval_name,
    p_value,
    percent,
    points,
    span,
    weight,
)
from gini_cli.results import Gate
from gini_cli.results.monitoring import ModelTrend, Period, TrendResult

_MOST_TICKS = 5
_PSI_DECIMALS = 3
_COLUMNS = (
    *("period", "rows", "total_weight", "mean_obs", "name", "gini", "se", "ci_low", "ci_high"),
    *("change", "p_value", "psi", "note", "psi_noise", "tested", "change_tested"),
    *("rows_without_outcome", "mean_pred", "actual_to_expected"),
    *("p_holm", "psi_bounded", "share_unscored", "cause"),
)
_MOST_PERIODS_NAMED = 5
_CAUSES = {
    "model": "the same predictions now separate risk less well",
    "predictions": (
        "the predictions have narrowed, through a changed mix or a lost input, and still separate "
        "risk as before"
    ),
    None: "the data does not tell why",
}


class TrendView(View[TrendResult]):
    title = "Gini score by period"

    def __init__(self, result: TrendResult) -> None:
        super().__init__(result)
        self._has_outcomes = any(period.mean_obs is not None for period in result.periods)
        self._names = [model.name for model in result.periods[0].models]
        self._headings = headings(result)
        self._events = "defaults" if self._headings.total == "Defaults" else "events"

    def blocks(self) -> Iterator[Block]:
        """The bins are shown where the PSI is the question. The causes stand next to the gates."""
        yield Text(headline(self.result))
        yield from self._by_period()
        shifted = self._failed_psi() if self._has_outcomes else self._names
        yield from self._shares(shifted, in_full=shifted)
        yield self.figure()
        yield from self._causes()

    def records(self) -> Records:
        rows = []
        for period in self.result.periods:
            for model in period.models:
                rows.append(
                    [getattr(model if hasattr(model, key) else period, key) for key in _COLUMNS]
                )
        return Records(_COLUMNS, rows)

    def key_figures(self) -> list[str]:
        latest = self.result.periods[-1]
        figures = [f"{len(self.result.periods):,} periods to {self._label(latest)}"]
        for model in latest.models:
            if model.gini is None:
                figures.append(f"{model.name} PSI {model.psi:.3f}")
            else:
                figures.append(score_in_short(model.name, model.gini))
        return figures

    def own_keys(self) -> dict[str, Any]:
        result = self.result
        keys = summary_keys(result) | keys_of(result, "period", "reference", "reference_periods")
        keys |= keys_of(result, "reference_extended", "current", "level")
        keys |= keys_if_set(result, "cluster", "rebased_by")
        keys["periods"] = [dataclasses.asdict(period) for period in result.periods]
        if result.pooled_reference is not None:
            keys["pooled_reference"] = dataclasses.asdict(result.pooled_reference)
        keys["psi_bins"] = [vars(each) for each in result.psi_bins]
        return keys | {"gates": gates_json(result.gates)}

    def tables(self) -> Iterator[Block]:
        """Yields all but the chart, for a report.

        Its page has the bins of the model that moved most, and of any that failed --max-psi.
        """
        yield from self._by_period()
        yield from self._causes()
        psis = {model.name: model.psi for model in self._current().models}
        moved_most = max(psis, key=psis.__getitem__)
        yield from self._shares(self._names, in_full=[moved_most, *self._failed_psi()])

    def _current(self) -> Period:
        periods = self.result.periods
        return next((each for each in periods if each.period == self.result.current), periods[-1])

    def _failed_psi(self) -> list[str]:
        gates = self.result.gates
        return [gate.model for gate in gates if gate.gate == "max-psi" and not gate.passed]

    def _shares(self, names: Sequence[str], in_full: Sequence[str]) -> Iterator[Block]:
        if self.result.current not in self.result.reference_periods:
            for name in names:
                yield from share_table(self.result, name, is_detail=name not in in_full)

    def _causes(self) -> Iterator[Text]:
        since = self._since_reference()
        judged = {self.result.current, *(gate.period for gate in self.result.gates)}
        periods = [each for each in self.result.periods if each in since or each.period in judged]
        for name in self._names:
            for when, why in self._drops(name, periods):
                yield Text(f"{name} dropped significantly in {when}: {why}.")

    def _since_reference(self) -> list[Period]:
        """A lower score before the reference is no drop."""
        reference = self.result.reference_periods
        return list(
            itertools.dropwhile(lambda each: each.period not in reference, self.result.periods)
        )

    def _drops(self, name: str, periods: Sequence[Period]) -> Iterator[tuple[str, str]]:
        """Yields the periods in which a model has dropped for one cause, and that cause."""
        by_cause: dict[str, list[str]] = {}
        for period in periods:
            model = _model_in(period, name)
            if model.has_dropped(self.result.level):
                by_cause.setdefault(_CAUSES[model.cause], []).append(self._label(period))
        for cause, labels in by_cause.items():
            if len(labels) > _MOST_PERIODS_NAMED:
                labels[_MOST_PERIODS_NAMED - 1 :] = [
                    f"{len(labels) - _MOST_PERIODS_NAMED + 1:,} later periods"
                ]
            *first, last = labels
            yield f"{', '.join(first)} and {last}" if first else last, cause

    def _by_period(self) -> Iterator[Block]:
        """Yields the tables of each model, and then why some periods have no score."""
        result, reference = self.result, self._reference_label()
        with_pooled = [each for each in (result.pooled_reference, *result.periods) if each]
        size = self._headings.weight if result.counts else "Rows"
        for name in self._names:
            models = [_model_in(period, name) for period in result.periods]
            unscored = ["Unscored"] if any(model.share_unscored for model in models) else []
            heading = f"{name} by {result.period}, against {reference}"
            if self._has_outcomes:
                tested = ["Tested"] if any(model.tested == "area" for model in models) else []
                columns = [size, "Gini", interval_name(result.level), "Change", *tested, "p", "PSI"]
                yield Heading(f"{heading}, with the change in points")
                yield self._table(name, with_pooled, columns + unscored)
            else:
                bounded = ["Bounded"] if any(map(_psi_would_mislead, models)) else []
                columns = [size, "PSI", *bounded, "Noise up to"]
                yield Heading(heading)
                yield self._table(name, result.periods, columns + unscored)
            if any(model.mean_pred is not None for model in models):
                columns = ["Observed", "Predicted", "Actual/expected"]
                heading = f"Level of {name} by {result.period}"
                if factor := (result.rebased_by or {}).get(name):
                    heading += f", rebased by {amount(factor)} to the total of all periods"
                yield Heading(heading)
                yield self._table(
                    name, with_pooled, columns if self._has_outcomes else ["Predicted"]
                )
        notes = [f"{self._label(each)} has {each.note}" for each in result.periods if each.note]
        if rows := sum(
            each.rows_without_outcome for each in result.periods if each.mean_obs is not None
        ):
            notes.append(f"{counted(rows, 'more row')} with no outcome went into the PSI")
        if notes and self._has_outcomes:
            yield Text(f"{'; '.join(notes)}.")

    def _table(self, name: str, periods: Sequence[Period], columns: Sequence[str]) -> Grid:
        rows = []
        for period in periods:
            model = _model_in(period, name)
            cells = {
                "Rows": count(period.rows),
                self._headings.weight: weight(period.total_weight),
                "Gini": percent(model.gini),
                interval_name(self.result.level): span(
                    percent(model.ci_low), percent(model.ci_high)
                ),
                "Change": points(model.change),
                "Tested": tested_cell(model),
                "p": p_value(model.p_value),
                "PSI": decimal(model.psi, _PSI_DECIMALS),
                "Bounded": decimal(model.psi_bounded, _PSI_DECIMALS),
                "Noise up to": decimal(model.psi_noise, _PSI_DECIMALS),
                "Unscored": percent(model.share_unscored),
                "Observed": amount(period.mean_obs),
                "Predicted": amount(model.mean_pred),
                "Actual/expected": decimal(model.actual_to_expected, 3),
            }
            is_pooled = period is self.result.pooled_reference
            if is_pooled or period.period in self.result.reference_periods:
                cells["Change"] = cells["p"] = cells["Bounded"] = cells["Noise up to"] = ""
            label = "pooled" if is_pooled else self._label(period)
            rows.append([label, *(cells[title] for title in columns)])
        return Grid(["Period", *columns], rows, text_columns=(0,))

    def figure(self) -> Figure:
        """Returns the scores over time, or the PSI if they would be one dot or none."""
        scored = [each for each in self.result.periods if each.models[0].gini is not None]
        of_scores = self._has_outcomes and len(scored) > 1
        labels = [self._label(period) for period in self.result.periods]
        # Each period has an equal part of the x axis, and stands in the middle of it.
        places = [(index + 0.5) / len(labels) for index in range(len(labels))]
        chart = Chart(
            title="Gini score by period" if of_scores else "PSI by period",
            x_label=self.result.period,
            y_label="Gini" if of_scores else "PSI",
            lines=[self._line(name, places, of_scores=of_scores) for name in self._names],
            y_in_percent=of_scores,
            has_markers=True,
            band_label=interval_name(self.result.level),
            x_ticks=list(zip(places, labels, strict=True))[:: math.ceil(len(labels) / _MOST_TICKS)],
            categories=labels,
            shows_zero=not of_scores,
        )
        return figure_of(self.result, chart)

    def _line(self, name: str, places: list[float], *, of_scores: bool) -> Line:
        models = [_model_in(period, name) for period in self.result.periods]
        if not of_scores:
            return Line(name, (places, [model.psi for model in models]), model=name)
        xs, ginis, lows, highs = [], [], [], []
        for place, model in zip(places, models, strict=True):
            if model.gini is not None and model.ci_low is not None and model.ci_high is not None:
                xs.append(place)
                ginis.append(model.gini)
                lows.append(model.ci_low)
                highs.append(model.ci_high)
        return Line(name, (xs, ginis), band=((xs, lows), (xs, highs)), model=name)

    def gate_checks(self) -> list[GateCheck]:
        checks = []
        for gate in self.result.gates:
            [period] = [each for each in self.result.periods if each.period == gate.period]
            if gate.gate == "fail-on-drop":
                finding = self._drop_finding(period, gate.model, passed=gate.passed)
            else:
                finding = self._psi_finding(period, gate)
            checks.append(GateCheck(gate.gate, gate.model, gate.passed, finding))
        return checks

    def how_it_held(self, name: str) -> str:
        """Says whether this model has dropped and why, and then whether it did so before."""
        result, current = self.result, self._current()
        so_far = result.periods[: result.periods.index(current) + 1]
        with_outcomes = [each for each in so_far if each.mean_obs is not None]
        if reason := self._why_untold(name, with_outcomes):
            answer, also = f"Whether {name} has held cannot be told, since {reason}.", ""
        else:
            judged = with_outcomes.pop()
            answer = self._answer(judged, name)
            also = " also" if _model_in(judged, name).has_dropped(result.level) else ""
        earlier = [each for each in self._since_reference() if each in with_outcomes]
        for when, why in self._drops(name, earlier):
            answer += f" It{also} dropped in {when}: {why}."
            also = " also"
        return answer

    def _why_untold(self, name: str, with_outcomes: Sequence[Period]) -> str | None:
        current, reference = self._current(), self.result.reference_periods
        if current.period in reference:
            return f"{self._label(current)} is itself the reference"
        if any(model.share_unscored == 1 for model in current.models):
            return f"{self._label(current)} lacks predictions"
        if not with_outcomes or with_outcomes[-1].period in reference:
            return f"{self._label(current)} has no outcomes yet"
        model = _model_in(with_outcomes[-1], name)
        if model.p_value is None or model.change_tested is None:
            either = f"{self._label(with_outcomes[-1])} or {self._reference_label()}"
            return f"{either} has too few {self._events} for a score and its error"
        return None

    def _answer(self, period: Period, name: str) -> str:
        """The gate's line gives the change, so this gives the two scores and the cause."""
        model = _model_in(period, name)
        before = percent((model.gini or 0) - (model.change or 0))
        test = p_in_words(model.p_value or 0, self.result.level)
        if model.p_holm is not None and _tests_in(period) > 1:
            test = f"Holm {p_in_words(model.p_holm, self.result.level)}"
        if model.tested == "area":
            test += " at equal granularity"
        scores = (
            f"from {before} in {self._reference_and_why()} to {percent(model.gini)} in "
            f"{self._when(period)}"
        )
        if model.has_dropped(self.result.level):
            return f"{name} has dropped ({test}) {scores}: {_CAUSES[model.cause]}."
        return f"{name} shows no clear drop ({test}): it went {scores}."

    def _when(self, period: Period) -> str:
        if period.period == self.result.current:
            return self._label(period)
        return f"{self._label(period)} (the latest period with outcomes)"

    def _drop_finding(self, period: Period, name: str, *, passed: bool) -> str:
        model, when, tests = _model_in(period, name), self._when(period), _tests_in(period)
        earlier = f"its score in {self._reference_and_why()}"
        change = change_in_words(model, earlier, self.result.level, tests, passed=passed)
        return f"{name} scores {percent(model.gini)} in {when}, {change}"

    def _psi_finding(self, period: Period, gate: Gate) -> str:
        side = "within" if gate.passed and gate.value <= gate.limit else "above"
        verdict = f"is {side} the maximum of {gate.limit:.12g}"
        if gate.passed and side == "above":
            verdict += " but within noise"
        if unscored := _model_in(period, gate.model).share_unscored:
            whole = self._headings.weight.lower()
            verb = "are" if whole == "obligors" else "is"
            verdict += f"; {percent(unscored)} of the {whole} there {verb} unscored"
        psi = decimal(gate.value, decimals_to_differ(gate.value, gate.limit, _PSI_DECIMALS))
        return (
            f"{gate.model} has a PSI of {psi} in {self._label(period)} against "
            f"{self._reference_and_why()}, which {verdict}"
        )

    def _label(self, period: Period) -> str:
        return period_label(self.result, period.period)

    def _reference_label(self) -> str:
        labels = [period_label(self.result, name) for name in self.result.reference_periods]
        if self.result.reference_extended and len(labels) > 2:  # an unbroken run
            return f"{labels[0]} to {labels[-1]} pooled"
        return f"{', '.join(labels)} pooled" if len(labels) > 1 else labels[0]

    def _reference_and_why(self) -> str:
        if not self.result.reference_extended:
            return self._reference_label()
        first = period_label(self.result, self.result.reference_periods[0])
        return f"{self._reference_label()} (since {first} alone has too few {self._events})"


def _model_in(period: Period, name: str) -> ModelTrend:
    return next(model for model in period.models if model.name == name)


def _tests_in(period: Period) -> int:
    """Returns the number of tests that Holm's correction covers."""
    return sum(each.p_holm is not None for each in period.models)


def _psi_would_mislead(model: ModelTrend) -> bool:
    """Tells whether it is above the noise, though the bounded figure that was tested is not."""
    return model.psi > (model.psi_noise or 0) >= (model.psi_bounded or math.inf)
