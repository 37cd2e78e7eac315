"""Doubts about a prediction: it is the outcome, a predicted class, or has a code for "no score".

A number such as −999, or an unfilled 0, may also be a knock-out code or a floor, whose rows truly
have the most extreme risk. Only the outcomes tell the two apart, so only they can stop a run.
"""

import math
import re
import shlex
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gini_cli.analysis.doubts.scores import FEWEST_ROWS_FOR_LEAK
from gini_cli.analysis.summary import as_typed, rows_where
from gini_cli.columns.selection import RESPONSE, Model
from gini_cli.errors import counted, flag_with_text, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.phrasing import flag, together
from gini_cli.score.protocol import QUOTIENT_DIGITS, Engine
from gini_cli.score.terms import (
    OBS,
    SCALED_OBS,
    UNCAPPED_OBS,
    QuantileBins,
    Sums,
    Term,
    W,
    count_where,
    maximum,
    minimum,
    number,
    prediction,
    square,
    sum_of,
    weighted_sum,
)

_SAME_VALUE = 10.0 ** (2 - QUOTIENT_DIGITS)  # a share that division by the weight cannot exceed
_MOST_REFUTED = 0.01  # the share of rows in which a probability of 0 or 1 may be wrong

# Such as 99, 9998, 8888, 9999.99, -1 and -999. The sign is part of the text.
_PLACEHOLDER = re.compile(r"-[1-9]|-?(9+[5-9]|(?P<digit>\d)(?P=digit){2,})(\.9+)?|-10{2,}")
_HUGE = 1e6  # a whole number of this size may be a placeholder too, as 2147483647 and 1e30 are
_LEAST_TOP_OF_SCORECARD = 100  # among smaller whole numbers, 0 is a grade or a count
_RELATED_CODES = 0.025  # within this share of a placeholder lie its relatives, as -998 by -999
_TOTAL_DIGITS = QUOTIENT_DIGITS - 2  # what surely survives division by the weight, and rounding
# A placeholder fills many rows. Fewer may be true extremes, and would hardly move the score.
_FEWEST_PLACEHOLDERS = 10
_LEAST_SHARE_OF_PLACEHOLDERS = 0.005
_LEAST_GAP_BETWEEN_WHOLE_NUMBERS = 10  # grades such as -1, 1, 2 may skip a few numbers
# Where values run over this factor, as a master scale's PDs do, the next may be a multiple of the
# last. A code above them must then leave a gap of this many times their range.
_WIDE_SCALE = 10
_GAP_ABOVE_WIDE_SCALE = 4
# The outcomes at a code are compared with those of its neighbours: the nearest fifth of the other
# rows' weight, which has enough events and is still extreme. The bins only find that fifth.
_NEIGHBOURS = 0.2
_BINS = 50
_LEAST_ERRORS = 2.5  # a true extreme differs from them by this much in under 1% of samples


def on_copies(engine: Engine) -> Iterator[Notice]:
    """Doubts each prediction that is the response's own column, or a copy of it."""
    obs = engine.loaded.options.obs
    for model in engine.loaded.models:
        if model.name == obs or _equals_response(engine, model):
            yield Notice(
                Code.OBS_IS_PRED,
                f"The prediction {quoted(model.name)} is the response {quoted(obs)} in every row, "
                f"so it forecasts nothing. Give the model's column to {flag('--pred')}.",
            )


def _equals_response(engine: Engine, model: Model) -> bool:
    """Only a column with the response's sum in the sample costs a pass over the rows."""
    columns = engine.sample_stats.columns
    actual, expected = columns[RESPONSE].as_total, columns[model].as_total
    if engine.loaded.rows < FEWEST_ROWS_FOR_LEAK:
        return False
    if not abs(actual - expected) <= _SAME_VALUE * abs(actual):
        return False
    obs = OBS if engine.loaded.options.cap is None else UNCAPPED_OBS
    differs = f"ABS({prediction(model)} - {obs}) > {number(_SAME_VALUE)} * ABS({obs})"
    [sums] = engine.whole.sums({"different": count_where(differs)})
    return not sums["different"]


