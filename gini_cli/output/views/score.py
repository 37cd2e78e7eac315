"""The view of `gini score`."""

from collections.abc import Iterator, Sequence
from typing import Any

from gini_cli.errors import counted
from gini_cli.output.document import Block, GateCheck, Records, Text
from gini_cli.output.views.common import (
    View,
    gate_keys,
    headline,
    score_in_short,
    segment_column_names,
    summary_keys,
)
from gini_cli.output.views.score_tables import (
    deviance_blocks,
    fold_blocks,
    ranking_blocks,
    segment_blocks,
)
from gini_cli.output.views.score_verdicts import gate_checks, verdict_lines
from gini_cli.results import ModelScore, ScoreResult, Segment

_BASIC_KEYS = ("name", "rank", "reversed", "pred_total", "gini", "area", "distinct", "auc", "diff")
_TIES_KEYS = ("gini_worst", "gini_best")
_CI_KEYS = ("se", "ci_low", "ci_high", "diff_se", "diff_ci_low", "diff_ci_high", "p_value")
_DEVIANCE_KEYS = ("deviance", "actual_to_expected")
_TARGET_KEYS = ("se_delong", "target_z", "target_p")
_JACKKNIFE_KEYS = ("se_jackknife", "degrees_of_freedom", "leverage")
_FOLD_KEYS = ("fold_sd", "folds_won")
_SIZE_KEYS = ("total_weight", "total_obs")  # of the portfolio, a segment or a fold
_RESULT_KEYS_ONLY_IF_USED = ("deviance_family", "level", "cluster", "clusters", "target", "fold")


class ScoreView(View[ScoreResult]):
    title = "Gini scores"

    def blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result))
        if self.result.folds:
            folds = counted(len(self.result.folds), "fold")
            columns = " and ".join(self.result.folds[0].by)
            yield Text(f"Each figure is the mean over {folds} of {columns}.")
        yield from ranking_blocks(self.result)
        if self.result.deviance_family is not None:
            yield from deviance_blocks(self.result)
            pointer = "To test the level, by risk and by factor, run gini calibration."
            yield Text(pointer, is_note=True)
        if self.result.segments:
            yield from segment_blocks(self.result)
        if self.result.folds:
            yield from fold_blocks(self.result)

    def records(self) -> Records:
        if self.result.segments:
            return self._records_with_parts(self.result.segments, "portfolio", "segment")
        if self.result.folds:
            return self._records_with_parts(self.result.folds, "mean", "fold")
        keys = self._model_keys()
        return Records(keys, [_values(model, keys) for model in self.result.models])

    def key_figures(self) -> list[str]:
        figures = [counted(self.result.rows, "row")]
        if self.result.folds:
            figures.append(f"mean of {counted(len(self.result.folds), 'fold')}")
        for model in self.result.models:
            figures.append(score_in_short(model.name, model.gini))
        return figures

    def json_keys(self) -> dict[str, Any]:
        result = self.result
        keys = summary_keys(result)
        keys["baseline"] = result.baseline
        keys["lorenz_area"] = result.lorenz_area
        for key in _RESULT_KEYS_ONLY_IF_USED:
            if getattr(result, key) is not None:
                keys[key] = getattr(result, key)
        keys["models"] = _models_json(result.models, self._model_keys())
        if result.segments:
            keys["segments"] = [self._segment_json(segment) for segment in result.segments]
        if result.folds:
            keys["folds"] = [self._segment_json(fold) for fold in result.folds]
        keys["gates"] = [gate_keys(gate) for gate in result.gates]
        return self.with_common_keys(keys)

    def gate_checks(self) -> list[GateCheck]:
        return gate_checks(self.result)

    def verdicts(self) -> list[str]:
        return verdict_lines(self.result)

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
        if self.result.folds:
            keys += _FOLD_KEYS
        return keys

    def _records_with_parts(
        self, parts: Sequence[Segment], whole_scope: str, part_scope: str
    ) -> Records:
        """Returns a row for each model on the portfolio, and then in each segment or fold."""
        result = self.result
        before_note = self._keys_before_note()
        after_note = self._keys_after_note()
        keys = [*before_note, "note", *after_note, *_SIZE_KEYS]
        by = segment_column_names(list(parts[0].by), taken=["scope", "rows", *keys])

        def figures(model: ModelScore, note: str | None, of: ScoreResult | Segment) -> list[object]:
            sizes = [getattr(of, key) for key in _SIZE_KEYS]
            return [*_values(model, before_note), note, *_values(model, after_note), *sizes]

        rows: list[list[object]] = []
        no_segment = [None] * len(by)
        for model in result.models:
            rows.append([whole_scope, *no_segment, result.rows, *figures(model, None, result)])
        for segment in parts:
            segment_cells = [part_scope, *segment.by.values(), segment.rows]
            for model in segment.models:
                rows.append([*segment_cells, *figures(model, segment.note, segment)])
        return Records(["scope", *by, "rows", *keys], rows)

    def _segment_json(self, segment: Segment) -> dict[str, Any]:
        keys = dict(vars(segment))
        model_keys = [key for key in self._model_keys() if key not in _FOLD_KEYS]
        keys["models"] = _models_json(segment.models, model_keys)
        if segment.clusters is None:
            del keys["clusters"]
        if segment.by_labels is None:
            keys.pop("by_labels", None)
        return keys


def _models_json(models: Sequence[ModelScore], keys: Sequence[str]) -> list[dict[str, Any]]:
    entries = []
    for model in models:
        entries.append({key: getattr(model, key) for key in keys})
    return entries


def _values(model: ModelScore, keys: Sequence[str]) -> list[object]:
    return [getattr(model, key) for key in keys]
