"""The streams of the disc: cold Gaussians in space velocity, which belong to the field.

Near the Sun the velocities of field stars crowd into streams a few km/s wide. A stream differs from
a group in being everywhere. So the streams' velocities are learnt from a whole catalogue, and only
their shares are fitted anew in each place. With sₖ those shares, the field's density of a star's
proper motion and radial velocity is

    (1 − Σ sₖ) smooth + Σ sₖ N(v; mₖ + drift, Vₖ + errors).

They are fitted by the expectation-maximisation of Bovy, Hogg & Roweis 2011, Ann. Appl. Stat. 5,
1657.
"""

from dataclasses import dataclass, replace
from math import pi, sqrt
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from astro_cp._base.compiled import formula, kernel
from astro_cp._base.elementary import exp
from astro_cp._base.geometry import AU_PER_YEAR, Floats
from astro_cp._model.batches import (
    BATCH,
    at,
    in_batches,
    load,
    put,
    sum_of_products,
    three_at,
    unload,
)
from astro_cp._model.observations import Observations
from astro_cp._model.tensors import (
    SQUARE,
    Ellipse,
    Ellipsoid,
    Matrix,
    Pair,
    Vector,
    elements_of,
    ellipsoid_on_axes,
    on_axes,
    times,
    transposed,
)

#: No stream is colder than this, in km/s. Associations are.
COLDEST_STREAM_KM_S = 2.5
#: The shares in one place are drawn towards the catalogue's, as if by this many stars.
_PRIOR_STARS = 20
_STEPS, _SHARE_STEPS = 25, 20
#: Beyond this χ², a product of two densities would underflow in single precision.
_FARTHEST = -0.6 * float(np.log(np.finfo(np.float32).tiny))


class Velocities(NamedTuple):
    """Stars' velocities less the drift, in km/s: east, north and outwards."""

    stars: Observations
    values: Floats
    #: xx, xy and yy of the errors across the sky.
    noise: Floats
    #: The km/s that make 1 mas/yr.
    scale: Floats

    @classmethod
    def of(
        cls, stars: Observations, parallax: Floats, variance: Floats, drift: Floats
    ) -> "Velocities":
        """Take the mean and variance of each true parallax, and a drift in mas/yr."""
        scale = AU_PER_YEAR / np.sqrt(parallax**2 + variance)
        flow = np.einsum("ijn,jn->in", stars.axes, drift @ stars.outwards)
        x, y = scale * (stars.motion - flow[:2])
        noise = scale**2 * stars.whole_noise
        # An error in the distance stretches the velocity along itself.
        noise += variance * (scale / AU_PER_YEAR) ** 2 * np.array([x * x, x * y, y * y])
        return cls(stars, np.array([x, y, stars.radial_velocity - scale * flow[2]]), noise, scale)

    @property
    def array(self) -> Floats:
        """The rows of a batch."""
        rest = [self.scale, self.stars.radial_weight]
        return np.concatenate([self.stars.array[:9], self.values, self.noise, rest])


#: The rows of a batch after the axes, and how many there are.
_VALUES, _NOISE, _SCALE, _RADIAL_WEIGHT, VELOCITY_ROWS = 9, 12, 15, 16, 17


@formula
def star_in(batch: Floats, i: int) -> tuple[Matrix, Vector, Ellipse, float, float]:
    """Return one star's axes, velocity, noise, scale and the weight of its radial velocity."""
    axes = three_at(batch, 0, i), three_at(batch, 3, i), three_at(batch, 6, i)
    values, noise = three_at(batch, _VALUES, i), three_at(batch, _NOISE, i)
    return axes, values, noise, at(batch, _SCALE, i), at(batch, _RADIAL_WEIGHT, i)


class Seen(NamedTuple):
    """A stream as one star sees it. C is the covariance across the sky, errors and all."""

    #: Of the velocity across the sky.
    density: float
    #: C⁻¹, and that times the star's velocity less the stream's.
    weight: Ellipse
    pull: Pair
    #: The change of the stream's radial velocity with that velocity, and given that, the star's
    #: radial velocity less the stream's, and the stream's variance.
    lever: Pair
    radial_gap: float
    radial_variance: float


