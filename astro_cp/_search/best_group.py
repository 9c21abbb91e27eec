"""Find the most significant group among field stars: try some seeds, and finish the best."""

from collections.abc import Callable

import numpy as np

from astro_cp._base.geometry import Mask
from astro_cp._inference.first_guess import Given
from astro_cp._inference.joint_fit import fit_jointly, trial_fit
from astro_cp._inference.kinematics import solve
from astro_cp._inference.measurement import measured
from astro_cp._inference.scale import scale_of
from astro_cp._inference.significance import FALSE_ALARM, gain_of, significance
from astro_cp._model.mixture import Mixture
from astro_cp._results.fitted_group import FittedGroup, Scale
from astro_cp._results.flags import Flag
from astro_cp._search.acceptance import Criteria, Refusal, refusal
from astro_cp._search.hints import Hints
from astro_cp._search.seeds import covered_by, seed_sets

#: Once a group is in hand, a seed with less than this share of the best score is not worth a
#: trial, nor a trial with less than this share of the best gain worth going on with.
_WORTH_TRYING = 0.2


def best_group(
    field: Mixture, given: Given, hints: Hints, kinematics: str, advance: Callable[[int], object]
) -> FittedGroup:
    """Return the best group that suits the hints, or a record that says why there is none."""
    criteria = Criteria(FALSE_ALARM, len(field.stars), hints)
    refused = []
    for trial in sorted(trial_fits(field, given, criteria, advance), key=gain_of, reverse=True):
        gain = gain_of(trial)
        fit = trial
        if (reason := refusal(trial, gain, criteria)) is None:
            fit, (solution,) = solve(fit_jointly(trial, kinematics), kinematics)
            if (reason := refusal(fit, gain, criteria)) is None:
                return measured(fit, 0, solution, gain)
        # A candidate that is both weak and no group tells the user nothing.
        if reason is Refusal.not_significant or criteria.is_significant(gain):
            refused.append((fit, gain, reason))
    return _no_group(field, hints, refused)


def trial_fits(
    field: Mixture, given: Given, criteria: Criteria, advance: Callable[[int], object]
) -> list[Mixture]:
    """Return a trial fit for each of the best seeds that no earlier trial has covered."""
    trials = []
    explored = np.zeros(len(field.stars), bool)
    groups: list[Mask] = []
    best_gain = -np.inf
    for seeds in seed_sets(field, criteria.hints.eligible(field.stars)):
        for _ in range(seeds.trials):
            least_share = _WORTH_TRYING if best_gain > 0 else 0
            likely = seeds.best_unexplored(explored, least_share)
            if likely is None:
                break
            explored[likely] = True
            # A star beside a group has the group for its neighbours, and would only find it again.
            if any(covered[likely].mean() > 0.5 for covered in groups):
                continue
            trial = trial_fit(field, likely, given, give_up_below=_WORTH_TRYING * best_gain)
            if criteria.is_significant(gain_of(trial)):
                trial = _at_its_distance(field, trial, given)
            trials.append(trial)
            explored |= covered_by(trial)
            reason = refusal(trial, gain_of(trial), criteria)
            if reason in (None, Refusal.not_significant):
                groups.append(covered_by(trial))
            if reason is None:
                best_gain = max(best_gain, gain_of(trial))
            advance(1)
    return trials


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


def _no_group(
    field: Mixture, hints: Hints, refused: list[tuple[Mixture, float, Refusal]]
) -> FittedGroup:
    """Return the record of no group, with the reason why the best candidate was refused."""
    stars = field.stars
    weak = [gain for _, gain, reason in refused if reason is Refusal.not_significant]
    sigma = significance(max(weak, default=0), len(stars))
    flags = {}
    if not hints.eligible(stars).any():
        why = "no star agrees with them. Check their values, units and frame, or leave them out."
    elif not refused:
        why = Refusal.not_significant.value.format(sigma=sigma)
    else:
        fit, _, reason = refused[0]
        why = reason.value.format(members=np.count_nonzero(fit.members(0)), sigma=sigma)
        if not fit.converged:
            flags[Flag.not_converged] = "The fit of that candidate stopped short of a maximum."
    if stars.cut:
        why += f" They seem to have been cut to a {stars.cut} in proper motion."
    hinted = " that suits the hints" if hints else ""
    flags[Flag.no_group] = f"No moving group{hinted} stands out from the field: {why}"
    return FittedGroup(flags=flags).with_estimates(significance=sigma)
