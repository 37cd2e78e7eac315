"""Signs that a line stands for many rows, or that under --counts it does not.

The score cannot see the differences within a line. There are three such layouts:

- A line for each prediction and outcome, with a count as its weight.
- A rating table: a line for each grade, with its size and its events.
- Tariff cells, each of which pools many policies.
"""

from collections.abc import Iterator, Sequence

from gini_cli.analysis.doubts.totals_and_rates import adds_up_only_as_total, slope_of
from gini_cli.analysis.measuring import Group
from gini_cli.analysis.summary import count_events
from gini_cli.columns.names import product
from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.errors import quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, switch, together
from gini_cli.results import ModelScore
from gini_cli.score.protocol import Engine, GroupedDataStats, SampleStats
from gini_cli.score.terms import OBS, W, count_where, number

# A line for each prediction and outcome
_MOST_LINES_BY_OUTCOME = 2000  # a table has few distinct predictions, so a longer file is none
_FEWEST_LINES_PER_PREDICTION = 1.75  # nearly every prediction has both outcomes
_LEAST_SCORE_BY_OUTCOME = 0.2  # matched cases and controls pair up too, but score about 0

# A rating table
_MOST_LINES_IN_SHORT_TABLE = 30  # too few for a slope, or for the steps between lines
_LEAST_SHARE_WITH_EVENTS = 0.25  # most policies or loans have none
_LEAST_SLOPE_OF_COUNTS = 0.3  # a number of events grows with the size of the group
# Between neighbouring lines, counts of events differ by about their binomial variance. Losses as
# shares of an amount differ by far more than this many times that.
_MOST_DISPERSION = 30
# Very large grades exceed that too, but rise smoothly. Lines in random order have a roughness of 1.
_MOST_ROUGHNESS = 0.3
# The share of lines that must hold several events, as a single loan cannot. A short table may have
# few events in its best grades, and under --counts the user has said what a line is.
_SEVERAL_IN_SHORT_TABLE = 0.25
_SEVERAL_IN_LONG_TABLE = 0.5
_SEVERAL_UNDER_COUNTS = 0.8
# A table's rates rise with the grade but for binomial noise, so it scores at least the first of
# these. Where its steps are far larger than that noise, it scores the second.
_LEAST_SCORE_OF_TABLE = 0.9
_LEAST_SCORE_OF_LARGE_GRADES = 0.99

# Tariff cells
_LEAST_MEAN_WEIGHT = 2  # a single policy has at most about a year
_MOST_MEAN_EVENTS = 10_000  # whole numbers with a higher mean are amounts of money
_MOST_LORENZ_AREA = 0.4  # single policies, most of them without a claim, are near 0.5
_LEAST_SHARE_WITH_SEVERAL = 0.2  # of the rows; few single policies have two claims or more
_MOST_MODELS_NAMED = 3

# An amount that was given as a count
_FEWEST_LINES = 50  # a shorter table may lack the lines of some outcomes by chance
_LARGE_COUNT = 50  # among so many identical rows, both outcomes would mostly occur
_LEAST_SHARE_OF_AN_OUTCOME = 0.4  # of the lines; with a line for each outcome it is 1/2
_MOST_PREDICTIONS_PER_LINE = 0.75  # with a line for each outcome it is at most 1/2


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
    # Numbers of events that are read as rates have no score to go by. But counted rows that share
    # a prediction would differ in their response, and so take several lines.
    if engine.sample_stats.columns[RESPONSE].highest > 1:
        has_a_line_each = stats.predictions == engine.sample_stats.rows
        return (engine.loaded.options.counts and has_a_line_each) or adds_up_only_as_total(engine)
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
        events = product(str(options.obs), str(options.weight))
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


def on_pooled_rows(engine: Engine, whole: Group, scores: Sequence[ModelScore]) -> Iterator[Notice]:
    """Warns if the rows look like tariff cells of claim counts, and gives 2A to compare instead.

    Pooling rows with equal predictions leaves the area A alone but shrinks the Lorenz area B, so it
    raises the score G = A/B. Cells of losses, or of rates that were rounded, are not recognised.
    """
    if not _could_be_cells(engine, whole) or _varies_like_shares(engine):
        return
    if not _often_has_several_events(engine):
        return
    areas = []
    for model in scores[:_MOST_MODELS_NAMED]:
        areas.append(f"{2 * (model.area or 0):.4f} for {quoted(model.name)}")
    yield Notice(
        Code.POOLED_ROWS,
        "Each row seems to pool many policies, as a tariff cell does, and that raises the score. "
        "Compare it only with scores of rows that are pooled alike. Otherwise compare twice the "
        f"area above the diagonal, which does not depend on the pooling: {', '.join(areas)}.",
    )


