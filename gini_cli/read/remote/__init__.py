"""Object stores and web servers. Polars reads Parquet in place; anything else is fetched whole."""
