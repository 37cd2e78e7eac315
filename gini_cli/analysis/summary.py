"""What every result says about its data, and what several commands require of it."""

import math
from collections.abc import Iterable, Sequence

from gini_cli.addresses import sql_without_secrets
from gini_cli.analysis.capping import cap_effect
from gini_cli.analysis.deviance import POSITIVE
from gini_cli.analysis.response_values import advice_for_labels, count_events, count_values
from gini_cli.analysis.rounding import significant
from gini_cli.columns.selection import Model
from gini_cli.errors import GiniError, counted, flag_with_text, quoted
from gini_cli.notices import Notice, screened
from gini_cli.phrasing import flag, worded
from gini_cli.results import DataSummary, ValueCount
from gini_cli.score.protocol import Engine, LoadSummary, Totals
from gini_cli.score.terms import count_where

# Equal rates can come out this far apart when each is a total divided by a weight.
_DIVISION_NOISE = 1e-15


def summarise(engine: Engine, notices: Iterable[Notice]) -> DataSummary:
    """Returns the fields that every result has, with the engine's notices before these."""
    loaded, totals = engine.loaded, engine.whole.totals[0]
    options = loaded.options
    kept = screened([*loaded.notices, *notices], strict=options.strict, allow=options.allow)
    events = _as_count(count_events(engine))
    equalities = [f"{name}={value}" for name, value in options.where.items()]
    capped = cap_effect(engine)
    return DataSummary(
        inputs=loaded.inputs,
        engine=loaded.engine,
        table=options.table,
        query=sql_without_secrets(options.query) if options.query else options.query,
        obs=options.obs,
        weight=options.weight,
        obs_total=options.obs_total,
        counts=options.counts,
        positive=one_or_several(options.positive_labels),
        order=None if options.order is None else tuple(options.order),
        where=loaded.where,
        filters=(*equalities, *options.filters),
        joins=loaded.joins,
        model_from=options.model_from,
        delta_version=next(iter(loaded.delta_versions.values()), None),
        delta_versions=loaded.delta_versions or None,
        rows=loaded.rows,
        rows_dropped=loaded.rows_dropped,
        rows_unscored={name: rows for name, rows in loaded.rows_unscored.items() if rows} or None,
        rows_without_outcome=sum(period.rows_without_outcome for period in loaded.periods),
        total_weight=significant(totals.total_weight),
        mean_obs=significant(totals.mean_obs),
        total_obs=significant(totals.mean_obs * totals.total_weight),
        events=events,
        obs_counts=_value_counts(engine) if events is None else (),
        cap=options.cap,
        rows_capped=capped.rows,
        share_capped=capped.share,
    ).with_notices(kept)


def one_or_several(values: Sequence[str]) -> str | tuple[str, ...] | None:
    """Returns the values of a repeatable flag as the JSON has them."""
    distinct = tuple(dict.fromkeys(values))
    if len(distinct) == 1:
        return distinct[0]
    return distinct or None


def _value_counts(engine: Engine) -> tuple[ValueCount, ...]:
    """Counts each value of a response that is not two-valued, if it has three to five."""
    if is_constant(engine.whole.totals[0], engine.loaded):
        return ()
    entries = []
    for value, count in (count_values(engine) or {}).items():
        entries.append(ValueCount(value + 0.0, _as_count(count) or 0))  # the sum makes -0.0 into 0
    return tuple(entries)


def _as_count(count: float | None) -> float | None:
    """Rounds a number of rows, which under --counts is a sum of weights, to an int if it is one."""
    if count is None:
        return None
    rounded = significant(float(count))
    if rounded is not None and rounded.is_integer():
        return int(rounded)
    return rounded


def is_constant(totals: Totals, loaded: LoadSummary) -> bool:
    """Tells whether a group's response is the same in every row."""
    is_quotient = loaded.options.obs_total or loaded.options.cap is not None
    noise = _DIVISION_NOISE if is_quotient else 0.0
    return math.isclose(totals.lowest, totals.highest, rel_tol=noise)


def require_varying_response(engine: Engine) -> None:
    totals = engine.whole.totals[0]
    if is_constant(totals, engine.loaded):
        if cap_effect(engine).rows:
            raise GiniError(
                f"Under {flag('--cap')} the response {quoted(engine.loaded.options.obs)} is "
                f"{totals.lowest:g} in every row, so the Gini score is undefined.",
                "Give a higher cap. It limits weight x response, in the response's own units.",
            )
        raise GiniError(
            f"The response {quoted(engine.loaded.options.obs)} is constant "
            f"({totals.lowest:g} in every row), so the Gini score is undefined.",
            worded(
                "Check --obs and the rows that you selected.",
                python="Check `obs` and the rows that you selected.",
                metric="Check that it has both claims and none.",
            ),
        )


def require_two_values(engine: Engine, option: str) -> None:
    """Raises GiniError unless the response has two values, as `option` needs."""
    if count_events(engine) is None:
        if engine.sample_stats.is_two_valued and cap_effect(engine).rows:
            raise GiniError(
                f"{option} needs a response of two values, and {flag('--cap')} gives "
                f"{quoted(engine.loaded.options.obs)} more.",
                "Leave one of them out.",
            )
        raise GiniError(
            f"{option} needs a response of two values, such as default or not, and "
            f"{quoted(engine.loaded.options.obs)} has more.",
            "Leave it out.",
        )


def only_one_cluster(column: str | None) -> GiniError:
    return GiniError(
        f"{flag_with_text('--cluster', column)} has one value, and one cluster shows no variation.",
        f"Name a column such as the policy or the obligor, or leave {flag('--cluster')} out.",
    )


def require_positive_total(engine: Engine) -> None:
    if not engine.whole.totals[0].is_positive:
        raise GiniError(
            f"The total of {quoted(engine.loaded.options.obs)} is not positive, so it has no "
            "shares to draw.",
            advice_for_labels(engine)
            or (
                f"{worded('gini score', python='gini_cli.score()')} still works, since the score "
                "does not depend on the total."
            ),
        )


def why_no_ratio(engine: Engine, models: Sequence[Model]) -> str | None:
    """Says why one of these models cannot be divided by another, or returns None if each can.

    The reason is worded to follow "needs", and has no full stop.
    """
    terms = {model.column: count_where(POSITIVE.excludes(model)) for model in models}
    [not_positive] = engine.whole.sums(terms)
    for model in models:
        count = not_positive[model.column]
        if count:
            problem = f"is zero, negative or infinite in {counted(count, 'row')}"
        elif model.reversed or model.graded:
            problem = "is a reversed score or a grade"
        else:
            continue
        return f"positive predictions to take their ratio, but {quoted(model.name)} {problem}"
    return None


def require_ratio(engine: Engine, models: Sequence[Model], subject: str, way_out: str) -> None:
    """Raises GiniError unless each model can be divided by the others, as `subject` needs."""
    reason = why_no_ratio(engine, models)
    if reason is not None:
        raise GiniError(f"{subject} needs {reason}.", f"Use predicted means, or {way_out}.")
