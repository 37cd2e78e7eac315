"""The general question and the profiling questions, put to every engine and checked with NumPy.

The weights are uneven throughout, so that a sum which loses its weight is wrong.
"""

import contextlib
import math
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

from gini_cli.analysis.summary import count_events
from gini_cli.columns.selection import RESPONSE, Keys
from gini_cli.engines import open_engine
from gini_cli.options import DataOptions
from gini_cli.runtime.workspace import Workspace
from gini_cli.score import terms
from gini_cli.score.terms import OBS, SCALED_OBS, EdgeBins, QuantileBins, Ratio, W

ROWS = 60


def portfolio():
    """p has no ties and q has five values. Period 1 has far larger weights than the others."""
    rng = np.random.default_rng(1)
    period = rng.integers(0, 3, ROWS)
    return pl.DataFrame(
        {
            "y": rng.gamma(2, 30, ROWS) * (rng.random(ROWS) < 0.7),
            "w": rng.uniform(0.1, 3, ROWS) * np.where(period == 1, 50, 1),
            "p": rng.gamma(2, 20, ROWS),
            "q": rng.integers(1, 6, ROWS),
            "s": rng.integers(0, 2, ROWS),
            "t": period,
        }
    )


PORTFOLIO = portfolio()


def close(expected):
    return pytest.approx(expected, rel=1e-11, abs=0, nan_ok=True)


@contextlib.contextmanager
def opened(engine, frame, keys=None, **options):
    """The protocol's Engine for the columns y, w, p and, if it is there, q."""
    data, naming = engine.put(frame)
    preds = [name for name in ("p", "q") if name in frame.columns]
    data_options = DataOptions(obs="y", weight="w", preds=preds, **naming, **options)
    with open_engine(data, data_options, Workspace(), keys or Keys()) as asked:
        yield asked


def opened_portfolio(engine, **options):
    return opened(engine, PORTFOLIO, Keys(by=["s"], periods=["t"]), **options)


def groups_of(asked, name):
    """One of the engine's groupings, and the rows that each of its groups should have."""
    if name == "whole":
        return asked.whole, [PORTFOLIO]
    if name == "pooled":
        return asked.in_periods([0, 2]).whole, [PORTFOLIO.filter(pl.col("t") != 1)]
    column = {"by_segment": "s", "by_period": "t"}[name]
    return getattr(asked, name), PORTFOLIO.sort(column).partition_by(column)


def terms_of_every_kind(p, q):
    predicted = terms.prediction(p)
    return {
        "w": terms.sum_of(W),
        "w squared": terms.sum_of(terms.square(W)),
        "select": terms.sum_of(predicted),  # any text can name a term
        "actual": terms.weighted_sum(SCALED_OBS),
        "squared error": terms.weighted_sum(terms.square(f"{OBS} - {predicted}")),
        "log": terms.weighted_sum(f"CASE WHEN {OBS} > 0 THEN LN({OBS}) ELSE 0 END"),
        "a tenth": terms.weighted_sum(f"{terms.number(0.1)} * {q.column}"),
        "claims": terms.count_where(f"{OBS} > 0"),
        "lowest": terms.minimum(q.column),
        "highest": terms.maximum(f"{OBS} - {predicted}"),
    }


def assert_sums(sums, rows, totals):
    y, p, q = (rows[name].to_numpy() for name in "ypq")
    w = rows["w"].to_numpy() * totals.weight_scale
    expected = {
        "w": w.sum(),
        "w squared": w @ w,
        "select": p.sum(),
        "actual": w @ y * totals.obs_scale,
        "squared error": w @ (y - p) ** 2,
        "log": w[y > 0] @ np.log(y[y > 0]),
        "a tenth": w @ q / 10,
        "claims": (y > 0).sum(),
        "lowest": q.min(),
        "highest": (y - p).max(),
    }
    assert sums.values == close(expected)
    assert (type(sums["claims"]), type(sums["lowest"])) == (int, int)


def assert_bins(found, grouping, groups, bin_numbers):
    """`bin_numbers` gives the bin of each row of a group."""
    expected = {}
    for group, rows in enumerate(groups):
        numbers = bin_numbers(rows)
        for number in np.unique(numbers):
            expected[group, number] = rows.filter(numbers == number)
    assert [(sums.group, sums.bin) for sums in found] == list(expected)
    for sums, rows in zip(found, expected.values(), strict=True):
        assert_sums(sums, rows, grouping.totals[sums.group])
    return list(expected.values())


@pytest.mark.parametrize("name", ["whole", "by_segment", "by_period", "pooled"])
def test_sums_by_group(engine, name):
    with opened_portfolio(engine) as asked:
        grouping, groups = groups_of(asked, name)
        found = grouping.sums(terms_of_every_kind(*asked.loaded.models))
    assert_bins(found, grouping, groups, lambda rows: np.zeros(rows.height))
    assert [each.total_weight for each in grouping.totals] == close([g["w"].sum() for g in groups])


