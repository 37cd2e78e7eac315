"""The one place where a result's type matters: each has a view that makes it a Document."""

import importlib

from gini_cli.output.document import Document
from gini_cli.results import Result


def present(result: Result) -> Document:
    """Returns the view of a result.

    The view is found by name: that of a LiftResult is LiftView, in the module `lift`. The module
    is imported only now, so that a run loads no other command's view.
    """
    command = type(result).__name__.removesuffix("Result")
    module = importlib.import_module(f"{__name__}.{command.lower()}")
    view_class = getattr(module, f"{command}View")
    document: Document = view_class(result)
    return document
