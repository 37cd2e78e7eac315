"""Spark's plans, its classic sessions, and a server that stops or is told to."""

import contextlib
import io
import json
import os
import re
import signal
import subprocess
import sys
import urllib.request
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest

import gini_cli
from gini_cli.database import buckets
from tests import servers
from tests.database.test_connections import started, wait_for

pytestmark = pytest.mark.spark
ENDLESS = "select id % 2 as y, id as p from range(0, 1000000000000, 1, 2)"
CLASSIC = """
import gini_cli
from pyspark.ml.linalg import Vectors
from pyspark.sql import SparkSession

spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false").getOrCreate()
vectors = [Vectors.sparse(2, {0: 1}), *(Vectors.dense(1 - p, p) for p in (0.35, 0.4))]
rows = zip([0, 1, 0, 1], [*vectors, Vectors.sparse(2, {1: 1})])
frame = spark.createDataFrame(rows, ["y", "my.probability"]).cache()
frame.count()
settings = spark.sql("SET").collect()
result = gini_cli.score(frame, obs="y", preds=["my.probability[1]"])
print(result.models[0].gini, frame.storageLevel.useMemory, spark.catalog.listTables())
print(spark.sql("SET").collect() == settings, spark.getTags())
try:
    spark.sql("SELECT absent")
except Exception as error:
    print(type(error).__name__)
"""


def windows(plan):
    """What each window of a physical plan is partitioned and ordered by."""
    found = re.findall(r"Window \[(.*)\], \[(.*)\], \[(.*)\]$|(Window \[.*)", plan, re.M)
    return [each for each in found if not each[3] or "windowspec" in each[3]]


def is_spread_out(functions, partitions, order, other):
    if other:  # it has no order, or no partitions
        return bool(re.search(r"\], \[[^\[]*bucket_[^\[]*\]$", other)) and " ASC" not in other[-40:]
    has_a_row_a_bucket = re.fullmatch(r"bucket_\w+#\d+L? \w+ NULLS \w+", order)
    return bool("bucket_" in partitions or has_a_row_a_bucket or functions.startswith("ntile"))


@pytest.fixture
def plans(engines, monkeypatch):
    from gini_cli.database.spark import Spark

    found, rows = [], Spark._rows

    def explaining(self, sql):
        with contextlib.redirect_stdout(io.StringIO()) as text:
            self.as_data_frame(sql).explain()
        found.append(text.getvalue())
        return rows(self, sql)

    monkeypatch.setattr(Spark, "_rows", explaining)
    with engines["spark"].with_defaults("spark.sql.maxPlanStringLength"):
        yield found


@pytest.mark.filterwarnings("ignore::gini_cli.GiniWarning")
def test_no_window_gathers_the_rows(engines, plans, monkeypatch):
    monkeypatch.setattr(buckets, "ROWS_PER_BUCKET", 100)
    y, w, p, q = np.random.default_rng(1).random((4, 4000))
    columns = {"y": (y > 0.95) * y, "w": w, "p": p, "q": 1 + (q > 0.9) * q}
    frame = engines["spark"].read(pl.DataFrame(columns))
    given = {"obs": "y", "weight": "w", "preds": ["p", "q"]}
    gini_cli.report(frame, **given, ties=True)
    gini_cli.minimax(frame, **given)
    found = [window for plan in plans for window in windows(plan)]
    assert len(found) > 50
    assert [window for window in found if not is_spread_out(*window)] == []
    # The sample is a filter below its window, and five tasks follow from forty buckets.
    assert all("rand(" in plan for plan in plans if "ntile" in plan)
    assert re.search(r"hashpartitioning\(bucket_\w+#\d+, 5\)", "".join(plans))


def test_that_check_fails_on_a_plain_window(engines, plans):
    frame = engines["spark"].read(pl.DataFrame({"y": [0, 1], "p": [1, 2]}))
    gini_cli.score(frame, obs="y", preds=["p"])  # too few rows for buckets
    assert not all(is_spread_out(*window) for plan in plans for window in windows(plan))


