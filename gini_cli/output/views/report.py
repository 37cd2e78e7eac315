"""The view of `gini report`: the answers first, then the evidence, then how to repeat it."""

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gini_cli.notices import Code
from gini_cli.output.document import (
    Block,
    Document,
    Figure,
    Finding,
    GateCheck,
    Grid,
    Heading,
    IntervalPlot,
    Records,
    ScoreInterval,
    Section,
    Text,
)
from gini_cli.output.views import present
from gini_cli.output.views.calibration import CalibrationView, finding_with_latest
from gini_cli.output.views.common import View, best_first, cap_in_words, headline, keys_if_set
from gini_cli.output.views.curve import CurveView
from gini_cli.output.views.lift import LiftView
from gini_cli.output.views.minimax import MinimaxView
from gini_cli.output.views.score import ScoreTables, ScoreView, decimals_in_tables
from gini_cli.output.views.trend import TrendView
from gini_cli.output.wording import Verbatim, count, interval_name, percent, points, span
from gini_cli.phrasing import for_command, switch
from gini_cli.results import ModelScore
from gini_cli.results.charts import LiftResult
from gini_cli.results.report import InputFile, ReportResult
from gini_cli.version import __version__

if TYPE_CHECKING:
    import polars as pl

# The JSON has each of these parts that the report has, as the part's own command writes it.
_PARTS = (
    *("curve", "plain_curve", "lift", "lift_by_grade", "double_lift"),
    *("calibration", "latest_calibration", "minimax", "trend"),
)
# These warnings are about one chart, and stand beside it.
_CHART_NOTES = (Code.UNEVEN_BINS,)


class ReportView(View[ReportResult]):
    def __init__(self, result: ReportResult) -> None:
        super().__init__(result)
        self.title = result.title or "Model validation"
        self.has_chosen_title = bool(result.title)
        self.notices = [notice for notice in self.notices if notice.code not in _CHART_NOTES]

    def screen_blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result.score))
        yield from _answers(self.result)

    def blocks(self) -> Iterator[Block]:
        yield from self.screen_blocks()
        names = [model.name for model in self.result.score.models]
        for title, section in _SECTIONS.items():
            if blocks := list(section(self.result)):
                yield Section(title)
            for block in blocks:
                if isinstance(block, Figure):  # Each model has one colour throughout.
                    panels = [replace(panel, all_models=names) for panel in block.panels]
                    block = replace(block, panels=panels)
                yield block

    def records(self) -> "Records | pl.DataFrame":
        curve = self.result.plain_curve or self.result.curve
        return ScoreView(self.result.score).records() if curve is None else curve.corners

    def key_figures(self) -> list[str]:
        return ScoreView(self.result.score).key_figures()

    def own_keys(self) -> dict[str, Any]:
        result, score = self.result, self.result.score
        answers = [answer.text for answer in _answers(result)]
        keys: dict[str, Any] = {"inputs": score.inputs, "command": result.command}
        keys |= {"finding": answers[0], "answers": answers, "score": ScoreView(score).json_keys()}
        keys |= keys_if_set(result, "title")
        if score.scored_periods:
            keys["scored_periods"] = score.scored_periods
        for name, part in keys_if_set(result, *_PARTS).items():
            keys[name] = present(part).json_keys()
        return keys | {"left_out": result.left_out, "files": [vars(file) for file in result.files]}

    def gate_checks(self) -> list[GateCheck]:
        return [check for part in self._parts_with_gates() for check in part.gate_checks()]

    def verdicts(self) -> list[str]:
        return [line for part in self._parts_with_gates() for line in part.verdicts()]

    def _parts_with_gates(self) -> list[Document]:
        parts = (self.result.score, self.result.calibration, self.result.trend)
        return [present(part) for part in parts if part is not None]


# The answers

_MOST_NAMED = 3
# Of two equal models, the higher one's interval still holds its score as often as it claims to.
_FEWEST_TO_FLATTER = 3


def _answers(result: ReportResult) -> Iterator[Finding]:
    """The second and the third are about the model that the first names."""
    is_alone = len(result.score.models) == 1
    question = "Does it rank risk?" if is_alone else "Which model ranks risk best?"
    yield Finding(_which_ranks_best(result), question)
    best = best_first(result.against_best)[0].name
    yield Finding(_is_its_level_right(result, best), "Is its level right?")
    if result.trend is not None:
        yield Finding(TrendView(result.trend).how_it_held(best), "Has it held?")


