"""Velocity fields against simulated truth."""

import json
import re

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import CartesianRepresentation, SkyCoord
from scipy import stats

import astro_cp
from astro_cp import InputError, ResultWarning, fit_moving_group, plotting
from astro_cp._cli import main
from astro_cp.simulation import simulate_group
from tests.support import associations
from tests.support.comparing import assert_identical
from tests.support.groups import velocity_chi2
from tests.support.samples import KM_S, MAS_YR, assert_rate, quietly

RATE = KM_S / u.pc
SHAPE = np.array([[100, 30, 10], [30, 40, 0], [10, 0, 20]]) * u.pc**2
SHEAR = np.array([[0.05, 0.04, 0], [-0.02, 0, 0], [0, 0.03, -0.02]]) * RATE
SCATTER = np.array([[0.5, 0.15, 0], [0.15, 0.2, 0], [0, 0, 0.1]]) * KM_S**2


def fit(stars, **options):
    return quietly(fit_moving_group, stars, **options)


def simulated(**options):
    errors = {"parallax_error": 0.05 * u.mas, "pm_error": 0.05 * MAS_YR}
    group = {"members": 150, "field_stars": 300, "shape": SHAPE, "dispersion_tensor": SCATTER}
    settings = {"radial_velocity_error": 0.5 * KM_S, "galactic_rotation": False, "seed": 0}
    return simulate_group(**errors | group | settings | {"frame": "galactic"} | options)


def assert_within_errors(group, name, truth, sigma=3.5):
    assert (abs(getattr(group, name) - truth) < sigma * getattr(group, f"{name}_error")).all(), name


@pytest.fixture(scope="module")
def sheared():
    return fit_moving_group(simulated(velocity_gradient=SHEAR))


def test_every_estimate_of_a_sheared_group(sheared):
    truth = simulated(velocity_gradient=SHEAR)
    assert sheared.kinematics == "linear"
    assert (sheared.members == truth["true_member"]).mean() > 0.99
    assert_within_errors(sheared, "velocity", truth.meta["true_velocity_km_s"] * KM_S)
    assert_within_errors(sheared, "velocity_gradient", SHEAR)
    assert_within_errors(sheared, "expansion", 0.01 * RATE)
    assert_within_errors(sheared, "rotation", [0.015, 0, -0.03] * RATE)
    assert_within_errors(sheared, "dispersion_tensor", SCATTER)
    assert_within_errors(sheared, "shape", SHAPE)
    assert (sheared.velocity_gradient_error < 0.02 * RATE).all()
    assert sheared.dispersion_tensor[0, 1] > 2 * sheared.dispersion_tensor_error[0, 1]
    assert all(f"\n  {name} " in repr(sheared) for name in ("kinematics", "rotation", "shear"))


def test_each_star_gets_the_velocity_at_its_own_place():
    truth = simulated(velocity_gradient=SHEAR, members=1000, field_stars=0)
    table = fit(truth, field=False).table
    for name in ("kinematic_parallax", "astrometric_radial_velocity"):
        gaps = (table[name] - truth[f"true_{name.split('_', 1)[1]}"]) / table[f"{name}_error"]
        assert np.mean(gaps.value**2) ** 0.5 == pytest.approx(1, abs=0.1)
    assert np.std(table["residual"]) == pytest.approx(1, abs=0.1)


def test_velocity_at(sheared):
    assert u.allclose(sheared.velocity_at(sheared.center), sheared.velocity)
    steps = np.array([[5, 0], [0, -8], [2, 1]]) * u.pc
    centre = sheared.center.cartesian.xyz[:, None] * sheared.distance
    places = SkyCoord(CartesianRepresentation(centre + steps), frame="galactic")
    wanted = sheared.velocity[:, None] + sheared.velocity_gradient @ steps
    assert u.allclose(sheared.velocity_at(places.fk5), wanted)
    with pytest.raises(InputError, match="must be a SkyCoord"):
        sheared.velocity_at([1, 2, 3] * u.pc)


def test_any_frame_gives_the_same_field(sheared):
    direct, turned = fit(sheared.stars.transform_to("icrs")), sheared.transform_to("icrs")
    for name in ("velocity", "velocity_gradient", "rotation", "dispersion_tensor", "shape"):
        error = getattr(turned, f"{name}_error")
        assert (abs(getattr(direct, name) - getattr(turned, name)) < 0.02 * error).all()
        assert u.allclose(getattr(direct, f"{name}_error"), error, rtol=0.02)


@pytest.mark.parametrize("name", ["group.ecsv", "group.fits"])
def test_round_trip(sheared, name):
    sheared.write(name)
    restored = astro_cp.read_result(name)
    assert_identical(restored, sheared)
    assert (
        restored.velocity_at(sheared.stars.coord) == sheared.velocity_at(sheared.stars.coord)
    ).all()


@pytest.mark.parametrize(
    ("kinematics", "options"),
    [
        ("rigid", {}),
        ("expanding", {"expansion": 0.05 * RATE}),
        ("linear", {"rotation": [0, 0, 0.05] * RATE}),
    ],
)
def test_the_simplest_model_is_chosen(kinematics, options):
    group = fit_moving_group(simulated(**options))
    assert group.kinematics == kinematics
    assert ("\n  expansion " in repr(group)) == (kinematics == "expanding")
    assert ("\n  rotation " in repr(group)) == (kinematics == "linear")


