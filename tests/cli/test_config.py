"""--config reads flags from a file, and a result can be repeated without it."""

import json
import shlex
from pathlib import Path

import pytest
import typer

from gini_cli.cli.app import app

COMMANDS = typer.main.get_command(app).commands
BASE = 'data = "a.csv"\nobs = "y"\npred = ["best", "fair"]\n'
FLAGS = "ci/a.csv --obs y --pred best --pred fair"


@pytest.fixture(autouse=True)
def _data(gini):
    Path("ci").mkdir()
    # Of the four pairs of a good and a bad row, `best` orders all rightly and `fair` three.
    rows = [f"{row},{year}\n" for year in (1, 2) for row in ("0,1,1", "1,3,2", "0,2,3", "1,4,4")]
    Path("ci/a.csv").write_text("y,best,fair,year\n" + "".join(rows * 10))


def config(text, name="ci/gini.toml"):
    Path(name).write_text(text, "utf-8")
    return f"--config={name}"


def expanded(text, typed="score"):
    """The flags that are in force, as words, without the data."""
    name, *words = shlex.split(typed)
    words = [config(text), "a.csv", *words]
    context = COMMANDS[name].make_context(name, list(words), obj=words)
    flags = []
    for option, value in COMMANDS[name].flags_in_force(context).items():
        if value is True or (value is False and option.is_detected):
            flags.append(option.flag if value else option.negated_flag)
        elif value and option.name != "config":
            flags += [word for text in value for word in (option.flag, text)]
    return shlex.join([name, *flags])


def data_of(text, *typed):
    words = [config(text), *typed]
    return COMMANDS["score"].make_context("score", list(words), obj=words).params["data"]


@pytest.mark.parametrize("command", ["score", "curve", "lift", "trend", "minimax", "report"])
def test_the_recorded_command_repeats_the_result_without_the_file(gini, command):
    text = BASE + 'min-gini = 0.5\nperiod = "year"\njson = true\n[lift]\nbins = 2\n'
    result = gini(command, config(text)).json
    Path("ci/gini.toml").unlink()
    assert result["command"].startswith(f"gini {command} {FLAGS}")
    again = gini(*shlex.split(result["command"])[1:]).json
    if command != "report":
        del result["command"]
    assert again == result


def test_drift_takes_its_settings_and_not_the_data(gini):
    flag = config(BASE + 'level = 0.9\n[score]\noutput = "r.json"\n[drift]\nformat = "json"')
    gini("score", flag)
    result = gini("drift", "ci/r.json", "ci/r.json", flag, "--allow", "same-result").json
    assert (result["level"], result["command"].split()[:2]) == (0.9, ["gini", "drift"])


@pytest.mark.parametrize(
    ("text", "typed", "words"),
    [
        (BASE, "score --pred=new", "--obs y --pred new"),
        (BASE, "score --obs z --no-pred", "--obs z"),
        (BASE, "score --no-pred --pred new", "--obs y --pred new"),
        (BASE, "score --weight --obs", "--obs y --pred best --pred fair --weight --obs"),
        ("ci = true\nstrict = true\nties = false", "score --no-strict", "--ci"),
        ("multiline = false", "score", "--no-multiline"),
        ("multiline = true", "score --no-multiline", "--no-multiline"),
        ('format = "csv"', "score --json", "--json"),
        ('json = true\n[score]\nformat = "csv"', "score", "--format csv"),
        ('ci = true\nby = "a"\n[score]\nci = false\nby = []', "score", ""),
        ("level = 0.9\nbins = 3\n[trend]\nlevel = 0.8", "score", "--level 0.9"),
        ("level = 0.9\n[trend]\nlevel = 0.8\ncurrent = 2", "trend", "--level 0.8 --current 2"),
        ('max-memory = "2GB"\nwhere = "a=1"', "score", "--max-memory 2GB --where a=1"),
        (
            'join = "../b"\noutput = ["r.md", "-"]',
            "score",
            "--join ci/../b --output ci/r.md --output -",
        ),
    ],
)
def test_settings_become_flags(text, typed, words):
    assert expanded(text, typed) == f"{typed.split()[0]} {words}".strip()


@pytest.mark.parametrize(
    ("text", "typed", "words"),
    [
        ('format = "csv"', "score --output=r.json", "--output r.json"),
        ('format = "csv"', "score --output r.dat", "--format csv --output r.dat"),
        ('format = "csv"', "score --output -", "--format csv --output -"),
        ('json = true\n[report]\noutput = "r.html"', "report", "--output ci/r.html"),
        ('json = true\noutput = "r.html"', "report --no-json", "--output ci/r.html"),
        ('json = true\noutput = "r.txt"', "score", "--json --output ci/r.txt"),
        ('output = "r.md"', "score --json --output r.txt", "--json --output r.txt"),
    ],
)
def test_a_format_overrules_only_a_suffix_that_was_given_with_it(text, typed, words):
    assert expanded(text, typed) == f"{typed.split()[0]} {words}"


def test_the_data_is_found_from_the_file_unless_it_is_typed():
    names = ("/a", "-", "s3://b/c", "sc://host")
    assert data_of(f"data = {json.dumps(names)}") == names
    assert data_of('\ufeffdata = "q*.csv"') == ("ci/q*.csv",)
    assert data_of(BASE, "b.csv") == ("b.csv",)
    assert data_of(BASE, "--", "--obs") == ("--obs",)


