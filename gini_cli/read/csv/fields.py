"""Proving that every row has the header's number of fields, which Polars does not check."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from gini_cli.read.csv.layout import Layout, escaped
from gini_cli.read.csv.records import PADDING, SPACES, Record
from gini_cli.read.csv.rewriting import check_encloses_no_rows, check_field_count
from gini_cli.read.encoding import LONGEST_LINE
from gini_cli.read.table import ROW
from gini_cli.values import total_labels

_WIDEST_FOR_REGEX = 1000  # in fields
_MOST_SKIPPED_LINES = 1_000_000
_BLOCK_BYTES = 2**18
_LARGEST_SMALL_FILE = 2**18  # in bytes
_LINE = pl.col("line")
_HAS_ODD_QUOTES = pl.col("has_odd_quotes")
_ENDS_IN_QUOTES = pl.col("ends_in_quotes")


@dataclass(frozen=True)
class WellFormedFile:
    """A file whose rows all fit the header, so that Polars can read it in place."""

    records: int  # from the first row on, with those that are skipped
    skipped_lines: pl.Series  # the numbers of the blank lines, comments and repeated headers
    may_have_labels: bool  # of totals
    has_points: bool  # in the columns of numbers, if they were searched for one
    #: For each record of several lines: ROW, its first line, and "more_lines", how many follow.
    multiline_records: pl.DataFrame | None = None

    def line_numbers(self, first_line: int) -> pl.Expr:
        """Returns the line on which each record starts, from its position in the column ROW."""
        line_without_breaks = pl.col(ROW) + first_line
        if self.multiline_records is None:
            return line_without_breaks
        # A record is lower down by the extra lines of all multiline records above it. Entry k of
        # `shifts` is the number of extra lines in the first k of them.
        no_shift = pl.Series([0], dtype=pl.get_index_type())
        shifts = pl.concat([no_shift, self.multiline_records["more_lines"].cum_sum()])
        starts_without_breaks = self.multiline_records[ROW] - shifts.head(-1)
        multiline_records_above = pl.lit(starts_without_breaks).search_sorted(line_without_breaks)
        return line_without_breaks + pl.lit(shifts).gather(multiline_records_above)


def check_fields(
    path: Path,
    layout: Layout,
    label: str,
    *,
    numeric: Sequence[int],
    seeks_points: bool,
    expects_line_breaks: bool,
    multiline: bool | None,
) -> WellFormedFile | None:
    """Counts the fields of every line in Polars. Returns None if the file must be rewritten.

    `numeric` has the positions of the columns of numbers. With `seeks_points`, the same pass finds
    out whether any of them has a point.
    """
    is_quoted = has_quotes(path, layout.first_row_line)
    if _needs_regex(layout, is_quoted) and layout.width > _WIDEST_FOR_REGEX:
        return None
    is_small = path.stat().st_size <= _LARGEST_SMALL_FILE
    checker = _FieldChecker(
        layout, label, numeric, is_quoted=is_quoted, seeks_points=seeks_points, is_small=is_small
    )
    if is_small:
        lines = _read_lines(path, layout.first_row_line)
    else:
        lines = pl.scan_lines(path, glob=False, row_index_name=ROW, row_index_offset=1)
        lines = lines.filter(pl.col(ROW) >= layout.first_row_line)
    if not is_quoted or multiline is False:
        return checker.check_single_lines(lines)

    # Few files have line breaks in quotes, so the cheaper check comes first unless one was seen.
    if not expects_line_breaks:
        well_formed = checker.check_single_lines(lines)
        if well_formed is not None:
            return well_formed
    return checker.check_with_line_breaks(lines, trusts_quotes=multiline is not None)


def _read_lines(path: Path, first_line: int) -> pl.LazyFrame:
    """Returns ROW and "line" from this line on. Polars takes longer just to start on a file."""
    text = path.read_bytes().decode().replace("\r\n", "\n").removesuffix("\n")
    lines = pl.Series("line", text.split("\n")[first_line - 1 :], dtype=pl.String)
    return lines.to_frame().with_row_index(ROW, offset=first_line).lazy()


def has_quotes(path: Path, first_line: int) -> bool:
    """Whether the file has a quote on this line or after it."""
    with path.open("rb") as file:
        for _ in range(first_line - 1):
            file.readline()
        while True:
            block = file.read(_BLOCK_BYTES)
            if not block:
                return False
            if b'"' in block:
                return True


class _FieldChecker:
    """The tests of one file's lines, as Polars expressions over the column "line"."""

    def __init__(
        self,
        layout: Layout,
        label: str,
        numeric: Sequence[int],
        *,
        is_quoted: bool,
        seeks_points: bool,
        is_small: bool,
    ) -> None:
        self._is_small = is_small
        self._layout = layout
        self._label = label
        self._numeric = numeric
        self._is_quoted = is_quoted
        self._fits = _fits_header(layout, is_quoted)

        is_blank = _LINE.str.contains(f"^[{PADDING}{escaped(layout.separator)}]*$")
        is_header = _LINE.str.strip_prefix("\ufeff") == layout.header_text
        is_comment = _LINE.str.contains(layout.comment_pattern) & ~self._fits
        self._is_skipped = is_blank | is_header | is_comment
        # This cheaper test is true of every line that fits the header and is skipped all the same.
        self._may_be_skipped = is_blank | _LINE.str.ends_with(layout.header_text)

        has_point = pl.lit(False)
        if seeks_points:
            has_point = _has_point(layout, is_quoted, numeric)
        self._findings = {
            "may_have_labels": total_labels.may_have_label(_LINE).any(),
            "has_points": has_point.any(),
        }

    def check_single_lines(self, lines: pl.LazyFrame) -> WellFormedFile | None:
        """Checks lines that are each a whole record."""
        summary = lines.select(
            records=pl.len(),
            maybe_skipped=self._may_be_skipped.sum(),
            misfits=(~self._fits).sum(),
            **self._findings,
        )
        found = summary.collect(engine="in-memory" if self._is_small else "auto").row(0, named=True)
        if found["misfits"] and self._has_malformed_line(lines):
            return None
        skipped_lines = pl.Series(ROW, dtype=pl.get_index_type())
        if found["maybe_skipped"] or found["misfits"]:
            skipped = lines.filter(self._is_skipped).select(ROW)
            skipped_lines = skipped.head(_MOST_SKIPPED_LINES + 1).collect().to_series()
        if skipped_lines.len() > _MOST_SKIPPED_LINES:
            return None
        return WellFormedFile(
            found["records"], skipped_lines, found["may_have_labels"], found["has_points"]
        )

    def _has_malformed_line(self, lines: pl.LazyFrame) -> bool:
        """Whether Polars would misread some line. If that is certainly an error, it is raised."""
        # Even in a comment, Polars takes an unpaired quote for the start of a field.
        has_unpaired_quote = _LINE.str.count_matches('"') % 2 == 1
        is_malformed = pl.when(self._is_skipped).then(has_unpaired_quote).otherwise(~self._fits)
        first = lines.filter(is_malformed).head(1).select(ROW, _LINE).collect()
        if first.is_empty():
            return False
        if not _needs_regex(self._layout, self._is_quoted):
            number, text = first.row(0)
            record = Record(number, text.split(self._layout.separator), text)
            check_field_count(record, self._layout, self._label)
        return True

    def check_with_line_breaks(
        self, lines: pl.LazyFrame, *, trusts_quotes: bool
    ) -> WellFormedFile | None:
        """Checks a file in which quoted fields have line breaks.

        Unless it `trusts_quotes`, it raises an error for quotes that enclose what look like rows.
        """
        quote_parity = _LINE.str.count_matches('"', literal=True) % 2
        lines = lines.with_columns(quote_parity=quote_parity).with_columns(
            has_odd_quotes=pl.col("quote_parity") == 1,
            ends_in_quotes=pl.col("quote_parity").cum_sum() % 2 == 1,
        )
        is_whole_record = ~_HAS_ODD_QUOTES & ~_ENDS_IN_QUOTES

        batches = []
        for records in _join_lines(lines.filter(~is_whole_record), self._layout):
            if records is None:
                return None
            if records.select((~self._fits | self._is_skipped).any()).item():
                return None
            if not trusts_quotes:
                self._check_enclose_no_rows(records)
            batches.append(records.select(ROW, "more_lines", **self._findings))
        if not batches:
            return None
        multiline_records = pl.concat(batches)

        single = self.check_single_lines(lines.filter(is_whole_record))
        if single is None:
            return None
        return replace(
            single,
            records=single.records + multiline_records.height,
            may_have_labels=single.may_have_labels or multiline_records["may_have_labels"].any(),
            has_points=single.has_points or multiline_records["has_points"].any(),
            multiline_records=multiline_records,
        )

    def _check_enclose_no_rows(self, records: pl.DataFrame) -> None:
        suspects = records.filter(pl.col("wide_lines") > 1)
        for number, text in suspects.select(ROW, _LINE).iter_rows():
            record = Record(number, self._layout.splitter.fields(text), text)
            check_encloses_no_rows(record, self._layout, self._label, self._numeric)


