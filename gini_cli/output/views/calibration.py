"""The view of `gini calibration`."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

from gini_cli.output.document import Block, Figure, Finding, GateCheck, Grid, Heading, Records, Text
from gini_cli.output.views.calibration_charts import calibration_charts
from gini_cli.output.views.calibration_finding import finding, gate_finding, group_name, ratio_cell
from gini_cli.output.views.common import View, gate_keys, headline, over_periods, summary_keys
from gini_cli.output.views.gate_words import gate_sentence
from gini_cli.output.wording import UNDEFINED, Cell, amount, decimal, level, p_value, span
from gini_cli.results.calibration import CalibrationGroup, CalibrationResult, ModelCalibration

_GROUP_KEYS = [field.name for field in dataclasses.fields(CalibrationGroup)]
_KEYS_ONLY_IF_USED = ("cluster", "clusters", "max_bias")
_DIGITS = 3
_RATES_AND_WEIGHT = (5, 4, 1)  # the columns that a phone has no room for
# How many letters fit along a chart's x axis
_LETTERS_IN_PICTURE, _LETTERS_ON_PAGE, _LETTERS_ON_SCREEN = 36, 44, 64


class CalibrationView(View[CalibrationResult]):
    title = "Calibration: actual against expected"

    def blocks(self) -> Iterator[Block]:
        yield from self._words_and_tables()
        charts = calibration_charts(self.result, _LETTERS_IN_PICTURE)
        yield Figure(overview=charts[0], panels=charts, caption=headline(self.result))

    def screen_blocks(self) -> Iterator[Block]:
        """A terminal has room for one chart at a time."""
        yield from self._words_and_tables()
        for chart in calibration_charts(self.result, _LETTERS_ON_SCREEN):
            yield Figure(overview=chart, panels=[chart], caption=headline(self.result))

    def records(self) -> Records:
        rows = []
        for model in self.result.models:
            scopes = [("whole", None, (model.whole,)), ("bin", None, model.bins)]
            factors = [("factor", factor.by, factor.groups) for factor in model.factors]
            for scope, by, groups in (*scopes, *factors):
                rows += [[model.name, scope, by, *dataclasses.astuple(group)] for group in groups]
        return Records(["model", "scope", "by", *_GROUP_KEYS], rows)

    def key_figures(self) -> list[str]:
        figures = []
        for model in self.result.models:
            off = sum(bool(group.verdict) and not group.repeated for group in model.groups)
            figures.append(f"{model.name} {model.whole.ratio:.4f} with {off:,} off")
        return figures

    def json_keys(self) -> dict[str, Any]:
        result = self.result
        keys = summary_keys(result)
        keys["level"] = result.level
        keys["rebase"] = result.rebase
        for key in _KEYS_ONLY_IF_USED:
            if getattr(result, key) is not None:
                keys[key] = getattr(result, key)
        keys["models"] = []
        for model in result.models:
            keys["models"].append(dataclasses.asdict(model) | {"finding": finding(model, result)})
        keys["passed_over"] = result.passed_over
        keys["gates"] = [gate_keys(gate) for gate in result.gates]
        return self.with_common_keys(keys)

    def gate_checks(self) -> list[GateCheck]:
        result = self.result
        periods = f" {over_periods(result)}" if result.scored_periods else ""
        checks = []
        for gate in result.gates:
            [model] = [model for model in result.models if model.name == gate.model]
            line = gate_sentence(gate.gate, gate.passed, gate_finding(model, gate.limit, periods))
            checks.append(GateCheck(gate.gate, gate.model, gate.passed, line))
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
            yield from (Text(finding(model, result)) for model in in_full)
        for name, reason in result.passed_over.items():
            yield Text(f"The level of {name} was not judged, since it {reason}.")
        charts = calibration_charts(
            dataclasses.replace(result, models=shown_models), _LETTERS_ON_PAGE
        )
        yield Figure(overview=charts[0], panels=charts, caption=headline(result))
        if len(result.models) > 1:
            yield Heading("Each model on the whole")
            yield _wholes_table(result)
        if latest is not None and not result.rebase:
            yield Heading(f"On the whole, {over_periods(latest)} alone")
            yield _wholes_table(latest)
        others = [model for model in result.models if model not in in_full]
        for model in (*in_full, *others):
            for block in self._tables(model, is_narrow=False):
                if isinstance(block, Grid):
                    block = dataclasses.replace(block, optional_columns=_RATES_AND_WEIGHT)
                if model in in_full:
                    yield block
                elif not isinstance(block, Text):
                    yield dataclasses.replace(block, is_detail=True)
        yield Text(self._guide(), is_note=True)

    def _words_and_tables(self) -> Iterator[Block]:
        result = self.result
        yield Text(headline(result))
        for model in result.models:
            yield Finding(finding(model, result))
        for model in result.models:
            yield from self._tables(model, is_narrow=True)
        yield Text(self._guide(), is_note=True)

    def _tables(
        self, model: ModelCalibration, *, is_narrow: bool
    ) -> Iterator[Heading | Grid | Text]:
        """Yields each table that does not repeat another. The first one starts with the whole."""
        factors = [factor for factor in model.factors if not _is_repeated(factor.groups)]
        if factors and _is_repeated(model.bins):
            first, *factors = factors
            yield Heading(f"{model.name}, on the whole and by {first.column}")
            yield from self._table(model, "Value", [model.whole, *first.groups], is_narrow)
        else:
            bins = () if _is_repeated(model.bins) else model.bins
            yield Heading(f"{model.name}, on the whole and from the lowest prediction up")
            yield from self._table(model, "Bin", [model.whole, *bins], is_narrow)
        for factor in factors:
            yield Heading(f"{model.name} by {factor.column}")
            yield from self._table(model, "Value", factor.groups, is_narrow)
        for factor in model.factors:
            if _is_repeated(factor.groups):
                yield Text(f"The table by {factor.by} is left out, since it repeats those rows.")

    def _table(
        self,
        model: ModelCalibration,
        key_title: str,
        groups: Sequence[CalibrationGroup],
        is_narrow: bool,
    ) -> Iterator[Grid | Text]:
        """Yields a table, and the notes on its rows. The titles are short, for 80 columns."""
        has_jeffreys = model.test == "jeffreys"
        header = [key_title, "Weight", "Actual", "Expected", "Obs", "Pred", "A/E", "Interval"]
        if has_jeffreys:
            header.append("p")
        shortens_verdict = has_jeffreys and is_narrow
        header.append("Too" if shortens_verdict else "Verdict")
        rows = []
        notes = []
        for group in groups:
            row = [group_name(group), *_figures(group)]
            verdict = _verdict(group)
            if has_jeffreys:
                row.append(p_value(group.p_too_low))
            row.append(verdict.removeprefix("too ") if shortens_verdict else verdict)
            rows.append(row)
            if group.note and group is not model.whole:
                notes.append(f"For {group_name(group)}, {group.note}.")
        yield Grid(header, rows, text_columns=(0, len(header) - 1))
        if notes:
            yield Text(" ".join(notes))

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


def _is_repeated(groups: Sequence[CalibrationGroup]) -> bool:
    return all(group.repeated for group in groups)


def _verdict(group: CalibrationGroup) -> str:
    return f"{group.may_be}?" if group.may_be else group.verdict or ""


def _wholes_table(result: CalibrationResult) -> Grid:
    rows = []
    for model in result.models:
        whole = model.whole
        amounts = [_total(whole.actual), amount(whole.expected, _DIGITS)]
        rows.append(
            [model.name, *amounts, ratio_cell(whole.ratio), _interval(whole), _verdict(whole)]
        )
    header = ["Model", "Actual", "Expected", "A/E", "Interval", "Verdict"]
    return Grid(header, rows, text_columns=(0, len(header) - 1))


def _figures(group: CalibrationGroup) -> list[str]:
    return [
        _total(group.weight),
        _total(group.actual),
        amount(group.expected, _DIGITS),
        amount(group.mean_obs, _DIGITS),
        amount(group.mean_pred, _DIGITS),
        ratio_cell(group.ratio),
        _interval(group),
    ]


def _total(value: float | None) -> str:
    """A whole number, such as that of the claims, has no decimals."""
    if value is not None and value.is_integer() and value < 10**_DIGITS:
        return decimal(value, 0)
    return amount(value, _DIGITS)


def _interval(group: CalibrationGroup) -> str:
    if group.ci_low is None:
        return UNDEFINED
    low, high = ratio_cell(group.ci_low), ratio_cell(group.ci_high)
    if "-" in low:  # in an exponent
        return span(low, high)
    return Cell(f"{low}-{high}", (low, high))
