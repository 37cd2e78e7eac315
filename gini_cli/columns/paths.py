"""A name that reaches into a nested column, such as out.p1 or proba[1]."""

import re
from collections.abc import Sequence

from gini_cli.columns import names
from gini_cli.errors import GiniError, listed, quoted

Steps = tuple[str | int, ...]  # a field's name, or a position from 0

_STEP = re.compile(r"\.([^.\[]+)|\[(\d{1,9})\]")


def split(text: str, available: Sequence[str]) -> tuple[str, Steps] | None:
    """The column and the way into it. None if the text is itself a column, or starts with none."""
    starts = [found.start() for found in _STEP.finditer(text)]
    if not starts or names.matching(text, available):
        return None
    for start in reversed(starts):
        rest = text[start:]
        if start and not _STEP.sub("", rest) and names.matching(text[:start], available):
            return text[:start], tuple(field or int(index) for field, index in _STEP.findall(rest))
    return None


def several_values(name: str, label: str, fields: Sequence[str]) -> GiniError:
    example = f"'{name}[1]' for its second item, counting from 0"
    if fields:
        example = "one of " + listed(f"{name}.{field}" for field in fields)
    return GiniError(
        f"Column {quoted(name)} of {label} holds several values in a row. Give {example}."
    )
