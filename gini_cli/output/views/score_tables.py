"""The tables of `gini score`: one narrow table for each question, so that all fit 80 columns."""

import functools
from collections.abc import Callable, Iterator, Sequence

from gini_cli.errors import counted
from gini_cli.output import wording
from gini_cli.output.document import Block, Grid, Heading, Text
from gini_cli.output.views.common import segment_name
from gini_cli.output.wording import UNDEFINED, amount, count, decimal, ditto, percent, span
from gini_cli.results import ModelScore, ScoreResult, are_tiny

_Columns = dict[str, Callable[[ModelScore], str]]
CALIBRATION = "Calibration"
_MOST_DECIMALS = 4
_MOST_TINY_SEGMENTS = 10


def portfolio_blocks(result: ScoreResult) -> dict[str, list[Block]]:
    """Each topic's table, by the first word of its title."""
    (_, main), *topics = _topics(result)
    models = _ranked(result.models)
    rows = [
        [count(m.rank or 0), _label(m, result), *(cell(m) for cell in main.values())]
        for m in models
    ]
    tables: dict[str, list[Block]] = {"Scores": [Grid(["Rank", "Model", *main], rows, (1,))]}
    for title, columns in topics:
        shown = (m for m in models if "Verdict" not in columns or m.name != result.baseline)
        rows = [[_label(m, result), *(cell(m) for cell in columns.values())] for m in shown]
        grid = Grid(["Model", *columns], rows, (0, *_verdict_column(columns, 1)))
        tables[title.split()[0]] = [Heading(title), grid]
    return tables


def _topics(result: ScoreResult) -> list[tuple[str, _Columns]]:
    decimals = _decimals(result.models)
    share = functools.partial(percent, decimals=decimals)
    change = functools.partial(percent, decimals=decimals, sign="+")

    def compared(cell: Callable[[ModelScore], str]) -> Callable[[ModelScore], str]:
        return lambda model: "" if model.name == result.baseline else cell(model)

    is_comparison = len(result.models) > 1
    main: _Columns = {"Gini": lambda m: share(m.gini)}
    if is_comparison:
        main["Diff"] = compared(lambda m: change(m.diff))
    if result.models[0].auc is not None:
        main["AUC"] = lambda m: decimal(m.auc, decimals + 2)
    if result.models[0].ks is not None:
        main["KS"] = lambda m: share(m.ks)
    main["Distinct"] = lambda m: count(m.distinct)
    topics = [("Scores", main)]

    if result.ties:
        cases: _Columns = {
            "Worst": lambda m: share(m.gini_worst),
            "Gini": main["Gini"],
            "Best": lambda m: share(m.gini_best),
        }
        topics.append(("Ties in their worst and best order", cases))
    if result.level is not None:
        heading = f"{wording.level(result.level)} interval"
        own: _Columns = {
            "Gini": main["Gini"],
            "Std error": lambda m: percent(m.se, decimals + 1),
            heading: lambda m: span(share(m.ci_low), share(m.ci_high)),
        }
        title = "Uncertainty"
        if result.clusters is not None:
            title += f" ({counted(result.clusters, 'cluster')} of {result.cluster})"
        topics.append((title, own))
        if is_comparison:
            paired: _Columns = {
                "Diff": main["Diff"],
                heading: lambda m: span(change(m.diff_ci_low), change(m.diff_ci_high)),
                "p": lambda m: wording.p_value(m.p_value),
                "Verdict": lambda m: m.verdict or UNDEFINED,
            }
            topics.append((f"Paired difference from {result.baseline}", paired))
    if result.target is not None:
        test: _Columns = {
            "Gini": main["Gini"],
            "DeLong error": lambda m: percent(m.se_delong, decimals + 1),
            "z": lambda m: decimal(m.target_z, 2),
            "p": lambda m: wording.p_value(m.target_p),
        }
        topics.append((f"One-sided test against the target {wording.level(result.target)}", test))
    if result.deviance_family is not None:
        fit: _Columns = {
            "Deviance": lambda m: amount(m.deviance),
            "Actual/expected": lambda m: amount(m.actual_to_expected),
        }
        topics.append((f"{CALIBRATION} ({result.deviance_family} deviance, lower is better)", fit))
    return topics


def segment_blocks(result: ScoreResult, most_segments: int | None = None) -> Iterator[Block]:
    """`most_segments` is lowered where there are more than eight models."""
    if not result.segments:
        return
    keys, topics = ", ".join(result.segments[0].by), _topics(result)
    most = most_segments and min(most_segments, 8 * most_segments // len(result.models))
    shown = result.segments[: _MOST_TINY_SEGMENTS if are_tiny(result.segments) else most]
    for index, (title, columns) in enumerate(topics):
        rows = []
        for segment in shown:
            lead = (
                [segment_name(segment.by), count(segment.rows)]
                if index == 0
                else [segment_name(segment.by)]
            )
            if segment.note and "Deviance" not in columns:
                rows.append([*lead, f"({segment.note})", *(UNDEFINED for _ in columns)])
                continue
            for model in _ranked(segment.models):
                if "Verdict" not in columns or model.name != result.baseline:
                    rows.append([*lead, model.name, *(cell(model) for cell in columns.values())])
                    lead = list(map(ditto, lead))
        header = [keys, "Rows", "Model"] if index == 0 else [keys, "Model"]
        yield Heading(f"{title} by {keys}")
        texts = (0, len(header) - 1, *_verdict_column(columns, len(header)))
        yield Grid([*header, *columns], rows, texts)
    if hidden := len(result.segments) - len(shown):
        yield Text(f"Not shown: {counted(hidden, 'more segment')}. JSON and CSV have them all.")


def _verdict_column(columns: _Columns, offset: int) -> list[int]:
    return [offset + index for index, name in enumerate(columns) if name == "Verdict"]


def _ranked(models: Sequence[ModelScore]) -> list[ModelScore]:
    return sorted(models, key=lambda model: model.rank or 0)


def _label(model: ModelScore, result: ScoreResult) -> str:
    is_baseline = model.name == result.baseline and len(result.models) > 1
    marks = {"baseline": is_baseline, "reversed": model.reversed, "total": model.pred_total}
    notes = ", ".join(mark for mark, applies in marks.items() if applies)
    return f"{model.name} ({notes})" if notes else model.name


def _decimals(models: Sequence[ModelScore]) -> int:
    """One decimal of a percent, or more where that would show different scores as equal."""
    ginis = {model.gini for model in models}
    counts = range(1, _MOST_DECIMALS + 1)
    return max(counts, key=lambda places: len({percent(gini, places) for gini in ginis}))
