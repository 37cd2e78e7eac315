"""Which models the gates judge, as --gate-model says."""

from collections.abc import Sequence

from gini_cli.columns.selection import find_models


def gated_models(gate_model: Sequence[str], model_names: Sequence[str]) -> list[str]:
    """Returns the models that these names or patterns refer to, or all if there are none.

    They keep the order of `model_names`. A text that refers to no model raises GiniError.
    """
    if not gate_model:
        return list(model_names)
    named: set[str] = set()
    for text in gate_model:
        named.update(find_models(text, model_names, "--gate-model"))
    return [name for name in model_names if name in named]
