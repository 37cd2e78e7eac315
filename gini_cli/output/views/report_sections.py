"""The evidence of a report, section by section. Each ends with a note on how to read it."""

from collections.abc import Iterator
from dataclasses import replace

from gini_cli.notices import Code
from gini_cli.output.document import Block, Figure, IntervalPlot, ScoreInterval, Section, Text
from gini_cli.output.views.calibration import CalibrationView
from gini_cli.output.views.common import best_first
from gini_cli.output.views.curve import CurveView
from gini_cli.output.views.lift import LiftView
from gini_cli.output.views.minimax import MinimaxView
from gini_cli.output.views.report_provenance import provenance_blocks
from gini_cli.output.views.score_tables import (
    against_best_blocks,
    deviance_blocks,
    ranking_blocks,
    segment_blocks,
)
from gini_cli.output.views.trend import TrendView
from gini_cli.phrasing import for_command, switch
from gini_cli.results.charts import LiftResult
from gini_cli.results.report import ReportResult

#: These warnings are about one chart, and stand beside it.
CHART_NOTES = (Code.UNEVEN_BINS,)

_MOST_SEGMENTS = 250
# The table of segments has a row for each model, so with many models it shows fewer segments.
_MOST_SEGMENT_ROWS = 2000
# The calibration charts show so many of the best models, and any that fails its gate.
_MOST_CALIBRATED_MODELS = 3


class ReportSections:
    def __init__(self, result: ReportResult) -> None:
        self._result = result
        self._names = [model.name for model in result.score.models]

    def blocks(self) -> Iterator[Block]:
        """Yields the sections that apply. One that was not asked for has no blocks."""
        sections = {
            "Scores": self._scores(),
            "Curves": self._curves(),
            "Lift": self._lift(),
            "Double lift": self._double_lift(),
            "Calibration": self._calibration(),
            "Minimax": self._minimax(),
            "Loss": self._loss(),
            "Segments": self._segments(),
            "Trend": self._trend(),
            "How to repeat this": provenance_blocks(self._result),
        }
        for title, blocks in sections.items():
            if blocks:
                yield Section(title)
                yield from map(self._in_report_colours, blocks)

    def _in_report_colours(self, block: Block) -> Block:
        if not isinstance(block, Figure):
            return block
        panels = [replace(panel, all_models=self._names) for panel in block.panels]
        overview = replace(block.overview, all_models=self._names)
        return replace(block, overview=overview, panels=panels)

    def _scores(self) -> list[Block]:
        intervals = []
        for model in best_first(self._result.score.models):
            low, gini, high = model.ci_low or 0, model.gini or 0, model.ci_high or 0
            number = self._names.index(model.name)
            intervals.append(ScoreInterval(model.name, low, gini, high, number))
        guide = "100% is a perfect ranking and 0% a random one."
        if len(intervals) > 1:
            guide += " Compare models by their difference, not by whether their intervals overlap."
        score = self._result.score
        against_best = against_best_blocks(score, self._result.against_best)
        return [IntervalPlot(intervals), *ranking_blocks(score), _note(guide), *against_best]

    def _curves(self) -> list[Block]:
        curve = self._result.plain_curve or self._result.curve
        if curve is None:
            return self._left_out("curve")
        view = CurveView(curve)
        return [view.figure(), _note(view.guide())]

    def _lift(self) -> list[Block]:
        lift = self._result.lift_by_grade or self._result.lift
        view = LiftView(lift)
        guide = "A steep observed line shows good ranking."
        if len(lift.mere_scores) < len(self._names):
            guide += " A predicted line close to it shows that the level is right."
        return [view.figure(), *_notes_on(lift), *view.tables(is_detail=True), _note(guide)]

    def _double_lift(self) -> list[Block]:
        lift = self._result.double_lift
        if lift is None:
            return self._left_out("double_lift") if len(self._names) > 1 else []
        if lift.mere_scores:  # the chart would favour the model that has the response's units
            reason = f"{lift.mere_scores[0]} is on another scale than the response."
            remedy = f"If it is a premium, {switch('--rebase')} compares the shapes."
            return [Text(f"This is left out, since {reason} {for_command(remedy)}")]
        view = LiftView(lift)
        guide = (
            f"{' and '.join(lift.by_model())} disagree most in the outer bins. The one whose line "
            "stays nearer to the observed one is right there."
        )
        return [view.figure(), *_notes_on(lift), *view.tables(is_detail=True), _note(guide)]

    def _calibration(self) -> list[Block]:
        calibration = self._result.calibration
        if calibration is None:
            return self._left_out("calibration")
        tested = {model.name for model in calibration.models}
        ranked = best_first(self._result.score.models)
        shown = [model.name for model in ranked if model.name in tested][:_MOST_CALIBRATED_MODELS]
        for gate in calibration.gates:
            if not gate.passed and gate.model not in shown:
                shown.append(gate.model)
        return list(CalibrationView(calibration).section(shown, self._result.latest_calibration))

    def _minimax(self) -> list[Block]:
        if self._result.minimax is None:
            return []
        view = MinimaxView(self._result.minimax)
        guide = (
            "The index measures how well a challenger finds the customers whom a base tariff "
            "overcharges. The minimax choice is the base whose highest index is lowest."
        )
        return [view.figure(), *view.tables(), _note(guide)]

    def _loss(self) -> list[Block]:
        if self._result.score.deviance_family is None:
            return []
        guide = "The deviance is a loss, which both a poor ranking and a wrong level raise."
        return [*deviance_blocks(self._result.score), _note(guide)]

    def _segments(self) -> list[Block]:
        score = self._result.score
        if not score.segments:
            return []
        most_segments = min(_MOST_SEGMENTS, _MOST_SEGMENT_ROWS // len(score.models))
        guide = (
            "Each segment is scored by itself. Among many segments, some will stand out by chance."
        )
        return [*segment_blocks(score, most_segments), _note(guide)]

    def _trend(self) -> list[Block]:
        if self._result.trend is None:
            return []
        view = TrendView(self._result.trend)
        guide = (
            "A small p says that the score has dropped beyond noise. By custom, a PSI under 0.1 is "
            "a stable portfolio and one over 0.25 a shift."
        )
        return [view.figure(), *view.tables(), _note(guide)]

    def _left_out(self, part: str) -> list[Block]:
        """A report that release 0.2.0 pickled has no calibration, and no reason for that."""
        reason = self._result.left_out.get(part)
        return [Text(f"This is left out. {reason}")] if reason else []


def _note(text: str) -> Text:
    return Text(text, is_note=True)


def _notes_on(lift: LiftResult) -> list[Text]:
    # A report reads the same whether the command or Python wrote it.
    return [_note(for_command(each.text)) for each in lift.notices if each.code in CHART_NOTES]
