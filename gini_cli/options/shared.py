"""Options and checks that several commands share."""

from collections.abc import Sequence
from typing import Any

from gini_cli.errors import GiniError, flag_with_text
from gini_cli.notices import Code
from gini_cli.options.declaration import option
from gini_cli.phrasing import Phrase, flag, flag_of, switch

DEFAULT_LEVEL = 0.95

# Groups in --help
ANALYSIS = "Analysis"
GATES = "Gates (exit 1 on failure)"


def cluster_option() -> Any:
    return option(
        "Rows with one value of this column, such as a policy's years, are not independent. In "
        "score it implies " + switch("--ci") + ".",
        default=None,
        panel=ANALYSIS,
        metavar="NAME",
    )


def strict_option() -> Any:
    return option(
        Phrase("Stop with exit 2", python="Raise GiniError")
        + " at any doubt about how the input was understood.",
        default=False,
        panel="Warnings",
    )


def allow_option() -> Any:
    return option(
        "Silence the warning with this code.", default=(), panel="Warnings", metavar="CODE"
    )


def check_codes(codes: Sequence[str]) -> None:
    for code in codes:
        if code not in list(Code):
            raise GiniError(
                flag_with_text("--allow", code) + " is not the code of a warning.",
                f"Use one of: {', '.join(Code)}.",
            )


def check_level(level: float) -> None:
    if not 0 < level < 1:
        raise out_of_range("level", level, "between 0 and 1")


def out_of_range(keyword: str, value: float, allowed: str) -> GiniError:
    """The error for a share or a score. One above 1 was probably typed as a percentage."""
    remedy = f"Give a number {allowed}."
    if 1 < value <= 100:
        share = f"{value / 100:.2f}"
        if value != int(value):
            share = f"{value / 100:.6f}".rstrip("0")
        remedy += f" For {value:g}%, write {share}."
    return GiniError(
        flag(flag_of(keyword), value, typed=f"{value:g}") + " is out of range.", remedy
    )
