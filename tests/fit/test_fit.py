"""The mixture against simulated truth, and its handling of input."""

import json
import pickle

import astropy.units as u
import numpy as np
import pytest
from scipy import stats

import astro_cp
from astro_cp import InputError, InputWarning, ResultWarning, Stars, fit_moving_group, plotting
from astro_cp._cli import main
from astro_cp.simulation import simulate_group
from tests.support import fields
from tests.support.comparing import assert_identical
from tests.support.groups import velocity_chi2
from tests.support.samples import KM_S, assert_rate, find, group, offset_in_errors, quietly, sky

MEASURED = {"parallax_error": 0.3 * u.mas, "radial_velocity_error": 1 * KM_S}


def fit(stars, **options):
    return quietly(fit_moving_group, stars, **options)


def simulated(seed=0, **options):
    sizes = {"members": 100, "field_stars": 400, "galactic_rotation": False}
    return simulate_group(**sizes | MEASURED | options, seed=seed)


def assert_finds(result, table, recall=0.9, precision=0.9):
    assert result.members[table["true_member"]].mean() >= recall
    assert table["true_member"][result.members].mean() >= precision


def velocity_score(result, truth):
    return velocity_chi2(result, truth["true_velocity_km_s"])


@pytest.fixture(scope="module")
def standard():
    return fit(simulated())


@pytest.mark.parametrize("center", [(67, 16), (0, 90), (0, -3), (200, -89)])
def test_group_anywhere_on_the_sky(center):
    table = simulated(center=sky(*center), correlated_errors=True)
    result = fit(table)
    assert_finds(result, table)
    assert velocity_score(result, table.meta) < 16
    assert result.distance.value == pytest.approx(100, abs=3)
    assert result.significance > 10


@pytest.mark.parametrize("name", "AB")
def test_the_papers_configurations_from_proper_motions(name):
    tables = [simulate_group(name, seed=seed) for seed in range(4)]
    for table in tables:
        assert_finds(fit(table), table, recall=0.8, precision=0.6)


@pytest.mark.parametrize("kind", fields.KINDS)
@pytest.mark.parametrize("parallaxes", [True, False])
def test_fields_of_other_kinds_with_and_without_a_group(kind, parallaxes):
    empty = fields.field(kind, 600, 1)
    table, _ = fields.with_group(empty, 1, radius=2.5 * u.deg)
    if not parallaxes:
        del empty["parallax"], table["parallax"]
    assert_finds(fit(table), table, precision=0.8)
    assert not fit(empty).found


MISSING_COLUMNS = [(), ("radial_velocity",), ("radial_velocity", "parallax")]


@pytest.mark.parametrize("columns", MISSING_COLUMNS)
def test_errors_cover_the_truth_for_a_list_of_members(columns, runs=16):
    velocity, dispersion, parallax, radial = [], [], [], []
    for seed in range(runs):
        table = simulated(seed, field_stars=0, correlated_errors=True)
        table.remove_columns(columns)
        result = fit(table, field=False, distance=100 * u.pc, kinematics="rigid")
        # Without parallaxes the scale is the stated distance, which only the point is free of.
        true_point = sky(*table.meta["true_convergent_point_deg"])
        velocity.append(
            stats.chi2.cdf(offset_in_errors(result, true_point), 2)
            if "parallax" in columns
            else stats.chi2.cdf(velocity_score(result, table.meta), 3)
        )
        dispersion.append(
            (result.velocity_dispersion - 1 * KM_S) / result.velocity_dispersion_error
        )
        star, true = result.table[0], table[0]
        for scores, name, truth in (
            (parallax, "kinematic_parallax", "true_parallax"),
            (radial, "astrometric_radial_velocity", "true_radial_velocity"),
        ):
            scores.append((star[name] - true[truth]) / star[f"{name}_error"])
    assert_rate(np.array(velocity) < 0.68, 0.68)
    for scores in (dispersion, parallax, radial):
        assert_rate(np.abs(scores) < 1, 0.68)


