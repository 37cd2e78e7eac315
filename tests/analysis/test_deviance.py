import numpy as np
import pytest
from sklearn.metrics import log_loss, mean_tweedie_deviance

from gini_cli import GiniError
from tests.support import every_engine, scored

pytestmark = every_engine

POWERS = {"gaussian": 0, "poisson": 1, "gamma": 2, "tweedie:1.5": 1.5, "tweedie:3": 3}


@pytest.mark.parametrize(("family", "power"), [*POWERS.items(), ("tweedie:-1", -1)])
def test_equals_scikit_learn(family, power):
    y, p, w = np.random.default_rng(1).gamma(2, size=(3, 200))
    y[:40] *= 1 if power >= 2 else 0 if power >= 1 else -1
    [model] = scored({"y": y, "p": p, "w": w}, deviance=family).models
    expected = mean_tweedie_deviance(y, p, sample_weight=w, power=power)
    assert model.deviance == pytest.approx(expected, rel=1e-11)
    assert model.actual_to_expected == pytest.approx(w @ y / (w @ p), rel=1e-11)


def test_bernoulli_is_twice_the_log_loss():
    y, p, w = np.random.default_rng(2).random((3, 200))
    [model] = scored({"y": y.round(), "p": p, "w": w}, deviance="bernoulli").models
    assert model.deviance == pytest.approx(2 * log_loss(y.round(), p, sample_weight=w), rel=1e-11)


@pytest.mark.parametrize(
    ("family", "y", "p", "message"),
    [
        ("poisson", [-1, 1], [1, 2], "'y' to be at least 0 and finite, which fails in 1 row"),
        ("poisson", [1, 1, 0], [0, 2, 1], "infinite: in 1 row"),
        ("poisson", [0, 1], [-1, 2], "'p' to be at least 0"),
        ("gamma", [0, 1], [1, 2], "'y' to be positive"),
        ("gamma", [1, 2], [0, 2], "'p' to be positive"),
        ("tweedie:-1", [-1, 1], [0, 2], "'p' to be positive"),
        ("tweedie:-0.5", [-1, 1], [-1, 2], "'p' to be positive"),
        ("tweedie:1.99", [-1, 1], [1, 2], "'y' to be at least 0"),
        ("tweedie:1.99", [1, 2], [0, 2], "infinite: in 1 row"),
        ("tweedie:2.01", [0, 1], [1, 2], "'y' to be positive"),
        ("gaussian", [0, 1], [1.0, np.inf], "'p' to be finite"),
        ("bernoulli", [0, 2], [0.1, 0.2], "'y' to be from 0 to 1"),
        ("bernoulli", [0, 1], [1.0, 0.0], "infinite: in 2 rows"),
        ("bernoulli", [0, 1], [0.1, 1.1], "'p' to be from 0 to 1"),
        ("tweedie:0.5", [0, 1], [1, 2], "No Tweedie distribution has the power 0.5"),
        ("tweedie", [0, 1], [1, 2], "is not a family"),
    ],
)
def test_outside_the_domain(family, y, p, message):
    with pytest.raises(GiniError, match=message):
        scored({"y": y, "p": p}, deviance=family)


@pytest.mark.parametrize(
    ("power", "y", "p"), [(-0.5, [-1, 2], [1, 3]), (0, [-1, 2], [0, -3]), (1.99, [0, 2], [1, 3])]
)
def test_just_inside_the_domain(power, y, p):
    [model] = scored({"y": y, "p": p}, deviance=f"tweedie:{power}").models
    assert model.deviance == pytest.approx(mean_tweedie_deviance(y, p, power=power), rel=1e-11)


def test_a_reversed_score_has_no_deviance():
    with pytest.raises(GiniError, match="'p' is a reversed score"):
        scored({"y": [0, 1], "p": [2, 1]}, deviance="poisson", reverse=["p"])


@pytest.mark.parametrize("family", ["bernoulli", "poisson", "tweedie:1.5"])
def test_a_certain_prediction_that_came_true_costs_nothing(family):
    y, p = [1, 0, 1, 0], [0.35, 0.4, 0.4, 0.2]
    if family == "bernoulli":
        expected = 2 * log_loss(y, p)
    else:
        expected = mean_tweedie_deviance(y, p, power=POWERS[family])
    [model] = scored({"y": [0, 1, *y], "p": [0.0, 1.0, *p]}, deviance=family).models
    assert model.deviance == pytest.approx(expected * 4 / 6, rel=1e-11)


@pytest.mark.parametrize("grouping", ["by", "fold"])
def test_rebasing_takes_one_factor_for_each_model_from_the_whole_portfolio(grouping):
    y, p, q, w = np.random.default_rng(3).gamma(2, size=(4, 60))
    half = np.arange(60) % 2
    columns = {"y": y, "p": 3 * p, "q": q, "w": w, "half": half}
    result = scored(columns, deviance="tweedie:1.6", rebase=True, **{grouping: "half"})
    assert result.rebase
    parts = [(part, half == index) for index, part in enumerate(result.segments or result.folds)]
    if grouping == "by":
        parts.append((result, half >= 0))
    for index, name in enumerate("pq"):
        factor = w @ y / (w @ columns[name])
        assert result.models[index].rebased_by == pytest.approx(factor, rel=1e-11)
        for part, rows in parts:
            obs, pred, weight = y[rows], factor * columns[name][rows], w[rows]
            model = part.models[index]
            deviance = mean_tweedie_deviance(obs, pred, sample_weight=weight, power=1.6)
            expected = [deviance, weight @ obs / (weight @ pred)]
            assert [model.deviance, model.actual_to_expected] == pytest.approx(expected, rel=1e-11)


def test_the_domain_is_that_of_the_rebased_predictions():
    y = [0, 1, 0, 1]
    [model] = scored({"y": y, "p": [2, 6, 4, 8]}, deviance="bernoulli", rebase=True).models
    assert model.deviance == pytest.approx(2 * log_loss(y, [0.2, 0.6, 0.4, 0.8]), rel=1e-11)
    with pytest.raises(GiniError, match="rebase=True"):
        scored({"y": y, "p": [0.1, 0.1, 0.1, 0.7]}, deviance="bernoulli", rebase=True)


@pytest.mark.parametrize(
    ("y", "p", "name"), [([1, 2], [-1, 1], "p"), ([1, 2], [1, np.inf], "p"), ([-2, 1], [1, 2], "y")]
)
def test_rebasing_needs_positive_totals(y, p, name):
    with pytest.raises(GiniError, match=f"rebase=True.*'{name}'"):
        scored({"y": y, "p": np.array(p, float)}, deviance="gaussian", rebase=True)
