"""The mean of the scores over K folds, each of which is scored by itself.

Pooling the folds would also compare rows whose predictions come from different fits. The engine
knows a fold as a segment.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from gini_cli.analysis.generalised_auc import GeneralisedAuc
from gini_cli.analysis.intervals import MeanOfFolds, mean
from gini_cli.analysis.measuring import Group, ranked_scores, with_gauc, with_intervals
from gini_cli.analysis.rounding import bounded, rounded, significant
from gini_cli.analysis.summary import segment_name
from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import ScoreOptions
from gini_cli.phrasing import flag
from gini_cli.results import ModelScore, Segment
from gini_cli.score.protocol import Engine

_MOST_NAMED = 5


def mean_scores(
    whole: Group,
    groups: Sequence[Group],
    folds: Sequence[Segment],
    models: Sequence[Model],
    baseline: Model,
    options: ScoreOptions,
) -> tuple[ModelScore, ...]:
    """Returns each model's figures as means over the folds.

    `whole` is all rows pooled, of which only counts are used. `groups` has each fold's sums, and
    `folds` its scores.
    """
    means = {model: mean([group.gini(model) for group in groups]) for model in models}
    winners = [[each.name for each in fold.models if each.rank == 1] for fold in folds]
    are_independent = not _share_clusters(whole, groups)
    entries = []
    for index, (model, entry) in enumerate(ranked_scores(whole, means, baseline).items()):
        gini, in_folds = means[model], [fold.models[index] for fold in folds]
        squares = [(group.gini(model) - gini) ** 2 for group in groups]
        entry = replace(
            entry,
            area=mean_if_known([each.area for each in in_folds], rounded),
            ks=mean_if_known([each.ks for each in in_folds], rounded),
            deviance=mean_if_known([each.deviance for each in in_folds], significant),
            actual_to_expected=mean_if_known(
                [each.actual_to_expected for each in in_folds], significant
            ),
            rebased_by=in_folds[0].rebased_by,  # all folds have the portfolio's
            fold_sd=rounded(math.sqrt(math.fsum(squares) / (len(squares) - 1))),
            folds_won=winners.count([model.name]),  # a shared first place is won by none
        )
        if options.ties:
            # From the gains, so that with no ties both are the score itself, to the last digit.
            gain = mean([(each.gini_best or 0) - (each.gini or 0) for each in in_folds])
            entry = replace(entry, gini_worst=bounded(gini - gain), gini_best=bounded(gini + gain))
        measures = [group.models[model] for group in groups]
        gaucs = [each.gauc for each in measures if each.gauc]
        if len(gaucs) == len(folds):
            values, errors = zip(*gaucs, strict=True)
            of_mean = GeneralisedAuc(mean(values), math.hypot(*errors) / len(folds))
            entry = with_gauc(entry, of_mean, options)
        if options.interval_level is not None:
            own = MeanOfFolds([each.score for each in measures if each.score], are_independent)
            lead = MeanOfFolds([each.lead for each in measures if each.lead], are_independent)
            entry = with_intervals(entry, own, None if model == baseline else lead, options)
        entries.append(entry)
    return tuple(entries)


def mean_if_known(
    figures: Sequence[float | None], rounding: Callable[[float], float | None]
) -> float | None:
    """Returns the rounded mean of a figure over the folds, or None if any of them lacks it."""
    known = [figure for figure in figures if figure is not None]
    return rounding(mean(known)) if len(known) == len(figures) else None


def require_several_folds(engine: Engine, columns: Sequence[str]) -> None:
    if len(engine.loaded.segments) == 1:
        raise GiniError(
            f"{flag('--fold')} {listed(columns)} has one value, so there is only one fold.",
            f"Give the held-out rows of every fold, or leave {flag('--fold')} out.",
        )


def require_scored_folds(folds: Sequence[Segment], columns: Sequence[str]) -> None:
    """Raises GiniError if a fold has no score. A mean of the others would hide that."""
    names = [segment_name(fold) for fold in folds if fold.note is not None]
    if names:
        raise GiniError(
            f"{flag('--fold')} {listed(columns)} gives no score in {len(names):,} of "
            f"{len(folds):,} folds ({listed(names, _MOST_NAMED)}), since the response does not "
            "vary there.",
            "Check that the column names the folds. With few claims, use fewer folds or stratify "
            "them.",
        )


def on_shared_clusters(
    whole: Group, groups: Sequence[Group], cluster: str | None
) -> Iterator[Notice]:
    if _share_clusters(whole, groups):
        yield Notice(
            Code.CLUSTERS_SPAN_FOLDS,
            f"Some clusters of {quoted(cluster)} have rows in several folds, so the folds are not "
            "independent, and the intervals of the mean are widened for the worst case. A model "
            "may also have been fitted on the clusters that it is scored on. Keep each cluster in "
            "one fold, as a grouped split does.",
        )


def _share_clusters(whole: Group, groups: Sequence[Group]) -> bool:
    """A cluster counts once in the whole, and once in each fold where it has rows."""
    return sum(group.clusters or 0 for group in groups) > (whole.clusters or 0)
