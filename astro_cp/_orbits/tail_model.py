"""The likelihood of tails among the stars that are near them in place and in velocity.

As in the single fit, it is conditional on place, so a catalogue's outline and depth need no model.
The field is measured where it matters: in a window round the tails' own tangential velocity. There
it has the density 1 per (km/s)², plus a fitted bump or dip for a stream of the disc.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from astro_cp._base.geometry import BLOCK, Floats, Indices
from astro_cp._inference.maximiser import FINE, maximise, remembering_last
from astro_cp._model.field_motion import COLDEST_KM_S
from astro_cp._model.field_radial import RadialField
from astro_cp._model.observations import Observations
from astro_cp._orbits.phase_space import COMPANIONS, UNKNOWN_KM_S, Gaussian, PhaseSpace
from astro_cp._orbits.tail_shape import TailShape

#: The radius of the window in km/s, to which twice a star's error is added.
_WINDOW = 10.0
#: Stars count up to this many tidal radii from the chain, and this part of the way along it more.
_REACH, _FLARE = 7.0, 0.1
_NEAREST_LINKS, _STARS_AT_ONCE = 5, 500
#: The shares of the `COMPANIONS`.
_KINDS = np.array([0.65, 0.15, 0.15, 0.05])
#: Real tails are wider than the particles: in pc, outwards and every way, and in km/s. The second
#: three are for each 100 pc along the tail. These are their priors' centres, and their limits.
_WIDTHS, _WIDEST = np.array([5, 3, 0.3, 3, 2, 0.2]), np.array([25, 15, 1.5, 15, 10, 1.0])
#: The widths of the priors on logs: of the widths, of one link's weight, and of any other weight.
_WIDTH_LEEWAY, _LINK_LEEWAY, _WEIGHT_LEEWAY = 1.0, 0.7, 4.0
#: A weight is a number of stars over the field's density: 100, say, over 3 × 10⁻⁵ per pc³ (km/s)².
_LOG_TYPICAL_WEIGHT = 15.0


def near_rows(shape: TailShape, places: Floats, distance_errors: Floats) -> tuple[Indices, Indices]:
    """Return the stars within reach of the tails, and the links nearest to each, in order."""
    means = shape.means[shape.rounds :, :3]
    found = []
    reach = _REACH * shape.jacobi_radius + _FLARE * np.abs(shape.along)
    for start in range(0, len(places), BLOCK):
        block = places[start : start + BLOCK]
        errors = distance_errors[start : start + BLOCK]
        gaps2 = (block**2).sum(axis=1)[:, None] - 2 * block @ means.T + (means**2).sum(axis=1)
        rows = np.flatnonzero((gaps2 < (reach + 2 * errors[:, None]) ** 2).any(axis=1))
        found.append((start + rows, np.argsort(gaps2[rows], axis=1)[:, :_NEAREST_LINKS]))
    near, links = zip(*found, strict=True)
    return np.concatenate(near), shape.rounds + np.vstack(links)


def window(shape: TailShape, stars: PhaseSpace, nearest: Indices) -> tuple[Floats, Floats]:
    """Return each star's tangential speed relative to the tail there, and its window's radius."""
    covariances = shape.covariances
    flows = covariances[:, 3:, :3] @ np.linalg.inv(
        covariances[:, :3, :3] + _WIDTHS[0] ** 2 * np.eye(3)
    )
    offsets = stars.states - shape.means[nearest]
    gaps = offsets[:, 3:] - np.einsum("nij,nj->ni", flows[nearest], offsets[:, :3])
    across = np.eye(3) - stars.outwards[:, :, None] * stars.outwards[:, None]
    errors = np.sqrt(np.einsum("nij,nij->n", across, stars.noise[:, 3:, 3:]).clip(0))
    return np.linalg.norm(np.einsum("nij,nj->ni", across, gaps), axis=1), _WINDOW + 2 * errors


@dataclass(frozen=True)
class TailFit:
    """A fit with tails or without."""

    log_posterior: float
    probability: Floats
    #: Each star's state if it is a member, which is less noisy than the measured one.
    states: Floats
    converged: bool


class _Densities(NamedTuple):
    """For each star and some Gaussians: of its state over the field's, and of its place alone."""

    gaussians: Indices
    whole: Floats
    place: Floats
    #: The derivatives of their logs by each squared width, along one more axis.
    whole_slopes: Floats
    place_slopes: Floats


