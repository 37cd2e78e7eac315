"""What the engine needs of a database: a dialect, a table's columns, and rows for a SELECT."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from gini_cli.addresses import sql_without_secrets, without_secrets, without_secrets_of_sql
from gini_cli.errors import GiniError
from gini_cli.phrasing import flag, worded
from gini_cli.read.queries import UnknownTableError
from gini_cli.runtime import Monitor

TypeKind = Literal[
    "float", "float32", "integer", "decimal", "boolean", "date", "timestamp", "text", "list",
    "vector", "struct", "other",
]  # fmt: skip

#: The message of the error that a statement raises when it sees that its rows have changed.
ROWS_CHANGED_SIGNAL = "gini_rows_changed"
_LONGEST_SUMMARY = 240  # characters


@dataclass(frozen=True)
class ColumnType:
    kind: TypeKind
    name: str  # as the database spells it
    item: "ColumnType | None" = None  # of a list or a vector
    fields: Mapping[str, "ColumnType"] = field(default_factory=dict)  # of a struct
    has_zone: bool = False  # of a timestamp: it is a point in time, and not what a clock shows

    @property
    def is_float(self) -> bool:
        return self.kind in ("float", "float32")

    @property
    def is_number(self) -> bool:
        return self.is_float or self.kind in ("integer", "decimal")


class Column(NamedTuple):
    name: str
    type: ColumnType


def rows_changed() -> GiniError:
    return GiniError(
        "The totals moved while the rows were being scored, so there is no result.",
        f"Score a fixed version of the table, such as VERSION AS OF in {flag('--query')}. Take "
        "any random sample into a table first, and round any sum or average of floats.",
    )


class Database(ABC):
    """An open connection. Any SQL that these methods take or give is in its own dialect."""

    name: str
    dialect: str  # as SQLGlot knows it
    identifier_quote = '"'
    is_cluster = False
    first_index = 1  # of an array
    #: What keeps a subquery from being merged into the query around it.
    fence = ""
    #: Whether it has WITH ... AS MATERIALIZED.
    can_share = True
    #: SQL for a number that differs between the tasks that read the rows.
    task = "0"
    #: The SELECT for a frame that the user passed, which needs no --table.
    frame_sql: str | None = None
    #: What the driver raises when a statement fails.
    driver_errors: tuple[type[BaseException], ...] = ()

    def __init__(self, label: str, monitor: Monitor, secrets: Sequence[str] = ()) -> None:
        """`secrets` has the passwords and tokens that no message may show."""
        self.label = label
        self._monitor = monitor
        self._secrets = secrets
        self._last_statement = ""

    def fetch(self, sql: str) -> Sequence[Sequence[Any]]:
        """Runs a statement and returns its rows."""
        with self._sending(sql):
            return self._rows(sql)

    def describe(self, sql: str) -> list[Column]:
        """Returns the columns of a SELECT, without reading any of its rows."""
        sql = f"SELECT * FROM ({sql}) AS t LIMIT 0"
        with self._sending(sql):
            return self._columns(sql)

    def identifier(self, name: str) -> str:
        """Returns the name of a table or a field in quotes."""
        quote = self.identifier_quote
        return quote + name.replace(quote, quote + quote) + quote

    def item(self, expression: str, kind: TypeKind, index: int) -> str:
        """Returns SQL for an item of a list, counting from 0. It is null beyond the end."""
        return f"({expression})[{index + 1}]"

    def readable_columns(self, table: str) -> list[str]:
        """Returns the columns that the user may read, if those are not all of the table's."""
        return []

    def can_store(self, text: str) -> bool:
        """Tells whether the database's encoding has all these characters."""
        return True

    def normalized(self, expression: str) -> str:
        """Returns SQL for a text in Unicode's form NFC, or as it is if the database cannot."""
        return expression

    @abstractmethod
    def exact_text(self, expression: str, type_name: str = "") -> str:
        """Returns SQL for a text that equals only the same characters, whatever its collation."""

    def tables(self) -> list[str]:
        """Returns the tables' names for a message, where the list is short and cheap to get."""
        return []

    @abstractmethod
    def array(self, items: Sequence[str], type_name: str | None) -> str:
        """Returns SQL for a constant array of these numbers. None stands for the 64-bit float."""

    @abstractmethod
    def _rows(self, sql: str) -> Sequence[Sequence[Any]]:
        """Does the work of `fetch`, and lets the driver's errors through."""

    @abstractmethod
    def _columns(self, sql: str) -> list[Column]:
        """Does the work of `describe`, and lets the driver's errors through."""

    @abstractmethod
    def _translate_error(self, error: Any) -> BaseException:
        """Returns what to raise in place of one of the `driver_errors`."""

    def error_summary(self, error: object) -> str:
        """Returns the first line of a driver's error, short and without secrets."""
        line = str(error).strip().partition("\n")[0]
        for secret in self._secrets:
            line = line.replace(secret, "***")
        line = without_secrets_of_sql(line, self._last_statement)
        line = without_secrets(line) or type(error).__name__
        return " ".join(line.split())[:_LONGEST_SUMMARY].rstrip(".!")

    def query_refused(self, error: object, *, is_unknown_table: bool) -> GiniError:
        error_class = UnknownTableError if is_unknown_table else GiniError
        return error_class(
            f"{self.name} refused the query: {self.error_summary(error)}.",
            worded(
                "Check the table or the query; --verbose shows each statement.",
                python="Check the table or the query.",
            ),
        )

    def connection_lost(self, error: object) -> GiniError:
        return GiniError(
            f"The connection to {self.label} was lost ({self.error_summary(error)}).",
            "Run it again.",
        )

    @contextlib.contextmanager
    def _sending(self, sql: str) -> Iterator[None]:
        """Shows the statement under --verbose, and translates the driver's errors."""
        self._last_statement = sql
        self._monitor.detected(sql_without_secrets(sql).replace("\n", " ") + ";")
        try:
            yield
        except self.driver_errors as error:
            raise self._translate_error(error) from None
