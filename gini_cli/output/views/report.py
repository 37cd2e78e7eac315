"""The view of `gini report`: the answers first, then the evidence, then how to repeat it."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

from gini_cli.output.document import Block, Document, GateCheck, Records, Text, warning_line
from gini_cli.output.views import present
from gini_cli.output.views.common import View, headline, over_periods
from gini_cli.output.views.finding import finding_for_json
from gini_cli.output.views.report_answers import answers
from gini_cli.output.views.report_sections import CHART_NOTES, ReportSections
from gini_cli.output.views.score import ScoreView
from gini_cli.phrasing import for_command
from gini_cli.results.report import ReportResult

if TYPE_CHECKING:
    import polars as pl

# The JSON has each of these parts that the report has, as the part's own command writes it.
_PARTS = (
    *("curve", "plain_curve", "lift", "lift_by_grade", "double_lift"),
    *("calibration", "latest_calibration", "minimax", "trend"),
)


class ReportView(View[ReportResult]):
    def __init__(self, result: ReportResult) -> None:
        super().__init__(result)
        self.title = result.title or "Model validation"
        self.has_chosen_title = bool(result.title)

    def screen_blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result.score))
        yield from answers(self.result)

    def blocks(self) -> Iterator[Block]:
        yield from self.screen_blocks()
        yield from ReportSections(self.result).blocks()

    def warning_lines(self, wording: Callable[[str], str] = for_command) -> list[str]:
        notices = [notice for notice in self.notices if notice.code not in CHART_NOTES]
        return [wording(warning_line(notice)) for notice in notices]

    def records(self) -> "Records | pl.DataFrame":
        curve = self.result.plain_curve or self.result.curve
        if curve is not None:
            return curve.corners
        return ScoreView(self.result.score).records()

    def key_figures(self) -> list[str]:
        return ScoreView(self.result.score).key_figures()

    def json_keys(self) -> dict[str, Any]:
        result, score = self.result, self.result.score
        keys: dict[str, Any] = {
            "inputs": score.inputs,
            "command": result.command,
            "finding": finding_for_json(result.against_best, score.level or 0),
            "answers": [answer.text for answer in answers(result)],
            "score": ScoreView(score).json_keys(),
        }
        if result.title is not None:
            keys["title"] = result.title
        if score.scored_periods:
            keys["finding"] += f" These are the scores {over_periods(score)}."
            keys["scored_periods"] = score.scored_periods
        for name in _PARTS:
            part = getattr(result, name)
            if part is not None:
                keys[name] = present(part).json_keys()
        keys["left_out"] = result.left_out
        keys["files"] = [vars(file) for file in result.files]
        return self.with_common_keys(keys)

    def gate_checks(self) -> list[GateCheck]:
        return [check for part in self._parts_with_gates() for check in part.gate_checks()]

    def verdicts(self) -> list[str]:
        return [line for part in self._parts_with_gates() for line in part.verdicts()]

    def _parts_with_gates(self) -> list[Document]:
        parts = (self.result.score, self.result.calibration, self.result.trend)
        return [present(part) for part in parts if part is not None]
