"""Doubts about the response: classes or codes that are read as amounts, and large claims."""

import math
import shlex
from collections.abc import Iterator, Sequence

from gini_cli.analysis.rounding import rounded
from gini_cli.analysis.summary import (
    advice_for_labels,
    as_typed,
    count_events,
    count_values,
    rows_where,
)
from gini_cli.columns.selection import RESPONSE
from gini_cli.errors import counted, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.phrasing import flag
from gini_cli.results.base import ClaimsTable
from gini_cli.score.protocol import TAIL_ROWS, Engine, Tail
from gini_cli.score.terms import OBS, QuantileBins, number
from gini_cli.values.unknown_outcomes import is_code

_HIGHEST_LABEL = 9  # classes are numbered with one digit, and larger values are amounts
_AGREEING_SHARE = 0.1  # of the actual total, within which a model predicts the values as amounts
_FEWEST_ROWS = 20  # a worked example may have any values
_RANK_BINS = 20  # fine enough for a mean rank, and they need no rank for each row

# From a tail index of 0.5 on, the claims have no variance. The rest is room for the index's noise.
_HEAVY_TAIL_INDEX = 0.55
_FEWEST_CLAIMS = 20  # fewer say nothing about a tail, and any one of them is a large share
LARGEST_SHARE = 1.5  # a response up to this may be a share: a loss given default can pass 1
_TIMES_THE_MEAN = 10  # a row with a lower response than that is large only by its weight
_NOTED_SHARE = 0.1  # a row with more of the total than this can move the score by several points
_ROWS_OVER_THE_CAP = 5  # with fewer, the capped tail is still missing from many samples
# With fewer losses, the variance that they show is often too small, with a cap or without.
_FEWEST_LOSSES = 200


def on_labels(engine: Engine) -> Iterator[Notice]:
    """Doubts a response such as 1 and 2, for a result that depends on the response's level."""
    remedy = advice_for_labels(engine)
    if remedy is None:
        return
    totals = engine.whole.totals[0]
    yield Notice(
        Code.LABELS_AS_AMOUNTS,
        f"{quoted(engine.loaded.options.obs)} has only the values {as_typed(totals.lowest)} and "
        f"{as_typed(totals.highest)}, and they are read as amounts. That leaves the Gini score "
        f"alone, but changes lifts, curves, deviances, calibration and minimax indices. {remedy}",
        Effect.STRICT if _may_be_amounts(engine) else Effect.STOP,
    )


def _may_be_amounts(engine: Engine) -> bool:
    """Tells whether the two values are unlike class labels, or a model predicts them as amounts.

    Among the policies with a claim, the claim count may be just 1 or 2.
    """
    totals, columns = engine.whole.totals[0], engine.sample_stats.columns
    ends = (totals.lowest, totals.highest)
    if not all(float(end).is_integer() and abs(end) <= _HIGHEST_LABEL for end in ends):
        return True
    actual = columns[RESPONSE].as_rate
    return totals.lowest > 0 and any(
        abs(columns[model].as_rate - actual) < _AGREEING_SHARE * actual
        for model in engine.loaded.models
    )


def on_stray_codes(engine: Engine) -> Iterator[Notice]:
    """Doubts a response that is mostly 0 and 1, and otherwise only a code.

    Claim counts do not reach 7 without a 2, and so are left alone.
    """
    totals, sample, options = engine.whole.totals[0], engine.sample_stats, engine.loaded.options
    if options.is_total or not (_is_code(totals.lowest) or _is_code(totals.highest)):
        return
    # One claim in a ninth of a year is a frequency of 9.
    if sample.columns[RESPONSE].is_whole_as_total and not sample.whole_weights:
        return
    counts = count_values(engine) or {}
    codes = [value for value in counts if _is_code(value)]
    rows, coded_rows = sum(counts.values()), sum(counts[code] for code in codes)
    if counts.keys() - codes != {0, 1} or rows < _FEWEST_ROWS:
        return

    is_sure = codes != [-1] or _is_no_lowest_class(engine)
    # A comparison also meets a code that is written as 9.0.
    limits = dict.fromkeys(f"{options.obs}{'>=0' if code < 0 else '<=1'}" for code in codes)
    where = flag("--where", list(limits), typed=" --where ".join(map(shlex.quote, limits)))
    yield Notice(
        Code.STRAY_CODE,
        f"{quoted(options.obs)} is 0 or 1, except for {' or '.join(map(as_typed, codes))} in "
        f"{counted(round(coded_rows), 'row')}, which is scored as an amount. If it stands for an "
        f"unknown outcome, leave those rows out with {where}.",
        Effect.STOP if is_sure else Effect.STRICT,
    )


def _is_code(value: float) -> bool:
    return is_code(as_typed(value))


def _is_no_lowest_class(engine: Engine) -> bool:
    """Tells a code of −1 from the lowest of three classes, as in down, level and up.

    A model would rank that class about as far below the zeros as it ranks the ones above them.
    Rows with an unknown outcome lie among the zeros. The test is against the point half way.
    """
    if not engine.loaded.models:
        return False
    terms = {
        name: rows_where(engine, f"{OBS} = {number(value)}")
        for name, value in (("code", -1), ("zero", 0), ("one", 1))
    }
    bins = engine.whole.sums(terms, QuantileBins(engine.loaded.models[0], _RANK_BINS))
    rows = {name: sum(each[name] for each in bins) for name in terms}
    if not all(rows.values()):
        return False
    rank = {name: sum(each.bin * each[name] for each in bins) / rows[name] for name in terms}
    step = rank["one"] - rank["zero"]
    excess = math.copysign(1, step) * (rank["code"] - (rank["zero"] - step / 2))
    # An even rank has the variance bins²/12, and the three means count 1, 3/2 and 1/2 times.
    variance = _RANK_BINS**2 / 12 * (1 / rows["code"] + 2.25 / rows["zero"] + 0.25 / rows["one"])
    return bool(excess > 3 * math.sqrt(variance))


