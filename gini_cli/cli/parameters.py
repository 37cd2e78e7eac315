"""From the fields of the options classes to Typer's parameters, and back."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterator, Sequence
from typing import Annotated, Any, get_args, get_origin

import typer

from gini_cli.flags import Flag
from gini_cli.phrasing import flag_of

Command = Callable[..., int]


def with_flags(command: Command) -> Command:
    """Replaces each parameter of a command that is a dataclass by that class's flags.

    Typer sees one flat list of flags; the command receives an instance of each class.
    """
    parameters = inspect.signature(command).parameters.values()
    groups = {p.name: p.annotation for p in parameters if dataclasses.is_dataclass(p.annotation)}

    @functools.wraps(command)
    def wrapper(**typed: Any) -> int:
        values = {name: _instance(group, typed) for name, group in groups.items()}
        return command(**typed, **values)

    flat = [
        member.replace(kind=inspect.Parameter.KEYWORD_ONLY)
        for each in parameters
        for member in (_parameters(each.annotation) if each.name in groups else [each])
    ]
    vars(wrapper)["__signature__"] = inspect.Signature(flat)
    wrapper.__annotations__ = {member.name: member.annotation for member in flat}
    return wrapper


def _declared(group: Any) -> Iterator[tuple[dataclasses.Field[Any], Any, Flag]]:
    for field in dataclasses.fields(group):
        if get_origin(field.type) is Annotated:  # the others are only for Python
            kind, flag = get_args(field.type)
            yield field, kind, flag


def _parameters(group: Any) -> Iterator[inspect.Parameter]:
    for field, kind, flag in _declared(group):
        option = typer.Option(
            flag.name or flag_of(field.name),
            metavar=flag.value,
            help=flag.help,
            rich_help_panel=flag.panel,
            show_default=False,
        )
        typed = flag.typed or (list[str] if kind == Sequence[str] else kind)
        is_required = field.default is field.default_factory is dataclasses.MISSING
        yield inspect.Parameter(
            field.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=inspect.Parameter.empty if is_required else None,
            annotation=Annotated[typed, option],
        )


def _instance(group: Any, typed: dict[str, Any]) -> object:
    """Takes the class's flags out of those typed. One that was not typed keeps its default."""
    given = {}
    for field, _, flag in _declared(group):
        if (value := typed.pop(field.name)) is not None:
            given[field.name] = flag.parse(value) if flag.parse else value
    return group(**given)
