"""Writes a small sas7bdat file of numbers, which no library can do.

The file is 32-bit, little-endian and not compressed. It has one page of metadata, then data pages.
"""

import struct
from pathlib import Path

HEADER_BYTES = 1024
PAGE_BYTES = 4096
PAGE_HEADER_BYTES = 24
MAGIC = bytes(12) + bytes.fromhex("c2ea8160b31411cfbd92080009c7318c181f1011")
DATA_PAGE, HAS_DELETED_ROWS = 0x100, 0x80


def write_sas7bdat(path, columns, formats=None, deleted=()):
    """`columns` has the numbers by name. `deleted` has the positions of rows to mark as deleted."""
    row_format = struct.Struct(f"<{len(columns)}d")
    rows = [row_format.pack(*row) for row in zip(*columns.values(), strict=True)]
    rows_per_page = (PAGE_BYTES - PAGE_HEADER_BYTES) // (row_format.size + 1)
    pages = [metadata_page(list(columns), formats or {}, len(rows), len(deleted))]
    for start in range(0, len(rows), rows_per_page):
        page_rows = rows[start : start + rows_per_page]
        marked = [row - start for row in deleted if 0 <= row - start < len(page_rows)]
        pages.append(data_page(page_rows, marked))
    Path(path).write_bytes(header(len(pages)) + b"".join(pages))


def header(page_count):
    content = bytearray(HEADER_BYTES)
    content[:40] = MAGIC + b"\x22\x22\x00\x22\x22\x01\x02\x32"
    content[70] = 20  # UTF-8
    content[84:164] = b"SAS FILE" + b"TEST".ljust(64) + b"DATA    "
    struct.pack_into("<3I", content, 196, HEADER_BYTES, PAGE_BYTES, page_count)
    content[216:232] = b"9.0401M0W32_7PRO"
    return bytes(content)


def metadata_page(names, formats, row_count, deleted_count):
    texts = bytearray(28)

    def reference_to(text):
        reference = struct.pack("<3H", 0, len(texts), len(text))
        texts.extend(text.encode() + b" " * (-len(text) % 4))
        return reference

    row_size = bytearray(b"\xf7" * 4 + bytes(476))
    struct.pack_into("<3I", row_size, 20, 8 * len(names), row_count, deleted_count)
    struct.pack_into("<I", row_size, 36, len(names))
    column_size = b"\xf6" * 4 + struct.pack("<2I", len(names), 0)
    name_list, attributes, column_formats = b"", b"", []
    for position, name in enumerate(names):
        name_list += reference_to(name) + bytes(2)
        attributes += struct.pack("<2IHBx", 8 * position, 8, 0, 1)
        format_name = reference_to(formats.get(name, "BEST"))
        column_formats.append(b"\xfe\xfb\xff\xff" + bytes(30) + format_name + bytes(12))
    subheaders = [
        row_size,
        column_size,
        subheader(b"\xfd\xff\xff\xff", texts[8:]),
        subheader(b"\xff\xff\xff\xff", name_list),
        subheader(b"\xfc\xff\xff\xff", attributes),
        *column_formats,
    ]
    page = bytearray(PAGE_BYTES)
    struct.pack_into("<3H", page, 16, 0, len(subheaders), len(subheaders))
    end = PAGE_BYTES
    for index, content in enumerate(subheaders):
        start = end - len(content)
        page[start:end] = content
        struct.pack_into("<2I", page, PAGE_HEADER_BYTES + 12 * index, start, len(content))
        end = start
    return bytes(page)


def subheader(signature, entries):
    return signature + struct.pack("<H6x", len(entries) + 8) + entries + bytes(8)


def data_page(rows, deleted):
    """After the rows comes a bit for each of them, which is set if the row is deleted."""
    page_type = DATA_PAGE | HAS_DELETED_ROWS if deleted else DATA_PAGE
    bits = bytearray((len(rows) + 7) // 8)
    for row in deleted:
        bits[row // 8] |= 0x80 >> row % 8
    content = struct.pack("<16x3H2x", page_type, len(rows), 0) + b"".join(rows) + bits
    return content.ljust(PAGE_BYTES, b"\0")
