"""Whether cases are scored more than once, which is the doubt `stacked-models`.

The sign of it is that a case's rows all have the same response. Two models' files, a copied file,
tuning candidates and repeated cross-validation all look like that. Unrelated rows agree only by
chance, and the more events the repeats hold, the smaller that chance is.

Finding cases that are scored more than once: by an identifier, or by their place in a file.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.selection import FILE, OBS, SHEET, WEIGHT, Keys, Selection
from gini_cli.errors import flag_with_text, listed
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, together
from gini_cli.prepare.origins import PART
from gini_cli.prepare.parts import Parts
from gini_cli.read.table import ROW, Table

# Such as id, IDpol, policy_no and loanId, and the .row and rowIndex of tidymodels and caret.
_IDENTIFIER = re.compile(
    r"(?i:(?:^|[\W_])(?:id|uuid|key|no|nr|number)$|^id|^\.row$|^row_?index$)|[a-z]I[Dd]$"
)
_MOST_IDENTIFIERS = 4  # each costs the time to read it

MOST_CHANCE = 0.001
#: A value with a larger share of the rows is a code, such as a status, and names no case.
LARGEST_CASE = 0.1
# All cases repeat if hardly any has one row, or if nearly all have the same number of rows.
_MOST_SINGLE_CASES = 0.01
_LEAST_CASES_OF_ONE_SIZE = 0.9
# Where only some do, they must raise the variance by this factor, or the intervals are right still.
_LEAST_DESIGN_EFFECT = 1.05


class CasesOfSize(NamedTuple):
    """The cases that have one number of rows."""

    size: int
    cases: int
    events: int  # the cases whose response is above the mean
    mixed: int  # the cases whose rows differ in their response
    across_parts: int = 0  # the cases that are in several files or sheets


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


def groups_apart(selection: Selection, keys: Keys) -> list[str]:
    """Returns the columns whose groups are each scored alone, so that a case may be in several.

    The interval of a mean over folds takes the folds for independent.
    """
    pools_folds = keys.by_is_fold and keys.has_intervals
    return [alias for alias in selection.segmentings if not (pools_folds and alias in selection.by)]


def chance_of_agreeing(events: int, cases: int) -> float:
    """Returns p^events · (1 − p)^(cases − events), where p is the share of events."""
    if events in (0, cases):
        return 1.0
    share = events / cases
    return math.exp(events * math.log(share) + (cases - events) * math.log1p(-share))


def on_repeats(
    columns: Sequence[str], by_size: Iterable[CasesOfSize], keys: Keys, part_column: str | None
) -> Notice | None:
    """Returns the doubt, if these columns name cases that repeat and that matters to the run.

    `part_column` is `file` or `sheet`, if the data has several parts.
    """
    sizes = list(by_size)
    repeats = [each for each in sizes if each.size > 1]
    rows = sum(each.size * each.cases for each in sizes)
    repeated = sum(each.cases for each in repeats)
    if any(each.mixed or each.size > LARGEST_CASE * rows for each in repeats):
        return None
    if chance_of_agreeing(sum(each.events for each in repeats), repeated) > MOST_CHANCE:
        return None

    cases = sum(each.cases for each in sizes)
    commonest = max(each.cases for each in repeats)
    do_all_repeat = (
        cases - repeated <= _MOST_SINGLE_CASES * cases
        or commonest >= _LEAST_CASES_OF_ONE_SIZE * cases
    )
    design_effect = sum(each.size**2 * each.cases for each in sizes) / rows
    if not do_all_repeat and not (keys.has_intervals and design_effect >= _LEAST_DESIGN_EFFECT):
        return None

    harm = "each case is scored several times" if do_all_repeat else "intervals would be too narrow"
    cause = (
        f"In {listed(columns)}, {repeated / cases:.0%} of the values repeat, always with the same "
        f"response, so {harm}. "
    )
    if sum(each.across_parts for each in repeats) < repeated:
        part_column = None
    return Notice(Code.STACKED_MODELS, cause + remedy_for_repeats(columns, keys, part_column))


def remedy_for_repeats(columns: Sequence[str], keys: Keys, part_column: str | None) -> str:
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


_SAMPLED_ROWS = 500_000
_CASE = "case"


def notices(
    rows: pl.LazyFrame, sample: pl.DataFrame, data: Parts, selection: Selection, keys: Keys
) -> list[Notice]:
    """Returns the doubt, or nothing. `rows` has PART and ROW, and `sample` has some of the rows."""
    mean = sample[OBS].drop_nans().mean()
    if mean is None:
        return []
    rows = rows.filter(pl.col(OBS).is_not_nan()).with_columns(is_event=pl.col(OBS) > mean)
    # One program may have written single precision, and another double.
    rows = rows.with_columns(pl.col(OBS, WEIGHT).cast(pl.Float32))
    apart = groups_apart(selection, keys)
    part_column = _part_column(data.tables)
    for columns, case_of_row in _identifiers(data, selection):
        by_size = _cases_by_size(rows, case_of_row, data.rows, apart)
        if notice := on_repeats(columns, by_size, keys, part_column):
            return [notice]
    if alike := _parts_that_agree(rows, data.tables, apart):
        first, second = (data.tables[part].label for part in alike[:2])
        subject = f"{first} and {second}"
        if len(alike) > 2:
            subject = f"{len(alike):,} parts, among them {subject},"
        cause = f"The response of {subject} is the same row by row, so each case is scored "
        remedy = remedy_for_repeats([], keys, part_column)
        return [Notice(Code.STACKED_MODELS, f"{cause}several times. {remedy}")]
    return []


def _part_column(tables: Sequence[Table]) -> str:
    return FILE if tables[0].file_name != tables[-1].file_name else SHEET


def _identifiers(data: Parts, selection: Selection) -> Iterator[tuple[list[str], pl.LazyFrame]]:
    """Yields the names of each identifier, and each row's case. The keys of --on are one."""
    on = [name for alias, name in selection.keys.items() if alias in selection.on]
    singles = [[name] for name in data.identifiers if name not in on]
    for columns in [on, *singles]:
        if columns and all(name in data.identifiers for name in columns):
            values = data.identifier_rows(columns).drop_nulls()
            case = pl.struct(pl.exclude(PART, ROW)).hash().alias(_CASE)
            yield columns, values.select(PART, ROW, case)


