"""The field: everything that is not the group. It is smooth, but for the streams of the disc."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._model.field_parallax import ParallaxField
from astro_cp._model.field_smooth import Smooth, SmoothField
from astro_cp._model.field_streams import Streams, Velocities
from astro_cp._model.observations import Observations
from astro_cp._model.training import evenly, some

#: The shares of the streams, and of the shells of parallax, are fitted to at most so many stars.
_STARS_FOR_SHARES = 4000


class Densities(NamedTuple):
    """What the parts of a field say of each star, before they are mixed."""

    smooth: Smooth
    #: `Streams.densities`, which are NaN for a star without a parallax.
    by_streams: Floats | None = None


@dataclass(frozen=True)
class Field:
    """The density of all that is measured of a star that is in no group."""

    smooth: SmoothField
    #: Only a catalogue that is large and wide shows any.
    streams: Streams | None = None
    #: A region's own parallaxes, if the smooth field is that of its whole catalogue.
    parallax: ParallaxField | None = None

    @classmethod
    def learn(cls, stars: Observations, streams: Streams | None = None) -> "Field":
        """Fit to stars that are all field. The shares of any streams are left to `mixed`."""
        smooth = SmoothField.learn(stars, np.ones(len(stars)), beside_streams=bool(streams))
        return cls(smooth, streams if smooth.parallax else None)

    @property
    def is_borrowed(self) -> bool:
        """Whether its motions are those of a whole catalogue, and are never learnt again."""
        return self.parallax is not None

    def with_parallaxes_of(self, stars: Observations, weights: Floats) -> "Field":
        """Return a catalogue's field as that of a region, whose stars are given."""
        rows = evenly(np.flatnonzero(stars.has_parallax), _STARS_FOR_SHARES)
        if not len(rows):
            return self
        parallax = ParallaxField.learn(some(stars, rows), weights[rows], self.parallax)
        return replace(self, parallax=parallax)

    def relearnt(self, stars: Observations, weights: Floats) -> "Field":
        """Fit again to the stars, each weighted by its chance of being a field star."""
        if self.is_borrowed:
            return self.with_parallaxes_of(stars, weights)
        smooth = SmoothField.learn(stars, weights, self.smooth, beside_streams=bool(self.streams))
        return replace(self, smooth=smooth)

    def densities(self, stars: Observations, earlier: Densities | None = None) -> Densities:
        """Return those of some stars. What no fit changes is kept from any ``earlier`` ones."""
        if earlier and self.is_borrowed:
            return earlier
        smooth = self.smooth.at(stars)
        if self.streams is None:
            return Densities(smooth)
        if earlier:
            return Densities(smooth, earlier.by_streams)
        velocities = Velocities.of(stars, smooth.mean, smooth.variance, self.streams.drift)
        return Densities(smooth, self.streams.densities(velocities))

    def mixed(
        self, stars: Observations, densities: Densities, weights: Floats | None
    ) -> tuple["Field", Floats, Floats]:
        """Fit the streams' shares to weighted stars. Return the field, and two log densities.

        One is of all that is measured of each star. The other is its last factor, the density of
        the radial velocity given the rest, which is 1 for a star without one. With no weights, the
        shares stay as they are.
        """
        of_parallax, of_motion, of_radial = np.array(densities.smooth[:3])
        rows = np.flatnonzero(stars.has_parallax)
        if self.parallax:
            of_parallax[rows] = self.parallax.log_density(some(stars, rows))
        streams, by_streams = self.streams, densities.by_streams
        if streams is not None and by_streams is not None:
            smooth = np.exp([of_motion, of_motion + of_radial])
            if weights is not None:
                sample = evenly(rows, _STARS_FOR_SHARES)
                streams = streams.with_shares_among(
                    by_streams[1][:, sample], smooth[1, sample], weights[sample]
                )
            shares = streams.shares.astype(by_streams.dtype)
            total = (1 - streams.shares.sum()) * smooth + shares @ by_streams
            motion, both = np.log(total)
            of_motion = np.where(stars.has_parallax, motion, of_motion)
            of_radial = np.where(stars.has_parallax, both - motion, of_radial)
        return replace(self, streams=streams), of_parallax + of_motion + of_radial, of_radial
