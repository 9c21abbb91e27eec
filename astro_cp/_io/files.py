"""Tell a file's format from its content, and read it with astropy."""

import io
import os
import re
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from astropy.io import fits, votable
from astropy.table import Table
from astropy.utils.exceptions import AstropyWarning

from astro_cp._base.errors import AstroCPWarning, InputError, MissingFileError, warn
from astro_cp._base.units import whole_number
from astro_cp._base.wording import listed, one_line
from astro_cp._io import limits
from astro_cp._io.formats import text
from astro_cp._io.formats.delimited import read_delimited, split_vizier_tables
from astro_cp._io.formats.loading import FITS, PARQUET, load

_HEAD_BYTES = 2**16
_UNSUPPORTED = {
    b"PK\x03\x04": "a zip archive or a spreadsheet",
    b"\xd0\xcf\x11\xe0": "a spreadsheet",
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF file",
    b"BZh9": "compressed with bzip2",
    b"\xfd7zXZ": "compressed with xz",
}
_SELF_DESCRIBING = ("fits", "votable", "parquet")


def existing_file(path: Any) -> Path:
    """Return the path of a local file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected the path of a file, not {type(path).__name__}.")
    file = Path(path).expanduser()
    if file.is_dir():
        raise InputError(f"'{path}' is a folder: name a file in it.")
    if not os.path.lexists(file):
        raise MissingFileError(f"There is no file '{path}': check the path.")
    return file


def read_table(
    path: Any, format: str | None = None, index: int | None = None, hints: Sequence[Any] = ()
) -> Any:
    """Return the table in a file. ``hints`` are column names that help to find its header."""
    file = existing_file(path)
    if index is not None:
        whole_number(0, index, "table")
    try:
        with warnings.catch_warnings():
            # Archives bend their standards in ways that do not touch the columns we read.
            warnings.simplefilter("ignore", AstropyWarning)
            warnings.simplefilter("always", AstroCPWarning)
            with warnings.catch_warnings(record=True) as caught:
                table = _read(file, format, index, hints)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Readers meet damaged files with exceptions of every kind.
        raise InputError(
            f"Cannot read '{file}': {one_line(error) or type(error).__name__}. Check that the "
            "file is whole, or name its format with format=."
        ) from error
    for warning in caught:
        if issubclass(warning.category, AstroCPWarning):
            warn(str(warning.message))
    return table


def _read(file: Path, format: str | None, index: int | None, hints: Sequence[Any]) -> Any:
    if format is not None:
        format = {"csv": None, "tsv": None, "ecsv": "ascii.ecsv", "mrt": "ascii.mrt"}.get(
            format, format
        )
    if format not in (None, *_SELF_DESCRIBING) and not str(format).startswith("ascii"):
        return Table.read(file, format=format)
    source, head = load(file)
    if head.startswith(FITS):
        return _read_fits(file, source, index)
    if head.startswith(PARQUET):
        return _read_parquet(file, source)
    for magic, kind in _UNSUPPORTED.items():
        if head.startswith(magic):
            raise InputError(f"'{file}' is {kind}: save the table as CSV, FITS or VOTable.")
    assert isinstance(source, bytes)
    content = text.as_utf8(source, file)
    start = content[:_HEAD_BYTES].lstrip().lower()
    if b"<votable" in start and start.startswith(b"<"):
        return _read_votable(file, content, index)
    if format in _SELF_DESCRIBING:
        raise InputError(f"'{file}' is not in the format '{format}': leave out format=.")
    if start.startswith((b"<!doctype html", b"<html")) and format is None:
        raise InputError(f"'{file}' is a web page, not a table: download the data again.")
    if format not in (None, "ascii.cds"):
        return Table.read(content.decode().split("\n"), format=format)
    return _read_text(file, content, index, hints)


def _choose(file: Path, names: Sequence[str], index: int | None) -> int:
    """Return which of a file's tables to read, and say so if the user did not."""
    if not names:
        raise InputError(f"'{file}' holds no table: check the query that made it.")
    if index is None and len(names) > 1:
        warn(
            f"'{file.name}' holds {len(names)} tables: {listed(names)}. Took the first, "
            f"{names[0]}; choose with table=0, table=1 and so on."
        )
    if (index or 0) >= len(names):
        raise InputError(f"table={index}, but '{file}' holds only {listed(names)}, counted from 0.")
    return index or 0


