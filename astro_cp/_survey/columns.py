"""Stars as the Arrow tables that a survey keeps, and back."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import astropy.units as u
import numpy as np
import pyarrow as pa
from astropy.coordinates import ICRS
from astropy.table import QTable, Table
from pyarrow import parquet

from astro_cp._base.errors import InputError
from astro_cp._base.wording import one_line
from astro_cp._io.output import replacing
from astro_cp._measurements.astrometry import UNITS, Astrometry, informative
from astro_cp._measurements.provenance import ZERO_POINT_COLUMN, Provenance
from astro_cp._results.base import ColumnMeanings
from astro_cp._stars.stars import Stars

#: The errors of positions play no part in a search.
FIELDS = [name for name in UNITS if name in ("ra", "dec") or not name.startswith(("ra_", "dec_"))]
_CARRIED: ColumnMeanings = {
    "file": (None, "The input file that the star is in"),
    "file_row": (None, "Its row there, from 0"),
    "phot_g_mean_mag": (u.mag, "G magnitude"),
    "bp_rp": (u.mag, "BP - RP colour"),
    "ruwe": (None, "Renormalised unit weight error"),
}
STAR_COLUMNS: ColumnMeanings = {
    **{name: (None if UNITS[name] is u.one else UNITS[name], "In the ICRS") for name in FIELDS},
    ZERO_POINT_COLUMN: (u.mas, "What was subtracted from the parallax"),
    **_CARRIED,
}


def id_columns(stars: Stars) -> dict[str, Any]:
    """Return the identifiers, in a column for their type, so that files of both types can join."""
    if "source_id" not in stars.columns:
        return {}
    return {"id_text" if stars._ids.dtype.kind == "U" else "id": pa.array(stars._ids)}


def joined(tables: list[Any]) -> Any:
    """Return tables end to end, with nulls where one lacks a column."""
    return pa.concat_tables(tables, promote_options="default")


def with_one_id(table: Any) -> Any:
    """Return the table with a single ``id``, which is text if any is."""
    ids = table["id"] if "id" in table.column_names else pa.nulls(len(table), pa.int64())
    if "id_text" in table.column_names:
        ids = table["id_text"].fill_null(ids.cast(pa.string()))
    rest = table.drop_columns([name for name in ("id", "id_text") if name in table.column_names])
    return rest.add_column(0, "id", ids)


def astrometry_of(table: Any) -> Astrometry:
    """Return the measurements in a table."""
    fields = {name: table[name].to_numpy() for name in FIELDS if name in table.column_names}
    fields |= {name: np.nan_to_num(v) for name, v in fields.items() if name.endswith("_corr")}
    return Astrometry(informative(fields))


def stars_of(table: Any, origin: Mapping[str, Any]) -> Stars:
    """Return the stars of a table `with_one_id`. ``origin`` has how they were read."""
    carried = Table({name: _values(table[name]) for name in _CARRIED if name in table.column_names})
    reading = {field: (column, unit) for field, column, unit in origin["read_from"]}
    stars = Stars._assemble(astrometry_of(table), ICRS(), _values(table["id"]), carried, reading)
    is_corrected = ZERO_POINT_COLUMN in table.column_names
    return stars._changed(
        provenance=provenance_in(origin),
        zero_point=table[ZERO_POINT_COLUMN].to_numpy() if is_corrected else None,
    )


def provenance_in(origin: Mapping[str, Any]) -> Provenance:
    """Return the provenance of a survey's stars, of which 0.2.0 stored only the release."""
    return Provenance(**{name: origin[name] for name in asdict(Provenance()) if name in origin})


def described(table: Any, meanings: ColumnMeanings) -> Any:
    """Return the table with each column's unit and description in its metadata."""
    fields = []
    for field in table.schema:
        unit, description = meanings[field.name]
        fields.append(field.with_metadata({"unit": str(unit or ""), "description": description}))
    return table.cast(pa.schema(fields))


def from_astropy(table: Any) -> Any:
    """Return a `described` table with the columns of an astropy one."""
    plain = Table(table).columns
    meanings = {name: (column.unit, column.description) for name, column in plain.items()}
    return described(pa.table({name: np.asarray(c) for name, c in plain.items()}), meanings)


def to_astropy(table: Any) -> QTable:
    """Undo `from_astropy`."""
    result = QTable()
    for field in table.schema:
        values = _values(table[field.name])
        unit = field.metadata[b"unit"].decode()
        result[field.name] = values * u.Unit(unit) if unit else values.copy()
        result[field.name].info.description = field.metadata[b"description"].decode()
    return result


def write(table: Any, path: Path) -> None:
    """Write a Parquet file that appears only once it is whole."""
    with replacing(path, overwrite=True) as stream:
        parquet.write_table(table, stream, write_page_checksum=True)


def read(path: Path) -> Any:
    """Return all of a Parquet file."""
    with parquet.ParquetFile(path, page_checksum_verification=True) as stored:
        return stored.read(use_threads=False)


def write_with_notes(table: Any, notes: Any, path: Path) -> None:
    """Write a table together with any other values, as JSON."""
    text = json.dumps(notes, default=lambda array: array.tolist())
    write(table.replace_schema_metadata({"notes": text}), path)


def read_with_notes(path: Path) -> tuple[Any, Any]:
    """Undo `write_with_notes`. Arrays come back as lists."""
    table = read(path)
    return table.replace_schema_metadata(), json.loads(table.schema.metadata[b"notes"])


@contextmanager
def own_file(path: Path) -> Iterator[None]:
    """Explain a failure to read one of the survey's working files."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read the survey's own file '{path}' ({one_line(error)}). Every worker "
            "must see the output at that path. If it is damaged, delete it and run again."
        ) from error


def _values(column: Any) -> np.ndarray:
    if pa.types.is_string(column.type):
        return np.array(column.fill_null("").to_numpy(), str)
    if pa.types.is_integer(column.type) and column.null_count:
        return np.ma.array(column.fill_null(0).to_numpy(), mask=column.is_null().to_numpy())
    return column.to_numpy()
