import gc
import json
import os
import tempfile
from dataclasses import dataclass

import pytest
from hypothesis import settings

from gini_cli.cli.main import run
from gini_cli.phrasing import for_command
from gini_cli.score import ranking
from tests import databases, duckdb_test_bed, selection, support

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")

POSTGRES = pytest.param("postgres", marks=pytest.mark.postgres)
SPARK = pytest.param("spark", marks=pytest.mark.spark)
SPARK_WITH_ALL_CASES = pytest.param(
    "spark", marks=[pytest.mark.spark, pytest.mark.spark_cases(None)]
)


@pytest.fixture(scope="session")
def engines():
    with databases.Engines() as started:
        yield started


@pytest.fixture(scope="module", params=["local", "duckdb", "streamed", POSTGRES, SPARK])
def engine(request, engines):
    """With these limits, even a few rows take the routes that billions do."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gini_cli.database.buckets.ROWS_PER_BUCKET", 5)
        patch.setattr("gini_cli.database.buckets._MOST_ON_A_CLUSTER", 32)
        patch.setattr(ranking, "FEWEST_TO_GROUP", 0)
        patch.setattr(support, "in_use", [engines[request.param]])
        yield engines[request.param]


@pytest.fixture(params=["duckdb", POSTGRES, SPARK_WITH_ALL_CASES])
def database(request, engines, monkeypatch):
    """Each database with its real limits, for a test of what databases do differently."""
    monkeypatch.setattr(support, "in_use", [engines[request.param]])
    return engines[request.param]


@pytest.fixture(autouse=True)
def sql_route_if_asked(request, monkeypatch):
    """The engine "duckdb" is the SQL engine's test bed, and "streamed" is what users get."""
    if selection.path_of(request.node) == "duckdb":
        duckdb_test_bed.install(monkeypatch)


@pytest.fixture(autouse=True)
def local_unless_asked(request, monkeypatch):
    """A module's `engine` outlives the tests that asked for it, and must not reach the others."""
    if not {"engine", "database"} & set(request.fixturenames):
        monkeypatch.setattr(support, "in_use", [databases.Local()])


def pytest_addoption(parser):
    parser.addoption(
        "--cases",
        choices=list(selection.LIMITS),
        default="quick",
        help="how much runs on the slow paths; see tests/selection.py (default: quick)",
    )


def pytest_configure():
    # The idle threads of OpenMP and OpenBLAS spin, on a core that another worker needs.
    os.environ.setdefault("OMP_NUM_THREADS", "1")


@pytest.hookimpl(trylast=True)  # after -k and -m, so that a test that is asked for does run
def pytest_collection_modifyitems(config, items):
    items[:] = filter(selection.applies, items)
    chosen = selection.chosen(items, config.getoption("cases"))
    config.hook.pytest_deselected(items=list(set(items) - set(chosen)))
    items[:] = chosen


def pytest_collection_finish():
    # The libraries imported by now stay to the end, so the garbage collector need not visit them.
    gc.freeze()


@pytest.hookimpl(tryfirst=True)
def pytest_pyfunc_call(pyfuncitem):
    # In any earlier hook, Hypothesis' own plugin would put back the settings of the first case.
    selection.limit_examples(pyfuncitem, pyfuncitem.config.getoption("cases"))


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
        out, err = capsys.readouterr()
        assert for_command(out + err) == out + err, "A message was shown in all its wordings."
        assert "\\ufdd0" not in out, "A message was saved in all its wordings."
        return Outcome(status, out, err)

    return invoke


@pytest.fixture
def score_file(gini, tmp_path):
    """Scores columns y, w and p of a file with this text or these bytes."""

    def invoke(content, *flags, name="data.csv"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return gini("score", name, "--obs", "y", "--weight", "w", "--pred", "p", "--json", *flags)

    return invoke
