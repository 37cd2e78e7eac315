"""The ratios of --cuts are checked before any file is read."""

import pytest

import gini_cli
from gini_cli.errors import GiniError

LIFT = ("lift", "absent.csv", "--obs", "y", "--pred", "a", "--pred", "b")


@pytest.mark.parametrize(
    "cuts", ["x", "10%", "0.9,,1.1", "", "0,1", "-0.1,0.1", "1.1,0.9", "1,1", "1,inf", "nan"]
)
def test_cuts_that_are_no_rising_ratios_are_refused(gini, cuts):
    assert "--cuts 0.8,0.9,1.1,1.2" in gini(*LIFT, "--double", f"--cuts={cuts}").error


def test_cuts_need_a_double_lift_and_replace_its_bins(gini):
    assert "--double" in gini(*LIFT, "--cuts", "0.9,1.1").error
    assert "--bins" in gini(*LIFT, "--double", "--cuts", "0.9,1.1", "--bins", "5").error
    assert "absent.csv" in gini(*LIFT, "--double", "--cuts", "0.9", "--cuts", "1.1,1.2").error


@pytest.mark.parametrize(
    ("cuts", "named"),
    [([0.9, 1], "absent.csv"), ((1.1,), "absent.csv"), ([1, 0.9], "cuts"), ([], "cuts")],
)
def test_python_takes_a_list_of_numbers(cuts, named):
    with pytest.raises(GiniError, match=named):
        gini_cli.lift("absent.csv", obs="y", preds=["a", "b"], double=True, cuts=cuts)
