"""Figures from a separate implementation on the real Hyades."""

import astropy.units as u
import numpy as np
import pytest

import astro_cp
from tests.support.reference import plain_search
from tests.support.samples import KM_S, SHARED, find, needs_shared, sky

TWO = (17609, 20319)
ROWS = [
    ((), 2, "galli", (99.016, 5.724), (0.753, 0.300), -0.807, 217, 162.8),
    ((), 2, "de_bruijne", (99.084, 5.683), (0.767, 0.305), -0.811, 217, 154.2),
    ((), 1, "galli", (97.246, 6.860), (0.459, 0.192), -0.854, 204, 165.1),
    ((), 0.5, "galli", (96.806, 7.122), (0.281, 0.118), -0.867, 177, 142.5),
    ((), 0, "jones", (96.440, 7.314), (0.148, 0.063), -0.867, 113, 86.1),
    (TWO, 2, "galli", (97.874, 6.727), (0.836, 0.345), -0.838, 215, 89.7),
    (TWO, 2, "de_bruijne", (97.851, 6.721), (0.849, 0.350), -0.841, 215, 82.4),
]


def hyades(without=()):
    table = astro_cp.datasets.load_hyades()
    return astro_cp.Stars.from_table(table[~np.isin(table["HIP"], without)])


@pytest.mark.parametrize("row", ROWS, ids=lambda row: f"{row[2]}-{row[1]}-{row[6]}")
def test_row_of_the_table(row):
    without, dispersion, method, point, errors, rho, members, chi2 = row
    stars = hyades(without)
    result = find(stars, method=method, velocity_dispersion=dispersion * KM_S, distance=46 * u.pc)
    assert result.convergent_point.separation(sky(*point)) < 0.001 * u.deg
    assert result.error.value == pytest.approx(errors, abs=0.001)
    assert result.correlation == pytest.approx(rho, abs=0.001)
    assert result.members.sum() == members
    assert result.chi2 == pytest.approx(chi2, abs=0.06)

    plain_point, plain_members, _ = plain_search(stars, method, dispersion, 46)
    np.testing.assert_array_equal(result.members, plain_members)
    np.testing.assert_allclose(result.convergent_point.cartesian.xyz, plain_point, atol=1e-6)


def test_two_stars_dominate_and_the_result_says_so():
    options = {"velocity_dispersion": 2 * KM_S, "distance": 46 * u.pc}
    with pytest.warns(astro_cp.ResultWarning, match="20319 by 2.49 deg, 17609 by 1.18 deg"):
        result = astro_cp.find_convergent_point(hyades(), **options)
    assert result.flags == ("influential_star",)
    assert result.table["id"][~result.members].tolist() == [28774]


@needs_shared
def test_gaia_members():
    result = find(SHARED / "gaia/hyades_dr2_members.csv", velocity_dispersion=0.5 * KM_S)
    assert result.convergent_point.separation(sky(97.57, 6.84)) < 0.01 * u.deg
    assert result.members.all()
