from dataclasses import replace

import pytest

from tests.output.by_hand import OLD_BINS, figure_of, lift_result, own_keys, paragraphs, tables

CUTS = (0.8, 0.95, 1.05, 1.2)


def bands(*figures, cuts=CUTS, **changes):
    """Each band is given by its number, its share, and actual over expected under old."""
    old = [
        replace(OLD_BINS[0], bin=number, weight=share, weight_share=share, actual_to_expected=ratio)
        for number, share, ratio in figures
    ]
    new = [replace(each, model="new", actual_to_expected=1.01) for each in old]
    return lift_result(double=True, cuts=cuts, bins=(*old, *new), **changes)


def test_the_table_the_chart_and_the_json():
    result = bands((1, 0.39, 0.74), (3, 0.4, 0.92), (5, 0.21, 1.45), rebase=True)
    assert tables(result) == {
        "Change from old to new, rebased": [
            "<Change|Rows|Share|Observed|A/E old|A/E new",
            "below -20%|1,150|39.0%|0.1000|0.74|1.01",
            "-5% to +5%|1,150|40.0%|0.1000|0.92|1.01",
            "+20% or more|1,150|21.0%|0.1000|1.45|1.01",
        ]
    }
    chart = figure_of(result).overview
    assert chart.categories == ["below -20%", "-5% to +5%", "+20% or more"]
    assert [line.points[1] for line in chart.lines] == [[0.74, 0.92, 1.45], [1.01] * 3, [1] * 3]
    assert "rebased" in chart.title
    assert own_keys(result)["cuts"] == CUTS


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (
            bands((1, 0.39, 0.74), (2, 0.2, 0.9), (4, 0.2, 1.1), (5, 0.21, 1.45)),
            "21% of the weight rises by 20% or more, where actual is 45% above what old expects; "
            "39% falls by over 20%, where actual is 26% below what old expects",
        ),
        (
            bands((3, 0.691, 1), (4, 0.3, 0.9), (5, 0.009, 7)),
            "30% of the weight rises by 5% to 20%, where actual is 10% below what old expects",
        ),
        (bands((3, 1.0, 1)), "the change is -5% to +5% for 100% of the weight"),
        (
            bands((1, 1.0, 0.5), cuts=(1,)),
            "100% of the weight falls, where actual is 50% below what old expects",
        ),
    ],
)
def test_the_sentence_has_the_outermost_bands_that_are_not_tiny(result, words):
    assert paragraphs(result)[-1] == f"From old to new, {words}."


@pytest.mark.parametrize(("new_mean", "is_said"), [(0.144, False), (0.141, True)])
def test_a_change_of_level_is_named_with_the_flag_that_takes_it_out(new_mean, is_said):
    old, new = bands((3, 1.0, 1)).bins  # the mean of old is 0.15
    result = lift_result(double=True, cuts=CUTS, bins=(old, replace(new, mean_pred=new_mean)))
    words = "On the whole, new is 6% below old. --rebase"
    assert paragraphs(result)[-1].startswith(words) is is_said
