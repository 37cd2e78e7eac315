"""What many tests share: the samples, random portfolios, and comparing rounded scores."""

import resource
import sys
from pathlib import Path

import polars as pl
import pytest
from hypothesis import currently_in_test_context
from hypothesis import strategies as st

import gini_cli
from gini_cli.notices import Code, Effect
from tests import oracle
from tests.databases import Local

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_data"
MOTOR = [str(SAMPLES / "motor.parquet"), "--obs", "Y", "--weight", "Exposure"]
GLMS = [*MOTOR, "--pred", "glm1", "--pred", "glm2"]
PROGRAM = [sys.executable, "-m", "gini_cli"]
#: The doubts that a few random rows of a property test may raise.
BY_CHANCE = [code for code in Code if code.effect is Effect.STOP] + ["hard-labels"]


#: For a module whose tests run on each engine, if they go through `called` or `scored`.
every_engine = pytest.mark.usefixtures("engine")
local_only = pytest.mark.only_on("local")
in_use = [Local()]


def called(function, columns, **keywords):
    """A function's result for these columns, on the engine under test."""
    data, naming = in_use[-1].put(pl.DataFrame(columns))
    if currently_in_test_context():
        keywords.setdefault("allow", BY_CHANCE)
    return function(data, **naming, **keywords)


def near(value):
    """Equal to the 12 decimals that scores are given to."""
    return pytest.approx(float(value), abs=1.5e-12, rel=0)


@st.composite
def portfolios(draw, lowest=0):
    """Columns y, w, p and q. Some draws are nearly all ties and some have none."""
    size = draw(st.integers(2, 24))

    def column(values):
        return draw(st.lists(values, min_size=size, max_size=size))

    def levels():
        return st.integers(0, draw(st.sampled_from([1, 3, 1000])))

    y = [lowest + value / 4 for value in column(levels())]
    if len(set(y)) == 1:
        y[0] += 1
    return {
        "y": y,
        "w": [value / 10 for value in column(st.integers(1, 30))],
        "p": [value / 7 - 0.2 for value in column(levels())],
        "q": column(levels()),
    }


def scored(columns, **options):
    """The result for columns y, p and, if they are there, w and q."""
    frame = pl.DataFrame(columns)
    defaults = {
        "weight": "w" if "w" in frame.columns else None,
        "preds": [name for name in ("p", "q") if name in frame.columns],
    }
    return called(gini_cli.score, frame, obs="y", **defaults | options)


#: Python would keep the bytecode that `fill_the_disk` cuts short, and fail on it ever after.
NO_BYTECODE = {"PYTHONDONTWRITEBYTECODE": "1"}


def fill_the_disk():
    """As a `preexec_fn`, with NO_BYTECODE: no file of that process can grow past 1,000 bytes."""
    resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))


def failing(number):
    """A stand-in for a call that the system refuses. Its `calls` counts the attempts."""

    def refuse(*_, **__):
        refuse.calls += 1
        raise OSError(number, "refused")

    refuse.calls = 0
    return refuse


def assert_intervals(models, y, p, q, **given):
    """Every figure of --ci and --target, for a baseline p and a challenger q."""

    def close(values):  # 1/(1 − h) magnifies rounding where one row holds nearly all
        expected = []
        for value in values:
            if value is None:
                expected.append(None)
            else:
                expected.append(pytest.approx(float(value), abs=1e-9, rel=1e-9))
        return expected

    for model, scores in zip(models, (p, q), strict=True):
        found = [model.se, model.ci_low, model.ci_high, model.se_delong]
        assert found == close(oracle.score_figures(y, scores, **given))
    found = [model.diff_se, model.diff_ci_low, model.diff_ci_high, model.p_value]
    assert found == close(oracle.paired_figures(y, q, p, **given))
