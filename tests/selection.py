"""Which tests, cases and random examples a run takes on the slow paths.

The choice is seeded by each test's name. It is the same on every machine, and a new test
displaces at most one other.
"""

import random
from collections import defaultdict
from typing import NamedTuple

from hypothesis import settings


class Limits(NamedTuple):
    """How much runs on one path. None means no limit."""

    tests_per_module: int | None = None
    cases_per_test: int | None = None
    #: Of a property test. Hypothesis begins with the simplest example, so one is too few.
    examples: int | None = None
    #: Of a test whose cases are random, and come from its parameter `seed`.
    seeds: int | None = None


#: The limits for each value of --cases, by path: an engine, or the tests marked `memory`.
#: A call takes a hundredth of a second on a frame, some tenths on DuckDB and seconds on Spark.
LIMITS = {
    "fewest": {
        "local": Limits(examples=5, seeds=10),
        "duckdb": Limits(cases_per_test=1, examples=2),
        "streamed": Limits(tests_per_module=1, cases_per_test=1, examples=2),
        "postgres": Limits(cases_per_test=1, examples=2),
        "spark": Limits(tests_per_module=1, cases_per_test=1, examples=2),
        "memory": Limits(cases_per_test=1),
    },
    "quick": {
        "local": Limits(examples=15, seeds=30),
        "duckdb": Limits(cases_per_test=2, examples=2),
        "streamed": Limits(tests_per_module=3, cases_per_test=1, examples=2),
        "postgres": Limits(cases_per_test=2, examples=2),
        "spark": Limits(tests_per_module=1, cases_per_test=1, examples=2),
        "memory": Limits(cases_per_test=1),
    },
    "thorough": {
        "local": Limits(),
        "duckdb": Limits(),
        "streamed": Limits(examples=8),
        "postgres": Limits(examples=8),
        "spark": Limits(cases_per_test=2, examples=2),
        "memory": Limits(),
    },
}
LIMITS["every"] = LIMITS["thorough"] | {"spark": Limits(examples=2)}


def _parameters(item):
    return item.callspec.params if hasattr(item, "callspec") else {}


def path_of(item):
    if item.get_closest_marker("memory"):
        return "memory"
    parameters = _parameters(item)
    return parameters.get("engine") or parameters.get("database") or "local"


def applies(item):
    """A test of files, or of what a database does differently, stays on its own engines."""
    engine = _parameters(item).get("engine", "local")
    only_on = item.get_closest_marker("only_on")
    if only_on:
        return engine in only_on.args
    reads_files = {"gini", "score_file"} & set(item.fixturenames)
    return engine == "local" or not reads_files


def chosen(items, level):
    """The items that run at this value of --cases, in their order."""
    modules = defaultdict(lambda: defaultdict(list))
    kept = set()
    for item in items:
        if item.get_closest_marker("always"):
            kept.add(item)
        else:
            modules[item.path, path_of(item)][item.originalname].append(item)

    for (_, path), cases_by_test in modules.items():
        limits = LIMITS[level][path]
        for test in _sample(cases_by_test, limits.tests_per_module, name=str):
            cases = cases_by_test[test]
            count = limits.cases_per_test
            if "seed" in _parameters(cases[0]) and limits.seeds is not None:
                count = limits.seeds
            more_on_spark = cases[0].get_closest_marker("spark_cases")
            if more_on_spark and (level, path) == ("thorough", "spark"):
                [count] = more_on_spark.args
            kept.update(_sample(cases, count, name=lambda case: case.name))
    return [item for item in items if item in kept]


def _sample(things, count, name):
    shuffled = sorted(things, key=lambda thing: random.Random(name(thing)).random())
    return shuffled[:count]


def limit_examples(item, level):
    """Sets the number of examples of a property test, whose function all engines share."""
    test = item.function
    current = getattr(test, "_hypothesis_internal_use_settings", None)
    if current is None:
        return
    declared = vars(test).setdefault("declared_settings", current)
    examples = declared.max_examples
    limit = LIMITS[level][path_of(item)].examples
    if limit is not None:
        examples = min(examples, limit)
    test._hypothesis_internal_use_settings = settings(declared, max_examples=examples)
