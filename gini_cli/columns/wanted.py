"""The columns that the user named, by which a reader finds a header or a sheet."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gini_cli.columns import conditions, formulas, names, paths
from gini_cli.errors import GiniError
from gini_cli.options import DataOptions

# The keys that say which part of the data a row is from, where no real column has that name.
FILE = "file"
SHEET = "sheet"


class ColumnRequest(NamedTuple):
    """The text of one option, which names one column or several."""

    text: str
    #: Takes the text and a header, and returns the names of the columns.
    parse: Callable[[str, Sequence[str]], Sequence[str]]

    def positions(self, header: Sequence[str]) -> list[list[int]]:
        """Returns, for each column that the text names, where the header has it."""
        try:
            columns = self.parse(self.text, header)
        except GiniError:  # it is reported later, once the header is known
            columns = [self.text]
        return [_positions(column, header) for column in columns]

    def is_found_in(self, header: Sequence[str]) -> bool:
        return all(self.positions(header))

    def is_for(self, column: str) -> bool:
        """Whether the text names this column and no other."""
        try:
            columns = self.parse(self.text, [column])
        except GiniError:
            return False
        return len(columns) == 1 and bool(names.matching(columns[0], [column]))


@dataclass(frozen=True)
class Wanted:
    """All the texts that name columns, to be tried against what may be a header."""

    requests: tuple[ColumnRequest, ...]
    #: The columns that are read if a header has them, but that do not help to find it.
    optional: tuple[ColumnRequest, ...] = ()
    #: FILE and SHEET, if a key names them.
    part_columns: tuple[str, ...] = ()

    def is_join_key(self, column: str) -> bool:
        """Whether --on names this column."""
        requests = self.requests + self.optional
        return any(request.parse is _key_column and request.is_for(column) for request in requests)

    def __len__(self) -> int:
        return len(self.requests)

    def found_in(self, header: Sequence[str]) -> int:
        """Returns the number of requests whose columns are all in the header."""
        return sum(request.is_found_in(header) for request in self.requests)

    def positions(self, header: Sequence[str]) -> list[int]:
        """Returns the positions in the header of all wanted columns."""
        found = []
        for request in self.requests + self.optional:
            for positions in request.positions(header):
                found += positions
        return found

    def missing_from(self, header: Sequence[str]) -> "Wanted":
        """Returns what a joined file must have: the keys, and what the main data's header lacks."""
        missing = []
        for request in self.requests:
            if request.parse is _key_column or not request.is_found_in(header):
                missing.append(request)
        return Wanted(tuple(missing), self.optional)


def wanted(options: DataOptions, by: Sequence[str], cluster: str | None) -> Wanted:
    """Collects every text in the options that names a column, once each."""
    predictions = (*options.preds, *options.pred_total)
    plain_keys = (*options.where, cluster, options.model_from)
    keys = [text for text in options.on if text != conditions.POSITION]
    optional = []
    if conditions.POSITION in options.on:
        optional.append(ColumnRequest(conditions.POSITION, _key_column))
    requests = []
    part_columns = []
    for texts, parse in (
        ((options.obs, options.weight), formulas.columns_of),
        (by, _segment_column),
        (options.filters, _condition_column),
        (keys, _key_column),
        (predictions, _prediction_column),
        (plain_keys, _plain_column),
    ):
        for text in texts:
            if text is None:
                continue
            request = ColumnRequest(text, parse)
            is_key = parse not in (formulas.columns_of, _prediction_column)
            named = [column for column in (FILE, SHEET) if is_key and request.is_for(column)]
            if named:
                optional.append(request)
                part_columns += named
            else:
                requests.append(request)
    return Wanted(
        tuple(dict.fromkeys(requests)), tuple(optional), tuple(dict.fromkeys(part_columns))
    )


def _segment_column(text: str, header: Sequence[str]) -> list[str]:
    return [conditions.segmenting(text, header).column]


def _condition_column(text: str, header: Sequence[str]) -> list[str]:
    return [conditions.condition(text, header).column]


def _key_column(text: str, header: Sequence[str]) -> list[str]:
    in_data, in_joined = conditions.key_pair(text, header)
    if names.matching(in_data, header):
        return [in_data]
    return [in_joined]


def _prediction_column(text: str, _header: Sequence[str]) -> list[str]:
    return [text]


def _plain_column(text: str, _header: Sequence[str]) -> list[str]:
    return [text]


def _positions(name: str, header: Sequence[str]) -> list[int]:
    """Looks for the name itself, then as a pattern, a nested column, or a file's column."""
    positions = names.matching(name, header)
    # A pattern would match a whole line that the wrong separator has left in one piece.
    if not positions and len(header) > 1:
        positions = names.matching_pattern(name, header)
    if positions:
        return positions

    nested = paths.split(name, header)
    if nested:
        column, _ = nested
    else:
        _, _, column = name.partition(":")  # as in labels.csv:y
    if not column:
        return []
    return names.matching(column, header)
