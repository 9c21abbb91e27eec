import pickle

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import FK5, BarycentricMeanEcliptic, SkyCoord
from astropy.table import MaskedColumn, QTable, vstack
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import astro_cp
from astro_cp import InputError, InputWarning, ResultWarning, Stars
from astro_cp.simulation import simulate_group
from tests.support.samples import (
    KM_S,
    MAS_YR,
    METHODS,
    assert_rate,
    coord_of,
    find,
    group,
    offset_in_errors,
    sky,
)

TINY = 1e-5 * u.deg
GEOMETRIES = {
    "hyades": ((67, 16), (97, 7)),
    "group on the north pole": ((0, 90), (40, 50)),
    "group on the south pole": ((0, -90), (200, -20)),
    "point on the pole": ((120, 50), (0, 90)),
    "group across longitude 0": ((0, -5), (320, 20)),
    "point on longitude 0": ((30, 10), (0, 0)),
    "point inside the group": ((150, 30), (151, 31)),
    "divergent point inside the group": ((150, 30), (331, -31)),
    "point at right angles": ((10, 0), (100, 0)),
}


def contaminated(seed=0):
    field = group(25, dispersion=25, speed=10, seed=seed + 100)
    field["source_id"] += 1
    return vstack([group(60, dispersion=0.5, seed=seed), field])


def assert_same(first, second, order=slice(None)):
    np.testing.assert_array_equal(first.members[order], second.members)
    assert first.convergent_point.separation(second.convergent_point) < TINY
    covariance = second.transform_to(first.convergent_point).covariance
    np.testing.assert_allclose(covariance, first.covariance, rtol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_ideal_group_gives_the_true_point_and_reversed_the_antipode(method, geometry):
    center, point = GEOMETRIES[geometry]
    table = group(center=center, point=point, noise=False)
    result = find(table, method=method)
    assert result.chi2 < 1e-9
    assert result.epsilon == 1
    assert result.convergent_point.separation(sky(*point)) < 1e-6 * u.deg
    assert "rejected" not in result.table["status"]
    table["pmra"] *= -1
    table["pmdec"] *= -1
    assert find(table, method=method).divergent_point.separation(sky(*point)) < 1e-6 * u.deg


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_noisy_group_is_within_its_errors(method, geometry):
    center, point = GEOMETRIES[geometry]
    dispersion = 0 if method == "jones" else 0.3
    table = group(150, center, point, dispersion=dispersion)
    result = find(table, method=method, velocity_dispersion=dispersion * KM_S)
    assert result.members.mean() > 0.85
    assert offset_in_errors(result, sky(*point)) < 16


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "frame", ["galactic", BarycentricMeanEcliptic(), "supergalactic", FK5(equinox="J1975")]
)
def test_hyades_in_any_frame(method, frame):
    stars = Stars.from_table(astro_cp.datasets.load_hyades())
    moved = find(stars.transform_to(frame), method=method)
    assert moved.convergent_point.frame.name == getattr(frame, "name", frame)
    assert_same(find(stars, method=method), moved)


@given(st.floats(0, 360), st.floats(-90, 90), st.floats(0, 360), st.sampled_from(METHODS))
def test_any_rotation(lon, lat, roll, method):
    stars = Stars.from_table(contaminated())
    frame = sky(lon, lat).skyoffset_frame(rotation=roll * u.deg)
    assert_same(find(stars, method=method), find(stars.transform_to(frame), method=method))


@given(st.permutations(range(85)), st.sampled_from(METHODS), st.integers(0, 9))
def test_any_row_order(order, method, seed):
    table = contaminated(seed)
    assert_same(find(table, method=method), find(table[order], method=method), order)


