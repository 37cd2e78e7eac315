"""A portfolio in the order of a prediction, and all that is read off its running sums in Polars.

The symbols are those of `gini.py`. Beside above(x), the sum over the rows that rank higher, there
is through(x), which includes the row's own tie.

Each fast path here says what it gains. That is the share of a command's processor time that it
saves on 10 million rows, with one model whose predictions all differ and one that has 300 values.
"""

import functools
from collections.abc import Mapping, Sequence
from functools import cached_property

import polars as pl

from gini_cli.columns.selection import CLUSTER, OBS, RESPONSE, WEIGHT, Model
from gini_cli.prepare.dataset import (
    IS_LINE,
    MOST_GROUPS,
    RATIO,
    SEGMENT,
    quotient,
    rounded_quotient,
)
from gini_cli.score import gini
from gini_cli.score.gini import EARLIER, KEY, MASS, OPENS_TIE, M, Y, above
from gini_cli.score.influence import net_weight, row_concordance
from gini_cli.score.portfolio import LocalPortfolio, parsed
from gini_cli.score.protocol import BOUNDARY_DECIMALS, BOUNDARY_NUDGE, Concordance, Ties
from gini_cli.score.sums import BIN, TIES, OrderBy, order_of, over_parts, with_safe_names
from gini_cli.score.terms import (
    LINES,
    SCALED_OBS,
    Ratio,
    Sums,
    Term,
    W,
    count_where,
    maximum,
    plain_sum,
)

# A group-by beats the sort when it shrinks the rows this much and its table stays small.
_ROWS_PER_TIE = 4
FEWEST_TO_GROUP = 2000

CLOSES_TIE = pl.col(KEY).ne_missing(pl.col(KEY).shift(-1))


def through(column: str) -> pl.Expr:
    """Returns the sum of W or M over the rows that rank higher or are in the row's own tie."""
    return pl.when(CLOSES_TIE).then(pl.col(EARLIER[column]) + pl.col(column)).backward_fill()


def ranking_by(portfolio: LocalPortfolio, model: Model, ties: Ties = "level") -> "Ranking":
    """Returns the order of a model, or for RESPONSE that of the response."""
    return Ranking(portfolio, *order_of(model, ties, Y))


