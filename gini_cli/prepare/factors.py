"""Numbers the levels of each factor, in the same way in both engines."""

from collections.abc import Callable, Mapping
from typing import Generic, NamedTuple, TypeVar

from gini_cli.columns.selection import Selection
from gini_cli.notices import Notice
from gini_cli.prepare.periods import lookalike_notices
from gini_cli.prepare.segments import Labels
from gini_cli.score.protocol import FactorSummary
from gini_cli.score.terms import factor_column

_Rows = TypeVar("_Rows")  # a lazy frame or a query


class NumberedFactors(NamedTuple, Generic[_Rows]):
    rows: _Rows
    factors: tuple[FactorSummary, ...]
    notices: list[Notice]


def number_factors(
    rows: _Rows,
    selection: Selection,
    number_keys: Callable[[_Rows, Mapping[str, str], str], tuple[_Rows, Labels]],
) -> NumberedFactors[_Rows]:
    """`number_keys` takes the rows, the key's name by its alias, and the column to make."""
    factors, notices = [], []
    for index, (alias, name) in enumerate(selection.factors.items()):
        rows, labels = number_keys(rows, {alias: name}, factor_column(index))
        keys = tuple(each[name] for each in labels)
        factors.append(FactorSummary(name, keys, selection.segmentings[alias].column))
        notices += lookalike_notices({alias: name}, labels, selection.factor_flag)
    return NumberedFactors(rows, tuple(factors), notices)
