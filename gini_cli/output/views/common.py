"""What the views of all results share."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, Generic, TypeVar

from gini_cli.errors import counted
from gini_cli.output.document import Document, Records
from gini_cli.output.wording import amount, percent, weight
from gini_cli.results import DataSummary, Gate, ModelScore, Result
from gini_cli.version import FORMAT_VERSION, __version__

_ResultType = TypeVar("_ResultType", bound=Result)
_KEYS_ONLY_IF_USED = (
    "engine",
    "table",
    "query",
    "where",
    "filters",
    "rows_unscored",
    "joins",
    "model_from",
    "delta_version",
    "delta_versions",
    "obs_counts",
    "period_labels",
)
_WARNING_FIELDS = [field.name for field in fields(Result)]
_EQUALITY = re.compile(r"(?P<column>[^=<>!]+)=")


class View(Document, Generic[_ResultType]):
    def __init__(self, result: _ResultType) -> None:
        self.result = result
        self.notices = result.notices

    def with_common_keys(self, own_keys: dict[str, Any]) -> dict[str, Any]:
        """Returns a whole JSON object: the versions, then these keys, then the warnings."""
        keys: dict[str, Any] = {"format_version": FORMAT_VERSION, "version": __version__}
        if self.command is not None:
            keys["command"] = self.command
        for key, value in own_keys.items():
            if key not in _WARNING_FIELDS:
                keys[key] = value
        keys["warnings"] = self.result.warnings
        keys["warning_codes"] = self.result.warning_codes
        keys["allowed"] = self.result.allowed
        return keys


def summary_keys(result: DataSummary) -> dict[str, Any]:
    """Returns the JSON keys that say what was read and how."""
    keys = {field.name: getattr(result, field.name) for field in fields(DataSummary)}
    keys["joins"] = [vars(join) for join in result.joins]
    keys["obs_counts"] = [vars(entry) for entry in result.obs_counts]
    for key in _KEYS_ONLY_IF_USED:
        # The first version of a Delta Lake table is 0.
        if not keys[key] and keys[key] != 0:
            del keys[key]
    if not result.rows_without_outcome:
        del keys["rows_without_outcome"]
    if result.cap is None:
        del keys["cap"], keys["rows_capped"], keys["share_capped"]
    del keys["scored_periods"]  # a report says that once, for all its parts
    return keys


def gate_keys(gate: Gate) -> dict[str, Any]:
    """Returns a gate's JSON keys, without those that its kind lacks."""
    return {key: value for key, value in vars(gate).items() if value is not None}


def period_label(result: DataSummary, name: str) -> str:
    """Returns a period's name for people, with a value label in place of its code."""
    return (result.period_labels or {}).get(name, name)


def over_periods(result: DataSummary) -> str:
    """Says which periods the rows come from: "in 2025", or "pooled over 2023 to 2025"."""
    periods = [period_label(result, name) for name in result.scored_periods]
    if len(periods) == 1:
        return f"in {periods[0]}"
    if len(periods) == 2:
        return f"pooled over {periods[0]} and {periods[1]}"
    return f"pooled over {len(periods):,} periods from {periods[0]} to {periods[-1]}"


def segment_column_names(by: Sequence[str], taken: Sequence[str]) -> list[str]:
    """Returns the names of --by columns in a flat record, where one may itself be called "rank"."""
    return [f"by_{name}" if name in taken else name for name in by]


def segment_name(by: Mapping[str, str | None], labels: Mapping[str, str] | None = None) -> str:
    """Returns a segment's name for people, with a value's label in place of its code."""
    shown = {**by, **(labels or {})}
    return ", ".join("(empty)" if value is None else value for value in shown.values())


def filters_in_words(filters: Sequence[str]) -> str:
    """Joins filters with "and", except that equalities on one column are joined with "or"."""
    groups: dict[str, list[str]] = {}
    for text in filters:
        equality = _EQUALITY.match(text)
        group_key = equality["column"] if equality else text
        groups.setdefault(group_key, []).append(text)
    conditions = []
    for alternatives in groups.values():
        condition = " or ".join(alternatives)
        if len(alternatives) > 1 and len(groups) > 1:
            condition = f"({condition})"
        conditions.append(condition)
    return " and ".join(conditions)


def records_of(entries: Sequence[object]) -> Records:
    """Returns a table of dataclasses of one kind, with a column for each field."""
    header = list(vars(entries[0]))
    return Records(header, [list(vars(entry).values()) for entry in entries])


def best_first(models: Iterable[ModelScore]) -> list[ModelScore]:
    return sorted(models, key=lambda model: model.rank or 0)


def score_in_short(name: str, score: float | None) -> str:
    """Returns a model's score for a Python prompt."""
    return f"{name} {percent(score, decimals=2)}"


def headline(result: DataSummary) -> str:
    """Returns the first line of every result, which says what was read."""
    rows = counted(result.rows, "row")
    if result.scored_periods:
        rows += f" {over_periods(result)}"
    if result.filters:
        rows += f" where {filters_in_words(result.filters)}"
    if result.rows_dropped:
        rows += f" ({result.rows_dropped:,} left out)"
    if result.mean_obs is None and result.rows_without_outcome:
        return f"{rows}, total weight {weight(result.total_weight)}, no outcomes"
    # Users know their number of claims, and see at once if it is off.
    if result.events is None:
        total = f"total {weight(result.total_obs)}"
    elif result.events == 1:
        total = "1 event"
    else:
        total = f"{weight(result.events)} events"
    line = (
        f"{rows}, total weight {weight(result.total_weight)}, "
        f"mean {response_name(result)} {amount(result.mean_obs)}, {total}"
    )
    if result.cap is not None:
        line += f", after a cap of {cap_in_words(result)}"
    # A third value may be a code, such as 2 for "indeterminate". Values that never repeat are not.
    if any(entry.count > 1 for entry in result.obs_counts):
        line += f"; {_values_in_words(result)}"
    return line


def _values_in_words(result: DataSummary) -> str:
    """Returns the counts, as in "status is 0 (330 rows), 1 (103) or 2 (67)"."""
    first, *others = result.obs_counts
    unit = "counted row" if result.counts else "row"
    if first.count != 1:
        unit += "s"
    parts = [f"{weight(first.value)} ({weight(first.count)} {unit})"]
    for entry in others:
        parts.append(f"{weight(entry.value)} ({weight(entry.count)})")
    return f"{response_name(result)} is {', '.join(parts[:-1])} or {parts[-1]}"


def cap_in_words(result: DataSummary) -> str:
    """Returns the cap and its effect, as in "500 on 6 rows, which took 7.3% off the total"."""
    cap = weight(result.cap, digits=12)
    if not result.rows_capped:
        return f"{cap} that no row exceeds"
    rows = "1 row" if result.rows_capped == 1 else f"{weight(result.rows_capped)} rows"
    if result.counts:
        rows = f"{weight(result.rows_capped)} of the counted rows"
    if result.share_capped is None:
        return f"{cap} on {rows}"
    return f"{cap} on {rows}, which took {percent(result.share_capped)} off the total"


def response_name(result: DataSummary) -> str:
    """Returns the response as it was scored, such as "outcome=Bad" or "claims/exposure"."""
    name = str(result.obs)
    if isinstance(result.positive, str):
        name += f"={result.positive}"
    elif result.positive is not None:
        name += "=" + " or ".join(result.positive)
    if result.obs_total:
        name += f"/{result.weight}"
    return name
