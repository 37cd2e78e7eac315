"""All that passes from the analysis to the output. Field names are the JSON keys.

Here is what every result shares, and that of score. The others are imported only when used.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, Self

from gini_cli.notices import Code, Notice
from gini_cli.phrasing import Phrase, for_command, for_python

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

    from gini_cli.output.notebook import Notebook


@dataclass(frozen=True, kw_only=True, repr=False)
class Result:
    """What every command answers with."""

    warnings: tuple[str, ...] = ()
    warning_codes: tuple[str, ...] = ()
    #: The same warnings with keywords in place of flags, as Python displays them. Not in the JSON.
    python_warnings: tuple[str, ...] = ()

    @property
    def passed(self) -> bool:
        """False if a gate failed."""
        return True

    @property
    def notices(self) -> list[Notice]:
        # A result that an earlier release pickled has only the command's wording.
        in_python = self.python_warnings or self.warnings
        texts = map(Phrase, self.warnings, in_python)
        return list(map(Notice, map(Code, self.warning_codes), texts))

    def with_notices(self, notices: Iterable[Notice]) -> Self:
        """The same result with these warnings in place of its own."""
        kept = list(notices)
        return replace(
            self,
            warnings=tuple(for_command(notice.text) for notice in kept),
            warning_codes=tuple(notice.code.value for notice in kept),
            python_warnings=tuple(for_python(notice.text) for notice in kept),
        )

    def to_frame(self) -> "pl.DataFrame":
        """The table that the command writes as CSV."""
        return self._shown().frame()

    def to_json(self) -> str:
        """What the command writes with --json."""
        return self._shown().json()

    def to_figure(self) -> "Figure":
        """The command's chart, if it has one, for Matplotlib."""
        return self._shown().figure()

    def _repr_html_(self) -> str:
        return self._shown().html()

    def __repr__(self) -> str:
        return self._shown().summary()

    def _shown(self) -> "Notebook":
        from gini_cli.output.notebook import Notebook

        return Notebook(self)


@dataclass(frozen=True, kw_only=True)
class Join:
    input: str
    on: tuple[str, ...]
    rows: int
    rows_unused: int


@dataclass(frozen=True, kw_only=True, repr=False)
class DataSummary(Result):
    """What was read and how, for an audit trail."""

    inputs: tuple[str, ...]
    engine: str | None = None
    table: str | None = None
    query: str | None = None
    obs: str
    weight: str | None
    obs_total: bool
    counts: bool
    positive: str | None
    order: tuple[str, ...] | None
    where: dict[str, str]
    filters: tuple[str, ...] = ()
    joins: tuple[Join, ...] = ()
    model_from: str | None = None
    delta_version: int | None = None
    delta_versions: dict[str, int] | None = None
    rows: int
    rows_dropped: int
    total_weight: float | None
    mean_obs: float | None
    total_obs: float | None = None
    events: float | None = None


@dataclass(frozen=True, kw_only=True)
class ModelScore:
    """One model on one set of rows. A figure that is undefined or not asked for is None."""

    name: str
    rank: int | None = None
    reversed: bool = False
    pred_total: bool = False
    gini: float | None = None
    area: float | None = None
    distinct: int
    auc: float | None = None
    diff: float | None = None
    gini_worst: float | None = None
    gini_best: float | None = None
    se: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    diff_se: float | None = None
    diff_ci_low: float | None = None
    diff_ci_high: float | None = None
    p_value: float | None = None
    deviance: float | None = None
    actual_to_expected: float | None = None
    se_delong: float | None = None
    target_z: float | None = None
    target_p: float | None = None
    ks: float | None = None

    @property
    def verdict(self) -> Literal["better", "worse", "not distinguishable"] | None:
        """What the paired interval says of this model against the baseline."""
        if self.diff_ci_low is None or self.diff_ci_high is None:
            return None
        if self.diff_ci_low > 0:
            return "better"
        return "worse" if self.diff_ci_high < 0 else "not distinguishable"


@dataclass(frozen=True, kw_only=True)
class Segment:
    by: dict[str, str | None]
    rows: int
    total_weight: float | None
    mean_obs: float | None
    lorenz_area: float | None
    models: tuple[ModelScore, ...]
    note: str | None
    clusters: int | None = None


def are_tiny(segments: Sequence[Segment]) -> bool:
    """Whether there are many, and most of them are one row with no score."""
    single = sum(segment.rows == 1 and segment.note is not None for segment in segments)
    return single > max(10, len(segments) / 2)


@dataclass(frozen=True)
class Gate:
    gate: Literal["min-gini", "max-drop", "beat-baseline", "target", "fail-on-drop", "max-psi"]
    model: str
    limit: float
    value: float
    passed: bool


@dataclass(frozen=True, kw_only=True, repr=False)
class ScoreResult(DataSummary):
    """What `gini score` prints."""

    baseline: str
    lorenz_area: float | None
    ties: bool
    deviance_family: str | None
    level: float | None
    models: tuple[ModelScore, ...]
    segments: tuple[Segment, ...]
    gates: tuple[Gate, ...]
    cluster: str | None = None
    clusters: int | None = None
    target: float | None = None

    @property
    def passed(self) -> bool:
        return all(gate.passed for gate in self.gates)
