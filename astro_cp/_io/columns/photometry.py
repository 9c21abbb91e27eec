"""A colour and a magnitude, from whichever bands a table has."""

from typing import NamedTuple

import numpy as np

from astro_cp._base.geometry import Floats, Mask
from astro_cp._io.columns.extras import G_MAGNITUDE, extra_numbers
from astro_cp._stars.stars import Stars

PHOTOMETRY_COLUMNS = {
    "G": G_MAGNITUDE,
    "BP": "phot_bp_mean_mag BPmag G_BPmag G_BP BP",
    "RP": "phot_rp_mean_mag RPmag G_RPmag RP",
    "B": "Bmag",
    "V": "Vmag V_mag",
    "J": "Jmag j_m",
    "K": "Ksmag Kmag ks_m k_m",
    "{Hp}": "Hpmag",
    "BP − RP": "bp_rp BP-RP BP_RP BPRP",
    "G − RP": "g_rp G-RP",
    "B − V": "B-V B_V",
}
#: The magnitude and the two bands of the colour, the preferred first.
_DIAGRAMS = (
    ("G", "BP", "RP"),
    ("G", "G", "RP"),
    ("V", "B", "V"),
    ("{Hp}", "B", "V"),
    ("J", "J", "K"),
)
#: No star is so faint or so red: these are placeholders.
_FAINTEST, _REDDEST = 40, 9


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
    values = {
        name: np.where(abs(column) < (_REDDEST if "−" in name else _FAINTEST), column, np.nan)
        for name, column in values.items()
    }
    for band, blue, red in _DIAGRAMS:
        name = f"{blue} − {red}"
        color = values.get(name, values.get(blue, missing) - values.get(red, missing))
        found.append(Photometry(values.get(band, missing), color, band, name))
    counts = np.array([np.isfinite(p.magnitude + p.color)[members].sum() for p in found])
    return found[np.argmax(2 * counts >= counts.max())] if counts.any() else None
