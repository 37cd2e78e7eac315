"""The Polars engine's ways to sort less: each must give the oracle's figures, and save its sorts.

With `room` as a fixture, a test runs once with the rows kept in order and once without.
"""

import itertools
import math
from fractions import Fraction

import numpy as np
import polars as pl
import pytest

import gini_cli
from gini_cli.columns.selection import Keys
from gini_cli.engines import open_engine
from gini_cli.options import DataOptions
from gini_cli.prepare.dataset import Dataset
from gini_cli.runtime.workspace import Workspace
from gini_cli.score import ranking
from tests import oracle
from tests.support import near

pytestmark = pytest.mark.filterwarnings("ignore::gini_cli.GiniWarning")

ROWS = 36


@pytest.fixture(params=[True, False], ids=["in memory", "no room"])
def room(request, monkeypatch):
    if not request.param:
        monkeypatch.setattr(Dataset, "can_keep_sorted", lambda *_: False)


@pytest.fixture
def sorted_heights(monkeypatch):
    """The number of rows in each sort that is planned from here on."""
    heights = []
    sort = pl.LazyFrame.sort

    def counted(frame, *arguments, **keywords):
        heights.append(frame.select(pl.len()).collect().item())
        return sort(frame, *arguments, **keywords)

    monkeypatch.setattr(pl.LazyFrame, "sort", counted)
    return heights


def as_ranked(top, bottom):
    """The ratios with their 12 digits, rounded by Python."""
    return [float(f"{a / b:.12g}") for a, b in zip(top, bottom, strict=True)]


def bins_by_hand(order, y, w, count):
    """Each bin's rows, weight and mean response, in one flat list."""
    y, w = np.array(y), np.array(w)
    _, tie_of_row = np.unique(order, return_inverse=True)
    weights = np.bincount(tie_of_row, w)
    middles = (weights.cumsum() - weights / 2) / weights.sum()
    numbers = np.floor(middles.round(9) * count + 1e-10).clip(0, count - 1)[tie_of_row]
    figures = []
    for number in np.unique(numbers):
        inside = numbers == number
        figures += [inside.sum(), w[inside].sum(), np.average(y[inside], weights=w[inside])]
    return figures


def bins_of(table, model):
    return table.filter(model=model).select("rows", "weight", "mean_obs").to_numpy().ravel()


def tied_portfolio():
    """p and r have some ties, and q has so few values that it can be grouped."""
    rng = np.random.default_rng(3)
    risk = rng.integers(1, 25, ROWS)
    columns = {
        "y": rng.poisson(risk / 6),
        "w": rng.integers(1, 12, ROWS) / 4,
        "p": risk / 8,
        "q": 1 + risk // 9,
        "r": rng.integers(1, 30, ROWS) / 8,
        "policy": rng.integers(0, 15, ROWS),
        "area": rng.integers(0, 2, ROWS),
    }
    return {name: values.tolist() for name, values in columns.items()}


@pytest.mark.parametrize(
    "options",
    [
        {"preds": ["p", "q", "r"], "cluster": "policy", "by": ["area"]},
        {"preds": ["p", "q", "r"], "baseline": "q"},
        {"preds": ["r", "p"], "reverse": ["r"]},
    ],
    ids=["clusters and segments", "a grouped baseline", "a reversed baseline"],
)
def test_a_report_has_the_figures_of_the_oracle(room, monkeypatch, options):
    monkeypatch.setattr(ranking, "FEWEST_TO_GROUP", 0)
    data = tied_portfolio()
    report = gini_cli.report(data, obs="y", weight="w", **options)
    if "reverse" in options:
        data["r"] = [-value for value in data["r"]]
    y, w, baseline = data["y"], data["w"], data[report.score.baseline]
    clusters = data.get(options.get("cluster"))

    lifts = report.lift.to_frame()
    for model in report.score.models:
        p = data[model.name]
        assert model.gini == near(oracle.pairwise_gini(y, p, w))
        assert model.se == near(oracle.score_figures(y, p, w, clusters)[0])
        if p is not baseline:
            expected = oracle.paired_figures(y, p, baseline, w, clusters)
            assert [model.diff_se, model.diff_ci_low] == [near(each) for each in expected[:2]]
        assert report.curve.ginis[model.name] == near(model.gini)
        for name in ("best", "worst"):
            corners = report.curve.corners.filter(model=model.name, curve=name).select("x", "y")
            expected = oracle.area(oracle.profile(y, p, w, best=name == "best"))
            assert oracle.area(corners.rows()) == pytest.approx(float(expected), abs=1e-7)
        assert bins_of(lifts, model.name) == pytest.approx(bins_by_hand(p, y, w, 10))

    assert len(report.score.segments) == 2 * ("by" in options)
    for segment in report.score.segments:
        rows = pl.DataFrame(data).filter(area=int(segment.by["area"])).to_dict(as_series=False)
        assert segment.models[0].gini == near(oracle.pairwise_gini(rows["y"], rows["p"], rows["w"]))


