"""`make bench`: prints the figures of docs/performance.md.

Choose suites and repeats with, for example, make bench ARGS="peers large --repeats 3".
"""

import argparse
import os
import platform
import subprocess
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

import polars as pl

from tests.benchmarks.portfolio import cached, parquet
from tests.benchmarks.timing import race

MODELS = ("fine", "coarse")
GINI = Path(sys.executable).with_name("gini")


def gini(path, *flags, obs="Y", command="score", models=MODELS):
    preds = [word for model in models for word in ("--pred", model)]
    return [GINI, command, path, "--obs", obs, "--weight", "Exposure", *preds, *flags]


def peer(name, path, obs="Y"):
    return [
        sys.executable,
        Path(__file__).with_name("peers.py"),
        name,
        path,
        obs,
        "Exposure",
        *MODELS,
    ]


def table(title, contenders, repeats):
    """One race. Ratios are to the first contender."""
    runs = race(list(contenders.values()), repeats)
    print(f"\n| {title} | median time | peak memory | ratio |\n|:--|--:|--:|--:|")
    for name, run in zip(contenders, runs, strict=True):
        ratio = run.seconds / runs[0].seconds
        print(f"| {name} | {run.seconds:.2f} s | {run.peak_bytes / 1e6:,.0f} MB | {ratio:.2f} |")
    sys.stdout.flush()


def peers(folder, rows, repeats):
    path = parquet(folder, rows)
    rivals = {
        ("claim frequency", "Y"): {
            "the floor": "floor",
            "DuckDB SQL": "duckdb_sql",
            "the paper's method on NumPy": "numpy_suborders",
        },
        ("continuous severity", "Severity"): {"DuckDB SQL": "duckdb_sql"},
        ("binary", "Bad"): {"rapidstats": "rapidstats_auc", "scikit-learn": "sklearn_auc"},
    }
    for (title, obs), names in rivals.items():
        others = {label: peer(name, path, obs) for label, name in names.items()}
        table(title, {"gini": gini(path, "--json", obs=obs), **others}, repeats)


def options(folder, rows, repeats):
    path = parquet(folder, rows)
    flags = ["--ci", "--cluster Policy", "--ties", "--by Segment", "--deviance poisson"]
    extras = {f"`{flag}`": gini(path, "--json", *flag.split()) for flag in flags}
    ordered = cached(
        folder, f"{rows}-sorted", lambda to: pl.scan_parquet(path).sort("coarse").sink_parquet(to)
    )
    extras["plain, on a file sorted by a model"] = gini(ordered, "--json")
    table("options", {"plain": gini(path, "--json"), **extras}, repeats)


def pictures(folder, rows, repeats):
    path, png = parquet(folder, rows), ("--output", folder / "picture.png")
    contenders = {
        "`score --ties`": gini(path, "--ties"),
        "`curve`": gini(path, command="curve"),
        "`curve` to PNG": gini(path, *png, command="curve"),
        "`lift` to PNG": gini(path, *png, command="lift"),
        "`lift --double` to PNG": gini(path, "--double", *png, command="lift"),
    }
    table("pictures", contenders, repeats)


def report(folder, rows, repeats):
    path, period = parquet(folder, rows), ["--period", "Segment:250,500,750"]
    contenders = {
        "`report`": gini(path, *period, "--output", folder / "report.html", command="report"),
        "`score --ci`": gini(path, "--ci"),
        "`curve`": gini(path, command="curve"),
        "`lift`": gini(path, command="lift"),
        "`lift --double`": gini(path, "--double", command="lift"),
        "`trend`": gini(path, *period, command="trend"),
        "`minimax`": gini(path, command="minimax"),
    }
    table("the report and its parts", contenders, min(repeats, 3))
    print(f"\nThe page has {(folder / 'report.html').stat().st_size // 1000} kB.")


