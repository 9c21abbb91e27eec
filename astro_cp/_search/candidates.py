"""The trial of one seed: a quick fit among the stars round it, and the verdict on that."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from astro_cp._base.geometry import Indices
from astro_cp._inference.contrast import radius_in_pc
from astro_cp._inference.first_guess import Given
from astro_cp._inference.joint_fit import fit_to_members, trial_fit
from astro_cp._inference.scale import scale_of
from astro_cp._inference.significance import gain_of
from astro_cp._model.mixture import Mixture
from astro_cp._results.fitted_group import Scale
from astro_cp._search.acceptance import (
    CLUSTER_PC,
    COMPACT_PC,
    Criteria,
    Refusal,
    is_too_wide,
    refusal,
)
from astro_cp._search.complexes import Outline
from astro_cp._search.regions import Region, places_among
from astro_cp._search.sharing import is_same_group

#: A trial that has this chance at one place may become significant with more room.
_PROMISING = Criteria(false_alarm=1e-3, trials=1)
#: Two groups contest their stars if one would claim this share of the other's members.
_CONTESTED = 0.1
#: A tail has less than this share of its group's gain.
_TAIL = 0.1
#: A tail is at most this many times as far as its group. Touching does not show that, since a vague
#: distance stretches an outline along the line of sight, right to the Sun.
_FARTHEST_TAIL = 2


@dataclass(frozen=True, eq=False)
class Candidate:
    """A group, at first round and rigid, that was fitted among some of a catalogue's stars."""

    fit: Mixture
    region: Region
    #: The catalogue's row of each of the fit's stars, in rising order.
    rows: Indices
    #: The log likelihood behind its significance.
    gain: float
    given: Given
    criteria: Criteria

    @classmethod
    def tried(
        cls,
        field: Mixture,
        region: Region,
        rows: Indices,
        likely: Indices,
        given: Given,
        criteria: Criteria,
        give_up_below: float = -np.inf,
    ) -> "Candidate":
        """Fit to a catalogue's ``rows``, whose field is given, from some likely members."""
        fit = trial_fit(field, places_among(likely, rows), given, give_up_below)
        is_mixed = field.stars.has_parallax.any() and not field.stars.has_parallax.all()
        if is_mixed and criteria.is_significant(gain_of(fit)):
            fit = _at_its_distance(field, fit, given)
        return cls(fit, region, rows, gain_of(fit), given, criteria)

    @cached_property
    def refusal(self) -> Refusal | None:
        """Why it is no group, or None if it is one."""
        return refusal(self.fit, self.gain, self.criteria)

    @cached_property
    def members(self) -> Indices:
        """Its members, as rows of the catalogue."""
        return self.rows[self.fit.is_member]

    @cached_property
    def covered(self) -> Indices:
        """The stars that are so nearly members that a start from them would repeat the fit."""
        return self.rows[self.fit.log_odds > -2]

    @cached_property
    def members_by_astrometry(self) -> Indices:
        """The stars with radial velocities that would be members without them."""
        return self.rows[self.fit.stars.radial_rows[self.fit.log_odds_from_astrometry > 0]]

    @cached_property
    def outline(self) -> Outline:
        """Its extent in space and in velocity."""
        return Outline.of(self.fit, may_be_a_piece=True)

    @property
    def holds_stars(self) -> bool:
        """Whether it is a group, or would be but for its width, and so may have clusters in it."""
        is_only_wide = self.refusal is Refusal.blends_in and is_too_wide(self.fit)
        is_only_wide &= not self.region.is_sparse(self.members)
        return self.refusal is None or (is_only_wide and self.criteria.is_significant(self.gain))

    @property
    def is_promising(self) -> bool:
        """Whether it is a group as far as it goes, or might be with more room or a freer model."""
        is_weak = self.refusal is Refusal.not_significant and _PROMISING.is_significant(self.gain)
        is_impure = self.refusal is Refusal.blends_in and not is_too_wide(self.fit)
        if self.criteria.must_be_pure:
            return self.refusal is None or (is_impure and self.criteria.is_significant(self.gain))
        return self.refusal is None or is_weak

    @property
    def needs_room(self) -> bool:
        """Whether its region is too small to judge it."""
        # Where most stars are members there is no field to learn, and a distant group that reaches
        # to the edge has nothing to stand out from.
        fills_it = not self.region.is_whole and 2 * len(self.members) > len(self.rows)
        may_grow = self.is_promising or self.refusal is Refusal.everywhere
        return fills_it or (may_grow and self.region.cramps(self.members))

    @property
    def is_in_full(self) -> bool:
        """Whether it has the full model, and is no longer round and rigid."""
        return not self.fit.group.model.is_classical

    @property
    def is_complete(self) -> bool:
        """Whether the full model would hardly add members, as to a cluster."""
        is_compact = radius_in_pc(self.fit) < CLUSTER_PC
        return self.is_in_full or is_compact

    @property
    def is_diffuse(self) -> bool:
        """Whether it is so wide and sparse that it fades into the field's streams, with no edge."""
        return radius_in_pc(self.fit) > 2 * COMPACT_PC and self.region.is_sparse(self.members)

    def in_full(self, likely: Indices) -> "Candidate":
        """Return it as an ellipsoid that may expand, turn and shear. Its gain stays the same.

        It starts anew from the likely members, since the rigid fit may have settled on one side.
        """
        if not _PROMISING.is_significant(self.gain):
            return self
        start = places_among(likely, self.rows)
        fit = fit_to_members(self.fit.with_group(None), start, self.given, "linear")
        new = replace(self, fit=fit)
        # The gain is no evidence for other stars.
        return new if is_same_group(new.members, self.members) else self

    def is_piece_of(self, wider: "Candidate") -> bool:
        """Return whether it was cut off by its region from something that moves as it does."""
        if self.refusal is not None:
            return True
        is_as_cold = wider.fit.group.dispersion < 2 * self.fit.group.dispersion
        return is_as_cold and self.region.cuts(self.members)

    def contests(self, other: "Candidate") -> bool:
        """Return whether one would claim stars of the other, whatever their mean velocities.

        The bad solutions in a globular cluster's crowded core share a bias, and so seem a group
        with its own motion and distance.
        """
        return max(self.claims_from(other), other.claims_from(self)) > _CONTESTED

    def adjoins(self, other: "Candidate") -> bool:
        """Return whether the two touch. A diffuse group reaches to many, and counts for none."""
        is_diffuse = self.is_diffuse or other.is_diffuse
        return not is_diffuse and bool(self.outline.touches(other.outline))

    def is_tail_of(self, main: "Candidate") -> bool:
        """Return whether it is wider and far weaker than a group that contests its stars."""
        is_wider = radius_in_pc(self.fit) > radius_in_pc(main.fit)
        return is_wider and self.gain < _TAIL * main.gain

    def is_far_behind(self, main: "Candidate") -> bool:
        """Return whether it is too far to be a group's tail or halo, even by one member's error."""
        stars = self.fit.stars
        weights = stars.parallax_weight[self.fit.is_member & stars.has_parallax]
        if not len(weights):
            return False
        greatest = self.fit.group.parallax + np.median(weights) ** -0.5
        return bool(main.fit.group.parallax > _FARTHEST_TAIL * greatest)

    def claims_from(self, other: "Candidate") -> float:
        """Return the share of another's members that would be its own, if that were not there."""
        theirs = other.fit.field_among(np.flatnonzero(other.fit.is_member))
        return float(theirs.with_group(self.fit.group).is_member.mean())


def _at_its_distance(field: Mixture, trial: Mixture, given: Given) -> Mixture:
    """Repeat a trial whose members give it no distance, though some stars have parallaxes.

    Its seed may have held none of the few members that have one, or only a field star that does.
    """
    stars = field.stars
    if scale_of(trial) is Scale.members:
        return trial
    by_motion = trial.without_parallaxes().is_member
    if stars.has_parallax[by_motion].any():
        measured_trial = trial_fit(field, np.flatnonzero(by_motion), given)
        if scale_of(measured_trial) is Scale.members:
            return measured_trial
    likely = np.flatnonzero(by_motion & ~stars.has_parallax)
    return trial_fit(field, likely, given) if len(likely) else trial
