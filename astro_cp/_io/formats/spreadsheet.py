"""The cells of an Excel workbook, as plain text."""

import zipfile
from collections.abc import Callable, Sequence
from contextlib import closing, nullcontext
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from astro_cp._base.errors import InputError
from astro_cp._base.optional import library
from astro_cp._io import limits
from astro_cp._io.formats.loading import Source


def sheet_rows(source: Source, choose: Callable[[Sequence[str]], int]) -> list[list[str]]:
    """Return the rows of the sheet that ``choose`` picks by name, among those with any cells."""
    opened = source.binary()
    what = f"'{source.file}'"
    # Given a path, openpyxl would judge by the extension.
    with opened.open("rb") if isinstance(opened, Path) else nullcontext(opened) as stream:
        parts = zipfile.ZipFile(stream).infolist() if zipfile.is_zipfile(stream) else []
        if not any(part.filename == "xl/workbook.xml" for part in parts):
            raise InputError(
                f"{what} is a zip archive, or a spreadsheet that is damaged or not .xlsx: unpack "
                "it, or save the table as .xlsx or CSV."
            )
        size = sum(part.file_size for part in parts)
        limits.check_bytes(size, what)
        limits.checked_excess(0, size, source.size, what)
        openpyxl = library("openpyxl", "excel", f"Reading the workbook {what}")
        with closing(openpyxl.load_workbook(stream, read_only=True, data_only=True)) as book:
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs state a wrong size.
            sheets = [sheet for sheet in book.worksheets if any(map(any, sheet.values))]
            sheet = sheets[choose([sheet.title for sheet in sheets])]
            return [[_text(cell) for cell in row] for row in sheet.values]


def _text(cell: Any) -> str:
    """Return a cell as typed: Excel takes "04:24:20.85" for a time and "67:12:05" for a span."""
    if isinstance(cell, datetime) and cell.year <= 1900:
        cell = cell - datetime(1899, 12, 31)
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(abs(cell.total_seconds()), 60)
        sign = "-" if cell < timedelta(0) else ""
        return f"{sign}{minutes // 60:02.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return "" if cell is None else str(cell)
