"""Which groups touch, in space and in velocity. A *complex* is a chain of groups that do."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.special import chdtri

from astro_cp._base.geometry import Floats, Indices, dot
from astro_cp._inference.estimates import distances
from astro_cp._model.mixture import Mixture
from astro_cp._model.parameters import DISTANT_MAS

#: Two groups touch unless their separation is beyond 2σ, as a χ² in six dimensions.
_TOUCHING = chdtri(6, 0.0455)
#: Stars of one cloud are born with velocities that differ by at least this, in km/s.
_LEAST_SCATTER = 1.0
#: A radial velocity that rests on perspective alone is allowed to be off by this, in km/s. That of
#: a small piece of a group can be off by far more.
_UNKNOWN_KM_S, _UNKNOWN_IN_A_PIECE = 10.0, 100.0


class Outline(NamedTuple):
    """Where a group's members are in space (pc) and in velocity (km/s): means and covariances."""

    place: Floats
    shape: Floats
    velocity: Floats
    scatter: Floats

    @classmethod
    def of(cls, fit: Mixture, *, may_be_a_piece: bool = False) -> "Outline":
        """Measure the group of a mixture. What the data leave unknown counts as spread."""
        group = fit.group
        members = fit.members
        distance, variance = distances(group, members)
        places = distance * members.outwards
        if may_be_a_piece and members.has_parallax.any():
            # A piece of a distant cluster is as far from the rest as one star's error allows.
            weight = np.median(members.parallax_weight[members.has_parallax])
            variance = variance + (1000 / group.parallax**2) ** 2 / weight
        shape = np.cov(places) + members.outwards * variance @ members.outwards.T / len(members)
        line = group.model.guess.axes[2]
        scatter = max(group.dispersion, _LEAST_SCATTER) ** 2 * np.eye(3)
        unknown = _UNKNOWN_IN_A_PIECE if may_be_a_piece else _UNKNOWN_KM_S
        scatter += np.outer(line, line) / (members.radial_weight.sum() + unknown**-2)
        place = places.mean(axis=1)
        velocity = group.velocity_at(place)
        if group.is_distant:
            # Its speed across the sky is as unsure as its distance, and its proper motion is not.
            # So distant groups are compared as if all were equally far.
            across = velocity - line * (line @ velocity)
            velocity = velocity + (group.parallax / DISTANT_MAS - 1) * across
        return cls(place, shape, velocity, scatter)

    def touches(self, other: "Outline") -> Any:
        """Return whether the two are so close that their members mingle or adjoin.

        They are if Δᵀ (C₁ + C₂)⁻¹ Δ, summed over space and velocity, is within 2σ. Both may be
        stacks of outlines.
        """
        in_space = _chi2(self.place - other.place, self.shape + other.shape)
        in_velocity = _chi2(self.velocity - other.velocity, self.scatter + other.scatter)
        return in_space + in_velocity < _TOUCHING

    def overlaps(self, other: "Outline") -> Any:
        """Return whether the two would touch if they moved alike."""
        return _chi2(self.place - other.place, self.shape + other.shape) < _TOUCHING


def _chi2(step: Floats, covariance: Floats) -> Floats:
    pull: Any = np.linalg.solve(covariance, step[..., None])[..., 0]
    return dot(step, pull)


def chains(
    outlines: Sequence[Outline], are_linked: Callable[[int, int], bool] | None = None
) -> Indices:
    """Number the sets of groups that links connect. Most sets are of one.

    Two are linked if they touch. Or ``are_linked`` judges those that overlap, by their places in
    the list.
    """
    if not outlines:
        return np.zeros(0, int)
    stack = Outline(*map(np.array, zip(*outlines, strict=True)))
    # The larger of two that touch has the other within this distance.
    reaches = np.sqrt(2 * _TOUCHING * stack.shape.trace(axis1=1, axis2=2))
    within = KDTree(stack.place).query_ball_point(stack.place, reaches)
    pairs = {(min(i, j), max(i, j)) for i, near in enumerate(within) for j in near if i != j}
    links = np.array(list(pairs), int).reshape(-1, 2)
    first, second = (Outline(*(values[ends] for values in stack)) for ends in links.T)
    if are_linked is None:
        links = links[first.touches(second)]
    else:
        links = links[first.overlaps(second)]
        links = links[np.array([are_linked(i, j) for i, j in links], bool)]
    graph = coo_array((np.ones(len(links)), links.T), (len(outlines),) * 2)
    return connected_components(graph)[1]
