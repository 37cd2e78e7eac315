"""Common mistakes in a command line, each answered with what to type instead.

These are looked for only once a run has failed, so they cannot stop one that works.
"""

import glob
import os
import re
import shlex
from collections.abc import Mapping, Sequence

from gini_cli.addresses import is_address
from gini_cli.cli.app import app
from gini_cli.cli.parameters import commands_of, options_of_command
from gini_cli.cli.typed_words import Argument, is_switch, split_arguments
from gini_cli.errors import GiniError, quoted, repeat_advice
from gini_cli.options import Option, parse_fraction
from gini_cli.phrasing import flag_of
from gini_cli.read.sources import STDIN, escaped

# What other programs and other fields call each flag.
_OTHER_NAMES = {
    "--obs": "actual actuals label labels obs-col observed outcome response target target-col "
    "truth y y-true",
    "--weight": "case-weight expo exposure exposures sample-weight sample-weights w weights",
    "--pred": "challenger model models p predicted prediction predictions preds prob proba score "
    "scores y-hat y-pred y-score",
    "--pred-total": "premium",
    "--positive": "pos-label positive-label",
    "--baseline": "benchmark champion",
    "--by": "factor group group-by groupby segment segment-by segments",
    "--period": "by date month time vintage year",
    "--bins": "buckets n-bins quantiles",
    "--level": "ci-level conf-level confidence",
    "--min-gini": "fail-under min-score",
    "--where": "filter filters subset",
    "--output": "o out outfile output-file save",
    "--separator": "delim delimiter sep",
}
_NAMES_FOR_DATA = ("data", "f", "file", "i", "in", "input", "path")
_FORMAT_NAMES = ("csv", "html", "junit", "markdown", "xlsx")
# What was meant by a word after a switch.
_SWITCHES_WITH_A_VALUE = {
    "--obs-total": "--obs {} --obs-total",
    "--counts": "--weight {} --counts",
    "--json": "--json --output {}",
    "--ci": "--level {}",
}
_EXPOSURE_ADVICE = " If --obs is a total, such as a claim count, add --obs-total."
_PATH = re.compile(r".*[/\\].*|.*\.[A-Za-z][A-Za-z0-9]{1,7}")


def find_mistake(words: Sequence[str]) -> GiniError | None:
    """Returns an error for the first common mistake in a command line, if it has one."""
    if not words:
        return None
    command, *rest = words
    commands = commands_of(app)
    if command not in commands:
        return _missing_command(command)
    options = {flag_of(option.name): option for option in options_of_command(commands[command])}
    arguments = split_arguments(rest, options.values())
    for position, argument in enumerate(arguments):
        if argument.flag is not None and not _is_known(argument.flag, options):
            return _unknown_flag(command, arguments, position)
    return (
        _target_as_response(arguments)
        or _stray_words(arguments, options)
        or _files_with_commas(arguments)
    )


def _missing_command(word: str) -> GiniError | None:
    if word in ("--obs", "--pred", "--weight") or os.path.isfile(word):
        return GiniError(
            "No command was given.",
            "Put one first, as in gini score DATA --obs NAME --pred NAME (see gini -h).",
        )
    return None


def _is_known(flag: str, options: Mapping[str, Option]) -> bool:
    if flag in options or flag == "--":
        return True
    negated = options.get(flag.replace("--no-", "--", 1))
    return negated is not None and negated.type == bool | None


def _unknown_flag(command: str, arguments: Sequence[Argument], position: int) -> GiniError | None:
    """Returns None for a mere misspelling, since Typer suggests the flags that are close."""
    typed = arguments[position].flag or ""
    name = typed.lstrip("-").replace("_", "-").lower()
    value = _value_of_unknown(arguments[position:])
    owners_by_flag: dict[str, list[str]] = {}
    for owner, callback in commands_of(app).items():
        for option in options_of_command(callback):
            owners_by_flag.setdefault(flag_of(option.name), []).append(owner)

    typed_flags = {argument.flag for argument in arguments}
    cause = f"gini {command} has no flag {typed}."
    for flag, other_names in _OTHER_NAMES.items():
        if name in other_names.split() and command in owners_by_flag[flag]:
            if flag == "--period" and flag in typed_flags:  # then --by was meant for segments
                break
            return GiniError(cause, _flag_advice(flag, name, value, typed_flags))
    if name in _NAMES_FOR_DATA and value is not None:
        return GiniError(cause, f"Give the data without a flag, as in gini {command} FILE.")
    if name in _FORMAT_NAMES:
        return GiniError(cause, f"Give --format {name}, or --output with a file of that kind.")
    if typed in owners_by_flag:
        return GiniError(cause, f"These commands have it: {', '.join(owners_by_flag[typed])}.")
    return None


