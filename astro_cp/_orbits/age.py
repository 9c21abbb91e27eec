"""The entry point for kinematic ages: decides whether a group has one, and finds it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import astropy.units as u
import numpy as np
from astropy.coordinates import Galactic, Galactocentric
from scipy.special import chdtrc

from astro_cp._base.errors import InputError
from astro_cp._base.frames import rotation_between
from astro_cp._base.geometry import Floats, propagate
from astro_cp._base.units import KM_S, per_star
from astro_cp._inference.first_guess import Given
from astro_cp._model.observations import Observations
from astro_cp._orbits.age_result import AgeEstimates, KinematicAge, interval
from astro_cp._orbits.birth_cloud import OLDEST, YOUNGEST, Birth, BirthCloud, Flow
from astro_cp._orbits.galaxy import PC_PER_MYR, Galaxy
from astro_cp._orbits.phase_space import (
    LEAST_PARALLAX_OVER_ERROR,
    PhaseSpace,
    group_state,
    placed_rows,
)
from astro_cp._results.base import Status, spread_over, status_outside
from astro_cp._results.fitted_group import GroupEstimates
from astro_cp._results.flags import SPOILING_AN_AGE, Flag, Flags
from astro_cp._results.group import MovingGroup
from astro_cp._search.hints import Hints
from astro_cp._search.single import fitted_list
from astro_cp._stars.astrometry import Astrometry

if TYPE_CHECKING:
    from gala.potential import PotentialBase
_LEAST_STARS, _LEAST_RADIAL = 10, 3
_EXPANDING_SIGMA = 3
#: Half an epicycle, in Myr. By then the spread along the orbit has overtaken the expansion.
_OLDEST_TRUSTED = 80.0
#: Less than this share of a crossing time leaves a cloud as it was, and a bound one looks the same.
_LEAST_GROWTH = 0.25
_COARSE_AGES, _FINE_AGES, _REFINEMENTS = 24, 6, 3
#: The likelihood is sampled finely where its log is within this of the peak.
_WORTH_REFINING = 6.0
_MISFIT = 1e-3


def kinematic_age(
    group: MovingGroup,
    *,
    potential: "PotentialBase | None" = None,
    radial_velocity_offset: u.Quantity | None = None,
    galactocentric: Galactocentric | None = None,
) -> KinematicAge:
    """Find how long an unbound group has been spreading.

    A round Gaussian cloud is carried forward along the group's orbit, and compared with each member
    through its errors. Binaries and intruders are allowed for, and a few radial velocities do.

    Parameters
    ----------
    group : `MovingGroup`
        With parallaxes and some radial velocities, which are used even if its fit left them out.
    potential : `gala.potential.PotentialBase`, optional
        The Galaxy. The default is gala's ``MilkyWayPotential(version="v2")``.
    radial_velocity_offset : `~astropy.units.Quantity`, optional
        Subtracted from the radial velocities: one value, or one for each input star. Gravitational
        and convective shifts come to about 0.6 km/s in young dwarfs.
    galactocentric : `~astropy.coordinates.Galactocentric`, optional
        The Sun's place and motion. The default is astropy's "v4.0".

    Returns
    -------
    KinematicAge
        For a group that is bound, too old or short of data, ``found`` is false and ``age`` is NaN.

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
    stars = group.stars
    offset = np.zeros(1)
    if radial_velocity_offset is not None:
        offset = per_star(KM_S, radial_velocity_offset, "radial_velocity_offset", len(stars))
    shifted = stars._astrometry["radial_velocity"] - offset
    if (np.isnan(shifted) & stars._astrometry.has("radial_velocity")).any():
        raise InputError("radial_velocity_offset is missing for some stars: give them 0.")
    used = group.members & placed_rows(stars)
    data = Astrometry(stars._astrometry.fields | {"radial_velocity": shifted}).take(used)
    members = Observations.of(data, use_radial_velocity=True)
    estimates, shares, flags = _dated(members, rotation_between(stars._frame, Galactic()), galaxy)
    if np.isfinite(estimates.age):
        flags |= {
            flag: f"{sentence} The age may be wrong for that."
            for flag, sentence in group._flags.items()
            if flag in SPOILING_AN_AGE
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
    result = KinematicAge._assemble(stars, columns, estimates, settings, flags)
    result._warn_of_flags()
    return result


def _dated(
    members: Observations, to_galactic: Floats, galaxy: Galaxy
) -> tuple[AgeEstimates, Floats, Flags]:
    """Return the result's numbers, each star's share in each kind, and the flags."""
    radial = len(members.radial_rows)
    estimates = AgeEstimates(radial_velocities=radial)
    unknown = np.full((3, len(members)), np.nan)
    if len(members) < _LEAST_STARS or radial < _LEAST_RADIAL:
        reason = (
            f"There is no age. It takes {_LEAST_STARS} members with parallaxes of "
            f"{LEAST_PARALLAX_OVER_ERROR} times their errors, {_LEAST_RADIAL} of them with radial "
            f"velocities, and the group has {len(members):,} and {radial:,}."
        )
        return estimates, unknown, {Flag.too_little_data: reason}
    linear = fitted_list(members, Given(), Hints(), "linear")
    flags = _unless_converged(Flag.not_converged not in linear.flags)
    centre, rate, error = _centre_and_expansion(linear.estimates, to_galactic)
    estimates = replace(estimates, expansion=rate, expansion_error=error)
    if rate < _EXPANDING_SIGMA * error:
        reason = (
            f"There is no age: the group expands in the Galactic plane at {rate:.4f} +/- "
            f"{error:.4f} km/s/pc, which is not {_EXPANDING_SIGMA} sigma above zero. It is bound, "
            "too old to show its expansion, or not measured well enough."
        )
        return estimates, unknown, flags | {Flag.not_expanding: reason}
    stars = PhaseSpace.of(members, to_galactic)
    cloud = BirthCloud(stars, members.radial_weight > 0, Flow(galaxy, centre), centre)
    births = _profile(cloud)
    best = max(births, key=lambda birth: birth.log_likelihood)
    chi2, degrees = cloud.misfit(best)
    is_misfit = chdtrc(degrees, chi2) < _MISFIT
    ages = np.array([birth.age for birth in births])
    falls = np.array([birth.log_likelihood for birth in births]) - best.log_likelihood
    falls /= chi2 / degrees if is_misfit else 1
    estimates = replace(estimates, ages=ages, log_likelihood=falls)
    flags |= _unless_converged(all(birth.converged for birth in births))
    if refused := _refusal(best, interval(ages, falls, 0.95)):
        return estimates, cloud.shares(best), flags | refused
    if is_misfit:
        flags[Flag.not_one_birth_cloud] = (
            f"One round birth cloud does not describe the stars (chi^2 = {chi2:.0f} on {degrees} "
            "degrees of freedom). It was stretched, or they were born in several places, "
            "or some are bound. The age's error is widened to match, but it may be biased."
        )
    if interval(ages, falls, 0.95)[0] > _OLDEST_TRUSTED / 2:
        flags[Flag.shaped_by_galaxy] = (
            f"Beyond {_OLDEST_TRUSTED / 2:.0f} Myr the age rests on details of the Galaxy's "
            "potential, and its error is too small. Try others with potential=."
        )
    gain, (younger, older), converged = cloud.two_generations(best)
    flags |= _unless_converged(converged)
    if chdtrc(2, max(gain, 0)) < _MISFIT:
        flags[Flag.several_ages] = (
            f"Two generations, of about {younger:.0f} and {older:.0f} Myr, describe the stars "
            f"better than one (by {gain:.0f} in chi^2). The age is a blend, and its error does not "
            "show their range."
        )
    return _with_age(estimates, cloud, births), cloud.shares(best), flags


def _unless_converged(converged: bool) -> Flags:
    sentence = "A fit stopped short of its maximum, so the age, or the lack of one, may be wrong."
    return {} if converged else {Flag.not_converged: sentence}


def _centre_and_expansion(
    estimates: GroupEstimates, to_galactic: Floats
) -> tuple[Floats, float, float]:
    """Return the centre's state, and the mean of ∂U/∂X and ∂V/∂Y with its error.

    The rate across the plane is left out: stars turn back there within 20 Myr.
    """
    centre = np.array([estimates.distance * estimates.center, estimates.velocity]) @ to_galactic.T
    in_plane = propagate(to_galactic.T, np.diag([0.5, 0.5, 0])).ravel()
    error = np.sqrt(in_plane @ estimates.gradient_covariance @ in_plane)
    return centre.ravel(), float(in_plane @ estimates.gradient.ravel()), float(error)


def _profile(cloud: BirthCloud) -> list[Birth]:
    """Return the best cloud at each of some ages, in order and closest together at the peak."""
    births = [cloud.fitted(age) for age in np.geomspace(YOUNGEST, OLDEST, _COARSE_AGES)]

    def best_of(age: float, starts: list[Birth]) -> Birth:
        """A climb can end on a lesser peak, so each neighbour's cloud is tried."""
        return max((cloud.fitted(age, start) for start in starts), key=lambda b: b.log_likelihood)

    for _ in range(_REFINEMENTS):
        values = np.array([birth.log_likelihood for birth in births])
        high = np.flatnonzero(values > values.max() - _WORTH_REFINING)
        if len(high) > 2 * _FINE_AGES:
            break
        ends = births[max(high[0] - 1, 0)].age, births[min(high[-1] + 1, len(births) - 1)].age
        between = np.geomspace(*ends, _FINE_AGES + 2)[1:-1]
        wanted = [age for age in between if all(abs(age / b.age - 1) > 1e-3 for b in births)]
        after = np.searchsorted([birth.age for birth in births], wanted)
        births += [best_of(a, births[i - 1 : i + 1]) for a, i in zip(wanted, after, strict=True)]
        births.sort(key=lambda birth: birth.age)
    peak = max(birth.log_likelihood for birth in births)
    for i in (*range(1, len(births) - 1), *range(len(births) - 2, 0, -1)):
        before, here, beyond = (birth.log_likelihood for birth in births[i - 1 : i + 2])
        # Between its neighbours a smooth peak is no lower than the line that joins them.
        logs = np.log([birth.age for birth in births[i - 1 : i + 2]])
        if here < np.interp(logs[1], logs[::2], [before, beyond]) > peak - _WORTH_REFINING:
            births[i] = best_of(births[i].age, births[i - 1 : i + 2])
    return births


def _refusal(best: Birth, likely: Floats) -> Flags:
    if likely[1] > _OLDEST_TRUSTED:
        return {
            Flag.too_old: f"There is no age: the group may be older than {_OLDEST_TRUSTED:.0f} "
            "Myr, and by then the Galaxy's tide has hidden how it began."
        }
    if likely[0] <= YOUNGEST or PC_PER_MYR * best.dispersion * best.age < _LEAST_GROWTH * best.size:
        return {
            Flag.not_expanding: "There is no age: the group has hardly grown, so it is bound or "
            "just born. Its slight expansion may be an offset of the radial velocities."
        }
    return {}


def _with_age(estimates: AgeEstimates, cloud: BirthCloud, births: list[Birth]) -> AgeEstimates:
    """Add the age at the peak of the profile, and the cloud of that age."""
    ages = estimates.ages
    falls = estimates.log_likelihood
    best = births[falls.argmax()]
    likely = interval(ages, falls, 0.6827)
    age = interval(ages, falls, 0.05).mean()
    values = np.log([[birth.size, birth.dispersion] for birth in births]).T
    at_age = np.exp([np.interp(age, ages, row) for row in values])
    with_age = [np.diff(np.interp(likely, ages, row))[0] / 2 for row in values]
    errors = at_age * np.hypot(cloud.birth_errors(best), with_age)
    times = np.linspace(0, 2 * age, 61)
    return replace(
        estimates,
        age=age,
        birth_size=at_age[0],
        birth_size_error=errors[0],
        birth_dispersion=at_age[1],
        birth_dispersion_error=errors[1],
        times=times,
        sizes=cloud.sizes(best, times),
    )
