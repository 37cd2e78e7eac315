"""The docs' examples run as printed, and their flags, keys and links are the real ones."""

import doctest
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import polars as pl
import pyreadstat
import pytest
import typer
import yaml

import gini_cli
from gini_cli.cli.app import app
from gini_cli.notices import Code, Effect
from tests.support import GLMS, MOTOR, ROOT, SAMPLES

GUIDE, REFERENCE = ROOT / "docs/guide", ROOT / "docs/reference"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
USERS_PAGES = [page for page in PAGES if page.name != "CONTRIBUTING.md"]
PROGRAM = typer.main.get_command(app)
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]*")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    assert pages
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


def flags_of(command):
    names = (name for each in command.params for name in (*each.opts, *each.secondary_opts))
    return {name for name in names if name.startswith("--")}


@pytest.fixture
def shell(tmp_path, monkeypatch):
    """Runs bash beside the samples, with this checkout, as on a plain terminal of 80 by 24."""
    (tmp_path / "sample_data").symlink_to(SAMPLES)
    monkeypatch.chdir(tmp_path)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = {"PATH": path, "PYTHONPATH": str(ROOT), "COLUMNS": "80", "LINES": "24", "PYTHONUTF8": "1"}

    def run(script, *arguments, **variables):
        command = ["bash", "-c", f"exec 2>&1\n{script}", "bash", *arguments]
        return subprocess.run(command, env=env | variables, capture_output=True, encoding="utf-8")

    return run


@pages_with("console")
def test_commands_print_what_the_page_shows(page, shell):
    command = re.compile(r"^\$ ((?:.*\\\n)*.*\n)", re.M)
    for block in blocks(page, "console"):
        assert "Error:" not in block or "--allow" in block
        assert shell("".join(command.findall(block))).stdout == command.sub("", block)


@pages_with("pycon")
@pytest.mark.usefixtures("shell")
def test_python_examples_give_what_the_page_shows(page):
    text = "\n".join(blocks(page, "pycon"))
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(text, {}, "", "", 0))
    assert outcome.attempted
    assert not outcome.failed


@pytest.mark.parametrize(
    ("models", "status", "last_words"),
    [
        (("glm2", "glm1"), 0, "glm1 may ship."),
        (("glm1", "glm2"), 1, "glm2 does not beat glm1."),
        (("glm1", "absent"), 2, "Nothing was scored. Check the data."),
    ],
)
def test_the_pipeline_script(shell, tmp_path, models, status, last_words):
    [script] = blocks(GUIDE / "ci.md", "bash")
    summary = tmp_path / "summary.md"
    summary.write_text("Earlier step\n")
    done = shell(script, MOTOR[0], *models, GITHUB_STEP_SUMMARY=str(summary))
    assert (done.returncode, done.stdout.splitlines()[-1]) == (status, last_words)
    assert summary.read_text("utf-8").startswith("Earlier step\n")
    assert ("| glm1" in summary.read_text("utf-8")) == (status < 2)


@pytest.mark.usefixtures("shell")
@pytest.mark.parametrize(("champion", "status"), [("glm1", 0), ("gbm", 1)])
def test_the_jobs_for_github_and_gitlab(gini, champion, status):
    github, gitlab = map(yaml.safe_load, blocks(GUIDE / "ci.md", "yaml"))
    *_, github_step, summary_step, upload_step = github["jobs"]["gini"]["steps"]
    artifacts = gitlab["gini"]["artifacts"]
    files_by_command = {
        github_step["run"]: [summary_step["run"].split()[1], *upload_step["with"]["path"].split()],
        gitlab["gini"]["script"][-1]: [*artifacts["paths"], artifacts["reports"]["junit"]],
    }
    for command, files in files_by_command.items():
        program, *arguments = shlex.split(command)
        assert (program, gini(*arguments, "--baseline", champion).status) == ("gini", status)
        for name in files:
            assert ("FAIL beat-baseline" in Path(name).read_text("utf-8")) == (
                status == 1 and name != "gini.json"
            )
            Path(name).unlink()


def test_the_jobs_first_remove_every_file_that_they_write():
    """Else a run that exits with 2, and writes nothing, would leave an earlier PASS in place."""
    github, gitlab = map(yaml.safe_load, blocks(GUIDE / "ci.md", "yaml"))
    github_lines = [step["run"] for step in github["jobs"]["gini"]["steps"] if "run" in step]
    for first, *later in (github_lines, gitlab["gini"]["script"]):
        assert first.split() == ["rm", "-f", *re.findall(r"--output (\S+)", " ".join(later))]


@pytest.mark.usefixtures("shell")
def test_the_file_of_settings(gini):
    page = REFERENCE / "cli.md"
    Path("gini.toml").write_text(blocks(page, "toml")[0])
    Path("pyproject.toml").write_text(blocks(page, "toml")[1])
    for line in blocks(page, "sh")[0].splitlines():
        outcome = gini(*shlex.split(line, comments=True)[1:])
        assert outcome.status == 0, outcome.err
    assert gini("score", "--config", "pyproject.toml").status == 0


def test_the_reference_lists_exactly_the_flags_of_each_command():
    documented = {name: set() for name in ("gini", *PROGRAM.commands)}
    for section in (REFERENCE / "cli.md").read_text("utf-8").split("\n## ")[1:]:
        heading = section.partition("\n")[0]
        flags = FLAG.findall(" ".join(re.findall(r"^\| (`--.*?) \| ", section, re.M)))
        for name in re.findall(r"`(\w+)`", heading) or ["gini"]:
            documented[name].update(flags)
    commands = {"gini": PROGRAM, **PROGRAM.commands}
    assert documented == {name: flags_of(command) for name, command in commands.items()}


