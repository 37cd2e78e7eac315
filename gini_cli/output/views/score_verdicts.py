"""The lines that say which gates of `gini score` passed."""

from gini_cli.errors import counted
from gini_cli.output.document import GateCheck
from gini_cli.output.views.common import over_periods, pass_or_fail, segment_name
from gini_cli.results import Gate, ScoreResult, Segment

_SMALLEST_P_VALUE = 0.0001


def gate_checks(result: ScoreResult) -> list[GateCheck]:
    """Returns a check for each gate and model, and for each segment that a guard judged."""
    segments = {tuple(segment.by.values()): segment for segment in result.segments}
    checks = []
    for gate in result.gates:
        if gate.segment is None:
            subject = gate.model
            line = f"{_gate_line(gate, result.baseline)} {_scope(result)}"
        else:
            segment = segments[tuple(gate.segment.values())]
            subject = f"{gate.model} in {segment_name(segment.by, segment.by_labels)}"
            line = _guard_line(gate, segment, result)
        checks.append(GateCheck(gate.gate, subject, gate.passed, line))
    return checks


def verdict_lines(result: ScoreResult) -> list[str]:
    """Returns a line for each gate and model, and one for each segment that fails its guard."""
    lines = []
    guards_by_model: dict[str, list[GateCheck]] = {}
    for gate, check in zip(result.gates, gate_checks(result), strict=True):
        if gate.segment is None:
            lines.append(check.line)
        else:
            guards_by_model.setdefault(gate.model, []).append(check)
    for name, guards in guards_by_model.items():
        failures = [guard.line for guard in guards if not guard.passed]
        lines += failures or [_all_guards_passed(name, len(guards), result)]
    return lines


def _scope(result: ScoreResult) -> str:
    if result.folds:
        return f"on average over {counted(len(result.folds), 'fold')}"
    if result.scored_periods:
        return over_periods(result)
    return "on the whole portfolio"


def _gate_line(gate: Gate, baseline: str) -> str:
    limit = f"{gate.limit:.12g}"
    value = _value_text(gate)
    findings = {
        "min-gini": f"scores {value} (minimum {limit})",
        "max-drop": f"drops by {value} from {baseline} (maximum {limit})",
        "beat-baseline": f"leads {baseline} by {value} or more (must be above {limit})",
        "target": f"could score up to {value} (target {limit})",
    }
    return f"{pass_or_fail(gate.passed)} {gate.gate}: {gate.model} {findings[gate.gate]}"


def _value_text(gate: Gate) -> str:
    value = f"{gate.value:.4f}"
    if value == f"{gate.limit:.4f}":
        # A near miss gets all its digits, so that it does not look like a tie.
        return f"{gate.value:.12g}"
    return value


def _all_guards_passed(name: str, segments_judged: int, result: ScoreResult) -> str:
    judged = counted(segments_judged, "segment")
    unjudged = len(result.segments) - segments_judged
    if unjudged:
        judged += f" ({unjudged:,} more could not be judged)"
    finding = f"is not significantly worse than {result.baseline} in {judged}"
    return f"PASS guard-segments: {name} {finding}{_periods(result)}"


def _guard_line(gate: Gate, segment: Segment, result: ScoreResult) -> str:
    if gate.passed:
        finding = f"is not significantly worse than {result.baseline}"
    else:
        [model] = [model for model in segment.models if model.name == gate.model]
        points = -100 * (model.diff or 0)
        finding = f"is {points:.1f} points behind {result.baseline}"
    conditions = []
    for column, key in (segment.by | (segment.by_labels or {})).items():
        conditions.append(f"{column} is {segment_name({column: key})}")
    where = " and ".join(conditions)
    p_value = "< 0.0001" if gate.value < _SMALLEST_P_VALUE else _value_text(gate)
    return (
        f"{pass_or_fail(gate.passed)} guard-segments: {gate.model} {finding} where {where} "
        f"(Holm p {p_value}){_periods(result)}"
    )


def _periods(result: ScoreResult) -> str:
    return f", {over_periods(result)}" if result.scored_periods else ""
