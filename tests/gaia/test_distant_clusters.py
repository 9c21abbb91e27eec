"""Catalogue values, members, summary and page of clusters beyond the reach of perspective."""

import astropy.units as u
import numpy as np
import pytest

from astro_cp import InputError, datasets, fit_moving_group, identify_groups, plotting
from tests.support import gaia_cones as cones
from tests.support.samples import needs_shared, quietly


def labels(group):
    return [label for label, _ in group._summary()]


@pytest.fixture(scope="module")
def distant():
    table = cones.with_colours(cones.cone(4000, 2, field_stars=700, radial_to=0), 2)
    del table["ref_epoch"]
    return table, fit_moving_group(table, systematics=None)


def test_values_are_the_members_plain_means(distant):
    table, group = distant
    members = table[table["true_member"]]
    found = [group.parallax.value, *group.proper_motion.value]
    errors = [group.parallax_error.value, *group.proper_motion_error.value]
    for name, value, error in zip(("parallax", "pmra", "pmdec"), found, errors, strict=True):
        weights = members[f"{name}_error"] ** -2
        assert abs(value - np.average(members[name], weights=weights)) < 2 * error
        assert 1 < error * weights.sum() ** 0.5 < 3
    radii = group.center.separation(group.stars.coord[group.members])
    assert u.isclose(group.half_member_radius, np.median(radii))
    assert abs(group.half_member_radius - 2.8 / 4000 * u.rad) < 3 * group.half_member_radius_error
    assert u.isclose(group.distance_error / group.distance, group.parallax_error / group.parallax)


def test_values_turn_with_the_frame(distant):
    group = distant[1]
    turned, moving = group.transform_to("galactic"), group.stars.coord[:1]
    east, north = group.proper_motion
    centre = type(moving)(group.center.ra, group.center.dec, pm_ra_cosdec=east, pm_dec=north)
    assert u.allclose(turned.proper_motion, [centre.galactic.pm_l_cosb, centre.galactic.pm_b])
    assert u.isclose(turned.half_member_radius, group.half_member_radius)


def test_nothing_unmeasured_is_printed_or_flagged(distant):
    group = distant[1]
    assert group.flags == ()
    assert labels(group)[:6] == ["members", "center", "radius", "parallax", "distance", "motion"]
    assert not {"point", "velocity", "UVW"} & set(labels(group))
    assert "not measured" in repr(group)
    assert labels(fit_moving_group(datasets.load_hyades(), field=False))[0] == "point"


def test_without_parallaxes_the_motion_is_still_measured():
    table = cones.cone(1000, 3, field_stars=0, radial_to=0)
    whole = quietly(fit_moving_group, table, field=False, systematics=None)
    table.remove_columns(["parallax", "parallax_error", "ref_epoch"])
    for distance in (None, 1 * u.kpc):
        group = quietly(fit_moving_group, table, field=False, distance=distance)
        assert np.isnan([group.parallax.value, group.distance_error.value]).all()
        assert (abs(group.proper_motion - whole.proper_motion) < group.proper_motion_error).all()
        assert "This concerns: convergent point" in " ".join(group.warnings)


def test_the_galaxys_rotation_does_not_pass_for_members():
    """Towards l = 90° the distant field has nearly one proper motion, which is the cluster's."""
    table = cones.cone(7500, 5, members=60)
    expected = quietly(fit_moving_group, table).table["probability"].sum()
    assert expected == pytest.approx(table["true_member"].sum(), rel=0.3)


def test_the_page_suits_the_group(distant):
    table, group = distant
    axes = group.plot().axes
    names = [ax.get_ylabel() for ax in axes]
    assert names[2:4] == ["Parallax (mas)", "$G$ (mag)"]
    assert not any("great" in line.get_label() for ax in axes for line in ax.lines)
    drawn = next(line for line in axes[3].lines if line.get_label().startswith("members"))
    assert set(drawn.get_xdata()) == set(table["bp_rp"][group.members])
    assert axes[3].yaxis_inverted()
    nearby = fit_moving_group(datasets.load_hyades(), field=False).plot().axes
    assert "B − V (mag)" in [ax.get_xlabel() for ax in nearby]
    assert not nearby[0].child_axes


def test_other_photometry_and_none():
    table = cones.cone(100, 0, field_stars=0)
    table["phot_g_mean_mag"] = table["phot_g_mean_mag"] - 4
    group = quietly(fit_moving_group, table, field=False)
    with pytest.raises(InputError, match="bp_rp"):
        plotting.plot_color_magnitude(group)
    table["BPmag"], table["RPmag"] = table["phot_g_mean_mag"] + 1, table["phot_g_mean_mag"] - 0.5
    table["BPmag"][0] = 99.99
    ax = plotting.plot_color_magnitude(quietly(fit_moving_group, table, field=False))
    assert ax.get_ylabel() == "$M_G$ (mag)"
    assert ax.lines[0].get_xdata() == pytest.approx(np.full(len(table) - 1, 1.5))
    assert np.median(ax.lines[0].get_ydata()) == pytest.approx(
        np.median(table["phot_g_mean_mag"]) - 5, abs=0.1
    )


@needs_shared
@pytest.mark.filterwarnings("ignore::astro_cp.AstroCPWarning")
@pytest.mark.parametrize("name", ["Berkeley_21", "King_8", "NGC2204", "NGC2301", "NGC362"])
def test_real_cones_against_the_catalogues(name):
    group = fit_moving_group(cones.real_cone(name))
    for catalogue in ("hunt_reffert2024", "cantat_gaudin2020"):
        (match,) = identify_groups(group, cones.catalogue(catalogue))
        assert match["name"] == cones.OPEN_CLUSTERS.get(name, "")
    assert group.parallax_error.value > 0.01
    assert "poorly_constrained" not in group.flags
    if name in cones.OPEN_CLUSTERS:
        listed = cones.listed(name)
        assert group.parallax.value == pytest.approx(listed["Plx"], abs=0.02)
        assert group.proper_motion.value == pytest.approx([*listed["pmRA", "pmDE"]], abs=0.04)
