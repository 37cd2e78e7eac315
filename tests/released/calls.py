"""Calls that between them use every released flag and public function, on `sample_data`.

To pin a release, install it and run this file with its Python, in the project's folder:

    python tests/released/calls.py > tests/released/VERSION.json

The calls are saved with their outcomes, so that adding one here leaves older pins as they are.
Inputs that the samples lack, such as a workbook or a database, are made from them by `make_inputs`.
"""

import contextlib
import dataclasses
import io
import json
import os
import shlex
import sys
import tempfile
import warnings
from pathlib import Path

import duckdb
import polars as pl

import gini_cli
from gini_cli import scorers
from gini_cli.cli.main import run

SAMPLES = Path(__file__).resolve().parents[2] / "sample_data"
MOTOR = "sample_data/motor.parquet --obs Y --weight Exposure"
GLMS = f"{MOTOR} --pred 'glm*'"
CREDIT = "sample_data/credit.csv --obs outcome --positive Bad"
GRADES = "--pred grade --order AAA,AA,A,BBB,BB,B,CCC"
RATINGS = f"sample_data/ratings.csv --obs defaults --weight obligors --counts --obs-total {GRADES}"
TIES = "sample_data/ties.csv --obs y --pred fine --pred crude"
TOTALS = (
    "sample_data/motor.parquet --obs ClaimNb --obs-total --weight Exposure "
    "--pred-total Premium --pred gbm"
)
LOSSES = (
    "sample_data/policies.parquet --claims sample_data/claims.csv --on Policy --obs Amount "
    "--weight Exposure"
)
DIALECT = "--separator , --decimal . --encoding utf-8 --skip-rows 0"
LOANS = "--obs outcome --positive Bad --pred pd"

#: The keys whose values are written for people.
SENTENCES = {"warnings", "python_warnings", "finding", "answers", "note", "left_out", "passed_over"}

#: Each is run as JSON and as CSV.
COMMANDS = [
    f"score {GLMS}",
    f"score {GLMS} --ties --ci --deviance poisson --by Fuel --min-gini 0.25",
    f"score {GLMS} --baseline glm2 --beat-baseline --level 0.9 --max-drop 0.01",
    f"score {MOTOR} --pred glm2 --by Fuel --by Year --where Area=A --missing drop",
    f"score {TOTALS} --baseline Premium --deviance tweedie:1.5 --max-memory 1GB --quiet",
    f"score {TOTALS} --baseline gbm --max-drop 0.1",
    f"score {CREDIT} --weight amount --pred pd --pred scorecard --reverse scorecard {GRADES} --ci",
    f"score {CREDIT} --pred pd --deviance bernoulli --verbose --missing error",
    f"score {RATINGS} --ci --ties",
    f"score {TIES} --ties {DIALECT} --skip-footer 1 --multiline",
    f"score {TIES} --no-multiline --skip-footer 0 --deviance gamma",
    f"curve {TIES} --points 0",
    f"curve {MOTOR} --points 6",
    f"curve {RATINGS} --points 8",
    f"lift {GLMS} --bins 3",
    f"lift {GLMS} --bins 3 --double",
    f"lift {RATINGS}",
    "drift 2024.json 2025.json",
    "drift 2025.json 2024.json --level 0.9 --fixed-reference",
    f"score {MOTOR} --pred absent",
    f"score {GLMS} --min-gini 30",
    f"score {CREDIT} --pred pd --ks --target 0.6 --cluster grade --allow few-clusters --strict",
    f"score {CREDIT} --pred pd --by amount:2000,4000 --where 'loan>=100' --where grade!=AAA --ks",
    f"score {MOTOR} --pred Premium --strict",
    "score sample_data/motor.parquet --obs 'Y*Exposure' --obs-total --weight Exposure --pred glm1",
    f"score labels.csv --join scores.csv --on loan=id {LOANS}",
    f"score long.csv --join labels.csv --on loan --model-from model {LOANS}",
    f"score loans.xlsx --sheet Loans --drop-totals {LOANS}",
    f"score loans_delta --delta-version 0 {LOANS}",
    f"score loans.duckdb --table loans {LOANS} --ci --deviance bernoulli",
    f"score loans.duckdb --query 'FROM loans WHERE loan < 900' {LOANS}",
    f"curve {RATINGS} --kind cap",
    f"curve {RATINGS} --kind roc",
    f"lift {RATINGS} --bins 0",
    f"lift {GLMS} --bins 3 --rebase",
    f"trend {GLMS} --period Year --fail-on-drop --max-psi 0.1",
    f"trend {GLMS} --period Year --reference 2025 --level 0.9 --cluster gbm",
    f"trend labels.csv --join scores.csv --on loan=id {LOANS} --period day:month "
    "--date-format %d/%m/%Y --max-psi 0.01",
    f"minimax {GLMS} --pred gbm",
    "drift 2024-fuel.json 2025-fuel.json --segments --strict --allow few-rows",
    f"report {RATINGS} --min-gini 0.9",
    f"report {TIES} --deviance gaussian",
    f"report labels.csv --join scores.csv --on loan=id --obs outcome --positive Bad {GRADES} "
    "--by loan:1000 --period day:month --date-format %d/%m/%Y --fail-on-drop",
    f"score {TOTALS} --baseline gbm --cap 2 --margin -0.2 --gate-model Premium",
    f"score {GLMS} --fold Area --ci",
    f"score {GLMS} --baseline glm2 --by Fuel --guard-segments",
    f"score labels.csv --join scores.xlsx --join-sheet Scores --on loan {LOANS}",
    f"score {TIES} --config settings.toml",
    f"calibration {GLMS} --bins 3 --by Fuel --max-bias 0.2 --gate-model glm1",
    f"calibration {CREDIT} --pred pd --bins 2 --rebase --level 0.9 --cluster loan",
    f"trend {GLMS} --period Year --current 2025 --fail-on-drop --gate-model glm1",
    f"report {GLMS} --period Year --current 2025 --title Motor --factor Fuel --minimax "
    "--max-bias 0.2 --bins 2 --kind cap",
    "drift 2024.json 2025.json --gate-model glm1",
    f"score {LOSSES} --cap 50000 --pred-total Premium --pred 'freq_new*sev_new'",
]
#: Run first, for drift, and compared like the others.
SAVES = [
    f"score {GLMS} --ci --where Year={year} --format json --output {year}.json"
    for year in (2024, 2025)
]
SAVES += [
    f"score {GLMS} --ci --by Fuel --where Year={year} --output {year}-fuel.json"
    for year in (2024, 2025)
]
STATUS_ONLY = ["--version", "--help", "-h", "", f"score {GLMS} --format table"]
STATUS_ONLY += [f"lift {GLMS} --format markdown", f"curve {GLMS} --output curve.svg"]
STATUS_ONLY += [f"report {TIES} --output report.html", f"report {TIES} --output report.xlsx"]
STATUS_ONLY += [f"minimax {TIES} --output minimax.png", f"score {TIES} --format html"]