@formula
def seen_by_star(
    axes: Matrix, values: Vector, noise: Ellipse, mean: Vector, covariance: Ellipsoid, limit: float
) -> Seen:
    """Return a Gaussian beside one star's `Velocities`. A χ² counts up to the ``limit``."""
    xx, xy, yy, xr, yr, rr = ellipsoid_on_axes(axes, covariance)
    east, north, outwards = on_axes(axes, mean)
    dx, dy = values[0] - east, values[1] - north
    xx, xy, yy = xx + noise[0], xy + noise[1], yy + noise[2]
    scale = 1 / (xx * yy - xy * xy)
    weight = yy * scale, -xy * scale, xx * scale
    px, py = times(weight, (dx, dy))
    lx, ly = times(weight, (xr, yr))
    density = exp(-0.5 * min(dx * px + dy * py, limit)) * sqrt(scale) / (2 * pi)
    radial_gap = values[2] - outwards - lx * dx - ly * dy
    return Seen(density, weight, (px, py), (lx, ly), radial_gap, rr - lx * xr - ly * yr)


@dataclass(frozen=True)
class Streams:
    """Gaussians in km/s, with shares that add up to less than 1."""

    means: Floats
    covariances: Floats
    #: The flow of the Galaxy's rotation, as in `MotionField`.
    drift: Floats
    #: In the whole catalogue, and in the place that is being fitted.
    usual_shares: Floats
    shares: Floats

    @classmethod
    def learn(cls, velocities: Velocities, count: int, drift: Floats) -> "Streams":
        """Fit so many streams to the stars of a catalogue."""
        shares = np.full(count, 1 / (count + 1))
        streams = cls(*_first_guess(velocities, count), drift, shares, shares)
        stars = velocities.array
        for _ in range(_STEPS):
            streams = streams._step(stars)
        return streams

    def densities(self, velocities: Velocities) -> Floats:
        """Return each stream's density of the proper motion, and of it with any radial velocity."""
        densities: np.ndarray = np.empty((len(self.means), 2, len(velocities.stars)), np.float32)
        _densities(velocities.array, self.means, self.covariances, densities)
        return densities.swapaxes(0, 1)

    def with_shares_among(self, densities: Floats, smooth: Floats, weights: Floats) -> "Streams":
        """Return the same streams with the shares that suit some weighted stars."""
        # Single precision is enough, and twice as fast. Only each star's ratios matter.
        densities = np.vstack([densities, smooth], dtype=np.float32)
        densities /= densities.sum(axis=0)
        counted = weights.astype(np.float32)
        prior = _PRIOR_STARS * np.append(self.usual_shares, 1 - self.usual_shares.sum())
        shares = np.append(self.shares, 1 - self.shares.sum())
        for _ in range(_SHARE_STEPS):
            shares = (
                shares * (densities @ (counted / (shares.astype(np.float32) @ densities))) + prior
            )
            shares /= shares.sum()
        return replace(self, shares=shares[:-1])

    def _step(self, stars: Floats) -> "Streams":
        """Return the streams after one step of expectation-maximisation.

        With p a star's pull and W its weight, and means taken over the stars' shares in a stream,
        m gains V ⟨p⟩, and V gains V ⟨p pᵀ − W⟩ V less the square of that step.
        """
        weights = in_batches(np.ones(stars.shape[1]))
        sums = _sums(stars, weights, self.shares, self.means, self.covariances)
        counts, pulls = sums[:, 0], sums[:, 1:4]
        bend = sums[:, 4:][:, SQUARE] / (counts[:, None, None] + 1)
        shift = np.einsum("kij,kj->ki", self.covariances, pulls) / (counts[:, None] + 1)
        covariances = self.covariances + self.covariances @ bend @ self.covariances
        variances, axes = np.linalg.eigh(covariances - shift[:, :, None] * shift[:, None])
        variances = np.maximum(variances, COLDEST_STREAM_KM_S**2)
        shares = (counts + 1) / (counts + 1).sum() * self.shares.sum()
        return replace(
            self,
            means=self.means + shift,
            covariances=axes * variances[:, None] @ axes.transpose(0, 2, 1),
            usual_shares=shares,
            shares=shares,
        )


@formula
def _with_radial(
    batch: Floats, i: int, mean: Vector, covariance: Ellipsoid
) -> tuple[Matrix, Seen, float, float]:
    """Return a star's axes, what it sees, and its radial velocity's weight and density."""
    axes, values, noise, _, own = star_in(batch, i)
    seen = seen_by_star(axes, values, noise, mean, covariance, _FARTHEST)
    weight = own / (1 + own * seen.radial_variance)
    density = exp(-0.5 * min(weight * seen.radial_gap**2, _FARTHEST)) * sqrt(weight / (2 * pi))
    return axes, seen, weight, density if own > 0 else 1.0


