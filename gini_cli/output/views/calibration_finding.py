"""Says in one sentence whether a model's level is right, and where it is most clearly not."""

from typing import NamedTuple

from gini_cli.errors import counted
from gini_cli.output.wording import amount, level, percent
from gini_cli.results.calibration import CalibrationGroup, CalibrationResult, ModelCalibration


class _Place(NamedTuple):
    words: str  # such as "in bin 3" or "where Area is A"
    group: CalibrationGroup


def group_name(group: CalibrationGroup) -> str:
    if group.key is None:
        return "(empty)"
    return group.label or group.key


def finding(model: ModelCalibration, result: CalibrationResult) -> str:
    parts = _parts(model)
    off = [place for place in parts if place.group.verdict]
    beyond = "beyond noise"
    if result.max_bias:
        beyond = f"by clearly more than {level(result.max_bias)}"
    opening = _on_the_whole(model, result)
    if not off:
        return f"{opening}, and no other group is off {beyond}."
    joint = "and" if model.whole.verdict or result.rebase else "but"
    verb = "is" if len(off) == 1 else "are"
    return (
        f"{opening}, {joint} {len(off):,} of {counted(len(parts), 'other group')} {verb} off "
        f"{beyond}: it is most clearly {_how_far_off(min(off, key=_p_value))}."
    )


def gate_finding(model: ModelCalibration, limit: float) -> str:
    """Says why a model fails or passes --max-bias."""
    places = [_Place("on the whole", model.whole), *_parts(model)]
    tested = counted(sum(place.group.p_holm is not None for place in places), "group")
    off = [place for place in places if place.group.verdict]
    if not off:
        return f"{model.name} is not clearly off by more than {level(limit)} in any of {tested}"
    return (
        f"{model.name} is off by more than {level(limit)} in {len(off):,} of {tested}, and most "
        f"clearly {_how_far_off(min(off, key=_p_value))}"
    )


def _parts(model: ModelCalibration) -> list[_Place]:
    places = [_Place(f"in bin {group.key}", group) for group in model.bins]
    for factor in model.factors:
        for group in factor.groups:
            places.append(_Place(f"where {factor.column} is {group_name(group)}", group))
    return places


def _on_the_whole(model: ModelCalibration, result: CalibrationResult) -> str:
    whole = model.whole
    if model.rebased_by is not None:
        return f"{model.name} was multiplied by {amount(model.rebased_by)} to match the total"
    figures = (
        f"actual is {percent(whole.ratio)} of expected, {level(result.level)} interval "
        f"{percent(whole.ci_low)} to {percent(whole.ci_high)}"
    )
    if whole.verdict:
        return f"{model.name} is {whole.verdict} on the whole ({figures})"
    return f"{model.name} is not clearly off on the whole ({figures})"


def _how_far_off(place: _Place) -> str:
    group = place.group
    if group.ratio is None:
        return f"{group.verdict} {place.words}, with claims but nothing expected"
    return f"{group.verdict} {place.words}, with actual at {percent(group.ratio)} of expected"


def _p_value(place: _Place) -> float:
    return place.group.p_value or 0.0
