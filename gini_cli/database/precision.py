"""How far a number that was printed with few digits may lie from the true one."""

from gini_cli.prepare.pipeline import printing_error

__all__ = ["printing_error"]
