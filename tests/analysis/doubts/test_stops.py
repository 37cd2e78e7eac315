"""What the columns mean: a mistake stops the run, and correct data that looks like it does not."""

import numpy as np
import polars as pl
import pytest
from sklearn.metrics import roc_auc_score

import gini_cli
from gini_cli.notices import Code, Effect
from tests.benchmarks import mistakes
from tests.benchmarks.books import BOOKS
from tests.doubts import NOTE, STOP, effects, follow, stop_of
from tests.support import every_engine, near


def gini_of(y, p, w=None):
    return near(2 * roc_auc_score(y, p, sample_weight=w) - 1)


def loans(rows=1000):
    return mistakes.loans(np.random.default_rng(5), rows, intercept=-1.5)


def mended(gini, columns, words, code):
    """The result of following the advice, after checking the stop and that --allow waives it."""
    pl.DataFrame(columns).write_csv("data")
    words = ["score", "data", *words.split(), "--json"]
    stopped = gini(*words)
    assert stop_of(stopped) == code
    assert code in gini(*words, "--allow", code).json["allowed"]
    return gini(*follow(stopped.error, words))


@pytest.mark.parametrize(
    "case",
    [case for case in mistakes.CASES if Code(case.code).effect is not Effect.NOTE],
    ids=lambda case: case.name,
)
def test_each_kind_in_the_study(case):
    outcome = case.outcome(np.random.default_rng(3), 10_000)
    assert outcome.stop == (case.code if case.is_mistake else None)


# Totals and rates


def policies(rows=4000):
    return BOOKS["counts by years"](np.random.default_rng(1), rows)


def against_score(frame, y, w="w"):
    """A score with negative values has no total, so the totals cannot settle anything."""
    return {"y": frame[y], "w": frame[w], "p": (frame["p"] / frame["p"].mean()).log()}


@every_engine
def test_claim_counts_stop_without_the_totals():
    assert effects(against_score(policies(), "total")) == {"obs-is-total": STOP}


@every_engine
@pytest.mark.parametrize("cap", [None, 1])
def test_a_rounded_frequency_shows_in_its_whole_claims(cap):
    frame = policies().with_columns(pl.col("rate").round(3))
    assert effects(against_score(frame, "rate"), obs_total=True, cap=cap) == {"obs-is-rate": STOP}


@pytest.mark.parametrize(("claims", "effect"), [(8, STOP), (7, None)])
def test_eight_whole_claims_rule_out_chance(claims, effect):
    w = np.linspace(0.21, 0.89, 30)
    columns = {"y": (np.arange(30) < claims) / w, "w": w, "p": -w}
    assert effects(columns, obs_total=True).get("obs-is-rate") == effect


def test_a_slope_alone_is_a_note():
    frame = BOOKS["fleets"](np.random.default_rng(1), 4000)
    assert effects(against_score(frame, "total"))["obs-is-total"] == NOTE
    frame = BOOKS["loss given default"](np.random.default_rng(1), 4000)
    assert effects(against_score(frame, "rate"), obs_total=True)["obs-is-rate"] == NOTE


@pytest.mark.parametrize(
    ("scale", "effect"), [(1, STOP), (0.35, STOP), (0.25, NOTE), (1.1, NOTE), (365, NOTE)]
)
def test_a_premium_against_a_frequency_stops_beside_years(scale, effect):
    """The exposures have a mean of 0.65, and a third of them are 1."""
    frame = policies().with_columns(pl.col("w") * scale, pl.col("rate") / scale)
    columns = {"y": frame["rate"], "w": frame["w"], "p": 1e6 * frame["premium"]}
    assert effects(columns) == {"pred-is-total": effect}


@pytest.mark.parametrize(("shortest", "effect"), [(0.6, STOP), (0.75, NOTE)])
def test_weights_that_hardly_vary_stop_nothing(shortest, effect):
    """The standard deviation of ln w is 0.15 in one case and 0.08 in the other."""
    w = np.linspace(shortest, 1, 400)
    columns = {"y": (np.arange(400) % 9 == 0) / w, "w": w, "p": 300 * w}
    assert effects(columns) == {"pred-is-total": effect}


def test_a_model_that_is_too_high_is_not_taken_for_a_mix_up():
    """Its total agrees with that of the flags read as totals, but the flags ignore the weight."""
    book, w = loans(5000), np.random.default_rng(1).uniform(0.1, 1, 5000)
    assert effects(book | {"w": w, "p": book["p"] / w.mean()}) == {}


def test_claims_that_do_not_grow_with_the_exposure_are_no_rate():
    rng = np.random.default_rng(1)
    w, expected = rng.uniform(0.05, 1, 5000), rng.gamma(4, 25, 5000)
    losses = (rng.random(5000) < 0.1) * expected * rng.gamma(5, 2, 5000)
    found = effects(
        {"y": losses, "w": w, "p": expected}, obs_total=True, preds=[], pred_total=["p"]
    )
    assert found == {"pred-is-rate": NOTE}


