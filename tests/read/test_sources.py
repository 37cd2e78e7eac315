"""Files, folders, globs, pipes and archives, whose format is told by their content."""

import bz2
import gzip
import io
import json
import lzma
import os
import re
import subprocess
import sys
import threading
import zipfile
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import polars as pl
import pytest

import gini_cli
from gini_cli.read.saved import read_saved
from tests.read.small_table import COLUMNS, CSV, FRAME, assert_read
from tests.support import PROGRAM

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


def _bytes(write):
    buffer = io.BytesIO()
    write(buffer)
    return buffer.getvalue()


def _zip(members):
    def write(buffer):
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in members.items():
                archive.writestr(name, content)

    return _bytes(write)


JSON_LINES = _bytes(FRAME.write_ndjson)
PARQUET = _bytes(FRAME.write_parquet)
CONTENTS = {
    "CSV": CSV.encode(),
    "Parquet": PARQUET,
    "Arrow IPC": _bytes(FRAME.write_ipc),
    "Arrow stream": _bytes(FRAME.write_ipc_stream),
    "gzip": gzip.compress(CSV.encode("utf-16")),
    "two gzip members": gzip.compress(CSV[:20].encode()) + gzip.compress(CSV[20:].encode()),
    "gzipped Parquet": gzip.compress(PARQUET),
    "zstd": zstd.compress(CSV.encode()),
    "bzip2": bz2.compress(CSV.encode()),
    "xz": lzma.compress(CSV.encode()),
    "zip": _zip(
        {
            "a/1.csv": FRAME[:2].write_csv(),
            "2": _bytes(FRAME[2:].write_parquet),
            "__MACOSX/._2": "x",
        }
    ),
    "JSON Lines": JSON_LINES,
    "JSON Lines from PowerShell": JSON_LINES.decode().replace("\n", "\r\n").encode("utf-16"),
    "gzipped JSON Lines": gzip.compress(JSON_LINES),
    "JSON Lines with text and NaN": JSON_LINES.replace(b"2.5", b'"2.5", "x": NaN').replace(
        b"4.25", b'4.25, "x": {"a": "NaN"}'
    ),
}


def _write(path, frame):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    if path.endswith(".csv"):
        frame.write_csv(path)
    else:
        frame.write_parquet(path)


@pytest.mark.parametrize("kind", CONTENTS)
def test_content_decides_and_a_path_is_literal(score_file, kind):
    assert_read(score_file(CONTENTS[kind], name="my [data] *.xlsx"))


@pytest.mark.parametrize("kind", ["CSV", "Parquet", "gzip"])
def test_standard_input(gini, monkeypatch, kind):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CONTENTS[kind])))
    assert_read(gini("score", "-", *COLUMNS))


def test_a_saved_result_leaves_standard_input_open(score_file, monkeypatch):
    saved = score_file(CSV).out
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(saved.encode())))
    assert list(read_saved("-").models) == ["p"]
    assert not sys.stdin.closed


def test_named_pipe(gini):
    os.mkfifo("pipe")
    threading.Thread(target=Path("pipe").write_bytes, args=[PARQUET], daemon=True).start()
    assert_read(gini("score", "pipe", *COLUMNS))


@pytest.mark.parametrize("kind", ["CSV", "Parquet"])
def test_a_local_file_imports_nothing_for_stores_databases_or_logs(tmp_path, kind):
    (tmp_path / "data").write_bytes(CONTENTS[kind])
    command = [*PROGRAM, "score", tmp_path / "data", *COLUMNS]
    env = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    imports = subprocess.run(command, env=env, capture_output=True, text=True, check=True).stderr
    assert "gini_cli.read.inputs" in imports
    heavy = r"obstore|urllib3|sqlite3|duckdb|deltalake|read\.(duck|table_logs|remote|queries)"
    assert not re.search(heavy, imports)


