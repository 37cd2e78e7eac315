"""The columns that the user named, by which a reader finds a header or a sheet."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from gini_cli.columns import conditions, formulas, names, paths
from gini_cli.errors import GiniError
from gini_cli.options import DataOptions

#: The columns that a flag's text stands for, given a header.
Reading = Callable[[str, Sequence[str]], Sequence[str]]


@dataclass(frozen=True)
class Wanted:
    items: tuple[tuple[str, Reading], ...]

    def __len__(self) -> int:
        return len(self.items)

    def found_in(self, header: Sequence[str]) -> int:
        return sum(all(found) for found in self._matches(header))

    def positions(self, header: Sequence[str]) -> list[int]:
        return [index for found in self._matches(header) for each in found for index in each]

    def missing_from(self, header: Sequence[str]) -> "Wanted":
        """For a joined file: its keys, and what DATA lacks."""
        pairs = zip(self.items, self._matches(header), strict=True)
        return Wanted(tuple(item for item, found in pairs if not all(found) or item[1] is _key))

    def _matches(self, header: Sequence[str]) -> Iterator[list[list[int]]]:
        for text, reading in self.items:
            try:
                columns = reading(text, header)
            except GiniError:  # it is reported once the header is known
                columns = [text]
            yield [_positions(name, header) for name in columns]


def wanted(options: DataOptions, by: Sequence[str], cluster: str | None) -> Wanted:
    readings: list[tuple[Sequence[str | None], Reading]] = [
        ((options.obs, options.weight), formulas.columns_of),
        (by, lambda text, header: [conditions.segmenting(text, header).column]),
        (options.filters, lambda text, header: [conditions.condition(text, header).column]),
        (options.on, _key),
        (
            (*options.preds, *options.pred_total, *options.where, cluster, options.model_from),
            lambda text, _: [text],
        ),
    ]
    items = ((text, reading) for texts, reading in readings for text in texts if text is not None)
    return Wanted(tuple(dict.fromkeys(items)))


def _key(text: str, header: Sequence[str]) -> list[str]:
    own, other = conditions.key_pair(text, header)
    return [own if names.matching(own, header) else other]


def _positions(name: str, header: Sequence[str]) -> list[int]:
    if found := names.matching(name, header):
        return found
    # A pattern would match a whole line that the wrong separator has left in one piece.
    if header[1:] and (found := names.matching_pattern(name, header)):
        return found
    nested = paths.split(name, header)
    plain = nested[0] if nested else name.partition(":")[2]  # as in labels.csv:y
    return names.matching(plain, header) if plain else []
