"""Simulated portfolios for the coverage study. In each, the challenger b is no better than a."""

from collections.abc import Callable
from functools import partial
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import polars as pl

from gini_cli import GiniError
from gini_cli.notices import Code

RESPONSES = ("binary", "Poisson", "gamma claims", "log-normal claims")
YEARS, LOANS, BOOK = 5, 6, 500


class Scenario(NamedTuple):
    family: str
    case: str
    rows: int
    draw: Callable  # from a number of rows and a generator to the columns y, w, a and b
    cluster: str | None = None


def despite_large_claims(function, data, **keywords):
    """Returns the result, and whether `large-claims` had to be waived for it.

    The warning study counts the other doubts, so they are waived from the start.
    """
    others = [code for code in Code if code != Code.LARGE_CLAIMS]
    try:
        return function(data, **keywords, allow=others), False
    except GiniError as error:
        if error.code != Code.LARGE_CLAIMS:
            raise
        return function(data, **keywords, allow=list(Code)), True


def tariffs(sizes, rival_noise, rows, rng):
    """Losses from a sampler of claim sizes. a has half a unit of noise, and b has `rival_noise`."""
    risk, noise_a, noise_b = rng.standard_normal((3, rows))
    exposure = np.minimum(rng.uniform(0.1, 1.4, rows), 1)
    owners = np.repeat(np.arange(rows), rng.poisson(0.07 * np.exp(0.7 * risk) * exposure))
    total = np.bincount(owners, sizes(rng, owners.size), rows)
    a, b = np.exp(0.5 * (risk + 0.5 * noise_a)), np.exp(0.5 * (risk + rival_noise * noise_b))
    return pl.DataFrame({"y": total / exposure, "w": exposure, "a": a, "b": b})


def _losses(response, claims, rng):
    owners = np.repeat(np.arange(claims.size), claims)
    if response == "gamma claims":
        return np.bincount(owners, rng.standard_gamma(1.5, owners.size), claims.size)
    if response == "log-normal claims":
        return np.bincount(owners, rng.lognormal(0, 1.5, owners.size), claims.size)
    return np.minimum(claims, 1) if response == "binary" else claims


def _policies(response, risk, rng):
    """About 6 rows in 100 have a claim."""
    exposure = np.minimum(rng.uniform(0.1, 1.4, risk.size), 1)
    total = _losses(response, rng.poisson(0.07 * np.exp(0.7 * risk) * exposure), rng)
    weight = np.ones(risk.size) if response == "binary" else exposure
    return pl.DataFrame({"y": total / weight, "w": weight})


def equal_models(response, own_noise, rows, rng):
    """Both see the risk through noise of one size, of which this much is their own."""
    risk, shared, noise_a, noise_b = rng.standard_normal((4, rows))
    seen = risk + np.sqrt(1 - own_noise**2) * shared
    models = {"a": seen + own_noise * noise_a, "b": seen + own_noise * noise_b}
    return _policies(response, risk, rng).with_columns(**models)


def broken_copy(response, broken, rows, rng):
    """The true mean, and a copy that prices this many in 3,000 policies near zero."""
    risk = rng.standard_normal(rows)
    copy = np.where(np.arange(rows) % 3000 < broken, risk - 100, risk)
    return _policies(response, risk, rng).with_columns(a=risk, b=copy)


def defaults(count, gini, graded, rows, rng):
    """This many in each book. Scores are normal in both classes, and correlate at 0.5."""
    y = np.arange(rows) % BOOK < count
    shift = np.sqrt(2) * NormalDist().inv_cdf((gini + 1) / 2)
    shared, *own = rng.standard_normal((3, rows)) / np.sqrt(2)
    a, b = (shift * y + shared + noise for noise in own)
    if graded:
        a, b = (np.digitize(score, [-1.3, -0.6, 0, 0.6, 1.3, 2]) for score in (a, b))
    return pl.DataFrame({"y": y, "w": np.ones(rows), "a": a, "b": b})


def panel(rows, rng):
    """Policies over five years, with a frailty that lasts and that neither model sees."""
    risk, frailty, noise_a, noise_b = np.repeat(rng.standard_normal((4, rows // YEARS)), YEARS, 1)
    claims = rng.poisson(0.15 * np.exp(0.7 * risk + 0.8 * frailty))
    columns = {"y": claims, "w": np.ones(rows), "a": risk + noise_a, "b": risk + noise_b}
    return pl.DataFrame(columns).with_columns(unit=pl.int_range(pl.len()) // YEARS)


def obligors(rows, rng):
    """Six loans each, which default together."""
    risk, luck, noise_a, noise_b = np.repeat(rng.standard_normal((4, rows // LOANS)), LOANS, 1)
    a, b = (risk + noise + 0.3 * rng.standard_normal(rows) for noise in (noise_a, noise_b))
    columns = {"y": risk + luck > 1.6, "w": np.ones(rows), "a": a, "b": b}
    return pl.DataFrame(columns).with_columns(unit=pl.int_range(pl.len()) // LOANS)


def scenarios():
    for response in RESPONSES:
        draw = partial(equal_models, response, 1.0)
        for rows in (300, 1000, 3000, 10_000):
            yield Scenario(f"equal models, {response}", f"{rows:,} rows", rows, draw)
    for response in RESPONSES:
        draw = partial(equal_models, response, 0.03)
        for rows in (300, 3000):
            yield Scenario("near copies", f"{response}, {rows:,} rows", rows, draw)
    for response in ("Poisson", "log-normal claims"):
        for broken in (5, 20, 100):
            draw = partial(broken_copy, response, broken)
            yield Scenario("a broken copy", f"{response}, {broken} policies", 3000, draw)
    for gini, graded in ((0.3, 0), (0.6, 0), (0.85, 0), (0.95, 0), (0.6, 1), (0.85, 1)):
        family = f"5 to 50 defaults{', seven grades' * graded}, Gini {gini}"
        for count in (5, 10, 20, 50):
            yield Scenario(
                family, f"{count} defaults", BOOK, partial(defaults, count, gini, graded)
            )
    for name, draw, size in (("policies", panel, YEARS), ("obligors", obligors, LOANS)):
        for count in (10, 20, 30, 50, 100, 1000):
            yield Scenario(f"clusters of {name}", f"{count:,} clusters", count * size, draw, "unit")


def misuses():
    """The same panels without --cluster."""
    yield Scenario("policies as rows", "1,000 clusters", 1000 * YEARS, panel)
    yield Scenario("obligors as rows", "1,000 clusters", 1000 * LOANS, obligors)
