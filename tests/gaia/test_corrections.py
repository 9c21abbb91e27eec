"""The zero point against its package, and the spin against its formula."""

import sys

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table

import astro_cp
from astro_cp import InputError, InputWarning, Stars, correct_gaia, fit_moving_group, read_result
from tests.support import gaia_cones as cones
from tests.support.samples import assert_same_stars, needs_shared, quietly, sky
from tests.support.vizier_server import serving

zpt = pytest.importorskip("zero_point.zpt")
INPUTS = ["phot_g_mean_mag", "nu_eff_used_in_astrometry", "pseudocolour", "ecl_lat"]


@pytest.fixture
def table():
    return cones.with_colours(cones.cone(3000, 0, field_stars=0), 0)


def direct(table):
    zpt.load_tables()
    inputs = [np.ma.filled(table[name], np.nan) for name in INPUTS]
    return zpt.get_zpt(*inputs, np.array(table["astrometric_params_solved"]))


@pytest.mark.parametrize("frame", ["icrs", "galactic"])
@pytest.mark.parametrize("dropped", [[], ["ecl_lat", "astrometric_params_solved"]])
def test_zero_point_is_the_packages(table, frame, dropped):
    wanted = table["parallax"] - direct(table)
    table.remove_columns(dropped)
    stars = Stars.from_table(table).transform_to(frame)
    assert correct_gaia(stars).parallax.value == pytest.approx(wanted, abs=2e-6)
    assert (stars.parallax.value == table["parallax"]).all()


@needs_shared
@pytest.mark.filterwarnings("ignore:The .* outside the expected range")
def test_a_real_cone():
    table = Table.read(cones.real_cone("NGC1980"), format="ascii.csv")
    with pytest.warns(InputWarning, match=r"Outside the range .* \d+ stars, which got the extra"):
        corrected = correct_gaia(table)
    solved = np.array(table["astrometric_params_solved"] > 3)
    wanted = table["parallax"][solved] - direct(table[solved])
    assert corrected.parallax.value[solved] == pytest.approx(np.array(wanted), abs=2e-6)
    assert np.isnan(corrected.parallax[~solved]).all()


@pytest.mark.parametrize("frame", ["icrs", "galactic"])
def test_spin_of_bright_stars(table, frame):
    table = table[:4]
    table["phot_g_mean_mag"] = [7, 12.0, 12.99, 13.0]
    x, y, z = np.transpose([(18.4, 33.8, -11.3), (21.3, 74.8, 2.1), (34.9, 68.9, -2.9), (0, 0, 0)])
    ra, dec = np.radians([table["ra"], table["dec"]])
    corrected = correct_gaia(Stars.from_table(table).transform_to(frame)).transform_to("icrs")
    removed = [
        1000 * (table[name] - corrected.to_table()[name].value) for name in ("pmra", "pmdec")
    ]
    east = z * np.cos(dec) - np.sin(dec) * (x * np.cos(ra) + y * np.sin(ra))
    np.testing.assert_allclose(removed, [east, x * np.sin(ra) - y * np.cos(ra)], atol=1e-6)


def test_stars_that_get_less_are_counted(table):
    table["phot_g_mean_mag"][:5] = [5, 22, np.nan, np.nan, np.nan]
    with pytest.warns(InputWarning, match=r"Outside.*: 2 stars.*Without.*: 3 stars.*-0\.017 mas"):
        removed = correct_gaia(table).to_table()["zero_point_removed"].value
    assert removed[2:5] == pytest.approx(-0.017)
    table.remove_columns(INPUTS[1:3])
    with pytest.warns(InputWarning, match="has no nu_eff_used_in_astrometry or pseudocolour"):
        assert correct_gaia(table).parallax.value == pytest.approx(table["parallax"] + 0.017)


@pytest.mark.parametrize("ending", ["csv", "fits", "ecsv", "vot"])
def test_correcting_twice_is_refused_even_through_a_file(table, ending):
    corrected = correct_gaia(table)
    fit_moving_group(corrected, field=False).write(f"group.{ending}", keep_columns=True)
    again = [corrected, corrected[:9].transform_to("galactic"), corrected.to_table()]
    again += [read_result(f"group.{ending}").stars] if ending in ("fits", "ecsv") else []
    for stars in (*again, f"group.{ending}"):
        with pytest.raises(InputError, match="corrected already"):
            correct_gaia(stars, release="gaiadr3")


def test_releases(table):
    with pytest.warns(InputWarning, match="from Gaia DR3, but is corrected as|one zero point"):
        assert correct_gaia(table, release="gaiadr2").release == "gaiadr2"
    table["ref_epoch"] = 2019.5
    with pytest.raises(InputError, match="release='gaiadr3'"):
        correct_gaia(table)
    table["ref_epoch"] = 2017.5
    with pytest.raises(InputError, match="No correction is known for Gaia DR4"):
        correct_gaia(table)
    del table["ref_epoch"]
    with pytest.warns(InputWarning, match="columns that DR2 lacks"):
        assert correct_gaia(table).release == "gaiadr3"
    with pytest.raises(InputError, match="release='gaiadr3'"):
        correct_gaia(table[[name for name in table.colnames if name not in INPUTS[1:3]]])
    assert correct_gaia(table, release="gaiadr3").release == "gaiadr3"
    with pytest.warns(InputWarning, match="one zero point"):
        older = correct_gaia(table, release="gaiadr2")
    assert older.parallax.value == pytest.approx(table["parallax"] + 0.029)
    table.rename_column("parallax", "plx_zpcorr")
    with pytest.raises(InputError, match="column's name"):
        correct_gaia(Stars.from_table(table, columns={"parallax": "plx_zpcorr"}), release="gaiadr3")


