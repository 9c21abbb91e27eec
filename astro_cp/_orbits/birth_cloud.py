"""The likelihood of an age: a Gaussian cloud, carried forward to the stars of today."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from astropy.stats import mad_std
from scipy.special import softmax

from astro_cp._base.geometry import Floats, Mask
from astro_cp._inference.maximiser import FINE, maximise, remembering_last
from astro_cp._orbits.cloud_prior import (
    DISPERSION,
    FREQUENCIES,
    GRADIENT,
    KINDS,
    MEAN,
    OFFSET,
    PARAMETERS,
    SCATTERS,
    SHAPES,
    SIZE,
    STIR,
    History,
    Prior,
    log_shares,
)
from astro_cp._orbits.flow import Flow
from astro_cp._orbits.phase_space import COMPANIONS, Gaussian, PhaseSpace

#: Intruders spread this many times as widely as the members.
_INTRUDERS = 2.0
_NUDGE = 1e-6
_OF_VELOCITY = np.diag([0, 0, 0, 1, 1, 1])


def _shape_basis() -> Floats:
    """Return five symmetric matrices without trace, orthonormal, so that no axis is preferred."""
    basis = [np.diag([1, -1, 0]), np.diag([1, 1, -2])]
    for i, j in ((0, 1), (0, 2), (1, 2)):
        pair = np.outer(np.eye(3)[i], np.eye(3)[j])
        basis.append(pair + pair.T)
    return np.array([matrix / np.linalg.norm(matrix) for matrix in basis])


_SHAPE_BASIS = _shape_basis()


@dataclass(frozen=True)
class Birth:
    """The best cloud of one age."""

    age: float
    vector: Floats
    #: The covariance of the parameters, at this age.
    covariance: Floats
    #: The log of the likelihood times the prior: at its peak, and integrated over the parameters.
    log_posterior: float
    log_evidence: float
    converged: bool

    @property
    def size(self) -> float:
        """The geometric mean of the three widths, in pc."""
        return float(np.exp(self.vector[SIZE]))

    @property
    def dispersion(self) -> float:
        """The geometric mean of the three dispersions, in km/s."""
        return float(np.exp(self.vector[DISPERSION]))


class Evaluation(NamedTuple):
    """The log posterior at one vector."""

    value: float
    slope: Floats
    #: Returns the expected curvature, which costs more and is seldom needed.
    information: Callable[[], Floats]


def at_birth(vectors: Floats) -> Floats:
    """Return the matrix L of `BirthCloud` for each of some vectors."""
    log_shapes = np.einsum("nka,aij->nkij", vectors[:, SHAPES].reshape(-1, 2, 5), _SHAPE_BASIS)
    logs, axes = np.linalg.eigh(log_shapes)
    ellipsoids = axes * np.exp(logs + vectors[:, [SIZE, DISPERSION], None])[..., None, :]
    roots = np.zeros((len(vectors), 6, 6))
    roots[:, :3, :3] = ellipsoids[:, 0]
    roots[:, 3:, :3] = vectors[:, GRADIENT].reshape(-1, 3, 3) @ ellipsoids[:, 0]
    roots[:, 3:, 3:] = ellipsoids[:, 1]
    return roots


class BirthCloud:
    """Fits clouds to the members of a group.

    At birth a star's offsets are x = X a and v = G x + V b, for unit Gaussians a and b. X and V
    are the ellipsoids of place and velocity, and G is 0 for an expanding group. With the flow J(t),
    the stir S and the star's errors Cᵢ, it is today drawn from a Gaussian with the covariance

        J(t) L Lᵀ J(t)ᵀ + S + Cᵢ,    L = [[X, 0], [G X, V]].

    To carry a cloud forward, and not trace the stars back, is the idea of Crundall et al. 2019,
    MNRAS 489, 3625.
    """

    def __init__(self, stars: PhaseSpace, flow: Flow, centre: Floats, *, fit_offset: bool) -> None:
        self.stars = stars
        self.flow = flow
        self.centre = centre
        self.fit_offset = fit_offset
        self._offsets = offsets = stars.states - centre
        self._noise = stars.noise_with(SCATTERS)
        #: How a zero point of 1 km/s moves each star's state.
        self._by_offset = np.hstack([np.zeros((len(stars), 3)), stars.outwards])
        radial = (offsets[:, 3:] * stars.outwards).sum(axis=1, keepdims=True)
        across = offsets[:, 3:] - radial * stars.outwards
        self._widths = np.append(
            mad_std(offsets[:, :3], axis=0), [mad_std(across, axis=0).max()] * 3
        ).clip(0.1)
        wide = np.diag((_INTRUDERS * self._widths + np.repeat([0, COMPANIONS.max()], 3)) ** 2)
        self._intruder = Gaussian.at(offsets, wide + stars.noise).log_density

    def prior(self, history: History = History.expanding) -> Prior:
        """Return the prior of a history."""
        return Prior.of(history, self._widths, fit_offset=self.fit_offset)

    def fitted(
        self, age: float, start: Birth | None = None, history: History = History.expanding
    ) -> Birth:
        """Return the best cloud of this age, with its evidence by Laplace's approximation."""
        prior = self.prior(history)
        vector = prior.centre.copy()
        vector[[SIZE, DISPERSION]] = np.log([self._widths[:3].min(), self._widths[3]])
        vector = vector if start is None else start.vector
        evaluated = remembering_last(lambda at: self.evaluated(age, at, prior, prior.free))
        found = maximise(
            lambda at: evaluated(at)[:2],
            lambda at: evaluated(at).information(),
            np.clip(vector, prior.low, prior.high),
            (prior.low, prior.high),
            FINE,
        )
        free = np.ix_(prior.free, prior.free)
        information = evaluated(found.vector).information()[free]
        covariance = np.zeros((PARAMETERS, PARAMETERS))
        covariance[free] = np.linalg.inv(information)
        narrowing = np.linalg.slogdet(information * np.outer(prior.leeway, prior.leeway)[free])[1]
        return Birth(
            age, found.vector, covariance, found.value, found.value - narrowing / 2, found.converged
        )

    def best_from(
        self, age: float, starts: Sequence[Birth | None], history: History = History.expanding
    ) -> Birth:
        """Return the best of the fits from several starts, since any may end on a lesser peak."""
        fits = [self.fitted(age, start, history) for start in starts]
        return max(fits, key=lambda fit: fit.log_posterior)

    def today(self, age: float, vectors: Floats) -> Floats:
        """Return the covariance of the true states today, for each of some vectors."""
        backwards = self.flow.backwards(np.full(len(vectors), age), vectors[:, FREQUENCIES])
        roots = np.linalg.solve(backwards, at_birth(vectors))
        stir = vectors[:, STIR] * np.exp(2 * vectors[:, DISPERSION])
        return roots @ roots.transpose(0, 2, 1) + stir[:, None, None] * _OF_VELOCITY

    def growth(self, birth: Birth) -> float:
        """Return today's volume over that at birth."""
        today = self.today(birth.age, birth.vector[None])[0]
        return float(np.sqrt(np.linalg.det(today[:3, :3])) / birth.size**3)

    def shares(self, birth: Birth) -> Floats:
        """Return each star's chance of being of each kind, the intruder last."""
        return softmax(self._densities(birth.age, birth.vector)[0], axis=0)

    def log_likelihoods(self, age: float, vector: Floats) -> Floats:
        """Return each star's log likelihood."""
        return np.logaddexp.reduce(self._densities(age, vector)[0], axis=0)

    def pulls(self, age: float, vector: Floats) -> Floats:
        """Return the slope of each star's log likelihood by its own state, with shape (N, 6)."""
        log_densities, gaussian = self._densities(age, vector)
        return -np.einsum("kn,kni->ni", softmax(log_densities, axis=0)[:-1], gaussian.by_mean)

    def evaluated(self, age: float, vector: Floats, prior: Prior, wanted: Mask) -> Evaluation:
        """Return the log posterior, with its slope and curvature in the ``wanted`` parameters."""
        of_cloud = SIZE + np.flatnonzero(wanted[SIZE:])
        nudged = vector + _NUDGE * np.eye(PARAMETERS)[of_cloud]
        covariances = self.today(age, np.vstack([vector, nudged]))
        changes = (covariances[1:] - covariances[0]).reshape(-1, 36) / _NUDGE
        log_densities, gaussian = self._densities(age, vector, covariances[0])
        totals = np.logaddexp.reduce(log_densities, axis=0)
        shares = np.exp(log_densities - totals)
        by_kinds = shares - np.exp(log_shares(vector))[:, None]
        # From here each kind of each star is a row, with its share for a weight.
        in_cloud = shares[:-1].ravel()
        weights = gaussian.weight.reshape(-1, 36)
        pulls = gaussian.by_mean.reshape(-1, 6)
        by_offset = np.tile(self._by_offset, (len(SCATTERS), 1))

        log_prior, slope = prior.at(vector)
        slope[MEAN] += in_cloud @ pulls
        slope[OFFSET] += in_cloud @ (pulls * by_offset).sum(axis=1)
        slope[KINDS] += by_kinds.sum(axis=1)
        by_covariance = ((in_cloud * pulls.T) @ pulls).ravel() - in_cloud @ weights
        slope[of_cloud] += changes @ by_covariance / 2

        def information() -> Floats:
            total = np.diag(prior.leeway**-2)
            total[KINDS, KINDS] += by_kinds @ by_kinds.T
            moved = [*range(OFFSET + 1), *of_cloud]
            total[np.ix_(moved, moved)] += self._fisher(
                vector, covariances[0], changes, gaussian.weight, shares[:-1]
            )
            return total

        return Evaluation(totals.sum() + log_prior, slope, information)

    def _fisher(
        self, vector: Floats, today: Floats, changes: Floats, weights: Floats, shares: Floats
    ) -> Floats:
        """Return Fisher's information on the mean, the offset and some ``changes`` in covariance.

        A Gaussian of weight W gives dμᵀ W dμ + ½ tr(W dC W dC). It is taken apart into the place
        and the velocity at that place, because a star's place sets the direction of its errors.
        The mean of that velocity moves by dμ + dC p, where p is the pull of the place alone.
        """
        count = len(self.stars)
        of_place = np.zeros((count, 6, 6))
        of_place[:, :3, :3] = np.linalg.inv(today[:3, :3] + self.stars.noise[:, :3, :3])
        of_velocity = weights - of_place
        in_cloud = shares.sum(axis=0)
        pull = np.einsum("nij,nj->ni", of_place, self._offsets - vector[MEAN])
        shifts = np.concatenate(
            [
                np.broadcast_to(np.eye(6), (count, 6, 6)),
                self._by_offset[:, None],
                (pull @ changes.reshape(-1, 6).T).reshape(count, -1, 6),
            ],
            axis=1,
        )
        weighted = shifts @ np.einsum("kn,knij->nij", shares, of_velocity)
        total = np.tensordot(weighted, shifts, axes=([0, 2], [0, 2]))
        total[MEAN, MEAN] += np.einsum("n,nij->ij", in_cloud, of_place)
        for share, weight in ((in_cloud, of_place), (shares.ravel(), of_velocity)):
            flat = weight.reshape(-1, 36)
            pairs = ((share * flat.T) @ flat).reshape(6, 6, 6, 6).transpose(0, 2, 1, 3)
            total[OFFSET + 1 :, OFFSET + 1 :] += changes @ pairs.reshape(36, 36) @ changes.T / 2
        return total

    def _densities(
        self, age: float, vector: Floats, today: Floats | None = None
    ) -> tuple[Floats, Gaussian]:
        today = self.today(age, vector[None])[0] if today is None else today
        covariances = today + self._noise
        offsets = self._offsets - vector[MEAN] - vector[OFFSET] * self._by_offset
        gaussian = Gaussian.at(offsets, covariances)
        kinds = np.vstack([gaussian.log_density, self._intruder])
        return kinds + log_shares(vector)[:, None], gaussian
