"""Delimited text. It has no signature, so this reader comes last and takes whatever is left."""

import re

from gini_cli.errors import GiniError
from gini_cli.read.content import Content
from gini_cli.read.json_lines import AS_JSON_LINES
from gini_cli.read.table import Request, Table

_EXPORT = "Export the table as CSV or Parquet."
# The formats that have no reader: a pattern for the first bytes, a name, and the way to export it.
_REFUSED_FORMATS = (
    (rb"\*\*COMPRESSED\*\*", "a SAS CPORT file", "Write it with the XPORT engine, or as sas7bdat."),
    (rb"RD[XA][23]\n|X\n\x00\x00\x00", "an R data file", "Write it as CSV with write.csv()."),
    (rb"\x80[\x02-\x05]", "a Python pickle", "Write it with to_parquet() or to_csv()."),
    (rb"FEA1.*\x00", "a Feather version 1 file", "Write it as Feather version 2 or Parquet."),
    (rb"PARE.*\x00", "an encrypted Parquet file", "Write a decrypted copy."),
    (rb"ORC.*\x00", "an ORC file", _EXPORT),
    (rb"Obj\x01", "an Avro file", _EXPORT),
    (rb"\x89HDF", "an HDF5 file", _EXPORT),
    (rb"\x93NUMPY", "a NumPy array", _EXPORT),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff", "a picture", _EXPORT),
    (rb".{257}ustar[\x00 ]", "a tar archive", "Unpack it and name the files or their folder."),
    (rb'\s*(?:\[\s*)?\{\s*"[^"\n]*"\s*:', "one JSON document", AS_JSON_LINES),
    (rb"\s*<(?i:\?xml|!doctype|html|table)", "HTML or XML", _EXPORT),
)


def recognises(content: Content) -> bool:
    return True


def read(content: Content, request: Request) -> list[Table]:
    from gini_cli.read.csv.table import read_csv  # a Parquet run need not load it

    for magic, name, remedy in _REFUSED_FORMATS:
        if re.match(magic, content.start, re.DOTALL):
            raise GiniError(f"{content.source.label} is {name}, which gini cannot read.", remedy)
    return read_csv(content, request)
