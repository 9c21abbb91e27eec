"""Simulate groups whose stars have followed their orbits: associations, and clusters with tails."""

from typing import TYPE_CHECKING, Any

import astropy.units as u
import numpy as np
from astropy.coordinates import ICRS, Galactic
from astropy.table import QTable

from astro_cp._base.errors import InputError
from astro_cp._base.frames import rotation_between
from astro_cp._base.geometry import Floats, unit
from astro_cp._base.units import KM_S, MAS_YR, scalar_in, vector_in, whole_number
from astro_cp._orbits.galaxy import GRAVITY, Galaxy
from astro_cp._orbits.tail_shape import along_orbit
from astro_cp._stars.stars import Stars
from astro_cp.simulation._population import Population, generator, observed

if TYPE_CHECKING:
    from gala.potential import PotentialBase
#: Near those of β Pictoris, moved out to 100 pc, and of the Hyades: in pc and km/s.
_ASSOCIATION, _CLUSTER = (80, -50, -30, -10, -16, -9), (-44, 0, -17, -42, -19, -1)
#: The mean (U, V, W) of the disc's stars near the Sun, and their dispersions.
_DISC = (-10, -20, -7), (33, 22, 17)
_ERRORS = {"parallax_error": 0.04, "pm_error": 0.04, "radial_velocity_error": 1.0}


def simulate_association(
    age: u.Quantity,
    *,
    members: int = 150,
    birth_size: u.Quantity = 3 * u.pc,
    birth_dispersion: u.Quantity = 1 * KM_S,
    position: u.Quantity | None = None,
    velocity: u.Quantity | None = None,
    field_stars: int = 0,
    field_radius: u.Quantity = 200 * u.pc,
    radial_velocity_fraction: float = 0.5,
    pm_error: u.Quantity | None = None,
    parallax_error: u.Quantity | None = None,
    radial_velocity_error: u.Quantity | None = None,
    potential: "PotentialBase | None" = None,
    seed: int | np.random.Generator | None = None,
) -> QTable:
    """Simulate a round cloud of stars that has spread freely in the Galaxy since its birth.

    Parameters
    ----------
    age : `~astropy.units.Quantity`
        The time since then.
    members : int
        How many stars it has.
    birth_size, birth_dispersion : `~astropy.units.Quantity`
        Its Gaussian widths at birth, on each axis.
    position, velocity : `~astropy.units.Quantity`, optional
        Its Galactic (X, Y, Z) and (U, V, W) today, from the Sun. The default is at 100 pc.
    field_stars : int
        How many disc stars to add.
    field_radius : `~astropy.units.Quantity`
        They fill a sphere of this radius round the group.
    radial_velocity_fraction : float
        The share of all the stars that have a radial velocity.
    pm_error, parallax_error, radial_velocity_error : `~astropy.units.Quantity`, optional
        The mean standard errors: by default 0.04 mas/yr, 0.04 mas and 1 km/s.
    potential : `gala.potential.PotentialBase`, optional
        As for `~astro_cp.kinematic_age`.
    seed : int or `numpy.random.Generator`, optional
        The same seed gives the same stars.

    Returns
    -------
    `~astropy.table.QTable`
        In the ICRS, with the columns of `simulate_group`, and ``true_age_myr`` in its ``meta``.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astro_cp.simulation import simulate_association
    >>> len(simulate_association(20 * u.Myr, members=50, field_stars=10, seed=1))
    60
    """
    rng = generator(seed)
    galaxy = Galaxy(potential)
    years = scalar_in(u.Myr, age, "age")
    centre = _centre(position, velocity, _ASSOCIATION)
    widths = [
        scalar_in(u.pc, birth_size, "birth_size"),
        scalar_in(KM_S, birth_dispersion, "birth_dispersion"),
    ]
    offsets = np.repeat(widths, 3) * rng.normal(size=(whole_number(1, members, "members"), 6))
    birth = galaxy.paths(centre, np.linspace(0, -years, 3))[-1]
    states = galaxy.paths(birth + offsets, np.linspace(-years, 0, 3))[-1]
    errors = pm_error, parallax_error, radial_velocity_error
    field = _field(centre, field_stars, scalar_in(u.pc, field_radius, "field_radius"), rng)
    return _table(states, field, errors, radial_velocity_fraction, years, rng)


