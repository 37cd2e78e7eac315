"""A gate's line on a terminal and in a log."""

import io
import sys

import pytest

from gini_cli.cli.messages import say_at_a_glance

LINE = "FAIL beat-baseline: gradient-boosting is 8.6 points behind the-champion"


class Stream(io.StringIO):
    encoding = "utf-8"

    def __init__(self, is_terminal):
        super().__init__()
        self.isatty = lambda: is_terminal


@pytest.fixture
def said(monkeypatch):
    def say(text, *, is_terminal, no_colour=""):
        for name, value in {"COLUMNS": "32", "TERM": "xterm", "NO_COLOR": no_colour}.items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr(sys, "stderr", Stream(is_terminal))
        say_at_a_glance(text)
        return sys.stderr.getvalue()

    return say


def test_a_log_gets_one_plain_line(said):
    assert said(LINE, is_terminal=False) == LINE + "\n"


def test_a_terminal_gets_whole_words(said):
    assert said(LINE, is_terminal=True, no_colour="1").splitlines() == [
        "FAIL beat-baseline:",
        "     gradient-boosting is 8.6",
        "     points behind the-champion",
    ]


def test_the_verdict_is_red_or_green_and_a_name_cannot_steer_the_terminal(said):
    assert said("FAIL a: \x1b[2J", is_terminal=True) == "\x1b[1;31mFAIL\x1b[0m a: \\x1b[2J\n"
    assert said("PASS a: b", is_terminal=True) == "\x1b[1;32mPASS\x1b[0m a: b\n"
