"""The view of `gini report`: the finding first, then the evidence, then how to repeat it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from gini_cli.output.document import (
    Block,
    Finding,
    GateCheck,
    Grid,
    IntervalPlot,
    Records,
    ScoreInterval,
    Section,
    Text,
)
from gini_cli.output.views.common import View, best_first, cap_in_words, headline, over_periods
from gini_cli.output.views.curve import CurveView
from gini_cli.output.views.finding import finding
from gini_cli.output.views.lift import LiftView
from gini_cli.output.views.score import ScoreView
from gini_cli.output.views.score_tables import deviance_blocks, ranking_blocks, segment_blocks
from gini_cli.output.views.trend import TrendView
from gini_cli.output.wording import count
from gini_cli.phrasing import flag, for_command
from gini_cli.results.report import ReportResult
from gini_cli.version import __version__

if TYPE_CHECKING:
    import polars as pl

# A section's blocks, or the reason why it is left out.
_Content = list[Block] | str

_METHOD = "Alexej Brauer and Mario V. Wüthrich, Gini Score under Ties and Case Weights"
_MOST_SEGMENTS = 250
# The table of segments has a row for each model, so with many models it shows fewer segments.
_MOST_SEGMENT_ROWS = 2000
_GUIDES = {
    "Scores": "100% is a perfect ranking and 0% a random one. Compare models by their paired "
    "difference, not by whether their own intervals overlap.",
    "Curves": "Each curve shows how much of the response lies in the part that the model thinks "
    "riskiest. Higher is better, and hindsight gives the Lorenz curve.",
    "Lift": "A steep observed line shows good ranking, and a predicted line close to it shows good "
    "calibration.",
    "Double lift": "The two best models disagree most in the outer bins. The one whose line stays "
    "nearer to the observed one is right there.",
    "Loss": "The deviance is a loss, which both a poor ranking and a wrong level raise. Actual "
    "over expected should be near 1, but errors in parts of the portfolio can cancel out in it.",
    "Segments": "Each segment is scored by itself. Among many segments, some will stand out by "
    "chance alone.",
    "Trend": "A small p says that the score has dropped beyond noise. By custom, a PSI under 0.1 "
    "is a stable portfolio and one over 0.25 a shift.",
}


class ReportView(View[ReportResult]):
    title = "Model validation: ranking of risk"

    def screen_blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result.score))
        yield Finding(self._finding())

    def blocks(self) -> Iterator[Block]:
        yield from self.screen_blocks()
        sections = {
            "Scores": self._scores(),
            "Curves": self._curves(),
            "Lift": self._lift(),
            "Double lift": self._double_lift(),
            "Loss": self._loss(),
            "Segments": self._segments(),
            "Trend": self._trend(),
        }
        left_out = []
        for title, content in sections.items():
            if isinstance(content, str):
                # A report reads the same whether the command or Python wrote it.
                left_out.append([title, for_command(content)])
            else:
                yield Section(title)
                yield from content
                yield Text(_GUIDES[title], is_note=True)
        if left_out:
            yield Section("Left out")
            yield Grid(["Section", "Reason"], left_out, text_columns=(0, 1))
        yield Section("How to repeat this")
        yield Grid(["What", "Used"], self._provenance(), text_columns=(0, 1))

    def records(self) -> "Records | pl.DataFrame":
        if self.result.curve is not None:
            return self.result.curve.corners
        return ScoreView(self.result.score).records()

    def key_figures(self) -> list[str]:
        return ScoreView(self.result.score).key_figures()

    def json_keys(self) -> dict[str, Any]:
        result = self.result
        keys: dict[str, Any] = {
            "inputs": result.score.inputs,
            "command": result.command,
            "finding": self._finding(),
            "score": ScoreView(result.score).json_keys(),
        }
        if result.score.scored_periods:
            keys["scored_periods"] = result.score.scored_periods
        if result.curve is not None:
            keys["curve"] = CurveView(result.curve).json_keys()
        keys["lift"] = LiftView(result.lift).json_keys()
        if result.double_lift is not None:
            keys["double_lift"] = LiftView(result.double_lift).json_keys()
        if result.trend is not None:
            keys["trend"] = TrendView(result.trend).json_keys()
        keys["left_out"] = result.left_out
        return self.with_common_keys(keys)

    def gate_checks(self) -> list[GateCheck]:
        checks = ScoreView(self.result.score).gate_checks()
        if self.result.trend is not None:
            checks += TrendView(self.result.trend).gate_checks()
        return checks

    def verdicts(self) -> list[str]:
        lines = ScoreView(self.result.score).verdicts()
        if self.result.trend is not None:
            lines += TrendView(self.result.trend).verdicts()
        return lines

    def _finding(self) -> str:
        score = self.result.score
        text = finding(self.result.against_best, score.level or 0)
        if score.scored_periods:
            text += f" These are the scores {over_periods(score)}."
        return text

    def _scores(self) -> _Content:
        intervals = []
        for model in best_first(self.result.score.models):
            intervals.append(
                ScoreInterval(model.name, model.ci_low or 0, model.gini or 0, model.ci_high or 0)
            )
        return [IntervalPlot(intervals), *ranking_blocks(self.result.score)]

    def _curves(self) -> _Content:
        if self.result.curve is None:
            return self.result.left_out["curve"]
        return [CurveView(self.result.curve).figure()]

    def _lift(self) -> _Content:
        view = LiftView(self.result.lift)
        return [view.figure(), *view.tables(is_detail=True)]

    def _double_lift(self) -> _Content:
        if self.result.double_lift is None:
            return self.result.left_out["double_lift"]
        view = LiftView(self.result.double_lift)
        return [view.figure(), *view.tables()]

    def _loss(self) -> _Content:
        if self.result.score.deviance_family is None:
            return "No family was given with " + flag("--deviance") + "."
        return deviance_blocks(self.result.score)

    def _segments(self) -> _Content:
        score = self.result.score
        if not score.segments:
            return "No column was given with " + flag("--by") + "."
        most_segments = min(_MOST_SEGMENTS, _MOST_SEGMENT_ROWS // len(score.models))
        return segment_blocks(score, most_segments, sizes_apart=True)  # the page must fit a phone

    def _trend(self) -> _Content:
        if self.result.trend is None:
            return "No column was given with " + flag("--period") + "."
        view = TrendView(self.result.trend)
        return [view.figure(), *view.tables()]

    def _provenance(self) -> list[list[str]]:
        """Returns the rows of the table that says how to repeat the report."""
        score = self.result.score
        inputs = list(score.inputs)
        for join in score.joins:
            inputs.append(join.input)
        delta_tables = []
        for name, version in (score.delta_versions or {}).items():
            delta_tables.append(f"{name} in version {version}")
        independent = f"clusters of {score.cluster}" if score.cluster else "rows"
        unnamed_input = "A connection" if score.table or score.query else "A frame"
        facts = {
            "Inputs": ", ".join(inputs) or unnamed_input,
            "Database": score.engine,
            "Table": score.table,
            "Query": score.query,
            "Delta Lake": ", ".join(delta_tables),
            "Rows chosen by": ", ".join(score.filters),
            "Rows used": count(score.rows),
            "Rows left out": count(score.rows_dropped),
            "Cap on a row": None if score.cap is None else cap_in_words(score),
            "Command": self.result.command,
            "Version": f"gini {__version__}",
            "Method": _METHOD,
            "Assumptions": f"Predictions were made out of sample, and {independent} are "
            "independent. The intervals do not allow for picking the best of many.",
        }
        return [[name, text] for name, text in facts.items() if text]
