"""`make warning-study`: the hits and false alarms that docs/warnings.md reports."""

from collections import defaultdict

import numpy as np

import gini_cli
from gini_cli.notices import DOUBTS
from tests.benchmarks.books import BOOKS, uses

PORTFOLIOS = 100
SIZES = (1000, 20_000)
CODES = ("obs-is-total", "obs-is-rate", "pred-is-total", "pred-is-rate", "grouped", None)


def outcomes(book, rows):
    """For each code, whether it fired where it should. For None, whether any doubt fired."""
    found = defaultdict(list)
    for seed in range(PORTFOLIOS):
        frame = BOOKS[book](np.random.default_rng(seed), rows)
        for use in uses(book):
            codes = set(gini_cli.score(frame, **use.flags).warning_codes)
            found[use.code].append(use.code in codes if use.code else bool(codes & DOUBTS))
    return found


def main():
    print(f"| portfolio | {' | '.join(f'`{code}`' for code in CODES[:-1])} | false alarms |")
    print("|:--|" + "--:|" * len(CODES))
    for book in BOOKS:
        by_size = [outcomes(book, rows) for rows in SIZES]
        cells = (
            ", ".join(f"{100 * np.mean(each[code]):.3g}" for each in by_size if code in each)
            for code in CODES
        )
        print(f"| {book} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
