"""The view of `gini calibration`: whether each model's level is right, and where it is not."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import asdict, astuple, fields, replace
from typing import Any, NamedTuple

from gini_cli.errors import counted
from gini_cli.output.document import Block, Chart, Finding, GateCheck, Grid, Records, Text
from gini_cli.output.views import calibration_charts as charts
from gini_cli.output.views import calibration_tables as tables
from gini_cli.output.views.calibration_tables import fault, group_name, ratio_cell
from gini_cli.output.views.common import (
    View,
    figure_of,
    gates_json,
    headline,
    keys_if_set,
    keys_of,
    over_periods,
    summary_keys,
)
from gini_cli.output.wording import amount
from gini_cli.results.calibration import CalibrationGroup, CalibrationResult, ModelCalibration

_GROUP_KEYS = [field.name for field in fields(CalibrationGroup)]


class CalibrationView(View[CalibrationResult]):
    title = "Calibration: actual against expected"

    def blocks(self) -> Iterator[Block]:
        """A file has every chart, and every table with all its columns."""
        result = self.result
        yield Text(headline(result))
        yield from (Finding(_finding(model, result)) for model in result.models)
        blocks = list(_overview(result))
        if len(result.models) > 1:
            for model in result.models:
                blocks += tables.in_full(result, model)
        for block in blocks:
            yield replace(block, optional_columns=()) if isinstance(block, Grid) else block
        yield tables.guide(result, has_full_tables=True)
        yield from _figure(result, charts.by_risk(result) + charts.by_factors(result))

    def screen_blocks(self) -> Iterator[Block]:
        """A terminal scrolls, so it gets one chart, and the findings come last."""
        result = self.result
        yield Text(headline(result))
        yield from _figure(result, charts.by_risk(result))
        yield from _overview(result)
        yield tables.guide(result, has_full_tables=len(result.models) == 1)
        yield from (Finding(_finding(model, result)) for model in result.models)

    def records(self) -> Records:
        rows = []
        for model in self.result.models:
            scopes = [("whole", None, (model.whole,)), ("bin", None, model.bins)]
            factors = [("factor", factor.by, factor.groups) for factor in model.factors]
            for scope, by, groups in (*scopes, *factors):
                rows += [[model.name, scope, by, *astuple(group)] for group in groups]
        return Records(["model", "scope", "by", *_GROUP_KEYS], rows)

    def key_figures(self) -> list[str]:
        figures = []
        for model in self.result.models:
            off = sum(bool(group.verdict) and not group.repeated for group in model.groups)
            figures.append(f"{model.name} {model.whole.ratio:.4f} with {off:,} off")
        return figures

    def own_keys(self) -> dict[str, Any]:
        result = self.result
        keys = summary_keys(result) | keys_of(result, "level", "rebase")
        keys |= keys_if_set(result, "cluster", "clusters", "max_bias", "direction")
        keys["models"] = [
            asdict(each) | {"finding": _finding(each, result)} for each in result.models
        ]
        return keys | {"passed_over": result.passed_over, "gates": gates_json(result.gates)}

    def gate_checks(self) -> list[GateCheck]:
        checks = []
        for gate in self.result.gates:
            [model] = [model for model in self.result.models if model.name == gate.model]
            words = _gate_finding(model, self.result)
            checks.append(GateCheck(gate.gate, gate.model, gate.passed, words))
        return checks

    def section(
        self,
        shown: Sequence[str],
        latest: CalibrationResult | None,
        answered: Collection[str] | None = None,
    ) -> Iterator[Block]:
        """Yields a report's section, with the findings, charts and tables of the `shown` models.

        It does not repeat the findings of the models that the report has `answered` for, by
        default the first. The full tables of several models are details, which a page leaves out.
        """
        result = self.result
        by_name = {model.name: model for model in result.models}
        chosen = replace(result, models=tuple(by_name[name] for name in shown))
        for model in chosen.models:
            if model.name not in (shown[:1] if answered is None else answered):
                yield Text(_finding(model, result))
        for name, reason in result.passed_over.items():
            if name not in (answered or ()):
                yield Text(f"The level of {name} was not judged, since it {reason}.")
        yield from _figure(result, charts.by_risk(chosen) + charts.by_factors(chosen))
        if len(result.models) > 1:
            yield from tables.wholes(result, "Each model on the whole")
        if latest is not None:
            yield from tables.wholes(latest, f"On the whole,{over_periods(latest)} alone")
        yield from _groups(chosen)
        for model in result.models:
            if chosen.models != (model,):
                for block in tables.in_full(result, model):
                    if not isinstance(block, Text):
                        yield replace(block, is_detail=True)
        yield tables.guide(chosen, has_full_tables=len(shown) == 1)


def _overview(result: CalibrationResult) -> Iterator[Block]:
    if len(result.models) > 1:
        yield from tables.wholes(result, "Each model on the whole")
    yield from _groups(result)


def _groups(result: CalibrationResult) -> Iterator[Block]:
    """Yields one model's tables in full, or those of several side by side."""
    if len(result.models) == 1:
        yield from tables.in_full(result, result.models[0])
    else:
        yield from tables.bins_side_by_side(result)
        yield from tables.factors_side_by_side(result)
    yield from tables.repeats(result)


def _figure(result: CalibrationResult, panels: Sequence[Chart]) -> list[Block]:
    return [figure_of(result, *panels)] if panels else []


