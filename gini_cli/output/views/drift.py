"""The view of `gini drift`, and the words for a change that `gini trend` uses too."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from gini_cli.errors import counted
from gini_cli.output.document import Block, GateCheck, Grid, Heading, Records, Text
from gini_cli.output.views.common import (
    View,
    filters_in_words,
    keys_of,
    p_in_words,
    segment_column_names,
    segment_name,
)
from gini_cli.output.wording import ditto, level, p_value, percent, points
from gini_cli.results.monitoring import DriftResult, ModelDrift, ModelTrend

_FIRST_COLUMNS = ("name", "gini_old", "gini_new", "change", "se", "p_value", "passed")
_LAST_COLUMNS = ("tested", "change_tested")


class DriftView(View[DriftResult]):
    title = "Drift of Gini scores"

    def blocks(self) -> Iterator[Block]:
        result = self.result
        old, new = map(_with_filters, result.inputs, (result.filters_old, result.filters_new))
        if result.fixed_reference:
            old += " as a fixed target"
        yield Text(f"{new} against {old}, one-sided at {level(result.level)}")
        header, *rows = _table(result.models, "Holm p" if len(result.models) > 1 else "p")
        yield Grid(header, rows, text_columns=(0, len(header) - 1))
        if result.segments:
            models = [model for segment in result.segments for model in segment.models]
            names = []
            for segment in result.segments:
                name = segment_name(segment.by, segment.by_labels)
                names += [ditto(name) if place else name for place in range(len(segment.models))]
            by = ", ".join(result.segments[0].by)
            table = zip([by, *names], _table(models, "Holm p"), strict=True)
            header, *rows = [[name, *row] for name, row in table]
            yield Heading(f"By {by}, with Holm's correction for {counted(len(rows), 'test')}")
            yield Grid(header, rows, text_columns=(0, 1, len(header) - 1))
        yield Text("Changes are in points.", is_note=True)

    def records(self) -> Records:
        result = self.result
        if not result.segments:
            columns = (*_FIRST_COLUMNS, *_LAST_COLUMNS, "p_holm")
            return Records(columns, [[*keys_of(each, *columns).values()] for each in result.models])
        first = (*_FIRST_COLUMNS, "p_holm")
        by = segment_column_names(result.segments[0].by, taken=[*first, "scope", *_LAST_COLUMNS])
        scopes = [(["portfolio", *[None] * len(by)], result.models)]
        scopes += [(["segment", *each.by.values()], each.models) for each in result.segments]
        rows = []
        for scope, models in scopes:
            for model in models:
                last = keys_of(model, *_LAST_COLUMNS).values()
                rows.append([*keys_of(model, *first).values(), *scope, *last])
        return Records([*first, "scope", *by, *_LAST_COLUMNS], rows)

    def key_figures(self) -> list[str]:
        return [f"{model.name} {points(model.change, 2)} points" for model in self.result.models]

    def own_keys(self) -> dict[str, Any]:
        keys = dataclasses.asdict(self.result)
        for segment in keys["segments"]:
            if segment["by_labels"] is None:
                del segment["by_labels"]
        for key in ("filters_old", "filters_new", "segments"):
            if not keys[key]:
                del keys[key]
        return keys

    def gate_checks(self) -> list[GateCheck]:
        result = self.result
        checks = [self._check(model, "", len(result.models)) for model in result.models]
        tests = sum(len(segment.models) for segment in result.segments)
        for segment in result.segments:
            where = f" in {segment_name(segment.by, segment.by_labels)}"
            checks += [self._check(model, where, tests) for model in segment.models]
        return checks

    def verdicts(self) -> list[str]:
        """Of the segments, only those that failed get a line, or one line says that none did."""
        checks, models, segments = self.gate_checks(), self.result.models, self.result.segments
        of_segments = [check for check in checks[len(models) :] if not check.passed]
        if segments and not of_segments:
            finding = f"no score has dropped significantly in {counted(len(segments), 'segment')}"
            of_segments = [GateCheck("drift", "segments", True, finding)]
        return [check.line for check in checks[: len(models)] + of_segments]

    def _check(self, model: ModelDrift, where: str, tests: int) -> GateCheck:
        earlier = f"its earlier {percent(model.gini_old)}"
        change = change_in_words(model, earlier, self.result.level, tests, passed=model.passed)
        finding = f"{model.name} scores {percent(model.gini_new)}{where}, {change}"
        return GateCheck("drift", f"{model.name}{where}", model.passed, finding)


def _with_filters(path: str, filters: Sequence[str]) -> str:
    return f"{path} ({filters_in_words(filters)})" if filters else path


def _table(models: Sequence[ModelDrift], p_title: str) -> list[list[str]]:
    """Returns a header and rows. What was tested takes the standard error's place, to save room."""
    shows_tested = any(model.tested == "area" for model in models)
    test_title = "Tested" if shows_tested else "Std error"
    rows = [["Model", "Old", "New", "Change", test_title, p_title, "Verdict"]]
    for model in models:
        scores = [percent(model.gini_old), percent(model.gini_new), points(model.change)]
        test = tested_cell(model) if shows_tested else points(model.se, decimals=2, sign="")
        verdict = "no clear drop" if model.passed else "worsened"
        rows.append([model.name, *scores, test, p_value(_deciding_p_value(model)), verdict])
    return rows


def tested_cell(model: ModelDrift | ModelTrend) -> str:
    if model.tested == "area":
        return f"area {points(model.change_tested)}"
    return "Gini" if model.tested == "gini" else ""


def change_in_words(
    model: ModelDrift | ModelTrend, earlier: str, confidence: float, tests: int, *, passed: bool
) -> str:
    """Returns "8.6 points below `earlier`, which is a significant drop (p = 0.012)"."""
    words = f"{_distance(model.change)} {earlier}" if model.change else f"the same as {earlier}"
    if model.tested == "area":
        words += f", but {_distance(model.change_tested or 0)} it at equal granularity"
    test = p_in_words(_deciding_p_value(model), confidence)
    if tests > 1 and model.p_holm is not None:
        test = f"Holm {test}"
    return f"{words}, which is {'no' if passed else 'a'} significant drop ({test})"


def _deciding_p_value(model: ModelDrift | ModelTrend) -> float:
    return (model.p_value or 0) if model.p_holm is None else model.p_holm


def _distance(change: float) -> str:
    return f"{points(abs(change), sign='')} points {'below' if change < 0 else 'above'}"
