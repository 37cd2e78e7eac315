"""A name that reaches into a nested column, such as out.p1 or proba[1]."""

import re
from collections.abc import Sequence

from gini_cli.columns import names
from gini_cli.errors import GiniError, listed, quoted

#: The way into a nested column. Each step is a field's name, or a position from 0.
Steps = tuple[str | int, ...]

_STEP = re.compile(r"\.(?P<field>[^.\[]+)|\[(?P<position>\d{1,9})\]")


def split(text: str, available: Sequence[str]) -> tuple[str, Steps] | None:
    """Returns the column and the steps into it: `out.proba[1]` gives "out" and ("proba", 1).

    The longest column name wins. The result is None if the whole text is a column, or if the text
    does not start with one.
    """
    starts = [step.start() for step in _STEP.finditer(text)]
    if not starts or names.matching(text, available):
        return None
    for start in reversed(starts):
        column, rest = text[:start], text[start:]
        is_all_steps = _STEP.sub("", rest) == ""
        if column and is_all_steps and names.matching(column, available):
            return column, _parse_steps(rest)
    return None


def _parse_steps(text: str) -> Steps:
    steps: list[str | int] = []
    for step in _STEP.finditer(text):
        if step["field"]:
            steps.append(step["field"])
        else:
            steps.append(int(step["position"]))
    return tuple(steps)


def several_values(name: str, label: str, fields: Sequence[str]) -> GiniError:
    """Returns the error for a list, or a struct with these fields, that was named as a whole."""
    if fields:
        choices = listed(f"{name}.{field}" for field in fields)
        remedy = f"Give one of {choices}."
    else:
        remedy = f"Give '{name}[1]' for its second item, counting from 0."
    return GiniError(f"Column {quoted(name)} of {label} holds several values in a row.", remedy)
