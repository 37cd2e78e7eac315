"""Periods go in order of time, and keys that give no order are doubted."""

import random

import pandas as pd
import polars as pl
import pytest

import gini_cli
from gini_cli.values.periods import Certainty, order_of_periods


def ordered(keys, date_format=None):
    """The keys in the order that is found for them, from a shuffle, and how sure that is."""
    shuffled = random.Random(1).sample(keys, len(keys))
    positions, certainty = order_of_periods([(key,) for key in shuffled], [()], date_format)
    return [shuffled[position] for position in positions], certainty


@pytest.mark.parametrize(
    "keys",
    [
        "-3|0|2.5|9|10",
        "2023|2024|2025",
        "202411|202412|202501",
        "20241130|20241231|20250131",
        "112024|122024|012025",
        "112024|122024|12025",
        "30112024|31122024|5012025",
        "11302024|12312024|1312025",
        "11.2024|12.2024|1.2025",
        "2024.9|2024.10|2025.1",
        "2024.09|2024.1|2024.11",
        "2024.25|2024.5|2024.75",
        "2024-11-30|2024-12-01|2025-01-02",
        "2024-11-30|2024-11-30 09:00:00|2024-11-30 10:30:00|2025-01-01",
        "30.11.2024|31.12.2024|15.01.2025",
        "11/30/2024|12/31/2024|1/15/2025",
        "01/11/2024|01/12/2024|01/01/2025",
        "30/11/24|31/12/24|15/01/25",
        "30NOV2024|31DEC2024|15JAN2025",
        "Nov 30, 2024|Dec 1, 2024|Jan 2, 2025",
        "30-Nov-24|31-Dec-24|15-Jan-25",
        "Jan|Feb|Apr|Dec",
        "january|August|Sept|OCTOBER",
        "März|Mai|Okt",
        "févr.|août|déc.",
        "2024-Oct|2024-Nov|2024-Dec|2025-Jan",
        "Nov-2024|Dec-2024|Jan-2025",
        "Nov-24|Dec-24|Jan-25",
        "24-Nov|24-Dec|25-Jan",
        "11/2024|12/2024|01/2025",
        "11/24|12/24|01/25",
        "24-11|24-12|25-01",
        "Q3 2024|Q4 2024|Q1 2025",
        "3Q2024|4Q2024|1Q2025",
        "3Q24|4Q24|1Q25",
        "Q3'24|Q4'24|Q1'25",
        "24Q3|24Q4|25Q1",
        "FY24 Q4|FY25 Q1|FY25 Q2",
        "2024Q4|2025Q1",
        "H2 2024|H1 2025",
        "W52 2024|W1 2025",
        "2024-W52|2025-W01",
        "2022/23|2023/24",
        "week 9|week 10|week 11",
        "v1.2|v1.10|v2.0",
        "wave A|wave B|wave C",
        "a|B|c",
        "1 build|2 check|10 watch",
        "2023 old tariff|2024 new tariff",
        "train|test|oot",
        "Training|Validation|Test|Out-of-time",
        "development|out of sample|OOT validation|current",
        "reference|current",
        "before|after",
        "train_2023|oot_2024",
        "dev|oot 9|oot 10",
        "Q4-19|Q1-24",
        "Dec-98|Dec-99|Jan-00",
        "31-Dec-99|31-Jan-00",
        "Jan-31|Feb-28|Mar-31",
        "Nov 15|Dec 1|Dec 15",
        "202311|202312|20241|20249",
        "2311|2312|2401",
        "1123|1223",
        "v1.2.0|v1.3.9|v2.1.5",
        "claims_30_11_24|claims_31_12_24|claims_15_01_25",
        "1/31/2024 9:00 AM|1/31/2024 1:00 PM|2/1/2024",
    ],
)
def test_keys_that_give_an_order(keys):
    assert ordered(keys.split("|")) == (keys.split("|"), Certainty.KNOWN)


