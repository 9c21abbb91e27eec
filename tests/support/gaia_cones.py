"""Gaia-like cones round distant clusters, with errors that follow magnitude, and the real cones."""

import numpy as np
from astropy.coordinates import CartesianRepresentation, SkyCoord
from astropy.table import Table

from astro_cp import fit_moving_group
from tests.support.samples import SHARED, quietly

A = 4.740470446
#: The catalogues' names for the real cones. The globular clusters are in neither.
OPEN_CLUSTERS = {
    "Berkeley_21": "Berkeley_21",
    "Berkeley_30": "Berkeley_30",
    "IC_4756": "IC_4756",
    "King_8": "King_8",
    "M46": "NGC_2437",
    "NGC1980": "NGC_1980",
    "NGC2204": "NGC_2204",
    "NGC2301": "NGC_2301",
    "NGC2506": "NGC_2506",
    "Trumpler_5": "Trumpler_5",
}
GLOBULAR_CLUSTERS = ("NGC362", "NGC6362")


def real_cone(name):
    return SHARED / "cones" / f"{name}.csv.gz"


def catalogue(name):
    return SHARED / "catalogs" / f"{name}.csv.gz"


def listed(name):
    """Return a cone's row of Hunt & Reffert 2024."""
    table = Table.read(catalogue("hunt_reffert2024"), format="ascii.csv")
    return table[table["Name"] == OPEN_CLUSTERS[name]][0]


def offsets_in_errors(distance, seed, systematics="auto"):
    """Return the misses of distance, velocity and proper motion over their errors."""
    table = cone(distance, seed, members=300, field_stars=500, radial_to=16.5)
    group = quietly(fit_moving_group, with_correlated_errors(table, seed), systematics=systematics)
    east, north, _ = (v.xyz.value for v in group.center.spherical.unit_vectors().values())
    velocity = table.meta["velocity"]
    motion = 1000 / distance / A * np.array([east, north]) @ velocity
    return np.hstack(
        [
            (group.distance.value - distance) / group.distance_error.value,
            (group.velocity.value - velocity) / group.velocity_error.value,
            (group.proper_motion.value - motion) / group.proper_motion_error.value,
        ]
    )


def gaia_errors(magnitude):
    """Return errors in parallax and proper motion that rise with magnitude roughly as Gaia's."""
    parallax = np.hypot(0.012, 0.07 * 10 ** (0.3 * (magnitude - 17)))
    return parallax, 0.95 * parallax


def published_covariance(degrees):
    """Return Vasiliev & Baumgardt's covariances of parallax and of proper motion, in mas²."""
    parallax = 50 / (1 + degrees / 0.3) + 70 * np.exp(-degrees / 30 - (degrees / 50) ** 2)
    return 1e-6 * parallax, 1e-6 * (400 / (1 + degrees / 0.3) + 300 * np.exp(-degrees / 12))


def with_correlated_errors(table, seed):
    """Add errors drawn from the full matrix of all pairs of stars."""
    rng, place = np.random.default_rng([seed, 7]), SkyCoord(table["ra"], table["dec"], unit="deg")
    covariances = published_covariance(place[:, None].separation(place).deg)
    parallax, motion = (np.linalg.cholesky(c + 1e-10 * np.eye(len(table))) for c in covariances)
    spoiled = table.copy()
    for name, root in (("parallax", parallax), ("pmra", motion), ("pmdec", motion)):
        spoiled[name] += root @ rng.normal(size=len(table))
    return spoiled


def rotation_at(places):
    """Return the velocity from the Sun of a flat rotation curve, at Galactic places in pc."""
    x, y = places[:, 0] - 8200, places[:, 1]
    circular = 232 * np.stack([y, -x, 0 * x], axis=1) / np.hypot(x, y)[:, None]
    return circular - (11.1, 244.2, 7.3)


