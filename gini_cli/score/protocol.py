"""What an engine can be asked, and the plain values that it answers with.

An answer grows with the segments, bins or corners that were asked for, never with the rows, so an
engine may keep the rows anywhere. Where a method takes a model, RESPONSE stands for the response.
In the formulas, w is a row's weight, y its response and p its prediction.
"""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Protocol

import polars as pl

from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.results import Join
from gini_cli.runtime import Monitor
from gini_cli.score.terms import Bins, Ratio, Sums, Term

#: (w·p)/w is not always p. Rounding a quotient to this many digits gives the ties back.
QUOTIENT_DIGITS = 12
#: A tie whose middle is on a bin's boundary must fall the same way in any order of summation. So
#: the middle, as a share of the weight, is rounded to this many decimals.
BOUNDARY_DECIMALS = 9
#: That share times the number of bins can fall just short of a whole number, as 0.29 · 100 does.
BOUNDARY_NUDGE = 1e-10
#: A value within this share of itself from a whole number counts as whole.
WHOLE_TOLERANCE = 1e-12
#: The same for a number of events that was worked out from a rate, beyond its printing error.
EVENTS_TOLERANCE = 1e-9
#: A row is over --cap only by more than this share of it. Else 0.1 · 3 would be over 0.3.
CAP_TOLERANCE = 1e-14
#: A response with at most this many distinct values has each of them counted.
FEW_VALUES = 5
#: A weight up to this is not above 1. A leap year's exposure is 366/365.
ABOUT_ONE = 1.005
#: A database adds floats in any order, so an average in --query differs from one statement to the
#: next. It does so by less than this share of itself.
RECOMPUTATION_NOISE = 1e-11
#: The tail of the losses is judged from so many of the largest rows.
TAIL_ROWS = 201
#: Every engine can return a curve of this many corners.
FINE_POINTS = 10_000

_LARGEST_EXPONENT = 1022  # of a power of two whose reciprocal is a normal double too
_CENTRE_BITS = 12
# A total this small beside its own terms is rounding noise, not a positive number.
_ROUNDING_NOISE = 1e-14

#: Rows with equal predictions stay level, or are ordered by their response.
Ties = Literal["level", "best", "worst"]


class Engine(Protocol):
    """The checked rows of one job."""

    @property
    def loaded(self) -> LoadSummary: ...

    @property
    def monitor(self) -> Monitor: ...

    @property
    def whole(self) -> Grouping:
        """All the rows as one group."""

    @property
    def by_segment(self) -> Grouping:
        """A group for each segment, in the order of `loaded.segments`."""

    @property
    def by_period(self) -> Grouping:
        """A group for each period that has outcomes, in the order of `loaded.periods`."""

    def keep_orders(self, baseline: Model) -> None:
        """Says that `whole` and `trace` will be asked about each model's order several times.

        An engine may then spend memory to sort each model only once. No answer depends on it.
        """

    def in_periods(self, periods: Sequence[int]) -> Engine:
        """Returns an engine for just the rows of these periods, which index `loaded.periods`."""

    @property
    def all_periods(self) -> Engine:
        """The engine from which `in_periods` made this one, or else this one."""

    @property
    def population(self) -> Engine:
        """An engine for all the rows of the periods, also those that cannot be scored.

        A missing outcome is 0 there. A missing prediction is null, so it can rank no model.
        """

    def population_of(self, model: Model) -> Engine:
        """Returns an engine for the rows of the population that have this model's prediction."""

    @property
    def sample_stats(self) -> SampleStats: ...

    @property
    def tail(self) -> Tail:
        """The rows with the largest amounts. They are found once, and without sorting the rest."""

    def grouped_data_stats(self, model: Model) -> GroupedDataStats: ...

    def check_corners(self, points: int) -> None:
        """Raises GiniError if curves of this many corners, or of all for 0, cannot be returned."""

    def trace(self, model: Model, ties: Ties, points: int) -> Trace:
        """Returns the whole portfolio's curve, thinned as Polyline.thinned does."""

    def ordered_lorenz_index(self, ratio: Ratio) -> OrderedLorenzIndex:
        """Returns the index of the ratio's top, the challenger, against its bottom, the base."""

    def ordered_lorenz(self, ratio: Ratio, points: int) -> Polyline:
        """Returns the share of the losses against that of the base's premium, by rising ratio."""


