"""The likelihood of an age: a round Gaussian cloud, carried forward to the stars of today."""

from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement

import numpy as np
from astropy.stats import mad_std
from scipy.interpolate import CubicSpline
from scipy.special import log_softmax, logsumexp, softmax

from astro_cp._base.geometry import Floats, Mask, propagate
from astro_cp._inference.maximiser import FINE, maximise, remembering_last
from astro_cp._orbits.galaxy import Galaxy
from astro_cp._orbits.phase_space import COMPANIONS, Gaussian, PhaseSpace

#: The ages that are tried, in Myr.
YOUNGEST, OLDEST = 0.3, 200.0
#: How well the frequencies of orbits near the Sun are known, in the plane and across it.
_FREQUENCY_ERRORS = np.array([0.04, 0.10])
#: Imaginary single stars, binaries of each kind and intruders, which keep the first the most.
_PRIOR_STARS = np.array([8, 0.5, 0.5, 0.5, 0.5])
#: Intruders spread this many times as widely as the members.
_INTRUDERS = 2.0
#: Where each parameter is in the vector. The last are logs of the shares of the kinds of star.
_MEAN, _CLOUD, _SIZE, _DISPERSION, _FREQUENCIES, _KINDS = np.s_[:6, 6:10, 6, 7, 8:10, 10:]
#: A birth size is expected within a factor of ten of 3 pc, and a dispersion of 1 km/s.
_CLOUD_PRIOR, _CLOUD_WIDTHS = np.log([3, 1, 1, 1]), np.repeat([np.log(10), 1], 2)
#: The cloud is kept within so many widths: further out, rounding ruins the covariance.
_CLOUD_REACH = _CLOUD_WIDTHS * (2.5, 2.5, 4, 4)
_NUDGE = 1e-5


class Flow:
    """How small offsets from one orbit change, back in time."""

    def __init__(self, galaxy: Galaxy, centre: Floats) -> None:
        times = np.arange(0, 1.6 * OLDEST)
        steps = np.diag([1, 1, 1, 0.1, 0.1, 0.1])
        paths = galaxy.paths(centre + np.vstack([steps, -steps]), -times)
        jacobians = (paths[:, :6] - paths[:, 6:]).transpose(0, 2, 1) / (2 * np.diag(steps))
        self._jacobian = CubicSpline(times, jacobians)

    def backwards(self, time: float, frequencies: Floats) -> Floats:
        """Return the matrix from offsets now to those at a time ago.

        Making the Galaxy's forces f² times stronger is the same as making time and velocities f
        times larger, which gives the flow for other ``frequencies`` than the potential's.
        """
        factors = np.exp(frequencies * _FREQUENCY_ERRORS)[[0, 0, 1, 0, 0, 1]]
        speeds = np.append(np.ones(3), factors[3:])
        rows = self._jacobian(time * factors)[range(6), range(6)]
        return speeds[:, None] * rows / speeds


@dataclass(frozen=True)
class Birth:
    """The best cloud of one age."""

    age: float
    vector: Floats
    log_likelihood: float
    converged: bool

    @property
    def size(self) -> float:
        """The width on each axis, in pc."""
        return float(np.exp(self.vector[_SIZE]))

    @property
    def dispersion(self) -> float:
        """On each axis, in km/s."""
        return float(np.exp(self.vector[_DISPERSION]))


