"""The columns of `gini score`, in one table for each question."""

from collections.abc import Callable
from dataclasses import dataclass

from gini_cli.output.views.score_decimals import decimals_in_tables
from gini_cli.output.wording import (
    UNDEFINED,
    amount,
    count,
    decimal,
    level,
    p_value,
    percent,
    points,
    span,
)
from gini_cli.results import ModelScore, ScoreResult

VERDICT = "Verdict"


@dataclass(frozen=True)
class Topic:
    """One table: its title, and for each column's header the function that gives a model's cell."""

    title: str
    columns: dict[str, Callable[[ModelScore], str]]
    #: False for figures that exist even where the response is constant and there is no score.
    needs_score: bool = True

    def cells(self, model: ModelScore) -> list[str]:
        return [cell_of(model) for cell_of in self.columns.values()]


class ScoreTopics:
    """The tables that one result has. All show a score with the same number of decimals."""

    def __init__(self, result: ScoreResult) -> None:
        self._result = result
        has_gate_in_points = any(gate.gate == "max-drop" for gate in result.gates)
        #: The plain table has no note to explain points, so its differences have a % sign.
        self.is_plain = not (result.level or result.segments or result.folds or has_gate_in_points)
        self._decimals = decimals_in_tables(result)

    def scores(self) -> Topic:
        models = self._result.models
        topic = Topic("Scores", {"Gini": self._gini})
        confidence_level = self._result.level
        if confidence_level is not None:
            topic.columns[f"{level(confidence_level)} interval"] = self._interval
            topic.columns["Std error"] = lambda model: self._standard_error(model.se)
        if len(models) > 1:
            topic.columns["Diff"] = self._difference
        if len(models) > 1 and confidence_level is not None:
            topic.columns["Diff interval"] = self._difference_interval
            topic.columns["p"] = self._difference_p_value
            topic.columns[VERDICT] = self._verdict
        if models[0].auc is not None:
            # A fraction needs two more decimals than a percentage to be as precise.
            topic.columns["AUC"] = lambda model: decimal(model.auc, self._decimals + 2)
        if models[0].ks is not None:
            topic.columns["KS"] = lambda model: self._percent(model.ks)
        topic.columns["Distinct"] = lambda model: count(model.distinct)
        return topic

    def details(self) -> list[Topic]:
        """Returns the tables on ties and on a target that were asked for."""
        result = self._result
        topics = []
        if result.ties:
            topics.append(self._ties())
        if result.target is not None:
            topics.append(self._target_test(result.target))
        return topics

    def deviance(self) -> Topic:
        return Topic(
            f"Loss ({self._result.deviance_family} deviance, lower is better)",
            {
                "Deviance": lambda model: amount(model.deviance),
                "Actual/expected": lambda model: amount(model.actual_to_expected),
            },
            needs_score=False,
        )

    def spread_over_folds(self) -> Topic:
        folds = self._result.folds
        ginis: dict[str, list[float]] = {}
        for fold in folds:
            for score in fold.models:
                ginis.setdefault(score.name, []).append(score.gini or 0)
        topic = Topic(
            "Spread over the folds",
            {
                "Mean": self._gini,
                "Std dev": lambda model: self._standard_error(model.fold_sd),
                "Lowest": lambda model: self._percent(min(ginis[model.name])),
                "Highest": lambda model: self._percent(max(ginis[model.name])),
            },
        )
        if len(self._result.models) > 1:
            topic.columns["Folds won"] = lambda model: count(model.folds_won or 0)
        return topic

    def _ties(self) -> Topic:
        return Topic(
            "Ties in their worst and best order",
            {
                "Worst": lambda model: self._percent(model.gini_worst),
                "Gini": self._gini,
                "Best": lambda model: self._percent(model.gini_best),
            },
        )

    def _target_test(self, target: float) -> Topic:
        return Topic(
            f"One-sided test against the target {level(target)}",
            {
                "Gini": self._gini,
                "DeLong error": lambda model: self._standard_error(model.se_delong),
                "z": lambda model: decimal(model.target_z, 2),
                "p": lambda model: p_value(model.target_p),
            },
        )

    def _gini(self, model: ModelScore) -> str:
        return self._percent(model.gini)

    def _interval(self, model: ModelScore) -> str:
        return span(self._percent(model.ci_low), self._percent(model.ci_high))

    def _difference(self, model: ModelScore) -> str:
        if model.name == self._result.baseline:
            return ""
        if self.is_plain:
            return percent(model.diff, self._decimals, sign="+")
        return points(model.diff, self._decimals)

    def _difference_interval(self, model: ModelScore) -> str:
        if model.name == self._result.baseline:
            return ""
        low, high = model.diff_ci_low, model.diff_ci_high
        return span(points(low, self._decimals), points(high, self._decimals))

    def _difference_p_value(self, model: ModelScore) -> str:
        return "" if model.name == self._result.baseline else p_value(model.p_value)

    def _verdict(self, model: ModelScore) -> str:
        if model.name == self._result.baseline:
            return "baseline"
        if model.verdict == "not distinguishable":
            return "within noise"
        return model.verdict or UNDEFINED

    def _percent(self, value: float | None) -> str:
        return percent(value, self._decimals)

    def _standard_error(self, value: float | None) -> str:
        return percent(value, self._decimals + 1)
