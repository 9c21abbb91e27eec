"""The entry point for tidal tails: checks the input, and runs the fits with tails and without."""

from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.coordinates import Galactic, Galactocentric

from astro_cp._base.advice import option
from astro_cp._base.errors import InputError
from astro_cp._base.frames import rotation_between
from astro_cp._base.geometry import Floats, Indices
from astro_cp._base.statistics import in_sigma
from astro_cp._base.units import scalar_in
from astro_cp._inference.significance import FALSE_ALARM, log_false_alarm
from astro_cp._model.observations import LEAST_PARALLAX_OVER_ERROR, Observations
from astro_cp._orbits.bound_core import bound_core
from astro_cp._orbits.galaxy import PC_PER_MYR, Galaxy
from astro_cp._orbits.phase_space import (
    PhaseSpace,
    group_state,
    placed_rows,
)
from astro_cp._orbits.tail_model import TailModel, near_rows, window
from astro_cp._orbits.tail_shape import TailShape, along_orbit
from astro_cp._orbits.tails_result import TailEstimates, TidalTails
from astro_cp._photometry.entry import isochrone_age
from astro_cp._results.base import Status, status_outside
from astro_cp._results.flags import Flag, Flags
from astro_cp._results.group import MovingGroup
from astro_cp._search.acceptance import LEAST_MEMBERS
from astro_cp._stars.stars import Stars, StarsLike, as_stars

if TYPE_CHECKING:
    from gala.potential import PotentialBase
_AGE_OF_THE_GALAXY_MYR = 14_000
#: Tails differ from the field's streams by about this, in km/s, so the speed must be as well known.
_WORST_SPEED_ERROR, _USELESS_SPEED_ERROR = 2.0, 10.0
#: A tail can be told from the cluster's halo beyond this many tidal radii.
_CLEAR_OF_HALO = 4


def find_tidal_tails(
    group: MovingGroup,
    stars: "StarsLike | None" = None,
    *,
    age: u.Quantity | None = None,
    mass: u.Quantity | None = None,
    potential: "PotentialBase | None" = None,
    galactocentric: Galactocentric | None = None,
) -> TidalTails:
    """Find the stars that have left a cluster, and lie ahead of it and behind it on its orbit.

    Particles are released along the cluster's past orbit. They are smoothed, by as much as the data
    ask, into a density in phase space, which is set against the field's at the same velocity.

    Parameters
    ----------
    group : `MovingGroup`
        The cluster, fitted with parallaxes and radial velocities. If it is not centred on its
        densest part, that part is fitted again.
    stars : `Stars`, table, DataFrame or path, optional
        A catalogue that reaches some hundred pc round it, with no cut on motion. The default is the
        group's own input. Stars need parallaxes of ten times their errors.
    age : `~astropy.units.Quantity`, optional
        The cluster's rough age, which sets how long its tails can be. The default is its
        `isochrone_age`.
    mass : `~astropy.units.Quantity`, optional
        Without ``age``, the default is that of `isochrone_age` too. With it, the default is half a
        solar mass for each member within the tidal radius.
    potential, galactocentric : optional
        As for `kinematic_age`.

    Returns
    -------
    TidalTails
        If tails are not significant, ``found`` is false and the members are the cluster's alone.

    Warns
    -----
    ResultWarning
        If there are no tails, or a reason not to trust the result.

    Examples
    --------
    >>> import astropy.units as u
    >>> import astro_cp
    >>> stars = astro_cp.simulation.simulate_tidal_tails(300 * u.Myr, field_stars=2000, seed=1)
    >>> cluster = astro_cp.fit_moving_group(stars[stars["true_part"] == "core"], field=False)
    >>> astro_cp.find_tidal_tails(cluster, stars, age=300 * u.Myr).found
    True
    """
    if age is None:
        group_state(group, "find_tidal_tails")
        try:
            dated = isochrone_age(group)
        except InputError as error:
            raise InputError(f"Pass {option('age')}, since it cannot be fitted. {error}") from None
        age, mass = dated.age, dated.mass if mass is None else mass
    years = scalar_in(u.Myr, age, "age")
    if not 1 <= years <= _AGE_OF_THE_GALAXY_MYR:
        raise InputError(f"age must be between 1 Myr and 14 Gyr, but is {age}: check its unit.")
    galaxy = Galaxy(potential, galactocentric)
    galaxy.check_holds_the_sun()
    cluster, counted_mass, flags = bound_core(group, galaxy)
    centre, velocity_covariance = group_state(cluster, "find_tidal_tails")
    flags |= _speed_flags(velocity_covariance)
    masses = counted_mass if mass is None else scalar_in(u.Msun, mass, "mass")
    stars = group.stars if stars is None else as_stars(stars)
    shape = TailShape.predicted(galaxy, centre, years, masses, cluster._estimates.dispersion)
    rows, model, covered = _model(stars, shape, velocity_covariance)
    alone = model.without_tails()
    with_tails = model.with_tails()
    chance = log_false_alarm(with_tails.log_posterior - alone.log_posterior, 1)
    found = chance < np.log(FALSE_ALARM)
    fit = with_tails if found else alone
    flags |= _catalogue_flags(group, shape, covered)
    if not (alone.converged and with_tails.converged) or Flag.not_converged in cluster.flags:
        flags[Flag.not_converged] = (
            "A fit stopped short of its maximum, so the members and the significance may be wrong."
        )
    if not found:
        flags[Flag.no_tails] = (
            f"No tails stand out from the field: they reach {in_sigma(chance):.1f} sigma. The "
            "members are those of the cluster and its round halo."
        )
    is_outside = np.linalg.norm(fit.states[:, :3] - centre[:3], axis=1) > shape.jacobi_radius
    along = along_orbit(galaxy, centre, fit.states)
    estimates = TailEstimates(
        found=float(found),
        significance=in_sigma(chance),
        mass=masses,
        jacobi_radius=shape.jacobi_radius,
        centre=centre,
        covered=covered,
        predicted=shape.along[[0, -1]],
        orbit=_orbit(galaxy, centre, np.abs(shape.along).max()),
        track=np.column_stack([shape.means[shape.rounds :], shape.along]),
    )
    values = {"probability": fit.probability, "along_orbit": along}
    values |= dict(zip("XYZ", fit.states.T, strict=False))
    settings = galaxy.description() | {"age": years, "mass": None if mass is None else masses}
    columns = _columns(stars, rows, values, np.where(is_outside & found, np.sign(along), 0))
    result = TidalTails._assemble(stars, columns, estimates, settings, flags)
    result._warn_of_flags()
    return result


