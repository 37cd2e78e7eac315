"""Groups of flags that are declared once and arrive in a command as one typed value."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

Command = Callable[..., int]


def with_flags(**groups: Callable[..., object]) -> Callable[[Command], Command]:
    """Replaces each named parameter of a command by the parameters of its group's function.

    Typer sees one flat list of flags; the command receives what each function returns.
    """

    def decorate(command: Command) -> Command:
        members = {name: inspect.signature(group).parameters for name, group in groups.items()}

        @functools.wraps(command)
        def wrapper(**flags: Any) -> int:
            values = {
                name: group(**{flag: flags.pop(flag) for flag in members[name]})
                for name, group in groups.items()
            }
            return command(**flags, **values)

        flat = [
            member.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for name, parameter in inspect.signature(command).parameters.items()
            for member in (members[name].values() if name in members else [parameter])
        ]
        vars(wrapper)["__signature__"] = inspect.Signature(flat)
        wrapper.__annotations__ = {member.name: member.annotation for member in flat}
        return wrapper

    return decorate
