"""--config: the settings in a TOML file, which become the defaults of a command's flags."""

import difflib
import os
import tomllib
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from gini_cli.addresses import name_without_secrets, with_home
from gini_cli.cli.session import options_with_flags
from gini_cli.commands import COMMANDS, Command
from gini_cli.errors import GiniError, first_line, quoted
from gini_cli.options import Option
from gini_cli.output.formats import has_format_suffix
from gini_cli.read.sources import STDIN, legible

#: By each option's name, the state of a switch or the texts that would be typed after a flag.
Settings = dict[str, Any]

_MOST_BYTES = 2**24
_FORMAT_OPTIONS = {"json", "format"}  # two ways to say one thing
_DATA = Option("data", Sequence[str], metavar="FILE")  # no flag, but a key like any other
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a decimal number",
    str: "text",
    list: "a list",
    dict: "a table",
}


def defaults(path: str, command: Command[Any], typed: Settings) -> Settings:
    """Returns the file's settings for a command, but for those that the typed flags rule out.

    A mistake in another command's table is an error too, so that it does not wait there unseen.
    """
    content, prefix = _read_toml(path)
    # A pipe, as from the shell's <(...), lies in no folder of the user's.
    folder = os.path.dirname(path) if os.path.isfile(path) else ""
    own: Settings = {}
    for name, each in COMMANDS.items():
        if isinstance(content.get(name), dict):
            place = f"{legible(path)}, [{prefix}{name}]"
            table = _settings(content.pop(name), _keys(each), place, folder)
            if each is command:
                own = table
    # Where two commands differ in an option, the file is held to the one that runs.
    shared = _settings(content, _keys(*COMMANDS.values(), command), legible(path), folder)
    names = {option.name for option in _keys(command).values()}
    shared = {name: value for name, value in shared.items() if name in names}

    dropped: Settings = dict.fromkeys(typed.get("dropped", ()), ())
    stronger = dropped | {name: value for name, value in typed.items() if value not in (None, ())}
    return _left_in_force(_left_in_force(shared, own) | own, stronger)


def _left_in_force(settings: Settings, stronger: Settings) -> Settings:
    """Returns what remains of the settings beside stronger ones: a table's, or the typed flags.

    A format never overrules the suffix of an output that was named elsewhere, since gini.json
    would then hold Markdown without anyone having asked for that.
    """
    replaced = set(stronger)
    outputs = [Path(text) for text in stronger.get("output", ())]
    if replaced & _FORMAT_OPTIONS or (outputs and all(map(has_format_suffix, outputs))):
        replaced |= _FORMAT_OPTIONS
    kept = {name: value for name, value in settings.items() if name not in replaced}
    if kept.get("output") and any(map(stronger.get, _FORMAT_OPTIONS)):
        # Beside standard output, which takes the format, each file follows its suffix.
        kept["output"] = [*kept["output"], "-"]
    return kept


def _read_toml(path: str) -> tuple[dict[str, Any], str]:
    """Returns the settings, and what stands before a command's name in its table's heading."""
    subject = f"--config {legible(path)}"
    try:
        with Path(path).open("rb") as file:
            text = file.read(_MOST_BYTES + 1)
        if len(text) > _MOST_BYTES:
            raise GiniError(f"{subject} is too large to be settings.", "Give a TOML file.")
        content = tomllib.loads(text.decode("utf-8-sig"))  # Notepad may add a byte-order mark
    except OSError as error:
        cause = f"{subject}: cannot read it ({first_line(error)})."
        raise GiniError(cause, "Give the path of a TOML file.") from None
    except UnicodeDecodeError:
        cause = f"{subject} is not text in UTF-8."
        raise GiniError(cause, "Give a TOML file, saved as UTF-8.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise GiniError(
            f"{subject} is not valid TOML: {first_line(error)}.",
            'Write each setting once, as in obs = "claims". Put a path that has \\ in \'single '
            "quotes'.",
        ) from None
    if os.path.basename(path) != "pyproject.toml":
        return content, ""
    match content:
        case {"tool": {"gini": dict(table)}}:
            return table, "tool.gini."
    raise GiniError(
        f"{legible(path)} has no table [tool.gini].", "Put the settings under that heading."
    )


