"""The score as a metric of scikit-learn, LightGBM and XGBoost. None of them is a dependency."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, Literal, NoReturn, Self, cast

from gini_cli.api import gini_score
from gini_cli.errors import GiniError
from gini_cli.read.frames import series_of

__all__ = [
    "gini",
    "lightgbm_metric",
    "make_lightgbm_metric",
    "make_xgboost_metric",
    "sklearn_scorer",
    "xgboost_metric",
]

#: What an offset holds: the log of the exposure, or another model's prediction of the label.
Offset = Literal["log_exposure", "prediction"]

# A booster adds each tree to the offset, and rounds each time. So equal rates differ by this much.
_ROUNDING_ERRORS = 32
_WIDEST_TIE = 1e-3  # in the log of the rate

# The functions in which scikit-learn fits a model to a fold and scores it. Each has `fit_params`.
_FIT_AND_SCORE = {
    "sklearn.model_selection._validation._fit_and_score",
    "sklearn.model_selection._validation._permutation_test_score",
    "sklearn.model_selection._validation._incremental_fit_estimator",  # of learning_curve
}


def sklearn_scorer(pos_label: object = None, *, weighted: bool = True) -> Any:
    """A scorer for scikit-learn's `scoring=`, which asks for the sample weights.

    It scores a classifier's probabilities, or a regressor's predictions. If a cross-validation
    fits with weights and hands it none, it raises GiniError with the code weights-not-routed.

    Parameters
    ----------
    pos_label : object, default None
        The class that counts as 1. Without it, the last class in sorted order does.
    weighted : bool, default True
        False counts every row 1, as is right if the weights only balance the classes for the fit.

    Returns
    -------
    callable
        For `cross_val_score`, `GridSearchCV` and their like. Higher is better.

    Examples
    --------
    >>> from sklearn.linear_model import LogisticRegression
    >>> from gini_cli.scorers import sklearn_scorer
    >>> X, y = [[1], [2], [3], [4]], [0, 1, 0, 1]
    >>> sklearn_scorer()(LogisticRegression().fit(X, y), X, y)
    0.5
    """
    from sklearn import config_context
    from sklearn.metrics import make_scorer

    methods = ("predict_proba", "decision_function", "predict")
    keywords = {} if pos_label is None else {"pos_label": pos_label}
    if not weighted:
        keywords["weighted"] = False
    with config_context(enable_metadata_routing=True):
        scorer = make_scorer(gini, response_method=methods, **keywords)
        return scorer.set_score_request(sample_weight=weighted)


def gini(
    y_true: Any,
    y_score: Any,
    sample_weight: Any = None,
    pos_label: object = None,
    *,
    weighted: bool = True,
) -> float:
    """The function inside `sklearn_scorer`, under the name that scikit-learn's reports show.

    Parameters
    ----------
    y_true : list, array or series, required
        The response, or the classes. It may also be a frame or an array of one column.
    y_score : list, array or series, required
        The predictions, or the probabilities of the class that counts as 1.
    sample_weight : list, array or series, default None
        The case weights. Without them every row counts 1.
    pos_label : object, default None
        The class that counts as 1. Without it, the last class in sorted order does.
    weighted : bool, default True
        False ignores any weights.

    Examples
    --------
    >>> from gini_cli.scorers import gini
    >>> gini(["no", "yes", "no", "yes"], [0.1, 0.2, 0.3, 0.4])
    0.5
    """
    if not weighted:
        sample_weight = None
    elif sample_weight is None and _was_fitted_with_weights():
        return cast(float, _WeightsNotRouted())
    if len(getattr(y_true, "shape", ())) == 2:  # to iterate over a frame gives no rows
        y_true = series_of("y_true", y_true)
    first_value = next(iter(y_true), None)
    if pos_label is None and isinstance(first_value, str):
        pos_label = max(y_true)  # the class whose probability scikit-learn has picked
    return gini_score(y_true, y_score, sample_weight, pos_label=pos_label)


def lightgbm_metric(first: Any, second: Any, weight: Any = None) -> tuple[str, float, bool]:
    """A metric for `feval=` of `lightgbm.train` and `cv`, and for `eval_metric=` of `fit`.

    At an `init_score` it raises GiniError with the code offset: see `make_lightgbm_metric`.

    Parameters
    ----------
    first, second : array or lightgbm.Dataset, required
        `train` and `cv` pass the predictions and a data set. `fit` passes the response and the
        predictions.
    weight : array, default None
        The case weights that `fit` passes. A data set has its own.

    Returns
    -------
    tuple
        The name "gini", the score, and True, which tells LightGBM that higher is better.

    Examples
    --------
    >>> from gini_cli.scorers import lightgbm_metric
    >>> lightgbm_metric([0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4])
    ('gini', 0.5, True)
    """
    return _for_lightgbm(None, first, second, weight)


def xgboost_metric(first: Any, second: Any, sample_weight: Any = None) -> Any:
    """A metric for `custom_metric=` of `xgboost.train` and `cv`, and for a model's `eval_metric=`.

    It is the score's negative, neg_gini, since XGBoost minimises a metric that it does not know.

    At a `base_margin` it raises GiniError with the code offset: see `make_xgboost_metric`.

    Parameters
    ----------
    first, second : array or xgboost.DMatrix, required
        `train` and `cv` pass the predictions and a data set. A model passes the response and the
        predictions.
    sample_weight : array, default None
        The case weights that a model passes. A data set has its own.

    Returns
    -------
    tuple or float
        The name and the value for `train` and `cv`, and the value alone for a model.

    Examples
    --------
    >>> from gini_cli.scorers import xgboost_metric
    >>> xgboost_metric([0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4])
    -0.5
    """
    return _for_xgboost(None, first, second, sample_weight)


xgboost_metric.__name__ = "neg_gini"  # a model's log goes by this


# LightGBM calls a metric according to the number of its parameters, so `offset` cannot be one.
def make_lightgbm_metric(*, offset: Offset) -> Callable[..., Any]:
    """Returns `lightgbm_metric` for data with an `init_score`.

    Parameters
    ----------
    offset : "log_exposure" or "prediction", required
        What the offset holds. With "log_exposure", labels and predictions are totals: they are
        divided by the exposure, which multiplies the weight. With "prediction", another model's
        of the same label, they are scored as they are.

    Examples
    --------
    >>> from gini_cli.scorers import make_lightgbm_metric
    >>> make_lightgbm_metric(offset="prediction")([0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4])
    ('gini', 0.5, True)
    """
    return _with_offset(_for_lightgbm, offset, lightgbm_metric.__name__)


def make_xgboost_metric(*, offset: Offset) -> Callable[..., Any]:
    """Returns `xgboost_metric` for data with a `base_margin`.

    Parameters
    ----------
    offset : "log_exposure" or "prediction", required
        What the offset holds. With "log_exposure", labels and predictions are totals: they are
        divided by the exposure, which multiplies the weight. With "prediction", another model's
        of the same label, they are scored as they are.

    Examples
    --------
    >>> from gini_cli.scorers import make_xgboost_metric
    >>> make_xgboost_metric(offset="prediction")([0, 1, 0, 1], [0.1, 0.2, 0.3, 0.4])
    -0.5
    """
    return _with_offset(_for_xgboost, offset, xgboost_metric.__name__)


def _with_offset(metric: Callable[..., Any], offset: Offset, name: str) -> Callable[..., Any]:
    if offset not in ("log_exposure", "prediction"):
        raise GiniError(f"offset={offset!r} is not known.", "Give 'log_exposure' or 'prediction'.")
    bound: Any = functools.partial(metric, offset)  # unlike a closure, it pickles with its model
    bound.__name__ = name
    return cast(Callable[..., Any], bound)


def _for_lightgbm(
    offset: Offset | None, first: Any, second: Any, weight: Any = None
) -> tuple[str, float, bool]:
    return "gini", _score_for_booster(offset, first, second, weight), True


def _for_xgboost(offset: Offset | None, first: Any, second: Any, sample_weight: Any = None) -> Any:
    loss = -_score_for_booster(offset, first, second, sample_weight)
    if _is_data_set(second):
        return "neg_gini", loss
    return loss


def _is_data_set(argument: Any) -> bool:
    return hasattr(argument, "get_label")


def _score_for_booster(offset: Offset | None, first: Any, second: Any, weight: Any) -> float:
    if _is_data_set(second):
        predictions, data_set = first, second
        labels, weight = data_set.get_label(), data_set.get_weight()
        if weight is not None and len(weight) == 0:  # XGBoost's way to say that there are none
            weight = None
    else:
        labels, predictions = first, second
        # A model's `fit` hands over only arrays. The function that does so has the data set.
        caller = _variables_of_caller({"lightgbm.sklearn.__call__", "xgboost.sklearn.inner"})
        data_set = caller.get("dataset", caller.get("dmatrix"))
    offsets = _offsets_of(data_set)
    if offsets is None or offset == "prediction":
        return gini_score(labels, predictions, weight)
    if offset is None:
        is_xgboost = hasattr(data_set, "get_base_margin")
        name, library = ("base_margin", "xgboost") if is_xgboost else ("init_score", "lightgbm")
        raise GiniError(
            f"The data set has an offset ({name}). If that is the log of the exposure, this score "
            "would reward a model for knowing the exposure.",
            f"Say what it holds: use gini_cli.scorers.make_{library}_metric(offset='log_exposure'),"
            " or offset='prediction' for another model's prediction of the label.",
            code="offset",
        )
    return _score_of_rates(labels, predictions, weight, offsets)


def _offsets_of(data_set: Any) -> Any:
    """Returns None unless there is an offset that differs between the rows."""
    offsets = None
    if hasattr(data_set, "get_base_margin"):
        offsets = data_set.get_base_margin()
    elif hasattr(data_set, "get_init_score") and getattr(data_set, "_predictor", None) is None:
        # With a predictor, LightGBM is continuing an `init_model`, and has set the offset itself.
        offsets = data_set.get_init_score()
    if offsets is None or len(offsets) == 0 or offsets.min() == offsets.max():
        return None
    return offsets


def _score_of_rates(totals: Any, predicted_totals: Any, weight: Any, log_exposure: Any) -> float:
    import numpy as np  # both boosters need it too

    if predicted_totals.min() <= 0:
        raise GiniError(
            "Some predictions are not above 0, so they are no totals of a model with a log link.",
            "Use a built-in objective such as Poisson, or give label=claims / exposure and "
            "weight=exposure in place of the offset.",
        )
    log_rates = np.log(predicted_totals, dtype=float) - log_exposure
    # Rows in the same leaves must tie. Taking the offset out again has left them slightly apart.
    distinct, positions = np.unique(log_rates, return_inverse=True)
    is_apart = np.diff(distinct) > _ROUNDING_ERRORS * np.finfo(predicted_totals.dtype).eps
    is_apart |= np.diff(np.round(distinct / _WIDEST_TIE)) > 0  # or dense rates would all be one
    ranks = np.concatenate([[0], np.cumsum(is_apart)])[positions]
    exposure = np.exp(log_exposure, dtype=float)
    weight = exposure if weight is None else exposure * weight
    return gini_score(totals / exposure, ranks, weight, warn=False)


def _was_fitted_with_weights() -> bool:
    """Whether the cross-validation that is calling us fitted the model with uneven weights.

    Without routing it drops them in silence, and only its own local variables show that.
    """
    caller = _variables_of_caller(_FIT_AND_SCORE)
    for name, weights in (caller.get("fit_params") or {}).items():
        if name.endswith("sample_weight") and hasattr(weights, "__len__"):
            return series_of(name, weights).n_unique() > 1
    return False


def _variables_of_caller(functions: set[str]) -> dict[str, Any]:
    """Returns the local variables of the nearest of these functions that is running, or none."""
    frame = inspect.currentframe()
    while frame is not None:
        if f"{frame.f_globals.get('__name__')}.{frame.f_code.co_name}" in functions:
            return frame.f_locals
        frame = frame.f_back
    return {}


class _WeightsNotRouted:
    """Stands for a score, and raises when scikit-learn looks at it.

    If the scorer itself raised, scikit-learn would record NaN, and a search would go on to choose
    its first candidate.
    """

    def __rmul__(self, _sign: int) -> Self:
        return self

    def __getattr__(self, _name: str) -> NoReturn:
        raise GiniError(
            "The model was fitted with sample_weight, but scikit-learn gave the scorer none.",
            "Call sklearn.set_config(enable_metadata_routing=True), and "
            "set_fit_request(sample_weight=True) on the model. For a score without weights, use "
            "sklearn_scorer(weighted=False).",
            code="weights-not-routed",
        )
