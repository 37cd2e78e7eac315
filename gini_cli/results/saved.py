"""A score as the test for a drop needs it, and a saved result as drift reads it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from gini_cli.notices import Notice


class Granularity(NamedTuple):
    """What shows how coarse the rows behind a score are."""

    mean_weight: float  # of a row
    lorenz_area: float
    is_two_valued: bool  # the response


class Estimate(NamedTuple):
    """One model's score on one sample."""

    gini: float
    se: float | None
    can_be_judged: bool  # it has an error, and its interval is not the whole range
    jackknife: tuple[float, float, float] | None  # se_jackknife, degrees_of_freedom and leverage
    granularity: Granularity | None  # there is none unless the response has a positive total


def estimate_of(
    score: Mapping[str, Any], rows: Mapping[str, Any], *, counts: bool
) -> Estimate | None:
    """Takes the fields of a ModelScore and of its Segment. Returns None if there is no score."""
    if score["gini"] is None:
        return None
    granularity = None
    if rows["rows"] and rows["total_weight"] and rows["lorenz_area"]:
        # Under --counts a line stands for identical rows, each of weight 1.
        mean_weight = 1.0 if counts else rows["total_weight"] / rows["rows"]
        granularity = Granularity(mean_weight, rows["lorenz_area"], score["auc"] is not None)
    jackknife = (score["se_jackknife"], score["degrees_of_freedom"], score["leverage"])
    return Estimate(
        gini=score["gini"],
        se=score["se"],
        can_be_judged=score["se"] is not None and (score["ci_low"], score["ci_high"]) != (-1, 1),
        jackknife=None if None in jackknife else jackknife,
        granularity=granularity,
    )


class SavedModel(NamedTuple):
    estimate: Estimate
    settings: dict[str, object]  # how its predictions were read, by JSON key
    is_constant: bool
    chance_deviation: float  # the standard deviation of a useless model's score on these rows


class SavedSegment(NamedTuple):
    by: dict[str, str | None]  # its value in each column that the rows were split by
    models: dict[str, SavedModel]  # those that have a score here, by name
    by_labels: dict[str, str] | None  # the value label of each value in `by` that has one


class SavedScore(NamedTuple):
    """What drift needs of the JSON of a score."""

    path: str  # the file, or the words that messages use for a result in memory
    settings: dict[str, object]  # how the data was read, by JSON key
    filters: tuple[str, ...]
    models: dict[str, SavedModel]  # on the whole portfolio, by name
    segments: tuple[SavedSegment, ...]
    notices: tuple[Notice, ...]  # each with the effect that it has on drift
    rows: int  # with those that were left out
    rows_unscored: dict[str, int]  # by a model's name
    allowed: tuple[str, ...]  # the codes that were waived when it was scored
