"""The ordered Lorenz curve: a base tariff's customers in the order of a challenger's discount."""

from gini_cli.columns.selection import OBS, WEIGHT
from gini_cli.engines.polyline import Polyline
from gini_cli.engines.protocol import OrderedLorenzIndex, Ratio
from gini_cli.engines.sql import text
from gini_cli.engines.sql.dataset import RATIO, Dataset, as_float
from gini_cli.engines.sql.summing import tracing
from gini_cli.engines.sql.summing.portfolio import SCALED, Portfolio, W
from gini_cli.engines.sql.summing.ranking import Key, Ranking


def ordered_lorenz_index(dataset: Dataset, ratio: Ratio) -> OrderedLorenzIndex:
    portfolio = _by_premium(dataset, ratio)
    [totals] = portfolio.totals
    rows = Ranking(portfolio, Key(RATIO)).with_row_concordance(portfolio.rows, "pull", "net")
    premium, losses = f"{W} / {text.double(totals.weight)}", text.double(totals.response)
    rows = rows.select(
        "copies",
        n=text.flushed(f"{premium} * pull / {losses}", 1e-100),
        s=text.flushed(f"{W} * {SCALED} / {losses} + {premium}", 1e-100),
    )
    products = {a + b: f"SUM({a} * {b} / copies)" for a, b in ("nn", "ns", "ss")}
    return OrderedLorenzIndex.from_sums(**rows.materialized().one(n="SUM(n)", **products))


def curve(dataset: Dataset, ratio: Ratio, points: int) -> Polyline:
    ranking = Ranking(_by_premium(dataset, ratio), Key(RATIO, reversed=True))
    return tracing.trace(ranking, points).curve


def _by_premium(dataset: Dataset, ratio: Ratio) -> Portfolio:
    """The base's premium is the weight, and the loss ratio the response."""
    base, ranked = as_float(ratio.bottom), dataset.with_ratio(ratio)
    copies = WEIGHT if dataset.loaded.options.counts else text.ONE
    measures = {WEIGHT: f"{WEIGHT} * {base}", OBS: f"{OBS} / {base}"}
    return Portfolio(ranked.with_rows(ranked.rows.with_columns(copies=copies, **measures)))
