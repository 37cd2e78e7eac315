"""The score, and every other sum over the rows, in Polars. Start with `gini.py`."""
