"""Stars with the shells of `ParallaxField` in which they may lie, in batches for the kernels."""

from dataclasses import dataclass
from math import pi, sqrt

import numpy as np

from astro_cp._base.compiled import formula, kernel
from astro_cp._base.elementary import exp, log
from astro_cp._base.geometry import Floats
from astro_cp._model.batches import BATCH, STAR_ROWS, at, load, put, star_at, unload
from astro_cp._model.observations import Observations, Star

#: The fitted shells, and one more for strays, whose true parallax is as measured.
SHELLS = 13
#: After a star's measurements come the log density of its parallax, and the true one's moments.
LOG_DENSITY, MEAN, VARIANCE, CHANCE = range(STAR_ROWS, STAR_ROWS + 4)
#: Then, for each shell, its chance, and that times the mean and the mean square of the true
#: parallax in it. Last, for each knot, how near the star's error is to it.
BY_MEAN, BY_SQUARE, NEARNESS = (CHANCE + SHELLS * k for k in (1, 2, 3))


@dataclass(frozen=True)
class Shells:
    """Where each star's true parallax may be."""

    stars: Observations
    batches: Floats
    #: Stars without parallaxes are all in the first shell, at a nominal parallax of 1.
    has_scale: bool = True

    @classmethod
    def without_parallaxes(cls, stars: Observations) -> "Shells":
        """Return those of stars that have no parallaxes."""
        rows = np.zeros((NEARNESS + 1, -(-len(stars) // BATCH) * BATCH))
        rows[:STAR_ROWS] = stars.array.take(np.arange(rows.shape[1]), 1, mode="clip")
        rows[[MEAN, CHANCE, BY_MEAN, BY_SQUARE, NEARNESS]] = 1
        batches = rows.reshape(len(rows), -1, BATCH).swapaxes(0, 1)
        return cls(stars, batches.reshape(len(batches), -1), has_scale=False)

    def __getitem__(self, row: int) -> Floats:
        return self.batches[:, row * BATCH : (row + 1) * BATCH].ravel()[: len(self.stars)]

    @property
    def knots(self) -> int:
        """The number of knots."""
        return self.batches.shape[1] // BATCH - NEARNESS


@formula
def in_shell(star: Star, centre: float, width: float) -> tuple[float, float, float]:
    """Return a shell's density of the measured parallax, and the true one's mean and variance."""
    shrink = 1 / (1 + width**2 * star.parallax_weight)
    weight = star.parallax_weight * shrink
    gap = star.parallax - centre
    density = exp(-min(0.5 * gap**2 * weight, 200.0)) * sqrt(weight / (2 * pi))
    return density, centre + width**2 * weight * gap, width**2 * shrink


@formula
def put_nearness(batch: Floats, row: int, knots: Floats) -> None:
    """Write the weight of each knot at each star, for a straight line between even knots."""
    last = len(knots) - 1
    least = knots[0]
    scale = last / (knots[last] - least) if last else 0.0
    for k in range(len(knots)):
        for i in range(BATCH):
            log_error = -0.5 * log(star_at(batch, i).parallax_weight)
            place = min(max((log_error - least) * scale, 0.0), float(last))
            put(batch, row + k, i, (max(1 - abs(place - k), 0.0),))


@kernel
def batches_in_shells(
    stars: Floats,
    centres: Floats,
    widths: Floats,
    knots: Floats,
    shares: Floats,
    stray_share: float,
    stray_scale: float,
) -> Floats:
    """Return `Shells.batches`."""
    batches = np.empty((-(-stars.shape[1] // BATCH), (NEARNESS + len(knots)) * BATCH))
    for number in range(len(batches)):
        batch = batches[number]
        load(batch, 0, stars, number * BATCH)
        put_nearness(batch, NEARNESS, knots)
        for i in range(LOG_DENSITY * BATCH, BY_MEAN * BATCH):
            put(batch, 0, i, (0.0,))
        for j in range(SHELLS - 1):
            _add_share(batch, CHANCE + j, NEARNESS, shares[j], stray_share)
            centre, width = centres[j], widths[j]
            for i in range(BATCH):
                density, mean, variance = in_shell(star_at(batch, i), centre, width)
                _add_shell(batch, j, i, density * at(batch, CHANCE + j, i), mean, variance)
        for i in range(BATCH):
            star = star_at(batch, i)
            stray = stray_share * _of_a_stray(star, stray_scale)
            _add_shell(batch, SHELLS - 1, i, stray, star.parallax, 1 / star.parallax_weight)
        # Those three rows have held the sums over the shells.
        for i in range(BATCH):
            put(batch, LOG_DENSITY, i, (1 / at(batch, LOG_DENSITY, i),))
        for row in range(MEAN, NEARNESS):
            for i in range(BATCH):
                put(batch, row, i, (at(batch, row, i) * at(batch, LOG_DENSITY, i),))
        for i in range(BATCH):
            mean = at(batch, MEAN, i)
            variance = max(at(batch, VARIANCE, i) - mean**2, 0.0)
            put(batch, LOG_DENSITY, i, (-log(at(batch, LOG_DENSITY, i)), mean, variance))
    return batches


@kernel
def log_densities(
    stars: Floats,
    centres: Floats,
    widths: Floats,
    knots: Floats,
    shares: Floats,
    stray_share: float,
    stray_scale: float,
) -> Floats:
    """Return the row `LOG_DENSITY` of those alone, which is less work."""
    logs = np.empty((1, stars.shape[1]))
    total, share, nearness = range(STAR_ROWS, STAR_ROWS + 3)
    batch = np.zeros((nearness + len(knots)) * BATCH)
    for first in range(0, stars.shape[1], BATCH):
        load(batch, 0, stars, first)
        put_nearness(batch, nearness, knots)
        for i in range(BATCH):
            put(batch, total, i, (stray_share * _of_a_stray(star_at(batch, i), stray_scale), 0.0))
        for j in range(SHELLS - 1):
            _add_share(batch, share, nearness, shares[j], stray_share)
            centre, width = centres[j], widths[j]
            for i in range(BATCH):
                rate = at(batch, share, i) * in_shell(star_at(batch, i), centre, width)[0]
                put(batch, total, i, (at(batch, total, i) + rate, 0.0))
        for i in range(BATCH):
            put(batch, total, i, (log(at(batch, total, i)),))
        unload(batch, total, logs, first)
    return logs[0]


@formula
def _add_share(
    batch: Floats, row: int, nearness: int, at_knots: Floats, stray_share: float
) -> None:
    """Add to a row one shell's share at each star's error, from the rows of `put_nearness`."""
    for k in range(len(at_knots)):
        share = (1 - stray_share) * at_knots[k]
        for i in range(BATCH):
            put(batch, row, i, (at(batch, row, i) + share * at(batch, nearness + k, i),))


@formula
def _of_a_stray(star: Star, scale: float) -> float:
    """Return the strays' density of the measured parallax, which is Cauchy's."""
    scale2 = scale**2 + 1 / star.parallax_weight
    return sqrt(scale2) / (pi * (scale2 + star.parallax**2))


@formula
def _add_shell(batch: Floats, j: int, i: int, rate: float, mean: float, variance: float) -> None:
    by_mean = rate * mean
    by_square = rate * (mean**2 + variance)
    put(batch, CHANCE + j, i, (rate,))
    put(batch, BY_MEAN + j, i, (by_mean,))
    put(batch, BY_SQUARE + j, i, (by_square,))
    sums = (
        at(batch, LOG_DENSITY, i) + rate,
        at(batch, MEAN, i) + by_mean,
        at(batch, VARIANCE, i) + by_square,
    )
    put(batch, LOG_DENSITY, i, sums)
