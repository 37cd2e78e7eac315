"""Signs that each row pools many policies, as a tariff cell does.

Pooling rows with equal predictions leaves the area A alone but shrinks the Lorenz area B, so it
raises the score G = A/B. docs/method.md explains that. These tests recognise cells of claim counts,
but not cells of losses, or of rates that were rounded.
"""

from collections.abc import Iterator, Sequence

from gini_cli.analysis.measures import Group
from gini_cli.columns.selection import RESPONSE
from gini_cli.errors import quoted
from gini_cli.notices import Code, Notice
from gini_cli.results import ModelScore
from gini_cli.score.protocol import Engine
from gini_cli.score.terms import OBS, W, count_where, number

_LEAST_MEAN_WEIGHT = 2  # a single policy has at most about a year
_MOST_MEAN_EVENTS = 10_000  # whole numbers with a higher mean are amounts of money
_MOST_LORENZ_AREA = 0.4  # single policies, most of them without a claim, are near 0.5
_LEAST_SHARE_WITH_SEVERAL = 0.2  # of the rows, with two or more events
_MOST_DISPERSION = 30  # counts of events have about 1
_MOST_MODELS_NAMED = 3


def on_pooling(engine: Engine, whole: Group, scores: Sequence[ModelScore]) -> Iterator[Notice]:
    """Warns if the rows look like tariff cells, and gives 2A as the figure to compare."""
    if not _could_be_cells(engine, whole) or _is_share_of_amount(engine):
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


def _is_share_of_amount(engine: Engine) -> bool:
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
