"""Formats that have no reader, by their first bytes, with the way to export each."""

import re
from typing import NamedTuple

from gini_cli.errors import GiniError


class _RefusedFormat(NamedTuple):
    magic: bytes  # a regular expression for the first bytes
    description: str
    remedy: str = "Export the table as CSV or Parquet."


_REFUSED_FORMATS = (
    _RefusedFormat(
        rb"\*\*COMPRESSED\*\*",
        "a SAS CPORT file",
        "Write it with the XPORT engine, or as sas7bdat.",
    ),
    _RefusedFormat(
        rb"RD[XA][23]\n|X\n\x00\x00\x00", "an R data file", "Write it as CSV with write.csv()."
    ),
    _RefusedFormat(
        rb"\x80[\x02-\x05]", "a Python pickle", "Write it with to_parquet() or to_csv()."
    ),
    _RefusedFormat(
        rb"FEA1.*\x00", "a Feather version 1 file", "Write it as Feather version 2 or Parquet."
    ),
    _RefusedFormat(rb"PARE.*\x00", "an encrypted Parquet file", "Write a decrypted copy."),
    _RefusedFormat(rb"ORC.*\x00", "an ORC file"),
    _RefusedFormat(rb"Obj\x01", "an Avro file"),
    _RefusedFormat(rb"\x89HDF", "an HDF5 file"),
    _RefusedFormat(rb"\x93NUMPY", "a NumPy array"),
    _RefusedFormat(rb"%PDF-", "a PDF document"),
    _RefusedFormat(rb"\x89PNG|\xff\xd8\xff", "a picture"),
    _RefusedFormat(
        rb".{257}ustar[\x00 ]", "a tar archive", "Unpack it and name the files or their folder."
    ),
    _RefusedFormat(
        rb'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:',
        "one JSON document",
        "Write it as JSON Lines, with an object to a line.",
    ),
    _RefusedFormat(rb"\s*<(?i:\?xml|!doctype|html|table)", "HTML or XML"),
)


def refuse_known(head: bytes, label: str) -> None:
    """Raises an error if these first bytes are those of a format that has no reader."""
    for refused in _REFUSED_FORMATS:
        if re.match(refused.magic, head, re.DOTALL):
            raise GiniError(
                f"{label} is {refused.description}, which gini cannot read.", refused.remedy
            )
