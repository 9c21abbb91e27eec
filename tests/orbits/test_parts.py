"""The pieces under ages and tails, each against something independent."""

import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import ICRS, Galactic, SkyCoord
from scipy.optimize import approx_fprime
from scipy.stats import multivariate_normal

from astro_cp import InputError, Stars
from astro_cp._base.frames import rotation_between
from astro_cp._model.observations import Observations
from astro_cp._orbits.birth_cloud import BirthCloud
from astro_cp._orbits.cloud_prior import PARAMETERS, History
from astro_cp._orbits.flow import Flow
from astro_cp._orbits.galaxy import Galaxy
from astro_cp._orbits.phase_space import Gaussian, PhaseSpace
from astro_cp.simulation import simulate_association, simulate_tidal_tails
from tests.support import associations
from tests.support.samples import KM_S

gala = pytest.importorskip("gala.potential")
CENTRE = np.array([80.0, -50, -30, -10, -16, -9])
ORDER = ("trailing", "core", "leading")


def halo():
    """The potential of `associations.orbits`, which integrates it with scipy."""
    units = pytest.importorskip("gala.units").galactic
    return gala.LogarithmicPotential(v_c=233 * KM_S, r_h=0, q3=0.39, units=units)


def states_by_astropy(table):
    names = {"pm_ra_cosdec": "pmra", "pm_dec": "pmdec", "radial_velocity": "radial_velocity"}
    stars = SkyCoord(
        table["ra"],
        table["dec"],
        distance=table["parallax"].to(u.pc, u.parallax()),
        **{key: table[name] for key, name in names.items()},
    ).galactic
    return np.vstack([stars.cartesian.xyz.to_value(u.pc), stars.velocity.d_xyz.to_value(KM_S)]).T


def phase_space(table):
    stars = Observations.of(Stars.from_table(table)._astrometry, use_radial_velocity=True)
    return PhaseSpace.of(stars, rotation_between(ICRS(), Galactic()))


def test_gaussian_is_scipys():
    rng = np.random.default_rng(0)
    roots, offsets = rng.normal(size=(4, 6, 8)), rng.normal(size=(4, 6))
    covariances = roots @ roots.transpose(0, 2, 1)
    ours = Gaussian.at(offsets, covariances)
    for i, (offset, covariance) in enumerate(zip(offsets, covariances, strict=True)):
        density = multivariate_normal(cov=covariance).logpdf
        assert ours.log_density[i] == pytest.approx(density(offset))
        assert ours.by_mean[i] == pytest.approx(-approx_fprime(offset, density), abs=1e-4)
        change = 1e-7 * covariances[i - 1]
        changed = multivariate_normal(cov=covariance + change).logpdf(offset) - density(offset)
        assert np.sum(ours.by_covariance[i] * change) == pytest.approx(changed, rel=1e-3)


def test_states_are_astropys_and_scatter_as_their_noise_says():
    point = {"birth_size": 1e-6 * u.pc, "birth_dispersion": 1e-6 * KM_S}
    table = simulate_association(
        1 * u.Myr, members=3000, radial_velocity_fraction=1, seed=1, **point
    )
    stars = phase_space(table)
    assert stars.states == pytest.approx(states_by_astropy(table), abs=1e-4)
    gaps = (stars.states - CENTRE)[:, 3:]
    chi2 = np.einsum("ni,nij,nj->n", gaps, np.linalg.inv(stars.noise[:, 3:, 3:]), gaps)
    assert chi2.mean() == pytest.approx(3, abs=0.15)


def test_orbits_are_those_of_a_plain_integration():
    galaxy = Galaxy(halo())
    ours = galaxy.from_centre(galaxy.paths(CENTRE, np.linspace(0, -60, 3))[-1])
    assert ours == pytest.approx(associations.orbits(galaxy.from_centre(CENTRE), -60), abs=0.2)


def test_tidal_radius_of_a_flat_rotation_curve():
    galaxy = Galaxy(halo())
    frequency = 233 / np.linalg.norm(galaxy.sun[:3])
    wanted = np.cbrt(0.004301 * 400 / (2 * frequency**2))
    assert galaxy.jacobi_radius(np.zeros(6), 400) == pytest.approx(wanted, rel=1e-3)


