"""The density of a member's proper motion, with its true parallax integrated out."""

import numpy as np

from astro_cp._base.geometry import AU_PER_YEAR, Floats
from astro_cp._model.observations import Observations
from astro_cp._model.tensors import dot
from astro_cp._model.term import Parameter, Step, Values, term


@term()
def predicted_motion(
    stars: Observations,
    velocity: Floats,
    drift: Floats,
    scatter: Floats,
    mean: Floats,
    variance: Floats,
) -> Step:
    """Return the proper motion less its prediction, their covariance, and the slope by parallax.

    This is the moving-cluster model of Lindegren, Madsen & Dravins 2000, with the true
    parallax integrated out. If that has the mean m and the variance τ², and u = v⊥ / A,

        prediction = m u + drift⊥ / A,
        covariance = noise + (m² + τ²) scatter⊥ / A² + τ² u uᵀ.
    """
    x, y = slope = velocity[:2] / AU_PER_YEAR - stars.coupling
    scale2 = (mean**2 + variance) / AU_PER_YEAR**2
    smear = np.array([x * x, x * y, y * y])

    def backward(d: Values) -> Values:
        xx, xy, yy = d["covariance"]
        d_scale2 = dot(d["covariance"], scatter[:3]) / AU_PER_YEAR**2
        d_slope = variance * np.array([2 * xx * x + xy * y, xy * x + 2 * yy * y])
        d_velocity, d_drift, d_scatter = (np.zeros((rows, *x.shape)) for rows in (3, 3, 6))
        d_velocity[:2] = (d["slope"] + d_slope - mean * d["gap"]) / AU_PER_YEAR
        d_drift[:2] = d["gap"] / -AU_PER_YEAR
        d_scatter[:3] = scale2 * d["covariance"]
        return {
            "velocity": d_velocity,
            "drift": d_drift,
            "scatter": d_scatter,
            "mean": 2 * mean * d_scale2 - dot(d["gap"], slope),
            "variance": d_scale2 + dot(d["covariance"], smear),
        }

    return {
        "gap": stars.free_motion - mean * slope - drift[:2] / AU_PER_YEAR,
        "covariance": stars.noise + scale2 * scatter[:3] + variance * smear,
        "slope": slope,
    }, backward


# 1/ν. Wings can also soak up field stars, so the prior admits them only on evidence.
@term(lambda _: {"motion_wings": Parameter(0.15, (-0.3, 0.15), (0.005, 1 / 3))})
def motion_density(
    stars: Observations, gap: Floats, covariance: Floats, motion_wings: float, log_density: Floats
) -> Step:
    """Add the density of the proper motion: a t distribution, whose wings hold the binaries.

    With χ² = gapᵀ C⁻¹ gap and wings of 1/ν, it is (1 + χ²/ν)^(−(ν + 2)/2) / (2π √det C).
    """
    wings = motion_wings
    inverse, determinant = inverted(covariance)
    px, py = pull = times(inverse, gap)
    chi2 = np.maximum(dot(gap, pull), 0)
    log_misfit = np.log1p(wings * chi2)

    def backward(d: Values) -> Values:
        share = d["log_density"]
        weight = (1 + 2 * wings) / (1 + wings * chi2)
        d_covariance = 0.5 * share * (weight * np.array([px * px, px * py, py * py]) - inverse)
        d_covariance[1] *= 2
        return {
            "gap": -share * weight * pull,
            "covariance": d_covariance,
            "motion_wings": share * 0.5 / wings * (log_misfit / wings - weight * chi2),
            "log_density": share,
        }

    peak = -np.log(2 * np.pi) - 0.5 * np.log(determinant)
    return {"log_density": log_density + peak - (0.5 / wings + 1) * log_misfit}, backward


@term()
def inside_cut(
    stars: Observations, gap: Floats, covariance: Floats, motion_wings: float, log_density: Floats
) -> Step:
    """Normalise the density inside the cut in proper motion that the sample has been through."""
    assert stars.cut is not None
    core, pull, products = stars.cut.inside(stars.motion - gap, covariance)
    # Up to about this much of the wings reaches the cut where the Gaussian core does not.
    wings = 0.4 * motion_wings
    share2 = core**2 + wings**2

    def backward(d: Values) -> Values:
        d_log_core = -d["log_density"] * core**2 / share2
        d_covariance = 0.5 * d_log_core * (products - inverted(covariance)[0])
        d_covariance[1] *= 2
        return {
            "gap": -d_log_core * pull,
            "covariance": d_covariance,
            "motion_wings": -d["log_density"] * wings**2 / share2 / motion_wings,
            "log_density": d["log_density"],
        }

    return {"log_density": log_density - 0.5 * np.log(share2)}, backward


def inverted(matrices: Floats) -> tuple[Floats, Floats]:
    """Return the inverses and determinants of symmetric matrices, stored as xx, xy and yy."""
    xx, xy, yy = matrices
    determinant = np.maximum(xx * yy - xy * xy, 1e-15 * xx * yy)
    return np.array([yy, -xy, xx]) / determinant, determinant


def times(matrices: Floats, vectors: Floats) -> Floats:
    """Multiply vectors by such matrices."""
    return matrices[:2] * vectors[0] + matrices[1:] * vectors[1]
