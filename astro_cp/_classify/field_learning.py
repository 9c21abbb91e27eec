"""Learn a `KnownField` from a catalogue's field stars."""

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._classify.known_field import BANDS, DRIFT, SHELLS, VOLUME_PC, KnownField, nearness
from astro_cp._classify.sight_lines import is_placed
from astro_cp._model.field_streams import Streams, Velocities
from astro_cp._model.observations import Observations

_STREAMS, _TRAINING_STARS, _SHARE_STEPS = 40, 45_000, 20
#: Sparse cells of the density, and anchors with few stars, are drawn to the mean as if by so many.
_PRIOR_STARS = 20
#: One more stream stands for the halo, so that no motion is impossible: its mean and its width.
_HALO_KM_S = (0, -200, 0), 150


def learnt_field(stars: Observations) -> KnownField:
    """Fit to stars on Galactic axes, from a catalogue that is whole within `VOLUME_PC`.

    Beyond that it may cover only some longitudes.
    """
    inside = stars.take(np.flatnonzero(is_placed(stars) & (stars.parallax > 1000 / VOLUME_PC)))
    sample = inside.take(slice(None, None, 1 + len(inside) // _TRAINING_STARS))
    velocities = Velocities.of(sample, sample.parallax, 1 / sample.parallax_weight, DRIFT)
    streams = Streams.learn(velocities, _STREAMS, DRIFT)
    means = np.vstack([streams.means, _HALO_KM_S[0]])
    covariances = np.concatenate([streams.covariances, [_HALO_KM_S[1] ** 2 * np.eye(3)]])
    field = KnownField(_log_densities(stars), means, covariances, np.zeros(0))
    densities = field.stream_densities(inside, inside.parallax, 1 / inside.parallax_weight)
    weights = nearness(1000 / inside.parallax * inside.outwards)
    return KnownField(field.log_densities, means, covariances, np.log(_shares(densities, weights)))


def _log_densities(stars: Observations) -> Floats:
    measured = stars.take(np.flatnonzero(stars.parallax > 0))
    x, y, z = measured.outwards
    log_distance = np.log(1000 / measured.parallax)
    counts = np.histogram2d(log_distance, z, [SHELLS, BANDS])[0]
    is_far = log_distance > np.log(VOLUME_PC)
    covered = np.mean(np.histogram(np.arctan2(y, x)[is_far], 36, (-np.pi, np.pi))[0] > 1000)
    counts[SHELLS[:-1] > np.log(VOLUME_PC) - 1e-9] /= covered
    in_shell = counts.sum(axis=1, keepdims=True)
    shares = (counts + _PRIOR_STARS) / (counts + _PRIOR_STARS).sum(axis=1, keepdims=True)
    volumes = 4 / 3 * np.pi * np.diff(np.exp(3 * SHELLS))[:, None] * np.diff(BANDS) / 2
    return np.log(in_shell * shares / volumes)


def _shares(densities: Floats, weights: Floats) -> Floats:
    """Return the streams' shares at each anchor, by expectation-maximisation."""
    shares = np.full((len(weights), len(densities)), 1 / len(densities))
    for _ in range(_SHARE_STEPS):
        totals = ((shares.T @ weights) * densities).sum(axis=0)
        counts = shares * (weights @ (densities / totals).T)
        counts += _PRIOR_STARS * counts.sum(axis=0) / counts.sum()
        shares = counts / counts.sum(axis=1, keepdims=True)
    return shares
