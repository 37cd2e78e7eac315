"""The view of `gini calibration`: whether each model's level is right, and where it is not."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, astuple, fields, replace
from typing import Any, NamedTuple

from gini_cli.errors import counted
from gini_cli.output.document import (
    Block,
    Chart,
    Finding,
    GateCheck,
    Grid,
    Heading,
    Line,
    Records,
    Text,
    round_ticks,
)
from gini_cli.output.views.common import (
    View,
    figure_of,
    gates_json,
    headline,
    keys_if_set,
    keys_of,
    over_periods,
    response_name,
    summary_keys,
)
from gini_cli.output.wording import (
    UNDEFINED,
    Cell,
    amount,
    decimal,
    interval_name,
    level,
    p_value,
    span,
)
from gini_cli.results.calibration import CalibrationGroup, CalibrationResult, ModelCalibration

_GROUP_KEYS = [field.name for field in fields(CalibrationGroup)]
_DIGITS = 3
_RATES_AND_WEIGHT = (5, 4, 1)  # the columns that a phone has no room for
# How many letters fit along a chart's x axis
_LETTERS_IN_PICTURE, _LETTERS_ON_PAGE, _LETTERS_ON_SCREEN = 36, 44, 64


class CalibrationView(View[CalibrationResult]):
    title = "Calibration: actual against expected"

    def blocks(self) -> Iterator[Block]:
        yield from self._words_and_tables()
        yield figure_of(self.result, *_charts(self.result, _LETTERS_IN_PICTURE))

    def screen_blocks(self) -> Iterator[Block]:
        """A terminal has room for one chart at a time."""
        yield from self._words_and_tables()
        for chart in _charts(self.result, _LETTERS_ON_SCREEN):
            yield figure_of(self.result, chart)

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
        keys |= keys_if_set(result, "cluster", "clusters", "max_bias")
        keys["models"] = [
            asdict(each) | {"finding": _finding(each, result)} for each in result.models
        ]
        return keys | {"passed_over": result.passed_over, "gates": gates_json(result.gates)}

    def gate_checks(self) -> list[GateCheck]:
        checks = []
        for gate in self.result.gates:
            [model] = [model for model in self.result.models if model.name == gate.model]
            words = _gate_finding(model, gate.limit, over_periods(self.result))
            checks.append(GateCheck(gate.gate, gate.model, gate.passed, words))
        return checks

    def section(self, shown: Sequence[str], latest: CalibrationResult | None) -> Iterator[Block]:
        """Yields a report's section. Only the `shown` models are drawn.

        A page has the tables of the first of them, and of each other one that is off somewhere.
        """
        result = self.result
        by_name = {model.name: model for model in result.models}
        shown_models = tuple(by_name[name] for name in shown)
        first, *rest = shown_models
        in_full = [first, *(model for model in rest if any(g.verdict for g in model.groups))]
        is_all_on_first_screen = len(result.models) == 1 and not result.passed_over and not latest
        if not is_all_on_first_screen:
            yield from (Text(_finding(model, result)) for model in in_full)
        for name, reason in result.passed_over.items():
            yield Text(f"The level of {name} was not judged, since it {reason}.")
        yield figure_of(result, *_charts(replace(result, models=shown_models), _LETTERS_ON_PAGE))
        if len(result.models) > 1:
            yield Heading("Each model on the whole")
            yield _wholes_table(result)
        if latest is not None and not result.rebase:
            yield Heading(f"On the whole,{over_periods(latest)} alone")
            yield _wholes_table(latest)
        others = [model for model in result.models if model not in in_full]
        for model in (*in_full, *others):
            for block in self._tables(model, is_narrow=False):
                if isinstance(block, Grid):
                    block = replace(block, optional_columns=_RATES_AND_WEIGHT)
                if model in in_full:
                    yield block
                elif not isinstance(block, Text):
                    yield replace(block, is_detail=True)
        yield Text(self._guide(), is_note=True)

    def _words_and_tables(self) -> Iterator[Block]:
        result = self.result
        yield Text(headline(result))
        for model in result.models:
            yield Finding(_finding(model, result))
        for model in result.models:
            yield from self._tables(model, is_narrow=True)
        yield Text(self._guide(), is_note=True)

    def _tables(self, model: ModelCalibration, is_narrow: bool) -> Iterator[Heading | Grid | Text]:
        """Yields each table that does not repeat another. The first one starts with the whole."""
        factors = [factor for factor in model.factors if not _is_repeated(factor.groups)]
        if factors and _is_repeated(model.bins):
            first, *factors = factors
            yield Heading(f"{model.name}, on the whole and by {first.column}")
            yield from _table(model, "Value", [model.whole, *first.groups], is_narrow)
        else:
            bins = () if _is_repeated(model.bins) else model.bins
            yield Heading(f"{model.name}, on the whole and from the lowest prediction up")
            yield from _table(model, "Bin", [model.whole, *bins], is_narrow)
        for factor in factors:
            yield Heading(f"{model.name} by {factor.column}")
            yield from _table(model, "Value", factor.groups, is_narrow)
        for factor in model.factors:
            if _is_repeated(factor.groups):
                yield Text(f"The table by {factor.by} is left out, since it repeats those rows.")

    def _guide(self) -> str:
        text = (
            "Obs and Pred are the observed and the predicted rate. A/E is actual over expected, "
            f"with its {level(self.result.level)} interval."
        )
        if any(model.test == "jeffreys" for model in self.result.models):
            text += " p is that of Jeffreys' test, and is small if the predictions are too low."
        text += " The last column says whether the predictions are too low or too high"
        if self.result.max_bias:
            text += f" by more than {level(self.result.max_bias)}"
        text += ", allowing for the number of groups."
        if any(group.may_be for model in self.result.models for group in model.groups):
            text += " A question mark means that they may be, but that chance could explain it."
        return text


# Tables


def _is_repeated(groups: Sequence[CalibrationGroup]) -> bool:
    return all(group.repeated for group in groups)


def _table(
    model: ModelCalibration, key_title: str, groups: Sequence[CalibrationGroup], is_narrow: bool
) -> Iterator[Grid | Text]:
    """Yields a table, and the notes on its rows. The titles are short, for 80 columns."""
    columns = ["Weight", "Actual", "Expected", "Obs", "Pred", "A/E", "Interval"]
    if model.test == "jeffreys":
        columns += ["p", "Too" if is_narrow else "Verdict"]
    else:
        columns.append("Verdict")
    rows = [[_group_name(group), *_cells(group, columns)] for group in groups]
    yield Grid([key_title, *columns], rows, text_columns=(0, len(columns)))
    if noted := [group for group in groups if group.note and group is not model.whole]:
        yield Text(" ".join(f"For {_group_name(group)}, {group.note}." for group in noted))


def _wholes_table(result: CalibrationResult) -> Grid:
    columns = ["Actual", "Expected", "A/E", "Interval", "Verdict"]
    rows = [[model.name, *_cells(model.whole, columns)] for model in result.models]
    return Grid(["Model", *columns], rows, text_columns=(0, len(columns)))


def _cells(group: CalibrationGroup, columns: Sequence[str]) -> list[str]:
    verdict = f"{group.may_be}?" if group.may_be else group.verdict or ""
    cells = {
        "Weight": _total(group.weight),
        "Actual": _total(group.actual),
        "Expected": amount(group.expected, _DIGITS),
        "Obs": amount(group.mean_obs, _DIGITS),
        "Pred": amount(group.mean_pred, _DIGITS),
        "A/E": _ratio_cell(group.ratio),
        "Interval": _interval(group),
        "p": p_value(group.p_too_low),
        "Verdict": verdict,
        "Too": verdict.removeprefix("too "),
    }
    return [cells[title] for title in columns]


def _total(value: float | None) -> str:
    """A whole number, such as that of the claims, has no decimals."""
    if value is not None and value.is_integer() and value < 10**_DIGITS:
        return decimal(value, 0)
    return amount(value, _DIGITS)


def _interval(group: CalibrationGroup) -> str:
    if group.ci_low is None:
        return UNDEFINED
    low, high = _ratio_cell(group.ci_low), _ratio_cell(group.ci_high)
    if "-" in low:  # in an exponent
        return span(low, high)
    return Cell(f"{low}-{high}", (low, high))


# Findings


class _Place(NamedTuple):
    words: str  # such as "in bin 3" or "where Area is A"
    group: CalibrationGroup


def _group_name(group: CalibrationGroup) -> str:
    return "(empty)" if group.key is None else group.label or group.key


def _ratio_cell(value: float | None) -> str:
    """Returns actual over expected, which in other units can be far from 1."""
    if value is not None and value >= 10:
        return amount(value, 3)
    if value is not None and 0 < value < 0.01:
        return amount(value, 2)
    return decimal(value, 2)


def _verdict_words(group: CalibrationGroup) -> str | None:
    """Returns "is too low", "may be too high" and their like, or None if nothing is amiss."""
    if group.verdict:
        return f"is {group.verdict}"
    return f"may be {group.may_be}" if group.may_be else None


def _figures(group: CalibrationGroup) -> str:
    if group.ratio is None:
        return "there are events but none are expected"
    interval = f"{_ratio_cell(group.ci_low)} to {_ratio_cell(group.ci_high)}"
    return f"actual is {_ratio_cell(group.ratio)} times expected ({interval})"


def _finding(model: ModelCalibration, result: CalibrationResult) -> str:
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
    if _verdict_words(model.whole):
        return f"{opening}. No single group is clearly off{beyond}."
    return f"{opening}, and no group is {'clearly ' if beyond else ''}off{beyond}."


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
    return f"{alone} Over all periods, actual is {_ratio_cell(model.whole.ratio)} times expected."


def _gate_finding(model: ModelCalibration, limit: float, periods: str) -> str:
    """Says why a model fails or passes --max-bias. `periods` follows the number of groups."""
    whole = _Place("on the whole", model.whole)
    places, beyond = [whole, *_parts(model)], _beyond(limit)
    tested = counted(sum(place.group.p_holm is not None for place in places), "group") + periods
    off = [place for place in places if place.group.verdict]
    if off:
        groups = f"{len(off):,} of {tested}"
        return f"{model.name} is clearly off{beyond} in {groups}. At worst it {_worst(off)}"
    words = f"{model.name} is not clearly off{beyond} in any of {tested}"
    doubtful = [place for place in places if place.group.may_be]
    if doubtful:
        return f"{words}, but it {_worst([whole] if whole in doubtful else doubtful)}"
    if model.rebased_by is None:
        words += f", and actual is {_ratio_cell(model.whole.ratio)} times expected on the whole"
    return words


def _parts(model: ModelCalibration) -> list[_Place]:
    """Returns the factors' values and the bins, each set of rows only once."""
    places = []
    for factor in model.factors:
        for group in factor.groups:
            places.append(_Place(f"where {factor.column} is {_group_name(group)}", group))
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
    if words := _verdict_words(whole):
        return f"{model.name} {words} on the whole: {_figures(whole)}"
    # A bias within the tolerance can be quite clear, and is then not denied.
    if all(map(_may_be_right, (whole, *(place.group for place in parts)))):
        return f"{model.name} is well calibrated as far as the data can tell: {_figures(whole)}"
    if _may_be_right(whole):
        beyond = ""
    return f"{model.name} is not clearly off{beyond} on the whole: {_figures(whole)}"