@pytest.mark.parametrize(
    "keys",
    [
        "north|south",
        "false|true",
        "spring 2024|autumn 2024",
        "train|north",
        "train|development",
        "Apr FY24|Jan FY24",
        "98|99|00",
    ],
)
def test_keys_that_give_none(keys):
    assert ordered(keys.split("|"))[1] == Certainty.GUESSED


def test_months_that_run_over_new_year_are_a_guess():
    assert ordered(["Nov", "Dec", "Jan"]) == (["Nov", "Dec", "Jan"], Certainty.GUESSED)
    assert ordered(["1", "11", "12"]) == (["1", "11", "12"], Certainty.GUESSED)
    whole_year = [str(month) for month in range(1, 13)]
    assert ordered(whole_year) == (whole_year, Certainty.KNOWN)


@pytest.mark.parametrize("keys", ["1123|1223|0124", "1123|1223|124", "311223|310124|290224"])
def test_digits_with_a_short_year_are_likely_dates(keys):
    assert ordered(keys.split("|")) == (keys.split("|"), Certainty.GUESSED)


@pytest.mark.parametrize("keys", ["T-2|T-1", "lag2|lag1", "3 months ago|2 months ago"])
def test_numbers_that_may_count_backwards_are_doubted(keys):
    assert ordered(keys.split("|"))[1] == Certainty.GUESSED


@pytest.mark.parametrize(
    "periods",
    [
        "11 24|12 24|1 25",
        "Q4 23|Q1 24",
        "Dec FY24|Jan FY25",
        "Q4 2023/24|Q1 2024/25",
        "24 14|25 13",
    ],
)
def test_a_column_of_short_or_fiscal_years_counts_most(periods):
    keys = [tuple(period.split()) for period in periods.split("|")]
    assert order_of_periods(keys, [(), ()], None).positions == list(range(len(keys)))


def test_a_date_format_settles_day_and_month():
    keys = ["03/01/2024", "01/02/2024"]
    assert ordered(keys)[1] == Certainty.AMBIGUOUS
    assert ordered(keys, "%d/%m/%Y") == (keys, Certainty.KNOWN)
    assert ordered(keys, "%m/%d/%Y") == (keys[::-1], Certainty.KNOWN)


def book(keys):
    """A model that ranks well in every period but the last."""
    rows = []
    for key in keys:
        defaults = [20, 20, 20] if key == keys[-1] else [5, 15, 40]
        rows += zip([key] * 3, [1, 2, 3], [500, 300, 200], defaults, strict=True)
    return pl.DataFrame(rows, ["t", "p", "n", "bad"], orient="row")


TABLE = {"obs": "bad", "weight": "n", "counts": True, "obs_total": True, "preds": "p"}


def trend(data, **keywords):
    return gini_cli.trend(data, **TABLE | {"period": "t", "fail_on_drop": True} | keywords)


def names(result):
    return [period.period for period in result.periods]


def test_the_gate_judges_the_latest_period_by_its_name():
    result = trend(book(["train", "test", "oot"]), strict=True)
    assert (result.reference, result.current, result.passed) == ("train", "oot", False)
    assert result.warning_codes == ()


@pytest.mark.parametrize(
    ("keys", "keywords", "compared", "is_doubted"),
    [
        ("west|north|east", {}, ("east", "west"), True),
        ("west|north|east", {"reference": "north"}, ("north", "west"), True),
        ("west|north|east", {"current": "north"}, ("east", "north"), True),
        ("west|north|east", {"reference": "west", "current": "east"}, ("west", "east"), False),
        ("west|north|east", {"reference": ["west", "north"]}, ("north, west", "east"), False),
        ("west|east", {"reference": "west"}, ("west", "east"), False),
        ("west|east", {"current": "EAST"}, ("west", "east"), False),
    ],
)
def test_keys_with_no_order_are_doubted_unless_the_flags_settle_it(
    keys, keywords, compared, is_doubted
):
    data = book(keys.split("|"))
    result = trend(data, **keywords, fail_on_drop=False)
    assert (result.reference, result.current) == compared
    assert result.warning_codes == (("period-order",) if is_doubted else ())
    if is_doubted:
        for cause in ({"strict": True}, {"fail_on_drop": True}, {"max_psi": 0.1}):
            with pytest.raises(gini_cli.GiniError) as stop:
                trend(data, **keywords | {"fail_on_drop": False} | cause)
            assert stop.value.code == "period-order"
    else:
        assert trend(data, **keywords, strict=True).gates


