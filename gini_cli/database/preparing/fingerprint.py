"""Noticing if the rows change while they are being scored.

Spark has no snapshot, and a query with random() or LIMIT can differ even within a snapshot.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from gini_cli.columns.selection import OBS
from gini_cli.database import text
from gini_cli.database.connection import rows_changed
from gini_cli.database.query import Query
from gini_cli.score.protocol import RECOMPUTATION_NOISE

ROW_COUNT = "row_count"


class Fingerprint(NamedTuple):
    """Some sums of the rows, and the values that they had when the rows were checked."""

    rows: Query
    sums: Mapping[str, str]
    first_values: Mapping[str, Any]

    def confirm(self) -> None:
        """Takes the sums again, and raises an error if one has changed."""
        for name, value in self.rows.one(**self.sums).items():
            tolerance = RECOMPUTATION_NOISE if isinstance(value, float) else 0
            if not math.isclose(value or 0, self.first_values[name] or 0, rel_tol=tolerance):
                raise rows_changed()


def fingerprint_sums(columns: Sequence[str]) -> dict[str, str]:
    """Returns SQL for ROW_COUNT, and for each column's sum in all rows and in those with claims."""
    sums = {ROW_COUNT: "COUNT(*)"}
    for column in columns:
        # It lies within ±π/2, so that neither an infinity nor one large value hides the others.
        bounded = f"ATAN({text.as_double(column)})"
        # Both terms are positive, so a sum never cancels to a value that is all rounding.
        sums[f"all_{column}"] = text.total(f"ABS({bounded})")
        sums[f"claims_{column}"] = text.total(f"CASE WHEN {OBS} > 0 THEN 2 + {bounded} END")
    return sums
