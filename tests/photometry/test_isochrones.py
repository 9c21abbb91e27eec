"""Ages, extinctions and masses, against simulated truth and published values."""

import gzip
from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.table import vstack

import astro_cp
from astro_cp import InputError, InputWarning, ResultWarning, isochrone_age, read_result
from astro_cp._photometry.diagram import Diagram
from astro_cp._photometry.models import BUNDLED_FILE, bundled_models
from tests.support import photometry
from tests.support.photometry import bundled_isochrone, cluster, fitted, log_age
from tests.support.samples import needs_shared, quietly


@pytest.fixture(scope="module")
def table():
    return cluster(bundled_isochrone(8.7))[0]


@pytest.fixture(scope="module")
def group(table):
    return fitted(table)


@pytest.fixture(scope="module")
def dated(group):
    return isochrone_age(group)


@pytest.mark.parametrize(
    ("age", "distance", "dust"),
    [(7.0, 400, 0.3), (8.0, 1500, 2.5), (9.0, 800, 0.1), (9.9, 1200, 1.0)],
)
def test_simulated_clusters_with_binaries_intruders_and_patchy_dust(age, distance, dust):
    options = {"distance": distance, "dust": dust, "spread": dust / 10, "intruders": 0.04}
    table, mass = cluster(bundled_isochrone(age), systems=4000, **options)
    result = isochrone_age(fitted(table))
    assert log_age(result) == pytest.approx(age, abs=0.1 + 0.05 * dust)
    assert result.extinction.value == pytest.approx(dust, abs=0.1)
    assert result.mass.value == pytest.approx(mass, rel=0.15)
    assert result.distance.value == pytest.approx(distance, rel=0.02)
    assert result.age_interval(0.95)[0] < 10**age * u.yr < result.age_interval(0.95)[1]


def test_each_members_mass_and_companion(table, dated):
    own = dated.table
    assert np.nanmedian(np.abs(own["mass"].value / table["true_mass"] - 1)) < 0.03
    is_dwarf = table["true_mass"] < 1.5
    assert np.nanmean(own["binary_probability"][is_dwarf & (table["true_ratio"] > 0.8)]) > 0.6
    assert np.nanmean(own["binary_probability"][is_dwarf & (table["true_ratio"] == 0)]) < 0.1


def test_unlikely_members_count_for_less(table, group, dated):
    columns = {"status": group._columns["status"], "probability": np.full(len(table), 0.6)}
    doubtful = group._assemble(group.stars, columns, group._estimates, {}, {})
    assert isochrone_age(doubtful).mass.value / dated.mass.value == pytest.approx(0.6, abs=0.03)


def test_given_values_are_kept(group):
    result = isochrone_age(group, metallicity=0.1, extinction=0.45 * u.mag)
    assert (result.metallicity, result.metallicity_error) == (pytest.approx(0.1), 0)
    assert (result.extinction.value, result.extinction_error.value) == (pytest.approx(0.45), 0)
    assert log_age(result) == pytest.approx(8.7, abs=0.1)
    assert "0.45 mag, fixed" in repr(result)


def test_two_populations_are_flagged():
    parts = [
        cluster(bundled_isochrone(age), dust=dust, seed=int(age))[0]
        for age, dust in ((6.6, 1), (9.3, 0))
    ]
    with pytest.warns(ResultWarning, match="best isochrone"):
        assert "poor_isochrone" in isochrone_age(fitted(vstack(parts))).flags


def test_dwarfs_alone_give_only_a_limit():
    table = cluster(bundled_isochrone(8.9), distance=500)[0]
    table = table[(table["true_mass"] < 1) & (table["true_mass"] > 0.75)][:15]
    assert "age_unconstrained" in quietly(isochrone_age, fitted(table)).flags


def test_ngc_2301_from_its_raw_cone():
    """Three catalogues have log ages of 8.14 to 8.33, and A_V of 0.08 to 0.23."""
    group = quietly(astro_cp.fit_moving_group, astro_cp.datasets.load_ngc2301_field())
    with pytest.warns(ResultWarning, match="mass is only that of the part within"):
        result = isochrone_age(group)
    assert (log_age(result), result.extinction.value) == pytest.approx((8.25, 0.15), abs=0.1)
    assert result.flags == ("cut_by_field",)


