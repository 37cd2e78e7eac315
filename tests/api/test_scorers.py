"""Against the real libraries, with scikit-learn's AUC as the oracle."""

import pickle

import lightgbm
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
import xgboost
from sklearn.linear_model import LogisticRegression, PoissonRegressor, SGDClassifier
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import (
    GridSearchCV,
    KFold,
    cross_val_score,
    cross_validate,
    learning_curve,
    permutation_test_score,
)
from sklearn.pipeline import Pipeline

from gini_cli import GiniError, gini_score, score
from gini_cli.scorers import (
    lightgbm_metric,
    make_lightgbm_metric,
    make_xgboost_metric,
    sklearn_scorer,
    xgboost_metric,
)
from tests import oracle

RNG = np.random.default_rng(3)
X, W = RNG.normal(size=(1200, 6)), RNG.lognormal(size=1200)
Y = (X[:, :4].sum(axis=1) + 2 * RNG.normal(size=1200) > 0).astype(int)
FIT, HELD = slice(600), slice(600, None)
ROUNDS = 60


def gini_of(scores, rows=HELD):
    return 2 * roc_auc_score(Y[rows], scores, sample_weight=W[rows]) - 1


def assert_is_best(kept, predict):
    """`predict` gives the held-out scores after a number of rounds."""
    ginis = [gini_of(predict(rounds)) for rounds in range(1, ROUNDS + 1)]
    assert 1 < kept == 1 + np.argmax(ginis) < ROUNDS
    return max(ginis)


@pytest.mark.parametrize("labels", [(0, 1), ("a", "b")])
def test_cross_validation_weighs_a_classifiers_probabilities(labels):
    y, scorer = np.array(labels)[Y], sklearn_scorer()
    with sklearn.config_context(enable_metadata_routing=True):
        model = LogisticRegression().set_fit_request(sample_weight=True)
        given = {"scoring": scorer, "cv": KFold(2), "params": {"sample_weight": W}, "n_jobs": 2}
        found = cross_val_score(model, X, y, **given)
    fitted = LogisticRegression().fit(X[FIT], Y[FIT], W[FIT])
    assert found[1] == pytest.approx(gini_of(fitted.predict_proba(X[HELD])[:, 1]), abs=1e-11)


def search(model, x, y, scoring, params):
    grid = GridSearchCV(Pipeline([("m", model)]), {"m__C": [1, 2]}, scoring=scoring)
    return grid.fit(x, y, m__sample_weight=params["sample_weight"])


def in_workers(model, x, y, scoring, params):
    return cross_validate(model, x, y, scoring={"gini": scoring}, params=params, n_jobs=2)


def incrementally(_model, x, y, **given):
    return learning_curve(SGDClassifier(), x, y, exploit_incremental_learning=True, **given)


@pytest.mark.parametrize(
    "validate",
    [cross_val_score, search, in_workers, permutation_test_score, learning_curve, incrementally],
)
def test_weights_that_do_not_reach_the_scorer_stop_it(validate):
    with pytest.raises(GiniError, match="enable_metadata_routing") as caught:
        validate(LogisticRegression(), X, Y, scoring=sklearn_scorer(), params={"sample_weight": W})
    assert caught.value.code == "weights-not-routed"


def test_a_permutation_test_and_a_learning_curve_weigh_under_routing():
    fold = [(np.arange(600), np.arange(600, 1200))]
    given = {"scoring": sklearn_scorer(), "cv": fold, "params": {"sample_weight": W}}
    with sklearn.config_context(enable_metadata_routing=True):
        model = LogisticRegression().set_fit_request(sample_weight=True)
        unpermuted, *_ = permutation_test_score(model, X, Y, n_permutations=1, **given)
        *_, [[at_full_size]] = learning_curve(model, X, Y, train_sizes=[1.0], **given)
    fitted = LogisticRegression().fit(X[FIT], Y[FIT], W[FIT])
    expected = gini_of(fitted.predict_proba(X[HELD])[:, 1])
    assert [unpermuted, at_full_size] == pytest.approx([expected] * 2, abs=1e-11)


@pytest.mark.parametrize(
    ("weights", "weighted"), [(None, True), (np.full(1200, 2.0), True), (W, False)]
)
def test_a_score_that_is_rightly_without_weights(weights, weighted):
    given = {"cv": KFold(2), "params": {"sample_weight": weights}}
    scorer = sklearn_scorer(weighted=weighted)
    found = cross_val_score(LogisticRegression(), X, Y, scoring=scorer, **given)
    aucs = cross_val_score(LogisticRegression(), X, Y, scoring="roc_auc", **given)
    assert found == pytest.approx(2 * aucs - 1, abs=1e-11)


