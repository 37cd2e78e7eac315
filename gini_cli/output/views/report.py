"""The view of `gini report`: the answers first, then the evidence, then how to repeat it."""

import hashlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from gini_cli.notices import Code
from gini_cli.output.document import (
    Block,
    Chart,
    Document,
    Figure,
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
from gini_cli.output.views.calibration import CalibrationView
from gini_cli.output.views.common import (
    View,
    best_first,
    cap_in_words,
    figure_of,
    headline,
    keys_if_set,
)
from gini_cli.output.views.curve import CurveView
from gini_cli.output.views.lift import LiftView
from gini_cli.output.views.minimax import MinimaxView
from gini_cli.output.views.price_bands import PriceBands
from gini_cli.output.views.report_answers import answers, subject_of_level
from gini_cli.output.views.score import ScoreTables, ScoreView
from gini_cli.output.views.trend import TrendView
from gini_cli.output.wording import Verbatim, count
from gini_cli.phrasing import for_command, switch
from gini_cli.results.charts import LiftResult
from gini_cli.results.report import InputFile, ReportResult
from gini_cli.version import __version__

if TYPE_CHECKING:
    import polars as pl

# The JSON has each of these parts that the report has, as the part's own command writes it.
_PARTS = (
    *("curve", "plain_curve", "lift", "lift_by_grade", "double_lift", "price_bands"),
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
        line = headline(self.result.score)
        if self.result.lift.rebase:
            line += ". Each model is rebased to that total"
        yield Text(line)
        yield from answers(self.result)

    def blocks(self) -> Iterator[Block]:
        yield from self.screen_blocks()
        names = [model.name for model in self.result.score.models]
        for title, blocks in _sections(self.result):
            yield Section(title)
            for block in blocks:
                if not isinstance(block, Figure):
                    yield block
                elif panels := [panel for panel in block.panels if not _is_one_dot(panel)]:
                    # Each model has one colour throughout.
                    yield replace(
                        block, panels=[replace(each, all_models=names) for each in panels]
                    )
                else:
                    yield from block.in_words

    def records(self) -> "Records | pl.DataFrame":
        curve = self.result.plain_curve or self.result.curve
        return ScoreView(self.result.score).records() if curve is None else curve.corners

    def key_figures(self) -> list[str]:
        return ScoreView(self.result.score).key_figures()

    def own_keys(self) -> dict[str, Any]:
        result, score = self.result, self.result.score
        texts = [answer.text for answer in answers(result)]
        keys: dict[str, Any] = {"inputs": score.inputs, "command": result.command}
        keys |= {"finding": texts[0], "answers": texts, "score": ScoreView(score).json_keys()}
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


# The evidence. A section that was not asked for yields nothing, and is left out.

_MOST_SEGMENTS = 250
# The table of segments has a row for each model, so with many models it shows fewer segments.
_MOST_SEGMENT_ROWS = 2000
# The calibration shows so many of the best models, the baseline, and any that fails its gate.
_MOST_CALIBRATED_MODELS = 3


def _sections(result: ReportResult) -> list[tuple[str, list[Block]]]:
    sections: dict[str, Iterable[Block]] = {}
    if "score" in result.left_out:
        sections["Calibration"] = _calibration(result)
    else:
        sections["Scores"] = _scores(result)
        sections["Curves"] = _curves(result)
        sections["Who pays more?"] = _who_pays_more(result)
        if result.calibration is None:  # the answer about the level says why
            sections["Lift"] = _lift(result)
        else:
            sections["Lift and calibration"] = _lift_and_calibration(result)
    sections |= {
        "Minimax": _minimax(result),
        "Loss": _loss(result),
        "Segments": _segments(result),
        "Trend": _trend(result),
        "How to repeat this": _provenance(result),
    }
    return [(title, found) for title, blocks in sections.items() if (found := list(blocks))]


def _is_one_dot(chart: Chart) -> bool:
    return all(len(line.points[0]) <= 1 for line in chart.lines if line.role != "guide")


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


def _who_pays_more(result: ReportResult) -> list[Block]:
    lift, in_bands = result.double_lift, result.price_bands
    if lift is None or in_bands is None:
        return _left_out(result, "double_lift") if len(result.score.models) > 1 else []
    if lift.mere_scores:  # the charts would favour the model that has the response's units
        reason = f"{lift.mere_scores[0]} is on another scale than the response."
        remedy = f"If it is a premium, {switch('--rebase')} compares the shapes."
        return [Text(f"This is left out, since {reason} {for_command(remedy)}")]
    bands, view = PriceBands(in_bands), LiftView(lift)
    is_one_band = len(in_bands.bins) == len(in_bands.by_model())  # the sentence then says it all
    guide = (
        f"In the double lift, {' and '.join(lift.by_model())} disagree most in the outer bins. The "
        "one whose line stays nearer to the observed one is right there."
    )
    return [
        Text(bands.sentence()),
        *bands.on_level(),
        *([] if is_one_band else bands.table()),
        figure_of(lift, bands.chart(), view.figure().overview),
        *_chart_notes(lift),
        *view.tables(is_detail=True),
        _note(guide),
    ]


def _lift(result: ReportResult) -> list[Block]:
    lift = result.lift_by_grade or result.lift
    view, guide = LiftView(lift), "A steep observed line shows good ranking."
    if len(lift.mere_scores) < len(result.score.models):
        guide += f" A predicted line close to it shows that the {_level_or_shape(lift)} is right."
    return [view.figure(), *_chart_notes(lift), *view.tables(is_detail=True), _note(guide)]


def _lift_and_calibration(result: ReportResult) -> list[Block]:
    """The lift chart has no predictions here, since the calibration chart beside it has them."""
    lift, blocks = result.lift_by_grade or result.lift, _calibration(result)
    view = LiftView(lift)
    panels = [panel for block in blocks if isinstance(block, Figure) for panel in block.panels]
    guide = (
        "A steep lift shows good ranking. Where the observed rates follow the predicted ones, the "
        f"{_level_or_shape(lift)} is right."
    )
    findings = list(itertools.takewhile(lambda block: isinstance(block, Text), blocks))
    tables = [block for block in blocks[len(findings) :] if not isinstance(block, Figure)]
    figure = figure_of(lift, view.observed_chart(), *panels)
    notes = [_note(guide), *_chart_notes(lift)]
    return [*findings, figure, *notes, *view.tables(is_detail=True), *tables]


def _level_or_shape(lift: LiftResult) -> str:
    return "shape" if lift.rebase else "level"


def _chart_notes(lift: LiftResult) -> list[Block]:
    # A report reads the same whether the command or Python wrote it.
    return [_note(for_command(each.text)) for each in lift.notices if each.code in _CHART_NOTES]


def _calibration(result: ReportResult) -> list[Block]:
    calibration, subject = result.calibration, subject_of_level(result)
    if calibration is None:
        return []
    tested = {model.name for model in calibration.models}
    ranked = [model.name for model in best_first(result.score.models) if model.name in tested]
    failed = [gate.model for gate in calibration.gates if not gate.passed]
    wanted = [subject, *ranked[:_MOST_CALIBRATED_MODELS], result.score.baseline, *failed]
    shown = [name for name in ranked if name in wanted]
    answered = [subject]
    if Code.NOT_A_MEAN in result.warning_codes:
        answered += calibration.passed_over
    return list(CalibrationView(calibration).section(shown, result.latest_calibration, answered))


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
        wrong = _level_or_shape(result.lift)
        yield _note(f"The deviance is a loss, which both a poor ranking and a wrong {wrong} raise.")


def _segments(result: ReportResult) -> Iterator[Block]:
    if result.score.segments and "score" not in result.left_out:
        most = min(_MOST_SEGMENTS, _MOST_SEGMENT_ROWS // len(result.score.models))
        yield from ScoreTables(result.score).segments(most)
        yield _note(
            "Each segment is scored by itself. Among many segments, some will stand out by chance."
        )


def _trend(result: ReportResult) -> Iterator[Block]:
    if "trend" in result.left_out:
        yield from _left_out(result, "trend")
    elif result.trend is not None:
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
        "Cap on a row" if score.claims is None else "Cap on a claim": None
        if score.cap is None
        else cap_in_words(score),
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
