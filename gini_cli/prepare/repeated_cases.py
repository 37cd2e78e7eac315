"""Whether cases are scored more than once, which is the doubt `stacked-models`.

The sign of it is that a case's rows all have the same response. Two models' files, a copied file,
tuning candidates and repeated cross-validation all look like that. Unrelated rows agree only by
chance, and the more events the repeats hold, the smaller that chance is.
A case is known by an identifier, or by its place in a file.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import cast

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.selection import FILE, OBS, SHEET, WEIGHT, Keys, Selection
from gini_cli.errors import flag_with_text, listed
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, together
from gini_cli.prepare.rows import FrameRows, Rows
from gini_cli.prepare.scanning import ScannedInput
from gini_cli.prepare.sql import count_if, double
from gini_cli.read.many_parts import PART
from gini_cli.read.table import ROW, ScannedTable

# Such as id, IDpol, policy_no and loanId, and the .row and rowIndex of tidymodels and caret.
_IDENTIFIER = re.compile(
    r"(?i:(?:^|[\W_])(?:id|uuid|key|no|nr|number)$|^id|^\.row$|^row_?index$)|[a-z]I[Dd]$"
)
_MOST_IDENTIFIERS = 4  # each costs the time to read it

_MOST_CHANCE = 0.001
#: A value with a larger share of the rows is a code, such as a status, and names no case.
_LARGEST_CASE = 0.1
# All cases repeat if hardly any has one row, or if nearly all have the same number of rows.
_MOST_SINGLE_CASES = 0.01
_LEAST_CASES_OF_ONE_SIZE = 0.9
# Where only some do, they must raise the variance by this factor, or the intervals are right still.
_LEAST_DESIGN_EFFECT = 1.05
_SAMPLED_ROWS = 500_000

CASE = "case_key"  # the column that says which case a row is of


def is_checked(selection: Selection, options: DataOptions, keys: Keys) -> bool:
    """--model-from and --cluster each say what repeats mean. A rating table has no cases."""
    is_settled = options.model_from is not None or keys.cluster is not None
    has_scores = options.obs is not None and bool(selection.models)
    return has_scores and not is_settled and not options.is_rating_table


def identifier_columns(header: Sequence[str], selection: Selection) -> list[str]:
    """Returns the columns that are named like an identifier, and have no other use in the run."""
    used = [*selection.values.values(), *selection.keys.values()]
    used += [segmenting.column for segmenting in selection.segmentings.values()]
    found = []
    for name in header:
        if _IDENTIFIER.search(name.strip()) and not names.matching(name, used):
            found.append(name)
    return [name for name in found if len(names.matching(name, header)) == 1][:_MOST_IDENTIFIERS]


def _groups_apart(selection: Selection, keys: Keys) -> list[str]:
    """Returns the columns whose groups are each scored alone, so that a case may be in several.

    The interval of a mean over folds takes the folds for independent.
    """
    pools_folds = keys.by_is_fold and keys.has_intervals
    return [alias for alias in selection.segmentings if not (pools_folds and alias in selection.by)]


def _chance_of_agreeing(events: int, cases: int) -> float:
    """Returns p^events · (1 − p)^(cases − events), where p is the share of events."""
    if events in (0, cases):
        return 1.0
    share = events / cases
    return math.exp(events * math.log(share) + (cases - events) * math.log1p(-share))


def on_repeats(
    rows: Rows,
    columns: Sequence[str],
    mean: float,
    selection: Selection,
    keys: Keys,
    part_column: str | None = None,
) -> list[Notice]:
    """Returns the doubt, if these columns name cases that repeat and that matters to the run.

    `rows` has CASE, and all the rows of each of its cases. An event is a response above `mean`.
    `part_column` is `file` or `sheet`, if the rows have PART.
    """
    by_case = rows.grouped(
        [CASE, *_groups_apart(selection, keys)],
        case_rows="COUNT(*)",
        lowest=f"MIN({OBS})",
        highest=f"MAX({OBS})",
        other_parts=f"MAX({PART}) - MIN({PART})" if part_column else "MAX(0)",
    )
    sizes = by_case.grouped(
        ["case_rows"],
        cases="COUNT(*)",
        events=count_if(f"highest > {double(mean)}"),
        mixed=count_if("lowest <> highest"),
        in_one_part=count_if("other_parts = 0"),
    ).fetch()
    cases = sum(each["cases"] for each in sizes)
    row_count = sum(each["case_rows"] * each["cases"] for each in sizes)
    repeats = [each for each in sizes if each["case_rows"] > 1]
    repeated = sum(each["cases"] for each in repeats)
    if any(each["mixed"] or each["case_rows"] > _LARGEST_CASE * row_count for each in repeats):
        return []
    if _chance_of_agreeing(sum(each["events"] for each in repeats), repeated) > _MOST_CHANCE:
        return []

    do_all_repeat = (
        cases - repeated <= _MOST_SINGLE_CASES * cases
        or max(each["cases"] for each in repeats) >= _LEAST_CASES_OF_ONE_SIZE * cases
    )
    design_effect = sum(each["case_rows"] ** 2 * each["cases"] for each in sizes) / row_count
    if not do_all_repeat and not (keys.has_intervals and design_effect >= _LEAST_DESIGN_EFFECT):
        return []

    harm = "each case is scored several times" if do_all_repeat else "intervals would be too narrow"
    if any(each["in_one_part"] for each in repeats):
        part_column = None
    text = (
        f"In {listed(columns)}, {repeated / cases:.0%} of the values repeat, always with the same "
        f"response, so {harm}. {_remedy_for_repeats(columns, keys, part_column)}"
    )
    return [Notice(Code.STACKED_MODELS, text)]


def _remedy_for_repeats(columns: Sequence[str], keys: Keys, part_column: str | None) -> str:
    """Names the flags for the two readings. Without `columns`, a case is a row's position."""
    model_from = flag("--model-from", part_column, typed=part_column or "COLUMN")
    on = [flag_with_text("--on", column) for column in columns] or [flag("--on", "row")]
    as_models = together(model_from, *on)
    advice = f"If the repeats are of different models, give {as_models}. "
    if not keys.takes_cluster:
        return f"{advice}If they are copies, leave them out."
    cluster = flag("--cluster", typed="COLUMN")
    if columns:
        cluster = flag_with_text("--cluster", columns[0])
    return f"{advice}If they are of one model, give {cluster}, or leave any copy out."


