"""--claims: a table with a line for each claim becomes each policy's total.

The lines are added up by their key, and the sums are joined as any file is. A policy that the join
finds no partner for has had no claim.
"""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from gini_cli.columns.selection import CAPPED_TOTAL, COUNT, MODEL, OBS, Selection
from gini_cli.errors import GiniError, counted, flag_with_text, listed, quoted
from gini_cli.notices import Code, Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import flag
from gini_cli.prepare.joining import ADD_A_KEY, FileJoin, common_spelling
from gini_cli.prepare.pipeline import computed
from gini_cli.prepare.rows import expression
from gini_cli.prepare.scanning import ScannedInput
from gini_cli.read.many_parts import PART, first_row, row_id
from gini_cli.read.table import ROW
from gini_cli.results.base import ClaimsTable
from gini_cli.runtime.workspace import Workspace
from gini_cli.values.private import values_to_show

# A policy's number of claims, and the largest of them.
_LINES, _LARGEST = "claim lines", "largest claim"
_MOST_LARGEST = 5  # the doubt about large claims proposes a cap that so many policies reach
_CORRECT_OR_DROP = (
    f"Correct the data, or give {flag('--missing', 'drop')} to leave such policies out."
)


class ClaimsJoin(FileJoin):
    """Adds OBS to each policy, and under --cap also CAPPED_TOTAL."""

    _partner = "a claim"

    def __init__(
        self,
        earlier: Sequence[ScannedInput],
        file: ScannedInput,
        selection: Selection,
        options: DataOptions,
        workspace: Workspace,
    ) -> None:
        super().__init__(earlier, file, selection, options, workspace)
        self.notices: list[Notice] = []
        self._counts_lines = OBS not in selection.formulas
        if self._counts_lines and options.cap is not None:
            raise GiniError(
                f"{flag('--cap')} limits the amount of each claim, and {flag('--obs', COUNT)} "
                "counts them.",
                f"Leave {flag('--cap')} out.",
            )
        #: The conditions on a column that only the claims have. They choose claims, not policies.
        self._tests = [alias for alias in selection.conditions if alias in self.own_columns]
        self.own_columns = set()

    @property
    def selection_after(self) -> Selection:
        """The selection as if the policies had their totals in a column."""
        selection = self._selection
        return replace(
            selection,
            values=selection.values | {OBS: selection.checked[OBS]},
            formulas=selection.formulas | {OBS: ((OBS,),)},
            checked={a: name for a, name in selection.checked.items() if a not in self._tests},
        )

    def run(self, left: pl.LazyFrame, right: pl.LazyFrame) -> pl.LazyFrame:
        """`left` has the policies, and `right` the claims."""
        claims = self._with_amounts(right)
        self._claim_count: int = claims.select(pl.len()).collect().item()
        policies = super().run(left, self._workspace.keep(self._sums(claims), self._file.rows))
        self._refuse_repeats(policies)
        lacks_a_key = pl.any_horizontal(pl.col(list(self._keys)).is_null())
        if self._options.missing != "drop":
            self._refuse_gaps(policies, lacks_a_key, claims)
        is_claim_free = pl.col(_LINES).is_null() & ~lacks_a_key
        totals = [OBS] if self._options.cap is None else [OBS, CAPPED_TOTAL]
        policies = policies.with_columns(
            pl.when(is_claim_free).then(0.0).otherwise(alias).alias(alias) for alias in totals
        )
        return policies.drop(_LINES, _LARGEST, self.partner_row, self._partner_part)

    def _with_amounts(self, claims: pl.LazyFrame) -> pl.LazyFrame:
        """Returns the claims that --where has chosen, with each one's amount as OBS."""
        amount = pl.lit(1.0)
        if not self._counts_lines:
            amount = expression(computed(self._selection.formulas)[OBS])
        for passes in map(pl.col, self._tests):
            claims = claims.filter(passes.fill_null(True))
            amount = pl.when(passes).then(amount)  # it is not known if the test's value is missing
        if len(self._file.tables) > 1:  # each file may come from another program
            for alias, name in self._key_names.items():
                sides = [(claims, self._file.tables)]
                keys = common_spelling(sides, alias, name, self._options.date_format)
                claims = claims.with_columns(keys)
        return claims.with_columns(amount.alias(OBS))

    def _sums(self, claims: pl.LazyFrame) -> pl.LazyFrame:
        """Returns a row for each key, with the PART and the ROW of its first claim."""
        amount, cap = pl.col(OBS), self._options.cap
        sums = {OBS: amount.sum(), _LINES: pl.len(), _LARGEST: amount.max()}
        if cap is not None:
            sums[CAPPED_TOTAL] = amount.clip(upper_bound=cap).sum()
        sums |= {alias: pl.col(alias).all() for alias in self._shared}
        by_key = claims.group_by(*self._keys).agg(
            pl.col(PART, ROW).min_by(row_id()), known=amount.count(), **sums
        )
        is_known = pl.col("known") == pl.col(_LINES)
        by_key = by_key.with_columns(pl.when(is_known).then(OBS).alias(OBS))
        if cap is not None:  # a total that the cap leaves alone must keep even its last bit
            is_capped = is_known & (pl.col(_LARGEST) > cap)
            by_key = by_key.with_columns(pl.when(is_capped).then(CAPPED_TOTAL).otherwise(OBS))
        return by_key.drop("known")

    def _summarise(self, joined: pl.LazyFrame, rows_used: int) -> None:
        # A long table has each policy once for each model.
        used = joined.select(self._partner_part, self.partner_row, _LINES, _LARGEST)
        used = used.drop_nulls(_LINES).unique([self._partner_part, self.partner_row])
        lines, largest = pl.collect_all(
            [used.select(pl.sum(_LINES)), used.select(pl.col(_LARGEST).top_k(_MOST_LARGEST))]
        )
        amounts = sorted(largest.to_series().drop_nulls(), reverse=True)
        self.summary = ClaimsTable(
            input=self._label,
            on=tuple(self._key_names.values()),
            rows=self._file.rows,
            rows_unused=self._file.rows - lines.item(),
            largest_claims=() if self._counts_lines else tuple(amounts),
        )
        if outside := self._claim_count - lines.item():
            place = "the data"
            if len(self._selection.conditions) > len(self._tests):
                place = f"the rows that {flag('--where')} has chosen"
            text = (
                f"Left out {outside:,} of the {counted(self._claim_count, 'claim')} in "
                f"{self._label}, for policies outside {place}. If all were meant to count, check "
                f"the keys of {flag('--on')}."
            )
            self.notices += [Notice(Code.UNMATCHED_CLAIMS, text), *self._on_lost_zeros()]

    def _on_lost_zeros(self) -> list[Notice]:
        """Doubts the keys if a claim misses its policy only by the zeros that a spreadsheet drops.

        A join would stop at such a row. Here it would pass for a policy with no claim.
        """
        on = self._on
        bare = [pl.col(key).cast(pl.String).str.strip_chars_start("0") for key in on]
        used = self._joined_rows.drop_nulls(self.partner_row).select(on)
        strays = self._file_rows.select(on).join(used, on, "anti").select(bare).unique()
        policies = self._joined_rows.select(bare).join(strays, on, build_side="force_right")
        count = policies.select(pl.len()).collect().item()
        if not count:
            return []
        text = (
            f"The claims of {counted(count, 'row')} would be lost, since {self._label} writes the "
            f"key of {flag('--on')} with other leading zeros, as 7 for 007. Write the keys alike."
        )
        return [Notice(Code.KEY_SPELLING, text)]

    def _with_one_copy(self, frame: pl.LazyFrame, alias: str) -> pl.LazyFrame:
        """Stops if a chosen policy has a claim that fails the same test, as one of another year."""
        copy = f"{alias} joined"
        fails = ~pl.col(copy)
        if alias in frame.collect_schema():  # a part may still have rows that fail it themselves
            fails &= pl.col(alias).fill_null(True)
        if count := frame.select(fails.sum()).collect().item():
            name, policies = self._file.columns[alias], self._shared[alias]
            raise GiniError(
                f"Column {quoted(name)} is in both {policies.label} and {self._label}, and "
                f"{flag('--where')} would keep {counted(count, 'row')} without all the claims.",
                f"If a claim belongs to the row with its {quoted(name)}, add "
                f"{flag_with_text('--on', name)}. To choose just policies, write "
                f"'{policies.names[-1]}:{name}' in the condition.",
            )
        return frame.drop(copy)

    def _refuse_repeats(self, policies: pl.LazyFrame) -> None:
        keys = list(self._keys)
        policies = policies.drop_nulls(keys)
        case = keys if self._options.model_from is None else [*keys, MODEL]
        whole_key = pl.struct(case) if len(case) > 1 else pl.col(case[0])
        for is_in_slice in self._workspace.slices(policies.select(case), self._data.rows, case):
            rows = policies.filter(is_in_slice)
            if rows.select(whole_key.n_unique() < pl.len()).collect().item():
                repeats = rows.sort(PART, ROW).filter(~whole_key.is_first_distinct())
                first = first_row(repeats)
                shown = [values_to_show([str(first[key])], policies, key)[0] for key in keys]
                raise GiniError(
                    f"The key {quoted(', '.join(shown))} is in {self._data.source.label} twice, "
                    f"again at {self._data.locate(repeats)}, so its claims would count twice.",
                    f"If a policy has several rows, {ADD_A_KEY}. The claims must have it too.",
                )

    def _refuse_gaps(
        self, policies: pl.LazyFrame, lacks_a_key: pl.Expr, claims: pl.LazyFrame
    ) -> None:
        """Raises an error for a policy whose total is not known, and says in which file."""
        lacks_an_amount = pl.col(_LINES).is_not_null() & pl.col(OBS).is_null()
        counts = policies.select(keys=lacks_a_key.sum(), amounts=lacks_an_amount.sum())
        without_key, without_amount = counts.collect().row(0)
        if without_key:
            key_names = listed(self._selection.keys[alias] for alias in self._keys)
            raise GiniError(
                f"The key {key_names} is missing in {counted(without_key, 'row')}, first at "
                f"{self._data.locate(policies.filter(lacks_a_key))}, so the claims are not known.",
                _CORRECT_OR_DROP,
            )
        if without_amount:
            origin = {PART: self._partner_part, ROW: self.partner_row}
            first_lines = policies.filter(lacks_an_amount).select(**origin)
            keys = claims.join(first_lines, on=[PART, ROW], how="semi").select(*self._keys)
            gaps = claims.filter(pl.col(OBS).is_null()).join(keys, list(self._keys), "semi")
            raise GiniError(
                f"A claim has a missing value at {self._file.locate(gaps)}, so the total is not "
                f"known in {counted(without_amount, 'row')} of the data.",
                _CORRECT_OR_DROP,
            )
