"""The engine that leaves the rows in a database, and sends it only SELECTs."""