def in_files(
    rows: pl.LazyFrame, sample: pl.DataFrame, data: ScannedInput, selection: Selection, keys: Keys
) -> list[Notice]:
    """Returns the doubt, or nothing. `rows` has PART and ROW, and `sample` has some of the rows."""
    mean = cast(float | None, sample[OBS].mean())
    if mean is None:
        return []
    rows = rows.filter(pl.col(OBS).is_not_null()).with_columns(is_event=pl.col(OBS) > mean)
    # One program may have written single precision, and another double.
    rows = rows.with_columns(pl.col(OBS, WEIGHT).cast(pl.Float32))
    part_column = FILE if data.tables[0].file_name != data.tables[-1].file_name else SHEET
    for columns, case_of_row in _repeating_identifiers(data, selection):
        sampled = FrameRows(rows.join(case_of_row, on=[PART, ROW], build_side="force_right"))
        if doubt := on_repeats(sampled, columns, mean, selection, keys, part_column):
            return doubt
    if alike := _parts_that_agree(rows, data.tables, _groups_apart(selection, keys)):
        first, second = (data.tables[part].label for part in alike[:2])
        subject = f"{first} and {second}"
        if len(alike) > 2:
            subject = f"{len(alike):,} parts, among them {subject},"
        cause = f"The response of {subject} is the same row by row, so each case is scored "
        remedy = _remedy_for_repeats([], keys, part_column)
        return [Notice(Code.STACKED_MODELS, f"{cause}several times. {remedy}")]
    return []


def _repeating_identifiers(
    data: ScannedInput, selection: Selection
) -> Iterator[tuple[list[str], pl.LazyFrame]]:
    """Yields the names of each identifier that repeats, and each row's case.

    The keys of --on are one identifier. Of many rows, it takes a sample of the cases.
    """
    on = [name for alias, name in selection.keys.items() if alias in selection.on]
    singles = [[name] for name in data.identifiers if name not in on]
    for columns in [on, *singles]:
        if not columns or not all(name in data.identifiers for name in columns):
            continue
        case = pl.struct(pl.exclude(PART, ROW)).hash().alias(CASE)
        case_of_row = data.identifier_rows(columns).drop_nulls().select(PART, ROW, case)
        sampled = case_of_row.filter(pl.col(CASE) % (1 + data.rows // _SAMPLED_ROWS) == 0)
        # Most identifiers never repeat. That shows without reading any other column again.
        sizes = sampled.group_by(CASE).len().select(most=pl.max("len"), rows=pl.sum("len"))
        most, total = sizes.collect().row(0)
        if total and 1 < most <= _LARGEST_CASE * total:
            yield columns, sampled


def _parts_that_agree(
    rows: pl.LazyFrame, tables: Sequence[ScannedTable], apart: Sequence[str]
) -> list[int]:
    """Returns some parts that have the same response, weight and groups, row by row."""
    pairs = sum(math.comb(count, 2) for count in Counter(table.rows for table in tables).values())
    if not pairs:
        return []
    candidates: dict[int, int] = {}  # the first row of each, since formats differ in its number
    for alike in _parts_with_equal_counts(rows, pairs):
        candidates |= alike
    if not candidates:
        return []
    position = pl.col(ROW) - pl.col(PART).replace_strict(candidates, default=0)
    row_hash = pl.struct(OBS, WEIGHT, *apart, position=position).hash()
    hashed = rows.filter(pl.col(PART).is_in(list(candidates))).select(PART, hash=row_hash)
    sums = hashed.group_by(PART, maintain_order=True).agg(pl.sum("hash")).collect().sort(PART)
    equal = sums.group_by("hash", maintain_order=True).agg(PART)[PART].to_list()
    return next((parts for parts in equal if len(parts) > 1), [])


def _parts_with_equal_counts(rows: pl.LazyFrame, pairs: int) -> Iterator[dict[int, int]]:
    """Yields groups of parts with equally many rows and events, as the first row of each part.

    It skips those that could agree by chance among so many pairs. It also skips those that are
    sorted by the response, as stratified folds may be, which then agree by design.
    """
    event_row = pl.when("is_event").then(ROW)
    other_row = pl.when(~pl.col("is_event")).then(ROW)
    # Left to its own order, Polars reads all parts at once, which can exceed the memory cap.
    counts = rows.group_by(PART, maintain_order=True).agg(
        rows=pl.len(),
        events=pl.sum("is_event"),
        first_row=pl.min(ROW),
        is_sorted=(event_row.max() < other_row.min()) | (other_row.max() < event_row.min()),
    )
    unsorted = counts.collect().filter(~pl.col("is_sorted"))
    for (length, events), parts in unsorted.group_by("rows", "events"):
        chance = pairs * _chance_of_agreeing(events, length)
        if parts.height > 1 and chance <= _MOST_CHANCE:
            yield dict(parts.select(PART, "first_row").rows())
