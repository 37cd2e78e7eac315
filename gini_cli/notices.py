"""Doubts and notes. Scripts name them by their codes, so a code never changes."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from enum import Enum, StrEnum, auto
from typing import Self

from gini_cli.errors import GiniError
from gini_cli.phrasing import flag, switch


class Effect(Enum):
    """What a notice does to the run."""

    STOP = auto()  # a doubt: the result would probably answer another question
    STRICT = auto()  # a note, at which --strict stops
    NOTE = auto()
    WAIVED = auto()  # --allow has named its code


STOP, STRICT, NOTE = Effect.STOP, Effect.STRICT, Effect.NOTE


class Code(StrEnum):
    """Every code with its usual effect.

    docs/reference/warnings.md says when a notice has another.
    """

    effect: Effect

    def __new__(cls, name: str, effect: Effect = NOTE) -> Self:
        code = str.__new__(cls, name)
        code._value_ = name
        code.effect = effect
        return code

    # What the columns hold
    OBS_IS_TOTAL = "obs-is-total", STOP
    OBS_IS_RATE = "obs-is-rate", STOP
    PRED_IS_TOTAL = "pred-is-total", STOP
    PRED_IS_RATE = "pred-is-rate", STOP
    OBS_IS_PRED = "obs-is-pred", STOP
    GROUPED = "grouped", STOP
    EXTRA_LABELS = "extra-labels", STOP
    STRAY_CODE = "stray-code", STOP
    PLACEHOLDER = "placeholder", STOP
    AMOUNTS_AS_COUNTS = "amounts-as-counts", STOP
    LABELS_AS_AMOUNTS = "labels-as-amounts", STOP
    NOT_COUNTS = "not-counts", STRICT
    HARD_LABELS = "hard-labels", STRICT
    REVERSED = "reversed", STRICT
    CONSTANT = "constant", STRICT
    POOLED_ROWS = "pooled-rows", NOTE
    LEAK = "leak", NOTE
    # Which rows were read
    TOTAL_ROW = "total-row", STOP
    KEY_SPELLING = "key-spelling", STOP
    MERGED_CELLS = "merged-cells", STOP
    NOT_CALCULATED = "not-calculated", STOP
    DECIMAL_GUESSED = "decimal-guessed", STOP
    ROW_NAMES = "row-names", STOP
    DELETED_ROWS = "deleted-rows", STOP
    STACKED_MODELS = "stacked-models", STOP
    ROW_ORDER = "row-order", STOP
    CLAIM_FREE = "claim-free", STOP
    ENCODING_GUESSED = "encoding-guessed", STRICT
    REPEATED_INPUT = "repeated-input", STRICT
    ROWS_DROPPED = "rows-dropped", NOTE
    ROWS_SKIPPED = "rows-skipped", NOTE
    UNSCORED_EVENTS = "unscored-events", NOTE
    UNMATCHED_CLAIMS = "unmatched-claims", NOTE
    HIDDEN_ROWS = "hidden-rows", NOTE
    IDLE_FILTER = "idle-filter", NOTE
    # What is compared
    BASELINE_ORDER = "baseline-order", STOP
    POOLED_PERIODS = "pooled-periods", STOP
    SCORED_DIFFERENTLY = "scored-differently", STOP
    SAME_RESULT = "same-result", STOP
    PERIOD_ORDER = "period-order", STRICT
    PARTS_REORDERED = "parts-reordered", NOTE
    GRANULARITY = "granularity", NOTE
    UNMATCHED = "unmatched", NOTE
    SEGMENTS_SKIPPED = "segments-skipped", NOTE
    OLD_RESULT = "old-result", NOTE
    SAVED_WARNING = "saved-warning", NOTE
    NOT_A_MEAN = "not-a-mean", NOTE
    UNITS = "units", NOTE
    CAPPED_LEVEL = "capped-level", NOTE
    # How sure the result is
    LARGE_CLAIMS = "large-claims", STOP
    INCONCLUSIVE = "inconclusive", NOTE
    TIES = "ties", NOTE
    FEW_ROWS = "few-rows", NOTE
    FEW_CLUSTERS = "few-clusters", NOTE
    CLUSTERS_SPAN_FOLDS = "clusters-span-folds", NOTE
    UNGUARDED_SEGMENTS = "unguarded-segments", NOTE
    TINY_SEGMENTS = "tiny-segments", NOTE
    SMALL_REFERENCE = "small-reference", NOTE
    EMPTY_BIN = "empty-bin", NOTE
    PSI_NOISE = "psi-noise", NOTE
    UNEVEN_BINS = "uneven-bins", NOTE
    # The machine
    MAX_MEMORY = "max-memory", NOTE
    DISK_SPACE = "disk-space", NOTE
    FONT = "font", NOTE


@dataclass(frozen=True)
class Notice:
    """A doubt or a note."""

    code: Code
    text: str  # the evidence and then the remedy, as a template if it names an option
    #: In place of the code's own: STRICT on weak evidence, or STOP where a gate depends on it.
    effect: Effect | None = None

    def stops(self, *, strict: bool = False) -> bool:
        effect = self.effect or self.code.effect
        return effect is STOP or (strict and effect is STRICT)


def screened(notices: Iterable[Notice], *, strict: bool, allow: Collection[str]) -> list[Notice]:
    """Marks the notices that the user has allowed, and raises GiniError if another one stops."""
    marked = [
        replace(each, effect=Effect.WAIVED) if each.code in allow else each for each in notices
    ]
    stopping = [notice for notice in marked if notice.stops(strict=strict)]
    if not stopping:
        return marked
    first = next((notice for notice in stopping if notice.stops()), stopping[0])
    remedy = f"If it is as you mean it, give {flag('--allow', first.code.value)}."
    if not first.stops():
        remedy = f"{switch('--strict')} stops here. {remedy}"
    other_codes = dict.fromkeys(notice.code for notice in stopping if notice.code != first.code)
    if other_codes:
        remedy += f" Also in doubt: {', '.join(other_codes)}."
    raise GiniError(first.text, remedy, code=first.code.value)