@pytest.mark.parametrize(
    ("text", "typed", "baseline"),
    [
        ('pred-total = "fair"\npred = "best"', [], "fair"),
        ('pred = "best"\npred-total = "fair"', [], "best"),
        ('pred-total = "fair"', ["--pred", "best"], "fair"),
    ],
)
def test_the_first_model_of_the_file_is_the_baseline(gini, text, typed, baseline):
    flags = ["ci/a.csv", "--obs", "y", "--weight", "year", "--where", "year=1", "--json", *typed]
    assert gini("score", config(text), *flags).json["baseline"] == baseline


def test_a_name_with_a_dash_is_recorded_as_data(gini):
    Path("-a.csv").write_text(Path("ci/a.csv").read_text())
    command = gini("score", config(BASE), "--json", "--", "-a.csv").json["command"]
    assert gini(*shlex.split(command)[1:]).gini == 1


def test_a_flag_is_dropped_only_from_a_file(gini):
    assert "--no-strict" in gini("score", *FLAGS.split(), "--no-strict").error


def test_a_typed_format_is_printed_and_the_files_keep_theirs(gini):
    result = gini("score", config(BASE + 'output = "r.md"'), "--json").json
    assert [model["gini"] for model in result["models"]] == [1, 0.5]
    assert "| 1 | best (baseline) | 100.0% |" in Path("ci/r.md").read_text()


def test_every_flag_of_every_command_is_a_key(gini):
    for name, command in COMMANDS.items():
        for parameter in command.params:
            key = parameter.opts[0].removeprefix("--")
            if key not in ("config", "old", "new"):
                with pytest.raises(ValueError, match=f"{key} takes .*, not a table"):
                    expanded(f"[{name}.{key}]")


def test_a_typed_flag_replaces_without_a_warning(gini):
    flag = config(BASE + "min-gini = '51%'")
    assert gini("score", flag).status == 1
    outcome = gini("score", flag, "--min-gini", "0.5", "--json")
    assert outcome.status == 0
    assert "repeated-flag" not in outcome.json["warning_codes"]


def test_a_project_file_is_read_only_if_it_is_named(gini):
    text = '[project]\nname = "x"\n[tool.gini]\nobs = "y"\n[tool.gini.score]\npred = "fair"'
    flag = config(text, "pyproject.toml")
    config(BASE, "gini.toml")
    assert gini("score", "ci/a.csv", flag, "--json").gini == 0.5
    assert "--obs" in gini("score", "ci/a.csv").error
    assert "no table [tool.gini]" in gini("score", config(BASE, "pyproject.toml")).error


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("min_gini = 0.5", "Did you mean 'min-gini'?"),
        ("[trend]\nperod = 'a'", "ci/gini.toml, [trend]: 'perod'"),
        ("[trend]\nperod = 'a'", "Did you mean 'period'?"),
        ("[trend]\nbins = 3", "to the table of lift"),
        ("[trends]", "Did you mean 'trend'?"),
        ("[tool.gini]", "Only a pyproject.toml"),
        ("no-multiline = true", "Write multiline = false"),
        ("config = 'b.toml'", "cannot name another"),
        ("ci = 'false'", "ci takes true or false, not text"),
        ("[lift]\nbins = 2.5", "bins takes a whole number, not a decimal number"),
        ("[trend]\nlevel = 'high'", "[trend]: level"),
        ("cap = true", "cap takes a number, not true or false"),
        ("weight = ['a', 'b']", "weight takes one text, not a list"),
        ("by = ['a', 1]", "by takes text or a list of texts, not a whole number"),
        ("current = 2024-01-01", "in quotes"),
        ("[curve]\nkind = 'rock'", "'roc'"),
        ("format = 'xml'", "'junit'"),
        ("join = ''", "empty path"),
        ("weight = w", "line 4"),
        ("output = 'gini.toml'\njson = true", "overwrite an input"),
    ],
)
def test_a_mistake_in_the_file(gini, text, message):
    assert message in gini("score", config(BASE + text + "\n")).error


def test_a_file_that_cannot_be_read(gini):
    assert "cannot read it" in gini("score", "--config", "absent.toml").error
    assert "requires an argument" in gini("score", "--config").error
    Path("wide.toml").write_text(BASE, "utf-16")
    assert "UTF-8" in gini("score", "--config", "wide.toml").error
    assert gini("score", "--config", "absent.toml", "--help").status == 0


def test_no_secret_of_the_file_is_shown(gini):
    address = json.dumps("mysql://me:s3cret@host/db")
    for text in (f"data = {address}\nobs = 'y'", f"ci = {address}", f"missing = {address}"):
        assert "s3cret" not in gini("score", config(text)).error


def test_the_recorded_command_has_no_secret_of_the_file():
    text = """data = "postgresql://me:s3cret@host/db"\nquery = "select f(password => 's3cret')" """
    words, score = [config(text)], COMMANDS["score"]
    context = score.make_context("score", list(words), obj=words)
    recorded = score.recorded_command(context)
    query = "select f(password => '***')"
    assert shlex.split(recorded) == ["gini", "score", "postgresql://host/db", "--query", query]