def _may_be_right(group: CalibrationGroup) -> bool:
    if group.ci_low is None or group.ci_high is None:
        return group.verdict is None
    return group.ci_low <= 1 <= group.ci_high


def _worst(places: Sequence[_Place]) -> str:
    """Returns words such as "is too low in bin 3: ..." for the place with the lowest p-value."""
    place = min(places, key=lambda place: place.group.p_value or 0.0)
    return f"{_verdict_words(place.group)} {place.words}: {_figures(place.group)}"


# Charts

_MOST_LEVELS = 100  # a factor with more has only its table
_LONGEST_LABEL = 12
# A sparse group's interval can be so long that all else would be flat. It ends at this many times
# the highest rate in the chart.
_HIGHEST_END = 1.5


def _charts(result: CalibrationResult, letters_along_axis: int) -> list[Chart]:
    """Returns the chart of all models' bins, and one for each factor."""
    charts = [_bins_chart(result)]
    for index, factor in enumerate(result.models[0].factors):
        if len(factor.groups) <= _MOST_LEVELS:
            charts.append(_factor_chart(result, index, letters_along_axis))
    return charts


def _bins_chart(result: CalibrationResult) -> Chart:
    """Observed against predicted. A model whose level is right follows the diagonal."""
    all_bins = [group for model in result.models for group in model.bins]
    ticks = round_ticks(0, max(group.mean_pred or 0 for group in all_bins))
    axis_end = ticks[-1]
    ceiling = _ceiling(all_bins)
    lines = []
    for model in result.models:
        xs = [(group.mean_pred or 0) / axis_end for group in model.bins]
        points = (xs, _observed(model.bins))
        error_bars = _intervals(model.bins, ceiling)
        lines.append(Line(model.name, points, error_bars=error_bars, model=model.name))
    lines.append(Line("Observed = predicted", ([0.0, 1.0], [0.0, axis_end]), role="guide"))
    return Chart(
        title="By predicted risk",
        x_label=f"Predicted {response_name(result)}",
        y_label=f"Observed {response_name(result)}",
        lines=lines,
        y_in_percent=False,
        has_markers=True,
        band_label=interval_name(result.level),
        x_ticks=[(tick / axis_end, f"{tick:.4g}") for tick in ticks],
        x_end=axis_end,
    )


