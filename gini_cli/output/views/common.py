"""What the views of all results share."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, Generic, TypeVar

from gini_cli.errors import counted
from gini_cli.output.document import Document, Records
from gini_cli.output.wording import amount, weight
from gini_cli.results import DataSummary, Result
from gini_cli.version import FORMAT_VERSION, __version__

_R = TypeVar("_R", bound=Result)
_ONLY_IF_USED = (
    *("engine", "table", "query", "where", "filters", "joins", "model_from"),
    *("delta_version", "delta_versions"),
)
_WARNING_FIELDS = [field.name for field in fields(Result)]
_WARNING_KEYS = ("warnings", "warning_codes")


class View(Document, Generic[_R]):
    def __init__(self, result: _R) -> None:
        self.result = result
        self.notices = result.notices

    def framed(self, keys: dict[str, Any]) -> dict[str, Any]:
        """These keys, between those that every result has."""
        versions = {"format_version": FORMAT_VERSION, "version": __version__}
        own = {key: value for key, value in keys.items() if key not in _WARNING_FIELDS}
        return versions | own | {key: getattr(self.result, key) for key in _WARNING_KEYS}


def summary_keys(result: DataSummary) -> dict[str, Any]:
    keys = {field.name: getattr(result, field.name) for field in fields(DataSummary)}
    keys["joins"] = list(map(vars, result.joins))
    return {k: v for k, v in keys.items() if k not in _ONLY_IF_USED or v or v == 0}


def key_columns(by: Sequence[str], taken: Sequence[str]) -> list[str]:
    """The names of --by columns in a flat record, where one may itself be called "rank"."""
    return [f"by_{name}" if name in taken else name for name in by]


def segment_name(by: Mapping[str, str | None]) -> str:
    return ", ".join("(empty)" if value is None else value for value in by.values())


def conditions(filters: Sequence[str]) -> str:
    """Equalities on one column are alternatives."""
    groups: dict[str, list[str]] = {}
    for text in filters:
        equality = re.match(r"([^=<>!]+)=", text)
        groups.setdefault(equality[1] if equality else text, []).append(text)
    bracket = "({})" if len(groups) > 1 else "{}"
    return " and ".join(bracket.format(" or ".join(g)) if g[1:] else g[0] for g in groups.values())


def records_of(entries: Sequence[object]) -> Records:
    """From dataclasses of one kind."""
    return Records(list(vars(entries[0])), (list(vars(each).values()) for each in entries))


def headline(result: DataSummary) -> str:
    rows = counted(result.rows, "row")
    if result.filters:
        rows += f" where {conditions(result.filters)}"
    if result.rows_dropped:
        rows += f" ({result.rows_dropped:,} left out)"
    # Users know their number of claims, and see at once if it is off.
    understood = f"total {weight(result.total_obs)}"
    if result.events is not None:
        understood = f"{weight(result.events)} event{'' if result.events == 1 else 's'}"
    return (
        f"{rows}, total weight {weight(result.total_weight)}, "
        f"mean {response_name(result)} {amount(result.mean_obs)}, {understood}"
    )


def response_name(result: DataSummary) -> str:
    name = result.obs if result.positive is None else f"{result.obs}={result.positive}"
    return f"{name}/{result.weight}" if result.obs_total else name
