"""The error for a flag that takes one value and was given several."""

import contextlib
from collections import defaultdict
from collections.abc import Sequence

from gini_cli.cli.typed_words import split_arguments
from gini_cli.errors import GiniError
from gini_cli.options import Option, parse_fraction
from gini_cli.phrasing import command_flag, flag_of

_NUMBER_TYPES = (int, int | None, float, float | None)


def refuse_repeated_flags(words: Sequence[str], options: Sequence[Option]) -> None:
    """Typer would keep the last value. The error quotes none, since one may hold a secret."""
    options_by_flag = {flag_of(option.name): option for option in options}
    values_by_flag = defaultdict(list)
    for argument in split_arguments(words, options):
        if argument.flag in options_by_flag and argument.value is not None:
            values_by_flag[argument.flag].append(argument.value)
    for name, values in values_by_flag.items():
        option = options_by_flag[name]
        if not option.is_list and _differ(values, option):
            raise GiniError(
                f"{command_flag(name)} takes one value and was given {len(values)}.",
                "Give it once.",
            )


def _differ(values: Sequence[str], option: Option) -> bool:
    """Tells whether the values differ. As numbers, 0.9, 0.90 and 90% do not."""
    if option.description.is_fraction:
        with contextlib.suppress(GiniError):
            return len({parse_fraction(option.name, value) for value in values}) > 1
    if option.type in _NUMBER_TYPES:
        with contextlib.suppress(ValueError):  # a size such as 2GB is compared as text
            return len(set(map(float, values))) > 1
    return len(set(values)) > 1
