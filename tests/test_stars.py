import astropy.units as u
import numpy as np
import pytest
from astropy import coordinates as ac
from astropy.table import MaskedColumn, QTable
from astropy.utils.masked import Masked

from astro_cp import InputError, InputWarning, Stars
from tests.support.samples import (
    KM_S,
    MAS_YR,
    assert_same_stars,
    coord_of,
    group,
    random_covariances,
    sky,
)

TABLE = group(6)
COORD = coord_of(TABLE)
FRAMES = [
    ac.Galactic(),
    ac.FK5(equinox="J1975"),
    ac.BarycentricMeanEcliptic(),
    ac.BarycentricTrueEcliptic(equinox="J2020"),
    ac.Supergalactic(),
    sky(60, 20).galactic.skyoffset_frame(rotation=30 * u.deg),
]


def parameters(coord):
    data = coord.represent_as(ac.UnitSphericalRepresentation, ac.UnitSphericalCosLatDifferential)
    motion = data.differentials["s"]
    rates = [rate.to_value(MAS_YR) for rate in (motion.d_lon_coslat, motion.d_lat)]
    return np.array([data.lon.deg, data.lat.deg, *rates])


@pytest.mark.parametrize("frame", FRAMES, ids=lambda frame: frame.name)
def test_transformation_agrees_with_astropy_and_comes_back(frame):
    stars = Stars(COORD, random_covariances(6))
    moved = stars.transform_to(frame)
    np.testing.assert_allclose(
        parameters(moved.coord), parameters(COORD.transform_to(frame)), atol=1e-5
    )
    assert_same_stars(moved.transform_to("icrs"), stars, 1e-8)
    assert_same_stars(Stars.from_table(moved.to_table()).transform_to("icrs"), stars, 1e-8)


def test_covariance_rotates_as_draws_do():
    covariance = random_covariances(1)
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(5), covariance[0], 100_000)
    star = COORD[0]
    drawn = star.spherical_offsets_by(draws[:, 0] * u.mas, draws[:, 1] * u.mas)
    motion = {"pm_ra_cosdec": draws[:, 3] * MAS_YR, "pm_dec": draws[:, 4] * MAS_YR}
    lon, lat, *rates = parameters(ac.SkyCoord(drawn.ra, drawn.dec, **motion).galactic)
    moved = [lon * 3.6e6 * np.cos(np.radians(lat.mean())), lat * 3.6e6, draws[:, 2], *rates]
    predicted = Stars(star, covariance).transform_to("galactic").covariance[0]
    np.testing.assert_allclose(np.cov(moved), predicted, atol=0.02)


def test_skycoord_traps():
    plain = Stars(COORD, pm_error=1 * MAS_YR)
    assert np.isnan(plain.radial_velocity).all()
    assert np.isnan(plain.parallax).all()
    no_cosine = ac.SkyCoord(
        COORD.ra,
        COORD.dec,
        pm_ra=COORD.pm_ra_cosdec / np.cos(COORD.dec),
        pm_dec=COORD.pm_dec,
        differential_type=ac.SphericalDifferential,
        radial_velocity=np.zeros(6) * KM_S,
    )
    assert_same_stars(Stars(no_cosine, pm_error=1 * MAS_YR), plain)
    motion = {"pm_ra_cosdec": COORD.pm_ra_cosdec, "pm_dec": COORD.pm_dec}
    speeds = [np.nan, 1, 2, 3, 4, 5] * KM_S
    full = ac.SkyCoord(COORD.ra, COORD.dec, [50] * 6 * u.pc, **motion, radial_velocity=speeds)
    moved = Stars(full, pm_error=1 * MAS_YR).transform_to("galactic")
    np.testing.assert_allclose(parameters(moved.coord), parameters(COORD.galactic))
    np.testing.assert_allclose(moved.parallax, 20 * u.mas)
    np.testing.assert_allclose(moved.radial_velocity, speeds)


