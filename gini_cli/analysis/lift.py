"""Quantile tables: bins of equal weight in rising order of predicted risk."""

import itertools
import math
from collections.abc import Iterator, Sequence

from gini_cli.analysis import input_checks
from gini_cli.analysis.summary import require_ratio, summarise
from gini_cli.columns.selection import Model
from gini_cli.engines.protocol import Bin, Engine, Ratio, Totals
from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import MOST_BINS, LiftOptions
from gini_cli.phrasing import switch
from gini_cli.results.charts import LiftBin, LiftResult

_UNEVEN = 0.1
_SAME_SCALE = 10


def lift(engine: Engine, options: LiftOptions, chosen: Sequence[Model] = ()) -> LiftResult:
    models = chosen or engine.loaded.models
    orders: list[tuple[str, Model | Ratio, Sequence[Model]]]
    if options.double:
        orders = [
            (" / ".join(quoted(model.name) for model in models), _ratio(engine, models), models)
        ]
    else:
        orders = [(quoted(model.name), model, [model]) for model in models]

    tables, distinct, notices = {}, [], list[Notice]()
    for number, (subject, order, members) in enumerate(orders, 1):
        engine.monitor.stage(f"Binning {subject} ({number} of {len(orders)})")
        if not options.bins:
            _check_few_values(engine, members[0])
        bins = engine.bins(order, members, options.bins)
        for index, model in enumerate(members):
            tables[model] = _table(bins, index, model, engine, options.rebase)
        notices += _unevenness(bins, subject, options.bins) if options.bins else ()
        distinct.append(sum(each.distinct for each in bins))
    doubts = input_checks.doubts(engine, [] if options.double else distinct)
    return LiftResult(
        **vars(summarise(engine, [*doubts.notices, *notices])),
        double=options.double,
        rebase=options.rebase,
        mere_scores=tuple(
            model.name
            for model, table in tables.items()
            if model.reversed or not _is_on_scale(table)
        ),
        bins=tuple(itertools.chain(*tables.values())),
    )


def _ratio(engine: Engine, models: Sequence[Model]) -> Ratio:
    if len(models) != 2:
        raise GiniError(
            f"--double compares exactly two models, not {len(models)}. Give --pred twice."
        )
    require_ratio(engine, models, switch("--double"), "leave " + switch("--double") + " out")
    return Ratio(*models)


def _table(
    bins: Sequence[Bin], index: int, model: Model, engine: Engine, rebase: bool
) -> list[LiftBin]:
    totals, grades = engine.whole.totals[0], engine.loaded.options.order or ()
    factor = _rebasing(bins, index, model, totals) if rebase else 1.0

    def predicted(value: float) -> float | None:
        return float(value) * factor if math.isfinite(value) and not model.graded else None

    # Shares of the weight keep these products from overflowing.
    heaviest = max(each.weight for each in bins)
    reached = list(itertools.accumulate(each.weight / heaviest * each.mean_obs for each in bins))
    mean = reached[-1] / sum(each.weight / heaviest for each in bins)
    table = []
    for number, (each, so_far) in enumerate(zip(bins, reached, strict=True), 1):
        low, high = each.ranges[index]
        table.append(
            LiftBin(
                model=model.name,
                bin=number,
                rows=each.rows,
                weight=each.weight,
                mean_pred=predicted(each.mean_preds[index]),
                mean_obs=each.mean_obs,
                lift=each.mean_obs / mean if totals.is_positive else None,
                cum_share=so_far / reached[-1] if totals.is_positive else None,
                pred_low=predicted(low),
                pred_high=predicted(high),
                grade=" to ".join(dict.fromkeys(grades[end - 1] for end in (low, high)))
                if model.graded
                else None,
            )
        )
    return table


def _check_few_values(engine: Engine, model: Model) -> None:
    if (distinct := engine.whole.concordance(model)[0].distinct) > MOST_BINS:
        raise GiniError(
            f"--bins 0 would give {quoted(model.name)} {distinct:,} bins, and the limit is "
            f"{MOST_BINS:,}. Give a number of bins."
        )


def _rebasing(bins: Sequence[Bin], index: int, model: Model, totals: Totals) -> float:
    """The factor that makes the model's total the observed one."""
    mean = sum(each.weight / totals.total_weight * each.mean_preds[index] for each in bins)
    if model.graded or model.reversed or not 0 < mean < math.inf or not totals.is_positive:
        raise GiniError(
            f"--rebase needs predicted means with a positive total, which {quoted(model.name)} or "
            "the response does not have. Leave out that model or --rebase."
        )
    return totals.mean_obs / mean


def _is_on_scale(table: Sequence[LiftBin]) -> bool:
    """Whether predictions and response can share an axis: a scorecard's points cannot."""
    predicted = [abs(each.mean_pred) for each in table if each.mean_pred is not None]
    observed = max(abs(each.mean_obs) for each in table)
    is_complete = len(predicted) == len(table)
    return is_complete and observed / _SAME_SCALE <= max(predicted) <= observed * _SAME_SCALE


def _unevenness(bins: Sequence[Bin], subject: str, wanted: int) -> Iterator[Notice]:
    total = sum(each.weight for each in bins)
    shares = [each.weight / total for each in bins]
    if len(shares) < wanted:
        finding = f"{subject} has fewer bins: {len(shares):,}, not {wanted:,}"
    elif max(abs(share * wanted - 1) for share in shares) > _UNEVEN:
        finding = (
            f"the bins of {subject} are uneven: they hold {min(shares):.1%} to "
            f"{max(shares):.1%} of the weight"
        )
    else:
        return
    yield Notice(Code.UNEVEN_BINS, f"A tie or a row is never split, so {finding}.")
