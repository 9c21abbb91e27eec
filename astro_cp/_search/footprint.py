"""The part of the sky that a table covers, and whether a group goes on beyond it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from astro_cp._base.geometry import Floats, separation, tangent_axes
from astro_cp._results.fitted_group import FittedGroup
from astro_cp._results.flags import Flag, Flags

#: The rim is as wide as this share of the group's half-member radius.
_RIM = 0.25
#: A Plummer sphere has this share of its members on the rim of a cone that leaves out a fifth of
#: it, and makes its radius a fifth too small.
_MOST_ON_THE_RIM = 0.05
#: Fewer may be the odd field star among the members.
_LEAST_ON_THE_RIM = 3
#: An edge is the field's, and not that of a list of members, if it has so many field stars.
_LEAST_OF_FIELD = 5


@dataclass(frozen=True)
class Footprint:
    """The smallest convex polygon on the sky that holds some stars."""

    #: Unit vectors, with shape (N, 3).
    places: Floats
    #: The inward pole of each side's great circle. Stars all round the sky have no sides.
    poles: Floats

    @classmethod
    def of(cls, places: Floats) -> Self:
        """Find the polygon on the gnomonic map, where great circles are straight."""
        endless = cls(places, np.zeros((0, 3)))
        middle = places.mean(axis=0)
        if (places @ middle).min() <= 0:
            return endless
        middle /= np.linalg.norm(middle)
        axes = tangent_axes(middle)
        try:
            sides = ConvexHull(places @ axes.T / (places @ middle)[:, None]).equations
        except QhullError:  # The stars lie on a line.
            return endless
        poles = -sides @ np.vstack([axes, middle])
        return cls(places, poles / np.linalg.norm(poles, axis=1, keepdims=True))

    def flags(self, group: FittedGroup) -> Flags:
        """Say that a group's members crowd the edge, where there are field stars too."""
        members = self.places[group.members]
        radius = np.median(separation(group.estimates.center, members))
        depth = self._depth(members)
        # The corners are on the edge by construction.
        on_rim = np.count_nonzero((depth < _RIM * radius) & (depth > 1e-9 * radius))
        if on_rim < max(_LEAST_ON_THE_RIM, _MOST_ON_THE_RIM * len(members)):
            return {}
        others = np.delete(self.places, group.members, axis=0)
        if np.count_nonzero(self._depth(others) < _RIM * radius) < _LEAST_OF_FIELD:
            return {}
        return {
            Flag.cut_by_field: f"The group goes on beyond the table: {on_rim:,} of its "
            f"{len(members):,} members are at the edge of the field. Its radius and its centre are "
            "partly the field's, so fit a wider one."
        }

    def _depth(self, places: Floats) -> Floats:
        """Return the sine of the angle from each place to the nearest side."""
        depth = np.full(len(places), np.inf)
        for pole in self.poles:
            np.minimum(depth, places @ pole, out=depth)
        return depth
