"""Quantities that a table spreads over several columns, or packs into one."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord

from astro_cp._base.errors import InputError
from astro_cp._base.frames import as_frame
from astro_cp._base.geometry import Floats, propagate
from astro_cp._io.columns import cells, names
from astro_cp._io.columns.measurements import ColumnReader
from astro_cp._io.columns.recognition import Headers
from astro_cp._stars.astrometry import UNITS, split_covariance
from astro_cp._stars.skycoord import skycoord_fields


def join_sexagesimal(table: Any) -> None:
    """Add RAdeg and DEdeg to a journal table that has RAh, RAm, RAs, DE-, DEd, DEm and DEs."""
    if not {"RAh", "RAm", "DE-", "DEd", "DEm"} <= set(table.colnames) or "RAdeg" in table.colnames:
        return

    def joined(*parts: str) -> Floats:
        present = [name for name in parts if name in table.colnames]
        values = [cells.numbers(table[name], name)[0] / 60**i for i, name in enumerate(present)]
        table.remove_columns(present)
        return np.sum(values, axis=0)

    # A lone minus is a sign here, where cell_texts would take it for a blank.
    signs = np.strings.strip(np.ma.filled(table["DE-"], "+").astype(str))
    table["RAdeg"] = joined("RAh", "RAm", "RAs") * 15 * u.deg
    table["DEdeg"] = np.where(signs == "-", -1, 1) * joined("DEd", "DEm", "DEs") * u.deg
    table.remove_column("DE-")


def unpack_skycoord(table: Any) -> tuple[dict[str, str], Any]:
    """Replace a table's SkyCoord column by plain ones. Return their names and the frame."""
    held = [name for name in table.colnames if isinstance(table[name], SkyCoord)]
    if not held:
        return {}, None
    if len(held) > 1:
        raise InputError(f"The table has several SkyCoord columns, {held}: keep only one.")
    frame, fields = as_frame(table[held[0]]), skycoord_fields(table[held[0]])
    table.remove_column(held[0])
    headers = Headers(table.colnames)
    columns = {}
    for field, values in fields.items():
        optional = field in ("parallax", "radial_velocity")
        if not (optional and headers.first(names.value_names(field, "any"))):
            columns[field] = f"{held[0]}.{field}"
            table[columns[field]] = values * UNITS[field]
    return columns, frame


def ellipse_errors(
    reader: ColumnReader, pair: tuple[str, str]
) -> tuple[dict[str, Floats], list[str]]:
    """Return the errors and correlation that an error ellipse gives, and its columns."""
    headers = Headers(reader.table.colnames)
    columns = [c for wanted in names.ELLIPSES[pair] if (c := headers.first(wanted.split()))]
    if len(columns) < 3:
        return {}, []
    major, minor = (reader.read(f"{pair[0]}_error", column).values for column in columns[:2])
    if ((major < 0) | (minor < 0)).any():
        raise InputError(f"The columns {columns[:2]} have negative axes: correct or mask them.")
    angle = np.radians(ColumnReader(reader.table, {}, False).read("dec", columns[2]).values)
    angle[np.isnan(angle) & (major == minor)] = 0
    # The position angle runs from north through east.
    east, north = [major * np.sin(angle), minor * np.cos(angle)], [major * np.cos(angle)]
    axes = np.moveaxis(np.array([east, [*north, -minor * np.sin(angle)]]), -1, 0)
    spread = split_covariance(propagate(axes, np.eye(2))).values()
    fields = (f"{pair[0]}_error", f"{pair[1]}_error", f"{pair[0]}_{pair[1]}_corr")
    return dict(zip(fields, spread, strict=True)), columns