@given(
    st.sampled_from([u.rad, u.hourangle, u.arcmin]),
    st.sampled_from([u.arcsec / u.yr, u.uas / u.day, u.rad / u.s]),
    st.sampled_from([u.kpc, u.lyr]),
    st.sampled_from([u.m / u.s, u.pc / u.Myr]),
)
def test_any_units(angle, rate, length, speed):
    table = contaminated()
    converted = QTable(table)
    for name in ("ra", "dec"):
        converted[name] = (table[name] * u.deg).to(angle)
    for name in ("pmra", "pmdec", "pmra_error", "pmdec_error"):
        converted[name] = (table[name] * MAS_YR).to(rate)
    distance, dispersion = 46 * u.pc, 0.5 * KM_S
    assert_same(
        find(table, distance=distance, velocity_dispersion=dispersion),
        find(converted, distance=distance.to(length), velocity_dispersion=dispersion.to(speed)),
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("form", ["stars", "qtable", "frame", "path", "coord", "matrix column"])
def test_every_input_form(method, form):
    table = contaminated()
    stars, options = Stars.from_table(table), {"method": method, "distance": 46 * u.pc}
    table.write("stars.ecsv")
    with_matrix = table["ra", "dec", "pmra", "pmdec"]
    with_matrix["covariance"] = stars.covariance
    given_as = {
        "stars": stars,
        "qtable": QTable(table),
        "frame": table.to_pandas(),
        "path": "stars.ecsv",
        "coord": coord_of(table),
        "matrix column": with_matrix,
    }[form]
    extra = {"covariance": stars.covariance[:, 3:, 3:]} if form == "coord" else {}
    assert_same(find(table, **options), find(given_as, **options, **extra))


@pytest.mark.parametrize("method", METHODS)
def test_ellipses_hold_the_truth_at_their_rates(method, runs=100):
    dispersion = 0 if method == "jones" else 0.5
    stars = Stars.from_table(group(runs * 50, dispersion=dispersion, seed=1))
    options = {"velocity_dispersion": dispersion * KM_S, "distance": 46 * u.pc, "epsilon_min": 0}
    results = [find(stars[run::runs], method=method, **options) for run in range(runs)]
    assert all(result.members.all() for result in results)
    offsets = np.array([offset_in_errors(result, sky(97, 7)) for result in results])
    for rate in (0.68, 0.95):
        assert_rate(offsets < stats.chi2.ppf(rate, 2), rate)


def test_per_star_columns_against_astropy():
    table = contaminated()
    result = find(table, method="de_bruijne", velocity_dispersion=0.5 * KM_S, distance=46 * u.pc)
    coord, columns = coord_of(table), result.table
    theta = coord.position_angle(result.convergent_point).rad
    across = -np.cos(theta) * table["pmra"] + np.sin(theta) * table["pmdec"]
    along = np.sin(theta) * table["pmra"] + np.cos(theta) * table["pmdec"]
    axis = np.stack([-np.cos(theta), np.sin(theta)], axis=-1)
    variance = np.einsum("ni,nij,nj->n", axis, result.stars.covariance[:, 3:, 3:], axis)
    t_perp = across / np.sqrt(variance + (500 / 4.74047 / 46) ** 2)
    np.testing.assert_allclose(columns["pm_parallel"].value, along)
    np.testing.assert_allclose(columns["pm_perpendicular"].value, across, atol=1e-8)
    np.testing.assert_allclose(columns["residual"], -t_perp, rtol=1e-5)
    np.testing.assert_allclose(columns["probability"], np.exp(-(t_perp**2) / 2), atol=1e-6)
    np.testing.assert_allclose(
        columns["angular_distance"].value, coord.separation(result.convergent_point).deg
    )
    assert result.epsilon == pytest.approx(stats.chi2.sf(result.chi2, result.members.sum() - 2))
    assert all(column.info.description for column in columns.itercols())


@pytest.mark.parametrize("size", [5, 40])
def test_influence_is_the_shift_of_a_real_refit(size):
    table, options = group(size, dispersion=1), {"epsilon_min": 0, "distance": 46 * u.pc}
    result = find(table, **options)
    refits = [find(table[np.arange(size) != row], **options) for row in range(size)]
    shifts = [refit.convergent_point.separation(result.convergent_point).deg for refit in refits]
    np.testing.assert_allclose(result.table["influence"].value, shifts, rtol=0.05)


def test_history_leads_to_the_result():
    result = find(contaminated())
    history = result.history
    assert history["stars"][0] == 85 - np.sum(result.table["status"] == "low_proper_motion")
    assert (history["stars"][-1], history["chi2"][-1]) == (result.members.sum(), result.chi2)
    assert (np.diff(history["chi2"]) < 0).all()
    assert (history["epsilon"][:-1] < 0.954).all()
    assert history["chi2"][0] == pytest.approx(find(contaminated(), epsilon_min=0).chi2)


def test_missing_rows_keep_their_place_with_one_warning():
    table = group()
    table["pmra"] = MaskedColumn(table["pmra"], mask=np.arange(60) == 3)
    table["dec"][7] = table["parallax"][9] = table["radial_velocity"][10] = np.nan
    table["parallax"][11] = -2
    with pytest.warns(InputWarning, match=r"2 rows \(index 3, 7\)") as caught:
        result = astro_cp.find_convergent_point(table, distance=46 * u.pc)
    assert len(caught) == 1
    assert np.flatnonzero(result.table["status"] == "missing_data").tolist() == [3, 7]
    assert np.isnan(result.table["probability"][[3, 7]]).all()
    kept = ~np.isin(np.arange(60), (3, 7))
    assert_same(result, find(group()[kept], distance=46 * u.pc), kept)


def test_defaults_are_shown():
    table = group()
    result = find(table)
    assert result.velocity_dispersion == 1 * KM_S
    assert result.distance.to_value(u.pc) == pytest.approx(np.median(1000 / table["parallax"]))
    assert f"1 km/s at {result.distance.value:.4g} pc" in repr(result)
    assert "members" in result._repr_html_()
    assert find(table, method="jones").velocity_dispersion == 0


def test_nothing_changes_a_result_or_its_input():
    table = contaminated()
    result = find(table)
    before = pickle.dumps(result)
    assert (table == contaminated()).all()
    table["pmra"][:] = table["true_parallax"][:] = table["source_id"][:] = 0
    result.members[:] = result.table["residual"][:] = result.to_table()["pmra"].value[:] = 0
    result.covariance.value[:] = result.stars.parallax.value[:] = result.stars.ids[:] = 0
    result.stars.coord.data.lon.value[:] = result.history["chi2"][:] = 0
    result.settings.clear()
    result.table.meta["astro_cp"]["settings"].clear()
    with pytest.raises(AttributeError):
        result.chi2 = 0
    assert pickle.dumps(result) == before


def reversed_fifth():
    table = group(100)
    table["pmra"][:20] *= -1
    table["pmdec"][:20] *= -1
    return table


@pytest.mark.parametrize(
    ("flag", "text", "table"),
    [
        ("most_rejected", "Most stars were rejected", group(dispersion=30)),
        ("moving_away", "20 of the 100 members move away", reversed_fifth()),
        ("poorly_constrained", "barely constrained", group(radius=0.2, dispersion=0.5)),
        ("epsilon_not_reached", "do not fit one point", group(3, dispersion=20)),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_flags(flag, text, table):
    with pytest.warns(ResultWarning) as caught:
        result = astro_cp.find_convergent_point(table)
    assert flag in result.flags
    assert [str(warning.message) for warning in caught] == list(result.warnings)
    assert text in " ".join(repr(result).split())
    assert caught[0].filename == __file__


def test_a_sound_group_has_no_flags():
    assert astro_cp.find_convergent_point(group(dispersion=0.5)).warnings == ()


def test_a_flag_says_when_rejection_has_made_the_errors_too_small():
    table = group(100, dispersion=0.5)
    assert "errors_too_small" not in find(table).flags
    table["pmdec"][:20] += 100
    assert "errors_too_small" in find(table).flags
    assert "too small, as 20% of the stars were rejected" in repr(find(table))


def test_stars_on_one_great_circle_give_no_false_precision():
    motion = {"pm_ra_cosdec": [50, 60, 70, 80] * MAS_YR, "pm_dec": [0, 0, 0, 0] * MAS_YR}
    coord = SkyCoord([10, 20, 30, 40] * u.deg, [0, 0, 0, 0] * u.deg, **motion)
    assert "poorly_constrained" in find(coord, pm_error=1 * MAS_YR, method="jones").flags


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "gali"}, "Unknown method 'gali': use one of 'galli'"),
        ({"distance": 46}, "distance needs a unit"),
        ({"distance": 46 * u.mas}, "distance has the unit 'mas'"),
        ({"distance": -1 * u.pc}, "distance must be finite and positive"),
        ({"distance": [1, 2] * u.pc}, "distance must be a single value"),
        ({"velocity_dispersion": 2}, "velocity_dispersion needs a unit"),
        ({"velocity_dispersion": np.nan * KM_S}, "velocity_dispersion must be finite"),
        ({"method": "jones", "velocity_dispersion": 1 * KM_S}, "use method='de_bruijne'"),
        ({"epsilon_min": 95.4}, "epsilon_min must be a number of at least 0 and below 1"),
        ({"t_min": 1e4}, "Too few stars.*lower t_min"),
        ({"covariance": np.ones((60, 2, 2))}, "covariance= goes with a SkyCoord"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(InputError, match=message):
        find(group(), **options)


def test_bad_samples():
    with pytest.raises(InputError, match="Too few stars: at least 3"):
        find(group(2))
    with pytest.raises(InputError, match="pass distance="):
        find(coord_of(group()), pm_error=1 * MAS_YR)
    with pytest.raises(InputError, match="infinite weight"):
        find(coord_of(group()), pm_error=0 * MAS_YR, method="jones")
    with pytest.raises(InputError, match="not list"):
        find([1, 2, 3])


def test_progress_bar(capsys):
    find(contaminated())
    assert capsys.readouterr().err == ""
    find(contaminated(), progress=True)
    assert "Rejecting" in capsys.readouterr().err


def test_a_large_sample_gives_the_same_members_in_any_order_and_frame():
    table = simulate_group(members=3000, field_stars=5000, galactic_rotation=False, seed=0)
    order = np.random.default_rng(0).permutation(len(table))
    result = find(table, distance=100 * u.pc)
    assert result.members[:3000].mean() > 0.9
    assert len(result.history) < 200
    assert result.history["epsilon"][-2] < 0.954 <= result.epsilon
    assert np.diff(result.history["stars"][-2:]) == -1
    moved = Stars.from_table(table[order]).transform_to("galactic")
    assert_same(result, find(moved, distance=100 * u.pc), order)
