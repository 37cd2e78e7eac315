"""A CSV file as a table: on Polars' own reader where that is safe, else through a rewrite."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

import polars as pl

from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, switch
from gini_cli.read.content import Content
from gini_cli.read.csv import fields, footer, rewriting
from gini_cli.read.csv.fields import WellFormedFile
from gini_cli.read.csv.header import detect_layout
from gini_cli.read.csv.layout import Layout
from gini_cli.read.csv.records import SPACES
from gini_cli.read.csv.sample import Sample
from gini_cli.read.encoding import Transcoder
from gini_cli.read.sources import Source
from gini_cli.read.table import ROW, Request, Table
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace
from gini_cli.values import number_forms
from gini_cli.values.numbers import LARGEST_EXACT_INTEGER, MARK_NAMES, only_mark, sampled_marks

# The decimal mark that mostly goes with a separator.
_USUAL_MARKS = {",": ".", ";": ","}


def read_csv(content: Content, request: Request) -> list[Table]:
    """Returns the file's one table, or none if the file is blank."""
    label = content.source.label
    options = request.options
    workspace = request.workspace
    transcoder = Transcoder(content.head, options.encoding, label)
    if content.path and transcoder.is_readable_as_is(content.blocks()):
        whole_file = content.path
    else:
        whole_file = workspace.spool(transcoder.convert(content.blocks()))
    workspace.monitor.detected(f"{label}: text in {transcoder.encoding}")

    footer_lines = options.skip_footer or 0
    path = _without_footer(whole_file, footer_lines, workspace)
    layout = detect_layout(path, label, request)
    total = None
    if layout is not None and options.skip_footer != 0:  # 0 says that every line is data
        total = footer.closing_total(path, layout)
    if total is not None:
        if not options.drop_totals:
            raise _closing_total_error(total, label, request)
        path = _without_footer(whole_file, footer_lines + total.lines, workspace)
        layout = detect_layout(path, label, request)
    if layout is None:
        return []

    workspace.monitor.detected(f"{label}: {layout.describe()}")
    layout = replace(layout, remedy_for_note=_remedy_for_note(path, layout, request))
    table = _CsvTable(path, content.source, layout, options, workspace)
    table.guessed_letters = frozenset(transcoder.guessed)
    if total is not None:
        table.totals_dropped = total.lines
        table.dropped_total = total.fields
    return [table]


def _without_footer(path: Path, lines: int, workspace: Workspace) -> Path:
    if not lines:
        return path
    copy = workspace.new_file()
    footer.copy_without_footer(path, lines, copy)
    return copy


def _remedy_for_note(path: Path, layout: Layout, request: Request) -> str:
    """Returns the advice for a line with too few fields, in case the file ends in notes."""
    notes = footer.count_short_lines(path, layout)
    if not notes or request.is_joined:  # --skip-footer is not for a joined file
        return "If the line is a note, delete it."
    lines = (request.options.skip_footer or 0) + notes
    return f"If the line is a closing note, give {flag('--skip-footer', lines)}."


def _closing_total_error(total: footer.ClosingTotal, label: str, request: Request) -> GiniError:
    footer_lines = request.options.skip_footer or 0
    to_drop = switch("--drop-totals")
    if not request.is_joined:  # --skip-footer is not for a joined file
        to_drop += f" or {flag('--skip-footer', footer_lines + total.lines)}"
    to_keep: str = flag("--skip-footer", 0)
    if footer_lines or request.data_has_footer:
        to_keep = "change the label"
    return GiniError(
        f"A closing row of {label} is labelled {quoted(total.label)} and looks like a total.",
        f"Give {to_drop} to drop it, or {to_keep} to keep it.",
    )


