"""The second part of `make coverage-study`: how often the monitoring gates fail.

Each gate is run on a model that has not changed, where a failure is a false alarm, and on one that
has worsened, where a failure is its power. docs/reference/simulations.md reports both. Each
simulated portfolio is one segment of a larger table. A pair that cannot be judged is left out.
With the argument `causes`, it prints only how often each cause of a drop is named.
"""

import functools
import sys
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

import gini_cli
from gini_cli.analysis.change import judge_drops
from gini_cli.notices import Code
from gini_cli.results.monitoring import estimate_of

RUNS = 1000
LEVEL = 0.95
BATCH_ROWS = 2_000_000
#: The prediction is the true risk plus this much noise, in standard deviations of that risk.
USUAL_NOISE, WORSE_NOISE = 0.5, 1.5
MAX_PSI = 0.1
PERIODS_PER_REFERENCE = 10
PASS, FAIL, STOP = "pass", "fail", "stop"


def portfolio(y, w, risk, noise, rng):
    return pl.DataFrame({"y": y / w, "w": w, "p": risk + noise * rng.normal(size=risk.size)})


def counts(rows, noise, rng, *, frequency=0.1, years=1.0, spread=0.6):
    """The predictions narrow with the risks, so the model stays as true as it was."""
    log_risk = spread * rng.normal(size=rows)
    w = np.full(rows, years)
    claims = rng.poisson(w * frequency * np.exp(log_risk - spread**2 / 2))
    return portfolio(claims, w, log_risk, spread * noise, rng)


def losses(rows, noise, rng, *, sigma):
    """Log-normal claims. With a sigma of 2, the largest of 500 is about a sixth of the total."""
    frame = counts(rows, noise, rng)
    return frame.with_columns(pl.col("y") * rng.lognormal(0, sigma, rows))


def defaults(rows, noise, rng):
    """About 3% of the loans default."""
    risk = rng.normal(size=rows)
    is_bad = rng.random(rows) < 1 / (1 + np.exp(4 - 1.1 * risk))
    return portfolio(is_bad, np.ones(rows), risk, noise, rng)


def loss_given_default(rows, noise, rng, *, level=0.0, amount=1.0):
    risk = rng.normal(size=rows)
    mean = 1 / (1 + np.exp(0.8 - level - 0.8 * risk))
    w = amount * rng.lognormal(0, 0.5, rows)
    return portfolio(w * rng.beta(2 * mean, 2 * (1 - mean)), w, risk, noise, rng)


def same_customers(rows, noise, rng):
    """Every call meets the same customers, with the same tendency to claim that no model sees."""
    lasting = np.random.default_rng([0, rows])
    risk, frailty, error = lasting.normal(size=(3, rows))
    claims = rng.poisson(0.8 * np.exp(0.6 * risk + 1.2 * frailty - 0.9))
    return pl.DataFrame({"y": claims * 1.0, "w": 1.0, "p": risk + noise * error})


def other_customers(rows, noise, rng):
    risk, frailty = rng.normal(size=(2, rows))
    claims = rng.poisson(0.8 * np.exp(0.6 * risk + 1.2 * frailty - 0.9))
    return portfolio(claims, np.ones(rows), risk, noise, rng)


class Periods(NamedTuple):
    """How the reference and the current period are drawn."""

    name: str
    old: Callable
    new: Callable
    old_rows: int
    new_rows: int


def alike(name, draw, rows):
    return Periods(name, draw, draw, rows, rows)


frequent = functools.partial(counts, frequency=0.8)
in_a_quarter = functools.partial(frequent, years=0.25)
DROPS = [
    alike("claim counts, 300 claims a period", counts, 3000),
    alike("60 defaults a period", defaults, 2000),
    Periods("a reference with 5 defaults, then 65", defaults, defaults, 170, 2200),
    alike("300 log-normal losses, σ = 1", functools.partial(losses, sigma=1), 3000),
    alike("300 log-normal losses, σ = 2", functools.partial(losses, sigma=2), 3000),
    alike("a claim frequency of 0.8", frequent, 1000),
    Periods("the same, a year and then a quarter", frequent, in_a_quarter, 1000, 1000),
    Periods("the same, a quarter and then a year", in_a_quarter, frequent, 1000, 1000),
    Periods(
        "the same, each row then split in two",
        frequent,
        functools.partial(frequent, years=0.5),
        1000,
        2000,
    ),
    alike("loss given default", loss_given_default, 300),
    Periods(
        "the same, then a higher level and 40% larger amounts",
        loss_given_default,
        functools.partial(loss_given_default, level=0.5, amount=1.4),
        300,
        300,
    ),
    Periods(
        "claim counts, then risks and predictions that differ a third less",
        counts,
        functools.partial(counts, spread=0.4),
        3000,
        3000,
    ),
    alike("customers with lasting habits, other ones each period", other_customers, 400),
    alike("the same customers in both periods", same_customers, 400),
]
SEVERAL_MODELS = [alike("claim counts, 300 claims a period", counts, 3000)]
MODELS = 3
SEGMENTS = 20
IN_SEGMENTS = [
    alike("claim counts, 30 claims a segment", counts, 300),
    alike("9 defaults a segment", defaults, 300),
    alike("30 log-normal losses a segment, σ = 2", functools.partial(losses, sigma=2), 300),
]


