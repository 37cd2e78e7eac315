"""The sentences that say which gates of `gini score` passed, and why."""

from gini_cli.errors import counted
from gini_cli.output.document import GateCheck
from gini_cli.output.views.common import over_periods, segment_name
from gini_cli.output.views.gate_words import gate_sentence, limit_in_points, p_in_words
from gini_cli.output.views.score_decimals import decimals_in_sentence
from gini_cli.output.wording import level, percent, points
from gini_cli.results import Gate, ModelScore, ScoreResult, Segment


def gate_checks(result: ScoreResult) -> list[GateCheck]:
    """Returns a check for each gate and model, and for each segment that a guard judged."""
    segments = {tuple(segment.by.values()): segment for segment in result.segments}
    checks = []
    for gate in result.gates:
        words = _GateWords(gate, result)
        if gate.segment is None:
            subject = gate.model
            finding = words.on_portfolio()
        else:
            segment = segments[tuple(gate.segment.values())]
            subject = f"{gate.model} in {segment_name(segment.by, segment.by_labels)}"
            finding = words.in_segment(segment)
        line = gate_sentence(gate.gate, gate.passed, finding)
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


class _GateWords:
    """Words one gate: the model's own figure, the limit, and what follows from the two."""

    def __init__(self, gate: Gate, result: ScoreResult) -> None:
        self._gate = gate
        self._result = result
        self._decimals = decimals_in_sentence(gate, result)

    def on_portfolio(self) -> str:
        [model] = [model for model in self._result.models if model.name == self._gate.model]
        finding_of = {
            "min-gini": self._min_gini,
            "max-drop": self._max_drop,
            "beat-baseline": self._beat_baseline,
            "target": self._target,
        }
        return finding_of[self._gate.gate](model)

    def in_segment(self, segment: Segment) -> str:
        [model] = [model for model in segment.models if model.name == self._gate.model]
        conditions = []
        for column, key in (segment.by | (segment.by_labels or {})).items():
            conditions.append(f"{column} is {segment_name({column: key})}")
        verdict = "not significantly worse" if self._gate.passed else "significantly worse"
        return (
            f"{self._standing(model)} where {' and '.join(conditions)}{_periods(self._result)} "
            f"({self._interval(model)}), which is {verdict} after Holm's correction"
        )

    def _min_gini(self, model: ModelScore) -> str:
        verdict = "reaches" if self._gate.passed else "is below"
        return f"{self._score(model)}, which {verdict} the minimum of {level(self._gate.limit)}"

    def _target(self, model: ModelScore) -> str:
        verdict = "is not significantly below" if self._gate.passed else "is significantly below"
        finding = f"{self._score(model)}, which {verdict} {level(self._gate.limit)}"
        if model.target_p is None or self._result.level is None:
            return finding
        return f"{finding} ({p_in_words(model.target_p, self._result.level)})"

    def _max_drop(self, model: ModelScore) -> str:
        rule = "may not be behind"
        if self._gate.limit:
            rule = f"may be at most {limit_in_points(self._gate.limit)} behind"
        return f"{self._standing(model)}{self._scope()}, and {rule}"

    def _beat_baseline(self, model: ModelScore) -> str:
        margin = self._gate.limit
        aim = "clearly ahead"
        if margin > 0:
            aim = f"clearly more than {limit_in_points(margin)} ahead"
        elif margin < 0:
            aim = f"clearly less than {limit_in_points(margin)} behind"
        verdict = f"so it is {aim}" if self._gate.passed else f"but must be {aim}"
        if self._gate.passed and margin < 0 and self._gate.value >= 0:
            verdict = f"and may be up to {limit_in_points(margin)} behind"
        return f"{self._standing(model)}{self._scope()} ({self._interval(model)}), {verdict}"

    def _score(self, model: ModelScore) -> str:
        return f"{model.name} scores {percent(model.gini, self._decimals)}{self._scope()}"

    def _standing(self, model: ModelScore) -> str:
        """Returns, for example, "new is 8.6 points behind old"."""
        baseline = self._result.baseline
        if not model.diff:
            return f"{model.name} is level with {baseline}"
        side = "ahead of" if model.diff > 0 else "behind"
        return f"{model.name} is {self._points(abs(model.diff))} points {side} {baseline}"

    def _interval(self, model: ModelScore) -> str:
        """Returns the interval of the lead, or for a model that is behind, that of its lag."""
        low, high = model.diff_ci_low, model.diff_ci_high
        if low is None or high is None:
            return "no interval"
        name = f"{level(self._result.level or 0)} interval"
        if low < 0 < high:
            return f"{name} {self._points(-low)} behind to {self._points(high)} ahead"
        nearer, further = sorted((abs(low), abs(high)))
        return f"{name} {self._points(nearer)} to {self._points(further)}"

    def _points(self, distance: float) -> str:
        return points(distance, self._decimals, sign="")

    def _scope(self) -> str:
        """Says which rows were judged, where the result has figures for other rows too."""
        result = self._result
        if result.folds:
            return f" on average over {counted(len(result.folds), 'fold')}"
        if result.scored_periods:
            return _periods(result)
        return " on the whole portfolio" if result.segments else ""


def _all_guards_passed(name: str, segments_judged: int, result: ScoreResult) -> str:
    judged = "the one segment" if segments_judged == 1 else f"any of {segments_judged:,} segments"
    finding = f"{name} is not significantly worse than {result.baseline} in {judged}"
    finding += _periods(result)
    unjudged = len(result.segments) - segments_judged
    if unjudged:
        finding += f" ({unjudged:,} more could not be judged)"
    return gate_sentence("guard-segments", True, finding)


def _periods(result: ScoreResult) -> str:
    return f" {over_periods(result)}" if result.scored_periods else ""
