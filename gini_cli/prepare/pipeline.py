"""From the user's columns to the rows that are scored, in the same steps for every engine.

The formulas are SQL text that Polars and every database share. score/terms.py has its rules.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import Generic, NamedTuple

from gini_cli.columns.names import Formula
from gini_cli.columns.selection import CAPPED_TOTAL, OBS, WEIGHT, Model, Selection
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.prepare.checks import RowVerdict, check_rows, rows_for_cuts
from gini_cli.prepare.dataset import HAS_OUTCOME, IS_DROPPED, IS_LINE, PERIOD, SEGMENT
from gini_cli.prepare.groups import lookalike_notices, number_segments, summarise_periods
from gini_cli.prepare.labels import with_grades
from gini_cli.prepare.rows import R, Rows, RowSource
from gini_cli.prepare.sql import (
    ONE,
    ZERO,
    as_double,
    double,
    leading_place,
    nearest_whole,
    without_nan,
)
from gini_cli.score.protocol import CAP_TOLERANCE, QUOTIENT_DIGITS, FactorSummary, LoadSummary
from gini_cli.score.terms import UNCAPPED_OBS, factor_column, prediction

# PostgreSQL stops at a quotient that overflows or underflows, so cap / weight stays within these.
_SMALLEST_RATE, _LARGEST_RATE = 1e-300, 1e300
# The same goes for a power of ten, so only the digits of values between these are counted.
_SMALLEST_ORDINARY, _LARGEST_ORDINARY = 1e-90, 1e90
_MOST_DIGITS = 15  # that a 64-bit float always keeps
_DIGITS_OF_ANY_DOUBLE = 17
# How far a float may lie from the decimal number that it stands for, relative to its size.
_FLOAT32_NOISE, _FLOAT64_NOISE = 2**-24, 2**-50
_ARITHMETIC_NOISE = 1e-12  # the same for the value of a formula


class Prepared(NamedTuple, Generic[R]):
    rows: R
    #: The engine adds what only it knows: the inputs, its own notices, and then the verdict's.
    loaded: LoadSummary
    verdict: RowVerdict


def prepare(source: RowSource[R]) -> Prepared[R]:
    """Cuts the bands, checks the rows, numbers their groups, and turns totals into rates."""
    options = source.options
    models = with_grades(source.selection, source.grades)
    if band_counts := source.selection.band_counts:  # such as age:q5
        candidates = rows_for_cuts(source)
        for alias, count in band_counts.items():
            cuts = source.find_cuts(candidates, alias, count)
            source.cut_into_bands(alias, cuts)
            source.selection = source.selection.with_cuts(alias, cuts)
    selection = source.selection

    verdict = check_rows(source)
    rows = source.rows.filter(verdict.is_kept) if verdict.rows_dropped else source.rows
    notices = source.on_repeated_cases(rows)
    if verdict.is_dropped is not None:
        marks = {HAS_OUTCOME: f"{OBS} IS NOT NULL", IS_DROPPED: verdict.is_dropped}
        rows = rows.with_columns(**marks, **{OBS: f"COALESCE({OBS}, {ZERO})"})
    rows = rows.without(*source.partners, *selection.conditions)

    # The groups come after the checks, so that a dropped row makes none.
    rows, segments = number_segments(source, rows, selection.by, selection.by_flag, SEGMENT)
    rows, periods = number_segments(source, rows, selection.periods, flag("--period"), PERIOD)
    factors = []
    for index, (alias, name) in enumerate(selection.factors.items()):
        by, option = {alias: name}, selection.factor_flag
        rows, levels = number_segments(source, rows, by, option, factor_column(index))
        keys = tuple(level[name] for level in levels)
        factors.append(FactorSummary(name, keys, selection.segmentings[alias].column))
        notices += lookalike_notices(by, levels, option)
    notices += lookalike_notices(selection.by, segments, selection.by_flag)
    notices += lookalike_notices(selection.periods, periods, flag("--period"))

    loaded = LoadSummary(
        options=options,
        inputs=(),
        where=selection.equalities,
        models=models,
        segments=segments,
        factors=tuple(factors),
        periods=summarise_periods(rows, periods, models),
        rows=verdict.rows,
        rows_dropped=verdict.rows_dropped,
        rows_unscored=verdict.rows_unscored,
        notices=tuple(notices),
    )
    return Prepared(_with_cap(as_rates(rows, models, options), options), loaded, verdict)


def as_rates(rows: R, models: Sequence[Model], options: DataOptions) -> R:
    """Divides totals by the weight, and splits a rating table's lines into bad and good rows."""
    # A formula is rounded as a quotient is, so that 0.1 + 0.2 ties with 0.3.
    rates = {each.column: prediction(each) for each in models if each.is_formula}
    rates |= {each.column: f"{prediction(each)} / {WEIGHT}" for each in models if each.pred_total}
    if rates:
        rows = rows.with_rounded(QUOTIENT_DIGITS, **rates)
    if options.is_rating_table:
        # A line of n obligors and d defaults is a bad row of weight d and a good one of n − d.
        columns = {
            OBS: as_double("is_bad"),
            WEIGHT: f"CASE WHEN is_bad = 1 THEN {OBS} ELSE {WEIGHT} - {OBS} END",
            IS_LINE: f"is_bad = 1 OR {OBS} = 0",
        }
        bad_and_good = rows.doubled("is_bad").with_columns(**columns).without("is_bad")
        return bad_and_good.filter(f"{WEIGHT} > 0")
    if options.obs_total:
        return rows.with_columns(**{OBS: f"{OBS} / {WEIGHT}"})
    return rows


