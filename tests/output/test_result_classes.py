"""The result classes are public: help() describes them, and a notebook displays them."""

import dataclasses
import re

import pytest

from gini_cli.notices import Code, Notice
from gini_cli.phrasing import flag
from gini_cli.results import Gate, base, charts, monitoring, report, score
from tests.output.by_hand import NEW, score_result


def classes_of(*modules):
    for module in modules:
        for value in vars(module).values():
            if dataclasses.is_dataclass(value) and value.__module__ == module.__name__:
                yield value


@pytest.mark.parametrize("result_class", list(classes_of(base, charts, monitoring, report, score)))
def test_a_docstring_describes_each_attribute_and_method_and_no_other(result_class):
    own = {*result_class.__annotations__, *vars(result_class)}
    public = {name for name in own if not name.startswith("_")}
    inherited = {field.name for field in dataclasses.fields(result_class)} | set(dir(result_class))
    described = set(re.findall(r"^ +([a-z_0-9]+): \S", result_class.__doc__, re.MULTILINE))
    assert public <= described <= inherited


def test_python_displays_a_warning_in_its_own_wording_and_json_in_the_commands():
    notice = Notice(Code.TIES, "Column '--by' is odd. Give " + flag("--missing", "drop") + ".")
    result = score_result().with_notices([notice])
    assert repr(result) == (
        "<ScoreResult: 1,200 rows, old 31.10%, new 41.70%>\n"
        "Warning: Column '--by' is odd. Give missing='drop'. [ties]"
    )
    assert "Give missing=" in result._repr_html_()
    assert "Give --missing drop." in result.to_json()


def test_the_summary_is_cut_short_and_says_if_a_gate_failed():
    failed = (Gate("min-gini", "new", 0.5, 0.417, False),)
    five = ", new 41.70%" * 5
    assert repr(score_result(models=(NEW,) * 5)) == f"<ScoreResult: 1,200 rows{five}>"
    assert repr(score_result(models=(NEW,) * 6, gates=failed)) == (
        f"<ScoreResult: 1,200 rows{five}, ...; a gate failed>"
    )