class Grouping(Protocol):
    """The rows as one group, or as one for each segment. A list has an entry for each group."""

    @property
    def totals(self) -> Sequence[Totals]: ...

    def sums(self, terms: Mapping[str, Term], bins: Bins | None = None) -> list[Sums]:
        """Returns the value of each named term, from one pass over the rows.

        With bins, there is an entry for each bin that is not empty, by group and then by bin.
        This is the general question: a statistic that is made of such sums touches no engine.
        terms.py says how to write a term.
        """

    def concordance(self, model: Model, ties: Ties = "level") -> list[Concordance]:
        """Returns the concordance of the model's order. The score is that over RESPONSE's."""

    def largest_gap(self, model: Model) -> list[float]:
        """Returns the highest |Σ wᵢwⱼ(yᵢ − yⱼ)| for i above and j below a boundary between ties."""

    def influence_sums(
        self, own: ModelGinis, baseline: ModelGinis, perfect: Sequence[float]
    ) -> list[PairedInfluenceSums]:
        """Returns the sums behind the errors of two scores and of their difference.

        `perfect` is the response's own concordance. The two models may be the same.
        """


class PeriodSummary(NamedTuple):
    keys: tuple[str, ...]  # one for each column of periods
    rows_with_outcome: int = 0  # these are scored
    rows_without_outcome: int = 0  # these count only in the population
    population: int = 0  # the rows with a weight, whatever else they lack
    rows_dropped: int = 0  # by --missing drop
    rows_predicted: Mapping[str, int] = {}  # of the population, by a model's name
    rows_unscored: Mapping[str, int] = {}  # as in LoadSummary
    is_lost: bool = False  # every row was dropped, or some model has no prediction at all


class FactorSummary(NamedTuple):
    """A --by column that divides the rows by itself, and is not crossed with the others."""

    name: str  # as it was typed
    keys: tuple[str | None, ...]  # its levels, in natural order
    column: str  # the name without any bands or period after it

    @property
    def has_own_order(self) -> bool:
        """Whether its levels are bands or periods."""
        return self.column != self.name


@dataclass(frozen=True)
class PartOrder:
    """The keys of the column `file` or `sheet`, in the order in which the user named the parts."""

    #: The keys that each name gave. Those of a glob, a folder or an archive are in natural order.
    groups: tuple[tuple[str, ...], ...]
    #: The path behind each key, where a shell may have put the paths in this order.
    paths: Mapping[str, str]

    @property
    def keys(self) -> list[str]:
        return [key for group in self.groups for key in group]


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
    #: For each --by or --period column that has value labels, the label of each code.
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    factors: tuple[FactorSummary, ...] = ()
    rows: int  # those that are scored
    rows_dropped: int
    #: By a model's name, the rows that --missing drop left out for its missing prediction alone.
    rows_unscored: dict[str, int] = field(default_factory=dict)
    #: Whether the alphabet set the order of the models, as it does for the files of a folder.
    has_unchosen_order: bool = False
    periods: tuple[PeriodSummary, ...] = ()  # in the natural order of their keys, not yet of time
    #: For each column of periods, its keys in the order that it declares, or nothing.
    period_orders: tuple[tuple[str, ...], ...] = ()
    #: For each column of periods, the order of the parts if it is `file` or `sheet`.
    part_orders: tuple[PartOrder | None, ...] = ()
    notices: tuple[Notice, ...]

    @property
    def scored_periods(self) -> list[int]:
        """The indices of the periods that have rows to score, which `by_period` has groups for."""
        return [index for index, period in enumerate(self.periods) if period.rows_with_outcome]

    def labels_of(self, segment: Mapping[str, str | None]) -> dict[str, str] | None:
        """Returns a segment's value label in each column where it has one, or None if in none."""
        labels = {}
        for name, code in segment.items():
            labels_by_code = self.value_labels.get(name, {})
            if code is not None and code in labels_by_code:
                labels[name] = labels_by_code[code]
        return labels or None

    def may_have_ties(self, distinct: int) -> bool:
        """Tells whether a model with this many distinct values can have a tie.

        A rating table's line is a tie by itself, between its events and its other rows.
        """
        return distinct < self.rows or self.options.is_rating_table


def unit_scale(largest: float) -> float:
    """Returns the power of two that brings a number to between 1/2 and 1, or as near as it can."""
    _, exponent = math.frexp(largest)
    return math.ldexp(1.0, max(-_LARGEST_EXPONENT, min(_LARGEST_EXPONENT, -exponent)))


