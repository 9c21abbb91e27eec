"""Text encodings, and tables that a byte-by-byte description lays out."""

import codecs
import fnmatch
import re
from pathlib import Path
from typing import Any

from astropy.table import Table

from astro_cp._base.errors import InputError
from astro_cp._io.columns.cells import PLAIN_SIGNS

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DESCRIPTION = re.compile(r"(?im)^Byte-by-byte Description of file:\s*(.*)$")


def as_utf8(content: bytes, file: Path) -> bytes:
    """Return text as UTF-8 with plain line ends, minus signs and spaces."""
    if not content.isascii() or b"\0" in content[:1024]:
        decoded = _decode(content)
        for sign, plain in PLAIN_SIGNS.items():
            decoded = decoded.replace(sign, plain)
        content = decoded.lstrip("\ufeff").encode()
    if b"\r" in content:
        content = re.sub(rb"\r+\n?", b"\n", content)
    if content[-1:] in (b"\x1a", b"\0"):
        content = content.rstrip(b"\x1a\0")
    if b"\0" in content:
        raise InputError(f"'{file}' is not text, FITS or Parquet: save the table as one of those.")
    if not content or content.isspace():
        raise InputError(f"'{file}' is empty: check the download or the export that made it.")
    return content


def _decode(content: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if content.startswith(mark):
            return content.decode(encoding)
    even, odd = content[0:1024:2], content[1:1024:2]
    if abs(even.count(0) - odd.count(0)) > len(even) / 2:
        return content.decode("utf-16-be" if even.count(0) > odd.count(0) else "utf-16-le")
    try:
        return content.decode()
    except UnicodeDecodeError:
        mended = content.decode(errors="replace")
        strays = mended.count("\ufffd")
        if len(content) - len(mended) > strays:  # UTF-8 but for a few bytes.
            return mended
        # Code pages agree on digits and signs, so a wrong one can only misspell a name.
        return content.decode("cp1252", errors="replace")


def description_beside(file: Path) -> str | None:
    """Return the part of a neighbouring CDS ReadMe that describes this file, if there is one."""
    readme = file.with_name("ReadMe")
    if not readme.is_file():
        return None
    content = as_utf8(readme.read_bytes(), readme).decode()
    for match in _DESCRIPTION.finditer(content):
        patterns = re.split(r"[,\s]+", match[1].strip())
        if any(fnmatch.fnmatch(file.name.removesuffix(".gz"), p) for p in patterns):
            lines = content[match.start() :].split("\n")
            rules = [i for i, line in enumerate(lines) if line.startswith("------")]
            return "\n".join(lines[: rules[2] + 1])
    return None


def read_cds(content: str, description: str | None) -> Any:
    """Read a CDS or AAS machine-readable table, with its description in it or given."""
    if description is not None:
        # Astropy cannot read a repeated format such as 15F7.2, so take that field as text.
        description = re.sub(
            r"(?m)^(\s*\d+-\s*\d+\s+)(\d+)[FEI](\d+)(?:\.\d+)?",
            lambda match: f"{match[1]}A{int(match[2]) * int(match[3])}",
            description,
        )
        content = f"{description}\n{content}"
    lines = [line for line in content.split("\n") if line.strip()]
    return Table.read(lines, format="ascii.cds", guess=False)
