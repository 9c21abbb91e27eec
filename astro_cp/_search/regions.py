"""The part of a catalogue among which a group is fitted.

The likelihood takes the field's parallaxes to be alike on every line of sight. So a region is a
circle on the sky between two parallaxes, and not a ball, whose depth would shrink towards its rim.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from astro_cp._base.geometry import Indices, Mask, unit
from astro_cp._base.quantiles import median
from astro_cp._model.observations import Observations
from astro_cp._search.neighbours import Neighbourhoods

#: A field can be learnt from so many stars, with the streams of a whole catalogue.
FEWEST_STARS = 256
#: The radius of a ball over that of a cylinder with the same volume, as tall as it is wide.
_BALL_TO_CYLINDER = 1.5 ** (1 / 3)
#: A region cramps a group if its outskirts hold the first share of the members, or if the second
#: share of its stars are members. It cuts the group off if its outskirts hold the third.
_CRAMPING, _CROWDED, _CUTTING = 0.1, 0.25, 0.3
#: A group with less than this share of the stars is lost among any more.
_SPARSE = 0.01
#: A region is close to the Sun if its radius is over this share of its distance.
_CLOSE_TO_THE_SUN = 0.4
#: A star is in a region if its parallax could be, by so many errors. A group keeps its faint stars.
_PARALLAX_ERRORS = 3


def are_among(some: Indices, rows: Indices) -> Mask:
    """Return `np.isin` for a few stars and many rows that are in order, far faster."""
    return rows.searchsorted(some, "right") > rows.searchsorted(some)


def places_among(some: Indices, rows: Indices) -> Indices:
    """Return where in many rows, which are in order, those of a few stars are."""
    return np.unique(rows.searchsorted(some[are_among(some, rows)]))


class Region(NamedTuple):
    """Some of a catalogue's stars, in order."""

    rows: Indices
    #: The farther half of them, unless they are the whole catalogue.
    outskirts: Indices
    #: The number of stars that was asked for.
    size: int
    #: Its radius over its distance.
    reach: float = 0

    @property
    def is_whole(self) -> bool:
        """Whether it has every star of the catalogue."""
        return not len(self.outskirts)

    def is_sparse(self, members: Indices) -> bool:
        """Return whether a group is so small a part of the stars that more would not help it."""
        return len(members) < _SPARSE * len(self.rows)

    def cramps(self, members: Indices) -> bool:
        """Return whether a group may have more members beyond."""
        is_crowded = len(members) > _CROWDED * len(self.rows)
        return not self.is_whole and (is_crowded or self._share_outside(members) > _CRAMPING)

    def cuts(self, members: Indices) -> bool:
        """Return whether some stars may be only a piece of something much larger.

        Close to the Sun they always may, since a piece of a cloud there looks like a whole one.
        """
        return self.reach > _CLOSE_TO_THE_SUN or self._share_outside(members) > _CUTTING

    def _share_outside(self, members: Indices) -> float:
        return 0 if self.is_sparse(members) else float(are_among(members, self.outskirts).mean())


class Regions:
    """Cuts regions of any size out of a catalogue."""

    def __init__(
        self, stars: Observations, near: Neighbourhoods | None = None, least: int = 0
    ) -> None:
        """Regions have at ``least`` so many stars, or all if there are no neighbourhoods."""
        self.stars = len(stars)
        self._near = near
        self._least = least
        if self._near is not None:
            self._directions = stars.outwards
            # The stars are in order of declination, so a region's lie in a run of rows.
            heights = self._directions[2]
            self._highest_so_far = np.maximum.accumulate(heights)
            self._lowest_to_come = np.minimum.accumulate(heights[::-1])[::-1].copy()
            slack = _PARALLAX_ERRORS / np.sqrt(np.maximum(stars.parallax_weight, 1e-12))
            self._farthest = self._near.nearness(stars.parallax - slack)
            self._nearest = self._near.nearness(stars.parallax + slack)

    def holding(self, members: Indices, size: int) -> Region:
        """Return a region of at least about so many stars that has nearly all of some members."""
        region = self.around(members, size)
        while are_among(members, region.rows).mean() < 1 - _CRAMPING:
            region = self.around(members, 2 * region.size)
        return region

    def with_room_for(self, members: Indices, size: int) -> Region:
        """Return a region of at least about so many stars, in which some members can spread."""
        region = self.holding(members, size)
        while region.cramps(members):
            region = self.around(members, 2 * region.size)
        return region

    def around(self, likely: Indices, size: int) -> Region:
        """Return a region of about so many stars round the middle of some."""
        size = max(size, self._least)
        if self._near is None or 2 * size > self.stars:
            return Region(np.arange(self.stars), np.zeros(0, int), size)
        middle = median(self._near.places[likely].T)
        middle[:3] = unit(middle[:3])
        reach = self._near.reach(middle, size) / _BALL_TO_CYLINDER
        if reach < 1:
            # It encloses a ball whose radius is ``reach`` times its distance.
            first = self._highest_so_far.searchsorted(middle[2] - np.arcsin(reach))
            last = self._lowest_to_come.searchsorted(middle[2] + np.arcsin(reach), "right")
            inside = middle[:3] @ self._directions[:, first:last] >= np.sqrt(1 - reach**2)
            inside &= self._nearest[first:last] >= middle[3] - np.log(1 + reach)
            inside &= self._farthest[first:last] <= middle[3] - np.log(1 - reach)
            rows = first + np.flatnonzero(inside)
        else:
            # That ball would hold the Sun, so it is the stars that are nearest to the Sun.
            size = max(size, 2 * int(np.count_nonzero(self._nearest > middle[3])))
            rows = np.sort(self._from_the_sun[:size])
        # Each star's distance over the middle's, as near to 1 as its error allows.
        ratios = np.exp(middle[3] - np.clip(middle[3], self._farthest[rows], self._nearest[rows]))
        cosines = middle[:3] @ self._directions.take(rows, 1)
        gaps = ratios * (ratios - 2 * cosines)
        return Region(rows, rows[gaps >= median(gaps)], size, reach)

    @cached_property
    def _from_the_sun(self) -> Indices:
        return np.argsort(-self._nearest, kind="stable")
