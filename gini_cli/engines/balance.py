"""A check that all the parts of a statement saw the same rows.

Some terms, such as the rows' influences, add up to 0 for any data, since each pair of rows counts
once from either side. If they do not, a row was ranked among rows other than its own.
"""

from gini_cli.engines.protocol import LoadSummary
from gini_cli.errors import GiniError
from gini_cli.phrasing import flag

# The terms' sizes add up to about 1. Rounding leaves some 1e-15 of that, and an imbalance under
# this limit is too small to show in a standard error.
_TOLERANCE = 1e-6
# At worst, a running sum drifts by a rounding error with each row.
_DRIFT_PER_ROW = 1e-15


def require_balance(imbalance: float, loaded: LoadSummary, centring_loss: float = 1.0) -> None:
    """Raises GiniError if a sum that must be 0 is not, or is NaN since a row has no term."""
    tolerance = (_TOLERANCE + _DRIFT_PER_ROW * loaded.rows) * centring_loss
    if abs(imbalance) <= tolerance:
        return
    cause = (
        "The rows' influences on the score do not add up to 0, so its standard error would be "
        "wrong. The values seem to differ from one reading of the rows to the next."
    )
    if loaded.engine is None:
        raise GiniError(cause, "Write the rows to a file that does not change, and score that.")
    raise GiniError(
        cause,
        "Store the rows in a table first, or round any sum or average of floats in "
        f"{flag('--query')}.",
    )
