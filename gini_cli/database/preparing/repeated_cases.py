"""Finding cases that are scored more than once, by an identifier."""

from collections.abc import Mapping

from gini_cli.columns.selection import OBS, Keys, Selection
from gini_cli.database import text
from gini_cli.database.query import Query
from gini_cli.notices import Notice
from gini_cli.prepare import repeated_cases
from gini_cli.prepare.repeated_cases import CasesOfSize

# Only the cases of the first rows are followed, so that no large table is grouped by its key.
_SAMPLED_ROWS = 100_000


def notices(
    rows: Query, identifiers: Mapping[str, str], selection: Selection, keys: Keys
) -> list[Notice]:
    """Returns the doubt, or nothing. `identifiers` has each one's name by its alias."""
    if not identifiers:
        return []
    rows = rows.filter(f"{OBS} IS NOT NULL")
    first_rows = rows.head(_SAMPLED_ROWS)
    mean = first_rows.one(mean=f"AVG({OBS})")["mean"]
    if mean is None:
        return []
    for alias, name in identifiers.items():
        chosen = first_rows.grouped([alias], is_chosen="MAX(1)")
        sampled = rows.joined(chosen, [alias], is_small=True).filter("is_chosen = 1")
        cases = sampled.grouped(
            [alias, *repeated_cases.groups_apart(selection, keys)],
            case_rows="COUNT(*)",
            lowest=f"MIN({OBS})",
            highest=f"MAX({OBS})",
        )
        sizes = cases.grouped(
            ["case_rows"],
            cases="COUNT(*)",
            events=text.count_if(f"highest > {text.double(mean)}"),
            mixed=text.count_if("lowest <> highest"),
        )
        by_size = [CasesOfSize(*row.values()) for row in sizes.fetch()]
        if notice := repeated_cases.on_repeats([name], by_size, keys, part_column=None):
            return [notice]
    return []
