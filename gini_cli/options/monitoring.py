"""The options of `gini trend` and `gini drift`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gini_cli.errors import GiniError
from gini_cli.options.data import DataOptions
from gini_cli.options.declaration import option
from gini_cli.options.fractions import fraction_option, out_of_range
from gini_cli.options.panels import ANALYSIS, COLUMNS, GATES, PERIODS
from gini_cli.options.shared import (
    DEFAULT_LEVEL,
    allow_option,
    check_level,
    cluster_option,
    gate_model_option,
    level_option,
    strict_option,
)
from gini_cli.phrasing import flag, switch


@dataclass(frozen=True, kw_only=True)
class TrendDataOptions(DataOptions):
    """A trend's data may lack a response, since the PSI needs none."""

    obs: str | None = option(
        "The response: 0 or 1, or a rate per unit of weight. It may be a+b or a*b of columns. "
        "Without it there is only the PSI.",
        default=None,
        panel=COLUMNS,
        metavar="NAME",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        about_the_response = (
            (switch("--obs-total"), self.obs_total),
            (flag("--positive"), self.positive is not None),
            (flag("--cap"), self.cap is not None),
        )
        for name, is_given in about_the_response:
            if is_given and self.obs is None:
                raise response_needed(name)


def response_needed(option_name: str) -> GiniError:
    return GiniError(f"{option_name} needs a response.", f"Name its column with {flag('--obs')}.")


@dataclass(frozen=True, kw_only=True)
class PeriodOptions:
    """The periods and their gates, which `gini trend` needs and `gini report` may have."""

    period: Sequence[str] = option(
        "The column of periods, or date:month for dates. Several, such as year and month, "
        "name a period together.",
        default=(),
        panel=PERIODS,
        metavar="NAME",
    )
    reference: Sequence[str] = option(
        "The period that the others are compared with. Several are pooled. Default: the first, "
        "and if that has under 20 events, the next ones too.",
        default=(),
        panel=PERIODS,
        metavar="KEY",
        python_type=str | int | Iterable[str | int],
    )
    current: str | None = option(
        "The period that the gates judge, and that a report is about. Default: the latest, and "
        "for a report's scores all periods pooled.",
        default=None,
        panel=PERIODS,
        metavar="KEY",
        python_type=str | int,
    )
    fail_on_drop: bool = option(
        "No score may be significantly below the reference's. This is judged in the current "
        "period, which by default is the latest that has outcomes.",
        default=False,
        panel=GATES,
    )
    max_psi: float | None = fraction_option(
        "No current PSI may be above both this and its noise.",
        panel=GATES,
    )

    def __post_init__(self) -> None:
        names_periods = bool(self.reference) or self.current is not None
        if names_periods or self.has_gates:
            self._require_period()
        if self.max_psi is not None and not 0 <= self.max_psi < 10:
            raise out_of_range("max_psi", self.max_psi, "at least 0 and below 10")

    @property
    def has_gates(self) -> bool:
        return self.fail_on_drop or self.max_psi is not None

    def _require_period(self) -> None:
        if not any(self.period):
            raise GiniError(
                "A trend needs periods.",
                f"Name their column, as in {flag('--period', 'date:month')}.",
            )


@dataclass(frozen=True, kw_only=True)
class TrendOptions(PeriodOptions):
    level: float = level_option()
    cluster: str | None = cluster_option()
    gate_model: Sequence[str] = gate_model_option()

    def __post_init__(self) -> None:
        self._require_period()
        super().__post_init__()
        check_level(self.level)


@dataclass(frozen=True, kw_only=True)
class DriftOptions:
    level: float = fraction_option(
        f"The one-sided level. Default: {DEFAULT_LEVEL}.",
        default=DEFAULT_LEVEL,
        panel=ANALYSIS,
        metavar="P",
    )
    fixed_reference: bool = option(
        "Take the old score as a target with no error.", default=False, panel=ANALYSIS
    )
    segments: bool = option(
        f"Also test each segment that {flag('--by')} saved. Holm's correction is applied.",
        default=False,
        panel=ANALYSIS,
    )
    gate_model: Sequence[str] = option(
        "Test only this model. It may be a pattern. Default: all.",
        default=(),
        panel=ANALYSIS,
        metavar="NAME",
    )
    strict: bool = strict_option()
    allow: Sequence[str] = allow_option()

    def __post_init__(self) -> None:
        check_level(self.level)
