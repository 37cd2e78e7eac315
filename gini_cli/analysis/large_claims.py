"""Whether the losses have so heavy a tail that no interval can be trusted.

Most samples of such losses lack the largest claims, and then look safer than they are. So the sign
is not a large claim, but how the largest ones are spaced: Hill's (1975) index of the tail. From 0.5
on, the claims have no variance. docs/simulations.md has the measurements behind the limits.
"""

import math
from collections.abc import Iterator

from gini_cli.analysis.response_values import count_events
from gini_cli.analysis.rounding import rounded
from gini_cli.errors import quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.phrasing import flag
from gini_cli.score.protocol import TAIL_ROWS, Engine, Tail

_HEAVY_TAIL_INDEX = 0.55
_FEWEST_CLAIMS = 20
_LARGEST_SHARE = 1.5  # a loss given default can pass 1 with costs
_TIMES_THE_MEAN = 10  # a row with a lower response than that is large only by its weight
_NOTED_SHARE = 0.1
_ROWS_OVER_THE_CAP = 5  # with fewer, the capped tail is still missing from many samples


def on_large_claims(engine: Engine, *, has_intervals: bool) -> Iterator[Notice]:
    """Stops intervals on a heavy tail. Otherwise, notes a row with over a tenth of the total.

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
    evidence = f"largest row, {_in_words(amounts[0])}, is {_percentage(share)} of the total"
    if has_intervals and _is_heavy(engine, amounts):
        yield Notice(
            Code.LARGE_CLAIMS,
            f"{quoted(options.obs)} has a heavy tail (index {_tail_index(amounts):.2f}; its "
            f"{evidence}), so intervals and verdicts would often be wrong. Limit large claims, as "
            f"with {_proposed_cap(amounts)}.",
        )
    elif is_noted:
        remedy = "Check that row, or score more data."
        if _is_large_claim(engine):
            remedy = f"To limit large claims, give {_proposed_cap(amounts)}."
        yield Notice(
            Code.LARGE_CLAIMS,
            f"The {evidence} of {quoted(options.obs)}, so the result depends much on it. {remedy}",
            Effect.NOTE,
        )


def count_losses(engine: Engine) -> float | None:
    """Returns the number of rows with a loss, or None if the response is a share or a count."""
    if not _may_be_losses(engine):
        return None
    is_capped = engine.loaded.options.cap is not None  # which makes the largest amounts equal
    return engine.tail.claims if is_capped or _sizes_differ(_largest_amounts(engine.tail)) else None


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
    return totals.highest > max(_LARGEST_SHARE, totals.lowest) and count_events(engine) is None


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


def _proposed_cap(amounts: list[float]) -> str:
    """Returns the highest cap of 1, 2 or 5 times a power of ten that several rows reach."""
    mantissa, exponent = f"{amounts[_ROWS_OVER_THE_CAP - 1]:e}".split("e")
    digit = max(digit for digit in (1, 2, 5) if digit <= max(1, float(mantissa)))
    cap = float(f"{digit}e{exponent}")
    return flag("--cap", int(cap) if 1 <= cap < 1e15 else cap)


def _in_words(amount: float) -> str:
    return f"{amount:,.0f}" if 1000 <= amount < 1e15 else f"{amount:.4g}"


def _percentage(share: float) -> str:
    return f"{share:.0%}" if share >= _NOTED_SHARE else f"{share:.1%}"
