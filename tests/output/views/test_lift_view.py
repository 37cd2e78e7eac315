import math
from dataclasses import replace

from gini_cli.output.document import Chart, Line
from gini_cli.output.views import present
from tests.output.by_hand import (
    HEADLINE,
    NEW_BINS,
    OLD_BINS,
    figure_of,
    lift_result,
    own_keys,
    paragraphs,
    records,
    tables,
)

# The bins weigh 200 and 600 for old, and 480 and 320 for new. Heights are over the mean, 0.25.
OLD_OBSERVED = ([0.125, 0.625], [0.4, 1.2])
OLD_PREDICTED = ([0.125, 0.625], [0.6, 1.4])
NEW_OBSERVED = ([0.3, 0.8], [0.2, 2.2])
NEW_PREDICTED = ([0.3, 0.8], [0.3, 1.8])
MEAN = Line("Portfolio mean", ([0, 1], [1, 1]), "guide")


def chart(title, *lines, ordered_by="predicted risk"):
    x_label = f"Share of years, lowest {ordered_by} first"
    return Chart(title, x_label, "claims, % of its mean", [*lines, MEAN], True, True)


def test_every_column():
    assert paragraphs(lift_result()) == [HEADLINE]
    assert tables(lift_result()) == {
        "old, from the lowest predicted risk to the highest": [
            "Bin|From|To|Rows|Weight|Predicted|Observed|Lift|Cum share",
            "1|0.01100|0.1900|1,150|200.0|0.1500|0.1000|0.41|8.3%",
            "2|0.2100|0.9300|50|600.0|0.3500|0.3000|1.22|99.9%",
        ],
        "new, from the lowest predicted risk to the highest": [
            "Bin|From|To|Rows|Weight|Predicted|Observed|Lift|Cum share",
            "1|0.02200|0.1700|700|480.0|0.07500|0.05000|0.23|12.4%",
            "2|0.1800|0.8600|500|320.0|0.4500|0.5500|2.24|99.8%",
        ],
    }


def test_every_column_of_grades():
    bins = (replace(OLD_BINS[0], grade="A to B"),)
    assert tables(lift_result(bins=bins)) == {
        "old, from the lowest predicted risk to the highest": [
            "Bin|Rows|Weight|<Grade|Observed|Lift|Cum share",
            "1|1,150|200.0|A to B|0.1000|0.41|8.3%",
        ]
    }


def test_every_column_of_a_double_lift():
    bins = tuple(replace(each, ratio_low=0.5, ratio_high=1.25) for each in OLD_BINS + NEW_BINS)
    assert tables(lift_result(double=True, rebase=True, bins=bins)) == {
        "Bins by old / new, from the lowest ratio to the highest, rebased": [
            "Bin|From|To|Rows|Weight|old|new|Observed|Lift|Cum share",
            "1|0.500|1.25|1,150|200.0|0.1500|0.07500|0.1000|0.41|8.3%",
            "2|0.500|1.25|50|600.0|0.3500|0.4500|0.3000|1.22|99.9%",
        ]
    }


def test_every_kind_of_table_can_be_a_detail():
    graded = lift_result(bins=(replace(OLD_BINS[0], grade="A"),))
    for result in (lift_result(bins=OLD_BINS), graded, lift_result(double=True)):
        heading, grid = present(result).tables(is_detail=True)
        assert (heading.is_detail, grid.is_detail) == (True, True)


def test_each_model_has_a_panel_and_the_overview_has_their_responses():
    figure = figure_of(lift_result())
    assert figure.panels == [
        chart(
            "old",
            Line("Observed", OLD_OBSERVED, "bound"),
            Line("Predicted", OLD_PREDICTED, model="old"),
        ),
        chart(
            "new",
            Line("Observed", NEW_OBSERVED, "bound"),
            Line("Predicted", NEW_PREDICTED, model="new"),
        ),
    ]
    assert figure.overview == chart(
        "Lift",
        Line("Observed by old", OLD_OBSERVED, model="old"),
        Line("Observed by new", NEW_OBSERVED, model="new"),
    )
    assert figure.caption == HEADLINE


def test_predictions_on_another_scale_are_not_drawn():
    figure = figure_of(lift_result(bins=NEW_BINS, mere_scores=("new",)))
    expected = chart("new (predictions on another scale)", Line("Observed", NEW_OBSERVED, "bound"))
    assert (figure.overview, figure.panels) == (expected, [expected])


def test_the_double_lift_chart():
    expected = chart(
        "Double lift",
        Line("Observed", OLD_OBSERVED, "bound"),
        Line("old", OLD_PREDICTED, model="old"),
        Line("new", NEW_PREDICTED, model="new"),
        ordered_by="old / new",
    )
    figure = figure_of(lift_result(double=True))
    assert (figure.overview, figure.panels) == (expected, [expected])


def test_without_a_positive_mean_the_chart_shows_plain_means():
    bins = tuple(replace(lift_bin, lift=None) for lift_bin in OLD_BINS)
    assert figure_of(lift_result(bins=bins, mean_obs=-0.25, weight=None)).overview == Chart(
        title="old",
        x_label="Share of rows, lowest predicted risk first",
        y_label="Mean claims",
        lines=[
            Line("Observed", ([0.125, 0.625], [0.1, 0.3]), "bound"),
            Line("Predicted", ([0.125, 0.625], [0.15, 0.35]), model="old"),
        ],
        y_in_percent=False,
        has_markers=True,
    )


def test_an_undefined_prediction_is_a_gap_in_its_line():
    bins = (replace(OLD_BINS[0], mean_pred=None),)
    _, [height] = figure_of(lift_result(bins=bins)).overview.lines[1].points
    assert math.isnan(height)


def test_records_json_and_key_figures():
    result = lift_result(bins=OLD_BINS, rebase=True)
    assert records(result) == [
        "model,bin,rows,weight,mean_pred,mean_obs,lift,cum_share,pred_low,pred_high,grade,"
        "ratio_low,ratio_high,weight_share,actual_to_expected",
        "old,1,1150,200.0,0.15,0.1,0.41,0.083,0.011,0.19,None,None,None,None,None",
        "old,2,50,600.0,0.35,0.3,1.22,0.999,0.21,0.93,None,None,None,None,None",
    ]
    assert own_keys(result) == {"double": False, "rebase": True, "bins": list(map(vars, OLD_BINS))}
    assert present(result).key_figures() == ["old in 2 bins"]


def test_counted_rows_are_obligors():
    result = lift_result(bins=OLD_BINS, counts=True, obs_total=True)
    [[header, first, _]] = tables(result).values()
    assert (header.split("|")[4], first.split("|")[4]) == ("Obligors", "200")
