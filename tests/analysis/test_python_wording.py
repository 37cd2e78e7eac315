"""A Python user reads keywords, in sentences that are right without the command line."""

import pytest

import gini_cli
from tests.support import scored

ROWS = {"y": [0, 1, 2, 3], "p": [1, 3, 2, 4]}


@pytest.mark.parametrize(
    ("keywords", "cause", "remedy"),
    [
        (
            {"beat_baseline": True},
            "beat_baseline=True compares models with the baseline, but there is only one model.",
            "Add another model to `preds`, or use `min_gini`.",
        ),
        (
            {"reverse": ["Mod. A"]},
            "reverse='Mod. A' is not among the models ('p').",
            "Add it to `preds`, or correct the name.",
        ),
        (
            {"filters": ["--split"]},
            "filters='--split' is not COLUMN=VALUE.",
            "Write it like split=test, or with !=, <, <=, > or >=.",
        ),
    ],
)
def test_errors(keywords, cause, remedy):
    with pytest.raises(gini_cli.GiniError) as raised:
        scored(ROWS, **keywords)
    assert (raised.value.cause, raised.value.remedy) == (cause, remedy)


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
