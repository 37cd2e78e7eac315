"""What the user asked for, as typed values that are checked before any file is read."""

import codecs
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

from gini_cli.errors import GiniError, listed, quoted

DEFAULT_LEVEL = 0.95
DEFAULT_POINTS = 500
DEFAULT_BINS = 10
MOST_BINS = 10_000

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_TWEEDIE_POWERS = {"gaussian": 0.0, "poisson": 1.0, "gamma": 2.0}


@dataclass(frozen=True, kw_only=True)
class DataOptions:
    """Which columns and rows to read, what they mean, and overrides for CSV detection."""

    obs: str
    weight: str | None = None
    preds: Sequence[str] = ()
    pred_total: Sequence[str] = ()
    reverse: Sequence[str] = ()
    obs_total: bool = False
    counts: bool = False
    positive: str | None = None
    order: Sequence[str] | None = None
    missing: Literal["error", "drop"] = "error"
    where: Mapping[str, str] = field(default_factory=dict)
    separator: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int | None = None
    skip_footer: int | None = None
    multiline: bool | None = None

    def __post_init__(self) -> None:
        for name in ("preds", "pred_total", "reverse", "order"):
            _require_list(name, getattr(self, name))
        self._check_meaning()
        self._check_csv_overrides()

    @property
    def is_rating_table(self) -> bool:
        """Each line stands for `obs` bad rows and `weight - obs` good ones."""
        return self.counts and self.obs_total

    @property
    def separator_character(self) -> str | None:
        return _SEPARATOR_NAMES.get(self.separator or "", self.separator)

    def _check_meaning(self) -> None:
        for name in ("obs_total", "pred_total", "counts"):
            if getattr(self, name) and self.weight is None:
                raise GiniError(f"{_flag(name)} needs a weight. Name its column with --weight.")
        if self.missing not in ("error", "drop"):
            raise GiniError(f"--missing takes 'error' or 'drop', not {self.missing!r}.")
        if self.order is not None and (
            not self.order or "" in self.order or len(set(self.order)) < len(self.order)
        ):
            raise GiniError(
                f"--order has an empty or repeated grade ({listed(self.order)}). "
                "List each grade once, lowest risk first."
            )

    def _check_csv_overrides(self) -> None:
        separator = self.separator_character
        if separator is not None and (
            len(separator) != 1 or not separator.isascii() or separator in '"\r\n'
        ):
            raise GiniError(
                f"--separator {quoted(separator)} cannot separate fields. "
                "Give one ASCII character, 'tab' or 'space'."
            )
        if self.decimal not in (None, ".", ","):
            raise GiniError(f"--decimal takes '.' or ',', not {quoted(self.decimal)}.")
        for name in ("skip_rows", "skip_footer"):
            if (getattr(self, name) or 0) < 0:
                raise GiniError(f"{_flag(name)} is negative. Give a number of lines, from 0 up.")
        if self.encoding is not None:
            try:
                "".encode(codecs.lookup(self.encoding).name)
            except LookupError:
                raise GiniError(
                    f"--encoding {quoted(self.encoding)} is not a known text encoding. "
                    "Use a name such as utf-8, utf-16, cp1252 or cp1250."
                ) from None


@dataclass(frozen=True, kw_only=True)
class ScoreOptions:
    """What to report beside the score, and which gates to judge."""

    baseline: str | None = None
    ties: bool = False
    ci: bool = False
    level: float | None = None
    by: Sequence[str] = ()
    deviance: str | None = None
    min_gini: float | None = None
    max_drop: float | None = None
    beat_baseline: bool = False

    def __post_init__(self) -> None:
        _require_list("by", self.by)
        if self.level is not None:
            check_level(self.level)
        if self.min_gini is not None and not -1 < self.min_gini <= 1:
            raise _out_of_range("--min-gini", self.min_gini, "above -1 and at most 1")
        if self.max_drop is not None and not 0 <= self.max_drop < 2:
            raise _out_of_range("--max-drop", self.max_drop, "at least 0 and below 2")
        if self.deviance is not None:
            tweedie_power(self.deviance)

    @property
    def interval_level(self) -> float | None:
        """The confidence level, or None when no interval is wanted."""
        if self.level is not None:
            return self.level
        return DEFAULT_LEVEL if self.ci or self.beat_baseline else None


@dataclass(frozen=True, kw_only=True)
class CurveOptions:
    points: int = DEFAULT_POINTS

    def __post_init__(self) -> None:
        if self.points != 0 and self.points < 4:
            raise GiniError(
                f"--points {self.points} cannot outline a curve. "
                "Give 4 or more, or 0 for every corner."
            )


@dataclass(frozen=True, kw_only=True)
class LiftOptions:
    bins: int = DEFAULT_BINS
    double: bool = False

    def __post_init__(self) -> None:
        if not 1 <= self.bins <= MOST_BINS:
            raise GiniError(f"--bins {self.bins} is out of range. Give 1 to {MOST_BINS:,}.")


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise _out_of_range("--level", level, "between 0 and 1")


def tweedie_power(family: str) -> float | None:
    """The power of a deviance family's variance function; None for Bernoulli, which has none."""
    if family == "bernoulli":
        return None
    if family in _TWEEDIE_POWERS:
        return _TWEEDIE_POWERS[family]
    name, _, text = family.partition(":")
    try:
        power = float(text)
    except ValueError:
        power = math.nan
    if name != "tweedie" or not math.isfinite(power):
        raise GiniError(
            f"--deviance {quoted(family)} is not a family. "
            "Use poisson, gamma, gaussian, bernoulli or tweedie:POWER, as in tweedie:1.5."
        )
    if 0 < power < 1:
        raise GiniError(
            f"No Tweedie distribution has the power {power:g}. Use at most 0, or at least 1."
        )
    return power


def _out_of_range(flag: str, value: float, allowed: str) -> GiniError:
    hint = ""
    if 1 < value <= 100:
        digits = 2 if value == int(value) else 6
        hint = f" For {value:g}%, write {round(value / 100, digits):.{digits}f}"
        hint = (hint if digits == 2 else hint.rstrip("0")) + "."
    return GiniError(f"{flag} {value:g} is out of range: give a number {allowed}.{hint}")


def _require_list(name: str, value: object) -> None:
    # A bare string is a sequence too, and would be read letter by letter.
    if isinstance(value, str):
        raise GiniError(f"{name} takes a list of names. Write {name}=[{value!r}].")


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")
