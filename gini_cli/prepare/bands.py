"""The cuts of bands of about equal weight, such as age:q5, written as a user would type them.

Each tie goes, whole, into the band in which the middle of its weight lies:

    band = ⌊count · (the weight below the tie + half its own) / all the weight⌋

The rows are then divided by the cuts between those bands, in the same way as by typed cuts.
"""

import array
import itertools
from collections.abc import Callable, Sequence
from decimal import ROUND_FLOOR, Context, Decimal

import polars as pl

from gini_cli.columns.selection import WEIGHT
from gini_cli.database.text import double
from gini_cli.prepare.dataset import MOST_GROUPS
from gini_cli.prepare.rows import FrameRows, R, estimate_distinct
from gini_cli.score.protocol import unit_scale

BANDED = "banded_value"
MIDDLE = "middle_share"  # the share of all the weight that lies below the middle of a tie

# A tie whose middle is on the boundary of two bands goes to the upper in any order of summation.
_NUDGE = 1e-9
_FEWEST_DIGITS = 6  # to which a cut is shortened
_FLOAT32_DIGITS = 9  # these tell any two such floats apart
_BEYOND_ANY_FLOAT = Decimal("1e999")  # a cut cannot be typed as inf
_PLAIN_EXPONENTS = range(-6, 20)


def find_cuts(
    candidates: Sequence[R],
    alias: str,
    count: int,
    rank_ties: Callable[[R], R | None],
    *,
    is_float32: bool,
) -> tuple[str, ...]:
    """Returns at least one cut, for `count` bands in the first candidate that has any value.

    Each engine ranks in its own way. Its `rank_ties` takes WEIGHT and BANDED, and returns BANDED
    and MIDDLE for each tie, or None if there are no rows.
    """
    for rows in candidates:
        ties = rank_ties(rows.select(WEIGHT, **{BANDED: alias}).filter(f"{BANDED} IS NOT NULL"))
        if ties is not None:
            break
    else:
        return ("0",)  # every value is missing, so any cut will do
    band = f"LEAST(FLOOR({MIDDLE} * {count} + {double(_NUDGE)}), {count - 1})"
    by_band = ties.with_columns(band_number=band).grouped(
        ["band_number"], lowest=f"MIN({BANDED})", highest=f"MAX({BANDED})"
    )
    ranges = sorted(
        (_as_decimal(each["lowest"], is_float32), _as_decimal(each["highest"], is_float32))
        for each in by_band.fetch()
    )
    cuts = []
    for (_, highest_below), (lowest, _) in itertools.pairwise(ranges):
        cuts.append(_shortened(lowest, highest_below, is_float32))
    # A lone band has a cut below it too, which gives it its name.
    return tuple(map(_as_text, cuts or [ranges[0][0]]))


def rank_ties_in_frame(rows: pl.LazyFrame) -> FrameRows | None:
    """Does for Polars what `find_cuts` asks of `rank_ties`."""
    value, weight = pl.col(BANDED), pl.col(WEIGHT)
    heaviest = rows.select(weight.max()).collect().item()
    if heaviest is None:
        return None
    rows = rows.with_columns(weight * unit_scale(heaviest))  # so that no sum overflows
    if estimate_distinct(rows, [BANDED]) <= MOST_GROUPS:
        rows = rows.group_by(BANDED).agg(weight.sum()).collect().lazy()
    total = rows.select(weight.sum()).collect().item()
    ordered = rows.sort(BANDED).with_columns(through_tie=weight.cum_sum())
    ties = ordered.filter(value.ne_missing(value.shift(-1)))  # the last row of each
    middle = (pl.col("through_tie").shift(1, fill_value=0.0) + pl.col("through_tie")) / 2
    return FrameRows(ties.with_columns((middle / total).alias(MIDDLE)))


def _shortened(cut: Decimal, highest_below: Decimal, is_float32: bool) -> Decimal:
    """Drops those decimals of a long cut that move no row to another band."""
    if cut == cut.to_integral_value():
        return cut
    whole_digits = cut.adjusted() + 1
    for digits in range(max(_FEWEST_DIGITS, whole_digits), len(cut.as_tuple().digits)):
        shorter = Context(prec=digits, rounding=ROUND_FLOOR).plus(cut)
        if _as_float(shorter, is_float32) > _as_float(highest_below, is_float32):
            return shorter
    return cut


def _as_float(number: Decimal, is_float32: bool) -> float:
    """Returns a cut as a column of floats is compared with it."""
    value = float(number)
    if is_float32:
        value = array.array("f", [value])[0]
    return value


def _as_decimal(value: int | float | Decimal, is_float32: bool) -> Decimal:
    """Returns the shortest decimal that is read as this value in the column's type."""
    if Decimal(value).is_infinite():
        return _BEYOND_ANY_FLOAT.copy_sign(Decimal(value))
    if not isinstance(value, float):
        return Decimal(value)
    if is_float32:
        for digits in range(1, _FLOAT32_DIGITS + 1):
            rounded = Decimal(f"{value:.{digits}g}")
            if _as_float(rounded, is_float32) == value:
                return rounded
    return Decimal(repr(value))


def _as_text(cut: Decimal) -> str:
    """Writes equal numbers alike, so that 25, 25.0 and 25.00 name the same band."""
    if not cut:
        return "0"
    cut = cut.normalize(Context(prec=len(cut.as_tuple().digits)))
    if cut.adjusted() in _PLAIN_EXPONENTS:
        return f"{cut:f}"
    return f"{cut:e}".replace("+", "")
