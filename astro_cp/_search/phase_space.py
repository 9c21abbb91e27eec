"""The coordinates in which a group's members are searched for parts."""

from typing import NamedTuple

import numpy as np

from astro_cp._base.compiled import kernel
from astro_cp._base.geometry import AU_PER_YEAR, Floats, Mask
from astro_cp._base.nearest import limit_of_least
from astro_cp._base.quantiles import median
from astro_cp._inference.first_guess import Given, guess_from
from astro_cp._model.observations import Observations
from astro_cp._model.parameters import Guess
from astro_cp._model.place import on_map

#: The columns of the points.
SKY, DEPTH, MOTION, RADIAL = [0, 1], [2], [3, 4], [5]
#: A group of more than this radius, in radians, is too wide for a map of the sky.
_WIDEST_ON_A_MAP = 0.8
#: The scale of the axes is set by this share of the points nearest to each, in so many steps.
_CLOSE_SHARE, _SCALING_STEPS = 0.15, 4
_MOST_SCALING_POINTS, _MOST_ORIGINS = 2000, 400


class Points(NamedTuple):
    """A row for each star: three coordinates of its place, and three of its velocity."""

    values: Floats
    #: The squares of their errors.
    errors2: Floats
    is_measured: Mask

    @classmethod
    def of(cls, stars: Observations) -> "Points":
        """Place the stars on a map and in parallax, or in pc if they cover much of the sky.

        Velocities are in km/s, less the common one, which takes out perspective.
        """
        guess = guess_from(stars, Given())
        error2 = 1 / np.where(stars.has_parallax, stars.parallax_weight, guess.parallax**-2)
        observed = np.where(stars.has_parallax, stars.parallax, guess.parallax)
        # A noisy parallax would only blur the velocity, so each leans on the group's by its error.
        depth2 = (guess.radius * guess.parallax) ** 2
        trust = depth2 / (depth2 + error2) * stars.has_parallax
        parallax = guess.parallax + trust * (observed - guess.parallax)
        parallax = np.maximum(parallax, guess.parallax / 10)

        values = np.zeros((6, len(stars)))
        errors2 = np.zeros_like(values)
        if guess.radius < _WIDEST_ON_A_MAP:
            values[:3] = *on_map(guess.axes, stars.outwards), observed
            errors2[DEPTH] = error2
        else:
            values[:3] = 1000 * guess.axes @ stars.outwards / parallax
            errors2[:3] = error2 * (values[:3] / parallax) ** 2

        common = guess.velocity @ guess.axes @ stars.axes
        slope = common[:2] / AU_PER_YEAR
        noise = stars.whole_noise[[[0, 1], [1, 2]]]
        noise = noise + depth2 * (1 - trust) * slope[:, None] * slope
        turn = _along_and_across(stars, guess) * AU_PER_YEAR / parallax
        values[MOTION] = np.einsum("ijn,jn->in", turn, stars.motion - parallax * slope)
        errors2[MOTION] = np.einsum("ijn,jkn,ikn->in", turn, noise, turn)
        values[RADIAL] = stars.radial_velocity - common[2]
        errors2[RADIAL] = stars.radial_error2

        is_measured = np.ones(values.shape, bool)
        is_measured[DEPTH] = stars.has_parallax
        is_measured[RADIAL] = stars.radial_weight > 0
        return cls(values.T, errors2.T, is_measured.T)

    def measured_in(self, columns: list[int]) -> Mask:
        """Return which stars have all of these coordinates."""
        return np.logical_and.reduce(self.is_measured[:, columns], axis=1)

    def scaled(self, columns: list[int], least_neighbours: int) -> Floats:
        """Return some coordinates of the stars that have them, with like steps between neighbours.

        The whole spread would be a poor unit, since it is largest along the very axis on which two
        clumps lie apart.
        """
        chosen = np.ix_(np.flatnonzero(self.measured_in(columns)), np.array(columns))
        values = self.values[chosen]
        noise = median(self.errors2[chosen].T) + 1e-20
        sample = values[:: 1 + len(values) // _MOST_SCALING_POINTS]
        count = max(int(_CLOSE_SHARE * len(sample)), least_neighbours)
        origins = sample[:: 1 + len(sample) // _MOST_ORIGINS]
        unit2 = values.var(axis=0) + noise
        by_axis = sample.T.copy()
        for _ in range(_SCALING_STEPS):
            steps2 = _steps_to_nearest(origins, by_axis, unit2, count)
            # Outliers have no close neighbours, and must not set the unit.
            lengths2 = (steps2 / unit2).sum(axis=1)
            weights = 1 / (lengths2 + median(lengths2) + 1e-20)
            unit2 = weights @ steps2 / weights.sum() + noise
        return values / np.sqrt(unit2)


@kernel
def _steps_to_nearest(origins: Floats, by_axis: Floats, unit2: Floats, count: int) -> Floats:
    """Return the mean squared step along each axis from each origin to so many nearest points."""
    axes, size = by_axis.shape
    steps2 = np.zeros(origins.shape)
    distances = np.zeros(size)
    for origin in range(len(origins)):
        for i in range(size):
            distances[i] = 0
        for axis in range(axes):
            along, own, weight = by_axis[axis], origins[origin, axis], 1 / unit2[axis]
            for i in range(size):
                distances[i] += weight * (along[i] - own) ** 2
        limit = limit_of_least(distances, size, count + 1)
        for axis in range(axes):
            along, own, total = by_axis[axis], origins[origin, axis], 0.0
            for i in range(size):
                total += (along[i] - own) ** 2 * (distances[i] <= limit)
            steps2[origin, axis] = total / count
    return steps2


def _along_and_across(stars: Observations, guess: Guess) -> Floats:
    """Return the turn from each star's east and north to the group's heading and across it.

    The heading at the group's centre is carried to the star along a great circle. An error in the
    distance then shows along one axis only.
    """
    angle = np.arctan2(guess.velocity[1], guess.velocity[0])
    heading = np.array([np.cos(angle), np.sin(angle)]) @ guess.axes[:2]
    between = stars.outwards + guess.axes[2][:, None]
    closeness = np.maximum(guess.axes[2] @ between, 1e-9)
    carried = heading[:, None] - between * (heading @ stars.outwards) / closeness
    east, north = np.einsum("ijn,jn->in", stars.axes[:2], carried)
    return np.array([[east, north], [-north, east]])
