"""An error about text names a keyword in Python, and no option at all in gini_score."""

import re

import pytest

import gini_cli
from tests.read.small_table import CSV, ROWS, each_row

NAMED = each_row("name,y,w,p", "n{n},{}")


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        (NAMED + "Total,8.25,6,1.1\n", ["drop_totals=True", "skip_footer=1", "skip_footer=0"]),
        (NAMED.replace("n2", '"n2').replace("n4", 'n4"'), ["multiline=False", "multiline=True"]),
        (f"{ROWS[0]}\n{CSV}", ["skip_rows=1"]),
        ("y;w;p\n1,234;1;2\n0;1;1\n", ["decimal='.'", "decimal=','"]),
        (CSV + "1,1,\n", ["missing='drop'"]),
    ],
)
def test_a_remedy_names_keywords(tmp_path, text, keywords):
    path = tmp_path / "data.csv"
    path.write_text(text)
    with pytest.raises(gini_cli.GiniError) as caught:
        gini_cli.score(path, obs="y", weight="w", preds=["p"])
    assert re.findall(r"\w+=(?:'.*?'|\w+)", caught.value.remedy) == keywords
    assert "--" not in caught.value.remedy


@pytest.mark.parametrize(
    ("y_true", "y_score", "advice"),
    [
        ([0, 1], [0.1, None], "leave such rows out"),
        ([0, 1], ["1,234", "2"], "numbers"),
        ([0, 1], ["0.5", "2,5"], "one decimal mark"),
        ([0, 1], ["A", "B"], "ordered categorical"),
        ([1, 1], [0.1, 0.2], "claims"),
    ],
)
def test_a_remedy_of_the_metric_names_no_option(y_true, y_score, advice):
    with pytest.raises(gini_cli.GiniError) as caught:
        gini_cli.gini_score(y_true, y_score)
    assert advice in caught.value.remedy
    assert not re.search("--|=|`", caught.value.remedy)
