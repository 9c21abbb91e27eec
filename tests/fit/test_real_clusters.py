"""The mixture on real fields and member lists, against published results."""

import astropy.units as u
import numpy as np
import pytest

from astro_cp import datasets, fit_moving_group
from tests.support import clusters
from tests.support.clusters import HYADES, POINTS, gaia_field, gaia_members, hipparcos_fit
from tests.support.samples import KM_S, needs_shared, quietly, sky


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
    central = clusters.central_hyades()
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
    field, listed = gaia_field("Hyades")
    group = fit_moving_group(field, distance=46 * u.pc)
    assert group.members[listed].mean() >= 0.97
    assert listed[group.members].mean() >= 0.75
    unlisted, others = clusters.radial_velocities_that_agree()
    assert unlisted.mean() > 0.75
    assert others.mean() < 0.15


@needs_shared
def test_gaia_blanco_1_field():
    field, listed = gaia_field("Blanco1")
    group = quietly(fit_moving_group, field)
    members = group.members
    assert group.flags == ("zero_point", "poorly_constrained", "perspective_only")
    bright = field["phot_g_mean_mag"] < 18
    assert members[listed & bright].mean() >= 0.97
    assert listed[members & bright].mean() >= 0.8


@needs_shared
@pytest.mark.parametrize("cluster", POINTS)
def test_member_lists(cluster):
    group = quietly(fit_moving_group, gaia_members(cluster), field=False)
    assert set(group.flags) <= {"zero_point"}  # The parallaxes are uncorrected.
    assert group.members.all()
    assert group.convergent_point.separation(POINTS[cluster]).deg < (
        0.15 if cluster == "Hyades" else 1
    )
    if cluster == "Hyades":
        assert 0.2 * KM_S < group.velocity_dispersion < 0.45 * KM_S


@needs_shared
def test_astrometric_radial_velocities():
    assert np.median(np.abs(clusters.astrometric_less_measured())) < 0.5 * KM_S


@needs_shared
def test_kinematic_parallaxes_are_closer_to_gaias():
    stars, measured, kinematic = clusters.parallax_scatters()
    assert stars > 100
    assert measured >= 2.5 * kinematic
