"""The gates of a trend: --fail-on-drop and --max-psi."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from gini_cli.analysis.intervals import p_limit
from gini_cli.analysis.periods.timeline import Timeline
from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import TrendOptions
from gini_cli.phrasing import flag, switch
from gini_cli.results import Gate
from gini_cli.results.monitoring import Period
from gini_cli.score.protocol import LoadSummary


def check_reference(loaded: LoadSummary, times: Timeline) -> None:
    """Raises GiniError if a model has nothing in the reference to compare with."""
    for model in loaded.models:
        if not any(loaded.periods[each].rows_predicted[model.name] for each in times.reference):
            raise GiniError(
                f"The reference {quoted(times.reference_label)} has no row with a weight and a "
                f"prediction of {quoted(model.name)}.",
                f"Check that column, or name another period with {flag('--reference')}.",
            )


def check_judgeable(loaded: LoadSummary, times: Timeline, options: TrendOptions) -> None:
    """Raises GiniError before the work if a gate has no two periods to compare."""
    if options.has_gates and times.current in times.reference:
        raise GiniError(
            f"The gates judge {quoted(times.labels[times.current])}, and that is the reference "
            "itself.",
            f"Give another {flag('--reference')} or {flag('--current')}.",
        )
    needs_current = options.max_psi is not None or options.current is not None
    if needs_current and not loaded.periods[times.current].population:
        raise _lost(times.labels[times.current])
    if not options.fail_on_drop:
        return
    if times.lost_since_judged is not None:
        raise _lost(times.labels[times.lost_since_judged])
    if not set(times.reference) & set(times.with_outcomes):
        raise GiniError(
            f"{switch('--fail-on-drop')} cannot be judged: the reference "
            f"{quoted(times.reference_label)} has no outcomes.",
            f"Name a period that has some with {flag('--reference')}.",
        )
    if options.current is not None and times.current not in times.with_outcomes:
        raise GiniError(
            f"{switch('--fail-on-drop')} cannot be judged: "
            f"{flag_with_text('--current', options.current)} has no outcomes.",
            f"Name a period that has some, or until they are in, use {flag('--max-psi')} alone.",
        )
    if times.latest_with_outcomes in (None, *times.reference):
        raise GiniError(
            f"{switch('--fail-on-drop')} cannot be judged: {quoted(times.labels[times.current])} "
            "has no outcomes, nor has any period since the reference.",
            f"Until they are in, use {flag('--max-psi')} alone.",
        )


def judge(
    periods: Mapping[int, Period], times: Timeline, options: TrendOptions, gated: Sequence[str]
) -> tuple[Gate, ...]:
    """Returns a verdict for each gate and each of the `gated` models."""
    gates: list[Gate] = []
    if options.fail_on_drop and times.latest_with_outcomes is not None:
        gates += _fail_on_drop(
            _with_only(gated, periods[times.latest_with_outcomes]), times, options.level
        )
    if options.max_psi is not None:
        gates += _max_psi(_with_only(gated, periods[times.current]), options.max_psi)
    return tuple(gates)


def on_noise(gates: Sequence[Gate], times: Timeline) -> Iterator[Notice]:
    """Warns if a PSI is above its maximum, and passes only because noise reaches further."""
    excused = [g.model for g in gates if g.gate == "max-psi" and g.passed and g.value > g.limit]
    if not excused:
        return
    yield Notice(
        Code.PSI_NOISE,
        f"The PSI of {listed(excused)} in {quoted(times.labels[times.current])} is above "
        f"{flag('--max-psi')} but passes, since with so few rows, or such uneven weights, noise "
        "alone can give such a shift. Choose longer periods to see a smaller one.",
    )


def _lost(label: str) -> GiniError:
    return GiniError(
        f"The period {quoted(label)} cannot be judged: every row of it lacks a prediction or "
        "another value.",
        f"Fill those in, or name an earlier period with {flag('--current')}.",
    )


def _with_only(names: Sequence[str], period: Period) -> Period:
    return replace(period, models=tuple(model for model in period.models if model.name in names))


def _fail_on_drop(period: Period, times: Timeline, level: float) -> Iterator[Gate]:
    """A model passes unless its score is significantly below the reference's, after Holm."""
    for model in period.models:
        if model.p_holm is None or model.change_tested is None:
            label = times.label_of(period.period)
            raise GiniError(
                f"{switch('--fail-on-drop')} cannot be judged: {quoted(label)} or "
                f"{quoted(times.reference_label)} has too few claims for a score and its error.",
                f"Choose longer periods, pool several with {flag('--reference')}, or judge "
                f"another with {flag('--current')}.",
            )
        passed = not model.has_dropped(level)
        limit = p_limit(level)
        yield Gate("fail-on-drop", model.name, limit, model.p_holm, passed, period.period)


def _max_psi(period: Period, limit: float) -> Iterator[Gate]:
    """A model fails only if its PSI is above the limit, and the shift is beyond noise."""
    for model in period.models:
        passed = model.psi <= limit or (model.psi_bounded or 0) <= (model.psi_noise or 0)
        yield Gate("max-psi", model.name, limit, model.psi, passed, period.period)
