"""The lines that say which gates of `gini score` passed."""

from collections.abc import Sequence

from gini_cli.errors import counted
from gini_cli.output.views.common import over_periods, pass_or_fail, segment_name
from gini_cli.results import Gate, ScoreResult, Segment

_SMALLEST_P_VALUE = 0.0001


def verdict_lines(result: ScoreResult) -> list[str]:
    """Returns a line for each gate and model, and one for each segment that fails its guard."""
    lines = []
    guards_by_model: dict[str, list[Gate]] = {}
    for gate in result.gates:
        if gate.segment is None:
            lines.append(f"{_gate_line(gate, result.baseline)} {_scope(result)}")
        else:
            guards_by_model.setdefault(gate.model, []).append(gate)
    for guards in guards_by_model.values():
        lines += _guard_lines(guards, result)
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


def _guard_lines(guards: Sequence[Gate], result: ScoreResult) -> list[str]:
    """Returns a line for each segment in which one model fails, or a single line if it passes."""
    name = guards[0].model
    periods = f", {over_periods(result)}" if result.scored_periods else ""
    failures = [gate for gate in guards if not gate.passed]
    if not failures:
        judged = counted(len(guards), "segment")
        unjudged = len(result.segments) - len(guards)
        if unjudged:
            judged += f" ({unjudged:,} more could not be judged)"
        finding = f"is not significantly worse than {result.baseline} in {judged}"
        return [f"PASS guard-segments: {name} {finding}{periods}"]

    segments = {tuple(segment.by.values()): segment for segment in result.segments}
    lines = []
    for gate in failures:
        segment = segments[tuple((gate.segment or {}).values())]
        finding = _shortfall(gate, segment, result.baseline)
        lines.append(f"FAIL guard-segments: {name} {finding}{periods}")
    return lines


def _shortfall(gate: Gate, segment: Segment, baseline: str) -> str:
    [model] = [model for model in segment.models if model.name == gate.model]
    points = -100 * (model.diff or 0)
    where = f"{', '.join(segment.by)} is {segment_name(segment.by, segment.by_labels)}"
    p_value = "< 0.0001" if gate.value < _SMALLEST_P_VALUE else _value_text(gate)
    return f"is {points:.1f} points behind {baseline} where {where} (Holm p {p_value})"
