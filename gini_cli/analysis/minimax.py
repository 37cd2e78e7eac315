"""`gini minimax`: which tariff could a rival pick the fewest customers from?

The method is that of Frees, Meyers and Cummings (2014).
"""

import itertools
import math
from collections.abc import Iterator, Sequence

from gini_cli.analysis.doubts import level_doubts
from gini_cli.analysis.intervals import index_interval
from gini_cli.analysis.means import require_ratio
from gini_cli.analysis.rounding import rounded
from gini_cli.analysis.summary import require_positive_total, summarise
from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError, listed
from gini_cli.notices import Code, Notice
from gini_cli.options import DEFAULT_POINTS
from gini_cli.phrasing import worded
from gini_cli.results.charts import MINIMAX_LEVEL, MinimaxResult, Pair, safest_bases
from gini_cli.score.protocol import Engine, stacked
from gini_cli.score.terms import Ratio


def minimax(engine: Engine) -> MinimaxResult:
    """Sets every model against every other, and chooses the one whose worst case is mildest.

    With I(base, challenger) as the ordered-Lorenz index, the choice is the base with the smallest
    max I(base, challenger) over its challengers. Of equal ones, the first is taken.
    """
    models = engine.loaded.models
    command = worded("gini minimax", python="minimax()")
    if len(models) < 2:
        raise GiniError(
            f"{command} sets models against each other.",
            worded("Give --pred twice or more.", python="Give two or more names in `preds`."),
        )
    require_ratio(engine, models, command, "leave that model out")
    require_positive_total(engine)

    pairs = _pairs(engine, models)
    worst_cases = []
    worst_curves = {}
    for base in models:
        indices = {other: pairs[base, other].index for other in models if other != base}
        strongest = max(indices, key=indices.__getitem__)
        worst_cases.append(pairs[base, strongest])
        curve = engine.ordered_lorenz(Ratio(strongest, base), DEFAULT_POINTS)
        worst_curves[base.name, strongest.name] = curve
    mildest = min(worst_cases, key=lambda pair: pair.index)

    notices = [*level_doubts(engine, has_intervals=True), *_on_close_choice(worst_cases)]
    return MinimaxResult(
        **vars(summarise(engine, notices)),
        pairs=tuple(pairs.values()),
        worst_cases=tuple(worst_cases),
        choice=mildest.base,
        corners=stacked(worst_curves),
    )


def _pairs(engine: Engine, models: Sequence[Model]) -> dict[tuple[Model, Model], Pair]:
    """Returns the index for each (base, challenger), in the order of the models."""
    found = {}
    for first, second in itertools.combinations(models, 2):
        # Asked in a row, a ratio and its inverse can share one sort.
        for base, challenger in ((first, second), (second, first)):
            engine.monitor.stage(f"Setting {challenger.name} against {base.name}")
            found[base, challenger] = _pair(engine, base, challenger)
    return {pair: found[pair] for pair in itertools.permutations(models, 2)}


def _pair(engine: Engine, base: Model, challenger: Model) -> Pair:
    index = engine.ordered_lorenz_index(Ratio(challenger, base))
    totals = engine.whole.totals[0]
    limit = totals.magnitude / totals.response  # which is 1 unless some losses are negative
    interval = index_interval(index, MINIMAX_LEVEL, limit)
    figures = (index.value, math.sqrt(index.u2), *interval)
    return Pair(base.name, challenger.name, *map(rounded, figures))


def _on_close_choice(worst_cases: Sequence[Pair]) -> Iterator[Notice]:
    safest = safest_bases(worst_cases)
    if len(safest) > 1:
        yield Notice(
            Code.INCONCLUSIVE,
            f"The worst cases of {listed(safest)} are within noise of each other, so a choice "
            "between them would be luck. Choose on other grounds, or score more data.",
        )
