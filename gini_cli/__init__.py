"""The exact, weighted, tie-aware Gini score of Brauer and Wüthrich."""

from typing import TYPE_CHECKING

from gini_cli.errors import GiniError, GiniWarning
from gini_cli.version import __version__

if TYPE_CHECKING:
    from gini_cli.api import (
        DriftResult,
        MinimaxResult,
        ReportResult,
        ScoreResult,
        TrendResult,
        curves,
        curves_figure,
        drift,
        gini_score,
        lift,
        lift_figure,
        minimax,
        report,
        score,
        trend,
    )

__all__ = [
    "DriftResult",
    "GiniError",
    "GiniWarning",
    "MinimaxResult",
    "ReportResult",
    "ScoreResult",
    "TrendResult",
    "__version__",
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


def __getattr__(name: str) -> object:
    # Loaded on first use, so that `gini --help` does not wait for Polars.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from gini_cli import api

    return getattr(api, name)
