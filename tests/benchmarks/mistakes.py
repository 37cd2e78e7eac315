"""Seeded data with a mistake of meaning, and honest data that could be taken for one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

import gini_cli


class Case(NamedTuple):
    name: str
    code: str  # the doubt or the note in question
    is_mistake: bool
    columns: Callable  # of a generator and a number of rows: y, p and perhaps w
    keywords: dict | None = None

    def outcome(self, rng, rows):
        frame = pl.DataFrame(self.columns(rng, rows))
        weight = "w" if "w" in frame.columns else None
        keywords = {"obs": "y", "preds": ["p"], "weight": weight} | (self.keywords or {})
        return outcome_of(frame, keywords)


class Outcome(NamedTuple):
    stop: str | None  # the code at which the run stopped
    notes: tuple[str, ...] = ()


def outcome_of(frame, keywords):
    try:
        return Outcome(None, gini_cli.score(frame, **keywords).warning_codes)
    except gini_cli.GiniError as error:
        if error.code is None:
            raise
        return Outcome(error.code)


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


def knock_out(rng, rows):
    """A rule rejects 3% of the applicants, whose risk truly is the highest."""
    book, is_out = loans(rng, rows), rng.random(rows) < 0.03
    y = np.where(is_out, rng.random(rows) < 0.4, book["y"])
    return {"y": y, "p": np.where(is_out, 0, points(book["p"]))}


def unfilled_fold(rng, rows):
    book = loans(rng, rows, intercept=-1.5)
    return book | {"p": np.where(np.arange(rows) < rows // 5, 0, book["p"])}


def forest_votes(rng, rows):
    """The share of 50 trees that vote for default, which is often exactly 0."""
    book = loans(rng, rows, intercept=-3.5)
    return book | {"p": rng.binomial(50, book["p"]) / 50}


def clipped_at_zero(rng, rows):
    """A weak linear model of losses, whose negative predictions were raised to 0."""
    signal = rng.standard_normal(rows)
    has_claim = rng.random(rows) < 0.1 * np.exp(0.1 * signal)
    return {"y": has_claim * rng.lognormal(7, 1.2, rows), "p": np.maximum(200 + 150 * signal, 0)}


def unknown_outcomes(code):
    def columns(rng, rows):
        book = loans(rng, rows, intercept=-1.5)
        return book | {"y": np.where(rng.random(rows) < 0.1, code, book["y"])}

    return columns


def few_claim_counts(rng, _rows):
    """Some policies have many claims, so a small sample often skips a few numbers."""
    mean = rng.gamma(0.4, 1, rng.integers(30, 100))
    return {"y": rng.poisson(mean), "p": mean * rng.lognormal(0, 0.5, mean.size)}


def down_level_up(rng, rows):
    signal = rng.standard_normal(rows)
    return {"y": np.digitize(0.3 * signal + rng.standard_normal(rows), [-1, 1]) - 1, "p": signal}


def swapped(rng, rows):
    book = loans(rng, rows)
    return {"y": book["p"], "p": book["y"]}


def lgd_by_collateral(rng, rows):
    """A flag for unsecured loans is the score. A fifth of all defaults are cured without loss."""
    is_unsecured = rng.random(rows) < rng.uniform(0.2, 0.8)
    mean = np.where(is_unsecured, 0.65, 0.35)
    return {"y": rng.beta(mean, 1 - mean) * (rng.random(rows) < 0.8), "p": 1 * is_unsecured}


def exposures(rng, rows):
    return np.minimum(rng.integers(4, 520, rows), 365) / 365


def policies(rng, rows, level=0.1):
    """Exposures, claim counts, and a model of the frequency."""
    w, frequency = exposures(rng, rows), level * rng.lognormal(0, 0.5, rows)
    return w, rng.poisson(w * frequency), frequency * rng.lognormal(0, 0.2, rows)


def whole_euros(rng, rows):
    w, claims, frequency = policies(rng, rows)
    losses = claims * rng.lognormal(6.5, 1, rows)
    return {"y": (losses / w).round(), "w": w, "p": 1100 * frequency}


def recency_weights(rng, rows):
    """Claims a year, of which the older count for less. The frequency has risen by a third."""
    age = rng.uniform(0, 5, rows)
    mean = rng.gamma(4, 0.05, rows)
    return {"y": rng.poisson(mean * 0.94**age), "w": 0.7**age, "p": mean}


def few_losses(as_total):
    def columns(rng, _rows):
        rows = rng.integers(10, 31)
        w, mean = rng.lognormal(10, 1, rows).round(-2), rng.uniform(0.1, 0.7, rows)
        share = rng.beta(2 * mean, 2 * (1 - mean)).round(2)
        return {"y": (share * w).round() if as_total else share, "w": w, "p": mean}

    return columns


def grades(mean_size):
    """A rating table of 5 to 15 grades, with the default rate of each."""

    def columns(rng, _rows):
        chance = np.geomspace(0.003, 0.25, rng.integers(5, 16))
        w = 1 + rng.gamma(3, mean_size / 3, chance.size).astype(int)
        return {"y": rng.binomial(w, chance) / w, "w": w, "p": chance}

    return columns


def full_years(rng, rows):
    """The few policies that ran for less than a year are the riskier ones."""
    w = np.where(rng.random(rows) < 0.2, rng.uniform(0.9, 1, rows), 1)
    expected = 0.1 * rng.lognormal(0, 0.4, rows) * w**-3
    return {"y": rng.poisson(expected), "w": w, "p": expected}


def size_as_score(score, is_lgd=False):
    """Loans are weighted by amount, and the amount or the term is also the score."""

    def columns(rng, rows):
        w = rng.lognormal(8.5, 0.8, rows).round(-1)
        term = np.ceil(3 * (w / 5000) ** 0.8 * rng.lognormal(0, 0.3, rows)) * 12
        if is_lgd:
            mean = rng.uniform(0.3, 0.8)
            y = rng.beta(mean, 1 - mean, rows)
        else:
            y = 1 * (rng.random(rows) < 10 ** rng.uniform(-2, -0.5) * (term / 36) ** 0.3)
        amount = w * rng.uniform(1, 1.01, rows)
        return {"y": y, "w": w, "p": {"amount": amount, "term": term}[score]}

    return columns


def claim_flag(is_probability):
    """The model's level may be off by up to a quarter."""

    def columns(rng, rows):
        w, claims, frequency = policies(rng, rows, level=0.15)
        if is_probability:
            frequency = rng.uniform(0.75, 1.25) * (1 - np.exp(-w * frequency))
        return {"y": 1 * (claims > 0), "w": w, "p": frequency}

    return columns


