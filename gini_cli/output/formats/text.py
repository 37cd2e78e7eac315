"""The small text formats: JSON, CSV, Markdown and JUnit XML."""

import csv
import io
import json
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from gini_cli.errors import counted
from gini_cli.output.document import (
    Document,
    Finding,
    Grid,
    Heading,
    Records,
    Section,
    Text,
    without_pictures,
)
from gini_cli.output.formats import Target
from gini_cli.output.wording import printable, xml_safe

# A spreadsheet would run text that starts so as a formula. A plain signed number is harmless.
_FORMULA = r"(?![-+]\d+(\.\d+)?\Z)(\s*[-+=@]|[\t\r])"
_MARKDOWN_MARKUP = r"""(?x)
    [\\`*\[\]<>|&~$\#@]
    # An underscore at the edge of a word. Inside one it has no meaning, and names are full of them.
    | (?<![^\W_])_ | _(?![^\W_])
    # The colon of an address or of an :emoji:, and the dot after www
    | :(?=//|\w+:) | (?<=www)\.
"""
# GitHub shows nothing at all of a longer job summary.
_MOST_MARKDOWN_BYTES = 2**20
_SHORTENED = "**Shortened** to the 1 MiB that GitHub shows. JSON has the whole result."
_FEWEST_ROWS = 10  # that a shortened table keeps


def render_json(document: Document, target: Target) -> str:
    return json.dumps(document.json_keys(), indent=2, allow_nan=False) + "\n"


def render_csv(document: Document, target: Target) -> str:
    """The names of the columns are the JSON keys."""
    records = document.records()
    if isinstance(records, Records):
        text = io.StringIO()
        rows = (map(_csv_cell, row) for row in (records.header, *records.rows))
        csv.writer(text, lineterminator="\n").writerows(rows)
        return text.getvalue()
    for column in records.get_columns():
        if not column.dtype.is_numeric():
            safe_texts = {each: _csv_cell(each) for each in column.drop_nulls().unique()}
            records = records.with_columns(column.replace(safe_texts))
    return records.write_csv()


def _csv_cell(value: object) -> object:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str) and re.match(_FORMULA, value):
        return f"'{value}"
    return value


def render_markdown(document: Document, target: Target) -> str:
    """Writes GitHub's flavour. If that is too long for GitHub, the longest tables lose rows."""
    blocks = list(without_pictures(document.blocks()))
    text = _markdown(document, blocks)
    most_rows = max((len(block.rows) for block in blocks if isinstance(block, Grid)), default=0)
    while len(_as_written(text)) > _MOST_MARKDOWN_BYTES:
        most_rows = max(most_rows // 2, _FEWEST_ROWS)
        text = _markdown(document, blocks, most_rows)
        if most_rows == _FEWEST_ROWS:  # Then the end must go, since the verdicts come first.
            start = _as_written(text)[:_MOST_MARKDOWN_BYTES]
            return start[: start.rfind(b"\n") + 1].decode()
    return text


def _as_written(text: str) -> bytes:
    return text.encode("utf-8", "backslashreplace")


def _markdown(
    document: Document,
    blocks: Sequence[Text | Heading | Grid | Finding | Section],
    most_rows: int | None = None,
) -> str:
    """The outcome of the gates comes first."""
    parts = [f"# {_escaped(document.title)}"] if document.has_chosen_title else []
    if most_rows is not None:
        parts.append(_SHORTENED)
    if checks := document.gate_checks():
        all_checks = counted(len(checks), "check")
        if failures := sum(not check.passed for check in checks):
            parts.append(f"**FAIL**: {failures:,} of {all_checks} failed.")
        else:
            parts.append(f"**PASS**: {all_checks} passed.")
        parts.append(_list(document.failures_first()))
    for block in blocks:
        if isinstance(block, Grid):
            rows = block.rows[:most_rows]
            parts.append(_table(replace(block, rows=rows)))
            if left_out := len(block.rows) - len(rows):
                parts.append(f"Not shown: {counted(left_out, 'more row')}.")
        elif isinstance(block, Section):
            parts.append(f"## {_escaped(block.text)}")
        else:
            parts.append(_paragraph(block.text))
    # These also go to standard error, which a reader of the page never sees.
    if warnings := document.warning_lines():
        parts.append(_list(warnings))
    return "\n\n".join(parts) + "\n"


def _list(lines: Iterable[str]) -> str:
    return "\n".join(f"- {_paragraph(line)}" for line in lines)


def _table(grid: Grid) -> str:
    header, *rows = [list(map(_escaped, row)) for row in (grid.header, *grid.rows)]
    sides = [":--" if column in grid.text_columns else "--:" for column in range(len(header))]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in (header, sides, *rows))


def _paragraph(text: str) -> str:
    """Returns the text escaped, so that a start such as "1. " does not make it a list either."""
    return re.sub(r"^(\d*)([-+.)])(?= )", r"\1\\\2", _escaped(text))


def _escaped(text: str) -> str:
    return re.sub(_MARKDOWN_MARKUP, r"\\\g<0>", printable(text))


def render_junit(document: Document, target: Target) -> str:
    """Writes a test case for each gate and model, in the form that GitLab and Jenkins read."""
    from xml.etree.ElementTree import Element, SubElement, indent, tostring  # only JUnit needs it

    suites = Element("testsuites", name="gini")
    suite = SubElement(suites, "testsuite", name=xml_safe(document.title))
    times_used: Counter[str] = Counter()

    def add_case(group: str, name: str) -> Element:
        # A name holds no figure, since a service follows a test from run to run by its name.
        name = xml_safe(name)
        times_used[name] += 1
        if times_used[name] > 1:  # GitLab keeps only one test of each name
            name += f" ({times_used[name]})"
        # Jenkins groups the tests by what stands before the dot.
        return SubElement(suite, "testcase", classname=f"gini.{group}", name=name, time="0")

    checks = document.gate_checks()
    for check in checks:
        case, line = add_case(check.gate, f"{check.gate}: {check.subject}"), xml_safe(check.line)
        if check.passed:
            SubElement(case, "system-out").text = line
        else:  # Jenkins shows the message, and GitLab the text.
            SubElement(case, "failure", message=line, type=check.gate).text = line
    if not checks:
        # Jenkins takes a file without tests for a broken one, and a test that passed would mislead.
        case = add_case("gates", "no gate")
        SubElement(case, "skipped", message="No gate was set, so nothing was judged.")
    # GitLab shows nothing but test cases.
    for notice, line in zip(document.notices, map(xml_safe, document.warning_lines()), strict=True):
        SubElement(add_case("notes", f"note: {notice.code}"), "skipped", message=line).text = line

    failures = sum(not check.passed for check in checks)
    for element in (suites, suite):
        element.attrib |= {"tests": str(len(suite)), "failures": str(failures), "errors": "0"}
    suite.set("skipped", str(len(suite) - len(checks)))
    indent(suites)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(suites, encoding="unicode")}\n'
