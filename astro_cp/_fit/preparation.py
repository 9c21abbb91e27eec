"""From `Stars` to observations in a standard frame and order."""

from dataclasses import dataclass

import numpy as np
from astropy.coordinates import ICRS

from astro_cp._base.errors import InputError, warn
from astro_cp._base.geometry import Indices, Mask
from astro_cp._base.wording import rows_where
from astro_cp._model.observations import Observations
from astro_cp._stars.stars import Stars, usable_rows


@dataclass(frozen=True)
class Prepared:
    """The usable stars. In the ICRS and sorted, they give one answer for any frame and order."""

    stars: Stars
    complete: Mask
    observations: Observations
    #: The input row of each observation.
    rows: Indices


def prepared(stars: Stars, least: int, *, use_radial_velocity: bool) -> Prepared:
    """Return the usable stars, and warn of measurements that cannot be weighted."""
    complete, data = usable_rows(stars, least), stars.transform_to(ICRS())._astrometry
    if not data.proper_motion()[complete].any():
        raise InputError("Every proper motion is zero: check the columns, and mask missing values.")
    for name in ("parallax", "radial_velocity")[: 1 + use_radial_velocity]:
        if (unweighed := complete & data.has(name) & ~data.has(f"{name}_error")).any():
            warn(
                f"{name} has no error in {rows_where(unweighed)}, so it does not enter the "
                f"likelihood there. Give {name}_error with the input."
            )
    rows = np.flatnonzero(complete)
    rows = rows[np.lexsort([data[name][rows].round(7) for name in ("pmra", "ra", "dec")])]
    observations = Observations.of(data.take(rows), use_radial_velocity=use_radial_velocity)
    return Prepared(stars, complete, observations, rows)
