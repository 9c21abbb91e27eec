"""Which release a table is from, and the correlated errors that follow."""

from pathlib import Path

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.table import Table

from astro_cp import InputError, Stars, find_moving_groups, fit_moving_group, read_result
from astro_cp._base.geometry import triad
from astro_cp._gaia.correlated import correlated_covariance
from astro_cp._gaia.releases import RELEASES
from tests.support import gaia_cones as cones
from tests.support.samples import SHARED, needs_shared, quietly

IDS = 4 * 10**18 + np.arange(150)


def members(distance=4000, seed=0, **columns):
    table = cones.cone(distance, seed, members=150, field_stars=0, radial_to=17)
    del table["ref_epoch"]
    for name, value in columns.items():
        table[name] = (
            [f"{value} {i + 1}" for i in range(len(table))]
            if isinstance(value, str)
            else np.resize(value, len(table))
        )
    return table


def fit(table, **options):
    return quietly(fit_moving_group, table, field=False, **options)


@pytest.mark.parametrize(
    ("columns", "release"),
    [
        ({}, None),
        ({"designation": "Gaia DR2"}, "gaiadr2"),
        ({"DESIGNATION": "Gaia EDR3"}, "gaiadr3"),
        ({"designation": "Gaia DR4"}, "gaiadr4"),
        ({"DR3Name": "Gaia DR3"}, "gaiadr3"),
        ({"ref_epoch": 2015.5}, "gaiadr2"),
        ({"Epoch": 2016}, "gaiadr3"),
        ({"ref_epoch": ["2,016"]}, "gaiadr3"),
        ({"ref_epoch": 2017.5}, "gaiadr4"),
        ({"ref_epoch": 2019.5, "gaia_dr3_id": 1}, None),
        ({"ref_epoch": 2000.0, "designation": "Gaia DR3"}, "gaiadr3"),
        ({"ref_epoch": 2016.0, "designation": "Gaia DR2"}, "gaiadr3"),
        ({"GaiaDR2": "x"}, "gaiadr2"),
        ({"GaiaDR2": "x", "GaiaDR3": "y"}, None),
        ({"nu_eff_used_in_astrometry": 1.5}, None),
        ({"dr2_source_id": IDS}, "gaiadr2"),
        ({"dr2_source_id": IDS, "source_id": IDS}, None),
        ({"dr2_source_id": IDS, "pseudocolour": 1.5}, None),
        ({"dr2_source_id": IDS, "source_id": IDS, "ref_epoch": 2016}, "gaiadr3"),
        ({"teff_gaiadr2": 5000}, None),
    ],
)
def test_the_release_is_told_from_the_table(columns, release):
    stars = Stars.from_table(members(**columns))
    assert stars.release == release
    assert Stars.from_table(stars[:5].transform_to("galactic").to_table()).release == release


def test_viziers_own_marks():
    table = members()
    table["ra"].description = "Right ascension (ICRS) at Ep=2015.5"
    assert Stars.from_table(table).release == "gaiadr2"
    table = members()
    table.meta = {"name": "I/355/gaiadr3"}
    assert Stars.from_table(table).release == "gaiadr3"


@pytest.mark.parametrize(
    ("marks", "release"),
    [
        ('<PARAM name="RELEASE" datatype="char" arraysize="*" value="Gaia DR3"/>', "gaiadr3"),
        ('<INFO value="Gaia EDR3" name="RELEASE"/>', "gaiadr3"),
        ('<COOSYS ID="frame" epoch="J2015.5" system="ICRS"/>', "gaiadr2"),
        (
            '<INFO name="QUERY" value="SELECT * FROM gaiadr2.gaia_source JOIN '
            'gaiaedr3.dr2_neighbourhood WHERE parallax > 1"/>'
            '<COOSYS ID="GAIADR3" epoch="J2016.0" system="ICRS"/>',
            "gaiadr2",
        ),
        ('<INFO name="QUERY" value="FROM gaiadr2.gaia_source, gaiadr3.gaia_source"/>', None),
    ],
)
def test_the_archives_marks_in_a_votable(marks, release):
    Table(members(), meta={"": 0}).write("cone.vot", format="votable")
    file = Path("cone.vot")
    file.write_text(file.read_text().replace("<TABLE", f"{marks}<TABLE", 1))
    assert Stars.read(file).release == release


@pytest.mark.parametrize("meta", [{"RELEASE": "Gaia DR3"}, {"QUERY": "from GAIADR3.gaia_source"}])
@pytest.mark.parametrize("file", ["cone.ecsv", "cone.fits"])
def test_the_archives_marks_in_metadata(meta, file):
    table = members(dr2_source_id=IDS)
    table.meta = meta
    table.write(file)
    assert Stars.read(file).release == "gaiadr3"


