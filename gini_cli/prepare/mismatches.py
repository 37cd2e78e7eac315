"""Words that show why a row finds no partner: the key that differs, on both sides."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import polars as pl

from gini_cli.errors import listed, quoted
from gini_cli.prepare.origins import PART
from gini_cli.read.table import ROW
from gini_cli.values.private import values_to_show

_EXAMPLES = 3


class Key(NamedTuple):
    """One column of a join's key."""

    name: str
    as_written: str  # the column to show
    as_compared: str  # the column that was joined on, which may have another spelling


def describe(
    row: Mapping[str, object],
    file_rows: pl.LazyFrame,
    unused_rows: pl.LazyFrame,
    keys: Sequence[Key],
    label: str,
) -> str:
    """Returns a clause with the row's key and some keys of the joined file called `label`.

    `unused_rows` are rows of the file that are no row's partner, and so the likeliest to be meant.
    """
    for key in keys:
        if row[key.as_written] is None:
            return f"{quoted(key.name)} is empty"
    differing = _differing_key(row, file_rows, keys)
    others = [key for key in keys if key != differing]
    agrees_otherwise = pl.all_horizontal(True, *(_has_value(key, row) for key in others))
    examples: list[str] = []
    for candidates in (unused_rows.filter(agrees_otherwise), unused_rows, file_rows):
        first_rows = candidates.bottom_k(_EXAMPLES, by=[PART, ROW]).sort(PART, ROW).collect()
        examples = list(dict.fromkeys(map(str, first_rows[differing.as_written])))
        if examples:
            break
    clause = f"{quoted(differing.name)} is {_own_value(row, differing, file_rows)}"
    for key in others:
        clause += f" with {quoted(key.name)} {_own_value(row, key, file_rows)}"
    if not examples:
        return f"{clause}, while no row of {label} has a whole key"
    shown = values_to_show(examples, file_rows, differing.as_written)
    return f"{clause}, while {label} has keys such as {listed(shown)}"


def _own_value(row: Mapping[str, object], key: Key, file_rows: pl.LazyFrame) -> str:
    value = str(row[key.as_written])
    [shown] = values_to_show([value], file_rows, key.as_written)
    return quoted(value) if shown == value else f"like {quoted(shown)}"


def _has_value(key: Key, row: Mapping[str, object]) -> pl.Expr:
    return pl.col(key.as_compared) == pl.lit(row[key.as_compared])


def _differing_key(row: Mapping[str, object], file_rows: pl.LazyFrame, keys: Sequence[Key]) -> Key:
    """Returns the first key whose value the file lacks, or the last if it lacks only their mix."""
    found = file_rows.select(_has_value(key, row).any() for key in keys).collect().row(0)
    for key, is_found in zip(keys, found, strict=True):
        if not is_found:
            return key
    return keys[-1]
