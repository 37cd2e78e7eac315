"""Every key, column and value that a release gave is still given.

This is the one place where expected values come from gini itself. A change that corrects a wrong
result edits that value in the pin, and its commit says why.
"""

import csv
import json
from pathlib import Path

import pytest

import gini_cli
from gini_cli.commands import COMMANDS
from tests.released.calls import SAVES, make_inputs, run_command, run_function, without_sentences

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in sorted(Path(__file__).parent.glob("*.json"))
}
PINS = [
    pytest.param(release, call, id=f"{release} {call.get('function') or call['line']}")
    for release, calls in RELEASES.items()
    for call in calls
]


def assert_kept(old, new, place="outcome"):
    """New keys and warnings may appear. Nothing that was there may go or change."""
    if isinstance(old, dict):
        for key in old.keys() - {"version"}:
            assert key in new, f"{place} has lost {key}"
            compare = {"csv": assert_columns_kept, "warning_codes": assert_warnings_kept}
            compare.get(key, assert_kept)(old[key], new[key], f"{place}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for index, (before, after) in enumerate(zip(old, new, strict=True)):
            assert_kept(before, after, f"{place}[{index}]")
    elif isinstance(old, float):
        # Parallel sums can move the twelfth digit.
        assert new == pytest.approx(old, rel=1e-11, abs=1.5e-12), place
    else:
        assert (type(new), new) == (type(old), old), place


def assert_warnings_kept(old, new, place):
    assert set(old) <= set(new), place


def assert_columns_kept(old, new, place):
    """New columns go last."""

    def cells(lines):
        return [[_number_or_text(cell) for cell in row[:width]] for row in csv.reader(lines)]

    width = len(next(csv.reader(old)))
    assert_kept(cells(old), cells(new), place)


def _number_or_text(cell):
    for kind in (int, float):
        try:
            return kind(cell)
        except ValueError:
            continue
    return cell


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("released")
    make_inputs(path)
    return path


@pytest.mark.parametrize(("release", "call"), PINS)
def test_a_released_call_gives_what_it_gave(release, call, folder, monkeypatch):
    monkeypatch.chdir(folder)
    # Drift reads the files as the release itself saved them.
    for saved in RELEASES[release]:
        if saved.get("line") in SAVES:
            Path(saved["line"].split()[-1]).write_text(json.dumps(saved["outcome"]["json"]))
    if "function" in call:
        outcome = run_function(call["function"], call["keywords"])
    else:
        outcome = run_command(call["line"])
    assert_kept(without_sentences(call["outcome"]), without_sentences(outcome))


def test_the_latest_release_is_pinned_in_every_command_and_function():
    calls = RELEASES[max(RELEASES, key=lambda release: list(map(int, release.split("."))))]
    succeeded = [call for call in calls if {"json", "value"} & call["outcome"].keys()]
    commands = {call["line"].split()[0] for call in succeeded if "line" in call}
    assert commands == set(COMMANDS)
    functions = {call["function"] for call in succeeded if "function" in call}
    assert functions >= {name for name in gini_cli.__all__ if name.islower() and name[0] != "_"}


@pytest.mark.parametrize(
    "new",
    [
        {"csv": ["a,b", "1,2"]},
        {"csv": ["a,b", "1,2"], "gini": 0.500000001},
        {"csv": ["a,c,b", "1,0,2"], "gini": 0.5},
    ],
)
def test_a_loss_is_noticed(new):
    with pytest.raises(AssertionError):
        assert_kept({"csv": ["a,b", "1,2"], "gini": 0.5}, new)
