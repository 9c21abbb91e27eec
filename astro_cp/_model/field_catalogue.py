"""The field of a whole catalogue, which is learnt once and lent to its regions.

Precise parallaxes give velocities, and those are much the same all over the disc. So a region of
such stars has only its parallaxes and its streams' shares left to learn. The proper motions of
other stars depend on all that lies along the line of sight, so their region borrows only streams.
"""

import numpy as np

from astro_cp._base.geometry import Indices, Mask
from astro_cp._model.field import Densities, Field
from astro_cp._model.field_smooth import Smooth, SmoothField
from astro_cp._model.field_streams import Streams, Velocities
from astro_cp._model.mixture import Mixture
from astro_cp._model.observations import Observations
from astro_cp._model.training import across_distances, some

#: Streams are learnt from so many stars with precise parallaxes.
_STREAM_STARS = 15_000
_STARS_PER_STREAM, _FEWEST_STREAMS, _MOST_STREAMS = 500, 12, 24
#: In a table that is no wider than a group, in rms, a stream cannot be told from one.
_LEAST_WIDTH_PC = 15


class CatalogueField:
    """Describes any region of a catalogue as if it held no group."""

    def __init__(self, stars: Observations, start: SmoothField, is_field: Mask) -> None:
        """Learn from the stars that are surely field, starting from a fit to all of them."""
        self._stars = stars
        self._field = _with_streams(stars, is_field, start)
        self.streams = self._field.streams
        # Regions overlap, so the densities are kept. Most stars are in none, and never need them.
        # They are stored as they come, so that the rest of the memory is never touched.
        count = len(self.streams.means) if self.streams else 0
        self._stored = 0
        self._slots = np.full(len(stars), -1)
        self._smooth = np.empty((len(stars), len(Smooth._fields)))
        self._by_streams: np.ndarray = np.empty((len(stars), 2, count), np.float32)

    def among(self, rows: Indices) -> Mixture:
        """Return the field of the stars in some rows."""
        stars = self._stars.take(rows)
        if self.streams is None or stars.has_precise_parallax.mean() <= 0.5:
            return Mixture.field_alone(stars, self.streams)
        weights = np.ones(len(rows))
        field = self._field.with_parallaxes_of(stars, weights)
        return Mixture(stars, densities=self._densities(stars, rows)).with_field(field, weights)

    def _densities(self, stars: Observations, rows: Indices) -> Densities:
        """Return those of some stars, which are these rows of the catalogue."""
        if len(new := np.flatnonzero(self._slots[rows] < 0)):
            smooth, by_streams = self._field.densities(some(stars, new))
            assert by_streams is not None
            first = self._stored
            self._stored += len(new)
            self._slots[rows[new]] = np.arange(first, self._stored)
            self._smooth[first : self._stored] = np.transpose(smooth)
            self._by_streams[first : self._stored] = by_streams.transpose(2, 0, 1)
        slots = self._slots[rows]
        smooth = Smooth(*self._smooth.take(slots, 0).T)
        return Densities(smooth, self._by_streams.take(slots, 0).transpose(1, 2, 0))


def _with_streams(stars: Observations, is_field: Mask, start: SmoothField) -> Field:
    """Return the field with its streams, if the stars can show any."""
    rows = np.flatnonzero(is_field & stars.has_precise_parallax)
    count = min(len(rows) // _STARS_PER_STREAM, _MOST_STREAMS)
    if count < _FEWEST_STREAMS:
        return Field(start)
    sample = stars.take(across_distances(rows, stars.parallax[rows], _STREAM_STARS))
    places = 1000 * sample.outwards / sample.parallax
    if np.linalg.eigvalsh(np.cov(places))[1] < _LEAST_WIDTH_PC**2:
        return Field(start)
    smooth = SmoothField.learn(stars, is_field.astype(float), start)
    assert smooth.velocity
    drift, own = smooth.velocity.drift, smooth.at(sample)
    velocities = Velocities.of(sample, own.mean, own.variance, drift)
    return Field(smooth, Streams.learn(velocities, count, drift))
