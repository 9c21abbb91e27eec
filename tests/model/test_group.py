"""The likelihood against numerical integration and simulated truth."""

import astropy.units as u
import numpy as np
import pytest
from scipy import linalg, stats

from astro_cp import Stars
from astro_cp._model.field_smooth import SmoothField
from astro_cp._model.observations import Observations
from astro_cp._model.tensors import TRACELESS
from astro_cp.simulation import simulate_group
from tests.support.fields import A
from tests.support.models import sample


def test_member_density_is_the_integral_over_the_true_parallax():
    stars, observations, group = sample()
    group = group.changed(log_depth=np.log(0.04), tilt=[0, 0], extra_variance=0)
    group = group.changed(brightness_slopes=np.zeros(4))
    # Beyond the bounds: Gaussians.
    for wings in ("motion_wings", "radial_wings", "space_wings", "parallax_wings"):
        group.vector[group.model.index[wings]] = 1e-6
    centre = np.exp(group.values["log_parallax"])
    grid = centre * np.linspace(0.75, 1.25, 201)
    scatter = linalg.expm(np.tensordot(group.values["anisotropy"], TRACELESS, 1))
    scatter *= 3 * group.dispersion**2 / np.trace(scatter)
    for row, got in enumerate(group.odds(observations)[1][:12]):
        axes, radial = observations.axes[..., row], stars.radial_velocity[row].value
        measured = np.array([stars.parallax[row].value, *observations.motion[:, row], radial])
        noise = linalg.block_diag(
            stars.covariance[row, 2:, 2:], stars.radial_velocity_error[row].value ** 2
        )
        used, densities = np.isfinite(measured), []
        for p in grid:
            seen = np.array([0 * axes[0], p / A * axes[0], p / A * axes[1], axes[2]])
            gap = measured - seen @ group.velocity_at(1000 / p * axes[2]) - [p, 0, 0, 0]
            spread = (noise + seen @ scatter @ seen.T)[np.ix_(used, used)]
            densities.append(stats.multivariate_normal.pdf(gap[used], cov=spread))
        wanted = np.log(np.trapezoid(densities * stats.norm.pdf(grid, centre, 0.04 * centre), grid))
        # The closed form takes the dispersion term at the mean parallax.
        assert got == pytest.approx(wanted, abs=0.15)


def test_the_learnt_field_is_close_to_the_true_one():
    options = {"solar_motion": False, "galactic_rotation": False, "parallax_error": 0.01 * u.mas}
    table = simulate_group(members=0, field_stars=4000, size=90 * u.deg, seed=1, **options)
    stars = Observations.of(Stars.from_table(table)._astrometry, use_radial_velocity=False)
    field = SmoothField.learn(stars, np.ones(4000))
    of_parallax, of_motion, *_ = field.at(stars)
    np.testing.assert_allclose(field.parallax.log_density(stars), of_parallax, atol=1e-12)
    width = np.hypot(stars.parallax * 20 / 3**0.5 / 4.74047, 1)
    true_motion = stats.norm.logpdf(stars.motion, 0, width).sum(axis=0)
    true_parallax = stats.norm.logpdf(1000 / stars.parallax, 100, 7.5) + np.log(
        1000 / stars.parallax**2
    )
    for got, wanted in ((of_motion, true_motion), (of_parallax, true_parallax)):
        assert abs(np.mean(got - wanted)) < 0.02
        assert np.median(np.abs(got - wanted)) < 0.1
