import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord

from astro_cp import InputError, Stars
from astro_cp.simulation import simulate_group
from tests.support.samples import KM_S, MAS_YR, find, sky

IDEAL = {"velocity_dispersion": 0 * KM_S, "galactic_rotation": False, "noise": False}


def galactic_velocities(table):
    place = SkyCoord(
        table["ra"],
        table["dec"],
        table["true_parallax"].to(u.pc, u.parallax()),
        pm_ra_cosdec=table["pmra"],
        pm_dec=table["pmdec"],
        radial_velocity=table["true_radial_velocity"],
    )
    return place.galactic.velocity.d_xyz.to_value(KM_S)


@pytest.mark.parametrize(
    ("name", "distance", "size", "members", "field"),
    [("A", 100, 20, 200, 1000), ("B", 200, 15, 100, 500), ("C", 400, 10, 50, 250)],
)
def test_table_1(name, distance, size, members, field):
    table = simulate_group(name, frame="galactic", seed=0)
    assert (table["true_member"].sum(), len(table)) == (members, members + field)
    assert np.ptp(table["l"].value) == pytest.approx(size, rel=0.03)
    assert np.ptp(table["b"].value) == pytest.approx(size, rel=0.03)
    assert np.mean(1000 / table["true_parallax"].value) == pytest.approx(distance, abs=2)
    assert "parallax" not in table.colnames


@pytest.mark.parametrize("frame", ["icrs", "galactic", "barycentricmeanecliptic"])
def test_the_search_finds_the_stated_truth(frame):
    table = simulate_group(center=sky(10, 80), field_stars=0, frame=frame, seed=1, **IDEAL)
    truth = SkyCoord(*table.meta["true_convergent_point_deg"], unit="deg", frame=frame)
    assert find(table, method="jones").convergent_point.separation(truth) < 1e-6 * u.deg


def test_velocities_as_astropy_recovers_them():
    table = simulate_group(
        members=5000,
        field_stars=5000,
        velocity=[1, 2, 3] * KM_S,
        field_distance=300 * u.pc,
        seed=2,
        **IDEAL | {"velocity_dispersion": 2 * KM_S},
    )
    group, field = np.split(galactic_velocities(table), 2, axis=1)
    np.testing.assert_allclose(group.mean(axis=1), [-9, -3.23, -4.17], atol=0.1)
    np.testing.assert_allclose(group.std(axis=1), 2, rtol=0.04)
    np.testing.assert_allclose(field.mean(axis=1), [-10, -5.23, -7.17], atol=0.5)
    np.testing.assert_allclose(field.std(axis=1), 11.55, rtol=0.04)
    assert np.median(table["true_parallax"][5000:].value) == pytest.approx(1000 / 300, rel=0.01)


def test_rotation_follows_oorts_formulae():
    options = IDEAL | {
        "galactic_rotation": True,
        "solar_motion": False,
        "velocity": [0, 0, 0] * KM_S,
    }
    table = simulate_group(size=360 * u.deg, field_stars=0, frame="galactic", seed=3, **options)
    lon, lat, kpc = table["l"], table["b"], 1 / table["true_parallax"].value
    along = (14.82 * np.cos(2 * lon) - 12.37) * np.cos(lat) / 4.74047
    np.testing.assert_allclose(table["pml"].value, along, atol=1e-5)
    radial = 14.82 * kpc * np.sin(2 * lon) * np.cos(lat) ** 2
    np.testing.assert_allclose(table["true_radial_velocity"].value, radial, atol=1e-9)