class Ranking:
    """The rows of each group in falling order of some columns.

    Each question sorts the rows anew, unless `keep` or `use_sorted` has left them in order.
    """

    def __init__(self, portfolio: LocalPortfolio, *order: OrderBy) -> None:
        self.portfolio = portfolio
        # The segment is one more part of the key, so there is no loop over the segments.
        order = (*map(OrderBy, portfolio.groups), *order)
        self._columns = [by.column for by in order]
        schema = portfolio.rows.collect_schema()
        self._key = _sort_key(order, tuple(schema[column] for column in self._columns)).alias(KEY)
        #: The dataset has no Y, but its OBS has as many distinct values.
        self.dataset_columns = [OBS if column == Y else column for column in self._columns]
        self._kept_rows: pl.LazyFrame | None = None

    @cached_property
    def concordance(self) -> list[Concordance]:
        return self._concordance_of(self.ordered())

    def concordances_with(self, segments: "Ranking") -> tuple[list[Concordance], list[Concordance]]:
        """Returns the `concordance` of this whole portfolio, and that of its segments.

        A stable sort by the segment's small number keeps each segment's rows in order. That takes a
        third of the time of a second sort by the prediction, but the rows must fit in memory.
        """
        rows = self.portfolio.dataset.frame.select_seq(self._key, SEGMENT, WEIGHT, OBS)
        rows = gini.highest_first(rows).collect().lazy()
        by_segment = rows.sort(SEGMENT, maintain_order=True)
        return self._concordance_of_unscaled(rows), segments._concordance_of_unscaled(by_segment)

    def _concordance_of_unscaled(self, rows: pl.LazyFrame) -> list[Concordance]:
        rows = rows.with_columns_seq(self.portfolio.scaled_weight, self.portfolio.centred_obs)
        return self._concordance_of(self._with_running_sums(rows.with_columns_seq(MASS)))

    def _concordance_of(self, ordered: pl.LazyFrame) -> list[Concordance]:
        sums = self.portfolio.by_group(gini.concordance(ordered, self.portfolio.groups))
        return [Concordance(group["concordance"], group["ties"]) for group in sums]

    @cached_property
    def has_few_values(self) -> bool:
        """Whether to merge each tie into one row before sorting.

        This choice gains 40% of a score over never merging, and 53% over always merging. A sort
        can also spill to disk, whereas a group-by holds every tie in memory.
        """
        rows = self.portfolio.loaded.rows
        most_ties = min(rows / _ROWS_PER_TIE, MOST_GROUPS)
        dataset = self.portfolio.dataset
        return rows > FEWEST_TO_GROUP and dataset.has_at_most(most_ties, *self.dataset_columns)

    def ordered(self) -> pl.LazyFrame:
        """Returns KEY, W and M in order with their running sums, by tie or else by row."""
        if self.has_few_values:
            return self._with_running_sums(self._plain_ties.lazy())
        return self._sorted(self.portfolio.rows, carry=[])

    def ordered_ties(self, **terms: Term) -> pl.LazyFrame:
        """Returns `ordered` with a row for each tie, and a column for each term."""
        return self._with_running_sums(self._ties(**terms))

    def largest_gap(self) -> list[float]:
        """Returns each group's highest |above(m)·Σw − above(w)·Σm|."""
        portfolio = self.portfolio
        weight, mass = portfolio.lookup(portfolio.weights), portfolio.lookup(portfolio.masses)
        rows = self.ordered().with_columns(gap=above(M) * weight - above(W) * mass)
        return [group["gap"] for group in portfolio.aggregate(rows, gap=maximum("ABS(gap)"))]

    def sums_by_quantile(self, terms: Mapping[str, Term], count: int) -> list[Sums]:
        """Answers `Grouping.sums` for QuantileBins, if the highest risk comes first here."""
        portfolio, named = self.portfolio, with_safe_names(terms)
        if self.has_few_values:
            rows = self.ordered_ties(**named)
            named = {name: over_parts(name, term) for name, term in named.items()}
        else:
            # A sort pays for every column, and the terms mostly outnumber the columns they name.
            needed = {OBS, IS_LINE}
            for term in terms.values():
                needed.update(parsed(term.formula).meta.root_names())
            needed -= {SCALED_OBS, LINES}
            carry = [column for column in portfolio.rows.collect_schema() if column in needed]
            rows = self._sorted(portfolio.rows, carry).with_columns(**portfolio.unsorted_columns)

        if count:
            twice_the_weight = portfolio.lookup([2 * weight for weight in portfolio.weights])
            bin_number = _bin_of(1 - (above(W) + through(W)) / twice_the_weight, count)
        else:
            bin_number = -pl.col(OPENS_TIE).cum_sum().cast(pl.Int64)
        rows = rows.with_columns(bin_number.cast(pl.Int32).alias(BIN))
        named[TIES] = count_where(OPENS_TIE)
        bins = portfolio.grouped(rows, [*portfolio.groups, BIN], **named)
        if not count:  # the ties were numbered through all the groups, and each must start at 0
            first = pl.min(BIN).over(SEGMENT) if portfolio.groups else pl.min(BIN)
            bins = bins.with_columns(pl.col(BIN) - first)
        return portfolio.fetch_sums(bins, terms)

    def with_row_concordance(
        self, rows: pl.LazyFrame, name: str, carry: Sequence[str], net_name: str | None = None
    ) -> pl.LazyFrame:
        """Adds each row's concordance cᵢ under `name`, and keeps W, Y and the columns in `carry`.

            net(x)ᵢ = Σⱼ xⱼ·sign(pᵢ − pⱼ) = Σx − through(x)ᵢ − above(x)ᵢ
            cᵢ = Σⱼ wⱼ·(yᵢ − yⱼ)·sign(pᵢ − pⱼ) = yᵢ·net(w)ᵢ − net(m)ᵢ

        If `net_name` is given, net(w) is added under that name.
        """
        portfolio = self.portfolio
        weight, mass = portfolio.lookup(portfolio.weights), portfolio.lookup(portfolio.masses)
        nets = {"net_w": weight - through(W) - above(W), "net_m": mass - through(M) - above(M)}
        if self.has_few_values:
            ties = self.ordered().select(KEY, **nets).collect().lazy()
            rows = rows.with_columns(self._key)
            rows = rows.join(ties, on=KEY, how="left", build_side="force_right")
        else:
            if rows is not portfolio.rows:
                rows = portfolio.dataset.workspace.between_sorts(rows, portfolio.loaded.rows)
            rows = self._sorted(rows, carry).with_columns(**nets)
        added = {name: pl.col(Y) * pl.col("net_w") - pl.col("net_m")}
        if net_name is not None:
            added[net_name] = pl.col("net_w")
        return rows.select(*portfolio.groups, W, Y, *carry, **added)

    def keep(self, columns: Sequence[str]) -> None:
        """Sorts the rows now, and keeps them for each question that needs no other columns.

        `columns` must have W, OBS and those of the order. The two running sums are kept too.
        """
        in_order = self._sorted(self.portfolio.rows, columns)
        kept = in_order.select(*columns, OPENS_TIE, *EARLIER.values()).collect().lazy()
        # These three take less time to make again than memory to keep.
        kept = kept.with_columns_seq(self.portfolio.centred_obs)
        self._kept_rows = kept.with_columns_seq(self._key, MASS)

    def use_sorted(self, rows: pl.LazyFrame) -> None:
        """Takes the portfolio's rows, already in this order, in place of any sort."""
        self._kept_rows = self._with_running_sums(rows.with_columns_seq(self._key, MASS))

    def is_kept(self, columns: Sequence[str] = ()) -> bool:
        """Tells whether the rows are at hand in order, with these columns."""
        return self._kept_rows is not None and set(columns) <= set(self._kept_rows.collect_schema())

    def _sorted(self, rows: pl.LazyFrame, carry: Sequence[str]) -> pl.LazyFrame:
        """Sorts the rows one by one, with no more columns than W, Y and those in `carry`."""
        if self._kept_rows is not None and rows is self.portfolio.rows and self.is_kept(carry):
            return self._kept_rows
        # The response need not go through the sort twice.
        response = OBS if OBS in carry else Y
        columns = dict.fromkeys([*self.portfolio.groups, W, response, *carry])
        rows = gini.highest_first(rows.select_seq(self._key, *columns))
        if response == OBS:
            rows = rows.with_columns_seq(self.portfolio.centred_obs)
        return self._with_running_sums(rows.with_columns_seq(MASS))

    def _ties(self, **terms: Term) -> pl.LazyFrame:
        """Merges each tie into one row, and sorts those."""
        rows = self.portfolio.rows.with_columns_seq(MASS)
        sums = {W: plain_sum(W), M: plain_sum(M), **terms}
        ties = self.portfolio.grouped(rows, self._columns, **sums)
        return gini.highest_first(ties.with_columns(self._key))

    @cached_property
    def _plain_ties(self) -> pl.DataFrame:
        return self.portfolio.dataset.collect(self._ties())

    def _with_running_sums(self, rows: pl.LazyFrame) -> pl.LazyFrame:
        """Returns `gini.with_running_sums`, starting anew in each segment.

        One running sum serves all the segments, since a window for each would not stream. A
        segment's total is taken off on its last row, which keeps the sum small. What is left on
        the next segment's first row is rounding error, and is taken off that whole segment.
        """
        portfolio = self.portfolio
        if not portfolio.groups:
            return gini.with_running_sums(rows)
        totals = {W: portfolio.weights, M: [group.rough_mass for group in portfolio.totals]}
        running_sums, corrected_sums = [], []
        for column, name in EARLIER.items():
            reset = pl.when("closes_segment").then(portfolio.lookup(totals[column])).otherwise(0.0)
            running_sums.append(gini.sum_of_earlier_rows(pl.col(column) - reset).alias(name))
            left_over = pl.when("opens_segment").then(name).forward_fill()
            corrected_sums.append(pl.col(name) - left_over)
        segment = pl.col(SEGMENT)
        opens_segment = segment.ne_missing(segment.shift(1))
        rows = rows.with_columns(
            (gini.IS_NEW_KEY | opens_segment).alias(OPENS_TIE),
            opens_segment=opens_segment,
            closes_segment=segment.ne_missing(segment.shift(-1)),
        )
        return rows.with_columns(running_sums).with_columns(corrected_sums)


