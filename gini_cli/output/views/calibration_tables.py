"""The tables of a calibration: one model's in full, or several models' side by side."""

from collections.abc import Iterator, Mapping, Sequence

from gini_cli.output.document import COLUMN_GAP, Grid, Heading, Text
from gini_cli.output.views.common import headings
from gini_cli.output.wording import UNDEFINED, Cell, amount, decimal, level, p_value, span
from gini_cli.results.calibration import CalibrationGroup, CalibrationResult, ModelCalibration

_DIGITS = 3
# Where there is no room for all columns, these go, in this order.
_OPTIONAL = ("Expected", "Obs", "Pred", "Weight", "Actual")
_LINE = 80  # Models that would make a table wider than this go into a further one.
_OFF, _MAY_BE_OFF = "*", "?"

Tables = Iterator[Heading | Grid | Text]


def in_full(result: CalibrationResult, model: ModelCalibration) -> Tables:
    """Yields each table that does not repeat another. The first one starts with the whole."""
    name = if_rebased(result, model.name)
    factors = [factor for factor in model.factors if not is_repeated(factor.groups)]
    whole = [] if result.rebase else [model.whole]  # rebased, its ratio is always 1
    opening = f"{name}, on the whole and" if whole else f"{name},"
    if not is_repeated(model.bins):
        yield Heading(f"{opening} from the lowest prediction up")
        yield from _table(result, model, "Bin", [*whole, *model.bins])
    elif factors:
        first, *factors = factors
        yield Heading(f"{opening} by {first.column}")
        yield from _table(result, model, "Value", [*whole, *first.groups])
    elif whole:
        yield Heading(f"{name}, on the whole")
        yield from _table(result, model, "Bin", whole)
    for factor in factors:
        yield Heading(f"{name}{',' if result.rebase else ''} by {factor.column}")
        yield from _table(result, model, "Value", factor.groups)


def _table(
    result: CalibrationResult,
    model: ModelCalibration,
    key_title: str,
    groups: Sequence[CalibrationGroup],
) -> Tables:
    """Yields a table, and the notes on its rows."""
    columns = ["Weight", "Actual", "Expected", "Obs", "Pred", "A/E", "Interval"]
    if model.ruled_out is None:
        columns.append("p")
    yield _grid(result, key_title, columns, [(group_name(each), model, each) for each in groups])
    if noted := [group for group in groups if group.note and group is not model.whole]:
        yield Text(" ".join(f"For {group_name(group)}, {group.note}." for group in noted))


def wholes(result: CalibrationResult, heading: str) -> Tables:
    """Yields a row for each model, unless all were rebased to a ratio of 1."""
    if result.rebase:
        return
    columns = ["Actual", "Expected", "A/E", "Interval"]
    if any(model.ruled_out is None for model in result.models):
        columns.append("p")
    yield Heading(heading)
    yield _grid(result, "Model", columns, [(each.name, each, each.whole) for each in result.models])


def _grid(
    result: CalibrationResult,
    key_title: str,
    columns: Sequence[str],
    rows: Sequence[tuple[str, ModelCalibration, CalibrationGroup]],
) -> Grid:
    """Adds a column of verdicts if there are any."""
    text_columns: tuple[int, ...] = (0,)
    if any(group.verdict or group.may_be for _, _, group in rows):
        columns = [*columns, "Verdict"]
        text_columns += (len(columns),)
    return Grid(
        [key_title, *_titles(result, columns)],
        [[name, *_cells(model, group, columns)] for name, model, group in rows],
        text_columns,
        optional_columns=tuple(1 + columns.index(each) for each in _OPTIONAL if each in columns),
        widest_text=_LINE,
    )


def bins_side_by_side(result: CalibrationResult) -> Tables:
    """Yields each model's A/E in its own bins, if those say more than the factors do."""
    models = [model for model in result.models if not is_repeated(model.bins)]
    if models:
        yield Heading(if_rebased(result, "A/E from each model's lowest prediction up"))
        most_bins = max((model.bins for model in models), key=len)
        keys = [["Bin"], *([group_name(group)] for group in most_bins)]
        yield from _side_by_side(keys, {model.name: model.bins for model in models})


def factors_side_by_side(result: CalibrationResult) -> Tables:
    """Yields a table for each factor, in the first model's order, with each model's A/E."""
    first, shared = result.models[0], ["Weight", "Actual"]
    for index, factor in enumerate(first.factors):
        if is_repeated(factor.groups):
            continue
        by_model = {}
        for model in result.models:
            by_key = {group.key: group for group in model.factors[index].groups}
            by_model[model.name] = [by_key[group.key] for group in factor.groups]
        keys = [["Value", *_titles(result, shared)]]
        keys += ([group_name(group), *_cells(first, group, shared)] for group in factor.groups)
        yield Heading(if_rebased(result, f"A/E by {factor.column}"))
        yield from _side_by_side(keys, by_model)


