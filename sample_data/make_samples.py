"""Writes the synthetic sample files. Run `make samples`; the seed makes them repeatable."""

import sys
from pathlib import Path

import numpy as np
import polars as pl

SEED = 20261221
LOSS_RATIO = 0.7
GRADES = ["AAA", "AA", "A", "BBB", "BB", "B", "CCC"]


def motor(rng: np.random.Generator, rows: int = 20_000) -> pl.DataFrame:
    """Claim frequencies, with a fine model, a coarse tariff and one that is nearly the truth."""
    age = rng.integers(18, 85, rows)
    area = rng.integers(0, 6, rows)
    diesel = rng.random(rows) < 0.5
    bonus_malus = np.minimum(50 + rng.geometric(0.06, rows) - 1, 150)
    mileage = rng.normal(size=rows)
    exposure = np.where(rng.random(rows) < 0.4, 1.0, rng.integers(5, 100, rows) / 100)

    age_effect = np.array([0.7, 0.25, 0.0, -0.1, 0.1])[np.digitize(age, [26, 36, 51, 71])]
    tariff = -2.65 + age_effect + 0.08 * area + 0.1 * diesel
    fine = tariff + 0.022 * (bonus_malus - 50)
    claims = rng.poisson(np.exp(fine + 0.5 * mileage - 0.125) * exposure)
    glm2 = np.round(np.exp(tariff + 0.45), 5)
    return pl.DataFrame(
        {
            "Y": claims / exposure,
            "Exposure": exposure,
            "ClaimNb": claims,
            "Area": np.array(list("ABCDEF"))[area],
            "Fuel": np.where(diesel, "Diesel", "Regular"),
            "Year": rng.integers(2024, 2026, rows),
            "glm1": np.round(np.exp(fine), 5),
            "glm2": glm2,
            "gbm": np.round(np.exp(fine + 0.45 * mileage + 0.15 * rng.normal(size=rows) - 0.11), 5),
            "Premium": glm2 * exposure,
        }
    )


def policies_and_claims(
    book: pl.DataFrame, rng: np.random.Generator
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The motor book as an insurer keeps it: a line for each policy, and one for each claim.

    The old tariff does not know the class of the car, and injuries have a heavy tail.
    """
    area = np.searchsorted(list("ABCDEF"), book["Area"].to_list())
    car_class = rng.integers(0, 5, book.height)
    usual_cost = 1200 * np.exp(0.2 * car_class - 0.06 * area)
    owner = np.repeat(np.arange(book.height), book["ClaimNb"].to_numpy())
    is_injury = rng.random(owner.size) < 0.08
    size = np.where(is_injury, 2 + 2 * rng.pareto(1.3, owner.size), rng.gamma(2, 0.5, owner.size))
    claims = pl.DataFrame(
        {
            "Policy": owner + 1,
            "Peril": np.where(is_injury, "Injury", "Damage"),
            "Amount": np.ceil(usual_cost[owner] * size).astype(int),
        }
    )
    policies = book.select(
        pl.Series("Policy", np.arange(1, book.height + 1)),
        *("Exposure", "Area", "Fuel", "Year"),
        freq_old="glm2",
        freq_new="gbm",
        sev_old=np.round(2600 * np.exp(-0.06 * area)),
        sev_new=np.round(1.4 * usual_cost),
    )
    losses_expected = pl.col("freq_old") * pl.col("sev_old") * pl.col("Exposure")
    return policies.with_columns(Premium=losses_expected / LOSS_RATIO), claims


def credit(rng: np.random.Generator, rows: int = 2_000) -> pl.DataFrame:
    """Loans with a Good/Bad outcome, a default probability, scorecard points and letter grades."""
    known, hidden = rng.normal(size=(2, rows))
    is_bad = rng.random(rows) < 1 / (1 + np.exp(2.2 - 1.2 * known - 0.4 * hidden))
    seen_by_scorecard = known + 0.6 * rng.normal(size=rows)
    grade = np.digitize(seen_by_scorecard, [-1.6, -0.9, -0.3, 0.3, 0.9, 1.6])
    return pl.DataFrame(
        {
            "loan": np.arange(1, rows + 1),
            "outcome": np.where(is_bad, "Bad", "Good"),
            "amount": np.round(rng.lognormal(8.5, 0.6, rows), -1).astype(int),
            "pd": np.round(1 / (1 + np.exp(2.15 - 1.17 * known)), 4),
            "scorecard": np.round(600 - 50 * seen_by_scorecard).astype(int),
            "grade": np.array(GRADES)[grade],
        }
    )


def ratings(loans: pl.DataFrame) -> pl.DataFrame:
    """The same loans as a rating table."""
    table = loans.group_by("grade").agg(
        obligors=pl.len(), defaults=(pl.col("outcome") == "Bad").sum()
    )
    return table.sort(pl.col("grade").cast(pl.Enum(GRADES)))


def ties() -> pl.DataFrame:
    """`fine` swaps two pairs of neighbours. `crude` knows only the lower from the upper half."""
    return pl.DataFrame(
        {
            "y": [1, 2, 3, 4, 5, 6, 7, 8, 9, 10],
            "fine": [2, 1, 3, 4, 5, 7, 6, 8, 9, 10],
            "crude": [3, 3, 3, 3, 3, 8, 8, 8, 8, 8],
        }
    )


def write_samples(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    book = motor(rng)
    book.write_parquet(folder / "motor.parquet")
    loans = credit(rng)
    loans.write_csv(folder / "credit.csv")
    ratings(loans).write_csv(folder / "ratings.csv")
    policies, claims = policies_and_claims(book, rng)
    policies.write_parquet(folder / "policies.parquet")
    claims.write_csv(folder / "claims.csv")
    ties().write_csv(folder / "ties.csv")


if __name__ == "__main__":
    write_samples(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent)
