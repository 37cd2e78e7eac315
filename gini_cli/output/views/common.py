"""What the views of all results share: JSON keys, the headline, and the words of the gates."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from typing import Any, Generic, NamedTuple, TypeVar

from gini_cli.errors import counted
from gini_cli.output.document import Chart, Document, Figure, Records
from gini_cli.output.wording import amount, p_value, percent, weight
from gini_cli.results import DataSummary, Gate, ModelScore, Result
from gini_cli.version import FORMAT_VERSION, __version__

_ResultType = TypeVar("_ResultType", bound=Result)
_WARNING_FIELDS = [field.name for field in fields(Result)]
_KEYS_ONLY_IF_USED = (
    *("engine", "table", "query", "where", "filters", "joins", "model_from", "delta_versions"),
    *("rows_unscored", "rows_without_outcome", "obs_counts", "period_labels", "claims"),
)
_MOST_DECIMALS = 10  # of a percentage, since a score has 12
_P_DECIMALS = 3


class View(Document, Generic[_ResultType]):
    def __init__(self, result: _ResultType) -> None:
        self.result = result
        self.notices = result.notices

    @abstractmethod
    def own_keys(self) -> dict[str, Any]:
        """Returns the JSON keys that stand between the versions and the warnings."""

    def json_keys(self) -> dict[str, Any]:
        keys: dict[str, Any] = {"format_version": FORMAT_VERSION, "version": __version__}
        keys |= keys_if_set(self, "command")
        keys |= {key: value for key, value in self.own_keys().items() if key not in _WARNING_FIELDS}
        return keys | keys_of(self.result, "warnings", "warning_codes", "allowed")


def keys_of(entry: object, *names: str) -> dict[str, Any]:
    return {name: getattr(entry, name) for name in names}


def keys_if_set(entry: object, *names: str) -> dict[str, Any]:
    return {name: value for name, value in keys_of(entry, *names).items() if value is not None}


def summary_keys(result: DataSummary) -> dict[str, Any]:
    """Returns the JSON keys that say what was read and how."""
    keys = keys_of(result, *(field.name for field in fields(DataSummary)))
    keys["joins"] = [vars(join) for join in result.joins]
    keys["obs_counts"] = [vars(entry) for entry in result.obs_counts]
    for key in _KEYS_ONLY_IF_USED:
        if not keys[key]:
            del keys[key]
    if result.delta_version is None:
        del keys["delta_version"]
    if result.cap is None:
        del keys["cap"], keys["rows_capped"], keys["share_capped"]
    del keys["scored_periods"]  # a report says that once, for all its parts
    return keys


def gates_json(gates: Sequence[Gate]) -> list[dict[str, Any]]:
    """Returns each gate's keys, without those that its kind lacks."""
    return [keys_if_set(gate, *vars(gate)) for gate in gates]


def records_of(entries: Sequence[object]) -> Records:
    """Returns a table of dataclasses of one kind, with a column for each field."""
    return Records(list(vars(entries[0])), [list(vars(entry).values()) for entry in entries])


def segment_column_names(by: Iterable[str], taken: Sequence[str]) -> list[str]:
    """Returns the names of --by columns in a flat record, where one may itself be called "rank"."""
    return [f"by_{name}" if name in taken else name for name in by]


def segment_name(by: Mapping[str, str | None], labels: Mapping[str, str] | None = None) -> str:
    """Returns a segment's name for people, with a value's label in place of its code."""
    shown = {**by, **(labels or {})}
    return ", ".join("(empty)" if value is None else value for value in shown.values())


def period_label(result: DataSummary, name: str) -> str:
    """Returns a period's name for people, with a value label in place of its code."""
    return (result.period_labels or {}).get(name, name)


def over_periods(result: DataSummary) -> str:
    """Returns " in 2025", " pooled over 2024 and 2025", or nothing for rows without periods."""
    match [period_label(result, name) for name in result.scored_periods]:
        case [only]:
            return f" in {only}"
        case [first, last]:
            return f" pooled over {first} and {last}"
        case [first, *_, last] as periods:
            return f" pooled over {len(periods):,} periods from {first} to {last}"
    return ""


