"""The warning about a flag that takes one value and was given several."""

import contextlib
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from gini_cli.errors import GiniError
from gini_cli.notices import Code, Notice
from gini_cli.options.declaration import Option
from gini_cli.options.fractions import parse_fraction
from gini_cli.phrasing import command_flag, flag_of

_NUMBER_TYPES = (int, int | None, float, float | None)


def repeated_flag_notices(arguments: Sequence[str], options: Sequence[Option]) -> list[Notice]:
    """Returns a warning for each such flag. It quotes no value, since one may hold a secret."""
    taking_value = {}
    for option in options:
        if option.type not in (bool, bool | None):
            taking_value[flag_of(option.name)] = option
    notices = []
    for name, values in _values_by_flag(arguments, taking_value).items():
        option = taking_value[name]
        if not option.is_list and _differ(values, option):
            text = (
                command_flag(name) + f" takes one value and was given {len(values)}, so only the "
                "last was used. Give it once."
            )
            notices.append(Notice(Code.REPEATED_FLAG, text))
    return notices


def _values_by_flag(arguments: Sequence[str], flags: Collection[str]) -> Mapping[str, list[str]]:
    """Returns all the values that were typed for these flags. Typer keeps only the last."""
    values = defaultdict(list)
    words = iter(arguments)
    for word in words:
        if word == "--":  # only files follow
            break
        name, equals_sign, value = word.partition("=")
        if name in flags:
            values[name].append(value if equals_sign else next(words))
    return values


def _differ(values: Sequence[str], option: Option) -> bool:
    """Tells whether the values differ. As numbers, 0.9, 0.90 and 90% do not."""
    if option.description.is_fraction:
        with contextlib.suppress(GiniError):
            return len({parse_fraction(option.name, value) for value in values}) > 1
    if option.type in _NUMBER_TYPES:
        with contextlib.suppress(ValueError):  # a size such as 2GB is compared as text
            return len(set(map(float, values))) > 1
    return len(set(values)) > 1
