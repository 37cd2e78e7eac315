"""All that passes from the analysis to the output. Field names are the JSON keys.

This file names the classes that every run needs. The results of the other commands are in
`calibration`, `charts`, `monitoring` and `report`, which are imported only when used.
"""

from gini_cli.results.base import DataSummary, Gate, Join, Result, ValueCount
from gini_cli.results.score import ModelScore, ScoreResult, Segment, are_tiny

__all__ = [
    "DataSummary",
    "Gate",
    "Join",
    "ModelScore",
    "Result",
    "ScoreResult",
    "Segment",
    "ValueCount",
    "are_tiny",
]
