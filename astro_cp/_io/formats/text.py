"""Text in any encoding, as plain UTF-8 in blocks of whole lines."""

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from astro_cp._base.errors import InputError
from astro_cp._io.columns.cells import PLAIN_SIGNS

BLOCK_BYTES = 2**23

_WIDE_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
#: A quoted cell may hold this many line ends, and still be kept within one block.
_LINES_IN_A_CELL = 100


def blocks(chunks: Iterable[bytes], file: Path) -> Iterator[bytes]:
    """Yield text as UTF-8 with plain line ends, minus signs and spaces, cut between rows."""
    held: list[bytes] = []
    for chunk in _narrowed(iter(chunks)):
        if sum(map(len, held)) >= BLOCK_BYTES and (b"\n" in held[-1] or b"\r" in held[-1]):
            content = b"".join(held)
            end = _last_row_end(content)
            yield _plain(content[:end], file)
            held = [content[end:]]
        held.append(chunk)
    yield _plain(b"".join(held).rstrip(b"\x1a\0"), file)


def _last_row_end(content: bytes) -> int:
    mark = b"\n" if b"\n" in content else b"\r"
    last = end = content.rfind(mark) + 1
    quotes = content.count(b'"', 0, end) if b'"' in content else 0
    for _ in range(_LINES_IN_A_CELL):
        if quotes % 2 == 0:
            return end or last
        start = content.rfind(mark, 0, end - 1) + 1
        quotes = quotes - content.count(b'"', start, end)
        end = start
    return last


def _narrowed(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """Turn UTF-16 and UTF-32 into UTF-8, in which a line ends at a byte."""
    first = next(chunks, b"")
    encoding = next((name for mark, name in _WIDE_MARKS.items() if first.startswith(mark)), None)
    even = first[0:1024:2]
    odd = first[1:1024:2]
    if encoding is None and abs(even.count(0) - odd.count(0)) > len(even) / 2:
        encoding = "utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le"
    whole = chain([first], chunks)
    return (text.encode() for text in codecs.iterdecode(whole, encoding)) if encoding else whole


def _plain(content: bytes, file: Path) -> bytes:
    if b"\0" in content:
        raise InputError(f"'{file}' is not text, FITS or Parquet: save the table as one of those.")
    if not content.isascii():
        decoded = _decode(content)
        for sign, plain in PLAIN_SIGNS.items():
            decoded = decoded.replace(sign, plain)
        content = decoded.lstrip("\ufeff").encode()
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n")
    return re.sub(rb"\r+\n?", b"\n", content) if b"\r" in content else content


def _decode(content: bytes) -> str:
    try:
        return content.decode()
    except UnicodeDecodeError:
        mended = content.decode(errors="replace")
        strays = mended.count("\ufffd")
        if len(content) - len(mended) > strays:  # UTF-8 but for a few bytes.
            return mended
        # Code pages agree on digits and signs, so a wrong one can only misspell a name.
        return content.decode("cp1252", errors="replace")