class _CsvTable(Table):
    """A file with a known layout. Its methods refer to columns by position, from 0."""

    row_word = "line"
    may_be_pivot = True

    def __init__(
        self, path: Path, source: Source, layout: Layout, options: DataOptions, workspace: Workspace
    ) -> None:
        super().__init__(source, layout.names)
        self._path = path
        # The file that Polars reads in place. It may become a copy with the same line numbers.
        self._polars_path = path
        self._layout = layout
        self._options = options
        self._workspace = workspace
        self._may_have_labels = True
        self.header_row = layout.header_line
        self.usual_mark = _USUAL_MARKS.get(layout.separator)
        if layout.row_names:
            self.likely_misreading = (
                "The header is one name short, so the first field was taken as a row name, as R "
                "writes it. If that is wrong, add the missing name."
            )
        self._skip_units()
        self._warn_of_row_names()
        self._sample = Sample(path, self._layout, multiline=options.multiline is not False)
        self._layout = self._sample.layout

    def _skip_units(self) -> None:
        """Leaves out a row of units below the header, with a warning."""
        layout = self._layout
        first_rows = [record.fields for record in layout.sample[: number_forms.ROWS_COMPARED]]
        unit = number_forms.first_unit(first_rows)
        if unit is None or len(first_rows[0]) != layout.width:
            return
        self._layout = replace(layout, sample=layout.sample[1:])
        self.header_row = layout.first_row_line
        left_out = f"line {layout.first_row_line} as units ({quoted(unit)})"
        self.notices.append(
            Notice(Code.ROWS_SKIPPED, f"In {self.label}, gini left out {left_out}.")
        )

    def _warn_of_row_names(self) -> None:
        layout = self._layout
        # R quotes its row names by default, so quoted ones leave no doubt.
        if layout.row_names and not layout.sample[0].text.startswith('"'):
            text = (
                f"The header of {self.label} is one name short, so the first field of each row "
                "was taken as a row name, as R writes it. If that is wrong, add the missing name."
            )
            effect = Effect.STRICT if layout.has_row_numbers else Effect.STOP
            self.notices.append(Notice(Code.ROW_NAMES, text, effect))
        elif layout.may_have_row_names:
            text = (
                f"The rows of {self.label} end in a separator, and {quoted(layout.names[0])} "
                "just counts them. If that field is a row name, as R writes it, every column "
                "was misread: write the file with row.names = FALSE."
            )
            self.notices.append(Notice(Code.ROW_NAMES, text))

    @property
    def is_empty(self) -> bool:
        return not self._layout.sample

    @property
    def may_have_total(self) -> bool:
        return True

    def total_labels(self) -> dict[int, str]:
        if not self._may_have_labels:
            return {}
        return footer.labelled_rows(self._path, self._layout)

    def text_sample(self) -> pl.DataFrame:
        return self._sample.texts(range(self._layout.width))

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        read_as_number = set()
        read_as_text = set()
        for alias, index in columns.items():
            if alias in numeric:
                read_as_number.add(index)
            else:
                read_as_text.add(index)
        used = sorted(read_as_number | read_as_text)
        numbers = sorted(read_as_number)
        floats = sorted(read_as_number - read_as_text)  # a column in both roles must stay text

        mark = self._mark_for_polars(floats)
        well_formed = self._check_fields(numbers, seeks_points=mark == ",")
        if well_formed is None:
            frame = self._scan_rewritten(used, numbers)
        else:
            if well_formed.has_points:
                mark = None  # even under a decimal comma, Polars would read 1.000 as 1
            frame = self._scan_in_place(well_formed, used, floats, mark)
        chosen = [pl.col(_column_name(index)).alias(alias) for alias, index in columns.items()]
        return frame.select(ROW, *chosen)

    def _mark_for_polars(self, floats: list[int]) -> str | None:
        """Returns the decimal mark with which Polars may parse these columns, if one is certain."""
        if not floats:
            return None
        if self._options.decimal is not None:
            return self._options.decimal
        if self.usual_mark == ".":
            if "," in sampled_marks(self._sample.texts(self._sample.columns_with_commas)):
                return None
            return "."
        return only_mark(sampled_marks(self._sample.texts(floats)))

    def _check_fields(self, numbers: list[int], *, seeks_points: bool) -> WellFormedFile | None:
        """Checks every row's fields, and chooses the file that Polars then reads in place."""

        def check(path: Path, layout: Layout) -> WellFormedFile | None:
            self._polars_path = path
            return fields.check_fields(
                path,
                layout,
                self.label,
                numeric=numbers,
                seeks_points=seeks_points,
                expects_line_breaks=self._sample.has_line_breaks,
                multiline=self._options.multiline,
            )

        layout = self._layout
        if layout.separator != SPACES:
            return check(self._path, layout)
        if self._sample.may_be_single_spaced:
            well_formed = check(self._path, layout)
            if well_formed is not None:
                return well_formed
        if fields.has_quotes(self._path, layout.first_row_line):
            return None  # the spaces inside quotes must stay as they are
        single_spaced = self._workspace.new_file()
        rewriting.write_single_spaced(self._path, single_spaced)
        header_text = " ".join(layout.header_text.split())
        return check(single_spaced, replace(layout, header_text=header_text))

    def _scan_in_place(
        self, file: WellFormedFile, used: list[int], floats: list[int], mark: str | None
    ) -> pl.LazyFrame:
        """Reads the file with Polars. Given a mark, it tries to parse the `floats` on the way."""
        self._may_have_labels = file.may_have_labels
        self.rows = file.records - file.skipped_lines.len()
        frame = None
        if mark is not None:
            frame = self._parse_plain_numbers(used, floats, mark, file.records)
        if frame is None:
            frame = self._polars_scan(used, floats=(), mark=".")
        if file.multiline_records is not None:
            texts = pl.selectors.string()
            frame = frame.with_columns(texts.str.replace_all("\r\n", "\n", literal=True))
        line_numbers = file.line_numbers(self._layout.first_row_line)
        frame = frame.with_row_index(ROW).with_columns(line_numbers)
        if file.skipped_lines.len():
            frame = frame.filter(~pl.col(ROW).is_in(file.skipped_lines.implode()))
        return frame

    def _scan_rewritten(self, used: list[int], numbers: list[int]) -> pl.LazyFrame:
        target = self._workspace.new_file()
        self.rows = rewriting.rewrite(
            self._path,
            self._layout,
            self.label,
            target,
            used=used,
            numeric=numbers,
            multiline=self._options.multiline,
        )
        schema = pl.Schema({ROW: pl.get_index_type()})
        for index in used:
            schema[_column_name(index)] = pl.String()
        return pl.scan_csv(target, has_header=False, schema=schema, glob=False)

    def _polars_scan(self, used: list[int], floats: Collection[int], mark: str) -> pl.LazyFrame:
        layout = self._layout
        schema = {}
        for index in range(layout.width):
            schema[_column_name(index)] = pl.Float64 if index in floats else pl.String
        frame = pl.scan_csv(
            self._polars_path,
            decimal_comma=mark == ",",
            has_header=False,
            separator=layout.separator,
            skip_lines=layout.first_row_line - 1,
            schema=schema,
            truncate_ragged_lines=True,  # only the skipped lines can still be ragged
            glob=False,
        )
        return frame.select(map(_column_name, used))

    def _parse_plain_numbers(
        self, used: list[int], floats: list[int], mark: str, records: int
    ) -> pl.LazyFrame | None:
        """The fast path: one parse by Polars. Returns None if some value needs a closer look."""
        try:
            frame = self._polars_scan(used, floats, mark)
            frame = self._workspace.keep(frame, records, streams=not self.is_small)
        except pl.exceptions.ComputeError as error:
            if failures.is_shortage(error):
                raise
            return None
        if self._may_be_rounded(frame, floats):
            return None
        self._workspace.monitor.detected(
            f"{self.label}: plain numbers with a decimal {MARK_NAMES[mark]}"
        )
        return frame

    def _may_be_rounded(self, frame: pl.LazyFrame, floats: list[int]) -> bool:
        """A float rounds a long integer, which could make a tie of two different predictions."""
        magnitude = pl.col(map(_column_name, floats)).abs()
        largest = self.collect(frame.select(magnitude.max())).row(0)
        if not any(each and each >= LARGEST_EXACT_INTEGER for each in largest):
            return False
        is_long = (magnitude >= LARGEST_EXACT_INTEGER) & magnitude.is_finite()
        return any(self.collect(frame.select(is_long.any())).row(0))


def _column_name(index: int) -> str:
    return f"field {index}"
