"""The rows of the tables of `gini score`: the models, on the portfolio and in each segment."""

from collections.abc import Callable, Sequence

from gini_cli.errors import counted
from gini_cli.output.document import Block, Grid, Heading, Text
from gini_cli.output.views.common import best_first, segment_name
from gini_cli.output.views.score_topics import VERDICT, ScoreTopics, Topic
from gini_cli.output.wording import UNDEFINED, count, ditto, weight
from gini_cli.results import ModelScore, ScoreResult, Segment, are_tiny

_MOST_TINY_SEGMENTS = 10
_SIZE_DIGITS = 4
_WIDEST_TABLE = 80
_COLUMN_GAP = 2

#: For each header, the function that gives a segment's cell.
_SegmentColumns = dict[str, Callable[[Segment], str]]


def ranking_blocks(result: ScoreResult) -> list[Block]:
    """Returns the portfolio's table of scores, and its tables on ties and uncertainty."""
    topics = ScoreTopics(result)
    scores = topics.scores()
    rows = []
    for model in best_first(result.models):
        rows.append([count(model.rank or 0), _label(model, result), *scores.cells(model)])
    blocks: list[Block] = [Grid(["Rank", "Model", *scores.columns], rows, text_columns=(1,))]
    for topic in topics.details():
        blocks += _portfolio_table(result, topic)
    return blocks


def deviance_blocks(result: ScoreResult) -> list[Block]:
    """Returns the portfolio's table of deviances, for a result that has them."""
    pointer = Text("To test the level, by risk and by factor, run gini calibration.", is_note=True)
    return [*_portfolio_table(result, ScoreTopics(result).deviance()), pointer]


def segment_blocks(
    result: ScoreResult, most_segments: int | None = None, *, sizes_apart: bool = False
) -> list[Block]:
    """Returns each of the portfolio's tables by segment, for a result that has segments.

    With `sizes_apart`, the sizes have a table of their own even if they would fit a terminal.
    """
    if are_tiny(result.segments):
        most_segments = _MOST_TINY_SEGMENTS
    shown = result.segments[:most_segments]
    topics = ScoreTopics(result)
    blocks = _scores_with_sizes(result, shown, topics.scores(), sizes_apart=sizes_apart)
    for topic in topics.details():
        blocks += _segment_table(result, shown, topic)
    if result.deviance_family is not None:
        blocks += _segment_table(result, shown, topics.deviance())
    hidden = len(result.segments) - len(shown)
    if hidden:
        more = counted(hidden, "more segment")
        blocks.append(Text(f"Not shown: {more}. JSON and CSV have them all."))
    return blocks


def fold_blocks(result: ScoreResult) -> list[Block]:
    """Returns the spread of the folds' scores and then each of them, for a result with folds."""
    topics = ScoreTopics(result)
    spread = _portfolio_table(result, topics.spread_over_folds())
    return spread + _scores_with_sizes(result, result.folds, topics.scores())


def _portfolio_table(result: ScoreResult, topic: Topic) -> list[Block]:
    rows = []
    for model in _models_in(topic, result.models, result.baseline):
        rows.append([_label(model, result), *topic.cells(model)])
    text_columns = (0, *_verdict_columns(topic, first_column=1))
    return [Heading(topic.title), Grid(["Model", *topic.columns], rows, text_columns)]


def _scores_with_sizes(
    result: ScoreResult, segments: Sequence[Segment], scores: Topic, *, sizes_apart: bool = False
) -> list[Block]:
    """Returns the scores beside the segments' sizes, or in two tables if one would be too wide."""
    row_counts: _SegmentColumns = {"Rows": lambda segment: count(segment.rows)}
    sizes = dict(row_counts)
    if result.weight is not None:  # else it is the number of rows
        sizes["Weight"] = lambda segment: weight(segment.total_weight, _SIZE_DIGITS)
    total = "Events" if result.events and result.events == result.total_obs else "Total"
    sizes[total] = lambda segment: weight(segment.total_obs, _SIZE_DIGITS)

    heading = _segment_heading(scores.title, segments)
    together = _segment_grid(result, segments, scores, sizes)
    if not sizes_apart and _width(together) <= _WIDEST_TABLE:
        return [heading, together]
    rows = []
    for segment in segments:
        cells = [cell_of(segment) for cell_of in sizes.values()]
        rows.append([segment_name(segment.by, segment.by_labels), *cells])
    return [
        heading,
        _segment_grid(result, segments, scores, row_counts),
        _segment_heading("Size", segments),
        Grid([", ".join(segments[0].by), *sizes], rows, text_columns=(0,)),
    ]


def _width(grid: Grid) -> int:
    """Returns the characters that a table needs if no text in it is wrapped."""
    widths = [max(map(len, column)) for column in zip(grid.header, *grid.rows, strict=True)]
    return sum(widths) + _COLUMN_GAP * (len(widths) - 1)


def _segment_table(result: ScoreResult, segments: Sequence[Segment], topic: Topic) -> list[Block]:
    return [_segment_heading(topic.title, segments), _segment_grid(result, segments, topic, {})]


def _segment_heading(title: str, segments: Sequence[Segment]) -> Heading:
    return Heading(f"{title} by {', '.join(segments[0].by)}")


def _segment_grid(
    result: ScoreResult, segments: Sequence[Segment], topic: Topic, sizes: _SegmentColumns
) -> Grid:
    rows = []
    for segment in segments:
        segment_cells = [segment_name(segment.by, segment.by_labels)]
        segment_cells += [cell_of(segment) for cell_of in sizes.values()]
        if segment.note and topic.needs_score:
            no_figures = [UNDEFINED] * len(topic.columns)
            rows.append([*segment_cells, f"({segment.note})", *no_figures])
            continue
        for model in _models_in(topic, segment.models, result.baseline):
            rows.append([*segment_cells, model.name, *topic.cells(model)])
            segment_cells = [ditto(cell) for cell in segment_cells]

    header = [", ".join(segments[0].by), *sizes, "Model"]
    model_column = len(header) - 1
    text_columns = (0, model_column, *_verdict_columns(topic, first_column=len(header)))
    return Grid([*header, *topic.columns], rows, text_columns)


def _models_in(topic: Topic, models: Sequence[ModelScore], baseline: str) -> list[ModelScore]:
    """Returns the models that have a row in this topic's table, the best first."""
    if topic.has_baseline_row:
        return best_first(models)
    return best_first(model for model in models if model.name != baseline)


def _verdict_columns(topic: Topic, first_column: int) -> list[int]:
    """Returns the place of the verdict, if there is one. The topic's other columns are numbers."""
    if VERDICT not in topic.columns:
        return []
    return [first_column + list(topic.columns).index(VERDICT)]


def _label(model: ModelScore, result: ScoreResult) -> str:
    """Returns the model's name, followed by how it was read: "glm (baseline, reversed)"."""
    notes = []
    if model.name == result.baseline and len(result.models) > 1:
        notes.append("baseline")
    if model.reversed:
        notes.append("reversed")
    if model.pred_total:
        notes.append("total")
    if not notes:
        return model.name
    return f"{model.name} ({', '.join(notes)})"
