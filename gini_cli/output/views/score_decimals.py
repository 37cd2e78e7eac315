"""How many decimals of a percent the scores of one result are shown with."""

from gini_cli.output.views.gate_words import decimals_to_differ
from gini_cli.output.wording import percent
from gini_cli.results import Gate, ScoreResult

_MOST_IN_TABLES = 4
# These compare a figure of the tables with their limit. The others go by a p-value.
_GATES_ON_A_FIGURE = ("min-gini", "max-drop", "beat-baseline")


def decimals_in_tables(result: ScoreResult) -> int:
    """Returns 1, or more where that would show different scores, or a near miss, as equal."""

    def different_texts(decimals: int) -> int:
        return len({percent(model.gini, decimals) for model in result.models})

    # Among equals, `max` returns the first, which has the fewest decimals.
    decimals = max(range(1, _MOST_IN_TABLES + 1), key=different_texts)
    for gate in result.gates:
        decimals = _to_show_miss(gate, decimals)
    return min(decimals, _MOST_IN_TABLES)


def decimals_in_sentence(gate: Gate, result: ScoreResult) -> int:
    """Returns those of the tables, or still more for a miss that they are too few for."""
    return _to_show_miss(gate, decimals_in_tables(result))


def _to_show_miss(gate: Gate, fewest: int) -> int:
    if gate.gate not in _GATES_ON_A_FIGURE:
        return fewest
    return decimals_to_differ(100 * gate.value, 100 * gate.limit, fewest)
