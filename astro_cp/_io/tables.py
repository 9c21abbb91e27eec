"""From a table in memory to `Stars`."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
from astropy.table import MaskedColumn, Table

from astro_cp._base.errors import InputError, warn
from astro_cp._base.frames import as_frame, frame_from_dict
from astro_cp._base.geometry import Floats
from astro_cp._base.wording import listed
from astro_cp._io.columns import layouts, names
from astro_cp._io.columns.hipparcos import weight_matrix_correlations
from astro_cp._io.columns.measurements import ColumnReader, Measurement
from astro_cp._io.columns.plausibility import check_ranges, warn_of_odd_units
from astro_cp._io.columns.recognition import REQUIRED, VALUES, Headers, Recogniser, choose_system
from astro_cp._io.limits import check_rows
from astro_cp._stars.astrometry import CORRELATIONS, UNITS
from astro_cp._stars.stars import FRAME_KEY, Stars
from astro_cp._stars.validation import covariance_fields, validated, validated_ids


def stars_from_table(
    source: Any, columns: Any, units: Any, frame: Any, pm_error: Any, *, copy: bool
) -> Stars:
    """Implement `Stars.from_table`. With ``copy``, keep no reference to the caller's data."""
    table = _own_table(source)
    given = _checked_keys(columns, "columns", (*UNITS, "source_id", "covariance"))
    units = _checked_keys(units, "units", tuple(UNITS))
    given = {field: _existing_column(table, field, name) for field, name in given.items()}
    layouts.join_sexagesimal(table)
    if "ra" not in given:
        unpacked, own_frame = layouts.unpack_skycoord(table)
        given, frame = unpacked | given, frame if own_frame is None else own_frame
    headers = Headers(table.colnames)
    frame = None if frame is None else as_frame(frame)
    system = choose_system(headers, given, frame)
    reader = ColumnReader(table, units, equatorial=system == "equatorial")
    found = Recogniser(reader, given, system).recognise()
    if frame is None:
        frame = _default_frame(table, system, found)

    read = _read_columns(reader, found)
    fields = {field: column.values for field, column in read.items()}
    reading = {field: (column.column, str(column.unit)) for field, column in read.items()}
    used = set(found.values())
    for extra, sources in _other_errors(reader, found, fields, read):
        fields |= extra
        reading |= dict.fromkeys(extra, (listed(sources, 3), ""))
        used |= set(sources)
    astrometry = validated(fields, pm_error)
    ids = None
    if "source_id" in found:
        ids, reading = table[found["source_id"]], {"source_id": (found["source_id"], "")} | reading
    unread = [table[name] for name in table.colnames if name not in used]
    others = Table(unread, copy=copy) if unread else None
    return Stars._assemble(astrometry, frame, validated_ids(ids, len(table)), others, reading)


def _own_table(source: Any) -> Any:
    """Return a table that shares the data but whose set of columns is free to change."""
    if all(hasattr(source, name) for name in ("iloc", "columns", "isna")):
        source = _from_dataframe(source)
    elif isinstance(source, Mapping) or (isinstance(source, np.ndarray) and source.dtype.names):
        try:
            source = Table(source)
        except (TypeError, ValueError) as error:
            raise InputError(f"The columns do not form a table: {error}") from None
    if not isinstance(source, Table):
        raise InputError(
            "The stars must be a Stars, a SkyCoord with proper motions, a Table, a DataFrame or a "
            f"path, not {type(source).__name__}."
        )
    if len(source) == 0:
        raise InputError("The table has no rows, so no stars: check the query or the selection.")
    check_rows(len(source), "The table")
    return source.copy(copy_data=False)


def _from_dataframe(frame: Any) -> Any:
    if frame.index.name is not None and frame.index.name not in frame.columns:
        frame = frame.reset_index()
    if frame.columns.has_duplicates:
        raise InputError("The DataFrame has repeated column names: rename or drop them.")
    table = Table()
    for name, series in frame.items():
        missing = series.isna().to_numpy()
        # Pandas' nullable integers would pass through floats, and lose digits, by default.
        dtype = getattr(series.dtype, "numpy_dtype", series.dtype)
        if getattr(dtype, "kind", "O") in "iufb":
            values = (
                series.to_numpy(dtype=dtype, na_value=0)
                if missing.any()
                else series.to_numpy(dtype)
            )
        elif len(series) and isinstance(series.iloc[0], np.ndarray):
            values, missing = np.stack(series.to_list()), np.False_
        else:
            values = series.to_numpy(dtype=object).astype(str)
        table[str(name)] = MaskedColumn(values, mask=missing) if missing.any() else values
    return table


