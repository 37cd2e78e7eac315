"""The help: one screen for -h, and every flag for --help."""

import shutil
import textwrap
from typing import Any

from gini_cli.cli.session import options_with_flags
from gini_cli.commands import COMMANDS, Command
from gini_cli.options import PANELS, Option
from gini_cli.phrasing import for_command

_SUMMARY = "Which model ranks risk best? The exact, weighted, tie-aware Gini score."
_FIRST_EXAMPLES = {"score": 0, "lift": 1, "report": 0}  # by position among the command's own
_INDENT = "  "
_FLAG_WIDTH = 17  # a longer flag stands on a line of its own
_COMMAND_WIDTH = 11
_NARROWEST = 40
_WIDEST = 100  # longer lines are hard to read
_CONTINUATION = " \\"


def program_help() -> str:
    """Returns the list of commands."""
    lines = [*_paragraph(_SUMMARY), "Usage: gini COMMAND DATA... [FLAGS]", ""]
    lines.append("Commands (gini COMMAND -h has the common flags, and --help the rest):")
    for name, command in COMMANDS.items():
        lines += _entry(name, command.summary, _COMMAND_WIDTH)
    lines += ["", "Examples:"]
    for name, position in _FIRST_EXAMPLES.items():
        lines += _example(name, COMMANDS[name].examples[position])
    closing = _paragraph("Without a command: --version, --install-completion, --show-completion.")
    return "\n".join([*lines, "", *closing])


def command_help(command: Command[Any], *, is_full: bool) -> str:
    """Returns the text of --help if it `is_full`, and else that of -h."""
    options = {option.flag: option for option in options_with_flags(command)}
    lines = _paragraph(command.summary) + _paragraph(command.details)
    if is_full and command.draws:
        lines += _paragraph("--output FILE.png, .svg or .pdf writes a figure.")
    lines += [f"Usage: gini {command.name} {command.usage}", ""]
    if is_full:
        for argument in command.arguments:
            lines += _entry(argument.metavar, argument.help)
        for panel in PANELS:
            members = [option for option in options.values() if option.panel == panel]
            if members:
                lines += ["", f"{panel}:"]
            for option in members:
                lines += _flag_entry(option, for_command(option.help))
    else:
        lines.append(f"Common flags (gini {command.name} --help has the rest):")
        for flag in command.common_flags:
            lines += _flag_entry(options[flag], _first_sentence(for_command(options[flag].help)))
    lines += ["", "Examples:"]
    for example in command.examples:
        lines += _example(command.name, example)
    return "\n".join(lines)


def _flag_entry(option: Option, text: str) -> list[str]:
    typed = f"{option.flag} {option.metavar or ''}".strip()
    if option.is_detected:
        typed += f", {option.negated_flag}"
    return _entry(typed, f"{text} Repeatable." if option.is_list else text)


def _first_sentence(text: str) -> str:
    sentence, _, _ = text.partition(". ")
    return f"{sentence.removesuffix('.')}."


def _entry(name: str, text: str, name_width: int = _FLAG_WIDTH) -> list[str]:
    """Returns the lines of a flag or a command, with its description beside it."""
    head = f"{_INDENT}{name:{name_width}}{_INDENT}"
    margin = " " * (name_width + 2 * len(_INDENT))
    if len(name) > name_width:
        return [head.rstrip(), *_wrapped(text, margin, margin)]
    return _wrapped(text, head, margin)


def _paragraph(text: str) -> list[str]:
    return _wrapped(text, "", "")


def _wrapped(text: str, first_margin: str, margin: str) -> list[str]:
    return textwrap.wrap(
        text,
        _width(),
        initial_indent=first_margin,
        subsequent_indent=margin,
        break_long_words=False,
        break_on_hyphens=False,  # a flag stays whole
    )


def _example(name: str, example: str) -> list[str]:
    """Returns the lines of a command as it can be pasted. A long one breaks before a flag."""
    start, *flags = example.split(" --")
    lines = [f"{_INDENT}gini {name} {start}"]
    for position, flag in enumerate(flags, 1):
        ending = "" if position == len(flags) else _CONTINUATION
        if len(f"{lines[-1]} --{flag}{ending}") > _width():
            lines[-1] += _CONTINUATION
            lines.append(f"{_INDENT * 3}--{flag}")
        else:
            lines[-1] += f" --{flag}"
    return lines


def _width() -> int:
    return max(_NARROWEST, min(_WIDEST, shutil.get_terminal_size().columns))
