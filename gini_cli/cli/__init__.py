"""The command line. Nothing here imports Polars until a command runs."""
