"""The field's proper motions: Gaussians in space velocity, seen through each star's errors.

A star of the k-th Gaussian, in the direction r and with the true parallax p, has

    μ = √(p² + p₁²) v + T r + error,   with v from N(mₖ, Vₖ).

Velocities are in au/yr. The Galaxy's rotation adds a velocity that grows with distance, and so a
proper motion that does not fall with it. Its mean is the *drift* T r, which all the Gaussians
share. For the same reason the scatter stops falling at about p₁, which is `DISTANT_MAS`.

Each Gaussian has its own share of each shell of `ParallaxField`, and so its own idea of where a
star with a poor parallax is. That lets the many distant stars of a deep table move alike, however
their parallaxes scatter.

The fit is the expectation-maximisation of Bovy, Hogg & Roweis 2011, Ann. Appl. Stat. 5, 1657. For
stars without parallaxes the root is 1, which makes the Gaussians ones of proper motion. In a sample
that was cut in proper motion, each Gaussian is normalised inside the cut.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from astro_cp._base.geometry import AU_PER_YEAR, Floats
from astro_cp._model.acceleration import accelerated, shares_beyond
from astro_cp._model.field_parallax import Shells
from astro_cp._model.observations import Observations
from astro_cp._model.term import DISTANT_MAS

#: No component of the field is colder than this, in km/s: that is what tells it from a group.
COLDEST_KM_S = 6.0
#: Nor does any scatter by less than this share of its proper motion: the faster stars pass the Sun,
#: the more they differ among themselves. Only a cluster is both fast and cold.
_LEAST_SCATTER = 1 / 8
_STARS_PER_COMPONENT, _MOST_COMPONENTS = 120, 8
#: Each Gaussian behaves as if it held this many more stars with the whole field's spread.
_PRIOR_STARS = 0.5
#: The shares in each shell are drawn towards those in all, as if by this many stars.
_PRIOR_STARS_IN_A_SHELL = 10
#: A Gaussian's factors are drawn towards their mean, as if by this many of its stars at each knot.
_PRIOR_STARS_AT_A_KNOT = 5
_STRAYS = 0.003
#: The width of the prior on the drift, in mas/yr: the angular velocity of the Galaxy at the Sun.
_DRIFT_PRIOR = 6.0
#: It gives distant stars proper motions of up to about this, in mas/yr.
_FASTEST_ROTATION = 10


class Moving:
    """Stars with the shells in which they may lie, ready for the fit."""

    def __init__(self, stars: Observations, shells: Shells | None) -> None:
        """Without ``shells``, the stars have no parallaxes."""
        self.stars = stars
        self.has_scale = shells is not None
        #: p₁.
        self.distant = DISTANT_MAS if self.has_scale else 0
        shells = shells or Shells(*np.ones((4, 1, len(stars))))
        self.nearness = shells.nearness
        chance = shells.probability
        #: Shape (3, shells, N). Summed over shells, they give the moments of the true parallax.
        self.in_shells = np.array([chance, chance * shells.mean, chance * shells.square])
        mean, variance = shells.moments()
        #: The mean and mean square of the root, whichever Gaussian a star is in.
        self.mean = np.hypot(mean, self.distant)
        self.square = self.mean**2 + variance
        east, north = stars.axes[:2]
        pairs = (east, east), (east, north), (north, north)
        #: Shape (3, 9, N): takes a flattened 3×3 matrix to xx, xy and yy on the sky.
        self.outer = np.array([(a[:, None] * b).reshape(9, -1) for a, b in pairs])

    @cached_property
    def design(self) -> Floats:
        """Shape (2, 12, N): the proper motion per unit of the flattened T, and of a velocity."""
        outwards = self.stars.outwards
        on_sky = self.stars.axes[:2]
        return np.array([np.vstack([*(a[:, None] * outwards), self.mean * a]) for a in on_sky])


class _Seen(NamedTuple):
    """Every Gaussian as each star sees it. The last two axes are Gaussians and stars."""

    #: The chance of each from the shells alone, and from the magnitude too.
    by_shell: Floats
    shares: Floats
    #: The second times the density of the proper motion.
    densities: Floats
    #: The mean and mean square of the root.
    root: Floats
    square: Floats
    #: C⁻¹ (μ − prediction), east and north.
    pull: Any
    #: The means of the pull, and of its products xx, xy and yy, over the stars that it predicts.
    expected_pull: Any
    expected_products: Any


@dataclass(frozen=True)
class MotionField:
    """Gaussians whose shares change with parallax, as the disc gives way to the halo."""

    #: The axes are Gaussians and shells. Each shell's add up to 1.
    shares: Floats
    #: The axes are Gaussians and knots: the factors by which the shares change with magnitude.
    factors: Floats
    means: Floats
    covariances: Floats
    #: The whole field's median velocity and robust one-dimensional spread.
    centre: Floats
    spread: float
    drift: Floats
    #: The least dispersion of any Gaussian if there is a scale: in km/s, and over its speed.
    coldest: float = COLDEST_KM_S
    least_scatter: float = _LEAST_SCATTER

    @classmethod
    def guess(cls, moving: Moving) -> "MotionField":
        """Return Gaussians of several widths, scattered round the median velocity."""
        velocities = moving.stars.motion_vectors() / np.sqrt(moving.square)
        centre = np.median(velocities, axis=1)
        offsets = np.linalg.norm(velocities - centre[:, None], axis=0)
        noise = np.median(moving.stars.noise[0] / moving.square)
        spread = float(np.sqrt(np.median(offsets) ** 2 / (2 * np.log(2)) + noise))
        if moving.has_scale:
            spread = max(spread, COLDEST_KM_S / AU_PER_YEAR)
        count = int(np.clip(1 + len(offsets) // _STARS_PER_COMPONENT, 2, _MOST_COMPONENTS))
        ranks = (np.arange(count) + 0.5) / count
        widths = np.maximum(np.quantile(offsets, ranks), 0.1 * spread)
        typical = velocities[:, np.argsort(offsets)[(ranks * len(offsets)).astype(int)]].T
        # In turn, they start among the middle, the near and the far stars.
        sizes = moving.in_shells[0].mean(axis=1)
        farther = np.cumsum(sizes) - sizes / 2
        homes = np.resize([0.5, 0.8, 0.2], count)
        shares = np.exp(-0.5 * ((farther - homes[:, None]) / 0.2) ** 2) + 0.02
        return cls(
            shares / shares.sum(axis=0),
            np.full((count, len(moving.nearness)), 1 / count),
            (centre + typical) / 2,
            widths[:, None, None] ** 2 * np.eye(3),
            centre,
            spread,
            np.zeros((3, 3)),
        )

    def improved(self, moving: Moving, weights: Floats, steps: int) -> "MotionField":
        """Return the field after some steps of fitting to weighted stars."""
        return accelerated(self, lambda field: field._step(moving, weights), _beyond, steps)

    def log_density(self, moving: Moving) -> Floats:
        """Return the log density of each star's proper motion, given its parallax."""
        return np.log(self._seen_by(moving).densities.sum(axis=0) + self._strays(moving))

    def _seen_by(self, moving: Moving) -> _Seen:
        stars = moving.stars
        by_shell, mean, square = self.shares @ moving.in_shells
        shares = by_shell * (self.factors @ moving.nearness)
        shares /= shares.sum(axis=0)
        mean /= by_shell
        variance = np.maximum(square / by_shell - mean**2, 0)
        root = np.sqrt(mean**2 + moving.distant**2)
        square = root**2 + variance
        velocity = self.means @ stars.axes[:2]
        coupling = stars.coupling[:, None]
        # An error in the true parallax moves the prediction along this slope.
        x, y = mean / root * velocity - coupling
        xx, xy, yy = square * (self.covariances.reshape(-1, 9) @ moving.outer)
        xx += stars.noise[0] + variance * x * x
        xy += stars.noise[1] + variance * x * y
        yy += stars.noise[2] + variance * y * y
        peculiar = stars.free_motion - (stars.axes[:2] * (self.drift @ stars.outwards)).sum(axis=1)
        dx, dy = peculiar[:, None] - root * velocity + mean * coupling
        inside = stars.cut and stars.cut.inside(
            stars.motion[:, None] - (dx, dy), np.array([xx, xy, yy]), roughly=True
        )
        scale = 1 / (xx * yy - xy * xy)
        xx, xy, yy = yy * scale, -xy * scale, xx * scale
        px = xx * dx + xy * dy
        py = xy * dx + yy * dy
        densities = np.sqrt(scale) * np.exp(np.maximum(-0.5 * (dx * px + dy * py), -200))
        densities *= (1 - _STRAYS) / (2 * np.pi) * shares
        expected: Any = (0, 0), (xx, xy, yy)
        if inside:
            densities /= inside[0]
            expected = inside[1:]
        return _Seen(by_shell, shares, densities, root, square, (px, py), *expected)

    def _strays(self, moving: Moving) -> Floats:
        """Return a small share of a wide Cauchy density, so that no motion is impossible."""
        width2 = moving.square * (3 * self.spread) ** 2 + moving.stars.noise[0]
        gap = moving.stars.motion - moving.mean * (self.centre @ moving.stars.axes[:2])
        stretch = 1 + (gap[0] ** 2 + gap[1] ** 2) / width2
        return _STRAYS / (2 * np.pi * width2 * stretch * np.sqrt(stretch))

    def _step(self, moving: Moving, weights: Floats) -> tuple["MotionField", float]:
        """Return the field after one step, and the log likelihood before it."""
        seen = self._seen_by(moving)
        px, py = seen.pull
        ex, ey = seen.expected_pull
        xx, xy, yy = seen.expected_products
        totals = seen.densities.sum(axis=0) + self._strays(moving)
        # How much of each star each Gaussian has.
        held = seen.densities * (weights / totals)
        counts = held.sum(axis=1) + 1e-9
        east, north = moving.stars.axes[:2]
        by_root = held * seen.root
        by_square = held * seen.square
        pull = (by_root * (px - ex)) @ east.T + (by_root * (py - ey)) @ north.T
        bends = (
            by_square * (px * px - xx),
            2 * by_square * (px * py - xy),
            by_square * (py * py - yy),
        )
        bend = sum(b @ outer.T for b, outer in zip(bends, moving.outer, strict=True))
        bend = np.reshape(bend, (-1, 3, 3))
        bend = (bend + bend.transpose(0, 2, 1)) / (2 * counts[:, None, None])
        shift = np.einsum("kij,kj->ki", self.covariances, pull) / counts[:, None]
        covariances = self.covariances + self.covariances @ bend @ self.covariances
        covariances -= shift[:, :, None] * shift[:, None]
        trust = (counts / (counts + _PRIOR_STARS))[:, None, None]
        covariances = trust * covariances + (1 - trust) * self.spread**2 * np.eye(3)
        means = self.means + shift
        drift = self.drift
        # Without parallaxes, a drift cannot be told from a velocity.
        if moving.has_scale:
            sums = [np.einsum("kn,kn->n", held, v) for v in (px - ex, py - ey, xx, xy, yy)]
            step = self._drift_step(moving, np.array(sums[:2]), np.array(sums[2:]))
            means = means + step[9:]
            drift = drift + step[:9].reshape(3, 3)
        variances, axes = np.linalg.eigh(covariances)
        variances = np.maximum(variances, self._least(means, held, seen, moving) ** 2)
        shares, factors = self._new_shares(moving, seen, held)
        covariances = axes * variances[:, None] @ axes.transpose(0, 2, 1)
        field = replace(
            self, shares=shares, factors=factors, means=means, covariances=covariances, drift=drift
        )
        return field, weights @ np.log(totals)

    def _new_shares(self, moving: Moving, seen: _Seen, held: Floats) -> tuple[Floats, Floats]:
        """Scale the shares and the factors by the stars that each has, over those it predicts."""
        weights = held.sum(axis=0)
        predicted = seen.shares * weights
        chance = moving.in_shells[0]
        change = (held / seen.by_shell @ chance.T + 1e-9) / (
            predicted / seen.by_shell @ chance.T + 1e-9
        )
        shares = self.shares * change * (chance @ weights)
        overall = held.sum(axis=1, keepdims=True) + _PRIOR_STARS
        shares += _PRIOR_STARS_IN_A_SHELL * overall / overall.sum()
        found = held @ moving.nearness.T
        expected = predicted @ moving.nearness.T
        # The shares have made the part of the change that is alike at all magnitudes.
        expected *= (found.sum(axis=1) / (expected.sum(axis=1) + 1e-9))[:, None]
        relative = self.factors / self.factors.mean(axis=1, keepdims=True)
        factors = (relative * found + _PRIOR_STARS_AT_A_KNOT) / (expected + _PRIOR_STARS_AT_A_KNOT)
        return shares / shares.sum(axis=0), factors / factors.sum(axis=0)

    def _drift_step(self, moving: Moving, pull: Floats, weight: Floats) -> Floats:
        """Return Newton's step in the drift, and the change of velocity that makes up for it."""
        east, north = moving.design
        weighted = weight[:2, None] * east + weight[1:, None] * north
        curvature = weighted[0] @ east.T + weighted[1] @ north.T + np.eye(12) / _DRIFT_PRIOR**2
        slope = east @ pull[0] + north @ pull[1] - np.append(self.drift, [0] * 3) / _DRIFT_PRIOR**2
        step = np.linalg.solve(curvature, slope)
        # The Gaussians have taken their own step towards the mean velocity.
        step[9:] -= np.linalg.solve(curvature[9:, 9:], slope[9:])
        return step

    def _least(self, means: Floats, held: Floats, seen: _Seen, moving: Moving) -> Floats:
        """Return the least width of each Gaussian."""
        if moving.has_scale:
            speeds = held @ np.hypot(*moving.stars.motion) / ((held * seen.root).sum(axis=1) + 1e-9)
            return np.maximum(self.coldest / AU_PER_YEAR, self.least_scatter * speeds)[:, None]
        on_sky = np.hypot(*means @ moving.stars.axes[:2])
        speeds = (held * on_sky).sum(axis=1) / (held.sum(axis=1) + 1e-9)
        # Distant stars have small proper motions, so a narrow peak is field only near zero.
        least = np.maximum(0.25 * speeds, np.minimum(0.4 * self.spread, speeds))
        # In a table that scatters less than the Galaxy turns, stars move more alike than that.
        is_deep = (speeds < _FASTEST_ROTATION) & (self.spread < _DRIFT_PRIOR)
        return np.where(is_deep, least / 2, least)[:, None]


def _beyond(before: MotionField, after: MotionField, reach: float) -> MotionField:
    """Return a field that has changed further in the same way.

    With V the covariance after and V₀ before, V + β (V − V₀) might not be positive. So it is
    G V Gᵀ, with G = 1 + β (1 − V₀ V⁻¹) / 2, which is the same for small steps.
    """
    shrinking = before.covariances @ np.linalg.inv(after.covariances)
    growth = np.eye(3) + reach / 2 * (np.eye(3) - shrinking)
    return replace(
        after,
        shares=shares_beyond(before.shares, after.shares, reach),
        factors=shares_beyond(before.factors, after.factors, reach),
        means=after.means + reach * (after.means - before.means),
        covariances=growth @ after.covariances @ growth.transpose(0, 2, 1),
        drift=after.drift + reach * (after.drift - before.drift),
    )
