"""The result of report."""

from dataclasses import dataclass, field

from gini_cli.results.base import Result
from gini_cli.results.calibration import CalibrationResult
from gini_cli.results.charts import CurveResult, LiftResult, MinimaxResult
from gini_cli.results.monitoring import TrendResult
from gini_cli.results.score import ModelScore, ScoreResult


@dataclass(frozen=True)
class InputFile:
    """A local file that a report was made from.

    Attributes:
        path: Its path, as the user gave it or as a glob or a folder led to it.
        size: Its size in bytes.
        sha256: The SHA-256 of its bytes, in hexadecimal.
    """

    path: str
    size: int
    sha256: str


@dataclass(frozen=True, kw_only=True, repr=False)
class ReportResult(Result):
    """A whole validation: the parts of what `gini report` writes.

    It also has the attributes of a `Result`, such as `warnings`.

    Attributes:
        score: The scores with their intervals, as a `ScoreResult`. If the response is 0
            throughout, each `gini` is None.
        against_best: A `ModelScore` for each model, whose differences are taken from the best
            model. That need not be the baseline.
        curve: The curves as a `CurveResult`, or None if the data allows none.
        plain_curve: The same curves of the kind "cap", which the page shows in their place, if
            the response has two values, a model has ties and no `kind` was given.
        lift: The lift tables, as a `LiftResult`.
        lift_by_grade: The same with a bin for each value of a rating, which the page shows in
            their place, if a model has at most 30 values and no `bins` were given.
        double_lift: The double lift of the baseline and its best challenger as a `LiftResult`,
            or None if the data allows none.
        price_bands: The same, cut where that challenger changes a price by 5%, 10% and 20%.
        calibration: The test of the level as a `CalibrationResult`, or None if the data allows
            none.
        latest_calibration: The same for the latest period alone, if several are pooled.
        minimax: A `MinimaxResult`, if `minimax` was given.
        trend: The scores by period as a `TrendResult`, or None if no `period` was given.
        left_out: Why a part is None, or why "score" has no scores, by the part's name.
        not_means: What each model is that is no mean on the response's scale, by its name.
        title: The title, if one was given.
        files: An `InputFile` for each local file that was read.
        command: The command or the call that repeats the report.
        passed: False if a gate of any part failed.

    Methods:
        to_frame: Returns the table of `score`, as a Polars DataFrame.
        to_json: Returns the text that the command writes as JSON.
        to_figure: Raises GiniError, since a report has several charts. Call it on `curve`,
            `lift`, `double_lift`, `calibration`, `minimax` or `trend`.
    """

    command: str
    score: ScoreResult
    against_best: tuple[ModelScore, ...]
    curve: CurveResult | None
    lift: LiftResult
    double_lift: LiftResult | None
    trend: TrendResult | None
    left_out: dict[str, str]
    plain_curve: CurveResult | None = None
    lift_by_grade: LiftResult | None = None
    price_bands: LiftResult | None = None
    not_means: dict[str, str] = field(default_factory=dict)
    calibration: CalibrationResult | None = None
    latest_calibration: CalibrationResult | None = None
    minimax: MinimaxResult | None = None
    title: str | None = None
    files: tuple[InputFile, ...] = ()

    @property
    def passed(self) -> bool:
        """False if a gate failed."""
        parts = (self.score, self.calibration, self.trend)
        return all(part.passed for part in parts if part is not None)
