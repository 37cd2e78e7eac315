"""Which rows are errors, which are left out, and what the user is told."""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions

_T = TypeVar("_T")  # a test of a row, in an engine's own language
_CORRECT = "Correct the data."
_DROP = "Correct the data, or give --missing drop to leave such rows out."


class RowTests(NamedTuple, Generic[_T]):
    negative_weight: _T
    infinite_weight: _T
    infinite_rate: _T
    outside_weight: _T
    weightless_claims: _T
    absent: Callable[[str], _T]  # for a column, on a row that would otherwise count


class Fault(NamedTuple, Generic[_T]):
    column: str | None
    test: _T
    problem: str
    remedy: str = _DROP

    @property
    def is_droppable(self) -> bool:
        return self.remedy == _DROP


class FaultCounts(NamedTuple):
    rows: int
    incomplete: int  # those with a fault that can be dropped
    weightless: int  # the others of weight 0
    faults: Sequence[int]

    @property
    def dropped(self) -> int:
        return self.incomplete + self.weightless


def possible_faults(
    tests: RowTests[_T], names: Mapping[str, str], partners: Mapping[str, str], options: DataOptions
) -> list[Fault[_T]]:
    """`names` has the user's name for each column that must have a value.

    `partners` has the same for the joined files.
    """
    response, weights = f"Column {quoted(names[OBS])}", f"Column {quoted(names.get(WEIGHT))}"
    outside = Fault(
        OBS,
        tests.outside_weight,
        f"{response} is outside 0 to {quoted(names.get(WEIGHT))}",
        "With --counts and --obs-total it is the number of bad rows among those counted.",
    )
    return [
        Fault(WEIGHT, tests.negative_weight, f"{weights} has a negative weight", _CORRECT),
        Fault(WEIGHT, tests.infinite_weight, f"{weights} has an infinite weight", _CORRECT),
        Fault(OBS, tests.infinite_rate, f"{response} is infinite", _CORRECT),
        *[outside] * options.is_rating_table,
        Fault(OBS, tests.weightless_claims, f"{response} has claims on zero weight"),
        *(
            Fault(None, tests.absent(alias), f"The join finds no partner in {file}")
            for alias, file in partners.items()
        ),
        *(
            Fault(alias, tests.absent(alias), f"Column {quoted(name)} has a missing value")
            for alias, name in names.items()
        ),
    ]


def raise_or_warn(
    sought: Sequence[Fault[_T]],
    tally: FaultCounts,
    options: DataOptions,
    locate: Callable[[_T, str | None], str] | None = None,
) -> list[Notice]:
    """Raises the first fault that may not be dropped. Rows without an order cannot be located."""
    found = [(fault, count) for fault, count in zip(sought, tally.faults, strict=True) if count]
    for fault, count in found:
        if not (fault.is_droppable and options.missing == "drop"):
            place = f", first at {locate(fault.test, fault.column)}" if locate else ""
            raise GiniError(f"{fault.problem} in {counted(count, 'row')}{place}. {fault.remedy}")
    if not tally.rows:
        raise GiniError("No row passes every --where. Check the conditions.")
    if tally.dropped == tally.rows:
        raise GiniError(
            f"No rows are left to score: {tally.incomplete:,} have a missing value and "
            f"{tally.weightless:,} have zero weight. Check the columns that you named."
        )
    if not tally.incomplete:
        return []
    causes = "; ".join(
        f"{fault.problem[0].lower()}{fault.problem[1:]} in {count:,}" for fault, count in found
    )
    text = f"Left out {counted(tally.incomplete, 'row')} for all models: {causes}."
    return [Notice(Code.ROWS_DROPPED, text)]
