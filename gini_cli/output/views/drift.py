"""The view of `gini drift`."""

from collections.abc import Iterator
from typing import Any

from gini_cli.output.document import Block, Grid, Records, Text
from gini_cli.output.views.common import View, records_of
from gini_cli.output.wording import level, p_value, percent
from gini_cli.results import DriftResult


class DriftView(View[DriftResult]):
    def blocks(self) -> Iterator[Block]:
        result = self.result
        old, new = result.inputs
        reference = " as a fixed target" if result.fixed_reference else ""
        yield Text(f"{new} against {old}{reference}, one-sided at {level(result.level)}")
        rows = [
            [
                model.name,
                percent(model.gini_old),
                percent(model.gini_new),
                percent(model.change, sign="+"),
                percent(model.se, 2),
                p_value(model.p_value),
                "no clear drop" if model.passed else "worsened",
            ]
            for model in result.models
        ]
        yield Grid(["Model", "Old", "New", "Change", "Std error", "p", "Verdict"], rows, (0, 6))

    def records(self) -> Records:
        return records_of(self.result.models)

    def tree(self) -> dict[str, Any]:
        return self.framed(vars(self.result) | {"models": list(map(vars, self.result.models))})

    def verdicts(self) -> list[str]:
        return [
            f"{'PASS' if model.passed else 'FAIL'} drift: {model.name} changed by "
            f"{model.change:+.4f} (one-sided p {p_value(model.p_value)})"
            for model in self.result.models
        ]