@pytest.mark.parametrize(
    ("name", "column", "edges"),
    [
        ("whole", "p", [10.0, 30.0, 30.000001, 1e9]),  # two bins stay empty
        ("by_period", "q", [2, 4]),  # a value on an edge goes below it
        ("by_period", "q", [0.5, 1.9, 3.0]),  # 1.9 must not become 2
        ("by_segment", "p", []),
    ],
)
def test_sums_between_edges(engine, name, column, edges):
    with opened_portfolio(engine) as asked:
        grouping, groups = groups_of(asked, name)
        p, q = asked.loaded.models
        bins = EdgeBins({"p": p, "q": q}[column], edges)
        found = grouping.sums(terms_of_every_kind(p, q), bins)
    assert_bins(found, grouping, groups, lambda rows: np.searchsorted(edges, rows[column]))


@pytest.mark.parametrize(
    ("name", "order", "count"),
    [
        ("whole", "p", 4),
        ("whole", "q", 20),  # the ties leave most bins empty
        ("pooled", "reversed p", 3),
        ("by_period", "p", 3),
        ("by_segment", "q", 0),
        ("by_segment", "p over q", 3),
    ],
)
def test_sums_by_quantile(engine, name, order, count):
    def key(rows):
        p, q = rows["p"].to_numpy(), rows["q"].to_numpy()
        return {"p": p, "q": q, "reversed p": -p, "p over q": p / q}[order]

    def bin_numbers(rows):
        _, tie_of_row = np.unique(key(rows), return_inverse=True)
        if not count:
            return tie_of_row
        weights = np.bincount(tie_of_row, rows["w"])
        middles = (weights.cumsum() - weights / 2) / weights.sum()
        return np.floor(middles * count)[tie_of_row]

    with opened_portfolio(engine, reverse=["p"] if order == "reversed p" else []) as asked:
        grouping, groups = groups_of(asked, name)
        p, q = asked.loaded.models
        bins = QuantileBins({"q": q, "p over q": Ratio(p, q)}.get(order, p), count)
        found = grouping.sums(terms_of_every_kind(p, q), bins)
    rows_by_bin = assert_bins(found, grouping, groups, bin_numbers)
    if order != "p over q":
        assert [sums.ties for sums in found] == [len(set(key(rows))) for rows in rows_by_bin]


@pytest.mark.parametrize(
    "values",
    [[2**60, 2**60 + 1, 2**60 + 2], [Decimal(f"0.{10**20 + step}") for step in range(3)]],
    ids=["integers", "decimals"],
)
def test_an_edge_parts_values_that_are_equal_as_doubles(engine, values):
    frame = pl.DataFrame({"y": [0, 1, 2], "w": [0.5, 0.25, 0.125], "p": values})
    with opened(engine, frame) as asked:
        [p] = asked.loaded.models
        wanted = {"w": terms.sum_of(W), "highest": terms.maximum(p.column)}
        found = asked.whole.sums(wanted, EdgeBins(p, [values[1]]))
    assert [(sums["w"], sums["highest"]) for sums in found] == [
        (0.75, values[1]),
        (0.125, values[2]),
    ]


def test_a_product_that_underflows_is_zero(engine):
    frame = pl.DataFrame(
        {"y": [0, 0, 0, 3], "w": [1e-80, 1, 1, 2], "p": [1e-300, 1e-170, 2e-162, 1]}, strict=False
    )
    with opened(engine, frame) as asked:
        p = terms.prediction(asked.loaded.models[0])
        wanted = {
            "p": terms.weighted_sum(p),
            "error": terms.weighted_sum(terms.square(f"{OBS} - {p}")),
            "squares above 0": terms.count_where(f"{terms.square(p)} > 0"),
        }
        [sums] = asked.whole.sums(wanted)
        weight = 2 * asked.whole.totals[0].weight_scale
    assert sums.values == {"p": weight, "error": 4 * weight, "squares above 0": 2}


def test_a_line_of_a_rating_table_counts_once(engine):
    frame = pl.DataFrame({"y": [0, 2, 5], "w": [10, 7, 5], "p": [1, 2, 3]})
    with opened(engine, frame, counts=True, obs_total=True) as asked:
        [sums] = asked.whole.sums({"lines": terms.count_where(f"{terms.LINES} = 1")})
        assert (sums["lines"], count_events(asked)) == (3, 7)


