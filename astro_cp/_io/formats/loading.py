"""Bring a file's bytes into memory, decompressed and within the size limits."""

import gzip
import io
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from astro_cp._base.errors import InputError
from astro_cp._io import limits

FITS, PARQUET = b"SIMPLE  =", b"PAR1"

_GZIP = b"\x1f\x8b"
_CHUNK_BYTES = 2**20
_MAGIC_BYTES = 16
_HEADER_LINES = 10_000


def load(file: Path) -> tuple[Path | bytes, bytes]:
    """Return the content, or the path of a binary table, and the content's first bytes."""
    # A pipe can be read only once, and has no size until then.
    stored: Any = file.open("rb") if file.is_file() else io.BytesIO(file.read_bytes())
    with stored:
        head, size = stored.read(_MAGIC_BYTES), stored.seek(0, io.SEEK_END)
        if head.startswith((FITS, PARQUET)) and file.is_file():
            return file, head
        limits.check_bytes(size, f"'{file}'")
        stored.seek(0)
        if head.startswith(_GZIP):
            try:
                with gzip.open(stored) as stream:
                    content = b"".join(_checked_chunks(stream, stored, file))
            except (EOFError, zlib.error, gzip.BadGzipFile) as error:
                raise InputError(
                    f"'{file}' is a damaged gzip ({error}): download it again."
                ) from None
        else:
            # Counting before keeping refuses a huge file without filling the memory.
            for _ in _checked_chunks(stored, stored, file):
                pass
            stored.seek(0)
            content = stored.read(size)
    return content, content[:_MAGIC_BYTES]


def _checked_chunks(stream: Any, stored: Any, file: Path) -> Iterator[bytes]:
    size = rows = excess = position = 0
    while chunk := stream.read(_CHUNK_BYTES):
        if not size:
            binary = chunk.startswith((FITS, PARQUET))
            row_mark = b"<TR>" if b"<VOTABLE" in chunk else b"\n" if b"\n" in chunk else b"\r"
        size += len(chunk)
        rows += 0 if binary else chunk.count(row_mark)
        before, position = position, stored.tell()
        excess = limits.checked_excess(excess, len(chunk), position - before, f"'{file}'")
        limits.check_bytes(size, f"'{file}'")
        limits.check_rows(rows - _HEADER_LINES, f"'{file}'")
        yield chunk