@dataclass(frozen=True)
class Totals:
    """One group. An engine may scale w and y by powers of two, which is exact, against overflow.

    The sums here and in a Concordance are in those scaled units. `lowest`, `highest`,
    `total_weight` and `mean_obs` are in the user's.
    """

    rows: int
    lowest: float  # of y
    highest: float
    weight_scale: float
    obs_scale: float
    weight: float  # Σw
    response: float  # Σw·y, not centred
    magnitude: float  # Σw·|y|
    largest: float  # the highest w·y

    @property
    def total_weight(self) -> float:
        return self.weight / self.weight_scale

    @property
    def mean_obs(self) -> float:
        return self.response / self.weight / self.obs_scale

    @property
    def is_positive(self) -> bool:
        """Whether Σw·y is positive by more than rounding."""
        return self.response > _ROUNDING_NOISE * self.magnitude

    @property
    def centre(self) -> float:
        """What an engine subtracts from the scaled response. It is nearly the mean.

        Any centre gives the same score, and one near the mean avoids cancellation. This one is
        the nearer end of the range, plus the distance to the mean rounded to 12 bits. With so few
        bits, every running sum stays exact when responses and weights are whole numbers.
        """
        mean = self.response / self.weight
        ends = (self.lowest * self.obs_scale, self.highest * self.obs_scale)
        nearer_end = min(ends, key=lambda end: abs(end - mean))
        fraction, exponent = math.frexp(mean - nearer_end)
        distance = math.ldexp(round(fraction * 2**_CENTRE_BITS), exponent - _CENTRE_BITS)
        return nearer_end + distance

    @property
    def rough_mass(self) -> float:
        """Σw·y with y centred. As a difference of two near numbers, it has few correct digits."""
        return self.response - self.centre * self.weight

    def centring_loss(self, perfect: float) -> float:
        """Returns the factor by which an inexact centre enlarges rounding errors. Mostly it is 1.

        An error in a row's concordance is in proportion to Σw·Σw|y|, with y centred. That is at
        most 2·D + Σw·|Σw·y|, where D is `perfect`, the response's own concordance.
        """
        mass = abs(self.rough_mass) + _ROUNDING_NOISE * self.magnitude
        return 1 + self.weight * mass / perfect

    @property
    def curve_length(self) -> float:
        """An upper bound on Σ|Δx| + |Δy| along the curve of any order. Σw·y must be positive."""
        return 1 + self.magnitude / self.response

    def area(self, concordance: float) -> float | None:
        """Returns the area between the diagonal and the curve of an order with this concordance."""
        if not self.is_positive:
            return None
        return concordance / (2 * self.weight * self.response)


class Concordance(NamedTuple):
    """How well an order agrees with the response."""

    value: float  # Σ wᵢwⱼ(yᵢ − yⱼ) over the pairs in which i is ranked strictly above j
    distinct: int  # the number of ties, counting a row that ties with no other as one


class InfluenceSums(NamedTuple):
    """Sums over the independent units, of the influence u and of v = u/(1 − h).

    A unit is a cluster, one of the identical rows of --counts, or else a row. The symbols are
    those of docs/reference/method.md. Where some h is 1 or more, only `u2` has a meaning.
    """

    u2: float  # Σu²
    uv: float  # Σu·v
    v2: float  # Σv²
    v4: float  # Σv⁴


class Leverage(NamedTuple):
    """The leverage h is a unit's share of the score's denominator.

    Each pair counts for both of its sides, so Σh = 2.
    """

    units: float  # how many there are
    sum_of_squares: float  # Σh²
    largest: float


class ModelGinis(NamedTuple):
    model: Model
    ginis: Sequence[float]  # for each group, unrounded; 0 where undefined


class PairedInfluenceSums(NamedTuple):
    """The sums for a model's score, for the baseline's, and for the first less the second."""

    own: InfluenceSums
    baseline: InfluenceSums
    difference: InfluenceSums
    leverage: Leverage
    #: The weighted means of δ² and δ⁴ over the rows. δ is the difference between a row's two
    #: ranks, on a scale from −1 to 1.
    disagreement: tuple[float, float]
    #: |Σu| for the model plus |Σu| for the baseline, which is 0 but for rounding. It is NaN if a
    #: row has no influence.
    imbalance: float


class Trace(NamedTuple):
    """The cumulative share of w·y against that of w, in falling order of a prediction."""

    curve: Polyline
    concordance: Concordance


