"""gini inside Spark: against MLlib's evaluator, and its tasks on two executors.

Usage: python -m tests.benchmarks.spark race|cluster FILE REPEATS
"""

import json
import math
import os
import statistics
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

from pyspark.ml.evaluation import BinaryClassificationEvaluator
from pyspark.sql import SparkSession

import gini_cli
from tests.servers import spark_environment

COLUMNS = {"obs": "Bad", "weight": "Exposure", "preds": ["fine"], "allow": "obs-is-total"}


def session(master, folder):
    os.environ.update(spark_environment())
    settings = {
        "driver.memory": "6g",
        "executor.memory": "3g",
        "ui.enabled": "false",
        "ui.showConsoleProgress": "false",
        "log.level": "ERROR",
        "local.dir": folder,
        "eventLog.enabled": "true",
        "eventLog.dir": folder,
        "eventLog.compress": "false",
        "eventLog.rolling.enabled": "false",
    }
    builder = SparkSession.builder.master(master)
    return builder.config(
        map={f"spark.{key}": value for key, value in settings.items()}
    ).getOrCreate()


def race(path, repeats, folder):
    with session(f"local[{os.cpu_count()}]", folder) as spark:
        frame = spark.read.parquet(path)
        evaluator = BinaryClassificationEvaluator(
            rawPredictionCol="fine", labelCol="Bad", weightCol="Exposure", numBins=0
        )
        contenders = {
            "gini": lambda: gini_cli.score(frame, **COLUMNS).models[0].auc,
            "MLlib, `numBins=0`": lambda: evaluator.evaluate(frame),
        }
        times, answers = defaultdict(list), []
        for _ in range(1 + repeats):  # the first round warms Java up
            for name, contender in contenders.items():
                start = time.perf_counter()
                answers.append(contender())
                times[name].append(time.perf_counter() - start)
    if not math.isclose(min(answers), max(answers), abs_tol=1e-9):
        raise RuntimeError(f"The contenders disagree: {answers}")
    print("\n| in Spark | first run | median of the others |\n|:--|--:|--:|")
    for name, (first, *others) in times.items():
        print(f"| {name} | {first:.1f} s | {statistics.median(others):.1f} s |")


def cluster(path, repeats, folder):
    spans = {}
    with session("local-cluster[2,1,3072]", folder) as spark:
        frame = spark.read.parquet(path)
        for name, ci in (("warming up", False), ("plain", False), ("`--ci`", True)):
            start = time.time()
            rows = gini_cli.score(frame, **COLUMNS, ci=ci).rows
            spans[name] = (1000 * start, 1000 * time.time())
    [log] = Path(folder).glob("app-*")
    events = (json.loads(line) for line in log.read_text().splitlines())
    ended = [event for event in events if event["Event"] == "SparkListenerTaskEnd"]
    print(
        "\n| two executors | time | task time a row | shuffled a row | busier executor's share "
        "| tasks that rank | the largest over their mean |\n|:--|--:|--:|--:|--:|--:|--:|"
    )
    for name, (start, end) in list(spans.items())[1:]:
        busy, stages, shuffled = Counter(), defaultdict(list), 0
        for task in (each for each in ended if start <= each["Task Info"]["Launch Time"] <= end):
            metrics = task["Task Metrics"]
            busy[task["Task Info"]["Executor ID"]] += metrics["Executor Run Time"]
            shuffled += metrics["Shuffle Write Metrics"]["Shuffle Bytes Written"]
            stages[task["Stage ID"]].append(metrics["Shuffle Read Metrics"]["Total Records Read"])
        ranking = [loads for loads in stages.values() if sum(loads) > rows / 2]
        worst = max(ranking, key=lambda loads: max(loads) / statistics.mean(loads))
        print(
            f"| {name} | {(end - start) / 1000:.0f} s | {1000 * busy.total() / rows:.1f} µs "
            f"| {shuffled / rows:.0f} bytes | {max(busy.values()) / busy.total():.0%} "
            f"| {len(worst)} | {max(worst) / statistics.mean(worst):.1f} |"
        )


if __name__ == "__main__":
    part, path, repeats = sys.argv[1:]
    with tempfile.TemporaryDirectory() as scratch:
        {"race": race, "cluster": cluster}[part](path, int(repeats), scratch)
