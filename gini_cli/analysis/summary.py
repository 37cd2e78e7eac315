"""What every result says about its data."""

import math
from collections.abc import Iterable, Sequence

from gini_cli.addresses import without_secrets
from gini_cli.analysis.rounding import significant
from gini_cli.columns.selection import Model
from gini_cli.engines.protocol import Bounds, Engine, LoadSummary, Totals
from gini_cli.errors import GiniError, counted, quoted
from gini_cli.notices import Notice, screened
from gini_cli.results import DataSummary

# Equal rates can come out this far apart when each is a total divided by a weight.
_DIVISION_NOISE = 1e-15


def summarise(engine: Engine, notices: Iterable[Notice]) -> DataSummary:
    loaded, totals = engine.loaded, engine.whole.totals[0]
    options = loaded.options
    kept = screened([*loaded.notices, *notices], strict=options.strict, allow=options.allow)
    events = significant(engine.events())
    return DataSummary(
        inputs=loaded.inputs,
        engine=loaded.engine,
        table=options.table,
        query=options.query and without_secrets(options.query),
        obs=options.obs,
        weight=options.weight,
        obs_total=options.obs_total,
        counts=options.counts,
        positive=None if options.positive is None else str(options.positive),
        order=None if options.order is None else tuple(options.order),
        where=loaded.where,
        filters=(*(f"{name}={value}" for name, value in options.where.items()), *options.filters),
        joins=loaded.joins,
        model_from=options.model_from,
        delta_version=next(iter(loaded.delta_versions.values()), None),
        delta_versions=loaded.delta_versions or None,
        rows=loaded.rows,
        rows_dropped=loaded.rows_dropped,
        total_weight=significant(totals.total_weight),
        mean_obs=significant(totals.mean_obs),
        total_obs=significant(totals.mean_obs * totals.total_weight),
        events=int(events) if events and events.is_integer() else events,
    ).with_notices(kept)


def is_constant(totals: Totals, loaded: LoadSummary) -> bool:
    noise = _DIVISION_NOISE if loaded.options.obs_total else 0.0
    return math.isclose(totals.lowest, totals.highest, rel_tol=noise)


def require_varying_response(engine: Engine) -> None:
    totals = engine.whole.totals[0]
    if is_constant(totals, engine.loaded):
        raise GiniError(
            f"The response {quoted(engine.loaded.options.obs)} is constant "
            f"({totals.lowest:g} in every row), so the Gini score is undefined. "
            "Check --obs and the rows that you selected."
        )


def require_two_values(engine: Engine, option: str) -> None:
    if engine.events() is None:
        raise GiniError(
            option + " needs a response of two values, such as default or not, and "
            f"{quoted(engine.loaded.options.obs)} has more.",
            "Leave it out.",
        )


def require_positive_total(engine: Engine) -> None:
    if not engine.whole.totals[0].is_positive:
        raise GiniError(
            f"The total of {quoted(engine.loaded.options.obs)} is not positive, so it has no "
            "shares to draw.",
            "gini score still works, since the score does not depend on the total.",
        )


def why_no_ratio(engine: Engine, models: Sequence[Model]) -> str | None:
    """Why one of these models cannot be divided by another, or None if each can.

    The reason is worded to follow "needs", and has no full stop.
    """
    for model in models:
        if count := engine.count_outside(model, Bounds(0)):
            problem = f"is zero, negative or infinite in {counted(count, 'row')}"
        elif model.reversed or model.graded:
            problem = "is a reversed score or a grade"
        else:
            continue
        return f"positive predictions to take their ratio, but {quoted(model.name)} {problem}"
    return None


def require_ratio(engine: Engine, models: Sequence[Model], subject: str, way_out: str) -> None:
    """Raises GiniError unless each model can be divided by the others, as `subject` needs."""
    if reason := why_no_ratio(engine, models):
        raise GiniError(subject + f" needs {reason}.", "Use predicted means, or " + way_out + ".")
