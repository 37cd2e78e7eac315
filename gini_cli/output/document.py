"""What every result becomes, and all that a format knows: blocks, flat records and a tree."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from gini_cli.notices import Notice
from gini_cli.output.chart import Chart

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True)
class Text:
    text: str
    is_note: bool = False  # on how to read what stands above it


@dataclass(frozen=True)
class Finding:
    """The answer, in a sentence or two."""

    text: str


@dataclass(frozen=True)
class Section:
    text: str


@dataclass(frozen=True)
class Ranges:
    """Scores drawn with their intervals: name, low, score and high."""

    rows: Sequence[tuple[str, float, float, float]]


@dataclass(frozen=True)
class Heading:
    """The title of the block that follows."""

    text: str
    is_detail: bool = False


@dataclass(frozen=True)
class Grid:
    """A table. Its text columns may wrap; the others hold numbers, which never do."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: tuple[int, ...]
    is_detail: bool = False  # a page shows only its figure


@dataclass(frozen=True)
class Figure:
    overview: Chart  # where there is room for only one
    panels: Sequence[Chart]
    caption: str
    in_words: Sequence[Text | Grid] = ()  # for a format that cannot draw


Block = Text | Heading | Grid | Figure | Finding | Section | Ranges


class Records(NamedTuple):
    """One flat table of plain values, for programs."""

    header: Sequence[str]
    rows: Iterable[Sequence[object]]


class Document(ABC):
    """Each part is made only when a format asks for it."""

    title: str
    notices: Sequence[Notice]

    @abstractmethod
    def blocks(self) -> Iterable[Block]:
        """For people."""

    @abstractmethod
    def records(self) -> "Records | pl.DataFrame":
        """A frame, where there can be millions."""

    @abstractmethod
    def tree(self) -> dict[str, Any]:
        """The JSON keys. They are a promise to users' scripts: add, but never change."""

    @abstractmethod
    def gist(self) -> list[str]:
        """A few words on each main figure, for a Python prompt."""

    def brief(self) -> Iterable[Block]:
        """For the terminal."""
        return self.blocks()

    def verdicts(self) -> list[str]:
        """One line for each gate."""
        return []

    def warning_lines(self) -> list[str]:
        """One line for each warning."""
        return [warning_line(notice) for notice in self.notices]


def warning_line(notice: Notice) -> str:
    return "Warning: " + notice.text + f" [{notice.code}]"
