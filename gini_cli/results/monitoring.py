"""The results of trend and drift, and a saved score as drift reads it."""

from dataclasses import dataclass

from gini_cli.notices import Notice
from gini_cli.results import DataSummary, Gate, Result


@dataclass(frozen=True)
class ModelTrend:
    name: str
    gini: float | None
    se: float | None
    ci_low: float | None
    ci_high: float | None
    change: float | None
    p_value: float | None
    psi: float


@dataclass(frozen=True, kw_only=True)
class Period:
    period: str
    rows: int
    total_weight: float | None
    mean_obs: float | None
    note: str | None
    models: tuple[ModelTrend, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class TrendResult(DataSummary):
    period: str
    reference: str
    level: float
    cluster: str | None
    periods: tuple[Period, ...]
    gates: tuple[Gate, ...]

    @property
    def passed(self) -> bool:
        return all(gate.passed for gate in self.gates)


@dataclass(frozen=True)
class SavedModel:
    gini: float
    se: float | None
    is_judgeable: bool  # its interval is not the whole range
    settings: dict[str, object]


@dataclass(frozen=True)
class SavedSegment:
    by: dict[str, str | None]
    models: dict[str, SavedModel]  # those that have a score there


@dataclass(frozen=True)
class SavedScore:
    path: str
    settings: dict[str, object]  # how the data was read, by JSON key
    filters: tuple[str, ...]
    models: dict[str, SavedModel]
    segments: tuple[SavedSegment, ...]
    notices: tuple[Notice, ...]


@dataclass(frozen=True, kw_only=True)
class ModelDrift:
    name: str
    gini_old: float
    gini_new: float
    change: float
    se: float
    p_value: float
    passed: bool


@dataclass(frozen=True, kw_only=True)
class SegmentModelDrift(ModelDrift):
    p_holm: float  # what `passed` goes by


@dataclass(frozen=True)
class SegmentDrift:
    by: dict[str, str | None]
    models: tuple[SegmentModelDrift, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class DriftResult(Result):
    inputs: tuple[str, str]
    level: float
    fixed_reference: bool
    models: tuple[ModelDrift, ...]
    only_old: tuple[str, ...]
    only_new: tuple[str, ...]
    filters_old: tuple[str, ...]
    filters_new: tuple[str, ...]
    segments: tuple[SegmentDrift, ...]

    @property
    def passed(self) -> bool:
        in_segments = (model for segment in self.segments for model in segment.models)
        return all(model.passed for model in (*self.models, *in_segments))
