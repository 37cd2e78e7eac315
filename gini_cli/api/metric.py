"""The score of two arrays, as a metric for a training loop."""

import warnings
from collections.abc import Iterable
from typing import Any

from gini_cli import jobs
from gini_cli.api.keywords import as_switch
from gini_cli.errors import GiniError, GiniWarning
from gini_cli.notices import Code
from gini_cli.options import DataOptions
from gini_cli.phrasing import for_metric
from gini_cli.read.arrays import frame_of, ranks_of, require_one_order

_FEWEST_TO_JUDGE = 10  # a worked example has whole numbers by design
# Of all the warnings about the input, only these two have a remedy for a caller with arrays.
_ADVICE = {
    Code.OBS_IS_TOTAL: "y_true looks like totals, such as claim counts or losses, and the score "
    "needs rates. If so, pass y_true / sample_weight; if not, give warn=False.",
    Code.PRED_IS_TOTAL: "y_score grows with sample_weight, as expected counts or premiums do, and "
    "the score needs rates. If so, pass y_score / sample_weight; if not, give warn=False.",
}


def gini_score(
    y_true: Iterable[Any],
    y_score: Iterable[Any],
    sample_weight: Iterable[Any] | None = None,
    *,
    pos_label: object = None,
    warn: bool | None = True,
) -> float:
    """The exact, weighted, tie-aware Gini score of one model, from arrays.

    With responses y, predictions p and weights w, summed over all pairs of rows, it is

        Σᵢⱼ wᵢwⱼ(yᵢ − yⱼ)·sign(pᵢ − pⱼ) / Σᵢⱼ wᵢwⱼ|yᵢ − yⱼ|

    so the order of the rows plays no part, and a tie counts as neither right nor wrong. For a
    response of two values it equals 2·AUC − 1. With more values it is neither that nor Somers' D.

    Parameters
    ----------
    y_true : list, array or series, required
        The response: a rate, per unit of weight, or labels of which `pos_label` counts as 1.
    y_score : list, array or series, required
        The predictions, with high values for high risk. Only their order matters. An ordered
        categorical is ranked by the order of its categories.
    sample_weight : list, array or series, default None
        The case weights, such as exposure. Without them every row counts 1.
    pos_label : object, default None
        The label of `y_true` that counts as 1.
    warn : bool, default True
        Give a GiniWarning if `y_true` or `y_score` looks like totals and not like rates.

    Returns
    -------
    float
        From -1 to 1, rounded to 12 decimals. A perfect ranking has 1 and a random one about 0.

    Raises
    ------
    GiniError
        For a missing value, a negative weight, a constant response, or pandas Series that have
        the same index in different orders.

    Examples
    --------
    >>> import gini_cli
    >>> gini_cli.gini_score([10, 2, 0], [2, 3, 1], sample_weight=[0.1, 1, 1])
    0.578947368421
    >>> gini_cli.gini_score(["good", "bad", "good"], [0.1, 0.7, 0.4], pos_label="bad")
    1.0
    """
    wants_advice = warn is None or as_switch("warn", warn)
    require_one_order({"y_true": y_true, "y_score": y_score, "sample_weight": sample_weight})
    arrays = {"y_true": y_true, "y_score": ranks_of(y_score)}
    if sample_weight is not None:
        arrays["sample_weight"] = sample_weight
    data_options = DataOptions(
        obs="y_true",
        weight=None if sample_weight is None else "sample_weight",
        preds=["y_score"],
        positive=None if pos_label is None else [str(pos_label)],
        skip_footer=0,  # an array has no row of totals
    )
    try:
        frame = frame_of(arrays)
        advises = wants_advice and frame.height >= _FEWEST_TO_JUDGE
        gini, notices = jobs.run_metric(frame, data_options, advises=advises)
    except GiniError as error:
        cause, remedy = error.phrases
        raise GiniError(for_metric(cause), for_metric(remedy)) from None
    for notice in notices:
        if notice.code in _ADVICE:
            warnings.warn(GiniWarning(_ADVICE[notice.code], notice.code.value), stacklevel=2)
    return gini
