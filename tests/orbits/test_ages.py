import json

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import Galactocentric

from astro_cp import InputError, ResultWarning, fit_moving_group, kinematic_age, read_result
from astro_cp._cli import main
from astro_cp.plotting import plot_size_history
from tests.support import ages, associations, groups
from tests.support.samples import KM_S, needs_shared, quietly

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
    assert result.expansion_age.value == pytest.approx(dated.expansion_age.value, rel=1e-3)
    assert "less 2.00 km/s" in repr(result)
    assert "BovyMWPotential2014, with the Sun at 8.300 kpc" in repr(result)


@pytest.mark.parametrize("seed", range(4))
def test_bound_cluster_has_no_age(seed):
    result = ages.bound(seed)
    assert (result.found, result.flags) == (False, ("not_expanding",))
    assert np.isnan(
        [result.age.value, result.expansion_age.value, *result.age_interval().value]
    ).all()
    with pytest.raises(InputError, match="It is bound"):
        plot_size_history(result)


def test_old_group_has_no_age():
    assert not ages.trial(0, ages=(150, 200))[1].found


def test_two_generations_are_flagged():
    assert "several_ages" in ages.trial(1, ages=(10, 30), both=True)[1].flags


def test_an_age_that_rests_on_the_potential_is_flagged(dated):
    assert "shaped_by_galaxy" in ages.trial(1, ages=(52, 56))[1].flags
    assert "shaped_by_galaxy" not in dated.flags


def test_a_stretched_birth_cloud_is_flagged():
    assert "not_one_birth_cloud" in ages.trial(1, ages=(8, 10), stretch=5)[1].flags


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


@needs_shared
def test_beta_pictoris_is_within_the_published_range():
    """Miret-Roig et al. 2020 and Couture et al. 2023 span 16.1 to 22.9 Myr."""
    assert 16.1 < ages.dated(groups.beta_pic()).age.value < 22.9