def test_months_over_new_year_stop_a_gate_until_the_periods_are_named():
    data = book([11, 12, 1])
    with pytest.raises(gini_cli.GiniError) as stop:
        trend(data)
    assert stop.value.code == "period-order"
    assert not trend(data, reference=11, current=1).passed
    as_numbers = trend(data, allow="period-order")
    assert (as_numbers.current, as_numbers.allowed) == ("12", ("period-order",))


def test_ambiguous_dates_are_refused_and_the_advice_works():
    data = book(["03/01/2024", "01/02/2024"])
    with pytest.raises(gini_cli.GiniError, match=r"`date_format`.*'%d/%m/%Y'"):
        trend(data)
    assert not trend(data, date_format="%d/%m/%Y").passed
    assert not trend(data, reference="03/01/2024").passed


@pytest.mark.parametrize(
    ("keys", "date_format"), [("Dec-20|Jun-24", "%b-%y"), ("03.01.2024|01.02.2024", "%d.%m.%Y")]
)
def test_the_advised_format_fits_the_keys(keys, date_format):
    data = book(keys.split("|"))
    with pytest.raises(gini_cli.GiniError, match=f"`date_format`.*'{date_format}'"):
        trend(data)
    assert not trend(data, date_format=date_format).passed


@pytest.mark.parametrize("columns", [["year", "month"], ["month", "year"]])
@pytest.mark.parametrize("months", [(11, 12, 1), ("Nov", "Dec", "Jan")])
def test_several_columns_name_a_period(columns, months):
    data = book([0, 1, 2]).with_columns(
        year=pl.lit(pl.Series([2024, 2024, 2025])).gather("t"),
        month=pl.lit(pl.Series(months)).gather("t"),
    )
    result = trend(data, period=columns, strict=True)
    expected = data.select(pl.concat_str(columns, separator="-").unique(maintain_order=True))
    assert (names(result), result.passed) == (expected.to_series().to_list(), False)


def test_a_day_that_is_named_before_its_month_is_doubted():
    days = [("2024", "11", "30"), ("2024", "12", "1")]
    assert order_of_periods(days, [()] * 3, None) == ([0, 1], Certainty.KNOWN)
    backwards = [day[::-1] for day in days]
    assert order_of_periods(backwards, [()] * 3, None).certainty == Certainty.GUESSED


def test_a_month_is_found_with_or_without_its_zero():
    assert trend(book(["2024-12", "2025-01", "2025-02"]), current="2025-1").passed


def test_bands_go_from_low_to_high():
    result = trend(book([5, 15, 150]), period="t:10,100", strict=True)
    assert names(result) == ["<10", "[10,100)", ">=100"]


@pytest.mark.parametrize("library", ["polars", "pandas"])
@pytest.mark.parametrize("saved_as", [None, "parquet", "arrow"])
def test_an_ordered_categorical_gives_the_order(tmp_path, library, saved_as):
    keys = ["pilot", "launch", "mature"]
    data = book(keys).cast({"t": pl.Enum(["unused", *keys])})
    writers = {"parquet": data.write_parquet, "arrow": data.write_ipc}
    if library == "pandas":
        data = book(keys).to_pandas().astype({"t": pd.CategoricalDtype(keys, ordered=True)})
        writers = {"parquet": data.to_parquet, "arrow": data.to_feather}
    if saved_as:
        data = tmp_path / f"book.{saved_as}"
        writers[saved_as](data)
    assert names(trend(data, strict=True)) == keys


def test_an_unordered_categorical_gives_none(tmp_path):
    data = book(["pilot", "launch", "mature"]).to_pandas().astype({"t": "category"})
    data.to_parquet(tmp_path / "book.parquet")
    for source in (data, tmp_path / "book.parquet"):
        assert trend(source, fail_on_drop=False).warning_codes == ("period-order",)
