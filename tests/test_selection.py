"""The limit on a property test's examples rests on a private attribute of Hypothesis."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests import selection

DECLARED_EXAMPLES = 20


@pytest.mark.parametrize("engine", ["local", "duckdb"])
@settings(max_examples=DECLARED_EXAMPLES)
@given(st.none())
def test_each_engine_has_its_own_number_of_examples(pytestconfig, engine, example):
    limit = selection.LIMITS[pytestconfig.getoption("cases")][engine].examples
    assert settings().max_examples == (limit or DECLARED_EXAMPLES)
