"""A score as the test for a drop needs it, and a saved result as drift reads it."""

from dataclasses import dataclass
from typing import NamedTuple

from gini_cli.notices import Notice


class Granularity(NamedTuple):
    """What shows how coarse the rows behind a score are."""

    mean_weight: float  # of a row
    lorenz_area: float
    is_two_valued: bool  # the response

    @classmethod
    def of(
        cls,
        rows: int | None,
        total_weight: float | None,
        lorenz_area: float | None,
        *,
        is_two_valued: bool,
        counts: bool,
    ) -> "Granularity | None":
        """Returns None unless the response has a positive total, without which there is no area."""
        if not rows or not total_weight or not lorenz_area:
            return None
        # Under --counts a line stands for identical rows, each of weight 1.
        return cls(1.0 if counts else total_weight / rows, lorenz_area, is_two_valued)


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """One model's score on one sample. The fields are those of a `ModelScore`."""

    gini: float
    se: float | None
    interval: tuple[float | None, float | None]
    se_jackknife: float | None
    degrees_of_freedom: float | None
    leverage: float | None
    granularity: Granularity | None


@dataclass(frozen=True)
class SavedModel:
    estimate: Estimate
    settings: dict[str, object]  # how its predictions were read, by JSON key
    is_constant: bool


@dataclass(frozen=True)
class SavedSegment:
    by: dict[str, str | None]  # its value in each column that the rows were split by
    models: dict[str, SavedModel]  # those that have a score here, by name
    by_labels: dict[str, str] | None = None  # the value label of each value in `by` that has one


@dataclass(frozen=True)
class SavedScore:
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
