"""Match a group to the bundled nearby ones, in space and in velocity."""

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._classify.known_group import KnownGroup
from astro_cp._classify.neighbourhood import bundled
from astro_cp._results.group import MovingGroup


def nearby_mismatches(group: MovingGroup) -> Floats:
    """Return how far a group is from each bundled one, in their joint widths.

    Position and proper motion would not do, since these groups spread over much of the sky. As for
    a catalogue, a term for unlike sizes keeps a wide association from naming a cluster within it.
    """
    known = bundled().groups
    if not np.isfinite(group.speed):
        return np.full(len(known), np.inf)
    own = KnownGroup.of(group, "")
    squares = []
    for other in known:
        apart = own.centre - other.centre
        slower = own.velocity - other.velocity_at(own.centre)
        larger = np.log(np.trace(own.shape) / np.trace(other.shape)) / 2
        squares.append(
            apart @ np.linalg.solve(own.shape + other.shape, apart)
            + slower @ np.linalg.solve(own.scatter + other.scatter, slower)
            + 6 * np.log(np.cosh(larger))
        )
    return np.sqrt(squares)
