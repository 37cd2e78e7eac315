"""A flag that is given twice is an error, unless it takes both values or they are the same."""

import json
from pathlib import Path

import pytest

COLUMNS = ("--obs", "y", "--pred", "p", "--json")
GRADES = ["01 (-Inf,0.1)", "02 [0.1,0.3)", "03 [0.3,Inf)"]


@pytest.fixture(autouse=True)
def _files(gini):
    Path("a.csv").write_text("y,other,p,q,year\n" + "0,1,1,2,1\n1,0,2,1,1\n0,1,1,2,2\n1,0,2,1,2\n")
    Path("loans.csv").write_text("y,p\n" + "paid,1\nlate,2\npaid,3\nlost,4\n" * 10)
    rows = zip([0, 0, 1, 0, 1], [GRADES[index] for index in (0, 0, 1, 1, 2)], strict=True)
    Path("grades.csv").write_text("y,p\n" + "".join(f'{y},"{grade}"\n' for y, grade in rows))


@pytest.mark.parametrize("command", ["score", "curve", "lift", "report", "trend --period year"])
def test_two_values_are_an_error_that_quotes_neither(gini, command):
    error = gini(*command.split(), "a.csv", "--obs=mysql://me:s3cret@host", *COLUMNS).error
    assert "--obs takes one value" in error
    assert "s3cret" not in error


@pytest.mark.parametrize(
    "more",
    [
        ["--obs", "y"],
        ["--ci", "--ci", "--level", "0.9", "--level", "0.90"],
        ["--pred", "q", "--max-memory", "1GB"],
    ],
)
def test_the_same_value_or_a_repeatable_flag_is_none(gini, more):
    assert gini("score", "a.csv", *COLUMNS, *more).gini == 1


def save(gini, name, *labels):
    flags = [f"--positive={label}" for label in labels]
    Path(name).write_text(gini("score", "loans.csv", *COLUMNS, "--ci", *flags).out)
    return json.loads(Path(name).read_text())


def test_several_positive_labels_are_saved_and_compared_in_any_order(gini):
    assert save(gini, "one.json", "late", "late")["positive"] == "late"
    both = save(gini, "both.json", "lost", "late")
    # Of the four kinds of pair, only late (2) against paid (3) is in the wrong order.
    assert (both["positive"], both["models"][0]["gini"]) == (["lost", "late"], 0.5)
    save(gini, "swapped.json", "late", "lost")
    assert gini("drift", "both.json", "swapped.json", "--allow", "same-result").status == 0
    changed = gini("drift", "one.json", "both.json", "--json")
    assert 'positive was "late" and is now ["late", "lost"]' in changed.error
    flags = ["--positive", "late", "--positive", "lost"]
    assert "mean y=late or lost 0.5" in gini("score", "loans.csv", *COLUMNS[:-1], *flags).out


def test_the_advice_on_a_grade_with_a_comma_leads_to_the_score(gini):
    error = gini("score", "grades.csv", *COLUMNS, "--order", ",".join(GRADES)).error
    assert "Give one --order for each grade" in error
    outcome = gini("score", "grades.csv", *COLUMNS, *(f"--order={grade}" for grade in GRADES))
    # Of 6 pairs, 5 are in the right order and 1 is tied.
    assert (outcome.gini, outcome.json["order"]) == (0.833333333333, GRADES)


def test_one_order_given_twice_is_still_split(gini):
    flags = ["--order", "2, 1"] * 2
    assert gini("score", "a.csv", *COLUMNS, *flags).gini == -1


def test_a_second_value_without_its_flag_is_not_just_a_missing_file(gini):
    flags = ("--obs", "y", "--pred", "a")
    assert "repeat the flag" in gini("score", *flags, "b").error
    assert "repeat the flag" not in gini("score", *flags, "b.csv").error