def with_row_concordances(
    rankings: Mapping[Model, Ranking], compared: Sequence[Model]
) -> pl.LazyFrame:
    """Returns the rows with their concordance in each order, and net(w) in those `compared`.

    The rows pass from one order to the next, which keeps a row's results side by side.
    """
    portfolio = rankings[RESPONSE].portfolio
    carry = [model.column for model in rankings if model is not RESPONSE]
    if portfolio.is_clustered:
        carry.append(CLUSTER)

    # An order with few values is joined on, and any other is sorted. The sorts come first, because
    # a join cuts the rows into batches too small to spill. Only the very first can use kept rows.
    def turn(model: Model) -> tuple[bool, bool]:
        return rankings[model].has_few_values, not rankings[model].is_kept(carry)

    rows = portfolio.rows
    for model in sorted(rankings, key=turn):
        if model is not RESPONSE:
            carry.remove(model.column)  # no later order needs it
        name = row_concordance(model.column)
        net_name = net_weight(model.column) if model in compared else None
        rows = rankings[model].with_row_concordance(rows, name, carry, net_name)
        carry += [name] if net_name is None else [name, net_name]
    return rows


def concordance_of_two_values(portfolio: LocalPortfolio) -> list[Concordance] | None:
    """Returns C(y) if each group's response has at most two values, and otherwise None.

    All the pairs then differ by the same step, so C(y) = W_low·W_high·(y_high − y_low) needs no
    ranking. That gains up to 28% of `gini_score`, on 10,000 rows, and 7% of a large score.
    """
    sample, groups = portfolio.dataset.sample[OBS], portfolio.totals
    if ((sample > (sample.min() or 0)) & (sample < (sample.max() or 0))).any():
        return None
    obs = pl.col(OBS)
    lowest = portfolio.lookup([group.lowest for group in groups])
    highest = portfolio.lookup([group.highest for group in groups])
    rows = portfolio.rows.with_columns_seq(
        low=pl.col(W) * (obs == lowest),
        high=pl.col(W) * (obs > lowest),
        inner_rows=(obs > lowest) & (obs < highest),
    )
    found = portfolio.aggregate(
        rows, low=plain_sum("low"), high=plain_sum("high"), inner_rows=plain_sum("inner_rows")
    )
    if any(sums["inner_rows"] for sums in found):
        return None
    concordances = []
    for group, sums in zip(groups, found, strict=True):
        step = group.highest * group.obs_scale - group.lowest * group.obs_scale
        concordances.append(Concordance(sums["low"] * sums["high"] * step, 2 if step else 1))
    return concordances


