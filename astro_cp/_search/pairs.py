"""A cheap test of whether a star's neighbours in space share its velocity.

Each neighbour gives a likelihood ratio, of two densities of its proper motion: if it moves with
the star, and if it is a field star. The star's radial velocity, if unknown, spreads the first
along the line between the two, so perspective does not tear a nearby group apart. Where both stars
have a radial velocity, that gives a second ratio.
"""

import copy
from collections.abc import Callable
from math import sqrt
from typing import NamedTuple

import numpy as np

from astro_cp._base.compiled import formula, kernel
from astro_cp._base.elementary import exp, log
from astro_cp._base.geometry import AU_PER_YEAR, Floats, Indices
from astro_cp._base.threads import in_threads
from astro_cp._inference.first_guess import NOMINAL_KM_S
from astro_cp._model.batches import BATCH, at, put, three_at
from astro_cp._model.field_smooth import SmoothField
from astro_cp._model.observations import Observations
from astro_cp._model.tensors import Vector, dot
from astro_cp._search.neighbours import Neighbourhoods

#: The velocity difference of two members, and the size of a radial velocity, in km/s.
_PAIR_KM_S, _RADIAL_KM_S = 1.0, 25.0
#: The share of pairs whose radial velocities disagree though they move together.
_BINARIES = 0.3
#: The least spread of two members' distances, as a fraction.
_LEAST_DEPTH = 0.02
#: The fractions of the neighbours that are tried as members.
_FRACTIONS = (0.5, 0.15, 0.04)
#: Only a star whose nearest few give this likelihood ratio is compared with all its neighbours.
#: About one field star in as many passes, and of a group at least several members do.
_PROMISING = 8
_PAIRS_AT_ONCE = 2**16
_UNMEASURED = 1e12
#: A rarity is the log of 1 / density, less the Gaussian's constant. This one marks a missing value.
_UNKNOWN = -1000.0


class _Star(NamedTuple):
    """What is kept of each star."""

    place: Vector
    motion: Vector
    true_parallax: float
    parallax: float
    parallax_error2: float
    motion_error2: float
    motion_rarity: float
    radial_velocity: float
    radial_variance: float
    radial_rarity: float


#: How many numbers that is.
_COLUMNS = 14


