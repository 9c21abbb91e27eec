import json

import astropy.units as u
import numpy as np
import pytest

from astro_cp import InputError, ResultWarning, find_tidal_tails, fit_moving_group, read_result
from astro_cp._cli import main
from astro_cp.simulation import simulate_tidal_tails
from tests.support import tails
from tests.support.complexes import f1
from tests.support.samples import needs_shared, quietly

pytest.importorskip("gala")
AGE = 400 * u.Myr


@pytest.fixture(scope="module")
def stars():
    return simulate_tidal_tails(AGE, members=150, escaped=300, field_stars=5000, seed=2)


@pytest.fixture(scope="module")
def cluster(stars):
    return quietly(fit_moving_group, stars[stars["true_part"] == "core"], field=False)


@pytest.fixture(scope="module")
def found(cluster, stars):
    return find_tidal_tails(cluster, stars, age=AGE, mass=300 * u.Msun)


def test_parts(stars, found):
    assert f1(found.members, stars["true_member"]) > 0.97
    assert np.mean((found.table["part"] == stars["true_part"])[found.members]) > 0.95
    assert set(found.table["part"][~found.members]) == {"none"}


def test_tails_made_without_gala_in_a_field_with_streams():
    members, age = tails.cluster(0)
    table, result = tails.searched(members, tails.disc(60_000, 0), age)
    outer = ~(table["from_centre"] < 20)
    assert f1(result.members[outer], np.array(table["true_member"])[outer]) > 0.9
    false = np.sum(result.members & ~table["true_member"])
    assert abs(false - result.expected_field_stars) < 4 * np.sqrt(result.expected_field_stars)


def test_a_round_halo_is_no_tail():
    members, age = tails.cluster(1, tails=False)
    _, result = tails.searched(members, tails.disc(30_000, 1), age)
    assert (result.found, result.flags) == (False, ("no_tails",))
    assert set(result.table["part"]) == {"core", "none"}


def test_a_catalogue_of_the_core_alone_is_flagged(cluster):
    with pytest.warns(ResultWarning) as caught:
        result = find_tidal_tails(cluster, age=AGE)
    assert result.flags == ("tails_not_covered", "no_tails")
    assert "Pass a wider or deeper one" in str(caught[0].message)
    assert result.mass.value == pytest.approx(0.5 * cluster.members.sum(), rel=0.35)


def test_a_group_that_holds_its_tails_is_centred_on_the_cluster(stars, cluster):
    whole = quietly(fit_moving_group, stars[stars["true_member"]], field=False, split=False)
    assert abs(whole.distance - cluster.distance) > 10 * u.pc
    result = quietly(find_tidal_tails, whole, stars, age=AGE)
    assert result.flags == ("recentred",)
    assert f1(result.members, stars["true_member"]) > 0.97


def test_a_group_with_nothing_bound_is_flagged(stars):
    thinned = stars[np.isin(stars["true_part"], ["leading", "trailing"])][::5]
    loose = quietly(fit_moving_group, thinned, field=False, split=False)
    assert "no_core" in quietly(find_tidal_tails, loose, thinned, age=AGE).flags


def test_too_young(cluster, stars):
    assert "too_young" in quietly(find_tidal_tails, cluster, stars, age=5 * u.Myr).flags


def test_bad_input(cluster, stars):
    core, elsewhere = stars[stars["true_part"] == "core"], stars[~stars["true_member"]][:3]
    flat = core["ra", "dec", "pmra", "pmdec", "pmra_error", "pmdec_error"]
    far = simulate_tidal_tails(
        AGE, members=40, escaped=0, position=[900, 0, 0] * u.pc, radial_velocity_fraction=0, seed=1
    )
    for arguments, words in [
        ({"age": -AGE}, "age must be"),
        ({"age": 400}, "unit"),
        ({"age": 400 * u.Gyr}, "check its unit"),
        ({"mass": -1 * u.Msun}, "mass"),
        ({"stars": elsewhere}, "covers the cluster"),
        ({"stars": flat}, "parallaxes"),
        ({"group": quietly(fit_moving_group, flat, field=False)}, "distance and speed"),
        ({"group": quietly(fit_moving_group, far, field=False)}, "no known speed"),
    ]:
        with pytest.raises(InputError, match=words):
            find_tidal_tails(**{"group": cluster, "stars": stars, "age": AGE} | arguments)


@pytest.mark.parametrize("name", ["tails.ecsv", "tails.fits"])
def test_saved_whole(found, name):
    found.write(name)
    again = read_result(name)
    assert (repr(again), again._facts()) == (repr(found), found._facts())
    assert list(again.table["part"]) == list(found.table["part"])
    assert [ax.get_ylabel() for ax in again.plot().axes] == [
        "Y (pc)",
        "Z (pc)",
        "Z (pc)",
        "Measured (km/s)",
    ]
    predicted, measured = np.hstack([line.get_data() for line in again.plot().axes[3].lines[:2]])
    assert np.corrcoef(predicted, measured)[0, 1] > 0.7


def test_command(cluster, stars, found, capsys):
    cluster.write("cluster.fits")
    stars.write("stars.ecsv")
    line = "tails stars.ecsv --group cluster.fits --age 0.4Gyr --mass 300 --json -o tails.vot"
    assert main(line.split()) == 0
    assert json.loads(capsys.readouterr().out)["parts"] == found._facts()["parts"]


@needs_shared
def test_hyades():
    table, result = tails.searched(tails.hyades(), tails.disc(100_000, 0), 650)
    assert result.members[table["from_centre"] > 50].mean() > 0.65
    assert np.sum(result.members & ~table["true_member"]) < 30