_CELL = "cell"
# A positive float rises with its bits, read as an integer. A cell has this many of those in a row,
# which makes it at most a thousandth of its ratio wide.
_FLOATS_PER_CELL = 2**42
_BITS_OF_INFINITY = 0x7FF << 52


def ranking_for_bins(portfolio: LocalPortfolio, ratio: Ratio, count: int) -> Ranking:
    """Returns a ranking that puts each row in the same of `count` bins as the ratio does.

    One pass weighs narrow cells of the ratio. Most lie wholly within a bin, where the order does
    not matter, so each becomes one tie. Only the rows near a boundary keep their own ratios. That
    gains 65% of a double lift over a sort of all the rows.
    """
    dataset = portfolio.dataset
    # The rows near the boundaries cannot spill to disk, as a sort can.
    has_room = dataset.can_keep_sorted(portfolio.rows.collect_schema().len())
    if count and has_room and not portfolio.groups:
        cell = quotient(ratio).reinterpret(dtype=pl.Int64) // _FLOATS_PER_CELL
        rows = portfolio.rows.with_columns(cell.alias(_CELL))
        near_boundaries = _cells_near_boundaries(portfolio, rows, count)
        if near_boundaries["rows"].sum() <= MOST_GROUPS:
            rows = _with_coarse_ratio(rows, ratio, near_boundaries[_CELL])
            ranking = Ranking(portfolio.with_rows(rows), OrderBy(RATIO))
            ranking.has_few_values = True
            return ranking
    with_ratio = LocalPortfolio(dataset.with_ratio(ratio), by_segment=bool(portfolio.groups))
    return Ranking(with_ratio, OrderBy(RATIO))