def _cases_by_size(
    rows: pl.LazyFrame, case_of_row: pl.LazyFrame, row_count: int, apart: Sequence[str]
) -> list[CasesOfSize]:
    """Counts the cases. Of many rows it takes a sample of the cases, each with all its rows."""
    sampled = case_of_row.filter(pl.col(_CASE) % (1 + row_count // _SAMPLED_ROWS) == 0)
    # Most identifiers never repeat. That shows without reading any other column again.
    sizes = sampled.group_by(_CASE).len().select(most=pl.max("len"), rows=pl.sum("len"))
    most, total = sizes.collect().row(0)
    if not total or not 1 < most <= LARGEST_CASE * total:
        return []
    cases = rows.join(sampled, on=[PART, ROW], build_side="force_right").group_by(_CASE, *apart)
    by_case = cases.agg(
        size=pl.len(),
        events=pl.col("is_event").any(),
        mixed=pl.min(OBS) != pl.max(OBS),
        across_parts=pl.min(PART) != pl.max(PART),
    )
    by_size = by_case.group_by("size").agg(pl.len(), pl.sum("events", "mixed", "across_parts"))
    return [CasesOfSize(*row) for row in by_size.collect().rows()]


def _parts_that_agree(
    rows: pl.LazyFrame, tables: Sequence[Table], apart: Sequence[str]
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
        chance = pairs * chance_of_agreeing(events, length)
        if parts.height > 1 and chance <= MOST_CHANCE:
            yield dict(parts.select(PART, "first_row").rows())
