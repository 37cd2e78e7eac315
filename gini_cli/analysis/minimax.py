"""Which tariff could a rival pick the fewest customers from? (Frees, Meyers and Cummings, 2014)"""

import itertools

from gini_cli.analysis import input_checks
from gini_cli.analysis.rounding import rounded
from gini_cli.analysis.summary import require_positive_total, require_ratio, summarise
from gini_cli.engines.polyline import stacked
from gini_cli.engines.protocol import Engine, Ratio
from gini_cli.errors import GiniError
from gini_cli.options import DEFAULT_POINTS
from gini_cli.phrasing import Phrase
from gini_cli.results.charts import MinimaxResult, Pair


def minimax(engine: Engine) -> MinimaxResult:
    models = engine.loaded.models
    if len(models) < 2:
        raise GiniError("gini minimax sets models against each other. Give --pred twice or more.")
    subject = Phrase("gini minimax", python="minimax()")
    require_ratio(engine, models, subject, "leave that model out")
    require_positive_total(engine)
    pairs = {}
    for base, challenger in itertools.permutations(models, 2):
        engine.monitor.stage(f"Setting {challenger.name} against {base.name}")
        index, se = engine.ordered_lorenz_index(Ratio(challenger, base))
        pairs[base, challenger] = Pair(base.name, challenger.name, rounded(index), rounded(se))
    rivals = {
        base: max((m for m in models if m != base), key=lambda m: pairs[base, m].index)
        for base in models
    }
    curves = {
        (base.name, rival.name): engine.ordered_lorenz(Ratio(rival, base), DEFAULT_POINTS)
        for base, rival in rivals.items()
    }
    return MinimaxResult(
        **vars(summarise(engine, input_checks.doubts(engine, []).notices)),
        pairs=tuple(pairs.values()),
        worst_cases=tuple(pairs[each] for each in rivals.items()),
        choice=min(models, key=lambda base: pairs[base, rivals[base]].index).name,
        corners=stacked(curves),
    )
