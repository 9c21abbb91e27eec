"""The coordinate frames that are rotations of the ICRS, and how to store them."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates
from astropy.coordinates import ICRS, BaseCoordinateFrame, SkyCoord, SkyOffsetFrame
from astropy.time import Time

from astro_cp._base.errors import InputError
from astro_cp._base.geometry import Floats, lon_lat
from astro_cp._base.units import MAS_YR

_ROTATIONS = (
    ICRS,
    coordinates.Galactic,
    coordinates.FK5,
    coordinates.BarycentricMeanEcliptic,
    coordinates.BarycentricTrueEcliptic,
    coordinates.CustomBarycentricEcliptic,
    coordinates.Supergalactic,
)


def as_frame(frame: Any) -> Any:
    """Return a supported frame without data, from a name, class, frame or SkyCoord."""
    if isinstance(frame, str):
        frame = coordinates.frame_transform_graph.lookup_name(frame.lower()) or frame
    if isinstance(frame, type) and issubclass(frame, BaseCoordinateFrame):
        frame = frame()
    if isinstance(frame, SkyCoord):
        frame = frame.frame
    if not isinstance(frame, BaseCoordinateFrame):
        raise InputError(f"Unknown frame {frame!r}: use a name such as 'icrs' or 'galactic'.")
    if isinstance(frame, SkyOffsetFrame):
        as_frame(frame.origin)
    elif type(frame) not in _ROTATIONS:
        raise InputError(
            f"The frame {type(frame).__name__} ('{frame.name}') is not a pure rotation of the "
            "ICRS, so a shared velocity has no single convergent point in it. Use ICRS, Galactic, "
            "FK5, a barycentric ecliptic, supergalactic or a sky offset from one of them."
        )
    attributes = {name: getattr(frame, name) for name in frame.frame_attributes}
    if any(np.shape(value) for value in attributes.values()):
        raise InputError(
            f"The frame {type(frame).__name__} has an attribute that differs from star to star: "
            "transform the coordinates to one frame, such as ICRS, first."
        )
    return type(frame)(**attributes)


def one_place(coord: Any, name: str) -> Any:
    """Return a single position as a SkyCoord."""
    if not isinstance(coord, SkyCoord | BaseCoordinateFrame) or not coord.isscalar:
        raise InputError(f"{name} must be one SkyCoord, such as SkyCoord(67 * u.deg, 16 * u.deg).")
    return SkyCoord(coord)


def rotation_between(source: Any, target: Any) -> Floats:
    """Return the matrix that takes Cartesian vectors from one frame to the other."""
    if source.is_equivalent_frame(target):  # The usual case, for which astropy takes 1 ms.
        return np.eye(3)
    axes = source.realize_frame(coordinates.CartesianRepresentation(np.eye(3)))
    return np.asarray(axes.transform_to(target).cartesian.xyz.value)


def sky_coord(frame: Any, lon: Any, lat: Any, proper_motion: tuple[Any, Any] | None = None) -> Any:
    """Return a SkyCoord from degrees and, if given, mas/yr."""
    data = coordinates.UnitSphericalRepresentation(lon * u.deg, lat * u.deg)
    if proper_motion is not None:
        motion = (component * MAS_YR for component in proper_motion)
        data = data.with_differentials(coordinates.UnitSphericalCosLatDifferential(*motion))
    return SkyCoord(frame.realize_frame(data))


def direction(frame: Any, vector: Floats) -> Any:
    """Return a SkyCoord from Cartesian vectors."""
    return sky_coord(frame, *np.degrees(lon_lat(vector)))


def axis_names(frame: Any) -> tuple[str, str]:
    """Return the frame's own names for longitude and latitude, such as ra and dec."""
    lon, lat = list(frame.representation_component_names)[:2]
    return lon, lat


def frame_to_dict(frame: Any) -> dict[str, Any]:
    """Describe a frame with plain numbers and text."""
    if isinstance(frame, SkyOffsetFrame):
        origin = frame.origin.represent_as(coordinates.UnitSphericalRepresentation)
        return {
            "name": "skyoffset",
            "origin": frame_to_dict(as_frame(frame.origin)),
            "origin_deg": [float(origin.lon.deg), float(origin.lat.deg)],
            "rotation_deg": float(frame.rotation.to_value(u.deg)),
        }
    description: dict[str, Any] = {"name": frame.name}
    if hasattr(frame, "equinox"):
        equinox = frame.equinox
        description["equinox_jd"] = [float(equinox.jd1), float(equinox.jd2), equinox.scale]
    if hasattr(frame, "obliquity"):
        description["obliquity_arcsec"] = float(frame.obliquity.to_value(u.arcsec))
    return description


def frame_from_dict(description: dict[str, Any]) -> Any:
    """Rebuild a frame from `frame_to_dict`."""
    if description["name"] == "skyoffset":
        origin = sky_coord(frame_from_dict(description["origin"]), *description["origin_deg"])
        return SkyOffsetFrame(origin=origin.frame, rotation=description["rotation_deg"] * u.deg)
    attributes = {}
    if "equinox_jd" in description:
        day, fraction, scale = description["equinox_jd"]
        attributes["equinox"] = Time(day, fraction, format="jd", scale=scale)
        attributes["equinox"].format = "jyear_str"
    if "obliquity_arcsec" in description:
        attributes["obliquity"] = description["obliquity_arcsec"] * u.arcsec
    return type(as_frame(description["name"]))(**attributes)
