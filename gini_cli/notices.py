"""Warnings as values. Scripts name a warning by its code, so a code never changes."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import StrEnum

from gini_cli.errors import GiniError
from gini_cli.phrasing import flag, switch


class Code(StrEnum):
    # Doubts about how the input was understood
    OBS_IS_TOTAL = "obs-is-total"
    OBS_IS_RATE = "obs-is-rate"
    PRED_IS_TOTAL = "pred-is-total"
    PRED_IS_RATE = "pred-is-rate"
    GROUPED = "grouped"
    NOT_COUNTS = "not-counts"
    HARD_LABELS = "hard-labels"
    EXTRA_LABELS = "extra-labels"
    TOTAL_ROW = "total-row"
    KEY_SPELLING = "key-spelling"
    ENCODING_GUESSED = "encoding-guessed"
    MERGED_CELLS = "merged-cells"
    NOT_CALCULATED = "not-calculated"
    DECIMAL_GUESSED = "decimal-guessed"
    ROW_NAMES = "row-names"
    DELETED_ROWS = "deleted-rows"
    REPEATED_INPUT = "repeated-input"
    STACKED_MODELS = "stacked-models"
    BASELINE_ORDER = "baseline-order"
    SCORED_DIFFERENTLY = "scored-differently"
    PERIOD_ORDER = "period-order"
    POOLED_PERIODS = "pooled-periods"
    # About the result or the machine
    REVERSED = "reversed"
    CONSTANT = "constant"
    ROWS_DROPPED = "rows-dropped"
    ROWS_SKIPPED = "rows-skipped"
    HIDDEN_ROWS = "hidden-rows"
    PARTS_REORDERED = "parts-reordered"
    IDLE_FILTER = "idle-filter"
    REPEATED_FLAG = "repeated-flag"
    TIES = "ties"
    FEW_ROWS = "few-rows"
    FEW_CLUSTERS = "few-clusters"
    CLUSTERS_SPAN_FOLDS = "clusters-span-folds"
    UNGUARDED_SEGMENTS = "unguarded-segments"
    INCONCLUSIVE = "inconclusive"
    POOLED_ROWS = "pooled-rows"
    LABELS_AS_AMOUNTS = "labels-as-amounts"
    AMOUNTS_AS_COUNTS = "amounts-as-counts"
    LEAK = "leak"
    PLACEHOLDER = "placeholder"
    TINY_SEGMENTS = "tiny-segments"
    EMPTY_BIN = "empty-bin"
    PSI_NOISE = "psi-noise"
    SMALL_REFERENCE = "small-reference"
    GRANULARITY = "granularity"
    OLD_RESULT = "old-result"
    NOT_A_MEAN = "not-a-mean"
    UNITS = "units"
    CAPPED_LEVEL = "capped-level"
    UNEVEN_BINS = "uneven-bins"
    UNMATCHED = "unmatched"
    SEGMENTS_SKIPPED = "segments-skipped"
    SAVED_WARNING = "saved-warning"
    MAX_MEMORY = "max-memory"
    DISK_SPACE = "disk-space"
    FONT = "font"


#: The codes that --strict always stops at: all that stand above REVERSED.
DOUBTS = frozenset(list(Code)[: list(Code).index(Code.REVERSED)])


@dataclass(frozen=True)
class Notice:
    """A warning."""

    code: Code
    text: str  # the cause and then the remedy; a Phrase, if it names an option
    is_doubt: bool = False  # makes this one fatal under --strict, though its code is not


def screened(notices: Iterable[Notice], *, strict: bool, allow: Collection[str]) -> list[Notice]:
    """The warnings that the user has not allowed. Under --strict a doubt among them is an error."""
    kept = [notice for notice in notices if notice.code not in allow]
    doubts = [notice for notice in kept if notice.is_doubt or notice.code in DOUBTS]
    if not strict or not doubts:
        return kept
    first_code, *other_codes = dict.fromkeys(notice.code.value for notice in doubts)
    remedy = switch("--strict") + " stops here; if the input is as you mean it, give "
    remedy += flag("--allow", first_code) + "."
    if other_codes:
        remedy += f" Also in doubt: {', '.join(other_codes)}."
    raise GiniError(doubts[0].text, remedy)
