"""A long table, with a row for each model and case, as a row for each case."""

import dataclasses
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from gini_cli.columns import names
from gini_cli.columns.selection import MODEL, Selection, as_models
from gini_cli.engines.common import labels, spelling
from gini_cli.engines.local.preparing.parts import PART
from gini_cli.errors import GiniError, counted, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.readers.tables import ROW
from gini_cli.runtime.workspace import Workspace

if TYPE_CHECKING:
    from gini_cli.engines.local.preparing.assembly import Assembly

_MOST_MODELS = 500


class Wide(NamedTuple):
    frame: pl.LazyFrame
    selection: Selection
    dropped: int  # rows that name no model or no case
    notices: list[Notice]


def widened(
    frame: pl.LazyFrame, assembly: "Assembly", options: DataOptions, workspace: Workspace
) -> Wide:
    long, keys = assembly.selection, list(assembly.selection.on)
    if len(long.models) != 1:
        raise GiniError(
            f"--model-from takes one column of predictions, not {len(long.models)}. Give one "
            "--pred."
        )
    if any(names.matching(long.keys[MODEL], [by.column]) for by in long.segmentings.values()):
        raise GiniError("--model-from scores each model already. Leave its column out of --by.")
    frame = workspace.cache(frame, assembly.rows)
    frame, dropped, notices = _with_keys(frame, [MODEL, *keys], assembly, options)
    found = [name for name in labels.distinct_values(frame, MODEL) if name]
    if len(found) > _MOST_MODELS:
        raise GiniError(
            f"--model-from {quoted(options.model_from)} has more than {_MOST_MODELS} values. "
            "Name the column that says which model a row is from."
        )
    notices += spelling.lookalike_notice(str(options.model_from), found)
    models, source = as_models(found, options, is_final=True), long.models[0].column
    schema = frame.collect_schema()
    places = [name for name in schema if name.startswith((ROW, PART))]
    common = [name for name in schema if name not in (*places, *keys, MODEL, source)]
    is_model = {model.column: pl.col(MODEL) == model.name for model in models}
    rows = frame.with_columns(
        *(pl.when(test).then(source).alias(f"{column} value") for column, test in is_model.items()),
        *(test.alias(f"{column} uses") for column, test in is_model.items()),
        *(pl.col(name).hash().alias(f"{name} hash") for name in common),
    )
    sums = [
        pl.col(*places, *common).first(),
        *(pl.col(f"{column} value").max().alias(column) for column in is_model),
        *(pl.col(f"{column} uses").sum() for column in is_model),
        *(
            (pl.col(f"{n} hash").min() != pl.col(f"{n} hash").max()).alias(f"{n} varies")
            for n in common
        ),
    ]
    wide = pl.concat(
        workspace.keep(
            rows.filter(in_slice).group_by(keys).agg(sums),
            assembly.rows,
        )
        for in_slice in workspace.slices(rows, assembly.rows, keys)
    )
    on = listed(long.keys[key] for key in keys)
    faults = {f"{m.column} uses": f"has two rows of the model {quoted(m.name)}" for m in models}
    faults |= {f"{n} varies": f"has two values of {quoted(long.columns[n])}" for n in common}
    tests = [pl.col(name) > 1 if name.endswith("uses") else pl.col(name) for name in faults]
    counts = wide.select(test.sum() for test in tests).collect().row(0)
    for problem, test, count in zip(faults.values(), tests, counts, strict=True):
        if count:
            raise GiniError(
                f"The case at {assembly.locate(wide, test)} {problem}, like "
                f"{counted(count, 'case')} in all. Correct the data, or give --on again if {on} "
                "alone names no case."
            )
    predictions = {model.column: model.name for model in models}
    selection = dataclasses.replace(
        long, models=models, values=long.values | predictions, checked=long.checked | predictions
    )
    return Wide(wide.drop(list(faults)), selection, dropped, notices)


def _with_keys(
    frame: pl.LazyFrame, keys: list[str], assembly: "Assembly", options: DataOptions
) -> tuple[pl.LazyFrame, int, list[Notice]]:
    lacks = pl.any_horizontal(pl.col(keys).is_null())
    count = frame.select(lacks.sum()).collect().item()
    if not count:
        return frame, 0, []
    problem = f"{counted(count, 'row')} with no model or no key"
    if options.missing != "drop":
        raise GiniError(
            f"There is a missing value in {problem}, first at {assembly.locate(frame, lacks)}. "
            "Correct the data, or give --missing drop to leave such rows out."
        )
    return frame.filter(~lacks), count, [Notice(Code.ROWS_DROPPED, f"Left out {problem}.")]
