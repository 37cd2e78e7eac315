"""The order in time of periods that are files or sheets.

They keep the order in which the user named them. A glob names no order, and neither does a list
that a shell made from one, so there the files' names decide.
"""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from gini_cli.score.protocol import PartOrder
from gini_cli.values.dates import month_of, words_and_numbers
from gini_cli.values.periods import MONTHS_IN_YEAR, Certainty, Order, order_of_periods


class PartsInTime(NamedTuple):
    keys: list[str]  # from the earliest to the latest
    certainty: Certainty
    #: Whether the names overruled the order of a glob or of the alphabet.
    is_reordered: bool
    #: The sure order that the names give, if the user named the parts in another.
    suggested: list[str] | None


def parts_in_time(
    parts: PartOrder, present: Collection[str], date_format: str | None
) -> PartsInTime:
    """Orders the parts that are `present`, which are those that --where has left."""
    groups = [kept for group in parts.groups if (kept := [key for key in group if key in present])]
    as_named = list(itertools.chain(*groups))

    keys = []
    certainty = Certainty.KNOWN
    for group in _with_shell_globs_merged(groups, parts.paths, date_format):
        order = _order_by_names(group, date_format)
        keys += [group[position] for position in order.positions]
        certainty = min(certainty, order.certainty)

    order = _order_by_names(keys, date_format)
    by_names = [keys[position] for position in order.positions]
    suggested = None
    is_contradicted = order.certainty == Certainty.KNOWN and by_names != keys
    if is_contradicted and not _differ_only_in_letters(keys) and not _are_months_in_turn(keys):
        suggested = by_names
    return PartsInTime(keys, certainty, keys != as_named, suggested)


def _order_by_names(keys: Sequence[str], date_format: str | None) -> Order:
    return order_of_periods([(key,) for key in keys], [()], date_format)


def _with_shell_globs_merged(
    groups: Sequence[list[str]], paths: Mapping[str, str], date_format: str | None
) -> list[list[str]]:
    """Makes one group of each run of single files that a shell seems to have put out of order."""
    if _is_misordered_by_shell(groups, paths, date_format):
        return [list(itertools.chain(*groups))]
    merged = []
    # In train.csv q*.csv, the glob's files are those that follow one pattern.
    for _, same_pattern in itertools.groupby(groups, key=lambda group: _pattern(group[0])):
        run = list(same_pattern)
        is_glob = _is_misordered_by_shell(run, paths, date_format)
        merged += [list(itertools.chain(*run))] if is_glob else run
    return merged


def _is_misordered_by_shell(
    groups: Sequence[list[str]], paths: Mapping[str, str], date_format: str | None
) -> bool:
    """Whether single files are in the order of the alphabet, and their names suggest another."""
    keys = list(itertools.chain(*groups))
    if not paths or len(keys) > len(groups):
        return False
    typed = [paths[key] for key in keys]
    # A shell sorts by bytes, or in most locales without regard to case and perhaps punctuation.
    alphabets = (str, str.casefold, lambda path: re.sub(r"[\W_]", "", path.casefold()))
    if not any(typed == sorted(typed, key=alphabet) for alphabet in alphabets):
        return False
    order = _order_by_names(keys, date_format)
    return order.certainty == Certainty.AMBIGUOUS or order.positions != sorted(order.positions)


def _pattern(key: str) -> list[str]:
    """Returns a name's words, with # for each number and month."""
    return ["#" if word.isdecimal() or month_of(word) else word for word in words_and_numbers(key)]


def _differ_only_in_letters(keys: Sequence[str]) -> bool:
    """Names such as a and b sort, but say nothing of time."""
    without_letters = set()
    for key in keys:
        words = words_and_numbers(key)
        without_letters.add(tuple(word for word in words if len(word) > 1 or word.isdecimal()))
    return len(without_letters) == 1


def _are_months_in_turn(keys: Sequence[str]) -> bool:
    """Whether they are months with no year that run on past December, as oct, jan and apr do."""
    months = []
    for key in keys:
        words = words_and_numbers(key)
        found = list(filter(None, map(month_of, words)))
        if len(found) != 1 or any(word.isdecimal() for word in words):
            return False
        months += found
    steps = [(later - earlier) % MONTHS_IN_YEAR for earlier, later in itertools.pairwise(months)]
    return max(steps) <= MONTHS_IN_YEAR / 2 and sum(steps) < MONTHS_IN_YEAR
