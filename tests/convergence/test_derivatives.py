"""Analytic derivatives and propagated covariances against finite differences and random draws."""

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord

from astro_cp import InputWarning, Stars, great_circle_poles
from astro_cp._base.geometry import offset_by, unit
from astro_cp._convergence.grid import Grid
from astro_cp._convergence.refinement import _Expansion, refine, star_derivatives
from astro_cp._convergence.residuals import Residuals
from tests.support.samples import MAS_YR, METHODS, coord_of, group, random_covariances, sky

POINT = sky(96, 8).cartesian.xyz.value


def residuals_of(table, method):
    return Residuals.of(Stars.from_table(table)._astrometry, method, 2.0)


@pytest.mark.parametrize("method", METHODS)
def test_derivatives_of_the_residuals(method):
    residuals, h = residuals_of(group(dispersion=1), method), 1e-5
    steps = h * np.eye(2)

    def at(offset):
        return residuals.at(offset_by(POINT, offset))

    def half_square(offset):
        return at(offset) ** 2 / 2

    jacobian, gradient, hessian = star_derivatives(residuals, POINT)
    for i, a in enumerate(steps):
        np.testing.assert_allclose(jacobian[:, i], (at(a) - at(-a)) / (2 * h), atol=1e-5)
        slope = (half_square(a) - half_square(-a)) / (2 * h)
        np.testing.assert_allclose(gradient[:, i], slope, atol=1e-4)
        for j, b in enumerate(steps):
            bend = sum(s * t * half_square(s * a + t * b) for s in (1, -1) for t in (1, -1))
            np.testing.assert_allclose(hessian[:, i, j], bend / (4 * h * h), atol=0.01)
    newton = -np.linalg.solve(hessian.sum(axis=0), gradient.sum(axis=0))
    np.testing.assert_allclose(_Expansion(residuals, POINT).step(0)[:2], newton, rtol=1e-8)


@pytest.mark.parametrize("method", METHODS)
def test_refinement_arrives_from_afar(method):
    residuals = residuals_of(group(noise=False), method)
    point = refine(residuals, sky(125, 5).cartesian.xyz.value).point
    assert abs(point @ sky(97, 7).cartesian.xyz.value) == pytest.approx(1, abs=1e-12)


def test_subtracting_stars_on_their_ridges_loses_no_precision():
    field = group(200, dispersion=50, error=0.01, seed=3)
    residuals = Residuals.of(Stars.from_table(field)._astrometry, "galli", 0)
    grid = Grid(residuals)
    for star in range(197):
        grid.remove(np.array([star]))
    fresh = grid._residuals.take(np.arange(197, 200)).chi2_at(grid._points)
    np.testing.assert_allclose(grid._totals, fresh, rtol=0.01)


def test_poles_are_at_right_angles_to_star_motion_and_point():
    table = group(noise=False)
    poles, _ = great_circle_poles(table)
    np.testing.assert_allclose(poles.separation(coord_of(table)).deg, 90)
    np.testing.assert_allclose(poles.separation(sky(97, 7)).deg, 90)
    eastwards = SkyCoord(0 * u.deg, 0 * u.deg, pm_ra_cosdec=5 * MAS_YR, pm_dec=0 * MAS_YR)
    assert great_circle_poles(eastwards, pm_error=1 * MAS_YR)[0].dec.deg == pytest.approx([90])


@pytest.mark.parametrize("position_scale", [1, 1e6])
def test_pole_covariance_against_draws(position_scale):
    """With position errors a million times too large, their part of Appendix C is tested too."""
    scale = np.array([position_scale, position_scale, 1, 0.5, 0.5])
    covariance = random_covariances(1)[0] * np.outer(scale, scale)
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(5), covariance, 100_000)
    star = SkyCoord(40 * u.deg, 55 * u.deg, pm_ra_cosdec=90 * MAS_YR, pm_dec=-60 * MAS_YR)
    pole, predicted = great_circle_poles(star, covariance=covariance[None])
    east, north = (axis.xyz.value for axis in list(star.spherical.unit_vectors().values())[:2])
    axes = np.array([east, north])
    places = unit(star.cartesian.xyz.value + np.radians(draws[:, :2] / 3.6e6) @ axes)
    drawn = unit(np.cross(places, (draws[:, 3:] + (90, -60)) @ axes))
    drawn = SkyCoord(SkyCoord(*drawn.T, representation_type="cartesian").spherical)
    offsets = u.Quantity(pole[0].spherical_offsets_to(drawn)).to_value(u.deg)
    np.testing.assert_allclose(
        np.cov(offsets), predicted[0].value, atol=0.01 * predicted.value.max()
    )


def test_poles_of_unusable_stars_are_nan():
    table = group(4)
    table["pmra"][0] = np.nan
    table["pmra"][1] = table["pmdec"][1] = 0
    with pytest.warns(InputWarning, match="Left out 1 row"):
        poles, covariance = great_circle_poles(table)
    assert np.isnan(poles.ra).tolist() == np.isnan(covariance[:, 0, 0]).tolist() == [1, 1, 0, 0]
