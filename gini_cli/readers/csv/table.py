"""A CSV file as a table: on Polars' own reader where that is safe, else through a rewrite."""

import functools
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.readers.content import Content
from gini_cli.readers.csv import fields, footer, rewriting
from gini_cli.readers.csv.layout import Layout, detect_layout
from gini_cli.readers.csv.records import SPACES
from gini_cli.readers.sources import Source
from gini_cli.readers.tables import ROW, Request, Table
from gini_cli.readers.text.encoding import Transcoder
from gini_cli.readers.text.numbers import LARGEST_EXACT_INTEGER, MOST_SAMPLED_COLUMNS, sampled_marks
from gini_cli.runtime import failures
from gini_cli.runtime.workspace import Workspace


def read_csv(content: Content, request: Request) -> list[Table]:
    source, (wanted, options, workspace, is_joined) = content.source, request
    transcoder = Transcoder(content.head, options.encoding, source.label)
    if content.path and transcoder.would_keep(content.blocks()):
        whole = content.path
    else:
        whole = workspace.spool(transcoder.convert(content.blocks()))
    workspace.monitor.detected(f"{source.label}: text in {transcoder.encoding}")

    def without(lines: int) -> tuple[Path, Layout | None]:
        path = workspace.new_file() if lines else whole
        if lines:
            footer.copy_without_footer(whole, lines, path)
        return path, detect_layout(path, source.label, wanted, options)

    skipped = options.skip_footer or 0
    path, layout = without(skipped)
    total = footer.closing_total(path, layout) if layout and options.skip_footer != 0 else None
    if total and not options.drop_totals:
        skip = "" if is_joined else f" or --skip-footer {skipped + total.lines}"
        keep = "change the label" if skipped else "--skip-footer 0"
        raise GiniError(
            f"A closing row of {source.label} is labelled {quoted(total.label)} and looks like a "
            f"total. Give --drop-totals{skip} to drop it, or "
            f"{keep} to keep it."
        )
    if total:
        path, layout = without(skipped + total.lines)
    if layout is None:
        return []
    workspace.monitor.detected(f"{source.label}: {layout.describe()}")
    table = _CsvTable(path, source, layout, options, workspace)
    table.guessed_letters = frozenset(transcoder.guessed)
    table.totals_dropped = total.lines if total else 0
    return [table]


