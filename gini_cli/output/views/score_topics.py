"""The columns of `gini score`, in one narrow table for each question so that all fit 80 columns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gini_cli.errors import counted
from gini_cli.output.wording import UNDEFINED, amount, count, decimal, level, p_value, percent, span
from gini_cli.results import ModelScore, ScoreResult

VERDICT = "Verdict"
_MOST_DECIMALS = 4


@dataclass(frozen=True)
class Topic:
    """One table: its title, and for each column's header the function that gives a model's cell."""

    title: str
    columns: dict[str, Callable[[ModelScore], str]]
    has_baseline_row: bool = True
    #: False for figures that exist even where the response is constant and there is no score.
    needs_score: bool = True

    def cells(self, model: ModelScore) -> list[str]:
        return [cell_of(model) for cell_of in self.columns.values()]


class ScoreTopics:
    """The tables that one result has. All show a score with the same number of decimals."""

    def __init__(self, result: ScoreResult) -> None:
        self._result = result
        self._decimals = _decimals_to_tell_apart(result.models)

    def scores(self) -> Topic:
        models = self._result.models
        topic = Topic("Scores", {"Gini": self._gini})
        if len(models) > 1:
            topic.columns["Diff"] = self._difference
        if models[0].auc is not None:
            # A fraction needs two more decimals than a percentage to be as precise.
            topic.columns["AUC"] = lambda model: decimal(model.auc, self._decimals + 2)
        if models[0].ks is not None:
            topic.columns["KS"] = lambda model: self._percent(model.ks)
        topic.columns["Distinct"] = lambda model: count(model.distinct)
        return topic

    def details(self) -> list[Topic]:
        """Returns the tables on ties and uncertainty that were asked for."""
        result = self._result
        topics = []
        if result.ties:
            topics.append(self._ties())
        if result.level is not None:
            interval_name = f"{level(result.level)} interval"
            topics.append(self._uncertainty(interval_name))
            if len(result.models) > 1:
                topics.append(self._paired_difference(interval_name))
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

    def _uncertainty(self, interval_name: str) -> Topic:
        title = "Uncertainty"
        if self._result.clusters is not None:
            title += f" ({counted(self._result.clusters, 'cluster')} of {self._result.cluster})"
        return Topic(
            title,
            {
                "Gini": self._gini,
                "Std error": lambda model: self._standard_error(model.se),
                interval_name: self._interval,
            },
        )

    def _paired_difference(self, interval_name: str) -> Topic:
        return Topic(
            f"Paired difference from {self._result.baseline}",
            {
                "Diff": self._difference,
                interval_name: self._difference_interval,
                "p": lambda model: p_value(model.p_value),
                VERDICT: lambda model: model.verdict or UNDEFINED,
            },
            has_baseline_row=False,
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
        return self._signed(model.diff)

    def _difference_interval(self, model: ModelScore) -> str:
        return span(self._signed(model.diff_ci_low), self._signed(model.diff_ci_high))

    def _percent(self, value: float | None) -> str:
        return percent(value, self._decimals)

    def _signed(self, value: float | None) -> str:
        return percent(value, self._decimals, sign="+")

    def _standard_error(self, value: float | None) -> str:
        return percent(value, self._decimals + 1)


def _decimals_to_tell_apart(models: Sequence[ModelScore]) -> int:
    """Returns 1 decimal of a percent, or more where that would show different scores as equal."""

    def different_texts(decimals: int) -> int:
        return len({percent(model.gini, decimals) for model in models})

    # Among equals, `max` returns the first, which has the fewest decimals.
    return max(range(1, _MOST_DECIMALS + 1), key=different_texts)
