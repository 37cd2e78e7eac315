"""Says in one sentence whether a model's level is right, and where it is most clearly not."""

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


def whole_figures(model: ModelCalibration, result: CalibrationResult) -> str:
    whole = model.whole
    return (
        f"actual is {ratio_cell(whole.ratio)} times expected, {level(result.level)} interval "
        f"{ratio_cell(whole.ci_low)} to {ratio_cell(whole.ci_high)}"
    )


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


def gate_finding(model: ModelCalibration, limit: float, periods: str) -> str:
    """Says why a model fails or passes --max-bias. `periods` follows the number of groups."""
    places = [_Place("on the whole", model.whole), *_parts(model)]
    tested = counted(sum(place.group.p_holm is not None for place in places), "group") + periods
    off = [place for place in places if place.group.verdict]
    if off:
        return (
            f"{model.name} is off by clearly more than {level(limit)} in {len(off):,} of {tested}, "
            f"and most clearly it is {_how_far_off(min(off, key=_p_value))}"
        )
    finding = f"{model.name} is not clearly off by more than {level(limit)} in any of {tested}"
    if model.rebased_by is None:
        finding += f", and actual is {ratio_cell(model.whole.ratio)} times expected on the whole"
    return finding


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
    figures = whole_figures(model, result)
    subject = f"The level of {model.name}"
    if whole.verdict:
        return f"{subject} is {whole.verdict} on the whole ({figures})"
    # A bias within the tolerance can be quite clear.
    if result.max_bias and whole.p_value is not None and whole.p_value < 1 - result.level:
        tolerance = level(result.max_bias)
        return f"{subject} is not clearly off by more than {tolerance} on the whole ({figures})"
    return f"{subject} is not clearly off on the whole ({figures})"


def _how_far_off(place: _Place) -> str:
    group = place.group
    if group.ratio is None:
        return f"{group.verdict} {place.words}, with events but none expected"
    ratio = ratio_cell(group.ratio)
    return f"{group.verdict} {place.words}, with actual {ratio} times expected"


def _p_value(place: _Place) -> float:
    return place.group.p_value or 0.0
