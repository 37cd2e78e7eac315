"""The view of `gini drift`."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from gini_cli.errors import counted
from gini_cli.output.document import Block, Grid, Heading, Records, Text
from gini_cli.output.views.change import TESTED, change_in_words, tested_cell
from gini_cli.output.views.common import (
    View,
    filters_in_words,
    pass_or_fail,
    segment_column_names,
    segment_name,
)
from gini_cli.output.wording import ditto, level, p_value, percent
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
        rows = [_cells(model, model.p_value, shows_tested=shows_tested) for model in models]
        header = [*_model_header(shows_tested=shows_tested), "p", "Verdict"]
        yield Grid(header, rows, text_columns=(0, len(header) - 1))
        if self.result.segments:
            yield from self._segment_table()

    def records(self) -> Records:
        result = self.result
        if not result.segments:
            columns = (*_FIRST_COLUMNS, *_LAST_COLUMNS)
            return Records(columns, [_values(model, columns) for model in result.models])
        header = [*_FIRST_COLUMNS, "p_holm", "scope"]
        by = segment_column_names(list(result.segments[0].by), taken=[*header, *_LAST_COLUMNS])

        def record(model: ModelDrift, *scope: object) -> list[object]:
            return [*_values(model, _FIRST_COLUMNS), *scope, *_values(model, _LAST_COLUMNS)]

        no_segment = [None] * len(by)
        rows = [record(model, None, "portfolio", *no_segment) for model in result.models]
        for segment in result.segments:
            for model in segment.models:
                rows.append(record(model, model.p_holm, "segment", *segment.by.values()))
        return Records([*header, *by, *_LAST_COLUMNS], rows)

    def key_figures(self) -> list[str]:
        return [f"{model.name} {model.change:+.4f}" for model in self.result.models]

    def json_keys(self) -> dict[str, Any]:
        keys = dataclasses.asdict(self.result)
        for segment in keys["segments"]:
            if segment["by_labels"] is None:
                del segment["by_labels"]
        for key in _KEYS_ONLY_IF_USED:
            if not keys[key]:
                del keys[key]
        return self.with_common_keys(keys)

    def verdicts(self) -> list[str]:
        lines = []
        for model in self.result.models:
            lines.append(f"{_verdict(model)} (one-sided p {p_value(model.p_value)})")
        if self.result.segments:
            lines += self._segment_verdicts()
        return lines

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
                rows.append([name, *_cells(model, model.p_holm, shows_tested=shows_tested)])
                name = ditto(name)
        by = ", ".join(self.result.segments[0].by)
        header = [by, *_model_header(shows_tested=shows_tested), "Holm p", "Verdict"]
        yield Heading(f"By {by}, with Holm's correction for {counted(len(rows), 'test')}")
        yield Grid(header, rows, text_columns=(0, 1, len(header) - 1))

    def _segment_verdicts(self) -> list[str]:
        """Returns a line for each failure in a segment, or one line to say that there is none."""
        segments = self.result.segments
        failures = []
        for segment in segments:
            name = segment_name(segment.by, segment.by_labels)
            for model in segment.models:
                if not model.passed:
                    failures.append(f"{_verdict(model)} in {name} (Holm p {p_value(model.p_holm)})")
        if failures:
            return failures
        return [f"PASS drift: no clear drop in {counted(len(segments), 'segment')}"]


def _with_filters(path: str, filters: Sequence[str]) -> str:
    if not filters:
        return path
    return f"{path} ({filters_in_words(filters)})"


def _values(model: ModelDrift, keys: Sequence[str]) -> list[object]:
    return [getattr(model, key) for key in keys]


def _model_header(*, shows_tested: bool) -> list[str]:
    """What was tested takes the place of the standard error, so that the table stays narrow."""
    return ["Model", "Old", "New", "Change", TESTED if shows_tested else "Std error"]


def _cells(model: ModelDrift, deciding_p_value: float, *, shows_tested: bool) -> list[str]:
    return [
        model.name,
        percent(model.gini_old),
        percent(model.gini_new),
        percent(model.change, sign="+"),
        tested_cell(model) if shows_tested else percent(model.se, decimals=2),
        p_value(deciding_p_value),
        "no clear drop" if model.passed else "worsened",
    ]


def _verdict(model: ModelDrift) -> str:
    return f"{pass_or_fail(model.passed)} drift: {model.name} {change_in_words(model)}"
