"""Results as CSV, with the JSON keys as column names."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Sequence

from gini_cli.output.json import model_keys
from gini_cli.results import CurveResult, DriftResult, Result, ScoreResult

# A spreadsheet would run such text as a formula. A plain signed number is harmless.
_FORMULA = re.compile(r"(?![-+]\d+(\.\d+)?\Z)\s*[-+=@]|[\t\r]")


def render_csv(result: Result) -> str:
    rows: Iterable[Sequence[object]]
    if isinstance(result, ScoreResult):
        rows = _score_rows(result)
    elif isinstance(result, DriftResult):
        rows = [list(vars(result.models[0])), *(list(vars(m).values()) for m in result.models)]
    else:
        frame = result.corners if isinstance(result, CurveResult) else result.bins
        names = {name: _cell(name) for name in frame["model"].drop_nulls().unique()}
        return frame.with_columns(frame["model"].replace(names)).write_csv()
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _score_rows(result: ScoreResult) -> Iterator[Sequence[object]]:
    keys = model_keys(result)
    if not result.segments:
        yield keys
        yield from ([getattr(model, key) for key in keys] for model in result.models)
        return
    by = list(result.segments[0].by)
    # A --by column may itself be called "rank" or "rows".
    taken = {"scope", "rows", "note", *keys}
    yield [
        "scope",
        *(f"by_{name}" if name in taken else name for name in by),
        "rows",
        *keys,
        "note",
    ]
    groups = [("portfolio", [None] * len(by), result.rows, result.models, None)]
    for scope, values, rows, models, note in (
        *groups,
        *(("segment", s.by.values(), s.rows, s.models, s.note) for s in result.segments),
    ):
        for model in models:
            yield [scope, *values, rows, *(getattr(model, key) for key in keys), note]


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
