"""The field's radial velocities: a t distribution about the projection of one mean velocity."""

from dataclasses import dataclass

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._model import student
from astro_cp._model.observations import Observations

# Radial velocities are often few, so their fit includes one imaginary disc star with this spread.
_DISC_KM_S, _WINGS = 30.0, 0.15
_STEPS = 10


@dataclass(frozen=True)
class RadialField:
    """The mean velocity, and the squared scale of the scatter about it."""

    mean: Floats
    scale2: float

    @classmethod
    def learn(cls, stars: Observations, weights: Floats) -> "RadialField":
        """Fit to weighted stars that all have radial velocities."""
        mean: np.ndarray = np.zeros(3)
        scale2 = _DISC_KM_S**2
        for _ in range(_STEPS if len(stars) else 0):
            gaps2 = (stars.radial_velocity - mean @ stars.outwards) ** 2
            share = scale2 / (scale2 + 1 / stars.radial_weight)
            robust = weights * share * (1 + _WINGS) / (1 + _WINGS * gaps2 * share / scale2)
            design = stars.outwards * robust
            mean = np.linalg.solve(
                design @ stars.outwards.T + np.eye(3), design @ stars.radial_velocity
            )
            scale2 = float(((robust * share) @ gaps2 + _DISC_KM_S**2) / (weights @ share + 1))
        return cls(mean, scale2)

    def log_density(self, stars: Observations) -> Floats:
        """Return the log density of each radial velocity that there is."""
        rows = stars.radial_rows
        gaps = stars.radial_velocity[rows] - self.mean @ stars.outwards[:, rows]
        return student.log_density(gaps**2, self.scale2 + 1 / stars.radial_weight[rows], _WINGS)
