"""What is said about a column of months such as 2024.10, which do not behave as numbers."""

from collections.abc import Collection, Iterable

import polars as pl

from gini_cli.columns.conditions import Condition
from gini_cli.errors import GiniError, flag_with_text, quoted
from gini_cli.notices import Code, Notice
from gini_cli.readers.text import year_months


def distinct_texts(frames: Iterable[pl.LazyFrame], alias: str) -> list[str]:
    """Returns a column's values as text: all of them if it holds such months, and else enough."""
    texts = pl.concat(frame.select(pl.col(alias).cast(pl.String)) for frame in frames)
    found = texts.drop_nulls().unique().head(year_months.MOST_TEXTS + 1).collect().to_series()
    return [text for text in found if text != "NaN"]


def check_months_differ(name: str, texts: Collection[str], *, are_numbers: bool) -> None:
    """Raises an error if January cannot be told from October."""
    doubtful = year_months.january_or_october(texts, are_numbers=are_numbers)
    if doubtful:
        raise GiniError(_two_months(name, doubtful), "Write the months like 2024-10 or 202410.")


def notices(name: str, keys: Collection[str], *, are_numbers: bool) -> list[Notice]:
    """Returns a warning if one of these keys may stand for both January and October."""
    doubtful = year_months.january_or_october(keys, are_numbers=are_numbers)
    if not doubtful:
        return []
    text = f"{_two_months(name, doubtful)} If it can be both, write them like 2024-10 or 202410."
    return [Notice(Code.KEY_SPELLING, text)]


def check_comparison(condition: Condition, texts: Collection[str], *, are_numbers: bool) -> None:
    """Raises an error if comparing as numbers would put these months out of order."""
    limit = year_months.YEAR_MONTH.fullmatch(condition.values[0].strip())
    if limit is None or not year_months.months_of(texts):
        return
    check_months_differ(condition.column, texts, are_numbers=are_numbers)
    octobers = year_months.octobers(texts)
    months = year_months.months_of([octobers.get(text, text) for text in texts])
    year, month = limit.groups()
    if len({len(other) for other in months | {month}}) == 1:
        return
    as_date = f"{condition.column}{condition.operator}{year}-{month:0>2}-01"
    raise GiniError(
        f"Column {quoted(condition.column)} holds months, which are out of order as numbers: "
        f"{year}.10 is less than {year}.9.",
        f"For month {int(month)} of {year}, give {flag_with_text('--where', as_date)}.",
    )


def _two_months(name: str, text: str) -> str:
    return (
        f"Column {quoted(name)} has {text}, which may be January or October: as a number, "
        f"{text}0 is {text}."
    )
