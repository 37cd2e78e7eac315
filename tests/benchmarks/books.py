"""Seeded portfolios of many kinds, each with the right flags and with the usual mistakes."""

from typing import NamedTuple

import numpy as np
import polars as pl


class Use(NamedTuple):
    book: str
    flags: dict
    code: str | None = None  # the warning that it deserves


def _risk(rng, rows, level):
    """The true mean, and a model of it."""
    mean = level * np.exp(0.6 * rng.standard_normal(rows))
    return mean, mean * np.exp(0.3 * rng.standard_normal(rows))


def _losses(rng, claims, sigma):
    owners = np.repeat(np.arange(claims.size), claims)
    sizes = rng.lognormal(7 - sigma**2 / 2, sigma, owners.size)
    return np.bincount(owners, sizes, claims.size).round(2)


def _book(total, weight, rate):
    columns = {"total": total, "w": weight, "rate": total / weight, "p": rate}
    return pl.DataFrame(columns).with_columns(premium=pl.col("p") * pl.col("w"))


def _exposure(rng, rows):
    return np.minimum(rng.integers(4, 520, rows), 365) / 365


def counts_by_years(rng, rows):
    (mean, model), w = _risk(rng, rows, 0.1), _exposure(rng, rows)
    return _book(rng.poisson(mean * w), w, model)


def counts_by_days(rng, rows):
    (mean, model), w = _risk(rng, rows, 0.1 / 365), (365 * _exposure(rng, rows)).round()
    return _book(rng.poisson(mean * w), w, model)


def losses_by_years(rng, rows):
    (mean, model), w = _risk(rng, rows, 0.1), _exposure(rng, rows)
    return _book(_losses(rng, rng.poisson(mean * w), 1.2), w, 1100 * model)


def fleets(rng, rows):
    (mean, model), w = _risk(rng, rows, 0.15), rng.lognormal(1, 1.2, rows)
    return _book(_losses(rng, rng.poisson(mean * w), 1.2), w, 1100 * model)


def severity(rng, rows):
    (mean, model), w = _risk(rng, rows, 1), 1 + rng.poisson(0.3, rows)
    return _book(mean * _losses(rng, w, 1.5), w, 1100 * model)


def loss_ratios_by_premium(rng, rows):
    """A dearer policy has both more claims and larger ones."""
    (mean, model), w = _risk(rng, rows, 0.6), rng.lognormal(6, 0.8, rows).round()
    size = np.sqrt(w / 400) * 3
    return _book(size * _losses(rng, rng.poisson(mean * w / size / 1100), 1), w, model)


def loss_rates_by_sum_insured(rng, rows):
    """As in property, a larger risk burns more often but less completely."""
    (mean, model), w = _risk(rng, rows, 0.06), rng.lognormal(12, 1, rows).round(-3)
    often, partly = (w / 160_000) ** 0.3, (w / 160_000) ** -0.6
    share = np.minimum(_losses(rng, rng.poisson(mean * often), 1) / 20_000 * partly, 1)
    return _book((share * w).round(), w, model * often * partly / 18)


def _loans(rng, rows):
    """Larger loans default more often."""
    w = rng.lognormal(8.5, 0.8, rows).round(-1)
    mean, model = (np.minimum(each * (w / 5000) ** 0.3, 0.9) for each in _risk(rng, rows, 0.08))
    return w, rng.random(rows) < mean, model


def default_flags_by_amount(rng, rows):
    w, is_bad, model = _loans(rng, rows)
    return _book(is_bad * w, w, model)


def loss_given_default(rng, rows):
    w, mean = _loans(rng, rows)[0], rng.uniform(0.15, 0.7, rows)
    return _book((rng.beta(mean, 1 - mean) * w).round(), w, mean)


def credit_losses(rng, rows):
    w, is_bad, model = _loans(rng, rows)
    return _book((is_bad * rng.beta(0.8, 1, rows) * w).round(), w, 0.45 * model)


def rating_table(rng, rows):
    """With a line for each 100 obligors."""
    lines = max(7, rows // 100)
    w, chance = rng.integers(30, 170, lines), np.geomspace(0.01, 0.3, lines)
    return _book(rng.binomial(w, chance), w, chance)


BOOKS = {
    book.__name__.replace("_", " "): book
    for book in (
        *(counts_by_years, counts_by_days, losses_by_years, fleets, severity),
        *(loss_ratios_by_premium, loss_rates_by_sum_insured),
        *(default_flags_by_amount, loss_given_default, credit_losses, rating_table),
    )
}


def uses(book):
    rate, total = {"obs": "rate"}, {"obs": "total", "obs_total": True}
    model = {"weight": "w", "preds": ["p"]}
    if book == "rating table":
        yield Use(book, total | model | {"counts": True})
        yield Use(book, total | model, "grouped")
        yield Use(book, rate | model, "grouped")
        yield Use(book, {"obs": "total"} | model, "grouped")
        return
    yield Use(book, rate | model)
    yield Use(book, total | {"weight": "w", "pred_total": ["premium"]})
    yield Use(book, {"obs": "total"} | model, "obs-is-total")
    yield Use(book, rate | model | {"obs_total": True}, "obs-is-rate")
    yield Use(book, rate | {"weight": "w", "preds": ["premium"]}, "pred-is-total")
    yield Use(book, rate | {"weight": "w", "pred_total": ["p"]}, "pred-is-rate")