class _CsvTable(Table):
    row_word = "line"

    def __init__(
        self, path: Path, source: Source, layout: Layout, options: DataOptions, workspace: Workspace
    ) -> None:
        super().__init__(source, layout.names)
        self._path, self._layout = path, layout
        self._options, self._workspace = options, workspace
        self.usual_mark = {",": ".", ";": ","}.get(layout.splitter.separator)
        self._may_have_labels = True
        if layout.row_names:
            self.likely_misreading = (
                "The header is one name short, so the first field was taken as a row name, as R "
                "writes it. If that is wrong, add the missing name."
            )
        if layout.row_names and not layout.sample[0].text.startswith('"'):
            self.notices.append(
                Notice(
                    Code.ROW_NAMES,
                    f"The header of {self.label} is one name short, so the first field of each row "
                    "was taken as a row name, as R writes it. If that is wrong, add the missing "
                    "name.",
                )
            )
        elif layout.may_have_row_names:
            self.notices.append(
                Notice(
                    Code.ROW_NAMES,
                    f"The rows of {self.label} end in a separator, and {quoted(layout.names[0])} "
                    "just counts them. If that field is a row name, as R writes it, every column "
                    "was misread: write the file with row.names = FALSE.",
                )
            )

    @property
    def is_empty(self) -> bool:
        return not self._layout.sample

    @property
    def may_have_total(self) -> bool:
        return True

    def total_labels(self) -> dict[int, str]:
        return footer.labelled_rows(self._path, self._layout) if self._may_have_labels else {}

    def text_sample(self) -> pl.DataFrame:
        return self._sample_of(range(self._layout.width))

    def _sample_of(self, columns: Sequence[int]) -> pl.DataFrame:
        rows = (row.fields for row in self._layout.sample if len(row.fields) == self._layout.width)
        chosen = [[row[index] for index in columns[:MOST_SAMPLED_COLUMNS]] for row in rows]
        return pl.DataFrame(chosen, orient="row")

    def scan(self, columns: Mapping[str, int], numeric: Collection[str]) -> pl.LazyFrame:
        used = sorted(set(columns.values()))
        texts = {index for name, index in columns.items() if name not in numeric}
        numbers = sorted({columns[name] for name in numeric if name in columns})
        floats = [index for index in numbers if index not in texts]
        mark = self._plain_mark(floats) if floats else None
        if survey := self._survey(numbers, seeks_points=mark == ","):
            frame = self._scan_in_place(survey, used, floats, None if survey.has_points else mark)
        else:
            frame = self._scan_rewritten(used, numbers)
        return frame.select(ROW, **{name: pl.col(str(index)) for name, index in columns.items()})

    def _survey(self, numbers: list[int], *, seeks_points: bool) -> fields.Survey | None:
        """It also settles the file that Polars reads, which has the same lines."""
        layout, self._readable = self._layout, self._path
        survey = functools.partial(
            fields.survey,
            label=self.label,
            numeric=numbers,
            seeks_points=seeks_points,
            multiline=self._options.multiline,
        )
        if layout.splitter.separator != SPACES:
            return survey(self._path, layout)
        is_even = all(r.text == " ".join(r.text.split()) or '"' in r.text for r in layout.sample)
        found = survey(self._path, layout) if is_even else None
        if found or fields.has_quotes(self._path, layout.sample[0].line):
            return found
        self._readable = self._workspace.new_file()
        rewriting.write_single_spaced(self._path, self._readable)
        return survey(
            self._readable, replace(layout, header_text=" ".join(layout.header_text.split()))
        )

    def _scan_in_place(
        self, survey: fields.Survey, used: list[int], floats: list[int], mark: str | None
    ) -> pl.LazyFrame:
        self._may_have_labels = survey.may_have_labels
        self.rows = survey.records - survey.blank_lines.len()
        frame = self._parse_plain_numbers(used, floats, mark, survey.records) if mark else None
        if frame is None:
            frame = self._polars_scan(used, (), ".")
        if survey.spans is not None:
            frame = frame.with_columns(
                pl.selectors.string().str.replace_all("\r\n", "\n", literal=True)
            )
        lines = survey.line_numbers(self._layout.sample[0].line)
        frame = frame.with_row_index(ROW).with_columns(lines)
        if survey.blank_lines.len():
            frame = frame.filter(~pl.col(ROW).is_in(survey.blank_lines.implode()))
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
        schema = {ROW: pl.get_index_type(), **{str(index): pl.String() for index in used}}
        return pl.scan_csv(target, has_header=False, schema=schema, glob=False)

    def _polars_scan(self, used: list[int], floats: Collection[int], mark: str) -> pl.LazyFrame:
        layout = self._layout
        return pl.scan_csv(
            self._readable,
            decimal_comma=mark == ",",
            has_header=False,
            separator=layout.splitter.separator,
            skip_lines=layout.sample[0].line - 1,
            schema={str(i): pl.Float64 if i in floats else pl.String for i in range(layout.width)},
            truncate_ragged_lines=True,  # only blank lines can still be ragged
            glob=False,
        ).select(map(str, used))

    def _parse_plain_numbers(
        self, used: list[int], numbers: list[int], mark: str, lines: int
    ) -> pl.LazyFrame | None:
        """The fast path: one parse by Polars. None if some value needs a closer look."""
        try:
            frame = self._workspace.keep(self._polars_scan(used, numbers, mark), lines)
        except pl.exceptions.ComputeError as error:
            if failures.is_shortage(error):
                raise
            return None
        size = pl.col(map(str, numbers)).abs()
        inexact = frame.select(((size >= LARGEST_EXACT_INTEGER) & size.is_finite()).any())
        if any(inexact.collect().row(0)):
            return None
        name = "point" if mark == "." else "comma"
        self._workspace.monitor.detected(f"{self.label}: plain numbers with a decimal {name}")
        return frame

    def _plain_mark(self, numbers: list[int]) -> str | None:
        """The mark that can only be a decimal one here. Polars reads 1.234 as such regardless."""
        if self._options.decimal is not None:
            return self._options.decimal
        if self.usual_mark == ".":
            return "." if sampled_marks(self.text_sample()) <= {"."} else None
        marks = sampled_marks(self._sample_of(numbers))
        return marks.pop() if len(marks) == 1 else None
