"""The optional packages, and what to tell a user who lacks one."""

import importlib.util
from dataclasses import dataclass

from gini_cli.errors import GiniError


@dataclass(frozen=True)
class Extra:
    name: str  # as in pyproject.toml
    package: str  # as pip knows it

    @property
    def is_installed(self) -> bool:
        return importlib.util.find_spec(self.package.replace("-", "_")) is not None

    def needed_for(self, purpose: str) -> str:
        return (
            f"{purpose} needs {self.package}, the extra '{self.name}'. In gini's source folder run "
            f"pip install '.[{self.name}]'; with pipx, run pipx inject gini-cli {self.package}."
        )

    def require(self, purpose: str) -> None:
        if not self.is_installed:
            raise GiniError(self.needed_for(purpose))


ARROW = Extra("arrow", "pyarrow")
DELTA = Extra("delta", "deltalake")
SAS = Extra("sas", "polars-readstat")
PLOT = Extra("plot", "matplotlib")
