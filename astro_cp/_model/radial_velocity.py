"""The density of a member's radial velocity, given its parallax and proper motion."""

import numpy as np

from astro_cp._base.geometry import AU_PER_YEAR, Floats
from astro_cp._model import student
from astro_cp._model.observations import Observations
from astro_cp._model.proper_motion import inverted, times
from astro_cp._model.tensors import dot
from astro_cp._model.term import Parameter, Step, Values, term


@term()
def predicted_radial_velocity(
    stars: Observations,
    velocity: Floats,
    drift: Floats,
    scatter: Floats,
    mean: Floats,
    variance: Floats,
    gap: Floats,
    covariance: Floats,
    slope: Floats,
) -> Step:
    """Return the radial velocity less its prediction, and its variance.

    It is conditional on the proper motion, whose gap has the covariance C. With c the covariance of
    the two, the prediction gains cᵀ C⁻¹ gap, and the variance loses cᵀ C⁻¹ c.
    """
    inverse = inverted(covariance)[0]
    # The true parallax, which cannot be 0, and the radial velocity's slope by it.
    parallax2 = mean**2 + variance
    parallax = np.sqrt(parallax2)
    steepness = -drift[2] / parallax2
    # The proper motion tells of the radial velocity through the ellipsoid, and through distance.
    by_ellipsoid = mean / AU_PER_YEAR
    by_distance = variance * steepness
    shared = by_ellipsoid * scatter[3:5] + by_distance * slope
    lever = times(inverse, shared)
    predicted = velocity[2] + drift[2] / parallax + dot(lever, gap)
    spread = scatter[5] + by_distance * steepness - dot(lever, shared)

    def backward(d: Values) -> Values:
        d_predicted = -d["radial_gap"]
        d_spread = d["radial_variance"]
        pulled = d_spread * lever
        bx, by = bent = pulled - d_predicted * times(inverse, gap)
        d_shared = -bent - pulled
        spreading = d_spread * steepness
        d_by_distance = dot(d_shared, slope) + spreading
        d_steepness = variance * (d_by_distance + spreading)
        d_drift_term = d_predicted / parallax
        d_parallax2 = (0.5 * d_drift_term - d_steepness / parallax2) * steepness
        lx, ly = lever
        d_velocity, d_drift, d_scatter = (np.zeros((rows, *lx.shape)) for rows in (3, 3, 6))
        d_velocity[2] = d_predicted
        d_drift[2] = d_drift_term - d_steepness / parallax2
        d_scatter[3:5] = by_ellipsoid * d_shared
        d_scatter[5] = d_spread
        return {
            "velocity": d_velocity,
            "drift": d_drift,
            "scatter": d_scatter,
            "mean": 2 * mean * d_parallax2 + dot(d_shared, scatter[3:5]) / AU_PER_YEAR,
            "variance": d_parallax2 + steepness * d_by_distance,
            "gap": d_predicted * lever,
            "covariance": np.array([lx * bx, lx * by + ly * bx, ly * by]),
            "slope": by_distance * d_shared,
        }

    return {
        "radial_gap": stars.radial_velocity - predicted,
        "radial_variance": stars.radial_error2 + spread,
    }, backward


# It is held at what `among_radial_velocities` finds, so its prior is only formal.
@term(lambda _: {"radial_scatter": Parameter(0, (0, 1e6))})
def extra_radial_scatter(
    stars: Observations, radial_variance: Floats, radial_scatter: float
) -> Step:
    """Add s² to the variance, for radial velocities that scatter more than any group can."""

    def backward(d: Values) -> Values:
        return {
            "radial_variance": d["radial_variance"],
            "radial_scatter": 2 * radial_scatter * d["radial_variance"],
        }

    return {"radial_variance": radial_variance + radial_scatter**2}, backward


@term(lambda _: {"radial_wings": Parameter(0.5, (0, 1), (0.005, 1))})
def radial_density(
    stars: Observations,
    radial_gap: Floats,
    radial_variance: Floats,
    radial_wings: float,
    log_density: Floats,
) -> Step:
    """Add the density of the radial velocity, with wings of its own: binaries show more here.

    It is a t distribution, which goes as (1 + χ²/ν)^(−(ν + 1)/2). A star with none gets 1.
    """
    wings = radial_wings
    measured = np.sign(stars.radial_weight)
    pull = radial_gap / radial_variance
    chi2 = radial_gap * pull
    stretch = 1 + wings * chi2
    log_stretch = np.log(stretch)

    def backward(d: Values) -> Values:
        share = (d["log_density"] + d["log_radial"]) * measured
        weight = (1 + wings) / stretch
        weighted_chi2 = weight * chi2
        bend = log_stretch / wings - weighted_chi2
        return {
            "radial_gap": -share * weight * pull,
            "radial_variance": 0.5 * share * (weighted_chi2 - 1) / radial_variance,
            "radial_wings": share * (student.log_norm_slope(wings) + 0.5 / wings * bend),
            "log_density": d["log_density"],
        }

    peak = student.log_norm(wings) - 0.5 * np.log(radial_variance)
    log_radial = measured * (peak - (0.5 / wings + 0.5) * log_stretch)
    return {"log_density": log_density + log_radial, "log_radial": log_radial}, backward
