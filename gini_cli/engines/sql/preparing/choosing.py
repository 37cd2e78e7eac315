"""--where, and the keys of --by, --period and --cluster."""

import re
import struct
from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from typing import Any

from gini_cli.columns.conditions import NUMBER, Condition
from gini_cli.columns.selection import CLUSTER, Selection
from gini_cli.engines.common import choosing, segments
from gini_cli.engines.common.segments import MOST_SEGMENTS, Labels
from gini_cli.engines.sql import text
from gini_cli.engines.sql.databases import Type
from gini_cli.engines.sql.preparing.checks import moved
from gini_cli.engines.sql.preparing.listing import Listing
from gini_cli.engines.sql.query import Query
from gini_cli.errors import GiniError, quoted
from gini_cli.notices import Notice
from gini_cli.options import DataOptions
from gini_cli.phrasing import Phrase, flag
from gini_cli.readers.text.number_forms import MISSING

_MOST_CANDIDATES = 1000


class Chooser:
    def __init__(
        self, selection: Selection, types: Mapping[str, Type], label: str, options: DataOptions
    ) -> None:
        self._selection, self._types, self._label, self._options = selection, types, label, options
        self._keys: dict[str, Sequence[Any]] = {}  # what each column's numbers stand for
        self._complete: set[str] = set()  # the listed columns that have no empty key
        self.notices: list[Notice] = []

    def filtered(self, rows: Query) -> Query:
        """A comparison's column stays: it is null where it is not known whether the row passes."""
        for alias, condition in self._selection.conditions.items():
            if condition.is_comparison:
                rows = self._compared(rows, alias, condition).filter(f"COALESCE({alias}, 1) = 1")
            else:
                rows = rows.filter(self._equality(rows, alias, condition)).without(alias)
        return rows

    def keyed(self, rows: Query) -> Query:
        """Each column of --by and --period as a whole number, which is null for an empty key."""
        for alias, by in self._selection.segmentings.items():
            if by.cuts:
                self._require_numbers(alias, by.column)
                passed = (self._passes(alias, ">=", cut) for cut in by.cuts)
                rows = rows.with_columns(**{alias: " + ".join(passed)})
                self._keys[alias] = range(len(by.cuts) + 1)
                continue
            listing = self._listing(alias, as_days=bool(by.period))
            if by.period:
                self._fetch_dates(listing, rows, by.column)
                given = [listing.values()], listing.tables, alias, by, self._options
                keys = listing.answers(*choosing.segment_keys(*given))
            elif listing.fetch_all(rows, MOST_SEGMENTS):
                keys = listing.answers(listing.keys())
            else:
                option = flag("--by") if alias in self._selection.by else flag("--period")
                raise segments.too_many(option, [by.column])
            self._keys[alias] = list(dict.fromkeys(key for key in keys if key is not None))
            self._complete |= set() if None in keys else {alias}
            numbers = {key: number for number, key in enumerate(self._keys[alias])}
            rows = listing.replaced(rows, [numbers.get(key) for key in keys])
        return rows.with_columns(**{CLUSTER: self._cluster()}) if CLUSTER in rows.columns else rows

    def numbered(
        self, rows: Query, by: Mapping[str, str], option: Phrase, target: str
    ) -> tuple[Query, Labels]:
        """The rows with their segment's place in the list, and that list."""
        rows = rows.with_columns(**{alias: f"COALESCE({alias}, -1)" for alias in by})
        combinations = rows.grouped(list(by))
        if len(by) > 1 and combinations.one(n="COUNT(*)")["n"] > MOST_SEGMENTS:
            raise segments.too_many(option, by.values())
        found = {
            tuple(None if n < 0 else self._keys[a][n] for a, n in row.items()): row.values()
            for row in combinations.fetch()
        }
        for place, alias in enumerate(by):  # a key that came after its column's were listed
            if alias in self._complete and any(key[place] is None for key in found):
                raise moved()
        keys, labels = segments.in_order(found, by, self._selection)
        places = ((*found[key], place) for place, key in enumerate(keys))
        return rows.mapped(list(by), target, places), labels

    def _listing(self, alias: str, *, as_days: bool = False) -> Listing:
        return Listing(alias, self._types[alias], self._label, as_days=as_days)

    def _equality(self, rows: Query, alias: str, condition: Condition) -> str:
        listing = self._listing(alias)
        listing.fetch_likeliest(rows, condition.values, _MOST_CANDIDATES)
        given = [listing.keys()], listing.tables, alias, condition, listing.kind
        [passes], notices = choosing.apply_equality(*given)
        self.notices += notices
        is_kept = condition.operator == "="
        test = listing.among(listing.answers(passes), is_kept)
        return test if is_kept else f"NOT ({test})"

    def _compared(self, rows: Query, alias: str, condition: Condition) -> Query:
        kind, limit, sign = self._types[alias], condition.values[0].strip(), condition.operator
        is_number = NUMBER.fullmatch(limit)
        if kind.is_number and is_number:
            return rows.with_columns(**{alias: self._passes(alias, sign, limit)})
        listing = self._listing(alias, as_days=True)
        if kind.kind in ("date", "timestamp"):
            given = [listing.values()], listing.tables, alias, condition, self._options
            moment, _ = choosing.date_limit(*given)
            value = f"CAST({alias} AS {'TIMESTAMP' if isinstance(moment, datetime) else 'DATE'})"
            return rows.with_columns(
                **{alias: f"CAST({value} {sign} {text.moment(moment)} AS INT)"}
            )
        self._fetch_dates(listing, rows, condition.column)
        if is_number and not choosing.has_dates(listing.values(), alias):
            self._require_numbers(alias, condition.column)
        given = [listing.values()], listing.tables, alias, condition, self._options
        return listing.replaced(rows, listing.answers(*choosing.apply_comparison(*given)))

    def _fetch_dates(self, listing: Listing, rows: Query, name: str) -> None:
        if not listing.fetch_all(rows, MOST_SEGMENTS):
            raise GiniError(
                f"Column {quoted(name)} has more than {MOST_SEGMENTS:,} values, too many to read "
                "as dates here. Cast it to a date or a number in --query."
            )

    def _require_numbers(self, alias: str, name: str) -> None:
        if not self._types[alias].is_number:
            raise GiniError(
                f"Column {quoted(name)} of {self._label} holds {self._types[alias].name}, not "
                f"numbers. Cast it in --query; for periods, give --by '{name}:month'."
            )

    def _passes(self, alias: str, sign: str, limit: str) -> str:
        """1, 0 or null. In the column's own type, so that a REAL 0.1 is not above 0.1."""
        kind, number = self._types[alias].kind, float(limit)
        if kind == "integer" and (whole := choosing.integer_limit(sign, limit)) is not None:
            return f"CAST({alias} {sign} {text.exact(whole)} AS INT)"
        if kind == "decimal" and (exact := _decimal_limit(self._types[alias], sign, limit)):
            return f"CAST({text.exact_without_nan(alias)} {sign} {exact} AS INT)"
        if kind == "float32" and abs(number) < 3e38:
            [number] = struct.unpack("f", struct.pack("f", number))
        return (
            f"CAST({text.without_nan(text.as_double(alias))} {sign} {text.double(number)} AS INT)"
        )

    def _cluster(self) -> str:
        if self._types[CLUSTER].kind == "integer":
            return CLUSTER
        key = f"TRIM(CAST({CLUSTER} AS TEXT))"
        markers = (marker for marker in MISSING if marker.isascii())
        return f"CASE WHEN NOT {text.one_of(f'LOWER({key})', markers)} THEN {key} END"


def _decimal_limit(kind: Type, sign: str, limit: str) -> str | None:
    """With the column's own decimals, since Spark would round any further ones to the nearest."""
    declared = re.search(r",\s*(\d+)\)", kind.name)
    if declared is None:  # PostgreSQL, which compares any two exactly
        return text.exact(Decimal(limit))
    whole = choosing.integer_limit(sign, limit, int(declared[1]))
    return None if whole is None else text.exact(Decimal(f"{whole}e-{declared[1]}"))
