"""The results of trend and drift, and a saved score as drift reads it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from gini_cli.notices import Notice
from gini_cli.results.base import DataSummary, Gate, Result

Tested = Literal["gini", "area"]
Cause = Literal["model", "predictions"]


@dataclass(frozen=True)
class ModelTrend:
    """One model in one period. A figure that is undefined is None.

    Attributes:
        name: The name of the model.
        gini: Its Gini score in this period.
        se: The standard error of that score.
        ci_low: The lower end of the score's confidence interval.
        ci_high: The upper end of that interval.
        change: This score minus that of the reference period.
        p_value: The one-sided p-value. A small one says that the score has dropped. It is None
            in the reference period.
        psi: The population stability index of the predictions, against the reference period.
        psi_noise: The `psi_bounded` that chance alone can reach, at the level of the tests.
        tested: "gini", or "area" if the rows differ in granularity and the area was tested.
        change_tested: The change that was tested. For the area, it is the change in it over the
            earlier `lorenz_area`.
        mean_pred: The weighted mean prediction of the rows that `Period.rows` counts. It is None
            if the predictions are no means of the response, as grades and points are not.
        actual_to_expected: The period's `mean_obs` over `mean_pred`.
        p_holm: The p-value after Holm's correction across the gated models, which are all by
            default. It is None for any other model.
        psi_bounded: Σ 2(a − b)²/(a + b) over the bins of the PSI. It is near the PSI unless a bin
            is nearly empty, and is what `psi_noise` is compared with.
        share_unscored: The share of the period's weight with no prediction, or with a placeholder.
        cause: Why the score has dropped significantly. It is "model" if the same predictions now
            separate risk less well, and "predictions" if they have narrowed and still separate it
            as before. It is None if the data cannot tell, or if there is no such drop.

    Methods:
        has_dropped: Tells whether the score is significantly below the reference's.
    """

    name: str
    gini: float | None
    se: float | None
    ci_low: float | None
    ci_high: float | None
    change: float | None
    p_value: float | None
    psi: float
    psi_noise: float | None = None
    tested: Tested | None = None
    change_tested: float | None = None
    mean_pred: float | None = None
    actual_to_expected: float | None = None
    p_holm: float | None = None
    psi_bounded: float | None = None
    share_unscored: float = 0.0
    cause: Cause | None = None

    def has_dropped(self, level: float) -> bool:
        """Tells whether the score is significantly below the reference's, at this level."""
        if self.p_value is None or self.change_tested is None:
            return False
        p_value = self.p_value if self.p_holm is None else self.p_holm
        return self.change_tested < 0 and p_value < round(1 - level, 12)


@dataclass(frozen=True, kw_only=True)
class Period:
    """The rows of one period, scored by themselves.

    Attributes:
        period: The name of the period, such as "2025".
        rows: The number of its rows that were scored, or of all if it has no outcomes.
        total_weight: The sum of their weights.
        mean_obs: The weighted mean of their response.
        note: Why the period has no score, or None if it has one.
        models: A `ModelTrend` for each model.
        rows_without_outcome: The number of its rows that count only in the PSI.
    """

    period: str
    rows: int
    total_weight: float | None
    mean_obs: float | None
    note: str | None
    models: tuple[ModelTrend, ...]
    rows_without_outcome: int = 0


@dataclass(frozen=True, kw_only=True)
class PsiBin:
    """One bin of a model's PSI, in the reference and in the current period.

    Attributes:
        model: The name of the model.
        kind: "scored", or "placeholder" or "missing" for the rows that have no true prediction.
        grade: The bin's grade or category, if the model has such.
        pred_low: Otherwise, its lowest prediction on either side, unless that is infinite.
        pred_high: Its highest.
        share_reference: Its share of the reference's weight.
        share_current: Its share of the current period's weight.
    """

    model: str
    kind: Literal["scored", "placeholder", "missing"]
    grade: str | None = None
    pred_low: float | None = None
    pred_high: float | None = None
    share_reference: float
    share_current: float


@dataclass(frozen=True, kw_only=True, repr=False)
class TrendResult(DataSummary):
    """The Gini score of each model in each period: what `gini trend` prints.

    It also has the attributes of a `DataSummary`, such as `rows` and `total_weight`, and those of
    a `Result`, such as `warnings`.

    Attributes:
        periods: A `Period` for each period, from the earliest to the latest.
        period: The column of the periods, as it was given. Several are joined by commas.
        reference: The name of the period that the others are compared with. The names of pooled
            periods are joined by commas.
        reference_periods: The same names, one by one.
        pooled_reference: The scores of those periods together as a `Period`, if they are several.
        reference_extended: Whether the default reference took in later periods for their events.
        current: The name of the period that the gates judge.
        level: The confidence level of the intervals and of the test for a drop.
        cluster: The column that names each row's cluster, if one was given.
        psi_bins: A `PsiBin` for each bin of each model, from the lowest prediction up. It leaves
            out those that are empty on both sides.
        rebased_by: In a report with `rebase`, the factor of each model that is a mean, by its name.
            The predictions in `periods` and in `psi_bins` were multiplied by it.
        gates: A `Gate` for each check of each model.
        passed: False if a gate failed.

    Methods:
        to_frame: Returns a Polars DataFrame with a row for each model in each period.
        to_json: Returns the text that the command writes as JSON.
        to_figure: Returns the scores over time as a Matplotlib Figure.
    """

    period: str
    reference: str
    level: float
    cluster: str | None
    periods: tuple[Period, ...]
    gates: tuple[Gate, ...]
    reference_periods: tuple[str, ...] = ()
    pooled_reference: Period | None = None
    current: str | None = None
    reference_extended: bool = False
    psi_bins: tuple[PsiBin, ...] = ()
    rebased_by: dict[str, float] | None = None

    @property
    def passed(self) -> bool:
        """False if a gate failed."""
        return all(gate.passed for gate in self.gates)


