"""Writes gini_cli/__init__.pyi, from which editors and type checkers read the functions' keywords.

Building or installing the package runs this, and so does `make stub`. It needs only Python.
"""

import inspect
import sys
import textwrap
from pathlib import Path

import gini_cli
from gini_cli.api import type_text

HEADER = f'''"""{gini_cli.__doc__}"""

# Written by .hatch/stub.py from the declared commands and options. Do not edit.

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Literal

from matplotlib.figure import Figure
from polars import DataFrame

from gini_cli import scorers as scorers

__all__ = {gini_cli.__all__!r}
__version__: str
'''


def stub_of(name):
    """Spells out a function whose signature is made at run time, and imports anything else."""
    public = getattr(gini_cli, name)
    if not hasattr(public, "__wrapped__"):
        return f"from {public.__module__} import {name} as {name}\n"
    signature = inspect.signature(public)
    lines = [f"def {name}("]
    for parameter in signature.parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "    *," not in lines:
            lines.append("    *,")
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        lines.append(f"    {parameter.name}: {type_text(parameter.annotation)}{default},")
    lines.append(f") -> {type_text(signature.return_annotation)}:")
    lines.append(textwrap.indent(f'"""{public.__doc__}\n"""\n', "    "))
    return "\n".join(lines)


if __name__ == "__main__":
    stubs = [stub_of(name) for name in gini_cli.__all__ if name != "__version__"]
    path = sys.argv[1] if sys.argv[1:] else f"{gini_cli.__file__}i"
    Path(path).write_text("\n".join([HEADER, *stubs]), encoding="utf-8")