def _join_lines(lines: pl.LazyFrame, layout: Layout) -> Iterator[pl.DataFrame | None]:
    """Joins the lines of multiline records, and yields the records a batch at a time.

    A record has ROW, its first line's number; "line", its text; "more_lines", the number of lines
    after its first; and "wide_lines", the number with enough separators to be a row. The last
    batch is None if a quote is never closed.
    """
    is_wide = _LINE.str.count_matches(layout.separator, literal=True) >= layout.width - 1
    starts_record = _HAS_ODD_QUOTES & _ENDS_IN_QUOTES
    unfinished = None  # the lines of a record that goes on in the next batch
    for batch in lines.with_columns(is_wide=is_wide).collect_batches():
        if unfinished is not None:
            batch = pl.concat([unfinished, batch])
        record_ends = (~batch["ends_in_quotes"]).arg_true()
        finished_lines = record_ends[-1] + 1 if record_ends.len() else 0
        unfinished = batch.slice(finished_lines)
        if unfinished["line"].str.len_bytes().sum() > LONGEST_LINE:
            break
        if finished_lines:
            record_number = starts_record.cum_sum().alias("record")
            by_record = batch.head(finished_lines).group_by(record_number, maintain_order=True)
            records = by_record.agg(
                pl.col(ROW).first(),
                _LINE,
                wide_lines=pl.col("is_wide").sum(),
                more_lines=pl.len() - 1,
            )
            yield records.with_columns(_LINE.list.join("\n"))
    if unfinished is not None and unfinished.height:
        yield None