_MOTOR = {"data": "sample_data/motor.parquet", "obs": "Y", "weight": "Exposure"}
_RATINGS = {
    "data": ["sample_data/ratings.csv"],
    "obs": "defaults",
    "weight": "obligors",
    "counts": True,
    "obs_total": True,
    "preds": ["grade"],
    "order": ["AAA", "AA", "A", "BBB", "BB", "B", "CCC"],
}
FUNCTIONS = [
    ("gini_score", {"y_true": [10, 2, 0], "y_score": [2, 3, 1], "sample_weight": [0.1, 1, 1]}),
    ("gini_score", {"y_true": [1, 1], "y_score": [2, 3]}),
    ("score", _MOTOR | {
        "preds": ["glm1"], "pred_total": ["Premium"], "baseline": "Premium", "ties": True,
        "ci": True, "level": 0.9, "by": ["Fuel"], "deviance": "poisson", "min_gini": 0.2,
        "max_drop": 0.0, "beat_baseline": True, "where": {"Year": "2024"}, "missing": "drop",
    }),
    ("score", {
        "data": "sample_data/credit.csv", "obs": "outcome", "positive": "Bad",
        "preds": ["scorecard"], "reverse": ["scorecard"], "separator": ",", "decimal": ".",
        "encoding": "utf-8", "skip_rows": 0, "skip_footer": 0, "multiline": True,
    }),
    ("curves", _RATINGS | {"points": 0}),
    ("lift", _RATINGS),
    ("lift", _MOTOR | {"preds": ["glm*"], "bins": 2, "double": True}),
    ("lift", _MOTOR | {"preds": "glm1", "bins": 2, "rebase": True, "filters": ["Year>2024"]}),
    ("curves", _RATINGS | {"kind": "roc"}),
    ("curves_figure", _RATINGS),
    ("lift_figure", _RATINGS | {"bins": 0}),
    ("gini_score", {"y_true": ["a", "b"], "y_score": [2, 3], "pos_label": "a", "warn": False}),
    ("score", _MOTOR | {
        "pred_total": "Premium", "preds": "glm1", "baseline": "glm1", "target": 0.3,
        "cluster": "gbm",
    }),
    ("score", {
        "data": "labels.csv", "join": "scores.csv", "on": "loan=id", "obs": "outcome",
        "positive": "Bad", "preds": "pd", "ks": True, "strict": True, "allow": ["ties"],
    }),
    ("score", {"data": {"y": [0, 1, 2], "p": [3, 2, 1]}, "obs": "y", "preds": "p"}),
    ("trend", _MOTOR | {"preds": "glm*", "period": "Year", "fail_on_drop": True, "max_psi": 0.1}),
    ("calibration", _MOTOR | {"preds": "glm1", "bins": 2, "by": "Fuel", "max_bias": 0.2}),
    ("minimax", _MOTOR | {"preds": "glm*"}),
    ("drift", {"old": "2024-fuel.json", "new": "2025-fuel.json", "segments": True, "level": 0.9}),
    ("report", _RATINGS | {"min_gini": 0.1, "output": "report.json"}),
    ("scorers.lightgbm_metric", {"first": [10, 2, 0], "second": [2, 3, 1], "weight": [0.1, 1, 1]}),
    ("scorers.xgboost_metric", {"first": [10, 2, 0], "second": [2, 3, 1]}),
    ("scorers.sklearn_scorer", {"pos_label": 1}),
]  # fmt: skip


