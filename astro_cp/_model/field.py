"""The field: the density of parallaxes, proper motions and radial velocities, from the data."""

from dataclasses import dataclass

import numpy as np

from astro_cp._base.geometry import Floats, Indices
from astro_cp._model.field_motion import MotionField, Moving
from astro_cp._model.field_parallax import ParallaxField
from astro_cp._model.field_radial import RadialField
from astro_cp._model.observations import Observations

_TRAINING_STARS = 5000
_FIRST_STEPS, _LATER_STEPS = 30, 10


@dataclass(frozen=True)
class Field:
    """Everything that is not the group."""

    parallax: ParallaxField | None
    #: The motions of stars with parallaxes, and of stars without, where there are any.
    velocity: MotionField | None
    proper_motion: MotionField | None
    radial: RadialField

    @classmethod
    def learn(cls, stars: Observations, weights: Floats, start: "Field | None" = None) -> "Field":
        """Fit to the stars, each weighted by its chance of being a field star.

        The drift could take up a rich group's motion. So it is fitted only from an earlier
        ``start``, by when the weights leave the group out.
        """
        steps = _FIRST_STEPS if start is None else _LATER_STEPS
        drifting = start is not None
        parallax = velocity = proper_motion = None
        if len(rows := np.flatnonzero(stars.has_parallax)):
            sample = _evenly(rows, 4 * _TRAINING_STARS)
            parallax = ParallaxField.learn(stars.take(sample), weights[sample])
            sample = _across_distances(rows, stars.parallax[rows])
            chosen = stars.take(sample)
            moving = Moving(chosen, *parallax.at(chosen)[1:])
            velocity = (start and start.velocity) or MotionField.guess(moving, has_scale=True)
            velocity = velocity.improved(moving, weights[sample], steps, drifting=drifting)
        if len(rows) < len(stars):
            # The stars without parallaxes may be few, so they learn from all the stars.
            sample = _evenly(np.arange(len(stars)), _TRAINING_STARS)
            moving = _unscaled(stars.take(sample).without_parallaxes())
            guess = (start and start.proper_motion) or MotionField.guess(moving, has_scale=False)
            proper_motion = guess.improved(moving, weights[sample], steps)
        sample = _evenly(stars.radial_rows, _TRAINING_STARS)
        return cls(
            parallax,
            velocity,
            proper_motion,
            RadialField.learn(stars.take(sample), weights[sample]),
        )

    def log_density(self, stars: Observations) -> Floats:
        """Return the log density of all that is measured of each star."""
        density = self.astrometry(stars)[:2].sum(axis=0)
        density[stars.radial_rows] += self.radial.log_density(stars)
        return density

    def astrometry(self, stars: Observations) -> Floats:
        """Return the log densities of parallax and of motion, and a positive true parallax.

        The last is NaN for a star without a measured one.
        """
        results = np.zeros((3, len(stars)))
        results[2] = np.nan
        for place, block in stars.blocks():
            own = results[:, place]
            if len(rows := np.flatnonzero(block.has_parallax)):
                assert self.parallax
                assert self.velocity
                chosen = block if len(rows) == len(block) else block.take(rows)
                density, mean, variance = self.parallax.at(chosen)
                moving = Moving(chosen, mean, variance)
                own[:, rows] = density, self.velocity.log_density(moving), np.sqrt(moving.square)
            if len(rows := np.flatnonzero(~block.has_parallax)):
                assert self.proper_motion
                own[1, rows] = self.proper_motion.log_density(_unscaled(block.take(rows)))
        return results


def _unscaled(stars: Observations) -> Moving:
    return Moving(stars, np.ones(len(stars)), np.zeros(len(stars)))


def _evenly(rows: Indices, most: int) -> Indices:
    return rows if len(rows) <= most else rows[np.linspace(0, len(rows) - 1, most).astype(int)]


def _across_distances(rows: Indices, parallaxes: Floats) -> Indices:
    """Return a training sample in which the many distant stars do not crowd out the near ones."""
    if len(rows) <= _TRAINING_STARS:
        return rows
    shells = np.floor(2 * np.arcsinh(2 * parallaxes.clip(0))).astype(int)
    sizes = np.bincount(shells)
    quotas = np.arange(_TRAINING_STARS + 1)
    quota = quotas[np.minimum(sizes, quotas[:, None]).sum(axis=1) <= _TRAINING_STARS][-1]
    return np.concatenate([_evenly(rows[shells == shell], quota) for shell in range(len(sizes))])
