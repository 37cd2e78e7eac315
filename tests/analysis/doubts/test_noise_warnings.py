"""The warnings that a result may be luck, or an effect of pooling: each on both sides."""

import math

import numpy as np
import pytest

from tests import oracle
from tests.support import every_engine, local_only, scored

pytestmark = every_engine


@pytest.mark.parametrize("ci", [False, True])
@pytest.mark.parametrize(("low_defaults", "is_reversed"), [(13, False), (15, True)])
def test_reversed_counts_defaults_and_not_rows(low_defaults, is_reversed, ci):
    """With 20 defaults and 2,000 others, H = 1/20 + 1/2000 and the limit is 0.259."""
    table = {"y": [0, 1, 0, 1], "p": [1, 1, 2, 2]}
    table["w"] = [900, low_defaults, 1100, 20 - low_defaults]
    gini = oracle.pairwise_gini(table["y"], table["p"], table["w"])
    assert gini < -0.05
    assert (gini < -2 * math.sqrt((1 / 20 + 1 / 2000) / 3)) == is_reversed
    assert ("reversed" in scored(table, counts=True, ci=ci).warning_codes) == is_reversed


@pytest.mark.parametrize("ci", [False, True])
def test_one_large_claim_does_not_make_a_model_reversed(ci):
    columns = {"y": [9000] + [0] * 79 + [1] * 20, "p": list(range(100))}
    result = scored(columns, ci=ci, strict=True)
    assert result.models[0].gini < -0.9
    assert "reversed" not in result.warning_codes


@local_only
@pytest.mark.parametrize(("good_rows", "is_reversed"), [(52_400, False), (52_600, True)])
def test_no_sample_is_so_large_that_a_score_near_zero_is_reversed(good_rows, is_reversed):
    counts = [100_000 - good_rows, good_rows, good_rows, 100_000 - good_rows]  # -0.048 and -0.052
    table = {"y": [0, 1, 0, 1], "p": [1, 1, 2, 2], "w": counts}
    assert ("reversed" in scored(table, counts=True).warning_codes) == is_reversed


@local_only
@pytest.mark.parametrize(
    ("copies", "target", "passes", "is_warned"),
    [(5, 0.3, True, True), (50, 0.3, True, False), (5, 0.9, False, False)],
)
def test_a_target_that_passes_with_an_interval_that_holds_zero(copies, target, passes, is_warned):
    table = {"y": [0, 1, 0, 1], "p": [1, 1, 2, 2], "w": [copies * n for n in (2, 1, 1, 2)]}
    result = scored(table, counts=True, target=target, strict=True, allow="inconclusive")
    assert result.passed == passes
    assert ("inconclusive" in result.allowed) == is_warned


def cells(claims, exposure):
    return {"y": claims, "w": exposure, "p": list(range(1, len(claims) + 1))}


def test_tariff_cells_are_pointed_out_with_twice_the_area():
    claims, exposure = [3, 8, 6, 14], [100.5, 120.25, 80.5, 90.75]
    result = scored(cells(claims, exposure), obs_total=True, strict=True)
    rates = np.divide(claims, exposure).tolist()
    area = oracle.area(oracle.profile(rates, [1, 2, 3, 4], exposure, best=True))
    assert result.warning_codes == ("pooled-rows",)
    assert f"{float(2 * area):.4f} for 'p'" in result.warnings[0]


@local_only
@pytest.mark.parametrize(
    ("claims", "exposure", "codes"),
    [
        ([1, 1, 1, 0, 2], [10.5] * 5, ("pooled-rows",)),
        ([1, 1, 1, 0, 1, 2], [10.5] * 6, ()),  # under a fifth have several
        ([1, 1, 1, 0, 2], [1.5, 2.5, 2, 2, 2], ("pooled-rows",)),
        ([1, 1, 1, 0, 2], [1.5, 2.4, 2, 2, 2], ()),  # the mean weight is under 2
        ([1.0, 1, 1, 0, 2.5], [10.5] * 5, ()),  # no counts
        ([9, 10, 11, 12, 13], [10.5] * 5, ()),  # a mean response over 1
        ([9000, 9500, 10_000, 11_000, 12_000], [20_000.5] * 5, ()),  # money
        ([0, 0, 0, 1, 2], [40.5, 40.5, 40.5, 10.5, 10.5], ()),  # B is over 0.4
    ],
)
def test_what_pooled_rows_needs(claims, exposure, codes):
    assert scored(cells(claims, exposure), obs_total=True).warning_codes == codes


@local_only
def test_a_rating_table_is_grouped_and_not_pooled():
    result = scored(cells([3, 8, 9, 14], [100, 120, 80, 90]), obs_total=True, allow="grouped")
    assert (result.warning_codes, result.allowed) == ((), ("grouped",))
