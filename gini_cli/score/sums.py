"""The sums that need no ranking, written once for Polars and for the databases.

An engine supplies a few operations on its rows, whose formulas are the SQL text of `terms.py`. The
totals, `Grouping.sums` and all of `influence.py` are made of those.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

from gini_cli.columns.selection import CLUSTER, OBS, RESPONSE, WEIGHT, Model
from gini_cli.score.gini import Y
from gini_cli.score.protocol import LoadSummary, Ties, Totals, unit_scale
from gini_cli.score.terms import (
    LINES,
    SCALED_OBS,
    EdgeBins,
    FactorBins,
    RatioBins,
    Sums,
    Term,
    W,
    count_where,
    maximum,
    minimum,
    plain_sum,
    sum_of,
    sum_of_squares,
)

AnyRows = TypeVar("AnyRows")  # a lazy frame or a query

BIN = "bin_number"
TIES = "tie_count"


class Portfolio(ABC, Generic[AnyRows]):
    """A dataset's rows in units that are safe to add up, as one group or one for each segment.

    Scaling is by powers of two, so it is exact, and no sum overflows or underflows.
    """

    #: The dataset's rows, with W, SCALED_OBS, LINES and Y.
    rows: AnyRows

    def __init__(self, checked_rows: AnyRows, loaded: LoadSummary, group: str | None) -> None:
        """`group` is the column that numbers the groups, if there are several."""
        self.loaded = loaded
        #: The columns to group by: that one, or none.
        self.groups = [group] if group else []
        ranges = self.aggregate(
            checked_rows, lowest=minimum(OBS), highest=maximum(OBS), heaviest=maximum(WEIGHT)
        )
        self.weight_scales = [unit_scale(each["heaviest"]) for each in ranges]
        self.obs_scales = [unit_scale(max(-each["lowest"], each["highest"])) for each in ranges]
        sums = self.aggregate(
            self.scaled(checked_rows),
            lines=plain_sum(LINES),
            weight=sum_of(W),
            response=sum_of(f"{W} * {SCALED_OBS}"),
            magnitude=sum_of(f"{W} * ABS({SCALED_OBS})"),
            largest=maximum(f"{W} * {SCALED_OBS}"),
        )
        self.totals = [
            Totals(
                rows=int(each.pop("lines")),
                lowest=ranges[index]["lowest"],
                highest=ranges[index]["highest"],
                weight_scale=self.weight_scales[index],
                obs_scale=self.obs_scales[index],
                **each,
            )
            for index, each in enumerate(sums)
        ]
        self.weights = [group.weight for group in self.totals]

    @cached_property
    def masses(self) -> list[float]:
        """Each group's Σw·y with y centred, summed from the rows, unlike `Totals.rough_mass`."""
        return [group["mass"] for group in self.aggregate(self.rows, mass=sum_of(f"{W} * {Y}"))]

    def aggregate(self, rows: AnyRows, /, **terms: Term) -> list[dict[str, Any]]:
        """Returns the terms' values for each group, in the order of `totals`."""
        return self.by_group(self.grouped(rows, self.groups, **terms))

    def by_group(self, rows: AnyRows) -> list[dict[str, Any]]:
        """Fetches one row for each group, and returns the other columns in the groups' order."""
        found = sorted(self.fetch(rows), key=self.group_of)
        return [{name: row[name] for name in row if name not in self.groups} for row in found]

    def group_of(self, row: Mapping[str, Any]) -> int:
        """Returns the number of the group that a fetched row is about."""
        number: int = row[self.groups[0]] if self.groups else 0
        return number

    def sums_by_fixed_bins(
        self, terms: Mapping[str, Term], bins: RatioBins | EdgeBins | FactorBins | None
    ) -> list[Sums]:
        """Answers `Grouping.sums` for groups and bins that need no sort."""
        rows, keys, named = self.rows, self.groups, with_safe_names(terms)
        if isinstance(bins, RatioBins | FactorBins):
            rows, keys = self.with_columns(rows, **{BIN: bins.formula}), [*keys, BIN]
        elif isinstance(bins, EdgeBins):
            rows, keys = self.with_edge_bins(rows, bins), [*keys, BIN]
        if any(term.needs_clusters for term in terms.values()):
            rows = self.grouped(rows, [*keys, CLUSTER], **named)
            named = {name: _over_clusters(name, term) for name, term in named.items()}
        return self.fetch_sums(self.grouped(rows, keys, **named), terms)

    def fetch_sums(self, rows: AnyRows, terms: Mapping[str, Term]) -> list[Sums]:
        """Fetches the terms' values, which have their safe names, and any BIN and TIES."""
        columns = dict(zip(terms, with_safe_names(terms), strict=True))
        answers = []
        for row in self.fetch(rows):
            # PostgreSQL gives a sum of counts as a decimal.
            values = {
                name: int(row[column]) if terms[name].kind == "count" else row[column]
                for name, column in columns.items()
            }
            bin_number, ties = int(row.get(BIN, 0)), int(row.get(TIES, 0))
            answers.append(Sums(self.group_of(row), bin_number, values, ties))
        return sorted(answers, key=lambda answer: (answer.group, answer.bin))

    @property
    @abstractmethod
    def is_clustered(self) -> bool: ...

    @abstractmethod
    def scaled(self, checked_rows: AnyRows) -> AnyRows:
        """Returns the dataset's rows with W, SCALED_OBS and LINES."""

    @abstractmethod
    def with_edge_bins(self, rows: AnyRows, bins: EdgeBins) -> AnyRows:
        """Adds BIN. Each engine has its own way to write an edge in the model's own type."""

    @abstractmethod
    def with_columns(self, rows: AnyRows, /, **formulas: str) -> AnyRows:
        """Adds or replaces columns, each computed once however often later formulas name it."""

    @abstractmethod
    def with_constants(self, rows: AnyRows, /, **values: Sequence[float]) -> AnyRows:
        """Adds columns in which each row has its group's entry of a list."""

    @abstractmethod
    def grouped(self, rows: AnyRows, keys: Sequence[str], /, **terms: Term) -> AnyRows:
        """Returns a row for each combination of the keys, or without keys a single row."""

    @abstractmethod
    def fetch(self, rows: AnyRows) -> list[dict[str, Any]]: ...

    def flushed(self, formula: str, least: float) -> str:
        """Returns 0 for a size below `least`, in an engine that stops at an underflow."""
        return formula


def with_safe_names(terms: Mapping[str, Term]) -> dict[str, Term]:
    """Renames the terms, whose own names could be keywords or columns of the rows."""
    return {f"term{index}": term for index, term in enumerate(terms.values())}


def over_parts(column: str, term: Term) -> Term:
    """Returns what gives a term's value for a whole, from a column with that for each part."""
    return Term(term.kind, column) if term.kind in ("min", "max") else plain_sum(column)


def _over_clusters(column: str, term: Term) -> Term:
    if term.kind == "clusters":
        return count_where(f"{column} > 0")
    if term.kind == "cluster squares":
        return sum_of_squares(column)
    return over_parts(column, term)


class OrderBy(NamedTuple):
    """A column whose highest value comes first, or its lowest if `reversed`."""

    column: str
    reversed: bool = False


def order_of(model: Model, ties: Ties, response: str) -> list[OrderBy]:
    """Returns the columns that rank the rows for a model, or for RESPONSE, in turn."""
    if model is RESPONSE:
        return [OrderBy(response)]
    by_prediction = OrderBy(model.column, model.reversed)
    if ties == "level":
        return [by_prediction]
    return [by_prediction, OrderBy(response, reversed=ties == "worst")]
