"""The words of a command line, sorted into flags and inputs as Typer would sort them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gini_cli.options import Option
from gini_cli.phrasing import flag_of


class Argument(NamedTuple):
    """A flag with its value, a switch, or an input."""

    flag: str | None  # None for an input
    value: str | None  # None for a switch, and for a flag whose value is missing
    words: tuple[str, ...]  # as they were typed


def is_switch(option: Option) -> bool:
    return option.type in (bool, bool | None)


def split_arguments(words: Sequence[str], options: Iterable[Option]) -> list[Argument]:
    """Returns the arguments in the words that follow the command's name."""
    taking_value = {flag_of(option.name) for option in options if not is_switch(option)}
    arguments = []
    remaining = iter(words)
    for word in remaining:
        name, equals_sign, value = word.partition("=")
        if word == "--":  # only inputs follow
            arguments.append(Argument(word, None, (word,)))
            arguments += [Argument(None, each, (each,)) for each in remaining]
        elif word == "-" or not word.startswith("-"):
            arguments.append(Argument(None, word, (word,)))
        elif equals_sign:
            arguments.append(Argument(name, value, (word,)))
        elif word in taking_value:
            arguments.append(_with_value(word, next(remaining, None)))
        else:
            arguments.append(Argument(word, None, (word,)))
    return arguments


def _with_value(flag: str, value: str | None) -> Argument:
    if value is None:
        return Argument(flag, None, (flag,))
    return Argument(flag, value, (flag, value))
