"""Says whether a model's level is right, and where it is most clearly not."""

from collections.abc import Sequence
from typing import NamedTuple

from gini_cli.errors import counted
from gini_cli.output.wording import amount, decimal, level
from gini_cli.results.calibration import CalibrationGroup, CalibrationResult, ModelCalibration


class _Place(NamedTuple):
    words: str  # such as "in bin 3" or "where Area is A"
    group: CalibrationGroup


def group_name(group: CalibrationGroup) -> str:
    if group.key is None:
        return "(empty)"
    return group.label or group.key


def ratio_cell(value: float | None) -> str:
    """Returns actual over expected, which in other units can be far from 1."""
    if value is not None and value >= 10:
        return amount(value, 3)
    if value is not None and 0 < value < 0.01:
        return amount(value, 2)
    return decimal(value, 2)


def verdict_words(group: CalibrationGroup) -> str | None:
    """Returns "is too low", "may be too high" and their like, or None if nothing is amiss."""
    if group.verdict:
        return f"is {group.verdict}"
    return f"may be {group.may_be}" if group.may_be else None


def figures(group: CalibrationGroup) -> str:
    if group.ratio is None:
        return "there are events but none are expected"
    interval = f"{ratio_cell(group.ci_low)} to {ratio_cell(group.ci_high)}"
    return f"actual is {ratio_cell(group.ratio)} times expected ({interval})"


def finding(model: ModelCalibration, result: CalibrationResult) -> str:
    """Speaks of the whole, and then of the worst bin or factor value."""
    parts, beyond = _parts(model), _beyond(result.max_bias)
    opening = _on_the_whole(model, parts, beyond)
    off = [place for place in parts if place.group.verdict]
    if off:
        groups = counted(len(off), "group")
        return f"{opening}. It is clearly off{beyond} in {groups}. At worst it {_worst(off)}."
    doubtful = [place for place in parts if place.group.may_be]
    if doubtful:
        return f"{opening}. No single group is clearly off{beyond}, but it {_worst(doubtful)}."
    if not parts:
        return f"{opening}."
    if verdict_words(model.whole):
        return f"{opening}. No single group is clearly off{beyond}."
    return f"{opening}, and no group is {'clearly ' if beyond else ''}off{beyond}."


def gate_finding(model: ModelCalibration, limit: float, periods: str) -> str:
    """Says why a model fails or passes --max-bias. `periods` follows the number of groups."""
    whole = _Place("on the whole", model.whole)
    places, beyond = [whole, *_parts(model)], _beyond(limit)
    tested = counted(sum(place.group.p_holm is not None for place in places), "group") + periods
    off = [place for place in places if place.group.verdict]
    if off:
        groups = f"{len(off):,} of {tested}"
        return f"{model.name} is clearly off{beyond} in {groups}. At worst it {_worst(off)}"
    finding = f"{model.name} is not clearly off{beyond} in any of {tested}"
    doubtful = [place for place in places if place.group.may_be]
    if doubtful:
        return f"{finding}, but it {_worst([whole] if whole in doubtful else doubtful)}"
    if model.rebased_by is None:
        finding += f", and actual is {ratio_cell(model.whole.ratio)} times expected on the whole"
    return finding


def _parts(model: ModelCalibration) -> list[_Place]:
    """Returns the factors' values and the bins, each set of rows only once."""
    places = []
    for factor in model.factors:
        for group in factor.groups:
            places.append(_Place(f"where {factor.column} is {group_name(group)}", group))
    places += [_Place(f"in bin {group.key}", group) for group in model.bins]
    return [place for place in places if not place.group.repeated]


def _beyond(tolerance: float | None) -> str:
    return f" by more than {level(tolerance)}" if tolerance else ""


def _on_the_whole(model: ModelCalibration, parts: Sequence[_Place], beyond: str) -> str:
    whole = model.whole
    if model.rebased_by is not None:
        return f"{model.name} was multiplied by {amount(model.rebased_by)} to match the total"
    if whole.ci_low is None or whole.ci_high is None:
        return f"{model.name} has no test on the whole, since {whole.note}"
    if words := verdict_words(whole):
        return f"{model.name} {words} on the whole: {figures(whole)}"
    # A bias within the tolerance can be quite clear, and is then not denied.
    if all(map(_may_be_right, (whole, *(place.group for place in parts)))):
        return f"{model.name} is well calibrated as far as the data can tell: {figures(whole)}"
    if _may_be_right(whole):
        beyond = ""
    return f"{model.name} is not clearly off{beyond} on the whole: {figures(whole)}"


def _may_be_right(group: CalibrationGroup) -> bool:
    if group.ci_low is None or group.ci_high is None:
        return group.verdict is None
    return group.ci_low <= 1 <= group.ci_high


def _worst(places: Sequence[_Place]) -> str:
    """Returns words such as "is too low in bin 3: ..." for the place with the lowest p-value."""
    place = min(places, key=lambda place: place.group.p_value or 0.0)
    return f"{verdict_words(place.group)} {place.words}: {figures(place.group)}"