def test_the_most_buckets(engines, monkeypatch):
    from sklearn.metrics import roc_auc_score

    monkeypatch.setattr(buckets, "ROWS_PER_BUCKET", 1)
    monkeypatch.setattr(buckets, "_BUCKETS_PER_TASK", 10_000)
    y, p, q = np.random.default_rng(1).random((3, 20_000))
    spark = engines["spark"]
    frame = spark.read(pl.DataFrame({"y": y < p, "p": p, "q": p + q}))
    with spark.with_defaults():  # the generated code must compile
        result = gini_cli.score(frame, obs="y", preds=["p", "q"], ci=True)
    assert result.models[1].auc == pytest.approx(roc_auc_score(y < p, p + q), abs=1e-11)


@pytest.mark.parametrize("way", ["address", "session"])
def test_a_call_leaves_the_process_and_the_session_as_they_were(engines, way):
    spark = engines["spark"]
    address, _, table = spark.flags(pl.DataFrame({"y": [0, 1], "p": [1, 2]}))
    data = address if way == "address" else spark.connection
    logger = failed_statements_logger()

    def state():
        return {
            "warnings": list(warnings.filters),
            "environment": dict(os.environ),
            "Ctrl-C": signal.getsignal(signal.SIGINT),
            "logger": (logger.disabled, list(logger.filters)),
            "settings": spark.connection.conf.getAll,
            "tags": set(spark.connection.getTags()),
        }

    before = state()
    assert gini_cli.score(data, table=table, obs="y", preds=["p"]).models[0].gini == 1
    assert state() == before


def failed_statements_logger():
    from pyspark.logger import PySparkLogger

    return PySparkLogger.getLogger("SQLQueryContextLogger")


def test_only_our_own_failures_go_unlogged(engines, monkeypatch):
    from gini_cli.database.spark import Spark

    logger, logged, describe = failed_statements_logger(), [], Spark.describe
    monkeypatch.setattr(logger, "callHandlers", lambda record: logged.append(record.msg))

    def log_meanwhile(self, sql):
        with ThreadPoolExecutor(1) as other_thread:
            other_thread.submit(logger.error, "theirs").result()
        return describe(self, sql)

    monkeypatch.setattr(Spark, "describe", log_meanwhile)
    with pytest.raises(gini_cli.GiniError, match="refused the query"):
        gini_cli.score(engines["spark"].connection, query="select absent", obs="y", preds=["p"])
    assert logged == ["theirs"]


def test_a_classic_frame_with_vectors_keeps_its_cache(tmp_path):
    environment = os.environ | servers.spark_environment()
    command = [sys.executable, "-c", CLASSIC]
    done = subprocess.run(command, env=environment, cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "0.5 True []\nTrue set()\nAnalysisException\n", done.stderr
    assert "SQLQueryContextLogger" in done.stderr  # PySpark still logs the host's own failure
    assert "single partition" not in done.stderr


def test_ctrl_c_cancels_the_job_and_a_lost_server_is_one_line():
    port = servers.free_port()

    def running():
        url = f"http://127.0.0.1:{port}/api/v1/applications"
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(url) as answer:
            [application] = json.load(answer)
        with opener.open(f"{url}/{application['id']}/jobs?status=running") as answer:
            return json.load(answer)

    with contextlib.ExitStack() as server:
        address = server.enter_context(servers.spark_connect(ui_enabled="true", ui_port=port))
        with started(address, "--query", ENDLESS) as process:
            wait_for(running)
            process.send_signal(signal.SIGINT)
            assert (process.wait(30), process.stderr.read()) == (130, "")
        wait_for(lambda: not running())
        with started(address, "--query", ENDLESS) as process:
            wait_for(running)
            server.close()
            assert process.wait(60) == 2
            assert re.fullmatch(r"Error: The connection to .* was lost.*\n", process.stderr.read())
