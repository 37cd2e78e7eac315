"""Formats that have no reader, by their first bytes, with the way to export each."""

import re

from gini_cli.errors import GiniError

_EXPORT = "Export the table as CSV or Parquet"
_REFUSED = {
    rb"\*\*COMPRESSED\*\*": ("a SAS CPORT file", "Write it with the XPORT engine, or as sas7bdat"),
    rb"RD[XA][23]\n|X\n\x00\x00\x00": ("an R data file", "Write it as CSV with write.csv()"),
    rb"\x80[\x02-\x05]": ("a Python pickle", "Write it with to_parquet() or to_csv()"),
    rb"SQLite format 3\x00": ("an SQLite database", _EXPORT),
    rb".{8}DUCK.*\x00": ("a DuckDB database", "Name it alone, as a plain file, with --table"),
    rb"FEA1.*\x00": ("a Feather version 1 file", "Write it as Feather version 2 or Parquet"),
    rb"PARE.*\x00": ("an encrypted Parquet file", "Write a decrypted copy"),
    rb"ORC.*\x00": ("an ORC file", _EXPORT),
    rb"Obj\x01": ("an Avro file", _EXPORT),
    rb"\x89HDF": ("an HDF5 file", _EXPORT),
    rb"\x93NUMPY": ("a NumPy array", _EXPORT),
    rb"%PDF-": ("a PDF document", _EXPORT),
    rb"\x89PNG|\xff\xd8\xff": ("a picture", _EXPORT),
    rb".{257}ustar[\x00 ]": ("a tar archive", "Unpack it and name the files or their folder"),
    rb'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:': (
        "one JSON document",
        "Write it as JSON Lines, with an object to a line",
    ),
    rb"\s*<(?i:\?xml|!doctype|html|table)": ("HTML or XML", _EXPORT),
}


def refuse_known(head: bytes, label: str) -> None:
    for magic, (what, remedy) in _REFUSED.items():
        if re.match(magic, head, re.DOTALL):
            raise GiniError(f"{label} is {what}, which gini cannot read. {remedy}.")
