"""The view of `gini trend`."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from gini_cli.output.chart import Chart, Line
from gini_cli.output.document import Block, Figure, Grid, Heading, Records, Text
from gini_cli.output.views.common import View, headline, pass_or_fail, summary_keys
from gini_cli.output.wording import count, decimal, level, p_value, percent, span
from gini_cli.results import Gate
from gini_cli.results.monitoring import ModelTrend, Period, TrendResult

_MOST_TICKS = 5


class TrendView(View[TrendResult]):
    title = "Gini score by period"

    def blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result))
        yield from self.tables()
        yield self.figure()

    def tables(self) -> Iterator[Block]:
        """Yields a table for each model, and then why some periods have no score."""
        result = self.result
        header = ["Period", "Rows", "Gini", self._interval_name(), "Change", "p", "PSI"]
        for index, name in enumerate(self._model_names()):
            rows = [self._row(period, period.models[index]) for period in result.periods]
            yield Heading(f"{name} by {result.period}, against {result.reference}")
            yield Grid(header, rows, text_columns=(0,))
        notes = [f"{period.period} has {period.note}" for period in result.periods if period.note]
        if notes:
            yield Text("; ".join(notes) + ".")

    def figure(self) -> Figure:
        periods = self.result.periods
        # Each period has an equal part of the x axis, and stands in the middle of it.
        places = []
        ticks = []
        for index, period in enumerate(periods):
            place = (index + 0.5) / len(periods)
            places.append(place)
            ticks.append((place, period.period))
        lines = []
        for index, name in enumerate(self._model_names()):
            lines.append(self._line(name, index, places))
        tick_step = math.ceil(len(ticks) / _MOST_TICKS)
        chart = Chart(
            title="Gini score by period",
            x_label=self.result.period,
            y_label="Gini",
            lines=lines,
            y_in_percent=True,
            has_markers=True,
            band_label=self._interval_name(),
            x_ticks=ticks[::tick_step],
        )
        return Figure(overview=chart, panels=[chart], caption=headline(self.result))

    def records(self) -> Records:
        records = []
        for period in self.result.periods:
            period_keys = dict(vars(period))
            del period_keys["models"]
            note = period_keys.pop("note")
            for model in period.models:
                records.append({**period_keys, **vars(model), "note": note})
        return Records(list(records[0]), [list(record.values()) for record in records])

    def key_figures(self) -> list[str]:
        latest = self.result.periods[-1]
        figures = [f"{len(self.result.periods):,} periods to {latest.period}"]
        for model in latest.models:
            if model.gini is not None:
                figures.append(f"{model.name} {model.gini:.4f}")
        return figures

    def json_keys(self) -> dict[str, Any]:
        result = self.result
        keys = summary_keys(result)
        keys["period"] = result.period
        keys["reference"] = result.reference
        keys["level"] = result.level
        if result.cluster:
            keys["cluster"] = result.cluster
        keys["periods"] = [dataclasses.asdict(period) for period in result.periods]
        keys["gates"] = [vars(gate) for gate in result.gates]
        return self.with_common_keys(keys)

    def verdicts(self) -> list[str]:
        return [self._gate_line(gate) for gate in self.result.gates]

    def _model_names(self) -> list[str]:
        """Returns the names in the order in which every period has its models."""
        return [model.name for model in self.result.periods[0].models]

    def _interval_name(self) -> str:
        return f"{level(self.result.level)} interval"

    def _row(self, period: Period, model: ModelTrend) -> list[str]:
        if period.period == self.result.reference:
            comparison = ["", ""]
        else:
            comparison = [percent(model.change, sign="+"), p_value(model.p_value)]
        return [
            period.period,
            count(period.rows),
            percent(model.gini),
            span(percent(model.ci_low), percent(model.ci_high)),
            *comparison,
            decimal(model.psi, 3),
        ]

    def _line(self, name: str, model_index: int, places: list[float]) -> Line:
        """Returns one model's scores with their intervals, in the periods that have a score."""
        xs, ginis, lows, highs = [], [], [], []
        for place, period in zip(places, self.result.periods, strict=True):
            model = period.models[model_index]
            if model.gini is None or model.ci_low is None or model.ci_high is None:
                continue
            xs.append(place)
            ginis.append(model.gini)
            lows.append(model.ci_low)
            highs.append(model.ci_high)
        return Line(name, (xs, ginis), band=((xs, lows), (xs, highs)))

    def _gate_line(self, gate: Gate) -> str:
        latest = self.result.periods[-1]
        if gate.gate == "fail-on-drop":
            model = latest.models[self._model_names().index(gate.model)]
            finding = f"changed by {model.change:+.4f} (one-sided p {p_value(gate.value)})"
        else:
            finding = f"has a PSI of {gate.value:.6g} (maximum {gate.limit:.12g})"
        return (
            f"{pass_or_fail(gate.passed)} {gate.gate}: {gate.model} {finding} from "
            f"{self.result.reference} to {latest.period}"
        )