def _read_fits(file: Path, source: Path | bytes, index: int | None) -> Any:
    size = len(source) if isinstance(source, bytes) else source.stat().st_size
    opened = io.BytesIO(source) if isinstance(source, bytes) else source
    with fits.open(opened, memmap=False, character_as_bytes=True) as hdus:
        tables = [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        hdu = tables[_choose(file, [t.name or f"HDU {hdus.index(t)}" for t in tables], index)]
        limits.check_rows(hdu.header["NAXIS2"], f"'{file}'")
        if hdu.fileinfo()["datLoc"] + hdu.size > size:
            raise InputError(f"'{file}' is cut short: download or copy it again.")
        return Table.read(hdu, unit_parse_strict="silent", mask_invalid=False)


def _read_parquet(file: Path, source: Path | bytes) -> Any:
    try:
        from pyarrow import parquet
    except ImportError:
        raise InputError(
            f"'{file}' is Parquet, which needs pyarrow: install astro_cp with its [parquet] extra."
        ) from None
    with parquet.ParquetFile(io.BytesIO(source) if isinstance(source, bytes) else source) as stored:
        limits.check_rows(stored.metadata.num_rows, f"'{file}'")
        if b"table_meta_yaml" in (stored.schema_arrow.metadata or {}):
            return Table.read(
                io.BytesIO(source) if isinstance(source, bytes) else source, format="parquet"
            )
        # Astropy's reader turns integers with gaps into floats, which damages identifiers.
        import pandas as pd

        return stored.read().to_pandas(types_mapper=pd.ArrowDtype)


def _read_votable(file: Path, content: bytes, index: int | None) -> Any:
    content = re.sub(rb"^\s*<\?xml[^>]*\?>", b'<?xml version="1.0" encoding="UTF-8"?>', content)
    if declared := re.search(rb'<TABLE[^>]*\snrows="(\d+)"', content[:_HEAD_BYTES]):
        limits.check_rows(int(declared[1]), f"'{file}'")
    if re.search(
        rb'name="QUERY_STATUS"\s+value="OVERFLOW"', content[:_HEAD_BYTES] + content[-_HEAD_BYTES:]
    ):
        warn(f"The query that made '{file.name}' hit its row limit, so stars are missing from it.")
    tables = list(votable.parse(io.BytesIO(content), verify="ignore").iter_tables())
    names = [table.name or table.ID or f"table {i}" for i, table in enumerate(tables)]
    return tables[_choose(file, names, index)].to_table(use_names_over_ids=True)


def _read_text(file: Path, content: bytes, index: int | None, hints: Sequence[Any]) -> Any:
    head = content[:_HEAD_BYTES].lstrip()
    sections = split_vizier_tables(content)
    content = sections[_choose(file, [name for name, _ in sections], index)][1]
    if head.startswith(b"# %ECSV"):
        return Table.read(content.decode().split("\n"), format="ascii.ecsv")
    if re.search(rb"(?im)^Byte-by-byte Description", head):
        return text.read_cds(content.decode(), None)
    if (description := text.description_beside(file)) is not None:
        return text.read_cds(content.decode(), description)
    if re.match(rb"(\\.*\n\s*)*(\|.*\|[ ]*\n)\|[ -]*(double|char|int|long|real|float)", head):
        return Table.read(content.decode().split("\n"), format="ascii.ipac")
    return read_delimited(content, file, hints)
