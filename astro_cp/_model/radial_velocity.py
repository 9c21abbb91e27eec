"""The density of a member's radial velocity, given its parallax and proper motion."""

import numpy as np

from astro_cp._base.geometry import AU_PER_YEAR, Floats
from astro_cp._model import student
from astro_cp._model.observations import Observations
from astro_cp._model.proper_motion import inverted, times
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
    """Return the radial velocity less its prediction, and its variance, for stars that have one.

    It is conditional on the proper motion, whose gap has the covariance C. With c the covariance of
    the two, the prediction gains cᵀ C⁻¹ gap, and the variance loses cᵀ C⁻¹ c.
    """
    rows = stars.radial_rows
    drift = drift[2].take(rows)
    scatter = scatter[3:].take(rows, 1)
    gap = gap.take(rows, 1)
    slope = slope.take(rows, 1)
    mean = mean[rows]
    variance = variance[rows]
    inverse = inverted(covariance.take(rows, 1))[0]
    # The true parallax, which cannot be 0, and the radial velocity's slope by it.
    parallax = np.sqrt(mean**2 + variance)
    steepness = -drift / parallax**2
    # The proper motion tells of the radial velocity through the ellipsoid, and through distance.
    shared = mean / AU_PER_YEAR * scatter[:2] + variance * steepness * slope
    lever = times(inverse, shared)
    pull = times(inverse, gap)
    predicted = velocity[2].take(rows) + drift / parallax + (lever * gap).sum(axis=0)
    spread = scatter[2] + variance * steepness**2 - (lever * shared).sum(axis=0)

    def backward(d: Values) -> Values:
        d_predicted = -d["radial_gap"]
        d_spread = d["radial_variance"]
        d_shared = d_predicted * pull - 2 * d_spread * lever
        along = (d_shared * slope).sum(axis=0)
        d_steepness = variance * (along + 2 * d_spread * steepness)
        d_square = (0.5 * d_predicted / parallax - d_steepness / parallax**2) * steepness
        lx, ly = lever
        bx, by = d_spread * lever - d_predicted * pull
        zero = np.zeros(len(rows))
        slopes = {
            "velocity": [zero, zero, d_predicted],
            "drift": [zero, zero, (d_predicted - d_steepness / parallax) / parallax],
            "scatter": [zero, zero, zero, *(mean / AU_PER_YEAR * d_shared), d_spread],
            "mean": 2 * mean * d_square + (d_shared * scatter[:2]).sum(axis=0) / AU_PER_YEAR,
            "variance": d_square + steepness * (along + d_spread * steepness),
            "gap": d_predicted * lever,
            "covariance": [lx * bx, lx * by + ly * bx, ly * by],
            "slope": variance * steepness * d_shared,
        }
        return {name: _for_all(stars, np.asarray(values)) for name, values in slopes.items()}

    return {
        "radial_gap": stars.radial_velocity[rows] - predicted,
        "radial_variance": 1 / stars.radial_weight[rows] + spread,
    }, backward


# It is held at the value that `extra_scatter` finds, so its prior is only formal.
@term(lambda _: {"radial_scatter": Parameter(0, (0, 1e6))})
def extra_radial_scatter(
    stars: Observations, radial_variance: Floats, radial_scatter: float
) -> Step:
    """Add s² to the variance, for radial velocities that scatter more than any group can."""

    def backward(d: Values) -> Values:
        return {
            "radial_variance": d["radial_variance"],
            "radial_scatter": _for_all(stars, 2 * radial_scatter * d["radial_variance"]),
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

    It is a t distribution, which goes as (1 + χ²/ν)^(−(ν + 1)/2).
    """
    wings = radial_wings
    chi2 = radial_gap**2 / radial_variance

    def backward(d: Values) -> Values:
        share = d["log_density"][stars.radial_rows]
        weight = (1 + wings) / (1 + wings * chi2)
        bend = np.log1p(wings * chi2) / wings - weight * chi2
        d_wings = share * (student.log_norm_slope(wings) + 0.5 / wings * bend)
        return {
            "radial_gap": -share * weight * radial_gap / radial_variance,
            "radial_variance": 0.5 * share * (weight * chi2 - 1) / radial_variance,
            "radial_wings": _for_all(stars, d_wings),
            "log_density": d["log_density"],
        }

    density = student.log_density(radial_gap**2, radial_variance, wings)
    return {"log_density": log_density + _for_all(stars, density)}, backward


def _for_all(stars: Observations, values: Floats) -> Floats:
    """Fill in 0 for the stars that have no radial velocity."""
    # Gathering is several times faster than assigning to the rows.
    with_zero = np.concatenate([values, np.zeros((*values.shape[:-1], 1))], axis=-1)
    return with_zero.take(stars.radial_ranks, -1)
