"""Whether one birth cloud describes the stars."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh
from scipy.special import log_softmax, logsumexp

from astro_cp._base.geometry import Floats
from astro_cp._inference.maximiser import maximise, remembering_last
from astro_cp._orbits.birth_cloud import Birth, BirthCloud, at_birth
from astro_cp._orbits.cloud_prior import DISPERSION, GRADIENT, KINDS, OFFSET, SIZE, STIR, History
from astro_cp._orbits.flow import OLDEST, YOUNGEST

#: A gradient has nine elements, and the age takes up one.
DEGREES_OF_MISFIT = 8
_NUDGE = 1e-5


class Misfit(NamedTuple):
    """How much the stars would have preferred a cloud that was born with a velocity gradient."""

    chi2: float
    #: The least and the greatest time ago at which the cloud was narrowest along one of its axes.
    ages: Floats


def misfit(cloud: BirthCloud, birth: Birth) -> Misfit:
    """Return the score test of a gradient G at birth, χ² = sᵀ I⁻¹ s, and what G would do.

    Along an axis, a cloud is narrowest a time cov(x, v) / var(v) earlier.
    """
    prior = cloud.prior()
    wanted = prior.free
    wanted[GRADIENT] = True
    wanted[STIR] = False  # It may rest on a bound, where its slope is not 0.
    _, slope, information = cloud.evaluated(birth.age, birth.vector, prior, wanted)
    covariance = np.linalg.inv(information()[np.ix_(wanted, wanted)])[-9:, -9:]
    gradient = covariance @ slope[GRADIENT]
    root = at_birth(birth.vector[None])[0]
    born = root @ root.T
    cross = gradient.reshape(3, 3) @ born[:3, :3]
    earlier = eigvalsh((cross + cross.T) / 2, born[3:, 3:])
    return Misfit(float(slope[GRADIENT] @ gradient), birth.age + earlier[[0, -1]])


def stray_offset(cloud: BirthCloud, start: Birth) -> tuple[float, float]:
    """Return the radial velocities' zero point and its error, from the group's geometry alone.

    In a wide group a zero point moves all stars outwards alike, which no gradient does.
    """
    fit = cloud.fitted(0.0, start, History.miscalibrated)
    return float(fit.vector[OFFSET]), float(np.sqrt(fit.covariance[OFFSET, OFFSET]))


def two_generations(cloud: BirthCloud, birth: Birth) -> tuple[float, Floats, bool]:
    """Return the χ² by which like clouds of two ages would fit better, and those ages.

    The last value says whether their fit converged.
    """
    prior = cloud.prior()

    def ages_of(change: Floats) -> Floats:
        return (birth.age * np.exp(change[:2])).clip(YOUNGEST, OLDEST)

    def log_terms(change: Floats) -> Floats:
        """Return each star's log likelihood, and then the log prior.

        The changes are in the logs of both ages, of the odds between them, and of the size, the
        dispersion and the share of intruders.
        """
        vector = birth.vector.copy()
        vector[[SIZE, DISPERSION, KINDS.stop - 1]] += change[3:]
        each = [cloud.log_likelihoods(age, vector) for age in ages_of(change)]
        mixed = logsumexp(each + log_softmax([change[2], 0])[:, None], axis=0)
        return np.append(mixed, prior.at(vector)[0])

    @remembering_last
    def evaluated(change: Floats) -> tuple[float, Floats]:
        terms = log_terms(change)
        nudged = np.array([log_terms(change + step) for step in _NUDGE * np.eye(6)])
        return float(terms.sum()), (nudged - terms) / _NUDGE

    found = maximise(
        lambda change: (evaluated(change)[0], evaluated(change)[1].sum(axis=1)),
        lambda change: evaluated(change)[1] @ evaluated(change)[1].T + np.eye(6),
        np.array([-0.7, 0.2, 0, 0, 0, 0]),
        (np.full(6, -2.0), np.full(6, 2.0)),
    )
    gain = found.value - log_terms(np.zeros(6)).sum()
    return 2 * gain, np.sort(ages_of(found.vector)), found.converged
