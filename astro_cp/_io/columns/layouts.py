"""Quantities that a table gives in another form than ours."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from astropy.coordinates import SkyCoord

from astro_cp._base.errors import InputError
from astro_cp._base.frames import as_frame, rotation_between
from astro_cp._base.geometry import Floats, propagate, rotate_on_sky
from astro_cp._io.columns import names
from astro_cp._io.columns.labels import Headers, labels_of
from astro_cp._io.columns.measurements import ColumnReader, Measurement
from astro_cp._stars.astrometry import UNITS, split_covariance
from astro_cp._stars.skycoord import skycoord_fields
from astro_cp._stars.stars import column_name


def unpack_skycoord(table: Any) -> tuple[dict[str, str], Any]:
    """Replace a table's SkyCoord column by plain ones. Return their names and the frame."""
    held = [name for name in table.colnames if isinstance(table[name], SkyCoord)]
    if not held:
        return {}, None
    if len(held) > 1:
        raise InputError(f"The table has several SkyCoord columns, {held}: keep only one.")
    frame = as_frame(table[held[0]])
    fields = skycoord_fields(table[held[0]])
    table.remove_column(held[0])
    present = {label.field for label in labels_of(table.colnames, {}, {})}
    columns = {}
    for field, values in fields.items():
        optional = field in ("parallax", "radial_velocity")
        if not (optional and field in present):
            columns[field] = f"{held[0]}.{column_name(field, frame)}"
            table[columns[field]] = values * UNITS[field]
    return columns, frame


def positions_in(frame: Any, fields: Mapping[str, Floats], own_frame: Any) -> dict[str, Floats]:
    """Return the fields with the positions in ``frame``, and without their errors on other axes."""
    lon, lat = np.radians(fields["ra"]), np.radians(fields["dec"])
    lon, lat, _ = rotate_on_sky(lon, lat, rotation_between(own_frame, frame))
    others = {name: fields[name] for name in fields if not name.startswith(("ra_", "dec_"))}
    return others | {"ra": np.degrees(lon) % 360, "dec": np.degrees(lat)}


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
    east = [major * np.sin(angle), minor * np.cos(angle)]
    north = [major * np.cos(angle)]
    axes = np.moveaxis(np.array([east, [*north, -minor * np.sin(angle)]]), -1, 0)
    spread = split_covariance(propagate(axes, np.eye(2))).values()
    fields = (f"{pair[0]}_error", f"{pair[1]}_error", f"{pair[0]}_{pair[1]}_corr")
    return dict(zip(fields, spread, strict=True)), columns


def parallax_from_distance(
    reader: ColumnReader, read: Mapping[str, Measurement]
) -> tuple[dict[str, Floats], list[str]]:
    """Return the parallaxes of a column of distances, with their errors and any bounds used."""
    distance = np.where(read["distance"].values > 0, read["distance"].values, np.nan)
    bounds = (
        []
        if "distance_error" in read
        else bounds_of(read["distance"].column, reader.table.colnames)
    )
    fields = {"parallax": 1000 / distance}
    if "distance_error" in read:
        fields["parallax_error"] = 1000 * read["distance_error"].values / distance**2
    elif bounds:
        near, far = (reader.read("distance", c, read["distance"].unit).values for c in bounds)
        fields["parallax_error"] = 1000 * np.abs(far - near) / 2 / distance**2
    return fields, bounds


def bounds_of(distance: str, columns: Sequence[str]) -> list[str]:
    """Return the columns with a distance's lower and upper bounds, if there are both."""
    pairs = [[pattern.format(distance) for pattern in pair] for pair in names.BOUNDS]
    pairs.append([re.sub("med|est", end, distance) for end in ("lo", "hi")])
    return next((pair for pair in pairs if distance not in pair and {*pair} <= {*columns}), [])