def _needs_regex(layout: Layout, is_quoted: bool) -> bool:
    """Whether counting a line's separators is not enough to count its fields."""
    return is_quoted or layout.separator == SPACES


def _fits_header(layout: Layout, is_quoted: bool) -> pl.Expr:
    """Tests whether a line has the header's number of fields, and nothing in the spare ones."""
    separator = escaped(layout.separator)
    if _needs_regex(layout, is_quoted):
        field = _field_pattern(layout, is_quoted)
        fits = _LINE.str.contains(f"^{field}(?:{separator}{field}){{{layout.width - 1}}}$")
    else:
        fits = _LINE.str.count_matches(layout.separator, literal=True) == layout.width - 1
    if layout.spare_fields:
        fits &= _LINE.str.contains(f"(?:{separator} *){{{layout.spare_fields}}}$")
    return fits


def _has_point(layout: Layout, is_quoted: bool, numeric: Sequence[int]) -> pl.Expr:
    """Tests whether a line has a point in a field at one of the `numeric` positions."""
    separator = escaped(layout.separator)
    field = _field_pattern(layout, is_quoted)
    fields_before = "|".join(f"(?:{field}{separator}){{{index}}}" for index in numeric)
    # The slow pattern sees only the lines that have a point somewhere.
    line_with_point = pl.when(_LINE.str.contains(".", literal=True)).then(_LINE)
    return line_with_point.str.contains(f"^(?:{fields_before})[^{separator}]*\\.")


def _field_pattern(layout: Layout, is_quoted: bool) -> str:
    if layout.separator == SPACES:
        # Polars takes each space for a separator, so no more than one may stand between fields.
        unquoted = r'[^ \t"]+'
    else:
        unquoted = f'[^{escaped(layout.separator)}"\\n]*'
    if is_quoted:
        return f'(?:{unquoted}|"(?:[^"]|"")*")'
    return unquoted