def _value_of_unknown(from_flag_on: Sequence[Argument]) -> str | None:
    """Returns the flag's own value, as in --label=y, or else the word after it."""
    flag, *later = from_flag_on
    if flag.value is None and later and later[0].flag is None:
        return later[0].value
    return flag.value


def _flag_advice(flag: str, name: str, value: str | None, typed_flags: set[str | None]) -> str:
    if flag == "--obs" and "--obs" in typed_flags:
        if name in ("label", "labels"):
            return f"For the label that counts as 1, give {_with_value('--positive', value)}."
        return "Leave it out, since --obs names the response."
    advice = f"Give {_with_value(flag, value)} in its place."
    if name.startswith("expo") and "--obs-total" not in typed_flags:
        advice += _EXPOSURE_ADVICE
    return advice


def _with_value(flag: str, value: str | None) -> str:
    """A value that may hold a secret is left out."""
    if value is None or is_address(value):
        return flag
    return f"{flag} {shlex.quote(escaped(value))}"


def _target_as_response(arguments: Sequence[Argument]) -> GiniError | None:
    """In machine learning the target is the response, and here it is a gate."""
    values = {argument.flag: argument.value for argument in arguments}
    target = values.get("--target")
    if target is None or "--obs" in values or _is_fraction(target):
        return None
    return GiniError(
        "--target is a gate, and takes a score such as 55%.",
        f"For the response, give {_with_value('--obs', target)} in its place.",
    )


def _is_fraction(text: str) -> bool:
    try:
        parse_fraction("target", text)
    except GiniError:
        return False
    return True


def _stray_words(arguments: Sequence[Argument], options: Mapping[str, Option]) -> GiniError | None:
    """Finds words that were meant for the flag before them, but were taken for DATA."""
    inputs = [argument for argument in arguments if argument.flag is None]
    for position, argument in enumerate(arguments):
        option = options.get(argument.flag or "")
        if option is None:
            continue
        may_be_paths = argument.flag in ("--output", "--json")
        strays = []
        for later in arguments[position + 1 :]:
            word = later.value or ""
            is_lost_file = _PATH.fullmatch(word) and not may_be_paths
            if later.flag is not None or is_lost_file or _can_be_data(word):
                break
            strays.append(escaped(word))
        # If nothing else could be the data, the word is a mistyped path after all.
        if strays and len(strays) < len(inputs):
            return _stray_words_error(argument, option, strays)
    return None


def _can_be_data(word: str) -> bool:
    if word == STDIN or os.path.lexists(word) or is_address(word):
        return True
    return next(glob.iglob(word, recursive=True), None) is not None


def _stray_words_error(argument: Argument, option: Option, strays: Sequence[str]) -> GiniError:
    flag = flag_of(option.name)
    consequence = f"so {quoted(strays[0])} was taken for a file, and there is no such file."
    if is_switch(option):
        remedy = "Leave that word out."
        if flag in _SWITCHES_WITH_A_VALUE:
            remedy = f"Write {_SWITCHES_WITH_A_VALUE[flag].format(shlex.quote(strays[0]))}."
        return GiniError(f"{flag} takes no value, {consequence}", remedy)

    cause = f"{flag} takes one value, {consequence}"
    quoting = "If it is one value with a space, put it in quotes."
    value = escaped(argument.value or "")
    if not option.is_list or is_address(value):
        return GiniError(cause, quoting)
    # The list may have commas too, as in --pred a, b, c.
    values = [word.strip(",") for word in (value, *strays) if word != ","]
    return GiniError(cause, f"{repeat_advice(flag, values)} {quoting}")


def _files_with_commas(arguments: Sequence[Argument]) -> GiniError | None:
    for argument in arguments:
        if argument.flag not in (None, "--join") or argument.value is None:
            continue
        paths = argument.value.split(",")
        if os.path.lexists(argument.value) or not all(map(os.path.exists, paths)):
            continue
        paths = [escaped(path) for path in paths]
        cause = f"{escaped(argument.value)}: no such file."
        if argument.flag is None:
            return GiniError(cause, f"Put spaces between several files: {shlex.join(paths)}")
        return GiniError(cause, repeat_advice(argument.flag, paths))
    return None
