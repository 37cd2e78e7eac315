"""Rules for the source that neither ruff nor import-linter can check."""

import ast
import graphlib
import re
from collections import defaultdict
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "gini_cli"
FLAG = re.compile(r"(?<![\w-])--[a-z]{2,}[a-z-]*")
WORDS_AN_OPTION = {"flag", "switch", "command_flag", "flag_with_text", "worded"}


@pytest.fixture(scope="module")
def modules():
    return {
        path.relative_to(PACKAGE).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
        for path in sorted(PACKAGE.rglob("*.py"))
    }


def called(node):
    """The name of the function that a node calls, if it is a call."""
    if not isinstance(node, ast.Call):
        return None
    return getattr(node.func, "id", None) or getattr(node.func, "attr", None)


def errors_without_a_remedy(modules):
    for name, tree in modules.items():
        for node in ast.walk(tree):
            if called(node) != "GiniError":
                continue
            is_unpacked = any(isinstance(argument, ast.Starred) for argument in node.args)
            if len(node.args) < 2 and not is_unpacked:
                yield f"{name}:{node.lineno} GiniError needs a cause and a remedy"


def plain_texts(node):
    """The strings under a node, except docstrings and those that are worded for each reader."""
    is_docstring = isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    if is_docstring or called(node) in WORDS_AN_OPTION:
        return
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node
    for child in ast.iter_child_nodes(node):
        yield from plain_texts(child)


def flags_in_plain_text(modules):
    for name, tree in modules.items():
        if name.startswith("cli/") or name == "phrasing.py":
            continue
        parts = [tree]
        if name == "commands.py":  # what stands outside its functions is for the command line alone
            functions = [node for node in tree.body if isinstance(node, ast.FunctionDef)]
            parts = [statement for function in functions for statement in function.body]
        for text in (text for part in parts for text in plain_texts(part)):
            # A flag by itself is a name that is handed on, and not yet part of a sentence.
            if FLAG.search(text.value) and not FLAG.fullmatch(text.value):
                yield f"{name}:{text.lineno} names a flag in plain text"


def classes_that_share_a_name(modules):
    """The two engines do the same job in modules of the same name, so those may match."""
    homes = defaultdict(set)
    for name, tree in modules.items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef):
                homes[node.name].add(re.sub("^(score|prepare|database(/preparing)?)/", "*/", name))
    for class_name, places in homes.items():
        if len(places) > 1:
            yield f"{' and '.join(sorted(places))} each have a class {class_name}"


def import_circles(modules):
    """Imports inside functions and under TYPE_CHECKING count too."""
    names = {}
    for path in modules:
        dotted = f"gini_cli/{path}".removesuffix(".py").removesuffix("/__init__")
        names[dotted.replace("/", ".")] = path
    imports = defaultdict(set)
    for importer, path in names.items():
        for node in ast.walk(modules[path]):
            if isinstance(node, ast.ImportFrom) and node.module in names:
                for alias in node.names:
                    submodule = f"{node.module}.{alias.name}"
                    imports[importer].add(submodule if submodule in names else node.module)
    # A result's methods for notebooks are the one way up that pyproject.toml allows.
    imports["gini_cli.results.base"].discard("gini_cli.output.notebook")
    while True:
        try:
            graphlib.TopologicalSorter(imports).prepare()
            return
        except graphlib.CycleError as error:
            circle = error.args[1]
            yield " <- ".join(names[module] for module in circle)
            imports[circle[1]].discard(circle[0])


RULES = [
    errors_without_a_remedy,
    flags_in_plain_text,
    classes_that_share_a_name,
    import_circles,
]


@pytest.mark.parametrize("rule", RULES)
def test_the_source_keeps_the_rule(modules, rule):
    assert list(rule(modules)) == []


@pytest.mark.parametrize(
    ("rule", "first", "second"),
    [
        (errors_without_a_remedy, "raise GiniError('It is wrong. Mend it.')", ""),
        (flags_in_plain_text, "text = 'Give --weight.'", ""),
        (classes_that_share_a_name, "class Key: ...", "class Key: ..."),
        (import_circles, "from gini_cli import second", "from gini_cli.first import name"),
    ],
)
def test_the_rule_finds_a_breach(rule, first, second):
    sources = {"__init__.py": "", "first.py": first, "second.py": second}
    assert len(list(rule({name: ast.parse(text) for name, text in sources.items()}))) == 1
