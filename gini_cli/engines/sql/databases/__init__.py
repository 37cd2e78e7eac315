"""What the engine needs of a database: a dialect, a table's columns, and rows for a SELECT."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from gini_cli.addresses import without_secrets
from gini_cli.errors import GiniError
from gini_cli.runtime.monitor import Monitor

Kind = Literal[
    "float", "float32", "integer", "decimal", "boolean", "date", "timestamp", "text", "list",
    "vector", "struct", "other",
]  # fmt: skip


@dataclass(frozen=True)
class Type:
    kind: Kind
    name: str  # as the database spells it
    item: "Type | None" = None
    fields: Mapping[str, "Type"] = field(default_factory=dict)

    @property
    def is_number(self) -> bool:
        return self.kind in ("float", "float32", "integer", "decimal")


class Column(NamedTuple):
    name: str
    type: Type


class UnknownTableError(GiniError):
    pass


class Database(ABC):
    """Any text that these methods take or give is in the database's own dialect."""

    name: str
    dialect: str  # as SQLGlot knows it
    quote = '"'
    is_cluster = False
    first_index = 1  # of an array
    #: What keeps a subquery from being merged into the query around it.
    fence = ""
    #: A number that differs between the tasks that read the rows.
    task = "0"
    #: The SELECT for a frame that the user passed, which needs no --table.
    own_rows: str | None = None
    errors: tuple[type[BaseException], ...] = ()

    def __init__(self, label: str, monitor: Monitor, secrets: Sequence[str] = ()) -> None:
        self.label, self._monitor, self._secrets = label, monitor, secrets

    def fetch(self, sql: str) -> Sequence[Sequence[Any]]:
        with self._sending(sql):
            return self._rows(sql)

    def describe(self, sql: str) -> list[Column]:
        sql = f"SELECT * FROM ({sql}) AS t LIMIT 0"
        with self._sending(sql):
            return self._columns(sql)

    def quoted(self, name: str) -> str:
        return self.quote + name.replace(self.quote, 2 * self.quote) + self.quote

    def item(self, expression: str, kind: Kind, index: int) -> str:
        """Of a list, counting from 0. It is null beyond the end."""
        return f"({expression})[{index + 1}]"

    def tables(self) -> list[str]:
        """For a message, where the list is short and cheap to get."""
        return []

    @abstractmethod
    def array(self, items: Sequence[str], type_name: str | None) -> str:
        """A constant, from numbers as text. None stands for the 64-bit float."""

    @abstractmethod
    def _rows(self, sql: str) -> Sequence[Sequence[Any]]: ...

    @abstractmethod
    def _columns(self, sql: str) -> list[Column]: ...

    @abstractmethod
    def _explained(self, error: Any) -> BaseException:
        """One of `errors`, as the user should hear of it."""

    def gist(self, error: object) -> str:
        text = self._safe(str(error).strip().partition("\n")[0]) or type(error).__name__
        return " ".join(text.split())[:240].rstrip(".!")

    def refusal(self, error: object) -> GiniError:
        return GiniError(
            f"{self.name} refused the query: {self.gist(error)}. Check the table or the query; "
            "--verbose shows each statement."
        )

    def lost(self, error: object) -> GiniError:
        return GiniError(
            f"The connection to {self.label} was lost ({self.gist(error)}). Run it again."
        )

    def _safe(self, text: str) -> str:
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return without_secrets(text)

    @contextlib.contextmanager
    def _sending(self, sql: str) -> Iterator[None]:
        self._monitor.detected(without_secrets(sql).replace("\n", " ") + ";")
        try:
            yield
        except self.errors as error:
            raise self._explained(error) from None
