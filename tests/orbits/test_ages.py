import json

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import Galactocentric

from astro_cp import (
    InputError,
    ResultWarning,
    find_tidal_tails,
    fit_moving_group,
    kinematic_age,
    read_result,
)
from astro_cp._cli import main
from astro_cp._orbits.age_flags import doubts
from astro_cp._orbits.age_result import AgeEstimates
from astro_cp._orbits.cloud_checks import Misfit
from astro_cp.plotting import plot_size_history
from astro_cp.simulation import simulate_association
from tests.support import ages, associations
from tests.support.samples import KM_S, quietly

gala = pytest.importorskip("gala.potential")


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(4)
    return associations.observed(ages.born(22, rng, 90), rng, radial_share=0.5)


@pytest.fixture(scope="module")
def group(table):
    return quietly(fit_moving_group, table, field=False, split=False)


@pytest.fixture(scope="module")
def dated(group):
    return kinematic_age(group)


def test_age_from_another_potential(dated):
    assert abs(dated.age - 22 * u.Myr) < 3 * dated.age_error < 5 * u.Myr
    assert dated.expansion_age.value == pytest.approx(22, rel=0.3)
    assert 1 < dated.birth_size.value < 5
    assert np.all(np.diff([*dated.age_interval(0.95)[:1].value, *dated.age_interval().value]) > 0)
    assert dated.settings["potential"] == "MilkyWayPotential v2"
    assert dated.settings["sun_velocity_km_s"] == pytest.approx([12.9, 245.6, 7.78])


