"""The tables of `gini score`: one narrow table for each question, so that all fit 80 columns."""

import functools
from collections.abc import Callable, Iterator, Sequence

from gini_cli.errors import counted
from gini_cli.output import wording
from gini_cli.output.document import Block, Grid, Heading, Text
from gini_cli.output.views.common import segment_name
from gini_cli.output.wording import UNDEFINED, amount, percent
from gini_cli.results import ModelScore, ScoreResult, are_tiny

_Columns = dict[str, Callable[[ModelScore], str]]
_MOST_DECIMALS = 4
_MOST_TINY_SEGMENTS = 10


def score_blocks(result: ScoreResult) -> Iterator[Block]:
    topics = _topics(result)
    models = _ranked(result.models)
    for index, (title, columns) in enumerate(topics):
        rows = [
            [_label(model, result), *(cell(model) for cell in columns.values())] for model in models
        ]
        if index == 0:
            rows = [[str(model.rank), *row] for model, row in zip(models, rows, strict=True)]
            yield Grid(["Rank", "Model", *columns], rows, (1,))
            continue
        yield Heading(title)
        if "Verdict" in columns:
            rows = [
                row
                for model, row in zip(models, rows, strict=True)
                if model.name != result.baseline
            ]
        yield Grid(["Model", *columns], rows, (0, *_verdict_column(columns, 1)))
    if result.segments:
        yield from _segment_blocks(result, topics)


def _topics(result: ScoreResult) -> list[tuple[str, _Columns]]:
    decimals = _decimals(result.models)
    share = functools.partial(percent, decimals=decimals)
    change = functools.partial(percent, decimals=decimals, sign="+")

    def compared(cell: Callable[[ModelScore], str]) -> Callable[[ModelScore], str]:
        return lambda model: "" if model.name == result.baseline else cell(model)

    def interval(low: str, high: str) -> str:
        return UNDEFINED if low == UNDEFINED else f"{low} to {high}"

    is_comparison = len(result.models) > 1
    main: _Columns = {"Gini": lambda m: share(m.gini)}
    if is_comparison:
        main["Diff"] = compared(lambda m: change(m.diff))
    if result.models[0].auc is not None:
        main["AUC"] = lambda m: UNDEFINED if m.auc is None else f"{m.auc:.{decimals + 2}f}"
    main["Distinct"] = lambda m: f"{m.distinct:,}"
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
            heading: lambda m: interval(share(m.ci_low), share(m.ci_high)),
        }
        title = "Uncertainty"
        if result.clusters is not None:
            title += f" ({counted(result.clusters, 'cluster')} of {result.cluster})"
        topics.append((title, own))
        if is_comparison:
            paired: _Columns = {
                "Diff": main["Diff"],
                heading: lambda m: interval(change(m.diff_ci_low), change(m.diff_ci_high)),
                "p": lambda m: wording.p_value(m.p_value),
                "Verdict": lambda m: m.verdict or UNDEFINED,
            }
            topics.append((f"Paired difference from {result.baseline}", paired))
    if result.target is not None:
        test: _Columns = {
            "Gini": main["Gini"],
            "DeLong error": lambda m: percent(m.se_delong, decimals + 1),
            "z": lambda m: UNDEFINED if m.target_z is None else f"{m.target_z:.2f}",
            "p": lambda m: wording.p_value(m.target_p),
        }
        topics.append((f"One-sided test against the target {wording.level(result.target)}", test))
    if result.deviance_family is not None:
        fit: _Columns = {
            "Deviance": lambda m: amount(m.deviance),
            "Actual/expected": lambda m: amount(m.actual_to_expected),
        }
        topics.append((f"Calibration ({result.deviance_family} deviance, lower is better)", fit))
    return topics


def _segment_blocks(result: ScoreResult, topics: list[tuple[str, _Columns]]) -> Iterator[Block]:
    keys = ", ".join(result.segments[0].by)
    shown = result.segments[:_MOST_TINY_SEGMENTS] if are_tiny(result.segments) else result.segments
    for index, (title, columns) in enumerate(topics):
        rows = []
        for segment in shown:
            lead = (
                [segment_name(segment.by), f"{segment.rows:,}"]
                if index == 0
                else [segment_name(segment.by)]
            )
            if segment.note and "Deviance" not in columns:
                rows.append([*lead, f"({segment.note})", *(UNDEFINED for _ in columns)])
                continue
            for model in _ranked(segment.models):
                if "Verdict" not in columns or model.name != result.baseline:
                    rows.append([*lead, model.name, *(cell(model) for cell in columns.values())])
                    lead = [""] * len(lead)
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
    return max(counts, key=lambda count: len({percent(gini, count) for gini in ginis}))
