from dataclasses import replace

import pytest

from gini_cli import __version__
from gini_cli.output.document import Figure, Grid, Heading, IntervalPlot, Section, Text
from gini_cli.output.views import present
from gini_cli.results import Gate, Join
from tests.output.by_hand import (
    EVERY_OPTION,
    HEADLINE,
    NEW,
    NEW_BINS,
    OLD,
    OLD_BINS,
    PERIODS,
    curve_result,
    figure_of,
    lift_result,
    lines_of,
    records,
    report_result,
    score_result,
    segment,
    tables,
    trend_result,
)

BEST_SCORE = "a Gini score of 41.7% (90% interval 38.5% to 44.9%)"
UNBEATEN = "No challenger beats the baseline, new. "
BANDS = tuple(
    replace(each, weight_share=0.5, actual_to_expected=1.1) for each in OLD_BINS + NEW_BINS
)


def finding(*against_best, baseline="new", beat_it=()):
    """The scores against the baseline say only who beats it."""
    models = [
        replace(model, diff_ci_low=0.01 if model.name in beat_it else 0.0, diff_ci_high=0.2)
        for model in against_best
    ]
    score = score_result(level=0.9, baseline=baseline, models=tuple(models))
    view = present(report_result(score=score, against_best=against_best))
    headline, ranking, _level = view.screen_blocks()
    assert headline == Text(HEADLINE)
    keys = view.json_keys()
    assert keys["finding"] == keys["answers"][0] == ranking.text
    return ranking.text.removeprefix(UNBEATEN if baseline == "new" else "")


def behind(name, rank, high=-0.033):
    """A model whose paired interval against the best one ends at `high`."""
    return replace(OLD, name=name, rank=rank, diff=-0.106, diff_ci_low=-0.179, diff_ci_high=high)


def sections(result):
    found = {}
    blocks = []  # the first screen
    for block in list(present(result).blocks()):
        if isinstance(block, Section):
            blocks = found[block.text] = []
        else:
            blocks.append(block)
    return found


def whole_report():
    return report_result(
        score=score_result(**EVERY_OPTION, segments=(segment("north"),)),
        curve=curve_result(),
        double_lift=lift_result(double=True, bins=NEW_BINS + OLD_BINS),
        price_bands=lift_result(double=True, cuts=(1.0,), bins=BANDS),
        trend=trend_result(),
        left_out={"calibration": "No mean."},
    )


@pytest.mark.parametrize(
    ("low", "gini", "high", "figures", "ending"),
    [
        (1e-12, 0.2, 0.4, "20.0% (90% interval 0.0% to 40.0%)", "better"),
        (0.0, 0.2, 0.4, "20.0% (90% interval 0.0% to 40.0%)", None),
        (-0.1, 0.0, 0.1, "0.0% (90% interval -10.0% to 10.0%)", None),
        (-0.4, -0.2, 0.0, "-20.0% (90% interval -40.0% to 0.0%)", None),
        (-0.4, -0.2, -1e-12, "-20.0% (90% interval -40.0% to -0.0%)", "worse"),
        (-0.45, -0.409, -0.37, "-40.9% (90% interval -45.0% to -37.0%)", "worse"),
    ],
)
def test_one_model_differs_from_chance_where_its_interval_leaves_zero(
    low, gini, high, figures, ending
):
    conclusion = "which cannot be told from a random ranking"
    if ending:
        conclusion = f"so it ranks risk {ending} than chance"
    model = replace(NEW, ci_low=low, gini=gini, ci_high=high)
    assert finding(model) == f"new has a Gini score of {figures}, {conclusion}."


def test_a_clear_lead_over_one_model():
    lead = "lead of 10.6 points over old (90% interval 3.3 to 17.9) is beyond noise."
    models = (behind("old", 2), NEW)
    assert finding(*models) == f"new ranks risk best, with {BEST_SCORE}, and its {lead}"


