"""Signs that a line stands for many rows, whose differences the score then cannot see.

There are two such layouts. One has a line for each prediction and outcome, with a count as its
weight. The other is a rating table: a line for each grade, with its size and its events.
"""

from collections.abc import Iterator

from gini_cli.analysis.totals_and_rates import adds_up_only_as_total
from gini_cli.analysis.weight_slope import slope_of
from gini_cli.columns import names
from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.errors import quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, switch, together
from gini_cli.score.protocol import Engine, GroupedDataStats, SampleStats

# A table with a line for each prediction and outcome
_MOST_LINES_BY_OUTCOME = 2000
_FEWEST_LINES_PER_PREDICTION = 1.75  # nearly every prediction has both outcomes
_LEAST_SCORE_BY_OUTCOME = 0.2  # matched cases and controls pair up too, but score about 0

# A rating table
_MOST_LINES_IN_SHORT_TABLE = 30  # too few for a slope, or for the steps between lines
_LEAST_SHARE_WITH_EVENTS = 0.25  # most policies or loans have none
_LEAST_SLOPE_OF_COUNTS = 0.3  # a number of events grows with the size of the group
_MOST_DISPERSION = 30
_MOST_ROUGHNESS = 0.3
# The share of lines that must hold several events
_SEVERAL_IN_SHORT_TABLE = 0.25
_SEVERAL_IN_LONG_TABLE = 0.5
_SEVERAL_UNDER_COUNTS = 0.8
# A table's rates rise with the grade but for binomial noise, so it scores at least the first of
# these. Where its steps are far larger than that noise, it scores the second.
_LEAST_SCORE_OF_TABLE = 0.9
_LEAST_SCORE_OF_LARGE_GRADES = 0.99


def on_grouping(engine: Engine, *, has_intervals: bool) -> Iterator[Notice]:
    """Doubts data that looks grouped, if the options do not say so."""
    sample, options = engine.sample_stats, engine.loaded.options
    obs = sample.columns[RESPONSE]
    if options.is_rating_table or not sample.whole_weights or obs.lowest < 0:
        return
    is_zero_or_one = sample.is_two_valued and obs.is_whole and obs.highest == 1
    if is_zero_or_one and not options.obs_total:
        yield from _on_lines_by_outcome(engine, has_intervals=has_intervals)
    elif _may_hold_events(sample, options):
        yield from _on_rating_table(engine)


def _on_lines_by_outcome(engine: Engine, *, has_intervals: bool) -> Iterator[Notice]:
    """Such a table has the right score without --counts, and only its intervals are wrong."""
    options = engine.loaded.options
    if options.counts or engine.sample_stats.rows > _MOST_LINES_BY_OUTCOME:
        return
    models = [model for model in engine.loaded.models if _has_a_line_per_outcome(engine, model)]
    if not models:
        return
    is_sure = has_intervals and any(
        _absolute_score(engine, model) >= _LEAST_SCORE_BY_OUTCOME for model in models
    )
    yield Notice(
        Code.GROUPED,
        "The data looks grouped, with one line for each prediction and outcome. If "
        f"{quoted(options.weight)} counts identical rows, give {switch('--counts')}.",
        Effect.STOP if is_sure else Effect.STRICT,
    )


def _has_a_line_per_outcome(engine: Engine, model: Model) -> bool:
    """Returns whether the model has each of its values once with each outcome, or nearly so."""
    rows, stats = engine.sample_stats.rows, engine.grouped_data_stats(model)
    return stats.combinations == rows and rows >= _FEWEST_LINES_PER_PREDICTION * stats.predictions


def _absolute_score(engine: Engine, model: Model) -> float:
    [own], [perfect] = engine.whole.concordance(model), engine.whole.concordance(RESPONSE)
    return abs(own.value) / perfect.value if perfect.value > 0 else 0.0


def _may_hold_events(sample: SampleStats, options: DataOptions) -> bool:
    """Returns whether the response could be each group's share or number of events."""
    obs = sample.columns[RESPONSE]
    if obs.positives < _LEAST_SHARE_WITH_EVENTS * sample.rows:
        return False
    if obs.highest <= 1:
        return True
    # Above 1 it is no share. It can only be a number of events that was not declared as a total.
    if options.obs_total or not obs.is_whole:
        return False
    is_short = sample.rows <= _MOST_LINES_IN_SHORT_TABLE
    return is_short or slope_of(obs).power > _LEAST_SLOPE_OF_COUNTS


def _on_rating_table(engine: Engine) -> Iterator[Notice]:
    """Doubts lines that look like grades, in the order of some model.

    A few losses with their amounts look like that too, so the model must confirm it.
    """
    sample, options = engine.sample_stats, engine.loaded.options
    tables = {}
    for model in engine.loaded.models or (RESPONSE,):
        stats = engine.grouped_data_stats(model)
        if _look_like_grades(stats, sample.rows, options):
            tables[model] = stats
    if tables:
        is_sure = any(_confirms(engine, model, stats) for model, stats in tables.items())
        is_share = sample.columns[RESPONSE].highest <= 1 and not options.obs_total
        text = _advice_for_rating_table(options, is_share=is_share)
        yield Notice(Code.GROUPED, text, Effect.STOP if is_sure else Effect.STRICT)


def _confirms(engine: Engine, model: Model, stats: GroupedDataStats) -> bool:
    if model == RESPONSE:
        return False
    # Numbers of events that are read as rates have no score to go by.
    if engine.sample_stats.columns[RESPONSE].highest > 1:
        return adds_up_only_as_total(engine)
    is_noisy = stats.dispersion < _MOST_DISPERSION
    least = _LEAST_SCORE_OF_TABLE if is_noisy else _LEAST_SCORE_OF_LARGE_GRADES
    return _absolute_score(engine, model) >= least


def _look_like_grades(stats: GroupedDataStats, rows: int, options: DataOptions) -> bool:
    if not stats.events_fit:
        return False
    # Under --counts, lines that share a prediction may well be its different outcomes.
    if options.counts and rows > stats.predictions and stats.several < _SEVERAL_UNDER_COUNTS:
        return False
    if rows <= _MOST_LINES_IN_SHORT_TABLE:
        return stats.several >= _SEVERAL_IN_SHORT_TABLE
    # Neighbours in a table differ by chance alone, unlike losses as shares of an amount.
    is_smooth = stats.dispersion < _MOST_DISPERSION or stats.roughness < _MOST_ROUGHNESS
    return stats.several > _SEVERAL_IN_LONG_TABLE and is_smooth


def _advice_for_rating_table(options: DataOptions, *, is_share: bool) -> str:
    """Names the options that are still missing to read the data as a rating table."""
    missing = []
    if is_share:
        events = names.product(str(options.obs), str(options.weight))
        missing.append(flag("--obs", events, typed=f"'{events}'"))
    if not options.obs_total:
        missing.append(switch("--obs-total"))
    if not options.counts:
        missing.append(switch("--counts"))
    to_give = together(*missing)

    quantity = "share" if is_share else "number"
    return (
        "The data looks grouped, so the score cannot see within a line and is flattered. If "
        f"{quoted(options.weight)} counts rows and {quoted(options.obs)} is the {quantity} of bad "
        f"ones, give {to_give}."
    )
