"""Groups with known motions, made without the package: linear flows, and integrated orbits.

All is in pc, km/s and Myr, on Galactic axes and relative to the Sun.
"""

from typing import NamedTuple

import astropy.units as u
import numpy as np
from astropy.coordinates import CartesianDifferential, CartesianRepresentation, SkyCoord
from astropy.table import Table, vstack
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from tests.support import fields
from tests.support.samples import KM_S, MAS_YR

_PC_PER_MYR = (1 * KM_S).to_value(u.pc / u.Myr)
SUN = np.array([-8200, 0, 20, 11.1, 245, 7.3])


class Cloud(NamedTuple):
    places: np.ndarray
    velocities: np.ndarray
    #: The truth: the centre, the velocity there, and the gradient.
    centre: np.ndarray
    velocity: np.ndarray
    gradient: np.ndarray


def somewhere(rng, distance):
    """Return a place in the disc, and a velocity typical of young stars."""
    lon, lat = rng.uniform(0, 2 * np.pi), np.arcsin(rng.uniform(-1, 1) * min(0.7, 150 / distance))
    centre = distance * SkyCoord(lon, lat, unit="rad").cartesian.xyz.value
    return centre, rng.normal([-11, -15, -7], [10, 7, 4])


def _ellipsoid(rng, size, widths):
    return Rotation.random(random_state=rng).apply(rng.normal(size=(size, 3)) * widths)


def flowing(kind, rng, distance, size):
    """Return a stretched cloud that is "rigid", "expanding" or "shearing"."""
    centre, velocity = somewhere(rng, distance)
    gradient = {
        "rigid": np.zeros((3, 3)),
        "expanding": np.eye(3) / rng.uniform(10, 30),
        "shearing": rng.normal(0, 0.03, (3, 3)),
    }[kind]
    offsets = _ellipsoid(rng, size, rng.uniform(5, 10) * np.array([1.5, 1, 0.7]))
    scatter = _ellipsoid(rng, size, rng.uniform(0.3, 0.8) * np.array([1.25, 1, 0.8]))
    velocities = velocity + offsets @ gradient.T + scatter
    return Cloud(centre + offsets, velocities, centre, velocity, gradient)


def plummer(rng, distance, size):
    """Return a bound cluster, which is cut off at five scale radii and cooler outside."""
    centre, velocity = somewhere(rng, distance)
    radii = (rng.uniform(0, 0.94, (size, 1)) ** (-2 / 3) - 1) ** -0.5
    directions = rng.normal(size=(size, 3))
    offsets = rng.uniform(2, 4) * radii * directions / np.linalg.norm(directions, axis=1)[:, None]
    scatter = rng.uniform(0.4, 0.9) * (1 + radii**2) ** -0.25 * rng.normal(size=(size, 3))
    return Cloud(centre + offsets, velocity + scatter, centre, velocity, np.zeros((3, 3)))


def orbits(states, time):
    """Integrate in a flattened halo with a flat rotation curve of 233 km/s."""
    squash = np.array([1, 1, 0.39]) ** -2

    def rates(_, flat):
        x, v = np.split(flat.reshape(-1, 6), 2, axis=1)
        pull = -(233**2) * x * squash / (x**2 @ squash)[:, None]
        return _PC_PER_MYR * np.hstack([v, pull]).ravel()

    return solve_ivp(rates, (0, time), states.ravel(), rtol=1e-9).y[:, -1].reshape(-1, 6)


def orbiting(rng, distance, size, ages=(10, 30)):
    """Return an association that has spread from a small cloud along its stars' orbits."""
    age, widths = rng.uniform(*ages), np.repeat([rng.uniform(2, 5), rng.uniform(0.4, 0.9)], 3)
    birth = orbits(np.concatenate(somewhere(rng, distance)) + SUN, -age)
    # The truth is the best linear field of many more stars than are observed.
    offsets = widths * rng.normal(size=(2000, 6))
    today = orbits(birth + np.vstack([offsets, -offsets]), age) - SUN
    mean, covariance = today.mean(axis=0), np.cov(today.T)
    gradient = covariance[3:, :3] @ np.linalg.inv(covariance[:3, :3])
    return Cloud(today[:size, :3], today[:size, 3:], mean[:3], mean[3:], gradient)