def _could_be_cells(engine: Engine, whole: Group) -> bool:
    """Applies the tests that need no pass over the rows."""
    totals = whole.totals
    lorenz_area = totals.area(whole.lorenz.value)
    # Under --counts the user has said that a line's rows are identical, so nothing is hidden.
    if engine.loaded.options.counts or whole.lorenz.distinct <= 2 or lorenz_area is None:
        return False
    mean_weight = totals.total_weight / totals.rows
    return (
        mean_weight >= _LEAST_MEAN_WEIGHT
        and totals.mean_obs < 1
        and totals.mean_obs * mean_weight < _MOST_MEAN_EVENTS
        and lorenz_area < _MOST_LORENZ_AREA
        and engine.sample_stats.columns[RESPONSE].is_whole_as_total
    )


def _varies_like_shares(engine: Engine) -> bool:
    """Tells whether the response is like a loss given default, on small loans in whole units.

    Such shares differ from row to row far more than counts of events could by chance.
    """
    sample = engine.sample_stats
    if not sample.whole_weights or sample.columns[RESPONSE].highest > 1:
        return False
    return engine.grouped_data_stats(engine.loaded.models[0]).dispersion > _MOST_DISPERSION


def _often_has_several_events(engine: Engine) -> bool:
    totals = engine.whole.totals[0]
    # The events w·y are whole but for rounding, so two or more are above 1.5.
    has_several = f"{W} * {OBS} > {number(1.5 * totals.weight_scale)}"
    [sums] = engine.whole.sums({"several": count_where(has_several)})
    return bool(sums["several"] / totals.rows >= _LEAST_SHARE_WITH_SEVERAL)


def on_fractional_counts(engine: Engine) -> Iterator[Notice]:
    """Notes weights with fractions under --counts."""
    options, counts = engine.loaded.options, switch("--counts")
    if not engine.sample_stats.whole_weights:
        columns = quoted(options.weight)
        if options.obs_total:
            columns += f" or {quoted(options.obs)}"
        yield Notice(
            Code.NOT_COUNTS,
            f"{counts} takes numbers of identical rows, but {columns} has fractions. If the weight "
            f"is an exposure, leave {counts} out.",
        )


def on_amounts_as_counts(engine: Engine, *, has_intervals: bool) -> Iterator[Notice]:
    """Doubts large counts that come without the lines for their other outcomes.

    Where hundreds of rows share a prediction, some have the event and some do not. Single loans do
    not pair up so. The score itself is the same either way, so without intervals this is a note.
    """
    options = engine.loaded.options
    if not options.counts or engine.loaded.rows < _FEWEST_LINES:
        return
    if engine.sample_stats.whole_weights and _has_large_lines_without_partners(engine):
        counts = switch("--counts")
        yield Notice(
            Code.AMOUNTS_AS_COUNTS,
            f"{quoted(options.weight)} looks like an amount, but {counts} reads it as "
            f"{engine.whole.totals[0].total_weight:,.0f} separate rows, which makes intervals far "
            f"too narrow. If it is an amount or a survey weight, leave {counts} out.",
            Effect.STOP if has_intervals else Effect.STRICT,
        )


def _has_large_lines_without_partners(engine: Engine) -> bool:
    """A rating table's line counts here as two, one for its events and one for its other rows."""
    totals = engine.whole.totals[0]
    is_large = f"{W} >= {number(_LARGE_COUNT * totals.weight_scale)}"
    outcomes = {"none": f"{OBS} = {number(totals.lowest)}"}
    outcomes["event"] = f"{OBS} > {number(totals.lowest)}"
    terms = {}
    for name, has_outcome in outcomes.items():
        terms[name] = count_where(has_outcome)
        terms[f"large_{name}"] = count_where(f"{has_outcome} AND {is_large}")
    [sums] = engine.whole.sums(terms)

    # A rare outcome has small counts, and is honestly absent for many predictions.
    if any(2 * sums[f"large_{name}"] <= sums[name] for name in outcomes):
        return False
    lines = sums["none"] + sums["event"]
    is_uneven = min(sums["none"], sums["event"]) < _LEAST_SHARE_OF_AN_OUTCOME * lines
    if is_uneven and count_events(engine) is not None:
        return True
    for model in engine.loaded.models:
        [concordance] = engine.whole.concordance(model)
        if concordance.distinct > _MOST_PREDICTIONS_PER_LINE * lines:
            return True
    return False
