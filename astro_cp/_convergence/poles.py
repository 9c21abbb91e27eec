"""The poles of the stars' great circles."""

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from numpy.typing import ArrayLike

from astro_cp._base.frames import direction
from astro_cp._base.geometry import propagate, tangent_axes
from astro_cp._convergence.residuals import pole_vectors
from astro_cp._stars.stars import StarsLike, as_stars, usable_rows


def great_circle_poles(
    stars: StarsLike,
    *,
    covariance: ArrayLike | None = None,
    pm_error: u.Quantity | None = None,
    parallax_error: u.Quantity | None = None,
    radial_velocity_error: u.Quantity | None = None,
) -> tuple[SkyCoord, u.Quantity]:
    """Return the pole of the great circle along which each star moves (Appendix A).

    The poles of a moving group lie on one great circle, whose own pole is the convergent point.

    Parameters
    ----------
    stars : `Stars`, `~astropy.coordinates.SkyCoord`, table, DataFrame or path
        Positions and proper motions.
    covariance, pm_error, parallax_error, radial_velocity_error : optional
        As for `find_convergent_point`.

    Returns
    -------
    poles : `~astropy.coordinates.SkyCoord`
        The direction of r × ṙ for each input row, in the input's frame. It is NaN for a star
        with missing data or no motion.
    covariance : `~astropy.units.Quantity`
        Shape (N, 2, 2), in deg² on (lon·cos lat, lat).

    Examples
    --------
    >>> import astro_cp
    >>> poles, covariance = astro_cp.great_circle_poles(astro_cp.datasets.load_hyades())
    >>> len(poles), covariance.shape
    (218, (218, 2, 2))
    """
    stars = as_stars(stars, covariance, pm_error, parallax_error, radial_velocity_error)
    data = stars._astrometry
    # A repeated row has a pole like any other.
    moving = usable_rows(stars, least=1) | stars._repeated()
    moving &= np.hypot(data["pmra"], data["pmdec"]) > 0
    poles = np.full((len(stars), 3), np.nan)
    on_sky = np.full((len(stars), 2, 2), np.nan)
    poles[moving], in_space = pole_vectors(data.take(moving), 0, normalised=True)
    on_sky[moving] = propagate(tangent_axes(poles[moving]), in_space)
    return direction(stars._frame, poles), (on_sky * u.rad**2).to(u.deg**2)
