"""The parts' columns as the numbers that they stand for, not yet checked."""

import polars as pl

from gini_cli.columns.selection import CLUSTER, OBS, WEIGHT
from gini_cli.engines.common import labels, spelling, total_rows
from gini_cli.engines.local.preparing import checks, formulas
from gini_cli.engines.local.preparing.assembly import Assembly
from gini_cli.engines.local.preparing.parts import PART
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.readers.tables import ROW
from gini_cli.runtime.workspace import Workspace


class Values:
    """`frame` has OBS and WEIGHT as floats, the predictions and the keys."""

    def __init__(self, parts: Assembly, options: DataOptions, workspace: Workspace) -> None:
        combined = parts.combined()
        self._parts, self._selection, self._options = parts, parts.selection, options
        self._workspace = workspace
        self.totals_dropped = parts.sides[0].totals_dropped
        workspace.monitor.stage("Checking the values")
        self._derive(combined)
        totals = [] if options.skip_footer == 0 else self._unlabelled_totals()
        if totals and options.drop_totals:
            self.totals_dropped += len(totals)
            is_total = ((pl.col(PART) == part) & (pl.col(ROW) == row) for part, row in totals)
            self._derive(combined.filter(~pl.any_horizontal(is_total)))
        elif totals:
            (part, row), *_ = totals
            keep = "--allow total-row" if options.skip_footer else "--skip-footer 0"
            text = (
                f"What stands at {parts.tables[part].locate(row)} is the sum of all the others. If "
                f"it is a total, give --drop-totals; if it is not, give {keep}."
            )
            self.notices.append(Notice(Code.TOTAL_ROW, text))

    def locate(self, test: pl.Expr, column: str | None) -> str:
        return self._parts.locate(self._located, test, column)

    def _derive(self, located: pl.LazyFrame) -> None:
        parts, selection, workspace = self._parts, self._selection, self._workspace
        places = pl.selectors.starts_with(PART) | pl.selectors.by_name(ROW)
        frame = located.drop(places)
        if frame.collect_schema().get(CLUSTER) == pl.String:
            located = located.with_columns(labels.hashed_key(CLUSTER))
            frame = workspace.keep(located.drop(places), parts.rows)
        frame = workspace.cache(frame, parts.rows)
        self._located = located
        self.notices: list[Notice] = []
        numbers = self._numbers(frame)
        spent = selection.values.keys() - selection.checked.keys()
        self.frame = frame.with_columns(**numbers).drop(spent)
        self._located = located.with_columns(**numbers)
        self.glance = checks.glance(self.frame, [*selection.checked, *parts.partners], parts.rows)

    def _numbers(self, frame: pl.LazyFrame) -> dict[str, pl.Expr]:
        selection, options = self._selection, self._options
        numbers = {WEIGHT: pl.lit(1.0)}
        for alias, formula in selection.formulas.items():
            is_count = options.is_rating_table if alias == OBS else options.counts
            numbers[alias] = formulas.evaluated(frame, formula, is_count=is_count)
        if options.positive is not None:
            kind = spelling.kind_of(self._parts.types[OBS])
            numbers[OBS], self.notices = labels.positive_indicator(
                frame, OBS, kind, options, self._parts.tables
            )
        for column, order in self._parts.grades.items():
            unlisted = labels.is_unlisted_grade(column, order)
            if grades := labels.distinct_values(frame.filter(unlisted), column):
                place = f", first at {self.locate(unlisted, column)}"
                raise labels.unlisted_grades(selection.values[column], grades, place)
            numbers[column] = labels.grade_position(column, order)
        return numbers

    def _unlabelled_totals(self) -> list[tuple[int, int]]:
        """Each by its part and row. A part that a spreadsheet wrote may have its own."""
        tables, located = self._parts.sides[0].tables, self._located
        extremes = {0: self.glance.extremes}
        if tables[1:]:
            small = [index for index, table in enumerate(tables) if table.may_have_total]
            chosen = located.filter(pl.col(PART).is_in(small)) if small else located.clear()
            by_part = chosen.group_by(PART).agg(checks.extremes()).collect().sort(PART)
            extremes = {row.pop(PART): row for row in by_part.iter_rows(named=True)}
        measured = (*self._selection.formulas, *(model.column for model in self._selection.models))
        columns = [alias for alias in measured if alias not in self._parts.grades]
        totals = []
        for part, found in extremes.items():
            leads = (
                a
                for a in (WEIGHT, OBS)
                if a in columns and total_rows.is_half(found[f"{a} max"], found[f"{a} sum"])
            )
            if lead := next(leads, None):
                row = total_rows.find_unlabelled(
                    located.filter(pl.col(PART) == part), columns, WEIGHT, lead
                )
                totals += [] if row is None else [(part, row)]
        return totals