@pytest.mark.parametrize("page", USERS_PAGES, ids=lambda page: page.name)
def test_no_page_names_a_flag_that_does_not_exist(page):
    """The page for contributors is left out, since it names other programs' flags."""
    real = {"--help"}.union(*map(flags_of, (PROGRAM, *PROGRAM.commands.values())))
    real |= {flag.replace("--", "--no-") for flag in real}  # these drop a setting of --config
    assert set(FLAG.findall(page.read_text("utf-8"))) <= real


def test_the_json_reference_lists_exactly_the_keys(gini, tmp_path, engines):
    def keys(value):
        if isinstance(value, list):
            return {key for item in value for key in keys(item)}
        if not isinstance(value, dict):
            return set()
        found = set(value)
        keyed_by_data = (
            "by",
            "segment",
            "by_labels",
            "period_labels",
            "where",
            "delta_versions",
            "left_out",
            "rows_unscored",
        )
        for key, inner in value.items():
            if key not in keyed_by_data:
                found |= keys(inner)
        return found

    flags = "--ties --ci --deviance poisson --by Fuel --where Area=A --json"
    flags += " --min-gini 0 --target 0 --cluster gbm"
    saved = gini("score", *GLMS, *flags.split())
    (tmp_path / "saved.json").write_text(saved.out)
    long = {"id": [1, 2, 1, 2], "m": list("aabb"), "p": [1, 2, 2, 1]}
    pl.DataFrame(long).write_delta("long")
    pl.DataFrame({"id": [1, 2], "y": [0, 1]}).write_csv("labels")
    pl.DataFrame({"y": [0, 1, 1], "p": [1, 2, None]}).write_csv("gaps")
    coded = pl.DataFrame({"k": [1, 1, 2, 2], "y": [0, 1, 0, 1], "p": [1, 2, 3, 4]})
    pyreadstat.write_dta(coded, "coded", variable_value_labels={"k": {1: "old", 2: "new"}})
    stored = engines["duckdb"].flags(pl.read_parquet(MOTOR[0]))
    shaped = "long --join labels --on id --model-from m --obs y --pred p"
    others = (
        ["curve", *GLMS],
        ["score", "labels", "--claims", "long", "--on", "id", "--obs", "p*id", "--pred", "y"],
        ["score", "gaps", "--obs", "y", "--pred", "p", "--missing", "drop"],
        ["score", MOTOR[0], "--obs", "ClaimNb", "--pred", "glm1"],
        ["score", *GLMS, "--fold", "Year"],
        ["score", *GLMS, "--by", "Fuel", "--guard-segments"],
        ["lift", *GLMS],
        ["drift", "saved.json", "saved.json", "--segments", "--allow", "same-result"],
        ["score", *shaped.split(), "--ks"],
        ["score", MOTOR[0], "--obs", "ClaimNb", "--pred", "glm1", "--target-gauc", 0.9],
        ["score", *GLMS, "--deviance", "poisson", "--rebase"],
        ["minimax", *GLMS, "--cap", 2],
        ["calibration", *GLMS, "--by", "Fuel", "--max-bias", "5%", "--direction", "too-low"],
        ["report", "coded", "--obs", "y", "--pred", "p", "--by", "k", "--period", "k"],
        ["report", "coded", "--obs", "y", "--pred", "k"],
        ["score", *stored, *GLMS[1:]],
        ["score", stored[0], "--query", "from scores", *GLMS[1:]],
        ["report", *GLMS, "--period", "Year", "--minimax", "--title", "Motor"],
        ["trend", *GLMS, "--period", "Area", "--reference", "A", "--reference", "B"],
        ["trend", MOTOR[0], "--pred", "glm1", "--period", "Year"],
    )
    written = keys([saved.json, *(gini(*command, "--json").json for command in others)])
    rows = re.findall(r"^\|.*", (REFERENCE / "json.md").read_text("utf-8"), re.M)
    assert set(re.findall(r"`([a-z_][a-z_0-9]*)`", "\n".join(rows))) - {"null"} == written


def anchor_of(heading):
    """As GitHub makes it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)]+)\)", page.read_text("utf-8")):
        name, _, anchor = target.partition("#")
        linked = page.parent / name if name else page
        assert linked.is_file(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.M)
            assert anchor in map(anchor_of, headings), target


def test_the_first_page_of_the_guide_links_to_every_other():
    targets = re.findall(r"\]\(([^)#]+)", (GUIDE / "start.md").read_text("utf-8"))
    linked = {(GUIDE / target).resolve() for target in (*targets, "start.md")}
    assert {page.resolve() for page in (ROOT / "docs").rglob("*.md")} <= linked


def test_the_python_page_has_every_public_name():
    words = re.findall(r"\w+", (GUIDE / "python.md").read_text("utf-8"))
    assert set(gini_cli.__all__) - {"__version__"} <= set(words)


def test_the_page_of_stops_lists_every_code_under_its_effect():
    page = (REFERENCE / "warnings.md").read_text("utf-8")
    parts = re.split(r"^## Notes$|^`--strict` does not stop", page, flags=re.M)
    documented = {}
    for effect, part in zip((Effect.STOP, Effect.STRICT, Effect.NOTE), parts, strict=True):
        documented |= dict.fromkeys(re.findall(r"^\| `([a-z-]+)` \|", part, re.M), effect)
    assert documented == {code: code.effect for code in Code}
