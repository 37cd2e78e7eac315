import json
import random
import tempfile
from collections import defaultdict
from dataclasses import dataclass

import pytest
from hypothesis import settings

from gini_cli.cli.main import run
from gini_cli.phrasing import Phrase
from tests import databases, support

settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=40)
settings.load_profile("seeded")

SERVERS = [pytest.param(name, marks=pytest.mark.server) for name in ("postgres", "spark")]
# A call takes a hundredth of a second on a frame, and some seconds on Spark.
EXAMPLES = {"duckdb": 8, "postgres": 8, "spark": 2}
SPARK_CASES = 2  # of a test with parameters


@pytest.fixture(scope="session", autouse=True)
def no_phrase_in_an_f_string():
    """There it would lose its wording for Python, and nothing else would show that."""

    def formatted(phrase, form):
        assert phrase.python == phrase.metric == phrase, f"Join with +: {phrase!r}"
        return format(str(phrase), form)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Phrase, "__format__", formatted, raising=False)
        yield


@pytest.fixture(scope="session")
def engines():
    with databases.Engines() as started:
        yield started


@pytest.fixture(scope="module", params=["local", "duckdb", *SERVERS])
def engine(request, engines):
    """With these limits, even a few rows take the routes that billions do."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("gini_cli.engines.sql.buckets.ROWS_PER_BUCKET", 5)
        patch.setattr("gini_cli.engines.sql.buckets._MOST_ON_A_CLUSTER", 32)
        patch.setattr("gini_cli.engines.local.summing.ranking.FEWEST_TO_GROUP", 0)
        patch.setattr(support, "in_use", [engines[request.param]])
        yield engines[request.param]


@pytest.fixture(params=["duckdb", *SERVERS])
def database(request, engines, monkeypatch):
    monkeypatch.setattr(support, "in_use", [engines[request.param]])
    return engines[request.param]


def pytest_addoption(parser):
    parser.addoption("--every-case", action="store_true", help="also on Spark, which is slow")


def pytest_collection_modifyitems(config, items):
    """A test of files, or of what a database does differently, stays on its own engines."""

    def applies(item):
        name = _engine_of(item)
        reads_files = {"gini", "score_file"} & set(item.fixturenames)
        only = item.get_closest_marker("only_on")
        return name in only.args if only else name == "local" or not reads_files

    items[:] = filter(applies, items)
    if not config.getoption("every_case"):
        cases = defaultdict(list)
        for item in (each for each in items if _engine_of(each) == "spark"):
            cases[item.function].append(item)
        spared = {item for group in cases.values() for item in _all_but_a_few(group)}
        items[:] = (item for item in items if item not in spared)


def _all_but_a_few(cases):
    mark = cases[0].get_closest_marker("spark_cases")
    count = min(len(cases), mark.args[0] if mark else SPARK_CASES)
    return set(cases) - set(random.Random(1).sample(cases, count))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    test = getattr(item, "function", None)
    if chosen := getattr(test, "_hypothesis_internal_use_settings", None):
        own = vars(test).setdefault("own_settings", chosen)
        examples = EXAMPLES.get(_engine_of(item), own.max_examples)
        test._hypothesis_internal_use_settings = settings(own, max_examples=examples)


def _engine_of(item):
    return item.callspec.params.get("engine", "local") if hasattr(item, "callspec") else "local"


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
