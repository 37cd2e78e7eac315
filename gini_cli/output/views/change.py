"""How the views of drift and trend word a change, and show whether the score or area was tested."""

from gini_cli.output.views.gate_words import p_in_words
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


def deciding_p_value(model: ModelDrift | ModelTrend) -> float:
    return (model.p_value or 0) if model.p_holm is None else model.p_holm


def p_value_in_words(model: ModelDrift | ModelTrend, level: float, *, tests: int) -> str:
    """Returns "p = 0.012", or "Holm p = 0.024" if the model is one of several `tests`."""
    words = p_in_words(deciding_p_value(model), level)
    return f"Holm {words}" if tests > 1 and model.p_holm is not None else words


def drop_verdict(passed: bool) -> str:
    return "which is no significant drop" if passed else "which is a significant drop"


def _distance(change: float) -> str:
    return f"{points(abs(change), sign='')} points {'below' if change < 0 else 'above'}"
