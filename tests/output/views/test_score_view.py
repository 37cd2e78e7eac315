from dataclasses import replace

import pytest

from gini_cli.output.views import present
from gini_cli.results import Gate, ModelScore
from tests.output.by_hand import (
    EVERY_OPTION,
    HEADLINE,
    NEW,
    OLD,
    own_keys,
    paragraphs,
    plain,
    records,
    score_result,
    segment,
    tables,
)

UNSCORED = (
    ModelScore(name="old", distinct=1, deviance=0.1201, actual_to_expected=2.301),
    ModelScore(name="new", distinct=1, deviance=0.1402, actual_to_expected=2.502),
)
NO_SCORE = segment(None, rows=1, models=UNSCORED, note="no score: one row")


def test_every_column_of_the_portfolio():
    assert tables(score_result(**EVERY_OPTION)) == {
        "": [
            "Rank|<Model|Gini|90% interval|Std error|Diff|Diff interval|p|<Verdict|AUC|KS|Distinct",
            "1|new|41.7%|38.5% to 44.9%|1.63%|+10.6|+3.3 to +17.9|0.004|better|0.708|29.7%|1,187",
            "2|old|31.1%|28.4% to 33.9%|1.41%||||baseline|0.654|22.6%|1,013",
        ],
        "Ties in their worst and best order": [
            "<Model|Worst|Gini|Best",
            "new|40.5%|41.7%|42.8%",
            "old (baseline)|30.2%|31.1%|32.3%",
        ],
        "One-sided test against the target 35%": [
            "<Model|Gini|DeLong error|z|p",
            "new|41.7%|1.74%|-3.85|0.998",
            "old (baseline)|31.1%|1.52%|2.57|0.005",
        ],
        "Loss (poisson deviance, lower is better)": [
            "<Model|Deviance|Actual/expected",
            "new|0.5634|0.9871",
            "old (baseline)|0.5812|1.043",
        ],
    }


def test_every_column_by_segment():
    elsewhere = (replace(OLD, gini=0.1), replace(NEW, gini=0.2))
    segments = (NO_SCORE, segment("north"))
    found = tables(score_result(**EVERY_OPTION, models=elsewhere, segments=segments))
    assert {title: lines for title, lines in found.items() if title.endswith(" by area")} == {
        "Scores by area": [
            "<area|Rows|Weight|Total|<Model|Gini|90% interval|Std error|Diff|Diff interval|p|"
            "<Verdict|AUC|KS|Distinct",
            "(empty)|1|870.5|235|(no score: one row)|-|-|-|-|-|-|-|-|-|-",
            "north|1,100|870.5|235|new|41.7%|38.5% to 44.9%|1.63%|+10.6|+3.3 to +17.9|0.004|"
            "better|0.708|29.7%|1,187",
            "||||old|31.1%|28.4% to 33.9%|1.41%||||baseline|0.654|22.6%|1,013",
        ],
        "Ties in their worst and best order by area": [
            "<area|<Model|Worst|Gini|Best",
            "(empty)|(no score: one row)|-|-|-",
            "north|new|40.5%|41.7%|42.8%",
            "|old|30.2%|31.1%|32.3%",
        ],
        "One-sided test against the target 35% by area": [
            "<area|<Model|Gini|DeLong error|z|p",
            "(empty)|(no score: one row)|-|-|-|-",
            "north|new|41.7%|1.74%|-3.85|0.998",
            "|old|31.1%|1.52%|2.57|0.005",
        ],
        "Loss (poisson deviance, lower is better) by area": [
            "<area|<Model|Deviance|Actual/expected",
            "(empty)|old|0.1201|2.301",
            "|new|0.1402|2.502",
            "north|new|0.5634|0.9871",
            "|old|0.5812|1.043",
        ],
    }


def test_one_model_is_compared_with_nothing():
    result = score_result(models=(plain(OLD),), level=0.9, cluster="policy", clusters=40)
    assert tables(result) == {
        "": ["<Model|Gini|90% interval|Std error|Distinct", "old|31.1%|28.4% to 33.9%|1.41%|1,013"]
    }
    assert paragraphs(result) == [HEADLINE, "The intervals rest on 40 clusters of policy."]


