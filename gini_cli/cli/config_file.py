"""Reading the TOML file of --config, and checking all of it against the options' declarations."""

import difflib
import os
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from gini_cli.cli.config_values import DATA, Setting, as_setting
from gini_cli.errors import GiniError, first_line, quoted
from gini_cli.options import Option
from gini_cli.output.files import has_format_suffix
from gini_cli.read.sources import legible

# The keys that one command takes, each with its option.
Keys = Mapping[str, Option]

_MOST_BYTES = 2**24
_PROJECT_FILE = "pyproject.toml"
_OUTPUT = "output"
_FORMAT_KEYS = {"json", "format"}  # two ways to say one thing


def read_settings(path: str, command: str, keys_by_command: Mapping[str, Keys]) -> list[Setting]:
    """Returns the settings that the file has for one command, the top-level ones first.

    A mistake in another command's table is an error too, so that it does not wait there unseen.
    """
    content = _read_toml(path)
    table_prefix = ""
    if os.path.basename(path) == _PROJECT_FILE:
        content = _gini_table(content, path)
        table_prefix = "tool.gini."
    # A pipe, as from the shell's <(...), lies in no folder of the user's.
    folder = os.path.dirname(path) if os.path.isfile(path) else ""

    all_keys: dict[str, Option] = {}
    for keys in (*keys_by_command.values(), keys_by_command[command]):
        all_keys.update(keys)
    shared: dict[str, Setting] = {}
    own: dict[str, Setting] = {}
    for name, value in content.items():
        if name in keys_by_command and isinstance(value, dict):
            place = f"{legible(path)}, [{table_prefix}{name}]"
            for key, inner_value in value.items():
                if key not in keys_by_command[name]:
                    raise _unknown_key(place, key, keys_by_command[name], keys_by_command)
                setting = as_setting(key, inner_value, keys_by_command[name][key], place, folder)
                if name == command:
                    own[key] = setting
        elif name in all_keys:
            setting = as_setting(name, value, all_keys[name], legible(path), folder)
            if name in keys_by_command[command]:
                shared[name] = setting
        elif isinstance(value, dict):
            raise _unknown_table(legible(path), table_prefix, name, keys_by_command)
        else:
            raise _unknown_key(legible(path), name, all_keys, keys_by_command)
    return [*left_in_force(shared.values(), own.values()), *own.values()]


def left_in_force(settings: Collection[Setting], stronger: Collection[Setting]) -> list[Setting]:
    """Returns what remains of the settings beside stronger ones: a table's, or the typed flags.

    A format never overrules the suffix of an output that was named elsewhere, since gini.json
    would then hold Markdown without anyone having asked for that.
    """
    replaced = {setting.key for setting in stronger}
    outputs = [Path(text) for text in _values_of(_OUTPUT, stronger)]
    suffixes_decide = bool(outputs) and all(map(has_format_suffix, outputs))
    if suffixes_decide or replaced & _FORMAT_KEYS:
        replaced |= _FORMAT_KEYS
    kept = [setting for setting in settings if setting.key not in replaced]

    has_new_format = any(setting.key in _FORMAT_KEYS and setting.words for setting in stronger)
    if has_new_format and _values_of(_OUTPUT, kept):
        # Beside standard output, which takes the format, each file follows its suffix.
        kept.append(Setting(_OUTPUT, [f"--{_OUTPUT}", "-"]))
    return kept


def _values_of(key: str, settings: Collection[Setting]) -> list[str]:
    values = []
    for setting in settings:
        if setting.key == key:
            values += setting.words[1::2]  # each value follows its flag
    return values


def _read_toml(path: str) -> dict[str, Any]:
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise GiniError(
            f"--config {legible(path)}: cannot read it ({first_line(error)}).",
            "Give the path of a TOML file.",
        ) from None
    if len(content) > _MOST_BYTES:
        raise GiniError(
            f"--config {legible(path)} is too large to be settings.", "Give a TOML file."
        )
    try:
        return tomllib.loads(content.decode("utf-8-sig"))  # Notepad may add a byte-order mark
    except UnicodeDecodeError:
        raise GiniError(
            f"--config {legible(path)} is not text in UTF-8.", "Give a TOML file, saved as UTF-8."
        ) from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise GiniError(
            f"--config {legible(path)} is not valid TOML: {first_line(error)}.",
            'Write each setting once, as in obs = "claims". Put a path that has \\ in \'single '
            "quotes'.",
        ) from None


def _gini_table(content: Mapping[str, Any], path: str) -> dict[str, Any]:
    tools = content.get("tool")
    table = tools.get("gini") if isinstance(tools, dict) else None
    if not isinstance(table, dict):
        raise GiniError(
            f"{legible(path)} has no table [tool.gini].", "Put the settings under that heading."
        )
    return table


def _unknown_key(
    place: str, key: str, known: Collection[str], keys_by_command: Mapping[str, Keys]
) -> GiniError:
    owners = [command for command, keys in keys_by_command.items() if key in keys]
    if owners:
        return GiniError(
            f"{place}: this command has no setting {quoted(key)}.",
            f"Move it above the first table, or to the table of {' or '.join(owners)}.",
        )
    if key == "config":
        remedy = "One file cannot name another, so copy those settings here."
    elif key in keys_by_command:
        remedy = "A command's settings go in a table of its name, in single square brackets."
    elif key.startswith("no-") and key.removeprefix("no-") in known:
        remedy = f"Write {key.removeprefix('no-')} = false."
    else:
        remedy = _suggestion(key, known) or (
            f"A key is {DATA} or the name of a flag without its dashes (see gini COMMAND --help)."
        )
    return GiniError(f"{place}: the key {quoted(key)} is not known.", remedy)


def _unknown_table(place: str, prefix: str, name: str, commands: Collection[str]) -> GiniError:
    if name in ("tool", "gini") and not prefix:
        remedy = f"Leave that heading out. Only a {_PROJECT_FILE} has one, which is [tool.gini]."
    else:
        remedy = _suggestion(name, commands) or f"Use one of: {', '.join(commands)}."
    return GiniError(f"{place}: the table {quoted(prefix + name)} names no command.", remedy)


def _suggestion(name: str, known: Collection[str]) -> str | None:
    spelled_as_key = name.lower().replace("_", "-").lstrip("-")
    for close_name in difflib.get_close_matches(spelled_as_key, list(known), n=1):
        return f"Did you mean {quoted(close_name)}?"
    return None
