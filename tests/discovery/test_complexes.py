"""Complexes, and the groups that the scan alone would miss or invent."""

import numpy as np
import pytest
from astropy.table import Table, vstack

import astro_cp
from astro_cp import InputError, find_moving_groups, fit_moving_group, plotting
from astro_cp._model.field_smooth import SmoothField
from astro_cp._search.neighbours import Neighbourhoods
from astro_cp._search.pairs import PairLikelihood
from astro_cp._search.preparation import prepared
from tests.support import associations, complexes, fields
from tests.support.complexes import f1
from tests.support.samples import SHARED, needs_shared, quietly, sky


def discover(stars, **options):
    return quietly(find_moving_groups, stars, **options)


@pytest.fixture(scope="module")
def table():
    """Two close clusters, and a third in the same place that only passes by."""
    table, _ = complexes.pair(0)
    passing = table[table["label"] == 0][:60]
    passing["pmra"], passing["label"] = passing["pmra"] + 40, 2
    return vstack([table, passing])


@pytest.fixture(scope="module")
def groups(table):
    return discover(table)


def test_parts_share_a_complex(table, groups):
    scores = np.array([[f1(g.members, table["label"] == k) for g in groups] for k in range(3)])
    assert (scores.max(axis=1) > 0.9).all()
    assert groups.summary["complex"][scores.argmax(axis=1)].tolist() == [0, 0, 1]
    groups.write("groups.fits")
    assert repr(astro_cp.read_result("groups.fits")) == repr(groups)


def test_complexes_whole_and_as_significant_as_the_fit_finds_them(table):
    whole, _ = discover(table, split=False)
    assert f1(whole.members, np.isin(table["label"], [0, 1])) > 0.95
    assert whole.significance == pytest.approx(
        quietly(fit_moving_group, table).significance, rel=0.05
    )


def test_parts_cannot_grow_over_another_complex(table, groups):
    passing = np.asarray(table["label"] == 2)
    assert sorted(group.table["probability"][passing].any() for group in groups) == [
        False,
        False,
        True,
    ]


def test_page_has_one_colour_for_each_group_and_joins_the_parts(groups):
    panels = groups.plot().axes
    marked = [[line for line in ax.lines if line.get_markeredgecolor() == "black"] for ax in panels]
    assert len({tuple(line.get_color() for line in lines) for lines in marked}) == 1
    ax = plotting.plot_groups(groups, view="uv")
    (link,) = (line for line in ax.lines if line.get_color() == "0.25")
    np.testing.assert_allclose(sorted(link.get_xdata()), sorted(groups.summary["U"][:2].value))
    with pytest.raises(InputError, match="Unknown view"):
        plotting.plot_groups(groups, view="side")


@pytest.mark.parametrize("seed", range(2))
def test_a_close_pair_of_rich_clusters_has_no_third_group_in_its_fringe(seed):
    table = complexes.close_pair(seed)
    groups = discover(table)
    assert len(groups) == 2
    for label in (0, 1):
        assert max(f1(group.members, table["label"] == label) for group in groups) > 0.9


def test_a_group_that_is_half_the_table():
    table, _ = fields.with_group(fields.field("ball", 600, 0), 0, members=600)
    (group,) = discover(table)
    assert f1(group.members, table["true_member"]) > 0.95


def test_an_association_round_the_sun():
    table = complexes.round_the_sun(0, 15_000, radial_share=0.5)
    (group,) = discover(table)
    assert f1(group.members, table["true_member"]) > 0.8


def test_a_velocity_that_is_only_a_little_too_common_everywhere_is_no_group():
    table = fields.with_group(fields.field("streams", 3000, 9, width=60), 9)[0]
    assert discover(fields.shuffled(table, 9)) == []


def test_stars_that_a_trial_rejects_by_radial_velocity_seed_no_group_of_their_own():
    table, _ = complexes.pair(0, apart=0.01, radial_share=1)
    table["radial_velocity"][table["label"] == 1] += 20
    groups = discover(table)
    assert len(groups) == 2
    for label in (0, 1):
        assert max(f1(group.members, table["label"] == label) for group in groups) > 0.97


def test_radial_velocities_sharpen_the_scan():
    rng = np.random.default_rng(0)
    table = associations.in_field(
        associations.plummer(rng, 60, 30), rng, "ball", 1000, radial_share=1
    )
    scores = []
    for use in (False, True):
        data = prepared(astro_cp.Stars.from_table(table), 1, None, use_radial_velocity=use)
        stars, rows = data.observations, np.arange(len(table))
        pairs = PairLikelihood(stars, SmoothField.learn(stars, np.ones(len(stars))))
        found, member = pairs.scores(Neighbourhoods(stars), rows), data.rows < 30
        scores.append([np.median(found[member]), np.quantile(found[~member], 0.9)])
    (members, field), (members_with, field_with) = scores
    assert (members_with > members + 10, field_with < field + 1) == (True, True)


def test_stars_that_are_only_distant_and_badly_measured_are_no_group():
    """Their errors are overstated and their parallaxes scatter too far, as in Hipparcos's worst."""
    table, rng = fields.field("heavy tails", 3000, 0, width=360), np.random.default_rng(0)
    table["parallax"][:300] = rng.normal(0, 6, 300)
    for name in ("parallax", "pmra", "pmdec"):
        table[f"{name}_error"][:300] = 2
    table["pmra"][:300], table["pmdec"][:300] = rng.normal(0, 1, (2, 300))
    assert discover(table) == []
    assert not quietly(fit_moving_group, table).found


@needs_shared
def test_a_globular_cluster_whose_dispersion_the_errors_hide():
    (m72,) = discover(SHARED / "gaia/control_field.csv.gz")
    assert m72.center.separation(sky(313.365, -12.537)).arcmin < 2


@needs_shared
def test_five_clusters_with_no_field():
    groups = discover(SHARED / "gaia/five_clusters_dr2_members.csv.gz")
    assert sorted(groups.summary["members"]) == pytest.approx([489, 492, 515, 740, 1326], abs=5)


@needs_shared
@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize("name", ["M46", "NGC6362"])
def test_real_cones_that_a_cluster_fills(name):
    file = SHARED / f"cones/{name}.csv.gz"
    assert f1(discover(file)[0].members, quietly(fit_moving_group, file).members) > 0.95


@needs_shared
@pytest.mark.filterwarnings("ignore:Left out")
@pytest.mark.parametrize("seed", [2, 3, 4])
def test_bad_solutions_in_a_globular_cluster_are_no_second_group(seed):
    table = Table.read(SHARED / "cones/NGC6362.csv.gz", format="ascii.csv")
    table = table[np.random.default_rng(seed).uniform(size=len(table)) > 0.02]
    (cluster,) = discover(table)
    assert f1(cluster.members, quietly(fit_moving_group, table).members) > 0.99


@needs_shared
@pytest.mark.filterwarnings("ignore:Left out")
def test_a_few_outliers_of_a_cluster_in_a_rich_field_are_no_second_group():
    file = SHARED / "gaia/blanco1_dr2_field.csv.gz"
    (cluster,) = discover(file)
    assert f1(cluster.members, quietly(fit_moving_group, file).members) > 0.99
