"""What follows from a fit: the point, the distance, and each star's parallax and velocity."""

from typing import Any

import numpy as np
from scipy.special import expit

from astro_cp._base.geometry import AU_PER_YEAR, WIDEST_ERROR, Floats, propagate, tangent_axes, unit
from astro_cp._fit.fitting import Fit
from astro_cp._fit.objective import DISPERSION
from astro_cp._model.observations import Observations


def velocity_covariance(fit: Fit) -> Floats:
    """Return the covariance of the Cartesian velocity."""
    assert fit.covariance is not None
    return propagate(fit.group.axes.T, fit.covariance[:3, :3])


def star_columns(fit: Fit, stars: Observations) -> dict[str, Floats]:
    """Return what each star's proper motion implies if it is a member.

    Its measured parallax plays no part, so that the kinematic one is an independent check on it.
    """
    stars = stars.without_parallaxes()
    group, covariance = fit.group, velocity_covariance(fit)
    projected = group.velocity @ stars.axes
    x, y = slope = projected[:2] / AU_PER_YEAR
    mx, my = stars.motion
    parallax = np.full(len(stars), np.exp(group.parameters.log_parallax))
    tail = group.parameters.motion_tail
    # The dispersion's share of the proper motion depends on the parallax that is sought.
    for _ in range(4):
        scatter2 = (parallax * group.dispersion / AU_PER_YEAR) ** 2
        xx, xy, yy = stars.noise[0] + scatter2, stars.noise[1], stars.noise[2] + scatter2
        across2 = np.maximum(xx * y * y - 2 * xy * x * y + yy * x * x, 1e-300)
        residual = (x * my - y * mx) / np.sqrt(across2)
        # A star in the tails across the motion is probably in them along it too.
        stretch = (1 + tail * residual**2) / (1 - tail)
        pull = np.array([yy * x - xy * y, xx * y - xy * x]) / ((xx * yy - xy * xy) * stretch)
        error2 = 1 / ((pull * slope).sum(axis=0) + 1e-300)
        parallax = error2 * (pull[0] * mx + pull[1] * my)
    by_velocity = error2 * parallax / AU_PER_YEAR * (pull[:, None] * stars.axes[:2]).sum(axis=0)

    def variance_along(vectors: Floats) -> Floats:
        return (vectors * (covariance @ vectors)).sum(axis=0)

    return {
        "residual": -residual,
        "kinematic_parallax": parallax,
        "kinematic_parallax_error": np.sqrt(error2 + variance_along(by_velocity)),
        "astrometric_radial_velocity": projected[2],
        "astrometric_radial_velocity_error": np.sqrt(
            variance_along(stars.outwards) + group.dispersion**2
        ),
    }


def solution(fit: Fit, stars: Observations) -> dict[str, Any]:
    """Return the group's own numbers, in the frame of the observations."""
    assert fit.covariance is not None
    velocity, covariance = fit.group.velocity, velocity_covariance(fit)
    on_sky = propagate(tangent_axes(velocity) / np.linalg.norm(velocity), covariance)
    variances, axes = np.linalg.eigh(on_sky)
    dispersion = fit.group.dispersion
    return {
        "point": unit(velocity),
        "covariance": axes * np.minimum(variances, WIDEST_ERROR**2) @ axes.T * np.degrees(1) ** 2,
        "velocity": velocity,
        "velocity_covariance": covariance,
        "dispersion": dispersion,
        "dispersion_error": dispersion * np.sqrt(fit.covariance[DISPERSION, DISPERSION]),
        "center": unit(stars.outwards @ expit(fit.log_odds)),
        "radial_velocities": np.count_nonzero((stars.radial_weight > 0) & fit.members),
        "distance": 1000 * np.exp(-fit.group.parameters.log_parallax),
    }
