"""The gates --margin and --guard-segments."""

import polars as pl
import pytest

import gini_cli
from gini_cli import GiniError
from tests import oracle
from tests.support import near, scored

Y = [0, 0, 1, 1] * 6
GOOD = [1, 2, 3, 4] * 6
POOR = [1, 3, 2, 4] * 6


def part(segment, p, q, y=Y, year=1):
    return pl.DataFrame({"s": segment, "year": year, "y": y, "p": p, "q": q})


# The challenger 'q' is better in the north, and worse in the south.
MIXED = pl.concat([part("north", POOR, GOOD), part("south", GOOD, POOR)])


def test_the_margin_moves_the_bar():
    rows = part("north", GOOD, POOR)
    _, low, _, _ = oracle.paired_figures(Y, POOR, GOOD)
    [gate] = scored(rows, beat_baseline=True, margin=low - 1e-9).gates
    assert (gate.gate, gate.value, gate.passed) == ("beat-baseline", near(low), True)
    assert not scored(rows, margin=gate.value).passed


@pytest.mark.parametrize(("margin", "passed"), [("-0.1%", True), (0, False), ("1%", False)])
def test_a_copy_passes_only_a_negative_margin(margin, passed):
    assert scored(part("north", POOR, POOR), margin=margin).passed is passed


def test_the_guard_is_one_sided_with_holms_correction():
    two_sided = oracle.paired_figures(Y, POOR, GOOD)[3]
    holm = 2 * (two_sided / 2)  # the smaller of two p-values
    north, south = scored(MIXED, by="s", guard_segments=True).gates
    assert (north.segment, north.passed) == ({"s": "north"}, True)
    assert (south.segment, south.value, south.passed) == ({"s": "south"}, near(holm), False)
    assert scored(MIXED, by="s", guard_segments=True, level=1 - holm * 0.999).passed
    assert not scored(MIXED, by="s", guard_segments=True, level=1 - holm * 1.001).passed


def test_the_guard_passes_a_copy_and_leaves_out_a_model_that_is_not_gated():
    rows = MIXED.with_columns(copy="p")
    result = scored(rows, preds=["p", "q", "copy"], by="s", guard_segments=True, gate_model="copy")
    assert [(gate.model, gate.passed) for gate in result.gates] == [("copy", True)] * 2
    assert "unguarded-segments" not in result.warning_codes


def test_segments_that_cannot_be_judged_are_told(gini, tmp_path):
    no_claim = part("east", GOOD, POOR, y=[0] * 24)
    one_claim = part("west", GOOD, POOR, y=[0] * 23 + [1])
    path = tmp_path / "regions.csv"
    pl.concat([MIXED, no_claim, one_claim]).write_csv(path)
    flags = ["score", str(path), "--obs", "y", "--pred", "p", "--pred", "q", "--by", "s"]
    failed = gini(*flags, "--guard-segments", "--json")
    assert [gate["segment"] for gate in failed.json["gates"]] == [{"s": "north"}, {"s": "south"}]
    assert "FAIL guard-segments: q is 50.0 points behind p where s is south" in failed.err
    assert "could not judge 2 of 4 segments" in failed.err
    passed = gini(*flags, "--guard-segments", "--where", "s!=south")
    assert passed.status == 0
    assert "in the one segment (2 more could not be judged)" in passed.err
    assert "cannot be judged" in gini(*flags, "--guard-segments", "--where", "s=west").error


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"guard_segments": True}, "needs segments"),
        ({"guard_segments": True, "by": "s", "preds": "p"}, "only one model"),
        ({"margin": 0.1, "gate_model": "p"}, "the baseline itself"),
        ({"margin": -1}, "write -0.01 or '-1%'"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(GiniError, match=message):
        scored(MIXED, **options)


@pytest.mark.parametrize("gate", [{"guard_segments": True, "by": "s"}, {"margin": -0.1}])
@pytest.mark.parametrize(("latest", "is_hidden"), [((GOOD, POOR), True), ((POOR, GOOD), False)])
def test_a_report_tells_if_pooling_hides_a_failure(gate, latest, is_hidden):
    earlier = [part("north", POOR, GOOD), *[part("south", POOR, GOOD)] * 3]
    rows = pl.concat([*earlier, part("south", *latest, year=2)])
    keywords = {"obs": "y", "preds": ["p", "q"], "period": "year", **gate}
    result = gini_cli.report(rows, **keywords, allow="pooled-periods")
    assert result.passed
    assert ("pooled-periods" in result.allowed) is is_hidden
    assert gini_cli.report(rows, **keywords, current=2).passed is not is_hidden
