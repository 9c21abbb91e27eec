"""Levenberg-Marquardt minimisation of X², with analytic derivatives (Eqs. 24 and 25).

Residuals do not depend on the length of e, so each step is taken in the plane that touches the
sphere at the current point. That plane has no singular place, and great circles, along which X²
has its long valley, are straight in it. SciPy's solvers keep to one fixed chart, and cost more
per call than a whole warm-started solution does here.
"""

import math
from dataclasses import dataclass

import numpy as np

from astro_cp._base.geometry import BLOCK, WIDEST_ERROR, Floats
from astro_cp._convergence.residuals import Residuals, products

_MAX_STEPS = 200
_FIRST_DAMPING = 1e-3


@dataclass(frozen=True)
class Minimum:
    """A local minimum of X²."""

    point: Floats
    chi2: float
    #: Each star's squared residual.
    squares: Floats


def refine(residuals: Residuals, start: Floats, tolerance: float = 1e-15) -> Minimum:
    """Descend from ``start`` until a further step would gain less than ``tolerance`` × X² / N."""
    here = _Expansion(residuals, start)
    damping = 0.0
    for _ in range(_MAX_STEPS):
        x, y, gain = here.step(damping)
        if gain <= tolerance * max(1.0, here.chi2 / len(residuals)):
            break
        there = _Expansion(residuals, np.dot((1.0, x, y), here.axes))
        # Near the end the gain is below the rounding of X², and the step is still right.
        if there.chi2 <= here.chi2 * (1 + 1e-13):
            here = there
            damping = damping / 10
        else:
            damping = max(10 * damping, _FIRST_DAMPING)
    return Minimum(here.axes[0], here.chi2, here.squares)


def star_derivatives(residuals: Residuals, point: Floats) -> tuple[Floats, Floats, Floats]:
    """Return each star's ∂s, ∂s²/2 and ∂²s²/2, per radian east and north of the point."""
    terms = _chart(point)[1] @ residuals.forms
    slope = terms[1:3]
    variance = terms[3]
    lean = terms[4:6]
    bend = terms[[6, 7, 7, 8]]
    ratio = terms[0] / variance
    first = slope - ratio * lean
    second = slope - 2 * ratio * lean
    hessian = second[:, None] * second / variance - ratio**2 * bend.reshape(2, 2, -1)
    return (first / np.sqrt(variance)).T, (ratio * first).T, np.moveaxis(hessian, -1, 0)


def point_covariance(residuals: Residuals, point: Floats) -> Floats:
    """Return (JᵀJ)⁻¹ in radians², on the axes east and north."""
    jacobian = star_derivatives(residuals, point)[0]
    weights, axes = np.linalg.eigh(jacobian.T @ jacobian)
    return axes / np.maximum(weights, WIDEST_ERROR**-2) @ axes.T


def _chart(point: Floats) -> tuple[Floats, Floats]:
    """Return the point, east and north, and the matrix that projects the forms on them."""
    x, y, z = point.tolist()
    lon = math.atan2(y, x)
    lat = math.atan2(z, math.hypot(x, y))
    sin_lon = math.sin(lon)
    cos_lon = math.cos(lon)
    sin_lat = math.sin(lat)
    cos_lat = math.cos(lat)
    e = (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)
    p = (-sin_lon, cos_lon, 0.0)
    q = (-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat)
    matrix = np.zeros((9, 9))
    matrix[:3, :3] = e, p, q
    matrix[3:, 3:] = [products(*pair) for pair in ((e, e), (e, p), (e, q), (p, p), (p, q), (q, q))]
    return matrix[:3, :3], matrix


class _Expansion:
    """X² and half its first and second derivatives at one point: `star_derivatives`, summed."""

    def __init__(self, residuals: Residuals, point: Floats) -> None:
        self.axes, matrix = _chart(point)
        self.squares = np.empty(len(residuals))
        moments = np.zeros((5, 5))
        bend = np.zeros(3)
        for start in range(0, len(residuals), BLOCK):
            terms = matrix @ residuals.forms[:, start : start + BLOCK]
            ratio = terms[0] / terms[3]
            np.multiply(ratio, terms[0], out=self.squares[start : start + BLOCK])
            bend += terms[6:] @ (ratio * ratio)
            scale = 1 / terms[3]
            terms[3:5] = terms[4:6] * ratio
            moments += (terms[:5] * scale) @ terms[:5].T
        m = moments.tolist()
        self.chi2 = m[0][0]
        self._gradient = m[0][1] - m[0][3], m[0][2] - m[0][4]

        def curvature(k: int) -> list[float]:
            pairs = (1, 1), (1, 2), (2, 2)
            return [
                m[i][j] - k * (m[i][j + 2] + m[i + 2][j]) + k * k * m[i + 2][j + 2]
                for i, j in pairs
            ]

        # The full Hessian converges much faster when residuals are large, but may not be convex.
        xx, xy, yy = (a - b for a, b in zip(curvature(2), bend.tolist(), strict=True))
        self._curvature = (xx, xy, yy) if xx > 0 and xx * yy > xy * xy else tuple(curvature(1))

    def step(self, damping: float) -> tuple[float, float, float]:
        """Return the damped step east and north, and roughly how much it should lower X²."""
        xx, xy, yy = self._curvature
        determinant = xx * yy - xy * xy
        trace = xx + yy
        if not trace > 0:
            return 0.0, 0.0, 0.0
        # Damping by the weaker curvature, alike in all directions, depends on no frame.
        extra = 1e-14 * trace + 1e3 * damping * max(determinant / trace, 1e-14 * trace)
        xx = xx + extra
        yy = yy + extra
        determinant = xx * yy - xy * xy
        gx, gy = self._gradient
        x = (xy * gy - yy * gx) / determinant
        y = (xy * gx - xx * gy) / determinant
        return x, y, -(gx * x + gy * y)
