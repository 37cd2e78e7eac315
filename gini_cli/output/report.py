"""Any result as the blocks of a report for people."""

from collections.abc import Iterator

from gini_cli.errors import counted
from gini_cli.output import document
from gini_cli.output.document import UNDEFINED, Block, Grid, amount, percent
from gini_cli.output.score_report import gate_line, score_blocks
from gini_cli.results import CurveResult, DataSummary, DriftResult, LiftResult, Result, ScoreResult


def blocks(result: Result) -> list[Block]:
    if isinstance(result, DriftResult):
        return list(_drift_blocks(result))
    if isinstance(result, ScoreResult):
        return [headline(result), *score_blocks(result)]
    if isinstance(result, LiftResult):
        return [headline(result), *_lift_blocks(result)]
    return [headline(result), *_curve_blocks(result)]


def verdicts(result: Result) -> list[str]:
    """One line for each gate."""
    if isinstance(result, ScoreResult):
        return [gate_line(gate, result) for gate in result.gates]
    if isinstance(result, DriftResult):
        return [
            f"{'PASS' if model.passed else 'FAIL'} drift: {model.name} changed by "
            f"{model.change:+.4f} (one-sided p {document.p_value(model.p_value)})"
            for model in result.models
        ]
    return []


def headline(result: DataSummary) -> str:
    rows = counted(result.rows, "row")
    if result.where:
        rows += " where " + " and ".join(f"{key}={value}" for key, value in result.where.items())
    if result.rows_dropped:
        rows += f" ({result.rows_dropped:,} left out)"
    return (
        f"{rows}, total weight {document.weight(result.total_weight)}, "
        f"mean {response_name(result)} {amount(result.mean_obs)}"
    )


def response_name(result: DataSummary) -> str:
    name = result.obs if result.positive is None else f"{result.obs}={result.positive}"
    return f"{name}/{result.weight}" if result.obs_total else name


def _curve_blocks(result: CurveResult) -> Iterator[Block]:
    yield f"Lorenz area {result.lorenz_area:.4f}"
    if result.ginis:
        rows = [[name, percent(gini)] for name, gini in result.ginis.items()]
        yield Grid(["Model", "Gini"], rows, (0,))


def _lift_blocks(result: LiftResult) -> Iterator[Block]:
    tables = result.by_model()
    for names in [list(tables)] if result.double else [[name] for name in tables]:
        if result.double:
            yield f"Bins by {' / '.join(names)}, from the lowest ratio to the highest"
        else:
            yield f"{names[0]}, from the lowest predicted risk to the highest"
        rows = [
            [
                str(row["bin"]),
                f"{row['rows']:,}",
                amount(row["weight"]),
                *(amount(tables[name]["mean_pred"][index]) for name in names),
                amount(row["mean_obs"]),
                UNDEFINED if row["lift"] is None else f"{row['lift']:.2f}",
                percent(row["cum_share"]),
            ]
            for index, row in enumerate(tables[names[0]].iter_rows(named=True))
        ]
        predicted = names if result.double else ["Predicted"]
        yield Grid(["Bin", "Rows", "Weight", *predicted, "Observed", "Lift", "Cum share"], rows, ())


def _drift_blocks(result: DriftResult) -> Iterator[Block]:
    old, new = result.inputs
    reference = " as a fixed target" if result.fixed_reference else ""
    yield f"{new} against {old}{reference}, one-sided at {document.level(result.level)}"
    rows = [
        [
            model.name,
            percent(model.gini_old),
            percent(model.gini_new),
            percent(model.change, sign="+"),
            percent(model.se, 2),
            document.p_value(model.p_value),
            "no clear drop" if model.passed else "worsened",
        ]
        for model in result.models
    ]
    yield Grid(["Model", "Old", "New", "Change", "Std error", "p", "Verdict"], rows, (0, 6))
