"""The Gini score under ties and case weights, in Polars.

Row i has the response yᵢ, the weight wᵢ and the prediction pᵢ. The concordance C says how well the
order by p agrees with the response, and the score is its share of the most that is possible:

    C(p) = Σ wᵢ·wⱼ·(yᵢ − yⱼ)    over the pairs of rows with pᵢ > pⱼ

    Gini = C(p) / C(y)

Rows with equal predictions are a tie. They form no pair, so the order of the rows plays no part.
The paper reaches the same number through areas: it takes the mean of the cumulative accuracy
profiles with the ties in their best and their worst order, over the area of the Lorenz curve.

The pairs need not be visited. Call mᵢ = wᵢ·yᵢ a row's mass, and let above(x)ᵢ be the sum of x over
the rows with a higher prediction than row i's. After one sort, that is a running sum, and

    C(p) = Σᵢ wᵢ·above(m)ᵢ − mᵢ·above(w)ᵢ

`ranking.py` takes every score of a file or a frame through these steps, and `database/ranking.py`
has the same sum in SQL.

Examples
--------
>>> rows = pl.LazyFrame({"y": [10.0, 2.0, 0.0], "w": [0.1, 1.0, 1.0], "p": [2, 3, 1]})
>>> rows = rows.with_columns(centred(pl.col("y"), 1.5)).with_columns(MASS)
>>> def concordance_of(column):
...     ranked = with_running_sums(highest_first(rows.with_columns(key=column)))
...     return concordance(ranked).collect().item(0, "concordance")
>>> round(concordance_of("p") / concordance_of("y"), 4)
0.5789

References
----------
Alexej Brauer and Mario V. Wüthrich, *Gini Score under Ties and Case Weights*.
"""

from collections.abc import Sequence

import polars as pl

from gini_cli.score.terms import W

Y = "y"  # the response, centred
M = "m"  # the mass w·y
KEY = "key"  # what the rows are ranked by: p, or y itself
OPENS_TIE = "opens_tie"  # true on the first row of each tie
EARLIER = {W: "earlier_w", M: "earlier_m"}  # the sums of W and of M over the rows before


def centred(response: pl.Expr, centre: pl.Expr | float) -> pl.Expr:
    """Returns the column Y, given a centre near the mean response.

    No centre changes a difference yᵢ − yⱼ. Without one, the two products in C could be huge and
    nearly equal, and subtracting them would leave few correct digits.
    """
    return (response - centre).alias(Y)


MASS = (pl.col(W) * pl.col(Y)).alias(M)


def highest_first(rows: pl.LazyFrame) -> pl.LazyFrame:
    """Sorts the rows by KEY. A tie may be many rows, or one that has their sums of W and M."""
    return rows.sort(KEY, descending=True)


def sum_of_earlier_rows(amount: pl.Expr) -> pl.Expr:
    return amount.cum_sum().shift(1, fill_value=0.0)


IS_NEW_KEY = pl.col(KEY).ne_missing(pl.col(KEY).shift(1)).alias(OPENS_TIE)
_RUNNING_SUMS = [sum_of_earlier_rows(pl.col(column)).alias(EARLIER[column]) for column in (W, M)]


def with_running_sums(sorted_rows: pl.LazyFrame) -> pl.LazyFrame:
    """Adds OPENS_TIE and the two columns of EARLIER."""
    return sorted_rows.with_columns_seq(IS_NEW_KEY, *_RUNNING_SUMS)


def above(column: str) -> pl.Expr:
    """Returns the sum of W or M over the rows that rank higher: those before the row's tie."""
    return pl.when(OPENS_TIE).then(EARLIER[column]).forward_fill()


#: Each row's part of C, from its pairs with the rows above it.
CONCORDANCE = (pl.col(W) * above(M) - pl.col(M) * above(W)).alias("concordance")


def concordance(ranked: pl.LazyFrame, groups: Sequence[str] = ()) -> pl.LazyFrame:
    """Returns C and the number of ties, from rows with running sums, in all or for each group."""
    parts = ranked.with_columns_seq(CONCORDANCE)
    sums = pl.col("concordance").sum(), pl.col(OPENS_TIE).sum().alias("ties")
    if groups:
        return parts.group_by(groups).agg(sums)
    return parts.select_seq(sums)
