"""The assembled columns as the numbers that they stand for, not yet checked."""

import polars as pl

from gini_cli.columns.selection import CLUSTER, OBS, WEIGHT
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.prepare import checks, formulas, labels, repeated_cases, totals
from gini_cli.prepare.assembly import Assembly
from gini_cli.prepare.origins import PART
from gini_cli.prepare.repeated_cases import is_checked
from gini_cli.read.table import ROW
from gini_cli.runtime.workspace import Workspace
from gini_cli.values import spelling
from gini_cli.values.private import values_to_show


class Values:
    """Derives the response and the weight, and turns grades into their positions."""

    #: OBS and WEIGHT as floats, the predictions and the keys.
    frame: pl.LazyFrame
    quick_check: checks.QuickCheck
    notices: list[Notice]
    _with_origins: pl.LazyFrame

    def __init__(self, assembly: Assembly, options: DataOptions, workspace: Workspace) -> None:
        combined = assembly.combine()
        self._assembly = assembly
        self._selection = assembly.selection
        self._options = options
        self._workspace = workspace
        self.totals_dropped = assembly.data.totals_dropped
        workspace.monitor.stage("Checking the values")
        self._derive(combined)
        total_rows = self._find_unlabelled_totals()
        if total_rows and options.drop_totals:
            self.totals_dropped += len(total_rows)
            self._derive(totals.without_rows(combined, total_rows))
        elif total_rows:
            self.notices.append(totals.unlabelled_notice(total_rows[0], assembly.tables, options))
        self.notices += assembly.on_unscored_events(self._with_origins, self._response)

    def on_repeated_cases(self) -> list[Notice]:
        """Call it after any bands are cut, since a case may be in several segments."""
        assembly = self._assembly
        if not is_checked(self._selection, self._options, assembly.keys):
            return []
        return repeated_cases.notices(
            self._with_origins,
            self.quick_check.sample,
            assembly.data,
            self._selection,
            assembly.keys,
        )

    def locate(self, test: pl.Expr, column: str | None) -> str:
        """Says where the first row that passes a test is, in the file that has this column."""
        return self._assembly.locate(self._with_origins, test, column)

    def cut_into_bands(self, alias: str, cuts: tuple[str, ...]) -> None:
        """Replaces a column of numbers by the number of each row's band."""
        from gini_cli.prepare import choosing  # a plain score need not load dates

        band = choosing.band_number(self.frame, alias, cuts)
        self.frame = self.frame.with_columns(band)
        self._with_origins = self._with_origins.with_columns(band)

    def _derive(self, with_origins: pl.LazyFrame) -> None:
        """Sets `frame`, `quick_check` and `notices` for these rows."""
        selection, rows = self._selection, self._assembly.rows
        # Only a message needs a row's origin, so those columns are not held in memory.
        origin_columns = pl.selectors.starts_with(PART) | pl.selectors.by_name(ROW)
        frame = with_origins.drop(origin_columns)
        if frame.collect_schema().get(CLUSTER) == pl.String:
            with_origins = with_origins.with_columns(labels.hashed_key(CLUSTER))
            frame = self._workspace.keep(with_origins.drop(origin_columns), rows)
        frame = self._workspace.cache(frame, rows)
        self._with_origins = with_origins  # an unlisted grade is located while it is still text
        self.notices = []
        numbers = self._response_and_weight(frame) | self._grade_positions(frame)
        self._response = numbers[OBS]
        operands = selection.values.keys() - selection.checked.keys()  # a and b in --weight a+b
        self.frame = frame.with_columns(**numbers).drop(operands)
        self._with_origins = with_origins.with_columns(**numbers)
        required_columns = [*selection.checked, *self._assembly.partners]
        self.quick_check = checks.quick_check(self.frame, required_columns, rows)

    def _response_and_weight(self, frame: pl.LazyFrame) -> dict[str, pl.Expr]:
        options = self._options
        numbers = {WEIGHT: pl.lit(1.0), OBS: pl.lit(None, pl.Float64)}
        for alias, formula in self._selection.formulas.items():
            is_count = options.is_rating_table if alias == OBS else options.counts
            numbers[alias] = formulas.evaluate(frame, formula, is_count=is_count)
        if options.positive is not None:
            kind = spelling.kind_of(self._assembly.types[OBS])
            numbers[OBS], self.notices = labels.positive_indicator(
                frame, OBS, kind, options, self._assembly.tables
            )
        return numbers

    def _grade_positions(self, frame: pl.LazyFrame) -> dict[str, pl.Expr]:
        positions = {}
        for column, scale in self._assembly.grades.items():
            is_unlisted = labels.is_unlisted_grade(column, scale.keys)
            unlisted = labels.distinct_values(frame.filter(is_unlisted), column)
            if unlisted:
                place = f", first at {self.locate(is_unlisted, column)}"
                name = self._selection.values[column]
                shown = values_to_show(unlisted, frame.filter(is_unlisted), column)
                raise labels.unlisted_grades(name, shown, scale.keys, place)
            positions[column] = labels.grade_position(column, scale.keys)
        return positions

    def _find_unlabelled_totals(self) -> list[totals.TotalRow]:
        if self._options.skip_footer == 0:
            return []
        columns = list(self._selection.formulas)
        for model in self._selection.models:
            if model.column not in self._assembly.grades:
                columns.append(model.column)
        tables = self._assembly.data.tables
        return totals.find_unlabelled(
            self._with_origins, tables, columns, self.quick_check.maxima_and_sums
        )
