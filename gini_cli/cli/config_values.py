"""From one value in the file of --config to the words that a user would type for it."""

import functools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from enum import EnumType
from typing import Any, Literal, NamedTuple, get_args, get_origin

from gini_cli.addresses import name_without_secrets
from gini_cli.cli.typed_words import is_switch
from gini_cli.errors import GiniError, listed
from gini_cli.options import Option, option, options_of, parse_fraction
from gini_cli.read.sources import STDIN

DATA = "data"
_PATH_METAVAR = "FILE"
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a decimal number",
    str: "text",
    list: "a list",
    dict: "a table",
}


@dataclass(frozen=True)
class _Inputs:
    """DATA is no flag, but in the file it is a list of paths like any other."""

    data: Sequence[str] = option("The inputs.", default=(), panel=None, metavar=_PATH_METAVAR)


[DATA_OPTION] = options_of(_Inputs)


class Setting(NamedTuple):
    key: str
    words: list[str]  # none for a switch that is off, or an empty list


def as_setting(key: str, value: object, option: Option, place: str, folder: str) -> Setting:
    """Returns the setting, or raises GiniError if the value does not suit the option.

    `place` names the file and the table in a message, and paths start from `folder`. A value
    of the wrong type is not quoted, since it may hold a secret.
    """
    subject = f"{place}: {key}"
    if is_switch(option):
        return Setting(key, _switch_words(key, value, option, subject))
    items = value if option.is_list and isinstance(value, list) else [value]
    texts = [_as_text(item, option, subject) for item in items]
    if option.description.metavar == _PATH_METAVAR:
        texts = [_from_folder(text, folder, subject) for text in texts]
    if key == DATA:
        return Setting(key, texts)
    words = []
    for text in texts:
        words += [f"--{key}", text]
    return Setting(key, words)


def _switch_words(key: str, value: object, option: Option, subject: str) -> list[str]:
    if not isinstance(value, bool):
        raise _wrong_type(subject, value, "true or false", f"Write {key} = true, without quotes.")
    if value:
        return [f"--{key}"]
    if option.type == bool | None:  # to leave it out would mean that it is detected
        return [f"--no-{key}"]
    return []


def _as_text(value: object, option: Option, subject: str) -> str:
    if option.type in (int, int | None, float, float | None):
        _check_number(value, option, subject)
    else:
        _check_text(value, option, subject)
    return str(value)


def _check_number(value: object, option: Option, subject: str) -> None:
    parse = option.description.parse
    if option.description.is_fraction:
        parse = functools.partial(parse_fraction, option.name)
    if parse is not None and type(value) in (str, int, float):  # such as "55%" or "2GB"
        try:
            parse(str(value))
        except GiniError as error:
            cause, remedy = error.phrases
            raise GiniError(f"{subject}: " + cause, remedy) from None
    elif option.type in (int, int | None):
        if type(value) is not int:
            raise _wrong_type(subject, value, "a whole number", "Write one, without quotes.")
    elif type(value) not in (int, float):
        raise _wrong_type(subject, value, "a number", "Write one, without quotes.")


def _check_text(value: object, option: Option, subject: str) -> None:
    # A label or a period may be a number, and then its keyword in Python takes one too.
    if type(value) in (int, float) and _allows_number(option.description.python_type):
        return
    if not isinstance(value, str):
        if option.is_list:
            remedy = 'Write "a", or ["a", "b"], with the quotes.'
            raise _wrong_type(subject, value, "text or a list of texts", remedy)
        raise _wrong_type(subject, value, "one text", "Write one value, in quotes.")
    if "\0" in value:
        raise GiniError(f"{subject} holds a null character.", "Remove it.")
    choices = _choices(option)
    if choices and value not in choices:
        raise GiniError(f"{subject} has a value that is not known.", f"Use {listed(choices)}.")


def _allows_number(python_type: Any) -> bool:
    return python_type in (int, float) or any(map(_allows_number, get_args(python_type)))


def _choices(option: Option) -> list[str]:
    """Returns the only values that the option takes, or none if it takes any."""
    flag_type = option.description.flag_type or option.type
    if get_origin(flag_type) is Literal:
        return list(get_args(flag_type))
    if isinstance(flag_type, EnumType):
        return list(map(str, flag_type))
    return []


def _wrong_type(subject: str, value: object, wanted: str, remedy: str) -> GiniError:
    found = _KINDS.get(type(value), "a date or a time")
    return GiniError(f"{subject} takes {wanted}, not {found}.", remedy)


def _from_folder(name: str, folder: str, subject: str) -> str:
    """Returns a path as seen from the current folder. An address, and -, stay as they are."""
    if not name:  # joined to the folder, it would stand for every file there
        raise GiniError(f"{subject} has an empty path.", "Name a file.")
    if name == STDIN or "://" in name:
        return name
    path = os.path.join(folder, os.path.expanduser(name))
    is_connection_string = name_without_secrets(name) != name and not os.path.lexists(path)
    if is_connection_string:
        return name
    if path.startswith("-"):  # it would be taken for a flag
        return os.path.join(os.curdir, path)
    return path
