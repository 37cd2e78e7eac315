"""The rows of the tables of `gini score`: the models, on the portfolio and in each segment."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from gini_cli.errors import counted
from gini_cli.output.document import Block, Grid, Heading, Text
from gini_cli.output.views.common import best_first, segment_name
from gini_cli.output.views.score_topics import VERDICT, ScoreTopics, Topic
from gini_cli.output.wording import UNDEFINED, count, ditto, weight
from gini_cli.results import ModelScore, ScoreResult, Segment, are_tiny

_MOST_TINY_SEGMENTS = 10
_SIZE_DIGITS = 4
# Where there is no room for all columns, these go first to last.
_OPTIONAL_COLUMNS = (
    "Distinct",
    "Std error",
    "Rank",
    "AUC",
    "Weight",
    "p",
    "Rows",
    "Events",
    "Total",
)

#: For each header, the function that gives a segment's cell.
_SegmentColumns = dict[str, Callable[[Segment], str]]


def ranking_blocks(result: ScoreResult) -> list[Block]:
    """Returns the portfolio's table of scores, and its tables on ties and on a target."""
    topics = ScoreTopics(result)
    scores = topics.scores()
    has_ranks = topics.is_plain or len(result.models) > 1
    header = ["Rank", "Model"] if has_ranks else ["Model"]
    rows = []
    for model in best_first(result.models):
        row = [_label(model, result, scores), *scores.cells(model)]
        if has_ranks:
            row.insert(0, count(model.rank or 0))
        rows.append(row)
    text_columns = (len(header) - 1, *_verdict_columns(scores, first_column=len(header)))
    header += scores.columns
    blocks: list[Block] = [Grid(header, rows, text_columns)]
    if not topics.is_plain:
        optional = _optional_columns(header, text_columns)
        blocks = [Grid(header, rows, text_columns, optional_columns=optional), *_notes(result)]
    for topic in topics.details():
        blocks += _portfolio_table(result, topic)
    return blocks


def against_best_blocks(result: ScoreResult, against_best: Sequence[ModelScore]) -> list[Block]:
    """Returns the differences from the best model, if the table of scores lacks its lead."""
    best, *others = best_first(against_best)
    if not others or result.baseline in (best.name, others[0].name):
        return []
    # The gates and the scores stay, so that the decimals do.
    scores = ScoreTopics(replace(result, baseline=best.name, models=tuple(against_best))).scores()
    header = ["Model", "Diff", "Diff interval", "p", VERDICT]
    rows = []
    for model in others:
        rows.append([model.name, *(scores.columns[title](model) for title in header[1:])])
    grid = Grid(header, rows, text_columns=(0, len(header) - 1))
    return [Heading(f"Difference from {best.name}, in points"), grid]


def deviance_blocks(result: ScoreResult) -> list[Block]:
    """Returns the portfolio's table of deviances, for a result that has them."""
    return _portfolio_table(result, ScoreTopics(result).deviance())


def segment_blocks(result: ScoreResult, most_segments: int | None = None) -> list[Block]:
    """Returns each of the portfolio's tables by segment, for a result that has segments."""
    if are_tiny(result.segments):
        most_segments = _MOST_TINY_SEGMENTS
    shown = result.segments[:most_segments]
    topics = ScoreTopics(result)
    blocks = _segment_table(shown, topics.scores(), _sizes(result))
    for topic in topics.details():
        blocks += _segment_table(shown, topic, {})
    if result.deviance_family is not None:
        blocks += _segment_table(shown, topics.deviance(), {})
    hidden = len(result.segments) - len(shown)
    if hidden:
        more = counted(hidden, "more segment")
        blocks.append(Text(f"Not shown: {more}. JSON and CSV have them all."))
    return blocks


def fold_blocks(result: ScoreResult) -> list[Block]:
    """Returns the spread of the folds' scores and then each of them, for a result with folds."""
    topics = ScoreTopics(result)
    spread = _portfolio_table(result, topics.spread_over_folds())
    return spread + _segment_table(result.folds, topics.scores(), _sizes(result))


def _notes(result: ScoreResult) -> list[Text]:
    """Returns what a reader must know of the table of scores, if anything."""
    sentences = []
    if len(result.models) > 1:
        sentences.append(f"Diff is the difference from {result.baseline}, in points.")
    if result.clusters is not None:
        clusters = counted(result.clusters, "cluster")
        sentences.append(f"The intervals rest on {clusters} of {result.cluster}.")
    return [Text(" ".join(sentences), is_note=True)] if sentences else []


def _portfolio_table(result: ScoreResult, topic: Topic) -> list[Block]:
    rows = []
    for model in best_first(result.models):
        rows.append([_label(model, result, topic), *topic.cells(model)])
    return [Heading(topic.title), Grid(["Model", *topic.columns], rows, text_columns=(0,))]


def _sizes(result: ScoreResult) -> _SegmentColumns:
    sizes: _SegmentColumns = {"Rows": lambda segment: count(segment.rows)}
    if result.weight is not None:  # else it is the number of rows
        sizes["Weight"] = lambda segment: weight(segment.total_weight, _SIZE_DIGITS)
    total = "Events" if result.events and result.events == result.total_obs else "Total"
    sizes[total] = lambda segment: weight(segment.total_obs, _SIZE_DIGITS)
    return sizes


def _segment_table(
    segments: Sequence[Segment], topic: Topic, sizes: _SegmentColumns
) -> list[Block]:
    rows = []
    for segment in segments:
        segment_cells = [segment_name(segment.by, segment.by_labels)]
        segment_cells += [cell_of(segment) for cell_of in sizes.values()]
        if segment.note and topic.needs_score:
            no_figures = [UNDEFINED] * len(topic.columns)
            rows.append([*segment_cells, f"({segment.note})", *no_figures])
            continue
        for model in best_first(segment.models):
            rows.append([*segment_cells, model.name, *topic.cells(model)])
            segment_cells = [ditto(cell) for cell in segment_cells]

    by = ", ".join(segments[0].by)
    header = [by, *sizes, "Model"]
    text_columns = (0, len(header) - 1, *_verdict_columns(topic, first_column=len(header)))
    header += topic.columns
    optional = _optional_columns(header, text_columns) if sizes else ()
    grid = Grid(header, rows, text_columns, optional_columns=optional)
    return [Heading(f"{topic.title} by {by}"), grid]


def _optional_columns(header: Sequence[str], text_columns: Sequence[int]) -> tuple[int, ...]:
    """A column of segments may itself be called Weight, but it holds text."""
    places = {name: column for column, name in enumerate(header) if column not in text_columns}
    return tuple(places[name] for name in _OPTIONAL_COLUMNS if name in places)


def _verdict_columns(topic: Topic, first_column: int) -> list[int]:
    """Returns the place of the verdict, if there is one. The topic's other columns are numbers."""
    if VERDICT not in topic.columns:
        return []
    return [first_column + list(topic.columns).index(VERDICT)]


def _label(model: ModelScore, result: ScoreResult, topic: Topic) -> str:
    """Returns the model's name, followed by how it was read: "glm (baseline, reversed)"."""
    notes = []
    if model.name == result.baseline and len(result.models) > 1 and VERDICT not in topic.columns:
        notes.append("baseline")
    if model.reversed:
        notes.append("reversed")
    if model.pred_total:
        notes.append("total")
    if not notes:
        return model.name
    return f"{model.name} ({', '.join(notes)})"
