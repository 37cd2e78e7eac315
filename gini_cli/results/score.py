"""The result of score."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from gini_cli.results.base import DataSummary, Gate

# Up to this many segments of one row are no sign of a wrong column.
_MOST_SINGLE_ROW_SEGMENTS = 10


@dataclass(frozen=True, kw_only=True)
class ModelScore:
    """One model on one set of rows. A figure that is undefined or not asked for is None.

    Scores are fractions: a Gini score of 25% is 0.25. With `fold`, each figure of the
    portfolio is the mean over the folds, but for `distinct`, which counts in all rows.

    Attributes:
        name: The column of the model's predictions.
        rank: 1 for the best model. Equal scores share a rank.
        reversed: Whether a lower prediction was read as a higher risk.
        pred_total: Whether the predictions were read as totals, and divided by the weight.
        gini: The Gini score. 1 is a perfect ranking and 0 a random one.
        area: The area between the model's curve and the diagonal, if the total response is
            positive. The score is this area over the `lorenz_area`.
        distinct: The number of distinct predictions.
        auc: (gini + 1) / 2, for a response of two values.
        diff: This score minus the baseline's.
        gini_worst: The score with tied predictions in their worst order. It needs `ties`.
        gini_best: The score with tied predictions in their best order. It needs `ties`.
        se: The standard error of the score. It needs `ci`, as do the next six.
        ci_low: The lower end of the score's confidence interval.
        ci_high: The upper end of that interval.
        diff_se: The standard error of `diff`, paired row by row. It is 0 for the baseline.
        diff_ci_low: The lower end of the confidence interval of `diff`.
        diff_ci_high: The upper end of that interval.
        p_value: The two-sided p-value of `diff`. It is 1 for the baseline.
        deviance: The weighted mean unit deviance. It needs `deviance`.
        actual_to_expected: The total response over the total prediction. It needs `deviance`.
        se_delong: DeLong's standard error of the score. It needs `target`, as do the next two.
        target_z: The test statistic of the score against the target.
        target_p: The one-sided p-value. A small one says that the score is below the target.
        ks: The Kolmogorov-Smirnov statistic. It needs `ks`.
        se_jackknife: The jackknife's standard error, from which the interval is built. It needs
            `ci`, as do the next two. `drift` rebuilds the interval from the three.
        degrees_of_freedom: Those of Student's distribution in the interval.
        leverage: The sum of the squared shares that the rows have in a perfect model's area.
        fold_sd: The sample standard deviation of the folds' scores. It needs `fold`.
        folds_won: The number of folds in which no other model scores as high. It needs `fold`.
        rebased_by: What the predictions were multiplied by for `deviance` and
            `actual_to_expected`. It needs `rebase`, and is the portfolio's in every segment.
        gauc: The ECB's generalised AUC. It needs `gauc`, and estimates in two classes or more.
        gauc_se: Its standard error. There is none with `cluster`.
        target_gauc_z: The test statistic of `gauc` against `target_gauc`.
        target_gauc_p: The one-sided p-value. A small one says that `gauc` is below that target.
        verdict: "better", "worse" or "not distinguishable", against the baseline. It needs `ci`.
    """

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
    se_jackknife: float | None = None
    degrees_of_freedom: float | None = None
    leverage: float | None = None
    fold_sd: float | None = None
    folds_won: int | None = None
    rebased_by: float | None = None
    gauc: float | None = None
    gauc_se: float | None = None
    target_gauc_z: float | None = None
    target_gauc_p: float | None = None

    @property
    def verdict(self) -> Literal["better", "worse", "not distinguishable"] | None:
        """What the paired interval says of this model against the baseline."""
        if self.diff_ci_low is None or self.diff_ci_high is None:
            return None
        if self.diff_ci_low > 0:
            return "better"
        if self.diff_ci_high < 0:
            return "worse"
        return "not distinguishable"


@dataclass(frozen=True, kw_only=True)
class Segment:
    """The rows that share their values in the `by` columns, scored by themselves.

    Attributes:
        by: The segment's value in each of those columns. A missing value is None.
        rows: The number of its rows.
        total_weight: The sum of their weights.
        mean_obs: The weighted mean of their response.
        lorenz_area: The area between their Lorenz curve and the diagonal, if their total
            response is positive.
        models: A `ModelScore` for each model.
        note: Why the segment has no score, or None if it has one.
        clusters: The number of its clusters, if `cluster` was given.
        by_labels: The Stata or SPSS value label of each value in `by` that has one, or None.
        total_obs: The total of their response, which is the sum of weight times response.
    """

    by: dict[str, str | None]
    rows: int
    total_weight: float | None
    mean_obs: float | None
    lorenz_area: float | None
    models: tuple[ModelScore, ...]
    note: str | None
    clusters: int | None = None
    by_labels: dict[str, str] | None = None
    total_obs: float | None = None


def are_tiny(segments: Sequence[Segment]) -> bool:
    """Returns whether there are many segments, and most of them are one row with no score."""
    single_rows = sum(segment.rows == 1 and segment.note is not None for segment in segments)
    return single_rows > _MOST_SINGLE_ROW_SEGMENTS and single_rows > len(segments) / 2


@dataclass(frozen=True, kw_only=True, repr=False)
class ScoreResult(DataSummary):
    """The Gini score of each model: what `gini score` prints.

    It also has the attributes of a `DataSummary`, such as `rows` and `total_weight`, and those of
    a `Result`, such as `warnings`.

    Attributes:
        models: A `ModelScore` for each model, in the order given.
        baseline: The name of the model that differences are taken from.
        lorenz_area: The area between the Lorenz curve and the diagonal, which is a perfect
            model's `area`. It is None unless the total response is positive.
        ties: Whether the scores with ties in their worst and best order were asked for.
        deviance_family: The family of the deviance, if one was given.
        level: The confidence level of the intervals, or None if there are none.
        segments: A `Segment` for each combination of values in the `by` columns.
        gates: A `Gate` for each check of each model.
        cluster: The column that names each row's cluster, if one was given.
        clusters: The number of those clusters.
        target: The score that each model was tested against, if one was given.
        fold: The column that names each row's fold, a tuple if several do, or None. With folds,
            `models`, `lorenz_area` and `gates` are about the mean over the folds.
        folds: A `Segment` for each fold.
        rebase: Whether each model is scaled to the observed total, which changes no Gini score.
        gauc: Whether the generalised AUC was asked for.
        target_gauc: The generalised AUC that each model was tested against, if one was given.
        target_gauc_level: The confidence level of that test, which needs no intervals.
        passed: False if a gate failed.

    Methods:
        to_frame: Returns a Polars DataFrame with a row for each model, and with segments one
            more for each model in each segment. The same goes for folds.
        to_json: Returns the text that the command writes as JSON, which `drift` can read.
    """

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
    fold: str | tuple[str, ...] | None = None
    folds: tuple[Segment, ...] = ()
    rebase: bool = False
    gauc: bool = False
    target_gauc: float | None = None
    target_gauc_level: float | None = None

    @property
    def passed(self) -> bool:
        """False if a gate failed."""
        return all(gate.passed for gate in self.gates)
