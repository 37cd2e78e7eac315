"""Ranges of a key that can be ranked apart from each other. They change no result.

The cuts c₀ < c₁ < … are rough quantiles of the key. A row with the key x, which has k cuts below
it, is in the bucket

    2k        if cₖ₋₁ < x < cₖ
    2k + 1    if x = cₖ

So the buckets rise with the key. An even one lies between two cuts. An odd one is a cut itself,
and so a single tie, which needs no ranking however many rows it has.
"""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gini_cli.database.query import Query
from gini_cli.prepare import sql

ROWS_PER_BUCKET = 25_000
_BUCKETS_PER_TASK = 8  # enough to even out the sample's luck
_SAMPLE_PER_BUCKET = 32
_MOST_ON_A_CLUSTER = 2**14
_MOST_ON_ONE_MACHINE = 2**9
# A key is repetitive if a smaller share of the sample's values are distinct.
_MOSTLY_DISTINCT = 0.9
# A search is a few steps of this many branches. One nested CASE would overflow Spark's compiler.
_BRANCHES = 8


class Cuts(NamedTuple):
    values: Sequence[Any]  # rising
    type_name: str | None  # None for doubles
    heavy: Sequence[int] = ()  # the odd buckets that hold more than a bucket's share of the rows
    is_repetitive: bool = False  # whether merging the ties first saves work


def bucket_count(rows: Query, row_count: int) -> int:
    """Returns the number of quantiles to cut at."""
    most = _MOST_ON_A_CLUSTER if rows.database.is_cluster else _MOST_ON_ONE_MACHINE
    return min(most, math.ceil(row_count / ROWS_PER_BUCKET))


def task_count(rows: Query, row_count: int) -> int:
    """Returns the number of tasks that share the buckets on a cluster."""
    return math.ceil(bucket_count(rows, row_count) / _BUCKETS_PER_TASK)


def random_sample(rows: Query, row_count: int, wanted: int) -> Query:
    """Returns about `wanted` of the rows, or all of them if there are no more."""
    if row_count <= wanted:
        return rows
    return rows.filter(f"RANDOM() < {sql.double(wanted / row_count)}")


def sample_cuts(rows: Query, column: str, type_name: str | None, row_count: int) -> Cuts:
    """Returns rough quantiles of a column. Only they leave the database, and not the sample."""
    count = bucket_count(rows, row_count)
    if count == 1:
        return Cuts((), type_name)
    sample = random_sample(rows.select(column), row_count, count * _SAMPLE_PER_BUCKET)
    window = f"OVER ({one_partition(column)} ORDER BY {column})"
    tiles = sample.with_columns(tile=f"NTILE({count}) {window}").grouped(
        ["tile"], cut=f"MAX({column})", row_count="COUNT(*)", ties=f"COUNT(DISTINCT {column})"
    )
    tiles_ending_at: Counter[Any] = Counter()
    sampled_rows = sampled_ties = 0
    for tile in tiles.fetch():
        sampled_rows += tile["row_count"]
        sampled_ties += tile["ties"]
        if tile["cut"] is not None:
            tiles_ending_at[tile["cut"]] += 1

    values = sorted(tiles_ending_at)
    # A value that ends two tiles fills at least one.
    heavy = [2 * index + 1 for index, value in enumerate(values) if tiles_ending_at[value] > 1]
    is_repetitive = bool(heavy) or sampled_ties < _MOSTLY_DISTINCT * sampled_rows
    return Cuts(values, type_name, heavy, is_repetitive)


def one_partition(column: str) -> str:
    """Returns a PARTITION BY that is 0 in every row, for a window over few rows.

    Spark warns of a window with no partition, or with one that it can see is constant.
    """
    return f"PARTITION BY LEAST(ABS({sql.as_double(column)}), 0)"


def bucket_of(column: str) -> str:
    """Names the column that holds this key's bucket."""
    return f"bucket_{column}"


def with_buckets(rows: Query, cuts_by_key: Mapping[str, Cuts]) -> Query:
    """Adds each key's bucket, unless it has no cuts or is there already."""
    wanted = {}
    for key, cuts in cuts_by_key.items():
        if cuts.values and bucket_of(key) not in rows.columns:
            wanted[key] = cuts
    if not wanted:
        return rows

    rows = _with_cuts_below(rows, wanted)
    buckets = {}
    for key, cuts in wanted.items():
        cuts_below = f"LEAST({bucket_of(key)}, {len(cuts.values)})"
        # A key above the last cut has no next one, and is compared with the last.
        next_cut = entry(rows, [*cuts.values, cuts.values[-1]], cuts_below, cuts.type_name)
        buckets[bucket_of(key)] = f"2 * {cuts_below} + CAST({key} = {next_cut} AS INT)"
    return rows.with_columns(**buckets).materialized()


def _with_cuts_below(rows: Query, cuts_by_key: Mapping[str, Cuts]) -> Query:
    """Puts k, the number of cuts below each key, in the key's bucket column.

    Each step finds one more digit of k in base _BRANCHES: after the step for a place value, the
    column holds ⌊k / place value⌋. For a key above the last cut, the result may exceed k.
    """
    most_cuts = max(len(cuts.values) for cuts in cuts_by_key.values())
    place_value = 1
    while place_value * _BRANCHES <= most_cuts:
        place_value *= _BRANCHES

    leading_digits = dict.fromkeys(cuts_by_key, "0")
    while place_value >= 1:
        columns = {}
        for key, cuts in cuts_by_key.items():
            digit = _next_digit(rows, key, cuts, leading_digits[key], place_value)
            columns[bucket_of(key)] = f"{leading_digits[key]} * {_BRANCHES} + {digit}"
            leading_digits[key] = bucket_of(key)
        rows = rows.with_columns(**columns).materialized()
        place_value //= _BRANCHES
    return rows


def _next_digit(rows: Query, key: str, cuts: Cuts, leading_digits: str, place_value: int) -> str:
    """Returns the digit of k at this place value, as a binary search in nested CASEs.

    With start = leading digits · _BRANCHES · place value, the digit is below d exactly if the key
    is at most the cut with the index start + d · place value − 1.
    """
    last = len(cuts.values) - 1
    starts = range(0, len(cuts.values) + 1, place_value * _BRANCHES)
    which_start = f"LEAST({leading_digits}, {len(starts) - 1})"

    def search(lowest: int, highest: int) -> str:
        if lowest == highest:
            return str(lowest)
        middle = (lowest + highest + 1) // 2
        # The last cut stands in for those beyond it, so a key above it gets the highest digit.
        limits = [cuts.values[min(start + middle * place_value - 1, last)] for start in starts]
        limit = entry(rows, limits, which_start, cuts.type_name)
        lower, upper = search(lowest, middle - 1), search(middle, highest)
        return f"CASE WHEN {key} <= {limit} THEN {lower} ELSE {upper} END"

    return search(0, _BRANCHES - 1)


def entry(rows: Query, values: Sequence[Any], index: str, type_name: str | None = None) -> str:
    """Returns each row's entry of a list of numbers, counting from 0.

    However long the list is, it is one constant in the statement.
    """
    if len(set(values)) == 1:
        return sql.exact(values[0])
    array = rows.database.array(list(map(sql.digits, values)), type_name)
    return sql.verbatim(f"{array}[CAST({index} AS INT) + {rows.database.first_index}]")
