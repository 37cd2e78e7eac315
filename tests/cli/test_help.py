"""-h is one screen, --help has every flag, and the examples run as they are printed."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from gini_cli.cli.app import app
from tests.support import MOTOR, SAMPLES

COMMANDS = typer.main.get_command(app).commands
FLAG_ENTRY = re.compile(r"^  (--[a-z-]+)(?:, (--[a-z-]+))?", re.M)
# Of 24 lines, tmux takes one and the next prompt another.
MOST_LINES = 22

every_command = pytest.mark.parametrize("command", COMMANDS)
program_and_commands = pytest.mark.parametrize("command", ["", *COMMANDS])


def listed_flags(text):
    return [flag for flags in FLAG_ENTRY.findall(text) for flag in flags if flag]


def examples(text):
    return re.findall(r"^  (gini .*)", text.replace("\\\n", ""), re.M)


@program_and_commands
def test_the_short_help_is_one_screen(gini, command):
    outcome = gini(*command.split(), "-h")
    lines = outcome.out.splitlines()
    assert outcome.status == 0
    assert len(lines) <= MOST_LINES
    assert max(map(len, lines)) <= 80
    assert "--help" in outcome.out
    assert len(examples(outcome.out)) == 3


@every_command
def test_the_full_help_has_each_flag_once(gini, command):
    real = []
    for parameter in COMMANDS[command].params:
        names = (*parameter.opts, *parameter.secondary_opts)
        real += [name for name in names if name.startswith("--")]
    text = gini(command, "--help").out
    assert sorted(listed_flags(text)) == sorted(real)
    assert max(map(len, text.splitlines())) <= 80


def test_the_analysis_and_the_gates_come_before_sources_and_csv(gini):
    flags = listed_flags(gini("report", "--help").out)
    in_order = ["--obs", "--ci", "--period", "--min-gini", "--output", "--table", "--separator"]
    assert [flag for flag in flags if flag in in_order] == in_order


def test_help_wins_over_mistakes_but_not_as_a_value(gini):
    assert gini("score", "absent.csv", "--pred", "a,b", "-h").out == gini("score", "-h").out
    assert "no column '-h'" in gini("score", *MOTOR, "--pred", "-h").error


def test_a_narrow_terminal_breaks_no_flag(gini, monkeypatch):
    wide = gini("score", "--help").out
    monkeypatch.setenv("COLUMNS", "60")
    narrow = gini("score", "--help").out
    assert max(map(len, narrow.splitlines())) <= 60
    assert narrow.replace("\\", "").split() == wide.replace("\\", "").split()


@every_command
def test_the_examples_run_without_a_warning(gini, command):
    Path("sample_data").symlink_to(SAMPLES)
    if command == "drift":
        for name, rows in (("old.json", "Fuel=Regular"), ("new.json", "Fuel=Diesel")):
            gini("score", *MOTOR, "--pred", "gbm", "--where", rows, "--ci", "--output", name)
    for example in examples(gini(command, "-h").out):
        outcome = gini(*shlex.split(example)[1:])
        assert outcome.status == 0, (example, outcome.err)
        assert "Warning" not in outcome.err, example


def test_the_examples_of_the_program_are_those_of_its_commands(gini):
    for example in examples(gini("-h").out):
        assert example in examples(gini(example.split()[1], "-h").out)