def only_with_claims(response):
    def columns(rng, rows):
        w, claims, frequency = policies(rng, 10 * rows)
        losses = (claims * rng.lognormal(6.5, 1, claims.size)).round(2)
        book = {"y": claims, "w": w, "p": frequency}
        if response == "losses":
            book |= {"y": losses, "p": 1100 * frequency}
        return {name: values[claims > 0] for name, values in book.items()}

    return columns


def demand(level):
    """Units sold, and their forecast. Each item is weighted by its usual revenue."""

    def columns(rng, rows):
        mean = level * rng.lognormal(0, 1, rows)
        revenue = (28 * mean * rng.lognormal(1.5, 0.4, rows)).round(2)
        forecast = mean * rng.uniform(0.8, 1.25) * rng.lognormal(0, 0.3, rows)
        return {"y": rng.poisson(mean), "w": revenue, "p": forecast}

    return columns


def census(rng, rows):
    return loans(rng, rows, intercept=-1.3) | {"w": rng.lognormal(4.6, 0.6, rows).round()}


def matched_pairs(rng, rows):
    """Each case has one control of the same age, which stands for the 3 to 6 that could match."""
    pairs = rows // 20
    w = np.concatenate([np.ones(pairs), rng.integers(3, 7, pairs)])
    return {"y": np.repeat([1, 0], pairs), "w": w, "p": np.tile(rng.uniform(20, 80, pairs), 2)}


def lines_by_outcome(rng, _rows):
    return table_by_outcome(-2.5)(rng, 24)