def test_process_substitution():
    script = 'exec "$@" <(printf %s "$TABLE")'
    command = ["bash", "-c", script, "-", *PROGRAM, "score", *COLUMNS]
    done = subprocess.run(command, env=os.environ | {"TABLE": CSV}, capture_output=True, text=True)
    assert '"rows": 6' in done.stdout


@pytest.mark.parametrize("inputs", [["a.csv", "b.parquet"], ["*"], ["."], ["a.csv", "*"]])
def test_parts_may_differ_in_format_order_and_type(gini, inputs):
    _write("a.csv", FRAME[1:])
    _write("b.parquet", FRAME[:1].select("p", pl.col("w").cast(pl.Float32), y=pl.lit(0, pl.Int8)))
    assert_read(gini("score", *inputs, *COLUMNS))


def test_spark_folder(gini):
    _write("out/year=2025/region=007/part-0.parquet", FRAME[:2])
    _write("out/year=2025/region=a%2Fb/part-0.parquet", FRAME[2:4])
    _write("out/year=2026/region=__HIVE_DEFAULT_PARTITION__/part-0.parquet", FRAME[4:])
    _write("out/year=2026/region=x/part-0.parquet", FRAME.clear())
    _write("out/_temporary/0/part-0.parquet", FRAME)
    Path("out/_SUCCESS").touch()
    Path("out/year=2026/part-1.csv").touch()
    Path("out/year=2026/.part-1.csv.crc").write_bytes(b"crc\0\0")
    outcome = gini("score", "out", *COLUMNS, "--by", "region")
    assert_read(outcome)
    regions = [segment["by"]["region"] for segment in outcome.json["segments"]]
    assert regions == ["007", "a/b", None]
    assert gini("score", "out", *COLUMNS, "--where", "year=2025").json["rows"] == 4


def test_a_shells_glob_may_catch_a_writers_files(gini):
    _write("part-0.parquet", FRAME)
    Path("_committed_1").write_text('{"added": ["part-0.parquet"]}')
    Path("_started_1").touch()
    assert_read(gini("score", *sorted(os.listdir()), *COLUMNS))


@pytest.mark.parametrize("pattern", ["run [v2]/*.csv", "run [v2]/**/*.csv"])
def test_a_glob_below_a_folder_with_brackets(gini, pattern):
    _write("run [v2]/a.csv", FRAME)
    assert_read(gini("score", pattern, *COLUMNS))


@pytest.mark.parametrize("kind", ["CSV", "Parquet"])
def test_a_file_name_that_is_not_utf8(score_file, kind):
    outcome = score_file(CONTENTS[kind], name=os.fsdecode(b"Pr\xe4mie"))
    assert_read(outcome)
    assert outcome.json["inputs"] == ["Pr\\xe4mie"]


def test_decimal_parts_of_different_scales(gini):
    for name, y, p in (("a", 0, "123456789012345678.1"), ("b", 1, "123456789012345678.1001")):
        pl.DataFrame({"y": [y], "w": [Decimal(p[-4:])], "p": [Decimal(p)]}).write_parquet(name)
    assert gini("score", "a", "b", *COLUMNS).gini == 1


def test_more_rows_than_polars_can_count(gini):
    pl.select(y=pl.repeat(False, 2**25), w=True, p=True).write_parquet("0", row_group_size=2**25)
    for number in range(1, 129):
        os.link("0", str(number))
    assert "polars[rt64]" in gini("score", ".", *COLUMNS).error


def test_a_zip_has_partitions_and_names_its_parts(score_file):
    content = _zip({"year=2024/a.csv": CSV, "year=2025/a.csv": CSV + "1,-1,1\n"})
    assert_read(score_file(content, "--where", "year=2024", name="d.zip"))
    assert "line 8 of d.zip/year=2025/a.csv" in score_file(content, name="d.zip").error


def test_a_zip_that_would_not_fit_is_refused_unread(score_file, monkeypatch):
    monkeypatch.setattr("shutil.disk_usage", lambda _: SimpleNamespace(free=10**6))
    assert "would unpack to 5 MB" in score_file(_zip({"a.csv": "0" * 5_000_000})).error


