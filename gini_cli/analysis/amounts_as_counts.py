"""Signs that the weight of --counts is an amount of money, and no number of identical rows.

Where hundreds of rows share a prediction, some have the event and some do not. A true table with
large counts therefore has a line for each outcome of each prediction. Single loans do not pair up.
"""

from collections.abc import Iterator

from gini_cli.analysis.response_values import count_events
from gini_cli.errors import quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.phrasing import switch
from gini_cli.score.protocol import Engine
from gini_cli.score.terms import OBS, W, count_where, number

_FEWEST_LINES = 50
_LARGE_COUNT = 50
_LEAST_SHARE_OF_AN_OUTCOME = 0.4  # of the lines; with a line for each outcome it is 1/2
_MOST_PREDICTIONS_PER_LINE = 0.75  # with a line for each outcome it is at most 1/2


def on_amounts(engine: Engine, *, has_intervals: bool) -> Iterator[Notice]:
    """Doubts large counts that come without the lines for their other outcomes.

    The score itself is the same either way, so without intervals this is a note.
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
