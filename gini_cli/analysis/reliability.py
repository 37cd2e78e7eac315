"""Warnings about intervals. The limits come from the simulation in docs/uncertainty.md."""

from collections.abc import Iterator, Sequence

from gini_cli.analysis.intervals import degrees_of_freedom, is_judgeable, standard_error
from gini_cli.analysis.measures import Group
from gini_cli.analysis.rounding import rounded
from gini_cli.errors import counted, flag_with_text, listed
from gini_cli.notices import Code, Notice
from gini_cli.options import ScoreOptions
from gini_cli.phrasing import flag
from gini_cli.score.protocol import InfluenceSums, Leverage

FEWEST_EFFECTIVE_ROWS = 5
FEWEST_CLUSTERS = 30
_REMEDY = "Treat them as rough, or score more data."


def on_intervals(
    whole: Group, segments: Sequence[Group], options: ScoreOptions
) -> Iterator[Notice]:
    """Warns if the intervals of the whole portfolio, or of segments, rest on too little data."""
    leverage = whole.leverage
    if leverage is None:  # no intervals were asked for
        return
    unit = _unit(options)
    if options.cluster is not None and leverage.units < FEWEST_CLUSTERS:
        yield _few_clusters(options.cluster, leverage)
    elif not is_judgeable(leverage):
        yield Notice(
            Code.FEW_ROWS,
            f"One {unit} holds all that the score rests on, as a single default does, so every "
            "interval is the whole range. Score more data.",
        )
    else:
        yield from _on_effective_rows(whole, unit)
    yield from on_groups(segments, "segment", options)


def on_folds(whole: Group, folds: Sequence[Group], options: ScoreOptions) -> Iterator[Notice]:
    """Warns if the folds' intervals, from which the mean's is built, rest on too little data."""
    if options.interval_level is None:
        return
    leverage = whole.leverage
    if options.cluster is not None and leverage is not None and leverage.units < FEWEST_CLUSTERS:
        yield _few_clusters(options.cluster, leverage)
    yield from on_groups(folds, "fold", options)


def _few_clusters(column: str, leverage: Leverage) -> Notice:
    return Notice(
        Code.FEW_CLUSTERS,
        f"{flag_with_text('--cluster', column)} has only {leverage.units:.0f} clusters, and under "
        f"{FEWEST_CLUSTERS} the intervals are too wide. Check that it names the policy or the "
        f"obligor; to score each value by itself, use {flag('--by')}.",
    )


def _on_effective_rows(whole: Group, unit: str) -> Iterator[Notice]:
    scores = _unreliable_scores(whole)
    differences = _unreliable_differences(whole)
    subjects = []
    if scores:
        subjects.append(f"for {listed(scores)}")
    if differences:
        subjects.append(f"for the difference between the baseline and {listed(differences)}")
    if subjects:
        yield Notice(
            Code.FEW_ROWS,
            f"Fewer than {FEWEST_EFFECTIVE_ROWS} {unit}s carry the variance "
            f"{', and '.join(subjects)}, so intervals and p-values may be off. {_REMEDY}",
        )


def on_groups(
    groups: Sequence[Group], noun: str, options: ScoreOptions, *, paired: bool = True
) -> Iterator[Notice]:
    """Warns of the segments or periods whose intervals rest on too little data, all together.

    `noun` is what a group is called. `paired` says whether differences between models are shown.
    """
    unreliable = 0
    for group in groups:
        if not group.is_defined:
            continue
        if _unreliable_scores(group) or (paired and _unreliable_differences(group)):
            unreliable += 1
    if unreliable:
        yield Notice(
            Code.FEW_ROWS,
            f"In {unreliable:,} of {counted(len(groups), noun)}, fewer than "
            f"{FEWEST_EFFECTIVE_ROWS} {_unit(options)}s carry the variance, so intervals there "
            f"may be off. {_REMEDY}",
        )


def effective_rows(influence: InfluenceSums, leverage: Leverage) -> float:
    """Returns ν/3: the number of equally influential units that would carry the variance."""
    if not is_judgeable(leverage):
        return 0.0
    return degrees_of_freedom(influence, leverage) / 3


def _unreliable_scores(group: Group) -> list[str]:
    """Returns the names of the models whose own interval rests on too few units.

    A perfect ranking is among them, because it shows no variance at all. A constant is not, because
    it truly has none.
    """
    names = []
    for model, measures in group.models.items():
        if measures.concordance.distinct <= 1:
            continue
        if not _has_variance(measures.influence) or _has_few_rows(measures.influence, group):
            names.append(model.name)
    return names


def _unreliable_differences(group: Group) -> list[str]:
    """Returns the names of the models whose difference from the baseline rests on too few units.

    A copy of the baseline is not among them, because its difference truly has no variance.
    """
    names = []
    for model, measures in group.models.items():
        if measures.concordance.distinct <= 1:
            continue
        if _has_variance(measures.diff_influence) and _has_few_rows(measures.diff_influence, group):
            names.append(model.name)
    return names


def _has_variance(influence: InfluenceSums | None) -> bool:
    return influence is not None and rounded(standard_error(influence)) > 0


def _has_few_rows(influence: InfluenceSums | None, group: Group) -> bool:
    if influence is None or group.leverage is None:
        return False
    return effective_rows(influence, group.leverage) < FEWEST_EFFECTIVE_ROWS


def _unit(options: ScoreOptions) -> str:
    """Returns what the independent draws are called."""
    return "row" if options.cluster is None else "cluster"
