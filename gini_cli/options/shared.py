"""Options and checks that several commands share."""

from collections.abc import Sequence
from typing import Any

from gini_cli.errors import GiniError
from gini_cli.options.declaration import option
from gini_cli.options.fractions import fraction_option, out_of_range
from gini_cli.options.panels import ANALYSIS, GATES, WARNINGS
from gini_cli.phrasing import flag, switch, worded

DEFAULT_LEVEL = 0.95


def level_option() -> Any:
    return fraction_option(
        f"The level of intervals and tests. Default: {DEFAULT_LEVEL}.",
        default=DEFAULT_LEVEL,
        panel=ANALYSIS,
        metavar="P",
    )


def cluster_option() -> Any:
    return option(
        "Rows with one value of this column, such as a policy's years, are not independent. In "
        f"score it implies {switch('--ci')}.",
        default=None,
        panel=ANALYSIS,
        metavar="NAME",
    )


def gate_model_option() -> Any:
    return option(
        "The gates judge only this model, or those that match this pattern. Default: all.",
        default=(),
        panel=GATES,
        metavar="NAME",
    )


def strict_option() -> Any:
    return option(
        f"{worded('Stop with exit 2', python='Raise GiniError')} at weak signs that the input was "
        "misread, too.",
        default=False,
        panel=WARNINGS,
    )


def allow_option() -> Any:
    return option(
        "The input is as you mean it: waive the doubt or the note with this code.",
        default=(),
        panel=WARNINGS,
        metavar="CODE",
    )


def check_gate_model(gate_model: Sequence[str], *, has_gates: bool, example: str) -> None:
    """Raises GiniError if models are named for the gates and there is none, so all would pass."""
    if gate_model and not has_gates:
        raise GiniError(
            f"{flag('--gate-model')} chooses the models that the gates judge, but no gate is set.",
            f"Add one, such as {example}.",
        )


def check_level(level: float) -> None:
    if not 0.5 <= level < 1:  # 0.05 is meant as the error rate, and would make every test pass
        raise out_of_range("level", level, "of at least 0.5 and below 1, such as 0.95")