def _bin_of(share: pl.Expr, count: int) -> pl.Expr:
    """Returns the bin of a point that has this share of the weight below it."""
    return (share.round(BOUNDARY_DECIMALS) * count + BOUNDARY_NUDGE).floor().clip(0, count - 1)


def _cells_near_boundaries(
    portfolio: LocalPortfolio, rows: pl.LazyFrame, count: int
) -> pl.DataFrame:
    """Returns each cell with a bin's boundary in it, and its two neighbours, with their rows.

    The neighbours count because rounding can tie a ratio with one in the next cell.
    """
    by_cell = rows.group_by(_CELL).agg(pl.col(W).sum(), rows=pl.len().cast(pl.Int64))
    cells = portfolio.dataset.collect(by_cell).sort(_CELL)
    bin_at_end = _bin_of(pl.col(W).cum_sum() / portfolio.weights[0], count)
    bin_at_start_of_previous = bin_at_end.shift(2, fill_value=0)
    bin_at_end_of_next = bin_at_end.shift(-1, fill_value=count - 1)
    return cells.filter(bin_at_start_of_previous != bin_at_end_of_next)


def _with_coarse_ratio(rows: pl.LazyFrame, ratio: Ratio, exact_cells: pl.Series) -> pl.LazyFrame:
    """Adds RATIO, which outside these cells is the middle of a row's cell."""
    middle_bits = pl.col(_CELL) * _FLOATS_PER_CELL + _FLOATS_PER_CELL // 2
    middle = middle_bits.clip(upper_bound=_BITS_OF_INFINITY).reinterpret(dtype=pl.Float64)
    is_exact = pl.col(_CELL).is_in(exact_cells.implode())
    # Two filters spare most rows the rounding, which is slow and which when/then would do for all.
    exact_rows = rows.filter(is_exact).with_columns(rounded_quotient(ratio).alias(RATIO))
    other_rows = rows.filter(~is_exact).with_columns(middle.alias(RATIO))
    return pl.concat([exact_rows.collect().lazy(), other_rows])


_INT64_MIN = -(2**63)


@functools.lru_cache(256)
def _sort_key(order: tuple[OrderBy, ...], dtypes: tuple[pl.DataType, ...]) -> pl.Expr:
    """Returns one expression that orders and ties the rows as these columns do, in turn.

    Polars sorts integers fastest. They gain 40% of a score by segment over a struct, and 27% of
    `gini_score` on 100,000 rows over floats.
    """
    columns = [_signed(by, dtype) for by, dtype in zip(order, dtypes, strict=True)]
    if len(order) == 1:
        return _as_int64(columns[0], dtypes[0]) if dtypes[0] == pl.Float64 else columns[0]
    too_wide = (pl.Decimal, pl.Int128, pl.UInt128, pl.UInt64)
    if len(order) == 2 and not any(dtype in too_wide for dtype in dtypes):
        # The first column fills the high 64 bits, and the second, made unsigned, the low ones.
        high, low = (each.cast(pl.Int128) for each in map(_as_int64, columns, dtypes))
        return high * pl.lit(2**64, pl.Int128) + (low - pl.lit(_INT64_MIN, pl.Int128))
    return pl.struct(column.alias(str(index)) for index, column in enumerate(columns))


def _signed(by: OrderBy, dtype: pl.DataType) -> pl.Expr:
    """Returns values that are highest for the rows that come first."""
    column = pl.col(by.column)
    if not by.reversed:
        return column
    # Unlike negation, flipping the bits cannot overflow and suits unsigned integers.
    return ~column if dtype.is_integer() else -column


def _as_int64(values: pl.Expr, dtype: pl.DataType) -> pl.Expr:
    """Returns integers in the same order, with the same ties.

    A float is a sign bit and a magnitude. Read as an Int64, a negative one is −2⁶³ + magnitude,
    so −2⁶³ − bits is −magnitude. That also makes -0.0 equal to 0.0.
    """
    if dtype.is_integer():
        return values.cast(pl.Int64)
    bits = values.cast(pl.Float64).reinterpret(dtype=pl.Int64)
    return pl.when(bits < 0).then(pl.lit(_INT64_MIN, pl.Int64) - bits).otherwise(bits)
