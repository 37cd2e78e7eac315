"""Were two saved results scored in the same way? If not, a change need not be drift."""

import json
from collections.abc import Iterator, Mapping, Sequence

from gini_cli.columns.conditions import condition
from gini_cli.errors import quoted
from gini_cli.notices import Code, Notice
from gini_cli.phrasing import worded
from gini_cli.results.saved import SavedScore


def on_settings(old: SavedScore, new: SavedScore, names: Sequence[str]) -> Iterator[Notice]:
    """Warns of any difference in how the rows, or the models of these names, were read."""
    differences = _differences(old.settings, new.settings)
    if _choose_rows_differently(old.filters, new.filters):
        differences += _differences({"where": old.filters}, {"where": new.filters})
    for name in names:
        before, after = old.models[name].settings, new.models[name].settings
        differences += _differences(before, after, f" of {quoted(name)}")
    if differences:
        yield Notice(
            Code.SCORED_DIFFERENTLY,
            f"The two results were scored differently ({'; '.join(differences)}), so a change "
            f"need not be drift. Score both with the same {worded('flags', python='keywords')}.",
        )


def _choose_rows_differently(old_filters: Sequence[str], new_filters: Sequence[str]) -> bool:
    """Two values of one column, such as two years, are what drift is for."""
    before, after = _tests_by_column(old_filters), _tests_by_column(new_filters)
    if before.keys() != after.keys():
        return True
    return sum(before[column] != after[column] for column in before) > 1


def _tests_by_column(filters: Sequence[str]) -> dict[str, set[tuple[str, ...]]]:
    columns: dict[str, set[tuple[str, ...]]] = {}
    for text in filters:
        parsed = condition(text, ())
        columns.setdefault(parsed.column.casefold(), set()).add((parsed.operator, *parsed.values))
    return columns


def _differences(
    old: Mapping[str, object], new: Mapping[str, object], subject: str = ""
) -> list[str]:
    differences = []
    for key in old:
        if old[key] != new[key]:
            before = json.dumps(old[key], ensure_ascii=False)
            after = json.dumps(new[key], ensure_ascii=False)
            differences.append(f"{key}{subject} was {before} and is now {after}")
    return differences
