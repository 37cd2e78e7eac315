"""`make warning-study`: the hits and false alarms that docs/warnings.md reports."""

from collections import defaultdict

import numpy as np

import gini_cli
from gini_cli import jobs
from gini_cli.analysis.input_checks import weight_doubts
from gini_cli.columns.selection import Keys
from gini_cli.notices import DOUBTS
from gini_cli.options import DataOptions
from gini_cli.runtime.workspace import Workspace
from tests.benchmarks.books import BOOKS, uses
from tests.benchmarks.mistakes import CASES

PORTFOLIOS = 100
SIZES = (1000, 20_000)
CODES = ("obs-is-total", "obs-is-rate", "pred-is-total", "pred-is-rate", "grouped", None)
ALARMS = DOUBTS | {case.code for case in CASES}


def doubts_about(frame, flags):
    """The codes that `score` would give about the weight, without the cost of the score."""
    with jobs.open_engine(frame, DataOptions(**flags), Workspace(), Keys()) as engine:
        return {notice.code for notice in weight_doubts(engine).notices}


def outcomes(book, rows):
    """For each code, whether it fired where it should. For None, whether any alarm fired."""
    found = defaultdict(list)
    for seed in range(PORTFOLIOS):
        frame = BOOKS[book](np.random.default_rng(seed), rows)
        for use in uses(book):
            if use.code:
                fired = use.code in doubts_about(frame, use.flags)
            else:
                fired = not ALARMS.isdisjoint(gini_cli.score(frame, **use.flags).warning_codes)
            found[use.code].append(fired)
    return found


def percentage(fired):
    return f"{100 * np.mean(fired):.3g}"


def print_totals_and_rates():
    print(f"| portfolio | {' | '.join(f'`{code}`' for code in CODES[:-1])} | false alarms |")
    print("|:--|" + "--:|" * len(CODES))
    for book in BOOKS:
        by_size = [outcomes(book, rows) for rows in SIZES]
        cells = []
        for code in CODES:
            cells.append(", ".join(percentage(each[code]) for each in by_size if code in each))
        print(f"| {book} | {' | '.join(cells)} |", flush=True)


def print_other_mistakes():
    print("| warning | data | hits | false alarms |")
    print("|:--|:--|--:|--:|")
    for case in CASES:
        by_size = []
        for rows in SIZES:
            generators = map(np.random.default_rng, range(PORTFOLIOS))
            fired = [case.code in case.warning_codes(rng, rows) for rng in generators]
            by_size.append(percentage(fired))
        cell = ", ".join(by_size)
        cells = f"{cell} | " if case.is_mistake else f" | {cell}"
        print(f"| `{case.code}` | {case.name} | {cells} |", flush=True)


if __name__ == "__main__":
    print_totals_and_rates()
    print()
    print_other_mistakes()
