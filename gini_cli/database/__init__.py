"""The same sums as `score`, inside Spark or PostgreSQL, which are sent only SELECTs."""
