"""The one test for a drop, as drift, its segments and trend apply it."""

import functools
import json
from statistics import NormalDist

import numpy as np
import polars as pl
import pytest

import gini_cli
from tests import oracle

COLUMNS = {"obs": "y", "weight": "w", "preds": "p"}


def sample(seed, noise, rows=40):
    rng = np.random.default_rng(seed)
    y = rng.poisson(1, rows).astype(float)
    w = rng.integers(2, 7, rows) / 4
    return pl.DataFrame({"y": y, "p": (y + noise * rng.normal(size=rows)).round(1), "w": w})


def lists(frame):
    return [frame[name].to_list() for name in "ypw"]


def scored(frame, **keywords):
    return gini_cli.score(frame.with_columns(s=1), **COLUMNS | keywords, ci=True, by="s")


def in_all_three(old, new, **keywords):
    """The results of drift and of trend, and the model in drift, in its segment and in trend."""
    drift = gini_cli.drift(scored(old, **keywords), scored(new, **keywords), segments=True)
    both = pl.concat([old.with_columns(t=1), new.with_columns(t=2)])
    trend = gini_cli.trend(both, **COLUMNS | keywords, period="t", fail_on_drop=True)
    return drift, trend, [*drift.models, *drift.segments[0].models, *trend.periods[1].models]


@pytest.mark.parametrize(("old_noise", "new_noise"), [(1, 3), (3, 1), (1, 1), (0, 1), (0.1, 50)])
def test_all_three_give_the_p_value_of_the_definition(old_noise, new_noise):
    old, new = sample(1, old_noise), sample(2, new_noise)
    expected = oracle.drop_p_value(lists(old), lists(new))
    drift, trend, models = in_all_three(old, new)
    assert [model.p_value for model in models] == pytest.approx([expected] * 3, abs=1e-10)
    assert [(model.tested, model.change_tested) for model in models] == [
        ("gini", drift.models[0].change)
    ] * 3
    assert drift.passed == trend.passed == (expected >= 0.05)


def test_a_fixed_reference_has_no_reach():
    old, new = sample(1, 1), sample(2, 2)
    [model] = gini_cli.drift(scored(old), scored(new), fixed_reference=True).models
    expected = oracle.drop_p_value(lists(old), lists(new), old_is_fixed=True)
    assert model.p_value == pytest.approx(expected, abs=1e-10)


def test_the_level_at_which_results_were_saved_plays_no_part():
    old, new = sample(1, 1), sample(2, 2)
    p_values = {
        gini_cli.drift(scored(old, level=level), scored(new)).models[0].p_value
        for level in (0.5, 0.99)
    }
    assert len(p_values) == 1


def test_a_single_default_cannot_be_judged_anywhere():
    one_default = pl.DataFrame({"y": [0.0] * 9 + [1.0], "p": np.arange(10.0), "w": 1.0})
    other = sample(1, 1)
    for old, new in ((one_default, other), (other, one_default)):
        with pytest.raises(gini_cli.GiniError, match="cannot be judged"):
            gini_cli.drift(scored(old), scored(new))
        both = pl.concat([old.with_columns(t=1), new.with_columns(t=2)])
        with pytest.raises(gini_cli.GiniError, match="cannot be judged"):
            gini_cli.trend(both, **COLUMNS, period="t", fail_on_drop=True)
    assert gini_cli.drift(scored(one_default), scored(other), fixed_reference=True).models


def test_a_result_of_an_earlier_release_reaches_z_standard_errors():
    def as_saved_earlier(result):
        document = json.loads(result.to_json())
        for key in ("se_jackknife", "degrees_of_freedom", "leverage"):
            del document["models"][0][key]
        return json.dumps(document)

    old, new = scored(sample(1, 1)), scored(sample(2, 2))
    result = gini_cli.drift(as_saved_earlier(old), as_saved_earlier(new))
    [model] = result.models
    assert model.p_value == pytest.approx(NormalDist().cdf(model.change / model.se))
    assert result.warning_codes.count("old-result") == 2
    fixed = gini_cli.drift(as_saved_earlier(old), new, fixed_reference=True)
    assert "old-result" not in fixed.warning_codes


