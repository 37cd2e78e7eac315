"""What every result says about its data."""

from collections.abc import Iterable

from gini_cli.analysis.rounding import significant
from gini_cli.engines.local.portfolio import Portfolio
from gini_cli.errors import GiniError, quoted
from gini_cli.results import DataSummary


def summarise(portfolio: Portfolio, warnings: Iterable[str]) -> DataSummary:
    dataset, totals = portfolio.dataset, portfolio.totals[0]
    options = dataset.options
    return DataSummary(
        inputs=dataset.inputs,
        obs=options.obs,
        weight=options.weight,
        obs_total=options.obs_total,
        counts=options.counts,
        positive=None if options.positive is None else str(options.positive),
        order=None if options.order is None else tuple(options.order),
        where={name: str(value) for name, value in options.where.items()},
        rows=dataset.rows,
        rows_dropped=dataset.rows_dropped,
        total_weight=significant(totals.total_weight),
        mean_obs=significant(totals.mean_obs),
        warnings=(*dataset.warnings, *warnings),
    )


def require_varying_response(portfolio: Portfolio) -> None:
    totals = portfolio.totals[0]
    if portfolio.is_constant(totals):
        raise GiniError(
            f"The response {quoted(portfolio.dataset.options.obs)} is constant "
            f"({totals.lowest:g} in every row), so the Gini score is undefined. "
            "Check --obs and the rows that you selected."
        )
