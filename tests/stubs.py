"""Writes gini_cli/api/for_editors.pyi, from which editors read the keywords. Run `make stubs`."""

import inspect
import subprocess
import sys
import textwrap
from pathlib import Path

import gini_cli
from gini_cli.api.signatures import type_text

PATH = Path(gini_cli.__file__).parent / "api" / "for_editors.pyi"
HEADER = '''"""The signatures and help of the functions whose keywords come from gini_cli/options.

Editors and type checkers do not run code, so they read this. `make stubs` writes it: do not edit.
"""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Literal

from matplotlib.figure import Figure
from polars import DataFrame

from gini_cli.read.inputs import Data
from gini_cli.results import ScoreResult
from gini_cli.results.calibration import CalibrationResult
from gini_cli.results.charts import MinimaxResult
from gini_cli.results.monitoring import DriftResult, TrendResult
from gini_cli.results.report import ReportResult
'''


def stub_of(function):
    signature = inspect.signature(function)
    parameters = []
    for parameter in signature.parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and "*" not in parameters:
            parameters.append("*")
        annotation = "Data" if parameter.name == "data" else type_text(parameter.annotation)
        text = f"{parameter.name}: {annotation}"
        if parameter.default is not parameter.empty:
            text += f" = {parameter.default!r}"
        parameters.append(text)
    returned = type_text(signature.return_annotation)
    docstring = textwrap.indent(f'"""{function.__doc__}\n"""', "    ")
    return f"def {function.__name__}({', '.join(parameters)}) -> {returned}:\n{docstring}\n"


def stubs():
    """The file's text, before it is formatted."""
    functions = [getattr(gini_cli, name) for name in gini_cli.__all__]
    decorated = [function for function in functions if hasattr(function, "__wrapped__")]
    return "\n".join([HEADER, *map(stub_of, decorated)])


if __name__ == "__main__":
    PATH.write_text(stubs(), encoding="utf-8")
    subprocess.run([sys.executable, "-m", "ruff", "format", "--quiet", PATH], check=True)
