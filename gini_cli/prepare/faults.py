"""Which rows are errors, which are left out, and what the user is told."""

from collections.abc import Callable, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

from gini_cli.columns.selection import OBS, WEIGHT, Selection
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, switch, worded

# A test of a row in an engine's own language: a Polars expression or SQL text.
_Test = TypeVar("_Test")

_CORRECT = "Correct the data."
_CORRECT_OR_DROP = worded(
    "Correct the data, or give --missing drop to leave such rows out.",
    python=f"Correct the data, or give {flag('--missing', 'drop')} to leave such rows out.",
    metric="Correct the data, or leave such rows out.",
)


class RowTests(NamedTuple, Generic[_Test]):
    """The test for each kind of fault. It is true on the rows that have the fault."""

    negative_weight: _Test
    infinite_weight: _Test
    infinite_rate: _Test
    outside_weight: _Test  # the response is below 0 or above the weight
    weightless_claims: _Test  # the row has claims but no weight
    absent: Callable[[str], _Test]  # this column has no value on a row that would otherwise count


class Fault(NamedTuple, Generic[_Test]):
    """One thing that may be wrong with a row."""

    column: str | None
    test: _Test
    problem: str
    remedy: str = _CORRECT_OR_DROP

    @property
    def is_droppable(self) -> bool:
        """Whether --missing drop leaves out the rows that have it."""
        return self.remedy == _CORRECT_OR_DROP


class FaultCounts(NamedTuple):
    """How many rows there are, and how many of them have something wrong."""

    rows: int
    incomplete: int  # the rows with a fault that can be dropped
    weightless: int  # the other rows of weight 0
    faults: Sequence[int]  # the rows with each fault, in the order of possible_faults()

    @property
    def dropped(self) -> int:
        return self.incomplete + self.weightless


def required_columns(selection: Selection, options: DataOptions) -> dict[str, str]:
    """Returns the user's name for each column that must have a value, by its alias.

    With no response there is only the PSI, which has a bin for rows with no prediction.
    """
    optional = {model.column for model in selection.models} if options.obs is None else set()
    return {alias: name for alias, name in selection.checked.items() if alias not in optional}


def placing_columns(selection: Selection) -> list[str]:
    """Returns the columns without which a row is not known to belong to a period."""
    return [*selection.periods, *filter(selection.checked.__contains__, selection.conditions)]


def possible_faults(
    tests: RowTests[_Test],
    names: Mapping[str, str],
    partners: Mapping[str, str],
    options: DataOptions,
) -> list[Fault[_Test]]:
    """Returns the faults to look for, in the order in which they are reported.

    `names` has the user's name for each column that must have a value. `partners` has the name of
    each joined file, by the column that is null where a row has no partner in that file.
    """
    response = f"Column {quoted(names.get(OBS))}"
    weight_name = quoted(names.get(WEIGHT))
    weight = f"Column {weight_name}"
    faults = [
        Fault(WEIGHT, tests.negative_weight, f"{weight} has a negative weight", _CORRECT),
        Fault(WEIGHT, tests.infinite_weight, f"{weight} has an infinite weight", _CORRECT),
        Fault(OBS, tests.infinite_rate, f"{response} is infinite", _CORRECT),
    ]
    if options.is_rating_table:
        problem = f"{response} is outside 0 to {weight_name}"
        remedy = f"With {switch('--counts')} and {switch('--obs-total')}"
        remedy += " it is the number of bad rows among those counted."
        faults.append(Fault(OBS, tests.outside_weight, problem, remedy))
    faults.append(Fault(OBS, tests.weightless_claims, f"{response} has claims on zero weight"))
    for alias, file in partners.items():
        problem = f"The join finds no partner in {file}"
        faults.append(Fault(alias, tests.absent(alias), problem))
    for alias, name in names.items():
        problem = f"Column {quoted(name)} has a missing value"
        faults.append(Fault(alias, tests.absent(alias), problem))
    return faults


def raise_or_warn(
    faults: Sequence[Fault[_Test]],
    counts: FaultCounts,
    options: DataOptions,
    locate: Callable[[_Test, str | None], str] | None = None,
) -> list[Notice]:
    """Raises the first fault that may not be dropped, or returns the warning about dropped rows.

    `locate` says where the first row that passes a test is. A database has none, because its rows
    have no order.
    """
    dropped_faults = []
    for fault, count in zip(faults, counts.faults, strict=True):
        if not count:
            continue
        if not fault.is_droppable or options.missing != "drop":
            cause = f"{fault.problem} in {counted(count, 'row')}"
            if locate is not None:
                cause += f", first at {locate(fault.test, fault.column)}"
            raise GiniError(f"{cause}.", fault.remedy)
        problem = fault.problem[0].lower() + fault.problem[1:]
        dropped_faults.append(f"{problem} in {count:,}")

    check_rows_are_left(counts)
    if not counts.incomplete:
        return []
    causes = "; ".join(dropped_faults)
    text = f"Left out {counted(counts.incomplete, 'row')} for all models: {causes}."
    return [Notice(Code.ROWS_DROPPED, text)]


def check_rows_are_left(counts: FaultCounts) -> None:
    """Raises an error that says why, if no row is left to score."""
    if not counts.rows:
        cause = worded(
            "No row passes every --where.",
            python="No row passes every condition in `where` and `filters`.",
        )
        raise GiniError(cause, "Check the conditions.")
    if counts.dropped == counts.rows:
        raise GiniError(
            f"No rows are left to score: {counts.incomplete:,} have a missing value and "
            f"{counts.weightless:,} have zero weight.",
            worded("Check the columns that you named.", metric="Check sample_weight."),
        )
