"""A distance comes from the members or from the user, or else there is none."""

import astropy.units as u
import numpy as np
import pytest

import astro_cp
from astro_cp import InputError, ResultWarning, fit_moving_group
from tests.support import fields, sparse
from tests.support.clusters import HYADES
from tests.support.comparing import assert_identical
from tests.support.samples import KM_S, quietly

pytestmark = pytest.mark.filterwarnings("ignore::astro_cp.InputWarning")


@pytest.fixture(scope="module")
def one_stranger():
    """The Hyades field with no parallax but that of HIP 10480, which is no member."""
    field = astro_cp.datasets.load_hyades_field()
    table = fields.plain(field)
    table["parallax"][field["HIP"] != 10480] = np.nan
    return table


def test_a_strangers_parallax_gives_no_distance(one_stranger):
    group = quietly(fit_moving_group, one_stranger)
    assert group.convergent_point.separation(HYADES) < 1 * u.deg
    unknown = [group.distance, group.parallax, group.speed, group.velocity_dispersion]
    assert np.isnan([quantity.value for quantity in unknown]).all()
    assert np.isnan(group.table["kinematic_parallax"]).all()
    assert "the members lack parallaxes" in repr(group)


def test_nor_does_it_move_the_distance_that_is_given(one_stranger):
    group = quietly(fit_moving_group, one_stranger, distance=46 * u.pc)
    assert group.distance.value == pytest.approx(46)
    assert group.speed.value == pytest.approx(46, abs=2)
    assert np.isnan(group.parallax)
    assert "46 pc, as given" in repr(group)
    group.write("group.ecsv")
    assert_identical(astro_cp.read_result("group.ecsv"), group)


def test_nor_does_it_give_a_meaning_to_a_dispersion(one_stranger):
    with pytest.raises(InputError, match="needs the group's distance"):
        fit_moving_group(one_stranger, velocity_dispersion=0.5 * KM_S)


@pytest.mark.parametrize("seed", range(3))
def test_field_stars_that_move_with_the_group_give_no_distance(seed):
    group, _ = sparse.with_few_parallaxes(seed, of_members=0, of_field=600)
    assert group.found
    assert np.isnan(group.distance)


@pytest.mark.parametrize("seed", range(3))
def test_a_few_members_do(seed):
    group, truth = sparse.with_few_parallaxes(seed, of_members=5, of_field=30)
    assert abs(group.distance.value - truth) < 3 * group.distance_error.value
    assert "distance_unmeasured" not in group.flags


def test_a_distance_from_one_star_is_flagged():
    table = fields.with_group(fields.field("ball", 1, 0)[:0], 0)[0]
    table["parallax"][1:] = np.nan
    assert "distance_unmeasured" in quietly(fit_moving_group, table, field=False).flags


def test_the_blind_search_invents_no_distance_either():
    table = fields.with_group(fields.field("ball", 900, 0), 0, members=150, radius=1.5 * u.deg)[0]
    table["parallax"][900:] = np.nan
    groups = quietly(astro_cp.find_moving_groups, table)
    assert groups[0].members[900:].mean() > 0.8
    assert np.isnan(groups[0].distance)
    assert "distance_unmeasured" in groups[0].flags


@pytest.mark.parametrize(
    ("hints", "named"),
    [
        ({"distance": 200 * u.pc}, "distance="),
        ({"start": [30, 0, -20] * KM_S}, "start="),
        ({"distance": 20 * u.pc, "start": [6, -46, -6] * KM_S}, "distance= and start="),
    ],
)
def test_a_list_that_contradicts_its_hints_says_so(hints, named):
    with pytest.warns(ResultWarning, match=f"disagree with {named},"):
        group = fit_moving_group(astro_cp.datasets.load_hyades(), field=False, **hints)
    assert group.flags == ("hints_disagree",)
    assert group.distance.value == pytest.approx(46.5, abs=1)


def test_a_list_that_suits_them_has_no_flag():
    hints = {"distance": 50 * u.pc, "start": [-6, 46, 6] * KM_S}
    assert not fit_moving_group(astro_cp.datasets.load_hyades(), field=False, **hints).flags


def test_a_hint_is_judged_by_the_members_that_have_parallaxes():
    table = fields.with_group(fields.field("ball", 300, 0), 0, radius=2 * u.deg)[0]
    table["parallax"][np.arange(len(table)) % 4 > 0] = np.nan
    assert quietly(fit_moving_group, table, distance=100 * u.pc).parallax_error < 1 * u.mas
    assert not quietly(fit_moving_group, table, distance=300 * u.pc).found
