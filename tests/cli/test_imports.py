"""Imports are most of a small run's time, so a plain score loads nothing that it does not use."""

import subprocess
import sys

from tests.support import GLMS

NOT_NEEDED = (
    "duckdb",
    "gini_cli.analysis.report",
    "gini_cli.engines.common.timestamps",
    "gini_cli.engines.local.preparing.joining",
    "gini_cli.engines.local.preparing.widening",
    "jinja2",
    "matplotlib",
    "numpy",
    "plotext",
    "rich.console",
    "scipy",
    "sqlglot",
    "sqlite3",
)


def test_a_plain_score():
    command = [sys.executable, "-X", "importtime", "-m", "gini_cli", "score", *GLMS]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "gini_cli.analysis.score" in imported
    assert imported.intersection(NOT_NEEDED) == set()
