"""Rows that are fetched from a database."""


def is_duckdb_file(start: bytes) -> bool:
    """After a checksum come the magic word and a version number, whose zeros no text file has."""
    magic_word, version = start[8:12], start[12:16]
    return magic_word == b"DUCK" and b"\0" in version
