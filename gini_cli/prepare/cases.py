"""The rows of a long table gathered into cases, and the cases whose rows contradict each other."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from gini_cli.columns.selection import MODEL, Model
from gini_cli.prepare import buckets
from gini_cli.prepare.origins import MOST_ROWS_IN_A_PART, PART, row_id
from gini_cli.read.table import ROW
from gini_cli.runtime.workspace import Workspace

# The column that orders a case's rows. It has the row's part and number, and this much more if
# that part lacks a column. So a message finds a case by a line with all its columns, if it can.
_LINE = "line order"
_LACKS_A_COLUMN = 2**63
_CASE = "case number"  # from 0, within a bucket
_CONTINUES_CASE = pl.col(_CASE).eq_missing(pl.col(_CASE).shift())


@dataclass
class Contradiction:
    """The cases whose rows contradict each other in one way."""

    cases: int = 0
    first_row_id: int = _LACKS_A_COLUMN  # higher than any row's

    def add(self, lines: pl.Series) -> None:
        """Counts the cases that have these values of _LINE."""
        if lines.len():
            self.cases += lines.len()
            first = lines.to_frame().select(_row_id_of_line().min()).item()
            self.first_row_id = min(self.first_row_id, first)

    @property
    def first_case(self) -> pl.LazyFrame:
        """PART and ROW of the first of the cases."""
        part, row = divmod(self.first_row_id, MOST_ROWS_IN_A_PART)
        return pl.LazyFrame({PART: [part], ROW: [row]})


class CaseGatherer:
    """Sorts the rows by their keys, a bucket at a time, so that each case's are next to each other.

    A hash table of the cases takes three times as long.
    """

    def __init__(
        self,
        frame: pl.LazyFrame,
        keys: list[str],
        prediction: str,
        models: Sequence[Model],
        lacking: Sequence[set[str]],
    ) -> None:
        """`lacking` has, for each part, the columns that it leaves to the others."""
        self._frame = frame
        self._keys = keys
        self._prediction = prediction
        self._models = models
        self._lacking = lacking
        self._schema = frame.collect_schema()
        own_columns = (*keys, MODEL, prediction, PART, ROW)
        others = [name for name in self._schema if name not in own_columns]
        self._partner_columns = [name for name in others if name.startswith((ROW, PART))]
        #: By model, the cases that have two rows of it.
        self.repeats = {model.name: Contradiction() for model in models}
        #: By each column that describes the case, such as its response, those with two values.
        self.differences: dict[str, Contradiction] = {}
        for alias in others:
            if alias not in self._partner_columns:
                self.differences[alias] = Contradiction()

    def gather(self, rows: int, workspace: Workspace) -> pl.LazyFrame:
        """Returns a row for each case, without its keys, and fills `repeats` and `differences`."""
        model_names = pl.Enum([model.name for model in self._models])
        model_number = pl.col(MODEL).cast(model_names, strict=False).to_physical()
        long = self._frame.with_columns(model_number, self._line_order()).drop(PART, ROW)
        schema = self._cases(long.clear().collect()).schema
        in_buckets = buckets.by_keys(long, rows, self._keys, workspace)
        wide = workspace.keep_batches(map(self._cases_of_bucket, in_buckets), schema)
        part = (_row_id_of_line() // MOST_ROWS_IN_A_PART).cast(self._schema[PART]).alias(PART)
        row = (_row_id_of_line() % MOST_ROWS_IN_A_PART).cast(self._schema[ROW]).alias(ROW)
        return wide.with_columns(part, row).drop(_LINE)

    def _line_order(self) -> pl.Expr:
        order = row_id(PART, ROW)
        incomplete_parts = [part for part, columns in enumerate(self._lacking) if columns]
        if incomplete_parts:
            is_incomplete = pl.col(PART).is_in(incomplete_parts).cast(pl.UInt64)
            order += is_incomplete * pl.lit(_LACKS_A_COLUMN, pl.UInt64)
        return order.alias(_LINE)

    def _cases_of_bucket(self, bucket: buckets.Bucket) -> pl.DataFrame:
        rows = bucket.rows
        if bucket.is_crowded:
            # Two rows of one model and case are an error, and more would say nothing new.
            others = pl.exclude(*self._keys, MODEL, _LINE)
            by_model = rows.group_by(*self._keys, MODEL)
            first_rows = by_model.agg(others.first(), pl.col(_LINE).min(), copies=pl.len())
            rows = pl.concat([first_rows, first_rows.filter(pl.col("copies") > 1)]).drop("copies")
        return self._cases(rows.collect())

    def _cases(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Returns the cases of these rows, among which are all rows of those cases."""
        rows = rows.rechunk().sort(*self._keys, _LINE)
        keys = pl.col(self._keys)
        starts_case = pl.any_horizontal(keys.ne_missing(keys.shift()))
        rows = rows.with_columns((starts_case.cum_sum() - 1).alias(_CASE)).drop(self._keys)
        cases = rows.select(_CASE, _LINE, *self._partner_columns).filter(~_CONTINUES_CASE)
        lines = cases[_LINE]

        columns = []
        for number, model in enumerate(self._models):
            own = rows.select(_CASE, self._prediction).filter(rows[MODEL] == number)
            repeated = own.filter(_CONTINUES_CASE)[_CASE]
            self.repeats[model.name].add(lines.gather(repeated.unique()))
            columns.append(_by_case(own, self._prediction, cases.height).alias(model.column))
        for alias, contradiction in self.differences.items():
            own = self._rows_that_have(alias, rows)
            changes = _CONTINUES_CASE & pl.col(alias).ne_missing(pl.col(alias).shift())
            contradiction.add(lines.gather(own.filter(changes)[_CASE].unique()))
            columns.append(_by_case(own, alias, cases.height))
        return cases.drop(_CASE).hstack(columns)

    def _rows_that_have(self, alias: str, rows: pl.DataFrame) -> pl.DataFrame:
        """Returns _CASE and this column, of the rows whose part does not leave it to the others."""
        parts_without = [part for part, columns in enumerate(self._lacking) if alias in columns]
        if parts_without:
            part = _row_id_of_line() // MOST_ROWS_IN_A_PART
            rows = rows.filter(~part.is_in(parts_without))
        return rows.select(_CASE, alias)


def _by_case(rows: pl.DataFrame, column: str, cases: int) -> pl.Series:
    """Returns each case's first value among these sorted rows, or null if it has no row there."""
    first_rows = rows.filter(~_CONTINUES_CASE)
    if first_rows.height == cases:
        return first_rows[column]
    positions = pl.repeat(None, cases, dtype=pl.get_index_type(), eager=True)
    found = pl.int_range(first_rows.height, dtype=pl.get_index_type(), eager=True)
    return first_rows[column].gather(positions.scatter(first_rows[_CASE], found))


def _row_id_of_line() -> pl.Expr:
    return pl.col(_LINE) & pl.lit(_LACKS_A_COLUMN - 1, pl.UInt64)
