"""The mixture on real fields and member lists, against published results."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.stats import mad_std
from astropy.table import Table

from astro_cp import ResultWarning, datasets, fit_moving_group
from astro_cp._io.files import read_table
from tests.support.samples import KM_S, SHARED, needs_shared, quietly, sky

HYADES = sky(97.5407, 6.8148)
# Gaia Collaboration 2018, A&A 616, A10, table A.3.
POINTS = {
    "Hyades": HYADES,
    "Pleiades": sky(93.5183, -48.7831),
    "alphaPer": sky(101.9183, -29.7555),
    "IC2602": sky(119.3285, -32.7371),
    "Blanco1": sky(73.6042, -0.8388),
}


def gaia(name):
    return Table.read(SHARED / "gaia" / name, format="ascii.csv")


def gaia_members(cluster):
    table = gaia("five_clusters_dr2_members.csv.gz")
    return table[table["cluster"] == cluster]


def hipparcos_fit(parallaxes):
    field = datasets.load_hyades_field()
    if not parallaxes:
        del field["Plx"]
    return field, fit_moving_group(field, distance=46 * u.pc)


def test_hipparcos_field():
    field, group = hipparcos_fit(parallaxes=True)
    both = np.sum(group.members & field["hyades_member"])
    assert 2 * both / (group.members.sum() + 218) >= 0.85
    assert group.convergent_point.separation(HYADES) < 0.5 * u.deg


def test_hipparcos_field_without_parallaxes():
    field, group = hipparcos_fit(parallaxes=False)
    assert field["hyades_member"][group.members].mean() >= 0.9
    assert group.convergent_point.separation(HYADES) < 1 * u.deg


@needs_shared
@pytest.mark.parametrize(("parallaxes", "recall"), [(True, 0.97), (False, 0.9)])
def test_perrymans_central_members(parallaxes, recall):
    listed = read_table(SHARED / "cds/J_A+A_331_81/table2.dat")
    central = listed["HIP"][(listed["Memb"] == "1") & (listed["Dist"] < 10)]
    field, group = hipparcos_fit(parallaxes)
    assert len(central) == 134
    assert group.members[np.isin(field["HIP"], central)].mean() >= recall


def test_distance_picks_the_pleiades_in_the_same_field():
    group = quietly(fit_moving_group, datasets.load_hyades_field(), distance=125 * u.pc)
    assert group.center.separation(sky(56.6, 24.1)) < 1 * u.deg
    assert "poorly_constrained" in group.flags


@needs_shared
def test_gaia_hyades_field():
    """The stars beyond the published list have the group's radial velocity, unseen by the fit."""
    field = gaia("hyades_dr2_field.csv.gz")
    listed = np.isin(field["source_id"], gaia_members("Hyades")["source_id"])
    group = fit_moving_group(field, distance=46 * u.pc)
    assert group.members[listed].mean() >= 0.97
    assert listed[group.members].mean() >= 0.75

    blind = fit_moving_group(field, use_radial_velocity=False)
    expected = blind.velocity @ blind.stars.coord.cartesian.xyz
    gaps = np.abs(blind.stars.radial_velocity - expected)
    measured = np.isfinite(gaps)
    assert (gaps[measured & blind.members & ~listed] < 5 * KM_S).mean() > 0.75
    assert (gaps[measured & ~blind.members] < 5 * KM_S).mean() < 0.15


@needs_shared
def test_gaia_blanco_1_field():
    field = gaia("blanco1_dr2_field.csv.gz")
    with pytest.warns(ResultWarning, match="rests on perspective alone"):
        members = fit_moving_group(field).members
    bright = field["phot_g_mean_mag"] < 18
    listed = np.isin(field["source_id"], gaia_members("Blanco1")["source_id"])
    assert members[listed & bright].mean() >= 0.97
    assert listed[members & bright].mean() >= 0.8


@needs_shared
@pytest.mark.parametrize("cluster", POINTS)
def test_member_lists(cluster):
    group = fit_moving_group(gaia_members(cluster), field=False)
    assert group.members.all()
    assert group.convergent_point.separation(POINTS[cluster]).deg < (
        0.15 if cluster == "Hyades" else 1
    )
    if cluster == "Hyades":
        assert 0.2 * KM_S < group.velocity_dispersion < 0.45 * KM_S


@needs_shared
def test_astrometric_radial_velocities():
    group = fit_moving_group(gaia_members("Hyades"), field=False, use_radial_velocity=False)
    gaps = group.table["astrometric_radial_velocity"] - group.stars.radial_velocity
    assert np.nanmedian(np.abs(gaps)) < 0.5 * KM_S


@needs_shared
def test_kinematic_parallaxes_are_closer_to_gaias():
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
    assert same.sum() > 100
    assert mad_std((old["Plx"].value - truth)[same]) >= 2.5 * kinematic