def test_a_name_says_how_its_model_was_read():
    models = (replace(OLD, reversed=True), replace(NEW, pred_total=True))
    names = [line.split("|")[1] for line in tables(score_result(models=models))[""]]
    assert names == ["<Model", "new (total)", "old (baseline, reversed)"]


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [
        (1e-12, 0.1, "better"),
        (0.0, 0.1, "within noise"),
        (-0.1, 0.0, "within noise"),
        (-0.1, -1e-12, "worse"),
        (None, None, "-"),
    ],
)
def test_the_verdict_turns_where_the_paired_interval_leaves_zero(low, high, verdict):
    models = (OLD, replace(NEW, diff_ci_low=low, diff_ci_high=high))
    header, row, _ = tables(score_result(models=models, level=0.9))[""]
    assert row.split("|")[header.split("|").index("<Verdict")] == verdict


@pytest.mark.parametrize(
    ("gini", "row"),
    [
        (0.311, "1|new|31.1%|+10.6|0.708|29.7%|1,187"),
        (0.3112, "1|new|31.12%|+10.60|0.7080|29.70%|1,187"),
        (0.311002, "1|new|31.1002%|+10.6000|0.708000|29.7000%|1,187"),
        (0.3110002, "1|new|31.1%|+10.6|0.708|29.7%|1,187"),
    ],
)
def test_close_scores_get_up_to_four_decimals(gini, row):
    assert tables(score_result(models=(OLD, replace(NEW, gini=gini))))[""][1] == row


def test_a_cell_left_blank_under_its_segment_keeps_its_value_for_a_workbook():
    *_, grid = present(score_result(segments=(segment("north"),))).blocks()
    assert [cell.value for cell in grid.rows[1][:2]] == ["north", 1100]


def test_a_segment_of_two_columns():
    both = segment("north", by={"area": "north", "fuel": None}, models=(plain(OLD),))
    found = tables(score_result(models=(plain(OLD),), segments=(both,)))
    assert found["Scores by area, fuel"] == [
        "<area, fuel|Rows|Weight|Total|<Model|Gini|Distinct",
        "north, (empty)|1,100|870.5|235|old|31.1%|1,013",
    ]


@pytest.mark.parametrize(
    ("single_rows", "others", "hidden"), [(10, 1, 0), (11, 1, 2), (11, 10, 11), (11, 11, 0)]
)
def test_only_ten_segments_are_shown_if_most_are_one_row(single_rows, others, hidden):
    segments = (NO_SCORE,) * single_rows + (segment("north"),) * others
    note = f"Not shown: {hidden} more segments. JSON and CSV have them all."
    headline, units, *notes = paragraphs(score_result(segments=segments))
    assert (headline, units) == (HEADLINE, "Diff is the difference from old, in points.")
    assert notes == ([note] if hidden else [])


def test_records():
    assert records(score_result(models=(plain(OLD), plain(NEW)))) == [
        "name,rank,reversed,pred_total,gini,area,distinct,auc,diff",
        "old,2,False,False,0.311,0.121,1013,None,0.0",
        "new,1,False,False,0.417,0.162,1187,None,0.106",
    ]


def test_records_by_segment_keep_the_note_before_later_columns():
    by = {"region": "north", "rank": "a", "rows": "b", "scope": "c"}
    in_segment = segment("north", by=by, models=(replace(NEW, name="part"),), note="why")
    result = score_result(**EVERY_OPTION, models=(NEW,), segments=(in_segment,))
    figures = (
        "1,False,False,0.417,0.162,1187,0.708,0.106,0.405,0.428,"
        "0.0163,0.385,0.449,0.0372,0.033,0.179,0.004,0.5634,0.9871"
    )
    later = "0.0174,-3.85,0.998,0.297,0.0185,81.5,0.0046"
    assert records(result) == [
        "scope,region,by_rank,by_rows,by_scope,rows,name,"
        "rank,reversed,pred_total,gini,area,distinct,auc,diff,gini_worst,gini_best,"
        "se,ci_low,ci_high,diff_se,diff_ci_low,diff_ci_high,p_value,deviance,actual_to_expected,"
        "note,se_delong,target_z,target_p,ks,se_jackknife,degrees_of_freedom,leverage,"
        "total_weight,total_obs",
        f"portfolio,None,None,None,None,1200,new,{figures},None,{later},"
        f"{result.total_weight},{result.total_obs}",
        f"segment,north,a,b,c,1100,part,{figures},why,{later},870.5,235.0",
    ]


