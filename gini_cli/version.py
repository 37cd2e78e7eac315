"""The version of the package and of the JSON that it writes."""

__version__ = "0.4.0"

# Raise only with a migration in read/saved.py: saved results must open in every later release.
FORMAT_VERSION = 1
