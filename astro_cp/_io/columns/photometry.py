"""A colour and a magnitude, from whichever bands a table has."""

from typing import NamedTuple

import numpy as np

from astro_cp._base.geometry import Floats, Mask
from astro_cp._io.columns.extras import G_MAGNITUDE, Extra, extra_numbers
from astro_cp._stars.stars import Stars

#: The magnitudes and the colours that a star can have. Gaia measures none brighter than 0.
MAGNITUDES = (-6, 30)
_GAIA_MAGNITUDES = (0, 30)
_COLOURS = (-9, 9)

PHOTOMETRY_COLUMNS = {
    "G": G_MAGNITUDE,
    "BP": Extra("phot_bp_mean_mag BPmag G_BPmag G_BP BP", *_GAIA_MAGNITUDES),
    "RP": Extra("phot_rp_mean_mag RPmag G_RPmag RP", *_GAIA_MAGNITUDES),
    "B": Extra("Bmag", *MAGNITUDES),
    "V": Extra("Vmag V_mag vmag", *MAGNITUDES),
    "J": Extra("Jmag j_m", *MAGNITUDES),
    "K": Extra("Ksmag Kmag ks_m k_m", *MAGNITUDES),
    "{Hp}": Extra("Hpmag", *MAGNITUDES),
    "BP − RP": Extra("bp_rp BP-RP BP_RP BPRP", *_COLOURS),
    "G − RP": Extra("g_rp G-RP", *_COLOURS),
    "B − V": Extra("B-V B_V b_v", *_COLOURS),
}
#: The magnitude and the two bands of the colour, the preferred first.
_DIAGRAMS = (
    ("G", "BP", "RP"),
    ("G", "G", "RP"),
    ("V", "B", "V"),
    ("{Hp}", "B", "V"),
    ("J", "J", "K"),
)


class Photometry(NamedTuple):
    """A value for each star, and the names of the bands."""

    magnitude: Floats
    color: Floats
    band: str
    color_name: str


def photometry_of(stars: Stars, members: Mask) -> Photometry | None:
    """Return the first diagram that at least half as many members are in as in any other."""
    values = extra_numbers(stars, PHOTOMETRY_COLUMNS)
    missing = np.full(len(stars), np.nan)
    found = []
    for band, blue, red in _DIAGRAMS:
        name = f"{blue} − {red}"
        from_bands = values.get(blue, missing) - values.get(red, missing)
        color = values.get(name, missing)
        color = np.where(np.isnan(color), from_bands, color)
        found.append(Photometry(values.get(band, missing), color, band, name))
    counts = np.array([np.isfinite(p.magnitude + p.color)[members].sum() for p in found])
    return found[np.argmax(2 * counts >= counts.max())] if counts.any() else None
