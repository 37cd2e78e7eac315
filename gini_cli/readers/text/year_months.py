"""Months written like 2024.10, which a column of numbers stores as 2024.1."""

import re
from collections.abc import Collection

YEAR_MONTH = re.compile(r"((?:19|20)\d\d)\.(0?[1-9]|1[0-2])")
#: The number of texts in that form: 200 years, each with 12 months and 9 second spellings.
MOST_TEXTS = 200 * 21
_TWO_DIGIT_MONTHS = {f"{month:02}" for month in range(1, 13)}


def months_of(texts: Collection[str]) -> set[str]:
    """Returns what follows the point in the texts, or nothing unless all are a year and a month."""
    months = set()
    for text in texts:
        match = YEAR_MONTH.fullmatch(text)
        if match is None:
            return set()
        months.add(match[2])
    return months


def octobers(texts: Collection[str]) -> dict[str, str]:
    """Returns 2024.10 for 2024.1, if other texts such as 2024.09 show that months have 2 digits."""
    months = months_of(texts) - {"1"}
    has_leading_zero = any(month.startswith("0") for month in months)
    if not has_leading_zero or not months <= _TWO_DIGIT_MONTHS:
        return {}
    return {text: f"{text}0" for text in texts if text.endswith(".1")}


def january_or_october(texts: Collection[str], *, are_numbers: bool) -> str | None:
    """Returns a text such as 2024.1 if it may stand for either month, or for both.

    That is so if the months reach October's neighbours, and none is written as October.
    `are_numbers` says that the column's type could not have kept the 0 of 2024.10.
    """
    months = months_of(texts)
    if "1" not in months or "10" in months or octobers(texts):
        return None
    neighbours = {"9", "11", "12"} if are_numbers else {"11", "12"}
    if months.isdisjoint(neighbours):
        return None
    return min(text for text in texts if text.endswith(".1"))
