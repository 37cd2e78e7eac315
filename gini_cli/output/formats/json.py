"""Strict JSON."""

import json

from gini_cli.output.document import Document
from gini_cli.output.formats import Rendered, Target, rendered_text


def render(document: Document, target: Target) -> Rendered:
    return rendered_text(json.dumps(document.json_keys(), indent=2, allow_nan=False) + "\n")
