"""Quantile tables: bins of equal weight in rising order of predicted risk."""

import itertools
import math
from collections.abc import Iterator, Sequence

from gini_cli.analysis import meaning
from gini_cli.analysis.summary import summarise
from gini_cli.columns.selection import Model
from gini_cli.engines.protocol import Bin, Bounds, Engine, Ratio, Totals
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import LiftOptions
from gini_cli.results import LiftBin, LiftResult

_UNEVEN = 0.1
_SAME_SCALE = 10


def lift(engine: Engine, options: LiftOptions) -> LiftResult:
    models = engine.intake.models
    orders: list[tuple[str, Model | Ratio, Sequence[Model]]]
    if options.double:
        orders = [(" / ".join(quoted(model.name) for model in models), _ratio(engine), models)]
    else:
        orders = [(quoted(model.name), model, [model]) for model in models]

    tables, distinct, notices = {}, [], list[Notice]()
    for number, (subject, order, members) in enumerate(orders, 1):
        engine.monitor.stage(f"Binning {subject} ({number} of {len(orders)})")
        bins = engine.bins(order, members, options.bins)
        for index, model in enumerate(members):
            tables[model] = _table(bins, index, model, engine.whole.totals[0])
        notices += _unevenness(bins, subject, options.bins)
        distinct.append(sum(each.distinct for each in bins))
    doubts = meaning.doubts(engine, [] if options.double else distinct)
    return LiftResult(
        **vars(summarise(engine, [*doubts.notices, *notices])),
        double=options.double,
        mere_scores=tuple(
            model.name
            for model, table in tables.items()
            if model.reversed or not _is_on_scale(table)
        ),
        bins=tuple(itertools.chain(*tables.values())),
    )


def _ratio(engine: Engine) -> Ratio:
    models = engine.intake.models
    if len(models) != 2:
        raise GiniError(
            f"--double compares exactly two models, not {len(models)}. Give --pred twice."
        )
    for model in models:
        count = engine.count_outside(model, Bounds(0))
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
    return Ratio(*models)


def _table(bins: Sequence[Bin], index: int, model: Model, totals: Totals) -> list[LiftBin]:
    # Shares of the weight keep these products from overflowing.
    heaviest = max(each.weight for each in bins)
    reached = list(itertools.accumulate(each.weight / heaviest * each.mean_obs for each in bins))
    mean = reached[-1] / sum(each.weight / heaviest for each in bins)
    table = []
    for number, (each, so_far) in enumerate(zip(bins, reached, strict=True), 1):
        mean_pred = each.mean_preds[index]
        table.append(
            LiftBin(
                model=model.name,
                bin=number,
                rows=each.rows,
                weight=each.weight,
                mean_pred=mean_pred if math.isfinite(mean_pred) and not model.graded else None,
                mean_obs=each.mean_obs,
                lift=each.mean_obs / mean if totals.is_positive else None,
                cum_share=so_far / reached[-1] if totals.is_positive else None,
            )
        )
    return table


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