class PairLikelihood:
    """The likelihood ratio that two stars move together."""

    def __init__(self, stars: Observations, field: SmoothField) -> None:
        smooth = field.at(stars)
        parallax = np.sqrt(smooth.mean**2 + smooth.variance)
        if field.proper_motion is not None:
            motion = np.maximum(np.hypot(*stars.motion), field.proper_motion.spread)
            parallax = np.where(stars.has_parallax, parallax, AU_PER_YEAR * motion / NOMINAL_KM_S)
        #: Each star's true parallax, or a nominal one.
        self.parallax = parallax
        noise = stars.whole_noise
        # An unknown radial velocity is one with the spread of all stars'.
        radial = np.tile([[0], [_RADIAL_KM_S**2], [_UNKNOWN]], len(stars))
        rows = stars.radial_rows
        radial[:, rows] = (
            stars.radial_velocity[rows],
            _PAIR_KM_S**2 + 1 / stars.radial_weight[rows],
            np.minimum(-smooth.of_radial[rows], 10) - np.log(2 * np.pi) / 2,
        )
        # In single precision a star is one line of the processor's cache.
        self._axes: np.ndarray = stars.array[:6].T.astype(np.float32, order="C")
        self._stars: np.ndarray = np.stack(
            [
                *stars.outwards,
                *stars.motion_vectors(),
                parallax,
                stars.parallax,
                1 / np.maximum(stars.parallax_weight, 1 / _UNMEASURED),
                (noise[0] + noise[2]) / 2,
                np.clip(-smooth.of_motion - np.log(2 * np.pi), -40, 40),
                *radial,
            ],
            axis=1,
            dtype=np.float32,
        )

    def thinned(self, step: int) -> "PairLikelihood":
        """Return the same for every ``step``-th star."""
        sparse = copy.copy(self)
        vars(sparse).update({k: np.ascontiguousarray(v[::step]) for k, v in vars(self).items()})
        return sparse

    def ratios(self, seeds: Indices, neighbours: Indices) -> Floats:
        """Return the likelihood ratios, in the shape of the neighbours: a row for each seed."""
        return _ratios(self._stars, self._axes, seeds.astype(np.intp), neighbours.astype(np.intp))

    def scores(self, near: Neighbourhoods, seeds: Indices) -> Floats:
        """Return each seed's `best_log_ratio`."""

        def of_piece(own: Indices) -> Floats:
            scores = best_log_ratio(self.ratios(own, near.nearest_few(own)))
            is_promising = scores > np.log(_PROMISING)
            own = own[is_promising]
            scores[is_promising] = best_log_ratio(self.ratios(own, near.nearest(own, near.size)))
            return scores

        return in_pieces(of_piece, seeds, near.size // _PROMISING + 1)

    def likely_members(self, seed: int, neighbours: Indices) -> Indices:
        """Return the seed, and those of its neighbours that seem to move with it."""
        ratios = self.ratios(np.array([seed]), neighbours[None])[0]
        sums = np.array([np.cumsum(np.log1p(share * (ratios - 1))) for share in _FRACTIONS])
        best, last = np.unravel_index(sums.argmax(), sums.shape)
        odds = ratios[: last + 1] * _FRACTIONS[best] / (1 - _FRACTIONS[best])
        chosen = np.argsort(-odds)[: max(np.count_nonzero(odds > 1), 2)]
        return np.append(seed, neighbours[chosen])


@kernel
def _ratios(stars: Floats, axes: Floats, seeds: Indices, neighbours: Indices) -> Floats:
    ratios = np.zeros(neighbours.shape)
    batch = np.zeros((_COLUMNS + 1) * BATCH)
    seed_batch = np.zeros((_COLUMNS + 6) * BATCH)
    for number in range(len(seeds)):
        for column in range(_COLUMNS):
            seed_batch[column * BATCH] = stars[seeds[number], column]
        for column in range(6):
            seed_batch[(_COLUMNS + column) * BATCH] = axes[seeds[number], column]
        seed = _star(seed_batch, 0)
        east, north = three_at(seed_batch, _COLUMNS, 0), three_at(seed_batch, _COLUMNS + 3, 0)
        for first in range(0, neighbours.shape[1], BATCH):
            count = min(BATCH, neighbours.shape[1] - first)
            for i in range(count):
                star = stars[neighbours[number, first + i]]
                for column in range(_COLUMNS):
                    put(batch, column, i, (star[column],))
            for i in range(count):
                put(batch, _COLUMNS, i, (_ratio(seed, east, north, _star(batch, i)),))
            for i in range(count):
                ratios[number, first + i] = at(batch, _COLUMNS, i)
    return ratios


@formula
def _star(batch: Floats, i: int) -> _Star:
    of_motion = at(batch, 9, i), at(batch, 10, i)
    numbers = *three_at(batch, 6, i), *of_motion, *three_at(batch, 11, i)
    return _Star(three_at(batch, 0, i), three_at(batch, 3, i), *numbers)


@formula
def _ratio(seed: _Star, east: Vector, north: Vector, other: _Star) -> float:
    """Return the likelihood ratio of another star, on the seed's axes."""
    parallax, radial = seed.true_parallax, seed.radial_velocity
    sx, sy = dot(east, other.place), dot(north, other.place)
    ux, uy = dot(east, seed.motion), dot(north, seed.motion)
    # Members lie about as far apart in depth as they do on the sky.
    depth2 = sx * sx + sy * sy + _LEAST_DEPTH**2
    error2 = (seed.parallax_error2 + other.parallax_error2) / parallax**2
    trust = depth2 / (depth2 + error2)
    nearer = 1 + trust * (other.parallax - seed.parallax) / parallax
    # Some of the seed's radial velocity is seen across the neighbour's line of sight.
    turned = parallax * radial / AU_PER_YEAR
    dx = dot(east, other.motion) - nearer * (ux - turned * sx)
    dy = dot(north, other.motion) - nearer * (uy - turned * sy)
    # The covariance is a multiple of the identity plus two terms of rank one.
    every_way = seed.motion_error2 + other.motion_error2
    every_way += (parallax * _PAIR_KM_S / AU_PER_YEAR) ** 2
    along = trust * error2
    between = (parallax / AU_PER_YEAR) ** 2 * seed.radial_variance
    stretch = every_way + along * (ux * ux + uy * uy) + between * (sx * sx + sy * sy)
    determinant = every_way * stretch + along * between * (ux * sy - uy * sx) ** 2
    chi2 = every_way * (dx * dx + dy * dy) + along * (dx * uy - dy * ux) ** 2
    chi2 += between * (dx * sy - dy * sx) ** 2
    ratio = exp(max(other.motion_rarity - 0.5 * chi2 / determinant, -40.0)) / sqrt(determinant)

    # And some of its tangential velocity is seen along that line.
    cosine = sqrt(max(1 - sx * sx - sy * sy, 0.0))
    gap = other.radial_velocity - radial * cosine - AU_PER_YEAR * (ux * sx + uy * sy) / parallax
    variance = seed.radial_variance + other.radial_variance
    agreement = exp(max(other.radial_rarity - 0.5 * gap**2 / variance, -40.0)) / sqrt(variance)
    have_both = (seed.radial_rarity > _UNKNOWN) & (other.radial_rarity > _UNKNOWN)
    return ratio * (_BINARIES + (1 - _BINARIES) * agreement if have_both else 1.0)


def best_log_ratio(ratios: Floats, background: Floats | None = None) -> Floats:
    """Return the best log likelihood ratio of any fraction of members among any nearest few.

    ``background`` is, for each seed, the fraction of all stars round about that move like it.
    """
    return _best_log_ratio(ratios, np.zeros(len(ratios)) if background is None else background)


@kernel
def _best_log_ratio(ratios: Floats, background: Floats) -> Floats:
    scores = np.zeros(len(ratios))
    logs = np.zeros(ratios.shape[1])
    for seed in range(len(ratios)):
        own, common = ratios[seed], background[seed]
        best = -np.inf
        for share in _FRACTIONS:
            if share <= common:
                best = max(best, 0.0)
                continue
            for i in range(len(logs)):
                logs[i] = log((1 + share * (own[i] - 1)) / (1 + common * (own[i] - 1)))
            total = 0.0
            for i in range(len(logs)):
                total += logs[i]
                best = max(best, total)
        scores[seed] = best
    return scores


def in_pieces(score: Callable[[Indices], Floats], seeds: Indices, neighbours: int) -> Floats:
    """Score seeds in pieces whose pairs take little memory, and that cores can share."""
    pieces = np.array_split(seeds, 1 + len(seeds) * neighbours // _PAIRS_AT_ONCE)
    return np.concatenate(list(in_threads(score, pieces)))
