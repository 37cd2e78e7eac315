"""The Polars engine: tables, then checked rows, then sorts, then sums."""