@kernel
def _densities(stars: Floats, means: Floats, covariances: Floats, densities: Floats) -> None:
    batch = np.zeros((VELOCITY_ROWS + 2) * BATCH)
    for first in range(0, stars.shape[1], BATCH):
        load(batch, 0, stars, first)
        for k in range(len(means)):
            mean, covariance = (means[k, 0], means[k, 1], means[k, 2]), elements_of(covariances[k])
            for i in range(BATCH):
                _, seen, _, of_radial = _with_radial(batch, i, mean, covariance)
                of_motion = seen.density * at(batch, _SCALE, i) ** 2
                put(batch, VELOCITY_ROWS, i, (of_motion, of_motion * of_radial))
            unload(batch, VELOCITY_ROWS, densities[k], first)


@kernel
def _sums(
    stars: Floats, weights: Floats, shares: Floats, means: Floats, covariances: Floats
) -> Floats:
    """Return each stream's sums of 1, p and p pᵀ − W over its shares of the stars."""
    sums = np.zeros((len(means), 10))
    # After the measurements comes each star's density. Each stream has a batch for its terms.
    batch = np.zeros((VELOCITY_ROWS + 1) * BATCH)
    each = np.zeros((len(means), 10 * BATCH))
    for number in range(len(weights)):
        load(batch, 0, stars, number * BATCH)
        for i in range(BATCH):
            put(batch, VELOCITY_ROWS, i, (0.0,))
        for k in range(len(means)):
            mean, covariance = (means[k, 0], means[k, 1], means[k, 2]), elements_of(covariances[k])
            share, own = shares[k], each[k]
            for i in range(BATCH):
                axes, seen, weight, of_radial = _with_radial(batch, i, mean, covariance)
                lx, ly = seen.lever
                r = weight * seen.radial_gap
                x, y = seen.pull[0] - lx * r, seen.pull[1] - ly * r
                bend = (
                    x * x - seen.weight[0] - lx * lx * weight,
                    x * y - seen.weight[1] - lx * ly * weight,
                    y * y - seen.weight[2] - ly * ly * weight,
                    x * r + lx * weight,
                    y * r + ly * weight,
                    r * r - weight,
                )
                back = transposed(axes)
                rate = share * seen.density * of_radial
                terms = rate, *on_axes(back, (x, y, r)), *ellipsoid_on_axes(back, bend)
                put(own, 0, i, terms)
                put(batch, VELOCITY_ROWS, i, (at(batch, VELOCITY_ROWS, i) + rate,))
        for k in range(len(means)):
            own, counted = each[k], weights[number]
            total = 0.0
            for i in range(BATCH):
                held = at(own, 0, i) * at(counted, 0, i) / at(batch, VELOCITY_ROWS, i)
                put(own, 0, i, (held,))
                total += held
            sums[k, 0] += total
            for column in range(1, 10):
                sums[k, column] += sum_of_products(own, 0, own, column)
    return sums


def _first_guess(velocities: Velocities, count: int) -> tuple[Floats, Floats]:
    """Start each stream at a star's velocity, reaching to the stars that are nearest in velocity.

    Each start is at the most crowded velocity that the earlier ones have left.
    """
    stars = velocities.stars
    rows = stars.radial_rows if len(stars.radial_rows) > 10 * count else np.arange(len(stars))
    points = stars.cartesian(velocities.values).T[rows]
    means = []
    widths = []
    left = points[:: 1 + len(points) // 2000]
    distances = cdist(left, left).astype(np.float32)
    is_free = np.ones(len(left), bool)
    each = max(len(left) // (count + 1), 1)
    for _ in range(count):
        among = distances[is_free].compress(is_free, axis=1)
        reach = np.partition(among, each - 1, axis=1)[:, each - 1]
        best = reach.argmin()
        means.append(left[is_free][best])
        widths.append(max(reach[best] / 1.5, COLDEST_STREAM_KM_S))
        is_free[np.flatnonzero(is_free)[np.argsort(among[best])[:each]]] = False
    return np.array(means), np.array(widths)[:, None, None] ** 2 * np.eye(3)
