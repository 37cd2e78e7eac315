from dataclasses import replace

import pytest

from gini_cli.output.document import Chart, Grid, Line
from gini_cli.output.views import present
from gini_cli.results import Gate
from gini_cli.results.monitoring import PsiBin
from tests.output.by_hand import (
    HEADLINE,
    PERIODS,
    figure_of,
    own_keys,
    paragraphs,
    records,
    tables,
    trend_result,
)


def test_every_column():
    assert tables(trend_result()) == {
        "old by year, against 2023, with the change in points": [
            "<Period|Rows|Gini|90% interval|Change|p|PSI",
            "2023|1,001|31.0%|28.0% to 34.0%|||0.000",
            "2024|3|-|-|-|-|1.234",
            "2025|196|22.0%|17.0% to 27.0%|-9.0|0.021|0.056",
        ],
        "new by year, against 2023, with the change in points": [
            "<Period|Rows|Gini|90% interval|Change|p|PSI",
            "2023|1,001|42.0%|39.0% to 45.0%|||0.000",
            "2024|3|-|-|-|-|2.345",
            "2025|196|47.0%|41.0% to 53.0%|+5.0|0.876|0.067",
        ],
    }


def test_periods_without_a_score_say_why():
    assert paragraphs(trend_result(periods=PERIODS[::2])) == [HEADLINE]
    periods = (*PERIODS, replace(PERIODS[1], period="2026", note="no score: one row"))
    assert paragraphs(trend_result(periods=periods)) == [
        HEADLINE,
        "2024 has no score: no claim; 2026 has no score: one row.",
    ]


def test_the_chart_skips_a_period_without_a_score():
    xs = [1 / 6, 5 / 6]
    figure = figure_of(trend_result())
    assert figure.overview == Chart(
        title="Gini score by period",
        x_label="year",
        y_label="Gini",
        lines=[
            Line(
                "old",
                (xs, [0.31, 0.22]),
                band=((xs, [0.28, 0.17]), (xs, [0.34, 0.27])),
                model="old",
            ),
            Line(
                "new",
                (xs, [0.42, 0.47]),
                band=((xs, [0.39, 0.41]), (xs, [0.45, 0.53])),
                model="new",
            ),
        ],
        y_in_percent=True,
        has_markers=True,
        band_label="90% interval",
        x_ticks=[(1 / 6, "2023"), (3 / 6, "2024"), (5 / 6, "2025")],
        categories=["2023", "2024", "2025"],
        shows_zero=False,
    )
    assert (figure.panels, figure.caption) == ([figure.overview], HEADLINE)


@pytest.mark.parametrize(("names", "labelled"), [("abcde", "abcde"), ("abcdef", "ace")])
def test_at_most_five_periods_are_labelled(names, labelled):
    periods = [replace(PERIODS[0], period=name) for name in names]
    ticks = figure_of(trend_result(periods=periods)).overview.x_ticks
    assert [label for _, label in ticks] == list(labelled)


def with_first_model(period, **changes):
    first, *others = period.models
    return replace(period, models=(replace(first, **changes), *others))


BY_AREA = with_first_model(PERIODS[2], psi_noise=0.078, tested="area", change_tested=-0.034)


def test_records():
    lines = records(trend_result(periods=(*PERIODS[:2], replace(BY_AREA, rows_without_outcome=7))))
    assert [lines[0], *lines[4:]] == [
        "period,rows,total_weight,mean_obs,name,gini,se,ci_low,ci_high,change,p_value,psi,note,"
        "psi_noise,tested,change_tested,rows_without_outcome,mean_pred,actual_to_expected,"
        "p_holm,psi_bounded,share_unscored,cause",
        "2024,3,2.5,0.0,new,None,None,None,None,None,None,2.345,no score: no claim,"
        "None,None,None,0,None,None,None,None,0.0,None",
        "2025,196,146.5,0.23,old,0.22,0.013,0.17,0.27,-0.09,0.021,0.056,None,0.078,area,-0.034,7,"
        "None,None,None,None,0.0,None",
        "2025,196,146.5,0.23,new,0.47,0.014,0.41,0.53,0.05,0.876,0.067,None,None,None,None,7,"
        "None,None,None,None,0.0,None",
    ]


def test_a_pooled_reference_comes_first_and_a_tested_area_has_a_column():
    result = trend_result(
        periods=(*PERIODS[:2], BY_AREA),
        reference="2023, 2024",
        reference_periods=("2023", "2024"),
        pooled_reference=replace(PERIODS[0], period="2023, 2024", rows=1004),
    )
    assert tables(result)["old by year, against 2023, 2024 pooled, with the change in points"] == [
        "<Period|Rows|Gini|90% interval|Change|Tested|p|PSI",
        "pooled|1,004|31.0%|28.0% to 34.0%||||0.000",
        "2023|1,001|31.0%|28.0% to 34.0%||||0.000",
        "2024|3|-|-||||1.234",
        "2025|196|22.0%|17.0% to 27.0%|-9.0|area -3.4|0.021|0.056",
    ]


