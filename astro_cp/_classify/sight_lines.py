"""Where along its line of sight a star may be, as a sum of Gaussians in true parallax."""

from math import pi
from typing import Any, NamedTuple

import numpy as np

from astro_cp._base.compiled import formula
from astro_cp._base.geometry import Indices
from astro_cp._model.observations import Observations

#: Cells this wide, for their spacing, add up to a smooth curve.
_OVERLAP = 0.6


class Cell(NamedTuple):
    """One Gaussian in true parallax. Like the formulas here, it serves one star or an array."""

    #: The stars expected in it, per steradian, and per mas of any measured parallax.
    stars: Any
    mean: Any
    variance: Any


def placed_and_others(stars: Observations) -> list[tuple[bool, Indices]]:
    """Return whether they are placed, and the rows, for each of the two kinds that there is.

    A star is *placed* if its parallax is so good that one cell does for it.
    """
    placed = stars.has_precise_parallax
    kinds = (True, np.flatnonzero(placed)), (False, np.flatnonzero(~placed))
    return [kind for kind in kinds if len(kind[1])]


@formula
def own_distance(star: Any) -> tuple[Any, Any]:
    """Return the distance of a placed star in pc, and its variance."""
    distance = 1000 / star.parallax
    return distance, (distance / star.parallax) ** 2 / star.parallax_weight


@formula
def at_distance(star: Any, density: Any, distance: Any, error2: Any) -> Cell:
    """Return the cell of a placed star, given the stars per pc³ there and its likely distance.

    With r = 1000 / ϖ, a steradian and a mas hold the volume r² |dr/dϖ| = r⁴ / 1000.
    """
    parallax = 1000 / distance
    volume = (1000 / star.parallax) ** 4 / 1000
    return Cell(density * volume, parallax, error2 * (parallax**2 / 1000) ** 2)


@formula
def in_step(star: Any, density: Any, distance: Any, step: Any) -> Cell:
    """Return the cell of one ``step`` in log distance, weighed by any parallax that a star has."""
    parallax = 1000 / distance
    width2 = (_OVERLAP * step * parallax) ** 2
    gap = star.parallax - parallax
    shrink = 1 / (1 + width2 * star.parallax_weight)
    weight = star.parallax_weight * shrink
    peak = np.sqrt(weight / (2 * pi) + (weight == 0))
    of_parallax = peak * np.exp(-np.minimum(0.5 * weight * gap**2, 300.0))
    expected = density * distance**3 * step * of_parallax
    return Cell(expected, parallax + width2 * weight * gap, width2 * shrink)
