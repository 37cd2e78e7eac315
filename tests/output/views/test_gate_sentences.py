"""Each gate of a score says the model's figure, the limit and the verdict, as the tables do."""

from dataclasses import replace

import pytest

from gini_cli.output.views import present
from gini_cli.output.views.common import p_in_words
from gini_cli.results import Gate
from tests.output.by_hand import NEW, OLD, score_result, segment, tables


def result_with(gate, limit, value, passed, model=NEW, **changes):
    gates = (Gate(gate, "new", limit, value, passed),)
    return score_result(models=(OLD, model), level=0.9, gates=gates, **changes)


def sentence(*arguments, **changes):
    [line] = present(result_with(*arguments, **changes)).verdicts()
    return line


def with_difference(low, diff, high):
    return replace(NEW, diff_ci_low=low, diff=diff, diff_ci_high=high)


def test_min_gini():
    assert sentence("min-gini", 0.4, 0.417, True) == (
        "PASS min-gini: new scores 41.7%, which reaches the minimum of 40%."
    )
    assert sentence("min-gini", 0.425, 0.417, False) == (
        "FAIL min-gini: new scores 41.7%, which is below the minimum of 42.5%."
    )


@pytest.mark.parametrize(
    ("gini", "in_sentence", "in_table"),
    [
        (0.4, "40.0%", "40.0%"),
        (0.39996, "39.996%", "39.996%"),
        (0.3999999, "39.99999%", "40.0000%"),
    ],
)
def test_a_near_miss_gets_the_digits_that_show_it(gini, in_sentence, in_table):
    result = result_with("min-gini", 0.4, gini, gini >= 0.4, replace(NEW, gini=gini))
    assert f"new scores {in_sentence}," in present(result).verdicts()[0]
    assert tables(result)[""][1].split("|")[2] == in_table


def test_target():
    below = replace(NEW, target_p=0.0004)
    assert sentence("target", 0.55, 0.44, False, below) == (
        "FAIL target: new scores 41.7%, which is significantly below 55% (p < 0.001)."
    )
    assert sentence("target", 0.35, 0.44, True) == (
        "PASS target: new scores 41.7%, which is not significantly below 35% (p = 0.998)."
    )


def test_max_drop():
    assert sentence("max-drop", 0.01, -0.106, True) == (
        "PASS max-drop: new is 10.6 points ahead of old, and may be at most 1 point behind."
    )
    assert sentence("max-drop", 0.0, 0.086, False, with_difference(-0.107, -0.086, -0.065)) == (
        "FAIL max-drop: new is 8.6 points behind old, and may not be behind."
    )


AHEAD, BEHIND, UNCLEAR = (0.033, 0.106, 0.179), (-0.107, -0.086, -0.065), (-0.005, 0.012, 0.03)
STANDINGS = {
    AHEAD: "10.6 points ahead of old (90% interval 3.3 to 17.9)",
    BEHIND: "8.6 points behind old (90% interval 6.5 to 10.7)",
    UNCLEAR: "1.2 points ahead of old (90% interval 0.5 behind to 3.0 ahead)",
    (0.0, 0.0, 0.0): "level with old (90% interval 0.0 to 0.0)",
}


@pytest.mark.parametrize(
    ("figures", "margin", "verdict", "ending"),
    [
        (AHEAD, 0.0, "PASS", "so it is clearly ahead"),
        (BEHIND, 0.0, "FAIL", "but must be clearly ahead"),
        (UNCLEAR, 0.0, "FAIL", "but must be clearly ahead"),
        ((0.0, 0.0, 0.0), 0.0, "FAIL", "but must be clearly ahead"),
        (AHEAD, 0.025, "PASS", "so it is clearly more than 2.5 points ahead"),
        (AHEAD, 0.05, "FAIL", "but must be clearly more than 5 points ahead"),
        (AHEAD, -0.01, "PASS", "and may be up to 1 point behind"),
        (UNCLEAR, -0.01, "PASS", "so it is clearly less than 1 point behind"),
        (BEHIND, -0.1, "FAIL", "but must be clearly less than 10 points behind"),
    ],
)
def test_beat_baseline(figures, margin, verdict, ending):
    model = with_difference(*figures)
    line = sentence("beat-baseline", margin, figures[0], verdict == "PASS", model)
    assert line == f"{verdict} beat-baseline: new is {STANDINGS[figures]}, {ending}."


@pytest.mark.parametrize(
    ("changes", "scope"),
    [
        ({"segments": (segment("north"),)}, "on the whole portfolio"),
        ({"folds": (segment("1"), segment("2"))}, "on average over 2 folds"),
        ({"scored_periods": ("2025",)}, "in 2025"),
    ],
)
def test_a_sentence_says_which_rows_were_judged_if_there_are_others(changes, scope):
    assert f"scores 41.7% {scope}, which" in sentence("min-gini", 0.4, 0.417, True, **changes)


def test_a_guard_that_fails_names_the_segment():
    north = segment("north", models=(OLD, with_difference(*BEHIND)))
    gate = Gate("guard-segments", "new", 0.1, 0.003, False, segment=north.by)
    assert present(score_result(level=0.9, segments=(north,), gates=(gate,))).verdicts() == [
        "FAIL guard-segments: new is 8.6 points behind old where area is north "
        "(90% interval 6.5 to 10.7), which is significantly worse after Holm's correction."
    ]


@pytest.mark.parametrize(
    ("p_value", "level", "words"),
    [
        (0.283, 0.95, "p = 0.283"),
        (0.04999, 0.95, "p = 0.04999"),
        (0.0009, 0.95, "p < 0.001"),
        (0.0004, 0.9999, "p = 0.0004"),
        (3e-9, 0.9999, "p = 3e-09"),
    ],
)
def test_a_p_value_shows_on_which_side_of_the_limit_it_is(p_value, level, words):
    assert p_in_words(p_value, level) == words