def test_without_outcomes_the_table_and_the_chart_show_the_psi():
    periods = tuple(replace(period, mean_obs=None) for period in (PERIODS[0], BY_AREA))
    result = trend_result(periods=periods)
    assert tables(result)["old by year, against 2023"] == [
        "<Period|Rows|PSI|Noise up to",
        "2023|1,001|0.000|",
        "2025|196|0.056|0.078",
    ]
    chart = figure_of(result).overview
    assert (chart.y_label, chart.lines[0]) == (
        "PSI",
        Line("old", ([0.25, 0.75], [0, 0.056]), model="old"),
    )


def test_columns_show_unscored_rows_and_a_psi_that_only_seems_beyond_noise():
    rough = with_first_model(PERIODS[2], psi_noise=0.05, psi_bounded=0.04, share_unscored=0.25)
    periods = tuple(replace(period, mean_obs=None) for period in (PERIODS[0], rough))
    found = tables(trend_result(periods=periods))
    assert found["old by year, against 2023"] == [
        "<Period|Rows|PSI|Bounded|Noise up to|Unscored",
        "2023|1,001|0.000|||0.0%",
        "2025|196|0.056|0.040|0.050|25.0%",
    ]
    assert found["new by year, against 2023"][0] == "<Period|Rows|PSI|Noise up to"


def test_json():
    gate, period = Gate("max-psi", "new", 0.1, 0.067, True, "2025"), PERIODS[2]
    named = {"reference_periods": ("2023",), "current": "2025", "cluster": "policy"}
    assert own_keys(trend_result(periods=(period,), gates=(gate,), **named)) == {
        **named,
        "period": "year",
        "reference": "2023",
        "reference_extended": False,
        "level": 0.9,
        "periods": [vars(period) | {"models": tuple(map(vars, period.models))}],
        "psi_bins": [],
        "gates": [{key: value for key, value in vars(gate).items() if key != "segment"}],
    }
    assert "cluster" not in own_keys(trend_result())


def test_key_figures_are_those_of_the_latest_period():
    assert present(trend_result()).key_figures() == [
        "3 periods to 2025",
        "old 22.00%",
        "new 47.00%",
    ]
    assert present(trend_result(periods=PERIODS[:2])).key_figures() == [
        "2 periods to 2024",
        "old PSI 1.234",
        "new PSI 2.345",
    ]


def test_gate_lines():
    gates = (
        Gate("fail-on-drop", "old", 0.1, 0.021, False, "2025"),
        Gate("fail-on-drop", "new", 0.1, 0.876, True, "2025"),
        Gate("max-psi", "new", 0.06, 0.06712346, False, "2025"),
        Gate("max-psi", "new", 0.0672, 0.06712346, True, "2025"),
    )
    assert present(trend_result(gates=gates)).verdicts() == [
        "FAIL fail-on-drop: old scores 22.0% in 2025, 9.0 points below its score in 2023, which is "
        "a significant drop (p = 0.021).",
        "PASS fail-on-drop: new scores 47.0% in 2025, 5.0 points above its score in 2023, which is "
        "no significant drop (p = 0.876).",
        "FAIL max-psi: new has a PSI of 0.067 in 2025 against 2023, which is above the maximum of "
        "0.06.",
        "PASS max-psi: new has a PSI of 0.0671 in 2025 against 2023, which is within the maximum "
        "of 0.0672.",
    ]


def test_a_gate_line_says_which_period_was_judged_and_what_noise_reaches():
    gates = (
        Gate("fail-on-drop", "old", 0.1, 0.021, False, "2025"),
        Gate("max-psi", "old", 0.05, 0.056, True, "2026"),
    )
    periods = (PERIODS[0], BY_AREA, replace(BY_AREA, period="2026"))
    assert present(trend_result(periods=periods, gates=gates, current="2026")).verdicts() == [
        "FAIL fail-on-drop: old scores 22.0% in 2025 (the latest period with outcomes), 9.0 points "
        "below its score in 2023, but 3.4 points below it at equal granularity, which is a "
        "significant drop (p = 0.021).",
        "PASS max-psi: old has a PSI of 0.056 in 2026 against 2023, which is above the maximum of "
        "0.05 but within noise.",
    ]


WORSE = "the same predictions now separate risk less well."
NARROWER = (
    "the predictions have narrowed, through a changed mix or a lost input, and still separate risk "
    "as before."
)


