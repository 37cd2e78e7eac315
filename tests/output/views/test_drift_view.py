from dataclasses import replace

from gini_cli.output.views import present
from gini_cli.results.monitoring import DriftResult, ModelDrift, SegmentDrift, SegmentModelDrift
from tests.output.by_hand import paragraphs, records, tables

DROPPED = ModelDrift(
    name="glm",
    gini_old=0.31,
    gini_new=0.22,
    change=-0.091,
    se=0.0234,
    p_value=0.002,
    p_holm=0.004,
    passed=False,
)
STEADY = ModelDrift(
    name="gbm",
    gini_old=0.42,
    gini_new=0.47,
    change=0.052,
    se=0.0345,
    p_value=0.876,
    p_holm=0.876,
    passed=True,
)
NORTH = SegmentDrift(
    by={"area": "north", "scope": None},
    models=(
        SegmentModelDrift(**vars(STEADY) | {"p_holm": 0.954}),
        SegmentModelDrift(**vars(DROPPED) | {"p_holm": 0.008}),
    ),
)


def drift_result(**changes):
    fields = {
        "inputs": ("then.json", "now.json"),
        "level": 0.9,
        "fixed_reference": False,
        "models": (DROPPED, STEADY),
        "only_old": (),
        "only_new": ("tree",),
        "filters_old": (),
        "filters_new": (),
        "segments": (),
    }
    return DriftResult(**fields | changes)


def test_headline():
    assert paragraphs(drift_result()) == [
        "now.json against then.json, one-sided at 90%",
        "Changes are in points.",
    ]
    result = drift_result(filters_old=("y=1",), filters_new=("y=2",), fixed_reference=True)
    assert paragraphs(result)[0] == (
        "now.json (y=2) against then.json (y=1) as a fixed target, one-sided at 90%"
    )


def test_every_column():
    assert tables(drift_result(segments=(NORTH,))) == {
        "": [
            "<Model|Old|New|Change|Std error|Holm p|<Verdict",
            "glm|31.0%|22.0%|-9.1|2.34|0.004|worsened",
            "gbm|42.0%|47.0%|+5.2|3.45|0.876|no clear drop",
        ],
        "By area, scope, with Holm's correction for 2 tests": [
            "<area, scope|<Model|Old|New|Change|Std error|Holm p|<Verdict",
            "north, (empty)|gbm|42.0%|47.0%|+5.2|3.45|0.954|no clear drop",
            "|glm|31.0%|22.0%|-9.1|2.34|0.008|worsened",
        ],
    }


def test_a_cell_left_blank_under_its_segment_keeps_its_value_for_a_workbook():
    *_, grid, _note = present(drift_result(segments=(NORTH,))).blocks()
    assert grid.rows[1][0].value == "north, (empty)"


def test_verdicts_and_key_figures():
    view = present(drift_result())
    assert view.verdicts() == [
        "FAIL drift: glm scores 22.0%, 9.1 points below its earlier 31.0%, which is a significant "
        "drop (Holm p = 0.004).",
        "PASS drift: gbm scores 47.0%, 5.2 points above its earlier 42.0%, which is no significant "
        "drop (Holm p = 0.876).",
    ]
    assert view.key_figures() == ["glm -9.10 points", "gbm +5.20 points"]


def test_one_model_needs_no_correction():
    result = drift_result(models=(STEADY,))
    assert tables(result)[""][0] == "<Model|Old|New|Change|Std error|p|<Verdict"
    assert present(result).verdicts()[0].endswith("(p = 0.876).")


def test_a_drop_in_one_segment_fails_the_result():
    result = drift_result(models=(STEADY,), segments=(NORTH,))
    assert not result.passed
    assert present(result).verdicts()[1:] == [
        "FAIL drift: glm scores 22.0% in north, (empty), 9.1 points below its earlier 31.0%, which "
        "is a significant drop (Holm p = 0.008)."
    ]


def test_segments_that_all_pass_share_one_line():
    steady = replace(NORTH, models=NORTH.models[:1])
    result = drift_result(models=(STEADY,), segments=(steady, steady))
    assert result.passed
    assert present(result).verdicts()[1:] == [
        "PASS drift: no score has dropped significantly in 2 segments."
    ]


def test_records():
    header = "name,gini_old,gini_new,change,se,p_value,passed"
    by_area = replace(DROPPED, tested="area", change_tested=-0.064)
    assert records(drift_result(models=(by_area,))) == [
        f"{header},tested,change_tested,p_holm",
        "glm,0.31,0.22,-0.091,0.0234,0.002,False,area,-0.064,0.004",
    ]
    assert records(drift_result(models=(by_area,), segments=(NORTH,))) == [
        f"{header},p_holm,scope,area,by_scope,tested,change_tested",
        "glm,0.31,0.22,-0.091,0.0234,0.002,False,0.004,portfolio,None,None,area,-0.064",
        "gbm,0.42,0.47,0.052,0.0345,0.876,True,0.954,segment,north,None,gini,None",
        "glm,0.31,0.22,-0.091,0.0234,0.002,False,0.008,segment,north,None,gini,None",
    ]


def test_the_table_and_the_verdict_say_where_the_area_was_tested():
    result = drift_result(models=(replace(DROPPED, tested="area", change_tested=-0.064), STEADY))
    [table] = tables(result).values()
    assert [line.split("|")[4] for line in table] == ["Tested", "area -6.4", "Gini"]
    assert present(result).verdicts()[0] == (
        "FAIL drift: glm scores 22.0%, 9.1 points below its earlier 31.0%, but 6.4 points below it "
        "at equal granularity, which is a significant drop (Holm p = 0.004)."
    )


def test_json_has_filters_and_segments_only_if_there_are_any():
    keys = present(drift_result(filters_new=("y=2",))).json_keys()
    assert list(keys.items())[2:-3] == [
        ("inputs", ("then.json", "now.json")),
        ("level", 0.9),
        ("fixed_reference", False),
        ("models", (vars(DROPPED), vars(STEADY))),
        ("only_old", ()),
        ("only_new", ("tree",)),
        ("filters_new", ("y=2",)),
    ]
