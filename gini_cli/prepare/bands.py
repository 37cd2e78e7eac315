"""The cuts of bands of about equal weight, such as age:q5, written as a user would type them.

An engine puts each tie, whole, into the band in which the middle of its weight lies:

    band = ⌊count · (the weight below the tie + half its own) / all the weight⌋

It answers with the range of each band that is not empty. The rows are then divided by the cuts
that are written here, in the same way as by typed cuts.

Finding the cuts of bands of about equal weight, such as age:q5.
"""

import array
import itertools
from collections.abc import Sequence
from decimal import ROUND_FLOOR, Context, Decimal
from typing import NamedTuple

import polars as pl

from gini_cli.columns.selection import WEIGHT
from gini_cli.prepare.dataset import MOST_GROUPS, estimate_distinct
from gini_cli.runtime.workspace import Workspace
from gini_cli.score.protocol import unit_scale

#: Added before the floor is taken. A tie whose middle is on the boundary of two bands must go to
#: the upper one in any order of summation.
BAND_NUDGE = 1e-9

_FEWEST_DIGITS = 6  # to which a cut is shortened
_FLOAT32_DIGITS = 9  # these tell any two such floats apart
_BEYOND_ANY_FLOAT = Decimal("1e999")  # a cut cannot be typed as inf
_PLAIN_EXPONENTS = range(-6, 20)

_Number = int | float | Decimal


class BandRange(NamedTuple):
    """The lowest and the highest value in a band, in the column's own type."""

    lowest: _Number
    highest: _Number


def cuts_between(bands: Sequence[BandRange], *, is_float32: bool) -> tuple[str, ...]:
    """Returns the cut below each band but the lowest. There is always at least one.

    A lone band has a cut below it too, which gives it its name.
    """
    if not bands:
        return ("0",)  # every value is missing, so any cut will do
    if len(bands) == 1:
        return (_as_text(_as_decimal(bands[0].lowest, is_float32)),)
    cuts = []
    for lower, upper in itertools.pairwise(sorted(bands)):
        highest_below = _as_decimal(lower.highest, is_float32)
        cut = _shortened(_as_decimal(upper.lowest, is_float32), highest_below, is_float32)
        cuts.append(_as_text(cut))
    return tuple(cuts)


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


def _as_decimal(value: _Number, is_float32: bool) -> Decimal:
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


_VALUE = "value"
_THROUGH = "weight through the tie"


def find_cuts(
    candidates: Sequence[pl.LazyFrame], alias: str, count: int, most_rows: int, workspace: Workspace
) -> tuple[str, ...]:
    """Returns the cuts for `count` bands in the first of these frames that has any value."""
    bands: list[BandRange] = []
    for frame in candidates:
        rows = frame.select(pl.col(alias).alias(_VALUE), WEIGHT).drop_nulls(_VALUE)
        bands = bands or _band_ranges(workspace.cache(rows, most_rows), count)
    return cuts_between(bands, is_float32=candidates[0].collect_schema()[alias] == pl.Float32)


def _band_ranges(rows: pl.LazyFrame, count: int) -> list[BandRange]:
    value, weight = pl.col(_VALUE), pl.col(WEIGHT)
    heaviest = rows.select(weight.max()).collect().item()
    if heaviest is None:
        return []
    rows = rows.with_columns(weight * unit_scale(heaviest))  # so that no sum overflows
    if estimate_distinct(rows, [_VALUE]) <= MOST_GROUPS:
        rows = rows.group_by(_VALUE).agg(weight.sum()).collect().lazy()
    total = rows.select(weight.sum()).collect().item()

    ordered = rows.sort(_VALUE).with_columns(weight.cum_sum().alias(_THROUGH))
    ties = ordered.filter(value.ne_missing(value.shift(-1)))  # the last row of each
    middle = (pl.col(_THROUGH).shift(1, fill_value=0.0) + pl.col(_THROUGH)) / 2
    band = (middle / total * count + BAND_NUDGE).floor().clip(0, count - 1).cast(pl.Int32)
    by_band = ties.with_columns(band=band).group_by("band")
    ranges = by_band.agg(lowest=value.min(), highest=value.max()).drop("band").collect()
    return [BandRange(*row) for row in ranges.rows()]
