"""A long table, with a row for each model and case, as a row for each case.

The rows are sorted by their keys, a bucket at a time, so that each case's are next to each other.
A hash table of the cases takes three times as long.
"""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.selection import MODEL, Selection, as_models
from gini_cli.errors import GiniError, counted, flag_with_text, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, worded
from gini_cli.prepare import checks, labels
from gini_cli.prepare.joining import common_spelling
from gini_cli.prepare.scanning import ScannedInput
from gini_cli.read.many_parts import MOST_ROWS_IN_A_PART, PART, row_id
from gini_cli.read.table import ROW
from gini_cli.runtime.workspace import Workspace
from gini_cli.values import spelling

_MOST_MODELS = 500
_ROWS_PER_BUCKET = 300_000  # small sorts stay in the processor's cache
_MOST_BUCKETS = 64  # each is an open file, with a buffer
_ROWS_PER_RECORD_BATCH = 16_384
_HASH_SEED = 11  # not that of Workspace.slices, which divides a bucket further
_BUCKET = "bucket"

# The column that orders a case's rows. It has the row's part and number, and this much more if
# that part lacks a column. So a message finds a case by a line with all its columns, if it can.
_LINE = "line order"
_LACKS_A_COLUMN = 2**63
_ROW_ID = pl.col(_LINE) & pl.lit(_LACKS_A_COLUMN - 1, pl.UInt64)
_PART_OF_LINE = (_ROW_ID // MOST_ROWS_IN_A_PART).alias(PART)
_ROW_OF_LINE = (_ROW_ID % MOST_ROWS_IN_A_PART).alias(ROW)

_CASE = "case number"  # from 0, within a bucket
_CONTINUES_CASE = pl.col(_CASE).eq_missing(pl.col(_CASE).shift())


class LongTable:
    """The rows of DATA that name a model and a case."""

    def __init__(
        self,
        frame: pl.LazyFrame,
        data: ScannedInput,
        selection: Selection,
        options: DataOptions,
        workspace: Workspace,
    ) -> None:
        _check_options(selection)
        self._data = data
        self._selection = selection
        self._options = options
        self._workspace = workspace
        self._keys = list(selection.on)
        self._prediction = selection.models[0].column
        self.notices: list[Notice] = []
        if len(data.tables) > 1:  # each file may come from another program
            sides = [(frame, data.tables)]
            for alias in self._keys:
                key = common_spelling(sides, alias, selection.keys[alias], options.date_format)
                frame = frame.with_columns(key)
        lacks_a_key = pl.any_horizontal(pl.col(MODEL, *self._keys).is_null())
        #: The conditions of --where that some parts leave to the others. They are still to apply.
        self._tests = [alias for alias in selection.conditions if data.parts_without(alias)]
        for alias in self._tests:
            frame = frame.filter(pl.col(alias).fill_null(True) | ~lacks_a_key)
        self._frame = workspace.cache(frame, data.rows)

        self.rows_dropped: int = self._frame.select(lacks_a_key.sum()).collect().item()
        if self.rows_dropped:
            rows = f"{counted(self.rows_dropped, 'row')} with no model or no key"
            if options.missing != "drop":
                raise GiniError(
                    f"There is a missing value in {rows}, first at "
                    f"{data.locate(self._frame.filter(lacks_a_key))}.",
                    f"Correct the data, or give {flag('--missing', 'drop')} to leave such rows "
                    "out.",
                )
            self._frame = self._frame.filter(~lacks_a_key)
            self.notices.append(Notice(Code.ROWS_DROPPED, f"Left out {rows}."))

    def model_names(self) -> list[str]:
        found = [name for name in labels.distinct_values(self._frame, MODEL) if name]
        if len(found) > _MOST_MODELS:
            raise GiniError(
                f"{flag_with_text('--model-from', self._options.model_from)} has more than "
                f"{_MOST_MODELS} values.",
                "Name the column that says which model a row is from.",
            )
        return found

    def widen(self, model_names: Sequence[str]) -> tuple[pl.LazyFrame, Selection]:
        """Returns a row for each case, without its keys, and the selection with these models."""
        if not model_names:  # any rows that --where has left lack a key
            checks.check_rows_are_left(
                checks.FaultCounts(self.rows_dropped, self.rows_dropped, 0, [])
            )
        self.notices += spelling.lookalike_notice(str(self._options.model_from), model_names)
        models = as_models(model_names, self._options, is_final=True)
        is_formula = self._selection.models[0].is_formula
        models = tuple(replace(model, is_formula=is_formula) for model in models)
        self._predictions = {model.column: model.name for model in models}
        schema = self._frame.collect_schema()
        others = [a for a in schema if a not in (*self._keys, MODEL, self._prediction, PART, ROW)]
        self._partner_columns = [alias for alias in others if alias.startswith((ROW, PART))]
        #: The columns that describe a case, such as its response.
        self._case_columns = [alias for alias in others if alias not in self._partner_columns]
        #: By column of the result, the number of cases whose rows contradict each other in it,
        #: and the first such case of each bucket.
        self._contradicted = Counter[str]()
        self._first_contradicted: dict[str, list[pl.DataFrame]] = {}

        line = row_id()
        if incomplete_parts := [part for part, aliases in enumerate(self._data.lacking) if aliases]:
            is_incomplete = pl.col(PART).is_in(incomplete_parts).cast(pl.UInt64)
            line += is_incomplete * pl.lit(_LACKS_A_COLUMN, pl.UInt64)
        model_number = pl.col(MODEL).cast(pl.Enum(model_names), strict=False).to_physical()
        long = self._frame.with_columns(model_number, line.alias(_LINE)).drop(PART, ROW)
        wide_schema = self._cases(long.clear()).schema
        buckets = _buckets(long, self._data.rows, self._keys, self._workspace)
        wide = self._workspace.keep_batches(map(self._cases, buckets), wide_schema)
        for alias in (*self._predictions, *self._case_columns):
            if self._contradicted[alias]:
                raise self._contradiction_error(alias)

        origin = [_PART_OF_LINE.cast(schema[PART]), _ROW_OF_LINE.cast(schema[ROW])]
        selection = replace(
            self._selection,
            models=models,
            values=self._selection.values | self._predictions,
            checked=self._selection.checked | self._predictions,
        )
        return wide.with_columns(origin).drop(_LINE), selection

    def _cases(self, bucket: pl.LazyFrame) -> pl.DataFrame:
        """Returns the cases of these rows, among which are all rows of those cases."""
        rows = bucket.collect().rechunk().sort(*self._keys, _LINE)
        for passes in map(pl.col, self._tests):
            # A row that cannot tell goes with its case, unless another part has chosen that.
            is_excluded = ((~passes).any() & ~passes.any()).over(self._keys)
            rows = rows.filter(passes.fill_null(~is_excluded))
        keys = pl.col(self._keys)
        starts_case = pl.any_horizontal(keys.ne_missing(keys.shift()))
        rows = rows.with_columns((starts_case.cum_sum() - 1).alias(_CASE)).drop(self._keys)
        cases = rows.select(_CASE, _LINE, *self._partner_columns).filter(~_CONTINUES_CASE)

        def by_case(own_rows: pl.DataFrame, alias: str, contradicts: pl.Expr) -> pl.Series:
            """Returns each case's first value in this column, or null if it has no row here."""
            contradicted = own_rows.filter(contradicts)[_CASE].unique()
            if contradicted.len():
                first = cases[contradicted].select(_ROW_ID.min())
                self._contradicted[alias] += contradicted.len()
                self._first_contradicted.setdefault(alias, []).append(first)
            first_rows = own_rows.filter(~_CONTINUES_CASE)
            if first_rows.height == cases.height:
                return first_rows[alias]
            positions = pl.repeat(None, cases.height, dtype=pl.get_index_type(), eager=True)
            found = pl.int_range(first_rows.height, dtype=pl.get_index_type(), eager=True)
            return first_rows[alias].gather(positions.scatter(first_rows[_CASE], found))

        columns = []
        for number, alias in enumerate(self._predictions):
            own = rows.select(_CASE, **{alias: self._prediction}).filter(rows[MODEL] == number)
            columns.append(by_case(own, alias, _CONTINUES_CASE))
        for alias in self._case_columns:
            parts = self._data.parts_without(alias)
            own = (rows.filter(~_PART_OF_LINE.is_in(parts)) if parts else rows).select(_CASE, alias)
            changes = _CONTINUES_CASE & pl.col(alias).ne_missing(pl.col(alias).shift())
            columns.append(by_case(own, alias, changes))
        return cases.drop(_CASE).hstack(columns)

    def _contradiction_error(self, alias: str) -> GiniError:
        selection = self._selection
        if alias in self._predictions:
            problem = f"two rows of the model {quoted(self._predictions[alias])}"
        else:
            problem = f"two values of {quoted(selection.columns[alias])}"
        key_names = listed(selection.keys[key] for key in self._keys)
        add_a_key = worded("give --on again", python="add a column to `on`")
        remedy = f"Correct the data, or {add_a_key} if {key_names} alone names no case."
        if selection.position is not None:
            remedy = (
                f"Write every model's rows in the same order, or give {flag('--on')} a column that "
                "names each case in place of 'row'."
            )
        cases = pl.concat(self._first_contradicted[alias]).select(_PART_OF_LINE, _ROW_OF_LINE)
        return GiniError(
            f"The case at {self._data.locate(cases.lazy())} has {problem}, like "
            f"{counted(self._contradicted[alias], 'case')} in all.",
            remedy,
        )


def _check_options(selection: Selection) -> None:
    if len(selection.models) != 1:
        raise GiniError(
            f"{flag('--model-from')} takes one column of predictions, not {len(selection.models)}.",
            worded("Give one --pred.", python="Give one name in `preds`."),
        )
    for segmenting in selection.segmentings.values():
        if names.matching(selection.keys[MODEL], [segmenting.column]):
            raise GiniError(
                f"{flag('--model-from')} scores each model already.",
                f"Leave its column out of {selection.by_flag}.",
            )


def _buckets(
    long: pl.LazyFrame, rows: int, keys: list[str], workspace: Workspace
) -> Iterator[pl.LazyFrame]:
    """Yields all rows, with equal keys in one bucket. Each can be read until the next is asked for.

    `rows` is an upper bound on their number.
    """
    count = min(math.ceil(rows / _ROWS_PER_BUCKET), _MOST_BUCKETS)
    share = math.ceil(rows / count)
    for piece in _divided(long, rows, keys, count, workspace):
        # It may not fit in memory if a few keys have very many rows.
        is_crowded = count > 1 and piece.select(pl.len()).collect().item() > 2 * share
        for is_in_slice in workspace.slices(piece, share, keys):
            bucket = piece.filter(is_in_slice)
            if is_crowded:
                # Two rows of one model and case are an error, and more would say nothing new.
                first_rows = bucket.group_by(*keys, MODEL).agg(
                    pl.exclude(*keys, MODEL, _LINE).first(), pl.min(_LINE), copies=pl.len()
                )
                second_rows = first_rows.filter(pl.col("copies") > 1)
                bucket = pl.concat([first_rows, second_rows]).drop("copies")
            yield bucket


def _divided(
    frame: pl.LazyFrame, rows: int, keys: list[str], count: int, workspace: Workspace
) -> Iterator[pl.LazyFrame]:
    """Divides the rows by a hash of their keys, in memory or through files."""
    key = pl.struct(keys) if len(keys) > 1 else pl.col(keys[0])
    number = (key.hash(_HASH_SEED) % count).cast(pl.UInt8).alias(_BUCKET)
    if count == 1:
        yield frame
    elif workspace.can_hold(frame, rows):
        numbered = frame.with_columns(number).collect()
        for bucket in range(count):
            yield numbered.filter(pl.col(_BUCKET) == bucket).drop(_BUCKET).lazy()
    else:  # one pass writes all of them, while a filter for each would read the input every time
        folder = workspace.new_file()
        folder.mkdir()
        files = pl.PartitionBy(
            folder, key=number, include_key=False, approximate_bytes_per_file=None
        )
        frame.sink_ipc(
            files, mkdir=True, maintain_order=False, record_batch_size=_ROWS_PER_RECORD_BATCH
        )
        for bucket_folder in sorted(folder.iterdir()):
            paths = sorted(bucket_folder.iterdir())
            yield pl.scan_ipc(paths, glob=False, hive_partitioning=False)
            for path in paths:
                with contextlib.suppress(OSError):  # Windows keeps a file that is still mapped
                    path.unlink()