def test_a_lone_challenger_that_beats_the_baseline_has_one_sentence():
    assert finding(behind("old", 2), NEW, baseline="old", beat_it=["new"]) == (
        "new beats the baseline, old, by 10.6 points (90% interval 3.3 to 17.9), and ranks risk "
        f"best with {BEST_SCORE}."
    )


@pytest.mark.parametrize(
    ("beat_it", "opening"),
    [
        (["new", "twin"], "new and twin beat the baseline, old. No winner stands out: new has"),
        (["new"], "new beats the baseline, old, and twin does not. No winner stands out: new"),
        ([], "No challenger beats the baseline, old. No model is clearly best: new has"),
    ],
)
def test_who_beats_the_baseline_comes_first(beat_it, opening):
    models = (behind("old", 3), NEW, behind("twin", 2, high=0.01))
    assert finding(*models, baseline="old", beat_it=beat_it).startswith(opening)


def test_a_clear_lead_over_several_names_the_runner_up_and_says_that_the_best_was_picked():
    last = replace(behind("last", 3), diff=-0.3, diff_ci_low=-0.4, diff_ci_high=-0.2)
    assert finding(last, NEW, behind("old", 2)) == (
        f"new ranks risk best, with {BEST_SCORE[:-1]}; picked from 3 models, so perhaps too high), "
        "and each lead is beyond noise, even that of 10.6 points over old "
        "(90% interval 3.3 to 17.9)."
    )


def test_a_model_is_best_only_if_some_model_is_better_than_chance():
    old = replace(behind("old", 2), gini=-0.5, ci_low=-0.6, ci_high=-0.4)
    assert finding(replace(NEW, gini=-0.2, ci_low=-0.3, ci_high=-0.1), old) == (
        "No model is clearly better than chance: even new has a Gini score of -20.0% (90% interval "
        "-30.0% to -10.0%), so it ranks risk worse than chance."
    )
    assert finding(replace(NEW, ci_low=0.0), old).endswith("told from a random ranking.")
    assert finding(replace(NEW, ci_low=1e-12), old).startswith("new ranks risk best")


def test_a_lead_is_clear_only_if_the_paired_interval_leaves_zero():
    assert finding(NEW, behind("old", 2, high=-1e-12)).startswith("new ranks risk best")
    assert finding(NEW, behind("old", 2, high=0.0)).startswith("No model is clearly best")


@pytest.mark.parametrize(
    ("names", "named"), [("a", "a"), ("abc", "a, b and c"), ("abcd", "a, b, c and 1 more")]
)
def test_the_models_within_noise_are_named_even_behind_a_clearly_worse_one(names, named):
    close = [behind(name, rank, high=0.01) for rank, name in enumerate(names, start=3)]
    ending = f"and none scores higher, but its difference from {named} is within noise."
    assert finding(behind("worse", 2), NEW, *close) == (
        f"No model is clearly best: new has {BEST_SCORE[:-1]}; picked from {len(names) + 2} "
        f"models, so perhaps too high) {ending}"
    )


def how_it_held(*periods, **changes):
    report = report_result(trend=trend_result(periods=periods, **changes))
    *_, answer = present(report).screen_blocks()
    assert answer.question == "Has it held?"
    return answer.text


def latest(change, p_value):
    old, new = PERIODS[2].models
    new = replace(new, change=change, change_tested=change, p_value=p_value)
    return replace(PERIODS[2], models=(old, new))


@pytest.mark.parametrize(
    ("change", "p_value", "start"),
    [
        (-0.05, 0.0999, "new has dropped (p = 0.0999) from 52.0% in 2023 to 47.0% in 2025: "),
        (-0.05, 0.1, "new shows no clear drop (p = 0.100): it went from 52.0% in 2023 to 47.0%"),
        (0.05, 0.9, "new shows no clear drop (p = 0.900): it went from 42.0% in 2023 to 47.0%"),
    ],
)
def test_the_best_model_has_held_unless_its_drop_is_significant(change, p_value, start):
    assert how_it_held(*PERIODS[:2], latest(change, p_value)).startswith(start)


