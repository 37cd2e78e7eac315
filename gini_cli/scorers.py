"""The score as a metric of scikit-learn, LightGBM and XGBoost. None of them is a dependency."""

import inspect
import warnings
from typing import Any

from gini_cli.api import gini_score
from gini_cli.errors import GiniWarning

_NOT_ROUTED = (
    "The model was fitted with sample_weight, but scikit-learn gave the scorer none, so this score "
    "is unweighted. Call sklearn.set_config(enable_metadata_routing=True), and "
    "set_fit_request(sample_weight=True) on the model."
)


def sklearn_scorer(pos_label: object = None) -> Any:
    """For `scoring=`. It scores a classifier's probabilities, and asks for the weights."""
    from sklearn import config_context
    from sklearn.metrics import make_scorer

    methods = ("predict_proba", "decision_function", "predict")
    label = {} if pos_label is None else {"pos_label": pos_label}
    with config_context(enable_metadata_routing=True):
        scorer = make_scorer(gini, response_method=methods, **label)
        return scorer.set_score_request(sample_weight=True)


def gini(y_true: Any, y_score: Any, sample_weight: Any = None, pos_label: object = None) -> float:
    """The function inside sklearn_scorer(), which names it in its reports."""
    if pos_label is None and isinstance(next(iter(y_true), None), str):
        pos_label = max(y_true)  # whose probability scikit-learn has picked
    if sample_weight is None and _was_fitted_with_weights():
        warnings.warn(GiniWarning(_NOT_ROUTED, "weights-not-routed"), stacklevel=2)
    return gini_score(y_true, y_score, sample_weight, pos_label=pos_label)


def lightgbm_metric(first: Any, second: Any, weight: Any = None) -> tuple[str, float, bool]:
    """For `feval=` of lightgbm.train and cv, and `eval_metric=` of fit. Higher is better."""
    return "gini", _of_a_booster(first, second, weight), True


def xgboost_metric(first: Any, second: Any, sample_weight: Any = None) -> Any:
    """For `custom_metric=` of xgboost.train and cv, and `eval_metric=` of a model.

    It is the score's negative, neg_gini, since XGBoost minimises a metric that it does not know.
    """
    loss = -_of_a_booster(first, second, sample_weight)
    return ("neg_gini", loss) if hasattr(second, "get_label") else loss


xgboost_metric.__name__ = "neg_gini"  # a model's log goes by this


def _of_a_booster(first: Any, second: Any, weight: Any) -> float:
    """Native interfaces pass the predictions and a data set; the others pass plain arrays."""
    if not hasattr(second, "get_label"):
        return gini_score(first, second, weight)
    weight = second.get_weight()
    is_weighted = weight is not None and len(weight)
    return gini_score(second.get_label(), first, weight if is_weighted else None)


def _was_fitted_with_weights() -> bool:
    """Without routing, cross-validation drops them in silence, and only its frame shows that."""
    frame = inspect.currentframe()
    while frame and frame.f_code.co_name != "_fit_and_score":
        frame = frame.f_back
    given = (frame.f_locals.get("fit_params") if frame else None) or {}
    return any(name.endswith("sample_weight") for name in given)
