"""The optional packages, and what to tell a user who lacks one."""

import importlib.util
from dataclasses import dataclass

from gini_cli.errors import GiniError


@dataclass(frozen=True)
class Extra:
    name: str  # as in pyproject.toml
    package: str

    @property
    def is_installed(self) -> bool:
        return importlib.util.find_spec(self.package) is not None

    def require(self, purpose: str) -> None:
        if not self.is_installed:
            raise GiniError(
                f"{purpose} needs {self.package}, the extra '{self.name}'. In gini's source "
                f"folder run pip install '.[{self.name}]'; with pipx, run pipx inject gini-cli "
                f"{self.package}."
            )


PLOT = Extra("plot", "matplotlib")
