"""Match a group to the bundled nearby ones, in space and in velocity."""

import numpy as np

from astro_cp._base.geometry import Floats
from astro_cp._classify.known_group import KnownGroup
from astro_cp._classify.neighbourhood import bundled
from astro_cp._results.group import MovingGroup

#: A search may find a group's core alone or its halo too, so widths may differ by this factor.
_ALIKE = 2


def nearby_mismatches(group: MovingGroup) -> Floats:
    """Return how far a group is from each bundled one, in their joint widths.

    Position and proper motion would not do, since these groups spread over much of the sky. As for
    a catalogue, a term for unlike sizes keeps a wide association from naming a cluster within it.
    """
    known = bundled().groups
    if not group._estimates.has_scale:
        return np.full(len(known), np.inf)
    own = KnownGroup.of(group, "")
    squares = []
    for other in known:
        apart = own.centre - other.centre
        slower = own.velocity - other.velocity_at(own.centre)
        squares.append(
            apart @ np.linalg.solve(own.shape + other.shape, apart)
            + slower @ np.linalg.solve(own.scatter + other.scatter, slower)
            + _unlike(own.shape, other.shape)
            + _unlike(own.scatter, other.scatter)
        )
    return np.sqrt(squares)


def _unlike(first: Floats, second: Floats) -> float:
    """Return Bhattacharyya's term for Gaussians of unlike widths, in three dimensions.

    The middle axes are compared, since the widest may be only the error along the line of sight.
    """
    wider = abs(np.log(np.linalg.eigvalsh(first)[1] / np.linalg.eigvalsh(second)[1])) / 2
    return float(6 * np.log(np.cosh(max(wider - np.log(_ALIKE), 0))))
