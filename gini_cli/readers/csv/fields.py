"""Proving that every row has the header's number of fields, which Polars does not check."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from gini_cli.readers.csv.layout import Layout
from gini_cli.readers.csv.records import PADDING, SPACES, Record
from gini_cli.readers.csv.rewriting import check_not_two_strays, check_row
from gini_cli.readers.tables import ROW
from gini_cli.readers.text import total_labels
from gini_cli.readers.text.encoding import LONGEST_LINE

_WIDEST_FOR_REGEX = 1000
_MOST_BLANK_LINES = 1_000_000
_LINE = pl.col("line")


@dataclass(frozen=True)
class Survey:
    """A file of well-formed rows, which Polars can read in place."""

    records: int  # from the first row on, blank ones included
    blank_lines: pl.Series  # with the comments and the repeated headers
    may_have_labels: bool  # of totals
    has_points: bool  # in the columns that were to be searched for one
    #: Of each record with a quoted line break, its first line and the number of further ones.
    spans: pl.DataFrame | None = None

    def line_numbers(self, first_line: int) -> pl.Expr:
        """The line on which each record starts, from its position in the column ROW."""
        plain = pl.col(ROW) + first_line
        if self.spans is None:
            return plain
        added = pl.concat([pl.Series([0], dtype=pl.get_index_type()), self.spans["more"].cum_sum()])
        starts = self.spans[ROW] - added.head(-1)
        return plain + pl.lit(added).gather(pl.lit(starts).search_sorted(plain))


def survey(
    path: Path,
    layout: Layout,
    label: str,
    *,
    numeric: Sequence[int],
    seeks_points: bool,
    multiline: bool | None,
) -> Survey | None:
    """Counts the fields of every line in Polars. None if the file must be rewritten instead."""
    separator, first_line = layout.splitter.separator, layout.sample[0].line
    is_quoted = has_quotes(path, first_line)
    if (is_quoted or separator == SPACES) and layout.width > _WIDEST_FOR_REGEX:
        return None
    fits, gap = _fits(layout, is_quoted), _escaped(separator)
    is_empty = _LINE.str.contains(f"^[{PADDING}{gap}]*$")
    is_header = _LINE.str.strip_prefix("\ufeff") == layout.header_text
    blank = is_empty | is_header | (_LINE.str.contains(layout.comment_pattern) & ~fits)
    has_point = pl.lit(False)
    if seeks_points:
        field = _field(separator, is_quoted)
        places = "|".join(f"(?:{field}{gap}){{{index}}}" for index in numeric)
        dotted = pl.when(_LINE.str.contains(".", literal=True)).then(_LINE)
        has_point = dotted.str.contains(f"^(?:{places})[^{gap}]*\\.")
    counts = {
        "records": pl.len(),
        "suspects": (is_empty | _LINE.str.ends_with(layout.header_text)).sum(),
        "unfit": (~fits).sum(),
        "labelled": total_labels.may_have_label(_LINE).any(),
        "points": has_point.any(),
    }

    def of_single(lines: pl.LazyFrame, spans: pl.DataFrame | None) -> Survey | None:
        found = lines.select(**counts).collect().row(0, named=True)
        skipped = lines.filter(blank) if found["suspects"] or found["unfit"] else lines.clear()
        if found["unfit"]:
            odd = pl.when(blank).then(_LINE.str.count_matches('"') % 2 == 1).otherwise(~fits)
            for number, text in lines.filter(odd).head(1).select(ROW, _LINE).collect().iter_rows():
                if not is_quoted and separator != SPACES:
                    check_row(Record(number, text.split(separator), text), layout, label)
                return None
        numbers = skipped.select(ROW).head(_MOST_BLANK_LINES + 1).collect().to_series()
        if numbers.len() > _MOST_BLANK_LINES:
            return None
        if spans is None:
            return Survey(found["records"], numbers, found["labelled"], found["points"])
        labelled, points = (found[name] or spans[name].any() for name in ("labelled", "points"))
        return Survey(found["records"] + spans.height, numbers, labelled, points, spans)

    lines = pl.scan_lines(path, glob=False, row_index_name=ROW, row_index_offset=1)
    lines = lines.filter(pl.col(ROW) >= first_line)
    may_span = is_quoted and multiline is not False
    is_known_to_span = may_span and any("\n" in record.text for record in layout.sample)
    if not is_known_to_span and ((found := of_single(lines, None)) or not may_span):
        return found

    is_odd = _LINE.str.count_matches('"', literal=True) % 2
    lines = lines.with_columns(odd=is_odd).with_columns(open=pl.col("odd").cum_sum() % 2)
    is_single = (pl.col("odd") == 0) & (pl.col("open") == 0)
    spans = []
    for records in _joined(lines.filter(~is_single), layout):
        if records is None or records.select((~fits | blank).any()).item():
            return None
        for number, text in records.filter("like_rows").select(ROW, _LINE).iter_rows():
            if multiline is None:
                record = Record(number, layout.splitter.split(text)[0], text)
                check_not_two_strays(record, layout, label, numeric)
        marks = {name: counts[name] for name in ("labelled", "points")}
        spans.append(records.select(ROW, "more", **marks))
    return of_single(lines.filter(is_single), pl.concat(spans)) if spans else None


def has_quotes(path: Path, first_line: int) -> bool:
    with path.open("rb") as file:
        for _ in range(first_line - 1):
            file.readline()
        return any(b'"' in block for block in iter(lambda: file.read(1 << 18), b""))


def _joined(lines: pl.LazyFrame, layout: Layout) -> Iterator[pl.DataFrame | None]:
    """The records that span lines, a batch at a time. None if a quote is never closed."""
    gaps = _LINE.str.count_matches(layout.splitter.separator, literal=True)
    starts = (pl.col("odd") == 1) & (pl.col("open") == 1)
    waiting = None
    for batch in lines.with_columns(is_wide=gaps >= layout.width - 1).collect_batches():
        held = batch if waiting is None else pl.concat([waiting, batch])
        ends = (held["open"] == 0).arg_true()
        done = ends[-1] + 1 if ends.len() else 0
        waiting = held.slice(done)
        if waiting["line"].str.len_bytes().sum() > LONGEST_LINE:
            break
        if done:
            yield (
                held.head(done)
                .group_by(starts.cum_sum().alias("record"), maintain_order=True)
                .agg(pl.col(ROW).first(), _LINE, wide=pl.col("is_wide").sum(), more=pl.len() - 1)
                .with_columns(_LINE.list.join("\n"), like_rows=pl.col("wide") > 1)
            )
    if waiting is not None and waiting.height:
        yield None


def _fits(layout: Layout, is_quoted: bool) -> pl.Expr:
    separator, gap = layout.splitter.separator, _escaped(layout.splitter.separator)
    if is_quoted or separator == SPACES:
        field = _field(separator, is_quoted)
        fits = _LINE.str.contains(f"^{field}(?:{gap}{field}){{{layout.width - 1}}}$")
    else:
        fits = _LINE.str.count_matches(separator, literal=True) == layout.width - 1
    if layout.spare_fields:
        fits &= _LINE.str.contains(f"(?:{gap} *){{{layout.spare_fields}}}$")
    return fits


def _field(separator: str, is_quoted: bool) -> str:
    # Polars takes one space for the separator, so no more may stand between two fields.
    bare = r'[^ \t"]+' if separator == SPACES else f'[^{_escaped(separator)}"\\n]*'
    return f'(?:{bare}|"(?:[^"]|"")*")' if is_quoted else bare


def _escaped(separator: str) -> str:
    return f"\\x{ord(separator):02x}"
