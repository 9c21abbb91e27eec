"""The entry point for one group: checks the settings, and runs the fit."""

from typing import Any

import astropy.units as u
import numpy as np
from numpy.typing import ArrayLike

from astro_cp._base.errors import InputError
from astro_cp._base.geometry import Mask
from astro_cp._base.progress import progress_bar
from astro_cp._base.units import KM_S, one_of, scalar_in, switch
from astro_cp._convergence.result import ConvergentPointResult
from astro_cp._gaia.releases import checked_systematics
from astro_cp._inference.first_guess import FixedValues
from astro_cp._inference.fitting import (
    LEAST_MEMBERS,
    Fit,
    Mixture,
    fit_members,
    in_sigma,
    log_false_alarm,
)
from astro_cp._inference.measurement import measured as record_of
from astro_cp._model.velocity_field import KINEMATICS
from astro_cp._results.fitted_group import FittedGroup, Scale
from astro_cp._results.flags import Flag
from astro_cp._results.group import MovingGroup
from astro_cp._search.hints import checked_start, eligible_stars
from astro_cp._search.preparation import prepared
from astro_cp._search.reporting import moving_group
from astro_cp._search.splitting import fitted_parts, likely_parts
from astro_cp._search.starts import best_group
from astro_cp._stars.stars import MIN_STARS, Stars, StarsLike, as_stars

_LEAST_WITH_FIELD = 10
#: The chance of splitting a single group, as by default in the blind search.
_FALSE_SPLIT = 0.01


def fit_moving_group(
    stars: StarsLike,
    *,
    distance: u.Quantity | None = None,
    start: u.Quantity | MovingGroup | ConvergentPointResult | None = None,
    velocity_dispersion: u.Quantity | None = None,
    kinematics: str = "auto",
    split: bool = True,
    systematics: str | None = "auto",
    field: bool = True,
    use_radial_velocity: bool = True,
    covariance: ArrayLike | None = None,
    pm_error: u.Quantity | None = None,
    parallax_error: u.Quantity | None = None,
    radial_velocity_error: u.Quantity | None = None,
    progress: bool | None = None,
) -> MovingGroup:
    """Find one moving group among field stars, with its velocity and membership probabilities.

    A mixture of one cold group and a field is fitted by maximum likelihood. Each star contributes
    its proper motion, and its parallax and radial velocity where it has them with errors.

    Parameters
    ----------
    stars : `Stars`, `~astropy.coordinates.SkyCoord`, table, DataFrame or path
        A raw field, or with ``field=False`` a list of members.
    distance : `~astropy.units.Quantity`, optional
        With parallaxes, picks the group within about 25% of this distance. Without them, sets
        the scale of the speeds, which are otherwise unknown.
    start : `~astropy.units.Quantity` or result, optional
        Picks the group with about this Cartesian velocity, in the input's frame, or the motion
        of an earlier result. With neither hint the most significant group is returned.
    velocity_dispersion : `~astropy.units.Quantity`, optional
        Holds the dispersion at this value. By default it is fitted, and may exceed 4 km/s only in a
        group that stands out clearly from its field.
    kinematics : {"auto", "rigid", "expanding", "linear"}
        How the members' mean velocity changes from place to place: not at all, as in the classical
        moving cluster; by an even expansion; or by any mix of expansion, rotation and shear. The
        default takes the simplest that the data support, with errors that allow for the others.
    split : bool
        Whether to test the group for parts. The result is the whole in any case, with the parts as
        its ``subgroups``.
    systematics : {"auto", "gaiadr2", "gaiadr3"} or None
        The Gaia release whose errors, which are correlated across the sky, are added to those of
        every estimate. The default is the one that the table shows itself to be, if any.
    field : bool
        If false, every star is a member.
    use_radial_velocity : bool
        If false, the velocity rests on astrometry alone.
    covariance, pm_error, parallax_error, radial_velocity_error, progress : optional
        As for `find_convergent_point`.

    Returns
    -------
    MovingGroup
        If there is no group, it has no members and its ``found`` is false.

    Warns
    -----
    ResultWarning
        If there is no group, or a reason not to trust the result.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astro_cp
    >>> field = astro_cp.datasets.load_hyades_field()
    >>> hyades = astro_cp.fit_moving_group(field, distance=46 * u.pc)
    >>> hyades.speed.round()
    <Quantity 46. km / s>
    """
    if velocity_dispersion is not None:
        velocity_dispersion = scalar_in(
            KM_S, velocity_dispersion, "velocity_dispersion", allow_zero=True
        )
    settings = {
        "distance": None if distance is None else scalar_in(u.pc, distance, "distance"),
        "velocity_dispersion": velocity_dispersion,
        "kinematics": one_of(KINEMATICS, kinematics, "kinematics"),
        "split": switch(split, "split"),
        "systematics": checked_systematics(systematics),
        "field": switch(field, "field"),
        "use_radial_velocity": switch(use_radial_velocity, "use_radial_velocity"),
    }
    stars = as_stars(stars, covariance, pm_error, parallax_error, radial_velocity_error)
    result = fit_group(stars, settings, start, progress)
    result._warn_of_flags()
    return result