def simulate_tidal_tails(
    age: u.Quantity,
    *,
    members: int = 300,
    escaped: int = 600,
    mass: u.Quantity = 300 * u.Msun,
    position: u.Quantity | None = None,
    velocity: u.Quantity | None = None,
    field_stars: int = 0,
    field_radius: u.Quantity = 200 * u.pc,
    radial_velocity_fraction: float = 0.5,
    pm_error: u.Quantity | None = None,
    parallax_error: u.Quantity | None = None,
    radial_velocity_error: u.Quantity | None = None,
    potential: "PotentialBase | None" = None,
    seed: int | np.random.Generator | None = None,
) -> QTable:
    """Simulate a cluster that has shed stars evenly from its Lagrange points over its life.

    Parameters
    ----------
    age : `~astropy.units.Quantity`
        For how long.
    members, escaped : int
        How many stars are in the cluster, and how many have left it. The latter may be 0.
    mass : `~astropy.units.Quantity`
        Sets the tidal radius. The cluster is a Plummer sphere that ends at three scale radii there.
    position, velocity : `~astropy.units.Quantity`, optional
        Its Galactic (X, Y, Z) and (U, V, W) today, from the Sun. The default is near the Hyades'.
    field_radius : `~astropy.units.Quantity`
        The table has only the stars within this distance of the cluster.
    field_stars, radial_velocity_fraction, pm_error, parallax_error, radial_velocity_error
        As for `simulate_association`.
    potential, seed
        The same.

    Returns
    -------
    `~astropy.table.QTable`
        As from `simulate_association`, with ``true_part``: core, leading, trailing or none.

    Examples
    --------
    >>> import astropy.units as u
    >>> from astro_cp.simulation import simulate_tidal_tails
    >>> sorted(set(simulate_tidal_tails(300 * u.Myr, seed=1)["true_part"].tolist()))
    ['core', 'leading', 'trailing']
    """
    rng = generator(seed)
    galaxy = Galaxy(potential)
    years = scalar_in(u.Myr, age, "age")
    centre = _centre(position, velocity, _CLUSTER)
    masses = scalar_in(u.Msun, mass, "mass")
    radius = galaxy.jacobi_radius(centre, masses)
    reach = scalar_in(u.pc, field_radius, "field_radius")
    states = centre + _plummer(whole_number(1, members, "members"), masses, radius / 3, rng)
    if whole_number(0, escaped, "escaped"):
        shed = rng.permutation(galaxy.stream(centre, masses, years, escaped, rng))[:escaped]
        states = np.vstack([states, shed])
    states = states[np.linalg.norm(states[:, :3] - centre[:3], axis=1) < reach]
    errors = pm_error, parallax_error, radial_velocity_error
    field = _field(centre, field_stars, reach, rng)
    table = _table(states, field, errors, radial_velocity_fraction, years, rng)
    side = np.where(along_orbit(galaxy, centre, states) > 0, "leading", "trailing")
    is_inside = np.linalg.norm(states[:, :3] - centre[:3], axis=1) <= radius
    table["true_part"] = [*np.where(is_inside, "core", side), *["none"] * len(field)]
    return table


def _centre(position: Any, velocity: Any, default: tuple[float, ...]) -> Floats:
    return np.append(
        default[:3] if position is None else vector_in(u.pc, position, "position"),
        default[3:] if velocity is None else vector_in(KM_S, velocity, "velocity"),
    ).astype(float)


def _plummer(size: int, mass: float, scale: float, rng: np.random.Generator) -> Floats:
    within_three = (1 + 1 / 9) ** -1.5
    radii = scale / np.sqrt(rng.uniform(0, within_three, (size, 1)) ** (-2 / 3) - 1)
    dispersions = np.sqrt(GRAVITY * mass / (6 * np.hypot(radii, scale)))
    return np.hstack(
        [radii * unit(rng.normal(size=(size, 3))), dispersions * rng.normal(size=(size, 3))]
    )


def _field(centre: Floats, size: int, radius: float, rng: np.random.Generator) -> Floats:
    radii = radius * np.cbrt(rng.uniform(size=(whole_number(0, size, "field_stars"), 1)))
    places = centre[:3] + radii * unit(rng.normal(size=(size, 3)))
    return np.hstack([places, rng.normal(*_DISC, (size, 3))])


def _table(
    members: Floats,
    field: Floats,
    errors: tuple[Any, Any, Any],
    fraction: float,
    age: float,
    rng: np.random.Generator,
) -> Any:
    if (
        isinstance(fraction, bool)
        or not isinstance(fraction, int | float)
        or not 0 <= fraction <= 1
    ):
        raise InputError(f"radial_velocity_fraction must be from 0 to 1, but is {fraction!r}.")
    units = {"pm_error": MAS_YR, "parallax_error": u.mas, "radial_velocity_error": KM_S}
    means: dict[str, Any] = {
        name: _ERRORS[name] if error is None else scalar_in(units[name], error, name)
        for name, error in zip(units, errors, strict=True)
    }
    states = np.vstack([members, field])
    population = Population(0, 0, 0, 0, **means)
    to_icrs = rotation_between(Galactic(), ICRS())
    measured, parallax, radial = observed(population, states[:, :3], states[:, 3:], to_icrs, rng)
    table = Stars._assemble(measured, ICRS(), np.arange(len(states))).to_table()
    unmeasured = rng.uniform(size=len(states)) >= fraction
    table["radial_velocity"][unmeasured] = table["radial_velocity_error"][unmeasured] = np.nan
    table["true_member"] = np.arange(len(states)) < len(members)
    table["true_parallax"] = parallax * u.mas
    table["true_radial_velocity"] = radial * KM_S
    table.meta["true_age_myr"] = age
    return table
