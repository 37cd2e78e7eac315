"""The view of `gini score`."""

from collections.abc import Iterator, Sequence
from typing import Any

from gini_cli.errors import counted
from gini_cli.output.document import Block, Records, Text
from gini_cli.output.views.common import View, headline, key_columns, summary_keys
from gini_cli.output.views.score_tables import portfolio_blocks, segment_blocks
from gini_cli.results import Gate, ModelScore, ScoreResult

_ALWAYS = ("name", "rank", "reversed", "pred_total", "gini", "area", "distinct", "auc", "diff")
_TIES = ("gini_worst", "gini_best")
_CI = ("se", "ci_low", "ci_high", "diff_se", "diff_ci_low", "diff_ci_high", "p_value")
_DEVIANCE = ("deviance", "actual_to_expected")
_TARGET = ("se_delong", "target_z", "target_p")


class ScoreView(View[ScoreResult]):
    title = "Gini scores"

    def blocks(self) -> Iterator[Block]:
        yield Text(headline(self.result))
        for blocks in portfolio_blocks(self.result).values():
            yield from blocks
        yield from segment_blocks(self.result)

    def records(self) -> Records:
        result, keys = self.result, self._model_keys()
        if not result.segments:
            return Records(keys, ([getattr(m, key) for key in keys] for m in result.models))
        # Scripts count columns from the left, so those of later releases come after the note.
        keys = tuple(sorted((*keys, "note"), key=lambda key: key in (*_TARGET, "ks")))
        by = list(result.segments[0].by)
        names = key_columns(by, ["scope", "rows", *keys])
        groups: list[tuple[str, Sequence[str | None], int, Sequence[ModelScore], str | None]] = [
            ("portfolio", [None] * len(by), result.rows, result.models, None),
            *(("segment", list(s.by.values()), s.rows, s.models, s.note) for s in result.segments),
        ]
        rows = (
            [scope, *values, count, *(note if k == "note" else getattr(model, k) for k in keys)]
            for scope, values, count, models, note in groups
            for model in models
        )
        return Records(["scope", *names, "rows", *keys], rows)

    def gist(self) -> list[str]:
        scores = (f"{model.name} {model.gini:.4f}" for model in self.result.models)
        return [counted(self.result.rows, "row"), *scores]

    def tree(self) -> dict[str, Any]:
        result, keys = self.result, self._model_keys()

        def entries(models: Sequence[ModelScore]) -> list[dict[str, Any]]:
            return [{key: getattr(model, key) for key in keys} for model in models]

        own: dict[str, Any] = {"baseline": result.baseline, "lorenz_area": result.lorenz_area}
        for key in ("deviance_family", "level", "cluster", "clusters", "target"):
            if getattr(result, key) is not None:
                own[key] = getattr(result, key)
        own["models"] = entries(result.models)
        if result.segments:
            own["segments"] = [
                {k: v for k, v in vars(s).items() if k != "clusters" or v is not None}
                | {"models": entries(s.models)}
                for s in result.segments
            ]
        own["gates"] = list(map(vars, result.gates))
        return self.framed(summary_keys(result) | own)

    def verdicts(self) -> list[str]:
        return [_gate_line(gate, self.result) for gate in self.result.gates]

    def _model_keys(self) -> tuple[str, ...]:
        """The figures that this run has for each model."""
        result = self.result
        return (
            _ALWAYS
            + (_TIES if result.ties else ())
            + (_CI if result.level is not None else ())
            + (_DEVIANCE if result.deviance_family is not None else ())
            + (_TARGET if result.target is not None else ())
            + (("ks",) if result.models[0].ks is not None else ())
        )


def _gate_line(gate: Gate, result: ScoreResult) -> str:
    """A verdict with all its digits, since a near miss must not look like a tie."""
    value, limit = f"{gate.value:.12g}", f"{gate.limit:.12g}"
    if f"{gate.value:.4f}" != f"{gate.limit:.4f}":
        value = f"{gate.value:.4f}"
    finding = {
        "min-gini": f"scores {value} (minimum {limit})",
        "max-drop": f"drops by {value} from {result.baseline} (maximum {limit})",
        "beat-baseline": f"leads {result.baseline} by {value} or more (must be above 0)",
        "target": f"could score up to {value} (target {limit})",
    }[gate.gate]
    verdict = "PASS" if gate.passed else "FAIL"
    return f"{verdict} {gate.gate}: {gate.model} {finding} on the whole portfolio"
