"""What the scores themselves give away: a reversed, constant or leaked model, or too little data.

By chance alone, a useless model's score has a standard deviation of about √(H/3). H = Σh² is the
sum of the squared leverages, and 1/3 is the variance of a random rank on a scale from −1 to 1.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

from gini_cli.analysis.intervals import is_judgeable
from gini_cli.analysis.measuring import Group
from gini_cli.analysis.rounding import rounded
from gini_cli.errors import counted, flag_with_text, listed, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import ScoreOptions
from gini_cli.phrasing import flag, worded
from gini_cli.results import ModelScore
from gini_cli.score.protocol import Engine
from gini_cli.score.terms import SCALED_OBS, W, number, square, sum_of, weighted_sum

# However large the sample, a score this near 0 shows a useless model and not a reversed one.
_NEVER_REVERSED_ABOVE = -0.05
# In a worked example of so few rows, chance could explain any score. It gets a fixed limit.
_MOST_ROWS_IN_EXAMPLE = 16
_REVERSED_IN_EXAMPLE = -0.5

_SUSPECT_SCORE = 0.98  # a real forecast of claims or defaults stays well below this
FEWEST_ROWS_FOR_LEAK = 300  # an honest classifier can get fewer rows all right
_FEWEST_EVENTS_FOR_LEAK = 10  # an honest model can put fewer at the top by luck

# In simulation, intervals that rest on fewer effective rows, or on fewer clusters, are mostly too
# wide. From there on they hold the true score about as often as their level says.
_FEWEST_EFFECTIVE_ROWS = 5
_FEWEST_CLUSTERS = 30
_REMEDY = "Treat them as rough, or score more data."
_MOST_PAIRS_NAMED = 3


def on_ranking(model: ModelScore, reversed_below: float, effect: Effect) -> Iterator[Notice]:
    """Warns if a model is constant, or ranks the wrong way."""
    name = quoted(model.name)
    if model.distinct == 1:
        text = f"{name} is constant, so it ranks nothing and scores 0. Check the column."
        yield Notice(Code.CONSTANT, text, effect)
    elif model.gini is not None and model.gini < reversed_below:
        remedy = f"If a high value means low risk, give {flag_with_text('--reverse', model.name)}."
        if model.reversed:
            undo = worded("leave out its --reverse", python="take it out of `reverse`")
            remedy = f"If a high value means high risk, {undo}."
        text = f"{name} ranks risk the wrong way round (Gini {model.gini:.3f}). {remedy}"
        yield Notice(Code.REVERSED, text, effect)


def reversed_limit(engine: Engine, group: Group, scores: Sequence[ModelScore]) -> float:
    """Returns the score below which a model ranks the wrong way: −max(0.05, 2√(H/3)).

    The group is the whole portfolio, or any other that was measured with intervals. `scores`
    are those that the limit is for.
    """
    # Nearly every run ends here, and so takes no pass over the rows.
    if all((score.gini or 0) >= _NEVER_REVERSED_ABOVE for score in scores):
        return _NEVER_REVERSED_ABOVE
    rows = group.totals.total_weight if engine.loaded.options.counts else group.totals.rows
    if rows <= _MOST_ROWS_IN_EXAMPLE:
        return _REVERSED_IN_EXAMPLE
    return limit_of_chance(math.sqrt(_squared_leverage(engine, group) / 3))


def limit_of_chance(deviation: float) -> float:
    """Returns the same limit, given the standard deviation of a useless model's score."""
    return min(_NEVER_REVERSED_ABOVE, -2 * deviation)


def _squared_leverage(engine: Engine, group: Group) -> float:
    """Returns H. A group without intervals is the whole portfolio, and there H is estimated.

    That needs no sort: hᵢ ≈ wᵢ·|yᵢ − ȳ|·Σw / D, where D is the response's concordance. It is exact
    for a response of two values, and close where most rows have no claim. It sums all the rows,
    since a sample of them would miss the large claims that H depends on.
    """
    if group.leverage is not None:
        return group.leverage.sum_of_squares
    totals = group.totals
    deviation = f"({SCALED_OBS} - {number(totals.response / totals.weight)})"
    if engine.loaded.options.counts:  # a line is w rows, each with the weight 1
        term, factor = weighted_sum(square(deviation)), totals.weight_scale
    else:
        term, factor = sum_of(square(f"({W} * {deviation})")), 1.0
    [sums] = engine.whole.sums({"squares": term})
    root = math.sqrt(sums["squares"] * factor) * totals.weight / group.lorenz.value
    return root * root


