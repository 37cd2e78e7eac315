"""The result of calibration."""

from dataclasses import dataclass
from typing import Literal

from gini_cli.results.base import DataSummary, Gate


@dataclass(frozen=True, kw_only=True)
class CalibrationGroup:
    """Actual against expected for one model in one group of rows.

    Below, w is a row's weight, y its response and p its prediction. A figure that is undefined,
    or that belongs to a test which was not made, is None.

    Attributes:
        key: "all" for the whole portfolio, a bin's number from "1", or a factor's level. A level
            that is missing is None.
        rows: The number of its rows.
        weight: Σw.
        actual: Σw·y.
        expected: Σw·p.
        ratio: `actual` over `expected`. Above 1, the predictions are too low.
        ci_low: The lower end of the ratio's confidence interval.
        ci_high: The upper end of that interval.
        p_value: The two-sided p-value against a ratio of 1.
        p_too_low: The one-sided p-value, which is small if the predictions are too low. For a
            response of 0 and 1 it is that of Jeffreys' test.
        p_holm: The p-value against any ratio within `max_bias` of 1, corrected for the model's
            other tests. It is two-sided, unless a `direction` was given.
        verdict: "too low" or "too high" if `p_holm` says that the predictions are.
        mean_obs: `actual` over `weight`: the observed rate.
        mean_pred: `expected` over `weight`: the predicted rate.
        pred_low: The lowest prediction in the group.
        pred_high: The highest prediction in the group.
        note: Why the group has no ratio or no test.
        label: The Stata or SPSS value label of `key`, if it has one.
        may_be: "too low" or "too high" if there is no verdict, but the interval lies further
            from 1 than `max_bias`.
        repeated: Whether the same rows are also the whole, or a group of an earlier factor. The
            bins count as the last factor. Such a group is no further test.
        p_t_test: The p-value of the ECB's t-test, which is small if the predictions are too low.
            It is made for an unweighted response that is not 0 or 1, such as an LGD.
    """

    key: str | None
    rows: int
    weight: float | None
    actual: float | None
    expected: float | None
    ratio: float | None
    ci_low: float | None = None
    ci_high: float | None = None
    p_value: float | None = None
    p_too_low: float | None = None
    p_holm: float | None = None
    verdict: Literal["too low", "too high"] | None = None
    mean_obs: float | None
    mean_pred: float | None
    pred_low: float | None
    pred_high: float | None
    note: str | None = None
    label: str | None = None
    may_be: Literal["too low", "too high"] | None = None
    repeated: bool = False
    p_t_test: float | None = None


@dataclass(frozen=True)
class FactorCalibration:
    """One model's table for one factor.

    Attributes:
        by: The factor, as it was given.
        column: The same without any bands or period after it.
        groups: A `CalibrationGroup` for each of its levels.
    """

    by: str
    column: str
    groups: tuple[CalibrationGroup, ...]


@dataclass(frozen=True, kw_only=True)
class ModelCalibration:
    """All the tables of one model.

    Attributes:
        name: The name of the model.
        test: "jeffreys" if each row is a trial that ends in 0 or 1, and otherwise "gamma".
        ruled_out: If neither Jeffreys' test nor the t-test was made, a sentence that says why.
        rebased_by: What the predictions were multiplied by, if `rebase` was given.
        whole: The `CalibrationGroup` of the whole portfolio.
        bins: One for each bin, from the lowest prediction up.
        factors: A `FactorCalibration` for each column in `by`.
        groups: The whole, the bins and the levels of all factors, in one list.
    """

    name: str
    test: Literal["jeffreys", "gamma"]
    ruled_out: str | None = None
    rebased_by: float | None
    whole: CalibrationGroup
    bins: tuple[CalibrationGroup, ...]
    factors: tuple[FactorCalibration, ...]

    @property
    def groups(self) -> list[CalibrationGroup]:
        """The whole, the bins and the levels of all factors."""
        groups = [self.whole, *self.bins]
        for factor in self.factors:
            groups += factor.groups
        return groups


@dataclass(frozen=True, kw_only=True, repr=False)
class CalibrationResult(DataSummary):
    """Actual against expected for each model: what `gini calibration` prints.

    It also has the attributes of a `DataSummary`, such as `rows` and `total_weight`, and those of
    a `Result`, such as `warnings`.

    Attributes:
        models: A `ModelCalibration` for each model whose predictions are means.
        passed_over: Why each other model has none, by its name.
        level: The confidence level of the intervals and the verdicts.
        cluster: The column that names each row's cluster, if one was given.
        clusters: The number of those clusters.
        rebase: Whether each model was first scaled to the observed total.
        max_bias: The tolerance of the verdicts and the gate, if one was given.
        direction: "too-low" or "too-high" if the verdicts and the gate are about that fault alone.
        gates: With `max_bias`, a `Gate` for each model that it judges.
        passed: False if a gate failed.

    Methods:
        to_frame: Returns a Polars DataFrame with a row for each group of each model.
        to_json: Returns the text that the command writes as JSON.
        to_figure: Returns a Matplotlib Figure, with a panel for the bins and for each factor.
    """

    level: float
    cluster: str | None
    clusters: int | None
    rebase: bool
    max_bias: float | None
    direction: Literal["too-low", "too-high"] | None = None
    models: tuple[ModelCalibration, ...]
    passed_over: dict[str, str]
    gates: tuple[Gate, ...]

    @property
    def passed(self) -> bool:
        """False if a gate failed."""
        return all(gate.passed for gate in self.gates)
