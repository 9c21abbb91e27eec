"""The likelihood against finite differences and numerical integration."""

import astropy.units as u
import numpy as np
import pytest
from scipy import stats

from astro_cp import Stars
from astro_cp._fit.first_guess import FixedValues, first_guess
from astro_cp._fit.fitting import _with, log_false_alarm
from astro_cp._model.field import Field
from astro_cp._model.group import Group, Parameters
from astro_cp._model.observations import Observations
from astro_cp.simulation import simulate_group
from tests.support.samples import KM_S


def sample(**options):
    table = simulate_group(
        members=30,
        field_stars=30,
        parallax_error=1 * u.mas,
        radial_velocity_error=1 * KM_S,
        correlated_errors=True,
        seed=0,
        **options,
    )
    table["parallax"][::3] = np.nan
    table["radial_velocity"][::2] = np.nan
    stars = Stars.from_table(table)
    observations = Observations.of(stars._astrometry, use_radial_velocity=True)
    return stars, observations, first_guess(observations.take(np.arange(30)), FixedValues(), 0)[0]


@pytest.mark.parametrize("with_field", [True, False])
def test_derivatives(with_field):
    _, stars, group = sample()
    group = _with(group, centre_east=0.05, centre_north=-0.02)
    log_field = Field.learn(stars, np.ones(60)).log_density(stars) if with_field else None
    scores = group.scores(stars, log_field)[1]
    for index, step in enumerate(1e-6 * np.eye(len(group.parameters))):
        up, down = (
            Group(group.axes, Parameters(*(group.parameters + s))).scores(stars, log_field)[0]
            for s in (step, -step)
        )
        np.testing.assert_allclose(scores[index], (up - down) / 2e-6, 1e-5, 1e-6, err_msg=index)


def test_member_density_is_the_integral_over_the_true_parallax():
    stars, observations, group = sample()
    tails = dict.fromkeys(["motion_tail", "radial_tail", "space_tail"], 1e-6)
    group = _with(group, log_depth=np.log(0.05), **tails)
    centre, a = np.exp(group.parameters.log_parallax), 4.740470446
    grid = centre * np.linspace(0.7, 1.3, 301)
    for row, got in enumerate(group.odds(observations)[1][:12]):
        *across, radial = observations.axes[..., row] @ group.velocity
        measured = np.array([stars.parallax[row].value, *observations.motion[:, row]])
        used = np.isfinite(measured)
        densities = []
        for p in grid:
            spread = (
                stars.covariance[row, 2:, 2:] + np.diag([0, 1, 1]) * (p * group.dispersion / a) ** 2
            )
            gap = measured - p * np.array([1, *np.divide(across, a)])
            densities.append(
                stats.multivariate_normal.pdf(gap[used], cov=spread[np.ix_(used, used)])
            )
        wanted = np.log(np.trapezoid(densities * stats.norm.pdf(grid, centre, 0.05 * centre), grid))
        if np.isfinite(velocity := stars.radial_velocity[row].value):
            width = np.hypot(stars.radial_velocity_error[row].value, group.dispersion)
            wanted += stats.norm.logpdf(velocity, radial, width)
        # The closed form takes the dispersion term at the mean parallax.
        assert got == pytest.approx(wanted, abs=0.15)


def test_the_learnt_field_is_close_to_the_true_one():
    options = {"solar_motion": False, "galactic_rotation": False, "parallax_error": 0.01 * u.mas}
    table = simulate_group(members=0, field_stars=4000, size=90 * u.deg, seed=1, **options)
    stars = Observations.of(Stars.from_table(table)._astrometry, use_radial_velocity=False)
    of_parallax, of_motion, _ = Field.learn(stars, np.ones(4000)).astrometry(stars)
    width = np.hypot(stars.parallax * 20 / 3**0.5 / 4.74047, 1)
    true_motion = stats.norm.logpdf(stars.motion, 0, width).sum(axis=0)
    true_parallax = stats.norm.logpdf(1000 / stars.parallax, 100, 7.5) + np.log(
        1000 / stars.parallax**2
    )
    for got, wanted in ((of_motion, true_motion), (of_parallax, true_parallax)):
        assert abs(np.mean(got - wanted)) < 0.02
        assert np.median(np.abs(got - wanted)) < 0.1


def test_false_alarm_is_a_chi2_tail():
    assert log_false_alarm(30, 1000) == pytest.approx(stats.chi2.logsf(60, 6) + np.log(1000))
    assert np.isfinite(log_false_alarm(1e6, 1000))
