"""The view of `gini trend`."""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any

from gini_cli.output.chart import Chart, Line
from gini_cli.output.document import Block, Figure, Grid, Heading, Records, Text
from gini_cli.output.views.common import View, headline, summary_keys
from gini_cli.output.wording import count, decimal, level, p_value, percent, span
from gini_cli.results import Gate
from gini_cli.results.monitoring import TrendResult

_MOST_TICKS = 5


class TrendView(View[TrendResult]):
    title = "Gini score by period"

    def blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result))
        yield from self.tables()
        yield self.figure()

    def tables(self) -> Iterator[Block]:
        result = self.result
        header = ["Period", "Rows", "Gini", f"{level(result.level)} interval", "Change", "p", "PSI"]
        for index, first in enumerate(result.periods[0].models):
            rows = [
                [
                    each.period,
                    count(each.rows),
                    percent(model.gini),
                    span(percent(model.ci_low), percent(model.ci_high)),
                    "" if each.period == result.reference else percent(model.change, sign="+"),
                    "" if each.period == result.reference else p_value(model.p_value),
                    decimal(model.psi, 3),
                ]
                for each in result.periods
                for model in [each.models[index]]
            ]
            yield Heading(f"{first.name} by {result.period}, against {result.reference}")
            yield Grid(header, rows, (0,))
        if notes := [f"{each.period} has {each.note}" for each in result.periods if each.note]:
            yield Text("; ".join(notes) + ".")

    def figure(self) -> Figure:
        periods = self.result.periods
        places = [(index + 0.5) / len(periods) for index in range(len(periods))]
        lines = []
        for index, first in enumerate(periods[0].models):
            known = [
                (x, p.models[index]) for x, p in zip(places, periods, strict=True) if not p.note
            ]
            xs = [x for x, _ in known]
            gini, low, high = (
                [getattr(m, key) for _, m in known] for key in ("gini", "ci_low", "ci_high")
            )
            lines.append(Line(first.name, (xs, gini), band=((xs, low), (xs, high))))
        ticks = [(x, each.period) for x, each in zip(places, periods, strict=True)]
        chart = Chart(
            title="Gini score by period",
            x_label=self.result.period,
            y_label="Gini",
            lines=lines,
            y_in_percent=True,
            has_markers=True,
            band_label=f"{level(self.result.level)} interval",
            x_ticks=ticks[:: math.ceil(len(ticks) / _MOST_TICKS)],
        )
        return Figure(chart, [chart], headline(self.result))

    def records(self) -> Records:
        rows = [
            {k: v for k, v in vars(each).items() if k not in ("models", "note")}
            | vars(model)
            | {"note": each.note}
            for each in self.result.periods
            for model in each.models
        ]
        return Records(list(rows[0]), (list(row.values()) for row in rows))

    def gist(self) -> list[str]:
        latest = self.result.periods[-1]
        scores = (f"{m.name} {m.gini:.4f}" for m in latest.models if m.gini is not None)
        return [f"{len(self.result.periods):,} periods to {latest.period}", *scores]

    def tree(self) -> dict[str, Any]:
        keys = dataclasses.asdict(self.result)
        own = [
            "period",
            "reference",
            "level",
            *["cluster"] * bool(self.result.cluster),
            "periods",
            "gates",
        ]
        return self.framed(summary_keys(self.result) | {key: keys[key] for key in own})

    def verdicts(self) -> list[str]:
        return list(map(self._gate_line, self.result.gates))

    def _gate_line(self, gate: Gate) -> str:
        latest = self.result.periods[-1]
        model = next(each for each in latest.models if each.name == gate.model)
        finding = f"has a PSI of {gate.value:.6g} (maximum {gate.limit:.12g})"
        if gate.gate == "fail-on-drop":
            finding = f"changed by {model.change:+.4f} (one-sided p {p_value(gate.value)})"
        return (
            f"{'PASS' if gate.passed else 'FAIL'} {gate.gate}: {gate.model} {finding} from "
            f"{self.result.reference} to {latest.period}"
        )
