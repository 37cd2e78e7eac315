"""Text in any encoding and with any line ending, as UTF-8 that Polars can split into lines."""

import codecs
import re
from collections.abc import Iterator

from gini_cli.errors import GiniError

LONGEST_LINE = 16 * 2**20
MOST_COLUMNS = 100_000

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Windows-1252, with Latin-1 for the five bytes that it leaves out.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_ASCII = bytes(range(128))
# Fixed-width exports fill a text up with NUL bytes.
_NUL_PADDING = re.compile(r"(?<![\x00-\x08\x0b-\x1f])\x00+(?=[,;|\t\r\n\"]|\Z)")
_LONE_CR = re.compile(rb"\r(?!\n)")
_ZLIB_LOOKALIKES = (b"x^", b"x\xda")  # Polars would try to decompress text that starts so


def check_width(columns: int, label: str) -> None:
    if columns > MOST_COLUMNS:
        raise GiniError(
            f"{label} has more than {MOST_COLUMNS:,} columns, which is the limit. "
            "Export only the columns that you need."
        )


def line_too_long(label: str) -> GiniError:
    return GiniError(
        f"{label} has a line longer than 16 MB, which is the limit. "
        "Check that it is a CSV file with one row to a line."
    )


class Transcoder:
    """Converts one file, a block at a time."""

    def __init__(self, head: bytes, encoding: str | None, label: str) -> None:
        self._label = label
        self._codec = encoding or _wide_encoding(head)
        self.encoding = self._codec or "UTF-8"
        #: The letters that were taken from a code page by guess.
        self.guessed: set[str] = set()
        start = _NUL_PADDING.sub("", head[:4096].decode(self._codec or "latin-1", "replace"))
        controls = len(re.findall(r"[\x01-\x08\x0e-\x19]", start))
        # Hive separates fields with \x01, so a few control characters prove nothing.
        if not start or "\x00" in start or (controls > len(start) / 20 and "\x01" not in start):
            raise GiniError(
                f"{label} is a binary file of an unknown kind. "
                "Export it as CSV or Parquet, or give --encoding if it is text."
            )
        first_line = re.split(rb"[\r\n]", head, maxsplit=1)[0]
        if b'"' not in first_line:
            check_width(1 + max(map(first_line.count, b",;\t|")), label)

    def would_keep(self, blocks: Iterator[bytes]) -> bool:
        """Whether the text is fit to read as it is."""
        if self._codec is not None:
            return False
        for number, lines in enumerate(self._whole_lines(blocks)):
            if number == 0 and lines.startswith(_ZLIB_LOOKALIKES):
                return False
            if not _is_utf8(lines) or (b"\r" in lines and _LONE_CR.search(lines)):
                return False
        return True

    def convert(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """The text as UTF-8 with LF line endings."""
        if self._codec is not None:
            blocks = self._decoded(blocks, self._codec)
        for number, lines in enumerate(self._whole_lines(blocks)):
            if number == 0:
                # A mark of our own keeps Polars from taking the text for anything else.
                yield codecs.BOM_UTF8
                lines = lines.removeprefix(codecs.BOM_UTF8)
            if not _is_utf8(lines):
                self.encoding = "Windows-1252 or Latin-1"
                lines = _from_western(lines, self.guessed)
            yield lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n")

    def _decoded(self, blocks: Iterator[bytes], codec: str) -> Iterator[bytes]:
        try:
            for text in codecs.iterdecode(blocks, codec):
                yield text.encode()
        except UnicodeError:
            raise GiniError(
                f"{self._label} is not valid {codec} text, or is cut short. "
                "Give the right --encoding, or export it again."
            ) from None

    def _whole_lines(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """The same bytes, cut only at line ends, so that no character or CRLF is split."""
        rest = b""
        for block in blocks:
            first = re.search(rb"[\r\n]", block)
            if len(rest) + (first.start() if first else len(block)) > LONGEST_LINE:
                raise line_too_long(self._label)
            end = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
            if end:
                yield rest + memoryview(block)[:end]
                rest = b""
            rest += block[end:]
        if rest:
            yield rest


def _wide_encoding(head: bytes) -> str | None:
    for mark, codec in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return codec
    # Digits and separators in UTF-16 have a zero in every other byte.
    even, odd = head[0:4096:2], head[1:4096:2]
    for codec, high, low in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 20:
            return codec
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _from_western(data: bytes, guessed: set[str]) -> bytes:
    """Recodes each run of bytes that is not UTF-8, and adds its letters to `guessed`.

    The rest of its line may be UTF-8, as when a database has one badly stored name.
    """

    def recode(part: bytes) -> bytes:
        guessed.update(_WESTERN[byte] for byte in set(part.translate(None, _ASCII)))
        return codecs.charmap_decode(part, "strict", _WESTERN)[0].encode()

    if data.decode(errors="ignore").isascii():
        return recode(data)
    return re.sub(
        rb"[\x80-\xff]+", lambda run: run[0] if _is_utf8(run[0]) else recode(run[0]), data
    )
