"""Prints how often `stacked-models` is raised on small parts, for the table in docs/warnings.md."""

import warnings

import numpy as np
import polars as pl

import gini_cli

RUNS = 200
#: The number of parts, the rows in each, and the share of events.
SHAPES = ((2, 6, 0.5), (2, 12, 0.1), (2, 30, 0.1), (2, 200, 0.01), (2, 200, 0.1), (10, 12, 0.2))


def is_doubted(rng, shape, *, are_models, has_ids):
    """The ids are the rows' numbers, so they agree even between unrelated parts."""
    count, rows, share = shape
    responses = rng.random((count, rows)) < share
    if are_models:
        responses[:] = responses[0]
    if responses.all() or not responses.any():  # a constant response has no score
        return is_doubted(rng, shape, are_models=are_models, has_ids=has_ids)
    parts = {}
    for number, response in enumerate(responses):
        part = pl.DataFrame({"y": response, "p": rng.random(rows)})
        parts[f"part {number}"] = part.with_row_index("id") if has_ids else part
    return "stacked-models" in gini_cli.score(parts, obs="y", preds="p").warning_codes


def percentages(shape, *, are_models):
    cells = []
    for has_ids in (False, True):
        generators = map(np.random.default_rng, range(RUNS))
        found = [
            is_doubted(rng, shape, are_models=are_models, has_ids=has_ids) for rng in generators
        ]
        cells.append(f"{100 * np.mean(found):.3g}")
    return ", ".join(cells)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| parts | rows in each | events | hits | false alarms |")
    print("|--:|--:|--:|--:|--:|")
    for shape in SHAPES:
        count, rows, share = shape
        hits = percentages(shape, are_models=True)
        false_alarms = percentages(shape, are_models=False)
        print(f"| {count} | {rows} | {share:.0%} | {hits} | {false_alarms} |", flush=True)
