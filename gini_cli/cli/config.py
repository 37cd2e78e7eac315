"""--config: a file's settings become flags before Typer sees the command line.

So they are checked, used and recorded exactly as if they had been typed.
"""

import inspect
from collections.abc import Sequence

from gini_cli.cli.app import app
from gini_cli.cli.config_file import Keys, left_in_force, read_settings
from gini_cli.cli.config_values import DATA, DATA_OPTION, Setting
from gini_cli.cli.parameters import Command, commands_of, options_of_command
from gini_cli.cli.typed_words import Argument, split_arguments
from gini_cli.phrasing import flag_of

_CONFIG = "--config"
_NEGATION = "--no-"


def with_settings(words: Sequence[str]) -> list[str]:
    """Returns the command line with those settings of its file that no typed flag replaces."""
    commands = commands_of(app)
    name = words[0]
    if name not in commands:  # Typer says what is wrong
        return list(words)
    arguments = split_arguments(words[1:], options_of_command(commands[name]))
    paths = [argument.value for argument in arguments if argument.flag == _CONFIG]
    wants_help = any(argument.flag in ("-h", "--help") for argument in arguments)
    if wants_help or not paths or paths[-1] is None:
        return list(words)

    keys_by_command = {each: _keys_of(command) for each, command in commands.items()}
    keys = keys_by_command[name]
    settings = read_settings(paths[-1], name, keys_by_command)
    settings = left_in_force(settings, [_as_setting(argument, keys) for argument in arguments])
    settings.sort(key=lambda setting: setting.key != DATA)

    expanded = [name]
    for setting in settings:
        expanded += setting.words
    for argument in arguments:
        if not _only_cancels(argument, keys):
            expanded += argument.words
    return expanded


def _keys_of(command: Command) -> Keys:
    keys = {}
    if DATA in inspect.signature(command).parameters:
        keys[DATA] = DATA_OPTION
    for option in options_of_command(command):
        flag = flag_of(option.name)
        if flag != _CONFIG:
            keys[flag.removeprefix("--")] = option
    return keys


def _as_setting(argument: Argument, keys: Keys) -> Setting:
    key = _key_of(argument, keys)
    if _only_cancels(argument, keys):
        return Setting(key, [])
    return Setting(key, [word for word in (argument.flag, argument.value) if word is not None])


def _key_of(argument: Argument, keys: Keys) -> str:
    """Returns the key whose value this argument replaces."""
    if argument.flag is None:
        return DATA
    key = argument.flag.removeprefix("--")
    if key in keys:
        return key
    return argument.flag.removeprefix(_NEGATION)


def _only_cancels(argument: Argument, keys: Keys) -> bool:
    """Tells whether this is a word such as --no-strict, which only drops the file's setting."""
    key = _key_of(argument, keys)
    if key not in keys or argument.words != (_NEGATION + key,):
        return False
    has_own_negative_flag = keys[key].type == bool | None
    return not has_own_negative_flag
