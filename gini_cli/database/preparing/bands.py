"""Finding the cuts of bands of about equal weight, such as age:q5."""

import math
from collections.abc import Sequence

from gini_cli.columns.selection import WEIGHT
from gini_cli.database import buckets, text
from gini_cli.database.connection import ColumnType
from gini_cli.database.query import Query
from gini_cli.prepare.bands import BAND_NUDGE, BandRange, cuts_between
from gini_cli.score.protocol import unit_scale

_VALUE = "banded_value"
_BUCKET = buckets.bucket_of(_VALUE)
# A scaled weight is at least this, since PostgreSQL stops at a product that underflows.
_SMALLEST_SCALED = 1e-90


def as_number(alias: str, column_type: ColumnType) -> str:
    """Returns the column in a type that keeps its values apart, with a null for NaN."""
    if column_type.kind == "integer":
        return alias
    if column_type.kind == "decimal":
        return text.exact_without_nan(alias)
    return text.without_nan(text.as_double(alias))


def find_cuts(
    candidates: Sequence[Query], alias: str, count: int, column_type: ColumnType
) -> tuple[str, ...]:
    """Returns the cuts for `count` bands in the first of these queries that has any value."""
    type_name = None if column_type.is_float else column_type.name
    bands: list[BandRange] = []
    for query in candidates:
        rows = query.select(WEIGHT, **{_VALUE: alias}).filter(f"{_VALUE} IS NOT NULL")
        bands = bands or _band_ranges(rows, count, type_name)
    return cuts_between(bands, is_float32=column_type.kind == "float32")


def _band_ranges(rows: Query, count: int, type_name: str | None) -> list[BandRange]:
    """A window over all the rows would run in a single task, so each bucket has its own."""
    found = rows.one(row_count="COUNT(*)", heaviest=f"MAX({WEIGHT})")
    if not found["row_count"]:
        return []
    cuts = buckets.sample_cuts(rows, _VALUE, type_name, found["row_count"])
    rows = buckets.with_buckets(_with_scaled_weights(rows, found["heaviest"]), {_VALUE: cuts})
    if not cuts.values:
        rows = rows.with_columns(**{_BUCKET: f"CAST({_VALUE} IS NULL AS INT)"})  # 0 in each row

    weights = [0.0] * (2 * len(cuts.values) + 1)
    for bucket in rows.grouped([_BUCKET], bucket_weight=text.total(WEIGHT)).fetch():
        weights[bucket[_BUCKET]] = bucket["bucket_weight"]
    below_each_bucket = [0.0]
    for weight in weights[:-1]:
        below_each_bucket.append(below_each_bucket[-1] + weight)

    ties = rows.grouped([_BUCKET, _VALUE], tie_weight=text.total(WEIGHT))
    window = f"PARTITION BY {_BUCKET} ORDER BY {_VALUE} ROWS UNBOUNDED PRECEDING"
    ties = ties.with_columns(through_tie=f"SUM(tie_weight) OVER ({window})")
    middle = f"{buckets.entry(ties, below_each_bucket, _BUCKET)} + through_tie - tie_weight / 2"
    position = f"({middle}) / {text.double(math.fsum(weights))} * {count}"
    band = f"LEAST(FLOOR({position} + {text.double(BAND_NUDGE)}), {count - 1})"
    ranges = ties.with_columns(band_number=band).grouped(
        ["band_number"], lowest=f"MIN({_VALUE})", highest=f"MAX({_VALUE})"
    )
    return [BandRange(row["lowest"], row["highest"]) for row in ranges.fetch()]


def _with_scaled_weights(rows: Query, heaviest: float) -> Query:
    """Brings the weights to at most 1, so that no sum overflows."""
    scale = unit_scale(heaviest)
    weight = f"GREATEST({WEIGHT}, {text.double(_SMALLEST_SCALED / scale)}) * {text.double(scale)}"
    return rows.with_columns(**{WEIGHT: weight}).materialized()