@dataclass(frozen=True, kw_only=True)
class ModelDrift:
    """The change of one model's score between two results.

    Attributes:
        name: The name of the model.
        gini_old: Its Gini score in the old result.
        gini_new: Its Gini score in the new result.
        change: The new score minus the old one.
        se: The standard error of that change.
        p_value: The one-sided p-value. A small one says that the score has dropped.
        p_holm: The p-value after Holm's correction across the models, or in a segment across all
            models in all segments.
        passed: False if the score has dropped beyond noise, by `p_holm`.
        tested: "gini", or "area" if the rows differ in granularity and the area was tested.
        change_tested: The change that was tested. For the area, it is the change in it over the
            earlier `lorenz_area`.
    """

    name: str
    gini_old: float
    gini_new: float
    change: float
    se: float
    p_value: float
    passed: bool
    tested: Tested = "gini"
    change_tested: float | None = None
    p_holm: float | None = None


@dataclass(frozen=True, kw_only=True)
class SegmentModelDrift(ModelDrift):
    """A `ModelDrift` within one segment."""


@dataclass(frozen=True)
class SegmentDrift:
    """The changes within one segment that both results have.

    Attributes:
        by: The segment's value in each column that the rows were split by.
        models: A `SegmentModelDrift` for each model that could be tested there.
        by_labels: The Stata or SPSS value label of each value in `by` that has one, or None.
    """

    by: dict[str, str | None]
    models: tuple[SegmentModelDrift, ...]
    by_labels: dict[str, str] | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class DriftResult(Result):
    """Whether scores have dropped between two results: what `gini drift` prints.

    It also has the attributes of a `Result`, such as `warnings`.

    Attributes:
        models: A `ModelDrift` for each model that both results have.
        inputs: The names of the old result and the new one.
        level: The confidence level of the one-sided test.
        fixed_reference: Whether the old score was taken as a fixed target, with no error.
        only_old: The names of the models that only the old result has.
        only_new: The names of the models that only the new result has.
        filters_old: The filters of the old result.
        filters_new: The filters of the new result.
        segments: A `SegmentDrift` for each segment, if they were asked for.
        passed: False if a score has dropped beyond noise, on the whole or in a segment.

    Methods:
        to_frame: Returns a Polars DataFrame with a row for each model, and with segments one
            more for each model in each segment.
        to_json: Returns the text that the command writes as JSON.
    """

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
        """False if a score has dropped beyond noise, on the whole or in a segment."""
        tested = list(self.models)
        for segment in self.segments:
            tested.extend(segment.models)
        return all(model.passed for model in tested)


class Granularity(NamedTuple):
    """What shows how coarse the rows behind a score are."""

    mean_weight: float  # of a row
    lorenz_area: float
    is_two_valued: bool  # the response


class Estimate(NamedTuple):
    """One model's score on one sample."""

    gini: float
    se: float | None
    can_be_judged: bool  # it has an error, and its interval is not the whole range
    jackknife: tuple[float, float, float] | None  # se_jackknife, degrees_of_freedom and leverage
    granularity: Granularity | None  # there is none unless the response has a positive total


def estimate_of(
    score: Mapping[str, Any], rows: Mapping[str, Any], *, counts: bool
) -> Estimate | None:
    """Takes the fields of a ModelScore and of its Segment. Returns None if there is no score."""
    if score["gini"] is None:
        return None
    granularity = None
    if rows["rows"] and rows["total_weight"] and rows["lorenz_area"]:
        # Under --counts a line stands for identical rows, each of weight 1.
        mean_weight = 1.0 if counts else rows["total_weight"] / rows["rows"]
        granularity = Granularity(mean_weight, rows["lorenz_area"], score["auc"] is not None)
    jackknife = (score["se_jackknife"], score["degrees_of_freedom"], score["leverage"])
    return Estimate(
        gini=score["gini"],
        se=score["se"],
        can_be_judged=score["se"] is not None and (score["ci_low"], score["ci_high"]) != (-1, 1),
        jackknife=None if None in jackknife else jackknife,
        granularity=granularity,
    )


class SavedModel(NamedTuple):
    estimate: Estimate
    settings: dict[str, object]  # how its predictions were read, by JSON key
    is_constant: bool
    chance_deviation: float  # the standard deviation of a useless model's score on these rows


class SavedSegment(NamedTuple):
    by: dict[str, str | None]  # its value in each column that the rows were split by
    models: dict[str, SavedModel]  # those that have a score here, by name
    by_labels: dict[str, str] | None  # the value label of each value in `by` that has one


class SavedScore(NamedTuple):
    """What drift needs of the JSON of a score."""

    path: str  # the file, or the words that messages use for a result in memory
    settings: dict[str, object]  # how the data was read, by JSON key
    filters: tuple[str, ...]
    models: dict[str, SavedModel]  # on the whole portfolio, by name
    segments: tuple[SavedSegment, ...]
    notices: tuple[Notice, ...]  # each with the effect that it has on drift
    rows: int  # with those that were left out
    rows_unscored: dict[str, int]  # by a model's name
    allowed: tuple[str, ...]  # the codes that were waived when it was scored
