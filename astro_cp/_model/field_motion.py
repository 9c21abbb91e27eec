"""The field's proper motions: Gaussians in space velocity, seen through each star's errors.

They are fitted by the expectation-maximisation of Bovy, Hogg & Roweis 2011, Ann. Appl. Stat. 5,
1657. Velocities are in au/yr, so that a parallax times one is a proper motion. Stars without
parallaxes are given a parallax of 1, which makes the Gaussians ones of proper motion. In a sample
that was cut in proper motion, each Gaussian is normalised inside the cut.

The Galaxy's rotation adds a velocity that grows with distance, and so a proper motion that does not
fall with it. That drift, T r in the direction r, is shared by all the Gaussians.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from astro_cp._base.geometry import AU_PER_YEAR, Floats
from astro_cp._model.observations import Observations

#: No component of the field is colder than this, in km/s: that is what tells it from a group.
COLDEST_KM_S = 6.0
_STARS_PER_COMPONENT, _MOST_COMPONENTS = 120, 8
#: Each Gaussian behaves as if it held this many more stars with the whole field's spread.
_PRIOR_STARS = 0.5
_STRAYS = 0.003
#: The width of the prior on the drift, in mas/yr: the angular velocity of the Galaxy at the Sun.
_DRIFT_PRIOR = 6.0


class Moving:
    """Stars with the mean and variance of their true parallaxes, ready for the fit."""

    def __init__(self, stars: Observations, mean: Floats, variance: Floats) -> None:
        self.stars = stars
        self.mean = mean
        self.variance = variance
        self.square = mean**2 + variance
        self.level = 0.5 * np.log(self.square)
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


@dataclass(frozen=True)
class MotionField:
    """Gaussians whose shares change with parallax, as the disc gives way to the halo."""

    shares: Floats
    means: Floats
    covariances: Floats
    #: The mean and variance of each Gaussian's stars in log parallax.
    levels: Floats
    level_variances: Floats
    #: The whole field's median velocity and robust one-dimensional spread.
    centre: Floats
    spread: float
    has_scale: bool
    drift: Floats
    #: The least dispersion of any Gaussian, in km/s, if there is a scale.
    coldest: float = COLDEST_KM_S

    @classmethod
    def guess(cls, moving: Moving, *, has_scale: bool) -> "MotionField":
        """Return Gaussians of several widths, scattered round the median velocity."""
        velocities = moving.stars.motion_vectors() / np.sqrt(moving.square)
        centre = np.median(velocities, axis=1)
        offsets = np.linalg.norm(velocities - centre[:, None], axis=0)
        noise = np.median(moving.stars.noise[0] / moving.square)
        spread = float(np.sqrt(np.median(offsets) ** 2 / (2 * np.log(2)) + noise))
        if has_scale:
            spread = max(spread, COLDEST_KM_S / AU_PER_YEAR)
        count = int(np.clip(1 + len(offsets) // _STARS_PER_COMPONENT, 2, _MOST_COMPONENTS))
        ranks = (np.arange(count) + 0.5) / count
        widths = np.maximum(np.quantile(offsets, ranks), 0.1 * spread)
        typical = velocities[:, np.argsort(offsets)[(ranks * len(offsets)).astype(int)]].T
        levels = np.quantile(moving.level, np.resize([0.5, 0.8, 0.2], count))
        return cls(
            np.full(count, 1 / count),
            (centre + typical) / 2,
            widths[:, None, None] ** 2 * np.eye(3),
            levels,
            np.full(count, moving.level.var() + 0.1),
            centre,
            spread,
            has_scale,
            np.zeros((3, 3)),
        )

    def improved(
        self, moving: Moving, weights: Floats, steps: int, *, drifting: bool = False
    ) -> "MotionField":
        """Return the field after some steps of fitting to weighted stars, and its drift too."""
        field = self
        for _ in range(steps):
            field = field._step(moving, weights, drifting)
        return field

    def log_density(self, moving: Moving) -> Floats:
        """Return the log density of each star's proper motion, given its parallax."""
        return np.log(self._components(moving)[1])

    def _components(self, moving: Moving) -> tuple[Floats, Floats, tuple[Any, ...]]:
        stars = moving.stars
        x, y = self.means @ stars.axes[:2] - stars.coupling[:, None]
        xx, xy, yy = moving.square * (self.covariances.reshape(-1, 9) @ moving.outer)
        xx += stars.noise[0] + moving.variance * x * x
        xy += stars.noise[1] + moving.variance * x * y
        yy += stars.noise[2] + moving.variance * y * y
        peculiar = stars.free_motion - (stars.axes[:2] * (self.drift @ stars.outwards)).sum(axis=1)
        dx = peculiar[0] - moving.mean * x
        dy = peculiar[1] - moving.mean * y
        inside = stars.cut and stars.cut.inside(
            stars.motion[:, None] - (dx, dy), np.array([xx, xy, yy]), roughly=True
        )
        scale = 1 / (xx * yy - xy * xy)
        xx, xy, yy = yy * scale, -xy * scale, xx * scale
        px = xx * dx + xy * dy
        py = xy * dx + yy * dy
        # The floor on the gates keeps every Gaussian available at every parallax.
        gates = (moving.level - self.levels[:, None]) ** 2 / self.level_variances[:, None]
        gates = (
            np.exp(-np.minimum(0.5 * gates, 7)) * (self.shares / self.level_variances**0.5)[:, None]
        )
        gates *= (1 - _STRAYS) / (2 * np.pi) / gates.sum(axis=0)
        components = gates * np.sqrt(scale) * np.exp(np.maximum(-0.5 * (dx * px + dy * py), -200))
        # The mean of the pull, and of its products, over the stars that a Gaussian predicts.
        expected: Any = (0, 0), (xx, xy, yy)
        if inside:
            components = components / inside[0]
            expected = inside[1:]
        return (
            components,
            components.sum(axis=0) + _STRAYS * self._strays(moving),
            ((px, py), *expected),
        )

    def _strays(self, moving: Moving) -> Floats:
        """Return a wide Cauchy density, so that no motion is impossible in the field."""
        width2 = moving.square * (3 * self.spread) ** 2 + moving.stars.noise[0]
        gap = moving.stars.motion - moving.mean * (self.centre @ moving.stars.axes[:2])
        stretch = 1 + (gap[0] ** 2 + gap[1] ** 2) / width2
        return 1 / (2 * np.pi * width2 * stretch * np.sqrt(stretch))

    def _step(self, moving: Moving, weights: Floats, drifting: bool) -> "MotionField":
        components, total, ((px, py), (ex, ey), (xx, xy, yy)) = self._components(moving)
        components *= weights / total
        counts = components.sum(axis=1) + 1e-9
        east, north = moving.stars.axes[:2]
        by_mean = components * moving.mean
        by_square = components * moving.square
        pull = (by_mean * (px - ex)) @ east.T + (by_mean * (py - ey)) @ north.T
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
        if drifting:
            sums = [np.einsum("kn,kn->n", components, v) for v in (px - ex, py - ey, xx, xy, yy)]
            step = self._drift_step(moving, np.array(sums[:2]), np.array(sums[2:]))
            means = means + step[9:]
            drift = drift + step[:9].reshape(3, 3)
        variances, axes = np.linalg.eigh(covariances)
        variances = np.maximum(variances, self._least(means, components, moving) ** 2)
        levels = components @ moving.level / counts
        level_variances = np.maximum(components @ moving.level**2 / counts - levels**2, 0)
        return replace(
            self,
            shares=(counts + _PRIOR_STARS) / (counts + _PRIOR_STARS).sum(),
            means=means,
            drift=drift,
            covariances=axes * variances[:, None] @ axes.transpose(0, 2, 1),
            levels=levels,
            level_variances=level_variances + 0.1,
        )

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

    def _least(self, means: Floats, components: Floats, moving: Moving) -> Floats:
        """Return the least width of each Gaussian."""
        if self.has_scale:
            return np.full((len(means), 1), self.coldest / AU_PER_YEAR)
        on_sky = np.hypot(*means @ moving.stars.axes[:2])
        speeds = (components * on_sky).sum(axis=1) / (components.sum(axis=1) + 1e-9)
        # Distant stars have small proper motions, so a narrow peak is field only near zero.
        return np.maximum(0.25 * speeds, np.minimum(0.4 * self.spread, speeds))[:, None]