def _side_by_side(
    keys: Sequence[Sequence[str]], by_model: Mapping[str, Sequence[CalibrationGroup]]
) -> Iterator[Grid]:
    """Adds a column for each model to `keys`, which are the header and the rows of a table."""
    room = _LINE - max(len(row[0]) for row in keys)
    tables: list[list[list[str]]] = [[]]
    used = 0
    for name, groups in by_model.items():
        # A model may have fewer bins than another.
        column = [name, *map(_marked_ratio, groups), *[""] * (len(keys) - 1 - len(groups))]
        width = COLUMN_GAP + max(map(len, column))
        if tables[-1] and used + width > room:
            tables.append([])
            used = 0
        tables[-1].append(column)
        used += width
    first_model = len(keys[0])
    for columns in tables:
        header, *rows = ([*key, *cells] for key, *cells in zip(keys, *columns, strict=True))
        # As text, the ratios stay in line whether or not a mark follows them.
        text_columns = (0, *range(first_model, len(header)))
        optional = tuple(range(1, first_model))
        yield Grid(header, rows, text_columns, optional_columns=optional, widest_text=_LINE)


def _marked_ratio(group: CalibrationGroup) -> str:
    cell = ratio_cell(group.ratio)
    if not (group.verdict or group.may_be):
        return cell
    mark = _OFF if group.verdict else _MAY_BE_OFF
    return Cell(f"{cell} {mark}", group.ratio, f'0.00" {mark}"')


def repeats(result: CalibrationResult) -> Iterator[Text]:
    for factor in result.models[0].factors:
        if is_repeated(factor.groups):
            yield Text(f"The table by {factor.by} is left out, since it repeats other rows.")


def guide(result: CalibrationResult, *, has_full_tables: bool) -> Text:
    """Says how to read the tables of these models."""
    groups = [group for model in result.models for group in model.groups]
    is_side_by_side = len(result.models) > 1
    text = "A/E is actual over expected: above 1, the predictions are too low."
    if has_full_tables or not result.rebase:
        text += f" The interval is at {level(result.level)}."
        text += "".join(f" {each}" for each in dict.fromkeys(map(_on_p, result.models)))
    if has_full_tables:
        text += " Obs and Pred are the observed and the predicted rate."
    if any(group.verdict for group in groups):
        text += f" A verdict{f' or a {_OFF}' if is_side_by_side else ''} means that the model is"
        text += f" clearly {fault(result)}, allowing for the number of groups."
    if any(group.may_be for group in groups):
        text += (
            f" A {_MAY_BE_OFF} means that it may be {fault(result)}, but chance could explain it."
        )
    if result.direction:
        text += f" Only whether a model is {result.direction.replace('-', ' ')} is judged."
    return Text(text, is_note=True)


def _on_p(model: ModelCalibration) -> str:
    test = "Jeffreys' test" if model.test == "jeffreys" else "the ECB's t-test"
    return model.ruled_out or f"p is that of {test}, and is small if the predictions are too low."


def _titles(result: CalibrationResult, columns: Sequence[str]) -> list[str]:
    weight, total = headings(result)
    titles = {"Weight": weight, "Actual": "Actual" if total == "Total" else total}
    return [titles.get(column, column) for column in columns]


def _cells(model: ModelCalibration, group: CalibrationGroup, columns: Sequence[str]) -> list[str]:
    cells = {
        "Weight": _total(group.weight),
        "Actual": _total(group.actual),
        "Expected": amount(group.expected, _DIGITS),
        "Obs": amount(group.mean_obs, _DIGITS),
        "Pred": amount(group.mean_pred, _DIGITS),
        "A/E": ratio_cell(group.ratio),
        "Interval": _interval(group),
        "p": p_value(group.p_too_low if model.test == "jeffreys" else group.p_t_test),
        "Verdict": f"{group.may_be}?" if group.may_be else group.verdict or "",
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
    low, high = ratio_cell(group.ci_low), ratio_cell(group.ci_high)
    if "-" in low:  # in an exponent
        return span(low, high)
    return Cell(f"{low}-{high}", (low, high))


# Words that the findings and the charts use too


def is_repeated(groups: Sequence[CalibrationGroup]) -> bool:
    return all(group.repeated for group in groups)


def if_rebased(result: CalibrationResult, title: str) -> str:
    return f"{title}, rebased" if result.rebase else title


def fault(result: CalibrationResult) -> str:
    """Returns what the verdicts look for, such as "off" or "too low by more than 5%"."""
    words = (result.direction or "off").replace("-", " ")
    return f"{words} by more than {level(result.max_bias)}" if result.max_bias else words


def group_name(group: CalibrationGroup) -> str:
    return "(empty)" if group.key is None else group.label or group.key


def ratio_cell(value: float | None) -> str:
    """Returns actual over expected, which in other units can be far from 1."""
    if value is not None and value >= 10:
        return amount(value, 3)
    if value is not None and 0 < value < 0.01:
        return amount(value, 2)
    return decimal(value, 2)
