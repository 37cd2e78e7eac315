"""The last part of `make coverage-study`: the intervals and verdicts of `gini calibration`.

Every model is the true mean, so any verdict is a false alarm. docs/calibration.md has the table.
"""

import functools

import numpy as np

import gini_cli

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
]


def covers(group):
    return group.ci_low <= 1 <= group.ci_high


def study(draw, rows, rng):
    """The coverage of the whole and of the worst bin, and the shares with an alarm or a warning."""
    wholes, bins, alarms, warned = [], [], [], []
    for _ in range(RUNS):
        columns = draw(rng, rows) | {"factor": np.arange(rows) % LEVELS}
        result = gini_cli.calibration(columns, obs="y", weight="w", preds="p", by="factor")
        [model] = result.models
        wholes.append(covers(model.whole))
        bins.append([covers(group) for group in model.bins])
        alarms.append(any(group.verdict for group in model.groups))
        warned.append("few-rows" in result.warning_codes)
    all_ten = [each for each in bins if len(each) == 10]
    return np.mean(wholes), np.mean(all_ten, axis=0).min(), np.mean(alarms), np.mean(warned)


def main():
    print("\n| portfolio | the whole's coverage | the worst bin's | any false alarm | `few-rows` |")
    print("|:--|--:|--:|--:|--:|")
    for seed, (name, draw, rows) in enumerate(SCENARIOS, 1):
        shares = study(draw, rows, np.random.default_rng(seed))
        print(f"| {name} | {' | '.join(f'{100 * share:.1f}' for share in shares)} |", flush=True)


if __name__ == "__main__":
    main()
