"""`make warning-study`: the hits and false stops that docs/reference/simulations.md reports.

It exits with 1 if some kind of correct data stops more often than once in 200 runs.
"""

import sys
from collections import defaultdict

import numpy as np

from tests.benchmarks.books import BOOKS, uses
from tests.benchmarks.mistakes import CASES, outcome_of

SIZES = (1000, 20_000)
RUNS = 100  # at each size, so 200 of each kind
FIRST_SEED = 0
MOST_FALSE_STOPS = 1
CODES = ("obs-is-total", "obs-is-rate", "pred-is-total", "pred-is-rate", "grouped")


def generators(rows):
    return [np.random.default_rng([seed, rows]) for seed in range(FIRST_SEED, FIRST_SEED + RUNS)]


def percentages(by_size):
    return ", ".join(f"{100 * np.mean(found):.0f}" for found in by_size)


def outcomes_by_code(book, rows):
    """The outcomes of each mistake, and under None those of the right flags."""
    found = defaultdict(list)
    for number, rng in enumerate(generators(rows)):
        frame = BOOKS[book](rng, rows)
        by_code = defaultdict(list)
        for use in uses(book):
            by_code[use.code].append(use)
        for code, ways in by_code.items():  # the runs take the ways to give the flags in turn
            found[code].append(outcome_of(frame, ways[number % len(ways)].flags))
    return found


def count_stops(by_size):
    return sum(outcome.stop is not None for outcomes in by_size for outcome in outcomes)


def print_totals_and_rates():
    """Yields each portfolio's false stops."""
    print(f"| portfolio | {' | '.join(f'`{code}`' for code in CODES)} | false stops |")
    print("|:--|" + "--:|" * (len(CODES) + 1))
    for book in BOOKS:
        by_size = [outcomes_by_code(book, rows) for rows in SIZES]
        cells = []
        for code in CODES:
            made = [each[code] for each in by_size if code in each]
            cells.append(percentages([outcome.stop == code for outcome in each] for each in made))
        false_stops = count_stops(each[None] for each in by_size)
        print(f"| {book} | {' | '.join(cells)} | {false_stops} |", flush=True)
        yield false_stops


def print_other_kinds():
    """Yields the false stops of each kind of correct data."""
    print("| code | data | hits | notes | false stops |")
    print("|:--|:--|--:|--:|--:|")
    for case in CASES:
        by_size = [[case.outcome(rng, rows) for rng in generators(rows)] for rows in SIZES]
        notes = percentages([case.code in outcome.notes for outcome in each] for each in by_size)
        hits = false_stops = ""
        if case.is_mistake:
            hits = percentages([outcome.stop == case.code for outcome in each] for each in by_size)
        else:
            false_stops = count_stops(by_size)
            yield false_stops
        print(f"| `{case.code}` | {case.name} | {hits} | {notes} | {false_stops} |", flush=True)


if __name__ == "__main__":
    most = max(print_totals_and_rates())
    print()
    most = max(most, *print_other_kinds())
    sys.exit(most > MOST_FALSE_STOPS)
