"""An error about text names a keyword in Python, and no option at all in gini_score."""

import pytest

import gini_cli
from tests.read.small_table import CSV, ROWS, each_row

NAMED = each_row("name,y,w,p", "n{n},{}")


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        (
            NAMED + "Total,8.25,6,1.1\n",
            "Give drop_totals=True or skip_footer=1 to drop it, or skip_footer=0 to keep it.",
        ),
        (
            NAMED.replace("n2", '"n2').replace("n4", 'n4"'),
            "Give multiline=False if they are rows, or multiline=True if they are one field.",
        ),
        (
            f"{ROWS[0]}\n{CSV}",
            "Move the header to the top, or give skip_rows=1 to leave out the lines above it.",
        ),
        ("y;w;p\n1,234;1;2\n0;1;1\n", "Give decimal='.' or decimal=','."),
        (CSV + "1,1,\n", "Correct the data, or give missing='drop' to leave such rows out."),
    ],
)
def test_a_remedy_names_keywords(tmp_path, text, remedy):
    path = tmp_path / "data.csv"
    path.write_text(text)
    with pytest.raises(gini_cli.GiniError) as caught:
        gini_cli.score(path, obs="y", weight="w", preds=["p"])
    assert caught.value.remedy == remedy


@pytest.mark.parametrize(
    ("y_true", "y_score", "remedy"),
    [
        ([0, 1], [0.1, None], "Correct the data, or leave such rows out."),
        ([0, 1], ["1,234", "2"], "Pass numbers."),
        ([0, 1], ["0.5", "2,5"], "Write the column with one decimal mark."),
        (
            [0, 1],
            ["A", "B"],
            "Correct it, or pass an ordered categorical if the prediction is a grade.",
        ),
        ([1, 1], [0.1, 0.2], "Check that it has both claims and none."),
    ],
)
def test_a_remedy_of_the_metric_names_no_option(y_true, y_score, remedy):
    with pytest.raises(gini_cli.GiniError) as caught:
        gini_cli.gini_score(y_true, y_score)
    assert caught.value.remedy == remedy
