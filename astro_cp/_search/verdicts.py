"""Account for every candidate of a blind search that is not listed in the end.

Each step notes what would be said of a candidate if no later step took it further. So the last
note on some stars is why they are no group, and no step can drop one without a word.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from astro_cp._base.geometry import Floats, Indices
from astro_cp._base.quantiles import median
from astro_cp._inference.first_guess import middle_and_radius
from astro_cp._inference.significance import significance
from astro_cp._model.observations import Observations
from astro_cp._results.fitted_group import FittedGroup
from astro_cp._results.rejected import Rejected
from astro_cp._search.acceptance import LEAST_MEMBERS

#: The reasons beside those of `Refusal`. The manual explains each.
TAIL, UNTRIED, LOST_IN_FIT = "tail", "untried", "lost_in_fit"


class Verdict(NamedTuple):
    """Why a candidate would be turned down, and what it is like."""

    reason: str
    members: Indices
    gain: float
    center: Floats
    motion: Floats
    parallax: float

    @classmethod
    def on_stars(cls, own: Observations, rows: Indices, gain: float, reason: str) -> "Verdict":
        """Describe a candidate by the medians of its members, which are these rows."""
        axes, _ = middle_and_radius(own)
        motion = median(own.motion_vectors())
        parallax = median(own.parallax[own.has_parallax]) if own.has_parallax.any() else np.nan
        return cls(reason, rows, gain, axes[2], motion, float(parallax))

    @classmethod
    def on_fit(cls, group: FittedGroup) -> "Verdict":
        """Describe a group that has been fitted in full, and may yet lose its stars to others."""
        estimates = group.estimates
        parallax = 1000 / estimates.distance if estimates.has_scale else np.nan
        return cls(
            LOST_IN_FIT, group.members, group.gain, estimates.center, estimates.motion, parallax
        )

    @classmethod
    def restored(cls, stored: Sequence[Any]) -> "Verdict":
        """Return one whose arrays have been stored as lists."""
        reason, members, gain, center, motion, parallax = stored
        return cls(reason, np.array(members), gain, np.array(center), np.array(motion), parallax)

    def renumbered(self, numbers: Indices) -> "Verdict":
        """Return it with these numbers in place of its members' rows."""
        return self._replace(members=numbers[self.members])


def rejections(
    verdicts: Sequence[Verdict], listed: Sequence[Indices], catalogue_size: int
) -> list[Rejected]:
    """Return those that stand, the most significant first, given the members that are ``listed``.

    A verdict is outdated if most of its stars are in listed groups, or under later verdicts.
    """
    accounted = {star for members in listed for star in members.tolist()}
    standing = []
    for verdict in reversed(verdicts):
        members = set(verdict.members.tolist())
        if len(members) >= LEAST_MEMBERS and 2 * len(members & accounted) <= len(members):
            standing.append(verdict)
            accounted |= members
    return [
        Rejected(
            reason=verdict.reason,
            members=len(verdict.members),
            significance=significance(verdict.gain, catalogue_size),
            center=verdict.center.tolist(),
            motion=verdict.motion.tolist(),
            parallax=verdict.parallax if np.isfinite(verdict.parallax) else None,
        )
        for verdict in sorted(standing, key=lambda verdict: -verdict.gain)
    ]
