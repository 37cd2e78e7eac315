"""Seeded data with a mistake of meaning, and honest data that could be taken for one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

import gini_cli


class Case(NamedTuple):
    name: str
    code: str  # the warning in question
    is_mistake: bool
    columns: Callable  # of a generator and a number of rows: y, p and perhaps w
    keywords: dict | None = None
    function: Callable = gini_cli.score

    def warning_codes(self, rng, rows):
        frame = pl.DataFrame(self.columns(rng, rows))
        weight = "w" if "w" in frame.columns else None
        keywords = self.keywords or {}
        return self.function(frame, obs="y", preds=["p"], weight=weight, **keywords).warning_codes


def loans(rng, rows, intercept=-2.5, spread=1.0):
    """Defaults, and their true probabilities."""
    chance = 1 / (1 + np.exp(-intercept - spread * rng.standard_normal(rows)))
    return {"y": (rng.random(rows) < chance).astype(int), "p": chance}


def classes(low):
    def columns(rng, rows):
        book = loans(rng, rows)
        return book | {"y": book["y"] + low}

    return columns


def leaked(rng, rows):
    book = loans(rng, rows)
    return book | {"p": book["y"] + 0.2 * rng.standard_normal(rows)}


def strong_model(rng, rows):
    """About 0.5% default, and the true score is about 0.9."""
    return loans(rng, rows, intercept=-8, spread=2.5)


def points(chance):
    return (600 - 40 * np.log(chance / (1 - chance))).round()


def with_code(code, scale=np.asarray):
    def columns(rng, rows):
        book = loans(rng, rows)
        return book | {"p": np.where(rng.random(rows) < 0.03, code, scale(book["p"]))}

    return columns


def floor_and_cap(rng, rows):
    book = loans(rng, rows)
    return book | {"p": np.clip((4000 * book["p"]).round(), 99, 999)}


def master_scale(rng, rows):
    """PDs in basis points, from 0 for sovereigns to 9,999 for obligors in default."""
    book = loans(rng, rows, spread=2)
    scale = np.array([0, 30, 60, 120, 250, 500, 1000, 2000, 4000, 9999])
    return book | {"p": scale[np.abs(10_000 * book["p"][:, None] - scale).argmin(axis=1)]}


def loans_by_amount(decimals):
    def columns(rng, rows):
        book = loans(rng, rows)
        return book | {"p": book["p"].round(decimals), "w": rng.lognormal(8, 0.8, rows).round()}

    return columns


def table_by_outcome(intercept):
    """A line for each cell and outcome that occurs. A cell has some 3,000 obligors."""

    def columns(rng, rows):
        chance = loans(rng, rows // 2, intercept)["p"]
        obligors = 1 + rng.lognormal(8, 1, chance.size).astype(int)
        bad = rng.binomial(obligors, chance)
        w = np.concatenate([bad, obligors - bad])
        table = {"y": np.repeat([1, 0], chance.size), "p": np.tile(chance, 2), "w": w}
        return {name: values[w > 0] for name, values in table.items()}

    return columns


def visits(spread, is_exposure=False):
    """Counts beside weights with a mean of 1."""

    def columns(rng, rows):
        w, mean = rng.lognormal(-(spread**2) / 2, spread, rows), rng.gamma(4, 0.08, rows)
        return {"y": rng.poisson(mean * w if is_exposure else mean), "p": mean, "w": w}

    return columns


def claim_counts(mean_years):
    """Claim counts and their true frequencies, in rows that hold this many years on average."""

    def columns(rng, rows):
        years, frequency = mean_years * rng.gamma(2, 0.5, rows), rng.gamma(4, 0.02, rows)
        return {"y": rng.poisson(years * frequency), "p": frequency, "w": years}

    return columns


COUNTS, TOTALS = {"counts": True}, {"obs_total": True}
LABELS, AMOUNTS = "labels-as-amounts", "amounts-as-counts"
CASES = (
    Case("a report on classes 1 and 2", LABELS, True, classes(1), function=gini_cli.report),
    Case("a report on classes 0 and 1", LABELS, False, classes(0), function=gini_cli.report),
    Case("the outcome plus noise", "leak", True, leaked),
    Case("a true score near 90%, with 0.5% defaults", "leak", False, strong_model),
    Case("−999 in 3% of the PDs", "placeholder", True, with_code(-999)),
    Case("0 in 3% of a scorecard's points", "placeholder", True, with_code(0, points)),
    Case("a floor of 99 and a cap of 999", "placeholder", False, floor_and_cap),
    Case("a master scale from 0 to 9,999", "placeholder", False, master_scale),
    Case("loan amounts, with fine PDs", AMOUNTS, True, loans_by_amount(5), COUNTS),
    Case("loan amounts, with coarse PDs", AMOUNTS, True, loans_by_amount(1), COUNTS),
    Case("true counts, with many defaults", AMOUNTS, False, table_by_outcome(-2.5), COUNTS),
    Case("true counts, with few defaults", AMOUNTS, False, table_by_outcome(-8), COUNTS),
    Case("exposures with a mean of 1", "obs-is-total", True, visits(0.5, is_exposure=True)),
    Case("survey weights near 1", "obs-is-total", False, visits(0.1)),
    Case("survey weights that vary widely", "obs-is-total", False, visits(0.5)),
    Case("tariff cells of some 100 years", "pooled-rows", True, claim_counts(100), TOTALS),
    Case("tariff cells of some 5 years", "pooled-rows", True, claim_counts(5), TOTALS),
    Case("policies with a history of some 3 years", "pooled-rows", False, claim_counts(3), TOTALS),
)