def index_by_hand(y, w, base, challenger):
    """The ordered-Lorenz index, its standard error and its curve, in exact fractions."""

    def shares(values):
        amounts = [Fraction(v) * Fraction(weight) for v, weight in zip(values, w, strict=True)]
        return [each / sum(amounts) for each in amounts]

    rows = sorted(zip(as_ranked(challenger, base), shares(y), shares(base), strict=True))
    n = []
    for ri, li, bi in rows:
        n.append(sum((li * bj - lj * bi) * ((ri > rj) - (ri < rj)) for rj, lj, bj in rows))
    index = sum(n) / 2
    variance = sum((ni - index * (li + bi)) ** 2 for ni, (_, li, bi) in zip(n, rows, strict=True))
    curve = [0, 0]
    for _, tie in itertools.groupby(rows, key=lambda row: row[0]):
        _, losses, premiums = zip(*tie, strict=True)
        curve += [curve[-2] + sum(premiums), curve[-1] + sum(losses)]
    return index, math.sqrt(variance), [float(each) for each in curve]


# In both lists the first two rows tie in p/q and not in q/p, which has ten times finer steps there.
# In the second list their p/q is even the same to the last bit.
NEARLY_EQUAL = [(1.2 + 3e-12, 1.0), (1.2 - 3e-12, 1.0), (1.2, 1.0)]
EQUAL_ONE_WAY = [(1161.4285714277419, 813.0), (729.9999999994786, 511.0)]


@pytest.mark.parametrize("pairs", [NEARLY_EQUAL, EQUAL_ONE_WAY * 2], ids=["near", "equal"])
@pytest.mark.parametrize("preds", [["p", "q"], ["q", "p"], ["q", "r", "p"]], ids="".join)
def test_minimax_gives_a_ratio_and_its_inverse_their_own_ties(room, pairs, preds):
    p, q = zip(*pairs, (2.0, 1.0), (4.0, 2.0), (1.0, 3.0), (0.5, 0.4), strict=True)
    assert len(set(as_ranked(p, q))) < len(set(as_ranked(q, p)))
    size = len(p)
    y, w = [5, 0, 1, 3, 0, 2, 7, 0][:size], [1, 2, 0.5, 3, 1, 0.25, 2, 1][:size]
    data = {"y": y, "w": w, "p": list(p), "q": list(q), "r": [3, 1, 4, 1, 5, 9, 2, 6][:size]}

    result = gini_cli.minimax(data, obs="y", weight="w", preds=preds, allow="obs-is-total")
    found_pairs = [(pair.base, pair.challenger) for pair in result.pairs]
    assert found_pairs == list(itertools.permutations(preds, 2))
    for pair in result.pairs:
        index, se, curve = index_by_hand(y, w, data[pair.base], data[pair.challenger])
        assert (pair.index, pair.se) == (near(index), pytest.approx(se, abs=1e-9))
        if pair in result.worst_cases:
            corners = result.corners.filter(model=pair.base).select("x", "y")
            assert corners.to_numpy().ravel() == pytest.approx(curve, abs=1e-11)


