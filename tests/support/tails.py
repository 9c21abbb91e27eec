"""Clusters with and without tails in a disc of field stars, made without the package or gala."""

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.table import Table, vstack
from scipy.integrate import solve_ivp

from astro_cp import find_tidal_tails, fit_moving_group
from tests.support import associations, gaia_cones
from tests.support.samples import SHARED, quietly

_G, _PC_PER_MYR = 0.0043, 1.02271
#: The shares, mean (U, V, W) and dispersions of a thin disc, a thick one, and three streams. One of
#: those has nearly the Hyades' velocity, as in the real sky.
_DISC = [
    (0.66, (-10, -20, -7), (33, 20, 15)),
    (0.10, (-10, -45, -7), (55, 38, 35)),
    (0.08, (-38, -18, -5), (8, 6, 8)),
    (0.09, (-12, -22, -7), (9, 6, 7)),
    (0.07, (9, 3, -7), (10, 6, 8)),
]


def seen(places, velocities, rng, radial_share):
    """Return stars with Gaia-like errors, of which the brighter have radial velocities."""
    magnitude = rng.triangular(7, 17, 18.5, len(places))
    limit = np.quantile(magnitude, radial_share)
    return gaia_cones.observed(places, velocities, magnitude, rng, radial_to=limit)[0]


def disc(size, seed, *, radius=200, streams=True):
    """Return field stars round the Sun, which thin out away from the plane and shear with it."""
    rng = np.random.default_rng([seed, 13])
    places = rng.uniform(-radius, radius, (4 * size, 3))
    kept = np.linalg.norm(places, axis=1) < radius
    places = places[kept & (rng.uniform(size=4 * size) < np.exp(-abs(places[:, 2]) / 300))][:size]
    shares, means, widths = (np.array(v) for v in zip(*_DISC[: 5 if streams else 2], strict=True))
    kind = rng.choice(len(shares), size, p=shares / shares.sum())
    shear = gaia_cones.rotation_at(places) - gaia_cones.rotation_at(np.zeros((1, 3)))
    table = seen(places, means[kind] + widths[kind] * rng.normal(size=(size, 3)) + shear, rng, 0.3)
    table["true_member"], table["in_core"], table["from_centre"] = False, False, np.nan
    return table


def hyades():
    """Return the list of Oh & Evans 2020, with each star's distance from the centre."""
    listed = Table.read(SHARED / "groups/hyades_tails_oh_evans2020.csv")
    table = listed["ra", "dec", "parallax", "pmra", "pmdec", "radial_velocity"].filled(np.nan)
    table["parallax_error"], table["radial_velocity_error"] = 0.08, 0.5
    table["pmra_error"] = table["pmdec_error"] = 0.11
    directions = SkyCoord(table["ra"], table["dec"], unit="deg").cartesian.xyz.value
    places, core = 1000 / np.array(table["parallax"]) * directions, listed["fit_group"] == "cl"
    table["true_member"], table["in_core"] = True, core
    table["from_centre"] = np.linalg.norm(places.T - np.median(places[:, core], axis=1), axis=1)
    return table


def escaped(now, mass, age, size, rng):
    """Return stars that left from near a cluster's Lagrange points, and felt its pull."""
    squash = np.array([1, 1, 0.39]) ** -2
    radius = np.cbrt(_G * mass / 2 * (np.linalg.norm(now[:3]) / 233) ** 2)

    def rates(_, flat):
        x, v = np.split(flat.reshape(-1, 6), 2, axis=1)
        pull = -(233**2) * x * squash / (x**2 @ squash)[:, None]
        pull -= _G * mass * (x - x[0]) / (((x - x[0]) ** 2).sum(axis=1, keepdims=True) + 25) ** 1.5
        return _PC_PER_MYR * np.hstack([v, pull]).ravel()

    states, bursts = associations.orbits(now, -age), 60
    for _ in range(bursts):
        place, velocity = states[0].reshape(2, 3)
        offsets = (
            rng.choice([-1.3, 1.3], (size // bursts, 1)) * radius * place / np.linalg.norm(place)
        )
        offsets += 0.25 * radius * rng.normal(size=offsets.shape)
        spin = np.cross(place, velocity) / (place @ place)
        kicks = np.cross(spin, offsets) + 0.35 * rng.normal(size=offsets.shape)
        states = np.vstack([states, states[0] + np.hstack([offsets, kicks])])
        states = (
            solve_ivp(rates, (0, age / bursts), states.ravel(), rtol=1e-8).y[:, -1].reshape(-1, 6)
        )
    return states[1:] - states[0] + now - associations.SUN


def cluster(seed, *, tails=True):
    """Return a Plummer sphere within 130 pc, with any tails out to 200 pc, and its age in Myr."""
    rng = np.random.default_rng([seed, 14])
    centre, velocity = associations.somewhere(rng, rng.uniform(45, 130))
    size, age = int(rng.uniform(200, 600)), rng.uniform(200, 700)
    offsets = gaia_cones.plummer(rng, size, rng.uniform(2, 4))
    states = np.hstack([centre + offsets, velocity + 0.4 * rng.normal(size=(size, 3))])
    if tails:
        now = np.append(centre, velocity) + associations.SUN
        states = np.vstack([states, escaped(now, 0.6 * size, age, 4 * size, rng)])
    states = states[np.linalg.norm(states[:, :3], axis=1) < 200]
    states[:, 3:] += (
        2 * rng.normal(size=(len(states), 3)) * (rng.uniform(size=(len(states), 1)) < 0.1)
    )
    table = seen(states[:, :3], states[:, 3:], rng, 0.3)
    table["from_centre"] = np.linalg.norm(states[:, :3] - centre, axis=1)
    table["true_member"], table["in_core"] = True, table["from_centre"] < 10
    return table, age


def searched(members, field, age, **options):
    """Fit the cluster's core alone, and look for tails among all the stars."""
    table = vstack([members, field[members.colnames]])
    group = quietly(fit_moving_group, members[members["in_core"]], field=False)
    return table, quietly(find_tidal_tails, group, table, age=age * u.Myr, **options)