def observed(places, velocities, magnitude, rng, *, radial_to=14.5):
    """Return a table of Gaia DR3's columns, from Galactic places and velocities."""
    to_icrs = SkyCoord(CartesianRepresentation(np.eye(3)), frame="galactic").icrs.cartesian.xyz
    places, velocities = places @ to_icrs.value.T, velocities @ to_icrs.value.T
    distance = np.linalg.norm(places, axis=1)
    ra, dec = np.arctan2(places[:, 1], places[:, 0]), np.arcsin(places[:, 2] / distance)
    east = np.stack([-np.sin(ra), np.cos(ra), 0 * ra], axis=1)
    outwards = places / distance[:, None]
    parallax_error, motion_error = gaia_errors(magnitude)
    radial_error = np.where(magnitude < radial_to, 0.3 + 4 * 10 ** (0.4 * (magnitude - 14)), np.nan)
    table = Table({"ra": np.degrees(ra) % 360, "dec": np.degrees(dec)})
    scale = 1000 / distance / A
    for name, true, error in (
        ("parallax", 1000 / distance, parallax_error),
        ("pmra", scale * (velocities * east).sum(axis=1), motion_error),
        ("pmdec", scale * (velocities * np.cross(outwards, east)).sum(axis=1), motion_error),
        ("radial_velocity", (velocities * outwards).sum(axis=1), radial_error),
    ):
        table[name], table[f"{name}_error"] = true + error * rng.normal(size=len(ra)), error
    table["phot_g_mean_mag"] = magnitude
    return table, to_icrs.value


def plummer(rng, members, half_radius):
    """Return offsets in a Plummer sphere, of which half are within this radius on the sky."""
    radii = half_radius / np.sqrt(rng.uniform(0, 0.97, members) ** (-2 / 3) - 1)
    directions = rng.normal(size=(members, 3))
    return directions * (radii / np.linalg.norm(directions, axis=1))[:, None]


def cone(distance, seed, *, members=200, field_stars=1500, radial_to=14.5, half_radius=3.0):
    """Return a cluster that turns with the outer disc, among the disc's stars on its sight line."""
    rng = np.random.default_rng([seed, 8])
    lon, lat = np.radians([rng.uniform(90, 270), rng.uniform(-5, 5)])
    east, line = np.array([-np.sin(lon), np.cos(lon), 0]), np.array([np.cos(lon), np.sin(lon), 0])
    line = np.cos(lat) * line + (0, 0, np.sin(lat))
    reach = 4 * half_radius / distance
    velocity = rotation_at(distance * line[None])[0] + rng.normal(0, (12, 9, 6))
    cluster = distance * line + plummer(rng, members, half_radius)
    cluster = cluster[np.linalg.norm(np.cross(cluster, line), axis=1) < reach * distance]
    radii, turn = reach * np.sqrt(rng.uniform(size=field_stars)), rng.uniform(size=field_stars)
    across = np.transpose([np.cos(2 * np.pi * turn), np.sin(2 * np.pi * turn)]) * radii[:, None]
    field = (line + across @ [east, np.cross(line, east)]) * rng.gamma(3, 1300, (field_stars, 1))
    velocities = [
        velocity + 0.6 * rng.normal(size=cluster.shape),
        rotation_at(field) + rng.standard_t(8, field.shape) * (28, 19, 13),
    ]
    magnitude = 19.5 - np.minimum(rng.exponential(1.6, len(cluster) + field_stars), 10)
    table, to_icrs = observed(
        np.vstack([cluster, field]), np.vstack(velocities), magnitude, rng, radial_to=radial_to
    )
    table["true_member"], table["ref_epoch"] = np.arange(len(table)) < len(cluster), 2016.0
    table.meta = {"distance": distance, "velocity": to_icrs @ velocity}
    return table


def with_colours(table, seed):
    """Add what the zero point needs, with one star in five in a six-parameter solution."""
    rng = np.random.default_rng([seed, 10])
    colour, is_six = rng.uniform(1.3, 1.7, len(table)), rng.uniform(size=len(table)) < 0.2
    table["nu_eff_used_in_astrometry"] = np.ma.array(colour, mask=is_six)
    table["pseudocolour"] = np.ma.array(colour, mask=~is_six)
    table["astrometric_params_solved"] = np.where(is_six, 95, 31)
    table["ecl_lat"] = SkyCoord(
        table["ra"], table["dec"], unit="deg"
    ).barycentricmeanecliptic.lat.deg
    table["bp_rp"] = 6 - 3.3 * colour
    return table