# Grouped data

TABLE = {"p": [1, 1, 2, 2, 3, 3], "y": [0, 1] * 3, "w": [90, 2, 60, 9, 20, 11]}


@every_engine
def test_lines_by_outcome_stop_only_with_intervals():
    assert effects(TABLE)["grouped"] == NOTE
    assert effects(TABLE, ci=True)["grouped"] == STOP
    assert "grouped" not in effects(TABLE, ci=True, counts=True)


@every_engine
@pytest.mark.parametrize(
    ("size", "rates", "effect"),
    [
        (100, [0.02, 0.06, 0.04, 0.1, 0.2], STOP),  # scores 95%
        (100, [0.02, 0.1, 0.04, 0.06, 0.2], NOTE),  # 76%
        (100_000, [0.02, 0.06, 0.04, 0.1, 0.2], NOTE),  # chance cannot swap such grades
        (100_000, [0.02, 0.04, 0.06, 0.1, 0.2], STOP),
        (100_000, [0.2, 0.1, 0.06, 0.04, 0.02], STOP),
    ],
)
def test_a_rating_table_stops_if_its_rates_follow_the_grades(size, rates, effect):
    assert effects({"y": rates, "w": [size] * 5, "p": range(5)})["grouped"] == effect


# Placeholders


def with_coded_rows(code, defaults, sign=1):
    """Each fifth of 1,000 rows has a default rate of 10, 20, 30, 40 or 50%. 400 have the code."""
    rest = (np.arange(1000) % 10) <= np.arange(1000) // 200
    p = np.concatenate([np.full(400, code), np.linspace(0.1, 0.9, 1000)])
    return {"y": np.concatenate([np.arange(400) < defaults, rest]), "p": sign * p}


@every_engine
@pytest.mark.parametrize(
    ("code", "defaults", "effect"),
    [
        (-999, 88, STOP),  # 22%, which is over half way from 10% to 30%
        (-999, 76, NOTE),
        (0, 88, STOP),
        (0, 76, None),
        (999, 148, STOP),
        (999, 172, NOTE),
        (999, 360, NOTE),  # a knock-out code
    ],
)
def test_the_outcomes_confirm_a_placeholder(code, defaults, effect):
    assert effects(with_coded_rows(code, defaults)).get("placeholder") == effect


def test_a_placeholder_needs_more_than_chance():
    few = {name: values[390:] for name, values in with_coded_rows(-999, 393).items()}
    assert effects(few) == {"placeholder": NOTE}
    assert effects(few | {"w": [30] * 1010}, counts=True)["placeholder"] == STOP


def test_a_placeholder_is_judged_in_the_direction_of_the_model():
    columns = with_coded_rows(-999, 120, sign=-1)
    assert effects(columns, reverse=["p"]) == {"placeholder": STOP}
    assert effects(columns)["placeholder"] == NOTE


@pytest.mark.parametrize("code", [0, -999])
def test_the_advice_leaves_out_the_unfilled_rows(gini, code):
    columns = with_coded_rows(code, 120)
    result = mended(gini, columns, "--obs y --pred p", "placeholder")
    assert result.gini == gini_of(columns["y"][400:], columns["p"][400:])


# The response


def with_outcomes(*values):
    book = loans(2000)
    book["y"][:240] = np.resize(values, 240)
    return book


@every_engine
@pytest.mark.parametrize(
    ("values", "effect"),
    [([9], STOP), ([-99], STOP), ([-1], STOP), ([8, 9], STOP), ([6], None), ([2, 9], None)],
)
def test_a_stray_code(values, effect):
    assert effects(with_outcomes(*values)).get("stray-code") == effect


def test_a_frequency_of_nine_is_no_code():
    book = with_outcomes(9)
    assert "stray-code" not in effects(book | {"w": np.where(book["y"] == 9, 1 / 9, 1)})


def test_the_advice_leaves_out_stray_codes_at_both_ends(gini):
    book = with_outcomes(9, -99)
    result = mended(gini, book | {"y": 1.0 * book["y"]}, "--obs y --pred p", "stray-code")
    assert result.gini == gini_of(book["y"][240:], book["p"][240:])


def test_swapped_columns(gini):
    book = loans()
    result = mended(gini, book, "--obs p --pred y", "hard-labels")
    assert result.gini == gini_of(book["y"], book["p"])


@every_engine
def test_hard_labels_stop_only_beside_their_probability():
    book = loans()
    assert effects({"y": book["p"], "p": book["y"]}) == {"hard-labels": STOP}
    assert effects(book | {"p": 1 * (book["p"] > 0.3)}) == {"hard-labels": NOTE}
    with_cures = np.where(np.arange(1000) % 10, 0.3 + 0.5 * book["y"], 0)
    assert effects({"y": with_cures, "p": book["y"]}) == {"hard-labels": NOTE}


