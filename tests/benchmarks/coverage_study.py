"""`make coverage-study`: how often intervals cover the truth, as docs/uncertainty.md reports it.

Each simulated portfolio is one segment of a larger table. One with no score is left out.
"""

import functools
import itertools
import math

import numpy as np
import polars as pl

import gini_cli
from gini_cli.analysis import intervals, reliability
from gini_cli.analysis.measures import measure
from gini_cli.columns.selection import Keys
from gini_cli.jobs import open_engine
from gini_cli.options import DataOptions, ScoreOptions
from gini_cli.runtime.workspace import Workspace
from tests.benchmarks.scenarios import misuses, scenarios

PORTFOLIOS = 2000
LEVEL = 0.95
TRUTH_ROWS = 12_000_000
BATCH_ROWS = 3_000_000
BANDS = (0, 2, 3, 5, 7, 10, 15, 20, 50, math.inf)
COLUMNS = {"obs": "y", "weight": "w", "preds": ["a", "b"]}


@functools.cache
def truth(draw):
    """The score of a, and b's difference from it. Models of equal build differ by exactly 0."""
    a, b = gini_cli.score(draw(TRUTH_ROWS, np.random.default_rng(0)), **COLUMNS).models
    is_broken = getattr(draw, "func", draw).__name__ == "broken_copy"
    return (a.gini, b.diff) if is_broken else ((a.gini + b.gini) / 2, 0.0)


def trials(scenario, seed):
    """One record for each portfolio. The public result lacks the carrying rows, hence `measure`."""
    rng, batch = np.random.default_rng(seed), BATCH_ROWS // scenario.rows
    true_gini, true_diff = truth(scenario.draw)
    options = ScoreOptions(ci=True, cluster=scenario.cluster)
    for start in range(0, PORTFOLIOS, batch):
        frame = scenario.draw(scenario.rows * min(batch, PORTFOLIOS - start), rng)
        frame = frame.with_columns(trial=pl.int_range(pl.len()) // scenario.rows)
        keys = Keys(["trial"], scenario.cluster)
        with open_engine(frame, DataOptions(**COLUMNS), Workspace(), keys) as engine:
            a, b = engine.loaded.models
            groups = measure(engine, a, options, engine.by_segment)
        for group in (group for group in groups if group.is_defined):
            own, other, leverage = group.models[a], group.models[b], group.leverage
            low, high = intervals.score_interval(group.gini(a), own.influence, leverage, LEVEL)
            diff = group.gini(b) - group.gini(a)
            paired, _ = intervals.compare(diff, other.diff_influence, leverage, other.floor, LEVEL)
            yield {
                "family": scenario.family,
                "case": scenario.case,
                "carrying": reliability.effective_rows(own.influence, leverage),
                "carrying_diff": reliability.effective_rows(other.diff_influence, leverage),
                "covered": low <= true_gini <= high,
                "covered_diff": paired.low <= true_diff <= paired.high,
                "passed": round(paired.low, 12) > 0,
                "warned": any(reliability.on_intervals(group, [], options)),
            }


def simulate(chosen):
    return pl.concat(pl.DataFrame(trials(each, seed)) for seed, each in enumerate(chosen, 1))


def span(shares):
    low, high = (f"{100 * share:.1f}" for share in (shares.min(), shares.max()))
    return low if low == high else f"{low} to {high}"


def by_family(found):
    shares = ["covered", "covered_diff", "passed", "warned"]
    cases = found.group_by("family", "case", maintain_order=True).agg(pl.col(shares).mean())
    print("\n| scenarios | coverage of a score | of a difference | false passes | warned |")
    print("|:--|--:|--:|--:|--:|")
    for (family,), part in cases.group_by("family", maintain_order=True):
        print(f"| {family} | {' | '.join(span(part[share]) for share in shares)} |")
    print(f"\n{cases.height} scenarios. Mean coverage {cases['covered'].mean():.1%}.")
    for name, column, row in (("Lowest", "covered", 0), ("Most false passes", "passed", -1)):
        worst = cases.sort(column).row(row, named=True)
        print(f"{name}: {worst[column]:.1%}, with {worst['family']}, {worst['case']}.")


def by_carrying(found):
    print("\n| effective rows | coverage of a score | of a difference |\n|:--|--:|--:|")
    for low, high in itertools.pairwise(BANDS):
        own, paired = (
            found.filter(pl.col(f"carrying{kind}").is_between(low, high, "left"))[f"covered{kind}"]
            for kind in ("", "_diff")
        )
        name = f"{low} or more" if high == math.inf else f"{low} to {high}"
        print(f"| {name} | {100 * own.mean():.1f} | {100 * paired.mean():.1f} |")


def main():
    found = simulate(scenarios())
    by_family(found)
    by_carrying(found)
    by_family(simulate(misuses()))


if __name__ == "__main__":
    main()
