import datetime

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gini_cli import GiniError
from tests import oracle
from tests.support import every_engine, near, portfolios, scored

pytestmark = every_engine


@settings(max_examples=25)
@given(st.lists(portfolios(), min_size=2, max_size=4))
def test_each_segment_is_scored_as_if_alone(parts):
    # Segments of very different sizes must not disturb each other through a shared running sum.
    frame = pl.concat(
        pl.DataFrame(part).with_columns(pl.col("y", "w") * 1e-9**index, s=index)
        for index, part in enumerate(parts)
    ).sample(fraction=1, shuffle=True, seed=0)
    result = scored(frame, by=["s"], ties=True, ci=True)
    for segment, part in zip(result.segments, parts, strict=True):
        y, w = part["y"], part["w"]
        assert segment.rows == len(y)
        assert segment.lorenz_area == near(oracle.area(oracle.profile(y, y, w, best=True)))
        for model in segment.models:
            p = part[model.name]
            expected = oracle.suborder_ginis(y, p, w)
            assert [model.gini_worst, model.gini, model.gini_best] == list(map(near, expected))


def test_a_segment_with_no_score_has_a_note():
    columns = {"y": [0, 1, 0, 0, 5], "p": [1, 2, 3, 4, 5], "s": list("aabbc")}
    segments = scored(columns, by=["s"], ci=True, ties=True, deviance="poisson").segments
    assert [(s.models[0].gini, s.note) for s in segments] == [
        (1, None),
        (None, "no score: the response is 0 throughout"),
        (None, "no score: one row"),
    ]
    assert segments[1].models[0].deviance == 7  # 2·p where y = 0


def test_keys_keep_their_spelling_and_sort_naturally(score_file):
    keys = ["R10", "", "NA", "7", "R2", "007", "10"]
    text = "y,w,p,s\n" + "".join(f"{y},1,{y},{key}\n" for key in keys for y in (0, 1))
    segments = score_file(text, "--by", "s").json["segments"]
    assert [s["by"]["s"] for s in segments] == ["007", "7", "10", "NA", "R2", "R10", None]
    assert {s["rows"] for s in segments} == {2}


def test_dates_and_two_keys():
    days = [datetime.date(2025, month, 1) for month in (10, 10, 9, 9)]
    columns = {"y": [0, 1, 1, 0], "p": [1, 2, 1, 2], "day": days, "new": [True] * 4}
    assert [(s.by, s.models[0].gini) for s in scored(columns, by=["day", "new"]).segments] == [
        ({"day": "2025-09-01", "new": "true"}, -1),
        ({"day": "2025-10-01", "new": "true"}, 1),
    ]


def test_a_segment_whose_rows_are_all_left_out_is_not_listed():
    columns = {"y": [0, 1, 1], "w": [1, 1, 0], "p": [1, 2, 3], "s": list("aab")}
    assert [s.by for s in scored(columns, by=["s"]).segments] == [{"s": "a"}]


def test_too_many_segments():
    rows = range(100_001)
    with pytest.raises(GiniError, match="more than 100,000 segments"):
        scored({"y": rows, "p": rows, "s": rows}, by=["s"])


def test_where_applies_before_any_check(score_file):
    text = "y,w,p,split\n0,1,1,test\n1,1,2,test\nbroken,-1,,train\n"
    result = score_file(text, "--where", "split=test").json
    assert (result["rows"], result["rows_dropped"], result["where"]) == (2, 0, {"split": "test"})
    assert "are 'test', 'train'" in score_file(text, "--where", "split=Test").error


def test_where_takes_numbers_and_several_conditions():
    columns = {"y": [0, 1, 1, 0], "p": [1, 2, 0, 9], "year": [25.0, 25, 24, 25], "s": list("aaab")}
    result = scored(columns, where={"year": 25, "s": "a"})
    assert (result.rows, result.models[0].gini) == (2, 1)
