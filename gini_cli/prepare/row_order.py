"""Checking --on row against an identifier that the rows have."""

from collections.abc import Sequence

import polars as pl

from gini_cli.columns.selection import MODEL
from gini_cli.errors import flag_with_text, quoted
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import flag
from gini_cli.prepare.origins import PART, first_row
from gini_cli.prepare.parts import Parts
from gini_cli.read.table import ROW

_SAMPLED_ROWS = 500_000
_INPUT = "input"


def notices(inputs: Sequence[Parts], position: str) -> list[Notice]:
    """Returns a doubt if an identifier differs between rows that are matched by `position`."""
    for name in inputs[0].identifiers:
        rows = _sampled_rows(inputs, name, position)
        cases, values = rows[position].n_unique(), rows["value"].n_unique()
        names_cases = 2 * values >= cases and values > rows.height / max(cases, 1)
        # A long table may just number its lines, through all the models.
        numbers_lines = MODEL in inputs[0].columns and values == rows.height
        if not names_cases or (numbers_lines and rows[_INPUT].n_unique() == 1):
            continue
        differing = rows.filter(pl.col("value") != pl.col("value").first().over(position))
        if differing.height:
            differing = differing.filter(pl.col(_INPUT) == pl.min(_INPUT))
            row = first_row(differing.lazy())
            place = inputs[row[_INPUT]].tables[row[PART]].locate(row[ROW])
            text = (
                f"{flag('--on', 'row')} matches rows by position, but they differ in "
                f"{quoted(name)}, as at {place}. To match by that column, give "
                f"{flag_with_text('--on', name)} in its place."
            )
            return [Notice(Code.ROW_ORDER, text)]
    return []


def _sampled_rows(inputs: Sequence[Parts], name: str, position: str) -> pl.DataFrame:
    """Returns the identifier at evenly spaced positions, in every input that has it."""
    step = 1 + inputs[0].rows // _SAMPLED_ROWS
    frames: list[pl.LazyFrame] = []
    for number, parts in enumerate(inputs):
        if name in parts.identifiers:
            rows = parts.identifier_rows([name], beside=[position])
            # A spreadsheet drops leading zeros.
            value = pl.col(parts.identifiers[name]).cast(pl.String).str.strip_chars_start("0")
            rows = rows.filter(pl.col(position) % step == 0).cast({ROW: pl.Int64})
            frames.append(
                rows.select(pl.lit(number).alias(_INPUT), PART, ROW, position, value=value)
            )
    return pl.concat(frames).drop_nulls().collect()