@pytest.mark.parametrize(
    ("y", "counts", "events"),
    [([2, 5, 5, 2], False, 2), ([2, 5, 5, 2], True, 1003), ([2, 5, 3, 2], False, None)],
)
def test_events_are_rows_or_under_counts_their_weight(engine, y, counts, events):
    frame = pl.DataFrame({"y": y, "w": [7, 3, 1000, 1], "p": [1, 2, 3, 4]})
    with opened(engine, frame, counts=counts) as asked:
        assert count_events(asked) == events


def is_whole(values):
    return np.allclose(values, values.round(), rtol=1e-12, atol=0)


def column_stats(values, w):
    log_w, log_values = np.log(w[values > 0]), np.log(values[values > 0])
    return {
        "lowest": values.min(),
        "highest": values.max(),
        "is_whole": is_whole(values),
        "is_whole_as_total": is_whole(values * w),
        "lowest_total": (values * w).min(),
        "highest_total": (values * w).max(),
        "as_total": values.sum(),
        "as_rate": values @ w,
        "as_rate_of_rate": values @ w**2,
        "positives": len(log_values),
        "log_weight": log_w.mean(),
        "log_weight_variance": log_w.var(ddof=1),
        "log_value_variance": log_values.var(ddof=1),
        "covariance": np.cov(log_w, log_values)[0, 1],
    }


def test_sample_stats(engine):
    # y is whole only as a total, and q only as it stands.
    frame = PORTFOLIO.with_columns(pl.col("y").round() / pl.col("w"))
    w = frame["w"].to_numpy()
    with opened(engine, frame) as asked:
        stats = asked.sample_stats._asdict()
        models = [RESPONSE, *asked.loaded.models]
    columns = stats.pop("columns")
    for model, name in zip(models, "ypq", strict=True):
        assert columns[model]._asdict() == close(column_stats(frame[name].to_numpy(), w))
    assert stats == close(
        {
            "rows": ROWS,
            "is_two_valued": False,
            "has_many_values": True,
            "heavy_share": np.mean(w > 1.005),
            "whole_weights": False,
            "unit_weights": False,
            "log_weight": np.log(w).mean(),
            "log_weight_by_weight": np.average(np.log(w), weights=w),
            "log_weight_variance": np.log(w).var(ddof=1),
        }
    )


@pytest.mark.parametrize(("w", "are_ones"), [([1, 1, 1], True), ([1, 4, 2], False)])
def test_sample_stats_of_whole_weights_and_a_single_event(engine, w, are_ones):
    with opened(engine, pl.DataFrame({"y": [0, 1, 0], "w": w, "p": [1, 2, 3]})) as asked:
        stats = asked.sample_stats
    assert (stats.is_two_valued, stats.whole_weights, stats.unit_weights) == (True, True, are_ones)
    response = stats.columns[RESPONSE]
    assert (response.positives, response.log_weight) == (1, close(math.log(w[1])))
    assert np.isnan([response.log_weight_variance, response.covariance]).all()


@pytest.mark.parametrize("response", ["events", "rates", "rates of no whole events"])
def test_grouped_data_stats(engine, response):
    rng = np.random.default_rng(2)
    w = rng.permutation(np.arange(5, 45))  # distinct, so that they order the lines of a tie
    p = rng.integers(1, 12, w.size) / 40
    events = rng.binomial(w, p) + 0.3 * (response == "rates of no whole events")
    rate = events / w
    y = events if response == "events" else rate
    with opened(engine, pl.DataFrame({"y": y, "w": w, "p": p})) as asked:
        found = asked.grouped_data_stats(asked.loaded.models[0])

    order = np.lexsort([w, p])
    rate, size = rate[order], w[order]
    squared_steps, means = np.diff(rate) ** 2, (rate[1:] + rate[:-1]) / 2
    variances = means * (1 - means) * (1 / size[1:] + 1 / size[:-1])
    assert found._asdict() == close(
        {
            "events_fit": is_whole(events),
            "several": (events.round() >= 2).mean(),
            "dispersion": np.median(squared_steps[variances > 0] / variances[variances > 0]),
            "roughness": squared_steps.mean() / 2 / rate.var(ddof=1),
            "predictions": len(set(p)),
            "combinations": len(set(zip(p, y, strict=True))),
        }
    )


@pytest.mark.parametrize(("last_rate", "fits"), [(0.333, True), (0.335, False)])
def test_events_fit_within_the_printed_digits_times_the_weight(engine, last_rate, fits):
    # 0.333 · 300 is 0.1 short of 100, and half a printed digit times 300 is 0.15.
    frame = pl.DataFrame({"y": [0.143, 0.25, last_rate], "w": [7, 40, 300], "p": [1, 2, 3]})
    with opened(engine, frame) as asked:
        assert asked.grouped_data_stats(asked.loaded.models[0]).events_fit == fits
