"""The suites for data that comes in many files, or as a long table."""

import datetime

import numpy as np
import polars as pl

LOANS_A_DAY = 200


def daily_loans(days):
    """Yields each day's loans, of which about 1% default."""
    rng = np.random.default_rng(0)
    for day in range(days):
        risk, noise, other_noise = rng.standard_normal((3, LOANS_A_DAY))
        chance = 0.0075 * np.exp(0.75 * risk)
        yield pl.DataFrame(
            {
                "loan": day * LOANS_A_DAY + np.arange(LOANS_A_DAY),
                "day": datetime.date(2015, 1, 1) + datetime.timedelta(day),
                "region": rng.choice(["north", "south", "east", "west"], LOANS_A_DAY),
                "Bad": (rng.random(LOANS_A_DAY) < chance).astype(np.int8),
                "Exposure": np.round(5000 * rng.standard_gamma(2, LOANS_A_DAY), 2),
                "fine": chance * np.exp(0.3 * noise),
                "coarse": np.round(chance * np.exp(0.6 * other_noise), 3),
            }
        )
