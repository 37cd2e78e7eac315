"""Prints how often `stacked-models` stops a run, for docs/reference/simulations.md."""

import numpy as np
import polars as pl

import gini_cli

RUNS = 200
#: The number of cases, and the share of them with an event.
SIZES = ((30, 0.2), (200, 0.02), (1000, 0.1))


def cases(rng, count, share):
    response = rng.random(count) < share
    if response.sum() < 2:
        return cases(rng, count, share)
    return rescored(rng, pl.DataFrame({"id": range(count), "y": response}))


def rescored(rng, frame):
    return frame.with_columns(p=rng.random(frame.height))


def shuffled_files(rng, *size):
    first = cases(rng, *size)
    return {"a": first, "b": rescored(rng, first)[rng.permutation(first.height)]}


def files_without_ids(rng, *size):
    first = cases(rng, *size).drop("id")
    return {"a": first, "b": rescored(rng, first)}


def repeated_cross_validation(rng, *size):
    first = cases(rng, *size)
    return pl.concat(rescored(rng, first) for _ in range(5))


def obligors_with_several_loans(rng, *size):
    obligors = cases(rng, *size)
    loans = rng.geometric(0.6, obligors.height)
    return rescored(rng, obligors[np.repeat(range(obligors.height), loans)])


def two_unrelated_files(rng, *size):
    return {name: cases(rng, *size) for name in "ab"}


def twelve_unrelated_files(rng, *size):
    return {str(month): cases(rng, *size).drop("id") for month in range(12)}


def loans_that_default_one_by_one(rng, count, share):
    return cases(rng, count, share).with_columns(id=rng.integers(count // 2, size=count))


def branches(rng, count, share):
    return cases(rng, count, share).with_columns(branch_id=rng.integers(20, size=count))


MISTAKES = {
    "two models' files, in different orders": shuffled_files,
    "two models' files, with no identifier": files_without_ids,
    "cross-validation, repeated 5 times": repeated_cross_validation,
    "obligors whose loans default together": obligors_with_several_loans,
}
CORRECT = {
    "2 unrelated files, each numbered from 0": two_unrelated_files,
    "12 unrelated files of one length": twelve_unrelated_files,
    "obligors whose loans default one by one": loans_that_default_one_by_one,
    "loans with the key of their branch": branches,
}


def stops(data):
    try:
        gini_cli.score(data, obs="y", preds="p", ci=True)
    except gini_cli.GiniError as error:
        return error.code == "stacked-models"
    return False


if __name__ == "__main__":
    print("| data | should stop |", *(f"{count:,} at {share:.0%} |" for count, share in SIZES))
    print("|:--|:--|" + "--:|" * len(SIZES))
    for label, make in (MISTAKES | CORRECT).items():
        counts = [
            sum(stops(make(np.random.default_rng(seed), *size)) for seed in range(RUNS))
            for size in SIZES
        ]
        should = "yes" if label in MISTAKES else "no"
        print(f"| {label} | {should} |", *(f"{count} |" for count in counts), flush=True)
