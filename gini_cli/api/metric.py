"""The score of two arrays, as a metric for a training loop."""

import warnings
from collections.abc import Iterable
from typing import Any

from gini_cli import jobs
from gini_cli.errors import GiniError, GiniWarning
from gini_cli.notices import Code
from gini_cli.options import DataOptions
from gini_cli.readers.arrays import frame_of, ranks_of

_FEWEST_TO_JUDGE = 10  # a worked example has whole numbers by design
_ADVICE = {
    Code.OBS_IS_TOTAL: "y_true looks like totals, such as claim counts or losses, and the score "
    "needs rates. If so, pass y_true / sample_weight; if not, give warn=False.",
    Code.PRED_IS_TOTAL: "y_score grows with sample_weight, as expected counts or premiums do, and "
    "the score needs rates. If so, pass y_score / sample_weight; if not, give warn=False.",
}
# This function has fewer keywords than the command has flags.
_REWORDED = {
    "--positive LABEL": "pos_label",
    "--positive": "pos_label",
    ", or give --missing drop to leave such rows out": ", or leave such rows out",
    "list the grades with --order": "pass an ordered categorical",
    " Check --obs and the rows that you selected.": " Check that it has both claims and none.",
    "--weight": "sample_weight",
    ", and name it with --decimal if need be": "",
    "Give --decimal '.' or --decimal ','.": "Pass numbers.",
}


def gini_score(
    y_true: Iterable[Any],
    y_score: Iterable[Any],
    sample_weight: Iterable[Any] | None = None,
    *,
    pos_label: object = None,
    warn: bool = True,
) -> float:
    """Σᵢⱼ wᵢwⱼ(yᵢ − yⱼ)·sign(pᵢ − pⱼ) / Σᵢⱼ wᵢwⱼ|yᵢ − yⱼ|, rounded to 12 decimals.

    `y_true` is a rate, per unit of weight, or labels of which `pos_label` counts as 1. For a binary
    response the score is 2·AUC − 1. It warns of totals passed as rates, unless `warn` is false.
    Raises GiniError for a missing value, a negative weight or a constant response.
    """
    arrays = {"y_true": y_true, "y_score": ranks_of(y_score)}
    if sample_weight is not None:
        arrays["sample_weight"] = sample_weight
    columns = DataOptions(
        obs="y_true",
        weight=None if sample_weight is None else "sample_weight",
        preds=["y_score"],
        positive=None if pos_label is None else str(pos_label),
        skip_footer=0,  # an array has no row of totals
    )
    try:
        frame = frame_of(arrays)
        advises = warn and frame.height >= _FEWEST_TO_JUDGE
        gini, notices = jobs.run_metric(frame, columns, advises=advises)
    except GiniError as error:
        text = str(error)
        for flags, keywords in _REWORDED.items():
            text = text.replace(flags, keywords)
        raise GiniError(text) from None
    for code in (notice.code for notice in notices if notice.code in _ADVICE):
        warnings.warn(GiniWarning(_ADVICE[code], code.value), stacklevel=2)
    return gini
