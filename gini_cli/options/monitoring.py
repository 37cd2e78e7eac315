"""The options of `gini trend` and `gini drift`."""

from collections.abc import Sequence
from dataclasses import dataclass

from gini_cli.errors import GiniError
from gini_cli.options.declaration import option
from gini_cli.options.shared import (
    ANALYSIS,
    DEFAULT_LEVEL,
    GATES,
    allow_option,
    check_codes,
    check_level,
    cluster_option,
    out_of_range,
    strict_option,
)
from gini_cli.phrasing import flag


@dataclass(frozen=True, kw_only=True)
class PeriodOptions:
    """The periods and their gates, which `gini trend` needs and `gini report` may have."""

    period: str | None = option(
        "The column of periods, or of dates as in date:month.",
        default=None,
        panel="Trend",
        metavar="NAME",
    )
    reference: str | None = option(
        "The period that the others are compared with. Default: the first.",
        default=None,
        panel="Trend",
        metavar="KEY",
        python_type=str | int,
    )
    fail_on_drop: bool = option(
        "No score of the latest period may be significantly below the reference's.",
        default=False,
        panel=GATES,
    )
    max_psi: float | None = option(
        "No PSI of the latest period may be above this.", default=None, panel=GATES, metavar="X"
    )

    def __post_init__(self) -> None:
        if self.reference is not None or self.fail_on_drop or self.max_psi is not None:
            self._require_period()
        if self.max_psi is not None and not 0 <= self.max_psi < 10:
            raise out_of_range("max_psi", self.max_psi, "at least 0 and below 10")

    def _require_period(self) -> None:
        if not self.period:
            raise GiniError(
                "A trend needs periods.",
                "Name their column, as in " + flag("--period", "date:month") + ".",
            )


@dataclass(frozen=True, kw_only=True)
class TrendOptions(PeriodOptions):
    level: float = option(
        f"The level of intervals and tests. Default: {DEFAULT_LEVEL}.",
        default=DEFAULT_LEVEL,
        panel=ANALYSIS,
        metavar="P",
    )
    cluster: str | None = cluster_option()

    def __post_init__(self) -> None:
        self._require_period()
        super().__post_init__()
        check_level(self.level)


@dataclass(frozen=True, kw_only=True)
class DriftOptions:
    level: float = option(
        f"The one-sided level. Default: {DEFAULT_LEVEL}.",
        default=DEFAULT_LEVEL,
        panel="Test",
        metavar="P",
    )
    fixed_reference: bool = option(
        "Take the old score as a target with no error.", default=False, panel="Test"
    )
    segments: bool = option(
        "Also test each segment that " + flag("--by") + " saved, with Holm's correction.",
        default=False,
        panel="Test",
    )
    strict: bool = strict_option()
    allow: Sequence[str] = allow_option()

    def __post_init__(self) -> None:
        check_level(self.level)
        check_codes(self.allow)
