"""How the views of drift and trend word a change, and show whether the score or area was tested."""

from gini_cli.output.wording import points
from gini_cli.results.monitoring import ModelDrift, ModelTrend

#: The column that a table gains if the area was tested in any of its rows.
TESTED = "Tested"


def tested_cell(model: ModelDrift | ModelTrend) -> str:
    if model.tested == "area":
        return f"area {points(model.change_tested)}"
    return "Gini" if model.tested == "gini" else ""


def change_in_words(model: ModelDrift | ModelTrend, earlier: str) -> str:
    """Returns, for example, "8.6 points below its score in 2024", given the last four words."""
    words = f"the same as {earlier}"
    if model.change:
        words = f"{_distance(model.change)} {earlier}"
    if model.tested == "area":
        words += f", but {_distance(model.change_tested or 0)} it at equal granularity"
    return words


def drop_verdict(passed: bool) -> str:
    return "which is no significant drop" if passed else "which is a significant drop"


def _distance(change: float) -> str:
    return f"{points(abs(change), sign='')} points {'below' if change < 0 else 'above'}"
