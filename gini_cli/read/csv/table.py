"""A CSV file as a table: on Polars' own reader where that is safe, else through a rewrite."""

from collections.abc import Collection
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
from gini_cli.read.table import ROW, ColumnRequest, Request, Scan, Table, collect, is_small
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace
from gini_cli.values import number_forms
from gini_cli.values.numbers import LARGEST_EXACT_INTEGER, MARK_NAMES, only_mark, sampled_marks

# The decimal mark that mostly goes with a separator.
_USUAL_MARKS = {",": ".", ";": ","}
_IF_ROW_NAMES = (
    "The header is one name short, so the first field was taken as a row name, as R writes it. "
    "If that is wrong, add the missing name."
)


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
    file = _CsvFile(path, label, layout, options, workspace)

    def read(columns: ColumnRequest) -> Scan:
        found = replace(file.read(columns), guessed_letters=frozenset(transcoder.guessed))
        if total is None:
            return found
        return replace(found, totals_dropped=total.lines, dropped_total=total.fields)

    names = tuple(layout.names)
    return [
        Table(source=content.source, label=label, names=names, is_empty=file.is_empty, read=read)
    ]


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


class _CsvFile:
    """A file with a known layout. Its methods refer to columns by position, from 0."""

    def __init__(
        self, path: Path, label: str, layout: Layout, options: DataOptions, workspace: Workspace
    ) -> None:
        self._path = path
        self._label = label
        self._layout = layout
        self._options = options
        self._workspace = workspace
        self._header_row = layout.header_line
        self._usual_mark = _USUAL_MARKS.get(layout.separator)
        self._notices: list[Notice] = []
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
        self._header_row = layout.first_row_line
        left_out = f"line {layout.first_row_line} as units ({quoted(unit)})"
        self._notices.append(
            Notice(Code.ROWS_SKIPPED, f"In {self._label}, gini left out {left_out}.")
        )

    def _warn_of_row_names(self) -> None:
        layout = self._layout
        # R quotes its row names by default, so quoted ones leave no doubt.
        if layout.row_names and not layout.sample[0].text.startswith('"'):
            text = (
                f"The header of {self._label} is one name short, so the first field of each row "
                "was taken as a row name, as R writes it. If that is wrong, add the missing name."
            )
            effect = Effect.STRICT if layout.has_row_numbers else Effect.STOP
            self._notices.append(Notice(Code.ROW_NAMES, text, effect))
        elif layout.may_have_row_names:
            text = (
                f"The rows of {self._label} end in a separator, and {quoted(layout.names[0])} "
                "just counts them. If that field is a row name, as R writes it, every column "
                "was misread: write the file with row.names = FALSE."
            )
            self._notices.append(Notice(Code.ROW_NAMES, text))

    @property
    def is_empty(self) -> bool:
        return not self._layout.sample

    def read(self, request: ColumnRequest) -> Scan:
        columns, layout = request.positions, self._layout
        read_as_number = set()
        read_as_text = set()
        for alias, index in columns.items():
            if alias in request.numeric:
                read_as_number.add(index)
            else:
                read_as_text.add(index)
        used = sorted(read_as_number | read_as_text)
        numbers = sorted(read_as_number)
        floats = sorted(read_as_number - read_as_text)  # a column in both roles must stay text

        mark = self._mark_for_polars(floats)
        path, well_formed = self._check_fields(numbers, seeks_points=mark == ",")
        if well_formed is None:
            frame, rows = self._scan_rewritten(used, numbers)
        else:
            if well_formed.has_points:
                mark = None  # even under a decimal comma, Polars would read 1.000 as 1
            frame, rows = self._scan_in_place(path, well_formed, used, floats, mark)
        may_have_labels = well_formed is None or well_formed.may_have_labels
        chosen = [pl.col(_column_name(index)).alias(alias) for alias, index in columns.items()]
        return Scan(
            frame=frame.select(ROW, *chosen),
            rows=rows,
            text_sample=lambda: self._sample.texts(range(layout.width)),
            total_labels=lambda: (
                footer.labelled_rows(self._path, layout) if may_have_labels else {}
            ),
            notices=tuple(self._notices),
            row_word="line",
            header_row=self._header_row,
            usual_mark=self._usual_mark,
            likely_misreading=_IF_ROW_NAMES if layout.row_names else None,
            may_be_pivot=True,
        )

    def _mark_for_polars(self, floats: list[int]) -> str | None:
        """Returns the decimal mark with which Polars may parse these columns, if one is certain."""
        if not floats:
            return None
        if self._options.decimal is not None:
            return self._options.decimal
        if self._usual_mark == ".":
            if "," in sampled_marks(self._sample.texts(self._sample.columns_with_commas)):
                return None
            return "."
        return only_mark(sampled_marks(self._sample.texts(floats)))

    def _check_fields(
        self, numbers: list[int], *, seeks_points: bool
    ) -> tuple[Path, WellFormedFile | None]:
        """Checks every row's fields, and returns the file for Polars to read in place.

        That may be a copy with the same line numbers.
        """

        def check(path: Path, layout: Layout) -> WellFormedFile | None:
            return fields.check_fields(
                path,
                layout,
                self._label,
                numeric=numbers,
                seeks_points=seeks_points,
                expects_line_breaks=self._sample.has_line_breaks,
                multiline=self._options.multiline,
            )

        layout = self._layout
        if layout.separator != SPACES:
            return self._path, check(self._path, layout)
        if self._sample.may_be_single_spaced:
            well_formed = check(self._path, layout)
            if well_formed is not None:
                return self._path, well_formed
        if fields.has_quotes(self._path, layout.first_row_line):
            return self._path, None  # the spaces inside quotes must stay as they are
        single_spaced = self._workspace.new_file()
        rewriting.write_single_spaced(self._path, single_spaced)
        header_text = " ".join(layout.header_text.split())
        return single_spaced, check(single_spaced, replace(layout, header_text=header_text))

    def _scan_in_place(
        self, path: Path, file: WellFormedFile, used: list[int], floats: list[int], mark: str | None
    ) -> tuple[pl.LazyFrame, int]:
        """Returns the rows and their number. Given a mark, Polars tries to parse the `floats`."""
        frame = None
        if mark is not None:
            frame = self._parse_plain_numbers(path, used, floats, mark, file.records)
        if frame is None:
            frame = self._polars_scan(path, used, floats=(), mark=".")
        if file.multiline_records is not None:
            texts = pl.selectors.string()
            frame = frame.with_columns(texts.str.replace_all("\r\n", "\n", literal=True))
        line_numbers = file.line_numbers(self._layout.first_row_line)
        frame = frame.with_row_index(ROW).with_columns(line_numbers)
        if file.skipped_lines.len():
            frame = frame.filter(~pl.col(ROW).is_in(file.skipped_lines.implode()))
        return frame, file.records - file.skipped_lines.len()

    def _scan_rewritten(self, used: list[int], numbers: list[int]) -> tuple[pl.LazyFrame, int]:
        target = self._workspace.new_file()
        rows = rewriting.rewrite(
            self._path,
            self._layout,
            self._label,
            target,
            used=used,
            numeric=numbers,
            multiline=self._options.multiline,
        )
        schema = pl.Schema({ROW: pl.get_index_type()})
        for index in used:
            schema[_column_name(index)] = pl.String()
        return pl.scan_csv(target, has_header=False, schema=schema, glob=False), rows

    def _polars_scan(
        self, path: Path, used: list[int], floats: Collection[int], mark: str
    ) -> pl.LazyFrame:
        layout = self._layout
        schema = {}
        for index in range(layout.width):
            schema[_column_name(index)] = pl.Float64 if index in floats else pl.String
        frame = pl.scan_csv(
            path,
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
        self, path: Path, used: list[int], floats: list[int], mark: str, records: int
    ) -> pl.LazyFrame | None:
        """The fast path: one parse by Polars. Returns None if some value needs a closer look."""
        try:
            frame = self._polars_scan(path, used, floats, mark)
            frame = self._workspace.keep(frame, records, streams=not is_small(records))
        except pl.exceptions.ComputeError as error:
            if failures.is_shortage(error):
                raise
            return None
        if _may_be_rounded(frame, floats, records):
            return None
        self._workspace.monitor.detected(
            f"{self._label}: plain numbers with a decimal {MARK_NAMES[mark]}"
        )
        return frame


def _may_be_rounded(frame: pl.LazyFrame, floats: list[int], rows: int) -> bool:
    """A float rounds a long integer, which could make a tie of two different predictions."""
    magnitude = pl.col(map(_column_name, floats)).abs()
    largest = collect(frame.select(magnitude.max()), rows).row(0)
    if not any(each and each >= LARGEST_EXACT_INTEGER for each in largest):
        return False
    is_long = (magnitude >= LARGEST_EXACT_INTEGER) & magnitude.is_finite()
    return any(collect(frame.select(is_long.any()), rows).row(0))


def _column_name(index: int) -> str:
    return f"field {index}"
