"""From a source to a table, before its columns have a meaning."""
