"""The ordered Lorenz curve: a base tariff's customers in the order of a challenger's discount.

It is the ordinary curve of another portfolio, whose weight is the base's premium w·p, whose
response is the loss ratio y/p, and whose prediction is the challenger over the base.
`OrderedLorenzIndex` defines the terms n, l, b, u and v.
"""

from gini_cli.columns.selection import CLUSTER, OBS, WEIGHT
from gini_cli.database import text, tracing
from gini_cli.database.dataset import RATIO, Dataset
from gini_cli.database.portfolio import M, Portfolio, Y
from gini_cli.database.query import Query
from gini_cli.database.ranking import OrderBy, Ranking
from gini_cli.score.protocol import OrderedLorenzIndex, Polyline, require_balance
from gini_cli.score.terms import SCALED_OBS, Ratio, W, prediction

_SMALLEST_TERM = 1e-60  # anything smaller counts as 0, so that its fourth power does not underflow


def ordered_lorenz_index(dataset: Dataset, ratio: Ratio) -> OrderedLorenzIndex:
    portfolio = _weighted_by_premium(dataset, ratio)
    [totals] = portfolio.totals
    ranking = Ranking(portfolio, OrderBy(RATIO))
    index = ranking.concordance[0].value / totals.weight / totals.response

    factor = text.double(index if abs(index) > _SMALLEST_TERM else 0.0)
    u = f"n - {factor} * (loss + premium)"
    largest_share = "GREATEST(loss, premium)"
    v = f"({u} + {factor} * loss * premium) / ((1 - loss) * (1 - premium))"
    terms = _units(portfolio, ranking).with_columns(
        u=_flushed(u), v=f"CASE WHEN {largest_share} < 1 THEN {_flushed(v)} ELSE {text.ZERO} END"
    )
    sums = terms.materialized().one(
        imbalance="SUM(balance)",
        u2="SUM(u * u * copies)",
        v2="SUM(v * v * copies)",
        v4="SUM(v * v * v * v * copies)",
        units="SUM(copies)",
        largest_share=f"MAX({largest_share})",
    )
    require_balance(sums.pop("imbalance"), dataset.loaded)
    return OrderedLorenzIndex(index, **sums)


def _units(portfolio: Portfolio, ranking: Ranking) -> Query:
    """Returns the units with their n, loss and premium. A row stands for `copies` of them."""
    [totals] = portfolio.totals
    clusters = [CLUSTER] if CLUSTER in portfolio.rows.columns else []
    source = portfolio.rows.select(RATIO, W, M, Y, SCALED_OBS, "copies", *clusters).shared("rows")
    rows = ranking.with_row_concordance(source, source, "row_concordance", "net_weight")

    total_loss, total_premium = text.double(totals.response), text.double(totals.weight)
    premium = f"{W} / {total_premium}"
    amounts = {
        "n": f"{premium} * row_concordance / {total_loss}",
        "loss": f"{W} * {SCALED_OBS} / {total_loss}",
        "premium": premium,
    }
    net_share = _flushed(f"net_weight / {total_premium}")
    balance = text.nan_for_null(f"{premium} * {net_share}")  # Σ wᵢ·net(w)ᵢ = 0
    units = rows.select("copies", *clusters, balance=balance, **amounts)
    if clusters:
        sums = {name: f"SUM({name})" for name in (*amounts, "balance")}
        units = units.grouped(clusters, copies=text.ONE, **sums)
    per_copy = {name: _flushed(f"{name} / copies") for name in amounts}
    return units.materialized().with_columns(**per_copy).materialized()


def _flushed(term: str) -> str:
    return text.flush_to_zero(term, _SMALLEST_TERM)


def curve(dataset: Dataset, ratio: Ratio, points: int) -> Polyline:
    ranking = Ranking(_weighted_by_premium(dataset, ratio), OrderBy(RATIO, reversed=True))
    return tracing.trace(ranking, points).curve


def _weighted_by_premium(dataset: Dataset, ratio: Ratio) -> Portfolio:
    """Returns the portfolio with the base's premium as weight and the loss ratio as response.

    Its column `copies` is the number of identical rows that each row stands for.
    """
    base = prediction(ratio.bottom)
    copies = WEIGHT if dataset.loaded.options.counts else text.ONE
    with_ratio = dataset.with_ratio(ratio)
    replaced = {WEIGHT: f"{WEIGHT} * {base}", OBS: f"{OBS} / {base}"}
    return Portfolio(with_ratio.with_rows(with_ratio.rows.with_columns(copies=copies, **replaced)))
