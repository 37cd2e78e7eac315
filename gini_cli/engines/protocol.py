"""What an engine can be asked, and the plain values that it answers with.

An answer grows with the segments, bins or corners that were asked for, never with the rows, so an
engine may keep the rows anywhere. Where a method takes a model, RESPONSE stands for the response.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

from gini_cli.columns.selection import Model
from gini_cli.engines.polyline import Polyline
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.results import Join
from gini_cli.runtime.monitor import Monitor

#: (w·p)/w is not always p. Rounding a quotient to this many digits gives the ties back.
QUOTIENT_DIGITS = 12
#: A tie whose middle is on a bin's boundary must fall the same way in any order of summation.
BOUNDARY_DECIMALS = 9

#: Every engine returns a curve of this many corners.
FINE_POINTS = 10_000

_CENTRE_BITS = 12
# A total this small beside its own terms is rounding noise, not a positive number.
_NOISE = 1e-14

#: Rows with equal predictions stay level, or are ordered by their response.
Ties = Literal["level", "best", "worst"]


@dataclass(frozen=True, kw_only=True)
class LoadSummary:
    """What an engine found when it read and checked the rows."""

    options: DataOptions
    engine: str | None = None  # the database, if the rows are in one
    inputs: tuple[str, ...]
    where: dict[str, str]  # the columns that are held to one value
    joins: tuple[Join, ...] = ()
    delta_versions: dict[str, int] = field(default_factory=dict)
    models: tuple[Model, ...]
    segments: tuple[dict[str, str | None], ...]
    rows: int
    rows_dropped: int
    periods: tuple[str, ...] = ()
    notices: tuple[Notice, ...]

    def may_have_ties(self, distinct: int) -> bool:
        """For a model with this many values. A rating table's line is a tie by itself."""
        return distinct < self.rows or self.options.is_rating_table


def unit_scale(largest: float) -> float:
    """The power of two that brings a number near 1."""
    return math.ldexp(1.0, max(-1022, min(1022, -math.frexp(largest)[1])))


@dataclass(frozen=True)
class Totals:
    """One group. An engine may scale w and y by powers of two, which is exact, against overflow.

    The sums here and in a Concordance are in those units, and the properties in the user's.
    """

    rows: int
    lowest: float
    highest: float
    weight_scale: float
    obs_scale: float
    weight: float  # Σw
    response: float  # Σw·y, not centred
    magnitude: float  # Σw·|y|

    @property
    def total_weight(self) -> float:
        return self.weight / self.weight_scale

    @property
    def mean_obs(self) -> float:
        return self.response / self.weight / self.obs_scale

    @property
    def is_positive(self) -> bool:
        return self.response > _NOISE * self.magnitude

    @property
    def centre(self) -> float:
        """Nearly the mean, but a short binary step from an end of the range.

        Any centre gives the same score. This one avoids cancellation, and keeps every running
        sum exact when responses and weights are whole numbers.
        """
        mean = self.response / self.weight
        ends = (self.lowest * self.obs_scale, self.highest * self.obs_scale)
        end = min(ends, key=lambda value: abs(value - mean))
        fraction, exponent = math.frexp(mean - end)
        return end + math.ldexp(round(fraction * 2**_CENTRE_BITS), exponent - _CENTRE_BITS)

    @property
    def rough_mass(self) -> float:
        """Σw·y with y centred, but for the rounding that this difference magnifies."""
        return self.response - self.centre * self.weight

    def area(self, concordance: float) -> float | None:
        """The area between the diagonal and the curve of an order with this concordance."""
        return concordance / (2 * self.weight * self.response) if self.is_positive else None


class Concordance(NamedTuple):
    value: float  # Σ wᵢwⱼ(yᵢ − yⱼ) over the pairs in which i is ranked strictly above j
    distinct: int


class Calibration(NamedTuple):
    """Means over the weight, in the user's units."""

    deviance: float
    prediction: float
    impossible: int  # rows whose response their prediction rules out, so the deviance is infinite


class InfluenceSums(NamedTuple):
    """Sums over the independent units, of the influence u and of v = u/(1 − h).

    A unit is a cluster, one of the identical rows of --counts, or else a row. The symbols are
    those of docs/uncertainty.md. Where some h is 1 or more, only `u2` has a meaning.
    """

    u2: float
    uv: float
    v2: float
    v4: float


class Leverage(NamedTuple):
    """Of h, a unit's share of the score's denominator, counted from both sides of each pair."""

    units: float
    sum_of_squares: float  # Σh²
    largest: float


class ModelGinis(NamedTuple):
    model: Model
    ginis: Sequence[float]  # for each group, unrounded; 0 where undefined


class PairedInfluenceSums(NamedTuple):
    own: InfluenceSums
    baseline: InfluenceSums
    difference: InfluenceSums
    leverage: Leverage
    disagreement: tuple[float, float]  # the weighted means of δ² and δ⁴, over the rows


class Trace(NamedTuple):
    """The cumulative share of w·y against that of w, in falling order of a prediction."""

    curve: Polyline
    concordance: Concordance


