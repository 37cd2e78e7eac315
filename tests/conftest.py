import json
import tempfile
from dataclasses import dataclass

import pytest
from hypothesis import settings

from gini_cli.cli.main import run

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")


@dataclass(frozen=True)
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        def reject(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        assert self.status in (0, 1), self.err
        return json.loads(self.out, parse_constant=reject)

    @property
    def gini(self):
        return self.json["models"][0]["gini"]

    @property
    def error(self):
        """The message of a refusal, which must be one line, with exit status 2 and no result."""
        assert (self.status, self.out) == (2, ""), self.err
        assert self.err.startswith("Error: ")
        assert self.err.count("\n") == 1
        return self.err


@pytest.fixture
def gini(capsys, monkeypatch, tmp_path, tmp_path_factory):
    """Runs a command line in an empty folder, and checks that it leaves no temporary file."""
    scratch = tmp_path_factory.mktemp("scratch")
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setenv("LINES", "24")
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        status = run([str(argument) for argument in arguments])
        assert not list(scratch.iterdir())
        return Outcome(status, *capsys.readouterr())

    return invoke


@pytest.fixture
def score_file(gini, tmp_path):
    """Scores columns y, w and p of a file with this text or these bytes."""

    def invoke(content, *flags, name="data.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return gini("score", name, "--obs", "y", "--weight", "w", "--pred", "p", "--json", *flags)

    return invoke
