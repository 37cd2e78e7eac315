"""The functions' keywords: their types, and the options that they become."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields
from numbers import Integral, Real
from typing import Any, Literal, Required, TypedDict, get_args

from gini_cli.errors import GiniError

_NUMBERS: dict[Any, tuple[Any, str]] = {
    int: (Integral, "a whole number"),
    float: (Real, "a number"),
}
_NAMES = ("obs", "weight", "cluster", "period", "baseline", "model_from")


class DataKeywords(TypedDict, total=False):
    """The fields of DataOptions, for type checkers and editors. A test ties the two."""

    obs: Required[str]
    weight: str | None
    preds: Iterable[str]
    pred_total: Iterable[str]
    reverse: Iterable[str]
    obs_total: bool
    counts: bool
    positive: str | float | None
    order: Iterable[str | float] | None
    missing: Literal["error", "drop"]
    where: Mapping[str, str | float]
    drop_totals: bool
    filters: Iterable[str]
    date_format: str | None
    join: Any
    model_from: str | None
    on: Iterable[str]
    table: str | None
    query: str | None
    sheet: str | None
    delta_version: int | None
    separator: str | None
    decimal: str | None
    encoding: str | None
    skip_rows: int | None
    skip_footer: int | None
    multiline: bool | None
    strict: bool
    allow: Iterable[str]


class ScoreKeywords(DataKeywords, total=False):
    """Those, and the fields of ScoreOptions."""

    baseline: str | None
    ties: bool
    ci: bool
    level: float | None
    by: Iterable[str]
    cluster: str | None
    ks: bool
    deviance: str | None
    min_gini: float | None
    max_drop: float | None
    beat_baseline: bool
    target: float | None


class PeriodKeywords(TypedDict, total=False):
    period: str | None
    reference: str | None
    fail_on_drop: bool
    max_psi: float | None


class TrendKeywords(DataKeywords, PeriodKeywords, total=False):
    level: float
    cluster: str | None


class ReportKeywords(ScoreKeywords, PeriodKeywords, total=False):
    pass


class DriftKeywords(TypedDict, total=False):
    level: float
    fixed_reference: bool
    segments: bool
    strict: bool
    allow: Iterable[str]


def as_options(keywords: Mapping[str, Any], *groups: Any) -> list[Any]:
    """An instance of each class of options, from the keywords that are its fields."""
    kinds = {field.name: field.type for group in groups for field in fields(group)}
    for name in keywords.keys() - kinds.keys():
        raise TypeError(f"unexpected keyword argument {name!r}")
    given = {name: _plain(name, kinds[name], value) for name, value in keywords.items()}
    return [
        group(**{field.name: given[field.name] for field in fields(group) if field.name in given})
        for group in groups
    ]


def _plain(name: str, kind: Any, value: Any) -> Any:
    """As the command line would give it. A pandas column may well be called 3."""
    if value is None:
        return None
    if name == "join":
        return list(value) if isinstance(value, list | tuple) else [value]
    if name == "where":
        if not isinstance(value, Mapping) or any(map(_is_several, value.values())):
            raise GiniError(
                "`where` takes one value for each column, as in {'split': 'test'}. For any other "
                "test use `filters`, as in ['n=1', 'n=2', 'age>=18']."
            )
        return {str(column): "" if key is None else str(key) for column, key in value.items()}
    if name == "order" or get_args(kind)[:1] == (Sequence[str],):
        return [str(each) for each in (value if _is_several(value) else [value])]
    declared = get_args(kind)[0] if get_args(kind) else kind
    for number, (wanted, words) in _NUMBERS.items():
        if declared in (number, number | None):
            if not isinstance(value, wanted):
                raise GiniError(f"`{name}` takes {words}, not {value!r}.")
            return number(value)  # as NumPy's, it could not be written as JSON
    return str(value) if name in _NAMES else value


def _is_several(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)
