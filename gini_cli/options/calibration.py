"""The options of `gini calibration`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from gini_cli.errors import GiniError
from gini_cli.options.charts import DEFAULT_BINS
from gini_cli.options.declaration import option
from gini_cli.options.fractions import fraction_option, out_of_range
from gini_cli.options.panels import ANALYSIS, GATES
from gini_cli.options.shared import (
    check_gate_model,
    check_level,
    cluster_option,
    gate_model_option,
    level_option,
)
from gini_cli.phrasing import flag

MOST_BINS = 100
MOST_VALUES_WITH_OWN_BINS = 30


def max_bias_option() -> Any:
    return fraction_option(
        "The most that a group's level may be off, such as 5%. In no group may actual over "
        "expected be significantly further from 1.",
        default=None,
        panel=GATES,
        metavar="X",
    )


@dataclass(frozen=True, kw_only=True)
class CalibrationOptions:
    by: Sequence[str] = option(
        "Add a table for this factor. For periods write date:month, and for bands "
        "age:25,40,60 or age:q5. Several are shown one after another.",
        default=(),
        panel=ANALYSIS,
        metavar="NAME",
    )
    bins: int | None = option(
        "The number of bins of equal weight. 0 gives a bin for each value. Default: "
        f"{DEFAULT_BINS}, or one for each value of a model with at most "
        f"{MOST_VALUES_WITH_OWN_BINS}.",
        default=None,
        panel=ANALYSIS,
        metavar="N",
    )
    rebase: bool = option(
        "Scale each model to the observed total. Only its shape is then judged.",
        default=False,
        panel=ANALYSIS,
    )
    level: float = level_option()
    cluster: str | None = cluster_option()
    max_bias: float | None = max_bias_option()
    gate_model: Sequence[str] = gate_model_option()

    def __post_init__(self) -> None:
        check_level(self.level)
        has_gates = self.max_bias is not None
        check_gate_model(self.gate_model, has_gates=has_gates, example=flag("--max-bias"))
        if self.max_bias is not None and not 0 <= self.max_bias < 1:
            raise out_of_range("max_bias", self.max_bias, "at least 0 and below 1")
        if self.bins is not None and not 0 <= self.bins <= MOST_BINS:
            raise GiniError(
                f"{flag('--bins', self.bins)} is out of range.", f"Give 0 to {MOST_BINS}."
            )
