"""What has moved: the share of each bin of a PSI, in the reference and in the current period."""

from collections.abc import Iterator, Sequence

from gini_cli.output.document import Block, Grid, Heading
from gini_cli.output.views.common import headings, period_label
from gini_cli.output.wording import percent, points, weight
from gini_cli.results.monitoring import PsiBin, TrendResult

_MOST_ROWS = 25  # a master scale fits
_FEWEST_DIGITS, _MOST_DIGITS = 3, 12


def share_table(result: TrendResult, name: str, *, is_detail: bool) -> Iterator[Block]:
    """Yields a model's heading and table. Of many bins, it has those that moved most."""
    bins = [each for each in result.psi_bins if each.model == name]
    if not bins:
        return
    others: list[PsiBin] = []
    if len(bins) > _MOST_ROWS:
        by_move = sorted(bins, key=lambda each: -abs(each.share_current - each.share_reference))
        moved_most, others = by_move[: _MOST_ROWS - 1], by_move[_MOST_ROWS - 1 :]
        bins = [each for each in bins if each in moved_most]
    digits = _digits_to_differ(bins)
    rows = [_row(_label(each, digits), [each]) for each in bins]
    if others:
        rows.append(_row(f"({len(others):,} others)", others))

    binned = f"{name}, rebased" if name in (result.rebased_by or {}) else name
    whole = headings(result).weight.lower()
    yield Heading(f"Share of the {whole} by {binned}, with the change in points", is_detail)
    reference = period_label(result, result.reference)
    if len(result.reference_periods) > 1:
        reference = "Reference"
    header = ["Bin", reference, period_label(result, result.current or ""), "Change"]
    yield Grid(header, rows, text_columns=(0,), is_detail=is_detail)


def _row(label: str, bins: Sequence[PsiBin]) -> list[str]:
    before = sum(each.share_reference for each in bins)
    after = sum(each.share_current for each in bins)
    return [label, percent(before), percent(after), points(after - before)]


def _label(each: PsiBin, digits: int) -> str:
    if each.kind != "scored":
        return f"({each.kind})"
    if each.grade is not None:
        return each.grade
    ends = (each.pred_low, each.pred_high)
    low, high = ("infinite" if end is None else f"{weight(end, digits)}" for end in ends)
    return low if low == high else f"{low} to {high}"


def _digits_to_differ(bins: Sequence[PsiBin]) -> int:
    """Returns the digits that give each bin a label of its own."""
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS):
        if len({_label(each, digits) for each in bins}) == len(bins):
            return digits
    return _MOST_DIGITS