class BirthCloud:
    """Fits clouds to the members of a group."""

    def __init__(self, stars: PhaseSpace, has_radial: Mask, flow: Flow, centre: Floats) -> None:
        self._stars = stars
        self._flow = flow
        self._noise = stars.noise_with(COMPANIONS)
        self._offsets = offsets = stars.states - centre
        across = offsets[:, 3:] - stars.outwards * (offsets[:, 3:] * stars.outwards).sum(1)[:, None]
        self._widths = np.append(
            mad_std(offsets[:, :3], axis=0), [mad_std(across, axis=0).max()] * 3
        ).clip(0.1)
        wide = np.diag((_INTRUDERS * self._widths + np.repeat([0, COMPANIONS.max()], 3)) ** 2)
        self._intruder = Gaussian.at(offsets, wide + stars.noise).log_density
        self._complete = has_radial

    def fitted(self, age: float, start: Birth | None = None) -> Birth:
        """Return the best cloud of this age."""
        vector = np.concatenate([np.zeros(10), np.log(_PRIOR_STARS)])
        vector[[_SIZE, _DISPERSION]] = np.log([self._widths[:3].min(), self._widths[3]])
        vector = vector if start is None else start.vector
        low = np.full(len(vector), -np.inf)
        high = np.full(len(vector), np.inf)
        low[_CLOUD] = _CLOUD_PRIOR - _CLOUD_REACH
        high[_CLOUD] = _CLOUD_PRIOR + _CLOUD_REACH
        evaluated = remembering_last(partial(self._evaluated, age))
        found = maximise(
            lambda at: evaluated(at)[:2],
            lambda at: self._information(evaluated(at)[2]),
            np.clip(vector, low, high),
            (low, high),
            FINE,
        )
        return Birth(age, found.vector, found.value, found.converged)

    def shares(self, birth: Birth) -> Floats:
        """Return each star's chance of being of each kind, the intruder last."""
        return softmax(self._densities(birth.age, birth.vector)[0], axis=0)

    def birth_errors(self, birth: Birth) -> Floats:
        """Return the errors of the logs of the size and the dispersion, at this age."""
        covariance = np.linalg.inv(self._information(self._evaluated(birth.age, birth.vector)[2]))
        return np.sqrt(np.diag(covariance)[[_SIZE, _DISPERSION]])

    def sizes(self, birth: Birth, times: Floats) -> Floats:
        """Return the rms width at some times ago of the cloud, and of the stars traced back."""
        now = self._covariance(birth.age, birth.vector)
        frequencies = birth.vector[_FREQUENCIES]
        back = np.array([self._flow.backwards(time, frequencies)[:3] for time in times])
        traced = self._offsets[self._complete & (self.shares(birth)[0] > 0.5)]
        of_stars = np.full(len(times), np.nan)
        if len(traced) > 2:
            of_stars = (back @ traced.T).var(axis=2).mean(axis=1)
        return np.sqrt([np.einsum("tii->t", propagate(back, now)) / 3, of_stars])

    def misfit(self, birth: Birth) -> tuple[float, int]:
        """Return the χ² by which any other Gaussian would fit better, with its degrees of freedom.

        It is the score test of all 21 elements of the covariance.
        """
        covariance = self._covariance(birth.age, birth.vector)
        log_densities, gaussian = self._densities(birth.age, birth.vector)
        shares = softmax(log_densities, axis=0)[:-1]
        root = np.linalg.cholesky(covariance)
        pairs = combinations_with_replacement(root.T, 2)
        changes = np.array([np.outer(a, b) + np.outer(b, a) for a, b in pairs])
        scores = np.einsum("kn,knij,aij->a", shares, gaussian.by_covariance, changes, optimize=True)
        weighted = np.linalg.inv(covariance + self._noise[0])[:, None] @ changes
        fisher = np.einsum("n,naij,nbji->ab", shares[:2].sum(0), weighted, weighted, optimize=True)
        return float(2 * scores @ np.linalg.pinv(fisher) @ scores), len(changes) - 3

    def two_generations(self, birth: Birth) -> tuple[float, Floats, bool]:
        """Return the χ² by which like clouds of two ages would fit better, and those ages.

        The last value says whether their fit converged.
        """

        def ages_of(change: Floats) -> Floats:
            return (birth.age * np.exp(change[:2])).clip(YOUNGEST, OLDEST)

        def log_terms(change: Floats) -> Floats:
            """Return each star's log likelihood, and then the log prior.

            The changes are in the logs of both ages, of the odds between them, and of the size,
            the dispersion and the share of intruders.
            """
            vector = birth.vector.copy()
            vector[[_SIZE, _DISPERSION, -1]] += change[3:]
            each = [logsumexp(self._densities(age, vector)[0], axis=0) for age in ages_of(change)]
            mixed = logsumexp(each + log_softmax([change[2], 0])[:, None], axis=0)
            return np.append(mixed, _log_prior(vector)[0])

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

    def _covariance(self, age: float, vector: Floats) -> Floats:
        cloud = vector[_CLOUD]
        forwards = np.linalg.inv(self._flow.backwards(age, cloud[2:])).astype(float)
        return propagate(forwards, np.diag(np.exp(2 * cloud[:2]).repeat(3)))

    def _densities(self, age: float, vector: Floats) -> tuple[Floats, Gaussian]:
        covariances = self._covariance(age, vector) + self._noise
        gaussian = Gaussian.at(self._offsets - vector[_MEAN], covariances)
        kinds = np.vstack([gaussian.log_density, self._intruder])
        return kinds + log_softmax(vector[_KINDS])[:, None], gaussian

    def _evaluated(self, age: float, vector: Floats) -> tuple[float, Floats, Floats]:
        """Return the log posterior, its slope, and each star's slope."""
        log_densities, gaussian = self._densities(age, vector)
        totals = logsumexp(log_densities, axis=0)
        shares = np.exp(log_densities - totals)
        kinds = softmax(vector[_KINDS])
        nudged = vector + _NUDGE * np.eye(len(vector))[_CLOUD]
        changes = [self._covariance(age, v) for v in nudged] - self._covariance(age, vector)
        by_covariance = np.einsum("kn,knij->nij", shares[:-1], gaussian.by_covariance)
        scores = np.hstack(
            [
                np.einsum("kn,kni->ni", shares[:-1], gaussian.by_mean),
                np.einsum("nij,aij->na", by_covariance, changes / _NUDGE),
                shares.T - kinds,
            ]
        )
        prior, prior_slope = _log_prior(vector)
        return totals.sum() + prior, scores.sum(axis=0) + prior_slope, scores

    def _information(self, scores: Floats) -> Floats:
        widths = np.concatenate([self._widths, _CLOUD_WIDTHS, np.ones(len(_PRIOR_STARS))])
        return scores.T @ scores + np.diag(widths**-2)


def _log_prior(vector: Floats) -> tuple[float, Floats]:
    """Return it with its slope."""
    offsets = vector[_CLOUD] - _CLOUD_PRIOR
    widths = _CLOUD_WIDTHS
    log_kinds = log_softmax(vector[_KINDS])
    slope = np.zeros(len(vector))
    slope[_CLOUD] = -offsets / widths**2
    slope[_KINDS] = _PRIOR_STARS - _PRIOR_STARS.sum() * np.exp(log_kinds)
    return _PRIOR_STARS @ log_kinds - 0.5 * np.sum((offsets / widths) ** 2), slope