def test_flow_carries_small_offsets_back():
    galaxy, offset = Galaxy(), np.array([3, -2, 1, 0.2, 0.3, -0.4])
    ends = galaxy.paths(np.array([CENTRE, CENTRE + offset]), np.linspace(0, -33.3, 3))[-1]
    carried = Flow(galaxy, CENTRE).backwards(np.array([33.3]), np.zeros((1, 2)))[0] @ offset
    assert carried == pytest.approx(ends[1] - ends[0], abs=0.05)


def test_slope_of_the_birth_cloud():
    stars = phase_space(simulate_association(20 * u.Myr, members=30, seed=2))
    cloud = BirthCloud(stars, Flow(Galaxy(), CENTRE), CENTRE, fit_offset=True)
    vector = 0.3 * np.random.default_rng(0).uniform(size=PARAMETERS)
    everything = cloud.prior(), np.ones(PARAMETERS, bool)
    wanted = approx_fprime(vector, lambda v: cloud.evaluated(17.0, v, *everything).value, 1e-7)
    slope = cloud.evaluated(17.0, vector, *everything).slope
    assert slope == pytest.approx(wanted, rel=1e-2, abs=2e-2)


def test_the_cloud_has_the_errors_of_its_curvature():
    """Without radial velocities for most, an expansion trades against the mean velocity."""
    table = simulate_association(20 * u.Myr, members=300, radial_velocity_fraction=0.05, seed=2)
    cloud = BirthCloud(phase_space(table), Flow(Galaxy(), CENTRE), CENTRE, fit_offset=False)
    fit = cloud.fitted(0.0, history=History.unknown)
    prior = cloud.prior(History.unknown)
    for parameter in (3, 4, PARAMETERS - 9, PARAMETERS - 5):
        step = fit.covariance[parameter] / np.sqrt(fit.covariance[parameter, parameter])
        values = [
            cloud.evaluated(0.0, fit.vector + n * step, prior, prior.free) for n in (-1, 0, 1)
        ]
        assert -np.diff([v.value for v in values], 2)[0] == pytest.approx(1, abs=0.4)


def test_simulated_association_was_small_at_its_birth():
    exact = {"pm_error": 1e-5 * u.mas / u.yr, "parallax_error": 1e-5 * u.mas}
    exact |= {"radial_velocity_error": 1e-5 * KM_S, "radial_velocity_fraction": 1}
    table = simulate_association(25 * u.Myr, members=400, potential=halo(), seed=3, **exact)
    born = associations.orbits(Galaxy().from_centre(states_by_astropy(table)), -25)
    assert born.std(axis=0) == pytest.approx([3, 3, 3, 1, 1, 1], rel=0.12)


def test_simulated_tails_lead_on_the_inside():
    table = simulate_tidal_tails(400 * u.Myr, radial_velocity_fraction=1, seed=3)
    galaxy, part = Galaxy(), table["true_part"]
    states = galaxy.from_centre(states_by_astropy(table))
    spin = np.linalg.norm(np.cross(states[:, :3], states[:, 3:]), axis=1)
    for values in (states[:, 1], -spin):
        assert np.all(np.diff([np.median(values[part == p]) for p in ORDER]) > 0)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"age": -5 * u.Myr}, "age"),
        ({"age": 5}, "unit"),
        ({"radial_velocity_fraction": 2}, "from 0 to 1"),
        ({"position": [1, 2] * u.pc}, "position"),
        ({"potential": "MWPotential2014"}, "one of gala's"),
        ({"potential": gala.KeplerPotential(1.0)}, "no units"),
    ],
)
@pytest.mark.parametrize("simulate", [simulate_association, simulate_tidal_tails])
def test_bad_simulations(simulate, options, words):
    with pytest.raises(InputError, match=words):
        simulate(**{"age": 20 * u.Myr} | options)


def test_without_gala_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "gala.potential", None)
    with pytest.raises(InputError, match=r"\[orbits\]"):
        simulate_association(20 * u.Myr)
