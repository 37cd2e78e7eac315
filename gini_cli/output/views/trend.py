"""The view of `gini trend`."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

from gini_cli.errors import counted
from gini_cli.output.chart import Chart, Line
from gini_cli.output.document import Block, Figure, GateCheck, Grid, Heading, Records, Text
from gini_cli.output.views import trend_verdicts
from gini_cli.output.views.change import TESTED, tested_cell
from gini_cli.output.views.common import (
    View,
    gate_keys,
    headline,
    period_label,
    score_in_short,
    summary_keys,
)
from gini_cli.output.wording import amount, count, decimal, level, p_value, percent, points, span
from gini_cli.results.monitoring import ModelTrend, Period, TrendResult

_MOST_TICKS = 5
_POOLED = "pooled"
# Scripts count columns from the left, so a new one goes at the end.
_COLUMNS = (
    *("period", "rows", "total_weight", "mean_obs", "name", "gini", "se", "ci_low", "ci_high"),
    *("change", "p_value", "psi", "note", "psi_noise", "tested", "change_tested"),
    *("rows_without_outcome", "mean_pred", "actual_to_expected"),
    *("p_holm", "psi_bounded", "share_unscored"),
)


class TrendView(View[TrendResult]):
    title = "Gini score by period"

    def blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result))
        yield from self.tables()
        yield self.figure()

    def tables(self) -> Iterator[Block]:
        """Yields the tables of each model, and then why some periods have no score."""
        result = self.result
        reference = trend_verdicts.reference_label(result)
        if self._has_outcomes:
            reference += ", with the change in points"
        for index, name in enumerate(self._model_names()):
            yield Heading(f"{name} by {result.period}, against {reference}")
            yield self._scores_table(index) if self._has_outcomes else self._psi_table(index)
            if any(period.models[index].mean_pred is not None for period in result.periods):
                yield Heading(f"Level of {name} by {result.period}")
                yield self._level_table(index)
        notes = self._notes()
        if notes and self._has_outcomes:
            yield Text(f"{'; '.join(notes)}.")

    def figure(self) -> Figure:
        """Returns the scores over time, or without outcomes the PSI."""
        periods = self.result.periods
        # Each period has an equal part of the x axis, and stands in the middle of it.
        places = []
        ticks = []
        for index, period in enumerate(periods):
            place = (index + 0.5) / len(periods)
            places.append(place)
            ticks.append((place, self._label(period)))
        line_of = self._score_line if self._has_outcomes else self._psi_line
        lines = [line_of(name, index, places) for index, name in enumerate(self._model_names())]
        tick_step = math.ceil(len(ticks) / _MOST_TICKS)
        chart = Chart(
            title="PSI by period",
            x_label=self.result.period,
            y_label="PSI",
            lines=lines,
            y_in_percent=False,
            has_markers=True,
            x_ticks=ticks[::tick_step],
            categories=[label for _, label in ticks],
        )
        if self._has_outcomes:
            chart = dataclasses.replace(
                chart,
                title="Gini score by period",
                y_label="Gini",
                y_in_percent=True,
                band_label=self._interval_name(),
                shows_zero=False,
            )
        return Figure(overview=chart, panels=[chart], caption=headline(self.result))

    def records(self) -> Records:
        rows = []
        for period in self.result.periods:
            for model in period.models:
                row = []
                for column in _COLUMNS:
                    # Not vars(): in an older pickle, newer fields are only the class's defaults.
                    owner = model if hasattr(model, column) else period
                    row.append(getattr(owner, column))
                rows.append(row)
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

    def json_keys(self) -> dict[str, Any]:
        result = self.result
        keys = summary_keys(result)
        keys["period"] = result.period
        keys["reference"] = result.reference
        keys["reference_periods"] = result.reference_periods
        keys["reference_extended"] = result.reference_extended
        keys["current"] = result.current
        keys["level"] = result.level
        if result.cluster:
            keys["cluster"] = result.cluster
        keys["periods"] = [dataclasses.asdict(period) for period in result.periods]
        if result.pooled_reference is not None:
            keys["pooled_reference"] = dataclasses.asdict(result.pooled_reference)
        keys["gates"] = [gate_keys(gate) for gate in result.gates]
        return self.with_common_keys(keys)

    @property
    def _has_outcomes(self) -> bool:
        return any(period.mean_obs is not None for period in self.result.periods)

    def _model_names(self) -> list[str]:
        """Returns the names in the order in which every period has its models."""
        return [model.name for model in self.result.periods[0].models]

    def _interval_name(self) -> str:
        return f"{level(self.result.level)} interval"

    def _label(self, period: Period) -> str:
        return period_label(self.result, period.period)

    def _is_reference(self, period: Period) -> bool:
        return period.period in (self.result.reference, *self.result.reference_periods)

    def _table_rows(self) -> list[Period]:
        """Returns the periods, with any pooled reference before them."""
        periods = list(self.result.periods)
        if self.result.pooled_reference is not None:
            periods.insert(0, self.result.pooled_reference)
        return periods

    def _row_label(self, period: Period) -> str:
        return _POOLED if period is self.result.pooled_reference else self._label(period)

    def _level_table(self, index: int) -> Grid:
        """Returns the rates of the model at this index. With no outcomes it has only its own."""
        header = ["Period", "Predicted"]
        if self._has_outcomes:
            header = ["Period", "Observed", "Predicted", "Actual/expected"]
        rows = []
        for period in self._table_rows():
            model = period.models[index]
            cells = {
                "Period": self._row_label(period),
                "Observed": amount(period.mean_obs),
                "Predicted": amount(model.mean_pred),
                "Actual/expected": decimal(model.actual_to_expected, 3),
            }
            rows.append([cells[title] for title in header])
        return Grid(header, rows, text_columns=(0,))

    def _scores_table(self, index: int) -> Grid:
        """Returns the table of the model at this index."""
        periods = self._table_rows()
        shows_tested = any(period.models[index].tested == "area" for period in periods)
        header = ["Period", "Rows", "Gini", self._interval_name(), "Change", "p", "PSI"]
        if shows_tested:
            header.insert(header.index("p"), TESTED)
        header += self._unscored_title(index)
        rows = []
        for period in periods:
            cells = self._cells(period, period.models[index])
            rows.append([cells[title] for title in header])
        return Grid(header, rows, text_columns=(0,))

    def _cells(self, period: Period, model: ModelTrend) -> dict[str, str]:
        """Returns a row of a table of scores, by the titles of the columns."""
        cells = {
            "Period": self._row_label(period),
            "Rows": count(period.rows),
            "Gini": percent(model.gini),
            self._interval_name(): span(percent(model.ci_low), percent(model.ci_high)),
            "Change": points(model.change),
            TESTED: tested_cell(model),
            "p": p_value(model.p_value),
            "PSI": decimal(model.psi, 3),
            "Bounded": decimal(model.psi_bounded, 3),
            "Noise up to": decimal(model.psi_noise, 3),
            "Unscored": percent(model.share_unscored),
        }
        if self._is_reference(period):
            cells["Change"] = cells["p"] = cells["Bounded"] = cells["Noise up to"] = ""
        return cells

    def _psi_table(self, index: int) -> Grid:
        header = ["Period", "Rows", "PSI", "Noise up to"]
        models = [period.models[index] for period in self.result.periods]
        # The noise is compared with the bounded figure, which shows where the PSI would mislead.
        if any(
            each.psi > (each.psi_noise or 0) >= (each.psi_bounded or math.inf) for each in models
        ):
            header.insert(-1, "Bounded")
        header += self._unscored_title(index)
        rows = []
        for period in self.result.periods:
            cells = self._cells(period, period.models[index])
            rows.append([cells[title] for title in header])
        return Grid(header, rows, text_columns=(0,))

    def _unscored_title(self, index: int) -> list[str]:
        has_some = any(period.models[index].share_unscored for period in self.result.periods)
        return ["Unscored"] if has_some else []

    def _notes(self) -> list[str]:
        notes = []
        rows_only_in_psi = 0
        for period in self.result.periods:
            if period.note:
                notes.append(f"{self._label(period)} has {period.note}")
            if period.mean_obs is not None:
                rows_only_in_psi += period.rows_without_outcome
        if rows_only_in_psi:
            notes.append(
                f"{counted(rows_only_in_psi, 'more row')} with no outcome went into the PSI"
            )
        return notes

    def _score_line(self, name: str, model_index: int, places: Sequence[float]) -> Line:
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
        return Line(name, (xs, ginis), band=((xs, lows), (xs, highs)), model=name)

    def _psi_line(self, name: str, model_index: int, places: Sequence[float]) -> Line:
        psis = [period.models[model_index].psi for period in self.result.periods]
        return Line(name, (list(places), psis), model=name)

    def gate_checks(self) -> list[GateCheck]:
        checks = []
        for gate in self.result.gates:
            line = trend_verdicts.gate_line(self.result, gate)
            checks.append(GateCheck(gate.gate, gate.model, gate.passed, line))
        return checks
