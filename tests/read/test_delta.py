"""Delta tables with newer features. Their logs are written here, after the format's protocol.

deltalake cannot rename or drop a column, nor write a deletion vector or a checkpoint's sidecar.
"""

import json
import struct
import zlib
from pathlib import Path

import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from deltalake import write_deltalake

from tests.read.small_table import COLUMNS, FRAME, P, W, Y, assert_read

UUID = "00000000-0000-0000-0000-000000000000"
YEAR = 9  # the id of the partition column
IDS = {"y": 1, "w": 2, "p": 3, "year": YEAR}


def write_actions(name, *actions):
    Path("t/_delta_log").mkdir(parents=True, exist_ok=True)
    Path("t/_delta_log", name).write_text("\n".join(map(json.dumps, actions)))


def commit(version, *actions):
    write_actions(f"{version:020}.json", *actions)


def protocol(*features):
    versions = {"minReaderVersion": 3, "minWriterVersion": 7}
    return {"protocol": versions | {"readerFeatures": features, "writerFeatures": features}}


def metadata(ids, mode="name", in_files=None):
    """In the files, the column with the id 1 is called col-1, unless `in_files` has its name."""
    fields = []
    for name, number in ids.items():
        mapping = {
            "delta.columnMapping.id": number,
            "delta.columnMapping.physicalName": (in_files or {}).get(number, f"col-{number}"),
        }
        kind = "long" if number == YEAR else "double"
        fields.append({"name": name, "type": kind, "nullable": True, "metadata": mapping})
    settings = {"delta.columnMapping.mode": mode, "delta.columnMapping.maxColumnId": str(YEAR)}
    return {
        "metaData": {
            "id": UUID,
            "format": {"provider": "parquet", "options": {}},
            "schemaString": json.dumps({"type": "struct", "fields": fields}),
            "partitionColumns": [name for name in ids if ids[name] == YEAR],
            "configuration": settings,
        }
    }


def add(name, rows, year=2024, prefix="col-"):
    """Writes a file whose columns have the ids 1, 2 and 3, and returns the action that adds it."""
    fields = []
    for number in (1, 2, 3):
        field_id = {"PARQUET:field_id": str(number)}
        fields.append(pa.field(f"{prefix}{number}", pa.float64(), metadata=field_id))
    path = Path("t", name)
    path.parent.mkdir(exist_ok=True)
    pq.write_table(pa.table(rows.to_arrow().columns, pa.schema(fields)), path, row_group_size=2)
    return {
        "add": {
            "path": name,
            "partitionValues": {f"col-{YEAR}": str(year)},
            "size": path.stat().st_size,
            "modificationTime": 0,
            "dataChange": True,
            "stats": json.dumps({"numRecords": rows.height}),
        }
    }


def without_rows(action, rows):
    """Returns the action with a deletion vector: a Roaring bitmap that has one short array."""
    header = struct.pack("<IQIIIHHI", 1681511377, 1, 0, 12346, 1, 0, len(rows) - 1, 16)
    bitmap = header + struct.pack(f"<{len(rows)}H", *rows)
    content = b"\1" + struct.pack(">I", len(bitmap)) + bitmap
    Path(f"t/deletion_vector_{UUID}.bin").write_bytes(
        content + struct.pack(">I", zlib.crc32(bitmap))
    )
    vector = {"storageType": "u", "pathOrInlineDv": "0" * 20, "offset": 1}
    vector |= {"sizeInBytes": len(bitmap), "cardinality": len(rows)}
    return {"add": action["add"] | {"deletionVector": vector}}


def test_column_mapping_as_deltalake_writes_it(gini):
    rows = FRAME.rename({"p": 'My "p".1'}).with_columns(Year=pl.Series([1, 1, 1, 2, 2, None]))
    mapping = {"delta.columnMapping.mode": "name"}
    write_deltalake("t", rows.to_arrow(), partition_by=["Year"], configuration=mapping)
    outcome = gini("score", "t", "--obs", "y", "--weight", "w", "--pred", 'My "p".1', "--json")
    assert_read(outcome)
    assert outcome.err == ""
    result = gini("score", "t", "--obs", "y", "--pred", "w", "--by", "Year", "--json").json
    sizes = {segment["by"]["Year"]: segment["rows"] for segment in result["segments"]}
    assert sizes == {"1": 3, "2": 2, None: 1}