def ratios(kind, size):
    """The top and the bottom of ratios that are hard to cut into bins."""
    rng = np.random.default_rng(5)
    bottom = rng.uniform(0.5, 2, size)
    if kind == "many in a cell":
        return bottom * rng.uniform(0.99, 1.01, size), bottom
    if kind == "all in one cell":
        return bottom * rng.uniform(1.3, 1.30001, size), bottom
    if kind == "a tie across two cells":  # a cell ends just below 1
        factors = rng.choice([0.9, 1 - 1e-14, 1 + 1e-14, 1.1], size, p=[0.41, 0.03, 0.4, 0.16])
        return bottom * factors, bottom
    exponents = rng.choice([-200, 0, 200], size, p=[0.03, 0.94, 0.03])  # some become 0 or infinite
    return 10.0**exponents, bottom * 10.0**-exponents


@pytest.mark.parametrize(
    "kind", ["many in a cell", "all in one cell", "a tie across two cells", "overflow"]
)
def test_a_double_lift_has_the_bins_of_a_full_sort(room, kind):
    p, q = (values.tolist() for values in ratios(kind, 500))
    y, w = np.random.default_rng(6).gamma(2, size=(2, 500))
    data = {"y": y, "w": w, "p": p, "q": q}
    for count in (2, 7):
        keywords = {"obs": "y", "weight": "w", "preds": ["p", "q"], "allow": "placeholder"}
        table = gini_cli.lift(data, **keywords, double=True, bins=count)
        assert bins_of(table, "p") == pytest.approx(bins_by_hand(as_ranked(p, q), y, w, count))


def large_portfolio():
    """It has just enough rows for the response and q to be grouped."""
    rng = np.random.default_rng(7)
    p = rng.uniform(0.1, 0.3, 2500)
    return {"y": rng.poisson(p), "p": p, "q": p.round(1)}


@pytest.mark.parametrize("preds", [["p", "q"], ["q", "p"]], ids="".join)
@pytest.mark.parametrize("command", [gini_cli.report, gini_cli.minimax])
def test_the_rows_are_sorted_once(sorted_heights, command, preds):
    command(large_portfolio(), obs="y", preds=preds)
    assert sorted_heights.count(2500) == 1


def test_a_score_keeps_no_rows(sorted_heights):
    gini_cli.score(large_portfolio(), obs="y", preds=["p"], ci=True)
    assert sorted_heights.count(2500) == 2


@pytest.mark.parametrize(
    ("room_bytes", "sorts"), [(1_360_000, 3), (1_359_000, 4), (840_000, 5), (839_000, 6)]
)
def test_models_keep_their_order_only_while_they_fit(
    sorted_heights, monkeypatch, room_bytes, sorts
):
    """A sort may take 320 kB. The baseline keeps 100 kB and each other model 120 kB."""
    monkeypatch.setattr(Workspace, "room", room_bytes)
    data = large_portfolio()
    data |= {"q": data["p"] ** 2, "r": data["p"] ** 3}
    options = DataOptions(obs="y", preds=["p", "q", "r"])
    with open_engine(data, options, Workspace(), Keys()) as engine:
        engine.keep_orders(engine.loaded.models[0])
        for model in engine.loaded.models:
            engine.whole.concordance(model)
            engine.trace(model, "level", 10)
    assert sorted_heights.count(2500) == sorts


def test_segments_share_the_sort_of_the_whole(room):
    """Each segment's lowest prediction is the next one's highest, and must not tie with it."""

    def expected(rows):
        return near(oracle.pairwise_gini(*(rows[name].to_list() for name in "ypw")))

    rng = np.random.default_rng(5)
    segment = np.arange(ROWS) % 3
    p = 2 * segment + np.arange(ROWS) // 3 % 3
    y, w = rng.poisson(1 + p) * 1000.0**segment, rng.integers(1, 9, ROWS) / 8.0**segment
    for sign in (1, -1):
        frame = pl.DataFrame({"y": y, "w": w, "p": sign * p, "s": segment})
        result = gini_cli.score(frame, obs="y", weight="w", preds="p", by="s", allow="reversed")
        assert result.models[0].gini == expected(frame)
        for index, found in enumerate(result.segments):
            assert found.models[0].gini == expected(frame.filter(s=index))
            assert found.models[0].distinct == 3
