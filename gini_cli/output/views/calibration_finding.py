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
    kinds = ("bin or factor value", "bins and factor values") if model.factors else ("bin", "bins")
    if not off:
        return f"{opening}, and no {kinds[0]} is off {beyond}."
    joint = "and" if model.whole.verdict or result.rebase else "but"
    return (
        f"{opening}, {joint} it is off {beyond} in {len(off):,} of its {len(parts):,} {kinds[1]}: "
        f"most clearly it is {_how_far_off(min(off, key=_p_value))}."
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
    """The factors come first: where a grade is also a bin, its name says more."""
    places = []
    for factor in model.factors:
        for group in factor.groups:
            places.append(_Place(f"where {factor.column} is {group_name(group)}", group))
    return places + [_Place(f"in bin {group.key}", group) for group in model.bins]


def _on_the_whole(model: ModelCalibration, result: CalibrationResult) -> str:
    whole = model.whole
    if model.rebased_by is not None:
        return f"{model.name} was multiplied by {amount(model.rebased_by)} to match the total"
    figures = (
        f"actual is {_share(whole.ratio)} of expected, {level(result.level)} interval "
        f"{_share(whole.ci_low)} to {_share(whole.ci_high)}"
    )
    if whole.verdict:
        return f"{model.name} is {whole.verdict} on the whole ({figures})"
    # A bias within the tolerance can be quite clear.
    if result.max_bias and whole.p_value is not None and whole.p_value < 1 - result.level:
        tolerance = level(result.max_bias)
        return f"{model.name} is not clearly off by more than {tolerance} on the whole ({figures})"
    return f"{model.name} is not clearly off on the whole ({figures})"


def _how_far_off(place: _Place) -> str:
    group = place.group
    if group.ratio is None:
        return f"{group.verdict} {place.words}, with claims but nothing expected"
    return f"{group.verdict} {place.words}, with actual at {_share(group.ratio)} of expected"


def _share(ratio: float | None) -> str:
    """In other units a ratio can be so small that one decimal would show nothing."""
    if ratio is not None and 0 < ratio < 0.01:
        return f"{100 * ratio:.2g}%"
    return percent(ratio)


def _p_value(place: _Place) -> float:
    return place.group.p_value or 0.0
