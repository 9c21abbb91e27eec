"""Real clusters, for the tests and the benchmarks of the mixture."""

import astropy.units as u
import numpy as np
from astropy.coordinates import SkyCoord
from astropy.stats import mad_std
from astropy.table import Table

from astro_cp import datasets, fit_moving_group
from astro_cp._io.files import read_table
from tests.support.samples import KM_S, SHARED, quietly, sky

HYADES = sky(97.5407, 6.8148)
# Gaia Collaboration 2018, A&A 616, A10, table A.3.
POINTS = {
    "Hyades": HYADES,
    "Pleiades": sky(93.5183, -48.7831),
    "alphaPer": sky(101.9183, -29.7555),
    "IC2602": sky(119.3285, -32.7371),
    "Blanco1": sky(73.6042, -0.8388),
}
VELOCITIES = {"Pleiades": (-1.311, 21.390, -24.457), "Blanco1": (6.176, 21.150, -0.296)}


def from_astrometry(cluster):
    """Fit a compact cluster in a field without radial velocities."""
    if cluster == "Pleiades":
        return fit_moving_group(datasets.load_hyades_field(), distance=125 * u.pc)
    return fit_moving_group(gaia_field(cluster)[0], use_radial_velocity=False)


def radial_gap(group, cluster):
    """Return the velocity along the line of sight less the published one, and its error."""
    line = group.center.cartesian.xyz.value
    error = np.sqrt(line @ group.velocity_covariance.value @ line)
    return line @ (group.velocity.value - VELOCITIES[cluster]), error


def gaia(name):
    return Table.read(SHARED / "gaia" / name, format="ascii.csv")


def gaia_members(cluster):
    table = gaia("five_clusters_dr2_members.csv.gz")
    return table[table["cluster"] == cluster]


def hipparcos_fit(parallaxes):
    field = datasets.load_hyades_field()
    if not parallaxes:
        del field["Plx"]
    return field, fit_moving_group(field, near=sky(67, 16), distance=46 * u.pc)


def central_hyades():
    """Return the HIP numbers of Perryman's certain members within 10 pc of the centre."""
    listed = read_table(SHARED / "cds/J_A+A_331_81/table2.dat")
    return listed["HIP"][(listed["Memb"] == "1") & (listed["Dist"] < 10)]


def gaia_field(cluster):
    """Return a field, and which of its stars are published members."""
    field = gaia(f"{cluster.lower()}_dr2_field.csv.gz")
    return field, np.isin(field["source_id"], gaia_members(cluster)["source_id"])


def radial_velocities_that_agree():
    """Fit the Hyades blind to radial velocities, and test those of unlisted members and others."""
    field, listed = gaia_field("Hyades")
    blind = fit_moving_group(field, use_radial_velocity=False)
    gaps = np.abs(blind.stars.radial_velocity - blind.velocity @ blind.stars.coord.cartesian.xyz)
    return [
        gaps[np.isfinite(gaps) & rows] < 5 * KM_S
        for rows in (blind.members & ~listed, ~blind.members)
    ]


def astrometric_less_measured():
    group = fit_moving_group(gaia_members("Hyades"), field=False, use_radial_velocity=False)
    gaps = group.table["astrometric_radial_velocity"] - group.stars.radial_velocity
    return gaps[np.isfinite(gaps)]


def parallax_scatters():
    """Return the Hyades in both catalogues, and how Hipparcos and kinematic parallaxes scatter."""
    old, new = datasets.load_hyades(), gaia_members("Hyades")
    group = quietly(fit_moving_group, old, field=False)
    years = (2015.5 - 1991.25) * u.yr
    coord = group.stars.coord
    moved = SkyCoord(coord.ra, coord.dec).spherical_offsets_by(
        coord.pm_ra_cosdec * years, coord.pm_dec * years
    )
    rows, gaps, _ = moved.match_to_catalog_sky(sky(new["ra"], new["dec"]))
    same, truth = gaps < 1 * u.arcsec, new["parallax"][rows]
    kinematic = mad_std((group.table["kinematic_parallax"].value - truth)[same])
    return same.sum(), mad_std((old["Plx"].value - truth)[same]), kinematic