def policies_and_cells():
    """One book, and the same with the policies of each tariff pooled in twos."""
    rng = np.random.default_rng(3)
    p = np.repeat([0.5, 1.0, 2.0], 40)
    policies = pl.DataFrame({"y": rng.poisson(p).astype(float), "p": p, "w": 1.0})
    pairs = policies.with_columns(pair=np.arange(120) // 2).group_by("pair", maintain_order=True)
    return policies, pairs.agg(pl.mean("y"), pl.first("p"), pl.sum("w")).drop("pair")


@pytest.mark.parametrize("step", [1, -1])
def test_pooling_the_rows_of_one_book_is_no_change(step):
    old, new = policies_and_cells()[::step]
    drift, trend, models = in_all_three(old, new)
    for model in models:
        assert abs(model.change) > 0.05
        assert (model.tested, model.change_tested) == ("area", pytest.approx(0, abs=1e-11))
    assert "granularity" in set(drift.warning_codes) & set(trend.warning_codes)
    assert drift.passed
    assert trend.passed


def test_a_real_drop_is_found_behind_coarser_rows():
    policies, cells = policies_and_cells()
    worse = cells.with_columns(p=pl.Series(np.random.default_rng(1).permutation(60), dtype=float))
    drift, trend, models = in_all_three(policies, worse, allow="pred-is-total")
    expected = oracle.drop_p_value(lists(policies), lists(worse), on_area=True)
    assert [model.p_value for model in models] == pytest.approx([expected] * 3, abs=1e-10)
    assert (drift.passed, trend.passed) == (False, False)


def saved(gini, *, weight=100, area=0.4, auc=None, counts=False):
    model = {"name": "m", "gini": gini, "se": 0.05, "auc": auc}
    sizes = {"rows": 100, "total_weight": weight, "lorenz_area": area, "counts": counts}
    return json.dumps({"format_version": 1, "baseline": "m", "models": [model], **sizes})


@pytest.mark.parametrize(
    ("old", "new", "tested"),
    [
        ({}, {"weight": 126, "area": 0.3}, "area"),
        ({}, {"weight": 125, "area": 0.3}, "gini"),
        ({}, {"weight": 200, "area": 0.5}, "gini"),  # the heavier rows are not the more even
        ({}, {"weight": 79, "area": 0.5}, "area"),
        # Half the error is 0.0354. The shifts are 0.5·(0.4/B − 1): 0.0362 and 0.0348.
        ({}, {"weight": 200, "area": 0.373}, "area"),
        ({}, {"weight": 200, "area": 0.374}, "gini"),
        ({"auc": 0.75}, {"weight": 200, "area": 0.3, "auc": 0.75}, "gini"),
        ({"auc": 0.75}, {"weight": 200, "area": 0.3}, "area"),
        ({}, {"weight": 200, "area": None}, "gini"),  # the total is not positive
        ({"counts": True}, {"weight": 200, "area": 0.3, "counts": True}, "gini"),
    ],
)
def test_each_condition_of_a_change_of_granularity(old, new, tested):
    result = gini_cli.drift(saved(0.5, **old), saved(0.55, **new))
    assert result.models[0].tested == tested
    assert ("granularity" in result.warning_codes) == (tested == "area")


@pytest.mark.parametrize(
    ("new", "tested", "outcome"),
    [
        # Against 0.5 with an area of 0.4. The score fails below 0.5 − 1.645·0.0707 = 0.384.
        ({"gini": 0.3, "weight": 50, "area": 0.64}, "area", True),  # the area excuses the drop
        ({"gini": 0.2, "weight": 50, "area": 0.64}, "area", False),
        ({"gini": 0.38, "weight": 200, "area": 0.2}, "area", False),
        ({"gini": 0.39, "weight": 200, "area": 0.2}, "gini", "stop"),
        # At half the scale the area fails below 2·(0.5 − 1.645·0.0559) = 0.816.
        ({"gini": 0.81, "weight": 200, "area": 0.2}, "gini", "stop"),
        ({"gini": 0.82, "weight": 200, "area": 0.2}, "area", True),
    ],
)
def test_granularity_may_excuse_a_drop_and_never_makes_one(new, tested, outcome):
    results = saved(0.5), saved(**new)
    allowed = gini_cli.drift(*results, allow="granularity")
    assert (allowed.models[0].tested, allowed.passed) == (tested, bool(outcome))
    if outcome == "stop":
        with pytest.raises(gini_cli.GiniError) as stop:
            gini_cli.drift(*results)
        assert stop.value.code == "granularity"
    else:
        assert gini_cli.drift(*results).models == allowed.models


def test_higher_losses_on_larger_amounts_stop_a_gate_and_never_fail_it():
    rng = np.random.default_rng(1)
    y = rng.beta(1, 2, 400)
    old = pl.DataFrame({"y": y, "p": y + 0.2 * rng.normal(size=400), "w": 100.0})
    new = old.with_columns(y=pl.col("y") / 2 + 0.4, w=150.0)  # it has the very same score
    both = pl.concat([old.with_columns(t=1), new.with_columns(t=2)])

    def in_trend(**keywords):
        return gini_cli.trend(both, **COLUMNS, period="t", **keywords)

    def in_drift(**keywords):
        return gini_cli.drift(scored(old), scored(new), segments=True, **keywords)

    for run in (in_drift, functools.partial(in_trend, fail_on_drop=True)):
        with pytest.raises(gini_cli.GiniError) as stop:
            run()
        assert stop.value.code == "granularity"
        assert run(allow="granularity").passed
    ungated = in_trend(strict=True)
    [model] = ungated.periods[1].models
    assert (model.tested, model.p_value) == ("gini", pytest.approx(0.5))
    assert ungated.warning_codes == ("granularity",)


def test_true_in_two_spellings_is_two_segments_only_within_one_result():
    def by_flag(*keys):
        parts = [sample(seed, 1).with_columns(s=pl.lit(key)) for seed, key in enumerate(keys)]
        return gini_cli.score(pl.concat(parts), **COLUMNS, ci=True, by="s", allow="key-spelling")

    both = by_flag("True", "true")
    result = gini_cli.drift(both, both, segments=True, allow="same-result")
    assert [(each.by["s"], each.models[0].change) for each in result.segments] == [
        ("True", 0),
        ("true", 0),
    ]
    spellings = by_flag("False", "True"), by_flag("false", "true")
    result = gini_cli.drift(*spellings, segments=True, allow="same-result")
    assert len(result.segments) == 2
    assert "unmatched" not in result.warning_codes
