"""How far the point moves when one member is left out."""

import numpy as np

from astro_cp._base.geometry import Floats, dot, sky_offset
from astro_cp._convergence.refinement import refine, star_derivatives
from astro_cp._convergence.residuals import Residuals

_MOST_REFITS = 10
# Below this shift, in units of the point's error, one Newton step is within a few per cent.
_LINEAR_BELOW = 0.2


def influence(members: Residuals, point: Floats, covariance: Floats) -> tuple[Floats, Floats]:
    """Return each member's shift in radians, and in units of the error in that direction."""
    _, gradient, hessian = star_derivatives(members, point)
    (xx, xy), (_, yy) = np.moveaxis(hessian.sum(axis=0) - hessian, 0, -1)
    determinant = xx * yy - xy * xy
    convex = (xx > 0) & (determinant > 0)
    gx, gy = gradient.T / np.where(convex, determinant, np.inf)
    shifts = np.stack([yy * gx - xy * gy, xx * gy - xy * gx], axis=-1)
    weight = np.linalg.inv(covariance)

    def in_errors() -> Floats:
        return np.sqrt(np.maximum(dot(shifts @ weight, shifts), 0))

    doubt = np.where(convex, in_errors(), np.inf)
    large = np.flatnonzero((doubt > _LINEAR_BELOW) | (len(members) <= _MOST_REFITS))
    refitted = large[np.argsort(-doubt[large])][:_MOST_REFITS]
    moved = np.empty((len(refitted), 3))
    for row, star in enumerate(refitted):
        without = refine(members.take(np.arange(len(members)) != star), point).point
        moved[row] = without if without @ point >= 0 else -without
    shifts[refitted] = sky_offset(point, moved)
    return np.minimum(np.hypot(*shifts.T), np.pi / 2), in_errors()
