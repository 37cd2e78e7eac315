"""Which rows are errors, which are left out, and which are scored."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import polars as pl

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions

#: Says where the first row that passes a test is, in the file that has this column.
Locator = Callable[[pl.Expr, str | None], str]

_SAMPLE_ROWS = 70_000


@dataclass(frozen=True)
class _Fault:
    column: str | None
    test: pl.Expr
    problem: str
    remedy: str
    droppable: bool = False


@dataclass(frozen=True)
class Glance:
    rows: int
    is_flawless: bool
    extremes: dict[str, float | None]
    sample: pl.DataFrame  # evenly spaced rows; all of a small table's


@dataclass(frozen=True)
class Verdict:
    keep: pl.Expr
    rows: int
    rows_dropped: int
    notices: list[Notice]


def check_rows(
    frame: pl.LazyFrame,
    seen: Glance,
    names: Mapping[str, str],
    partners: Mapping[str, str],
    options: DataOptions,
    locate: Locator,
) -> Verdict:
    """Judges every row. `names` has the user's name for each column that must have a value.

    `partners` has the same for the joined files.
    """
    # The faults of a total lie in how it relates to the weight, which no sum shows.
    if seen.rows and seen.is_flawless and not options.obs_total:
        return Verdict(pl.lit(True), seen.rows, 0, [])
    faults = _faults(frame.collect_schema(), names, partners, options)
    incomplete = pl.any_horizontal(fault.test for fault in faults if fault.droppable)
    weightless = (pl.col(WEIGHT) == 0).fill_null(False) & ~incomplete
    tests = [incomplete, weightless, *(fault.test for fault in faults)]
    counts = frame.select(pl.len(), *(test.sum().alias(str(i)) for i, test in enumerate(tests)))
    total, incompletes, zero_weights, *found = counts.collect().row(0)

    for fault, count in zip(faults, found, strict=True):
        if count and not (fault.droppable and options.missing == "drop"):
            raise GiniError(
                f"{fault.problem} in {counted(count, 'row')}, first at "
                f"{locate(fault.test, fault.column)}. {fault.remedy}"
            )
    dropped = incompletes + zero_weights
    if dropped == total:
        if not total:
            raise GiniError("No row passes every --where. Check the conditions.")
        raise GiniError(
            f"No rows are left to score: {incompletes:,} have a missing value and "
            f"{zero_weights:,} have zero weight. Check the columns that you named."
        )
    notices = []
    if incompletes:
        causes = "; ".join(
            f"{fault.problem[0].lower()}{fault.problem[1:]} in {count:,}"
            for fault, count in zip(faults, found, strict=True)
            if count
        )
        text = f"Left out {counted(incompletes, 'row')} for all models: {causes}."
        notices.append(Notice(Code.ROWS_DROPPED, text))
    return Verdict(~incomplete & ~weightless, total - dropped, dropped, notices)


def glance(frame: pl.LazyFrame, columns: Collection[str], most_rows: int) -> Glance:
    """One pass. Most data has no fault, which a few sums prove in a fifth of the time."""
    schema = frame.collect_schema()
    # One NaN or infinity is enough to make a sum not finite.
    finite = [pl.col(alias).sum().is_finite() for alias in columns if schema[alias].is_float()]
    complete = [pl.col(alias).null_count() == 0 for alias in columns]
    flawless = pl.all_horizontal(pl.col(WEIGHT).min() > 0, *finite, *complete).alias("flawless")
    sampled = list(dict.fromkeys([*columns, WEIGHT]))
    sample = pl.col(sampled).gather_every(1 + most_rows // _SAMPLE_ROWS).implode()
    found = frame.select(pl.len(), flawless, *extremes(), sample).collect()
    rows = found["len"].item()
    if rows and most_rows > max(
        _SAMPLE_ROWS, 4 * rows
    ):  # --where has kept few, and the sample fewer still
        return glance(frame, columns, rows)
    return Glance(
        rows,
        bool(found["flawless"].item()),
        found.drop(sampled).row(0, named=True),
        found.select(sampled).explode(sampled),
    )


def extremes() -> list[pl.Expr]:
    """The highest value and the sum of the response and of the weight."""
    columns = pl.col(OBS, WEIGHT)
    return [columns.max().name.suffix(" max"), columns.sum().name.suffix(" sum")]


def _faults(
    schema: pl.Schema, names: Mapping[str, str], partners: Mapping[str, str], options: DataOptions
) -> list[_Fault]:
    def holds(test: pl.Expr) -> pl.Expr:
        return test.fill_null(False)

    def absent(alias: str) -> pl.Expr:
        column = pl.col(alias)
        return column.is_nan().fill_null(True) if schema[alias].is_float() else column.is_null()

    obs, weight = pl.col(OBS), pl.col(WEIGHT)
    response, weights = f"Column {quoted(names[OBS])}", f"Column {quoted(names.get(WEIGHT))}"
    weightless = holds(weight == 0)
    rate = obs / weight if options.obs_total else obs
    has_claims = holds((obs != 0) & obs.is_not_nan() if options.obs_total else obs.is_infinite())
    correct = "Correct the data."
    drop = "Correct the data, or give --missing drop to leave such rows out."

    faults = [
        _Fault(WEIGHT, holds(weight < 0), f"{weights} has a negative weight", correct),
        _Fault(WEIGHT, holds(weight.is_infinite()), f"{weights} has an infinite weight", correct),
        _Fault(OBS, holds(rate.is_infinite()) & ~weightless, f"{response} is infinite", correct),
    ]
    if options.is_rating_table:
        faults.append(
            _Fault(
                OBS,
                holds(((obs < 0) | (obs > weight)) & obs.is_not_nan()),
                f"{response} is outside 0 to {quoted(names[WEIGHT])}",
                "With --counts and --obs-total it is the number of bad rows among those counted.",
            )
        )
    faults.append(
        _Fault(OBS, weightless & has_claims, f"{response} has claims on zero weight", drop, True)
    )
    faults += [
        _Fault(
            None, absent(alias) & ~weightless, f"The join finds no partner in {file}", drop, True
        )
        for alias, file in partners.items()
    ]
    counts = ~pl.any_horizontal(weightless, *map(absent, partners))
    faults += [
        _Fault(
            alias, absent(alias) & counts, f"Column {quoted(name)} has a missing value", drop, True
        )
        for alias, name in names.items()
    ]
    return faults