@needs_shared
@pytest.mark.filterwarnings("ignore::astro_cp.InputWarning")
@pytest.mark.parametrize(
    ("file", "release"),
    [
        ("cones/King_8.csv.gz", "gaiadr3"),
        ("gaia/hyades_dr2_members.csv", "gaiadr2"),
        ("gaia/hyades_dr2_field.csv.gz", None),
        ("formats/gaia_archive.ecsv", "gaiadr3"),
        ("misread/archive_release.vot", "gaiadr3"),
        ("misread/suffixed_gaia.csv", "gaiadr3"),
        ("formats/gaia_tgas_subset.fits", "gaiadr1"),
        ("formats/vizier_multitable_edr3_tycho2_semicolon.tsv", "gaiadr3"),
        ("formats/vizier_trimmed_alphaper_corr.tsv", "gaiadr2"),
    ],
)
def test_real_files(file, release):
    assert Stars.read(SHARED / file).release == release


@pytest.mark.parametrize(("centre", "radius"), [((90, 10), 0.1), ((0, 89), 3), ((200, -30), 60)])
def test_patches_give_the_sum_over_all_pairs(centre, radius):
    rng, size = np.random.default_rng(0), 900
    place = SkyCoord(*centre, unit="deg").directional_offset_by(
        rng.uniform(0, 360, size) * u.deg, radius * rng.uniform(size=size) * u.deg
    )
    axes = np.array(triad(place.ra.rad, place.dec.rad)).transpose(0, 2, 1)
    influence = np.zeros((3, 2, size))
    influence[0, 0] = rng.exponential(size=size)
    influence[1:, 1] = axes[:2, 1] * rng.exponential(size=size)
    parallax, motion = cones.published_covariance(place[:, None].separation(place).deg)
    vectors = np.einsum("cn,cjn->nj", influence[1:, 1], axes[:2])
    wanted = influence[0, 0] @ parallax @ influence[0, 0], np.sum(vectors @ vectors.T * motion)
    found = correlated_covariance(RELEASES["gaiadr3"], axes, influence)
    assert np.diag(found) == pytest.approx(wanted, rel=0.02 if radius < 10 else 0.06)


@pytest.mark.parametrize("seed", range(4))
def test_a_small_cluster_shares_the_whole_published_error(seed):
    table = members(7000, seed)
    plain = fit(table, systematics=None)
    for release, floors in (("gaiadr3", (0.0107, 0.026)), ("gaiadr2", (0.0169, 0.0283))):
        group = fit(table, systematics=release)
        assert group.parallax == plain.parallax
        for name, floor in zip(("parallax_error", "proper_motion_error"), floors, strict=True):
            added = np.sqrt(getattr(group, name) ** 2 - getattr(plain, name) ** 2).value
            assert added == pytest.approx(floor, rel=0.1)


def test_errors_hold_the_truth_only_with_systematics():
    misses = np.array([cones.offsets_in_errors(3000, seed) for seed in range(8)])
    assert 0.6 < np.sqrt(np.mean(misses**2)) < 1.5
    assert np.std([cones.offsets_in_errors(3000, seed, None) for seed in range(3)]) > 2


def test_the_result_says_what_it_assumed():
    known = fit(members(designation="Gaia DR3"))
    assert known.systematics == known._facts()["systematics"] == "gaiadr3"
    assert "include Gaia DR3's" in repr(known)
    known.write("group.fits")
    assert repr(read_result("group.fits")) == repr(known)
    assert read_result("group.fits").stars.release == "gaiadr3"
    later = fit(members(designation="Gaia DR4"))
    assert (later.systematics, later.flags) == (None, ())
    assert "none applied: those of Gaia DR4" in repr(later)
    plain = members()
    assumed = fit(plain)
    assert (assumed.systematics, assumed.flags) == ("gaiadr3", ("zero_point",))
    assert assumed.parallax_error == known.parallax_error
    assumed.write("assumed.ecsv")
    assert "assumed: the table looks like Gaia's" in repr(fit(read_result("assumed.ecsv").stars))
    assert "assumed" not in repr(known) + repr(fit(plain, systematics="gaiadr2"))
    del plain["phot_g_mean_mag"]
    assert "shows no Gaia release" in repr(fit(plain))
    plain["source_id"] = 4 * 10**18 + np.arange(len(plain))
    assert fit(plain).systematics == "gaiadr3"
    assert fit(members(designation="Gaia DR3"), systematics=None).systematics is None
    with pytest.raises(InputError, match="'auto', 'gaiadr2', 'gaiadr3'"):
        fit(members(), systematics="dr3")


def test_the_blind_search_has_the_same_values_on_any_executor(process_pool):
    table = cones.cone(2000, 1, field_stars=600)
    single = quietly(fit_moving_group, table)
    (row,) = quietly(find_moving_groups, table, executor=process_pool).summary
    for name in ("parallax", "distance", "radial_velocity", "half_member_radius"):
        assert abs(row[name] - getattr(single, name)) < 0.3 * row[f"{name}_error"]
        assert abs(row[f"{name}_error"] / getattr(single, f"{name}_error") - 1) < 0.15
    assert row["pmdec"].value == pytest.approx(single.proper_motion[1].value, abs=0.005)
