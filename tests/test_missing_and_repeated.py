"""Values that only look measured, rows that only look new, and errors that are not there."""

import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import Distance, SkyCoord
from astropy.table import vstack
from astropy.time import Time

import astro_cp
from astro_cp import InputError, InputWarning, Stars, fit_moving_group, read_result
from tests.support.comparing import assert_identical
from tests.support.samples import KM_S, MAS_YR, assert_same_stars, coord_of, find, group, quietly

GAPS = np.arange(30) % 5 == 0


def with_gaps(names, value, error):
    table = group(30)
    for name in names.split():
        table[name][GAPS] = value
        if f"{name}_error" in table.colnames:
            table[f"{name}_error"][GAPS] = error
    return table


@pytest.mark.parametrize("names", ["radial_velocity", "parallax", "pmra pmdec"])
@pytest.mark.parametrize(
    ("value", "error"),
    [(0, 0), (-9, -9), (-1, -1), (100, 100), (0, -1), (0, np.nan), (-999, -999), (1e20, 1e20)],
)
def test_placeholders(names, value, error):
    with pytest.warns(InputWarning, match="placeholder.* 6 rows"):
        stars = Stars.from_table(with_gaps(names, value, error))
    assert_same_stars(stars, Stars.from_table(with_gaps(names, np.nan, np.nan)))


def test_placeholders_for_positions_and_in_a_skycoord():
    with pytest.warns(InputWarning, match="ra and dec are one number in 6 rows"):
        assert (np.isnan(Stars.from_table(with_gaps("ra dec", 0, 0)).coord.ra) == GAPS).all()
    table = with_gaps("radial_velocity", 0, 0)
    speeds = {name: table[name] * KM_S for name in ("radial_velocity", "radial_velocity_error")}
    with pytest.warns(InputWarning, match="0 ± 0 in 6 rows"):
        stars = Stars(coord_of(table), pm_error=1 * MAS_YR, **speeds)
    assert (np.isnan(stars.radial_velocity) == GAPS).all()


def test_real_values_are_no_placeholders():
    for value in (0, -9):
        assert np.isfinite(
            Stars.from_table(with_gaps("radial_velocity", value, 0.5)).radial_velocity
        ).all()
    rounded = group(300)
    rounded["radial_velocity"] = np.random.default_rng(0).normal(0, 1, 300).round()
    del rounded["radial_velocity_error"]
    assert np.isfinite(Stars.from_table(rounded).radial_velocity).all()


def repeated():
    table = vstack([group(30, dispersion=0.3)] * 2)
    table["radial_velocity"][:10] = np.nan  # The later twin is then the one to keep.
    with pytest.warns(InputWarning, match="Repeated rows.* 30 rows"):
        return Stars.from_table(table)


@pytest.mark.parametrize(
    "search", [find, lambda stars: quietly(fit_moving_group, stars, field=False)]
)
def test_repeated_rows_count_once(search):
    result, once = search(repeated()), search(group(30, dispersion=0.3))
    np.testing.assert_allclose(result.covariance, once.covariance, rtol=1e-5)
    rows = np.flatnonzero(result.table["status"] == "repeated")
    assert rows.tolist() == [*range(10), *range(40, 60)]
    assert "30 repeated" in repr(result)
    result.write("result.fits")
    assert_identical(read_result("result.fits"), result)


def test_a_twin_counts_once_it_is_alone_and_a_users_own_copies_count():
    assert "repeated" not in find(repeated()[:30]).table["status"]
    stars = Stars.from_table(group(30))
    assert "repeated" not in find(stars[np.arange(60) % 30]).table["status"]


def test_repeated_rows_in_a_blind_search():
    field = astro_cp.datasets.load_hyades_field()
    field = field[field["Plx"] > 12]
    with warnings.catch_warnings(action="ignore", category=astro_cp.AstroCPWarning):
        groups = astro_cp.find_moving_groups(vstack([field, field[:50]]))
    groups.write("groups.ecsv")
    for found in (groups[0], read_result("groups.ecsv")[0]):
        assert (found.table["status"] == "repeated").sum() == 50


def moving(table, **more):
    motion = {"pm_ra_cosdec": table["pmra"] * MAS_YR, "pm_dec": table["pmdec"] * MAS_YR}
    start = Time(1991.25, format="jyear")
    return SkyCoord(table["ra"] * u.deg, table["dec"] * u.deg, obstime=start, **motion, **more)


@pytest.mark.filterwarnings("ignore::erfa.ErfaWarning", "ignore:.*dubious year")
@pytest.mark.parametrize("frame", ["icrs", "galactic"])
@pytest.mark.parametrize("year", [2016, 1950, 3000])
@pytest.mark.parametrize("with_distance", [False, True])
def test_propagation_invents_no_radial_velocities(with_distance, year, frame):
    table, then = group(30), Time(year, format="jyear")
    more = {"distance": Distance(parallax=table["parallax"] * u.mas)} if with_distance else {}
    moved = moving(table, **more).apply_space_motion(then).transform_to(frame)
    assert np.isnan(Stars(moved, pm_error=1 * MAS_YR).radial_velocity).all()
    measured = moving(table, radial_velocity=table["radial_velocity"] * KM_S, **more)
    stars = Stars(
        measured.apply_space_motion(then) if with_distance else measured, pm_error=1 * MAS_YR
    )
    np.testing.assert_allclose(stars.radial_velocity.value, table["radial_velocity"], atol=0.1)


@pytest.mark.filterwarnings("ignore::erfa.ErfaWarning")
def test_propagated_zeros_among_measured_velocities():
    table = with_gaps("radial_velocity", 0, 0)
    more = {"radial_velocity": table["radial_velocity"] * KM_S, "distance": 46 * u.pc}
    moved = moving(table, **more).apply_space_motion(Time(2016, format="jyear"))
    with pytest.warns(InputWarning, match="6 rows.*apply_space_motion"):
        assert (np.isnan(Stars(moved, pm_error=1 * MAS_YR).radial_velocity) == GAPS).all()


ERRORS = {"parallax_error": 0.1 * u.mas, "radial_velocity_error": 500 * u.m / u.s}


@pytest.mark.parametrize(
    "search", [astro_cp.find_convergent_point, fit_moving_group, astro_cp.find_moving_groups]
)
@pytest.mark.parametrize("form", [lambda table: table, Stars.from_table, lambda _: "bare.csv"])
def test_stand_in_errors(search, form):
    bare = group(60)
    bare.remove_columns(list(ERRORS))
    bare.write("bare.csv")
    assert_same_stars(quietly(search, form(bare), **ERRORS).stars, Stars.from_table(group(60)))


def test_stand_ins_fill_only_gaps():
    table = group(30)
    table["parallax_error"][GAPS] = np.nan
    stars = Stars.from_table(table, parallax_error=2 * u.mas)
    assert stars.parallax_error.value.tolist() == np.where(GAPS, 2, 0.1).tolist()
    with pytest.warns(InputWarning, match="radial_velocity_error was not used"):
        Stars.from_table(table, radial_velocity_error=1 * KM_S)
    for bad, message in ((-1 * u.mas, "negative"), (1, "needs a unit"), (1 * KM_S, "has the unit")):
        with pytest.raises(InputError, match=message):
            Stars.from_table(table, parallax_error=bad)
