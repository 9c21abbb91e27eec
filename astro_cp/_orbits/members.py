"""The members of a group that can be placed in space, ready to be dated."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from astropy.coordinates import Galactic
from astropy.stats import mad_std

from astro_cp._base.frames import rotation_between
from astro_cp._base.geometry import Floats, Mask
from astro_cp._gaia.correlated import correlated_covariance
from astro_cp._gaia.releases import RELEASES, Release
from astro_cp._measurements.astrometry import Astrometry
from astro_cp._model.observations import LEAST_PARALLAX_OVER_ERROR, Observations
from astro_cp._orbits.phase_space import PhaseSpace, group_state
from astro_cp._results.group import MovingGroup


@dataclass(frozen=True)
class Members:
    """The stars that are dated."""

    #: Which rows of the input they are.
    used: Mask
    observations: Observations
    stars: PhaseSpace
    #: The state of the group's centre.
    centre: Floats
    #: The release whose correlated errors they have.
    release: Release | None

    @classmethod
    def of(cls, group: MovingGroup, offset: Floats) -> Self:
        """Take a group's members, with an offset subtracted from their radial velocities."""
        centre = group_state(group, "kinematic_age")[0]
        used, likely = _likely_parallaxes(group)
        data = group.stars._astrometry
        shifted = Astrometry(data.fields | {"radial_velocity": data["radial_velocity"] - offset})
        observations = Observations.of(shifted.take(used), use_radial_velocity=True)
        to_galactic = rotation_between(group.stars._frame, Galactic())
        stars = PhaseSpace.of(observations, to_galactic, likely)
        if len(rows := observations.radial_rows):
            # The group may have been fitted without its radial velocities, or with another offset.
            outwards = stars.outwards[rows]
            gaps = observations.radial_velocity[rows] - outwards @ centre[3:]
            centre[3:] += np.median(gaps) * outwards.mean(axis=0)
        return cls(used, observations, stars, centre, RELEASES.get(group.systematics or ""))

    @property
    def has_radial(self) -> Mask:
        """Which stars have a radial velocity."""
        return self.observations.radial_weight > 0

    def correlated_variance(self, by_state: Floats) -> float:
        """Return the variance that Gaia's correlated errors add to one estimate.

        ``by_state``, with shape (N, 6), is how the estimate changes with each star's state.
        """
        if self.release is None:
            return 0.0
        influence = np.einsum("ni,nia->an", by_state, self.stars.by_errors)[:, None]
        return float(correlated_covariance(self.release, self.observations.axes, influence)[0, 0])


def _likely_parallaxes(group: MovingGroup) -> tuple[Mask, Floats]:
    """Return the members whose parallaxes are known to a tenth, and the best guess at each.

    A star's own parallax p ± σ is combined with the group's, p₀ ± s, by their weights. The spread
    s is the larger of what the members' parallaxes show and what their spread on the sky implies.
    So a distant, compact group places all its members, and one round the Sun adds nothing.
    """
    data = group.stars._astrometry
    measured = group.members & data.has("parallax", "parallax_error")
    parallaxes = data["parallax"][measured]
    errors = data["parallax_error"][measured]
    middle = group.parallax.value
    in_depth = mad_std(parallaxes) ** 2 - np.median(errors) ** 2
    on_sky = (middle * group.half_member_radius.to_value("rad")) ** 2
    spread2 = max(in_depth, on_sky) + group.parallax_error.value**2
    own_share = spread2 / (spread2 + errors**2)
    likely = middle + own_share * (parallaxes - middle)
    is_precise = likely > LEAST_PARALLAX_OVER_ERROR * errors * np.sqrt(own_share)
    used = measured.copy()
    used[measured] = is_precise
    return used, likely[is_precise]