# Findings


class _Place(NamedTuple):
    words: str  # such as "in bin 3" or "where Area is A"
    group: CalibrationGroup


def _verdict_words(group: CalibrationGroup) -> str | None:
    """Returns "is too low", "may be too high" and their like, or None if nothing is amiss."""
    if group.verdict:
        return f"is {group.verdict}"
    return f"may be {group.may_be}" if group.may_be else None


def _figures(group: CalibrationGroup) -> str:
    if group.ratio is None:
        return "there are events but none are expected"
    interval = f"{ratio_cell(group.ci_low)} to {ratio_cell(group.ci_high)}"
    return f"actual is {ratio_cell(group.ratio)} times expected ({interval})"


def _finding(model: ModelCalibration, result: CalibrationResult) -> str:
    """Speaks of the whole, and then of the worst bin or factor value."""
    parts, off = _parts(model), fault(result)
    opening = _on_the_whole(model, parts, result)
    if judged := [place for place in parts if place.group.verdict]:
        groups = counted(len(judged), "group")
        return (
            f"{opening}. It is clearly {off} in {groups}. At worst it {_in_words(_worst(judged))}."
        )
    if doubtful := [place for place in parts if place.group.may_be]:
        return f"{opening}. No single group is clearly {off}, but it {_in_words(_worst(doubtful))}."
    if not parts:
        return f"{opening}."
    if _verdict_words(model.whole):
        return f"{opening}. No single group is clearly {off}."
    return f"{opening}, and no group is {'clearly ' if result.max_bias else ''}{off}."


def finding_with_latest(
    name: str, result: CalibrationResult, latest: CalibrationResult | None
) -> str:
    """Returns a model's finding, which starts with the `latest` period if it is amiss there."""
    [model] = [each for each in result.models if each.name == name]
    wholes = {each.name: each.whole for each in latest.models} if latest else {}
    if latest is None or name not in wholes or not _verdict_words(wholes[name]):
        return _finding(model, result)
    alone = (
        f"{name} {_verdict_words(wholes[name])}{over_periods(latest)}: {_figures(wholes[name])}."
    )
    if model.whole.may_be or any(group.verdict for group in model.groups):
        return f"{alone} Over all periods, {_finding(model, result)}"
    return f"{alone} Over all periods, actual is {ratio_cell(model.whole.ratio)} times expected."


def _gate_finding(model: ModelCalibration, result: CalibrationResult) -> str:
    """Says in short why a model fails or passes --max-bias. Its finding says it in full."""
    whole = _Place("on the whole", model.whole)
    places, off = [whole, *_parts(model)], fault(result)
    name = f"{model.name}, rebased," if result.rebase else model.name
    tested = counted(sum(place.group.p_holm is not None for place in places), "group")
    tested += over_periods(result)
    if judged := [place for place in places if place.group.verdict]:
        worst = _in_short(_worst(judged))
        return f"{name} is {off} in {len(judged):,} of {tested}, most clearly {worst}"
    words = f"{name} is not clearly {off} in any of {tested}"
    if doubtful := [place for place in places if place.group.may_be]:
        place = whole if whole in doubtful else _worst(doubtful)
        return f"{words}, but it {_verdict_words(place.group)} {_in_short(place)}"
    return (
        words if result.rebase else f"{words} (A/E {ratio_cell(whole.group.ratio)} {whole.words})"
    )


def _parts(model: ModelCalibration) -> list[_Place]:
    """Returns the factors' values and the bins, each set of rows only once."""
    places = []
    for factor in model.factors:
        for group in factor.groups:
            places.append(_Place(f"where {factor.column} is {group_name(group)}", group))
    places += [_Place(f"in bin {group.key}", group) for group in model.bins]
    return [place for place in places if not place.group.repeated]


def _on_the_whole(
    model: ModelCalibration, parts: Sequence[_Place], result: CalibrationResult
) -> str:
    whole = model.whole
    if model.rebased_by is not None:
        return f"{model.name} was multiplied by {amount(model.rebased_by)} to match the total"
    if whole.ci_low is None or whole.ci_high is None:
        return f"{model.name} has no test on the whole, since {whole.note}"
    if words := _verdict_words(whole):
        return f"{model.name} {words} on the whole: {_figures(whole)}"
    # A bias within the tolerance can be quite clear, and is then not denied.
    if all(map(_may_be_right, (whole, *(place.group for place in parts)))):
        return f"{model.name} is well calibrated as far as the data can tell: {_figures(whole)}"
    off = fault(replace(result, max_bias=None) if _may_be_right(whole) else result)
    return f"{model.name} is not clearly {off} on the whole: {_figures(whole)}"


def _may_be_right(group: CalibrationGroup) -> bool:
    if group.ci_low is None or group.ci_high is None:
        return group.verdict is None
    return group.ci_low <= 1 <= group.ci_high


def _worst(places: Sequence[_Place]) -> _Place:
    return min(places, key=lambda place: place.group.p_value or 0.0)


def _in_words(place: _Place) -> str:
    """Returns words such as "is too low in bin 3: actual is ..."."""
    return f"{_verdict_words(place.group)} {place.words}: {_figures(place.group)}"


def _in_short(place: _Place) -> str:
    if place.group.ratio is None:
        return f"{place.words} (nothing is expected)"
    return f"{place.words} (A/E {ratio_cell(place.group.ratio)})"