def _with_cap(rows: R, options: DataOptions) -> R:
    """Limits each row's weight × response to --cap, and keeps the original as UNCAPPED_OBS."""
    if options.cap is None:
        return rows
    if options.claims is not None:  # each was limited before they were added up
        capped_rate = f"COALESCE({CAPPED_TOTAL}, {ZERO}) / {WEIGHT}"
        return rows.with_columns(**{OBS: capped_rate, UNCAPPED_OBS: OBS}).without(CAPPED_TOTAL)
    weight = ONE if options.counts else WEIGHT  # each of a line's identical rows has the weight 1
    lightest, heaviest = double(options.cap / _LARGEST_RATE), double(options.cap / _SMALLEST_RATE)
    highest_rate = f"{double(options.cap)} / LEAST(GREATEST({weight}, {lightest}), {heaviest})"
    rows = rows.with_columns(highest_rate=highest_rate).materialized()
    is_over = f"{OBS} > highest_rate * {double(1 + CAP_TOLERANCE)}"
    capped_rate = f"CASE WHEN {is_over} THEN highest_rate ELSE {OBS} END"
    return rows.with_columns(**{OBS: capped_rate, UNCAPPED_OBS: OBS}).without("highest_rate")


def response_and_weight(
    rows: Rows, selection: Selection, options: DataOptions, float32_columns: Collection[str]
) -> dict[str, str]:
    """Returns SQL for OBS and WEIGHT. Each is a column, or a sum of products such as a*b+c."""
    terms = {WEIGHT: ONE, OBS: as_double("NULL")}
    for alias, formula in selection.formulas.items():
        if alias in selection.values:  # it is a column as it stands
            terms[alias] = as_double(alias)
            continue
        value = _sum_of_products(formula)
        is_count = options.is_rating_table if alias == OBS else options.counts
        if is_count and any(len(factors) > 1 for factors in formula):
            value = _as_count(rows, value, formula, float32_columns)
        terms[alias] = without_nan(value)
    return terms


def computed(formulas: Mapping[str, Formula]) -> dict[str, str]:
    """Returns SQL for each formula, with a null for NaN."""
    return {alias: without_nan(_sum_of_products(formula)) for alias, formula in formulas.items()}


def _as_count(rows: Rows, value: str, formula: Formula, float32_columns: Collection[str]) -> str:
    """Rounds to a whole number, if the printed digits of the factors can explain the difference.

    So a default rate of 0.0333 times 30 obligors is 1 default.
    """
    # error(a·b) ≈ error(a)·|b| + error(b)·|a|
    tolerance = f"ABS({value}) * {double(_ARITHMETIC_NOISE)}"
    for factors in formula:
        for factor in factors:
            if others := [other for other in factors if other != factor]:
                error = printing_error(rows, factor, is_float32=factor in float32_columns)
                tolerance += f" + {error} * ABS({_product(others)})"
    whole = nearest_whole(value)
    return f"CASE WHEN ABS({value} - {whole}) <= {tolerance} THEN {whole} ELSE {value} END"


def _sum_of_products(formula: Formula) -> str:
    return f"({' + '.join(map(_product, formula))})"


def _product(factors: Sequence[str]) -> str:
    return " * ".join(map(as_double, factors))


def printing_error(rows: Rows, column: str, *, is_float32: bool = False) -> str:
    """Returns SQL for half a unit of each value's last printed digit, or 0 for whole numbers.

    Zeros at the end are lost on reading, so the longest value says how many digits were printed.
    That may be a fixed number of decimals or of significant digits. The larger error is taken.
    """
    size = f"ABS({as_double(column)})"
    is_ordinary = f"{size} BETWEEN {double(_SMALLEST_ORDINARY)} AND {double(_LARGEST_ORDINARY)}"
    exponent, ten = leading_place(size), double(10)
    values = rows.filter(is_ordinary).grouped([column]).select(magnitude=size, exponent=exponent)
    values = values.select("exponent", mantissa=f"magnitude / POWER({ten}, exponent)")
    digits = _digit_count("mantissa", _FLOAT32_NOISE if is_float32 else _FLOAT64_NOISE)
    lengths = values.materialized().select("exponent", digits=digits)
    longest = lengths.one(digits="MAX(digits)", decimals="MAX(digits - 1 - exponent)")
    most_digits, most_decimals = longest["digits"], longest["decimals"]
    if not most_digits or most_decimals <= 0:
        return ZERO
    decimals_at_most_digits = f"{min(most_digits, _MOST_DIGITS) - 1} - {exponent}"
    printed_decimals = f"LEAST({double(most_decimals)}, {decimals_at_most_digits})"
    return (
        f"CASE WHEN {is_ordinary} THEN POWER({ten}, -{printed_decimals}) / 2 "
        f"ELSE {double(0.5 * 10**-most_decimals)} END"
    )


def _digit_count(mantissa: str, noise: float) -> str:
    """Returns SQL for the least n for which mantissa · 10^(n − 1) is whole, but for noise."""
    cases = []
    for digits in range(1, _MOST_DIGITS + 1):
        shifted = f"({mantissa} * {double(10 ** (digits - 1))})"
        distance = f"ABS({shifted} - {nearest_whole(shifted)})"
        cases.append(f"WHEN {distance} <= {shifted} * {double(noise)} THEN {digits}")
    return f"CASE {' '.join(cases)} ELSE {_DIGITS_OF_ANY_DOUBLE} END"
