"""What the data leave open is no number, in any form of a result. What is doubtful is flagged."""

import json

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

from astro_cp import InputError, correct_gaia, find_moving_groups, fit_moving_group, read_result
from astro_cp._cli import main
from tests.support import faint_fields as faint
from tests.support import gaia_cones as cones
from tests.support.samples import SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::astro_cp.AstroCPWarning")
DOUBTS = {"few_radial_velocities", "radial_velocities_disagree"}


def with_radial_velocities(offsets, speed=0):
    """Return a cluster in which only so many members have one, off the truth by these km/s."""
    table = cones.cone(2000, 1, members=120, field_stars=400, radial_to=30)
    true = np.median(
        table["radial_velocity"][table["true_member"] & (table["phot_g_mean_mag"] < 16)]
    )
    table["radial_velocity"], table["radial_velocity_error"] = np.nan, 1.0
    table["radial_velocity"][: len(offsets)] = true + speed + np.array(offsets)
    return table, true + speed


def test_no_radial_velocity_in_attributes_tables_files_or_json(capsys):
    table, _ = with_radial_velocities([])
    table.meta = {}
    table.write("stars.csv")
    assert main(["fit", "stars.csv", "--json", "-o", "group.fits"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["radial_velocity_km_s"] is None
    assert facts["uvw_km_s"] == [None] * 3
    groups = find_moving_groups(table)
    for group in (read_result("group.fits"), groups[0], groups[0].transform_to("galactic")):
        numbers = [group.radial_velocity, group.radial_velocity_error, group.speed, *group.velocity]
        assert np.isnan(u.Quantity(numbers)).all()
        assert np.isnan(group.convergent_point.spherical.lat)
        assert np.isnan(group.table["astrometric_radial_velocity"]).all()
        assert np.isfinite([*group.proper_motion.value, group.distance.value]).all()
        assert not DOUBTS & set(group.flags)
    assert np.isnan([groups.summary[name][0].value for name in ("radial_velocity", "U")]).all()
    assert "nan" not in repr(groups) + repr(groups[0])
    assert groups.plot().axes


def test_nor_has_a_galaxy_that_is_wide_on_the_sky():
    """The stars are like those that Hipparcos saw in the Large Magellanic Cloud."""
    rng = np.random.default_rng(0)
    values = rng.normal([80, -69, 0.02, 1.9, 0.3], [5, 2, 1, 1, 1], (40, 5))
    table = Table(values, names=["ra", "dec", "parallax", "pmra", "pmdec"])
    errors = {"parallax_error": 1 * u.mas, "pm_error": 1 * u.mas / u.yr}
    group = fit_moving_group(table, field=False, **errors)
    assert group.half_member_radius > 2 * u.deg
    assert np.isnan([group.distance.value, group.radial_velocity.value, group.speed.value]).all()
    assert "nan" not in repr(group)
    assert group.plot().axes


@pytest.mark.parametrize("offsets", [[0], [0, 1], [0, 29], [0, 1, 29, 30], [-20, 0, 25]], ids=str)
def test_one_or_two_stars_or_stars_that_disagree_are_flagged(offsets):
    group = fit_moving_group(with_radial_velocities(offsets)[0])
    assert DOUBTS & set(group.flags)


def test_more_that_agree_are_not():
    table, true = with_radial_velocities([-1, 0, 0.5, 1])
    group = fit_moving_group(table)
    assert not DOUBTS & set(group.flags)
    assert group.radial_velocity.value == pytest.approx(true, abs=1)


@needs_shared
def test_a_fast_cluster_reaches_its_radial_velocities_from_any_start():
    """All but one of the field's 25 radial velocities lie between 207 and 234 km/s."""
    group = find_moving_groups(cones.real_cone("NGC362"))[0]
    assert group.radial_velocity.value == pytest.approx(224, abs=3)


@needs_shared
@pytest.mark.parametrize("name", ["Berkeley_31", "ESO_092-SC18", "NGC2266", "NGC3293"])
def test_real_clusters_have_no_radial_velocity_or_a_flag(name):
    path = SHARED / "crowded" / f"{name}.csv.gz"
    for group in (fit_moving_group(path), fit_moving_group(correct_gaia(path))):
        assert np.isnan(group.radial_velocity) != bool(DOUBTS & set(group.flags))


def test_a_hidden_dispersion_is_a_limit_that_holds():
    """The clusters have 0.6 km/s, and no member is bright enough to show it."""
    groups = []
    for seed in range(8):
        table = cones.cone(8000, seed, members=200, field_stars=0, radial_to=0)
        groups.append(fit_moving_group(table[table["phot_g_mean_mag"] > 16.5], field=False))
    limits = np.array([group.velocity_dispersion_limit.value for group in groups])
    assert ((limits > 0.6) & (limits < 3)).sum() >= 7
    group = groups[np.nanargmax(limits)]
    assert np.isnan([group.velocity_dispersion.value, group.velocity_dispersion_error.value]).all()
    assert f"below {np.nanmax(limits):.2f} km/s, an upper limit" in repr(group)
    group.write("group.ecsv")
    assert read_result("group.ecsv").velocity_dispersion_limit == group.velocity_dispersion_limit


def test_a_measured_or_a_given_one_is_not():
    table = cones.cone(500, 0, members=400, field_stars=0)
    for given in (None, 0.6 * u.km / u.s):
        group = fit_moving_group(table, field=False, velocity_dispersion=given)
        assert group.velocity_dispersion.value == pytest.approx(0.6, abs=0.1)
        assert np.isnan(group.velocity_dispersion_limit)


@pytest.mark.parametrize(
    ("distance", "words"), [(2000, " +/- "), (14_000, "between "), (80_000, "beyond ")]
)
def test_a_distance_becomes_an_interval_and_then_a_limit(distance, words):
    group = fit_moving_group(cones.cone(distance, 0, field_stars=0, radial_to=0), field=False)
    assert words in dict(group._summary())["distance"]
    assert ("distance_unmeasured" in group.flags) == (distance > 2000)
    assert np.isnan(group.distance) == (words == "beyond ")
    least, greatest = group.distance_interval(0.95).value
    assert least < distance < greatest
    with pytest.raises(InputError, match="confidence"):
        group.distance_interval(95)


@pytest.mark.parametrize("systematics", ["gaiadr3", None])
def test_parallaxes_that_fall_below_zero_do_not_gain_in_precision(systematics):
    table = cones.cone(80_000, 0, field_stars=0, radial_to=0)
    as_measured = fit_moving_group(table, field=False, systematics=systematics)
    table["parallax"] -= 0.05
    group = fit_moving_group(table, field=False, systematics=systematics)
    assert group.parallax_error.value > np.sum(table["parallax_error"] ** -2) ** -0.5 * 0.999
    assert group.parallax_error.value == pytest.approx(as_measured.parallax_error.value, rel=0.3)
    assert "distance_unmeasured" in group.flags
    assert np.isnan(group.distance)


@needs_shared
def test_berkeley_29_may_be_where_the_catalogues_have_it():
    group = fit_moving_group(faint.field("Berkeley_29"))
    assert "distance_unmeasured" in group.flags
    least, greatest = group.distance_interval(0.95)
    assert least < 13 * u.kpc < greatest