@pytest.mark.parametrize("mode", ["name", "id"])
def test_renamed_and_dropped_columns_in_each_version(gini, mode):
    files = [add("a.parquet", FRAME[:4]), add("b.parquet", FRAME[4:], year=2025)]
    commit(0, protocol("columnMapping"), metadata(IDS, mode), *files)
    commit(1, metadata({"y": 1, "p": 2, "w": 3, "period": YEAR}, mode))  # w and p swap names
    commit(2, metadata({"y": 1, "w": 2, "period": YEAR}, mode))
    commit(3, metadata({"y": 1, "w": 2, "p": 4, "period": YEAR}, mode))  # a new, empty p

    def version(number, *more):
        return gini("score", "t", *COLUMNS, "--delta-version", number, *more)

    assert_read(version(0))
    assert_read(version(1, "--where", "period=2024"), y=Y[:4], w=P[:4], p=W[:4])
    assert "'p'" in version(2).error
    assert "'p' has a missing value in 6 rows" in version(3).error


def test_names_that_were_swapped_after_mapping_was_switched_on(gini):
    """The files then have the same names as the table, for other columns."""
    write_deltalake("t", FRAME.with_columns(year=pl.lit(2024, pl.Int64)), partition_by=["year"])
    first_names = {number: name for name, number in IDS.items()}
    renamed = metadata({"y": 1, "p": 2, "w": 3, "period": YEAR}, in_files=first_names)
    commit(1, protocol("columnMapping"), renamed)
    assert_read(gini("score", "t", *COLUMNS, "--where", "period=2024"), w=P, p=W)
    assert_read(gini("score", "t", *COLUMNS, "--where", "year=2024", "--delta-version", 0))


def test_columns_that_only_their_ids_identify(gini):
    file = add("a.parquet", FRAME, prefix="other-")
    commit(0, protocol("columnMapping"), metadata(IDS, "id"), file)
    assert_read(gini("score", "t", *COLUMNS))


def test_a_deletion_vector_with_column_mapping(gini):
    file = add("a.parquet", pl.concat([FRAME[:3], FRAME[1:2], FRAME[3:], FRAME[:1]]))
    commit(0, protocol("columnMapping", "deletionVectors"), metadata(IDS), file)
    removal = {"remove": {"path": "a.parquet", "dataChange": True}}
    commit(1, removal, without_rows(file, [3, 7]))
    assert_read(gini("score", "t", *COLUMNS))
    assert gini("score", "t", *COLUMNS, "--delta-version", 0).json["rows"] == 8
    Path(f"t/deletion_vector_{UUID}.bin").unlink()
    assert "Cannot read the Delta Lake table" in gini("score", "t", *COLUMNS).error


def test_a_v2_checkpoint_with_a_sidecar(gini):
    add("replaced.parquet", FRAME)
    kept = add("a.parquet", FRAME[:4])["add"]
    types = {name: pa.scalar(value).type for name, value in kept.items()}
    types["partitionValues"] = pa.map_(pa.string(), pa.string())
    sidecar = Path("t/_delta_log/_sidecars/files.parquet")
    sidecar.parent.mkdir(parents=True)
    pq.write_table(pa.table({"add": pa.array([kept], pa.struct(types))}), sidecar)
    size = sidecar.stat().st_size
    write_actions(
        f"{5:020}.checkpoint.{UUID}.json",
        {"checkpointMetadata": {"version": 5}},
        protocol("columnMapping", "v2Checkpoint"),
        metadata(IDS),
        {"sidecar": {"path": sidecar.name, "sizeInBytes": size, "modificationTime": 0}},
    )
    commit(5, {"commitInfo": {}})
    commit(6, add("b.parquet", FRAME[4:]))
    assert_read(gini("score", "t", *COLUMNS))
    assert gini("score", "t", *COLUMNS, "--delta-version", 5).json["rows"] == 4
    assert "vacuumed" in gini("score", "t", *COLUMNS, "--delta-version", 4).error


def test_a_lost_file_and_an_unknown_feature_are_refused(gini):
    files = [add("a.parquet", FRAME), add("b.parquet", FRAME)]
    commit(0, protocol("columnMapping"), metadata(IDS), *files)
    Path("t/b.parquet").unlink()
    assert "none of its files is gone" in gini("score", "t", *COLUMNS).error
    commit(1, protocol("columnMapping", "notYetInvented"))
    assert "Upgrade deltalake" in gini("score", "t", *COLUMNS).error


@pytest.mark.parametrize(("folder", "decoded"), [("a%2Fb", "a/b"), ("a%20b", "a b")])
def test_a_path_with_an_escape_does_not_lead_to_another_table(gini, folder, decoded):
    write_deltalake(f"{decoded}/t", FRAME[:2])
    write_deltalake("moved/t", FRAME)
    Path("moved").rename(folder)
    assert f"{folder}/t has {folder[1:4]}" in gini("score", f"{folder}/t", *COLUMNS).error
    Path(folder).rename("top 5%")
    assert_read(gini("score", "top 5%/t", *COLUMNS))
