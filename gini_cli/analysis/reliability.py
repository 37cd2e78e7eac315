"""Warnings about intervals. The limits come from the simulation in docs/uncertainty.md."""

from collections.abc import Iterator, Sequence

from gini_cli.analysis.intervals import degrees_of_freedom, is_judgeable
from gini_cli.analysis.measures import Group
from gini_cli.analysis.rounding import rounded
from gini_cli.engines.protocol import InfluenceSums, Leverage
from gini_cli.errors import counted, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import ScoreOptions

FEWEST_CARRYING = 5
FEWEST_CLUSTERS = 30
_REMEDY = "Treat them as rough, or score more data."


def on_intervals(
    whole: Group, segments: Sequence[Group], options: ScoreOptions
) -> Iterator[Notice]:
    if whole.leverage is None:
        return
    unit = "row" if options.cluster is None else "cluster"
    few = f"than {FEWEST_CARRYING} {unit}s carry the variance"
    if options.cluster is not None and whole.leverage.units < FEWEST_CLUSTERS:
        yield Notice(
            Code.FEW_CLUSTERS,
            f"--cluster {quoted(options.cluster)} has only {whole.leverage.units:.0f} clusters, "
            f"and under {FEWEST_CLUSTERS} the intervals are too wide. Check that it names the "
            "policy or the obligor; to score each value by itself, use --by.",
        )
    elif not is_judgeable(whole.leverage):
        yield Notice(
            Code.FEW_ROWS,
            f"One {unit} holds all that the score rests on, as a single default does, so every "
            "interval is the whole range. Score more data.",
        )
    elif subjects := _weak_subjects(whole):
        yield Notice(
            Code.FEW_ROWS,
            f"Fewer {few} {subjects}, so intervals and p-values may be off. {_REMEDY}",
        )
    yield from on_groups(segments, "segment", options)


def on_groups(
    groups: Sequence[Group], noun: str, options: ScoreOptions, *, paired: bool = True
) -> Iterator[Notice]:
    if count := sum(g.is_defined and bool(_weak_subjects(g, paired)) for g in groups):
        unit = "row" if options.cluster is None else "cluster"
        yield Notice(
            Code.FEW_ROWS,
            f"In {count:,} of {counted(len(groups), noun)}, fewer than {FEWEST_CARRYING} {unit}s "
            f"carry the variance, so intervals there may be off. {_REMEDY}",
        )


def effective_rows(spread: InfluenceSums, leverage: Leverage) -> float:
    """The number of equally influential units that would carry the variance."""
    return degrees_of_freedom(spread, leverage) / 3 if is_judgeable(leverage) else 0.0


def _weak_subjects(group: Group, with_differences: bool = True) -> str:
    """Which scores and differences rest on too few units, in words; empty if none does."""

    def is_weak(spread: InfluenceSums | None) -> bool:
        if spread is None or group.leverage is None:
            return False
        return effective_rows(spread, group.leverage) < FEWEST_CARRYING

    def varies(spread: InfluenceSums | None) -> bool:
        return spread is not None and rounded(spread.u2**0.5) > 0

    # A perfect ranking shows no variance at all, while a constant or a copy truly has none.
    ranking = {model.name: m for model, m in group.models.items() if m.concordance.distinct > 1}
    scores = [
        name for name, m in ranking.items() if is_weak(m.influence) or not varies(m.influence)
    ]
    paired = [
        name
        for name, m in ranking.items()
        if varies(m.diff_influence) and is_weak(m.diff_influence)
    ]
    subjects = {
        "for ": scores,
        "for the difference between the baseline and ": paired * with_differences,
    }
    return ", and ".join(words + listed(names) for words, names in subjects.items() if names)
