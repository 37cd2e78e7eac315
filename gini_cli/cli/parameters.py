"""From the fields of the options classes to Typer's parameters, and back."""

import dataclasses
import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

from gini_cli.cli.delivery import Delivery
from gini_cli.cli.recorded_command import recorded_command
from gini_cli.cli.repeated_flags import refuse_repeated_flags
from gini_cli.options import REQUIRED, Option, options_of, parse_fraction
from gini_cli.phrasing import flag_of, for_command

Command = Callable[..., int]

# Its `obj` holds the words of the command line.
_CONTEXT = inspect.Parameter("context", inspect.Parameter.KEYWORD_ONLY, annotation=typer.Context)


def with_flags(command: Command) -> Command:
    """Replaces each parameter of a command that is an options class by that class's flags.

    Typer sees one flat list of flags, and the command receives an instance of each class.
    Its `Delivery` carries the command line.
    """
    options_classes = {}
    flat_parameters = [_CONTEXT]
    parameters = inspect.signature(command).parameters
    for parameter in parameters.values():
        if dataclasses.is_dataclass(parameter.annotation):
            options_class: Any = parameter.annotation
            options_classes[parameter.name] = options_class
            flat_parameters += _parameters_of(options_class)
        elif parameter.name != _CONTEXT.name:
            flat_parameters.append(parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY))

    @functools.wraps(command)
    def wrapper(context: typer.Context, **arguments: Any) -> int:
        words = context.obj
        options = options_of_command(command)
        refuse_repeated_flags(words[1:], options)
        instances = {}
        for name, options_class in options_classes.items():
            instance = _take_options(options_class, arguments)
            if isinstance(instance, Delivery):
                instance = dataclasses.replace(instance, command=recorded_command(words, options))
            instances[name] = instance
        if _CONTEXT.name in parameters:
            arguments[_CONTEXT.name] = context
        return command(**arguments, **instances)

    vars(wrapper)["__signature__"] = inspect.Signature(flat_parameters)
    wrapper.__annotations__ = {each.name: each.annotation for each in flat_parameters}
    return wrapper


def commands_of(program: typer.Typer) -> dict[str, Command]:
    """Returns the program's commands by name."""
    commands = {}
    for registered in program.registered_commands:
        if registered.callback is not None:
            commands[registered.callback.__name__] = registered.callback
    return commands


def options_of_command(command: Command) -> list[Option]:
    """Returns the options that a command has flags for."""
    options = []
    for parameter in inspect.signature(inspect.unwrap(command)).parameters.values():
        if dataclasses.is_dataclass(parameter.annotation):
            options += _options_with_flags(parameter.annotation)
    return options


def _options_with_flags(options_class: Any) -> list[Option]:
    return [option for option in options_of(options_class) if option.description.panel]


@functools.cache  # most commands share most of their flags
def _parameters_of(options_class: Any) -> list[inspect.Parameter]:
    return [_as_parameter(option) for option in _options_with_flags(options_class)]


def _as_parameter(option: Option) -> inspect.Parameter:
    description = option.description
    name = flag_of(option.name)
    flag_type = description.flag_type or option.type
    if option.type == bool | None:  # detected, unless it is switched on or off
        name += "/" + name.replace("--", "--no-")
    if option.is_list:
        flag_type = list[str]
    # Some shells show this text when they complete a flag.
    typer_option = typer.Option(name, help=for_command(description.help))
    # None stands for a flag that was not typed, so that the default stays with the declaration.
    # Typer requires no flag, since only the job can list the columns that one could name.
    return inspect.Parameter(
        option.name,
        inspect.Parameter.KEYWORD_ONLY,
        default=None,
        annotation=Annotated[flag_type, typer_option],
    )


def _take_options(options_class: Any, arguments: dict[str, Any]) -> object:
    """An instance of the class, from its flags, which this removes from `arguments`."""
    values: dict[str, object] = {}
    for option in _options_with_flags(options_class):
        value = arguments.pop(option.name)
        if value is None:
            if option.default is REQUIRED:
                values[option.name] = None
            continue
        if option.description.is_fraction:
            value = parse_fraction(option.name, value)
        if option.description.parse is not None:
            value = option.description.parse(value)
        values[option.name] = value
    return options_class(**values)
