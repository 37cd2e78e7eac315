"""DuckDB, which runs the query once and streams the columns in use. This imports the driver."""
