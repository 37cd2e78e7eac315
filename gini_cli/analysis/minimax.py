"""Which tariff could a rival pick the fewest customers from? (Frees, Meyers and Cummings, 2014)"""

import itertools

from gini_cli.analysis import input_checks
from gini_cli.analysis.rounding import rounded
from gini_cli.analysis.summary import require_positive_total, require_ratio, summarise
from gini_cli.columns.selection import Model
from gini_cli.engines.polyline import stacked
from gini_cli.engines.protocol import Engine
from gini_cli.engines.terms import Ratio
from gini_cli.errors import GiniError
from gini_cli.options import DEFAULT_POINTS
from gini_cli.phrasing import Phrase
from gini_cli.results.charts import MinimaxResult, Pair


def minimax(engine: Engine) -> MinimaxResult:
    """Sets every model against every other, and chooses the one whose worst case is mildest.

    With I(base, challenger) as the ordered-Lorenz index, the choice is the base with the smallest
    max I(base, challenger) over its challengers. Of equal ones, the first is taken.
    """
    models = engine.loaded.models
    subject = Phrase("gini minimax", python="minimax()")
    if len(models) < 2:
        raise GiniError(
            subject + " sets models against each other.",
            Phrase("Give --pred twice or more.", python="Give two or more names in `preds`."),
        )
    require_ratio(engine, models, subject, "leave that model out")
    require_positive_total(engine)

    pairs: dict[tuple[Model, Model], Pair] = {}
    for base, challenger in itertools.permutations(models, 2):
        engine.monitor.stage(f"Setting {challenger.name} against {base.name}")
        index, se = engine.ordered_lorenz_index(Ratio(challenger, base))
        pairs[base, challenger] = Pair(base.name, challenger.name, rounded(index), rounded(se))

    worst_cases = []
    worst_curves = {}
    for base in models:
        indices = {other: pairs[base, other].index for other in models if other != base}
        strongest = max(indices, key=indices.__getitem__)
        worst_cases.append(pairs[base, strongest])
        curve = engine.ordered_lorenz(Ratio(strongest, base), DEFAULT_POINTS)
        worst_curves[base.name, strongest.name] = curve
    mildest = min(worst_cases, key=lambda pair: pair.index)

    doubts = input_checks.doubts(engine, [])
    return MinimaxResult(
        **vars(summarise(engine, doubts.notices)),
        pairs=tuple(pairs.values()),
        worst_cases=tuple(worst_cases),
        choice=mildest.base,
        corners=stacked(worst_curves),
    )
