"""The groups of rows: segments, periods, and bands of about equal weight such as age:q5.

Each tie goes, whole, into the band in which the middle of its weight lies:

    band = ⌊count · (the weight below the tie + half its own) / all the weight⌋

The cuts between those bands are written as a user would type them, and then work like typed ones.
"""

import array
import itertools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import ROUND_FLOOR, Context, Decimal
from typing import Any

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT, Model, Selection
from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.notices import Effect, Notice
from gini_cli.phrasing import flag
from gini_cli.prepare.dataset import (
    HAS_OUTCOME,
    IS_DROPPED,
    IS_IN_POPULATION,
    IS_SCORED,
    MOST_GROUPS,
    PERIOD,
)
from gini_cli.prepare.labels import natural_order
from gini_cli.prepare.rows import Combination, FrameRows, R, Rows, RowSource, estimate_distinct
from gini_cli.prepare.sql import count_if, double, one_of, string
from gini_cli.score.protocol import LoadSummary, PeriodSummary, unit_scale
from gini_cli.values import spelling
from gini_cli.values.numbers import MISSING

MOST_SEGMENTS = 100_000

#: For each segment, the label that it has in each column, by the column's name.
Labels = tuple[dict[str, str | None], ...]


def number_segments(
    source: RowSource[R], rows: R, by: Mapping[str, str], option: str, target: str
) -> tuple[R, Labels]:
    """Returns the rows with segment numbers in place of the keys, and each segment's labels.

    `by` has the user's name for each key column, `option` is the flag that named them, and
    `target` is the new column. The segments are numbered in natural order.
    """
    if not by:
        return rows, ()
    found = rows.distinct(list(by), MOST_SEGMENTS)
    if found is None:
        raise too_many(option, by.values())
    values_by_key = {tuple(map(source.key_of, by, values)): values for values in found}
    months = [_months_in_full(column) for column in zip(*values_by_key, strict=True)]
    keys = sorted(values_by_key, key=lambda key: _sort_key(key, months))
    labels = []
    for key in keys:
        segment = {}
        for (alias, name), value, in_full in zip(by.items(), key, months, strict=True):
            segment[name] = source.selection.segmentings[alias].label(in_full.get(value, value))
        labels.append(segment)
    return rows.numbered(list(by), target, [values_by_key[key] for key in keys]), tuple(labels)


def _months_in_full(values: Iterable[Any]) -> dict[str, str]:
    """If the values are months such as 2024.9, returns each with any 0 that October has lost."""
    from gini_cli.values import dates  # a plain score need not load it

    texts = {value for value in values if isinstance(value, str)}
    if not dates.months_of(texts):
        return {}
    return {text: text for text in texts} | dates.restored_octobers(texts)


def _sort_key(key: Combination, months: Sequence[dict[str, str]]) -> list[tuple[object, ...]]:
    parts = []
    for value, in_full in zip(key, months, strict=True):
        text = None if value is None else str(value)
        if value in in_full:
            text = in_full[value].replace(".", "-")  # as a number, 2024.10 is below 2024.9
        parts.append(natural_order(text))
    return parts


def too_many(option: str, names: Iterable[str]) -> GiniError:
    """The error for columns with more than MOST_SEGMENTS keys. `option` is the one naming them."""
    return GiniError(
        f"{option} {listed(names)} gives more than {MOST_SEGMENTS:,} segments, too many to read "
        "or to score reliably.",
        f"Choose a coarser column, or group this one, as in {flag('--by', 'date:month')} or "
        f"{flag('--by', 'age:25,40,60')}.",
    )


def check_fold_keys(folds: Labels) -> None:
    """Raises GiniError if a fold is a marker such as NA. Reading refuses only an empty cell."""
    for fold in folds:
        for column, key in fold.items():
            if key is None or key.lower() in MISSING:
                where = flag_with_text("--where", f"{column}!={key}")
                raise GiniError(
                    f"Some rows have no fold: column {quoted(column)} holds {quoted(key)}.",
                    f"Give each row its fold, or leave those rows out with {where}.",
                )