@pytest.mark.parametrize("kind", ["column", "quantity"])
def test_masked_values_are_never_zero(kind):
    mask = np.arange(6) == 2
    if kind == "column":
        values = MaskedColumn(np.full(6, 20.0), mask=mask, unit="mas")
    else:
        values = Masked(np.full(6, 20.0) * u.mas, mask=mask)
    table = QTable(TABLE)
    table["parallax"] = values
    for stars in (Stars(COORD, pm_error=1 * MAS_YR, parallax=values), Stars.from_table(table)):
        np.testing.assert_array_equal(np.isnan(stars.parallax), mask)


@pytest.mark.parametrize(
    ("pm_error", "expected"),
    [
        (2 * MAS_YR, (2, 2)),
        ([1, 2] * MAS_YR, (1, 2)),
        ((1 * MAS_YR, 0.002 * u.arcsec / u.yr), (1, 2)),
        (np.full(6, 3) * MAS_YR, (3, 3)),
        (np.tile([4, 5], (6, 1)) * MAS_YR, (4, 5)),
    ],
)
def test_forms_of_pm_error(pm_error, expected):
    covariance = Stars(COORD, pm_error=pm_error).covariance
    np.testing.assert_allclose(covariance[0, 3:, 3:], np.diag(np.square(expected)))
    assert np.isnan(covariance[0, 2, 2])


def test_pm_error_never_replaces_real_errors():
    with pytest.warns(InputWarning, match="pm_error was not used"):
        stars = Stars.from_table(TABLE, pm_error=9 * MAS_YR)
    assert_same_stars(stars, Stars.from_table(TABLE))


def test_indexing():
    stars = Stars.from_table(TABLE)
    assert len(stars[2]) == 1
    assert_same_stars(stars[[4, 1]], Stars.from_table(TABLE[[4, 1]]))
    assert_same_stars(stars[np.arange(6) > 2], stars[3:])


def indefinite():
    matrix = np.eye(5)
    matrix[2:, 2:] = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
    return np.tile(matrix, (6, 1, 1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no errors. Pass pm_error="),
        ({"pm_error": 1}, "pm_error needs a unit"),
        ({"pm_error": 1 * u.km}, "pm_error has the unit 'km'"),
        ({"pm_error": -1 * MAS_YR}, "pm_error is negative"),
        ({"pm_error": np.ones(4) * MAS_YR}, r"\(6,\).*has shape \(4,\)"),
        ({"covariance": np.ones((6, 3, 3))}, r"\(6, 5, 5\).*has shape \(6, 3, 3\)"),
        ({"covariance": indefinite()}, "not positive semi-definite"),
        ({"covariance": np.tile([[1, 2], [2, 1]], (6, 1, 1))}, "not positive semi-definite"),
        ({"covariance": np.tile([[-1, 0], [0, 1]], (6, 1, 1))}, "negative variance"),
        ({"covariance": np.tile([[1, 0.5], [0, 1]], (6, 1, 1))}, "not symmetric"),
        ({"covariance": indefinite(), "pm_error": 1 * MAS_YR}, "pass only one"),
        ({"pm_error": 1 * MAS_YR, "parallax": np.ones(6)}, "parallax needs a unit"),
        ({"pm_error": 1 * MAS_YR, "parallax_error": -1 * u.mas}, "parallax_error is negative"),
        ({"pm_error": 1 * MAS_YR, "ids": [1, 2]}, r"ids must have shape \(6,\)"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        Stars(COORD, **options)


def test_no_proper_motions():
    with pytest.raises(InputError, match="no proper motions"):
        Stars(sky(1, 2), pm_error=1 * MAS_YR)


@pytest.mark.parametrize("frame", [ac.FK4, ac.GCRS, ac.LSR, ac.Galactocentric, ac.GalacticLSR])
def test_frames_that_are_not_rotations_are_refused_by_name(frame):
    with pytest.raises(InputError, match=f"{frame.__name__} .* not a pure rotation"):
        Stars(ac.SkyCoord(frame(COORD.data)), pm_error=1 * MAS_YR)
    with pytest.raises(InputError, match=frame.__name__):
        Stars.from_table(TABLE).transform_to(frame)