@every_engine
@pytest.mark.parametrize(
    ("rows", "swap", "effect"), [(300, 0, STOP), (299, 0, None), (300, 1, None)]
)
def test_a_copy_of_the_response(rows, swap, effect):
    y = np.arange(rows) / 7
    p = y.copy()
    p[[0, swap]] = p[[swap, 0]]
    assert effects({"y": y, "p": p}).get("obs-is-pred") == effect


def test_the_responses_own_column():
    assert effects({"y": [1, 2, 4]}, preds=["y"]) == {"obs-is-pred": STOP}


@pytest.mark.parametrize(
    ("low", "high", "level", "effect"),
    [(1, 2, 0, STOP), (2, 4, 0, STOP), (1, 2, 1, NOTE), (500, 1000, 0, NOTE), (0.5, 2, 0, NOTE)],
)
def test_two_values_stop_unless_they_may_be_amounts(low, high, level, effect):
    book = loans()
    columns = {"y": np.where(book["y"], high, low), "p": level + book["p"]}
    assert effects(columns, deviance="poisson") == {"labels-as-amounts": effect}


# Labels


def labelled(third, good="Good", bad="Bad"):
    book = loans(200)
    labels = np.where(book["y"], bad, good).astype(object)
    labels[:30] = third
    return book | {"y": labels.tolist()}


@every_engine
@pytest.mark.parametrize(
    ("third", "good", "bad", "effect"),
    [
        ("BAD", "Good", "Bad", STOP),
        (">50K.", "<=50K", ">50K", STOP),
        ("Unknown", "Good", "Bad", STOP),
        ("?", "Good", "Bad", STOP),
        (9, 2, 1, STOP),
        ("good", "Good", "Bad", NOTE),  # both spellings count as 0
        ("Current", "Paid", "Default", NOTE),
        ("A+", "B", "A", NOTE),
        (3, 2, 1, NOTE),
        (-1, 0, 1, NOTE),
        (9, 7, 8, NOTE),
    ],
)
def test_a_third_label(third, good, bad, effect):
    assert effects(labelled(third, good, bad), positive=str(bad)) == {"extra-labels": effect}


def test_a_nine_among_ten_classes_is_no_code():
    columns = {"y": np.arange(200) % 10, "p": np.arange(200) % 10 == 3}
    assert effects(columns, positive="3")["extra-labels"] == NOTE


@pytest.mark.parametrize(("third", "first_row"), [("BAD", 0), ("not known", 30)])
def test_the_advice_for_a_third_label(gini, third, first_row):
    columns = labelled(third)
    result = mended(gini, columns, "--obs y --positive Bad --pred p", "extra-labels")
    is_bad = [label.lower() == "bad" for label in columns["y"]]
    assert result.gini == gini_of(is_bad[first_row:], columns["p"][first_row:])


# Every command


def mistaken(code):
    """Columns with this mistake, and the flags that they need."""
    book, with_weight = loans(), ["--weight", "w"]
    if code == "obs-is-total":
        return policies().select("w", "p", y="total").to_dict(), with_weight
    if code == "amounts-as-counts":
        return book | {"w": np.arange(1000, 2000)}, [*with_weight, "--counts"]
    if code == "placeholder":
        return book | {"p": np.where(np.arange(1000) < 300, 999, book["p"])}, []
    if code == "stray-code":
        return with_outcomes(9), []
    if code == "hard-labels":
        return {"y": book["p"], "p": book["y"]}, []
    if code == "obs-is-pred":
        return book | {"y": book["p"]}, []
    return book | {"y": book["y"] + 1}, []


COMMANDS = (
    "score",
    "curve",
    "lift",
    "calibration",
    "minimax --pred q",
    "trend --period t",
    "report",
)
#: Where the figures are right in spite of the mistake.
UNAFFECTED = {
    "amounts-as-counts": ("score", "curve", "lift"),
    "labels-as-amounts": ("score", "trend --period t"),
}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize(
    "code",
    ["obs-is-total", "placeholder", "stray-code", "hard-labels", "obs-is-pred", *UNAFFECTED],
)
def test_a_doubt_stops_every_command_that_it_affects(gini, code, command):
    columns, flags = mistaken(code)
    frame = pl.DataFrame(columns).with_columns(t=2024 + pl.int_range(pl.len()) % 2)
    frame.with_columns(q=pl.col("p").sqrt() + 0.1).write_parquet("data")
    name, *own_flags = command.split()
    outcome = gini(name, "data", "--obs", "y", "--pred", "p", *own_flags, *flags, "--json")
    if command in UNAFFECTED.get(code, ()):
        assert outcome.status == 0
    elif (code, name) == ("hard-labels", "minimax"):
        assert "positive predictions" in outcome.error  # a 0 has no ratio
    else:
        assert stop_of(outcome) == code


def test_the_bare_score_warns_where_a_command_stops():
    frame = policies()
    with pytest.warns(gini_cli.GiniWarning) as caught:
        gini_cli.gini_score(frame["total"], frame["p"], sample_weight=frame["w"])
    assert [each.message.code for each in caught] == ["obs-is-total"]
