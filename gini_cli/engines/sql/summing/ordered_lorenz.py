"""The ordered Lorenz curve: a base tariff's customers in the order of a challenger's discount.

It is the ordinary curve of another portfolio, whose weight is the base's premium w·p, whose
response is the loss ratio y/p, and whose prediction is the challenger over the base.
`OrderedLorenzIndex.from_sums` defines the terms n and s.
"""

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.engines.balance import require_balance
from gini_cli.engines.polyline import Polyline
from gini_cli.engines.protocol import OrderedLorenzIndex
from gini_cli.engines.sql import text
from gini_cli.engines.sql.dataset import RATIO, Dataset
from gini_cli.engines.sql.summing import tracing
from gini_cli.engines.sql.summing.portfolio import M, Portfolio, Y
from gini_cli.engines.sql.summing.ranking import OrderBy, Ranking
from gini_cli.engines.terms import SCALED_OBS, Ratio, W, prediction

_SMALLEST_TERM = 1e-100  # anything smaller counts as 0, so that no product of two underflows


def ordered_lorenz_index(dataset: Dataset, ratio: Ratio) -> OrderedLorenzIndex:
    portfolio = _weighted_by_premium(dataset, ratio)
    [totals] = portfolio.totals
    ranking = Ranking(portfolio, OrderBy(RATIO))
    source = portfolio.rows.select(RATIO, W, M, Y, SCALED_OBS, "copies").shared("rows")
    rows = ranking.with_row_concordance(source, source, "row_concordance", "net_weight")

    total_loss = text.double(totals.response)
    premium_share = f"{W} / {text.double(totals.weight)}"
    loss_share = f"{W} * {SCALED_OBS} / {total_loss}"
    net_share = text.flush_to_zero(f"net_weight / {text.double(totals.weight)}", _SMALLEST_TERM)
    terms = rows.select(
        "copies",
        balance=text.nan_for_null(f"{premium_share} * {net_share}"),  # Σ wᵢ·net(w)ᵢ = 0
        n=text.flush_to_zero(f"{premium_share} * row_concordance / {total_loss}", _SMALLEST_TERM),
        s=text.flush_to_zero(f"{loss_share} + {premium_share}", _SMALLEST_TERM),
    ).materialized()
    sums = terms.one(
        imbalance="SUM(balance)",
        n="SUM(n)",
        nn="SUM(n * n / copies)",
        ns="SUM(n * s / copies)",
        ss="SUM(s * s / copies)",
    )
    require_balance(sums.pop("imbalance"), dataset.loaded)
    return OrderedLorenzIndex.from_sums(**sums)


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
