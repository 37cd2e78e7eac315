"""The view of `gini drift`."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from gini_cli.errors import counted
from gini_cli.output.document import Block, GateCheck, Grid, Heading, Records, Text
from gini_cli.output.views.change import (
    TESTED,
    change_in_words,
    deciding_p_value,
    drop_verdict,
    p_value_in_words,
    tested_cell,
)
from gini_cli.output.views.common import (
    View,
    filters_in_words,
    segment_column_names,
    segment_name,
)
from gini_cli.output.views.gate_words import gate_sentence
from gini_cli.output.wording import ditto, level, p_value, percent, points
from gini_cli.results.monitoring import DriftResult, ModelDrift

_FIRST_COLUMNS = ("name", "gini_old", "gini_new", "change", "se", "p_value", "passed")
_LAST_COLUMNS = ("tested", "change_tested")  # scripts count columns from the left
_KEYS_ONLY_IF_USED = ("filters_old", "filters_new", "segments")


class DriftView(View[DriftResult]):
    title = "Drift of Gini scores"

    def blocks(self) -> Iterator[Block]:
        yield Text(self._headline())
        models = self.result.models
        shows_tested = any(model.tested == "area" for model in models)
        rows = [_cells(model, shows_tested=shows_tested) for model in models]
        p_title = "Holm p" if len(models) > 1 else "p"
        header = [*_model_header(shows_tested=shows_tested), p_title, "Verdict"]
        yield Grid(header, rows, text_columns=(0, len(header) - 1))
        if self.result.segments:
            yield from self._segment_table()
        yield Text("Changes are in points.", is_note=True)

    def records(self) -> Records:
        result = self.result
        if not result.segments:
            columns = (*_FIRST_COLUMNS, *_LAST_COLUMNS, "p_holm")
            return Records(columns, [_values(model, columns) for model in result.models])
        header = [*_FIRST_COLUMNS, "p_holm", "scope"]
        by = segment_column_names(list(result.segments[0].by), taken=[*header, *_LAST_COLUMNS])

        def record(model: ModelDrift, *scope: object) -> list[object]:
            return [*_values(model, _FIRST_COLUMNS), *scope, *_values(model, _LAST_COLUMNS)]

        no_segment = [None] * len(by)
        rows = [record(model, model.p_holm, "portfolio", *no_segment) for model in result.models]
        for segment in result.segments:
            for model in segment.models:
                rows.append(record(model, model.p_holm, "segment", *segment.by.values()))
        return Records([*header, *by, *_LAST_COLUMNS], rows)

    def key_figures(self) -> list[str]:
        return [f"{model.name} {points(model.change, 2)} points" for model in self.result.models]

    def json_keys(self) -> dict[str, Any]:
        keys = dataclasses.asdict(self.result)
        for segment in keys["segments"]:
            if segment["by_labels"] is None:
                del segment["by_labels"]
        for key in _KEYS_ONLY_IF_USED:
            if not keys[key]:
                del keys[key]
        return self.with_common_keys(keys)

    def gate_checks(self) -> list[GateCheck]:
        return self._portfolio_checks() + self._segment_checks()

    def verdicts(self) -> list[str]:
        """Of the segments, only those that failed get a line, or one line says that none did."""
        lines = [check.line for check in self._portfolio_checks()]
        segments = self.result.segments
        failures = [check.line for check in self._segment_checks() if not check.passed]
        if segments and not failures:
            finding = f"no score has dropped significantly in {counted(len(segments), 'segment')}"
            lines.append(gate_sentence("drift", True, finding))
        return lines + failures

    def _headline(self) -> str:
        result = self.result
        old_path, new_path = result.inputs
        old = _with_filters(old_path, result.filters_old)
        new = _with_filters(new_path, result.filters_new)
        if result.fixed_reference:
            old += " as a fixed target"
        return f"{new} against {old}, one-sided at {level(result.level)}"

    def _segment_table(self) -> Iterator[Block]:
        shows_tested = False
        for segment in self.result.segments:
            shows_tested |= any(model.tested == "area" for model in segment.models)
        rows = []
        for segment in self.result.segments:
            name = segment_name(segment.by, segment.by_labels)
            for model in segment.models:
                rows.append([name, *_cells(model, shows_tested=shows_tested)])
                name = ditto(name)
        by = ", ".join(self.result.segments[0].by)
        header = [by, *_model_header(shows_tested=shows_tested), "Holm p", "Verdict"]
        yield Heading(f"By {by}, with Holm's correction for {counted(len(rows), 'test')}")
        yield Grid(header, rows, text_columns=(0, 1, len(header) - 1))

    def _portfolio_checks(self) -> list[GateCheck]:
        checks = []
        for model in self.result.models:
            test = p_value_in_words(model, self.result.level, tests=len(self.result.models))
            line = _gate_line(model, "", test)
            checks.append(GateCheck("drift", model.name, model.passed, line))
        return checks

    def _segment_checks(self) -> list[GateCheck]:
        checks = []
        tests = sum(len(segment.models) for segment in self.result.segments)
        for segment in self.result.segments:
            name = segment_name(segment.by, segment.by_labels)
            for model in segment.models:
                test = p_value_in_words(model, self.result.level, tests=tests)
                line = _gate_line(model, f" in {name}", test)
                checks.append(GateCheck("drift", f"{model.name} in {name}", model.passed, line))
        return checks


def _with_filters(path: str, filters: Sequence[str]) -> str:
    if not filters:
        return path
    return f"{path} ({filters_in_words(filters)})"


def _values(model: ModelDrift, keys: Sequence[str]) -> list[object]:
    return [getattr(model, key) for key in keys]


def _model_header(*, shows_tested: bool) -> list[str]:
    """What was tested takes the place of the standard error, so that the table stays narrow."""
    return ["Model", "Old", "New", "Change", TESTED if shows_tested else "Std error"]


def _cells(model: ModelDrift, *, shows_tested: bool) -> list[str]:
    return [
        model.name,
        percent(model.gini_old),
        percent(model.gini_new),
        points(model.change),
        tested_cell(model) if shows_tested else points(model.se, decimals=2, sign=""),
        p_value(deciding_p_value(model)),
        "no clear drop" if model.passed else "worsened",
    ]


def _gate_line(model: ModelDrift, where: str, test: str) -> str:
    change = change_in_words(model, f"its earlier {percent(model.gini_old)}")
    finding = (
        f"{model.name} scores {percent(model.gini_new)}{where}, {change}, "
        f"{drop_verdict(model.passed)} ({test})"
    )
    return gate_sentence("drift", model.passed, finding)