def test_whether_it_held_goes_by_the_current_period_or_the_last_before_it_with_outcomes():
    dropped, open_year = latest(-0.05, 0.01), replace(PERIODS[1], period="2026", mean_obs=None)
    text = how_it_held(PERIODS[0], dropped, open_year, current="2026")
    assert "to 47.0% in 2025 (the latest period with outcomes)" in text
    unknown = "Whether new has held cannot be told, since "
    assert how_it_held(*PERIODS[:2], dropped, current="2024") == (
        f"{unknown}2024 or 2023 has too few events for a score and its error."
    )
    text = how_it_held(PERIODS[0], open_year, current="2026")
    assert text == f"{unknown}2026 has no outcomes yet."
    assert how_it_held(*PERIODS, current="2023") == f"{unknown}2023 is itself the reference."


def test_each_section_shows_its_own_part_as_the_command_does():
    report = whole_report()
    found = sections(report)

    def grids(*titles):
        blocks = [block for title in titles for block in found[title]]
        return [lines_of(block) for block in blocks if isinstance(block, Grid)]

    of_command = list(tables(report.score).values())
    assert grids("Scores", "Loss", "Segments") == of_command
    assert grids("Loss")[0][0] == "<Model|Deviance|Actual/expected"
    parts = {
        "Curves": report.curve,
        "Lift": report.lift,
        "Trend": report.trend,
    }
    for title, part in parts.items():
        panels = [replace(panel, all_models=()) for panel in found[title][0].panels]
        assert panels == figure_of(part).panels
        assert grids(title) == list(tables(part).values())


def test_the_sections_in_order_each_with_a_note_on_how_to_read_it():
    found = sections(whole_report())
    *titles, last = found
    assert titles == ["Scores", "Curves", "Who pays more?", "Lift", "Loss", "Segments", "Trend"]
    assert last == "How to repeat this"
    assert all(found[title][-1].is_note for title in titles)
    assert "deviance" in found["Loss"][-1].text


def test_only_the_lift_tables_are_details():
    for title, blocks in sections(whole_report()).items():
        for block in blocks:
            if isinstance(block, Heading | Grid):
                text = block.text if isinstance(block, Heading) else block.header[0]
                is_lift = title in ("Lift", "Who pays more?") and not text.startswith("Change")
                assert block.is_detail is is_lift


def test_the_scores_are_drawn_best_first_with_their_intervals():
    plot = sections(report_result())["Scores"][0]
    assert plot == IntervalPlot([("new", 0.385, 0.417, 0.449, 1), ("old", 0.284, 0.311, 0.339, 0)])
    zeros = replace(NEW, ci_low=0.0, gini=0.0, ci_high=0.0)
    plot = sections(report_result(score=score_result(models=(zeros,))))["Scores"][0]
    assert plot.rows == [("new", 0, 0, 0, 0)]


def test_a_section_that_the_data_does_not_allow_says_why_and_one_not_asked_for_is_absent():
    found = sections(report_result())
    assert list(found) == ["Scores", "Curves", "Who pays more?", "Lift", "How to repeat this"]
    assert found["Curves"] == [Text("This is left out. No total.")]
    assert found["Who pays more?"] == [Text("This is left out. No ratio.")]


def test_who_pays_more_has_a_sentence_the_bands_and_the_double_lift():
    report = whole_report()
    blocks = sections(report)["Who pays more?"]
    assert blocks[0].text.startswith("From old to new, 50% of the weight rises")
    [figure] = [block for block in blocks if isinstance(block, Figure)]
    panels = [replace(panel, all_models=()) for panel in figure.panels]
    assert panels == [*figure_of(report.price_bands).panels, *figure_of(report.double_lift).panels]
    grids = [lines_of(block) for block in blocks if isinstance(block, Grid)]
    assert grids == [*tables(report.price_bands).values(), *tables(report.double_lift).values()]


def test_a_chart_of_one_dot_is_left_out():
    report = report_result(lift=lift_result(bins=OLD_BINS[:1] + NEW_BINS))
    assert [panel.title for panel in sections(report)["Lift"][0].panels] == ["new"]


