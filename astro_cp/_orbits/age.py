"""The entry point for kinematic ages: decides whether a group has one, and finds it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.coordinates import Galactocentric

from astro_cp._base.advice import argument
from astro_cp._base.errors import InputError
from astro_cp._base.geometry import Floats, propagate
from astro_cp._base.statistics import ONE_SIGMA
from astro_cp._base.units import KM_S, per_star
from astro_cp._model.observations import LEAST_PARALLAX_OVER_ERROR
from astro_cp._orbits import age_flags
from astro_cp._orbits.age_profile import Profile
from astro_cp._orbits.age_result import AgeEstimates, KinematicAge, interval
from astro_cp._orbits.birth_cloud import Birth, BirthCloud, at_birth
from astro_cp._orbits.cloud_checks import DEGREES_OF_MISFIT, misfit, stray_offset, two_generations
from astro_cp._orbits.cloud_prior import DISPERSION, FREQUENCIES, OFFSET, SIZE, History
from astro_cp._orbits.expansion import expansion
from astro_cp._orbits.flow import Flow
from astro_cp._orbits.galaxy import Galaxy
from astro_cp._orbits.members import Members
from astro_cp._orbits.phase_space import group_state
from astro_cp._results.base import Status, spread_over, status_outside
from astro_cp._results.flags import SPOILING_AN_AGE, Flag, Flags
from astro_cp._results.group import MovingGroup
from astro_cp._results.group_row import group_row

if TYPE_CHECKING:
    from gala.potential import PotentialBase
_LEAST_STARS, _LEAST_RADIAL = 10, 3


def kinematic_age(
    group: MovingGroup,
    *,
    potential: "PotentialBase | None" = None,
    radial_velocity_offset: u.Quantity | None = None,
    galactocentric: Galactocentric | None = None,
) -> KinematicAge:
    """Find how long an unbound group has been spreading.

    A Gaussian cloud is carried forward along the group's orbit, and compared with each member
    through its errors. Binaries and intruders are allowed for, and a few radial velocities do. An
    age is given only if that explains the stars better than a bound group or an old one would.

    Parameters
    ----------
    group : `MovingGroup`
        With parallaxes and some radial velocities, which are used even if its fit left them out.
    potential : `gala.potential.PotentialBase`, optional
        The Galaxy. The default is gala's ``MilkyWayPotential(version="v2")``.
    radial_velocity_offset : `~astropy.units.Quantity`, optional
        Subtracted from the radial velocities: one value, or one for each input star. It is then
        taken to be exact. By default their zero point is fitted, with a prior of 0 ± 0.5 km/s.
    galactocentric : `~astropy.coordinates.Galactocentric`, optional
        The Sun's place and motion. The default is astropy's "v4.0".

    Returns
    -------
    KinematicAge
        For a group that is bound, too old or short of data, ``found`` is false and ``age`` is NaN.

    Raises
    ------
    InputError
        If the potential could not hold the Sun on its orbit.

    Warns
    -----
    ResultWarning
        With the reason, if there is no age or it should not be trusted.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astro_cp
    >>> stars = astro_cp.simulation.simulate_association(20 * u.Myr, members=80, seed=1)
    >>> age = astro_cp.kinematic_age(astro_cp.fit_moving_group(stars, field=False))
    >>> bool(abs(age.age - 20 * u.Myr) < 2 * age.age_error)
    True
    """
    group_state(group, "kinematic_age")
    galaxy = Galaxy(potential, galactocentric)
    galaxy.check_holds_the_sun()
    stars = group.stars
    offset = np.zeros(1)
    if radial_velocity_offset is not None:
        offset = per_star(KM_S, radial_velocity_offset, "radial_velocity_offset", len(stars))
    if (np.isnan(offset) & stars._astrometry.has("radial_velocity")).any():
        raise InputError(
            f"{argument('radial_velocity_offset')} is missing for some stars: give them 0."
        )
    members = Members.of(group, offset)
    used = members.used
    estimates, shares, flags = _dated(members, galaxy, fit_offset=radial_velocity_offset is None)
    if np.isfinite(estimates.age):
        flags |= {
            flag: f"{sentence} The age may be wrong for that."
            for flag, sentence in group._flags.items()
            if flag in SPOILING_AN_AGE and flag not in flags
        }
    status = status_outside(group._columns["status"] <= Status.rejected, stars)
    status[group.members & ~used] = Status.missing_data
    status[spread_over(used, ~(shares[-1] > 0.5), False)] = Status.member
    columns = {
        "status": status,
        "probability": spread_over(used, 1 - shares[-1], np.nan),
        "binary_probability": spread_over(used, shares[1:-1].sum(axis=0), np.nan),
    }
    typical = float(np.nanmean(offset)) if np.isfinite(offset).any() else 0.0
    settings = galaxy.description() | {"radial_velocity_offset": typical}
    estimates = replace(estimates, group=group_row(group))
    result = KinematicAge._assemble(stars, columns, estimates, settings, flags)
    result._warn_of_flags()
    return result


def _dated(
    members: Members, galaxy: Galaxy, *, fit_offset: bool
) -> tuple[AgeEstimates, Floats, Flags]:
    """Return the result's numbers, each star's share in each kind, and the flags."""
    count = len(members.stars)
    radial = int(members.has_radial.sum())
    unknown = np.full((3, count), np.nan)
    if count < _LEAST_STARS or radial < _LEAST_RADIAL:
        reason = (
            f"There is no age. It takes {_LEAST_STARS} members with distances good to one part in "
            f"{LEAST_PARALLAX_OVER_ERROR}, {_LEAST_RADIAL} of them with radial velocities, and the "
            f"group has {count:,} and {radial:,}."
        )
        return AgeEstimates(radial_velocities=radial), unknown, {Flag.too_little_data: reason}

    flow = Flow(galaxy, members.centre)
    cloud = BirthCloud(members.stars, flow, members.centre, fit_offset=fit_offset)
    profile = Profile.of(cloud)
    best = profile.best
    # A rival must not lose because its climb ended on a lesser peak.
    bound = cloud.best_from(0.0, [None, profile.births[0], best], History.bound)
    old = cloud.best_from(0.0, [bound, best], History.old)
    rate = expansion(cloud, members, old)
    unexplained = misfit(cloud, best)
    # Real clouds are born with motions of their own, which scatter the age as they raise the χ².
    widening = max(1, unexplained.chi2 / DEGREES_OF_MISFIT) + profile.widening(cloud, members) - 1
    estimates = AgeEstimates(
        radial_velocities=radial,
        expansion=rate.rate,
        expansion_error=rate.error,
        ages=profile.ages,
        log_likelihood=profile.falls / widening,
    )
    converged = rate.converged and all(fit.converged for fit in (bound, old, best))
    flags = age_flags.offset_flag(*stray_offset(cloud, old))
    over_bound = profile.log_evidence - bound.log_evidence
    over_old = profile.log_evidence - old.log_evidence
    age = float(interval(estimates.ages, estimates.log_likelihood, 0)[0])
    growth = cloud.growth(profile.nearest(age))
    if refused := age_flags.refusal(estimates, over_bound, over_old, growth, count):
        return estimates, cloud.shares(old), refused | flags | _unless_converged(converged)

    estimates = _with_birth(replace(estimates, age=age, is_median=True), cloud, members, profile)
    gain, generations, both_converged = two_generations(cloud, best)
    flags |= _unless_converged(converged and both_converged)
    flags |= age_flags.doubts(estimates, unexplained, gain, generations)
    return estimates, cloud.shares(best), flags


def _unless_converged(converged: bool) -> Flags:
    sentence = "A fit stopped short of its maximum, so the age, or the lack of one, may be wrong."
    return {} if converged else {Flag.not_converged: sentence}


def _with_birth(
    estimates: AgeEstimates, cloud: BirthCloud, members: Members, profile: Profile
) -> AgeEstimates:
    """Add the cloud of the age that was found."""
    ages = estimates.ages
    likely = interval(ages, estimates.log_likelihood, ONE_SIGMA)
    age = estimates.age
    birth = profile.nearest(age)

    def with_error(parameter: int) -> tuple[float, float]:
        """Return a parameter's value at that age, with an error that includes the age's."""
        values = [other.vector[parameter] for other in profile.births]
        with_age = np.ptp(np.interp(likely, ages, values)) / 2
        at_one_age = np.sqrt(birth.covariance[parameter, parameter])
        return float(np.interp(age, ages, values)), float(np.hypot(at_one_age, with_age))

    log_size, size_error = with_error(SIZE)
    log_dispersion, dispersion_error = with_error(DISPERSION)
    offset, offset_error = with_error(OFFSET) if cloud.fit_offset else (np.nan, np.nan)
    times = np.linspace(0, 2 * age, 61)
    return replace(
        estimates,
        birth_size=np.exp(log_size),
        birth_size_error=np.exp(log_size) * size_error,
        birth_dispersion=np.exp(log_dispersion),
        birth_dispersion_error=np.exp(log_dispersion) * dispersion_error,
        offset=offset,
        offset_error=offset_error,
        times=times,
        sizes=_sizes(cloud, members, birth, times),
    )


def _sizes(cloud: BirthCloud, members: Members, birth: Birth, times: Floats) -> Floats:
    """Return the rms width at some times ago of the cloud, and of the stars traced back."""
    frequencies = birth.vector[None, FREQUENCIES]
    to_birth = cloud.flow.backwards(np.array([birth.age]), frequencies)[0]
    root = np.linalg.solve(to_birth, at_birth(birth.vector[None])[0])
    back = cloud.flow.backwards(times, frequencies)[:, :3]
    traced = members.stars.states[members.has_radial & (cloud.shares(birth)[0] > 0.5)]
    of_stars = np.full(len(times), np.nan)
    if len(traced) > 2:
        of_stars = (back @ traced.T).var(axis=2).mean(axis=1)
    return np.sqrt([np.einsum("tii->t", propagate(back, root @ root.T)) / 3, of_stars])
