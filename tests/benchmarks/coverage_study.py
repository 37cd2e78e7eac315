"""`make coverage-study`: how often intervals cover the truth, for docs/reference/simulations.md.

For the first tables, each simulated portfolio is one segment of a larger table, and one with no
score is left out. The tables of heavy tails and of minimax take a call for each portfolio.
"""

import functools
import itertools
import math
import re

import numpy as np
import polars as pl

import gini_cli
from gini_cli.analysis.doubts.scores import on_rough_intervals
from gini_cli.analysis.intervals import critical_value
from gini_cli.analysis.measuring import measure
from gini_cli.columns.selection import Keys
from gini_cli.engines import open_engine
from gini_cli.notices import Code
from gini_cli.options import DataOptions, ScoreOptions
from gini_cli.runtime.workspace import Workspace
from tests.benchmarks.scenarios import despite_large_claims, misuses, scenarios, tariffs

PORTFOLIOS = 2000
LEVEL = 0.95
TRUTH_ROWS = 12_000_000
BATCH_ROWS = 3_000_000
BANDS = (0, 2, 3, 5, 7, 10, 15, 20, 50, math.inf)
COLUMNS = {"obs": "y", "weight": "w", "preds": ["a", "b"]}
CALLS = 500
CLAIM_SIZES = {
    "claim counts": lambda rng, count: np.ones(count),
    "gamma": lambda rng, count: rng.standard_gamma(1.5, count),
    "log-normal, σ = 1": lambda rng, count: rng.lognormal(0, 1, count),
    "log-normal, σ = 2": lambda rng, count: rng.lognormal(0, 2, count),
    "Pareto, index 0.75": lambda rng, count: rng.random(count) ** -0.75,
}


@functools.cache
def truth(draw):
    """The score of a, and b's difference from it. Models of equal build differ by exactly 0."""
    a, b = gini_cli.score(
        draw(TRUTH_ROWS, np.random.default_rng(0)), **COLUMNS, allow=list(Code)
    ).models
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
            own, lead = group.models[a].score, group.models[b].lead
            low, high = own.interval_at(critical_value(LEVEL))
            paired = lead.interval_at(critical_value(LEVEL))
            yield {
                "family": scenario.family,
                "case": scenario.case,
                "carrying": own.effective_rows,
                "carrying_diff": lead.effective_rows,
                "covered": low <= true_gini <= high,
                "covered_diff": paired.low <= true_diff <= paired.high,
                "passed": round(paired.low, 12) > 0,
                "warned": any(on_rough_intervals(group, [], options)),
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


@functools.lru_cache(maxsize=1)
def population(sizes, rival_noise=0.5):
    return tariffs(CLAIM_SIZES[sizes], rival_noise, BATCH_ROWS, np.random.default_rng(0))


def samples(frame, rows, seed):
    """With replacement, so that the figures of the whole frame are exactly the true ones."""
    rng = np.random.default_rng(seed)
    return (frame[rng.integers(0, frame.height, rows)] for _ in range(CALLS))


def print_row(names, shares):
    print(f"| {' | '.join([*names, *(f'{100 * share:.1f}' for share in shares)])} |", flush=True)


def tail_shares(frame, rows, seed):
    """How often an interval misses, the run stops, a miss is shown, or the advised cap misses."""
    columns = COLUMNS | {"preds": "a", "allow": [code for code in Code if code != "large-claims"]}

    @functools.cache
    def true_gini(cap):
        return gini_cli.score(frame, **columns, cap=cap).models[0].gini

    def misses(sample, cap=None, **keywords):
        [model] = gini_cli.score(sample, **columns | keywords, ci=True, cap=cap).models
        return not model.ci_low <= true_gini(cap) <= model.ci_high

    found = []
    for sample in samples(frame, rows, seed):
        try:
            is_wrong = misses(sample)
            found.append((is_wrong, False, is_wrong, is_wrong))
        except gini_cli.GiniError as error:
            cap = float(re.search(r"cap=([\d.]*\d)", str(error))[1])
            found.append((misses(sample, allow=list(Code)), True, False, misses(sample, cap)))
    return np.mean(found, axis=0)


def by_tail():
    print(
        "\n| claim sizes | rows | wrong if allowed | stopped | shown and wrong | wrong as advised |"
    )
    print("|:--|--:|--:|--:|--:|--:|")
    for seed, (sizes, rows) in enumerate(itertools.product(CLAIM_SIZES, (5000, 20_000)), 1):
        print_row([sizes, f"{rows:,}"], tail_shares(population(sizes), rows, seed))


def minimax_shares(frame, rows, cap, seed):
    """How often ± 1.96 se and the interval cover an index, and how often a and b are named."""
    true_index = gini_cli.minimax(frame, **COLUMNS, cap=cap, allow=list(Code)).pairs[0].index
    found = []
    for sample in samples(frame, rows, seed):
        result, _ = despite_large_claims(gini_cli.minimax, sample, **COLUMNS, cap=cap)
        pair, named = result.pairs[0], None if result.inconclusive else result.choice
        by_se = abs(pair.index - true_index) <= critical_value(LEVEL) * pair.se
        found.append((by_se, pair.ci_low <= true_index <= pair.ci_high, named == "a", named == "b"))
    return np.mean(found, axis=0)


def by_minimax():
    print("\n| claim sizes | rows | tariffs | ± 1.96 `se` | the interval | names a | names b |")
    print("|:--|--:|:--|--:|--:|--:|--:|")
    cases = [
        ("claim counts", None, 5000, 0.5),
        ("log-normal, σ = 2", 100, 1000, 0.5),
        ("log-normal, σ = 2", 100, 5000, 0.5),
        ("log-normal, σ = 2", 100, 5000, 1.5),
        ("claim counts", None, 5000, 1.5),
    ]
    for seed, (sizes, cap, rows, noise) in enumerate(cases, 1):
        names = [
            sizes + ", capped" * bool(cap),
            f"{rows:,}",
            "equal" if noise == 0.5 else "a is better",
        ]
        print_row(names, minimax_shares(population(sizes, noise), rows, cap, seed))


def main():
    found = simulate(scenarios())
    by_family(found)
    by_carrying(found)
    by_family(simulate(misuses()))
    by_tail()
    by_minimax()


if __name__ == "__main__":
    main()