def test_other_bands(table, dated):
    """G − RP gives what BP − RP does. The Hyades, at 625 to 750 Myr, have B and V."""
    isochrone = bundled_isochrone(8.7)
    isochrone[2] = isochrone[1]
    other = cluster(isochrone, dust=0)[0]
    other.rename_column("bp_rp", "g_rp")
    assert log_age(isochrone_age(fitted(other))) == pytest.approx(8.7, abs=0.1)
    hyades = isochrone_age(fitted(astro_cp.datasets.load_hyades()))
    assert (hyades.isochrone["color"].info.description, round(log_age(hyades), 1)) == ("B − V", 8.9)
    older = table.copy()
    older["ref_epoch"] = 2015.5
    with pytest.warns(InputWarning, match="photometry is Gaia DR2's.*bands of Gaia DR3"):
        assert u.allclose(isochrone_age(fitted(older)).age, dated.age, rtol=0.05)


def test_the_law_of_extinction():
    """The usual rules for a star like the Sun are E(BP − RP) = 0.43 A_V and A_G = 0.88 A_V."""
    diagram = Diagram.of("G", "BP − RP", bundled_models())
    colour, dimming = diagram.reddened(np.array([0.82, 0, 2]), np.zeros(3), 0.3)
    assert (colour[0] - 0.82, dimming[0]) == pytest.approx((0.43 * 0.3, 0.88 * 0.3), rel=0.05)
    assert dimming[1] > dimming[0] > dimming[2]
    np.testing.assert_allclose(
        diagram.dereddened(colour, dimming, 0.3), [[0.82, 0, 2], [0] * 3], atol=1e-4
    )


@pytest.mark.parametrize("suffix", ["fits", "ecsv"])
def test_it_is_saved_whole(dated, suffix):
    dated.write(f"age.{suffix}")
    saved = read_result(f"age.{suffix}")
    assert repr(saved) == repr(dated)
    np.testing.assert_array_equal(saved.table["mass"], dated.table["mass"])
    np.testing.assert_array_equal(saved.isochrone["color"], dated.isochrone["color"])
    assert astro_cp.summarize(saved)["mass"][0] == dated.mass
    assert len(saved.transform_to("galactic").plot().axes) == 3


def test_the_page_has_the_isochrone_and_every_bright_member(table, group, dated):
    (ax,) = (ax for ax in group.plot(ages=dated).axes if "BP" in ax.get_xlabel())
    assert any(line.get_label().endswith("Myr") for line in ax.lines)
    assert ax.get_ylim()[1] < table["phot_g_mean_mag"].min()
    with pytest.raises(InputError, match="of this very group"):
        fitted(table[:50]).plot(ages=dated)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"metallicity": 0.015j}, "must be a number for"),
        ({"metallicity": 1}, "from -2.19 to 0.30"),
        ({"extinction": -1}, "extinction must be"),
        ({"extinction": 1 * u.pc}, "has the unit"),
        ({"isochrones": "absent.dat"}, "no file"),
    ],
)
def test_bad_arguments(group, options, message):
    with pytest.raises(InputError, match=message):
        isochrone_age(group, **options)


def test_groups_that_cannot_be_dated(table):
    with pytest.raises(InputError, match="needs one MovingGroup"):
        isochrone_age(table)
    with pytest.raises(InputError, match=r"the group has 0.*keep_columns"):
        isochrone_age(fitted(table[table.colnames[:8]]))
    with pytest.raises(InputError, match=r"the group has 9\. It has no more members"):
        isochrone_age(fitted(table[:9]))
    infrared = table.copy()
    infrared.rename_columns(["phot_g_mean_mag", "bp_rp"], ["Jmag", "Kmag"])
    with pytest.raises(InputError, match="The stars have J and J − K"):
        isochrone_age(fitted(infrared))
    flat = table[[name for name in table.colnames if "parallax" not in name]]
    with pytest.raises(InputError, match="needs the group's distance"):
        isochrone_age(fitted(flat))
    placed = quietly(astro_cp.fit_moving_group, flat, field=False, distance=1050 * u.pc)
    assert log_age(quietly(isochrone_age, placed)) == pytest.approx(8.7, abs=0.1)


