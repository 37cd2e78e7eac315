"""The last part of `make coverage-study`: the intervals and verdicts of `gini calibration`.

In the first table every model is the true mean, so any verdict is a false alarm. In the second
each has a bias to find. docs/reference/simulations.md has both.
"""

import functools

import numpy as np

import gini_cli
from tests.benchmarks.scenarios import despite_large_claims

RUNS = 500
LEVELS = 5  # of the one factor, which has nothing to do with the risk


def true_mean(rng, rows, level):
    return level * rng.lognormal(-0.18, 0.6, rows)


def counts(rng, rows, *, frailty=0.0):
    p, w = true_mean(rng, rows, 0.1), rng.uniform(0.2, 1, rows)
    hidden = rng.gamma(1 / frailty, frailty, rows) if frailty else 1
    return {"y": rng.poisson(p * w * hidden) / w, "w": w, "p": p}


def losses(rng, rows, *, sizes):
    """`sizes` draws that many claims, with a mean of 1."""
    p, w = true_mean(rng, rows, 0.1), rng.uniform(0.2, 1, rows)
    owners = np.repeat(np.arange(rows), rng.poisson(p * w))
    return {"y": np.bincount(owners, sizes(rng, owners.size), rows) / w, "w": w, "p": p}


def gamma_sizes(rng, count):
    return rng.gamma(1.5, 1 / 1.5, count)


def log_normal(sigma):
    def sizes(rng, count):
        return rng.lognormal(-(sigma**2) / 2, sigma, count)

    return functools.partial(losses, sizes=sizes)


def defaults(rng, rows, *, by_amount=False):
    p = np.minimum(true_mean(rng, rows, 0.03), 1)
    w = rng.lognormal(0, 0.8, rows) if by_amount else np.ones(rows)
    return {"y": rng.random(rows) < p, "w": w, "p": p}


def loss_given_default(rng, rows):
    p = rng.uniform(0.15, 0.7, rows)
    return {"y": rng.beta(p, 1 - p), "w": rng.lognormal(0, 0.8, rows), "p": p}


def small_levels(rng, rows):
    p = true_mean(rng, rows, 0.0005)
    return {
        "y": rng.random(rows) < p,
        "w": np.ones(rows),
        "p": p,
        "by": rng.integers(0, 2000, rows),
    }


def grades(rng, rows):
    """The factor is the grade, so its table repeats the bins."""
    grade = rng.integers(0, 7, rows)
    p = 0.0025 * 2.0**grade
    return {"y": rng.random(rows) < p, "w": np.ones(rows), "p": p, "by": grade}


def secured_pool(rng, rows, *, lowest_loss):
    """100 loans that are estimated at 5% lose up to 4 points more than `lowest_loss`."""
    columns = loss_given_default(rng, rows) | {"w": np.ones(rows)}
    columns["p"][:100] = 0.05
    columns["y"][:100] = rng.uniform(lowest_loss, lowest_loss + 0.04, 100)
    return columns | {"by": np.arange(rows) < 100}


def too_low(rng, rows, *, factor, in_one_level=False):
    columns = counts(rng, rows)
    is_biased = np.arange(rows) % LEVELS == 0 if in_one_level else True
    w = columns["w"]
    return columns | {"y": rng.poisson(np.where(is_biased, factor, 1) * columns["p"] * w) / w}


SCENARIOS = [
    ("Poisson counts, 300 claims", counts, 5000),
    ("negative binomial counts, 300 claims", functools.partial(counts, frailty=2), 5000),
    ("150 defaults", defaults, 5000),
    ("15 defaults", defaults, 500),
    ("150 defaults, weighted by amount", functools.partial(defaults, by_amount=True), 5000),
    ("loss given default, 2,000 loans", loss_given_default, 2000),
    ("loss given default, 200 loans", loss_given_default, 200),
    ("gamma losses, 300 claims", functools.partial(losses, sizes=gamma_sizes), 5000),
    ("log-normal losses, σ = 1, 300 claims", log_normal(1), 5000),
    ("log-normal losses, σ = 2, 300 claims", log_normal(2), 5000),
    ("log-normal losses, σ = 2, 60 claims", log_normal(2), 1000),
    ("5,000 loans with a PD near 0.05%, in 2,000 levels", small_levels, 5000),
    ("seven grades, with `--by grade`", grades, 5000),
    (
        "100 loans at 5% lose 3 to 7%, beside 300 others",
        functools.partial(secured_pool, lowest_loss=0.03),
        400,
    ),
]
BIASED = [
    (
        "100 loans at 5% lose 6 to 10%, beside 300 others",
        functools.partial(secured_pool, lowest_loss=0.06),
        400,
    ),
    ("15% more claims than the 300 expected", functools.partial(too_low, factor=1.15), 5000),
    (
        "50% more claims in one level of five",
        functools.partial(too_low, factor=1.5, in_one_level=True),
        5000,
    ),
]


def covers(group):
    return group.ci_low <= 1 <= group.ci_high


def runs(draw, rows, rng):
    """Yields each portfolio's model, whether the gate fails, and whether the run would stop."""
    for _ in range(RUNS):
        columns = {"by": np.arange(rows) % LEVELS} | draw(rng, rows)
        result, is_stopped = despite_large_claims(
            gini_cli.calibration, columns, obs="y", weight="w", preds="p", by="by", max_bias=0
        )
        yield result.models[0], not result.passed, is_stopped


def of_true_model(draw, rows, rng):
    models, alarms, stops = zip(*runs(draw, rows, rng), strict=True)
    wholes = np.array([covers(model.whole) for model in models])
    most_bins = max(len(model.bins) for model in models)
    bins = [list(map(covers, model.bins)) for model in models if len(model.bins) == most_bins]
    shown_and_wrong = ~wholes & ~np.array(stops)
    worst_bin = np.mean(bins, axis=0).min()
    return wholes.mean(), worst_bin, np.mean(alarms), np.mean(stops), shown_and_wrong.mean()


def print_row(name, shares):
    print(f"| {name} | {' | '.join(f'{100 * share:.1f}' for share in shares)} |", flush=True)


def main():
    print(
        "\n| portfolio | the whole's coverage | the worst bin's | any false alarm | stopped "
        "| shown and wrong |\n|:--|--:|--:|--:|--:|--:|"
    )
    for seed, (name, draw, rows) in enumerate(SCENARIOS, 1):
        print_row(name, of_true_model(draw, rows, np.random.default_rng(seed)))
    print("\n| bias | the gate fails |\n|:--|--:|")
    for seed, (name, draw, rows) in enumerate(BIASED, 101):
        alarms = [fails for _, fails, _ in runs(draw, rows, np.random.default_rng(seed))]
        print_row(name, [np.mean(alarms)])


if __name__ == "__main__":
    main()
