"""--where, and the periods and bands of --by."""

from datetime import UTC, date, datetime
from decimal import Decimal

import polars as pl
import pytest

from gini_cli import GiniError
from tests.support import every_engine, local_only, scored

pytestmark = every_engine


def twice(**columns):
    """Each value in a good row and a bad one."""
    frame = pl.DataFrame(columns)
    return pl.concat(frame.with_columns(y=y, p=y + 1) for y in (0, 1))


def kept(values, *filters, **flags):
    """The positions of the values, in a column k, that pass the filters."""
    result = scored(twice(k=values, n=range(len(values))), filters=filters, by=["n"], **flags)
    return [int(segment.by["n"]) for segment in result.segments]


def labels(values, form, **flags):
    """The labels of the periods or bands that the values fall in."""
    by = f"k:{form}"
    result = scored(twice(k=values), by=[by], **flags)
    return [segment.by[by] for segment in result.segments]


@pytest.mark.spark_cases(8)
@pytest.mark.parametrize(
    ("values", "filters", "rows"),
    [
        (["<25", "25+"], ["k=<25"], [0]),
        (["a", "b", "c"], ["k=a", "K=c"], [0, 2]),
        (["a", "b", None], ["k!=a"], [1, 2]),
        (["a", "b", "c"], ["k!=a", "k!=b", "k!=z"], [2]),
        ([1, 2, 3, 4], ["k>1.5", "k<=3"], [1, 2]),
        ([datetime(2024, 1, 1), datetime(2024, 1, 2)], ["k=2024-01-02 00:00:00"], [1]),
        ([datetime(2024, 1, 1, 3), datetime(2024, 1, 2)], ["k!=2024-01-01T03:00"], [1]),
        ([2**62, 2**62 + 1], [f"k>{2**62}"], [1]),
        (pl.Series([0.1, 0.2], dtype=pl.Float32), ["k<=0.1"], [0]),
        pytest.param(["9", "10", "1.000,5"], ["k>=10"], [1, 2], marks=local_only),
        pytest.param(["9", "x"], ["k>1", "n=0"], [0], marks=local_only),
        ([date(2024, 1, 31), date(2024, 2, 1)], ["k<2024-02-01"], [0]),
        ([date(2024, 1, 31), date(2024, 2, 1)], ["k>20240131"], [1]),
        ([datetime(2024, 1, 31, 23), datetime(2024, 2, 1)], ["k<=2024-01-31"], [0]),
        (["1/31/2024 9:00 AM", "1/31/2024 1:00 PM"], ["k>2024-01-31T12:30"], [1]),
        (["31/01/2024", "02/03/2024"], ["k>=01/03/2024"], [1]),
        ([20240131, 20240201], ["k>=2024-02-01"], [1]),
    ],
)
def test_filters(values, filters, rows):
    assert kept(values, *filters) == rows


@pytest.mark.spark_cases(4)
@pytest.mark.parametrize(
    ("values", "test", "rows"),
    [
        (["0.10", "0.11"], "k>0.105", [1]),
        (["-0.10", "-0.11"], "k>=-0.105", [0]),
        (["0", "9" * 37], "k<0.4", [0]),
        ([10**19, 10**19 + 1], f"k>={10**19 + 1}", [1]),
    ],
)
def test_decimals_are_compared_exactly(values, test, rows):
    assert kept(list(map(Decimal, values)), test) == rows


@pytest.mark.parametrize(
    ("values", "filters", "message"),
    [
        pytest.param(["1", "x"], ["k>0"], "text that is not a number", marks=local_only),
        (["a", "b"], ["k>a"], "not a number or a whole date"),
        ([1.0, float("nan")], ["k>0"], "'k' has a missing value in 2 rows"),
        (["2024-01-31", "NA"], ["k>2024-01-01"], "missing value"),
        (["2024-01-31", "soon"], ["k>2024-01-01"], "'soon' at (row 2|a row)"),
        ([date(2024, 1, 31)], ["k>01/02/2024"], "one reading"),
        (["a", "b"], ["k=a", "k=typo"], "k=typo'] matches no row"),
        (["a", "b"], ["k=North West"], r"filters=\['k=North West'\] matches"),
        ([1, 2], ["k>5"], "No row passes"),
    ],
)
def test_refusals(values, filters, message):
    with pytest.raises(GiniError, match=message):
        kept(values, *filters)


def test_a_missing_value_is_dropped_only_on_request():
    assert kept([1, None, 0], "k>0", missing="drop") == [0]


def test_a_column_of_that_name_wins():
    frame = twice(**{"age>40": ["yes", "no"], "age": [50, 60], "age:month": ["a", "a"]})
    assert scored(frame, filters=["age>40=yes"]).rows == 2
    assert scored(frame, by=["age:month"]).segments[0].by == {"age:month": "a"}


