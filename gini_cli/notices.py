"""Warnings as values. Scripts name a warning by its code, so a code never changes."""

from dataclasses import dataclass
from enum import StrEnum


class Code(StrEnum):
    # How the input was read
    REPEATED_INPUT = "repeated-input"
    ROW_NAMES = "row-names"
    DECIMAL_GUESSED = "decimal-guessed"
    TOTAL_ROW = "total-row"
    KEY_SPELLING = "key-spelling"
    EXTRA_LABELS = "extra-labels"
    ROWS_DROPPED = "rows-dropped"
    # What the columns mean
    OBS_IS_TOTAL = "obs-is-total"
    NOT_COUNTS = "not-counts"
    GROUPED = "grouped"
    CONSTANT = "constant"
    REVERSED = "reversed"
    # The result
    BASELINE_ORDER = "baseline-order"
    TIES = "ties"
    FEW_ROWS = "few-rows"
    FEW_CLUSTERS = "few-clusters"
    UNEVEN_BINS = "uneven-bins"
    UNMATCHED = "unmatched"
    SCORED_DIFFERENTLY = "scored-differently"
    SEGMENTS_SKIPPED = "segments-skipped"
    SAVED_WARNING = "saved-warning"
    # The machine
    MAX_MEMORY = "max-memory"
    FONT = "font"


@dataclass(frozen=True)
class Notice:
    code: Code
    text: str  # the cause, then the remedy