def test_series_with_one_index_in_two_orders():
    y, p = pd.Series(Y), pd.Series(X[:, 0])
    shuffled = p.sample(frac=1, random_state=0)
    for call in (
        lambda: gini_score(y, shuffled),
        lambda: gini_score(y.to_frame(), p, pd.Series(W)[::-1]),
        lambda: score({"y": y, "p": shuffled}, obs="y", preds="p"),
    ):
        with pytest.raises(GiniError, match="different orders"):
            call()
    expected = pytest.approx(2 * roc_auc_score(Y, X[:, 0]) - 1)
    assert gini_score(y, shuffled.loc[y.index]) == expected
    assert gini_score(y[shuffled.index], shuffled) == expected
    assert gini_score(y.set_axis(y.index + 1), p) == expected


def test_a_regressor():
    x, y = X[:40], RNG.poisson(2, 40)
    model = PoissonRegressor().fit(x, y)
    expected = oracle.pairwise_gini(y.tolist(), model.predict(x).tolist(), W[:40].tolist())
    assert sklearn_scorer()(model, x, y, sample_weight=W[:40]) == pytest.approx(expected)


def test_lightgbm():
    settings = {"objective": "binary", "metric": "None", "verbose": -1, "learning_rate": 0.3}
    fit, held = (lightgbm.Dataset(X[rows], Y[rows], weight=W[rows]) for rows in (FIT, HELD))
    whole = lightgbm.train(settings, fit, ROUNDS)

    def stop():
        return [lightgbm.early_stopping(ROUNDS, verbose=False)]

    native = lightgbm.train(settings, fit, ROUNDS, [held], feval=lightgbm_metric, callbacks=stop())
    best = assert_is_best(native.best_iteration, lambda n: whole.predict(X[HELD], num_iteration=n))
    assert native.best_score["valid_0"]["gini"] == pytest.approx(best, abs=1e-6)
    model = lightgbm.LGBMClassifier(n_estimators=ROUNDS, **settings).fit(
        X[FIT],
        Y[FIT],
        sample_weight=W[FIT],
        eval_X=X[HELD],
        eval_y=Y[HELD],
        eval_sample_weight=[W[HELD]],
        eval_metric=lightgbm_metric,
        callbacks=stop(),
    )
    assert model.best_iteration_ == native.best_iteration
    assert model.best_score_["valid_0"]["gini"] == pytest.approx(best, abs=1e-6)


def test_xgboost():
    settings = {"objective": "binary:logistic", "max_depth": 3}
    fit, held = (xgboost.DMatrix(X[rows], Y[rows], weight=W[rows]) for rows in (FIT, HELD))
    stop = {"early_stopping_rounds": ROUNDS}
    native = xgboost.train(
        settings, fit, ROUNDS, evals=[(held, "held")], custom_metric=xgboost_metric, **stop
    )
    best = assert_is_best(
        native.best_iteration + 1, lambda n: native.predict(held, iteration_range=(0, n))
    )
    model = xgboost.XGBClassifier(
        n_estimators=ROUNDS, eval_metric=xgboost_metric, **settings, **stop
    )
    held_out = {"eval_set": [(X[HELD], Y[HELD])], "sample_weight_eval_set": [W[HELD]]}
    model.fit(X[FIT], Y[FIT], sample_weight=W[FIT], **held_out)
    assert model.best_iteration == native.best_iteration
    assert [native.best_score, model.best_score] == pytest.approx([-best] * 2, abs=1e-6)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.DataConversionWarning")
@pytest.mark.parametrize("labels", [(0, 1), ("a", "b")])
@pytest.mark.parametrize("as_column", [pd.DataFrame, pl.DataFrame, lambda y: y["y"][:, None]])
def test_the_response_may_be_a_frame_of_one_column(as_column, labels):
    y = as_column({"y": np.array(labels)[Y]})
    found = cross_val_score(LogisticRegression(), X, y, scoring=sklearn_scorer(), cv=KFold(2))
    chances = LogisticRegression().fit(X[FIT], Y[FIT]).predict_proba(X[HELD])[:, 1]
    assert found[1] == pytest.approx(2 * roc_auc_score(Y[HELD], chances) - 1, abs=1e-11)


EXPOSURE = RNG.uniform(0.1, 1, 200)
CLAIMS = RNG.poisson(EXPOSURE * np.exp(X[:200, 0] / 2))
ROWS = X[:200]
LIGHTGBM = {"objective": "poisson", "metric": "None", "verbose": -1}


# Each returns the last score on the training rows, and the predictions without the offset.
def lightgbm_train(offset, metric=lightgbm_metric, weight=None, **keywords):
    rows = lightgbm.Dataset(ROWS, CLAIMS, init_score=offset, weight=weight)
    booster = lightgbm.train(LIGHTGBM, rows, 3, [rows], feval=metric, **keywords)
    return booster.best_score["training"]["gini"], booster.predict(ROWS)