def make_inputs(folder):
    """The samples, and the credit sample in each of the other shapes that the calls read."""
    (folder / "sample_data").symlink_to(SAMPLES)
    loans = pl.read_csv(SAMPLES / "credit.csv")
    day = pl.format("15/0{}/2024", 1 + pl.col("loan") % 3)
    loans.select("loan", "outcome", day=day).write_csv(folder / "labels.csv")
    loans.select("pd", "grade", id="loan").reverse().write_csv(folder / "scores.csv")
    models = [
        loans.select("loan", "pd", model=pl.lit("logit")),
        loans.select("loan", pd=1 / pl.col("scorecard"), model=pl.lit("points")),
    ]
    pl.concat(models).write_csv(folder / "long.csv")
    loans.write_excel(folder / "loans.xlsx", worksheet="Loans")
    loans.select("loan", "pd").write_excel(folder / "scores.xlsx", worksheet="Scores")
    (folder / "settings.toml").write_text("ties = true\n")
    loans.write_delta(folder / "loans_delta")
    loans.head(100).write_delta(folder / "loans_delta", mode="overwrite")
    with duckdb.connect(folder / "loans.duckdb") as connection:
        connection.from_arrow(loans.to_arrow()).create("loans")


def command_lines():
    twice = (f"{line} {form}" for line in COMMANDS for form in ("--json", "--format csv"))
    return [*SAVES, *twice, *STATUS_ONLY]


def run_command(line):
    """The exit status, and the JSON or CSV that was written."""
    arguments = shlex.split(line)
    out = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(io.StringIO()):
        outcome = {"status": run(arguments)}
    text = out.buffer.getvalue().decode()
    if "--output" in arguments and line.endswith(".json"):
        outcome["json"] = json.loads(Path(arguments[-1]).read_text())
    elif text and line.endswith("--json"):
        outcome["json"] = json.loads(text)
    elif text and line.endswith("csv"):
        outcome["csv"] = text.splitlines()
    return outcome


def run_function(name, keywords):
    """What the function returned or raised, and its warnings, as plain JSON values."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", gini_cli.GiniWarning)
        try:
            module = scorers if name.startswith("scorers.") else gini_cli
            value = getattr(module, name.removeprefix("scorers."))(**keywords)
        except gini_cli.GiniError:
            return {"raised": "GiniError"}
    outcome = {"value": _plain(value), "warning_codes": [each.message.code for each in caught]}
    if hasattr(value, "to_json"):
        outcome |= {"json": json.loads(value.to_json()), "frame": _plain(value.to_frame())}
    return json.loads(json.dumps(outcome))


def _plain(value):
    """A result's fields and verdicts, a frame's types and rows, or the name of any other object."""
    if isinstance(value, gini_cli.ScoreResult):
        verdicts = [model.verdict for model in value.models]
        return dataclasses.asdict(value) | {"passed": value.passed, "verdicts": verdicts}
    if isinstance(value, gini_cli.TrendResult | gini_cli.DriftResult):
        return dataclasses.asdict(value) | {"passed": value.passed}
    if dataclasses.is_dataclass(value):  # it holds frames, whose values its JSON pins
        return {"fields": {name: [] for name in vars(value)}, "passed": value.passed}
    if isinstance(value, pl.DataFrame):
        return {"types": {k: str(v) for k, v in value.schema.items()}, "rows": value.to_dicts()}
    if isinstance(value, float | tuple):
        return value
    return "figure" if hasattr(value, "savefig") else "callable" if callable(value) else repr(value)


def without_sentences(value):
    """Any sentence may be reworded, so only the key that holds it is pinned."""
    if isinstance(value, list):
        return [without_sentences(item) for item in value]
    if not isinstance(value, dict):
        return value
    return {
        key: None if key in SENTENCES else without_sentences(item) for key, item in value.items()
    }


def _record():
    calls = []
    for line in command_lines():
        outcome = run_command(line)
        # Drift reads a saved result again, so that stays whole.
        calls.append(
            {"line": line, "outcome": outcome if line in SAVES else without_sentences(outcome)}
        )
    for name, keywords in FUNCTIONS:
        outcome = without_sentences(run_function(name, keywords))
        calls.append({"function": name, "keywords": keywords, "outcome": outcome})
    return "[\n" + ",\n".join(map(json.dumps, calls)) + "\n]\n"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        make_inputs(Path(folder))
        sys.stdout.write(_record())