class OrderedLorenzIndex(NamedTuple):
    """The ordered-Lorenz index of a challenger against a base: see docs/reference/method.md.

    A unit has the share l of the losses and b of the base's premium, and n is b times its own
    concordance over the total loss. With I as the index, its influence is u = n − I·(l + b).
    Leaving it out moves the index by −v, where v = (u + I·l·b)/((1 − l)(1 − b)).
    """

    value: float
    u2: float  # Σu²
    v2: float  # Σv², which like Σv⁴ has no meaning if some l or b is 1
    v4: float
    units: float  # how many there are
    largest_share: float  # that one unit has of the losses or of the premium


class LargeRow(NamedTuple):
    """In the user's units. Under --counts a line stands for `copies` rows of the weight 1."""

    amount: float  # w·y
    obs: float  # y
    copies: float


class Tail(NamedTuple):
    """The rows with a positive response."""

    claims: float  # how many there are, with all their copies
    largest: Sequence[LargeRow]  # the first TAIL_ROWS, by falling amount and then falling y


class ColumnStats(NamedTuple):
    """The response or a prediction v in a sample, as a rate. What is undefined there is NaN."""

    lowest: float
    highest: float
    is_whole: bool  # every v is a whole number
    is_whole_as_total: bool  # every w·v is
    lowest_total: float  # of w·v
    highest_total: float
    # The column's total amount under three readings of v:
    as_total: float  # Σv, if v is a total already
    as_rate: float  # Σw·v, if it is a rate
    as_rate_of_rate: float  # Σw²·v, if it was divided by w once too often
    # Over the rows in which v is positive and finite:
    positives: int  # their number
    log_weight: float  # the mean of ln w
    log_weight_variance: float
    log_value_variance: float
    covariance: float  # of ln w and ln v


class SampleStats(NamedTuple):
    """Describes a sample of some 10,000 rows or more, or all the rows if there are no more.

    The response is as the user gave it, before any --cap. So it is in GroupedDataStats.
    """

    rows: int
    columns: dict[Model, ColumnStats]
    is_two_valued: bool  # the response has at most two values
    has_many_values: bool  # it is known to have more than FEW_VALUES; False proves nothing
    whole_weights: bool
    unit_weights: bool  # every weight is 1
    heavy_share: float  # the share of the rows whose weight is above ABOUT_ONE
    log_weight: float  # the mean of ln w
    log_weight_by_weight: float  # Σw·ln w / Σw
    log_weight_variance: float


class GroupedDataStats(NamedTuple):
    """The sample in a model's order, with each line read as w rows and some events among them.

    If the response is ever above 1 it is read as the number of events, and otherwise as their
    rate. A step is the change in that rate from one line to the next.
    """

    events_fit: bool  # each line's events are a whole number from 0 to w, within printed digits
    several: float  # the share of lines with two or more events
    dispersion: float  # the median of a squared step over its binomial variance
    roughness: float  # half the mean squared step, over the rate's variance
    predictions: int  # the number of distinct predictions
    combinations: int  # the number of distinct pairs of prediction and response


# The terms' sizes add up to about 1. Rounding leaves some 1e-15 of that, and an imbalance under
# this limit is too small to show in a standard error.
_TOLERANCE = 1e-6
# At worst, a running sum drifts by a rounding error with each row.
_DRIFT_PER_ROW = 1e-15


def require_balance(imbalance: float, loaded: LoadSummary, centring_loss: float = 1.0) -> None:
    """Raises GiniError if a sum that must be 0 is not, or is NaN since a row has no term.

    The rows' influences add up to 0 for any data, since each pair of rows counts once from either
    side. If they do not, a row was ranked among rows other than its own.
    """
    tolerance = (_TOLERANCE + _DRIFT_PER_ROW * loaded.rows) * centring_loss
    if abs(imbalance) <= tolerance:
        return
    cause = (
        "The rows' influences on the score do not add up to 0, so its standard error would be "
        "wrong. The values seem to differ from one reading of the rows to the next."
    )
    if loaded.engine is None:
        raise GiniError(cause, "Write the rows to a file that does not change, and score that.")
    raise GiniError(
        cause,
        "Store the rows in a table first, or round any sum or average of floats in "
        f"{flag('--query')}.",
    )


# Corners closer than this are one corner, reached by sums in two different orders.
_SAME_CORNER = 1e-12
# A curve that never falls travels 1 to the right and 1 up.
_RISING_LENGTH = 2


