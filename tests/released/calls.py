"""Calls that between them use every released flag and public function, on `sample_data`.

To pin a release, install it and run this file with its Python, in the project's folder:

    python tests/released/calls.py > tests/released/VERSION.json

The calls are saved with their outcomes, so that adding one here leaves older pins as they are.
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

import polars as pl

import gini_cli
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
DIALECT = "--separator , --decimal . --encoding utf-8 --skip-rows 0"

#: Each is run as JSON and as CSV.
COMMANDS = [
    f"score {GLMS}",
    f"score {GLMS} --ties --ci --deviance poisson --by Fuel --min-gini 0.25",
    f"score {GLMS} --baseline glm2 --beat-baseline --level 0.9 --max-drop 0.01",
    f"score {MOTOR} --pred glm2 --by Fuel --by Year --where Area=A --missing drop",
    f"score {TOTALS} --baseline Premium --deviance tweedie:1.5 --max-memory 1GB --quiet",
    f"score {TOTALS} --max-drop 0.1",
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
]
#: Run first, for drift, and compared like the others.
SAVES = [
    f"score {GLMS} --ci --where Year={year} --format json --output {year}.json"
    for year in (2024, 2025)
]
STATUS_ONLY = ["--version", "--help", "-h", "", f"score {GLMS} --format table"]
STATUS_ONLY += [f"lift {GLMS} --format markdown", f"curve {GLMS} --output curve.svg"]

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
]  # fmt: skip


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
    if line.endswith(".json"):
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
            value = getattr(gini_cli, name)(**keywords)
        except gini_cli.GiniError:
            return {"raised": "GiniError"}
    if isinstance(value, gini_cli.ScoreResult):
        verdicts = [model.verdict for model in value.models]
        value = dataclasses.asdict(value) | {"passed": value.passed, "verdicts": verdicts}
    elif isinstance(value, pl.DataFrame):
        value = {"types": {k: str(v) for k, v in value.schema.items()}, "rows": value.to_dicts()}
    return json.loads(json.dumps({"value": value, "warnings": [str(w.message) for w in caught]}))


def _record():
    commands = [{"line": line, "outcome": run_command(line)} for line in command_lines()]
    functions = [
        {"function": name, "keywords": keywords, "outcome": run_function(name, keywords)}
        for name, keywords in FUNCTIONS
    ]
    return "[\n" + ",\n".join(map(json.dumps, [*commands, *functions])) + "\n]\n"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        Path("sample_data").symlink_to(SAMPLES)
        sys.stdout.write(_record())
