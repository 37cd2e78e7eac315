"""Messages are written with flags. A Python user reads them with keywords."""

import contextlib
import functools
import re
from collections.abc import Iterator
from dataclasses import fields
from typing import get_args

from gini_cli import options
from gini_cli.errors import GiniError
from gini_cli.phrasing import flag_of

_GROUPS = (
    *(options.DataOptions, options.ScoreOptions, options.CurveOptions, options.LiftOptions),
    *(options.TrendOptions, options.DriftOptions),
)
# A value is quoted, a number, a placeholder, or a word that cannot be the sentence's next one.
_MENTION = re.compile(
    r"(?<!\w)'[^']*'(?!\w)|(?P<flag>(?<![\w-])--[a-z]+(?:-[a-z]+)*)(?: (?:(?P<quoted>'[^']*')"
    r"|(?P<number>-?\d+(?:\.\d+)?(?![\w=]))|(?P<blank>[A-Z]{3,}\b)"
    r"|(?P<word>(?:\S+[=:<>]\S*|drop|roc|cp\d+|[a-z]+(?:-[a-z]+)+|grouped|reversed|constant"
    r"|poisson|gamma|gaussian|bernoulli)(?<![.,;])(?![\w-]))))?"
)
_ELSEWHERE = {
    "--no-multiline": "multiline=False",
    "--output": "`output`",
    "--json": "and to_json()",
}


def in_keywords(text: str) -> str:
    return _MENTION.sub(_reworded, text.replace(", or give --format.", "."))


@contextlib.contextmanager
def naming_keywords() -> Iterator[None]:
    try:
        yield
    except GiniError as error:
        error.args = (in_keywords(str(error)),)
        raise


def _reworded(found: re.Match[str]) -> str:
    flag = found["flag"]
    if flag is None:  # the user's own text
        return found[0]
    rest = found[0].removeprefix(flag)
    if flag not in _keywords():
        return _ELSEWHERE.get(flag, f"the command's {flag}") + rest
    name, is_switch, is_list = _keywords()[flag]
    if is_switch:
        return f"{name}=True{rest}"
    if not rest or found["blank"]:
        return f"`{name}`"
    value = found["quoted"] or found["number"] or repr(found["word"])
    return f"{name}=[{value}]" if is_list else f"{name}={value}"


@functools.cache
def _keywords() -> dict[str, tuple[str, bool, bool]]:
    """Each flag's keyword, whether it is a switch, and whether it takes a list."""
    found = {}
    for field in (each for group in _GROUPS for each in fields(group)):
        if hasattr(field.type, "__metadata__"):
            kind, flag = get_args(field.type)
            typed = (flag.name or flag_of(field.name)).partition("/")[0]
            found[typed] = (field.name, flag.value is None, "Sequence" in str(kind))
    return found
