"""Sending a result where the user asked, in the format that the user asked for."""

import sys
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from gini_cli.cli.messages import say_at_a_glance
from gini_cli.commands import Command, report
from gini_cli.errors import GiniError
from gini_cli.options import OUTPUT, RUNNING, DataOptions, list_option, option, switch_option
from gini_cli.output.destination import check_destination, output_path
from gini_cli.output.document import warning_line
from gini_cli.output.formats import (
    FORMATS,
    REPORT_FORMATS,
    Format,
    OutputFile,
    Target,
    by_suffix,
    distinct_paths,
    has_format_suffix,
    write_files,
)
from gini_cli.output.screen import Screen
from gini_cli.output.views import present
from gini_cli.phrasing import for_command
from gini_cli.read.sources import find_sources
from gini_cli.results import Result

_FORMAT_NAMES = tuple(name for name, each in FORMATS.items() if not each.only_draws)
_STANDARD_OUTPUT = Path("-")


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """Where a result goes, and in which format."""

    format: Literal[_FORMAT_NAMES] | None = option(  # type: ignore[valid-type]
        OUTPUT,
        "FORMAT",
        f"One of {', '.join(_FORMAT_NAMES)}. Default: table. A report has neither table nor csv.",
    )
    json: bool = switch_option(OUTPUT, "Print the result as JSON. It is short for --format json.")
    output: Sequence[str] = list_option(
        OUTPUT,
        "FILE",
        "Write to this file, in its suffix's format. - is standard output, and "
        "--format overrules the suffix of a single file.",
    )
    config: str | None = option(
        RUNNING,
        "FILE",
        "Read flags from this TOML file, or from a pyproject.toml. A flag that is typed replaces "
        "the file's value, and --no-FLAG drops it.",
    )

    def __post_init__(self) -> None:
        if self.json and self.format not in (None, "json"):
            raise GiniError(f"--json and --format {self.format} disagree.", "Give one of them.")

    def check(self, command: Command[Any], inputs: Sequence[str]) -> None:
        """Fails now, and not after the work, if the result could not be delivered."""
        paths = self._file_paths()
        if paths:
            sources, _ = find_sources(inputs)
            read_paths = [source.path for source in sources]
            if self.config is not None:
                read_paths.append(self.config)
            for path in paths:
                check_destination(path, read_paths)
        if self._prints_result() and sys.stdout is None:
            raise GiniError("Standard output is closed.", "Give --output FILE for the result.")
        usable: Sequence[Format] = [
            each for each in FORMATS.values() if command.draws or not each.only_draws
        ]
        if command is report:
            usable = REPORT_FORMATS
            if self._prints_result() and self._named_format() is None:
                raise self._report_as_table()
        self._check_format_is_used()
        for file in self._files(usable):
            _require(file.format, file.path, usable)
        if self._prints_result():
            _require(self._screen_format(), None, usable)

    def check_spares_data(self, options: DataOptions) -> None:
        """Fails if an output holds data. This imports Polars, so call it inside the session."""
        for path in self._file_paths():
            from gini_cli.read.integrity import refuse_data

            refuse_data(path, options)

    def send(self, result: Result, call: str, allow: Collection[str]) -> int:
        """Writes the result, its warnings and its verdicts, and returns the exit status."""
        document = present(result)
        if self.config is not None:
            document.command = call
        # The files come first, so that a closed pipe cannot cost them.
        notices = write_files(document, self._files(list(FORMATS.values())))
        warnings = document.warning_lines()
        warnings += [warning_line(notice) for notice in notices if notice.code not in allow]
        if sys.stdout is not None:
            screen = Target(Screen.of(sys.stdout))
            _write_all(self._screen_format().render(document, screen).content)
        for line in (*warnings, *document.verdicts()):
            say_at_a_glance(for_command(line))
        return 0 if result.passed else 1

    def _report_as_table(self) -> GiniError:
        if self.output:
            return GiniError(
                "--output - has no suffix that tells the report's format.",
                "Add --format html, json, markdown or junit.",
            )
        return GiniError(
            "A report goes to a file, and no --output was given.",
            "Give --output report.html for a page, or --output report.xlsx for a workbook.",
        )

    def _file_paths(self) -> list[Path]:
        return distinct_paths(
            [path for path in map(output_path, self.output) if path != _STANDARD_OUTPUT]
        )

    def _prints_result(self) -> bool:
        """Tells whether standard output is a destination, and does not merely show a table."""
        return not self.output or _STANDARD_OUTPUT in map(Path, self.output)

    def _has_several_outputs(self) -> bool:
        return len(self._file_paths()) + self._prints_result() > 1

    def _named_format(self) -> Format | None:
        if self.json:
            return FORMATS["json"]
        if self.format:
            return FORMATS[self.format]
        return None

    def _screen_format(self) -> Format:
        named = self._named_format()
        if named is not None and self._prints_result():
            return named
        return FORMATS["table"]

    def _files(self, usable: Sequence[Format]) -> list[OutputFile]:
        """A format that is named overrules the suffix of a lone output, but not of several."""
        named = self._named_format()
        files = []
        for path in self._file_paths():
            if named is None or (self._has_several_outputs() and has_format_suffix(path)):
                files.append(OutputFile(path, by_suffix(path, usable)))
            else:
                files.append(OutputFile(path, named))
        return files

    def _check_format_is_used(self) -> None:
        named = self._named_format()
        if named is None or self._prints_result():
            return
        if all(file.format != named for file in self._files(list(FORMATS.values()))):
            given = "--json" if self.json else f"--format {named.name}"
            raise GiniError(
                f"{given} is for none of the outputs, since each of several follows its suffix.",
                "Leave it out, or add --output - to print the result in that format.",
            )


def _require(chosen: Format, path: Path | None, usable: Sequence[Format]) -> None:
    if chosen not in usable:
        names = ", ".join(each.name for each in usable)
        raise GiniError(
            f"This command writes {names}.", "Choose one of them, as in --output report.html."
        )
    chosen.require(path)


def _write_all(content: bytes) -> None:
    """A write to a pipe that closes midway returns short, and only the next write fails."""
    rest = memoryview(content)
    while rest:
        written = sys.stdout.buffer.write(rest)
        rest = rest[written:]
    sys.stdout.buffer.flush()
