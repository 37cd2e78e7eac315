"""A Python user reads keywords, in sentences that are right without the command line."""

import pytest

import gini_cli
from tests.support import scored

ROWS = {"y": [0, 1, 2, 3], "p": [1, 3, 2, 4]}


@pytest.mark.parametrize(
    ("keywords", "in_cause", "in_remedy"),
    [
        ({"beat_baseline": True}, "beat_baseline=True", "`min_gini`"),
        ({"reverse": ["Mod. A"]}, "reverse='Mod. A'", "`preds`"),
        ({"filters": ["--split"]}, "filters='--split'", " split=test"),
    ],
)
def test_errors(keywords, in_cause, in_remedy):
    with pytest.raises(gini_cli.GiniError) as raised:
        scored(ROWS, **keywords)
    assert in_cause in raised.value.cause
    assert in_remedy in raised.value.remedy
    assert "--" not in raised.value.remedy


@pytest.mark.parametrize(
    ("columns", "keywords", "remedy"),
    [
        (ROWS | {"p": [4, 3, 2, 1]}, {}, "give reverse='p'."),
        (ROWS, {"reverse": ["p"]}, "take it out of `reverse`."),
        ({"y": [0.1, 0.3, 0.4, 0.8], "p": [0, 1, 0, 1]}, {}, "columns: obs='p', preds='y'."),
        (
            {"y": [0.01, 0.05, 0.1], "w": [400, 300, 200], "p": [1, 2, 3]},
            {},
            "give obs='y*w', obs_total=True, counts=True.",
        ),
    ],
)
def test_warnings(columns, keywords, remedy):
    with pytest.raises(gini_cli.GiniError) as stop:
        scored(columns, **keywords, strict=True)
    assert stop.value.cause.endswith(remedy)
