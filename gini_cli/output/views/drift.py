"""The view of `gini drift`."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from gini_cli.errors import counted
from gini_cli.output.document import Block, Grid, Heading, Records, Text
from gini_cli.output.views.common import View, conditions, key_columns, records_of, segment_name
from gini_cli.output.wording import ditto, level, p_value, percent
from gini_cli.results.monitoring import DriftResult, ModelDrift


class DriftView(View[DriftResult]):
    title = "Drift of Gini scores"

    def blocks(self) -> Iterator[Block]:
        result = self.result
        old, new = (
            f"{path} ({conditions(where)})" if where else path
            for path, where in zip(
                result.inputs, (result.filters_old, result.filters_new), strict=True
            )
        )
        reference = " as a fixed target" if result.fixed_reference else ""
        yield Text(f"{new} against {old}{reference}, one-sided at {level(result.level)}")
        header = ["Model", "Old", "New", "Change", "Std error"]
        rows = [_cells(model, model.p_value) for model in result.models]
        yield Grid([*header, "p", "Verdict"], rows, (0, 6))
        if result.segments:
            keys = ", ".join(result.segments[0].by)
            rows = [
                [(ditto if index else str)(segment_name(segment.by)), *_cells(model, model.p_holm)]
                for segment in result.segments
                for index, model in enumerate(segment.models)
            ]
            yield Heading(f"By {keys}, with Holm's correction for {counted(len(rows), 'test')}")
            yield Grid([keys, *header, "Holm p", "Verdict"], rows, (0, 1, 7))

    def records(self) -> Records:
        result = self.result
        header, whole = records_of(result.models)
        if not result.segments:
            return Records(header, whole)
        header, by = [*header, "p_holm", "scope"], list(result.segments[0].by)
        rows: list[Sequence[object]] = [
            [*row, None, "portfolio", *[None] * len(by)] for row in whole
        ]
        for segment in result.segments:
            rows += ([*vars(m).values(), "segment", *segment.by.values()] for m in segment.models)
        return Records([*header, *key_columns(by, header)], rows)

    def gist(self) -> list[str]:
        return [f"{model.name} {model.change:+.4f}" for model in self.result.models]

    def tree(self) -> dict[str, Any]:
        keys = dataclasses.asdict(self.result)
        only_if_any = ("filters_old", "filters_new", "segments")
        return self.framed({k: v for k, v in keys.items() if v or k not in only_if_any})

    def verdicts(self) -> list[str]:
        lines = [_verdict(model, "", "one-sided p", model.p_value) for model in self.result.models]
        segments = self.result.segments
        failures = [
            _verdict(model, f" in {segment_name(segment.by)}", "Holm p", model.p_holm)
            for segment in segments
            for model in segment.models
            if not model.passed
        ]
        if segments and not failures:
            lines.append(f"PASS drift: no clear drop in {counted(len(segments), 'segment')}")
        return lines + failures


def _cells(model: ModelDrift, p: float) -> list[str]:
    return [
        model.name,
        percent(model.gini_old),
        percent(model.gini_new),
        percent(model.change, sign="+"),
        percent(model.se, 2),
        p_value(p),
        "no clear drop" if model.passed else "worsened",
    ]


def _verdict(model: ModelDrift, place: str, test: str, p: float) -> str:
    return (
        f"{'PASS' if model.passed else 'FAIL'} drift: {model.name} changed by "
        f"{model.change:+.4f}{place} ({test} {p_value(p)})"
    )