def _speed_flags(covariance: Floats) -> Flags:
    error = np.sqrt(np.linalg.eigvalsh(covariance)[-1])
    cause = f"The cluster's velocity is uncertain by {error:.1f} km/s"
    rigid = option("kinematics", "rigid")
    advice = f"Fit it with radial velocities, or if it is bound and near, with {rigid}."
    if error > _USELESS_SPEED_ERROR:
        raise InputError(f"{cause}, so it has no known speed or orbit. {advice}")
    sentence = f"{cause}, so the tails are blurred and take in more field stars. {advice}"
    return {Flag.orbit_uncertain: sentence} if error > _WORST_SPEED_ERROR else {}


def _model(
    stars: Stars, shape: TailShape, velocity_covariance: Floats
) -> tuple[Indices, TailModel, Floats]:
    """Return the rows that might be members, their model, and how far the catalogue reaches."""
    rows = np.flatnonzero(placed_rows(stars))
    to_galactic = rotation_between(stars._frame, Galactic())
    data = stars._astrometry.take(rows)
    if len(rows):
        distances = 1000 / data["parallax"]
        places = distances[:, None] * data.triad()[2] @ to_galactic.T
        near, links = near_rows(
            shape, places, distances * data["parallax_error"] / data["parallax"]
        )
        rows = rows[near]
    if len(rows) < LEAST_MEMBERS:
        raise InputError(
            f"The catalogue has {len(rows)} stars near the cluster or its tails with parallaxes of "
            f"{LEAST_PARALLAX_OVER_ERROR} times their errors. Check that it covers the cluster, "
            "and that its parallaxes have errors."
        )
    observations = Observations.of(data.take(near), use_radial_velocity=True)
    states = PhaseSpace.of(observations, to_galactic)
    # A link is covered if there is any star at its very middle, whatever that star's motion.
    gaps = np.linalg.norm(states.states[:, :3] - shape.means[links[:, 0], :3], axis=1)
    covered = np.append(0, shape.along[links[gaps < 2 * shape.jacobi_radius, 0] - shape.rounds])
    inside = np.flatnonzero(np.less(*window(shape, states, links[:, 0])))
    if len(inside) < LEAST_MEMBERS:
        raise InputError(
            f"Only {len(inside)} stars of the catalogue are near the cluster or its tails and move "
            "as they do. Check its frame and units, and that it was not cut in proper motion."
        )
    model = TailModel(
        shape, observations.take(inside), states.take(inside), links[inside], velocity_covariance
    )
    return rows[inside], model, np.array([covered.min(), covered.max()])


def _catalogue_flags(group: MovingGroup, shape: TailShape, covered: Floats) -> Flags:
    flags: Flags = {}
    needed = _CLEAR_OF_HALO * shape.jacobi_radius
    if np.abs(shape.along).max() < needed:
        flags[Flag.too_young] = (
            f"At this age the tails reach only {np.abs(shape.along).max():.0f} pc, so they cannot "
            "be told from the cluster's halo."
        )
    elif np.abs(covered).min() < needed:
        flags[Flag.tails_not_covered] = (
            f"The catalogue does not cover the tails: it has stars with good parallaxes for "
            f"{-covered[0] + 0:.0f} pc behind the cluster and {covered[1]:.0f} pc ahead, and tails "
            f"stand clear of it beyond {needed:.0f} pc. Pass a wider or deeper one."
        )
    if (share := placed_rows(group.stars)[group.members].mean()) < 0.5:
        flags[Flag.too_distant] = (
            f"Only {share:.0%} of the cluster's members have parallaxes good enough to place them, "
            "so as few of the stars in its tails can be found."
        )
    return flags


def _orbit(galaxy: Galaxy, centre: Floats, length: float) -> Floats:
    """Return places on the cluster's orbit, for this many pc each way."""
    times = np.linspace(0, length / PC_PER_MYR / np.linalg.norm(galaxy.from_centre(centre)[3:]), 16)
    past, future = (galaxy.paths(centre, sign * times)[:, 0, :3] for sign in (-1, 1))
    return np.vstack([past[:0:-1], future])


def _columns(
    stars: Stars, rows: Indices, values: dict[str, Floats], side: Floats
) -> dict[str, Any]:
    """Fill out the values for every input row."""
    status = status_outside(stars._astrometry.complete() & ~stars._repeated(), stars)
    status[(status == Status.rejected) & ~placed_rows(stars)] = Status.missing_data
    columns: dict[str, Any] = {name: np.full(len(stars), np.nan) for name in values}
    columns["probability"][status == Status.rejected] = 0
    for name, column in values.items():
        columns[name][rows] = column
    is_member = values["probability"] > 0.5
    status[rows[is_member]] = Status.member
    part = np.full(len(stars), "none", "U8")
    part[rows[is_member]] = np.array(["trailing", "core", "leading"])[
        side[is_member].astype(int) + 1
    ]
    return columns | {"status": status, "part": part}
