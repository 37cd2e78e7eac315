"""The keys of --by, --period and --cluster, and the numbers of the segments that they define."""

from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from gini_cli.columns.conditions import Segmenting
from gini_cli.columns.selection import CLUSTER, Selection
from gini_cli.database import text
from gini_cli.database.connection import ColumnType, rows_changed
from gini_cli.database.preparing import bands, comparing, date_counts
from gini_cli.database.preparing.checks import rows_for_cuts
from gini_cli.database.preparing.distinct_values import DistinctValues
from gini_cli.database.query import Query
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.prepare import choosing
from gini_cli.prepare.segments import MOST_SEGMENTS, Labels, in_order, too_many
from gini_cli.values.dates import Unit
from gini_cli.values.number_forms import MISSING

_NO_BREAK_SPACE = "\u00a0"
_EMPTY_KEY = -1  # stands for null, which a join would not match
_UNLISTED_KEY = -2  # it came after the column's keys were fetched


class KeyColumns:
    """Turns each column's keys into numbers, and later the numbers' combinations into segments.

    The rows are checked between those two steps, so that a dropped row makes no segment.
    """

    def __init__(
        self,
        selection: Selection,
        types: Mapping[str, ColumnType],
        label: str,
        options: DataOptions,
    ) -> None:
        self._selection = selection
        self._types = types
        self._label = label
        self._options = options
        #: For each column, the keys that its numbers stand for.
        self._keys: dict[str, Sequence[Any]] = {}

    def number_keys(self, rows: Query) -> Query:
        """Returns the rows with a whole number for each key of --by and --period, null if empty.

        A column such as age:q5 keeps its values until `cut_into_bands`.
        """
        for alias, segmenting in self._selection.segmentings.items():
            if segmenting.band_count:
                comparing.require_numbers(self._types[alias], segmenting.column, self._label)
                rows = rows.with_columns(**{alias: bands.as_number(alias, self._types[alias])})
            elif segmenting.cuts:
                rows = self._number_bands(rows, alias, segmenting)
            else:
                rows = self._number_values(rows, alias, segmenting)
        if CLUSTER in rows.columns:
            rows = rows.with_columns(**{CLUSTER: self._cluster_key()})
        return rows

    def cut_into_bands(self, rows: Query) -> tuple[Query, Selection]:
        """Numbers the bands of each column such as age:q5, and returns the selection with cuts."""
        band_counts = self._selection.band_counts
        if not band_counts:
            return rows, self._selection
        candidates = rows_for_cuts(rows, self._selection, self._options)
        for alias, count in band_counts.items():
            cuts = bands.find_cuts(candidates, alias, count, self._types[alias])
            self._selection = self._selection.with_cuts(alias, cuts)
            rows = self._number_bands(rows, alias, self._selection.segmentings[alias])
        return rows, self._selection

    def number_segments(
        self, rows: Query, by: Mapping[str, str], option: str, target: str
    ) -> tuple[Query, Labels]:
        """Returns the rows with segment numbers in place of the keys, and each segment's labels.

        `by` has the user's name for each key column, `option` is the flag that named them, and
        `target` is the new column.
        """
        rows = rows.with_columns(**{alias: f"COALESCE({alias}, {_EMPTY_KEY})" for alias in by})
        combinations = rows.grouped(list(by))
        if len(by) > 1 and combinations.one(segments="COUNT(*)")["segments"] > MOST_SEGMENTS:
            raise too_many(option, by.values())
        numbers_by_key = {}
        for combination in combinations.fetch():
            key = tuple(self._key_of(alias, number) for alias, number in combination.items())
            numbers_by_key[key] = combination.values()
        keys, labels = in_order(numbers_by_key, by, self._selection)
        mapping = [(*numbers_by_key[key], segment) for segment, key in enumerate(keys)]
        return rows.mapped(list(by), target, mapping), labels

    def _key_of(self, alias: str, number: int) -> Any:
        if number == _UNLISTED_KEY:
            raise rows_changed()
        if number == _EMPTY_KEY:
            return None
        return self._keys[alias][number]

    def _number_bands(self, rows: Query, alias: str, segmenting: Segmenting) -> Query:
        """A row's band is the number of cuts that its value reaches."""
        column_type = self._types[alias]
        comparing.require_numbers(column_type, segmenting.column, self._label)
        reaches = [
            comparing.compare_number(alias, column_type, ">=", cut) for cut in segmenting.cuts
        ]
        self._keys[alias] = range(len(segmenting.cuts) + 1)
        return rows.with_columns(**{alias: " + ".join(reaches)})

    def _number_values(self, rows: Query, alias: str, segmenting: Segmenting) -> Query:
        is_period = bool(segmenting.period)
        column_type = self._types[alias]
        if is_period and column_type.is_number:
            unit = date_counts.find_unit(
                rows, alias, segmenting.column, self._label, self._options.date_format
            )
            if unit is not None:
                return self._number_counts(rows, alias, segmenting, unit)
        values = DistinctValues(alias, column_type, self._label, as_days=is_period)
        if is_period:
            values.fetch_dates(rows, segmenting.column)
            [key_frame] = choosing.segment_keys(
                [values.as_values()], values.tables, alias, segmenting, self._options
            )
        elif values.fetch_all(rows, MOST_SEGMENTS):
            key_frame = values.as_keys()
        else:
            is_period = alias in self._selection.periods
            option = flag("--period") if is_period else self._selection.by_flag
            raise too_many(option, [segmenting.column])
        return self._with_key_numbers(rows, values, key_frame)

    def _number_counts(self, rows: Query, alias: str, segmenting: Segmenting, unit: Unit) -> Query:
        """Numbers the periods of a count of days or seconds. Only its days are fetched."""
        rows = rows.with_columns(**{alias: date_counts.day_number(alias, unit)})
        values = DistinctValues(alias, ColumnType("float", "double"), self._label)
        values.fetch_dates(rows, segmenting.column)
        day = pl.lit(unit.epoch) + pl.duration(days=pl.col(alias).cast(pl.Int64))
        days = values.as_values().with_columns(day.alias(alias))
        [key_frame] = choosing.segment_keys([days], values.tables, alias, segmenting, self._options)
        return self._with_key_numbers(rows, values, key_frame)

    def _with_key_numbers(
        self, rows: Query, values: DistinctValues, key_frame: pl.LazyFrame
    ) -> Query:
        alias = values.alias
        keys = values.answers(key_frame)  # several tokens may have one key
        distinct_keys = [key for key in dict.fromkeys(keys) if key is not None]
        self._keys[alias] = distinct_keys
        numbers = {key: number for number, key in enumerate(distinct_keys)}
        rows = values.replace_with_answers(rows, [numbers.get(key, _EMPTY_KEY) for key in keys])
        number = f"NULLIF(COALESCE({alias}, {_UNLISTED_KEY}), {_EMPTY_KEY})"
        return rows.with_columns(**{alias: number})

    def _cluster_key(self) -> str:
        """A marker such as NA is null here: it would make one cluster of all unknown keys."""
        if self._types[CLUSTER].kind == "integer":
            return CLUSTER
        key = f"TRIM(REPLACE(CAST({CLUSTER} AS TEXT), {text.string(_NO_BREAK_SPACE)}, ' '))"
        markers = [marker for marker in MISSING if marker.isascii()]
        is_marker = text.one_of(f"LOWER({key})", markers)
        return f"CASE WHEN NOT {is_marker} THEN {key} END"
