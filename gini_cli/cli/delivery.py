"""Sending a result where the user asked, in the format that the user asked for."""

import sys
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from gini_cli.cli.messages import say
from gini_cli.errors import GiniError
from gini_cli.flags import Flag
from gini_cli.output.destination import check_destination, write_whole
from gini_cli.output.document import warning_line
from gini_cli.output.formats import FORMATS, Format, Target, by_suffix
from gini_cli.output.screen import Screen
from gini_cli.output.views import present
from gini_cli.readers.sources import find_sources
from gini_cli.results import Result

_NAMES = [name for name, each in FORMATS.items() if not each.only_draws]


def _file(path: Path) -> Path | None:
    return None if path == Path("-") else path


@dataclass(frozen=True, kw_only=True)
class Delivery:
    # fmt: off
    format: Annotated[str | None, Flag("Output", "FORMAT",
        f"One of {', '.join(_NAMES)}. Default: table.", typed=StrEnum("Name", _NAMES))] = None
    json: Annotated[bool, Flag("Output", None,
        "Short for --format json.")] = False
    output: Annotated[Path | None, Flag("Output", "FILE",
        "Write the result here, in the format of the suffix unless one is given.",
        parse=_file)] = None
    # fmt: on

    def __post_init__(self) -> None:
        if self.json and self.format not in (None, "json"):
            raise GiniError(f"--json and --format {self.format} disagree. Give one of them.")

    @property
    def _suffix(self) -> str:
        return self.output.suffix.lower().removeprefix(".") if self.output else ""

    def _chosen(self, usable: Sequence[Format]) -> Format:
        if not self.json and not self.format:
            return by_suffix(self.output, usable) if self.output else FORMATS["table"]
        return FORMATS["json" if self.json else str(self.format)]

    def check(self, inputs: Sequence[str], *, draws: bool, only: Sequence[Format] = ()) -> None:
        """Fails now, not after the work, if the result could not be delivered."""
        if self.output:
            check_destination(self.output, (source.path for source in find_sources(inputs)[0]))
        elif sys.stdout is None:
            raise GiniError("Standard output is closed. Give --output FILE for the result.")
        usable = only or [each for each in FORMATS.values() if draws or not each.only_draws]
        chosen = self._chosen(usable)
        if chosen not in usable:
            names = ", ".join(each.name for each in usable)
            raise GiniError(f"This command writes {names}. Give, for one, --output report.html.")
        chosen.require(self.output, draws=draws)

    def send(self, result: Result, allow: Collection[str] = ()) -> int:
        """Writes the result, its warnings and its verdicts, and returns the exit status."""
        document, shown = present(result), self._chosen(list(FORMATS.values()))
        remarks = document.warning_lines()
        if self.output:
            # The file comes first, so that a closed pipe cannot cost it.
            content, notices = shown.render(document, Target(Screen(), self._suffix))
            write_whole(self.output, content)
            remarks += (warning_line(notice) for notice in notices if notice.code not in allow)
            shown = FORMATS["table"]
        if sys.stdout is not None:
            _write_all(shown.render(document, Target(Screen.of(sys.stdout))).content)
        for line in (*remarks, *document.verdicts()):
            say(line)
        return 0 if result.passed else 1


def _write_all(content: bytes) -> None:
    rest = memoryview(content)
    while rest:  # a write to a pipe that closes midway returns short, and only the next one fails
        rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.buffer.flush()
