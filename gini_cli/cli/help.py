"""The help: one screen for -h, and every flag for --help."""

import inspect
import shutil
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from typer.core import TyperArgument

from gini_cli import options as panels
from gini_cli.cli.help_topics import PROGRAM_EXAMPLES, TOPICS
from gini_cli.cli.parameters import options_of_command
from gini_cli.options import Option
from gini_cli.phrasing import flag_of, for_command

if TYPE_CHECKING:
    from typer.core import TyperCommand, TyperGroup

_INDENT = "  "
_FLAG_WIDTH = 17  # a longer flag stands on a line of its own
_COMMAND_WIDTH = 11
_NARROWEST = 40
_WIDEST = 100  # longer lines are hard to read
_CONTINUATION = " \\"


def program_help(program: "TyperGroup") -> str:
    """Returns the list of commands."""
    lines = [*_paragraph(program.help or ""), "Usage: gini COMMAND DATA... [FLAGS]", ""]
    lines.append("Commands (gini COMMAND -h has the common flags, and --help the rest):")
    for name, command in program.commands.items():
        lines += _entry(name, _first_sentence(command.help or ""), _COMMAND_WIDTH)
    lines += ["", *_examples(PROGRAM_EXAMPLES), ""]
    lines += _paragraph("Without a command: --version, --install-completion, --show-completion.")
    return "\n".join(lines)


def command_help(command: "TyperCommand", *, is_full: bool) -> str:
    """Returns the text of --help if it `is_full`, and else that of -h."""
    assert command.name is not None
    assert command.callback is not None
    topic = TOPICS[command.name]
    options = options_of_command(command.callback)
    summary, _, details = inspect.cleandoc(command.help or "").partition("\n\n")
    usage = f"Usage: gini {command.name} {topic.usage}"
    if is_full:
        lines = [*_paragraph(summary), *_paragraph(details), usage, ""]
        lines += [*_inputs(command), *_all_flags(options)]
    else:
        lines = [*_paragraph(summary), usage, ""]
        lines.append(f"Common flags (gini {command.name} --help has the rest):")
        options_by_flag = {flag_of(option.name): option for option in options}
        for flag in topic.common_flags:
            option = options_by_flag[flag]
            lines += _flag_entry(option, _first_sentence(option.description.help))
    return "\n".join([*lines, "", *_examples(topic.examples)])


def _inputs(command: "TyperCommand") -> list[str]:
    lines = []
    for parameter in command.params:
        if isinstance(parameter, TyperArgument):
            lines += _entry(parameter.metavar or "", parameter.help or "")
    return lines


def _all_flags(options: Sequence[Option]) -> list[str]:
    lines_by_panel: dict[str | None, list[str]] = {panel: [] for panel in panels.IN_ORDER}
    for option in options:
        text = for_command(option.description.help)
        lines_by_panel[option.description.panel] += _flag_entry(option, text)
    lines = []
    for panel, panel_lines in lines_by_panel.items():
        if panel_lines:
            lines += ["", f"{panel}:", *panel_lines]
    return lines


def _flag_entry(option: Option, text: str) -> list[str]:
    if option.is_list:
        text += " Repeatable."
    return _entry(_as_typed(option), text)


def _as_typed(option: Option) -> str:
    flag = flag_of(option.name)
    if option.type == bool | None:
        return f"{flag}, {flag.replace('--', '--no-')}"
    if option.description.metavar is None:
        return flag
    return f"{flag} {option.description.metavar}"


def _first_sentence(text: str) -> str:
    sentence, _, _ = " ".join(text.split()).partition(". ")
    return f"{sentence.removesuffix('.')}."


def _entry(name: str, text: str, name_width: int = _FLAG_WIDTH) -> list[str]:
    """Returns the lines of a flag or a command, with its description beside it."""
    head = f"{_INDENT}{name:{name_width}}{_INDENT}"
    margin = " " * (name_width + 2 * len(_INDENT))
    if len(name) > name_width:
        return [head.rstrip(), *_wrapped(text, margin, margin)]
    return _wrapped(text, head, margin)


def _paragraph(text: str) -> list[str]:
    return _wrapped(" ".join(text.split()), "", "")


def _wrapped(text: str, first_margin: str, margin: str) -> list[str]:
    return textwrap.wrap(
        text,
        _width(),
        initial_indent=first_margin,
        subsequent_indent=margin,
        break_long_words=False,
        break_on_hyphens=False,  # a flag stays whole
    )


def _examples(commands: Sequence[str]) -> list[str]:
    """Returns the commands as they can be pasted. A long one breaks before a flag."""
    lines = ["Examples:"]
    for command in commands:
        start, *flags = command.split(" --")
        line = _INDENT + start
        for position, flag in enumerate(flags, 1):
            ending = "" if position == len(flags) else _CONTINUATION
            if len(f"{line} --{flag}{ending}") > _width():
                lines.append(line + _CONTINUATION)
                line = f"{_INDENT * 3}--{flag}"
            else:
                line += f" --{flag}"
        lines.append(line)
    return lines


def _width() -> int:
    return max(_NARROWEST, min(_WIDEST, shutil.get_terminal_size().columns))
