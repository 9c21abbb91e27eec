"""A file's bytes, decompressed, in pieces and within the size limits."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import nullcontext
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from astro_cp._base.errors import InputError
from astro_cp._io import limits
from astro_cp._io.formats import json_table

FITS, PARQUET, HDF5, ZIP = b"SIMPLE  =", b"PAR1", b"\x89HDF", b"PK\x03\x04"
BINARY = (FITS, PARQUET, HDF5, ZIP)

_GZIP = b"\x1f\x8b"
_CHUNK_BYTES = 2**20
_MAGIC_BYTES = 16
_HEADER_LINES = 10_000


class Source:
    """An open file, which can be read any number of times."""

    def __init__(self, file: Path, stored: BinaryIO) -> None:
        # A pipe can be read only once, and has no size until then.
        self.file = file
        self._stored = stored if stored.seekable() else io.BytesIO(stored.read())
        self._stored.seek(0)
        self._first = self._stored.read(_MAGIC_BYTES)
        self._packed = self._first.startswith(_GZIP)

    @cached_property
    def head(self) -> bytes:
        """The first bytes of the content."""
        return next(self.chunks(), b"")[:_MAGIC_BYTES] if self._packed else self._first

    @cached_property
    def size(self) -> int:
        """The size of the content. Counting keeps nothing, so a huge file is refused at once."""
        stored_size = self._stored.seek(0, io.SEEK_END)
        if self._first.startswith(BINARY):
            return stored_size
        limits.check_bytes(stored_size, f"'{self.file}'")
        return sum(map(len, self.chunks()))

    def binary(self) -> Path | BinaryIO:
        """Return what a reader of a binary format can open."""
        if self._packed or not self.file.is_file():
            return io.BytesIO(b"".join(self.chunks()))
        return self.file

    def chunks(self) -> Iterator[bytes]:
        """Yield the content from its start."""
        self._stored.seek(0)
        try:
            with gzip.open(self._stored) if self._packed else nullcontext(self._stored) as stream:
                yield from self._checked(iter(lambda: stream.read(_CHUNK_BYTES), b""))
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise InputError(
                f"'{self.file}' is a damaged gzip ({error}): download it again."
            ) from None

    def _checked(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        size = rows = excess = position = line = 0
        what = f"'{self.file}'"
        for chunk in chunks:
            if not size:
                binary = chunk.startswith(BINARY)
                is_xml = b"<VOTABLE" in chunk.replace(b"\0", b"")
                is_json = bool(json_table.START.match(chunk))
                row_mark = b"<TR>" if is_xml else b"\n" if b"\n" in chunk else b"\r"
            size += len(chunk)
            rows += 0 if binary else chunk.count(row_mark)
            if not (binary or is_xml or is_json):
                line = 0 if b"\n" in chunk or b"\r" in chunk else line + len(chunk)
            before = position
            position = self._stored.tell()
            excess = limits.checked_excess(excess, len(chunk), position - before, what)
            limits.check_bytes(size, what)
            limits.check_rows(rows - _HEADER_LINES, what)
            limits.check_line(line, what)
            yield chunk
