"""A box or circle in proper motion, to which a sample was cut."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr

from astro_cp._base.geometry import Floats

#: The nodes of the quadrature. A rough one has the second number, and the third for each σ.
_NODES, _ROUGH_NODES, _NODES_PER_SIGMA = 20, 4, 1.2
#: A Gaussian is integrated out to this many σ beyond its peak, or beyond the nearest edge.
_REACH = 4.5
_LEAST_INSIDE = 1e-10
_LOG_ROOT_2_PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True)
class Cut:
    """In mas/yr, on the axes of the observations."""

    centre: Floats
    half_widths: Floats
    is_round: bool

    @property
    def area(self) -> float:
        """In (mas/yr)²."""
        return float((np.pi if self.is_round else 4) * self.half_widths.prod())

    def __str__(self) -> str:
        x, y = self.half_widths
        shape = (
            f"circle of radius {x:.3g}" if self.is_round else f"box of {2 * x:.3g} by {2 * y:.3g}"
        )
        return f"{shape} mas/yr"

    def inside(
        self, mean: Floats, covariance: Floats, *, roughly: bool = False
    ) -> tuple[Floats, Floats, Floats]:
        """Return the share of each Gaussian that is inside, and two moments of that share.

        They are the means of the pull, C⁻¹ (μ − mean), and of its products xx, xy and yy.
        ``roughly`` is to one per cent, and is several times faster for wide Gaussians.
        """
        width, height = self.half_widths
        xx, xy, yy = covariance
        x = mean[0] - self.centre[0]
        y = mean[1] - self.centre[1]
        # μ − mean is (sx a, lean a + sy b), for independent unit normals a and b.
        sx = np.sqrt(xx)
        lean = xy / sx
        sy = np.sqrt(np.maximum(yy - lean**2, 1e-15 * yy))
        left = (-width - x) / sx
        right = (width - x) / sx
        left, right = (
            np.maximum(left, np.minimum(right, 0) - _REACH),
            np.minimum(right, np.maximum(left, 0) + _REACH),
        )
        nodes = _NODES
        if roughly:
            span = (right - left).mean(axis=-1).max()
            nodes = round(_ROUGH_NODES + _NODES_PER_SIGMA * float(span))
        sums = np.zeros((6, *sx.shape))
        middle = (left + right) / 2
        half = (right - left) / 2
        # Quadrature over a, with the integral over b in closed form.
        for node, weight in _quadrature(nodes):
            a = middle + node * half
            reach = np.sqrt(abs(width**2 - (x + sx * a) ** 2)) if self.is_round else height
            offset = y + lean * a
            low = (-reach - offset) / sy
            high = (reach - offset) / sy
            at_a = weight * _normal(a)
            at_low = at_a * _normal(low)
            at_high = at_a * _normal(high)
            share = at_a * (ndtr(high) - ndtr(low))
            b = at_low - at_high
            b2 = share + low * at_low - high * at_high
            for total, value in zip(
                sums, (share, a * share, a * a * share, b, a * b, b2), strict=True
            ):
                total += value
        sums *= half
        share = np.maximum(sums[0], _LEAST_INSIDE)
        a, aa, b, ab, bb = sums[1:] / share
        k = lean / sy
        products = (aa - 2 * k * ab + k * k * bb) / xx, (ab - k * bb) / (sx * sy), bb / sy**2
        return share, np.array([(a - k * b) / sx, b / sy]), np.array(products)


@cache
def _quadrature(nodes: int) -> list[tuple[float, float]]:
    """Return Gauss and Legendre's in an angle, whose sine crowds them at a circle's steep ends."""
    angles, weights = np.pi / 2 * np.array(np.polynomial.legendre.leggauss(nodes))
    return list(zip(np.sin(angles).tolist(), (weights * np.cos(angles)).tolist(), strict=True))


def _normal(z: Floats) -> Floats:
    return np.exp(np.maximum(-0.5 * z * z, -200) - _LOG_ROOT_2_PI)
