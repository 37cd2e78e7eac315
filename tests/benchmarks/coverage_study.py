"""`make coverage-study`: how often intervals cover the truth, as docs/uncertainty.md reports it.

Two models see the same risk through independent noise of one size, so their true scores are equal
and every significant difference is a false alarm. Each simulated portfolio is one segment.
"""

import itertools
import math

import numpy as np
import polars as pl

import gini_cli
from gini_cli.analysis.advice import FEWEST_CARRYING_ROWS
from gini_cli.analysis.intervals import carrying_rows, critical_value, standard_error
from gini_cli.analysis.measures import measure
from gini_cli.jobs import open_engine
from gini_cli.options import DataOptions, ScoreOptions
from gini_cli.runtime.workspace import Workspace

PORTFOLIOS = 2000
SIZES = (300, 1000, 3000, 10_000, 30_000)
TRUTH_ROWS = 20_000_000
BATCH_ROWS = 3_000_000
BANDS = (0, 5, 10, 15, 20, 30, 50, 100, math.inf)
COLUMNS = {"obs": "y", "weight": "w", "preds": ["a", "b"]}
RESPONSES = ("binary", "Poisson", "Poisson-gamma", "Poisson-log-normal")


def simulate(response, rows, rng):
    """About 6 rows in 100 have a claim."""
    risk, noise_a, noise_b = rng.standard_normal((3, rows))
    exposure = np.minimum(rng.uniform(0.1, 1.4, rows), 1)
    claims = rng.poisson(0.07 * np.exp(0.7 * risk) * exposure)
    owners = np.repeat(np.arange(rows), claims)
    if response == "binary":
        total, exposure = np.minimum(claims, 1), np.ones(rows)
    elif response == "Poisson":
        total = claims
    elif response == "Poisson-gamma":
        total = np.bincount(owners, rng.standard_gamma(1.5, owners.size), rows)
    else:
        total = np.bincount(owners, rng.lognormal(0, 1.5, owners.size), rows)
    return pl.DataFrame(
        {"y": total / exposure, "w": exposure, "a": risk + noise_a, "b": risk + noise_b}
    )


def trials(response, size, truth, rng):
    """One record for each portfolio. The public result lacks the carrying rows, hence `measure`."""
    z, batch = critical_value(0.95), max(1, BATCH_ROWS // size)
    for start in range(0, PORTFOLIOS, batch):
        frame = simulate(response, size * min(batch, PORTFOLIOS - start), rng)
        frame = frame.with_columns(trial=pl.int_range(pl.len()) // size)
        with Workspace() as workspace:
            engine = open_engine(frame, DataOptions(**COLUMNS), workspace, ["trial"])
            groups = measure(
                engine, engine.intake.models[0], ScoreOptions(ci=True), by_segment=True
            )
        for group in (group for group in groups if group.is_defined):
            a, b = group.models.values()
            gini_a, gini_b = (each.concordance.value / group.lorenz.value for each in (a, b))
            yield {
                "carrying": carrying_rows(a.spread),
                "covered": abs(gini_a - truth) <= z * standard_error(a.spread),
                "alarm": abs(gini_a - gini_b) > z * standard_error(b.diff_spread),
            }


def main():
    print("| response | rows | median carrying rows | coverage | false alarms | warned |")
    print("|:--|--:|--:|--:|--:|--:|")
    frames = []
    for seed, response in enumerate(RESPONSES):
        rng = np.random.default_rng(seed)
        population = gini_cli.score(simulate(response, TRUTH_ROWS, rng), **COLUMNS)
        truth = sum(model.gini for model in population.models) / 2
        for size in SIZES:
            found = pl.DataFrame(trials(response, size, truth, rng))
            warned = (found["carrying"] < FEWEST_CARRYING_ROWS).mean()
            print(
                f"| {response} | {size:,} | {found['carrying'].median():,.0f} "
                f"| {found['covered'].mean():.1%} | {found['alarm'].mean():.1%} | {warned:.0%} |",
                flush=True,
            )
            frames.append(found)
    pooled = pl.concat(frames)
    print("\n| carrying rows | portfolios | coverage | false alarms |\n|:--|--:|--:|--:|")
    for low, high in itertools.pairwise(BANDS):
        band = pooled.filter(pl.col("carrying").is_between(low, high, closed="left"))
        name = f"{low} or more" if high == math.inf else f"{low} to {high}"
        print(
            f"| {name} | {band.height:,} | {band['covered'].mean():.1%} "
            f"| {band['alarm'].mean():.1%} |"
        )


if __name__ == "__main__":
    main()