def test_binaries_and_intruders_do_not_move_it():
    truth, result = ages.trial(3, spoiled=True)
    assert result.age.value == pytest.approx(truth, rel=0.1)
    single = result.table["probability"] - result.table["binary_probability"]
    assert single[: len(single) // 10].mean() < 0.3 < 0.6 < single[len(single) // 10 :].mean()


def test_frame_does_not_matter(group, dated):
    turned = kinematic_age(group.transform_to("galactic"))
    assert abs(turned.age - dated.age) < 0.1 * dated.age_error


def test_offset_undoes_a_shift_and_settings_are_recorded(table, dated):
    shifted = table.copy()
    shifted["radial_velocity"] += 2
    sun, bovy = Galactocentric(galcen_distance=8.3 * u.kpc), gala.BovyMWPotential2014()
    result = ages.dated(
        shifted, radial_velocity_offset=2 * KM_S, potential=bovy, galactocentric=sun
    )
    assert abs(result.age - dated.age) < dated.age_error
    assert result.expansion_age.value == pytest.approx(dated.expansion_age.value, rel=5e-3)
    assert result.expansion_rate_error < dated.expansion_rate_error
    assert result.age_error < dated.age_error
    assert "less a fitted zero point" in repr(dated)
    assert "less 2.00 km/s" in repr(result)
    assert "BovyMWPotential2014, with the Sun at 8.300 kpc" in repr(result)


@pytest.mark.parametrize("seed", range(2))
def test_bound_cluster_has_no_age(seed):
    result = ages.bound(seed)
    assert (result.found, result.flags) == (False, ("not_expanding",))
    assert np.isnan(
        [result.age.value, result.expansion_age.value, *result.age_interval().value]
    ).all()
    assert abs(result.expansion_rate) < 3 * result.expansion_rate_error
    assert all(words in repr(result) for words in ("km/s/pc is its rate today", "age limit"))
    with pytest.raises(InputError, match="It is bound"):
        plot_size_history(result)


def test_old_group_has_no_age():
    assert not ages.trial(0, ages=(150, 200))[1].found


def test_two_generations_are_flagged():
    assert "several_ages" in ages.trial(1, ages=(10, 30), both=True)[1].flags


def test_an_age_that_rests_on_the_potential_is_flagged(dated):
    assert "shaped_by_galaxy" in ages.trial(1, ages=(52, 56))[1].flags
    assert "shaped_by_galaxy" not in dated.flags


def test_a_stretched_birth_cloud_needs_no_flag():
    truth, result = ages.trial(1, ages=(8, 10), stretch=5)
    assert abs(result.age.value - truth) < 2 * result.age_error.value
    assert not result.flags


def test_a_cloud_that_was_born_large_has_a_wide_error():
    sizes = {"birth_size": 12 * u.pc, "birth_dispersion": 1.5 * KM_S, "members": 120}
    result = ages.dated(simulate_association(10 * u.Myr, seed=3, **sizes))
    assert 0.5 < result.age_error.value > abs(result.age.value - 10) / 2


@pytest.mark.parametrize(("expansion_age", "flags"), [(42, ["expansion_disagrees"]), (22, [])])
def test_an_age_far_from_that_of_the_expansion_is_flagged(expansion_age, flags):
    tried = np.linspace(5, 30, 26)
    estimates = AgeEstimates(
        radial_velocities=20,
        expansion=0.978 / expansion_age,
        expansion_error=0.003,
        ages=tried,
        log_likelihood=-0.5 * ((tried - 15) / 1.9) ** 2,
        age=15,
    )
    assert list(doubts(estimates, Misfit(8, np.array([14, 16])), 0, np.array([14, 16]))) == flags


def test_a_distant_group_is_dated_on_the_sky_with_gaias_correlated_errors():
    truth, result = ages.distant_trial(1)
    plain = ages.distant_trial(1, systematics=None)[1]
    assert abs(result.age.value - truth) < 2 * result.age_error.value < truth / 2
    assert result.members.mean() > 0.9
    assert result.age_error > 1.1 * plain.age_error
    assert result.expansion_rate_error > 1.1 * plain.expansion_rate_error


def test_a_galaxy_that_cannot_hold_the_sun_is_named(group, capsys):
    units = pytest.importorskip("gala.units").galactic
    halo = gala.NFWPotential(m=6e11, r_s=16, units=units)
    for potential in (halo, gala.LogarithmicPotential(v_c=230, r_h=0.1, units=units)):
        with pytest.raises(InputError, match="cannot hold the Sun"):
            kinematic_age(group, potential=potential)
        with pytest.raises(InputError, match="cannot hold the Sun"):
            find_tidal_tails(group, age=100 * u.Myr, potential=potential)
    group.write("group.fits")
    halo.save("halo.yml")
    assert main(["age", "group.fits", "--potential", "halo.yml"]) == 1
    assert "with --sun-velocity" in capsys.readouterr().err
    sun = "--sun-velocity 11 160 7 --sun-distance 8.3 --sun-height 0 --radial-velocity-offset 0"
    assert main(["age", "group.fits", "--potential", "halo.yml", *sun.split()]) == 0
    assert "Sun at 8.300 kpc and (11.0, 160.0, 7.0)" in capsys.readouterr().out


def test_without_radial_velocities_the_reason_is_given(table):
    bare = table.copy()
    del bare["radial_velocity", "radial_velocity_error"]
    with pytest.warns(ResultWarning, match="has 90 and 0"):
        result = kinematic_age(quietly(fit_moving_group, bare, field=False))
    assert result.flags == ("too_little_data",)
    result.write("none.fits")
    assert repr(read_result("none.fits")) == repr(result)


def test_bad_input(table, group):
    flat = table["ra", "dec", "pmra", "pmdec", "pmra_error", "pmdec_error"]
    for arguments, words in [
        ({"group": table}, "needs one MovingGroup"),
        ({"group": quietly(fit_moving_group, flat, field=False)}, "distance and speed"),
        ({"group": group, "radial_velocity_offset": 0.6}, "unit"),
        ({"group": group, "radial_velocity_offset": [1, 2] * KM_S}, "radial_velocity_offset"),
        ({"group": group, "galactocentric": "v4.0"}, "Galactocentric"),
    ]:
        with pytest.raises(InputError, match=words):
            kinematic_age(**arguments)


@pytest.mark.parametrize("name", ["age.ecsv", "age.fits"])
def test_saved_whole(dated, name):
    dated.write(name)
    again = read_result(name)
    assert (repr(again), again._facts()) == (repr(dated), dated._facts())
    assert dict(again.settings) == dict(dated.settings)
    assert [ax.has_data() for ax in again.plot().axes] == [True, True]


def test_command_opens_a_saved_group(group, dated, capsys):
    group.write("group.fits")
    gala.MilkyWayPotential(version="v2").save("galaxy.yml")
    assert (
        main(["age", "group.fits", "--potential", "galaxy.yml", "--json", "--plot", "a.png"]) == 0
    )
    assert json.loads(capsys.readouterr().out)["age_myr"] == pytest.approx(
        dated.age.value, abs=0.05
    )
    assert main(["age", "group.fits", "--potential", "group.fits"]) == 1
    assert "not a potential that gala saved" in capsys.readouterr().err
