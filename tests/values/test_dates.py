"""Dates in unusual forms, counts of days and seconds, zones, and months written as numbers."""

from datetime import UTC, date, datetime

import polars as pl
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from gini_cli import GiniError
from tests.advice import advised
from tests.prepare.test_choosing import kept, labels, twice
from tests.support import every_engine, scored

SCORE = ("score", "data", "--obs", "y", "--pred", "p", "--json")


def segments(outcome):
    return [label for segment in outcome.json["segments"] for label in segment["by"].values()]


@pytest.mark.parametrize(
    ("form", "is_detected"),
    [
        ("%Y%m%d%H%M%S", True),
        ("%d-%b-%y %I.%M.%S.%f %p", True),
        ("%Y-%m-%d-%H.%M.%S", True),
        ("%b %d, %Y %H:%M", True),
        ("%a %b %d %H:%M:%S %Y", False),
        ("%Hh%M %d/%m/%Y", False),
        ("%y%m%d_%H%M", False),
    ],
)
def test_timestamps_in_text(form, is_detected):
    texts = [datetime(2024, 1, 31, hour, 30).strftime(form) for hour in (9, 21)]
    assert kept(texts, "k>2024-01-31 21:29", date_format=form) == [1]
    if is_detected:
        assert labels(texts, "day") == ["2024-01-31"]


@every_engine
def test_a_day_without_marks_as_the_limit():
    assert kept([20240131120000, 20240201120000], "k<=20240131") == [0]
    assert kept([45322.5, 45323.5], "k<=20240131", date_format="excel") == [0]
    assert kept([5, 20240132], "k<=20240131") == [0]


def test_months_in_text():
    texts = ["Nov-2024", "December 2024", "2025-Jan", "02/2025", "2025M3"]
    assert labels(texts, "month") == ["2024-11", "2024-12", "2025-01", "2025-02", "2025-03"]


@every_engine
@pytest.mark.parametrize(
    ("form", "counts"),
    [  # 2024-01-31 at 10:00, the next midnight, and 9999-12-31
        ("excel", [45322.416666666, 45322.9999999999, 2958465.0]),
        ("sas", [2022314400, 2022364800, 253717747199]),
        ("unix", [1706695200000, 1706745600000, 253402214400000]),
    ],
)
def test_counts(form, counts):
    assert labels([*counts, None], "month", date_format=form) == [
        *("2024-01", "2024-02", "9999-12", None)
    ]
    assert kept(counts, "k>=2024-01-31 10:00", "k<=2024-02-01", date_format=form) == [0, 1]


@pytest.mark.parametrize(
    ("form", "values", "days"),
    [
        ("excel", ["61", "45322,999999", "2024-02-01"], ["1900-03-01", "2024-01-31", "2024-02-01"]),
        ("sas", [-1, 23406], ["1959-12-31", "2024-01-31"]),
        ("unix", [0, 1706745599], ["1970-01-01", "2024-01-31"]),
        ("sas", [20240131], ["2024-01-31"]),
        ("%d%m%Y", [1022024], ["2024-02-01"]),
    ],
)
def test_the_edges_of_counts(form, values, days):
    assert labels(values, "day", date_format=form) == days


@pytest.mark.parametrize(
    ("form", "counts"),
    [
        ("excel", [60, 45322]),
        ("excel", [1706695200]),
        ("sas", [23406, 2022314400]),
        ("unix", [45322]),
        ("unix", [1706695200, 1706695200000]),
    ],
)
def test_counts_in_another_unit_are_refused(form, counts):
    with pytest.raises(GiniError, match="not all likely dates"):
        labels(counts, "day", date_format=form)


@pytest.mark.parametrize(
    ("values", "months"),
    [
        (["01-02-24"], [["2024-02"], ["2024-01"]]),
        (["Nov-24", "Jan-25"], [["2024-11", "2025-01"]]),
        ([45322, 45379], [["2024-01", "2024-03"], ["2084-02", "2084-03"]]),
        ([1706695200], [["2014-01"], ["2024-01"]]),
    ],
)
def test_each_advised_format_reads_the_column(gini, values, months):
    twice(k=values).write_csv("data")
    choices = advised(gini(*SCORE, "--by", "k:month").error, "--date-format")
    assert [segments(gini(*SCORE, "--by", "k:month", *flags)) for flags in choices] == months


@every_engine
def test_a_zone_in_the_limit():
    instants = [datetime(2024, 1, 31, hour, 30, tzinfo=UTC) for hour in (22, 23)]
    limit = "k>=2024-02-01T00:00:00+01:00"
    assert kept(pl.Series(instants).dt.convert_time_zone("Asia/Tokyo"), limit) == [1]
    assert kept(["2024-02-01T04:00:00+05:30", "2024-01-31T18:30:00-05:00"], limit) == [1]
    assert kept([int(time.timestamp()) for time in instants], limit, date_format="unix") == [1]
    with pytest.raises(GiniError, match="Leave the zone out"):
        kept([date(2024, 2, 1)], limit)


def test_far_dates_in_int96(gini):
    table = twice(k=[datetime(1, 1, 1), datetime(9999, 12, 31)]).to_arrow()
    pq.write_table(table, "data", use_deprecated_int96_timestamps=True, store_schema=False)
    assert segments(gini(*SCORE, "--by", "k:year")) == ["0001", "9999"]


@pytest.mark.parametrize("by", ["k", "k:month"])
def test_half_converted_dates(gini, by):
    def score(converted):
        with xlsxwriter.Workbook("data", {"default_date_format": "m/d/yy"}) as workbook:
            sheet = workbook.add_worksheet()
            rows = [("k", "y", "p"), ("23/02/2024", 0, 1), (converted, 1, 2)]
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        return gini(*SCORE, "--by", by)

    assert "swapped day and month" in score(date(2024, 6, 2)).error
    assert score(date(2024, 6, 13)).status == 0


@every_engine
def test_months_as_numbers():
    padded = [2024.09, 2024.10, 2024.11]
    result = scored(twice(k=padded), by=["k"])
    assert [segment.by["k"] for segment in result.segments] == ["2024.09", "2024.10", "2024.11"]
    assert labels(padded, "month") == ["2024-09", "2024-10", "2024-11"]
    assert kept(padded, "k>=2024.10") == [1, 2]

    merged = [2024.1, 2024.9, 2024.10, 2024.11]
    assert "key-spelling" in scored(twice(k=merged), by=["k"]).warning_codes
    with pytest.raises(GiniError, match="key-spelling"):
        scored(twice(k=merged), filters=["k=2024.10"])
    with pytest.raises(GiniError, match="January or October"):
        labels(merged, "month")
    with pytest.raises(GiniError, match="January or October"):
        kept(merged, "k>=2024.9")


def test_months_in_text_keep_their_order(gini):
    months = ["2024.1", "2024.9", "2024.10", "2024.11"]
    twice(k=months).write_csv("data")
    outcome = gini(*SCORE, "--by", "k")
    assert segments(outcome) == months
    assert "key-spelling" not in outcome.err
    [flags] = advised(gini(*SCORE, "--where", "k>2024.9").error, "--where")
    assert segments(gini(*SCORE, "--by", "k", *flags)) == months[2:]


@every_engine
def test_a_no_break_space_is_a_space():
    assert kept(["East Coast", "East\u00a0Coast", "East"], "k=East Coast") == [0, 1]
    assert len(scored(twice(k=["a b", "a\u202fb"]), by=["k"]).segments) == 1