def test_probabilities_are_calibrated():
    tables = [simulate_group(galactic_rotation=False, seed=seed) for seed in range(8)]
    probability = np.concatenate([fit(table).table["probability"] for table in tables])
    member = np.concatenate([table["true_member"] for table in tables])
    for low in (0, 0.2, 0.4, 0.6, 0.8):
        chosen = (probability >= low) & (probability < low + 0.2)
        slack = 0.05 + 1 / np.sqrt(chosen.sum())
        assert member[chosen].mean() == pytest.approx(probability[chosen].mean(), abs=slack)


def test_each_star_contributes_what_it_has():
    table = simulated(distance=400 * u.pc, parallax_error=2 * u.mas, pm_error=0.2 * u.mas / u.yr)
    table["parallax"][::3], table["radial_velocity"][::2] = np.nan, np.nan
    table["pmra"][1] = np.nan
    with pytest.warns(InputWarning, match="Left out 1 row"):
        result = fit(table)
    negative = table["true_member"] & (table["parallax"] < 0)
    assert negative.sum() > 3
    assert result.members[negative].mean() > 0.7
    assert_finds(result, table, 0.85, 0.85)
    assert velocity_score(result, table.meta) < 16
    assert result.table["status"][1] == "missing_data"
    assert np.isnan(result.table["probability"][1])


def test_binaries_and_bad_radial_velocities_do_not_drag_the_fit():
    table = simulated(field_stars=0, velocity_dispersion=0.4 * KM_S)
    table["radial_velocity"][:15] += np.linspace(10, 300, 15) * KM_S
    table["pmdec"][20:28] += 15 * u.mas / u.yr
    result = fit(table, field=False)
    assert velocity_score(result, table.meta) < 16
    assert result.velocity_dispersion.value == pytest.approx(0.4, abs=0.15)


def test_without_a_scale_speeds_are_unknown():
    table = simulated()
    del table["parallax"]
    unscaled, scaled = fit(table), fit(table, distance=100 * u.pc, use_radial_velocity=False)
    assert_finds(unscaled, table, 0.8, 0.7)
    assert unscaled.convergent_point.separation(scaled.convergent_point) < 0.01 * u.deg
    unknown = [unscaled.speed, unscaled.velocity_dispersion, unscaled.distance]
    assert np.isnan([quantity.value for quantity in unknown]).all()
    assert np.isnan(unscaled.table["kinematic_parallax"]).all()
    assert "unknown" in repr(unscaled)
    assert scaled.speed.value == pytest.approx(
        np.linalg.norm(table.meta["true_velocity_km_s"]), rel=0.25
    )


def test_hints_pick_the_group():
    table, _ = fields.with_group(fields.field("heavy tails", 800, 0), 1, members=150)
    options = {"members": 40, "distance": 200 * u.pc, "radius": 2 * u.deg}
    table, truth = fields.with_group(table, 2, **options)
    second = np.arange(len(table)) >= len(table) - 40
    assert not fit(table).members[second].any()
    by_distance = fit(table, distance=190 * u.pc)
    starts = [
        truth["true_velocity_km_s"] * KM_S,
        by_distance.transform_to("galactic"),
        find(table[second]),
    ]
    for result in (by_distance, *(fit(table, start=start) for start in starts)):
        assert result.members[second].mean() > 0.9
    assert not fit(table, distance=45 * u.pc).found


def test_a_given_dispersion_is_held():
    result = fit(simulated(), velocity_dispersion=1200 * u.m / u.s)
    assert result.velocity_dispersion.value == pytest.approx(1.2)
    assert result.velocity_dispersion_error == 0


def test_no_group_says_so():
    with pytest.warns(ResultWarning, match="No moving group stands out"):
        result = fit_moving_group(simulated(members=0))
    assert (result.found, result.flags, result.members.any()) == (False, ("no_group",), False)
    assert np.isnan([*result.velocity.value, result.convergent_point.ra.deg]).all()
    assert repr(result.transform_to("galactic")).startswith("No moving group")
    assert len(result.plot().axes) == 1
    with pytest.raises(InputError, match="No group was found"):
        plotting.plot_sky(result)
    for name in ("none.fits", "none.ecsv"):
        result.write(name)
        assert_identical(astro_cp.read_result(name), result)


