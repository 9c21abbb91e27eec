"""FITS, Parquet and VOTable, through astropy and pyarrow."""

import io
import re
from pathlib import Path
from typing import Any

from astropy.io import fits, votable
from astropy.table import Table

from astro_cp._base.errors import InputError
from astro_cp._base.optional import library
from astro_cp._io import limits
from astro_cp._io.formats import fits_form
from astro_cp._io.formats.arrow import from_arrow
from astro_cp._io.formats.choice import Choose, Listed
from astro_cp._io.formats.loading import Source
from astro_cp._io.formats.notices import STATUS, origin_in, status_in

_HEAD_BYTES = 2**16


def read_fits(source: Source, choose: Choose) -> Any:
    """Return the table extension that ``choose`` picks by name."""
    with fits.open(source.binary(), memmap=False, character_as_bytes=True) as hdus:
        tables = [hdu for hdu in hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        listing = [
            Listed.with_columns(
                hdu.name or f"HDU {hdus.index(hdu)}", hdu.columns.names, hdu.header["NAXIS2"]
            )
            for hdu in tables
        ]
        hdu = tables[choose(listing)]
        limits.check_rows(hdu.header["NAXIS2"], f"'{source.file}'")
        if hdu.fileinfo()["datLoc"] + hdu.size > source.size:
            raise InputError(f"'{source.file}' is cut short: download or copy it again.")
        table = Table.read(hdu, unit_parse_strict="silent", mask_invalid=False)
        if hdus[0].header.get("VOTMETA"):  # TOPCAT keeps a VOTable's metadata there.
            table.meta.update(origin_in(hdus[0].data.tobytes()))
    fits_form.restore(table)
    return table


def read_parquet(source: Source) -> Any:
    """Return the table, with its units if astropy wrote it."""
    purpose = f"Reading the Parquet file '{source.file}'"
    with library("pyarrow.parquet", "parquet", purpose).ParquetFile(source.binary()) as stored:
        limits.check_rows(stored.metadata.num_rows, f"'{source.file}'")
        if is_astropys(stored):
            return Table.read(source.binary(), format="parquet")
        return from_arrow(stored.read())


def is_astropys(parquet_file: Any) -> bool:
    """Return whether a file has units and masks in the form that astropy alone reads."""
    return b"table_meta_yaml" in (parquet_file.schema_arrow.metadata or {})


def read_votable(content: bytes, file: Path, choose: Choose) -> Any:
    """Return the table that ``choose`` picks by name, with its query's status."""
    content = re.sub(rb"^\s*<\?xml[^>]*\?>", b'<?xml version="1.0" encoding="UTF-8"?>', content)
    if declared := re.search(rb'<TABLE[^>]*\snrows="(\d+)"', content[:_HEAD_BYTES]):
        limits.check_rows(int(declared[1]), f"'{file}'")
    status = status_in(content)
    tables = list(votable.parse(io.BytesIO(content), verify="ignore").iter_tables())
    if status and status != "OVERFLOW" and not any(len(table.array) for table in tables):
        raise InputError(f"'{file}' holds no stars, for its query failed ({status}): repeat it.")
    listing = [
        Listed.with_columns(
            table.name or table.ID or f"table {i}",
            [field.name for field in table.fields],
            len(table.array),
        )
        for i, table in enumerate(tables)
    ]
    table = tables[choose(listing)].to_table(use_names_over_ids=True)
    table.meta.update(origin_in(content) | {STATUS: status})
    return table