def csv(folder, rows, repeats):
    def form(name, size, **dialect):
        frame = pl.scan_parquet(parquet(folder, rows)).head(size)
        if name == "quoted":
            frame = frame.with_columns(pl.col("Segment").cast(pl.String))
        return cached(folder, f"{size}-{name}.csv", lambda to: frame.sink_csv(to, **dialect))

    for name, dialect in {"clean": {}, "quoted": {"quote_style": "non_numeric"}}.items():
        path = form(name, rows, **dialect)
        contenders = {"Polars, then gini": peer("polars_csv", path), "gini": gini(path, "--json")}
        table(f"{name} CSV", contenders, repeats)
    others = {
        "decimal-comma": {"separator": ";", "decimal_comma": True},
        "space-separated": {"separator": " "},
    }
    for name, dialect in others.items():
        sizes = {f"{size:,} rows": gini(form(name, size, **dialect)) for size in (rows // 10, rows)}
        table(f"{name} CSV", sizes, 1)


def shapes(folder, rows, repeats):
    path = parquet(folder, rows)
    cases = pl.scan_parquet(path).with_row_index("id")
    shuffled = pl.col("id").hash()
    frames = {
        "scores": cases.select("id", *MODELS),
        "labels": cases.select("id", "Y", "Exposure").sort(shuffled),
        "long": cases.unpivot(MODELS, index=["id", "Y", "Exposure"], variable_name="model"),
    }
    scores, labels, long = (
        cached(folder, f"{rows}-{n}", f.sink_parquet) for n, f in frames.items()
    )
    join = gini(scores, "--json", "--join", labels, "--on", "id")
    widen = gini(long, "--model-from", "model", "--on", "id", models=["value"])
    cap = ["--max-memory", "600MB"]
    contenders = {"plain": gini(path, "--json"), "`--join`": join, "`--model-from`": widen}
    contenders |= {"`--join`, 600MB": join + cap, "`--model-from`, 600MB": widen + cap}
    table("shapes", contenders, repeats)


def workbook(folder, rows, repeats):
    """Each is also run on 100 rows, which shows its start-up."""
    contenders = {}
    for size in (200_000, 100):
        frame = pl.read_parquet(parquet(folder, rows), n_rows=size)
        path = cached(folder, f"{size}.xlsx", frame.write_excel)
        contenders[f"fastexcel, {size:,} rows"] = peer("fastexcel_read", path)
        contenders[f"gini, {size:,} rows"] = gini(path)
    table("workbook", contenders, repeats)


def startup(folder, rows, repeats):
    path = parquet(folder, 67_801)
    contenders = {"`import polars`": [sys.executable, "-c", "import polars"], "gini": gini(path)}
    table("67,801 rows", contenders, repeats * 4)


def models(folder, rows, repeats):
    path = parquet(folder, rows, extra_models=20)
    contenders = {
        f"{count} models": gini(path, "--json", models=[f"extra{i}" for i in range(count)])
        for count in (2, 5, 20)
    }
    table("all-distinct models", contenders, min(repeats, 3))


def large(folder, rows, repeats):
    sizes = {
        f"{size:,} rows": gini(parquet(folder, size)) for size in (rows // 10, rows, rows * 10)
    }
    table("size", sizes, min(repeats, 3))
    path, cap = parquet(folder, rows * 10), ("--max-memory", "1GB")
    contenders = {
        "`--max-memory 1GB`": gini(path, "--json", *cap),
        "no cap": gini(path, "--json"),
        "DuckDB SQL, no cap": peer("duckdb_sql", path),
        **{
            f"1GB, `{flag}`": gini(path, "--json", *cap, *flag.split())
            for flag in ("--ci", "--cluster Policy", "--ties", "--by Segment")
        },
        "1GB, `curve`": gini(path, "--json", *cap, command="curve"),
        "1GB, `lift`": gini(path, *cap, command="lift"),
    }
    table(f"{rows * 10:,} rows", contenders, 1)


def databases(folder, rows, repeats):
    import duckdb

    path = parquet(folder, rows)

    def store(to):
        with duckdb.connect(to) as connection:
            connection.read_parquet(path).create("scores")

    stored = gini(cached(folder, f"{rows}.duckdb", store), "--table", "scores", "--json")
    table("databases", {"Parquet": gini(path, "--json"), "DuckDB": stored}, min(repeats, 3))


def spark(folder, rows, repeats):
    """Each part needs a Java process of its own."""
    for part in ("race", "cluster"):
        command = [sys.executable, "-m", "tests.benchmarks.spark", part, parquet(folder, rows)]
        subprocess.run([*command, str(min(repeats, 3))], check=True)


SUITES = {
    suite.__name__: suite
    for suite in (
        *(peers, options, pictures, report, csv, shapes, workbook, startup, models, large),
        *(databases, spark),
    )
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"default: {' '.join(SUITES)}")
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--data", type=Path, default=Path(tempfile.gettempdir(), "gini_bench"))
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite {', '.join(unknown)}; choose from {', '.join(SUITES)}")
    packages = ("gini-cli", "polars", "duckdb", "numpy", "rapidstats", "scikit-learn")
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, data in {arguments.data}")
    print(", ".join(f"{name} {version(name)}" for name in packages))
    for name in arguments.suites or SUITES:
        SUITES[name](arguments.data, arguments.rows, arguments.repeats)


if __name__ == "__main__":
    main()