def fit_group(
    stars: Stars, settings: dict[str, Any], start: Any, progress: bool | None
) -> MovingGroup:
    """Fit with checked settings in km/s and pc, keeping doubts in the result alone."""
    hint = checked_start(start, stars._frame)
    settings = settings | {"start_icrs": hint and hint[0].tolist()}
    parallax, measured = settings["distance"] and 1000 / settings["distance"], stars._astrometry
    has_scale = bool(
        parallax or (measured.complete() & measured.has("parallax", "parallax_error")).any()
    )
    if not has_scale and settings["velocity_dispersion"]:
        raise InputError(
            "velocity_dispersion needs the group's distance, and no star has a parallax with an "
            "error: pass distance= or parallax_error=, or leave the dispersion to be fitted."
        )
    data = prepared(
        stars,
        _LEAST_WITH_FIELD if settings["field"] else MIN_STARS,
        settings["systematics"],
        use_radial_velocity=settings["use_radial_velocity"] and has_scale,
    )
    observations, fixed = data.observations, FixedValues(parallax, settings["velocity_dispersion"])
    with progress_bar(progress, "Fitting", "candidates") as advance:
        if settings["field"]:
            eligible = eligible_stars(observations, parallax, hint)
            mixture = Mixture(observations, fixed)
            fit, gain, refused = best_group(mixture, eligible, settings["kinematics"], advance)
            significance = in_sigma(log_false_alarm(gain, len(observations)))
        else:
            fit, significance = fit_members(observations, fixed, settings["kinematics"]), np.nan
    if fit is not None:
        estimates = record_of(fit, observations).with_estimates(significance=significance)
        parts = []
        if settings["split"] and (
            likely := likely_parts(observations, np.flatnonzero(fit.members), _FALSE_SPLIT)
        ):
            mixture = mixture if settings["field"] else Mixture(observations, fixed)
            for part in fitted_parts(mixture, likely, settings["kinematics"], _FALSE_SPLIT):
                verdict = in_sigma(log_false_alarm(part.gain, len(observations)))
                parts.append(
                    record_of(part, observations).with_estimates(significance=verdict, complex=0)
                )
        if parallax and estimates.estimates.scale is Scale.nowhere:
            estimates = estimates.with_estimates(scale=Scale.user)
            parts = [part.with_estimates(scale=Scale.user) for part in parts]
        return moving_group(data, estimates, settings, parts)
    hinted = "" if hint is None and settings["distance"] is None else " that suits the hints"
    reason = f"No moving group{hinted} stands out from the field: "
    reason += _why_none(refused, eligible, significance)
    if observations.cut:
        reason += f" They seem to have been cut to a {observations.cut} in proper motion."
    return moving_group(
        data,
        FittedGroup(flags={Flag.no_group: reason}).with_estimates(significance=significance),
        settings,
    )


def _why_none(refused: Fit | None, eligible: Mask, significance: float) -> str:
    """Return why no group was found, and what to try."""
    if not eligible.any():
        return "no star agrees with them. Check their values, units and frame, or leave them out."
    all_members = "If the stars are all members, use field=False."
    if refused is None:
        return f"the best candidate reaches {significance:.1f} sigma. {all_members}"
    members = np.count_nonzero(refused.members)
    if members < LEAST_MEMBERS:
        return f"the best candidate has fewer than {LEAST_MEMBERS} members. {all_members}"
    if not (refused.appearance.is_resolved or refused.appearance.stands_out):
        return (
            f"{members:,} stars move alike, but so far away that their errors would hide any "
            f"dispersion. {all_members}"
        )
    if not refused.is_group:
        return (
            f"{members:,} stars move alike, but with too large a dispersion for a group. "
            f"Pass velocity_dispersion= if you know it. {all_members}"
        )
    return f"a group of {members:,} stars does, but it disagrees with them. Try without them."