def lightgbm_fit(offset, metric=lightgbm_metric, weight=None):
    watched = {"eval_X": ROWS.copy(), "eval_y": CLAIMS, "eval_metric": metric}
    watched |= {"eval_init_score": [offset], "eval_sample_weight": [weight]}
    model = lightgbm.LGBMRegressor(n_estimators=3, **LIGHTGBM)
    model.fit(ROWS, CLAIMS, sample_weight=weight, init_score=offset, **watched)
    return model.best_score_["valid_0"]["gini"], model.predict(ROWS)


def xgboost_train(offset, metric=xgboost_metric, weight=None):
    rows = xgboost.DMatrix(ROWS, CLAIMS, base_margin=offset, weight=weight)
    log = {}
    watched = {"evals": [(rows, "rows")], "evals_result": log, "verbose_eval": False}
    settings = {"objective": "count:poisson", "max_depth": 2}
    booster = xgboost.train(settings, rows, 3, custom_metric=metric, **watched)
    return -log["rows"]["neg_gini"][-1], booster.predict(xgboost.DMatrix(ROWS))


def xgboost_fit(offset, metric=xgboost_metric, weight=None):
    model = xgboost.XGBRegressor(
        n_estimators=3, max_depth=2, objective="count:poisson", eval_metric=metric
    )
    watched = {"eval_set": [(ROWS, CLAIMS)], "base_margin_eval_set": [offset], "verbose": False}
    watched["sample_weight_eval_set"] = [weight]
    model.fit(ROWS, CLAIMS, sample_weight=weight, base_margin=offset, **watched)
    model = pickle.loads(pickle.dumps(model))
    return -model.evals_result()["validation_0"]["neg_gini"][-1], model.predict(ROWS)


def near_oracle(y, p, w):
    return pytest.approx(float(oracle.pairwise_gini(y.tolist(), p.tolist(), w.tolist())), abs=2e-6)


@pytest.mark.filterwarnings("ignore::gini_cli.GiniWarning")
@pytest.mark.parametrize("weight", [None, W[:200]])
@pytest.mark.parametrize(
    ("train", "make_metric"),
    [
        (lightgbm_train, make_lightgbm_metric),
        (lightgbm_fit, make_lightgbm_metric),
        (xgboost_train, make_xgboost_metric),
        (xgboost_fit, make_xgboost_metric),
    ],
)
def test_an_offset_stops_unless_a_keyword_says_what_it_holds(train, make_metric, weight):
    offset, weights = np.log(EXPOSURE), np.ones(200) if weight is None else weight
    with pytest.raises(GiniError, match=make_metric.__name__) as caught:
        train(offset, weight=weight)
    assert caught.value.code == "offset"

    found, rates = train(offset, make_metric(offset="log_exposure"), weight)
    assert len(set(rates)) < 100  # so ties matter
    assert found == near_oracle(CLAIMS / EXPOSURE, rates, EXPOSURE * weights)
    found, rates = train(offset, make_metric(offset="prediction"), weight)
    assert found == near_oracle(CLAIMS, rates * EXPOSURE, weights)
    found, rates = train(np.full(200, -1.0), weight=weight)  # which changes no order
    assert found == near_oracle(CLAIMS, rates, weights)


def test_an_offset_in_cross_validation():
    rows = lightgbm.Dataset(ROWS, CLAIMS, init_score=np.log(EXPOSURE))
    with pytest.raises(GiniError, match="init_score"):
        lightgbm.cv(LIGHTGBM, rows, 1, stratified=False, feval=lightgbm_metric)
    rows = xgboost.DMatrix(ROWS, CLAIMS, base_margin=np.log(EXPOSURE))
    with pytest.raises(GiniError, match="base_margin"):
        xgboost.cv({"objective": "count:poisson"}, rows, 1, custom_metric=xgboost_metric)


def test_mistakes_with_an_offset():
    with pytest.raises(GiniError, match="log_exposure"):
        make_lightgbm_metric(offset="exposure")
    rows = xgboost.DMatrix(ROWS, CLAIMS, base_margin=np.log(EXPOSURE))
    with pytest.raises(GiniError, match="log link"):
        make_xgboost_metric(offset="log_exposure")(np.log(EXPOSURE), rows)


def test_continued_training_is_no_offset():
    first = lightgbm.train(LIGHTGBM, lightgbm.Dataset(ROWS, CLAIMS), 2)
    found, rates = lightgbm_train(None, init_model=first)
    assert found == near_oracle(CLAIMS, rates, np.ones(200))