def on_leaks(
    engine: Engine, group: Group, scores: Sequence[ModelScore], earlier: Sequence[Notice]
) -> Iterator[Notice]:
    """Warns of models that rank single rows almost perfectly.

    Pooled rows can do that honestly, and the `earlier` warnings tell whether these look pooled.
    Under --counts nothing is pooled, since a line's rows are identical.
    """
    names = [model.name for model in scores if (model.gini or 0) >= _SUSPECT_SCORE]
    looks_grouped = any(notice.code in (Code.GROUPED, Code.POOLED_ROWS) for notice in earlier)
    if not names or looks_grouped or group.totals.rows < FEWEST_ROWS_FOR_LEAK:
        return
    # With E events among many rows, the squared leverages add up to about 1/E.
    if _squared_leverage(engine, group) > 1 / _FEWEST_EVENTS_FOR_LEAK:
        return
    yield Notice(
        Code.LEAK,
        f"For {listed(names)}, the score is {_SUSPECT_SCORE:.0%} or more, which a real forecast "
        "seldom reaches, so the outcome may have leaked into the prediction. Check that the model "
        "was not fitted on these rows, and uses nothing that was known only after the outcome.",
    )


def on_ties(models: Sequence[ModelScore]) -> Iterator[Notice]:
    """Warns of models whose ranges from worst to best case overlap, and do not just touch."""
    ranges = [
        (quoted(model.name), model.gini_worst, model.gini_best)
        for model in models
        if model.gini_worst is not None and model.gini_best is not None
    ]
    pairs = []
    for (name, worst, best), (other, other_worst, other_best) in itertools.combinations(ranges, 2):
        if worst < other_best and other_worst < best:
            pairs.append(f"{name} and {other}")
    if not pairs:
        return
    named = ", ".join(pairs[:_MOST_PAIRS_NAMED])
    if len(pairs) > _MOST_PAIRS_NAMED:
        named += f" (and of {counted(len(pairs) - _MOST_PAIRS_NAMED, 'more pair')})"
    yield Notice(
        Code.TIES,
        f"Ties could reverse the ranking of {named}: their ranges from worst to best case "
        "overlap. Decide on the Gini score, which is fair to ties.",
    )


def on_rough_intervals(
    whole: Group, groups: Sequence[Group], options: ScoreOptions
) -> Iterator[Notice]:
    """Warns if the intervals of the portfolio, its segments or its folds rest on too little."""
    if options.interval_level is None:
        return
    unit = "row" if options.cluster is None else "cluster"
    too_few = f"than {_FEWEST_EFFECTIVE_ROWS} {unit}s carry the variance"
    if few_clusters := list(on_few_clusters(options.cluster, whole.clusters)):
        yield from few_clusters
    elif not options.fold:  # the interval of the folds' mean is built from theirs alone
        yield from _on_rough_whole(whole, unit, too_few)

    rough = sum(bool(rough_scores(group) or _rough_leads(group)) for group in groups)
    if rough:
        all_groups = counted(len(groups), "fold" if options.fold else "segment")
        text = f"In {rough:,} of {all_groups}, fewer {too_few}, so intervals there may be off."
        yield Notice(Code.FEW_ROWS, f"{text} {_REMEDY}")


def _on_rough_whole(whole: Group, unit: str, too_few: str) -> Iterator[Notice]:
    if whole.leverage is not None and not is_judgeable(whole.leverage):
        yield Notice(
            Code.FEW_ROWS,
            f"One {unit} holds all that the score rests on, as a single default does, so every "
            "interval is the whole range. Score more data.",
        )
        return
    affected = []
    if names := rough_scores(whole):
        affected.append(f"for {listed(names)}")
    if names := _rough_leads(whole):
        affected.append(f"for the difference between the baseline and {listed(names)}")
    if affected:
        text = f"Fewer {too_few} {', and '.join(affected)}, so intervals and p-values may be off."
        yield Notice(Code.FEW_ROWS, f"{text} {_REMEDY}")


def on_few_clusters(column: str | None, clusters: int | None) -> Iterator[Notice]:
    if clusters is not None and clusters < _FEWEST_CLUSTERS:
        yield Notice(
            Code.FEW_CLUSTERS,
            f"{flag_with_text('--cluster', column)} has only {clusters} clusters, and under "
            f"{_FEWEST_CLUSTERS} the intervals are rough. Check that it names the policy or the "
            f"obligor; to see each value by itself, use {flag('--by')}.",
        )


def rough_scores(group: Group) -> list[str]:
    """Returns the names of the models whose own interval rests on too few units.

    A perfect ranking is among them, because it shows no variance at all. A constant is not, because
    it truly has none.
    """
    return [
        model.name
        for model, each in group.models.items()
        if each.score is not None and each.concordance.distinct > 1
        if rounded(each.score.se) == 0 or each.score.effective_rows < _FEWEST_EFFECTIVE_ROWS
    ]


def _rough_leads(group: Group) -> list[str]:
    """The same for the difference from the baseline. That of a copy truly has no variance."""
    return [
        model.name
        for model, each in group.models.items()
        if each.lead is not None and each.concordance.distinct > 1
        if rounded(each.lead.se) > 0 and each.lead.effective_rows < _FEWEST_EFFECTIVE_ROWS
    ]