def test_a_model_keeps_its_colour_in_every_chart():
    numbers = set()
    for blocks in sections(whole_report()).values():
        figures = [block for block in blocks if isinstance(block, Figure)]
        for chart in [chart for figure in figures for chart in figure.panels]:
            lines = [line for line in chart.lines if line.role == "model"]
            assert lines
            numbers |= {(line.model, chart.model_number(line)) for line in lines}
    assert numbers == {("old", 0), ("new", 1)}


@pytest.mark.parametrize(("models", "shown"), [(1, 250), (9, 222)])
def test_many_segments_are_cut_short(models, shown):
    segments = (segment("north", models=(OLD,)),) * 260
    score = score_result(models=(OLD,) * models, segments=segments)
    _, scores, note, _ = sections(report_result(score=score))["Segments"]
    assert len(scores.rows) == shown
    assert note.text.startswith(f"Not shown: {260 - shown} more segments.")


def test_how_to_repeat_it():
    score = score_result(
        joins=(Join(input="more.csv", on=("id",), rows=9, rows_unused=2),),
        engine="duckdb",
        table="policies",
        query="SELECT 1",
        delta_versions={"first": 3, "second": 0},
        filters=("a=1", "b>2"),
        rows_dropped=1034,
        cluster="policy",
    )
    [grid] = sections(report_result(score=score))["How to repeat this"]
    assert lines_of(grid) == [
        "<What|<Used",
        "Inputs|book.csv, more.csv",
        "Database|duckdb",
        "Table|policies",
        "Query|SELECT 1",
        "Delta Lake|first in version 3, second in version 0",
        "Rows chosen by|a=1, b>2",
        "Rows used|1,200",
        "Rows left out|1,034",
        "Command|gini report book.csv",
        f"Version|gini {__version__}",
        "Method|Alexej Brauer and Mario V. Wüthrich, Gini Score under Ties and Case Weights",
        "Assumptions|Predictions were made out of sample, and clusters of policy are independent.",
    ]


def test_how_to_repeat_it_on_a_frame():
    [grid] = sections(report_result(score=score_result(inputs=())))["How to repeat this"]
    assert lines_of(grid)[1:4] == [
        "Inputs|A frame",
        "Rows used|1,200",
        "Command|gini report book.csv",
    ]
    assert "and rows are independent" in lines_of(grid)[-1]


def test_json_has_each_part_as_its_command_writes_it():
    report = whole_report()
    keys = present(report).json_keys()
    for name in ("score", "curve", "lift", "double_lift", "price_bands", "trend"):
        assert keys[name] == present(getattr(report, name)).json_keys()
    assert (keys["inputs"], keys["command"]) == (("book.csv",), "gini report book.csv")


def test_json_lacks_the_parts_that_are_left_out():
    keys = present(report_result()).json_keys()
    assert list(keys)[2:-3] == [
        "inputs",
        "command",
        "finding",
        "answers",
        "score",
        "lift",
        "left_out",
        "files",
    ]
    assert keys["left_out"] == report_result().left_out


def test_records_are_the_corners_or_else_the_scores():
    report = whole_report()
    assert present(report).records() is report.curve.corners
    assert records(report_result()) == records(report_result().score)
    assert present(report).key_figures() == ["1,200 rows", "old 31.10%", "new 41.70%"]


@pytest.mark.parametrize("score_passes", [True, False])
@pytest.mark.parametrize("trend_passes", [True, False])
def test_the_gates_of_the_score_and_of_the_trend_both_count(score_passes, trend_passes):
    report = report_result(
        score=score_result(gates=(Gate("min-gini", "new", 0.4, 0.417, score_passes),)),
        trend=trend_result(gates=(Gate("max-psi", "new", 0.1, 0.067, trend_passes, "2025"),)),
    )
    passes = [line.startswith("PASS") for line in present(report).verdicts()]
    assert passes == [score_passes, trend_passes]
    assert report.passed == (score_passes and trend_passes)