class Ratio(NamedTuple):
    """One prediction over another, rounded to QUOTIENT_DIGITS."""

    top: Model
    bottom: Model


class Bin(NamedTuple):
    """Sums in the user's units, or means over the bin's weight."""

    rows: int
    distinct: int
    weight: float
    mean_obs: float
    mean_preds: tuple[float, ...]
    ranges: tuple[tuple[Any, Any], ...]  # each model's lowest and highest value, in its own type


class OrderedLorenzIndex(NamedTuple):
    """The ordered-Lorenz index of a challenger against a base, as docs/minimax.md defines it."""

    value: float
    se: float

    @classmethod
    def from_sums(cls, n: float, nn: float, ns: float, ss: float) -> "OrderedLorenzIndex":
        """Σ(n − I·s)² is multiplied out, so that one pass gives both."""
        index = n / 2
        return cls(index, math.sqrt(max(0.0, nn - 2 * index * ns + index * index * ss)))


class Bounds(NamedTuple):
    """A range of numbers. As it stands, all finite ones."""

    low: float = -math.inf
    high: float = math.inf
    closed: Literal["none", "left", "right", "both"] = "none"


class ColumnStats(NamedTuple):
    """The response or a prediction v in a sample, as a rate. What is undefined there is NaN."""

    lowest: float
    highest: float
    is_whole: bool
    is_whole_as_total: bool  # w·v
    as_total: float  # Σv
    as_rate: float  # Σw·v
    as_rate_of_rate: float  # Σw²·v
    # Over the rows in which v is positive:
    positives: int
    log_weight: float  # its mean
    log_weight_variance: float
    log_value_variance: float
    covariance: float


class SampleStats(NamedTuple):
    """Of a sample of some 10,000 rows or more, and of all the rows where there are no more."""

    rows: int
    columns: dict[Model, ColumnStats]
    is_two_valued: bool  # the response
    whole_weights: bool
    unit_weights: bool
    log_weight: float  # its mean
    log_weight_by_weight: float  # its mean weighted by w
    log_weight_variance: float


class GroupedDataStats(NamedTuple):
    """The sample in a model's order, read as groups of w rows with some events among them."""

    events_fit: bool  # each line's are a whole number from 0 to w, within the printed digits
    several: float  # the share of lines with two or more
    dispersion: float  # the median squared step in their rate, over its binomial variance
    roughness: float  # half the mean squared step, over the rate's variance
    predictions: int  # distinct ones
    combinations: int  # of prediction and response


class Grouping(Protocol):
    """The rows as one group, or as one for each segment. Every list has an entry a group."""

    @property
    def totals(self) -> Sequence[Totals]: ...

    def concordance(self, model: Model, ties: Ties = "level") -> list[Concordance]: ...

    def largest_gap(self, model: Model) -> list[float]:
        """The highest |Σ wᵢwⱼ(yᵢ − yⱼ)| over i above and j below a boundary between two ties."""

    def calibration(self, model: Model, power: float | None) -> list[Calibration]:
        """With the unit deviance of this Tweedie power, or Bernoulli's for None."""

    def influence_sums(
        self, own: ModelGinis, baseline: ModelGinis, perfect: Sequence[float]
    ) -> list[PairedInfluenceSums]:
        """`perfect` is the response's own concordance. The two models may be the same."""


class Engine(Protocol):
    """The checked rows of one job."""

    @property
    def loaded(self) -> LoadSummary: ...

    @property
    def monitor(self) -> Monitor: ...

    @property
    def whole(self) -> Grouping: ...

    @property
    def by_segment(self) -> Grouping:
        """In the order of `loaded.segments`."""

    @property
    def by_period(self) -> Grouping:
        """In the order of `loaded.periods`."""

    @property
    def sample_stats(self) -> SampleStats: ...

    def grouped_data_stats(self, model: Model) -> GroupedDataStats: ...

    def events(self) -> float | None:
        """The rows with the higher of the response's two values, or under --counts their weight.

        None if it has more values.
        """

    def count_outside(self, model: Model, bounds: Bounds) -> int: ...

    def check_corners(self, points: int) -> None:
        """Raises GiniError if curves of this many corners, or of all for 0, cannot be returned."""

    def trace(self, model: Model, ties: Ties, points: int) -> Trace:
        """The whole portfolio's curve, thinned as Polyline.thinned does."""

    def bins(
        self, order: Model | Ratio, models: Sequence[Model], count: int, period: int | None = None
    ) -> list[Bin]:
        """The bins that are not empty, of `count` of equal weight, lowest risk or ratio first.

        A whole tie goes to the bin in which the middle of its weight lies. A count of 0 gives a
        bin for each tie. With a period, only its rows count.
        """

    def shares(self, model: Model, cuts: Sequence[Any]) -> list[list[float]]:
        """Each period's shares of weight up to the first cut, up to each next one, and beyond."""

    def ordered_lorenz_index(self, ratio: Ratio) -> OrderedLorenzIndex:
        """The ratio is the challenger over the base."""

    def ordered_lorenz(self, ratio: Ratio, points: int) -> Polyline: ...