def as_mist(ages):
    """Return the text of a file in MIST's layout."""
    lines = ["# MIST version number  = 1.2", "# CCM89 extinction: Av =  0.000"]
    for age in ages:
        lines += ["# number of EEPs, cols = 184 8", "#  1  2  3  4  5  6  7  8"]
        lines += [
            "# EEP log10_isochrone_age_yr initial_mass [Fe/H]_init "
            "Gaia_G_EDR3 Gaia_BP_EDR3 Gaia_RP_EDR3 phase"
        ]
        phases = np.repeat([0, 2, 3, 4], [120, 36, 20, 8])
        for point, (mass, g, bp, rp) in enumerate(bundled_isochrone(age).T):
            lines.append(f"{point} {age} {mass} 0.0 {g} {bp} {rp} {phases[point]}.000")
        lines.append("")
    return "\n".join(lines)


def test_a_file_of_mist(group):
    Path("mist.iso.cmd.gz").write_bytes(gzip.compress(as_mist(np.arange(8, 9.5, 0.1)).encode()))
    result = isochrone_age(group, isochrones="mist.iso.cmd.gz")
    assert (log_age(result), result.metallicity_error) == (pytest.approx(8.7, abs=0.05), 0)
    Path("young.cmd").write_text(as_mist([7.9, 8.0, 8.1]))
    assert "age_unconstrained" in quietly(isochrone_age, group, isochrones="young.cmd").flags


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:-30], "cut short or edited"),
        (lambda text: text.replace("=  0.000", "= 0.5"), "includes an extinction of 0.5"),
        (lambda text: text + text, "none or several for log age 8"),
        (lambda text: text.replace("#", ""), "no commented line"),
        (lambda text: text.replace("Gaia_", "PS_"), "neither Gaia's three bands nor B and V"),
        (lambda text: text.replace("phase", "stage"), "have no phase"),
    ],
)
def test_bad_files_of_isochrones(group, spoil, message):
    Path("models.dat").write_text(spoil(as_mist([8.0, 8.1])))
    with pytest.raises(InputError, match=message):
        isochrone_age(group, isochrones="models.dat")


def test_the_bundled_grid_is_small():
    assert BUNDLED_FILE.stat().st_size < 2e6


@needs_shared
def test_interpolated_isochrones_follow_those_that_parsec_serves():
    for age, served in list(photometry.served_isochrones().items())[1:11:3]:
        mass, g, bp, rp = bundled_isochrone(age)
        own = served[:, (served[0] > 0.7) & (served[0] < 0.9 * mass[119])]
        assert np.median(np.abs(np.interp(own[0], mass, g) - own[1])) < 0.05
        assert np.median(np.abs(np.interp(own[0], mass, bp - rp) - own[2] + own[3])) < 0.015


@needs_shared
@pytest.mark.filterwarnings("ignore:.*the proper motions are tiny", "ignore:Repeated rows")
def test_real_lists_and_real_files_of_isochrones():
    pytest.importorskip("pyarrow")
    lists, known = photometry.real_lists(), photometry.published("list")[::18]
    groups = [
        quietly(astro_cp.fit_moving_group, lists[name], field=False) for name in known["name"]
    ]
    ages = [log_age(quietly(isochrone_age, group)) for group in groups]
    assert np.median(np.abs(ages - known["logage"])) < 0.15
    middle = np.abs(known["logage"] - 8.5).argmin()
    served = quietly(
        isochrone_age, groups[middle], isochrones=photometry.FOLDER / "parsec_cmd37.dat.gz"
    )
    assert log_age(served) == pytest.approx(ages[middle], abs=0.1)
    with pytest.raises(InputError, match=r"neither Gaia's three bands nor B and V, but .*PS_g"):
        isochrone_age(groups[0], isochrones=photometry.FOLDER / "mist_panstarrs.iso.cmd.gz")