def on_hard_labels(engine: Engine) -> Iterator[Notice]:
    """Notes each prediction whose only values are 0 and 1, and doubts one that is the outcome."""
    sample, options = engine.sample_stats, engine.loaded.options
    obs = sample.columns[RESPONSE]
    obs_is_like_probability = obs.lowest >= 0 and obs.highest <= 1 and not sample.is_two_valued
    for model in engine.loaded.models:
        stats = sample.columns[model]
        if not (stats.is_whole and stats.lowest == 0 and stats.highest == 1):
            continue
        cause = f"The prediction {quoted(model.name)} is only 0 and 1"
        remedy = "If it is a predicted class, give the probability in its place."
        effect = Effect.STRICT
        if obs_is_like_probability:
            as_obs = flag_with_text("--obs", model.name)
            as_pred = flag_with_text("--pred", options.obs)
            swapped = together(as_obs, as_pred)
            remedy = f"If it is the outcome, swap the columns: {swapped}."
            if _is_forecast_by_response(engine, model):
                cause += f", and {quoted(options.obs)} looks like its probability"
                effect = Effect.STOP
        yield Notice(Code.HARD_LABELS, f"{cause}. {remedy}", effect)


def _is_forecast_by_response(engine: Engine, model: Model) -> bool:
    """Tells whether the response, as a probability of the 0/1 column, beats that column's mean.

    That is by the Brier score. A loss given default beside a flag for collateral fails this, or
    else it is often exactly 0 or 1 against the flag, which a probability cannot be.
    """
    label = prediction(model)
    terms = {
        "ones": count_where(f"{label} = 1"),
        "brier": sum_of(square(f"({label} - {OBS})")),
        "refuted": count_where(f"ABS({label} - {OBS}) = 1"),
    }
    [sums] = engine.whole.sums(terms)
    rows = engine.whole.totals[0].rows
    brier_of_mean = sums["ones"] * (1 - sums["ones"] / rows)
    return bool(sums["brier"] < brier_of_mean and sums["refuted"] <= _MOST_REFUTED * rows)


class _GivenColumn(NamedTuple):
    """A prediction as the user gave it. The figures are those of the sample."""

    formula: str
    lowest: float
    highest: float
    is_whole: bool
    error: float = 0.0  # the share by which the formula may miss the given value


class Placeholder(NamedTuple):
    """A prediction that seems to stand for "no score"."""

    code: float  # as the user gave it, so for a --pred-total before the division by the weight
    rows: float
    rest: tuple[float, float]  # the lowest and the highest of the other values
    is_far: bool  # a wide gap parts it from those


class _Outcomes(NamedTuple):
    """Sums over some rows, of which the mean response and its error are made."""

    weight: float  # Σw
    response: float  # Σw·y
    # With u = w², or under --counts w times the weight of one row:
    u: float  # Σu
    uy: float  # Σu·y
    uyy: float  # Σu·y²

    @property
    def mean(self) -> float:
        return self.response / self.weight

    def squares_about(self, mean: float) -> float:
        return max(0.0, self.uyy - 2 * mean * self.uy + mean * mean * self.u)


def on_placeholders(engine: Engine) -> Iterator[Notice]:
    """Doubts a code that the outcomes confirm as "no score", and notes any other that lies far."""
    for model in engine.loaded.models:
        for found in _candidates(engine, model):
            # Zeros are common enough as placeholders to be tested even where they lie near.
            is_confirmed = (found.is_far or found.code == 0) and _is_ordinary(engine, model, found)
            if is_confirmed or found.is_far:
                yield _placeholder_notice(engine, model, found, is_confirmed=is_confirmed)


def placeholders(engine: Engine, model: Model) -> Iterator[Placeholder]:
    """Finds the codes that lie far from the model's other values. It needs no outcomes."""
    return (found for found in _candidates(engine, model) if found.is_far)


def _candidates(engine: Engine, model: Model) -> Iterator[Placeholder]:
    """Finds the ends of the column that look like codes, and that many rows share.

    Only a column whose lowest or highest value looks like such a code costs a pass over the rows.
    """
    totals = engine.whole.totals[0]
    rows = totals.total_weight if engine.loaded.options.counts else totals.rows
    fewest = max(_FEWEST_PLACEHOLDERS, _LEAST_SHARE_OF_PLACEHOLDERS * rows)
    column = _as_given(engine, model)
    codes = [end for end in (column.lowest, column.highest) if _looks_like_code(end, column)]
    if model.graded or not codes or column.lowest == column.highest:
        return
    counts, low, high = _count_apart(engine, column, codes)
    for code, count in zip(codes, counts, strict=True):
        if count >= fewest and low < high:
            is_far = _is_far(code, low, high, is_whole=column.is_whole)
            yield Placeholder(code, count, (low, high), is_far)