def without_folds(model):
    """The keys that EVERY_OPTION gives. Those of folds, --rebase and --gauc are not among them."""
    others = ("fold", "rebased_by", "gauc", "target_gauc")
    return {key: value for key, value in vars(model).items() if not key.startswith(others)}


def test_json_with_every_option():
    segments = (segment("north", models=(NEW,), clusters=7),)
    gate = Gate("min-gini", "new", 0.4, 0.417, True)
    result = score_result(
        **EVERY_OPTION, cluster="id", clusters=9, segments=segments, gates=(gate,)
    )
    in_segment = {key: value for key, value in vars(segments[0]).items() if key != "by_labels"}
    assert own_keys(result) == {
        "baseline": "old",
        "lorenz_area": 0.389,
        "deviance_family": "poisson",
        "level": 0.9,
        "cluster": "id",
        "clusters": 9,
        "target": 0.35,
        "models": [without_folds(OLD), without_folds(NEW)],
        "segments": [in_segment | {"models": [without_folds(NEW)]}],
        "gates": [
            {"gate": "min-gini", "model": "new", "limit": 0.4, "value": 0.417, "passed": True}
        ],
    }


def test_json_has_no_key_of_an_option_that_was_not_given():
    assert list(own_keys(score_result())) == ["baseline", "lorenz_area", "models", "gates"]
    [keys] = own_keys(score_result(segments=(segment("north"),)))["segments"]
    assert "clusters" not in keys


def test_key_figures():
    assert present(score_result()).key_figures() == ["1,200 rows", "old 31.10%", "new 41.70%"]


def test_a_rating_table_has_obligors_and_defaults():
    result = score_result(counts=True, events=237, segments=(segment("north"),))
    assert tables(result)["Scores by area"][0].startswith("<area|Rows|Obligors|Defaults|<Model|")


def test_a_rebased_loss_says_so_and_gives_the_factor():
    models = (replace(OLD, rebased_by=0.6512),)
    segments = (segment("north", models=models),)
    result = score_result(models=models, segments=segments, deviance_family="gamma", rebase=True)
    title = "Loss after rebasing (gamma deviance, lower is better)"
    assert tables(result)[title] == ["<Model|Deviance|Multiplied by", "old|0.5812|0.6512"]
    assert tables(result)[f"{title} by area"][1] == "north|old|0.5812|1.043"
    keys = own_keys(result)
    assert (keys["rebase"], keys["models"][0]["rebased_by"]) == (True, 0.6512)


def test_the_generalised_auc_and_its_gate():
    model = replace(OLD, gauc=0.6274, gauc_se=0.0157, target_gauc_z=1.55, target_gauc_p=0.061)
    result = score_result(
        models=(model,),
        segments=(segment("north", models=(model,)),),
        gauc=True,
        target_gauc=0.6517,
        target_gauc_level=0.95,
        gates=(Gate("target-gauc", "old", 0.6517, 0.6532, True),),
    )
    title = "Generalised AUC against the target 0.6517"
    assert tables(result)[title] == ["<Model|gAUC|Std error|z|p", "old|0.6274|0.0157|1.55|0.061"]
    assert tables(result)[f"{title} by area"][1] == "north|old|0.6274|0.0157|1.55|0.061"
    assert records(result)[0].endswith(",total_obs,gauc,gauc_se,target_gauc_z,target_gauc_p")
    assert present(result).verdicts() == [
        "PASS target-gauc: old has a generalised AUC of 0.6274 on the whole portfolio, which is "
        "not significantly below 0.6517 (p = 0.061)."
    ]
