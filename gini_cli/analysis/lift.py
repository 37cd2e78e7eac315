"""Quantile tables: bins of equal weight in rising order of predicted risk."""

import dataclasses
from collections.abc import Iterator, Sequence

import polars as pl

from gini_cli.analysis import advice
from gini_cli.analysis.summary import summarise
from gini_cli.engines.local.dataset import Dataset, Model
from gini_cli.engines.local.keys import Key
from gini_cli.engines.local.load import QUOTIENT_DIGITS
from gini_cli.engines.local.portfolio import Portfolio, W
from gini_cli.engines.local.ranking import Ranking, above, opens_tie, through
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.options import LiftOptions
from gini_cli.results import LiftResult

_RATIO = "ratio"
# A tie whose middle is on a boundary must fall the same way whatever the order of summation.
_BOUNDARY_DECIMALS = 9
_UNEVEN = 0.1
_SAME_SCALE = 10


def lift(dataset: Dataset, options: LiftOptions) -> LiftResult:
    portfolio = Portfolio(_with_ratio(dataset) if options.double else dataset)
    if options.double:
        first, second = (quoted(model.name) for model in dataset.models)
        orders = [(f"{first} / {second}", Key(_RATIO, reversed=True), dataset.models)]
    else:
        orders = [(quoted(m.name), Key(m.column, not m.reversed), (m,)) for m in dataset.models]

    frames, distinct, warnings = [], [], list[str]()
    for number, (subject, key, models) in enumerate(orders, 1):
        dataset.workspace.monitor.stage(f"Binning {subject} ({number} of {len(orders)})")
        sums = _bin_sums(portfolio, key, models, options.bins)
        frames += [_table(sums, model, portfolio) for model in models]
        warnings += _unevenness(sums, subject, options.bins)
        distinct.append(int(sums["ties"].sum()))
    return LiftResult(
        **vars(summarise(portfolio, [*advice.on_data(portfolio, distinct), *warnings])),
        double=options.double,
        mere_scores=tuple(
            model.name
            for model, table in zip(dataset.models, frames, strict=True)
            if model.reversed or not _is_on_scale(table)
        ),
        bins=pl.concat(frames),
    )


def _with_ratio(dataset: Dataset) -> Dataset:
    if len(dataset.models) != 2:
        raise GiniError(
            f"--double compares exactly two models, not {len(dataset.models)}. Give --pred twice."
        )
    values = [pl.col(model.column).cast(pl.Float64) for model in dataset.models]
    unfit = dataset.frame.select(((p <= 0) | p.is_infinite()).sum() for p in values).collect()
    for model, count in zip(dataset.models, unfit.row(0), strict=True):
        if count or model.reversed or model.graded:
            problem = (
                f"is zero, negative or infinite in {counted(count, 'row')}"
                if count
                else "is a reversed score or a grade"
            )
            raise GiniError(
                f"--double needs positive predictions to take their ratio, but "
                f"{quoted(model.name)} {problem}. Use predicted means, or leave --double out."
            )
    ratio = (values[0] / values[1]).round_sig_figs(QUOTIENT_DIGITS)
    return dataclasses.replace(dataset, frame=dataset.frame.with_columns(ratio.alias(_RATIO)))


def _bin_sums(portfolio: Portfolio, key: Key, models: Sequence[Model], bins: int) -> pl.DataFrame:
    """A whole tie goes to the bin in which the middle of its weight lies."""
    w, ranking = pl.col(W), Ranking(portfolio, key)
    amounts = {
        "rows": portfolio.dataset.row_count,
        "response": w * portfolio.scaled_obs,
        **{f"total {m.column}": w * pl.col(m.column).cast(pl.Float64) for m in models},
    }
    middle = (above(W) + through(W)) / (2 * portfolio.totals[0].weight)
    slot = (middle.round(_BOUNDARY_DECIMALS) * bins + 1e-10).floor().clip(0, bins - 1)
    binned = ranking.ordered(**amounts).with_columns(slot=slot.cast(pl.Int32), ties=opens_tie)
    return binned.group_by("slot").agg(pl.col(W, "ties", *amounts).sum()).collect().sort("slot")


def _table(sums: pl.DataFrame, model: Model, portfolio: Portfolio) -> pl.DataFrame:
    totals = portfolio.totals[0]
    w, response = pl.col(W), pl.col("response")
    mean_pred = pl.col(f"total {model.column}") / w
    is_positive = pl.lit(totals.is_positive)
    return sums.select(
        model=pl.lit(model.name),
        bin=pl.int_range(1, pl.len() + 1),
        rows="rows",
        weight=w / totals.weight_scale,
        mean_pred=pl.when(mean_pred.is_finite() & (not model.graded)).then(mean_pred),
        mean_obs=response / w / totals.obs_scale,
        lift=pl.when(is_positive).then(response / w / (response.sum() / w.sum())),
        cum_share=pl.when(is_positive).then(response.cum_sum() / response.cum_sum().last()),
    )


def _is_on_scale(table: pl.DataFrame) -> bool:
    """Whether predictions and response can share an axis: a scorecard's points cannot."""
    if table["mean_pred"].has_nulls():
        return False
    predicted, observed = table.select(pl.col("mean_pred", "mean_obs").abs().max()).row(0)
    return bool(observed / _SAME_SCALE <= predicted <= observed * _SAME_SCALE)


def _unevenness(sums: pl.DataFrame, subject: str, bins: int) -> Iterator[str]:
    shares = (sums[W] / sums[W].sum()).to_list()
    reason = "A tie or a row is never split, so"
    if len(shares) < bins:
        yield f"{reason} {subject} has fewer bins: {len(shares):,}, not {bins:,}."
    elif max(abs(share * bins - 1) for share in shares) > _UNEVEN:
        yield (
            f"{reason} the bins of {subject} are uneven: they hold {min(shares):.1%} to "
            f"{max(shares):.1%} of the weight."
        )