def test_json_lines_whose_late_values_change_their_type(score_file):
    rows = '{"y": 0, "w": 1, "p": 1}\n' * 10_001 + '{"y": 1, "w": 0.5, "p": %s}\n'
    assert score_file(rows % "1.5").gini == 1
    assert "first 'x' at record 10002" in score_file(rows % '"x"').error


def test_errors_name_the_part(gini):
    _write("a.parquet", FRAME)
    _write("b.parquet", FRAME.drop("w"))
    _write("c.parquet", FRAME.with_columns(w=pl.Series([1, 1, -1, 1, 1, 1])))
    assert "b.parquet has no column 'w'" in gini("score", "[ab].parquet", *COLUMNS).error
    assert "row 3 of c.parquet" in gini("score", "[ac].parquet", *COLUMNS).error


def test_each_part_has_its_own_decimal_mark(gini):
    Path("a.csv").write_text("y;w;p\n0;0,5;1\n")
    Path("b.csv").write_text("y;w;p\n1;1,250.0;2\n")
    assert_read(gini("score", ".", *COLUMNS), [0, 1], [0.5, 1250], [1, 2])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(99), "corrupt"),
        (CONTENTS["zip"][:-30], "corrupt or cut short"),
        (_zip({"a.zip": _zip({"b.zip": CONTENTS["zip"]})}), "Unpack them"),
        (_zip({"t/_delta_log/0.json": "{}", "t/a.parquet": PARQUET}), "deleted rows"),
        (JSON_LINES[:-5], "Line 6 of data.csv is not a whole JSON object"),
        (b'{\n  "y": [1, 2]\n}', "is one JSON document"),
        (gzip.compress(b"RDX3\nX\n\0\0\0\3"), "an R data file"),
        (b'[{"y": 1}]', "is one JSON document"),
        (bytes(range(256)), "binary file"),
        (PARQUET[:-30], "corrupt or cut short"),
        (PARQUET[:4] + b"\xff" * 200 + PARQUET[204:], "corrupt or cut short"),
        (CONTENTS["Arrow IPC"][:-30], "corrupt or cut short"),
        (CONTENTS["gzip"][:-12], "corrupt or cut short"),
        (CONTENTS["zstd"][:-5], "corrupt or cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unreadable_content(score_file, content, message):
    assert message in score_file(content).error


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent.csv", "no such file"),
        ("*.parquet", "no file matches"),
        ("empty", "holds no data files"),
        ("delta", "Cannot read the Delta Lake table"),
    ],
)
def test_nothing_to_read(gini, name, message):
    Path("empty").mkdir()
    Path("empty/_SUCCESS").touch()
    Path("delta/_delta_log").mkdir(parents=True)
    assert message in gini("score", name, *COLUMNS).error


def test_a_tilde_is_the_home_folder(gini, tmp_path, monkeypatch):
    home = tmp_path / "home"
    home.mkdir()
    monkeypatch.setenv("HOME", str(home))
    FRAME.drop("p").with_row_index("id").write_csv(home / "a.csv")
    FRAME.select("p").with_row_index("id").write_csv(home / "b.csv")
    keywords = {"join": Path("~/b.csv"), "on": "id", "obs": "y", "weight": "w", "preds": "p"}
    for data in ("~/a.csv", Path("~/a.csv"), "~/a*"):
        result = gini_cli.score(data, **keywords)
        assert_read(SimpleNamespace(json=json.loads(result.to_json())))
    gini_cli.report("~/a.csv", **keywords, output="~/report.json")
    assert (home / "report.json").exists()
    assert read_saved("~/report.json").rows == 6
    Path("~a.csv").write_text(CSV)
    assert_read(gini("score", "~a.csv", *COLUMNS))
    assert "overwrite an input" in gini("score", home / "a.csv", *COLUMNS, "--output=~/a.csv").error
