"""Delimited text: working out its dialect and reading it strictly."""

from gini_cli.read.content import Content
from gini_cli.read.refused import refuse_known
from gini_cli.read.table import Request, Table


def recognises(content: Content) -> bool:
    """Text has no signature, so this reader comes last and takes whatever is left."""
    return True


def read(content: Content, request: Request) -> list[Table]:
    from gini_cli.read.csv.table import read_csv  # a Parquet run need not load it

    refuse_known(content.start, content.source.label)
    return read_csv(content, request)
