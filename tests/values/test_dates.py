"""Dates in unusual forms, counts of days and seconds, zones, and months written as numbers."""

import itertools
from datetime import UTC, date, datetime

import polars as pl
import pyarrow.parquet as pq
import pytest
import xlsxwriter

from gini_cli import GiniError
from gini_cli.values import dates
from gini_cli.values.periods import Certainty
from tests.advice import advised
from tests.prepare.test_choosing import kept, labels, twice
from tests.support import every_engine, scored
from tests.values.test_period_order import ordered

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


# November, December and January, as Unicode's CLDR names and abbreviates them.
LANGUAGES = {
    "English": ("November December January", "Nov Dec Jan"),
    "German": ("November Dezember Januar", "Nov. Dez. Jan."),
    "French": ("novembre décembre janvier", "nov. déc. janv."),
    "Spanish": ("noviembre diciembre enero", "nov dic ene"),
    "Italian": ("novembre dicembre gennaio", "nov dic gen"),
    "Dutch": ("november december januari", "nov dec jan"),
    "Portuguese": ("novembro dezembro janeiro", "nov. dez. jan."),
}
DAYS = [date(2024, 11, 30), date(2024, 12, 31), date(2025, 1, 15)]
FORMS_WITH_A_NAME = [
    *("%b %Y", "%b-%Y", "%b_%Y", "%b%Y", "%Y-%b", "%b de %Y", "%b-%y", "%y-%b"),
    *("%d%b%Y", "%d. %b %Y", "%d de %b de %Y", "%d-%b-%y", "%b %d, %Y", "%b %d %y", "%Y-%b-%d"),
    *("%d%b%Y:10:00:00", "%d-%b-%y 10.00.00.000000 AM"),
]
FORMS_IN_DIGITS = [
    *("%Y-%m", "%Y%m", "%YM%m", "M%m %Y", "%m/%Y", "%m.%Y", "%m_%Y", "%m%Y", "%m/%y", "%y-%m"),
    *("%Y-%m-%d", "%Y_%m_%d", "%Y%m%d", "%d.%m.%Y", "%d.%m.%y", "%m.%d.%Y", "%d/%m/%Y", "%d/%m/%y"),
    *("%m/%d/%Y", "%d %m %Y", "%d%m%Y", "%m%d%Y"),
    *("%Y-%m-%dT10:00:00Z", "%Y%m%d120000", "%m/%d/%y 1:00 PM", "%Y-%m-%d-10.00.00"),
]


def assert_grouped_and_ordered(columns, form):
    """Each column has the three DAYS in this form, which --by and --period must both read."""
    period, label = ("day", "%Y-%m-%d") if "%d" in form else ("month", "%Y-%m")
    expected = [day.strftime(label) for day in DAYS]
    for texts in columns:
        assert ordered(texts) == (texts, Certainty.KNOWN)
        [reading] = dates.readings([dates.split_time(text)[0] for text in texts])
        assert [day.date.strftime(label) for day in reading.values()] == expected
    assert labels(list({text for texts in columns for text in texts}), period) == expected


@pytest.mark.parametrize("form", FORMS_WITH_A_NAME)
def test_by_and_period_read_each_form_in_each_language(form):
    columns = []
    for names in itertools.chain(*LANGUAGES.values()):
        pairs = zip(DAYS, names.split(), strict=True)
        columns.append([day.strftime(form.replace("%b", name)) for day, name in pairs])
    assert_grouped_and_ordered(columns, form)


@pytest.mark.parametrize("form", FORMS_IN_DIGITS)
def test_by_and_period_read_each_form_in_digits(form):
    assert_grouped_and_ordered([[day.strftime(form) for day in DAYS]], form)


def test_french_months_in_a_file(gini):
    twice(m=["juillet 2024", "juin 2024", "août 2024"]).write_csv("data")
    assert segments(gini(*SCORE, "--by", "m:month")) == ["2024-06", "2024-07", "2024-08"]
    since_july = gini(*SCORE, "--by", "m:month", "--where", "m>=2024-07-01")
    assert segments(since_july) == ["2024-07", "2024-08"]


@pytest.mark.parametrize(
    "texts",
    [
        "Jan-15|Feb-15|Mar-15",  # the 15th of each month, or 2015
        "Jan-15|Feb-14|Mar-15",
        "Sep-30|Nov-30|Jan-31",
        "Nov-24|Nov-25|Dec-24|Dec-25",
        "01022024|01032024",
        "42024|42025",  # Excel's days in January 2015
        "11.24|12.24|1.25",
        "31/01/24|31/03/24|31/04/24|30/06/24",  # with the year first, there is no 31 April
        "01.02.2024|01.31.2024|31.01.2024",
        "Marketing 2024",
    ],
)
def test_a_column_that_may_hold_something_else_gives_no_dates(texts):
    assert dates.readings(texts.split("|")) == []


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
    with pytest.raises(GiniError, match=f"{min(counts)} to {max(counts)}.*date_format='{form}'"):
        labels(counts, "day", date_format=form)


@pytest.mark.parametrize(
    ("values", "months"),
    [
        (["01-02-24"], [["2024-02"], ["2024-01"]]),
        (["Nov-24", "Jan-25"], [["2024-11", "2025-01"]]),
        (["déc.-20", "juin-24"], [["2020-12", "2024-06"]]),
        ([1022024], [["2024-02"], ["2024-01"]]),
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
    with pytest.raises(GiniError, match=r"'k'.*time zone"):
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


@pytest.mark.parametrize("period", ["month", "year"])
def test_a_short_year_that_may_come_first_needs_a_format(gini, period):
    days = ["24-10-05", "24-10-30", "24-11-13", "24-11-30"]
    pl.DataFrame({"y": [0, 1, 0, 1], "p": [1, 2, 1, 2], "d": days}).write_csv("data")
    *_, year_first = advised(gini(*SCORE, "--by", f"d:{period}").error, "--date-format")
    expected = ["2024-10", "2024-11"] if period == "month" else ["2024"]
    assert segments(gini(*SCORE, "--by", f"d:{period}", *year_first)) == expected


@pytest.mark.parametrize(
    "days", [["31/12/23", "31/12/24"], ["24/11/23", "25/11/24"], ["24.11.23", "24.11.24"]]
)
def test_a_short_year_that_plainly_comes_last(days):
    [reading] = dates.readings(days)
    assert dates.years_of(reading) == {2023, 2024}
