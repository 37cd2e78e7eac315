"""The periods in order of time, and which of them are the reference and the current one."""

from collections.abc import Sequence
from dataclasses import dataclass

from gini_cli.analysis.periods.order import Certainty, order_of_periods
from gini_cli.engines.protocol import LoadSummary
from gini_cli.errors import GiniError, flag_with_text, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import PeriodOptions
from gini_cli.phrasing import flag, joined


@dataclass(frozen=True)
class Timeline:
    """A period is known by its index into `LoadSummary.periods`."""

    names: Sequence[str]  # by that index
    in_order: Sequence[int]  # from the earliest to the latest
    with_outcomes: Sequence[int]  # in the same order
    reference: Sequence[int]  # more than one if they are pooled
    current: int
    is_order_known: bool
    notices: Sequence[Notice]

    @property
    def reference_name(self) -> str:
        return ", ".join(self.names[period] for period in self.reference)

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
    subject = joined([flag_with_text("--period", column) for column in options.period], " with ")
    if len(loaded.periods) < 2:
        raise GiniError(
            subject + " has one value, so there is no trend.", "Choose shorter periods."
        )
    names = ["-".join(period.keys) for period in loaded.periods]
    in_order, certainty = order_of_periods(
        [period.keys for period in loaded.periods], loaded.period_orders, loaded.options.date_format
    )
    ordered_names = [names[period] for period in in_order]

    named_reference = {_find("--reference", key, names, in_order) for key in options.reference}
    reference = [period for period in in_order if period in named_reference]
    current = None
    if options.current is not None:
        current = _find("--current", options.current, names, in_order)
    if current in reference:
        raise GiniError(
            flag_with_text("--current", options.current) + " is a reference too.",
            "Name another period with " + flag("--reference") + ".",
        )

    # Where the keys give no order, a period that is the only one left needs no name.
    unnamed = [period for period in in_order if period not in reference and period != current]
    if certainty != Certainty.KNOWN and len(unnamed) == 1:
        if not reference:
            reference = unnamed
        elif current is None:
            current = unnamed[0]
    is_settled = bool(reference) and current is not None

    notices = []
    if certainty == Certainty.AMBIGUOUS and not is_settled:
        raise GiniError(
            subject + f" has keys such as {listed(ordered_names[:2])}, whose order depends on "
            "which number is the day, the month or the year.",
            "Give " + flag("--date-format") + ", such as '%d/%m/%Y'.",
        )
    if certainty == Certainty.GUESSED and not is_settled:
        notices.append(_order_in_doubt(subject, ordered_names))
    return Timeline(
        names=names,
        in_order=in_order,
        with_outcomes=[period for period in in_order if loaded.periods[period].rows_with_outcome],
        reference=reference or [in_order[0]],
        current=in_order[-1] if current is None else current,
        is_order_known=certainty == Certainty.KNOWN or not is_settled,
        notices=notices,
    )


def _find(option: str, key: str, names: Sequence[str], in_order: Sequence[int]) -> int:
    """Returns the period of this name. Case and leading zeros matter only where they differ."""
    for spelling in (str.strip, _loosely):
        matches = [period for period in in_order if spelling(names[period]) == spelling(key)]
        if len(matches) == 1:
            return matches[0]
    raise GiniError(
        flag_with_text(option, key) + " is no period.",
        f"The periods are {listed(names[period] for period in in_order)}.",
    )


def _loosely(name: str) -> str:
    """Makes 2025-01 the same as 2025-1, and OOT as oot."""
    return "-".join(part.lstrip("0") for part in name.strip().casefold().split("-"))


def _order_in_doubt(subject: str, ordered_names: Sequence[str]) -> Notice:
    first, last = quoted(ordered_names[0]), quoted(ordered_names[-1])
    return Notice(
        Code.PERIOD_ORDER,
        subject + f" has keys that give no sure order of time, so {first} was taken for the first "
        f"period and {last} for the latest. Say which to compare with "
        + flag("--reference")
        + " and "
        + flag("--current")
        + ".",
    )
