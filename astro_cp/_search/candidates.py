"""The trial of one seed: a quick fit among the stars round it, and the verdict on that."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from astro_cp._base.geometry import Indices
from astro_cp._inference.contrast import radius_in_pc
from astro_cp._inference.first_guess import Given
from astro_cp._inference.joint_fit import fit_to_parts, trial_fit
from astro_cp._inference.scale import scale_of
from astro_cp._inference.significance import gain_of
from astro_cp._model.mixture import Mixture
from astro_cp._results.fitted_group import Scale
from astro_cp._search.acceptance import Criteria, Refusal, refusal
from astro_cp._search.complexes import Outline
from astro_cp._search.sharing import is_same_group

#: A fit of about ten parameters gains half as much by chance on its own members.
_OVERFIT = 5
#: A piece with less than this share of another's gain may be its halo or its tail.
MINOR = 1 / 3
#: A tail is at most this many times as far as its group. Touching does not show that, since a vague
#: distance stretches an outline along the line of sight, right to the Sun.
_FARTHEST_TAIL = 2


@dataclass(frozen=True, eq=False)
class Candidate:
    """A group, at first round and rigid, that was fitted among some of a catalogue's stars."""

    fit: Mixture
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
        rows: Indices,
        likely: Indices,
        given: Given,
        criteria: Criteria,
        give_up_below: float = -np.inf,
    ) -> "Candidate":
        """Fit to a catalogue's ``rows``, whose field is given, from some likely members."""
        fit = trial_fit(field, np.flatnonzero(np.isin(rows, likely)), given, give_up_below)
        if criteria.is_significant(gain_of(fit)):
            fit = _at_its_distance(field, fit, given)
        trial = cls(fit, rows, gain_of(fit), given, replace(criteria, must_be_pure=False))
        if criteria.must_be_pure and trial.refusal is None:
            # An association is pure only once its expansion and shear are allowed for. That comes
            # last, because with a gradient a warm stream of the field could pass for cold.
            return replace(trial.with_gradient(likely), criteria=criteria)
        return trial

    @cached_property
    def refusal(self) -> Refusal | None:
        """Why it is no group, or None if it is one."""
        return refusal(self.fit, self.gain, self.criteria)

    @cached_property
    def members(self) -> Indices:
        """Its members, as rows of the catalogue."""
        return self.rows[self.fit.members(0)]

    @cached_property
    def covered(self) -> Indices:
        """The stars that are so nearly members that a start from them would repeat the fit."""
        return self.rows[self.fit.log_odds(0) > -2]

    @cached_property
    def members_by_astrometry(self) -> Indices:
        """The stars with radial velocities that would be members without them."""
        return self.rows[self.fit.stars.radial_rows[self.fit.log_odds_from_astrometry(0) > 0]]

    @cached_property
    def outline(self) -> Outline:
        """Its extent in space and in velocity."""
        return Outline.of(self.fit, 0, may_be_a_piece=True)

    def with_gradient(self, likely: Indices) -> "Candidate":
        """Return it as an ellipsoid that may expand, turn and shear. Its gain stays the same.

        It starts anew from the likely members, since the rigid fit may have settled on one side.
        """
        start = np.flatnonzero(np.isin(self.rows, likely))
        fit = fit_to_parts(self.fit.with_groups(), [start], self.given, "linear", is_trial=True)
        new = replace(self, fit=fit)
        return new if is_same_group(new.members, self.members) else self

    def is_tail_of(self, main: "Candidate") -> bool:
        """Return whether it is only a tail or the halo of a group that it touches.

        It is then much weaker, wider, and has the same velocity. One that was not found by
        standing out from its surroundings, such as an association round the Sun, never is.
        """
        is_wider = radius_in_pc(self.fit, 0) > radius_in_pc(main.fit, 0)
        is_minor = self.gain < MINOR * main.gain and not self.criteria.must_be_pure
        moves_with_it = self.outline.moves_with(main.outline)
        return is_minor and is_wider and moves_with_it and not self.is_far_behind(main)

    def is_far_behind(self, main: "Candidate") -> bool:
        """Return whether it is too far to be a group's tail or halo, even by one member's error."""
        stars = self.fit.stars
        weights = stars.parallax_weight[self.fit.members(0) & stars.has_parallax]
        if not len(weights):
            return False
        greatest = self.fit.groups[0].parallax + np.median(weights) ** -0.5
        return bool(main.fit.groups[0].parallax > _FARTHEST_TAIL * greatest)

    def claims_from(self, other: "Candidate") -> float:
        """Return the share of another's members that would be its own, if that were not there."""
        theirs = other.fit.field_among(np.flatnonzero(other.fit.members(0)))
        return float(theirs.with_groups(*self.fit.groups).members(0).mean())

    def loss_on(self, other: "Candidate", *, by_motion: bool) -> float:
        """Return how much worse this fit describes another's members than their own fit does.

        It is a log likelihood for each member. It is near 0 for a piece of this group, and larger
        for a cluster that is denser or colder than the association in which it lies. If the other
        was cut off by its region, its extent means nothing, and it is judged ``by_motion`` alone.
        """
        members = np.flatnonzero(np.isin(self.rows, other.members))
        if 2 * len(members) <= len(other.members):
            return np.inf
        field = self.fit.field_among(members)
        theirs, ours = (
            group.log_motion_density(field.stars).sum()
            if by_motion
            else field.with_groups(group).star_gains().sum()
            for group in (other.fit.groups[0], self.fit.groups[0])
        )
        return float(theirs - _OVERFIT - ours) / len(members)


def _at_its_distance(field: Mixture, trial: Mixture, given: Given) -> Mixture:
    """Repeat a trial whose members give it no distance, though some stars have parallaxes.

    Its seed may have held none of the few members that have one, or only a field star that does.
    """
    stars = field.stars
    is_mixed = stars.has_parallax.any() and not stars.has_parallax.all()
    if not is_mixed or scale_of(trial, 0) is Scale.members:
        return trial
    by_motion = trial.without_parallaxes().members(0)
    if stars.has_parallax[by_motion].any():
        measured_trial = trial_fit(field, np.flatnonzero(by_motion), given)
        if scale_of(measured_trial, 0) is Scale.members:
            return measured_trial
    likely = np.flatnonzero(by_motion & ~stars.has_parallax)
    return trial_fit(field, likely, given) if len(likely) else trial