class _Weights(NamedTuple):
    """The best weights for some densities."""

    #: A log weight for each Gaussian, the log weight that the links share, and the bump's height.
    vector: Floats
    log_posterior: float
    #: Each star's chance of being from each of its Gaussians, given its state or just its place.
    seen: Floats
    expected: Floats
    converged: bool = True


class TailModel:
    """The stars in the window, each with the Gaussians that it might belong to."""

    def __init__(
        self,
        shape: TailShape,
        observations: Observations,
        stars: PhaseSpace,
        links: Indices,
        velocity_covariance: Floats,
    ) -> None:
        self._shape = shape
        self._stars = stars
        self._links = links
        speed, radius = window(shape, stars, links[:, 0])
        self._area = np.pi * radius**2
        self._bump = np.exp(-0.5 * (speed / COLDEST_KM_S) ** 2)
        self._bump_area = (
            -2 * np.pi * COLDEST_KM_S**2 * np.expm1(-0.5 * (radius / COLDEST_KM_S) ** 2)
        )
        # The outer part of the window has next to no members.
        rows = observations.radial_rows
        field = RadialField.learn(observations.take(rows), (speed > radius / 2)[rows].astype(float))
        self._log_radial = np.full(len(stars), -np.log(np.sqrt(2 * np.pi) * UNKNOWN_KM_S))
        self._log_radial[rows] = field.log_density(observations)
        self._noise = stars.noise_with(COMPANIONS)
        self._widening = _widening(shape)
        self._covariances = shape.covariances.copy()
        self._covariances[:, 3:, 3:] += velocity_covariance
        self._spheres = self._densities(np.tile(np.arange(shape.rounds), (len(stars), 1)), _WIDTHS)

    def without_tails(self) -> TailFit:
        """Fit the cluster and a round halo."""
        return self._outcome(self._spheres, self._weighted(self._spheres, None), _WIDTHS)

    def with_tails(self) -> TailFit:
        """Fit the widths of the tails, with the best weights for each."""
        last_weights = None

        @remembering_last
        def evaluated(logs: Floats) -> tuple[_Densities, _Weights, Floats]:
            """Return also each star's slope by the logs of the widths."""
            nonlocal last_weights
            widths = _WIDTHS * np.exp(logs)
            both = zip(self._spheres, self._densities(self._links, widths), strict=True)
            densities = _Densities(*(np.hstack(pair) for pair in both))
            weights = self._weighted(densities, last_weights)
            last_weights = weights.vector
            scores = np.einsum("nk,nka->an", weights.seen, densities.whole_slopes)
            scores -= np.einsum("nk,nka->an", weights.expected, densities.place_slopes)
            return densities, weights, 2 * widths[:, None] ** 2 * scores

        def value_and_slope(logs: Floats) -> tuple[float, Floats]:
            _, weights, scores = evaluated(logs)
            value = weights.log_posterior - 0.5 * np.sum((logs / _WIDTH_LEEWAY) ** 2)
            return value, scores.sum(axis=1) - logs / _WIDTH_LEEWAY**2

        def information(logs: Floats) -> Floats:
            scores = evaluated(logs)[2]
            return scores @ scores.T + np.eye(len(logs)) / _WIDTH_LEEWAY**2

        bounds = np.full(len(_WIDTHS), -3.0), np.log(_WIDEST / _WIDTHS)
        found = maximise(value_and_slope, information, np.zeros(len(_WIDTHS)), bounds)
        densities, weights, _ = evaluated(found.vector)
        converged = found.converged and weights.converged
        weights = weights._replace(log_posterior=found.value, converged=converged)
        return self._outcome(densities, weights, _WIDTHS * np.exp(found.vector))

    def _widened(self, widths: Floats) -> Floats:
        return self._covariances + np.einsum("a,kaij->kij", widths**2, self._widening)

    def _densities(self, gaussians: Indices, widths: Floats) -> _Densities:
        pieces = []
        covariances = self._widened(widths)
        for rows in np.array_split(np.arange(len(gaussians)), 1 + len(gaussians) // _STARS_AT_ONCE):
            offsets = self._stars.states[rows, None] - self._shape.means[gaussians[rows]]
            total = covariances[gaussians[rows]] + self._noise[:, rows, None]
            whole = Gaussian.at(offsets, total)
            place = Gaussian.at(offsets[..., :3], total[0, ..., :3, :3])
            kinds = whole.log_density + np.log(_KINDS)[:, None, None]
            summed = logsumexp(kinds, axis=0)
            widening = self._widening[gaussians[rows]]
            by_whole = np.einsum("cnk,cnkij->nkij", np.exp(kinds - summed), whole.by_covariance)
            pieces.append(
                (
                    np.exp(summed - self._log_radial[rows, None]),
                    np.exp(place.log_density),
                    np.einsum("nkij,nkaij->nka", by_whole, widening),
                    np.einsum("nkij,nkaij->nka", place.by_covariance, widening[..., :3, :3]),
                )
            )
        return _Densities(gaussians, *map(np.vstack, zip(*pieces, strict=True)))

    def _weighted(self, densities: _Densities, start: Floats | None) -> _Weights:
        shape = self._shape
        gaussians = densities.gaussians
        leeway = np.repeat(
            [_WEIGHT_LEEWAY, _LINK_LEEWAY, _WEIGHT_LEEWAY, 1],
            [shape.rounds, len(shape.shares), 1, 1],
        )

        stars = np.repeat(np.arange(len(gaussians)), gaussians.shape[1])
        is_link = gaussians >= shape.rounds

        @remembering_last
        def evaluated(vector: Floats) -> tuple[_Weights, Floats, Floats]:
            """Return also each star's slope by each of its weights, and by the last two values."""
            level, bump = vector[-2:]
            logs = vector[:-2] + np.append(np.zeros(shape.rounds), level + np.log(shape.shares))
            weights = np.exp(logs + _LOG_TYPICAL_WEIGHT)[gaussians]
            seen = weights * densities.whole
            expected = weights * densities.place
            density = 1 + bump * self._bump + seen.sum(axis=1)
            norm = self._area + bump * self._bump_area + expected.sum(axis=1)
            seen /= density[:, None]
            expected /= norm[:, None]
            by_weight = seen - expected
            by_level = (by_weight * is_link).sum(axis=1)
            by_bump = self._bump / density - self._bump_area / norm
            value = np.log(density / norm).sum() - 0.5 * np.sum((vector / leeway) ** 2)
            return _Weights(vector, value, seen, expected), by_weight, np.array([by_level, by_bump])

        def value_and_slope(vector: Floats) -> tuple[float, Floats]:
            weights, by_weight, by_last = evaluated(vector)
            slope = np.bincount(gaussians.ravel(), by_weight.ravel(), len(vector))
            slope[-2:] = by_last.sum(axis=1)
            return weights.log_posterior, slope - vector / leeway**2

        def information(vector: Floats) -> Floats:
            _, by_weight, by_last = evaluated(vector)
            scores = np.zeros((len(vector), len(gaussians)))
            scores[gaussians.ravel(), stars] = by_weight.ravel()
            scores[-2:] = by_last
            return scores @ scores.T + np.diag(leeway**-2)

        low = np.full(len(leeway), -np.inf)
        low[-1] = -0.7  # The deepest dip leaves a third of the field.
        start = np.zeros(len(leeway)) if start is None else start
        bounds = low, np.full(len(leeway), np.inf)
        found = maximise(value_and_slope, information, start, bounds, FINE)
        return evaluated(found.vector)[0]._replace(converged=found.converged)

    def _outcome(self, densities: _Densities, weights: _Weights, widths: Floats) -> TailFit:
        best = densities.gaussians[np.arange(len(self._stars)), weights.seen.argmax(axis=1)]
        covariances = self._widened(widths)[best]
        means = self._shape.means[best]
        pull = Gaussian.at(self._stars.states - means, covariances + self._noise[0]).by_mean
        states = means + np.einsum("nij,nj->ni", covariances, pull)
        return TailFit(weights.log_posterior, weights.seen.sum(axis=1), states, weights.converged)


def _widening(shape: TailShape) -> Floats:
    """Return what a unit of each squared width adds to each Gaussian, shape (K, 6, 6, 6)."""
    terms = np.zeros((len(shape.means), 6, 6, 6))
    links = terms[shape.rounds :]
    links[:, 0, :3, :3] = shape.outwards[:, :, None] * shape.outwards[:, None]
    links[:, 1, :3, :3] = links[:, 2, 3:, 3:] = np.eye(3)
    links[:, 3:] = links[:, :3] * (shape.along[:, None, None, None] / 100) ** 2
    return terms
