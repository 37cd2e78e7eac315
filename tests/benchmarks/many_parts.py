"""The benchmark's races for data that comes in many files, or as a long table.

A race has each contender's command by its name, and the first is the one to compare with. `gini` is
the function that makes a command.
"""

import datetime
import functools

import numpy as np
import polars as pl

from tests.benchmarks.portfolio import cached, parquet

DAYS = 365
LOANS_A_DAY = 200
WRITERS = {
    "CSV": pl.DataFrame.write_csv,
    "Parquet": pl.DataFrame.write_parquet,
    "CSV with decimal commas": functools.partial(
        pl.DataFrame.write_csv, separator=";", decimal_comma=True
    ),
}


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


def write_days(write, days, folder):
    folder.mkdir(exist_ok=True)
    for loans in daily_loans(days):
        write(loans, folder / str(loans["day"][0]))


def file_races(folder, gini):
    """Yields each race with its title. Only runs on the same rows print JSON, which must agree."""
    command = functools.partial(gini, obs="Bad")
    for form, write in WRITERS.items():
        whole_year = pl.concat(daily_loans(DAYS), rechunk=True)
        one_file = cached(folder, f"year in {form}", functools.partial(write, whole_year))
        year, decade = (
            cached(folder, f"{days} days in {form}", functools.partial(write_days, write, days))
            for days in (DAYS, 10 * DAYS)
        )
        of_year = f"{DAYS} files"
        yield form, {"one file": command(one_file, "--json"), of_year: command(year, "--json")}
        yield form, {of_year: command(year), f"{10 * DAYS:,} files": command(decade)}
        by_month = functools.partial(command, command="trend")
        months = ("--period", "day:month")
        contenders = {"one file": by_month(one_file, *months), of_year: by_month(year, *months)}
        yield f"{form}, `trend` by month", contenders


def long_table_race(folder, rows, gini):
    """Returns the race of a wide table against the same cases with a line for each model."""
    path = parquet(folder, rows)
    models = ["coarse", "fine"]  # in the order that a long table gives them
    cases = pl.scan_parquet(path).with_row_index("id")
    lines = cases.unpivot(models, index=["id", "Y", "Exposure"], variable_name="model")
    shuffled_lines = lines.sort(pl.struct("id", "model").hash())
    long = cached(folder, f"{rows}-long", lines.sink_parquet)
    shuffled = cached(folder, f"{rows}-long-shuffled", shuffled_lines.sink_parquet)
    flags = ("--json", "--model-from", "model", "--on", "id")
    return {
        "plain": gini(path, "--json", models=models),
        "`--model-from`": gini(long, *flags, models=["value"]),
        "with the lines shuffled": gini(shuffled, *flags, models=["value"]),
        "not shuffled, 600MB": gini(long, *flags, "--max-memory", "600MB", models=["value"]),
    }