def test_the_json_has_equalities_and_all_filters(score_file):
    filters = ["s=a", "r=x", "r=z", "p>=1"]
    text = "y,w,p,s,r\n0,1,1,a,x\n1,1,2,a,z\n"
    result = score_file(text, *(word for each in filters for word in ("--where", each))).json
    assert (result["where"], result["filters"]) == ({"s": "a"}, filters)


@pytest.mark.parametrize(
    ("period", "expected"),
    [
        ("year", ["2023", "2024"]),
        ("quarter", ["2023-Q1", "2024-Q1", "2024-Q4"]),
        ("month", ["2023-01", "2024-01", "2024-12"]),
        ("week", ["2022-W52", "2024-W05", "2025-W01"]),
        ("day", ["2023-01-01", "2024-01-31", "2024-12-30"]),
    ],
)
def test_periods(period, expected):
    days = [date(2024, 12, 30), None, date(2024, 1, 31), date(2023, 1, 1)]
    assert labels(days, period) == [*expected, None]


@local_only  # a database goes by the session's zone
def test_a_timestamp_counts_in_its_own_zone():
    late = pl.Series([datetime(2024, 1, 31, 23, 30, tzinfo=UTC)]).dt.convert_time_zone(
        "Europe/Zurich"
    )
    assert labels(late, "month") == labels(["2024-02-01T00:30:00+01:00"], "month") == ["2024-02"]


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%d",
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M",
        "%d.%m.%Y",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%m/%d/%Y %I:%M %p",
        "%d%b%Y",
        "%d%b%Y:%H:%M:%S",
        "%d-%b-%y",
        "%Y%m%d",
        "%Y%m",
    ],
)
def test_dates_in_text(form):
    texts = [datetime(2024, *day, 13).strftime(form).upper() for day in ((1, 31), (3, 2))]
    assert labels(texts, "month") == ["2024-01", "2024-03"]


def test_a_column_that_cannot_settle_day_against_month():
    texts = ["01/02/2024", "01/03/2024"]
    with pytest.raises(GiniError, match="date_format="):
        labels(texts, "month")
    assert labels(texts, "year") == ["2024"]
    assert labels(texts, "month", date_format="%d/%m/%Y") == ["2024-02", "2024-03"]
    assert labels(texts, "month", date_format="%m/%d/%Y") == ["2024-01"]
    with pytest.raises(GiniError, match="not a date like the others"):
        labels(["31/01/2024", "01/31/2024"], "month")
    with pytest.raises(GiniError, match="names no day"):
        labels([202401], "day")


@pytest.mark.parametrize(
    "values",
    [[60, 24.9, 25, 59, None], pytest.param(["60", "24,9", "25", "59", "NA"], marks=local_only)],
)
def test_bands(values):
    series = pl.Series(values, dtype=pl.String if "NA" in values else pl.Float64)
    assert labels(series, "25,40,60") == ["<25", "[25,40)", "[40,60)", ">=60", None]


def test_mostly_single_rows_are_not_all_printed(gini):
    pl.select(k=pl.int_range(2000), y=pl.int_range(2000) % 2, p=pl.int_range(2000)).write_parquet(
        "data"
    )
    flags = ["score", "data", "--obs", "y", "--pred", "p", "--by", "k"]
    outcome = gini(*flags)
    assert len(outcome.out.splitlines()) < 40
    assert "--by 'k:month'" in outcome.err
    assert len(gini(*flags, "--json").json["segments"]) == 2000


@pytest.mark.parametrize(
    ("values", "test", "advice"),
    [
        (["2024-01-15", "2024-01-15T09:00:00"], "k=2024-01-15", "'k>=2024-01-15'"),
        (["2024-01-15", "15.01.2024"], "k=2024-01-15", "whole day"),
        ([datetime(2024, 1, 15, 9)], "k!=2024-01-15", "'k!=2024-01-15 09:00:00'"),
        (["1.0", "2.0"], "k!=2", "'k!=2.0'"),
    ],
)
def test_a_key_that_may_not_be_the_one_meant(values, test, advice):
    with pytest.raises(GiniError, match=advice) as caught:
        scored(twice(k=values), filters=[test])
    assert caught.value.code == "key-spelling"
    assert scored(twice(k=values), filters=[test], allow="key-spelling").warning_codes == ()


def test_a_filter_that_leaves_out_nothing():
    result = scored(twice(k=["N", "S"]), filters=["k!=South"])
    assert result.warning_codes == ("idle-filter",)
    assert "'N', 'S'" in result.warnings[0]


def test_the_dates_of_pandas_json():
    assert labels([1708041600000], "day") == ["2024-02-16"]
