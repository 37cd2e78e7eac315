"""Delimited text: working out its dialect and reading it strictly."""