def _keys(*commands: Command[Any]) -> dict[str, Option]:
    """Returns the keys that these commands take, each with its option."""
    keys = {}
    for command in commands:
        options = options_with_flags(command)
        for option in (_DATA, *options) if command.reads_data else options:
            keys[option.flag.removeprefix("--")] = option
    del keys["config"]
    return keys


def _settings(
    table: Mapping[str, Any], keys: Mapping[str, Option], place: str, folder: str
) -> Settings:
    """Checks a table of the file. `place` names it in a message, and paths start from `folder`."""
    settings = {}
    for key, value in table.items():
        if key not in keys:
            raise _unknown_key(place, key, keys)
        option = keys[key]
        items = value if option.is_list and isinstance(value, list) else [value]
        for item in items:
            _check(item, option, f"{place}: {key}")
        texts = [str(item) for item in items]
        if option.metavar == "FILE":
            texts = [_from_folder(text, folder) for text in texts]
        settings[option.name] = value if option.is_switch else texts
    return settings


def _check(value: object, option: Option, subject: str) -> None:
    """A value of the wrong type is not quoted, since it may hold a secret."""
    types, wanted, remedy = _accepted(option)
    if type(value) not in types:
        found = _KINDS.get(type(value), "a date or a time")
        raise GiniError(f"{subject} takes {wanted}, not {found}.", remedy)
    if "\0" in str(value):
        raise GiniError(f"{subject} holds a null character.", "Remove it.")
    if option.metavar == "FILE" and not value:  # it would stand for every file in the folder
        raise GiniError(f"{subject} has an empty path.", "Name a file.")
    if not option.is_list:
        try:
            option.from_text(str(value))
        except GiniError as error:
            cause, remedy = error.phrases
            raise GiniError(f"{subject}: {cause}", remedy) from None


def _accepted(option: Option) -> tuple[Collection[type], str, str]:
    """Returns the types that a value may have, how an error calls them, and its remedy."""
    unquoted = "Write it without quotes."
    if option.is_switch:
        return [bool], "true or false", unquoted
    if option.number_type and (option.is_fraction or option.parse):
        return [int, float, str], "a number", 'Write it like 0.55, "55%" or, for a size, "2GB".'
    if option.number_type is int:
        return [int], "a whole number", unquoted
    if option.number_type is float:
        return [int, float], "a number", unquoted
    # A label or a period may be a number, and then its keyword in Python takes one too.
    types = [str, int, float] if _allows_number(option.python_type) else [str]
    if option.is_list:
        return types, "text or a list of texts", 'Write "a", or ["a", "b"], with the quotes.'
    return types, "one text", "Write one value, in quotes."


def _allows_number(python_type: Any) -> bool:
    return python_type in (int, float) or any(map(_allows_number, get_args(python_type)))


def _from_folder(name: str, folder: str) -> str:
    """Returns a path as seen from the current folder. An address, and -, stay as they are."""
    if name == STDIN or "://" in name:
        return name
    path = os.path.join(folder, with_home(name))
    is_connection_string = name_without_secrets(name) != name and not os.path.lexists(path)
    return name if is_connection_string else path


def _unknown_key(place: str, key: str, known: Collection[str]) -> GiniError:
    owners = [name for name, command in COMMANDS.items() if key in _keys(command)]
    spelled_as_key = key.lower().replace("_", "-").lstrip("-")
    close = difflib.get_close_matches(spelled_as_key, [*known, *COMMANDS], n=1)
    if owners:
        remedy = f"Move it above the first table, or to the table of {' or '.join(owners)}."
    elif key in COMMANDS:
        remedy = "A command's settings go in a table of its name, in single square brackets."
    elif key in ("tool", "gini"):
        remedy = "Leave that heading out. Only a pyproject.toml has one, which is [tool.gini]."
    elif key == "config":
        remedy = "One file cannot name another, so copy those settings here."
    elif key.startswith("no-") and key.removeprefix("no-") in known:
        remedy = f"Write {key.removeprefix('no-')} = false."
    elif close:
        remedy = f"Did you mean {quoted(close[0])}?"
    else:
        remedy = "A key is data or a flag without its dashes, and a table is named for a command."
    return GiniError(f"{place}: {quoted(key)} is not known here.", remedy)
