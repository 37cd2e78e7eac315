"""The rows with the largest amounts."""

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.database import text
from gini_cli.database.portfolio import Portfolio
from gini_cli.score.protocol import TAIL_ROWS, LargeRow, Tail
from gini_cli.score.terms import SCALED_OBS, W


def tail(portfolio: Portfolio) -> Tail:
    """The amounts are ranked in the portfolio's units, in which no product overflows."""
    [totals] = portfolio.totals
    claims = portfolio.rows.filter(f"{OBS} > 0")
    if portfolio.dataset.loaded.options.counts:
        claims = claims.select(OBS, amount=SCALED_OBS, copies=WEIGHT)
        weight_scale = 1.0
    else:
        claims = claims.select(OBS, amount=f"{W} * {SCALED_OBS}", copies=text.ONE)
        weight_scale = totals.weight_scale
    largest = [
        LargeRow(row["amount"] / weight_scale / totals.obs_scale, row[OBS], row["copies"])
        for row in claims.head(TAIL_ROWS, f"amount DESC, {OBS} DESC").fetch()
    ]
    if len(largest) < TAIL_ROWS:  # that is all of them, which saves a statement
        return Tail(sum(row.copies for row in largest), largest)
    return Tail(claims.one(claims="SUM(copies)")["claims"], largest)
