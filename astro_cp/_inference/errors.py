"""All that enters a group's errors.

The covariance of the parameters is

    C = inflation × H⁻¹ + correlated,

where H is the curvature of the log posterior at its peak, and is nowhere less than the priors'. The
velocity also gets the error of the centre at which it is given. The benchmark ``corrections`` shows
how coverage suffers without the inflation, the correlated errors or the centre.
"""

from dataclasses import dataclass, replace

import numpy as np

from astro_cp._base.geometry import Floats, propagate
from astro_cp._gaia.correlated import correlated_covariance
from astro_cp._inference.maximiser import root_of_inverse
from astro_cp._inference.posterior import Posterior
from astro_cp._model.group import Group
from astro_cp._model.velocity_field import FLOW

#: The steps of finite differences: in standard errors, and in mas or mas/yr.
_NUDGE, _NUDGE_MAS = 1e-5, 1e-6


@dataclass(frozen=True)
class Errors:
    """The errors of a group's parameters, in the order of its vector. A held one has none."""

    #: H⁻¹.
    curvature: Floats
    #: How far the data, and not its prior, fix each parameter: from 0 to 1.
    measured: Floats
    inflation: float
    correlated: Floats

    @property
    def covariance(self) -> Floats:
        """C."""
        return self.inflation * self.curvature + self.correlated


def errors_at(posterior: Posterior, peak: Group, measurements: float) -> Errors:
    """Return the errors of a group, whose members have so many components of velocity in all."""
    curvature = _inverse_curvature(posterior, peak)
    variances = np.diag(curvature)
    measured = np.clip(1 - variances / peak.model.vectors["prior_width"] ** 2, 0, 1)
    measured[variances == 0] = 0
    return Errors(
        curvature,
        measured,
        inflation(measurements, measured[peak.model.rows(*FLOW)].sum()),
        from_correlated_errors(posterior, peak, curvature),
    )


def within_priors(covariance: Floats, widths: Floats) -> Floats:
    """Return a covariance that is in no direction wider than the priors, nor negative.

    Where the data say nothing, as of a distant group's depth, the likelihood can bend upwards by
    chance and all but cancel the prior's curvature. That is a flat top, and not a wide peak.
    """
    variances, axes = np.linalg.eigh(covariance / np.outer(widths, widths))
    # Rounding alone may put the least variances just below 0.
    is_flat = (variances > 1) | (variances < -1e-9)
    axes = widths[:, None] * axes[:, is_flat]
    return covariance + axes * (1 - variances[is_flat]) @ axes.T


def inflation(measurements: float, parameters: float) -> float:
    """Return n / (n − p), which corrects a variance for the degrees of freedom.

    Each parameter of the velocity field takes up one residual, so the fitted dispersion comes out
    too small, and the errors with it. This matters for a handful of stars.
    """
    return max(measurements / max(measurements - parameters, 1), 1)


def from_correlated_errors(posterior: Posterior, peak: Group, curvature: Floats) -> Floats:
    """Return the covariance that a release's correlated errors add. They do not average down.

    An error δ in one star changes its score s, and the peak then moves by H⁻¹ (∂s/∂δ) δ. The field
    is learnt from the same stars, so its density moves with them and is held here.
    """
    release = posterior.blocks[0].stars.systematics
    if release is None:
        return np.zeros_like(curvature)
    influences = []
    for stars, background, weights in posterior.blocks:
        scores = peak.scores(stars, background)[1]
        slopes = []
        for step in _NUDGE_MAS * np.eye(3):
            nudged = replace(
                stars, parallax=stars.parallax + step[0], motion=stars.motion + step[1:, None]
            )
            slopes.append((peak.scores(nudged, background)[1] - scores) / _NUDGE_MAS)
        influences.append(np.einsum("jk,ckn->cjn", curvature, weights * np.array(slopes)))
    axes = [block.stars.axes for block in posterior.blocks]
    return correlated_covariance(release, np.dstack(axes), np.dstack(influences))


def from_the_centre(
    gradient: Floats,
    gradient_covariance: Floats,
    line: Floats,
    sampling: Floats,
    depth_offset: float,
) -> Floats:
    """Return the covariance that a velocity gets from not knowing where the group's centre is.

    A centre that is off by x changes the velocity by (T + δT) x, where δT is the error of the
    gradient T. That gives T X Tᵀ + ⟨δT X δTᵀ⟩. X is the ``sampling`` covariance of the members'
    mean place, plus the square of the ``depth_offset`` by which the central parallax of a deep
    group misses that place along the ``line`` of sight.
    """
    along = np.outer(line, line)
    missed = along * depth_offset**2
    # The error of the fitted distance holds that of sampling along the line already.
    known = propagate(gradient, propagate(np.eye(3) - along, sampling) + missed)
    unknown = np.einsum("ijkl,jl", gradient_covariance.reshape(3, 3, 3, 3), sampling + missed)
    return known + unknown


def rigid_velocity_covariance(group: Group, errors: Errors) -> Floats:
    """Return the covariance that the velocity would have if there could be no gradient."""
    covariance = errors.covariance
    flow = group.model.rows(*FLOW)
    flow = flow[np.diag(covariance)[flow] > 0]
    weight = np.linalg.inv(covariance[np.ix_(flow, flow)])[:3, :3]
    return propagate(group.model.guess.axes.T, np.linalg.inv(weight))


def _inverse_curvature(posterior: Posterior, peak: Group) -> Floats:
    """Return H⁻¹, from differences of the exact slope along steps of one standard error."""
    vector = peak.vector
    vectors = peak.model.vectors
    # A nuisance parameter pressed against a bound is not at a peak, and counts as held.
    room = np.minimum(vector - vectors["low"], vectors["high"] - vector)
    is_free = room > 1e-9 * vectors["step"]
    is_free[peak.model.index["log_dispersion"]] = not peak.dispersion_is_given
    free = np.flatnonzero(is_free)
    steps = np.zeros((len(vector), len(free)))
    steps[free] = root_of_inverse(posterior.information(peak)[np.ix_(free, free)])

    slope = posterior.value_and_slope(peak)[1]
    nudged = [replace(peak, vector=vector + _NUDGE * step) for step in steps.T]
    changes = np.array([slope - posterior.value_and_slope(group)[1] for group in nudged])
    curvature = changes @ steps / _NUDGE
    inverse = steps[free] @ np.linalg.solve((curvature + curvature.T) / 2, steps[free].T)
    covariance = np.zeros((len(vector), len(vector)))
    covariance[np.ix_(free, free)] = within_priors(inverse, vectors["prior_width"][free])
    return covariance
