"""Sending a result where the user asked, in the format that the user asked for."""

import sys
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from gini_cli.cli.messages import say
from gini_cli.errors import GiniError
from gini_cli.notices import Notice
from gini_cli.options.declaration import option
from gini_cli.output.destination import check_destination, write_whole
from gini_cli.output.document import warning_line
from gini_cli.output.formats import FORMATS, Format, Target, by_suffix
from gini_cli.output.screen import Screen
from gini_cli.output.views import present
from gini_cli.readers.sources import find_sources
from gini_cli.results import Result

_FORMAT_NAMES = [name for name, each in FORMATS.items() if not each.only_draws]


def _file_unless_dash(path: Path) -> Path | None:
    """By custom, - stands for standard output."""
    return None if path == Path("-") else path


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """Where a result goes, and in which format."""

    format: str | None = option(
        f"One of {', '.join(_FORMAT_NAMES)}. Default: table.",
        default=None,
        panel="Output",
        metavar="FORMAT",
        flag_type=StrEnum("Name", _FORMAT_NAMES),
    )
    json: bool = option("Short for --format json.", default=False, panel="Output")
    output: Path | None = option(
        "Write the result here, in the format of the suffix unless one is given.",
        default=None,
        panel="Output",
        metavar="FILE",
        parse=_file_unless_dash,
    )
    flag_notices: tuple[Notice, ...] = option(
        "The warnings about the command line, which go before the result's own.",
        default=(),
        panel=None,
    )

    def __post_init__(self) -> None:
        if self.json and self.format not in (None, "json"):
            raise GiniError(f"--json and --format {self.format} disagree.", "Give one of them.")

    def check(self, inputs: Sequence[str], *, draws: bool, only: Sequence[Format] = ()) -> None:
        """Fails now, and not after the work, if the result could not be delivered.

        `draws` says whether the command has a chart, and `only` limits it to some formats.
        """
        if self.output:
            sources, _ = find_sources(inputs)
            check_destination(self.output, [source.path for source in sources])
        elif sys.stdout is None:
            raise GiniError("Standard output is closed.", "Give --output FILE for the result.")
        usable = only or [each for each in FORMATS.values() if draws or not each.only_draws]
        chosen = self._chosen_format(usable)
        if chosen not in usable:
            names = ", ".join(each.name for each in usable)
            raise GiniError(f"This command writes {names}.", "Give, for one, --output report.html.")
        chosen.require(self.output, draws=draws)

    def send(self, result: Result, allow: Collection[str] = ()) -> int:
        """Writes the result, its warnings and its verdicts, and returns the exit status."""
        if self.flag_notices:
            result = result.with_notices([*self.flag_notices, *result.notices])
        document = present(result)
        warnings = document.warning_lines()
        screen_format = self._chosen_format(list(FORMATS.values()))
        if self.output:
            # The file comes first, so that a closed pipe cannot cost it. The screen gets a table.
            file_format, screen_format = screen_format, FORMATS["table"]
            suffix = self.output.suffix.lower().removeprefix(".")
            content, notices = file_format.render(document, Target(Screen(), suffix))
            write_whole(self.output, content)
            warnings += [warning_line(notice) for notice in notices if notice.code not in allow]
        if sys.stdout is not None:
            _write_all(screen_format.render(document, Target(Screen.of(sys.stdout))).content)
        for line in (*warnings, *document.verdicts()):
            say(line)
        return 0 if result.passed else 1

    def _chosen_format(self, usable: Sequence[Format]) -> Format:
        if self.json:
            return FORMATS["json"]
        if self.format:
            return FORMATS[self.format]
        if self.output:
            return by_suffix(self.output, usable)
        return FORMATS["table"]


def _write_all(content: bytes) -> None:
    """A write to a pipe that closes midway returns short, and only the next write fails."""
    rest = memoryview(content)
    while rest:
        written = sys.stdout.buffer.write(rest)
        rest = rest[written:]
    sys.stdout.buffer.flush()
