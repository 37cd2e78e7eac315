"""A left join in which rows never multiply, and nothing is chosen in silence."""

from collections.abc import Sequence
from typing import Any

import polars as pl

from gini_cli.columns.selection import Selection
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.phrasing import flag, worded
from gini_cli.prepare import mismatches
from gini_cli.prepare.choosing import has_dates
from gini_cli.prepare.key_matching import KeySide, common_spelling
from gini_cli.prepare.origins import PART, Origins, first_row, partner_part, partner_row, row_id
from gini_cli.prepare.parts import Parts
from gini_cli.read.inputs import Input
from gini_cli.read.table import ROW
from gini_cli.results import Join
from gini_cli.runtime.workspace import Workspace
from gini_cli.values.private import values_to_show

_MOST_EXAMPLE_ROWS = 100_000  # of a joined file, among which unused keys are looked for


class FileJoin:
    """Adds the columns of one joined file to the rows that have the same key."""

    def __init__(
        self,
        inputs: Sequence[Input],
        input_number: int,
        parts: Parts,
        selection: Selection,
        origins: Origins,
        workspace: Workspace,
        data_parts: Parts,
    ) -> None:
        """`input_number` is the file's place among the inputs, and `parts` has its tables.

        `data_parts` has those of DATA.
        """
        self._data_parts = data_parts
        self._file = inputs[input_number]
        self._parts = parts
        self._selection = selection
        self._origins = origins
        self._workspace = workspace
        self._row_column = partner_row(input_number)
        self._part_column = partner_part(input_number)
        #: The name of each key that the file has.
        self._key_names: dict[str, str] = {}
        for alias, name in selection.on.items():
            if alias in parts.columns or alias == selection.position:
                self._key_names[alias] = parts.columns.get(alias, name)
        #: The columns to join on: a key's own, or one with that key in another spelling.
        self._keys = list(self._key_names)
        #: The file's columns that an earlier input has too, each with the first such input.
        self._shared: dict[str, Input] = {}
        for alias in parts.columns:
            first_input = origins.first_input_with(alias)
            if first_input != input_number and alias not in self._keys:
                self._shared[alias] = inputs[first_input]

    def run(
        self, left: pl.LazyFrame, right: pl.LazyFrame, left_rows: int, date_format: str | None
    ) -> tuple[pl.LazyFrame, Join]:
        """Returns the rows of `left` with the file's columns, and a summary for the result."""
        right = right.drop_nulls(self._keys)
        frame, rows_used = self._join_in_slices(left, right, left_rows)
        # Keys that all match as they stand are spared the cost of a closer look.
        if frame.select(pl.col(self._row_column).has_nulls()).collect().item():
            left, right = self._with_common_spellings(left, right, date_format)
            if self._keys != list(self._key_names):
                frame, rows_used = self._join_in_slices(left, right, left_rows)
        self._joined_rows, self._file_rows = frame, right
        if rows_used == 0:
            raise self._no_partner(frame)
        frame = frame.drop(key for key in self._keys if key not in self._key_names)
        frame = self._apply_conditions(frame)
        for alias in self._shared:
            frame = self._with_lacking_parts_filled(frame, alias)
            self._check_copies_agree(frame, alias)
        frame = frame.drop(_joined_copy(alias) for alias in self._shared)
        label, rows = self._file.label, self._parts.rows
        self._workspace.monitor.detected(f"{label}: {rows_used:,} of {rows:,} rows have a partner")
        key_names = tuple(self._key_names.values())
        return frame, Join(input=label, on=key_names, rows=rows, rows_unused=rows - rows_used)

    def describe_mismatch(self, row: dict[str, Any]) -> str:
        """Returns a clause that shows the keys on both sides, for a row without a partner."""
        is_that_row = (pl.col(PART) == row[PART]) & (pl.col(ROW) == row[ROW])
        with_keys = first_row(self._joined_rows.filter(is_that_row))
        examples = self._file_rows.head(_MOST_EXAMPLE_ROWS).collect().lazy()
        used = self._joined_rows.select(self._keys).join(examples, on=self._keys, how="semi")
        unused = examples.join(used.unique(), on=self._keys, how="anti").collect().lazy()
        keys = []
        for alias, column in zip(self._key_names, self._keys, strict=True):
            keys.append(mismatches.Key(self._selection.keys[alias], alias, column))
        return mismatches.describe(with_keys, self._file_rows, unused, keys, self._file.label)

    def _with_common_spellings(
        self, left: pl.LazyFrame, right: pl.LazyFrame, date_format: str | None
    ) -> tuple[pl.LazyFrame, pl.LazyFrame]:
        """Adds a column for each key that needs another spelling, and puts it in `_keys`."""
        sides = [KeySide(left, self._data_parts.tables), KeySide(right, self._parts.tables)]
        for index, (alias, name) in enumerate(self._key_names.items()):
            keys = common_spelling(sides, alias, name, date_format)
            if keys is not None:
                column = f"{alias} respelt"
                left = left.with_columns(keys[0].alias(column))
                right = right.with_columns(keys[1].alias(column))
                self._keys[index] = column
        return left, right

    def _join_in_slices(
        self, left: pl.LazyFrame, right: pl.LazyFrame, left_rows: int
    ) -> tuple[pl.LazyFrame, int]:
        """Returns the joined rows, and how many of the file's rows have a partner.

        Each slice has a share of the keys, small enough for its hash table to fit in memory.
        """
        new_names = {ROW: self._row_column, PART: self._part_column}
        for alias in self._shared:
            new_names[alias] = _joined_copy(alias)
        slice_tests = self._workspace.slices(right, self._parts.rows, self._keys)
        rows_per_slice = self._parts.rows // len(slice_tests)
        slices = []
        rows_used = 0
        respelt_keys = [alias for alias in self._key_names if alias not in self._keys]
        for is_in_slice in slice_tests:
            right_slice = self._workspace.cache(right.filter(is_in_slice), rows_per_slice)
            if self._has_repeats(right_slice):
                raise self._repeat_error([right.filter(test) for test in slice_tests])
            right_slice = right_slice.drop(respelt_keys)
            joined = left.filter(is_in_slice).join(
                right_slice.rename(new_names), on=self._keys, how="left", build_side="force_right"
            )
            joined = self._workspace.keep(joined, left_rows)
            rows_used += self._count_partners(joined)
            slices.append(joined)
        return pl.concat(slices), rows_used

    def _count_partners(self, joined: pl.LazyFrame) -> int:
        partner = pl.col(self._row_column)
        if len(self._parts.tables) > 1:
            partner = row_id(self._part_column, self._row_column)
        return int(joined.select(partner.drop_nulls().n_unique()).collect().item())

    def _whole_key(self) -> pl.Expr:
        return pl.struct(self._keys) if len(self._keys) > 1 else pl.col(self._keys[0])

    def _has_repeats(self, right: pl.LazyFrame) -> bool:
        return bool(right.select(self._whole_key().n_unique() < pl.len()).collect().item())

    def _repeat_error(self, slices: Sequence[pl.LazyFrame]) -> GiniError:
        """Returns the error for the file's first repeated key, in whichever slice that is."""
        repeats = []
        for rows in slices:
            repeats.append(rows.filter(~self._whole_key().is_first_distinct()).head(1).collect())
        repeat = first_row(pl.concat(repeats).lazy())
        shown = []
        for alias in self._key_names:
            shown += values_to_show([str(repeat[alias])], pl.concat(slices), alias)
        value = ", ".join(shown)
        place = self._parts.tables[repeat[PART]].locate(repeat[ROW])
        return GiniError(
            f"The key {quoted(value)} is in {self._file.label} twice, again at {place}, so rows "
            "would multiply.",
            worded(
                "Remove the repeats, or give --on again with the column that tells them apart.",
                python="Remove the repeats, or add the column that tells them apart to `on`.",
            ),
        )

    def _no_partner(self, joined: pl.LazyFrame) -> GiniError:
        cause = f"No row has a partner in {self._file.label}."
        if not joined.head(1).collect().is_empty():
            place = self._origins.locate(joined, pl.lit(True))
            cause += f" At {place}, {self.describe_mismatch(first_row(joined))}."
        remedy = f"Check {flag('--on')}, and write the keys alike."
        for alias in self._key_names:
            if has_dates(joined, alias) != has_dates(self._file_rows, alias):
                remedy += " If one side has dates in an unusual form, give "
                remedy += f"{flag('--date-format')}: its codes, or 'excel', 'sas' or 'unix'."
                break
        return GiniError(cause, remedy)

    def _apply_conditions(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        """Filters by each --where whose column no earlier input has."""
        for alias, condition in self._selection.conditions.items():
            if alias in self._parts.columns and alias not in self._shared:
                frame = frame.filter(pl.col(alias).fill_null(True))
                if not condition.is_comparison:
                    frame = frame.drop(alias)
        return frame

    def _with_lacking_parts_filled(self, frame: pl.LazyFrame, alias: str) -> pl.LazyFrame:
        """Gives the file's values to the parts of DATA that do not have this column."""
        parts = [part for part, columns in enumerate(self._data_parts.lacking) if alias in columns]
        if not parts:
            return frame
        filled = pl.when(pl.col(PART).is_in(parts)).then(_joined_copy(alias)).otherwise(alias)
        return frame.with_columns(filled.alias(alias))

    def _check_copies_agree(self, frame: pl.LazyFrame, alias: str) -> None:
        has_partner = pl.col(self._row_column).is_not_null()
        differs = has_partner & _differs_from_joined_copy(alias, frame.collect_schema())
        count = frame.select(differs.sum()).collect().item()
        if count == 0:
            return
        name, earlier, file = self._parts.columns[alias], self._shared[alias], self._file
        raise GiniError(
            f"Column {quoted(name)} is in both {earlier.label} and {file.label}, and differs in "
            f"{counted(count, 'row')}, first at {self._origins.locate(frame, differs)}.",
            f"Choose with '{earlier.names[-1]}:{name}' or '{file.names[-1]}:{name}'.",
        )


def _joined_copy(alias: str) -> str:
    """Returns the name for the joined file's copy of a column that both sides have."""
    return f"{alias} joined"


def _differs_from_joined_copy(alias: str, schema: pl.Schema) -> pl.Expr:
    right = pl.col(_joined_copy(alias))
    types = {schema[_joined_copy(alias)]}
    if alias in schema:
        left = pl.col(alias)
        types.add(schema[alias])
    else:
        left = pl.lit(True)  # the column of a --where is dropped once its rows have passed
    are_numbers = all(dtype.is_numeric() for dtype in types)
    if are_numbers and any(dtype.is_float() for dtype in types):
        coarsest = pl.Float32 if pl.Float32 in types else pl.Float64
        left = left.cast(coarsest).fill_nan(None)
        right = right.cast(coarsest).fill_nan(None)
    elif pl.String in types:
        left = left.cast(pl.String)
        right = right.cast(pl.String)
    return left.ne_missing(right)
