"""A box or circle in proper motion, to which a sample was cut."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from astro_cp._base.geometry import Floats

# Gauss-Legendre in an angle, whose sine crowds the nodes towards a circle's steep ends.
_ANGLES, _PLAIN_WEIGHTS = np.pi / 2 * np.array(np.polynomial.legendre.leggauss(20))
_NODES, _WEIGHTS = np.sin(_ANGLES), _PLAIN_WEIGHTS * np.cos(_ANGLES)
#: A Gaussian is integrated out to this many σ beyond its peak, or beyond the nearest edge.
_REACH = 4.5
_LEAST_INSIDE = 1e-10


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

    def inside(self, mean: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the share of each Gaussian that is inside, and two moments of that share.

        They are the means of the pull, C⁻¹ (μ − mean), and of its products xx, xy and yy.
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
        sums = np.zeros((6, *sx.shape))
        # Quadrature over a, with the integral over b in closed form.
        for node, weight in zip(_NODES, _WEIGHTS, strict=True):
            a = (left + right + node * (right - left)) / 2
            reach = np.sqrt(abs(width**2 - (x + sx * a) ** 2)) if self.is_round else height
            low = (-reach - y - lean * a) / sy
            high = (reach - y - lean * a) / sy
            at_low = _normal(low)
            at_high = _normal(high)
            share = ndtr(high) - ndtr(low)
            b = at_low - at_high
            b2 = share + low * at_low - high * at_high
            sums += weight * _normal(a) * np.array([share, a * share, a * a * share, b, a * b, b2])
        sums *= (right - left) / 2
        share = np.maximum(sums[0], _LEAST_INSIDE)
        a, aa, b, ab, bb = sums[1:] / share
        k = lean / sy
        products = (aa - 2 * k * ab + k * k * bb) / xx, (ab - k * bb) / (sx * sy), bb / sy**2
        return share, np.array([(a - k * b) / sx, b / sy]), np.array(products)


def _normal(z: Floats) -> Floats:
    return np.exp(-0.5 * np.minimum(z * z, 400)) / np.sqrt(2 * np.pi)
