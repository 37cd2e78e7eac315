"""The optional packages, and what to tell a user who lacks one."""

import importlib.util
import shlex
from typing import NamedTuple

from gini_cli.errors import GiniError


class Extra(NamedTuple):
    name: str  # as in pyproject.toml
    packages: tuple[str, ...]  # as pip knows them

    @property
    def is_installed(self) -> bool:
        return all(importlib.util.find_spec(_module_of(package)) for package in self.packages)

    @property
    def how_to_install(self) -> str:
        return (
            f"In gini's source folder run pip install '.[{self.name}]'; with pipx, run pipx inject "
            f"gini-cli {shlex.join(self.packages)}."
        )

    def lacking_for(self, purpose: str) -> str:
        """The cause of an error: what the user wanted to do needs this extra."""
        return f"{purpose} needs {' and '.join(self.packages)}, the extra '{self.name}'."

    def require(self, purpose: str) -> None:
        if not self.is_installed:
            raise GiniError(self.lacking_for(purpose), self.how_to_install)


def _module_of(package: str) -> str:
    """Returns the name to import: psycopg[binary] is imported as psycopg."""
    return package.partition("[")[0]


ARROW = Extra("arrow", ("pyarrow",))
DELTA = Extra("delta", ("deltalake",))
SAS = Extra("sas", ("pyreadstat",))
DUCKDB = Extra("duckdb", ("duckdb", "sqlglot"))
POSTGRES = Extra("postgres", ("psycopg[binary]", "sqlglot"))
SPARK = Extra("spark", ("pyspark[connect]", "sqlglot"))
