"""How the Galaxy stretches a small cloud of stars as it goes round."""

import numpy as np
from scipy.interpolate import CubicSpline

from astro_cp._base.geometry import Floats
from astro_cp._orbits.galaxy import Galaxy

#: The ages that are tried, in Myr.
YOUNGEST, OLDEST = 0.3, 200.0
#: How well the frequencies of orbits near the Sun are known, in the plane and across it.
_FREQUENCY_ERRORS = np.array([0.04, 0.10])


class Flow:
    """How small offsets from one orbit change, back in time."""

    def __init__(self, galaxy: Galaxy, centre: Floats) -> None:
        times = np.arange(0, 1.6 * OLDEST)
        steps = np.diag([1, 1, 1, 0.1, 0.1, 0.1])
        paths = galaxy.paths(centre + np.vstack([steps, -steps]), -times)
        jacobians = (paths[:, :6] - paths[:, 6:]).transpose(0, 2, 1) / (2 * np.diag(steps))
        self._jacobian = CubicSpline(times, jacobians)

    def backwards(self, times: Floats, frequencies: Floats) -> Floats:
        """Return the matrices from offsets now to those at some times ago, with shape (N, 6, 6).

        ``frequencies``, with shape (N, 2) or (1, 2), say by how many of their errors those of the
        Galaxy differ from the potential's. Making its forces f² times stronger is the same as
        making time and velocities f times larger.
        """
        factors = np.exp(frequencies * _FREQUENCY_ERRORS)[:, [0, 0, 1, 0, 0, 1]]
        speeds = np.where(np.arange(6) < 3, 1, factors)
        rows = self._jacobian(times[:, None] * factors)[:, range(6), range(6)]
        return speeds[:, :, None] * rows / speeds[:, None, :]
