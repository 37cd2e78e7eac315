"""SAS, Stata and SPSS files: telling them by their content, and checking that they are whole."""

import mmap
import re
import struct
from pathlib import Path
from typing import NamedTuple

from gini_cli.errors import GiniError
from gini_cli.extras import SAS
from gini_cli.read.content import Content
from gini_cli.read.statistical import dates
from gini_cli.read.table import Request, Table, corrupt


class _StatisticalFormat(NamedTuple):
    magic: bytes  # a regular expression for the first bytes
    description: str
    function: str  # pyreadstat's
    parse_format: dates.FormatParser


_SAS = _StatisticalFormat(
    rb"\x00{12}\xc2\xea\x81\x60", "SAS data set", "read_sas7bdat", dates.sas_format
)
_TRANSPORT = _StatisticalFormat(
    rb"HEADER RECORD\*{7}LIB", "SAS transport file", "read_xport", dates.sas_format
)
_STATA = _StatisticalFormat(
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\x00", "Stata file", "read_dta", dates.stata_format
)
_SPSS = _StatisticalFormat(rb"\$FL[23]@", "SPSS file", "read_sav", dates.spss_format)
_FORMATS = (_SAS, _TRANSPORT, _STATA, _SPSS)

_SAS_SIZES_OFFSET = 196
_TRANSPORT_RECORD_BYTES = 80  # a transport file is made of records of this length
_STATA_TAIL_BYTES = 20  # the closing tag, and room for blanks after it


def recognises(content: Content) -> bool:
    return any(re.match(known.magic, content.start) for known in _FORMATS)


def read(content: Content, request: Request) -> list[Table]:
    source, workspace = content.source, request.workspace
    file_format = next(known for known in _FORMATS if re.match(known.magic, content.start))
    SAS.require(f"The {file_format.description} {source.label}")
    from gini_cli.read.statistical.decoding import StatisticalFile
    from gini_cli.read.statistical.table import statistical_table

    path = content.as_file()
    workspace.monitor.detected(f"{source.label}: {file_format.description}")
    file = StatisticalFile(path, file_format.function, source.label, request.options.encoding)
    row_length = sum(variable.stored_bytes for variable in file.variables)
    if _is_cut_short(path, file_format, row_length, source.label):
        raise corrupt(source.label, EOFError("it ends too early"))
    return [statistical_table(file, file_format.parse_format, source, workspace)]


def _is_cut_short(path: Path, file_format: _StatisticalFormat, row_length: int, label: str) -> bool:
    """Checks the file's end, since the library would silently read some files up to a cut."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        if file_format is _SAS:
            return len(data) < _stated_sas_size(data)
        if file_format is _STATA:
            has_tags = data[:1] == b"<"  # the older formats have none
            return has_tags and not data[-_STATA_TAIL_BYTES:].rstrip().endswith(b"</stata_dta>")
        if file_format is _TRANSPORT and row_length:
            return _is_transport_file_cut_short(data, row_length, label)
        return False


def _stated_sas_size(data: mmap.mmap) -> int:
    """Returns the bytes that a sas7bdat file has according to its header."""
    has_64_bits = data[32] == 0x33
    padding = 4 if data[35] == 0x33 else 0
    byte_order = "<" if data[37] == 1 else ">"
    layout = byte_order + ("IIQ" if has_64_bits else "III")
    sizes: tuple[int, ...] = struct.unpack_from(layout, data, _SAS_SIZES_OFFSET + padding)
    header_bytes, page_bytes, pages = sizes
    return header_bytes + pages * page_bytes


def _is_transport_file_cut_short(data: mmap.mmap, row_length: int, label: str) -> bool:
    """A whole file has whole rows, and then only the blanks that fill up its last record."""
    rows_start = data.find(b"HEADER RECORD*******OBS") + _TRANSPORT_RECORD_BYTES
    if data.find(b"HEADER RECORD*******MEMB", rows_start) >= 0:
        raise GiniError(f"{label} holds several data sets.", "Export the one to score by itself.")
    if len(data) % _TRANSPORT_RECORD_BYTES != 0:
        return True
    bytes_after_rows = (len(data) - rows_start) % row_length
    if bytes_after_rows >= _TRANSPORT_RECORD_BYTES:
        return True
    padding = data[len(data) - bytes_after_rows :]
    return padding.strip(b" ") != b""
