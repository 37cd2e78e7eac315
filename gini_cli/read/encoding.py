"""Text in any encoding and with any line ending, as UTF-8 that Polars can split into lines."""

import codecs
import re
from collections.abc import Iterator

from gini_cli.errors import GiniError
from gini_cli.phrasing import flag

LONGEST_LINE = 16 * 2**20
MOST_COLUMNS = 100_000

_INSPECTED_BYTES = 4096  # how much of a file's start tells its encoding, and that it is text
# The marks of UTF-32 come first, because one of them starts with a mark of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Each byte's letter in Windows-1252, with Latin-1 for the five bytes that it leaves out.
_WESTERN = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))
_ASCII = bytes(range(128))
# Fixed-width exports fill a text up with NUL bytes.
_NUL_PADDING = re.compile(r"(?<![\x00-\x08\x0b-\x1f])\x00+(?=[,;|\t\r\n\"]|\Z)")
_CONTROL_CHARACTER = re.compile(r"[\x01-\x08\x0e-\x19]")
_HIVE_SEPARATOR = "\x01"
_LINE_END = re.compile(rb"[\r\n]")
_LONE_CR = re.compile(rb"\r(?!\n)")
_ZLIB_LOOKALIKES = (b"x^", b"x\xda")  # Polars would try to decompress text that starts so


def check_width(columns: int, label: str) -> None:
    """Raises an error if a table has more columns than the limit."""
    if columns > MOST_COLUMNS:
        raise GiniError(
            f"{label} has more than {MOST_COLUMNS:,} columns, which is the limit.",
            "Export only the columns that you need.",
        )


class Transcoder:
    """Converts one file to UTF-8, a block at a time.

    `head` is the start of the file, and `encoding` is the one that the user gave, if any.
    """

    def __init__(self, head: bytes, encoding: str | None, label: str) -> None:
        self._label = label
        # Without a codec the text is UTF-8, and any bytes that are not are taken as Windows-1252.
        self._codec = encoding or _utf16_or_utf32(head)
        #: The encoding's name for the user. It is final once the whole text is converted.
        self.encoding = self._codec or "UTF-8"
        #: The letters that were taken from a code page by guess.
        self.guessed: set[str] = set()
        if _is_binary(head, self._codec):
            raise GiniError(
                f"{label} is a binary file of an unknown kind.",
                f"Export it as CSV or Parquet, or give {flag('--encoding')} if it is text.",
            )
        first_line = _LINE_END.split(head, maxsplit=1)[0]
        if b'"' not in first_line:
            separators = max(first_line.count(separator) for separator in b",;\t|")
            check_width(separators + 1, label)

    def is_readable_as_is(self, blocks: Iterator[bytes]) -> bool:
        """Whether Polars can read the text as it is, so that it need not be converted."""
        if self._codec is not None:
            return False
        for number, lines in enumerate(self._whole_lines(blocks)):
            if number == 0 and lines.startswith(_ZLIB_LOOKALIKES):
                return False
            if not _is_utf8(lines):
                return False
            if b"\r" in lines and _LONE_CR.search(lines):
                return False
        return True

    def convert(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """Yields the text as UTF-8 with LF line endings."""
        if self._codec is not None:
            blocks = self._decode(blocks, self._codec)
        for number, lines in enumerate(self._whole_lines(blocks)):
            if number == 0:
                # A byte order mark keeps Polars from taking the text for a compressed file.
                yield codecs.BOM_UTF8
                lines = lines.removeprefix(codecs.BOM_UTF8)
            if not _is_utf8(lines):
                self.encoding = "Windows-1252 or Latin-1"
                lines = from_western(lines, self.guessed)
            yield lines.replace(b"\r\n", b"\n").replace(b"\r", b"\n")

    def _decode(self, blocks: Iterator[bytes], codec: str) -> Iterator[bytes]:
        try:
            for text in codecs.iterdecode(blocks, codec):
                yield text.encode()
        except UnicodeError:
            raise GiniError(
                f"{self._label} is not valid {codec} text, or is cut short.",
                f"Give the right {flag('--encoding')}, or export it again.",
            ) from None

    def _whole_lines(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        """Yields the same bytes, cut only at line ends, so that no character or CRLF is split."""
        unfinished_line = b""
        for block in blocks:
            first_line_end = _LINE_END.search(block)
            rest_of_line = first_line_end.start() if first_line_end else len(block)
            if len(unfinished_line) + rest_of_line > LONGEST_LINE:
                raise GiniError(
                    f"{self._label} has a line longer than 16 MB, which is the limit.",
                    "Check that it is a CSV file with one row to a line.",
                )
            end = _end_of_whole_lines(block)
            if end:
                yield unfinished_line + memoryview(block)[:end]
                unfinished_line = b""
            unfinished_line += block[end:]
        if unfinished_line:
            yield unfinished_line


def _end_of_whole_lines(block: bytes) -> int:
    """Returns the position after the block's last line end, or 0 if it has none."""
    last_line_end = block.rfind(b"\n")
    if last_line_end == -1:
        # A CR that is the block's last byte does not count, since an LF may follow it.
        last_line_end = block.rfind(b"\r", 0, -1)
    return last_line_end + 1


def _is_binary(head: bytes, codec: str | None) -> bool:
    """Whether a file starts with NUL bytes that pad no field, or with many control characters."""
    text = head[:_INSPECTED_BYTES].decode(codec or "latin-1", "replace")
    if "\x00" in text:  # the pattern is slow, and most files have none
        text = _NUL_PADDING.sub("", text)
    if not text or "\x00" in text:
        return True
    if _HIVE_SEPARATOR in text:  # such a file is text, however many of them it has
        return False
    return len(_CONTROL_CHARACTER.findall(text)) > len(text) / 20


def _utf16_or_utf32(head: bytes) -> str | None:
    """Returns the codec of a file that starts as UTF-16 or UTF-32 text does."""
    for mark, codec in _BYTE_ORDER_MARKS.items():
        if head.startswith(mark):
            return codec
    even_bytes = head[0:_INSPECTED_BYTES:2]
    odd_bytes = head[1:_INSPECTED_BYTES:2]
    if _is_utf16(high_bytes=odd_bytes, low_bytes=even_bytes):
        return "utf-16-le"
    if _is_utf16(high_bytes=even_bytes, low_bytes=odd_bytes):
        return "utf-16-be"
    return None


def _is_utf16(*, high_bytes: bytes, low_bytes: bytes) -> bool:
    """In UTF-16, a digit or a separator has a high byte of zero and a low byte that is not."""
    return high_bytes.count(0) > len(high_bytes) / 2 and low_bytes.count(0) <= len(low_bytes) / 20


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def from_western(data: bytes, guessed: set[str]) -> bytes:
    """Recodes each run of bytes that is not UTF-8, and adds its letters to `guessed`.

    The rest of its line may be UTF-8, as when a database has one badly stored name.
    """

    def recode(part: bytes) -> bytes:
        other_than_ascii = set(part.translate(None, _ASCII))
        guessed.update(_WESTERN[byte] for byte in other_than_ascii)
        text, _ = codecs.charmap_decode(part, "strict", _WESTERN)
        return text.encode()

    def recode_unless_utf8(match: re.Match[bytes]) -> bytes:
        run = match[0]
        return run if _is_utf8(run) else recode(run)

    has_utf8_letters = not data.decode(errors="ignore").isascii()
    if has_utf8_letters:
        return re.sub(rb"[\x80-\xff]+", recode_unless_utf8, data)
    return recode(data)