def _which_ranks_best(result: ReportResult) -> str:
    best, *others = models = best_first(result.against_best)
    decimals, interval = decimals_in_tables(result.score), interval_name(result.score.level)
    ends = span(percent(best.ci_low, decimals), percent(best.ci_high, decimals))
    if len(models) >= _FEWEST_TO_FLATTER:
        ends += f"; picked from {len(models):,} models, so perhaps too high"
    score = f"a Gini score of {percent(best.gini, decimals)} ({interval} {ends})"
    if not others:
        return f"{best.name} has {score}, {_against_chance(best)}."
    if all((model.ci_low or 0) <= 0 for model in models):
        even = f"even {best.name} has {score}, {_against_chance(best)}"
        return f"No model is clearly better than chance: {even}."
    if close := [model.name for model in others if model.verdict != "worse"]:
        names = ", ".join(close[:_MOST_NAMED])
        if len(close) > _MOST_NAMED:
            names += f" and {len(close) - _MOST_NAMED} more"
        return (
            f"No model is clearly best: {best.name} has {score} and none scores higher, but its "
            f"difference from {names} is within noise."
        )
    # The lead is minus the runner-up's difference, so the interval's ends swap.
    second = others[0]
    differences = (second.diff, second.diff_ci_high, second.diff_ci_low)
    size, low, high = (points(-(each or 0), decimals, sign="") for each in differences)
    lead = f"{size} points over {second.name} ({interval} {low} to {high})"
    opening = f"{best.name} ranks risk best, with {score}, and"
    if len(others) == 1:
        return f"{opening} its lead of {lead} is beyond noise."
    return f"{opening} each lead is beyond noise, even that of {lead}."


def _against_chance(model: ModelScore) -> str:
    if (model.ci_low or 0) <= 0 <= (model.ci_high or 0):
        return "which cannot be told from a random ranking"
    return f"so it ranks risk {'better' if (model.gini or 0) > 0 else 'worse'} than chance"


def _is_its_level_right(result: ReportResult, name: str) -> str:
    not_judged = f"The level of {name} was not judged"
    if result.calibration is None:
        reason = result.left_out["calibration"]
        return f"{not_judged}: {reason[0].lower()}{reason[1:]}"
    if name in result.calibration.passed_over:
        return f"{not_judged}, since it {result.calibration.passed_over[name]}."
    return finding_with_latest(name, result.calibration, result.latest_calibration)


# The evidence. A section that was not asked for yields nothing, and is left out.

_MOST_SEGMENTS = 250
# The table of segments has a row for each model, so with many models it shows fewer segments.
_MOST_SEGMENT_ROWS = 2000
# The calibration charts show so many of the best models, and any that fails its gate.
_MOST_CALIBRATED_MODELS = 3


def _scores(result: ReportResult) -> Iterator[Block]:
    models, tables = result.score.models, ScoreTables(result.score)
    intervals = []
    for model in best_first(models):
        low, gini, high = model.ci_low or 0, model.gini or 0, model.ci_high or 0
        intervals.append(ScoreInterval(model.name, low, gini, high, models.index(model)))
    yield IntervalPlot(intervals)
    yield from tables.ranking()
    guide = "100% is a perfect ranking and 0% a random one."
    if len(models) > 1:
        guide += " Compare models by their difference, not by whether their intervals overlap."
    yield _note(guide)
    yield from tables.against_best(result.against_best)


def _curves(result: ReportResult) -> list[Block]:
    curve = result.plain_curve or result.curve
    if curve is None:
        return _left_out(result, "curve")
    view = CurveView(curve)
    return [view.figure(), _note(view.guide())]


def _lift(result: ReportResult) -> list[Block]:
    lift = result.lift_by_grade or result.lift
    guide = "A steep observed line shows good ranking."
    if len(lift.mere_scores) < len(result.score.models):
        guide += " A predicted line close to it shows that the level is right."
    return _lift_blocks(lift, guide)


def _double_lift(result: ReportResult) -> list[Block]:
    lift = result.double_lift
    if lift is None:
        return _left_out(result, "double_lift") if len(result.score.models) > 1 else []
    if lift.mere_scores:  # the chart would favour the model that has the response's units
        reason = f"{lift.mere_scores[0]} is on another scale than the response."
        remedy = f"If it is a premium, {switch('--rebase')} compares the shapes."
        return [Text(f"This is left out, since {reason} {for_command(remedy)}")]
    guide = (
        f"{' and '.join(lift.by_model())} disagree most in the outer bins. The one whose line "
        "stays nearer to the observed one is right there."
    )
    return _lift_blocks(lift, guide)


def _lift_blocks(lift: LiftResult, guide: str) -> list[Block]:
    view = LiftView(lift)
    # A report reads the same whether the command or Python wrote it.
    notes = [_note(for_command(each.text)) for each in lift.notices if each.code in _CHART_NOTES]
    return [view.figure(), *notes, *view.tables(is_detail=True), _note(guide)]


def _calibration(result: ReportResult) -> list[Block]:
    calibration = result.calibration
    if calibration is None:
        return _left_out(result, "calibration")
    tested = {model.name for model in calibration.models}
    ranked = [model.name for model in best_first(result.score.models) if model.name in tested]
    failed = [gate.model for gate in calibration.gates if not gate.passed]
    shown = list(dict.fromkeys(ranked[:_MOST_CALIBRATED_MODELS] + failed))
    return list(CalibrationView(calibration).section(shown, result.latest_calibration))


