"""`make bench`: prints the figures of docs/reference/performance.md.

Choose suites and repeats with, for example, make bench ARGS="peers large --repeats 3".
"""

import argparse
import compileall
import functools
import itertools
import os
import platform
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from importlib.metadata import version
from pathlib import Path

import polars as pl

from tests.benchmarks import many_parts
from tests.benchmarks.billion import billion
from tests.benchmarks.disk import disk
from tests.benchmarks.portfolio import cached, parquet, portfolio, xlsx
from tests.benchmarks.sections import report_and_minimax
from tests.benchmarks.timing import race
from tests.databases import Engines

MODELS = ("fine", "coarse")
GINI = Path(sys.executable).with_name("gini")
IMPORT_POLARS = [sys.executable, "-c", "import polars"]


def gini(path, *flags, obs="Y", command="score", models=MODELS):
    preds = [word for model in models for word in ("--pred", model)]
    if obs == "Bad":  # the flag grows with the exposure, and is scored as the other tools score it
        flags = (*flags, "--allow", "obs-is-total")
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


def overhead(folder, rows, repeats):
    """What the checks, the segments and the start cost, each beside the least that could do."""
    path, book = parquet(folder, rows), xlsx(folder, rows // 50)
    text = cached(folder, f"{rows} clean.csv", pl.scan_parquet(path).sink_csv)
    on_text, script, sql = race(
        [gini(text, "--json"), peer("polars_script", text), peer("duckdb_sql", text)], repeats
    )
    on_book, book_script = race([gini(book, "--json"), peer("polars_script", book)], repeats)
    plain, by = race([gini(path, "--json"), gini(path, "--json", "--by", "Segment")], repeats)
    small, start = race([gini(parquet(folder, 67_801)), IMPORT_POLARS], repeats * 4)
    ratios = {
        "a clean CSV file, over an unchecked Polars script": (on_text, script),
        "hand-written DuckDB SQL on that file, over gini": (sql, on_text),
        f"a workbook of {rows // 50:,} rows, over the same script": (on_book, book_script),
        "`--by` with 1,000 segments, over a plain score": (by, plain),
        "a plain score of 67,801 rows, over `import polars`": (small, start),
    }
    print("\n| work | figure |\n|---|--:|")
    for name, (run, other) in ratios.items():
        print(f"| {name} | {run.seconds / other.seconds:.2f} |")
    print(f"| peak memory of a plain score | {plain.peak_bytes / 1e6:,.0f} MB |", flush=True)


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


def sections(folder, rows, repeats):
    table("beside a plain score", report_and_minimax(gini, folder, rows), repeats)


def calibration(folder, rows, repeats):
    """Its four factors are a text, a whole number, bands of a number, and 1,000 segments."""
    path = parquet(folder, rows)
    factors = pl.scan_parquet(path).with_columns(
        Area=pl.lit("area ") + (pl.col("Policy") % 6).cast(pl.String),
        Power=pl.col("Policy") % 11,
        Age=18 + pl.col("Policy") % 61,
    )
    path = cached(folder, f"{rows}-factors", factors.sink_parquet)
    by = ["--by", "Area", "--by", "Power", "--by", "Age:25,40,60", "--by", "Segment"]
    contenders = {
        "`score`": gini(path),
        "`calibration`": gini(path, command="calibration"),
        "`calibration`, four factors": gini(path, *by, command="calibration"),
    }
    table("calibration", contenders, min(repeats, 3))


def csv(folder, rows, repeats):
    frame = pl.scan_parquet(parquet(folder, rows))
    text = pl.col("Segment").cast(pl.String)
    note = pl.when(pl.col("Segment") < 100).then(text + "\nand more").otherwise(text)
    forms = {
        "clean": (frame, {}),
        "quoted fields": (frame.with_columns(text), {"quote_style": "non_numeric"}),
        "decimal commas": (frame, {"separator": ";", "decimal_comma": True}),
        "spaces": (frame, {"separator": " "}),
        "columns aligned with spaces": (
            frame.select(pl.all().cast(pl.String).str.pad_start(9)),
            {"separator": " ", "quote_style": "never"},
        ),
        "a quoted line break in every tenth row": (frame.with_columns(note), {}),
    }
    paths = {
        name: cached(folder, f"{rows} {name}.csv", functools.partial(lines.sink_csv, **dialect))
        for name, (lines, dialect) in forms.items()
    }
    contenders = {name: gini(path, "--json") for name, path in paths.items()}
    contenders["clean, an unchecked Polars script"] = peer("polars_script", paths["clean"])
    contenders["clean, DuckDB SQL"] = peer("duckdb_sql", paths["clean"])
    table("CSV", contenders, min(repeats, 3))


def metric(folder, rows, repeats):
    """In one process, as in a training loop."""
    from sklearn.metrics import roc_auc_score

    from gini_cli import GiniWarning, gini_score

    print("\n| rows | weights | `gini_score` | `roc_auc_score` | ratio |\n|--:|:--|--:|--:|--:|")
    for size, is_weighted in itertools.product((200, 5000, 100_000, 2_000_000), (False, True)):
        y, p, w = (c.to_numpy() for c in portfolio(size).select("Bad", "fine", "Exposure"))
        warnings.simplefilter("ignore", GiniWarning)  # the flag grows with the exposure
        times, answers = ([], []), [0, 0]
        for _ in range(repeats * max(1, min(40, 500_000 // size))):
            for index, function in enumerate((gini_score, roc_auc_score)):
                start = time.perf_counter()
                answers[index] = function(y, p, sample_weight=w if is_weighted else None)
                times[index].append(1000 * (time.perf_counter() - start))
        if abs(2 * answers[1] - 1 - answers[0]) > 1e-9:
            raise RuntimeError(f"The contenders disagree: {answers}")
        own, other = map(statistics.median, times)
        weights = "yes" if is_weighted else "no"
        print(f"| {size:,} | {weights} | {own:.1f} ms | {other:.1f} ms | {other / own:.1f} |")


def shapes(folder, rows, repeats):
    path = parquet(folder, rows)
    cases = pl.scan_parquet(path).with_row_index("id")
    shuffled = pl.col("id").hash()
    frames = {
        "scores": cases.select("id", *MODELS),
        "labels": cases.select("id", "Y", "Exposure").sort(shuffled),
    }
    scores, labels = (cached(folder, f"{rows}-{n}", f.sink_parquet) for n, f in frames.items())
    join = gini(scores, "--json", "--join", labels, "--on", "id")
    contenders = {"plain": gini(path, "--json"), "`--join`": join}
    contenders["`--join`, 600MB"] = [*join, "--max-memory", "600MB"]
    table("shapes", contenders, repeats)


def long(folder, rows, repeats):
    table(f"{2 * rows:,} lines", many_parts.long_table_race(folder, rows, gini), repeats)


def files(folder, rows, repeats):
    for title, contenders in many_parts.file_races(folder, gini):
        table(title, contenders, min(repeats, 3))


def workbook(folder, rows, repeats):
    """Each is also run on 100 rows, which shows its start-up."""
    contenders = {}
    for size in (200_000, 100):
        path = xlsx(folder, size)
        contenders[f"an unchecked Polars script, {size:,} rows"] = peer("polars_script", path)
        contenders[f"gini, {size:,} rows"] = gini(path)
    table("workbook", contenders, repeats)


def startup(folder, rows, repeats):
    path = parquet(folder, 67_801)
    contenders = {"`import polars`": IMPORT_POLARS, "gini": gini(path)}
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


def duckdb(folder, rows, repeats):
    from duckdb import connect

    path = parquet(folder, rows)

    def store(to):
        with connect(to) as connection:
            connection.read_parquet(path).create("scores")

    stored = gini(cached(folder, f"{rows}.duckdb", store), "--table", "scores", "--json")
    plain, cap = gini(path, "--json"), ["--max-memory", "600MB"]
    table("DuckDB", {"Parquet": plain, "a DuckDB file": stored}, repeats)
    table("DuckDB, 600MB", {"Parquet": plain + cap, "a DuckDB file": stored + cap}, min(repeats, 3))


def databases(folder, rows, repeats):
    small = parquet(folder, rows // 10)
    with Engines() as engines:
        address, *naming = engines["postgres"].flags(pl.read_parquet(small))
        contenders = {
            "Parquet": gini(small, "--json"),
            "PostgreSQL": gini(address, *naming, "--json"),
        }
        table(f"{rows // 10:,} rows", contenders, 1)


def spark(folder, rows, repeats):
    """Each part needs a Java process of its own."""
    for part in ("race", "cluster"):
        command = [sys.executable, "-m", "tests.benchmarks.spark", part, parquet(folder, rows)]
        subprocess.run([*command, str(min(repeats, 3))], check=True)


SUITES = {
    suite.__name__: suite
    for suite in (
        *(peers, options, pictures, report, csv, shapes, workbook, startup, models, large),
        *(overhead, files, long, sections, calibration, metric, duckdb, databases, spark),
    )
}
#: These run only if they are named.
SUITES_ON_REQUEST = {"billion": billion, "disk": disk}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    suites = SUITES | SUITES_ON_REQUEST
    choices = f"default: {' '.join(SUITES)}; on request: {' '.join(SUITES_ON_REQUEST)}"
    parser.add_argument("suites", nargs="*", help=choices)
    parser.add_argument("--rows", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--data", type=Path, default=Path(tempfile.gettempdir(), "gini_bench"))
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(suites):
        parser.error(f"no suite {', '.join(unknown)}; choose from {', '.join(suites)}")
    # An installed package has its bytecode, which a checkout lacks under PYTHONDONTWRITEBYTECODE.
    compileall.compile_dir(Path(__file__).parents[2] / "gini_cli", quiet=1)
    packages = ("gini-cli", "polars", "duckdb", "numpy", "rapidstats", "scikit-learn")
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, data in {arguments.data}")
    print(", ".join(f"{name} {version(name)}" for name in packages))
    for name in arguments.suites or SUITES:
        suites[name](arguments.data, arguments.rows, arguments.repeats)


if __name__ == "__main__":
    main()
