"""Whether cases are scored more than once, which is the doubt `stacked-models`.

The sign of it is that a case's rows all have the same response. Two models' files, a copied file,
tuning candidates and repeated cross-validation all look like that. Unrelated rows agree only by
chance, and the more events the repeats hold, the smaller that chance is.
"""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from gini_cli.columns import names
from gini_cli.columns.selection import Keys, Selection
from gini_cli.errors import flag_with_text, listed
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag, together

# Such as id, IDpol, policy_no and loanId, and the .row and rowIndex of tidymodels and caret.
_IDENTIFIER = re.compile(
    r"(?i:(?:^|[\W_])(?:id|uuid|key|no|nr|number)$|^id|^\.row$|^row_?index$)|[a-z]I[Dd]$"
)
_MOST_IDENTIFIERS = 4  # each costs the time to read it

MOST_CHANCE = 0.001
#: A value with a larger share of the rows is a code, such as a status, and names no case.
LARGEST_CASE = 0.1
# All cases repeat if hardly any has one row, or if nearly all have the same number of rows.
_MOST_SINGLE_CASES = 0.01
_LEAST_CASES_OF_ONE_SIZE = 0.9
# Where only some do, they must raise the variance by this factor, or the intervals are right still.
_LEAST_DESIGN_EFFECT = 1.05


class CasesOfSize(NamedTuple):
    """The cases that have one number of rows."""

    size: int
    cases: int
    events: int  # the cases whose response is above the mean
    mixed: int  # the cases whose rows differ in their response
    across_parts: int = 0  # the cases that are in several files or sheets


def is_checked(selection: Selection, options: DataOptions, keys: Keys) -> bool:
    """--model-from and --cluster each say what repeats mean. A rating table has no cases."""
    is_settled = options.model_from is not None or keys.cluster is not None
    has_scores = options.obs is not None and bool(selection.models)
    return has_scores and not is_settled and not options.is_rating_table


def identifier_columns(header: Sequence[str], selection: Selection) -> list[str]:
    """Returns the columns that are named like an identifier, and have no other use in the run."""
    used = [*selection.values.values(), *selection.keys.values()]
    used += [segmenting.column for segmenting in selection.segmentings.values()]
    found = []
    for name in header:
        if _IDENTIFIER.search(name.strip()) and not names.matching(name, used):
            found.append(name)
    return [name for name in found if len(names.matching(name, header)) == 1][:_MOST_IDENTIFIERS]


def groups_apart(selection: Selection, keys: Keys) -> list[str]:
    """Returns the columns whose groups are each scored alone, so that a case may be in several.

    The interval of a mean over folds takes the folds for independent.
    """
    pools_folds = keys.by_is_fold and keys.has_intervals
    return [alias for alias in selection.segmentings if not (pools_folds and alias in selection.by)]


def chance_of_agreeing(events: int, cases: int) -> float:
    """Returns p^events · (1 − p)^(cases − events), where p is the share of events."""
    if events in (0, cases):
        return 1.0
    share = events / cases
    return math.exp(events * math.log(share) + (cases - events) * math.log1p(-share))


def on_repeats(
    columns: Sequence[str], by_size: Iterable[CasesOfSize], keys: Keys, part_column: str | None
) -> Notice | None:
    """Returns the doubt, if these columns name cases that repeat and that matters to the run.

    `part_column` is `file` or `sheet`, if the data has several parts.
    """
    sizes = list(by_size)
    repeats = [each for each in sizes if each.size > 1]
    rows = sum(each.size * each.cases for each in sizes)
    repeated = sum(each.cases for each in repeats)
    if any(each.mixed or each.size > LARGEST_CASE * rows for each in repeats):
        return None
    if chance_of_agreeing(sum(each.events for each in repeats), repeated) > MOST_CHANCE:
        return None

    cases = sum(each.cases for each in sizes)
    commonest = max(each.cases for each in repeats)
    do_all_repeat = (
        cases - repeated <= _MOST_SINGLE_CASES * cases
        or commonest >= _LEAST_CASES_OF_ONE_SIZE * cases
    )
    design_effect = sum(each.size**2 * each.cases for each in sizes) / rows
    if not do_all_repeat and not (keys.has_intervals and design_effect >= _LEAST_DESIGN_EFFECT):
        return None

    harm = "each case is scored several times" if do_all_repeat else "intervals would be too narrow"
    cause = (
        f"In {listed(columns)}, {repeated / cases:.0%} of the values repeat, always with the same "
        f"response, so {harm}. "
    )
    if sum(each.across_parts for each in repeats) < repeated:
        part_column = None
    return Notice(Code.STACKED_MODELS, cause + remedy(columns, keys, part_column))


def remedy(columns: Sequence[str], keys: Keys, part_column: str | None) -> str:
    """Names the flags for the two readings. Without `columns`, a case is a row's position."""
    model_from = flag("--model-from", part_column, typed=part_column or "COLUMN")
    on = [flag_with_text("--on", column) for column in columns] or [flag("--on", "row")]
    as_models = together(model_from, *on)
    advice = f"If the repeats are of different models, give {as_models}. "
    if not keys.takes_cluster:
        return f"{advice}If they are copies, leave them out."
    cluster = flag("--cluster", typed="COLUMN")
    if columns:
        cluster = flag_with_text("--cluster", columns[0])
    return f"{advice}If they are of one model, give {cluster}, or leave any copy out."