def _minimax(result: ReportResult) -> Iterator[Block]:
    if result.minimax is not None:
        view = MinimaxView(result.minimax)
        yield from (view.figure(), *view.tables())
        yield _note(
            "The index measures how well a challenger finds the customers whom a base tariff "
            "overcharges. The minimax choice is the base whose highest index is lowest."
        )


def _loss(result: ReportResult) -> Iterator[Block]:
    if result.score.deviance_family is not None:
        yield from ScoreTables(result.score).deviance()
        yield _note("The deviance is a loss, which both a poor ranking and a wrong level raise.")


def _segments(result: ReportResult) -> Iterator[Block]:
    if result.score.segments:
        most = min(_MOST_SEGMENTS, _MOST_SEGMENT_ROWS // len(result.score.models))
        yield from ScoreTables(result.score).segments(most)
        yield _note(
            "Each segment is scored by itself. Among many segments, some will stand out by chance."
        )


def _trend(result: ReportResult) -> Iterator[Block]:
    if result.trend is not None:
        view = TrendView(result.trend)
        yield from (view.figure(), *view.tables())
        yield _note(
            "A small p says that the score has dropped beyond noise. By custom, a PSI under 0.1 is "
            "a stable portfolio and one over 0.25 a shift."
        )


def _left_out(result: ReportResult, part: str) -> list[Block]:
    return [Text(f"This is left out. {result.left_out[part]}")]


def _note(text: str) -> Text:
    return Text(text, is_note=True)


# What the report was made from, and how to make it again

_METHOD = "Alexej Brauer and Mario V. Wüthrich, Gini Score under Ties and Case Weights"
_MOST_FILES_ON_PAGE = 20


def _provenance(result: ReportResult) -> list[Block]:
    blocks: list[Block] = [Grid(["What", "Used"], _facts(result), (0, 1), is_list=True)]
    if not result.files:
        return blocks
    are_many = len(result.files) > _MOST_FILES_ON_PAGE
    blocks.append(Heading("Local files"))
    if are_many:
        blocks.append(_files_table([_all_in_one(result.files)]))
        explanation = (
            "That is the SHA-256 of the files' own checksums, sorted and each on a line. "
            "The workbook, the Markdown and the JSON have each file's."
        )
        blocks.append(Text(explanation, is_note=True))
    blocks.append(_files_table(result.files, is_detail=are_many))
    return blocks


def _facts(result: ReportResult) -> list[list[str]]:
    score = result.score
    inputs = [*score.inputs, *(join.input for join in score.joins)]
    if len(inputs) > _MOST_FILES_ON_PAGE:  # the command has them all
        inputs = [inputs[0], f"and {len(inputs) - 1:,} more"]
    versions = (score.delta_versions or {}).items()
    independent = f"clusters of {score.cluster}" if score.cluster else "rows"
    unnamed_input = "A connection" if score.table or score.query else "A frame"
    facts = {
        "Inputs": ", ".join(inputs) or unnamed_input,
        "Database": score.engine,
        "Table": score.table,
        "Query": score.query,
        "Delta Lake": ", ".join(f"{name} in version {version}" for name, version in versions),
        "Rows chosen by": ", ".join(score.filters),
        "Rows used": count(score.rows),
        "Rows left out": count(score.rows_dropped) if score.rows_dropped else None,
        "Cap on a row": None if score.cap is None else cap_in_words(score),
        "Command": Verbatim(result.command),
        "Version": f"gini {__version__}",
        "Method": _METHOD,
        "Assumptions": f"Predictions were made out of sample, and {independent} are independent.",
    }
    return [[name, text] for name, text in facts.items() if text]


def _files_table(files: Sequence[InputFile], *, is_detail: bool = False) -> Grid:
    rows = [[file.path, count(file.size), Verbatim(file.sha256)] for file in files]
    return Grid(["File", "Bytes", "SHA-256"], rows, (0, 2), is_detail=is_detail, is_list=True)


def _all_in_one(files: Sequence[InputFile]) -> InputFile:
    """Its checksum is what `sha256sum FILES | cut -c 1-64 | sort | sha256sum` prints."""
    lines = "".join(sorted(f"{file.sha256}\n" for file in files))
    digest = hashlib.sha256(lines.encode()).hexdigest()
    return InputFile(f"All {len(files):,} files", sum(file.size for file in files), digest)


_SECTIONS: dict[str, Callable[[ReportResult], Iterable[Block]]] = {
    "Scores": _scores,
    "Curves": _curves,
    "Lift": _lift,
    "Double lift": _double_lift,
    "Calibration": _calibration,
    "Minimax": _minimax,
    "Loss": _loss,
    "Segments": _segments,
    "Trend": _trend,
    "How to repeat this": _provenance,
}
