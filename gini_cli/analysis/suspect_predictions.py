"""Signs that a prediction is not what it seems: it knows the outcome, or it holds a placeholder.

docs/warnings.md lists these limits, with their hits and false alarms.
"""

import math
import re
import shlex
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gini_cli.analysis.chance import squared_leverage
from gini_cli.analysis.measures import Group
from gini_cli.analysis.response_values import as_typed, rows_where
from gini_cli.columns.selection import Model
from gini_cli.engines.protocol import QUOTIENT_DIGITS, Engine
from gini_cli.engines.terms import W, maximum, minimum, number, prediction
from gini_cli.errors import counted, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import flag
from gini_cli.results import ModelScore

_SUSPECT_SCORE = 0.98
_FEWEST_ROWS_FOR_LEAK = 300
_FEWEST_EVENTS_FOR_LEAK = 10  # an honest model can put fewer at the top by luck

# Such as 99, 9998, 8888, 9999.99, -1 and -999. The sign is part of the text.
_PLACEHOLDER = re.compile(r"-[1-9]|-?(9+[5-9]|(?P<digit>\d)(?P=digit){2,})(\.9+)?|-10{2,}")
_HUGE = 1e6  # a whole number of this size may be a placeholder too, as 2147483647 and 1e30 are
_LEAST_TOP_OF_SCORECARD = 100  # on a scale of points, 0 may stand for "no score"
_RELATED_CODES = 0.025  # within this share of a placeholder lie its relatives, as -998 by -999
_TOTAL_DIGITS = QUOTIENT_DIGITS - 2  # what surely survives division by the weight, and rounding
_FEWEST_PLACEHOLDERS = 10
_LEAST_SHARE_OF_PLACEHOLDERS = 0.005
_LEAST_GAP_BETWEEN_WHOLE_NUMBERS = 10  # grades such as -1, 1, 2 may skip a few numbers
# Where values run over this factor, as a master scale's PDs do, the next may be a multiple of the
# last. A code above them must then leave a gap of this many times their range.
_WIDE_SCALE = 10
_GAP_ABOVE_WIDE_SCALE = 4


class _GivenColumn(NamedTuple):
    """A prediction as the user gave it. The figures are those of the sample."""

    formula: str
    lowest: float
    highest: float
    is_whole: bool
    error: float = 0.0  # the share by which the formula may miss the given value


def on_leaks(
    engine: Engine, group: Group, scores: Sequence[ModelScore], earlier: Sequence[Notice]
) -> Iterator[Notice]:
    """Warns of models that rank single rows almost perfectly.

    Pooled rows can do that honestly, and the `earlier` warnings tell whether these look pooled.
    Under --counts nothing is pooled, since a line's rows are identical.
    """
    names = [model.name for model in scores if (model.gini or 0) >= _SUSPECT_SCORE]
    looks_grouped = any(notice.code in (Code.GROUPED, Code.POOLED_ROWS) for notice in earlier)
    if not names or looks_grouped or group.totals.rows < _FEWEST_ROWS_FOR_LEAK:
        return
    # With E events among many rows, the squared leverages add up to about 1/E.
    if squared_leverage(engine, group) > 1 / _FEWEST_EVENTS_FOR_LEAK:
        return
    yield Notice(
        Code.LEAK,
        f"For {listed(names)}, the score is {_SUSPECT_SCORE:.0%} or more, which a real forecast "
        "seldom reaches, so the outcome may have leaked into the prediction. Check that the model "
        "was not fitted on these rows, and uses nothing that was known only after the outcome.",
    )


class Placeholder(NamedTuple):
    """A prediction that seems to stand for "no score"."""

    code: float  # as the user gave it, so for a --pred-total before the division by the weight
    rows: float
    rest: tuple[float, float]  # the lowest and the highest of the other values


def on_placeholders(engine: Engine) -> Iterator[Notice]:
    """Warns of each prediction in which a number such as -999 seems to stand for "no score"."""
    for model in engine.loaded.models:
        for found in placeholders(engine, model):
            yield _placeholder_notice(engine, model, *found)


