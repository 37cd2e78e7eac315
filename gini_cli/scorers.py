"""The score as a metric of scikit-learn, LightGBM and XGBoost. None of them is a dependency."""

import inspect
import warnings
import weakref
from typing import Any

from gini_cli.api import gini_score
from gini_cli.errors import GiniWarning
from gini_cli.readers.arrays import series_of

__all__ = ["gini", "lightgbm_metric", "sklearn_scorer", "xgboost_metric"]

_NOT_ROUTED = (
    "The model was fitted with sample_weight, but scikit-learn gave the scorer none, so this score "
    "is unweighted. Call sklearn.set_config(enable_metadata_routing=True), and "
    "set_fit_request(sample_weight=True) on the model."
)
_OFFSET = (
    "The data set has an offset ({name}). If that holds the log of the exposure, labels and "
    "predictions are totals, and this score rewards the exposure. Leave it out of {name}, and give "
    "the data set label=claims / exposure and weight=exposure, which fits the same Poisson model. "
    "If the offset is only another model's prediction of the rate, the score is right."
)
# A metric is called in every round, and one look at each data set is enough.
_data_sets_seen: weakref.WeakSet[Any] = weakref.WeakSet()


def sklearn_scorer(pos_label: object = None) -> Any:
    """A scorer for scikit-learn's `scoring=`, which asks for the sample weights.

    It scores a classifier's probabilities, or a regressor's predictions. scikit-learn hands over
    the weights only with metadata routing on, and a GiniWarning says so if it does not.

    Parameters
    ----------
    pos_label : object, default None
        The class that counts as 1. Without it, the last class in sorted order does.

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
    label = {} if pos_label is None else {"pos_label": pos_label}
    with config_context(enable_metadata_routing=True):
        scorer = make_scorer(gini, response_method=methods, **label)
        return scorer.set_score_request(sample_weight=True)


def gini(y_true: Any, y_score: Any, sample_weight: Any = None, pos_label: object = None) -> float:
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

    Examples
    --------
    >>> from gini_cli.scorers import gini
    >>> gini(["no", "yes", "no", "yes"], [0.1, 0.2, 0.3, 0.4])
    0.5
    """
    if len(getattr(y_true, "shape", ())) == 2:  # to iterate over a frame gives no rows
        y_true = series_of("y_true", y_true)
    first_value = next(iter(y_true), None)
    if pos_label is None and isinstance(first_value, str):
        pos_label = max(y_true)  # the class whose probability scikit-learn has picked
    if sample_weight is None and _was_fitted_with_weights():
        warnings.warn(GiniWarning(_NOT_ROUTED, "weights-not-routed"), stacklevel=2)
    return gini_score(y_true, y_score, sample_weight, pos_label=pos_label)


def lightgbm_metric(first: Any, second: Any, weight: Any = None) -> tuple[str, float, bool]:
    """A metric for `feval=` of `lightgbm.train` and `cv`, and for `eval_metric=` of `fit`.

    Give exposure as the weight and not as an offset. A data set with `init_score` gets a
    GiniWarning, but `fit` does not show its offset to a metric.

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
    return "gini", _score_for_booster(first, second, weight), True


def xgboost_metric(first: Any, second: Any, sample_weight: Any = None) -> Any:
    """A metric for `custom_metric=` of `xgboost.train` and `cv`, and for a model's `eval_metric=`.

    It is the score's negative, neg_gini, since XGBoost minimises a metric that it does not know.

    Give exposure as the weight and not as an offset. A data set with `base_margin` gets a
    GiniWarning, but a model does not show its offset to a metric.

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
    loss = -_score_for_booster(first, second, sample_weight)
    if _is_data_set(second):
        return "neg_gini", loss
    return loss


xgboost_metric.__name__ = "neg_gini"  # a model's log goes by this


def _is_data_set(argument: Any) -> bool:
    return hasattr(argument, "get_label")


def _score_for_booster(first: Any, second: Any, weight: Any) -> float:
    if not _is_data_set(second):
        return gini_score(first, second, weight)
    predictions, data_set = first, second
    if data_set not in _data_sets_seen:
        _data_sets_seen.add(data_set)
        _warn_of_offset(data_set)
    weight = data_set.get_weight()
    if weight is not None and len(weight) == 0:  # XGBoost's way to say that there are none
        weight = None
    return gini_score(data_set.get_label(), predictions, weight)


def _warn_of_offset(data_set: Any) -> None:
    """Warns if the data set has an offset that differs between its rows."""
    if hasattr(data_set, "get_base_margin"):
        name, offsets = "base_margin", data_set.get_base_margin()
    elif hasattr(data_set, "get_init_score") and getattr(data_set, "_predictor", None) is None:
        # With a predictor, LightGBM is continuing an `init_model`, and has set the offset itself.
        name, offsets = "init_score", data_set.get_init_score()
    else:
        return
    if offsets is not None and len(offsets) and min(offsets) != max(offsets):
        warnings.warn(GiniWarning(_OFFSET.format(name=name), "offset"), stacklevel=4)


def _was_fitted_with_weights() -> bool:
    """Whether the cross-validation that is calling us fitted the model with weights.

    Without routing it drops them in silence, and only its own local variables show that.
    """
    frame = inspect.currentframe()
    while frame is not None and frame.f_code.co_name != "_fit_and_score":
        frame = frame.f_back
    if frame is None:
        return False
    fit_parameters = frame.f_locals.get("fit_params") or {}
    return any(name.endswith("sample_weight") for name in fit_parameters)
