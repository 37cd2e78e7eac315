"""Against the real libraries, with scikit-learn's AUC as the oracle."""

import warnings

import lightgbm
import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
import xgboost
from sklearn.linear_model import LogisticRegression, PoissonRegressor
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import KFold, cross_val_score

from gini_cli import GiniWarning
from gini_cli.scorers import lightgbm_metric, sklearn_scorer, xgboost_metric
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


def test_weights_that_do_not_reach_the_scorer_are_pointed_out():
    with pytest.warns(GiniWarning, match="enable_metadata_routing"):
        cross_val_score(
            LogisticRegression(), X, Y, scoring=sklearn_scorer(), params={"sample_weight": W}
        )
    assert cross_val_score(LogisticRegression(), X, Y, scoring=sklearn_scorer()).min() > 0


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


def lightgbm_poisson(label, offset=None, weight=None, **keywords):
    """The last score on the training rows, and the predictions without the offset."""
    rows = lightgbm.Dataset(X[: len(label)], label, init_score=offset, weight=weight)
    settings = {"objective": "poisson", "metric": "None", "verbose": -1}
    booster = lightgbm.train(settings, rows, 3, [rows], feval=lightgbm_metric, **keywords)
    return booster.best_score["training"]["gini"], booster.predict(X[: len(label)])


def xgboost_poisson(label, offset=None, weight=None):
    rows = xgboost.DMatrix(X[: len(label)], label, base_margin=offset, weight=weight)
    log = {}
    watched = {"evals": [(rows, "rows")], "evals_result": log, "verbose_eval": False}
    settings = {"objective": "count:poisson"}
    booster = xgboost.train(settings, rows, 3, custom_metric=xgboost_metric, **watched)
    return -log["rows"]["neg_gini"][-1], booster.predict(xgboost.DMatrix(X[: len(label)]))


@pytest.mark.parametrize(
    ("train", "name"), [(lightgbm_poisson, "init_score"), (xgboost_poisson, "base_margin")]
)
def test_exposure_as_an_offset_is_pointed_out_once_and_the_remedy_works(train, name):
    rng = np.random.default_rng(1)
    exposure = rng.choice([0.125, 0.5, 1], 100)
    claims = rng.poisson(exposure * np.exp(X[:100, 0] / 2))
    with pytest.warns(GiniWarning, match=f"{name}.*label=claims / exposure and weight=") as seen:
        train(claims, offset=np.log(exposure))
    assert [warning.message.code for warning in seen] == ["offset"]

    with warnings.catch_warnings(action="error", category=GiniWarning):
        found, rates = train(claims / exposure, weight=exposure)
        train(claims, offset=np.full(100, -1.0))  # which changes no order
    expected = oracle.pairwise_gini((claims / exposure).tolist(), rates.tolist(), exposure.tolist())
    assert found == pytest.approx(float(expected), abs=1e-6)


def test_continued_training_is_no_offset():
    first = lightgbm.train({"objective": "poisson", "verbose": -1}, lightgbm.Dataset(X, Y), 2)
    with warnings.catch_warnings(action="error", category=GiniWarning):
        found, rates = lightgbm_poisson(Y, init_model=first)
    assert found == pytest.approx(2 * roc_auc_score(Y, rates) - 1, abs=1e-6)