def test_noise_has_the_stated_covariance():
    options = {"parallax_error": 0.3 * u.mas, "radial_velocity_error": 2 * KM_S, "seed": 4}
    options |= {"pm_error": 2 * MAS_YR, "correlated_errors": True, "field_stars": 20_000}
    noisy, exact = (simulate_group(noise=noise, **options) for noise in (True, False))
    place = SkyCoord(exact["ra"], exact["dec"])
    offsets = place.spherical_offsets_to(SkyCoord(noisy["ra"], noisy["dec"]))
    rest = [(noisy[name] - exact[name]).value for name in ("parallax", "pmra", "pmdec")]
    noise = np.array([*u.Quantity(offsets).to_value(u.mas), *rest]).T
    root = np.linalg.cholesky(Stars.from_table(noisy).covariance)
    np.testing.assert_allclose(
        np.cov(np.linalg.solve(root, noise[..., None])[..., 0].T), np.eye(5), atol=0.04
    )
    assert np.std(noisy["pmra_pmdec_corr"]) == pytest.approx(0.3, abs=0.03)
    scores = (noisy["radial_velocity"] - noisy["true_radial_velocity"]) / noisy[
        "radial_velocity_error"
    ]
    assert np.std(scores.value) == pytest.approx(1, abs=0.03)


def test_seed():
    assert (simulate_group(seed=5) == simulate_group(seed=5)).all()
    assert (simulate_group(seed=5)["pmra"] != simulate_group(seed=6)["pmra"]).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"configuration": "D"}, "Unknown configuration"),
        ({"distance": 100}, "distance needs a unit"),
        ({"members": -1}, "members must be a whole number"),
        ({"members": 0, "field_stars": 0}, "at least one star"),
        ({"velocity": 3 * KM_S}, "three finite components"),
        ({"center": (1, 2)}, "center must be one SkyCoord"),
        ({"noise": "no"}, "noise must be True or False"),
        ({"seed": 1.5}, "seed must be a whole number"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        simulate_group(**options)


def test_shape_scatter_and_velocity_field_are_as_asked():
    rate, shape = KM_S / u.pc, np.array([[90, 30, 0], [30, 40, 0], [0, 0, 10]])
    scatter, shear = np.diag([1, 0.25, 0.04]), np.array([[0, 0, 0.03], [0, 0, 0], [0, 0, 0]])
    table = simulate_group(
        members=20_000,
        field_stars=0,
        shape=shape * u.pc**2,
        dispersion_tensor=scatter * KM_S**2,
        expansion=0.05 * rate,
        rotation=[0, 0, 0.02] * rate,
        velocity_gradient=shear * rate,
        galactic_rotation=False,
        noise=False,
        frame="galactic",
        seed=0,
    )
    motion = {
        "pm_l_cosb": table["pml"],
        "pm_b": table["pmb"],
        "radial_velocity": table["true_radial_velocity"],
    }
    distance = table["true_parallax"].to(u.pc, u.parallax())
    coord = SkyCoord(table["l"], table["b"], distance, frame="galactic", **motion)
    places, velocities = coord.cartesian.xyz.value, coord.velocity.d_xyz.value
    gradient = shear + np.array([[0.05, -0.02, 0], [0.02, 0.05, 0], [0, 0, 0.05]])
    np.testing.assert_allclose(table.meta["true_velocity_gradient_km_s_pc"], gradient, atol=1e-12)
    residuals = velocities - gradient @ (places - [[-100], [0], [0]])
    np.testing.assert_allclose(np.cov(places), shape, atol=2)
    np.testing.assert_allclose(np.cov(residuals), scatter, atol=0.02)
    np.testing.assert_allclose(residuals.mean(axis=1), table.meta["true_velocity_km_s"], atol=0.03)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": [3, 2, 1] * u.pc**2}, "3×3 finite elements"),
        ({"shape": -np.eye(3) * u.pc**2}, "must be a covariance"),
        ({"expansion": 0.1}, "needs a unit"),
        ({"dispersion_tensor": np.eye(3) * KM_S**2, "velocity_dispersion": 1 * KM_S}, "pass one"),
    ],
)
def test_bad_matrices(options, message):
    with pytest.raises(InputError, match=message):
        simulate_group(**options)