def test_frame_and_row_order_do_not_matter(standard):
    order = np.random.default_rng(0).permutation(500)
    moved = fit(standard.stars[order].transform_to("galactic"))
    np.testing.assert_allclose(
        moved.table["probability"], standard.table["probability"][order], atol=1e-3
    )
    turned = standard.transform_to("galactic")
    np.testing.assert_allclose(moved.velocity, turned.velocity, atol=1e-3 * KM_S)
    np.testing.assert_allclose(
        moved.velocity_covariance.value, turned.velocity_covariance.value, atol=1e-5
    )
    np.testing.assert_allclose(moved.covariance, turned.covariance, rtol=0.01)


def test_points_covariance_follows_from_the_velocitys(standard):
    rng = np.random.default_rng(0)
    draws = rng.multivariate_normal(
        standard.velocity.value, standard.velocity_covariance.value, 50_000
    )
    lon, lat = (
        np.arctan2(draws[:, 1], draws[:, 0]),
        np.arcsin(draws[:, 2] / np.linalg.norm(draws, axis=1)),
    )
    offsets = u.Quantity(
        standard.convergent_point.spherical_offsets_to(sky(*np.degrees([lon, lat])))
    )
    wanted = standard.covariance.value
    np.testing.assert_allclose(np.cov(offsets.to_value(u.deg)), wanted, atol=0.03 * wanted.max())


def test_a_large_field_with_a_small_group():
    table, truth = fields.with_group(
        fields.field("deep cone", 30_000, 0), 0, members=40, radius=1 * u.deg
    )
    result = fit(table)
    assert_finds(result, table, 0.85, 0.7)
    assert velocity_score(result, truth) < 16


@pytest.mark.parametrize("name", ["group.ecsv", "group.fits"])
def test_round_trip(standard, name):
    standard.write(name)
    assert_identical(astro_cp.read_result(name), standard)
    assert_identical(pickle.loads(pickle.dumps(standard)), standard)


def test_plots(standard):
    assert len(standard.plot().axes) == 6
    ax = plotting.plot_proper_motions(standard)
    assert ax.get_xlabel().endswith("(mas/yr)")
    assert np.sum(ax.collections[0].get_array() > 0.5) == standard.members.sum()


def test_command(standard, capsys):
    simulated().write("field.ecsv")
    assert main(["fit", "field.ecsv", "-o", "group.fits", "--plot", "group.png", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["velocity_km_s"] == pytest.approx(
        standard.velocity.value
    )
    for start in (["group.fits"], [str(part) for part in standard.velocity.value.round()]):
        assert main(["fit", "field.ecsv", "--no-radial-velocity", "--start", *start]) == 0
        assert "from perspective alone" in capsys.readouterr().out


def test_measurements_without_errors_are_not_used_silently():
    table = simulated()
    del table["radial_velocity_error"]
    with pytest.warns(InputWarning, match="radial_velocity has no error in 500 rows"):
        result = fit(table)
    np.testing.assert_array_equal(result.velocity, fit(table, use_radial_velocity=False).velocity)


def test_degenerate_lists():
    ideal = fit(group(noise=False), field=False)
    assert ideal.convergent_point.separation(sky(97, 7)) < 0.01 * u.deg
    assert ideal.speed.value == pytest.approx(46, abs=0.02)
    assert "few_members" in fit(group(3), field=False).flags
    assert "many_outliers" in fit(simulated(field_stars=40), field=False).flags
    assert "not_cold" in fit(simulated(members=0), field=False).flags
    assert fit(Stars.from_table(group(12))).members.sum() in (0, 12)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"distance": 46}, "distance needs a unit"),
        ({"start": [1, 2, 3]}, "start needs a unit"),
        ({"start": [1, 2] * KM_S}, "three finite components"),
        ({"start": "Hyades"}, "start must be a velocity"),
        ({"field": "no"}, "field must be True or False"),
        ({"velocity_dispersion": 1 * KM_S}, "needs the group's distance"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(InputError, match=message):
        fit(simulate_group("C", seed=0), **options)


def test_too_few_stars():
    with pytest.raises(InputError, match="Too few stars"):
        fit(group(5))


def test_no_motion_at_all():
    table = simulated()
    table["pmra"][:] = table["pmdec"][:] = 0
    with pytest.raises(InputError, match="Every proper motion is zero"):
        fit(table)
