"""Polars expressions over a Dataset. Nothing here opens a file itself."""