def dropped(name, cause):
    return with_first_model(replace(PERIODS[2], period=name), change_tested=-0.09, cause=cause)


def test_each_cause_is_said_once_with_its_periods():
    drops = [dropped(str(year), "predictions") for year in range(2024, 2030)]
    drops += [dropped("2030", "model"), dropped("2031", None), dropped("2032", "model")]
    assert paragraphs(trend_result(periods=(PERIODS[0], *drops)))[1:] == [
        f"old dropped significantly in 2024, 2025, 2026, 2027 and 2 later periods: {NARROWER}",
        f"old dropped significantly in 2030 and 2032: {WORSE}",
        "old dropped significantly in 2031: the data does not tell why.",
    ]


def test_a_lower_score_before_the_reference_is_a_drop_only_if_it_is_judged():
    periods = (dropped("2022", "model"), PERIODS[0], dropped("2024", "model"))
    assert paragraphs(trend_result(periods=periods, current="2024"))[1:] == [
        f"old dropped significantly in 2024: {WORSE}"
    ]
    assert "2022" in paragraphs(trend_result(periods=periods, current="2022"))[-1]


def test_the_answer_has_the_cause_and_the_drops_since_the_reference():
    before, after = dropped("2022", "model"), dropped("2026", "model")
    periods = (before, PERIODS[0], dropped("2024", "predictions"), dropped("2025", "model"), after)
    assert present(trend_result(periods=periods, current="2025")).how_it_held("old") == (
        f"old has dropped (p = 0.021) from 31.0% in 2023 to 22.0% in 2025: {WORSE} "
        f"It also dropped in 2024: {NARROWER}"
    )
    held = with_first_model(PERIODS[2], change_tested=-0.09, p_value=0.2)
    result = trend_result(periods=(*periods[:3], held), current="2025")
    assert present(result).how_it_held("old") == (
        "old shows no clear drop (p = 0.200): it went from 31.0% in 2023 to 22.0% in 2025. "
        f"It dropped in 2024: {NARROWER}"
    )


def test_one_score_is_no_chart():
    assert figure_of(trend_result(periods=PERIODS[:2])).overview.y_label == "PSI"


def psi_bin(before, after, model="old", kind="scored", **contents):
    return PsiBin(model=model, kind=kind, share_reference=before, share_current=after, **contents)


def shares_of(*bins, **changes):
    periods = tuple(replace(period, mean_obs=None) for period in PERIODS[::2])
    result = trend_result(periods=periods, psi_bins=bins, current="2025", **changes)
    return list(tables(result).items())[-1]


def test_the_shares_of_the_bins():
    assert shares_of(
        psi_bin(0.5, 0.25, pred_low=0.1, pred_high=1.0001),
        psi_bin(0.3, 0.3, pred_low=1.002, pred_high=1.002),
        psi_bin(0.2, 0.2, pred_low=1.003, pred_high=1.003),
        psi_bin(0, 0.25, kind="missing"),
        rebased_by={"old": 2},
    ) == (
        "Share of the weight by old, rebased, with the change in points",
        [
            "<Bin|2023|2025|Change",
            "0.1 to 1|50.0%|25.0%|-25.0",
            "1.002|30.0%|30.0%|+0.0",
            "1.003|20.0%|20.0%|+0.0",
            "(missing)|0.0%|25.0%|+25.0",
        ],
    )


def test_of_many_bins_those_that_moved_most_are_shown():
    still = [psi_bin(0.02, 0.02, grade=f"g{number}") for number in range(40)]
    _, rows = shares_of(*still, psi_bin(0.2, 0, grade="gone"), psi_bin(0, 0.2, grade="new"))
    assert rows[23:] == [
        "gone|20.0%|0.0%|-20.0",
        "new|0.0%|20.0%|+20.0",
        "(18 others)|36.0%|36.0%|+0.0",
    ]


@pytest.mark.parametrize(("passed", "details"), [(True, [True, False]), (False, [False, False])])
def test_a_page_has_the_bins_of_the_model_that_moved_most_or_failed(passed, details):
    bins = (psi_bin(1, 1, "old", grade="A"), psi_bin(1, 1, "new", grade="A"))
    gates = (Gate("max-psi", "old", 0.05, 0.056, passed, "2025"),)
    view = present(trend_result(psi_bins=bins, gates=gates, current="2025"))
    grids = [each for each in view.tables() if isinstance(each, Grid) and each.header[0] == "Bin"]
    assert [grid.is_detail for grid in grids] == details


def test_counted_rows_are_obligors():
    header, first, *_ = next(iter(tables(trend_result(counts=True, obs_total=True)).values()))
    assert header.startswith("<Period|Obligors|")
    assert first.startswith(f"2023|{PERIODS[0].total_weight:,g}|")