@dataclass(frozen=True)
class Polyline:
    """A curve from (0, 0) to (1, 1). It can have millions of corners, so they are in a frame."""

    corners: pl.DataFrame  # x, y
    length: float  # an upper bound on Σ|Δx| + |Δy|

    def thinned(self, points: int) -> Polyline:
        """Returns the curve with at most `points` corners, or with all of them for 0."""
        return Polyline(thin(self.corners.lazy(), points, self.length).collect(), self.length)

    def as_roc(self, share: float) -> Polyline:
        """Turns the curve of a 0/1 response, whose ones have this share of the weight, into a ROC.

        x = share·y + (1 − share)·f, where f is the share of the zeros. The ROC has f for its x.
        """
        share_of_zeros = (pl.col("x") - share * pl.col("y")) / (1 - share)
        return Polyline(self.corners.select(_rising_to_one(share_of_zeros), "y"), _RISING_LENGTH)

    def as_events(self, low: float, mean: float) -> Polyline:
        """Turns the curve of a two-valued response into that of the rows with its higher value.

        y·mean = low·x + (mean − low)·e, where e is the share of those rows. The result has e for y.
        """
        share_of_events = (pl.col("y") * mean - low * pl.col("x")) / (mean - low)
        return Polyline(self.corners.select("x", y=_rising_to_one(share_of_events)), _RISING_LENGTH)

    def mean_with(self, other: Polyline) -> Polyline:
        """Returns the pointwise mean of two curves, on the union of their corners."""
        x = pl.concat([self.corners["x"], other.corners["x"]]).unique().sort()
        y = (_height_at(self.corners, x) + _height_at(other.corners, x)) / 2
        gap_to_next = pl.max_horizontal(pl.col("x", "y").diff(-1).abs())
        is_corner = (gap_to_next > _SAME_CORNER).fill_null(True) | (pl.col("x") == 0)
        return Polyline(pl.DataFrame({"x": x, "y": y}).filter(is_corner), self.length)


def stacked(lines: Mapping[Any, Polyline]) -> pl.DataFrame:
    """Returns the columns model, curve, x and y, from curves that are keyed by (model, curve)."""
    frames = []
    for (model, curve), line in lines.items():
        labels = {"model": pl.lit(model, pl.String), "curve": pl.lit(curve)}
        frames.append(line.corners.select(**labels, x="x", y="y"))
    return pl.concat(frames)


def thin(
    corners: pl.LazyFrame, points: int, length: float, *, is_rising: bool = False
) -> pl.LazyFrame:
    """Returns at most `points` of the corners, or all of them for 0.

    The curve is cut into stretches of equal length, measured as Σ|Δx| + |Δy|, and the first and
    last corner of each are kept. So it strays by less than a stretch, and a corner at either end
    of a long straight line always survives. `length` is an upper bound on that of the curve.
    """
    if not points:
        return corners
    vertical_distance = pl.col("y")
    if not is_rising:
        vertical_distance = pl.col("y").diff().abs().fill_null(0.0).cum_sum()
    distance = pl.col("x") + vertical_distance
    stretches = points // 2
    corners = corners.with_columns(
        stretch=(distance * (stretches / length)).floor().clip(upper_bound=stretches - 1)
    )

    stretch, index = pl.col("stretch"), pl.col("index")
    is_end = stretch.ne_missing(stretch.shift(1)) | stretch.ne_missing(stretch.shift(-1))
    corners = corners.with_row_index().with_columns(is_end=is_end)
    # A curve that fits keeps all its corners. To learn that in a single pass, the first `points`
    # are kept for now. The last corner is an end, so the highest index left tells the full count.
    candidates = corners.filter(pl.col("is_end") | (index < points))
    all_fit = index.max() < points
    return candidates.filter(pl.col("is_end") | all_fit).drop("index", "is_end", "stretch")


def _rising_to_one(share: pl.Expr) -> pl.Expr:
    """Removes the rounding from a cumulative share: it never falls, and ends on exactly 1."""
    rising = share.clip(0, 1).cum_max()
    return rising / rising.last()


def _height_at(corners: pl.DataFrame, x: pl.Series) -> pl.Series:
    """Returns the curve's y at each x, by linear interpolation."""
    next_corner = corners["x"].search_sorted(x, side="right").clip(1, corners.height - 1)
    start, end = corners[next_corner - 1], corners[next_corner]
    fraction = ((x - start["x"]) / (end["x"] - start["x"])).fill_nan(1.0)
    return start["y"] * (1 - fraction) + end["y"] * fraction
