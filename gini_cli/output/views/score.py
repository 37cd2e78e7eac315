"""The view of `gini score`."""

from collections.abc import Iterator, Sequence
from typing import Any

from gini_cli.errors import counted
from gini_cli.output.document import Block, Records, Text
from gini_cli.output.views.common import (
    View,
    gate_keys,
    headline,
    over_periods,
    pass_or_fail,
    segment_column_names,
    summary_keys,
)
from gini_cli.output.views.score_tables import calibration_blocks, ranking_blocks, segment_blocks
from gini_cli.results import Gate, ModelScore, ScoreResult, Segment

_BASIC_KEYS = ("name", "rank", "reversed", "pred_total", "gini", "area", "distinct", "auc", "diff")
_TIES_KEYS = ("gini_worst", "gini_best")
_CI_KEYS = ("se", "ci_low", "ci_high", "diff_se", "diff_ci_low", "diff_ci_high", "p_value")
_DEVIANCE_KEYS = ("deviance", "actual_to_expected")
_TARGET_KEYS = ("se_delong", "target_z", "target_p")
_JACKKNIFE_KEYS = ("se_jackknife", "degrees_of_freedom", "leverage")
_RESULT_KEYS_ONLY_IF_USED = ("deviance_family", "level", "cluster", "clusters", "target")


class ScoreView(View[ScoreResult]):
    title = "Gini scores"

    def blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result))
        yield from ranking_blocks(self.result)
        if self.result.deviance_family is not None:
            yield from calibration_blocks(self.result)
        if self.result.segments:
            yield from segment_blocks(self.result)

    def records(self) -> Records:
        if self.result.segments:
            return self._records_with_segments()
        keys = self._model_keys()
        return Records(keys, [_values(model, keys) for model in self.result.models])

    def key_figures(self) -> list[str]:
        figures = [counted(self.result.rows, "row")]
        for model in self.result.models:
            figures.append(f"{model.name} {model.gini:.4f}")
        return figures

    def json_keys(self) -> dict[str, Any]:
        result = self.result
        keys = summary_keys(result)
        keys["baseline"] = result.baseline
        keys["lorenz_area"] = result.lorenz_area
        for key in _RESULT_KEYS_ONLY_IF_USED:
            if getattr(result, key) is not None:
                keys[key] = getattr(result, key)
        keys["models"] = self._models_json(result.models)
        if result.segments:
            keys["segments"] = [self._segment_json(segment) for segment in result.segments]
        keys["gates"] = [gate_keys(gate) for gate in result.gates]
        return self.with_common_keys(keys)

    def verdicts(self) -> list[str]:
        result = self.result
        scope = "on the whole portfolio"
        if result.scored_periods:
            scope = over_periods(result)
        return [f"{_gate_line(gate, result.baseline)} {scope}" for gate in result.gates]

    def _model_keys(self) -> list[str]:
        """Returns the names of the figures that this run has for each model."""
        return self._keys_before_note() + self._keys_after_note()

    def _keys_before_note(self) -> list[str]:
        keys = list(_BASIC_KEYS)
        if self.result.ties:
            keys += _TIES_KEYS
        if self.result.level is not None:
            keys += _CI_KEYS
        if self.result.deviance_family is not None:
            keys += _DEVIANCE_KEYS
        return keys

    def _keys_after_note(self) -> list[str]:
        """Returns the keys that follow a segment's note in CSV.

        Scripts count columns from the left, so a new key goes at the end of these.
        """
        keys: list[str] = []
        if self.result.target is not None:
            keys += _TARGET_KEYS
        if self.result.models[0].ks is not None:
            keys.append("ks")
        if self.result.level is not None:
            keys += _JACKKNIFE_KEYS
        return keys

    def _records_with_segments(self) -> Records:
        """Returns a row for each model on the portfolio, and then in each segment."""
        result = self.result
        before_note = self._keys_before_note()
        after_note = self._keys_after_note()
        keys = [*before_note, "note", *after_note]
        by = segment_column_names(list(result.segments[0].by), taken=["scope", "rows", *keys])

        def figures(model: ModelScore, note: str | None) -> list[object]:
            return [*_values(model, before_note), note, *_values(model, after_note)]

        rows: list[list[object]] = []
        no_segment = [None] * len(by)
        for model in result.models:
            rows.append(["portfolio", *no_segment, result.rows, *figures(model, None)])
        for segment in result.segments:
            segment_cells = ["segment", *segment.by.values(), segment.rows]
            for model in segment.models:
                rows.append([*segment_cells, *figures(model, segment.note)])
        return Records(["scope", *by, "rows", *keys], rows)

    def _models_json(self, models: Sequence[ModelScore]) -> list[dict[str, Any]]:
        keys = self._model_keys()
        entries = []
        for model in models:
            entries.append({key: getattr(model, key) for key in keys})
        return entries

    def _segment_json(self, segment: Segment) -> dict[str, Any]:
        keys = dict(vars(segment))
        keys["models"] = self._models_json(segment.models)
        if segment.clusters is None:
            del keys["clusters"]
        if segment.by_labels is None:
            keys.pop("by_labels", None)
        return keys


def _values(model: ModelScore, keys: Sequence[str]) -> list[object]:
    return [getattr(model, key) for key in keys]


def _gate_line(gate: Gate, baseline: str) -> str:
    limit = f"{gate.limit:.12g}"
    value = f"{gate.value:.4f}"
    if value == f"{gate.limit:.4f}":
        # A near miss gets all its digits, so that it does not look like a tie.
        value = f"{gate.value:.12g}"
    findings = {
        "min-gini": f"scores {value} (minimum {limit})",
        "max-drop": f"drops by {value} from {baseline} (maximum {limit})",
        "beat-baseline": f"leads {baseline} by {value} or more (must be above 0)",
        "target": f"could score up to {value} (target {limit})",
    }
    return f"{pass_or_fail(gate.passed)} {gate.gate}: {gate.model} {findings[gate.gate]}"