def _factor_chart(result: CalibrationResult, index: int, letters_along_axis: int) -> Chart:
    """The levels go in the order of the first model's table, which also gives the intervals."""
    first = result.models[0].factors[index]
    places = [(number + 0.5) / len(first.groups) for number in range(len(first.groups))]
    names = list(map(_group_name, first.groups))
    letters = min(_LONGEST_LABEL, max(map(len, names))) + 1
    tick_step = math.ceil(len(names) * letters / letters_along_axis)
    model_lines = []
    all_groups: list[CalibrationGroup] = []
    for model in result.models:
        groups = model.factors[index].groups
        predicted = {group.key: group.mean_pred or 0 for group in groups}
        heights = [predicted[group.key] for group in first.groups]
        model_lines.append(Line(model.name, (places, heights), model=model.name))
        all_groups += groups
    error_bars = _intervals(first.groups, _ceiling(all_groups))
    observed = Line("Observed", (places, _observed(first.groups)), "bound", error_bars=error_bars)
    return Chart(
        title=f"By {first.column}",
        x_label=first.column,
        y_label=f"Mean {response_name(result)}",
        lines=[observed, *model_lines],
        y_in_percent=False,
        has_markers=True,
        band_label=interval_name(result.level),
        x_ticks=list(zip(places, names, strict=True))[::tick_step],
        categories=names,
        weight_bars=(places, [group.weight or 0 for group in first.groups]),
        weight_label=f"Share of {result.weight or 'rows'}",
    )


def _observed(groups: Sequence[CalibrationGroup]) -> list[float]:
    return [group.mean_obs or 0 for group in groups]


def _ceiling(groups: Sequence[CalibrationGroup]) -> float:
    return _HIGHEST_END * max(max(group.mean_obs or 0, group.mean_pred or 0) for group in groups)


def _intervals(
    groups: Sequence[CalibrationGroup], ceiling: float
) -> tuple[list[float], list[float]]:
    """Returns the ends of each observed rate's interval: the ratio's, times the predicted rate."""
    lows, highs = [], []
    for group in groups:
        low = high = group.mean_obs or 0
        if group.ci_low is not None and group.ci_high is not None and group.mean_pred:
            low = min(low, group.ci_low * group.mean_pred)
            high = max(high, min(ceiling, group.ci_high * group.mean_pred))
        lows.append(low)
        highs.append(high)
    return lows, highs
