"""The optional packages, and what to tell a user who lacks one."""

import importlib.util
import shlex
from dataclasses import dataclass

from gini_cli.errors import GiniError


@dataclass(frozen=True)
class Extra:
    name: str  # as in pyproject.toml
    packages: tuple[str, ...]  # as pip knows them

    @property
    def is_installed(self) -> bool:
        modules = (each.partition("[")[0].replace("-", "_") for each in self.packages)
        return all(importlib.util.find_spec(module) for module in modules)

    def needed_for(self, purpose: str) -> str:
        return (
            f"{purpose} needs {' and '.join(self.packages)}, the extra '{self.name}'. In gini's "
            f"source folder run pip install '.[{self.name}]'; with pipx, run pipx inject gini-cli "
            f"{shlex.join(self.packages)}."
        )

    def require(self, purpose: str) -> None:
        if not self.is_installed:
            raise GiniError(self.needed_for(purpose))


ARROW = Extra("arrow", ("pyarrow",))
DELTA = Extra("delta", ("deltalake",))
SAS = Extra("sas", ("polars-readstat",))
PLOT = Extra("plot", ("matplotlib",))
DUCKDB = Extra("duckdb", ("duckdb", "sqlglot"))
POSTGRES = Extra("postgres", ("psycopg[binary]", "sqlglot"))
SPARK = Extra("spark", ("pyspark[connect]", "sqlglot"))
