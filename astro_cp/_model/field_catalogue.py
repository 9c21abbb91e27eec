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
from astro_cp._model.training import across_distances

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
        count = len(self.streams.means) if self.streams else 0
        self._is_known = np.zeros(len(stars), bool)
        self._smooth = np.empty((len(stars), len(Smooth._fields)))
        self._by_streams: np.ndarray = np.empty((len(stars), 2, count), np.float32)

    def among(self, rows: Indices) -> Mixture:
        """Return the field of the stars in some rows."""
        stars = self._stars.take(rows)
        if self.streams is None or stars.has_precise_parallax.mean() <= 0.5:
            return Mixture.field_alone(stars, self.streams)
        if len(new := rows[~self._is_known[rows]]):
            smooth, by_streams = self._field.densities(self._stars.take(new))
            assert by_streams is not None
            self._smooth[new] = np.transpose(smooth)
            self._by_streams[new] = by_streams.transpose(2, 0, 1)
            self._is_known[new] = True
        smooth = Smooth(*self._smooth.take(rows, 0).T)
        known = Densities(smooth, self._by_streams.take(rows, 0).transpose(1, 2, 0))
        weights = np.ones(len(rows))
        field = self._field.with_parallaxes_of(stars, weights)
        return Mixture(stars, densities=known).with_field(field, weights)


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
