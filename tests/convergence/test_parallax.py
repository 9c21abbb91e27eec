import astropy.units as u
import numpy as np
import pytest

from astro_cp import InputError, InputWarning, Stars
from astro_cp._base.geometry import offset_by
from astro_cp._convergence.parallax import Convergence
from tests.support.samples import KM_S, assert_rate, find, group, sky


@pytest.mark.parametrize("speed", [None, 46 * KM_S])
@pytest.mark.parametrize("center", [(67, 16), (230, -10)])
def test_ideal_group_gives_the_true_parallaxes(speed, center):
    table = group(center=center, noise=False)
    derived = find(table).kinematic_parallax(speed)
    np.testing.assert_allclose(derived["parallax"].to_value(u.mas), table["true_parallax"], 1e-6)


def test_errors_cover_the_truth_at_their_rates(runs=100):
    table = group(runs * 50, dispersion=0.5, seed=2)
    stars = Stars.from_table(table)
    options = {"velocity_dispersion": 0.5 * KM_S, "epsilon_min": 0}
    results = [find(stars[run::runs], **options) for run in range(runs)]
    for speed in (None, 46 * KM_S):
        # The point's error is shared within a group, so one star of each is a fair sample.
        firsts = [result.kinematic_parallax(speed)[0] for result in results]
        scores = [
            (star["parallax"] - true * u.mas) / star["parallax_error"]
            for star, true in zip(firsts, table["true_parallax"][:runs], strict=True)
        ]
        assert_rate(np.abs(scores) < 1, 0.6827)
        assert_rate(np.abs(scores) < 2, 0.9545)


@pytest.mark.parametrize("radial", [True, False])
def test_error_from_the_point_against_finite_differences(radial):
    table = group(noise=False, error=0)
    table["radial_velocity_error"] = 0.0
    data, point = Stars.from_table(table)._astrometry, sky(97, 7).cartesian.xyz.value
    covariance = np.array([[4, -1], [-1, 1]]) * 1e-4

    def derived(offset):
        convergence = Convergence(data, offset_by(point, offset), covariance, 0)
        return convergence.from_radial_velocity() if radial else convergence.from_speed(46, 0)

    slopes = np.array([derived(h)[0] - derived(-h)[0] for h in 1e-6 * np.eye(2)]) / 2e-6
    expected = np.sqrt(np.einsum("in,ij,jn->n", slopes, covariance, slopes))
    np.testing.assert_allclose(derived(np.zeros(2))[1], expected, rtol=1e-6)


def test_errors_grow_where_eq_27_blows_up():
    table = group(2000, center=(7, 0), point=(97, 0), radius=25, dispersion=0.5)
    result = find(table, velocity_dispersion=0.5 * KM_S, epsilon_min=0)
    derived = result.kinematic_parallax()
    gap = np.abs(result.table["angular_distance"].value - 90)
    error = derived["parallax_error"].value
    assert error[gap < 1].min() > 5 * np.median(error[gap > 15])
    assert (np.abs(derived["parallax"].value - table["true_parallax"]) < 4 * error).all()


def test_speed_error_adds_in_quadrature():
    result = find(group())
    plain = result.kinematic_parallax(46 * KM_S)
    wider = result.kinematic_parallax(46 * KM_S, speed_error=4.6 * KM_S)
    expected = np.hypot(plain["parallax_error"], plain["parallax"] / 10)
    np.testing.assert_allclose(wider["parallax_error"], expected)


def test_stars_that_get_no_parallax():
    table = group()
    table["pmra"][0], table["pmdec"][0] = -table["pmra"][0], -table["pmdec"][0]
    table["pmdec"][1] += 100
    table["radial_velocity"][2] = table["radial_velocity_error"][3] = np.nan
    result = find(table)
    assert result.members[0]
    assert result.table["moving_away"][0]
    with pytest.warns(InputWarning, match=r"no error in 1 row \(index 3\)"):
        derived = result.kinematic_parallax()
    assert np.flatnonzero(np.isnan(derived["parallax"])).tolist() == [0, 1, 2]
    assert np.flatnonzero(np.isnan(derived["parallax_error"])).tolist() == [0, 1, 2, 3]
    assert np.isnan(result.kinematic_parallax(46 * KM_S)["parallax"]).sum() == 2


def test_bad_requests():
    table = group()
    del table["radial_velocity"]
    result = find(table)
    with pytest.raises(InputError, match="pass the group's speed"):
        result.kinematic_parallax()
    with pytest.raises(InputError, match="speed needs a unit"):
        result.kinematic_parallax(46)