def on_large_claims(engine: Engine, *, has_intervals: bool) -> Iterator[Notice]:
    """Stops intervals on a heavy tail. Otherwise, notes a row with over a tenth of the total.

    Most samples of such losses lack the largest claims, and then look safer than they are. So the
    sign is not a large claim, but how the largest ones are spaced: Hill's (1975) index of the tail.
    It looks at all periods, since the one that lacks the large claims is no safer for that.
    """
    engine = engine.all_periods
    options, totals = engine.loaded.options, engine.whole.totals[0]
    if options.cap is not None or not totals.is_positive:
        return
    largest = totals.largest
    if options.counts:  # each of a line's identical rows has the weight 1
        largest = totals.highest * totals.obs_scale * totals.weight_scale
    share = largest / totals.response
    is_noted = rounded(share) > _NOTED_SHARE
    # Nearly every plain score ends here, and so takes no pass over the rows.
    if not (has_intervals or is_noted) or not _may_be_losses(engine):
        return
    tail = engine.tail
    if tail.claims < _FEWEST_CLAIMS:
        return

    amounts = _largest_amounts(tail)
    amount = f"{amounts[0]:,.0f}" if 1000 <= amounts[0] < 1e15 else f"{amounts[0]:.4g}"
    percentage = f"{share:.0%}" if share >= _NOTED_SHARE else f"{share:.1%}"
    evidence = f"largest row, {amount}, is {percentage} of the total"
    cap = _proposed_cap(engine, amounts)
    remedy = "Check that row, or score more data."
    if has_intervals and _is_heavy(engine, amounts):
        if cap:
            remedy = f"Limit large claims, as with {cap}."
        yield Notice(
            Code.LARGE_CLAIMS,
            f"{quoted(options.obs)} has a heavy tail (index {_tail_index(amounts):.2f}; its "
            f"{evidence}), so intervals and verdicts would often be wrong. {remedy}",
        )
    elif is_noted:
        if cap and _is_large_claim(engine):
            remedy = f"To limit large claims, give {cap}."
        yield Notice(
            Code.LARGE_CLAIMS,
            f"The {evidence} of {quoted(options.obs)}, so the result depends much on it. {remedy}",
            Effect.NOTE,
        )


def on_few_losses(engine: Engine) -> Iterator[Notice]:
    """Warns if intervals of actual over expected rest on few losses. Counts and shares are safe."""
    if not _may_be_losses(engine) or engine.tail.claims >= _FEWEST_LOSSES:
        return
    is_capped = engine.loaded.options.cap is not None  # which makes the largest amounts equal
    if is_capped or _sizes_differ(_largest_amounts(engine.tail)):
        yield Notice(
            Code.FEW_ROWS,
            f"Only {engine.tail.claims:,.0f} rows have a loss, and under {_FEWEST_LOSSES} the "
            "intervals of actual over expected are often too narrow. Treat them as rough, or "
            "score more data.",
        )


def _tail_index(amounts: list[float]) -> float:
    """Returns Hill's index: the mean of ln(xᵢ / xₖ₊₁) over the k amounts before the last."""
    *top, threshold = amounts
    return math.fsum(math.log(amount / threshold) for amount in top) / len(top)


def _largest_amounts(tail: Tail) -> list[float]:
    """Returns the k + 1 largest w·y in falling order, with k = min(200, 1.5·√m) for m claims."""
    wanted = min(TAIL_ROWS, math.floor(1.5 * math.sqrt(tail.claims)) + 1)
    amounts: list[float] = []
    for row in tail.largest:
        amounts += [row.amount] * math.ceil(min(row.copies, wanted - len(amounts)))
    return amounts


def _may_be_losses(engine: Engine) -> bool:
    """A share has an upper end, and so has a response of two values."""
    totals = engine.whole.totals[0]
    return totals.highest > max(LARGEST_SHARE, totals.lowest) and count_events(engine) is None


def _is_heavy(engine: Engine, amounts: list[float]) -> bool:
    if not (_is_large_claim(engine) and _sizes_differ(amounts) and amounts[-1] > 0):
        return False
    return rounded(_tail_index(amounts)) > _HEAVY_TAIL_INDEX


def _is_large_claim(engine: Engine) -> bool:
    """Tells whether the largest row is large by its response, and not just by its weight."""
    return engine.tail.largest[0].obs > _TIMES_THE_MEAN * engine.whole.totals[0].mean_obs


def _sizes_differ(amounts: list[float]) -> bool:
    """Tells losses from claim counts, of which most are the same few numbers."""
    top = amounts[:-1]
    return len({f"{amount:.6g}" for amount in top}) > len(top) / 2


def _proposed_cap(engine: Engine, amounts: Sequence[float]) -> str | None:
    """Returns the highest cap of 1, 2 or 5 times a power of ten that several rows reach.

    Under --claims it limits single claims, and there is none for claims that are only counted.
    """
    for table in engine.loaded.joins:
        if isinstance(table, ClaimsTable):
            amounts = table.largest_claims
    if len(amounts) < _ROWS_OVER_THE_CAP or not math.isfinite(amounts[_ROWS_OVER_THE_CAP - 1]):
        return None
    mantissa, exponent = f"{amounts[_ROWS_OVER_THE_CAP - 1]:e}".split("e")
    digit = max(digit for digit in (1, 2, 5) if digit <= max(1, float(mantissa)))
    cap = float(f"{digit}e{exponent}")
    return flag("--cap", int(cap) if 1 <= cap < 1e15 else cap)
