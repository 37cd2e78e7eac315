"""Text in any encoding and with any line ends, as a UTF-8 file that Polars can split into lines."""

import codecs
import itertools
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, AnyStr, NamedTuple

from gini_cli.errors import GiniError
from gini_cli.phrasing import flag

if TYPE_CHECKING:
    from gini_cli.read.content import Content
    from gini_cli.read.table import Request

LONGEST_LINE = 16 * 2**20

# chardet may choose only among these. Given all that it knows, it garbles Western text.
WESTERN = "Windows-1252"
_WIDE_UTF = ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be")
_EAST_ASIAN = ("gb18030", "big5hkscs", "cp932", "euc_jis_2004", "cp949")

_BLOCK_SIZE = 100_000  # stays in the cache, and is too small for the allocator to map afresh
_SAMPLED_BLOCKS = 20  # they hold every line from which a layout is worked out
_ASCII = bytes(range(128))
_LONE_CR = re.compile(rb"\r(?!\n)")
_ZLIB_LOOKALIKES = (b"x^", b"x\xda")  # Polars would try to decompress text that starts so
_UTF8_READ_AS_WESTERN = re.compile("Ã[^\x00-\x7fÀ-ÿ]")  # as in KÃ¶ln


class TextFile(NamedTuple):
    path: Path  # in UTF-8, with lines that end in LF or CRLF
    encoding: str  # of the source
    guessed_letters: frozenset[str] = frozenset()  # those from a code page that was a guess
    is_checked: bool = True  # or else only its start is known to be such a file


def as_utf8(
    content: "Content", request: "Request", *, allows_bom: bool, may_defer: bool = False
) -> TextFile:
    """Returns the file itself if Polars can read it, and else a converted copy.

    With `may_defer`, only the start of a large file is checked, and the caller checks the rest.
    """
    source, label, given = content.as_file(), content.source.label, request.options.encoding
    encoding = given or "UTF-8"
    # UTF-16 without a byte-order mark can be valid UTF-8 too. But so is text padded with NUL.
    if not given and b"\0" in content.start and (guess := _guess(content.start)) in _WIDE_UTF:
        encoding = guess
    has_unwanted_bom = content.start.startswith(codecs.BOM_UTF8) and not allows_bom
    needs_copy = has_unwanted_bom or content.start.startswith(_ZLIB_LOOKALIKES)
    if not given and encoding == "UTF-8" and not needs_copy:
        defers = may_defer and source.stat().st_size > _SAMPLED_BLOCKS * _BLOCK_SIZE
        if is_plain_utf8(source, _SAMPLED_BLOCKS if defers else None):
            return TextFile(source, encoding, is_checked=not defers)

    copy = request.workspace.new_file()
    guessed_letters: frozenset[str] = frozenset()
    try:
        try:
            _convert(source, encoding, copy, label, with_bom=allows_bom)
        except UnicodeDecodeError as error:
            if given or encoding in _WIDE_UTF:
                raise
            encoding = _guess(error.object)  # the block that failed, however late it comes
            is_guess = encoding not in _WIDE_UTF
            guessed_letters = _convert(
                source, encoding, copy, label, with_bom=allows_bom, is_guess=is_guess
            )
    except UnicodeError:
        raise GiniError(
            f"{label} is not valid {encoding} text, or is cut short.",
            f"Give the right {flag('--encoding')}, or export it again.",
        ) from None
    if content.path is None:
        source.unlink()  # the copy of a stream need not take up the disk twice
    return TextFile(copy, encoding, guessed_letters)


def _guess(sample: bytes) -> str:
    import chardet

    # chardet takes a short file with just Köln or Süd for Big5. Real Big5 has longer runs.
    east_asian = _EAST_ASIAN if re.search(rb"[\x80-\xff]{3}", sample) else ()
    candidates = (*_WIDE_UTF, WESTERN, *east_asian)
    guess = chardet.detect(sample, include_encodings=candidates, compat_names=False)["encoding"]
    return guess if guess and guess in candidates else WESTERN


def is_plain_utf8(path: Path, most_blocks: int | None = None) -> bool:
    """Whether a file, or its start, passes `check_plain_utf8`."""
    with path.open("rb") as file:
        try:
            for block in itertools.islice(_whole_lines(file), most_blocks):
                check_plain_utf8(block)
        except UnicodeError:
            return False
    return True


def check_plain_utf8(lines: bytes) -> None:
    """Raises UnicodeError unless they are UTF-8, and none is too long or ends in a lone CR."""
    if len(lines) > LONGEST_LINE or (b"\r" in lines and _LONE_CR.search(lines)):
        raise UnicodeError
    if not lines.isascii():
        lines.decode()


def _convert(
    source: Path, encoding: str, target: Path, label: str, *, with_bom: bool, is_guess: bool = False
) -> frozenset[str]:
    """Writes the text as UTF-8 with LF. After a guess, it returns the letters beyond ASCII."""
    letters: set[str] = set()
    # Windows-1252 lacks five bytes, and one of them in an unused column must not stop the run.
    errors = "backslashreplace" if encoding == WESTERN and is_guess else "strict"
    with source.open(encoding=encoding, errors=errors) as file, target.open("wb") as copy:
        if with_bom:  # it keeps Polars from taking the text for a compressed file
            copy.write(codecs.BOM_UTF8)
        for text in _whole_lines(file):
            if len(text) >= _BLOCK_SIZE + LONGEST_LINE:
                raise GiniError(
                    f"{label} has a line longer than 16 MB, which is the limit.",
                    "Check that it is a CSV file with one row to a line.",
                )
            block = text.removeprefix("\ufeff").encode()
            copy.write(block)
            if is_guess:
                letters.update(block.translate(None, _ASCII).decode())
                # One key would become two, and a filter would silently miss half its rows.
                if _UTF8_READ_AS_WESTERN.search(text) or text.startswith("ï»¿"):
                    raise GiniError(
                        f"{label} seems to mix UTF-8 with another encoding.",
                        f"Export it again, or give {flag('--encoding', 'latin-1')} if you use no "
                        "name or key with an accent.",
                    )
    return frozenset(letters)


def _whole_lines(file: IO[AnyStr]) -> Iterator[AnyStr]:
    """Yields blocks that end with a line, unless that line is longer than the limit."""
    while block := file.read(_BLOCK_SIZE):
        yield block + file.readline(LONGEST_LINE)
