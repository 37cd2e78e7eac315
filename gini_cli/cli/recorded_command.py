"""The command line as a result records it, so that the run can be repeated."""

import shlex
from collections.abc import Sequence

from gini_cli.addresses import name_without_secrets, sql_without_secrets, without_secrets
from gini_cli.cli.typed_words import split_arguments
from gini_cli.options import Option
from gini_cli.read.sources import escaped

# The first changes nothing in a result, and the settings of the second are among the flags by now.
_NOT_RECORDED = ("--output", "--config")


def recorded_command(words: Sequence[str], options: Sequence[Option]) -> str:
    """Returns the command line without its secrets. The first word is the command's name."""
    recorded = ["gini", words[0]]
    for argument in split_arguments(words[1:], options):
        if argument.flag in _NOT_RECORDED:
            continue
        *first_words, last_word = argument.words
        if argument.value:
            shown = _value_without_secrets(argument.flag, argument.value)
            last_word = last_word.removesuffix(argument.value) + shown
        recorded += [*first_words, escaped(last_word)]
    return shlex.join(recorded)


def _value_without_secrets(flag: str | None, value: str) -> str:
    if flag == "--query":
        return sql_without_secrets(value)
    if flag in (None, "--join"):
        return name_without_secrets(value)
    return without_secrets(value)  # a filter such as token=1 is no secret