def lookalike_notices(by: Mapping[str, str], labels: Labels, option: str) -> list[Notice]:
    """Warns of keys that are nearly the same, in any of the columns of segments or of periods."""
    if not by:
        return []
    from gini_cli.prepare import timestamps  # a plain score need not load dates

    # Each segment's figure is right as shown, but a period or a fold would lack some of its rows.
    effect = Effect.STRICT if option in (flag("--by"), flag("--factor")) else Effect.STOP
    notices = []
    for name in by.values():
        column = [keys[name] for keys in labels]
        notices += spelling.lookalike_notice(name, column)
        # A text file too may have been written from numbers.
        notices += timestamps.notices(name, set(filter(None, column)), are_numbers=True)
    return [replace(notice, effect=effect) for notice in notices]


#: A missing weight counts too, since it is a fault and a weight of 0 is none.
HAS_WEIGHT = f"COALESCE({WEIGHT}, 1) <> 0"
_BETWEEN_KEYS = "\x1f"  # ASCII's separator of fields


def is_in_open_period(rows: Rows, periods: Mapping[str, str]) -> str:
    """Returns a test for the rows of the periods in which no row has an outcome."""
    if not periods:
        return "FALSE"
    aliases = list(periods)
    outcomes = rows.filter(HAS_WEIGHT).grouped(aliases, outcomes=f"COUNT({OBS})")
    found = outcomes.filter("outcomes = 0").head(MOST_SEGMENTS + 1).fetch()
    if len(found) > MOST_SEGMENTS:
        raise too_many(flag("--period"), periods.values())
    open_keys = [[period[alias] for alias in aliases] for period in found]
    open_keys = [keys for keys in open_keys if None not in keys]  # that is a fault of its own
    if not open_keys:
        return "FALSE"
    if len(aliases) == 1:
        return f"COALESCE({one_of(aliases[0], [key for [key] in open_keys])}, FALSE)"
    joined = f" || {string(_BETWEEN_KEYS)} || ".join(f"CAST({each} AS TEXT)" for each in aliases)
    texts = [_BETWEEN_KEYS.join(map(str, keys)) for keys in open_keys]
    return f"COALESCE({one_of(f'({joined})', texts)}, FALSE)"


def summarise_periods(
    rows: Rows, labels: Labels, models: Sequence[Model]
) -> tuple[PeriodSummary, ...]:
    """Counts each period's rows. If they have no marks, all are scored."""
    if not labels:
        return ()
    tests = {}
    if HAS_OUTCOME in rows.columns:
        tests = {
            "population": IS_IN_POPULATION,
            "scored": IS_SCORED,
            "without_outcome": f"{IS_IN_POPULATION} AND NOT {HAS_OUTCOME}",
            "dropped": IS_DROPPED,
        }
        for column in (model.column for model in models):
            tests[f"has_{column}"] = f"{IS_IN_POPULATION} AND {column} IS NOT NULL"
            tests[f"lacks_{column}"] = f"{IS_IN_POPULATION} AND {HAS_OUTCOME} AND {column} IS NULL"
    counts = {name: count_if(test) for name, test in tests.items()}

    periods = []
    for keys, count in zip(
        labels, rows.by_number(PERIOD, all_rows="COUNT(*)", **counts), strict=True
    ):
        all_rows = count["all_rows"]
        predicted = {model.name: count.get(f"has_{model.column}", all_rows) for model in models}
        summary = PeriodSummary(
            keys=tuple(map(str, keys.values())),
            rows_with_outcome=count.get("scored", all_rows),
            rows_without_outcome=count.get("without_outcome", 0),
            population=count.get("population", all_rows),
            rows_dropped=count.get("dropped", 0),
            rows_predicted=predicted,
            rows_unscored={model.name: count.get(f"lacks_{model.column}", 0) for model in models},
            is_lost=count.get("dropped") == all_rows or not all(predicted.values()),
        )
        periods.append(summary)
    return tuple(periods)


def declared_orders(
    selection: Selection, categories: Mapping[str, Sequence[str]]
) -> tuple[tuple[str, ...], ...]:
    """Returns, for each column of periods, its bands or its ordered categories, or nothing."""
    orders = []
    for alias in selection.periods:
        segmenting = selection.segmentings[alias]
        keys = categories.get(alias, ())
        if segmenting.cuts:
            keys = [str(segmenting.label(band)) for band in range(len(segmenting.cuts) + 1)]
        orders.append(tuple(keys))
    return tuple(orders)


def predicts_all(loaded: LoadSummary) -> bool:
    """Tells whether every row of the population has every model's prediction."""
    return all(
        rows == period.population
        for period in loaded.periods
        for rows in period.rows_predicted.values()
    )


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