def filters_in_words(filters: Sequence[str]) -> str:
    """Joins filters with "and", except that equalities on one column are joined with "or"."""
    groups: dict[str, list[str]] = {}
    for text in filters:
        equality = re.match(r"(?P<column>[^=<>!]+)=", text)
        groups.setdefault(equality["column"] if equality else text, []).append(text)
    conditions = []
    for alternatives in groups.values():
        condition = " or ".join(alternatives)
        if len(alternatives) > 1 and len(groups) > 1:
            condition = f"({condition})"
        conditions.append(condition)
    return " and ".join(conditions)


def figure_of(result: DataSummary, *panels: Chart) -> Figure:
    return Figure(overview=panels[0], panels=list(panels), caption=headline(result))


def best_first(models: Iterable[ModelScore]) -> list[ModelScore]:
    return sorted(models, key=lambda model: model.rank or 0)


def score_in_short(name: str, score: float | None) -> str:
    """Returns a model's score for a Python prompt."""
    return f"{name} {percent(score, decimals=2)}"


class Headings(NamedTuple):
    """What to call a group's Σw and its Σw·y. In a sentence, use them in lower case."""

    weight: str
    total: str


_RATING = Headings("Obligors", "Defaults")


def headings(result: DataSummary) -> Headings:
    """Returns the words of the response: obligors and defaults for counted rows of 0 and 1."""
    counts_events = bool(result.events) and result.events == result.total_obs
    if not result.counts:
        return Headings("Weight", "Events" if counts_events else "Total")
    # A rating table, a year with no defaults and one with no outcomes yet may have no `events`.
    if counts_events or result.obs_total or not result.total_obs:
        return _RATING
    return Headings("Count", "Total")


def headline(result: DataSummary) -> str:
    """Returns the first line of every result, which says what was read."""
    rows = counted(result.rows, "row") + over_periods(result)
    if result.filters:
        rows += f" where {filters_in_words(result.filters)}"
    if result.rows_dropped:
        rows += f" ({result.rows_dropped:,} left out)"
    if result.mean_obs is None and result.rows_without_outcome:
        return f"{rows}, total weight {weight(result.total_weight)}, no outcomes"
    size, event = f"total weight {weight(result.total_weight)}", "event"
    events = 0 if result.counts and result.total_obs == 0 else result.events
    if events is not None and headings(result) == _RATING:
        size, event = f"{weight(result.total_weight)} obligors", "default"
    # Users know their number of claims, and see at once if it is off.
    if events is None:
        total = f"total {weight(result.total_obs)}"
    elif events == 1:
        total = f"1 {event}"
    else:
        total = f"{weight(events)} {event}s"
    line = f"{rows}, {size}, mean {response_name(result)} {amount(result.mean_obs)}, {total}"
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
        return f"{cap} that no {'row' if result.claims is None else 'claim'} exceeds"
    rows = "1 row" if result.rows_capped == 1 else f"{weight(result.rows_capped)} rows"
    if result.counts:
        rows = f"{weight(result.rows_capped)} of the counted rows"
    elif result.claims is not None:
        rows = f"the claims of {rows}"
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


def decimals_to_differ(value: float, limit: float, fewest: int = 1) -> int:
    """Returns the decimals that keep a near miss from looking like a tie."""
    if value == limit:
        return fewest
    for decimals in range(fewest, _MOST_DECIMALS):
        if round(value, decimals) != round(limit, decimals):
            return decimals
    return _MOST_DECIMALS


def p_in_words(value: float, level: float) -> str:
    """Returns "p = 0.283" or "p < 0.001", for a test at this confidence level."""
    limit = round(1 - level, _MOST_DECIMALS)
    text = p_value(value)
    if text.startswith("<") and limit >= 10**-_P_DECIMALS:
        return f"p < {text.removeprefix('<')}"
    decimals = decimals_to_differ(value, limit, _P_DECIMALS)
    if round(value, decimals) == 0:
        return f"p = {value:.2g}"
    return f"p = {value:.{decimals}f}"
