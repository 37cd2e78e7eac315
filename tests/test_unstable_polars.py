"""What gini uses of Polars that Polars marks as unstable, and for which it has nothing stable.

A minor release may change any of these. Each test names one, and holds what gini relies on.
"""

from datetime import datetime

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from polars.io.plugins import register_io_source

FRAME = pl.DataFrame({"key": [0, 1, 0], "value": [1.5, 2.5, None]})


def test_scan_lines_numbers_blank_lines_too_and_drops_line_ends(tmp_path):
    path = tmp_path / "a[1].txt"
    path.write_bytes(b'a,"b\r\n\nc')
    lines = pl.scan_lines(path, glob=False, row_index_name="row", row_index_offset=1).collect()
    assert lines.to_dict(as_series=False) == {"row": [1, 2, 3], "line": ['a,"b', "", "c"]}


def test_scan_arrow_c_stream_knows_the_schema_without_using_up_the_stream():
    frame = pl.scan_arrow_c_stream(FRAME.to_arrow().to_reader(max_chunksize=2))
    assert frame.collect_schema() == FRAME.schema
    assert frame.collect().equals(FRAME)


def test_collect_batches_keeps_the_order_and_raises_the_querys_error():
    numbers = pl.select(n=pl.int_range(300_000))
    assert pl.concat(numbers.lazy().collect_batches()).equals(numbers)
    with pytest.raises(pl.exceptions.PolarsError):
        list(numbers.lazy().cast(pl.Int8).collect_batches())


def test_register_io_source_passes_the_columns_and_the_predicate_first():
    asked = []

    def read(columns, predicate, _most_rows, _batch_size):
        asked.append(columns)
        yield FRAME.filter(predicate).select(columns)

    frame = register_io_source(read, schema=FRAME.schema, is_pure=True)
    assert frame.filter(pl.col("key") == 0).select("key").collect().rows() == [(0,), (0,)]
    assert asked == [["key"]]


def test_partition_by_writes_a_folder_for_each_key(tmp_path):
    files = pl.PartitionBy(
        tmp_path, key=pl.col("key"), include_key=False, approximate_bytes_per_file=None
    )
    FRAME.lazy().sink_ipc(files, mkdir=True, maintain_order=False, record_batch_size=1)
    parts = [pl.read_ipc(path) for path in sorted(tmp_path.glob("*/*"))]
    assert [set(part["value"]) for part in parts] == [{1.5, None}, {2.5}]


def test_query_opt_flags_change_no_result():
    query = FRAME.lazy().select(pl.col("value").sum())
    for flags in (pl.QueryOptFlags.none(), pl.QueryOptFlags(comm_subplan_elim=False)):
        assert query.collect(engine="in-memory", optimizations=flags).item() == 4
        assert pl.collect_all([query], engine="in-memory", optimizations=flags)[0].item() == 4


def test_the_schema_of_scan_parquet_chooses_the_unit_of_int96(tmp_path):
    path, last_day = tmp_path / "a.parquet", datetime(9999, 12, 31)
    pq.write_table(pa.table({"day": [last_day]}), path, use_deprecated_int96_timestamps=True)
    assert pl.scan_parquet(path, schema={"day": pl.Datetime("us")}).collect().item() == last_day


def test_extension_has_a_name_and_metadata_and_ext_storage_gives_its_values():
    dtype = pl.Extension("pandas.period", pl.Int64, '{"freq": "M"}')
    assert (dtype.ext_name(), dtype.ext_metadata()) == ("pandas.period", '{"freq": "M"}')
    periods = FRAME.select(pl.col("key").ext.to(dtype))
    assert periods.select(pl.col("key").ext.storage()).equals(FRAME.select("key"))


@pytest.mark.parametrize(("dtype", "largest"), [(pl.Int128, 2**127 - 1), (pl.UInt128, 2**128 - 1)])
def test_int128_and_uint128_take_every_digit_of_a_text(dtype, largest):
    assert pl.Series([str(largest)]).cast(dtype).item() == largest