def _is_ordinary(engine: Engine, model: Model, found: Placeholder) -> bool:
    """Tells whether the rows at a code are clearly less extreme than their neighbours.

    Their mean response must lie at least half way from the neighbours' to that of all the rest.
    """
    column = _as_given(engine, model)
    low, high = found.rest
    is_rest = f"{column.formula} >= {number(low)} AND {column.formula} <= {number(high)}"
    is_code = _is_within(column, column.error, found.code)
    terms = _outcome_terms(engine, "code", is_code) | _outcome_terms(engine, "rest", is_rest)
    whole = engine.whole.sums(terms)
    coded, rest = _outcomes("code", whole), _outcomes("rest", whole)
    is_top = _ranks_as_highest_risk(model, found)
    totals = engine.whole.totals[0]
    extreme = (totals.highest if is_top else totals.lowest) * totals.obs_scale
    if not (coded.weight and rest.weight):
        return False
    # Most true zeros are under half way even from the most extreme response, which saves a sort.
    if 2 * abs(coded.mean - extreme) < abs(rest.mean - extreme):
        return False

    bins = engine.whole.sums(terms, QuantileBins(model, _BINS))
    if is_top:
        bins.reverse()
    count = 1
    while _outcomes("rest", bins[:count]).weight < _NEIGHBOURS * rest.weight:
        count += 1
    near = _outcomes("rest", bins[:count])
    towards_rest = -1 if is_top else 1
    lead = towards_rest * (coded.mean - near.mean)
    span = towards_rest * (rest.mean - near.mean)
    # A span that is not positive means a reversed or useless model, whose ends say nothing.
    return 0 < span <= 2 * lead and lead > _LEAST_ERRORS * _error_of_difference(coded, near)


def _outcome_terms(engine: Engine, name: str, condition: str) -> dict[str, Term]:
    """Asks for the fields of _Outcomes, over the rows that meet the condition."""
    one, obs = (f"CASE WHEN {condition} THEN {value} ELSE 0 END" for value in (1, SCALED_OBS))
    if engine.loaded.options.counts:
        unit = number(engine.whole.totals[0].weight_scale)
    else:
        unit = W
    terms = [weighted_sum(one), weighted_sum(obs)]
    terms += [weighted_sum(f"{unit} * ({value})") for value in (one, obs, square(f"({obs})"))]
    return {f"{name}_{field}": term for field, term in zip(_Outcomes._fields, terms, strict=True)}


def _outcomes(name: str, bins: Sequence[Sums]) -> _Outcomes:
    return _Outcomes(
        *(sum(each[f"{name}_{field}"] for each in bins) for field in _Outcomes._fields)
    )


def _error_of_difference(first: _Outcomes, second: _Outcomes) -> float:
    """Returns the standard error of the difference of two means.

    Each side has its own variance about the common mean, or the pooled one if that is larger. Its
    own covers a large claim, and the pooled one covers a side that has no event by chance.
    """
    mean = (first.response + second.response) / (first.weight + second.weight)
    squares = first.squares_about(mean) + second.squares_about(mean)
    variance = 0.0
    for side in (first, second):
        pooled = squares * side.u / (first.u + second.u) if side.u else math.inf
        variance += max(side.squares_about(mean), pooled) / side.weight / side.weight
    return math.sqrt(variance)


def _as_given(engine: Engine, model: Model) -> _GivenColumn:
    """Undoes the division of a --pred-total by the weight, unless the lines have been split."""
    stats = engine.sample_stats.columns[model]
    if not model.pred_total or engine.loaded.options.is_rating_table:
        return _GivenColumn(prediction(model), stats.lowest, stats.highest, stats.is_whole)
    weight = f"({W} / {number(engine.whole.totals[0].weight_scale)})"
    return _GivenColumn(
        formula=f"({prediction(model)} * {weight})",
        lowest=float(f"{stats.lowest_total:.{_TOTAL_DIGITS}g}"),
        highest=float(f"{stats.highest_total:.{_TOTAL_DIGITS}g}"),
        is_whole=stats.is_whole_as_total,
        error=10.0 ** (1 - _TOTAL_DIGITS),
    )


