"""The smooth field: the density of parallaxes, proper motions and radial velocities."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from astro_cp._base.geometry import Floats, Indices
from astro_cp._base.threads import in_threads
from astro_cp._model.field_motion import MotionField
from astro_cp._model.field_parallax import ParallaxField
from astro_cp._model.field_radial import RadialField
from astro_cp._model.field_streams import COLDEST_STREAM_KM_S
from astro_cp._model.observations import Observations
from astro_cp._model.shells import LOG_DENSITY, MEAN, VARIANCE, Shells
from astro_cp._model.training import across_distances, evenly, some

_TRAINING_STARS = 10_000
#: A cut in proper motion leaves less of the field to learn, and makes each star ten times the work.
_TRAINING_IN_A_CUT = 1500
_FIRST_STEPS, _LATER_STEPS = 20, 8
#: Beside a catalogue's streams the smooth field has less to describe, and needs this share of them.
_BESIDE_STREAMS = 0.4


class Smooth(NamedTuple):
    """What a smooth field says of each star."""

    #: The log densities of its parallax, its proper motion and any radial velocity.
    of_parallax: Floats
    of_motion: Floats
    of_radial: Floats
    #: Of its true parallax, or NaN for a star without a measured one.
    mean: Floats
    variance: Floats


@dataclass(frozen=True)
class SmoothField:
    """The field, but for any streams."""

    parallax: ParallaxField | None
    #: The motions of stars with parallaxes, and of stars without, where there are any.
    velocity: MotionField | None
    proper_motion: MotionField | None
    radial: RadialField

    @classmethod
    def learn(
        cls,
        stars: Observations,
        weights: Floats,
        start: "SmoothField | None" = None,
        *,
        beside_streams: bool = False,
    ) -> "SmoothField":
        """Fit to the stars, each weighted by its chance of being a field star."""

        def evened(rows: Indices) -> Floats:
            return weights[rows] * stars.crowding.even_weights(rows)

        steps = _FIRST_STEPS if start is None else _LATER_STEPS
        if beside_streams:
            steps = round(_BESIDE_STREAMS * steps)
        most = _TRAINING_IN_A_CUT if stars.cut else _TRAINING_STARS
        # A part that these stars cannot teach stays as it was.
        parallax = start.parallax if start else None
        velocity = start.velocity if start else None
        proper_motion = start.proper_motion if start else None
        if len(rows := np.flatnonzero(stars.has_parallax)):
            sample = evenly(rows, 2 * _TRAINING_STARS)
            parallax = ParallaxField.learn(some(stars, sample), evened(sample), parallax)
            sample = across_distances(rows, stars.parallax[rows], most)
            shells = parallax.at(some(stars, sample))
            velocity = velocity or MotionField.guess(shells)
            if beside_streams:
                # A wide catalogue has streams and spiral arms, which are field however fast.
                velocity = replace(velocity, coldest=COLDEST_STREAM_KM_S, least_scatter=0)
            velocity = velocity.improved(shells, evened(sample), steps)
        if len(rows) < len(stars):
            # The stars without parallaxes may be few, so they learn from all the stars.
            sample = evenly(np.arange(len(stars)), most)
            shells = Shells.without_parallaxes(some(stars, sample).without_parallaxes())
            guess = proper_motion or MotionField.guess(shells)
            proper_motion = guess.improved(shells, evened(sample), steps)
        sample = evenly(stars.radial_rows, _TRAINING_STARS)
        radial = RadialField.learn(some(stars, sample), evened(sample))
        return cls(parallax, velocity, proper_motion, radial)

    def at(self, stars: Observations) -> Smooth:
        """Return what it says of some stars."""
        return Smooth(*np.hstack(list(in_threads(self._at_block, stars.blocks()))))

    def _at_block(self, stars: Observations) -> Floats:
        results = np.zeros((len(Smooth._fields), len(stars)))
        smooth = Smooth(*results)
        smooth.mean[:] = smooth.variance[:] = np.nan
        if len(rows := np.flatnonzero(stars.has_parallax)):
            assert self.parallax
            assert self.velocity
            shells = self.parallax.at(some(stars, rows))
            smooth.of_parallax[rows] = shells[LOG_DENSITY]
            smooth.of_motion[rows] = self.velocity.log_density(shells)
            smooth.mean[rows], smooth.variance[rows] = shells[MEAN], shells[VARIANCE]
        if len(rows := np.flatnonzero(~stars.has_parallax)):
            assert self.proper_motion
            shells = Shells.without_parallaxes(stars.take(rows))
            smooth.of_motion[rows] = self.proper_motion.log_density(shells)
        smooth.of_radial[stars.radial_rows] = self.radial.log_density(stars)
        return results
