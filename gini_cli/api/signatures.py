"""Gives a Python function the keywords of some options classes, in its signature and its help.

The functions themselves take `**keywords`, which alone keeps the order in which they were given.
Editors do not run code, so they read the same signatures from `for_editors.pyi` (see `make stubs`).
"""

import functools
import inspect
import re
import textwrap
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar, cast

from gini_cli.options import REQUIRED, Option, options_of
from gini_cli.phrasing import for_python

_Function = TypeVar("_Function", bound=Callable[..., Any])

_HELP_WIDTH = 88
_DATA_HELP = """\
data : path, list of paths, table or connection
    Files, globs, folders or URLs, as on the command line. Or a Polars or pandas frame, a
    PyArrow table, a dictionary of arrays or any Arrow stream. Or a dictionary of frames,
    whose keys are the values of the column `file`. Or a Spark frame, or a
    database's address or connection with `table` or `query`. Any DB-API, ADBC or
    SQLAlchemy connection works with `query`."""
_NONE_HELP = "Any optional keyword may also be None, which means that it was not given."


def takes_options(*options_classes: type) -> Callable[[_Function], _Function]:
    """The docstring says where their help goes with {keywords}, and that of `data` with {data}."""
    options = [option for each in options_classes for option in options_of(each)]

    def decorate(function: _Function) -> _Function:
        signature = _signature_with(function, options)

        @functools.wraps(function)
        def checked(*arguments: Any, **keywords: Any) -> Any:
            _check_keywords(function.__name__, keywords, signature.parameters, options)
            return function(*arguments, **keywords)

        vars(checked)["__signature__"] = signature
        checked.__annotations__ = {p.name: p.annotation for p in signature.parameters.values()}
        checked.__annotations__["return"] = signature.return_annotation
        checked.__doc__ = _docstring_with(function, options)
        return cast(_Function, checked)

    return decorate


def type_text(annotation: object) -> str:
    """A type as a person would write it, without the modules that it comes from."""
    if isinstance(annotation, str):
        return annotation
    text = re.sub(r"\b(?:\w+\.)+", "", inspect.formatannotation(annotation))
    return re.sub(r"^Optional\[(.*)\]$", r"\1 | None", text)


def _signature_with(function: Callable[..., Any], options: Iterable[Option]) -> inspect.Signature:
    signature = inspect.signature(function)
    *parameters, _ = signature.parameters.values()  # the last is **keywords
    for option in options:
        parameter = inspect.Parameter(option.name, inspect.Parameter.KEYWORD_ONLY)
        if option.default is REQUIRED:
            parameter = parameter.replace(annotation=_accepted_type(option))
        else:
            parameter = parameter.replace(
                annotation=_accepted_type(option) | None, default=option.default
            )
        parameters.append(parameter)
    return signature.replace(parameters=parameters)


def _accepted_type(option: Option) -> Any:
    if option.description.python_type is not None:
        return option.description.python_type
    if option.is_list:
        return str | Iterable[str]
    return option.type


def _docstring_with(function: Callable[..., Any], options: Iterable[Option]) -> str:
    """In the style of NumPy and scikit-learn."""
    entries = "\n".join(map(_help_entry, options))
    docstring = inspect.getdoc(function) or ""  # python -OO drops docstrings
    docstring = docstring.replace("{data}", _DATA_HELP)
    return docstring.replace("{keywords}", f"{entries}\n\n{_NONE_HELP}")


def _help_entry(option: Option) -> str:
    accepted = type_text(_accepted_type(option)).removesuffix(" | None")
    default = "required" if option.default is REQUIRED else f"default {option.default!r}"
    meaning = for_python(option.description.help)
    if option.is_list:
        meaning += " Give one, or a list."
    return f"{option.name} : {accepted}, {default}\n" + textwrap.fill(
        meaning, _HELP_WIDTH, initial_indent="    ", subsequent_indent="    "
    )


def _check_keywords(
    function_name: str, keywords: dict[str, Any], known: Collection[str], options: Iterable[Option]
) -> None:
    """Raises the TypeError that Python would, if the keywords were spelled out."""
    for name in keywords:
        if name not in known:
            raise TypeError(
                f"{function_name}() got an unexpected keyword argument "
                f"{name!r}.{_suggestion(name, known)}"
            )
    for option in options:
        if option.default is REQUIRED and keywords.get(option.name) is None:
            raise TypeError(f"{function_name}() needs the keyword argument {option.name!r}.")


def _suggestion(name: str, known: Collection[str]) -> str:
    import difflib  # only a failing call pays for it

    for close_name in difflib.get_close_matches(name, known, n=1):
        return f" Did you mean {close_name!r}?"
    return ""
