"""A left join in which rows never multiply, and nothing is chosen in silence."""

from collections.abc import Sequence

import polars as pl

from gini_cli.columns.selection import Selection
from gini_cli.engines.local.preparing.origins import PART, Origins, partner_part, partner_row
from gini_cli.engines.local.preparing.parts import Parts
from gini_cli.errors import GiniError, counted, listed, quoted
from gini_cli.phrasing import Phrase, flag
from gini_cli.readers.inputs import Input
from gini_cli.readers.tables import ROW
from gini_cli.results import Join
from gini_cli.runtime.workspace import Workspace

_MOST_ROWS_IN_A_PART = 2**40
_EXAMPLE_KEYS = 3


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
    ) -> None:
        """`input_number` is the file's place among the inputs, and `parts` has its tables."""
        self._file = inputs[input_number]
        self._parts = parts
        self._selection = selection
        self._origins = origins
        self._workspace = workspace
        self._row_column = partner_row(input_number)
        self._part_column = partner_part(input_number)
        self._keys = [alias for alias in selection.on if alias in parts.columns]
        #: The file's columns that an earlier input has too, each with the first such input.
        self._shared: dict[str, Input] = {}
        for alias in parts.columns:
            first_input = origins.first_input_with(alias)
            if first_input != input_number and alias not in self._keys:
                self._shared[alias] = inputs[first_input]

    def run(
        self, left: pl.LazyFrame, right: pl.LazyFrame, left_rows: int
    ) -> tuple[pl.LazyFrame, Join]:
        """Returns the rows of `left` with the file's columns, and a summary for the result."""
        right = right.drop_nulls(self._keys)
        frame, rows_used = self._join_in_slices(left, right, left_rows)
        if rows_used == 0:
            raise self._no_partner(left, right)
        frame = self._apply_conditions(frame)
        for alias in self._shared:
            self._check_copies_agree(frame, alias)
        frame = frame.drop(_joined_copy(alias) for alias in self._shared)
        label, rows = self._file.label, self._parts.rows
        self._workspace.monitor.detected(f"{label}: {rows_used:,} of {rows:,} rows have a partner")
        key_names = tuple(self._parts.columns[alias] for alias in self._keys)
        return frame, Join(input=label, on=key_names, rows=rows, rows_unused=rows - rows_used)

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
        for is_in_slice in slice_tests:
            right_slice = self._workspace.cache(right.filter(is_in_slice), rows_per_slice)
            self._check_unique(right_slice)
            joined = left.filter(is_in_slice).join(
                right_slice.rename(new_names), on=self._keys, how="left", build_side="force_right"
            )
            joined = self._workspace.keep(joined, left_rows)
            rows_used += self._count_partners(joined)
            slices.append(joined)
        return pl.concat(slices), rows_used

    def _count_partners(self, joined: pl.LazyFrame) -> int:
        row_id = pl.col(self._row_column)
        if len(self._parts.tables) > 1:
            row_id = pl.col(self._part_column).cast(pl.UInt64) * _MOST_ROWS_IN_A_PART + row_id
        return int(joined.select(row_id.drop_nulls().n_unique()).collect().item())

    def _check_unique(self, right: pl.LazyFrame) -> None:
        key = pl.struct(self._keys) if len(self._keys) > 1 else pl.col(self._keys[0])
        if right.select(key.n_unique() == pl.len()).collect().item():
            return
        repeat = right.filter(~key.is_first_distinct()).head(1).collect().row(0, named=True)
        value = ", ".join(str(repeat[alias]) for alias in self._keys)
        place = self._parts.tables[repeat[PART]].locate(repeat[ROW])
        raise GiniError(
            f"The key {quoted(value)} is in {self._file.label} twice, again at {place}, so rows "
            "would multiply.",
            Phrase(
                "Remove the repeats, or give --on again with the column that tells them apart.",
                python="Remove the repeats, or add the column that tells them apart to `on`.",
            ),
        )

    def _no_partner(self, left: pl.LazyFrame, right: pl.LazyFrame) -> GiniError:
        def examples(frame: pl.LazyFrame) -> str:
            keys = frame.select(self._keys[0]).head(_EXAMPLE_KEYS).collect().to_series()
            return listed(map(str, keys))

        return GiniError(
            f"No row has a partner in {self._file.label}: keys such as {examples(left)} meet "
            f"keys such as {examples(right)}.",
            "Check " + flag("--on") + ".",
        )

    def _apply_conditions(self, frame: pl.LazyFrame) -> pl.LazyFrame:
        """Filters by each --where whose column no earlier input has."""
        for alias, condition in self._selection.conditions.items():
            if alias in self._parts.columns and alias not in self._shared:
                frame = frame.filter(pl.col(alias).fill_null(True))
                if not condition.is_comparison:
                    frame = frame.drop(alias)
        return frame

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