def placeholders(engine: Engine, model: Model) -> Iterator[Placeholder]:
    """Finds the codes that lie far from the model's other values. It needs no outcomes.

    Only a column whose lowest or highest value looks like such a code costs a pass over the rows.
    """
    totals = engine.whole.totals[0]
    rows = totals.total_weight if engine.loaded.options.counts else totals.rows
    fewest = max(_FEWEST_PLACEHOLDERS, _LEAST_SHARE_OF_PLACEHOLDERS * rows)
    column = _as_given(engine, model)
    codes = [end for end in (column.lowest, column.highest) if _looks_like_code(end, column)]
    if model.graded or not codes or column.lowest == column.highest:
        return
    counts, rest_low, rest_high = _count_apart(engine, column, codes)
    for code, count in zip(codes, counts, strict=True):
        if count >= fewest and _is_far(code, rest_low, rest_high, is_whole=column.is_whole):
            yield Placeholder(code, count, (rest_low, rest_high))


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
        return column.is_whole and column.highest >= _LEAST_TOP_OF_SCORECARD
    if abs(value) >= _HUGE and float(value).is_integer():
        return True
    return _PLACEHOLDER.fullmatch(as_typed(value)) is not None


def _count_apart(
    engine: Engine, column: _GivenColumn, codes: Sequence[float]
) -> tuple[list[float], float, float]:
    """Returns the number of rows with each code, and the lowest and the highest of the rest."""
    value = column.formula

    def is_within(share: float, code: float) -> str:
        margin = share * abs(code)
        return f"({value} >= {number(code - margin)} AND {value} <= {number(code + margin)})"

    terms, near_a_code = {}, []
    for index, code in enumerate(codes):
        terms[f"code{index}"] = rows_where(engine, is_within(column.error, code))
        near_a_code.append(is_within(_RELATED_CODES, code))
    is_code = " OR ".join(near_a_code)
    terms["low"] = minimum(f"CASE WHEN {is_code} THEN {number(math.inf)} ELSE {value} END")
    terms["high"] = maximum(f"CASE WHEN {is_code} THEN {number(-math.inf)} ELSE {value} END")
    [sums] = engine.whole.sums(terms)
    counts = [sums[f"code{index}"] for index in range(len(codes))]
    return counts, sums["low"], sums["high"]


def _is_far(code: float, rest_low: float, rest_high: float, *, is_whole: bool) -> bool:
    """Tells whether a wide gap parts the code from the rest. The rest reach a floor or a cap."""
    if not rest_low < rest_high:  # no other value, or just one
        return False
    gap = max(rest_low - code, code - rest_high)
    if is_whole and gap < _LEAST_GAP_BETWEEN_WHOLE_NUMBERS:
        return False
    if code < 0 <= rest_low:
        return True
    if 0 <= _WIDE_SCALE * rest_low <= rest_high < code:
        return gap >= _GAP_ABOVE_WIDE_SCALE * (rest_high - rest_low)
    return gap >= rest_high - rest_low


def _placeholder_notice(
    engine: Engine, model: Model, code: float, count: float, rest: tuple[float, float]
) -> Notice:
    is_highest_risk = (code > rest[1]) != model.reversed
    risk = "highest" if is_highest_risk else "lowest"
    cause = (
        f"{quoted(model.name)} is {as_typed(code)} in {counted(round(count), 'row')}, far from its "
        f"other values ({rest[0]:g} to {rest[1]:g}), so those rows rank as the {risk} risk. "
    )
    if engine.loaded.options.model_from:  # a filter would leave the other models without a partner
        remedy = "make those cells empty and give " + flag("--missing", "drop")
    else:
        condition = f"{model.name}{_towards_rest(code, rest)}"
        remedy = "leave them out with " + flag("--where", [condition], typed=shlex.quote(condition))
    return Notice(Code.PLACEHOLDER, cause + "If it stands for a missing score, " + remedy + ".")


def _towards_rest(code: float, rest: tuple[float, float]) -> str:
    """Returns a comparison, such as ">-500", that all the rest meet and the code does not.

    Its limit is a round number near the middle of the gap, so it leaves out related codes too.
    """
    is_above = code > rest[1]
    nearest = rest[1] if is_above else rest[0]
    middle = code / 2 + nearest / 2
    digits = 1
    while abs(float(f"{middle:.{digits}g}") - middle) > abs(middle - nearest) / 4:
        digits += 1
    limit = as_typed(float(f"{middle:.{digits}g}"))
    return f"<{limit}" if is_above else f">{limit}"
