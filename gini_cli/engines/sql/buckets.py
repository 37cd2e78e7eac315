"""Ranges of a key that can be ranked apart from each other. They change no result.

An even bucket lies between two cuts. An odd one is a cut itself, and so a single tie.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gini_cli.engines.sql import text
from gini_cli.engines.sql.query import Query

ROWS_PER_BUCKET = 25_000
_BUCKETS_PER_TASK = 8  # enough to even out the sample's luck
_SAMPLE_PER_BUCKET = 32
_MOST_ON_A_CLUSTER, _MOST_ON_ONE_MACHINE = 2**14, 2**9
# A search is a few steps of this many branches. One nested CASE would overflow Spark's compiler.
_BRANCHES = 8


class Cuts(NamedTuple):
    values: Sequence[Any]  # rising
    type_name: str | None  # None for doubles
    heavy: Sequence[int] = ()  # the odd buckets that hold more than a bucket's share of the rows
    is_repetitive: bool = False  # whether merging the ties first saves work


def bucket_count(rows: Query, size: int) -> int:
    most = _MOST_ON_A_CLUSTER if rows.database.is_cluster else _MOST_ON_ONE_MACHINE
    return min(most, math.ceil(size / ROWS_PER_BUCKET))


def task_count(rows: Query, size: int) -> int:
    return math.ceil(bucket_count(rows, size) / _BUCKETS_PER_TASK)


def sampled(rows: Query, size: int, wanted: int) -> Query:
    return rows if size <= wanted else rows.filter(f"RANDOM() < {text.double(wanted / size)}")


def sample_cuts(rows: Query, column: str, type_name: str | None, size: int) -> Cuts:
    """Rough quantiles. Only they come back, and not the sample."""
    count = bucket_count(rows, size)
    if count == 1:
        return Cuts((), type_name)
    sample = sampled(rows.select(column), size, count * _SAMPLE_PER_BUCKET)
    whole = one_partition(column)
    tiled = sample.with_columns(tile=f"NTILE({count}) OVER ({whole} ORDER BY {column})")
    tiles = tiled.grouped(
        ["tile"], cut=f"MAX({column})", n="COUNT(*)", d=f"COUNT(DISTINCT {column})"
    )
    found = tiles.fetch()
    repeats = Counter(tile["cut"] for tile in found if tile["cut"] is not None)
    values = sorted(repeats)
    heavy = [2 * place + 1 for place, value in enumerate(values) if repeats[value] > 1]
    is_repetitive = sum(tile["d"] for tile in found) < 0.9 * sum(tile["n"] for tile in found)
    return Cuts(values, type_name, heavy, is_repetitive or bool(heavy))


def one_partition(column: str) -> str:
    """For a window over few rows, of which Spark would warn if it saw that this is constant."""
    return f"PARTITION BY LEAST(ABS({text.as_double(column)}), 0)"


def bucket_of(column: str) -> str:
    return f"bucket_{column}"


def bucketed(rows: Query, keys: Mapping[str, Cuts]) -> Query:
    """Adds each key's bucket, unless it has no cuts or is there already."""
    keys = {k: cuts for k, cuts in keys.items() if cuts.values and bucket_of(k) not in rows.columns}
    if not keys:
        return rows
    most = max(len(cuts.values) for cuts in keys.values())
    width = 1
    while width * _BRANCHES <= most:
        width *= _BRANCHES
    # Until the last step, a bucket is the number of whole stretches of cuts below the key.
    reached = dict.fromkeys(keys, "0")
    while width:
        steps = {
            bucket_of(key): f"{reached[key]} * {_BRANCHES} + "
            + _search(rows, key, cuts, reached[key], width, range(_BRANCHES))
            for key, cuts in keys.items()
        }
        rows, width = rows.with_columns(**steps).materialized(), width // _BRANCHES
        reached = {key: bucket_of(key) for key in keys}
    buckets = {}
    for key, cuts in keys.items():
        below = f"LEAST({bucket_of(key)}, {len(cuts.values)})"
        nearest = entry(rows, [*cuts.values, cuts.values[-1]], below, cuts.type_name)
        buckets[bucket_of(key)] = f"2 * {below} + CAST({key} = {nearest} AS INT)"
    return rows.with_columns(**buckets).materialized()


def _search(rows: Query, key: str, cuts: Cuts, stretch: str, width: int, branches: range) -> str:
    if len(branches) == 1:
        return str(branches[0])
    half, last = len(branches) // 2, len(cuts.values) - 1
    # Beyond the last cut it repeats, so that every key above it ends in the last stretch.
    starts = range(0, last + 2, width * _BRANCHES)
    limits = [cuts.values[min(start + branches[half] * width - 1, last)] for start in starts]
    limit = entry(rows, limits, f"LEAST({stretch}, {len(limits) - 1})", cuts.type_name)
    low, high = (
        _search(rows, key, cuts, stretch, width, part)
        for part in (branches[:half], branches[half:])
    )
    return f"CASE WHEN {key} <= {limit} THEN {low} ELSE {high} END"


def entry(rows: Query, values: Sequence[Any], index: str, type_name: str | None = None) -> str:
    """Each row's entry of a list of numbers. However long, the list is one constant."""
    if len(set(values)) == 1:
        return text.exact(values[0])
    array = rows.database.array(list(map(text.digits, values)), type_name)
    return text.verbatim(f"{array}[CAST({index} AS INT) + {rows.database.first_index}]")
