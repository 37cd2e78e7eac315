"""The periods in order of time, and which of them are the reference and the current one.

Periods that are files or sheets keep the order in which the user named them. A glob names no order,
and neither does a list that a shell made from one, so there the files' names decide.
"""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from gini_cli.columns.names import advice_for_list
from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.notices import Code, Effect, Notice
from gini_cli.options import PeriodOptions
from gini_cli.phrasing import flag
from gini_cli.score.protocol import Engine, LoadSummary, PartOrder
from gini_cli.score.terms import OBS, W, count_where, number, sum_of
from gini_cli.values.dates import formats_that_fit, month_of, words_and_numbers
from gini_cli.values.periods import MONTHS_IN_YEAR, Certainty, Order, order_of_periods


@dataclass(frozen=True)
class Timeline:
    """A period is known by its index into `LoadSummary.periods`."""

    names: Sequence[str]  # by that index
    labels: Sequence[str]  # the same for people, with any value label in place of its code
    in_order: Sequence[int]  # from the earliest to the latest
    with_outcomes: Sequence[int]  # in the same order
    lost: Sequence[int]  # those that lack all predictions of some model, or have no row left
    reference: Sequence[int]  # more than one if they are pooled
    current: int
    is_order_known: bool
    notices: Sequence[Notice]

    @property
    def reference_name(self) -> str:
        return ", ".join(self.names[period] for period in self.reference)

    @property
    def reference_label(self) -> str:
        return ", ".join(self.labels[period] for period in self.reference)

    @property
    def labels_by_name(self) -> dict[str, str] | None:
        """The label of each period that has one, or None if none has."""
        pairs = zip(self.names, self.labels, strict=True)
        return {name: label for name, label in pairs if label != name} or None

    @property
    def compared(self) -> list[int]:
        """The periods that a gate or a report looks at, in order of time."""
        chosen = {*self.reference, self.latest_with_outcomes, self.current}
        return [period for period in self.in_order if period in chosen]

    @property
    def lost_since_judged(self) -> int | None:
        """The latest period that is passed over for what it lacks beside its outcomes, if any."""
        for period in reversed(self.in_order[: self.in_order.index(self.current) + 1]):
            if period in self.lost:
                return period
            if period in self.with_outcomes:
                break
        return None

    def label_of(self, name: str) -> str:
        return self.labels[self.names.index(name)]

    def key_to_type(self, period: int) -> str:
        """Returns what --current takes for a period: its label, unless that is another's code."""
        label = self.labels[period]
        return self.names[period] if label in self.names else label

    @property
    def latest_with_outcomes(self) -> int | None:
        """The current period, or if it has no outcomes yet, the last before it that has some."""
        if self.current in self.with_outcomes:
            return self.current
        if not self.is_order_known:
            return None
        for period in reversed(self.in_order[: self.in_order.index(self.current)]):
            if period in self.with_outcomes:
                return period
        return None


