"""The mean over cross-validation folds."""

import math
import random
import statistics

import polars as pl
import pytest

import gini_cli
from gini_cli import GiniError
from tests import oracle
from tests.support import every_engine, local_only, near, scored

pytestmark = every_engine

# 'q' is perfect in each fold, but on another scale in each, so pooled it is no better than 'p'.
SHIFTED = {
    "f": [1] * 4 + [2] * 4,
    "y": [0, 0, 1, 1] * 2,
    "p": [0.1, 0.6, 0.5, 0.9] * 2,
    "q": [1, 2, 3, 4, 11, 12, 13, 14],
}


def make_fold(number, size):
    draw = random.Random(number)
    y = [draw.choice([0, 0, 1, 3]) for _ in range(size)]
    return {
        "f": [number] * size,
        "y": y,
        "w": [draw.choice([1, 2]) for _ in y],
        "p": [1 + value + draw.randint(0, 7) for value in y],
        "q": [1 + value + draw.randint(0, 3) for value in y],
        "own": [100 * number + row // 2 for row in range(size)],
        "shared": [row // 2 for row in range(size)],
    }


FOLDS = [make_fold(1, 16), make_fold(2, 20), make_fold(3, 24)]
ROWS = pl.concat(map(pl.DataFrame, FOLDS))


def ginis_of(name):
    return [float(oracle.pairwise_gini(fold["y"], fold[name], fold["w"])) for fold in FOLDS]


def expected_figures(values, figures, add_up):
    """The error and the interval of a mean, from each fold's error and interval."""
    mean = statistics.mean(values)
    below = [value - own[1] for value, own in zip(values, figures, strict=True)]
    above = [own[2] - value for value, own in zip(values, figures, strict=True)]
    se = add_up([own[0] for own in figures]) / 3
    return [near(se), near(mean - add_up(below) / 3), near(mean + add_up(above) / 3)]


def in_quadrature(errors):
    return math.sqrt(sum(error**2 for error in errors))


@pytest.mark.parametrize(
    ("cluster", "add_up"), [(None, in_quadrature), ("own", in_quadrature), ("shared", sum)]
)
def test_the_mean_and_its_intervals(cluster, add_up):
    result = scored(ROWS, fold="f", target=0.5, cluster=cluster, allow="inconclusive")
    own, paired = [], []
    for fold in FOLDS:
        y, w, clusters = fold["y"], fold["w"], fold.get(cluster)
        own.append(oracle.score_figures(y, fold["q"], w, clusters))
        paired.append(oracle.paired_figures(y, fold["q"], fold["p"], w, clusters))
    ginis = ginis_of("q")
    leads = [q - p for q, p in zip(ginis, ginis_of("p"), strict=True)]

    model = result.models[1]
    assert [fold.models[1].gini for fold in result.folds] == list(map(near, ginis))
    assert model.gini == near(statistics.mean(ginis))
    assert model.diff == near(statistics.mean(leads))
    assert model.fold_sd == near(statistics.stdev(ginis))
    assert model.folds_won == sum(lead > 0 for lead in leads)
    assert [model.se, model.ci_low, model.ci_high] == expected_figures(ginis, own, add_up)
    difference = [model.diff_se, model.diff_ci_low, model.diff_ci_high]
    assert difference == expected_figures(leads, paired, add_up)
    assert model.se_delong == near(add_up([figures[3] for figures in own]) / 3)
    assert ("clusters-span-folds" in result.warning_codes) == (cluster == "shared")


@local_only
@pytest.mark.parametrize("baseline", ["p", "q"])
def test_the_interval_just_reaches_0_at_the_p_value(baseline):
    def challenger(**options):
        result = scored(ROWS, fold="f", baseline=baseline, **options)
        return next(model for model in result.models if model.name != baseline)

    model = challenger(level=1 - challenger(ci=True).p_value)
    assert min(abs(model.diff_ci_low), abs(model.diff_ci_high)) < 1e-8


@local_only
def test_no_figure_is_pooled():
    options = {"ties": True, "ks": True, "deviance": "poisson", "ci": True}
    rows = ROWS.with_columns(pl.col("y") > 0)
    result = scored(rows, fold="f", **options)
    alone = [scored(rows.filter(f=number), **options) for number in (1, 2, 3)]
    assert result.lorenz_area == near(statistics.mean(each.lorenz_area for each in alone))
    for key in ("area", "auc", "ks", "gini_worst", "gini_best", "deviance", "actual_to_expected"):
        mean = statistics.mean(getattr(each.models[0], key) for each in alone)
        assert getattr(result.models[0], key) == pytest.approx(mean, abs=1e-10), key
    assert result.models[0].se_jackknife is None


@local_only
@pytest.mark.parametrize(
    ("gate", "passed"),
    [
        ({"min_gini": 1, "gate_model": "q"}, True),
        ({"min_gini": 0.5}, True),
        ({"min_gini": 0.500001}, False),
        ({"max_drop": 0.5, "baseline": "q"}, True),
        ({"max_drop": 0.499999, "baseline": "q"}, False),
    ],
)
def test_gates_judge_the_mean(gate, passed):
    assert scored(SHIFTED, fold="f", **gate).passed is passed


@local_only
def test_the_margin_and_the_target_judge_the_mean():
    model = scored(ROWS, fold="f", target=0.5).models[1]
    assert scored(ROWS, fold="f", margin=model.diff_ci_low - 1e-9).passed
    assert not scored(ROWS, fold="f", margin=model.diff_ci_low).passed
    weaker = scored(ROWS, fold="f", target=0.5).models[0]
    highest = weaker.gini + statistics.NormalDist().inv_cdf(0.95) * weaker.se_delong
    assert scored(ROWS, fold="f", target=highest - 1e-9).passed
    assert not scored(ROWS, fold="f", target=highest + 1e-9).passed


@local_only
def test_a_copy_wins_no_fold_and_a_constant_in_each_fold_is_told():
    copied = scored(SHIFTED | {"q": SHIFTED["p"]}, fold="f", ci=True)
    assert [(model.folds_won, model.p_value) for model in copied.models] == [(0, 1), (0, 1)]
    assert "constant" in scored(SHIFTED | {"q": SHIFTED["f"]}, fold="f").warning_codes


@pytest.mark.parametrize(
    ("folds", "message"),
    [
        ([1] * 8, "only one fold"),
        ([1, 2, 2, 2, 2, 2, 2, 2], r"no score in 1 of 2 folds \('1'\)"),
        ([None, 1, 1, 1, 2, 2, 2, 2], "missing value"),
        (["NA", "1", "NA", "1", "2", "2", "2", "2"], "no fold"),
    ],
)
def test_bad_folds_are_refused(folds, message):
    with pytest.raises(GiniError, match=message):
        scored(SHIFTED | {"f": folds}, fold="f")


@local_only
def test_what_would_pool_the_folds_is_refused():
    with pytest.raises(GiniError, match="cannot be combined with `by`"):
        scored(SHIFTED, fold="f", by="y")
    with pytest.raises(GiniError, match="A report takes no `fold`"):
        gini_cli.report(SHIFTED, obs="y", preds="p", fold="f")
    saved = scored(SHIFTED, fold="f", ci=True)
    with pytest.raises(GiniError, match="without `fold`"):
        gini_cli.drift(saved, saved)


@local_only
def test_what_the_command_writes(gini, tmp_path):
    path = tmp_path / "folds.csv"
    pl.DataFrame(SHIFTED).write_csv(path)
    flags = ["score", str(path), "--obs", "y", "--pred", "p", "--pred", "q"]
    result = gini(*flags, "--fold", "f", "--json").json
    assert result["fold"] == "f"
    assert result["folds"] == gini(*flags, "--by", "f", "--json").json["segments"]
    assert "segments" not in result
    assert [(model["gini"], model["fold_sd"]) for model in result["models"]] == [(0.5, 0), (1, 0)]
    shown = gini(*flags, "--fold", "f", "--min-gini", "0.5")
    assert "Folds won" in shown.out
    assert "on average over 2 folds" in shown.err
    lines = gini(*flags, "--fold", "f", "--format", "csv").out.splitlines()
    assert [line.split(",")[0] for line in lines] == ["scope", *["mean"] * 2, *["fold"] * 4]
