"""Sending a result where the user asked, in the format that the user asked for."""

import importlib.util
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path

from gini_cli.cli.messages import say
from gini_cli.errors import GiniError
from gini_cli.output import chart, report
from gini_cli.output.destination import check_destination, write_whole
from gini_cli.output.screen import Screen
from gini_cli.readers.sources import find_sources
from gini_cli.results import CurveResult, DriftResult, LiftResult, Result, ScoreResult


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    CSV = "csv"
    MARKDOWN = "markdown"


_SUFFIXES = {
    "txt": Format.TABLE,
    "json": Format.JSON,
    "csv": Format.CSV,
    "md": Format.MARKDOWN,
    "markdown": Format.MARKDOWN,
}
_PICTURES = ("png", "svg", "pdf")


@dataclass(frozen=True)
class Delivery:
    format: Format | None
    path: Path | None

    @property
    def _suffix(self) -> str:
        return self.path.suffix.lower().removeprefix(".") if self.path else ""

    def check(self, inputs: Sequence[str], *, draws: bool) -> None:
        """Fails now, not after the work, if the result could not be delivered."""
        if self.path is None:
            return
        check_destination(self.path, (source.path for source in find_sources(inputs)[0]))
        if self.format is not None or self._suffix in _SUFFIXES:
            return
        if not draws or self._suffix not in _PICTURES:
            known = ".json, .csv, .md, .txt" + (", .png, .svg, .pdf" if draws else "")
            raise GiniError(
                f"--output {self.path} has no suffix that this command writes ({known}). "
                "Use one of them, or give --format."
            )
        if importlib.util.find_spec("matplotlib") is None:
            raise GiniError(
                "A picture needs Matplotlib, the extra 'plot'. In gini's source folder run "
                "pip install '.[plot]'; with pipx, run pipx inject gini-cli matplotlib."
            )

    def send(self, result: Result) -> int:
        """Writes the result, its warnings and its verdicts, and returns the exit status."""
        warnings = list(result.warnings)
        shown = self.format or Format.TABLE
        if self.path is not None:
            # The file comes first, so that a closed pipe cannot cost it.
            if text_format := self.format or _SUFFIXES.get(self._suffix):
                content = _text(result, text_format, Screen()).encode(errors="backslashreplace")
            else:
                content, font_warnings = _picture(result, self._suffix)
                warnings += font_warnings
            write_whole(self.path, content)
            shown = Format.TABLE
        screen = Screen.of(sys.stdout)
        encoding = screen.encoding if shown is Format.TABLE else "utf-8"
        _write_all(_text(result, shown, screen).encode(encoding, "backslashreplace"))
        for warning in warnings:
            say(f"Warning: {warning}")
        for verdict in report.verdicts(result):
            say(verdict)
        return 1 if isinstance(result, ScoreResult | DriftResult) and not result.passed else 0


def _write_all(content: bytes) -> None:
    rest = memoryview(content)
    while rest:  # a write to a pipe that closes midway returns short, and only the next one fails
        rest = rest[sys.stdout.buffer.write(rest) :]
    sys.stdout.buffer.flush()


def _text(result: Result, text_format: Format, screen: Screen) -> str:
    # Each format is imported when it is used: start-up is most of a small run's time.
    if text_format is Format.JSON:
        from gini_cli.output.json import render_json

        return render_json(result)
    if text_format is Format.CSV:
        from gini_cli.output.csv import render_csv

        return render_csv(result)
    if text_format is Format.MARKDOWN:
        from gini_cli.output.markdown import render_markdown

        notes = [*report.verdicts(result), *(f"Warning: {text}" for text in result.warnings)]
        return render_markdown(report.blocks(result), notes)
    from gini_cli.output.table import render_table

    if isinstance(result, ScoreResult | DriftResult):
        return render_table(report.blocks(result), screen)
    from gini_cli.output.terminal_chart import render_chart

    if isinstance(result, CurveResult):
        headline = render_table([report.headline(result)], screen)
        return headline + render_chart(chart.curve_chart(result), screen, headline.count("\n"))
    [overlay] = chart.lift_charts(result, overlaid=True)
    return render_table(report.blocks(result), screen) + "\n" + render_chart(overlay, screen)


def _picture(result: Result, file_format: str) -> tuple[bytes, list[str]]:
    from gini_cli.output.figure import render_figure

    if isinstance(result, CurveResult):
        return render_figure([chart.curve_chart(result)], report.headline(result), file_format)
    assert isinstance(result, LiftResult)  # check() refuses pictures for the other commands
    charts = chart.lift_charts(result, overlaid=False)
    return render_figure(charts, report.headline(result), file_format)