@pytest.mark.parametrize("filler", [1e20, -999, 0, 99.99])
def test_fillers_are_missing(table, filler):
    gaps = table.copy()
    for row, name in enumerate(INPUTS[:3]):
        table[name][row::9] = filler
        gaps[name][row::9] = np.nan
    with pytest.warns(InputWarning, match="Without a magnitude or an astrometric colour"):
        corrected, wanted = map(correct_gaia, (table, gaps))
    assert_same_stars(corrected, wanted)
    assert np.abs(corrected.parallax.value - table["parallax"]).max() < 0.1


@pytest.mark.parametrize("form", ["{}_gaia_dr3", "GAIAEDR3_{}", "gaia_source.{}", "{}_2", "t1.{}"])
def test_a_prefix_or_suffix_applies_to_every_column(table, form):
    wanted = correct_gaia(table)
    table.rename_columns(table.colnames, [form.format(name) for name in table.colnames])
    table["phot_g_mean_mag"], table["ref_epoch"] = 9.0, 2015.5  # Another catalogue's.
    stars = Stars.from_table(table, columns={"pmra": form.format("pmra")})
    assert stars.release == "gaiadr3"
    assert_same_stars(correct_gaia(stars), wanted)


@pytest.mark.parametrize("name", ["zpt", "ZPT", "parallax_zp", "zero_point", "Plx offset"])
def test_a_column_of_zero_points_brings_a_warning(table, name):
    table[name] = -0.03
    with pytest.warns(InputWarning, match=f"'{name}'.*corrected twice"):
        correct_gaia(table)


def test_radial_velocities(table):
    """Katz et al. give 0.4 km/s at G_RVS = 14, and Blomme et al. about -3 km/s at 10."""
    table = table[:7]
    table["radial_velocity"], table["radial_velocity_error"] = 20.0, 5.0
    assert (correct_gaia(table).radial_velocity.value == 20).all()
    table["grvs_mag"] = [14, 10.9, 10, 12.5, 5, 10, 1e20]
    table["rv_template_teff"] = [5000, 5000, 9000, 9000, 9000, 15000, 5000]
    corrected = correct_gaia(table)
    assert corrected.radial_velocity.value == pytest.approx([19.61, 20, 23.37, *[20] * 4], abs=0.01)
    quietly(fit_moving_group, corrected, field=False).write("group.fits")
    assert "the radial velocities are corrected" in " ".join(
        repr(read_result("group.fits")).split()
    )
    table.rename_columns(["radial_velocity", "radial_velocity_error"], ["VHELIO_AVG", "VERR"])
    assert (correct_gaia(table).radial_velocity.value == 20).all()


def test_the_flag_needs_a_zero_point_above_the_error(table):
    with pytest.warns(astro_cp.ResultWarning, match="correct_gaia. This concerns: parallax, dist"):
        assert fit_moving_group(table, field=False).flags == ("zero_point",)
    corrected = fit_moving_group(correct_gaia(table), field=False)
    assert "the zero point is corrected" in repr(corrected)
    faint = table[table["parallax_error"] > 0.2]
    assert "zero_point" not in quietly(fit_moving_group, faint, field=False).flags


def test_a_cone_from_vizier_has_what_is_needed(table, tmp_path, monkeypatch):
    wanted = table["parallax"] - direct(table)
    own = [
        "ra",
        "dec",
        "parallax",
        "pmra_error",
        "pmdec_error",
        *INPUTS,
        "astrometric_params_solved",
    ]
    served = Table(table[[*own, "pmra", "pmdec"]], meta={"name": "reply"})
    served.rename_columns(
        own,
        [
            "RA_ICRS",
            "DE_ICRS",
            "Plx",
            "e_pmRA",
            "e_pmDE",
            "Gmag",
            "nueff",
            "pscol",
            "ELAT",
            "Solved",
        ],
    )
    served.meta = {}
    with serving(tmp_path, monkeypatch) as server:
        server.tables["I/355/gaiadr3"] = served
        stars = astro_cp.query_vizier("gaiadr3", sky(*table["ra", "dec"][0]), 1 * u.deg)
        assert "-out.all" in server.queries[0]
    assert correct_gaia(stars).parallax.value == pytest.approx(wanted, abs=2e-6)


def test_without_the_package(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "zero_point.zpt", None)
    with pytest.raises(InputError, match=r"\[gaia\] extra"):
        correct_gaia(table)
