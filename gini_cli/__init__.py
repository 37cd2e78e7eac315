"""The exact, weighted, tie-aware Gini score of Brauer and Wüthrich.

`score` compares models in a file, a frame or a database, and `gini_score` scores two arrays. Each
other command of `gini` is a function too: `calibration`, `trend`, `drift`, `minimax`, `report`,
`curves` and `lift`. `gini_cli.scorers` has metrics for scikit-learn, LightGBM and XGBoost.

>>> import gini_cli
>>> gini_cli.score({"y": [0, 1, 0, 1], "p": [0.1, 0.2, 0.3, 0.4]}, obs="y", preds="p")
<ScoreResult: 4 rows, p 50.00%>
"""

import importlib
from typing import Any

from gini_cli.errors import GiniError, GiniWarning
from gini_cli.version import __version__

# Editors and type checkers find these in __init__.pyi, which is written when the package is built.
__all__ = [
    "CalibrationResult",
    "DriftResult",
    "GiniError",
    "GiniWarning",
    "MinimaxResult",
    "ReportResult",
    "ScoreResult",
    "TrendResult",
    "__version__",
    "calibration",
    "curves",
    "curves_figure",
    "drift",
    "gini_score",
    "lift",
    "lift_figure",
    "minimax",
    "report",
    "score",
    "trend",
]


def __dir__() -> list[str]:
    """The public names, which are not in the module's own dictionary until they are used."""
    special_names = [name for name in globals() if name.startswith("__")]
    return sorted({*__all__, "scorers", *special_names})


def __getattr__(name: str) -> Any:
    """Loads the functions on first use, so that the command line does not wait for them."""
    if name == "scorers":
        return importlib.import_module("gini_cli.scorers")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return importlib.import_module("gini_cli.api").PUBLIC[name]


# Python binds a subpackage's name here when it is first imported, and only then. Importing this one
# now and unbinding it leaves the name `score` to the function, whatever is imported later.
importlib.import_module("gini_cli.score")
del globals()["score"]