COUNTS, TOTALS, CI = {"counts": True}, {"obs_total": True}, {"ci": True}
BOTH_TOTALS = TOTALS | {"preds": [], "pred_total": ["p"]}
OBS_TOTAL, PRED_TOTAL = "obs-is-total", "pred-is-total"
LABELS, AMOUNTS, CODE = "labels-as-amounts", "amounts-as-counts", "placeholder"
DEVIANCE = {"deviance": "poisson"}
CASES = (
    Case(
        "counts beside exposures with a mean of 1", OBS_TOTAL, True, visits(0.5, is_exposure=True)
    ),
    Case("a claim flag against a frequency", OBS_TOTAL, True, claim_flag(False)),
    Case("counts with survey weights near 1", OBS_TOTAL, False, visits(0.1)),
    Case("counts with survey weights that vary widely", OBS_TOTAL, False, visits(0.5)),
    Case("counts with recency weights", OBS_TOTAL, False, recency_weights),
    Case("loss cost in whole euros", OBS_TOTAL, False, whole_euros),
    Case("demand weighted by revenue", OBS_TOTAL, False, demand(20)),
    Case("demand that is mostly 0, weighted by revenue", OBS_TOTAL, False, demand(0.3)),
    Case(
        "only policies with claims: losses",
        "obs-is-rate",
        False,
        only_with_claims("losses"),
        TOTALS,
    ),
    Case(
        "only policies with claims: counts",
        "obs-is-rate",
        False,
        only_with_claims("counts"),
        TOTALS,
    ),
    Case("a loan's amount as the score", PRED_TOTAL, False, size_as_score("amount")),
    Case("a loan's term as the score", PRED_TOTAL, False, size_as_score("term")),
    Case(
        "a loan's amount as the score of its LGD", PRED_TOTAL, False, size_as_score("amount", True)
    ),
    Case("a claim flag against its probability", PRED_TOTAL, False, claim_flag(True)),
    Case("exposures that are all above 0.9", "pred-is-rate", False, full_years, BOTH_TOTALS),
    Case("default rates of grades of some 300", "grouped", True, grades(300)),
    Case("default rates of grades of some 30,000", "grouped", True, grades(30_000)),
    Case("a line for each grade and outcome, with `--ci`", "grouped", True, lines_by_outcome, CI),
    Case("10 to 30 LGDs, weighted by amount", "grouped", False, few_losses(False)),
    Case("10 to 30 losses, weighted by amount", "grouped", False, few_losses(True), TOTALS),
    Case("matched cases and controls, with `--ci`", "grouped", False, matched_pairs, CI),
    Case("loan amounts and fine PDs, with `--ci`", AMOUNTS, True, loans_by_amount(5), COUNTS | CI),
    Case(
        "loan amounts and coarse PDs, with `--ci`", AMOUNTS, True, loans_by_amount(1), COUNTS | CI
    ),
    Case(
        "true counts and many defaults, with `--ci`",
        AMOUNTS,
        False,
        table_by_outcome(-2.5),
        COUNTS | CI,
    ),
    Case(
        "true counts and few defaults, with `--ci`",
        AMOUNTS,
        False,
        table_by_outcome(-8),
        COUNTS | CI,
    ),
    Case("census weights, without `--ci`", AMOUNTS, False, census, COUNTS),
    Case("−999 in 3% of the PDs", CODE, True, with_code(-999)),
    Case("0 in 3% of a scorecard's points", CODE, True, with_code(0, points), {"reverse": ["p"]}),
    Case("one of five folds left at 0", CODE, True, unfilled_fold),
    Case("a true knock-out code", CODE, False, knock_out, {"reverse": ["p"]}),
    Case("a floor of 99 and a cap of 999", CODE, False, floor_and_cap),
    Case("a master scale from 0 to 9,999", CODE, False, master_scale),
    Case("a forest's votes, often 0", CODE, False, forest_votes),
    Case("a weak model that is clipped at 0", CODE, False, clipped_at_zero),
    Case("9 for a tenth of the outcomes", "stray-code", True, unknown_outcomes(9)),
    Case("−1 for a tenth of the outcomes", "stray-code", True, unknown_outcomes(-1)),
    Case("30 to 100 claim counts that vary widely", "stray-code", False, few_claim_counts),
    Case("the classes −1, 0 and 1", "stray-code", False, down_level_up),
    Case("the outcome and its PD swapped", "hard-labels", True, swapped),
    Case("a flag for collateral as the score of an LGD", "hard-labels", False, lgd_by_collateral),
    Case("the deviance of classes 1 and 2", LABELS, True, classes(1), DEVIANCE),
    Case("the deviance of classes 0 and 1", LABELS, False, classes(0), DEVIANCE),
    Case("the outcome plus noise", "leak", True, leaked),
    Case("a true score near 90%, with 0.5% defaults", "leak", False, strong_model),
    Case("tariff cells of some 100 years", "pooled-rows", True, claim_counts(100), TOTALS),
    Case("tariff cells of some 5 years", "pooled-rows", True, claim_counts(5), TOTALS),
    Case("policies with a history of some 3 years", "pooled-rows", False, claim_counts(3), TOTALS),
)
