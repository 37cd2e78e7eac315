"""The one place where a result's type matters: each has a view that makes it a Document."""

import importlib

from gini_cli.output.document import Document
from gini_cli.results import Result


def present(result: Result) -> Document:
    """A LiftResult's view is LiftView in the module lift, which is imported only now."""
    kind = type(result).__name__.removesuffix("Result")
    module = importlib.import_module(f"{__name__}.{kind.lower()}")
    document: Document = getattr(module, f"{kind}View")(result)
    return document
