"""Signs that a response of 0 and 1 also holds a code, such as 9 for "unknown"."""

import math
import shlex
from collections.abc import Iterator

from gini_cli.analysis.response_values import as_typed, count_values, rows_where
from gini_cli.columns.selection import RESPONSE
from gini_cli.errors import counted, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.phrasing import flag
from gini_cli.score.protocol import Engine
from gini_cli.score.terms import OBS, QuantileBins, number
from gini_cli.values.unknown_outcomes import is_code

_FEWEST_ROWS = 20  # a worked example may have any values
_RANK_BINS = 20


def on_stray_codes(engine: Engine) -> Iterator[Notice]:
    """Doubts a response that is mostly 0 and 1, and otherwise only a code.

    Claim counts do not reach 7 without a 2, and so are left alone.
    """
    totals, sample, options = engine.whole.totals[0], engine.sample_stats, engine.loaded.options
    if options.obs_total or not (_is_code(totals.lowest) or _is_code(totals.highest)):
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