def estimates(draw, rows, noise, rng, count):
    """The scores of this many portfolios, with None for one that cannot be judged."""
    found = []
    batch = BATCH_ROWS // rows
    for start in range(0, count, batch):
        frame = draw(rows * min(batch, count - start), noise, rng)
        frame = frame.with_columns(run=pl.int_range(pl.len()) // rows)
        keywords = {"obs": "y", "weight": "w", "preds": "p", "by": "run", "allow": list(Code)}
        result = gini_cli.score(frame, **keywords, ci=True)
        for segment in result.segments:
            estimate = estimate_of(vars(segment.models[0]), vars(segment), counts=False)
            found.append(estimate if estimate and estimate.can_be_judged else None)
    return found


def verdicts(olds, news):
    """Judges these pairs together."""
    pairs = zip(olds, news, strict=True)
    return judge_drops([(old, new) for old, new in pairs if old and new], LEVEL)


def outcome(found):
    if any(each.is_disputed for each in found):
        return STOP
    return PASS if all(each.passed for each in found) else FAIL


def fail_on_drop(periods, rng):
    olds = estimates(periods.old, periods.old_rows, USUAL_NOISE, rng, RUNS)
    for noise in (USUAL_NOISE, WORSE_NOISE):
        news = estimates(periods.new, periods.new_rows, noise, rng, RUNS)
        pairs = zip(olds, news, strict=True)
        yield [outcome(verdicts([old], [new])) for old, new in pairs if old and new]


def several_models(periods, rng):
    """The models are unrelated, which gives chance the most room. One of them worsens."""
    count = RUNS * MODELS
    olds = estimates(periods.old, periods.old_rows, USUAL_NOISE, rng, count)
    news = estimates(periods.new, periods.new_rows, USUAL_NOISE, rng, count)
    worse = list(news)
    worse[::MODELS] = estimates(periods.new, periods.new_rows, WORSE_NOISE, rng, RUNS)
    runs = [slice(start, start + MODELS) for start in range(0, count, MODELS)]
    for current in (news, worse):
        yield [outcome(verdicts(olds[run], current[run])) for run in runs]


def segments(periods, rng):
    """The worsened model ranks the wrong way round in one segment, and is unchanged elsewhere."""

    def backwards(rows, noise, rng):
        return periods.new(rows, noise, rng).with_columns(-pl.col("p"))

    count = RUNS * SEGMENTS
    olds = estimates(periods.old, periods.old_rows, USUAL_NOISE, rng, count)
    news = estimates(periods.new, periods.new_rows, USUAL_NOISE, rng, count)
    broken = list(news)
    broken[::SEGMENTS] = estimates(backwards, periods.new_rows, USUAL_NOISE, rng, RUNS)
    runs = [slice(start, start + SEGMENTS) for start in range(0, count, SEGMENTS)]
    for current in (news, broken):
        yield [outcome(verdicts(olds[run], current[run])) for run in runs]


CAUSE_RUNS = 400


def graded(rows, noise, rng, *, spread=1.0):
    """Seven grades, and about 3% defaults in the widest book."""
    score = spread * rng.normal(size=rows)
    is_bad = rng.random(rows) < 1 / (1 + np.exp(4 - 1.1 * score))
    frame = portfolio(is_bad, np.ones(rows), score, spread * noise, rng)
    return frame.with_columns(p=np.digitize(frame["p"], np.linspace(-1.5, 1.5, 6)))


def sound(rows, rng, *, spread=0.6, lost=0.0):
    """A true frequency. It is still true if it loses inputs, whose effect has the spread `lost`."""
    known, unknown = rng.normal(size=(2, rows))
    p = 0.1 * np.exp(spread * known)
    return pl.DataFrame({"y": 1.0 * rng.poisson(p * np.exp(lost * unknown)), "w": 1.0, "p": p})


def true_lgd(rows, rng, *, spread=0.8, level=0.0):
    risk = spread * rng.normal(size=rows)
    mean = 1 / (1 + np.exp(0.8 - level - risk))
    return pl.DataFrame({"y": rng.beta(2 * mean, 2 * (1 - mean)), "w": 1.0, "p": risk})


def noisier(name, draw, rows):
    def with_noise(noise):
        return lambda rows, rng: draw(rows, noise, rng)

    return Periods(
        f"a noisier model: {name}", *map(with_noise, (USUAL_NOISE, WORSE_NOISE)), rows, rows
    )


def changed(name, draw, rows, **changes):
    return Periods(name, draw, functools.partial(draw, **changes), rows, rows)


def true_grades(rows, rng, *, spread=1.0):
    return graded(rows, 0, rng, spread=spread)


CAUSES = [
    noisier("300 claims a period", counts, 3000),
    noisier("120 defaults in seven grades", graded, 4000),
    noisier("loss given default", loss_given_default, 300),
    changed("a narrower book: 350 claims a period", sound, 3000, spread=0.4),
    changed("a narrower book: 120 defaults in seven grades", true_grades, 4000, spread=2 / 3),
    changed("a narrower book: loss given default", true_lgd, 600, spread=0.53),
    changed("the same, at a higher level", true_lgd, 600, spread=0.53, level=0.5),
    changed("a lost input: 350 claims a period", sound, 3000, spread=0.4, lost=0.45),
]


def causes(periods, rng):
    """The cause of each significant drop."""
    sizes = [periods.old_rows] + [periods.new_rows] * PERIODS_PER_REFERENCE
    found = []
    for _ in range(CAUSE_RUNS // PERIODS_PER_REFERENCE):
        frames = [periods.old(sizes[0], rng), *(periods.new(rows, rng) for rows in sizes[1:])]
        frame = pl.concat(frames).with_columns(t=np.repeat(np.arange(len(sizes)), sizes))
        keywords = {"obs": "y", "weight": "w", "preds": "p", "period": "t", "allow": list(Code)}
        result = gini_cli.trend(frame, **keywords, reference="0", level=LEVEL)
        models = [each.models[0] for each in result.periods]
        found += [model.cause or "neither" for model in models if model.has_dropped(LEVEL)]
    return found


def print_causes():
    print("\n| what changed | drops | `model` | `predictions` | neither |\n|:--|--:|--:|--:|--:|")
    for seed, periods in enumerate(CAUSES, 1):
        found = causes(periods, np.random.default_rng(seed))
        named = [f"{percentage(found, each):.0f}" for each in ("model", "predictions", "neither")]
        print(f"| {periods.name} | {len(found)} | {' | '.join(named)} |", flush=True)


class Population(NamedTuple):
    name: str
    reference_rows: int
    rows: int
    weight_sigma: float = 0.0
    grades: int = 0  # if the predictions are grades
    unscored: tuple[float, float] | None = None  # the share of rows, before and after the shift


POPULATIONS = [
    Population("5,000 rows a period", 5000, 5000),
    Population("a reference of 5,000 rows, then 100", 5000, 100),
    Population("a reference of 100 rows, then 5,000", 100, 5000),
    Population("2,000 rows with log-normal weights, σ = 2", 2000, 2000, weight_sigma=2),
    Population("the same weights, 200 rows and then 5,000", 200, 5000, weight_sigma=2),
    Population("7 grades, 200 rows a period", 200, 200, grades=7),
    Population("2% of 1,000 rows have no score, then 20%", 1000, 1000, unscored=(0.02, 0.2)),
]


def max_psi(population, rng):
    """The shifted predictions lie half a standard deviation higher, or more of them are missing."""
    sizes = [population.reference_rows] + [population.rows] * 2 * PERIODS_PER_REFERENCE
    period = np.repeat(np.arange(len(sizes)), sizes)
    is_shifted = period > PERIODS_PER_REFERENCE
    outcomes = []
    for _ in range(RUNS // PERIODS_PER_REFERENCE):
        p = rng.normal(size=period.size)
        if population.unscored:
            usual, shifted = population.unscored
            p[rng.random(period.size) < np.where(is_shifted, shifted, usual)] = np.nan
        else:
            p += 0.5 * is_shifted
        if population.grades:
            p = np.digitize(p, np.linspace(-1.5, 1.5, population.grades - 1))
        w = rng.lognormal(0, population.weight_sigma, period.size)
        columns = {"t": period, "p": p, "w": w}
        result = gini_cli.trend(columns, weight="w", preds="p", period="t", level=LEVEL)
        models = [each.models[0] for each in result.periods[1:]]
        fails = [model.psi > MAX_PSI and model.psi_bounded > model.psi_noise for model in models]
        outcomes.append(np.where(fails, FAIL, PASS))
    return np.split(np.array(outcomes), 2, axis=1)


def percentage(outcomes, wanted):
    return 100 * np.mean(np.asarray(outcomes) == wanted)


def main():
    studies = (
        ("`--fail-on-drop`", fail_on_drop, DROPS),
        (f"`--fail-on-drop`, with {MODELS} models", several_models, SEVERAL_MODELS),
        (f"`--segments`, with {SEGMENTS} segments", segments, IN_SEGMENTS),
        (f"`--max-psi {MAX_PSI}`", max_psi, POPULATIONS),
    )
    for title, study, scenarios in studies:
        print(f"\n| {title} | false alarms | power | stops |\n|:--|--:|--:|--:|")
        for seed, scenario in enumerate(scenarios, 1):
            unchanged, worse = study(scenario, np.random.default_rng(seed))
            false_alarms, power = percentage(unchanged, FAIL), percentage(worse, FAIL)
            stops = percentage(unchanged, STOP)
            print(
                f"| {scenario.name} | {false_alarms:.1f} | {power:.0f} | {stops:.1f} |", flush=True
            )


if __name__ == "__main__":
    if sys.argv[1:] != ["causes"]:
        main()
    print_causes()
