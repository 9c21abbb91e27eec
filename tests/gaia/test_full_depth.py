"""Fields as people download them: to G = 21, cut in parallax, or round a very rich cluster."""

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table, vstack

from astro_cp import find_moving_groups, fit_cluster, fit_moving_group
from tests.support import faint_fields as faint
from tests.support import gaia_cones as cones
from tests.support.samples import KM_S, SHARED, needs_shared

pytestmark = pytest.mark.filterwarnings("ignore::astro_cp.AstroCPWarning")


@needs_shared
@pytest.mark.parametrize("name", faint.NAMES)
def test_the_fit_returns_the_cluster(name):
    table = faint.field(name)
    group = fit_moving_group(table)
    assert faint.is_the_cluster(table, group.members)
    assert group.proper_motion.value == pytest.approx(table.meta["motion"], abs=0.12)


@needs_shared
@pytest.mark.parametrize("name", ["Berkeley_26", "Berkeley_76"])
def test_so_does_the_search(name):
    table = faint.field(name)
    assert faint.is_the_cluster(table, find_moving_groups(table)[0].members)


@needs_shared
@pytest.mark.parametrize("seed", [2, 4])
def test_a_cluster_does_not_spread_over_a_distant_arm_that_moves_like_it(seed):
    table = faint.field("ESO_093-08")
    table = table[np.random.default_rng(seed).uniform(size=len(table)) > 0.02]
    assert faint.is_the_cluster(table, fit_moving_group(table).members)


@needs_shared
def test_the_search_keeps_a_clump_whose_members_are_each_unsure():
    table = faint.with_cluster(faint.emptied(faint.field("Saurer_3"), 27), 527, members=80)
    (group,) = find_moving_groups(table)
    assert faint.is_the_cluster(table, group.members)


@needs_shared
def test_so_do_a_name_and_a_place():
    table = faint.field("FSR_1419")
    named = fit_cluster("FSR 1419", table, catalog=cones.catalogue("hunt_reffert2024"))
    assert named._facts()["name"] == "FSR_1419"
    for group in (named, fit_moving_group(table, near=faint.centre(table))):
        assert faint.is_the_cluster(table, group.members)


@needs_shared
def test_so_do_proper_motions_alone():
    table = faint.field("FSR_1419")
    table.remove_columns(["Plx", "e_Plx"])
    assert faint.is_the_cluster(table, fit_moving_group(table).members)


@needs_shared
@pytest.mark.parametrize(
    ("name", "dispersion"),
    [("Tombaugh_2", None), ("ESO_093-08", 1 * KM_S), ("VDBH_37", 10 * KM_S)],
    ids=str,
)
def test_an_emptied_field_has_no_group(name, dispersion):
    table = faint.emptied(faint.field(name), 0)
    assert not fit_moving_group(table, velocity_dispersion=dispersion).found


@needs_shared
def test_the_cold_stars_of_a_spiral_arm_that_fill_a_cone_are_no_group():
    """Those in front of IC 166 are at 3 kpc, and scatter by under 3 km/s."""
    table = Table.read(SHARED / "crowded/IC166.csv.gz", format="ascii.csv")
    cluster = fit_moving_group(table)
    assert "other_groups" not in cluster.flags
    assert not fit_moving_group(table[~(cluster.table["probability"] > 0.02)]).found


@needs_shared
def test_probabilities_are_frequencies_at_every_magnitude():
    stars = []
    for seed in range(8):
        table = faint.with_cluster(faint.field(faint.NAMES[seed % 3]), seed, members=500)
        stated = fit_moving_group(table, near=faint.centre(table)).table["probability"]
        stars.append([faint.magnitudes(table), np.nan_to_num(stated), table["listed"]])
    magnitude, stated, true = np.hstack(stars)
    for bright, dim in faint.MAGNITUDES:
        chosen = (magnitude >= bright) & (magnitude < dim)
        counts, means, shares = faint.calibration(stated[chosen], true[chosen])
        chance = 2 * np.sqrt(means * (1 - means) / counts)
        assert (abs(means - shares) < 0.1 + chance).all()


@needs_shared
@pytest.mark.parametrize(
    ("file", "members", "parallax"),
    [
        ("faint/plane_near_cut", 150, 5.77),
        ("failing/spurious_parallaxes", 60, 5.89),
    ],
)
def test_stars_that_errors_carried_over_a_cut_are_no_group(file, members, parallax):
    path = SHARED / f"{file}.csv.gz"
    for group in (fit_moving_group(path), *find_moving_groups(path)):
        assert group.members.sum() == pytest.approx(members, rel=0.12)
        assert group.parallax.value == pytest.approx(parallax, abs=0.03)
        assert "other_groups" not in group.flags


def test_nor_are_simulated_ones():
    rng = np.random.default_rng(0)
    near = cones.cone(170, 0, members=60, field_stars=20_000, radial_to=0)
    near = near[near["parallax"] > 4.5]
    far = Table(near[rng.integers(len(near), size=1500)])
    far["ra"], far["dec"] = (rng.uniform(near[c].min(), near[c].max(), 1500) for c in ("ra", "dec"))
    far["parallax"] = 4.5 + rng.exponential(0.7, 1500)
    far["pmra"], far["pmdec"] = rng.normal([[-2], [-4]], 2, (2, 1500))
    far["parallax_error"] = far["pmra_error"] = far["pmdec_error"] = rng.uniform(1, 1.8, 1500)
    far["true_member"] = False
    table = vstack([near, far])
    group = fit_moving_group(table)
    assert (group.members != table["true_member"]).sum() <= 6
    assert "other_groups" not in group.flags


def test_a_cut_through_the_members_parallaxes_is_flagged():
    table = cones.cone(4000, 3, members=300, field_stars=600, radial_to=0)
    ratio = table["parallax"] / table["parallax_error"]
    whole = fit_moving_group(table)
    for kept in (table["parallax"] > 0.25, table["parallax"] < 0.25, ratio > 10):
        group = fit_moving_group(table[kept])
        is_shifted = abs(group.parallax - whole.parallax) > group.parallax_error
        assert ("cut_in_parallax" in group.flags) == is_shifted
    assert "cut_in_parallax" in fit_moving_group(table[table["parallax"] > 0.25]).flags
    for group in (whole, fit_moving_group(table[table["parallax"] > -0.2])):
        assert "cut_in_parallax" not in group.flags


@needs_shared
def test_a_rich_cluster():
    group = fit_moving_group(SHARED / "failing/rich_cluster.csv.gz")
    assert group.members.sum() == pytest.approx(7600, abs=10)
    assert u.allclose(group.proper_motion, (-12, 8) * u.mas / u.yr, atol=0.01 * u.mas / u.yr)


def test_a_long_run_of_rows_with_no_possible_member():
    table = cones.cone(2000, 0, members=6000, field_stars=6000, radial_to=0)
    table["pmra"][table["true_member"]] += 300
    group = fit_moving_group(table, split=False)
    assert (group.members != table["true_member"]).sum() < 10
