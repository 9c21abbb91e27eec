"""Unit-free geometry on the sphere. Angles are radians, and vectors lie along the last axis."""

from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

MAS = np.pi / (180 * 3600e3)
#: One astronomical unit per Julian year in km/s, the A of Eq. 1.
AU_PER_YEAR = 149_597_870.7 / (365.25 * 86_400)
#: How many stars to work on at a time, so that temporary arrays stay in the cache.
BLOCK = 8192
#: An unconstrained direction gets this error in place of an infinite or meaningless one.
WIDEST_ERROR = np.pi


def triad(lon: ArrayLike, lat: ArrayLike) -> tuple[Floats, Floats, Floats]:
    """Return the unit vectors east, north and outwards at each position."""
    sin_lon = np.sin(lon)
    cos_lon = np.cos(lon)
    sin_lat = np.sin(lat)
    cos_lat = np.cos(lat)
    east, north, outwards = np.zeros((3, *np.shape(sin_lon), 3))
    east[..., 0] = -sin_lon
    east[..., 1] = cos_lon
    north[..., 0] = -sin_lat * cos_lon
    north[..., 1] = -sin_lat * sin_lon
    north[..., 2] = cos_lat
    outwards[..., 0] = cos_lat * cos_lon
    outwards[..., 1] = cos_lat * sin_lon
    outwards[..., 2] = sin_lat
    return east, north, outwards


def lon_lat(vector: Floats) -> tuple[Floats, Floats]:
    """Return the longitude, from 0 to 2π, and latitude of vectors of any length."""
    x, y, z = vector[..., 0], vector[..., 1], vector[..., 2]
    return np.arctan2(y, x) % (2 * np.pi), np.arctan2(z, np.hypot(x, y))


def tangent_axes(vector: Floats) -> Floats:
    """Return east and north in the direction of ``vector``, with shape (..., 2, 3)."""
    return np.stack(triad(*lon_lat(vector))[:2], axis=-2)


def dot(first: Floats, second: Floats) -> Floats:
    """Return the scalar products along the last axis."""
    return np.einsum("...i,...i->...", first, second)


def unit(vector: Floats) -> Floats:
    """Scale vectors to length one."""
    return vector / np.sqrt(dot(vector, vector))[..., None]


def separation(first: Floats, second: Floats) -> Floats:
    """Return the angle between vectors, precise near both 0 and π."""
    return np.arctan2(np.linalg.norm(np.cross(first, second), axis=-1), dot(first, second))


def sky_offset(origin: Floats, target: Floats) -> Floats:
    """Return the arc from ``origin`` to ``target`` as its east and north parts."""
    towards = np.einsum("...ij,...j->...i", tangent_axes(origin), target)
    length = np.linalg.norm(towards, axis=-1)
    return towards * (separation(origin, target) / np.where(length > 0, length, 1))[..., None]


def offset_by(origin: Floats, offset: Floats) -> Floats:
    """Return the unit vectors at the ends of arcs from ``origin``: the inverse of `sky_offset`."""
    arc = np.linalg.norm(offset, axis=-1, keepdims=True)
    return np.cos(arc) * origin + np.sinc(arc / np.pi) * (offset @ tangent_axes(origin))


def propagate(jacobian: Floats, covariance: Floats) -> Floats:
    """Return J C Jᵀ for stacks of matrices."""
    return jacobian @ covariance @ np.swapaxes(jacobian, -1, -2)


def rotate_on_sky(lon: Floats, lat: Floats, rotation: Floats) -> tuple[Floats, Floats, Floats]:
    """Rotate positions, and return also the 2×2 matrices that turn (east, north) components."""
    east, north, outwards = triad(lon, lat)
    new_lon, new_lat = lon_lat(outwards @ rotation.T)
    new_east = triad(new_lon, new_lat)[0] @ rotation
    cos = dot(new_east, east)
    sin = dot(new_east, north)
    return new_lon, new_lat, np.stack([np.stack([cos, sin], -1), np.stack([-sin, cos], -1)], -2)


@lru_cache(maxsize=16)
def hemisphere_grid(step: float) -> Floats:
    """Return unit vectors about ``step`` apart that cover z > 0.

    Reversing any axis maps the grid onto itself or its antipodes, so a grid laid along
    eigenvectors does not depend on their arbitrary signs.
    """
    rings = max(1, round(np.pi / 2 / step))
    lat = (np.arange(rings) + 0.5) * np.pi / 2 / rings
    sizes = 2 * np.maximum(2, np.round(np.pi * np.cos(lat) / step).astype(int))
    lon = np.concatenate([(np.arange(size) + 0.5) * 2 * np.pi / size for size in sizes])
    grid = triad(lon, np.repeat(lat, sizes))[2]
    grid.flags.writeable = False
    return grid
