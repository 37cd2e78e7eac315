"""The headline, JSON keys and warnings that all results share."""

import pytest

from gini_cli import __version__
from gini_cli.notices import Code, Notice
from gini_cli.output.views import present
from gini_cli.output.views.common import headings
from gini_cli.phrasing import flag
from gini_cli.results import Join
from tests.output.by_hand import HEADLINE, SUMMARY, paragraphs, score_result


@pytest.mark.parametrize(
    ("changes", "usual", "changed"),
    [
        ({"rows": 1}, "1,200 rows", "1 row"),
        ({"rows_dropped": 1034}, "rows", "rows (1,034 left out)"),
        ({"events": 0}, "total 237", "0 events"),
        ({"events": 1}, "total 237", "1 event"),
        ({"events": 2.5}, "total 237", "2.5 events"),
        ({"positive": "Bad"}, "claims", "claims=Bad"),
        ({"obs_total": True}, "claims", "claims/years"),
        ({"filters": ("a=1", "a=2")}, "rows", "rows where a=1 or a=2"),
        ({"filters": ("a>=1", "a<=2")}, "rows", "rows where a>=1 and a<=2"),
        ({"filters": ("a=1", "b=3", "a=2")}, "rows", "rows where (a=1 or a=2) and b=3"),
    ],
)
def test_headline(changes, usual, changed):
    assert paragraphs(score_result(**changes))[0] == HEADLINE.replace(usual, changed)


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, ("Weight", "Total")),
        ({"events": 237}, ("Weight", "Events")),
        ({"counts": True}, ("Count", "Total")),
        ({"counts": True, "events": 237}, ("Obligors", "Defaults")),
        ({"counts": True, "total_obs": 0.0}, ("Obligors", "Defaults")),
    ],
)
def test_headings_use_the_words_of_the_response(changes, expected):
    assert headings(score_result(**changes)) == expected


def test_the_headline_of_a_rating_table():
    assert paragraphs(score_result(counts=True, events=237, total_weight=950))[0] == (
        "1,200 rows, 950 obligors, mean claims 0.2500, 237 defaults"
    )


def test_json_has_the_versions_first_and_the_warnings_last():
    notice = Notice(Code.TIES, "Give " + flag("--by") + ".")
    view = present(score_result().with_notices([notice]))
    items = list(view.json_keys().items())
    assert items[:2] == [("format_version", 1), ("version", __version__)]
    assert items[2:14] == [item for item in SUMMARY.items() if item[0] != "where"]
    assert items[-3:] == [
        ("warnings", ("Give --by.",)),
        ("warning_codes", ("ties",)),
        ("allowed", ()),
    ]
    assert "python_warnings" not in view.json_keys()
    assert view.warning_lines() == ["Warning: Give --by. [ties]"]


def test_json_has_the_keys_of_a_source_only_if_it_was_used():
    join = Join(input="more.csv", on=("id",), rows=9, rows_unused=2)
    usual = present(score_result()).json_keys()
    keys = present(score_result(engine="duckdb", delta_version=0, joins=(join,))).json_keys()
    assert {name: value for name, value in keys.items() if name not in usual} == {
        "engine": "duckdb",
        "delta_version": 0,
        "joins": [{"input": "more.csv", "on": ("id",), "rows": 9, "rows_unused": 2}],
    }
