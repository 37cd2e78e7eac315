"""The view of `gini trend`: each model by period, and whether it has held."""

import dataclasses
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
    headline,
    keys_if_set,
    keys_of,
    period_label,
    score_in_short,
    summary_keys,
)
from gini_cli.output.views.drift import change_in_words, tested_cell
from gini_cli.output.wording import (
    amount,
    count,
    decimal,
    interval_name,
    p_value,
    percent,
    points,
    span,
)
from gini_cli.results import Gate
from gini_cli.results.monitoring import ModelTrend, Period, TrendResult

_MOST_TICKS = 5
_PSI_DECIMALS = 3
_COLUMNS = (
    *("period", "rows", "total_weight", "mean_obs", "name", "gini", "se", "ci_low", "ci_high"),
    *("change", "p_value", "psi", "note", "psi_noise", "tested", "change_tested"),
    *("rows_without_outcome", "mean_pred", "actual_to_expected"),
    *("p_holm", "psi_bounded", "share_unscored"),
)


class TrendView(View[TrendResult]):
    title = "Gini score by period"

    def __init__(self, result: TrendResult) -> None:
        super().__init__(result)
        self._has_outcomes = any(period.mean_obs is not None for period in result.periods)
        self._names = [model.name for model in result.periods[0].models]

    def blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result))
        yield from self.tables()
        yield self.figure()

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
        keys |= keys_if_set(result, "cluster")
        keys["periods"] = [dataclasses.asdict(period) for period in result.periods]
        if result.pooled_reference is not None:
            keys["pooled_reference"] = dataclasses.asdict(result.pooled_reference)
        return keys | {"gates": gates_json(result.gates)}

    def tables(self) -> Iterator[Block]:
        """Yields the tables of each model, and then why some periods have no score."""
        result, reference = self.result, self._reference_label()
        with_pooled = [each for each in (result.pooled_reference, *result.periods) if each]
        for name in self._names:
            models = [_model_in(period, name) for period in result.periods]
            unscored = ["Unscored"] if any(model.share_unscored for model in models) else []
            heading = f"{name} by {result.period}, against {reference}"
            if self._has_outcomes:
                tested = ["Tested"] if any(model.tested == "area" for model in models) else []
                columns = [
                    "Rows",
                    "Gini",
                    interval_name(result.level),
                    "Change",
                    *tested,
                    "p",
                    "PSI",
                ]
                yield Heading(f"{heading}, with the change in points")
                yield self._table(name, with_pooled, columns + unscored)
            else:
                bounded = ["Bounded"] if any(map(_psi_would_mislead, models)) else []
                columns = ["Rows", "PSI", *bounded, "Noise up to"]
                yield Heading(heading)
                yield self._table(name, result.periods, columns + unscored)
            if any(model.mean_pred is not None for model in models):
                columns = ["Observed", "Predicted", "Actual/expected"]
                yield Heading(f"Level of {name} by {result.period}")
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
        """Returns the scores over time, or without outcomes the PSI."""
        labels = [self._label(period) for period in self.result.periods]
        # Each period has an equal part of the x axis, and stands in the middle of it.
        places = [(index + 0.5) / len(labels) for index in range(len(labels))]
        chart = Chart(
            title="Gini score by period" if self._has_outcomes else "PSI by period",
            x_label=self.result.period,
            y_label="Gini" if self._has_outcomes else "PSI",
            lines=[self._line(name, places) for name in self._names],
            y_in_percent=self._has_outcomes,
            has_markers=True,
            band_label=interval_name(self.result.level),
            x_ticks=list(zip(places, labels, strict=True))[:: math.ceil(len(labels) / _MOST_TICKS)],
            categories=labels,
            shows_zero=not self._has_outcomes,
        )
        return figure_of(self.result, chart)

    def _line(self, name: str, places: list[float]) -> Line:
        models = [_model_in(period, name) for period in self.result.periods]
        if not self._has_outcomes:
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
        """Says in one sentence what --fail-on-drop finds of this model, or why it cannot tell."""
        result = self.result
        [last] = [
            place for place, each in enumerate(result.periods) if each.period == result.current
        ]
        current = result.periods[last]
        with_outcomes = [each for each in result.periods[: last + 1] if each.mean_obs is not None]
        unknown = f"Whether {name} has held cannot be told, since"
        if current.period in result.reference_periods:
            return f"{unknown} {self._label(current)} is itself the reference."
        if any(model.share_unscored == 1 for model in current.models):
            return f"{unknown} {self._label(current)} lacks predictions."
        if not with_outcomes or with_outcomes[-1].period in result.reference_periods:
            return f"{unknown} {self._label(current)} has no outcomes yet."
        judged = with_outcomes[-1]
        model = _model_in(judged, name)
        if model.p_value is None or model.change_tested is None:
            either = f"{self._label(judged)} or {self._reference_label()}"
            return f"{unknown} {either} has too few events for a score and its error."
        return f"{self._drop_finding(judged, name, passed=not model.has_dropped(result.level))}."

    def _drop_finding(self, period: Period, name: str, *, passed: bool) -> str:
        model, when = _model_in(period, name), self._label(period)
        if period.period != self.result.current:
            when += " (the latest period with outcomes)"
        tests = sum(each.p_holm is not None for each in period.models)
        earlier = f"its score in {self._reference_and_why()}"
        change = change_in_words(model, earlier, self.result.level, tests, passed=passed)
        return f"{name} scores {percent(model.gini)} in {when}, {change}"

    def _psi_finding(self, period: Period, gate: Gate) -> str:
        side = "within" if gate.passed and gate.value <= gate.limit else "above"
        verdict = f"is {side} the maximum of {gate.limit:.12g}"
        if gate.passed and side == "above":
            verdict += " but within noise"
        if unscored := _model_in(period, gate.model).share_unscored:
            verdict += f"; {percent(unscored)} of the weight there is unscored"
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
        return f"{self._reference_label()} (since {first} alone has too few events)"


def _model_in(period: Period, name: str) -> ModelTrend:
    return next(model for model in period.models if model.name == name)


def _psi_would_mislead(model: ModelTrend) -> bool:
    """Tells whether it is above the noise, though the bounded figure that was tested is not."""
    return model.psi > (model.psi_noise or 0) >= (model.psi_bounded or math.inf)