def _checked_keys(mapping: Any, argument: str, allowed: tuple[str, ...]) -> dict[str, Any]:
    if mapping is None:
        return {}
    if not isinstance(mapping, Mapping):
        raise InputError(f"{argument} must be a dict such as {{'pmra': ...}}, not {mapping!r}.")
    checked = {"source_id" if key == "id" else key: value for key, value in mapping.items()}
    if unknown := [key for key in checked if key not in allowed]:
        raise InputError(
            f"{argument} has the unknown key {unknown[0]!r}. Its keys are Gaia's names, in any "
            f"frame: {', '.join(name for name in allowed if not name.endswith('_corr'))}, and "
            "correlations such as pmra_pmdec_corr."
        )
    return checked


def _existing_column(table: Any, field: str, name: Any) -> str | None:
    if name is None and field not in REQUIRED:
        return None
    if isinstance(name, str) and name in table.colnames:
        return name
    alike = [c for c in table.colnames if c.strip().lower() == str(name).strip().lower()]
    if len(alike) != 1:
        raise InputError(
            f"columns['{field}'] is {name!r}, but the table has no such column. It has: "
            f"{listed(table.colnames, 30)}."
        )
    return alike[0]


def _default_frame(table: Any, system: str, found: Mapping[str, str]) -> Any:
    if system == "any":
        if FRAME_KEY in table.meta:
            return frame_from_dict(table.meta[FRAME_KEY])
        raise InputError(
            f"The column '{found['ra']}' does not say which frame it is in: pass frame=, such as "
            "frame='icrs' or frame='barycentricmeanecliptic'."
        )
    galactic = [f for f in REQUIRED if Headers([found[f]]).first(names.GALACTIC[f].split())]
    if galactic and any(
        Headers([found[field]]).first(names.value_names(field, "equatorial")) for field in REQUIRED
    ):
        raise InputError(
            f"The columns {[found[field] for field in REQUIRED]} mix Galactic and equatorial "
            "coordinates. Name four in one frame with columns=."
        )
    label = f"{found['ra']} {table[found['ra']].info.description or ''}"
    if re.search(r"B ?19[05]0|FK4|^RA_?1950", label) and "ICRS" not in label:
        raise InputError(
            f"The column '{found['ra']}' is in FK4, which is not a rotation of the ICRS. Transform "
            "the stars to ICRS first, or pass frame= if its label is wrong."
        )
    return as_frame("galactic" if system == "galactic" else "icrs")


def _read_columns(reader: ColumnReader, found: Mapping[str, str]) -> dict[str, Measurement]:
    read: dict[str, Measurement] = {}

    def unit_of(field: str) -> Any:
        return None if field not in read or read[field].assumed else read[field].unit

    reader.gather(found[field] for field in UNITS if field in found)
    for field in (field for field in UNITS if field in found):
        # A column with no unit shares that of its value, or of its other component.
        like = "pmra" if field == "pmdec" else field.removesuffix("_error")
        inherited = None if like in ("ra", "dec") else unit_of(like)
        if field == "dec" and unit_of("ra") == "rad":
            inherited = unit_of("ra")
        try:
            read[field] = reader.read(field, found[field], inherited)
        except InputError as error:
            if field not in ("ra_error", "dec_error"):
                raise
            warn(f"{error} Position errors barely matter, so it is left unread.")
    if read["pmra"].assumed and unit_of("pmdec") not in (None, read["pmra"].unit):
        raise InputError(
            f"The column '{found['pmdec']}' is in {unit_of('pmdec')} but '{found['pmra']}' has no "
            "unit: give it with units={'pmra': ...}."
        )
    if notes := [note for column in read.values() for note in column.notes]:
        warn(" ".join(notes))
    check_ranges(read)
    warn_of_odd_units(read)
    return read


def _other_errors(
    reader: ColumnReader,
    found: dict[str, str],
    fields: dict[str, Floats],
    read: Mapping[str, Measurement],
) -> list[tuple[dict[str, Floats], list[str]]]:
    """Return errors and correlations that have no columns of their own, with their sources."""
    table = reader.table
    matrix = found.get("covariance") or Headers(table.colnames).first(["covariance"])
    if matrix and ("covariance" in found or table[matrix].ndim > 1):
        return [(covariance_fields(table[matrix], len(table)), [matrix])]
    extras = [
        ({f"{field}_error": errors}, [found[field]])
        for field in VALUES[2:]
        if field in read
        and f"{field}_error" not in read
        and (errors := read[field].inline_errors) is not None
    ]
    if reader.equatorial:
        for pair in names.ELLIPSES:
            if not any(f"{field}_error" in fields for field in pair):
                extras.append(layouts.ellipse_errors(reader, pair))
        if not any(name in fields for name in CORRELATIONS.values()):
            extras.append(weight_matrix_correlations(table, fields))
    return extras