def timeline(loaded: LoadSummary, options: PeriodOptions) -> Timeline:
    """Orders the periods, and finds those that --reference and --current name."""
    subject = " with ".join(flag_with_text("--period", column) for column in options.period)
    if len(loaded.periods) < 2:
        raise GiniError(
            f"{subject} has one value, so there is no trend.", "Choose shorter periods."
        )
    labelled_keys = _with_value_labels(loaded, options)
    names = ["-".join(period.keys) for period in loaded.periods]
    labels = ["-".join(period) for period in labelled_keys]
    (in_order, certainty), notices = _ordered(loaded, subject, labelled_keys)

    named = {_find("--reference", key, names, labels, in_order) for key in options.reference}
    reference = [period for period in in_order if period in named]
    current = None
    if options.current is not None:
        current = _find("--current", options.current, names, labels, in_order)
    if current in reference:
        raise GiniError(
            f"{flag_with_text('--current', options.current)} is a reference too.",
            f"Name another period with {flag('--reference')}.",
        )

    # Where the keys give no order, a period that is the only one left needs no name.
    unnamed = [period for period in in_order if period not in reference and period != current]
    if certainty != Certainty.KNOWN and len(unnamed) == 1:
        if not reference:
            reference = unnamed
        elif current is None:
            current = unnamed[0]
    is_settled = bool(reference) and current is not None

    if certainty == Certainty.AMBIGUOUS and not is_settled:
        date_format = next(iter(formats_that_fit(names, names[0])), "%d/%m/%Y")
        raise GiniError(
            f"{subject} has keys such as {listed(labels[period] for period in in_order[:2])}, "
            "whose order depends on which number is the day, the month or the year.",
            f"Give {flag('--date-format')}, such as {quoted(date_format)}.",
        )
    doubts = [notice for notice in notices if notice.code == Code.PERIOD_ORDER]
    if is_settled:
        notices = [notice for notice in notices if notice not in doubts]
    elif options.has_gates:  # in a wrong order, they would judge other periods than were meant
        notices = [replace(n, effect=Effect.STOP) if n in doubts else n for n in notices]
    lost = [period for period in in_order if loaded.periods[period].is_lost]
    first = next((period for period in in_order if period not in lost), in_order[0])
    return Timeline(
        names=names,
        labels=labels,
        in_order=in_order,
        with_outcomes=[period for period in in_order if loaded.periods[period].rows_with_outcome],
        lost=lost,
        reference=reference or [first],
        current=in_order[-1] if current is None else current,
        is_order_known=not is_settled or (certainty == Certainty.KNOWN and not doubts),
        notices=notices,
    )


def _ordered(
    loaded: LoadSummary, subject: str, labelled_keys: Sequence[tuple[str, ...]]
) -> tuple[Order, list[Notice]]:
    """Returns the periods' order, and what to say of it if the user names no periods to compare."""
    keys = [period.keys for period in loaded.periods]
    date_format = loaded.options.date_format
    declared_orders: list[Sequence[str]] = list(loaded.period_orders)
    orders_of_parts = []
    for column, part_order in enumerate(loaded.part_orders):  # of --period file or sheet
        present = {period[column] for period in keys}
        # Keys such as 2024.1 may have been respelt as months, and then give their own order.
        if part_order is not None and present <= set(part_order.keys):
            parts = parts_in_time(part_order, present, date_format)
            orders_of_parts.append(parts)
            declared_orders[column] = parts.keys
    in_order, certainty = order_of_periods(keys, declared_orders, date_format)
    certainty = min([certainty, *(parts.certainty for parts in orders_of_parts)])

    notices = []
    labels = ["-".join(period) for period in labelled_keys]
    both_flags = f"{flag('--reference')} and {flag('--current')}"
    if certainty == Certainty.GUESSED:
        text = (
            f"{subject} has keys that give no sure order of time, so {quoted(labels[in_order[0]])} "
            f"was taken for the first period and {quoted(labels[in_order[-1]])} for the latest. "
            f"Say which to compare with {both_flags}."
        )
        notices.append(Notice(Code.PERIOD_ORDER, text))
    elif certainty == Certainty.KNOWN and labelled_keys != keys:
        # Stata's `encode` numbers labels by the alphabet, which gives 1 oot, 2 test and 3 train.
        by_labels = order_of_periods(labelled_keys, declared_orders, date_format)
        if by_labels.certainty == Certainty.KNOWN and by_labels.positions != in_order:
            text = (
                f"{subject} is in the order of its codes, "
                f"{listed(labels[period] for period in in_order)}, but its labels suggest "
                f"{listed(labels[period] for period in by_labels.positions)}. Say which to compare "
                f"with {both_flags}."
            )
            notices.append(Notice(Code.PERIOD_ORDER, text))
    for parts in orders_of_parts:
        if parts.suggested is not None:
            text = (
                f"{subject} keeps the order in which the parts were named, {listed(parts.keys)}, "
                f"but their names suggest {listed(parts.suggested)}. Name them in order of time, "
                f"or say which to compare with {both_flags}."
            )
            notices.append(Notice(Code.PERIOD_ORDER, text))
        elif parts.is_reordered and certainty == Certainty.KNOWN:
            text = (
                f"{subject} follows the order of time in the files' names, from "
                f"{quoted(parts.keys[0])} to {quoted(parts.keys[-1])}, and not the alphabet. To "
                f"compare other periods, name them with {both_flags}."
            )
            notices.append(Notice(Code.PARTS_REORDERED, text))
    return Order(in_order, certainty), notices


