"""Polars expressions over a Dataset. Nothing here reads or writes a file."""
