"""JUnit XML with a test case for each gate and model, in the form that GitLab and Jenkins read."""

from collections import Counter
from xml.etree import ElementTree

from gini_cli.output.document import Document, GateCheck
from gini_cli.output.formats import Rendered, Target, rendered_text
from gini_cli.output.wording import printable

_DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n'
# XML forbids these two, beside the control characters and surrogates that `printable` spells out.
_NONCHARACTERS = {0xFFFE: r"\ufffe", 0xFFFF: r"\uffff"}


def render(document: Document, target: Target) -> Rendered:
    checks = document.gate_checks()
    cases = _test_cases(checks) or [_skipped_case()]
    counts = {
        "tests": str(len(cases)),
        "failures": str(sum(not check.passed for check in checks)),
        "errors": "0",
    }
    suites = ElementTree.Element("testsuites", counts, name="gini")
    suite = ElementTree.SubElement(suites, "testsuite", counts, name=_legal(document.title))
    suite.set("skipped", str(len(cases) - len(checks)))
    suite.extend(cases)
    warnings = document.warning_lines()
    if warnings:
        ElementTree.SubElement(suite, "system-err").text = "\n".join(map(_legal, warnings))
    ElementTree.indent(suites)
    return rendered_text(_DECLARATION + ElementTree.tostring(suites, encoding="unicode") + "\n")


def _test_cases(checks: list[GateCheck]) -> list[ElementTree.Element]:
    """A name holds no figure, since a service follows a test from run to run by its name."""
    cases = []
    times_used: Counter[str] = Counter()
    for check in checks:
        name = _legal(f"{check.gate}: {check.subject}")
        times_used[name] += 1
        if times_used[name] > 1:  # GitLab keeps only one test of each name
            name += f" ({times_used[name]})"
        case = _test_case(check.gate, name)
        line = _legal(check.line)
        if check.passed:
            ElementTree.SubElement(case, "system-out").text = line
        else:
            # Jenkins shows the message, and GitLab the text.
            ElementTree.SubElement(case, "failure", message=line, type=check.gate).text = line
        cases.append(case)
    return cases


def _skipped_case() -> ElementTree.Element:
    """Jenkins takes a file without tests for a broken one, and a test that passed would mislead."""
    case = _test_case("gates", "no gate")
    ElementTree.SubElement(case, "skipped", message="No gate was set, so nothing was judged.")
    return case


def _test_case(gate: str, name: str) -> ElementTree.Element:
    # Jenkins groups the tests by what stands before the dot.
    return ElementTree.Element("testcase", classname=f"gini.{gate}", name=name, time="0")


def _legal(text: str) -> str:
    """Returns the text with the characters that XML forbids spelled out."""
    return str(printable(text)).translate(_NONCHARACTERS)
