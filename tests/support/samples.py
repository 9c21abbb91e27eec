"""Test data. The synthetic stars come from astropy's transformations, not from the package."""

import os
import warnings
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import CartesianDifferential, CartesianRepresentation, SkyCoord
from astropy.table import Table

import astro_cp

KM_S, MAS_YR = u.km / u.s, u.mas / u.yr
METHODS = ("galli", "de_bruijne", "jones")
_BESIDE_THE_CLONE = Path(__file__).resolve().parents[3] / "shared" / "data"
#: Third-party data, which may not be redistributed. The manual's "Validation" lists the files.
SHARED = Path(os.environ.get("ASTRO_CP_DATA") or _BESIDE_THE_CLONE).resolve()
needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="needs the third-party data, in ../shared/data or $ASTRO_CP_DATA"
)


def quietly(function, *args, **options):
    """Call a function whose doubts are beside the point of the test."""
    with warnings.catch_warnings(action="ignore", category=astro_cp.ResultWarning):
        return function(*args, **options)


def find(stars, **options):
    return quietly(astro_cp.find_convergent_point, stars, **options)


def sky(lon, lat):
    return SkyCoord(lon, lat, unit="deg")


def group(
    size=60,
    center=(67, 16),
    point=(97, 7),
    *,
    radius=10,
    distance=46,
    depth=0.05,
    speed=46,
    dispersion=0.0,
    error=1.0,
    noise=True,
    seed=0,
):
    """Return a table of stars that move towards ``point``, with correlated errors."""
    rng = np.random.default_rng(seed)
    offset = radius * np.sqrt(rng.uniform(size=size)) * u.deg
    place = sky(*center).directional_offset_by(rng.uniform(0, 360, size) * u.deg, offset)
    distances = distance * (1 + depth * rng.normal(size=size))
    velocity = speed * sky(*point).cartesian.xyz.value[:, None]
    velocity = velocity + dispersion * rng.normal(size=(3, size))
    data = CartesianRepresentation(
        place.cartesian.xyz.value * distances * u.pc,
        differentials=CartesianDifferential(velocity * KM_S),
    )
    true = SkyCoord(data)
    errors, rho = error * rng.uniform(0.5, 1.5, (2, size)), rng.uniform(-0.6, 0.6, size)
    z = rng.normal(size=(4, size)) * noise
    return Table(
        {
            "source_id": 4_000_000_000_000_000_001 + 2 * np.arange(size),
            "ra": place.ra.deg,
            "dec": place.dec.deg,
            "parallax": 1000 / distances + 0.1 * z[2],
            "parallax_error": np.full(size, 0.1),
            "pmra": true.pm_ra_cosdec.to_value(MAS_YR) + errors[0] * z[0],
            "pmdec": true.pm_dec.to_value(MAS_YR)
            + errors[1] * (rho * z[0] + np.sqrt(1 - rho**2) * z[1]),
            "pmra_error": errors[0],
            "pmdec_error": errors[1],
            "pmra_pmdec_corr": rho,
            "radial_velocity": true.radial_velocity.to_value(KM_S) + 0.5 * z[3],
            "radial_velocity_error": np.full(size, 0.5),
            "true_parallax": 1000 / distances,
        }
    )


def coord_of(table):
    motion = {"pm_ra_cosdec": table["pmra"] * MAS_YR, "pm_dec": table["pmdec"] * MAS_YR}
    return SkyCoord(table["ra"] * u.deg, table["dec"] * u.deg, **motion)


def random_covariances(size, seed=0, scale=1.0):
    root = np.random.default_rng(seed).normal(size=(size, 5, 8)) * scale / np.sqrt(8)
    return root @ root.transpose(0, 2, 1)


def offset_in_errors(result, truth, covariance=None):
    """Return the squared distance of the truth from the point, in the result's error ellipse."""
    point, covariance = (
        result.convergent_point,
        result.covariance if covariance is None else covariance,
    )
    angle = point.position_angle(truth).rad
    offset = point.separation(truth).deg * np.array([np.sin(angle), np.cos(angle)])
    return offset @ np.linalg.solve(covariance.to_value(u.deg**2), offset)


def assert_rate(hits, rate):
    """Check a frequency against its expected rate, within three standard errors."""
    assert np.mean(hits) == pytest.approx(rate, abs=3 * np.sqrt(rate * (1 - rate) / len(hits)))


def assert_same_stars(got, wanted, rtol=1e-9):
    np.testing.assert_array_equal(got.ids, wanted.ids)
    coords = got.coord, wanted.coord
    for name in ("ra", "dec", "pm_ra_cosdec", "pm_dec"):
        np.testing.assert_allclose(*(getattr(coord, name) for coord in coords), rtol)
    for name in ("covariance", "parallax", "radial_velocity", "radial_velocity_error"):
        values = (np.asarray(getattr(stars, name)) for stars in (got, wanted))
        np.testing.assert_allclose(*values, rtol, atol=1e-14)
