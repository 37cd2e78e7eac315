"""Seeded synthetic portfolios for timing."""

from pathlib import Path

import numpy as np
import polars as pl

ROWS_PER_FILE = 10_000_000


def portfolio(rows, seed=0, extra_models=0):
    """Three responses (95% zeros, binary, continuous), an all-distinct and a 300-value model."""
    rng = np.random.default_rng(seed)
    risk, fine_noise, coarse_noise = rng.standard_normal((3, rows))
    frequency = 0.067 * np.exp(risk / 2)
    exposure = np.minimum(rng.integers(1, 133, rows), 100) / 100
    claims = rng.poisson(frequency * exposure)
    extras = {
        f"extra{index}": frequency * np.exp(0.4 * rng.standard_normal(rows))
        for index in range(extra_models)
    }
    return pl.DataFrame(
        {
            "Y": claims / exposure,
            "Bad": np.minimum(claims, 1).astype(np.int8),
            "Severity": 5000 * frequency * rng.standard_gamma(2, rows),
            "Exposure": exposure,
            "Segment": rng.integers(0, 1000, rows, dtype=np.int32),
            "fine": frequency * np.exp(0.3 * fine_noise),
            "coarse": 0.067 * np.exp(np.rint(20 * (risk + coarse_noise)) / 80),
            "Policy": seed * ROWS_PER_FILE + rng.integers(0, rows // 5 + 1, rows),
            **extras,
        }
    )


def cached(folder: Path, name, write):
    """The path of a data file, which `write` makes unless an earlier run has."""
    path = folder / name
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_name(f"_draft{path.suffix}")
        write(draft)
        draft.rename(path)
    return str(path)


def parquet(folder, rows, extra_models=0):
    """A glob of files that hold this many rows together."""
    name = f"{rows}-rows-{extra_models}-extra"
    for seed, start in enumerate(range(0, rows, ROWS_PER_FILE)):
        size = min(ROWS_PER_FILE, rows - start)

        def write(path, size=size, seed=seed):
            portfolio(size, seed, extra_models).write_parquet(path)

        first = cached(folder, f"{name}/part{seed}.parquet", write)
    return first if rows <= ROWS_PER_FILE else str(folder / name / "*.parquet")


def xlsx(folder, rows):
    return cached(folder, f"{rows}.xlsx", lambda path: portfolio(rows).write_excel(path))
