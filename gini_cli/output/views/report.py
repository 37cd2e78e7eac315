"""The view of `gini report`: the finding first, then the evidence, then how to repeat it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from gini_cli.output.document import Block, Finding, Grid, Ranges, Records, Section, Text
from gini_cli.output.views.common import View, headline
from gini_cli.output.views.curve import CurveView
from gini_cli.output.views.lift import LiftView
from gini_cli.output.views.score import ScoreView
from gini_cli.output.views.score_tables import CALIBRATION, portfolio_blocks, segment_blocks
from gini_cli.output.views.trend import TrendView
from gini_cli.output.wording import count, level, percent, span
from gini_cli.results.report import ReportResult
from gini_cli.version import __version__

if TYPE_CHECKING:
    import polars as pl

_METHOD = "Alexej Brauer and Mario V. Wüthrich, Gini Score under Ties and Case Weights"
_MOST_SEGMENTS = 250
_MOST_NAMED = 3
_GUIDES = {
    "Scores": "100% is a perfect ranking and 0% a random one. Compare models by their paired "
    "difference, not by whether their own intervals overlap.",
    "Curves": "Each curve shows how much of the response lies in the part that the model thinks "
    "riskiest. Higher is better, and hindsight gives the Lorenz curve.",
    "Lift": "A steep observed line shows good ranking, and a predicted line close to it shows good "
    "calibration.",
    "Double lift": "The two best models disagree most in the outer bins. The one whose line stays "
    "nearer to the observed one is right there.",
    "Calibration": "The score is blind to the level of the predictions. A lower deviance is "
    "better, and actual over expected should be near 1.",
    "Segments": "Each segment is scored by itself. Among many segments, some will stand out by "
    "chance alone.",
    "Trend": "A small p says that the score has dropped beyond noise. By custom, a PSI under 0.1 "
    "is a stable portfolio and one over 0.25 a shift.",
}


class ReportView(View[ReportResult]):
    title = "Model validation: ranking of risk"

    def brief(self) -> Iterator[Block]:
        yield Text(headline(self.result.score))
        yield Finding(self._finding())

    def blocks(self) -> Iterator[Block]:
        yield from self.brief()
        sections = self._sections()
        for title, blocks in sections.items():
            if isinstance(blocks, list):
                yield Section(title)
                yield from blocks
                yield Text(_GUIDES[title], is_note=True)
        reasons = {title: why for title, why in sections.items() if isinstance(why, str)}
        if reasons:
            yield Section("Left out")
            yield Grid(["Section", "Reason"], list(reasons.items()), (0, 1))
        yield Section("How to repeat this")
        yield Grid(["What", "Used"], self._provenance(), (0, 1))

    def records(self) -> "Records | pl.DataFrame":
        curve = self.result.curve
        return curve.corners if curve else ScoreView(self.result.score).records()

    def gist(self) -> list[str]:
        return ScoreView(self.result.score).gist()

    def tree(self) -> dict[str, Any]:
        result = self.result
        parts = {
            "score": ScoreView(result.score),
            "curve": result.curve and CurveView(result.curve),
            "lift": LiftView(result.lift),
            "double_lift": result.double_lift and LiftView(result.double_lift),
            "trend": result.trend and TrendView(result.trend),
        }
        own = {"inputs": result.score.inputs, "command": result.command, "finding": self._finding()}
        trees = {name: view.tree() for name, view in parts.items() if isinstance(view, View)}
        return self.framed(own | trees | {"left_out": result.left_out})

    def verdicts(self) -> list[str]:
        trend = self.result.trend
        return ScoreView(self.result.score).verdicts() + (
            TrendView(trend).verdicts() if trend else []
        )

    def _finding(self) -> str:
        best, *others = sorted(self.result.against_best, key=lambda model: model.rank or 0)
        within = f"{level(self.result.score.level or 0)} interval"
        ends = span(percent(best.ci_low), percent(best.ci_high))
        score = f"a Gini score of {percent(best.gini)} ({within} {ends})"
        if not others:
            if (best.ci_low or 0) <= 0 <= (best.ci_high or 0):
                return f"{best.name} has {score}, which cannot be told from a random ranking."
            way = "better" if (best.gini or 0) > 0 else "worse"
            return f"{best.name} has {score}, so it ranks risk {way} than chance."
        if close := [model.name for model in others if model.verdict != "worse"]:
            rest = f" and {len(close) - _MOST_NAMED} more" if close[_MOST_NAMED:] else ""
            return (
                f"No model is clearly best. {best.name} has {score} and none scores higher, but "
                f"its difference from {', '.join(close[:_MOST_NAMED])}{rest} is within noise."
            )
        second = others[0]
        lead, low, high = (
            -100 * (x or 0) for x in (second.diff, second.diff_ci_high, second.diff_ci_low)
        )
        reach = "and that over every other model, are" if others[1:] else "is"
        return (
            f"{best.name} ranks risk best, with {score}. Its lead of {lead:.1f} points over "
            f"{second.name} ({within} {low:.1f} to {high:.1f}){',' * bool(others[1:])} {reach} "
            "beyond noise."
        )

    def _sections(self) -> dict[str, list[Block] | str]:
        """Each one's blocks, or the reason why it does not apply."""
        result, score = self.result, self.result.score
        ranked = sorted(score.models, key=lambda model: model.rank or 0)
        ranges = Ranges([(m.name, m.ci_low or 0, m.gini or 0, m.ci_high or 0) for m in ranked])
        tables = portfolio_blocks(score)
        fit = tables.pop(CALIBRATION, None)
        curve, double, trend = result.curve, result.double_lift, result.trend
        lifts, pair = LiftView(result.lift), double and LiftView(double)
        return {
            "Scores": [ranges, *(block for blocks in tables.values() for block in blocks)],
            "Curves": [CurveView(curve).figure()] if curve else result.left_out["curve"],
            "Lift": [lifts.figure(), *lifts.tables(is_detail=True)],
            "Double lift": [pair.figure(), *pair.tables()]
            if pair
            else result.left_out["double_lift"],
            "Calibration": fit or "No family was given with --deviance.",
            "Segments": list(segment_blocks(score, _MOST_SEGMENTS))
            or "No column was given with --by.",
            "Trend": [TrendView(trend).figure(), *TrendView(trend).tables()]
            if trend
            else "No column was given with --period.",
        }

    def _provenance(self) -> list[list[str]]:
        score = self.result.score
        versions = (f"{name} in version {n}" for name, n in (score.delta_versions or {}).items())
        rows = {
            "Inputs": ", ".join([*score.inputs, *(join.input for join in score.joins)])
            or "A frame",
            "Computed in": score.engine or "",
            "Table": score.table or "",
            "Query": score.query or "",
            "Delta Lake": ", ".join(versions),
            "Rows chosen by": ", ".join(score.filters),
            "Rows used": count(score.rows),
            "Rows left out": count(score.rows_dropped),
            "Command": self.result.command,
            "Version": f"gini {__version__}",
            "Method": _METHOD,
            "Assumptions": "Predictions were made out of sample, and "
            + (f"clusters of {score.cluster}" if score.cluster else "rows")
            + " are independent. The intervals do not allow for picking the best of many.",
        }
        return [[name, text] for name, text in rows.items() if text]
