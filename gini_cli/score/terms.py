"""The words of the general question, `Grouping.sums`: what to add up, and over which bins.

A term's formula is SQL text about one row. The same text runs in Polars, DuckDB, PostgreSQL and
Spark, so it keeps to arithmetic, comparisons, AND, OR, NOT, CASE, ABS, LN, POWER, LEAST and
GREATEST. It can name W, WEIGHT, OBS, SCALED_OBS and `prediction(model)`. Three rules keep it
portable:

- Write every number but a small whole one with `number`. A bare 0.1 is a DECIMAL in a database.
- Guard a logarithm, a division or a power with CASE. Where Polars gives NaN or infinity, a
  database may stop with an error, but it does not compute a branch that is not taken.
- PostgreSQL also stops at a product that underflows to 0. `weighted_sum` and `square` see to that.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from gini_cli.columns import selection
from gini_cli.columns.selection import Model

#: The weight times its group's `Totals.weight_scale`, which is at most 1 and so safe to add up.
#: Divide a weighted sum by `Totals.weight` for a mean, or by the scale for the user's units.
W = "w"
#: The response as a rate, in the user's units.
OBS = selection.OBS
#: The same before --cap lowered it. The rows have it only if a cap was given.
UNCAPPED_OBS = "uncapped_obs"
#: The response times its group's `Totals.obs_scale`, for a sum that must not overflow.
SCALED_OBS = "scaled_obs"
#: An engine splits a rating table's line into a row of events and a row of the rest. This is 1 on
#: one of the two and 0 on the other. In any other data it is 1.
LINES = "line_count"

# The smallest number whose square does not round to 0.
_SMALLEST_TO_SQUARE = math.ldexp(math.sqrt(2), -538)


def prediction(model: Model) -> str:
    """Returns the model's prediction as a double. `model.column` has it in its own type."""
    return f"CAST({model.column} AS DOUBLE)"


def number(value: float) -> str:
    """Returns the text of exactly this double, which may be infinite or NaN."""
    digits = repr(float(value)).replace("inf", "Infinity").replace("nan", "NaN")
    return f"CAST('{digits}' AS DOUBLE)"


def square(formula: str) -> str:
    """Returns the formula's square, which is 0 and not an error where it underflows."""
    underflows = f"ABS({formula}) < {number(_SMALLEST_TO_SQUARE)}"
    return f"CASE WHEN {underflows} THEN 0 ELSE POWER({formula}, 2) END"


class Term(NamedTuple):
    """A formula, and how its values are combined over the rows."""

    kind: Literal[
        "sum", "plain sum", "weighted sum", "squares", "count", "min", "max", "cluster squares",
        "clusters",
    ]  # fmt: skip
    formula: str

    @property
    def needs_clusters(self) -> bool:
        return self.kind in ("cluster squares", "clusters")


#: Asks for the number of clusters. The rows must have clusters, and the bins must be no quantiles.
CLUSTER_COUNT = Term("clusters", "1")


def clusters_where(condition: str) -> Term:
    """Asks for the number of clusters in which a row meets the condition, like CLUSTER_COUNT."""
    return Term("clusters", f"CASE WHEN {condition} THEN 1 ELSE 0 END")


def squared_cluster_sums(formula: str) -> Term:
    """Asks for Σ (a cluster's Σ formula)², on the same conditions as CLUSTER_COUNT."""
    return Term("cluster squares", formula)


def sum_of(formula: str) -> Term:
    """Asks for Σ formula."""
    return Term("sum", formula)


def plain_sum(formula: str) -> Term:
    """Asks for Σ formula in its own type. A database spends nothing on keeping it from drifting."""
    return Term("plain sum", formula)


def weighted_sum(formula: str) -> Term:
    """Asks for Σ W·formula. A database takes a value under 1e-200 for 0."""
    return Term("weighted sum", formula)


def sum_of_squares(formula: str) -> Term:
    """Asks for Σ formula². It is quicker than the sum of `square`."""
    return Term("squares", formula)


def count_where(condition: str) -> Term:
    """Asks for the number of rows that meet the condition."""
    return Term("count", condition)


def minimum(formula: str) -> Term:
    """Asks for the lowest value, in the formula's own type."""
    return Term("min", formula)


def maximum(formula: str) -> Term:
    """Asks for the highest value, in the formula's own type."""
    return Term("max", formula)


class Ratio(NamedTuple):
    """One positive prediction over another, rounded to the protocol's QUOTIENT_DIGITS."""

    top: Model
    bottom: Model

    @property
    def formula(self) -> str:
        """The ratio before it is rounded."""
        return f"{prediction(self.top)} / {prediction(self.bottom)}"


@dataclass(frozen=True)
class QuantileBins:
    """Cuts each group into `count` bins of equal weight, with the lowest risk or ratio first.

    A whole tie goes to the bin in which the middle of its weight lies. A count of 0 gives a bin
    for each tie.
    """

    order: Model | Ratio
    count: int


@dataclass(frozen=True)
class EdgeBins:
    """Cuts every group at the same rising edges. A row's bin is the number of edges below it.

    So a prediction that equals an edge goes below it, and a reversed model is not turned round.
    An edge is a float, or a value of the model's column in its own type. A null is in bin 0.
    """

    model: Model
    edges: Sequence[Any]


@dataclass(frozen=True)
class RatioBins:
    """Cuts a ratio at rising values. A row's bin is the number of cuts that it reaches."""

    ratio: Ratio
    cuts: Sequence[float]

    @property
    def formula(self) -> str:
        reached = (f"CAST({self.ratio.formula} >= {number(cut)} AS INT)" for cut in self.cuts)
        return " + ".join(reached)


@dataclass(frozen=True)
class FactorBins:
    """Has a bin for each combination of some factors' levels. With one, its bins are its keys'.

    The number of a bin is that of its levels as the digits of one number, the first the highest.
    """

    level_counts: Mapping[int, int]  # by the factor's index into LoadSummary.factors

    @property
    def formula(self) -> str:
        number = "0"
        for factor, levels in self.level_counts.items():
            number = f"({number}) * {levels} + CAST({factor_column(factor)} AS INT)"
        return number

    def level_of(self, bin_number: int, factor: int) -> int:
        """Returns the level that one of the factors has in a bin."""
        for other, levels in reversed(list(self.level_counts.items())):
            bin_number, level = divmod(bin_number, levels)
            if other == factor:
                break
        return level


def factor_column(factor: int) -> str:
    """Returns the name of the column that numbers a factor's levels."""
    return f"in_factor_{factor}"


Bins = QuantileBins | RatioBins | EdgeBins | FactorBins


@dataclass(frozen=True)
class Sums:
    """The answer for one group, or for one bin of a group. `sums[name]` is a term's value."""

    group: int  # an index into Grouping.totals
    bin: int  # counted from 0, and 0 where no bins were asked for
    values: Mapping[str, Any]
    ties: int = 0  # in a model's quantile bin, its distinct values; elsewhere it has no meaning

    def __getitem__(self, name: str) -> Any:
        return self.values[name]


def merged(parts: Sequence[Sums], terms: Mapping[str, Term]) -> Sums:
    """Returns the sums of several bins together. That cannot be done for terms about clusters."""
    values = {}
    for name, term in terms.items():
        of_parts = [part[name] for part in parts]
        if term.kind == "min":
            values[name] = min(of_parts)
        elif term.kind == "max":
            values[name] = max(of_parts)
        elif term.kind == "count":
            values[name] = sum(of_parts)
        else:
            values[name] = math.fsum(of_parts)
    return Sums(parts[0].group, 0, values)