def observed(cloud, rng, *, radial_share=0.3, binaries=0.0, understated=1.0):
    """Return the cloud as Gaia would list it, in the ICRS."""
    size = len(cloud.places)
    kicks = 2 * rng.normal(size=(size, 3)) * (rng.uniform(size=(size, 1)) < binaries)
    motion = CartesianDifferential((cloud.velocities + kicks).T * KM_S)
    data = CartesianRepresentation(cloud.places.T * u.pc, differentials=motion)
    true = SkyCoord(data, frame="galactic").icrs
    error = 0.05 * np.exp(rng.normal(0, 0.7, size))
    table = Table({"ra": true.ra.deg, "dec": true.dec.deg})
    for name, values, errors in (
        ("parallax", 1000 / true.distance.pc, error),
        ("pmra", true.pm_ra_cosdec.to_value(MAS_YR), error),
        ("pmdec", true.pm_dec.to_value(MAS_YR), error),
        ("radial_velocity", true.radial_velocity.to_value(KM_S), rng.uniform(0.3, 2, size)),
    ):
        table[name] = values + understated * errors * rng.normal(size=size)
        table[f"{name}_error"] = errors
    table["radial_velocity"][rng.uniform(size=size) >= radial_share] = np.nan
    table["true_member"] = True
    return table


def in_field(cloud, rng, kind, stars, **options):
    """Return the observed cloud among field stars of one of `fields.KINDS`."""
    distance, centre = np.linalg.norm(cloud.centre), SkyCoord(CartesianRepresentation(cloud.centre))
    spread = np.degrees(np.sqrt(cloud.places.var(axis=0).mean()) / distance)
    place = centre.ra.deg, centre.dec.deg
    field = fields.field(kind, stars, rng.integers(2**31), width=min(8 * spread, 120), center=place)
    # Move the field out to the group's distance, where it is most in the way.
    for name in ("parallax", "pmra", "pmdec"):
        field[name] *= 150 / distance
        field[f"{name}_error"] *= 150 / distance
    measured = rng.uniform(size=stars) < options.get("radial_share", 0.3)
    field["radial_velocity"] = np.where(measured, 20 * rng.standard_t(5, stars), np.nan)
    field["radial_velocity_error"] = 1.0
    return vstack([observed(cloud, rng, **options), field])


def cut_field(seed, size=None):
    """Return a field with no group, cut to a random box or circle in proper motion."""
    rng, kind = np.random.default_rng([seed, 4]), fields.KINDS[seed % 4]
    size = size or int(np.exp(rng.uniform(np.log(60), np.log(1500))))
    table = fields.field(kind, int(size / rng.uniform(0.02, 0.3)), seed, width=rng.uniform(3, 30))
    motion = np.array([table["pmra"], table["pmdec"]]).T
    offsets = motion - motion[rng.integers(len(table))]
    reach = (
        np.hypot(*offsets.T)
        if seed // 4 % 2
        else abs(offsets * [1, rng.uniform(0.6, 1.6)]).max(axis=1)
    )
    table = table[np.argsort(reach)[:size]]
    if seed // 8 % 3 == 2:
        del table["parallax"], table["parallax_error"]
    return table


def cut_round_a_cluster(seed, reach=None):
    """Return a cluster and its field, cut to a box or circle that is some times its own spread."""
    rng = np.random.default_rng([seed, 5])
    cloud = plummer(rng, rng.uniform(150, 800), int(rng.uniform(50, 200)))
    table = in_field(cloud, rng, fields.KINDS[seed % 4], 6000)
    motion, member = np.array([table["pmra"], table["pmdec"]]).T, table["true_member"]
    offsets = (motion - motion[member].mean(axis=0)) / motion[member].std(axis=0).max()
    sizes = np.hypot(*offsets.T) if seed // 4 % 2 else abs(offsets).max(axis=1)
    return table[sizes < (reach or rng.uniform(4, 12))]