def _looks_like_code(value: float, column: _GivenColumn) -> bool:
    if value == 0:
        return not column.is_whole or column.highest >= _LEAST_TOP_OF_SCORECARD
    if abs(value) >= _HUGE and float(value).is_integer():
        return True
    return _PLACEHOLDER.fullmatch(as_typed(value)) is not None


def _count_apart(
    engine: Engine, column: _GivenColumn, codes: Sequence[float]
) -> tuple[list[float], float, float]:
    """Returns the number of rows with each code, and the lowest and the highest of the rest."""
    value = column.formula
    terms, near_a_code = {}, []
    for index, code in enumerate(codes):
        terms[f"code{index}"] = rows_where(engine, _is_within(column, column.error, code))
        near_a_code.append(_is_within(column, _RELATED_CODES, code))
    is_code = " OR ".join(near_a_code)
    terms["low"] = minimum(f"CASE WHEN {is_code} THEN {number(math.inf)} ELSE {value} END")
    terms["high"] = maximum(f"CASE WHEN {is_code} THEN {number(-math.inf)} ELSE {value} END")
    [sums] = engine.whole.sums(terms)
    counts = [sums[f"code{index}"] for index in range(len(codes))]
    return counts, sums["low"], sums["high"]


def _is_within(column: _GivenColumn, share: float, code: float) -> str:
    low, high = number(code - share * abs(code)), number(code + share * abs(code))
    return f"({column.formula} >= {low} AND {column.formula} <= {high})"


def _is_far(code: float, rest_low: float, rest_high: float, *, is_whole: bool) -> bool:
    """Tells whether a wide gap parts the code from the rest. The rest reach a floor or a cap."""
    if code == 0 and not is_whole:  # probabilities may all lie in a narrow range above it
        return False
    gap = max(rest_low - code, code - rest_high)
    if is_whole and gap < _LEAST_GAP_BETWEEN_WHOLE_NUMBERS:
        return False
    if code < 0 <= rest_low:
        return True
    if 0 <= _WIDE_SCALE * rest_low <= rest_high < code:
        return gap >= _GAP_ABOVE_WIDE_SCALE * (rest_high - rest_low)
    return gap >= rest_high - rest_low


def _ranks_as_highest_risk(model: Model, found: Placeholder) -> bool:
    return (found.code > found.rest[1]) != model.reversed


def _placeholder_notice(
    engine: Engine, model: Model, found: Placeholder, *, is_confirmed: bool
) -> Notice:
    code, count, rest, is_far = found
    cause = f"{quoted(model.name)} is {as_typed(code)} in {counted(round(count), 'row')}"
    if is_far:
        cause += f", far from its other values ({rest[0]:g} to {rest[1]:g})"
    risk = "highest" if _ranks_as_highest_risk(model, found) else "lowest"
    cause += f", so those rows rank as the {risk} risk"
    cause += ", which their outcomes contradict. " if is_confirmed else ". "
    if engine.loaded.options.model_from:  # a filter would leave the other models without a partner
        remedy = f"make those cells empty and give {flag('--missing', 'drop')}"
    else:
        condition = f"{model.name}{_towards_rest(code, rest)}"
        remedy = f"leave them out with {flag('--where', [condition], typed=shlex.quote(condition))}"
    text = f"{cause}If it stands for a missing score, {remedy}."
    return Notice(Code.PLACEHOLDER, text, Effect.STOP if is_confirmed else Effect.STRICT)


def _towards_rest(code: float, rest: tuple[float, float]) -> str:
    """Returns a comparison, such as ">-500", that all the rest meet and the code does not.

    Its limit is a round number near the middle of the gap, so it leaves out related codes too.
    """
    is_above = code > rest[1]
    if code == 0:
        return "<0" if is_above else ">0"
    nearest = rest[1] if is_above else rest[0]
    middle = code / 2 + nearest / 2
    digits = 1
    while abs(float(f"{middle:.{digits}g}") - middle) > abs(middle - nearest) / 4:
        digits += 1
    limit = as_typed(float(f"{middle:.{digits}g}"))
    return f"<{limit}" if is_above else f">{limit}"
