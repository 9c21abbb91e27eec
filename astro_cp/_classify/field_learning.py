"""Learn a `KnownField` from a catalogue's field stars."""

from dataclasses import replace

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._classify.known_field import (
    BANDS,
    DRIFT,
    SHELLS,
    VOLUME_PC,
    KnownField,
    nearness,
    stream_densities,
)
from astro_cp._model.field_streams import Streams, Velocities
from astro_cp._model.observations import Observations

_STREAMS, _TRAINING_STARS, _SHARE_STEPS = 40, 45_000, 20
#: Sparse cells of the density, and anchors with few stars, are drawn to the mean as if by so many.
_PRIOR_STARS = 20
_LEAST_SHARE = 1e-5
#: One more stream stands for the halo, so that no motion is impossible: its mean and its width.
_HALO_KM_S = (0, -200, 0), 150


def learnt_field(stars: Observations) -> KnownField:
    """Fit to stars on Galactic axes, from a catalogue that is whole within `VOLUME_PC`.

    Beyond that it may cover only some longitudes.
    """
    inside = stars.take(
        np.flatnonzero(stars.has_precise_parallax & (stars.parallax > 1000 / VOLUME_PC))
    )
    sample = inside.take(slice(None, None, 1 + len(inside) // _TRAINING_STARS))
    velocities = Velocities.of(sample, sample.parallax, 1 / sample.parallax_weight, DRIFT)
    streams = Streams.learn(velocities, _STREAMS, DRIFT)
    means = np.vstack([streams.means, _HALO_KM_S[0]])
    covariances = np.concatenate([streams.covariances, [_HALO_KM_S[1] ** 2 * np.eye(3)]])
    log_shares = _log_shares(means, covariances, inside)
    return KnownField(_log_densities(stars), means, covariances, log_shares)


def young_field(field: KnownField, young: Observations, share: float) -> KnownField:
    """Return that ``share`` of a field, with the streams in the shares that these stars show."""
    log_shares = _log_shares(field.means, field.covariances, young)
    return replace(field, log_densities=field.log_densities + np.log(share), log_shares=log_shares)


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


def _log_shares(means: Floats, covariances: Floats, stars: Observations) -> Floats:
    """Return the log of the streams' shares at each anchor, by expectation-maximisation."""
    variance = 1 / stars.parallax_weight
    densities = stream_densities(means, covariances, stars, stars.parallax, variance)[1]
    weights = nearness(1000 / stars.parallax * stars.outwards)
    shares = np.full((len(weights), len(densities)), 1 / len(densities))
    for _ in range(_SHARE_STEPS):
        totals = ((shares.T @ weights) * densities).sum(axis=0)
        counts = shares * (weights @ (densities / totals).T)
        counts += _PRIOR_STARS * counts.sum(axis=0) / counts.sum()
        shares = counts / counts.sum(axis=1, keepdims=True)
    # A stream that no star needs stays possible.
    return np.log(np.maximum(shares, _LEAST_SHARE))
