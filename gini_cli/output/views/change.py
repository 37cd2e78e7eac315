"""How the views of drift and trend show which figure was tested: the score, or the area."""

from gini_cli.output.wording import percent
from gini_cli.results.monitoring import ModelDrift, ModelTrend

#: The column that a table gains if the area was tested in any of its rows.
TESTED = "Tested"


def tested_cell(model: ModelDrift | ModelTrend) -> str:
    if model.tested == "area":
        return f"area {percent(model.change_tested, sign='+')}"
    return "Gini" if model.tested == "gini" else ""


def change_in_words(model: ModelDrift | ModelTrend) -> str:
    words = f"changed by {model.change:+.4f}"
    if model.tested == "area":
        words += f", but by {model.change_tested:+.4f} at equal granularity"
    return words
