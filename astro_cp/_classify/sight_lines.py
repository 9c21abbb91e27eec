"""Where along its line of sight a star may be, as a sum of Gaussians in true parallax."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from astro_cp._base.geometry import Floats, Indices, Mask
from astro_cp._model.observations import Observations

#: A parallax this many times its error gives a distance whose error is near enough Gaussian.
_PRECISE = 10
#: Cells this wide, for their spacing, add up to a smooth curve.
_OVERLAP = 0.6


class Cell(NamedTuple):
    """One Gaussian in true parallax, for each star."""

    #: The log of the stars expected in it, per steradian, and per mas of any measured parallax.
    log_count: Floats
    mean: Floats
    variance: Floats


def is_placed(stars: Observations) -> Mask:
    """Return which stars have a parallax so good that one cell does for them."""
    return stars.parallax * np.sqrt(stars.parallax_weight) > _PRECISE


def with_cells(
    stars: Observations,
    of_placed: Callable[[Observations], list[Cell]],
    of_others: Callable[[Observations], list[Cell]],
) -> Iterator[tuple[Indices, Observations, list[Cell]]]:
    """Yield the placed stars, and then the others, each with their rows and their cells."""
    placed = is_placed(stars)
    for wanted, cells_of in ((placed, of_placed), (~placed, of_others)):
        if len(rows := np.flatnonzero(wanted)):
            chosen = stars if len(rows) == len(stars) else stars.take(rows)
            yield rows, chosen, cells_of(chosen)


def own_distance(stars: Observations) -> tuple[Floats, Floats]:
    """Return the distances of placed stars in pc, and their variances."""
    distance = 1000 / stars.parallax
    return distance, (distance / stars.parallax) ** 2 / stars.parallax_weight


def at_distance(stars: Observations, log_density: Floats, distance: Floats, error2: Floats) -> Cell:
    """Return the cell of placed stars, given the stars per pc³ there and their likely distances.

    With r = 1000 / ϖ, a steradian and a mas hold the volume r² |dr/dϖ| = r⁴ / 1000.
    """
    log_volume = 4 * np.log(1000 / stars.parallax) - np.log(1000)
    return Cell(log_density + log_volume, 1000 / distance, error2 * (1000 / distance**2) ** 2)


def between(
    stars: Observations,
    log_density: Callable[[Floats], Floats],
    nearest: Floats,
    farthest: Floats,
    count: int,
) -> list[Cell]:
    """Return cells in equal steps of log distance, each weighed by any parallax that a star has.

    ``log_density`` gives the stars per pc³ at a distance for each star.
    """
    step = np.log(farthest / nearest) / count
    cells = []
    for index in range(count):
        distance = nearest * np.exp((index + 0.5) * step)
        parallax = 1000 / distance
        width2 = (_OVERLAP * step * parallax) ** 2
        gap = stars.parallax - parallax
        weight = stars.parallax_weight / (1 + width2 * stars.parallax_weight)
        of_parallax = np.log(weight / (2 * np.pi) + ~stars.has_parallax) - weight * gap**2
        cells.append(
            Cell(
                log_density(distance) + np.log(distance**3 * step) + of_parallax / 2,
                parallax + width2 * weight * gap,
                width2 / (1 + width2 * stars.parallax_weight),
            )
        )
    return cells
