"""What editors and type checkers see, and that `gini_cli.score` is the function."""

import ast
import inspect
import os
import subprocess
import sys

import pytest

import gini_cli
from tests.support import ROOT


@pytest.fixture(scope="module")
def stub(tmp_path_factory):
    """Written as in a build, where no dependency is installed: -S hides them all."""
    package = tmp_path_factory.mktemp("stub") / "gini_cli"
    package.mkdir()
    path = package / "__init__.pyi"
    command = [sys.executable, "-S", ROOT / ".hatch/stub.py", path]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)
    return path


def test_the_stub_has_every_public_name_with_its_keywords_and_help(stub):
    names = {"__version__"}
    for node in ast.parse(stub.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.ImportFrom):
            names |= {alias.asname for alias in node.names}
        elif isinstance(node, ast.FunctionDef):
            names.add(node.name)
            function = getattr(gini_cli, node.name)
            parameters = [each.arg for each in (*node.args.args, *node.args.kwonlyargs)]
            assert parameters == list(inspect.signature(function).parameters)
            assert ast.get_docstring(node) == function.__doc__
    assert names >= set(gini_cli.__all__)


def test_a_type_checker_sees_the_keywords_and_not_the_subpackage(stub):
    pytest.importorskip("mypy")
    # The rest of the package is left out, since checking it would take half a minute.
    (stub.parent / "score").mkdir()
    for name in ("score/__init__.py", "score/gini.py", "scorers.py"):
        (stub.parent / name).touch()
    lines = [
        "import gini_cli.score.gini",
        "from gini_cli import score",
        "gini_cli.score('a.csv', obs='y', preds=['p'], level='90%', where={'k': 1})",
        "score('a.csv', obs='y', preds='p', ci=None)",
        "gini_cli.score('a.csv', obs='y', pred='p')",
        "score('a.csv', obs='y', ci='yes')",
    ]
    folder = stub.parents[1]
    (folder / "user.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--no-site-packages", "--ignore-missing-imports"]
    done = subprocess.run([*command, "user.py"], cwd=folder, env={}, capture_output=True, text=True)
    misspelt, mistyped = [line for line in done.stdout.splitlines() if ": error:" in line]
    assert misspelt.startswith('user.py:5: error: Unexpected keyword argument "pred"')
    assert mistyped.startswith('user.py:6: error: Argument "ci"')


@pytest.mark.parametrize(
    "imports",
    [
        "import gini_cli.score.protocol",
        "import gini_cli; gini_cli.score; import gini_cli.score.protocol",
        "from gini_cli.score import protocol; import gini_cli",
    ],
)
def test_score_is_the_function_in_any_order_of_imports(imports):
    check = "from gini_cli import score; assert callable(score) and score is gini_cli.score"
    subprocess.run([sys.executable, "-c", f"{imports}; {check}"], cwd=ROOT, check=True)