def test_a_model_by_name_has_only_its_own_terms():
    table = simulated(expansion=0.05 * RATE)
    rigid, expanding = (fit(table, kinematics=name) for name in ("rigid", "expanding"))
    assert not np.any([rigid.velocity_gradient.value, rigid.velocity_gradient_error.value])
    assert u.allclose(
        rigid.dispersion_tensor, rigid.velocity_dispersion**2 * np.eye(3), atol=1e-9 * KM_S**2
    )
    assert u.allclose(
        expanding.velocity_gradient, expanding.expansion * np.eye(3), atol=1e-9 * RATE
    )
    assert_within_errors(expanding, "expansion", 0.05 * RATE)
    assert fit(simulated(), kinematics="linear").kinematics == "linear"
    for function in (fit_moving_group, astro_cp.find_moving_groups):
        with pytest.raises(InputError, match="Unknown kinematics 'shear': use one of 'auto'"):
            function(table, kinematics="shear")


@pytest.mark.parametrize("field", [True, False])
@pytest.mark.parametrize(("parallaxes", "radial_velocities"), [(2, 30), (1, 0), (0, 3), (0, 0)])
def test_any_mix_of_missing_measurements(field, parallaxes, radial_velocities):
    """Every n-th star has the measurement, or none has."""
    table = simulated(expansion=0.1 * RATE, field_stars=300 * field)
    for name, step in (("parallax", parallaxes), ("radial_velocity", radial_velocities)):
        table[name][np.arange(len(table)) % step > 0 if step else slice(None)] = np.nan
    group = fit(table, field=field, distance=100 * u.pc)
    assert group.members[:150].mean() > 0.9
    assert_within_errors(group, "expansion", 0.1 * RATE)
    assert velocity_chi2(group, table.meta["true_velocity_km_s"]) < 16
    assert "radial_velocities_disagree" not in group.flags


def test_errors_hold_for_associations_on_real_orbits(runs=8):
    velocity, expansion = [], []
    for seed in range(runs):
        rng = np.random.default_rng(seed)
        cloud = associations.orbiting(rng, 140, 80)
        group = fit(associations.observed(cloud, rng), field=False).transform_to("galactic")
        velocity.append(stats.chi2.cdf(velocity_chi2(group, cloud.velocity), 3))
        expansion.append(
            (group.expansion - np.trace(cloud.gradient) / 3 * RATE) / group.expansion_error
        )
    assert_rate(np.array(velocity) < 0.68, 0.68)
    assert_rate(np.abs(expansion) < 1, 0.68)


@pytest.mark.parametrize("distance", [1000, 3000])
def test_understated_parallax_errors_are_no_gradient(distance):
    rng = np.random.default_rng(0)
    table = associations.observed(associations.plummer(rng, distance, 1500), rng)
    table["parallax"] += 0.02 * rng.standard_t(4, len(table))
    assert fit(table, field=False).kinematics == "rigid"


@pytest.mark.parametrize(
    ("spoil", "options", "message", "other_flags"),
    [
        (lambda rv: rv + 15 * KM_S, {}, r"no such change in depth.*off by \+1[45]\.\d km/s", ()),
        (lambda rv: rv - 60 * KM_S, {}, "contracts across the sky.*youngest groups", ()),
        # Velocities that scatter may share an offset, which leaves the point unsure.
        (lambda rv: np.roll(rv, 150), {}, "sigma from the model's", ("poorly_constrained",)),
        (
            lambda rv: np.where(np.arange(450) % 15, np.nan, rv + 15 * KM_S),
            {"kinematics": "rigid"},
            "'auto'",
            (),
        ),
    ],
)
def test_radial_velocities_that_disagree_are_flagged(spoil, options, message, other_flags):
    table = simulated(field_dispersion=25 * KM_S)
    table["radial_velocity"] = spoil(table["radial_velocity"])
    with pytest.warns(ResultWarning) as caught:
        group = fit_moving_group(table, **options)
    assert group.flags == ("radial_velocities_disagree", *other_flags)
    assert len(caught) == len(group.flags)
    assert re.search(message, str(caught[0].message))


def test_the_blind_search_fits_the_field_too():
    table = simulated(expansion=0.08 * RATE, field_stars=2000, size=90 * u.deg, depth=120 * u.pc)
    groups = astro_cp.find_moving_groups(table)
    assert groups.summary["kinematics"].tolist() == ["expanding"]
    assert_within_errors(groups[0], "expansion", 0.08 * RATE)
    assert quietly(astro_cp.find_moving_groups, table, kinematics="rigid")[0].kinematics == "rigid"


def test_plots_show_the_expansion_and_the_radial_velocities():
    group = fit(simulated(expansion=0.1 * RATE))
    for arrows in plotting.plot_internal_motions(group).collections:
        rates = np.linalg.lstsq(arrows.get_offsets(), np.transpose([arrows.U, arrows.V]))[0]
        np.testing.assert_allclose(rates, 0.1 * np.eye(2), atol=0.025)
    points = plotting.plot_radial_velocities(group).lines[0]
    np.testing.assert_allclose(*points.get_data(), atol=3.5)
    assert len(points.get_xdata()) == group.members.sum()
    bare = fit(simulate_group("C", field_stars=0, seed=0), field=False)
    for plot, message in (
        (plotting.plot_internal_motions, "no distance"),
        (plotting.plot_radial_velocities, "No member"),
    ):
        with pytest.raises(InputError, match=message):
            plot(bare)


def test_command(capsys):
    simulated(expansion=0.05 * RATE).write("field.ecsv")
    assert main(["fit", "field.ecsv", "--kinematics", "linear", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["kinematics"] == "linear"
    assert facts["expansion_km_s_pc"] == pytest.approx(
        0.05, abs=3 * facts["expansion_error_km_s_pc"]
    )