def _with_value_labels(loaded: LoadSummary, options: PeriodOptions) -> list[tuple[str, ...]]:
    """Returns each period's keys, with a Stata or SPSS value label in place of its code."""
    columns = list(dict.fromkeys(options.period))
    periods = []
    for period in loaded.periods:
        codes = dict(zip(columns, period.keys, strict=True))
        labelled = codes | (loaded.labels_of(codes) or {})
        periods.append(tuple(labelled.values()))
    return periods


def _find(
    option: str, key: str, names: Sequence[str], labels: Sequence[str], in_order: Sequence[int]
) -> int:
    """Returns the period of this name, or else of this label.

    Case and leading zeros matter only where they differ.
    """
    for spelling in (str.strip, _loosely):
        for texts in (names, labels):
            matches = [period for period in in_order if spelling(texts[period]) == spelling(key)]
            if len(matches) == 1:
                return matches[0]
    remedy = f"The periods are {listed(labels[period] for period in in_order)}."
    if option == "--reference":
        remedy = advice_for_list(option, key, [*names, *labels]) or remedy
    raise GiniError(f"{flag_with_text(option, key)} is no period.", remedy)


def _loosely(name: str) -> str:
    """Makes 2025-01 the same as 2025-1, and OOT as oot."""
    return "-".join(part.lstrip("0") for part in name.strip().casefold().split("-"))


#: Against a reference with fewer events, even a collapse is seldom significant.
FEWEST_EVENTS = 20


def with_enough_events(engine: Engine, times: Timeline) -> tuple[Timeline, bool]:
    """Pools the first periods, short of the one that is judged, until they have enough events.

    Also returns whether they then have enough.
    """
    events = _events_by_period(engine, times)
    judged = times.latest_with_outcomes
    start = times.in_order.index(times.reference[0])
    end = start if judged is None else times.in_order.index(judged)
    reference = list(times.reference)
    total = events.get(reference[0], 0)
    for period in times.in_order[start + 1 : end]:
        if total >= FEWEST_EVENTS:
            break
        reference.append(period)
        total += events.get(period, 0)
    return replace(times, reference=reference), total >= FEWEST_EVENTS


def _events_by_period(engine: Engine, times: Timeline) -> dict[int, float]:
    """Counts the rows with a claim or a default, or those without if they are the rarer."""
    by_period, counts = engine.by_period, engine.loaded.options.counts
    lowest = min(totals.lowest for totals in by_period.totals)
    highest = max(totals.highest for totals in by_period.totals)
    no_claim = 0.0 if lowest < 0 < highest else lowest  # a recovery does not make 0 a claim
    sides = {"above": f"{OBS} > {number(no_claim)}", "below": f"{OBS} < {number(highest)}"}
    terms = {
        side: sum_of(f"CASE WHEN {test} THEN {W} ELSE 0 END") if counts else count_where(test)
        for side, test in sides.items()
    }
    events = {}
    for period, sums in zip(sorted(times.with_outcomes), by_period.sums(terms), strict=True):
        scale = by_period.totals[sums.group].weight_scale if counts else 1
        events[period] = min(sums["above"], sums["below"]) / scale
    return events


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
